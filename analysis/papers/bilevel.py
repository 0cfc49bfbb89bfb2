"""The two-stage allocation against its rivals, and the single-reservoir study, as tables.

Biswas, Chen, Gibson and Hoyle, "Bi-level Flexible-Robust Optimization for Energy Allocation
Problems", section 5.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from moeadiag.analysis.papers import bilevel_figures
from moeadiag.analysis.papers.reproduction import Reproduction
from moeadiag.core.arrays import Floats
from moeadiag.problems.systems.bilevel import stages, system
from moeadiag.problems.systems.bilevel.market import MARKET, sales_of, sales_revenue
from moeadiag.problems.systems.bilevel.single_reservoir import single_reservoir_study
from moeadiag.problems.systems.columbia.reservoirs import DAYS

PENALTIES = (0.5, 1.0, 1.5)
STAGE_1, TWO_STAGE, NO_OPTION, SINGLE = "stage 1", "two-stage", "without option", "single level"
# The paper's Table 4.
PAPER_GENERATION = {TWO_STAGE: 1_139_976, SINGLE: 1_138_632}
PAPER_NET_REVENUE = {TWO_STAGE: 3_935_336, SINGLE: 3_904_572}
_DAY_NUMBERS = np.arange(1, DAYS + 1)
_RANDOM_INPUTS = {
    "Grand Coulee inflow (kcfs)": system.INFLOWS[0],
    "Lower Granite inflow (kcfs)": system.INFLOWS[1],
    "Price ($/MWh)": system.PRICES,
}


def reproduce(penalties: Sequence[float] = PENALTIES) -> Reproduction:
    """`penalties` are those at which to run the nested search; 1 is always among them."""
    result = Reproduction()
    start = system.mean_power(stages.collapsed())
    nested = {penalty: stages.nested(start, penalty) for penalty in sorted({1.0, *penalties})}
    outflows = {
        STAGE_1: stages.stage1(),
        TWO_STAGE: nested[1.0].outflow,
        NO_OPTION: stages.collapsed(sales_revenue),
        SINGLE: stages.single_level(),
    }
    _compare_models(result, outflows)
    result.tables["penalties"] = pd.DataFrame(
        {
            "penalty": penalty,
            "upper_objective_usd": found.value,
            "largest_miss_mw": np.abs(found.targets - system.mean_power(found.outflow)).max(),
        }
        for penalty, found in nested.items()
    )
    for name, table, drawing in (
        ("sales", _sales_table, bilevel_figures.sales_figure),
        ("schedules", _schedule_table, bilevel_figures.schedule_figure),
    ):
        tables = [table(*item) for item in outflows.items()]
        result.draw(name, drawing, pd.concat(tables, ignore_index=True))
    _compare_single_reservoir(result)
    _compare_inputs(result)
    return result


def _compare_models(result: Reproduction, outflows: Mapping[str, Floats]) -> None:
    table = pd.DataFrame({"model": name, **_totals(flow)} for name, flow in outflows.items())
    table["paper_generation_mwh"] = table["model"].map(PAPER_GENERATION)
    table["paper_net_revenue_usd"] = table["model"].map(PAPER_NET_REVENUE)
    result.tables["table-4"] = table
    totals = table.set_index("model")
    for label, paper, ours in (
        ("Generation, {} (MWh)", PAPER_GENERATION, totals["generation_mwh"]),
        ("Net revenue, {} ($)", PAPER_NET_REVENUE, totals["net_revenue_usd"]),
    ):
        for model, value in paper.items():
            result.compare(label.format(model), value, ours[model])
        result.compare(
            label.format("gain of two stages"),
            paper[TWO_STAGE] - paper[SINGLE],
            ours[TWO_STAGE] - ours[SINGLE],
        )
    net = totals["net_revenue_usd"]
    gain = 100 * (net[TWO_STAGE] / net[NO_OPTION] - 1)
    result.compare("Three dams: gain from the option model (%)", "none", gain)


def _totals(outflow: Floats) -> dict[str, float]:
    power = system.mean_power(outflow)
    sales = sales_of(power)
    return {
        "generation_mwh": system.HOURS_A_DAY * power.sum(),
        "sales_revenue_usd": float(sales_revenue(sales)),
        "option_cost_usd": system.HOURS_A_DAY
        * float(MARKET.option_values(sales) @ system.PRICE[:-1]),
        "net_revenue_usd": float(MARKET.net_revenue(sales)),
        "worst_margin": system.worst_margin(outflow),
    }


def _sales_table(model: str, outflow: Floats) -> pd.DataFrame:
    sales = sales_of(system.mean_power(outflow))
    return pd.DataFrame(
        {
            "model": model,
            "day": _DAY_NUMBERS,
            "price_usd_per_mwh": system.PRICE,
            "sales_mw": sales,
            "option_value_mw": np.r_[MARKET.option_values(sales), np.nan],
        }
    )


def _schedule_table(model: str, outflow: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "model": model,
            "dam": np.repeat(system.DAM_NAMES, DAYS),
            "day": np.tile(_DAY_NUMBERS, system.DAMS),
            "outflow_kcfs": outflow.ravel(),
            "power_mw": system.mean_power(outflow).ravel(),
            "storage_kcfs_day": system.mean_storage(outflow).ravel(),
        }
    )


def _compare_single_reservoir(result: Reproduction) -> None:
    table = pd.DataFrame(
        {
            **{f"xi_{term + 1}": value for term, value in enumerate(scenario.xi)},
            "mean_inflow_kcfs": scenario.mean_inflow,
            "surplus_mwh": scenario.surplus,
            "without_option_usd": scenario.without_option,
            "with_option_usd": scenario.with_option,
        }
        for scenario in single_reservoir_study()
    )
    table["gain_usd"] = dollars = table["with_option_usd"] - table["without_option_usd"]
    table["gain_percent"] = percent = 100 * dollars / table["without_option_usd"]
    result.draw("single-reservoir", bilevel_figures.gain_figure, table)
    for quantity, paper, ours in (
        ("least gain (%)", "2, at times 0", percent.min()),
        ("mean gain (%)", "15 to 20", percent.mean()),
        ("greatest gain (%)", "40", percent.max()),
        ("least gain ($)", "10,000", dollars.min()),
        ("greatest gain ($)", "80,000", dollars.max()),
    ):
        result.compare(f"One dam: {quantity}", paper, ours)


def _compare_inputs(result: Reproduction) -> None:
    tables = []
    for name, expansion in _RANDOM_INPUTS.items():
        short = name.partition(" (")[0]
        result.compare(
            f"{short}: variance in 3 terms (%)", "90 or more", 100 * expansion.variance_share
        )
        for node, path in enumerate(expansion.paths(system.GRID.nodes)):
            tables.append(
                pd.DataFrame({"input": name, "node": node, "day": _DAY_NUMBERS, "value": path})
            )
    result.draw("inputs", bilevel_figures.input_figure, pd.concat(tables, ignore_index=True))

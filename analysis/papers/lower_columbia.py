"""The robust schedule against the safety-factor schedule: the paper's Table 4 and Figure 1.

McIntire, Vasylkivska, Hoyle and Gibson, "Applying Robust Design Optimization to Large Systems".
"""

import itertools

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from moeadiag.analysis.figures import style
from moeadiag.analysis.papers.reproduction import Reproduction
from moeadiag.core.arrays import Floats
from moeadiag.problems.systems.lower_columbia import procedure
from moeadiag.problems.systems.lower_columbia.joint import joint_probability
from moeadiag.problems.systems.lower_columbia.river import CAPACITY, DAM_NAMES, DAMS, HOURS, River
from moeadiag.problems.uncertainty.reliability import Failures

SEED = 1
LEAST_LISTED = 1e-4
ROBUST, SAFETY_FACTOR = "robust", "safety factor"
# The paper's section 5.3 and Table 4.
PAPER_REVENUE = {ROBUST: 1.4372e7, SAFETY_FACTOR: 1.4295e7}
PAPER_JOINT = {ROBUST: 0.0622, SAFETY_FACTOR: 0.1259}
PAPER_INDIVIDUAL = {
    ROBUST: (0.0491, 0.0479, 0.0478, 0.0471, 0.0471, 0.0459, 0.0458, 0.0335, 0.0020, 0.0011),
    SAFETY_FACTOR: (0.1259, 0.1198, 0.1137, 0.1075, 0.1014, 0.0953, 0.0071, 0.0001, 0.0001),
}
_LINES = {ROBUST: (style.PALETTE[0], "-"), SAFETY_FACTOR: (style.PALETTE[4], "--")}


def reproduce(samples: int = procedure.SAMPLES) -> Reproduction:
    river, result = River(), Reproduction()
    schedules = {
        ROBUST: procedure.robust_schedule(river),
        SAFETY_FACTOR: procedure.safety_factor_schedule(river),
    }
    solutions, limits = [], []
    for name, schedule in schedules.items():
        rng = np.random.default_rng(SEED)  # the same inflows for both
        failures = procedure.simulated_failures(river, schedule, rng, samples)
        revenue, worst = float(river.revenue(schedule)), failures.individual.max()
        result.compare(f"Expected revenue, {name} ($)", PAPER_REVENUE[name], revenue)
        result.compare(f"Worst limit's failure chance, {name}", PAPER_INDIVIDUAL[name][0], worst)
        result.compare(f"Joint failure chance, {name}", PAPER_JOINT[name], failures.joint)
        limits.append(_failure_table(name, failures))
        solutions.append(
            {
                "solution": name,
                "expected_revenue_usd": revenue,
                "certainty_equivalent_usd": river.certainty_equivalent(schedule),
                "joint_failure": failures.joint,
                "joint_failure_by_quadrature": joint_probability(
                    river.storage(schedule), river.storage_modes
                ),
            }
        )
    result.tables["solutions"] = pd.DataFrame(solutions)
    result.tables["table-4"] = pd.concat(limits, ignore_index=True)
    hours = pd.concat([_hourly_table(river, *item) for item in schedules.items()])
    result.draw("storage", storage_figure, hours.reset_index(drop=True))
    return result


@style.themed
def storage_figure(table: pd.DataFrame, look: style.Look) -> Figure:
    """Mean storage behind each dam, as in the paper's Figure 1."""
    figure, axes = style.panels(DAMS, 2.5, sharex=True)
    for ax, (dam, pool) in zip(axes, table.groupby("dam", sort=False), strict=True):
        for limit in (0, pool["capacity_kcfs_day"].iloc[0]):
            ax.axhline(limit, color=style.MUTED, linewidth=0.8, linestyle=":", label="limits")
        for name, rows in pool.groupby("solution", sort=False):
            colour, dashes = _LINES[name]
            ax.plot(rows["hour"], rows["storage_kcfs_day"], dashes, color=colour, label=name)
        ax.set_title(dam)
    handles, labels = axes[0].get_legend_handles_labels()
    style.legend(figure, dict(zip(labels, handles, strict=True)).items())
    figure.supxlabel("Hour")
    figure.supylabel("Mean storage above minimum pool (kcfs-day)")
    return figure


def _failure_table(name: str, failures: Failures) -> pd.DataFrame:
    """The likeliest failures, with the paper's of the same rank, and then the joint chance."""
    every = itertools.product(procedure.LIMIT_SIDES, DAM_NAMES, range(1, HOURS + 1))
    ours = pd.DataFrame(every, columns=["limit", "dam", "hour"]).assign(ours=failures.individual)
    ours = ours[ours["ours"] >= LEAST_LISTED].sort_values("ours", ascending=False, kind="stable")
    ranked = pd.concat(
        [ours.reset_index(drop=True), pd.Series(PAPER_INDIVIDUAL[name], name="paper")], axis=1
    )
    joint = pd.DataFrame([{"limit": "joint", "ours": failures.joint, "paper": PAPER_JOINT[name]}])
    table = pd.concat([ranked, joint]).astype({"hour": "Int64"})
    table.insert(0, "solution", name)
    return table


def _hourly_table(river: River, name: str, schedule: Floats) -> pd.DataFrame:
    turbine, spill = schedule.reshape(2, -1)
    return pd.DataFrame(
        {
            "solution": name,
            "dam": np.repeat(DAM_NAMES, HOURS),
            "hour": np.tile(np.arange(1, HOURS + 1), DAMS),
            "turbine_kcfs": turbine,
            "spill_kcfs": spill,
            "storage_kcfs_day": river.storage(schedule).ravel(),
            "capacity_kcfs_day": CAPACITY.repeat(HOURS),
        }
    )

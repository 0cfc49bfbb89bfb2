"""The SFPUC problem: its options, variables and objectives."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import (
    InputError,
    check_flag,
    check_integer,
    check_number,
    unknown_name,
)
from moeadiag.problems.interface.compiled import CompiledModel
from moeadiag.problems.interface.compiled_problem import CompiledProblem
from moeadiag.problems.interface.records import Objective, Variable
from moeadiag.problems.systems.sfpuc import simulator
from moeadiag.problems.systems.sfpuc.generator import Scenarios, generate
from moeadiag.problems.systems.sfpuc.policy import BASES

if TYPE_CHECKING:
    import pandas as pd

VARIANTS = ("thesis", "published")
DEFAULT_TRACES, DEFAULT_YEARS = 1000, 20
LARGE_SAMPLE = 100_000
"""The traces in the pool for resampling, and in the re-evaluation."""
REEVALUATION_SEED_OFFSET = 2**40
MAX_YEARS = 200
MAX_TRACE_YEARS = 20_000_000

OBJECTIVES = (
    Objective("adjusted_revenue", "max", "$M/year", 0.05),
    Objective("min_revenue", "max", "$M", 0.1),
    Objective("complexity", "min", "", 0.05),
    Objective("reserve", "min", "$M", 0.1),
)


class Sfpuc(CompiledProblem):
    requirement = "min_revenue >= 0.9 * adjusted_revenue"

    def __init__(
        self,
        variant: str = "thesis",
        traces: int | None = None,
        years: int | None = None,
        scenario_seed: int = 1,
        resample: bool = False,
        scenarios: str | Path | None = None,
        discount: float = 0.96,
        fund_growth: float = 1.0,
        fixed_cost: float = 0.0,
    ) -> None:
        """`traces` and `years` default to 1,000 and 20, or to all of a `scenarios` table."""
        if variant not in VARIANTS:
            raise unknown_name("variant", variant, VARIANTS)
        super().__init__("sfpuc", _variables(variant), OBJECTIVES)
        self._variant = variant
        self._seed = check_integer("scenario_seed", scenario_seed, 0)
        self.stochastic = check_flag("resample", resample)
        self._finance = (
            check_number("discount", discount, 0.01, 2),
            check_number("fund_growth", fund_growth, 0, 2),
            check_number("fixed_cost", fixed_cost),
        )
        self._table = None if scenarios is None else self._read(scenarios)
        usual = self._table.revenue.shape if self._table else (DEFAULT_TRACES, DEFAULT_YEARS)
        self._years = usual[1]
        if years is not None:
            self._years = check_integer("years", years, 1, usual[1] if self._table else MAX_YEARS)
        most = usual[0] if self._table and not resample else MAX_TRACE_YEARS // self._years
        self._traces = usual[0] if traces is None else check_integer("traces", traces, 1, most)

    @functools.cached_property
    def compiled(self) -> CompiledModel:  # type: ignore[override]
        """Made on first use, since planning a study needs no scenarios."""
        draws = self._traces if self.stochastic else None
        rest = self._variant == "published", *self._finance
        if self._table:
            data = simulator.pack(self._ensemble(), draws, 1, *rest)
        else:
            data = _generated_data(self._stored_traces(), self._years, self._seed, draws, *rest)
        return CompiledModel(simulator.simulate, data, noisy=self.stochastic)

    def reevaluation(self) -> Sfpuc | None:
        """A large independent ensemble. The user's own table has no such counterpart."""
        if self._table:
            return None
        traces = min(max(LARGE_SAMPLE, 10 * self._traces), MAX_TRACE_YEARS // self._years)
        seed = self._seed + REEVALUATION_SEED_OFFSET
        larger = Sfpuc(self._variant, traces, self._years, seed, False, None, *self._finance)
        larger.name = f"{traces:,} independent traces"
        return larger

    def trace(self, x: ArrayLike, sample: int = 0) -> pd.DataFrame:
        """One policy on one trace (counted from 0), year by year. Money is in $M."""
        import pandas as pd

        decisions = self.decision_rows(x)
        if len(decisions) != 1:
            raise InputError(f"trace takes one policy, not {len(decisions)}.")
        sample = check_integer("sample", sample, 0, self._stored_traces() - 1)
        revenue, payout, price = (series[sample] for series in self._ensemble(sample + 1))
        block = np.concatenate([revenue - self._finance[2], payout, price])[:, None]
        policy = simulator.read_policy(decisions[0], self.compiled.data)
        ledger, rows = simulator.open_ledger(1), []
        for year in range(self._years):
            simulator.run_year(policy, block, year, 1.0, ledger)
            flows = ledger.slope, ledger.cash, ledger.target, ledger.adjusted, ledger.fund
            rows.append((year + 1, revenue[year], payout[year], price[year + 1], *np.ravel(flows)))
        results = "hedge_slope", "cash", "target", "adjusted_revenue", "fund"
        return pd.DataFrame(rows, columns=["year", *Scenarios._fields, *results])

    def _read(self, path: object) -> Scenarios:
        from moeadiag.problems.systems.sfpuc.scenario_table import read_scenarios

        if not isinstance(path, str | Path):
            raise InputError(f"scenarios must be the path of a table, not {path!r}.")
        self.data_files = (Path(path).resolve(),)
        return read_scenarios(Path(path))

    def _stored_traces(self) -> int:
        if not self.stochastic:
            return self._traces
        return len(self._table.revenue) if self._table else LARGE_SAMPLE

    def _ensemble(self, traces: int | None = None) -> Scenarios:
        traces, years = traces or self._stored_traces(), self._years
        if not self._table:
            return generate(traces, years, self._seed)
        revenue, payout, price = (series[:traces] for series in self._table)
        return Scenarios(revenue[:, :years], payout[:, :years], price[:, : years + 1])


@functools.lru_cache(maxsize=2)
def _generated_data(
    traces: int, years: int, seed: int, draws: int | None, published: bool, *finance: float
) -> Floats:
    """Cached, since a worker builds the problem anew for each run."""
    return simulator.pack(
        generate(traces, years, seed), draws, simulator.BUNDLE, published, *finance
    )


def _variables(variant: str) -> list[Variable]:
    places = [f"{basis}_{name}" for basis in range(BASES) for name in ("fund", "price", "cash")]
    lowest_centre = -1 if variant == "thesis" else 0
    others = [
        *(f"radius_{place}" for place in places),
        *(f"{rule}_weight_{basis}" for rule in ("hedge", "revenue") for basis in range(BASES)),
        *("hedge_shift", "revenue_shift", "hedge_threshold", "fund_ceiling"),
    ]
    centres = [Variable(f"centre_{place}", lowest_centre, 1) for place in places]
    return centres + [Variable(name, 0, 1) for name in others]

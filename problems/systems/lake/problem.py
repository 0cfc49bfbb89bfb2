"""The lake problem's forms, options and inflows."""

from __future__ import annotations

import functools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_flag, check_integer, unknown_name
from moeadiag.problems.interface.compiled import CompiledModel, Model
from moeadiag.problems.interface.compiled_problem import CompiledProblem
from moeadiag.problems.interface.records import Objective, Variable
from moeadiag.problems.systems.lake import simulator
from moeadiag.problems.systems.lake.simulator import LEAST_RELEASE, MOST_RELEASE, YEARS

DEFAULT_TRACES, MAX_TRACES = 100, 100_000
LARGE_SAMPLE = 10_000
"""The traces in the pool for resampling, and in the re-evaluation."""
REEVALUATION_SEED_OFFSET = 2**40

OBJECTIVES = (
    Objective("benefit", "max", epsilon=0.01),
    Objective("phosphorus", "min", epsilon=0.01),
    Objective("inertia", "max", epsilon=0.0001),
    Objective("reliability", "max", epsilon=0.0001),
)


class _Form(NamedTuple):
    model: Model
    variables: list[Variable]
    inflow_mean: float = 0.03
    inflow_deviation: float = math.sqrt(1e-5)


def _yearly(least: float) -> list[Variable]:
    return [Variable(f"a{year}", least, MOST_RELEASE) for year in range(YEARS)]


_BASIS = {"c": (-2, 2), "r": (0, 2), "w": (0, 1)}
_FORMS = {
    "dps": _Form(
        simulator.follow_policy,
        [Variable(f"{name}{j}", *ends) for j in (1, 2) for name, ends in _BASIS.items()],
    ),
    "intertemporal": _Form(simulator.follow_plan, _yearly(LEAST_RELEASE)),
    "ward": _Form(simulator.follow_plan, _yearly(0), 0.02, 0.0017783),
}


class Lake(CompiledProblem):
    def __init__(
        self,
        policy: str = "dps",
        inflows: str | Path | ArrayLike | None = None,
        traces: int | None = None,
        scenario_seed: int = 1,
        resample: bool = False,
    ) -> None:
        """`traces` defaults to 100, or to all of `inflows` unless they are resampled."""
        if not isinstance(policy, str) or policy not in _FORMS:
            raise unknown_name("policy", policy, _FORMS)
        super().__init__("lake", _FORMS[policy].variables, OBJECTIVES, ["reliability_shortfall"])
        self._policy = policy
        self._seed = check_integer("scenario_seed", scenario_seed, 0)
        self.stochastic = check_flag("resample", resample)
        self._given: Floats | None = None
        if isinstance(inflows, str | Path):
            self.data_files = (Path(inflows).resolve(),)
            self._given = _read_inflows(Path(inflows))
        elif inflows is not None:
            self._given = _checked_inflows(inflows)
        most = MAX_TRACES if self._given is None else len(self._given)
        usual = DEFAULT_TRACES if self._given is None or resample else most
        self._traces = usual if traces is None else check_integer("traces", traces, 1, most)
        if resample and self._given is not None and self._traces >= most:
            raise InputError(
                f"resample needs more rows of inflows than the {self._traces} traces that it "
                f"draws, and there are {most}. Lower traces."
            )

    @functools.cached_property
    def compiled(self) -> CompiledModel:  # type: ignore[override]
        """Made on first use, since planning a study needs no inflows."""
        if self._given is None:
            stored = _larger(self._traces) if self.stochastic else self._traces
            inflows = draw_inflows(self._policy, stored, self._seed)
        else:
            inflows = self._given if self.stochastic else self._given[: self._traces]
        data = simulator.pack(inflows, self._traces)
        return CompiledModel(_FORMS[self._policy].model, data, noisy=self.stochastic)

    def reevaluation(self) -> Lake | None:
        """A large independent ensemble. The user's own inflows have no such counterpart."""
        if self._given is not None:
            return None
        traces = _larger(self._traces)
        larger = Lake(self._policy, None, traces, self._seed + REEVALUATION_SEED_OFFSET)
        larger.name = f"{traces:,} independent traces"
        return larger


def draw_inflows(policy: str, traces: int, seed: int) -> Floats:
    """Lognormal, with the form's mean and deviation for the inflow itself, not its logarithm."""
    form = _FORMS[policy]
    variance = math.log1p((form.inflow_deviation / form.inflow_mean) ** 2)
    centre = math.log(form.inflow_mean) - variance / 2
    return np.random.default_rng(seed).lognormal(centre, math.sqrt(variance), (traces, YEARS))


def _larger(traces: int) -> int:
    return min(max(LARGE_SAMPLE, 10 * traces), MAX_TRACES)


def _read_inflows(path: Path) -> Floats:
    from moeadiag.core.tables import read_table

    table = read_table(path)
    if table.width != YEARS or not len(table):
        raise InputError(
            f"{path} has {len(table)} row(s) of {table.width} column(s). Give a row for each "
            f"trace, and a column for each of {YEARS} years."
        )
    inflows = table.matrix()
    # pandas heads unnamed columns 0 to 99, which would pass for a trace.
    first = int(any(np.array_equal(inflows[0], np.arange(YEARS) + start) for start in (0, 1)))
    for row, year in np.argwhere(~(np.isfinite(inflows) & (inflows >= 0)))[:1].tolist():
        raise table.error(row, "an inflow must be a finite number, and at least 0.", year)
    return _checked_inflows(inflows[first:])


def _checked_inflows(given: ArrayLike) -> Floats:
    try:
        inflows = np.array(given, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError("inflows must be the path of a table, or an array of numbers.") from None
    if inflows.ndim != 2 or inflows.shape[1] != YEARS or not len(inflows):
        raise InputError(f"inflows must have shape (traces, {YEARS}), not {inflows.shape}.")
    if not (np.isfinite(inflows) & (inflows >= 0)).all():
        raise InputError("every inflow must be a finite number, and at least 0.")
    return inflows

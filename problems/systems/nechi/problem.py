"""The Nechí problem: its options, its evaluation and its re-evaluation."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_integer, check_number
from moeadiag.problems.interface.problem import Inputs, Problem
from moeadiag.problems.systems.nechi.instance import build_instance
from moeadiag.problems.systems.nechi.measured import InflowRecord, OniRecord
from moeadiag.problems.systems.nechi.objectives import OBJECTIVES, Scorer
from moeadiag.problems.systems.nechi.periods import TEST, TRAIN, Period, parse_period, span
from moeadiag.problems.systems.nechi.policy import VARIABLES
from moeadiag.problems.systems.nechi.simulation import simulate
from moeadiag.problems.systems.nechi.synthetic import synthetic_series
from moeadiag.problems.systems.nechi.system import CAPACITY, RESERVOIRS

if TYPE_CHECKING:
    import pandas as pd

_FIXED_NOISE_SEED = 1
_SEED_COUNT = 2**32
_MOST_INITIAL_FILLING = 2  # the record itself has storages a little over capacity


class Nechi(Problem):
    """Twelve rule parameters against average power, firm power, floods and flow alteration.

    Without `data` and `oni` it runs on ten synthetic years drawn from `inflow_seed`.
    `market_noise` is one fixed series if true, and is drawn at every evaluation if "resample".
    """

    def __init__(
        self,
        *,
        data: str | os.PathLike[str] | None = None,
        oni: str | os.PathLike[str] | None = None,
        period: str | int | Sequence[int] | None = None,
        market_noise: bool | Literal["resample"] = True,
        inflow_seed: int = 0,
        initial_storage: Sequence[float] | None = None,
    ) -> None:
        super().__init__("nechi", VARIABLES, OBJECTIVES)
        if not (isinstance(market_noise, bool) or market_noise == "resample"):
            raise InputError(
                f'market_noise must be true, false or "resample", not {market_noise!r}.'
            )
        self.stochastic = market_noise == "resample"
        self.data_files = _files(data, oni)
        self._market_noise = market_noise
        self._seed = check_integer("inflow_seed", inflow_seed, 0, _SEED_COUNT - 1)
        self._period, inflows, index = self._series(period)
        self._instance = build_instance(self._period, inflows, index)
        if initial_storage is not None:
            self._instance.initial_storage[:] = _checked_storage(initial_storage)
        try:
            self._score = Scorer(self._instance, self._period.firm_rank)
        except InputError as error:
            raise InputError(f"{data}: {error}") from None
        self._fixed_noise = np.zeros(len(inflows))
        if market_noise:
            rng = np.random.RandomState(_FIXED_NOISE_SEED)
            self._fixed_noise = rng.standard_normal(len(inflows))

    def compute(self, x: Floats, rng: np.random.Generator, inputs: Inputs) -> tuple[Floats, None]:
        objectives = np.full((len(x), len(OBJECTIVES)), np.nan)
        for row in np.flatnonzero(np.isfinite(x).all(axis=1)):
            run = simulate(self._instance, x[row], self._noise(rng))
            objectives[row] = self._score(run.power, run.outflow)
        return objectives, None

    def trace(self, x: ArrayLike, rng: np.random.Generator | None = None) -> pd.DataFrame:
        """Each day's storages, flows and power under one policy.

        Resampled market noise comes from `rng`; without one, the fixed series stands in.
        """
        from moeadiag.problems.systems.nechi.trace import daily_table

        rows = self.decision_rows(x)
        if len(rows) != 1:
            raise InputError(f"a trace follows one policy, not {len(rows)}. Pick one.")
        for variable, value in zip(self.variables, rows[0].tolist(), strict=True):
            check_number(variable.name, value, variable.lower, variable.upper)
        run = simulate(self._instance, rows[0], self._noise(rng), keep_ledgers=True)
        return daily_table(self._instance, run)

    def score(self, trace: pd.DataFrame) -> Floats:
        """The objectives of a table from `trace`."""
        return np.array(self._score(trace["power_mw"].to_numpy(), trace["outflow_m3s"].to_numpy()))

    def reevaluation(self) -> Nechi | None:
        """Another synthetic series or, on measured inflows, the years that follow, if any."""
        options: dict[str, Any]
        if not self.data_files:
            storage = self._instance.initial_storage.tolist()
            options = {"inflow_seed": (self._seed + 1) % _SEED_COUNT, "initial_storage": storage}
            name = "ten fresh synthetic years"
        else:
            data, oni = self.data_files
            years = InflowRecord.read(data).whole_years
            first = self._period.last_year + 1
            if first not in years:
                return None
            is_papers = self._period == TRAIN and TEST.last_year in years
            later = TEST if is_papers else span(first, years[-1])
            options = {"data": data, "oni": oni, "period": str(later)}
            name = f"the inflows of {later}"
        fresh = Nechi(market_noise=self._market_noise, **options)
        fresh.name, fresh.objectives = name, self.objectives
        return fresh

    def _series(self, period: object) -> tuple[Period, Floats, Floats]:
        chosen = None if period is None else parse_period(period)
        if not self.data_files:
            if chosen not in (None, TRAIN):
                raise InputError(
                    f"period {period!r} needs measured inflows. Give data and oni or, for other "
                    "synthetic years, set inflow_seed."
                )
            return TRAIN, *synthetic_series(self._seed)
        if self._seed:
            raise InputError("inflow_seed is for synthetic inflows. Leave out either it or data.")
        data, oni = self.data_files
        record = InflowRecord.read(data)
        chosen = chosen or _default_period(record.whole_years, data)
        return chosen, record.flows(chosen), OniRecord.read(oni).index(chosen)

    def _noise(self, rng: np.random.Generator | None) -> Floats:
        if self.stochastic and rng is not None:
            return rng.standard_normal(len(self._fixed_noise))
        return self._fixed_noise


def _files(data: object, oni: object) -> tuple[Path, ...]:
    if data is None and oni is None:
        return ()
    files = []
    for option, path in (("data", data), ("oni", oni)):
        if path is None:
            raise InputError(
                f"{option} is missing. Measured inflows need both data (daily inflows) and oni "
                "(the monthly Oceanic Niño Index)."
            )
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"{option} must be the path of a file, not {path!r}.")
        files.append(Path(path))
    return tuple(files)


def _default_period(years: range, data: Path) -> Period:
    if not years:
        raise InputError(
            f"{data} holds no whole year. Give every day from 1 January to 31 December."
        )
    has_train = TRAIN.first_year in years and TRAIN.last_year in years
    return TRAIN if has_train else span(years[0], years[-1])


def _checked_storage(storage: Sequence[float]) -> list[float]:
    if not isinstance(storage, list | tuple | np.ndarray) or len(storage) != len(RESERVOIRS):
        raise InputError(
            f"initial_storage needs a volume in hm³ for each of {', '.join(RESERVOIRS)}."
        )
    return [
        check_number(f"the initial_storage of {name}", volume, 0, _MOST_INITIAL_FILLING * capacity)
        for name, volume, capacity in zip(RESERVOIRS, storage, CAPACITY, strict=True)
    ]

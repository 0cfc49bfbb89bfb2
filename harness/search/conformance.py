"""Checks that an algorithm keeps the contract that sweeps rely on."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from moeadiag.algorithms.base import Algorithm, SearchSpace
from moeadiag.algorithms.parameters import Parameter, Settings, complete
from moeadiag.algorithms.points import Points
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.problem import Inputs, Problem
from moeadiag.problems.interface.records import Objective, Variable
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.loop import Search, snapshot_counts
from moeadiag.search.recorder import Recorder
from moeadiag.search.seeding import generator_for, global_state, global_streams
from moeadiag.search.space import search_space

_NOMINAL_BUDGET = 1000
_LEAST_BUDGET = 60
_SNAPSHOTS = 9


class _Trial(Problem):
    """A small problem that remembers every point."""

    def __init__(
        self,
        name: str,
        bounds: Sequence[tuple[float, float]],
        n_objectives: int,
        *,
        constrained: bool = False,
        failing: bool = False,
    ) -> None:
        super().__init__(
            name,
            [Variable(f"x{i}", *ends) for i, ends in enumerate(bounds)],
            [Objective(f"f{j}", epsilon=0.02) for j in range(n_objectives)],
            ["limit"] * constrained,
        )
        self._failing = failing
        self.asked: list[Floats] = []

    def compute(self, x: Floats, rng: np.random.Generator, inputs: Inputs) -> tuple[Floats, Floats]:
        self.asked.append(x)
        return self.answers(x)

    def answers(self, x: Floats) -> tuple[Floats, Floats]:
        lower, upper = self.bounds.T
        unit = (x - lower) / np.where(upper > lower, upper - lower, 1)
        targets = np.eye(len(self.objectives), len(lower))
        objectives = ((unit[:, None] - targets) ** 2).sum(axis=2)
        if self._failing:
            objectives[unit[:, -1] > 0.7] = np.nan
        # A yes-or-no constraint, so that violations tie.
        return objectives, (unit[:, : len(self.constraints)] > 0.4).astype(float)


@dataclass(frozen=True)
class _Case:
    kind: type[Algorithm]
    problem: _Trial
    settings: Settings
    space: SearchSpace


def check_algorithm(cls: type[Algorithm], /, **parameters: Any) -> None:
    """Raise `AssertionError`, with the reason, unless `cls` is fit to be swept.

    It makes short runs on small problems, at the defaults and at both ends of the ranges.
    `parameters` are held fixed throughout. It does not judge how well the algorithm searches.
    """
    if not (inspect.isclass(cls) and issubclass(cls, Algorithm)):
        raise AssertionError(f"{cls!r} must be a subclass of moeadiag.Algorithm.")
    uneven = [(-5.0, 3.0), (0.0, 1e4), (2.5, 2.5), (0.0, 1e-4)]
    trials = [
        _Trial("two objectives", [(0.0, 1.0)] * 5, 2),
        _Trial("three objectives, uneven bounds and a fixed variable", uneven, 3),
        _Trial("a constraint", [(0.0, 1.0)] * 3, 2, constrained=True),
        _Trial("evaluations that fail", [(0.0, 1.0)] * 3, 2, failing=True),
    ]
    accepted = []
    for trial in trials:
        with _blaming(cls, f"on a problem with {trial.name}"):
            if not cls.declines(search_space(trial, _NOMINAL_BUDGET)):
                _check_repeats(_case(cls, trial, parameters))
                accepted.append(trial)
    if not accepted:
        reason = cls.declines(search_space(trials[0], _NOMINAL_BUDGET))
        raise AssertionError(f"{cls.__name__} declines every trial problem: {reason}")
    swept = [p for p in cls.parameters(search_space(accepted[0], _NOMINAL_BUDGET)) if p.swept]
    for fraction in (0.0, 1.0) if swept else ():
        corner = {p.name: p.at(fraction) for p in swept} | parameters
        with _blaming(cls, f"with {corner}"):
            _run(_case(cls, accepted[0], corner))


@contextlib.contextmanager
def _blaming(kind: type[Algorithm], where: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        explained = isinstance(error, AssertionError | InputError) and str(error)
        cause = explained or f"it raised {type(error).__name__}: {error}"
        raise AssertionError(f"{kind.__name__}, {where}: {cause}") from error


def _require(holds: object, complaint: str) -> None:
    """`assert`, which `python -O` would remove."""
    if not holds:
        raise AssertionError(complaint)


def _case(kind: type[Algorithm], trial: _Trial, given: Mapping[str, Any]) -> _Case:
    nominal = search_space(trial, _NOMINAL_BUDGET)
    declared = kind.parameters(nominal)
    _require(
        all(isinstance(each, Parameter) for each in declared),
        "parameters() must return a list of moeadiag.Parameter.",
    )
    _require(len({p.name for p in declared}) == len(declared), "two parameters share a name.")
    settings = complete(declared, given)
    # Several generations, ending inside one. Without a population, their size is unknown.
    size = kind.first_population(nominal, settings)
    budget = (max(_LEAST_BUDGET, 3 * size) if size > 1 else _NOMINAL_BUDGET) + 7
    return _Case(kind, trial, settings, search_space(trial, budget))


def _check_repeats(case: _Case) -> None:
    first = _run(case)
    _require(
        np.array_equal(first, _run(case, ambient_seed=2)),
        "two runs with one seed differ. Draw only from self.rng, and keep no state in the class.",
    )
    _require(
        np.array_equal(first, _run(case, snapshots=True)),
        "taking snapshots changed the run. result() and diagnostics() must change nothing, and "
        "must not draw from self.rng.",
    )
    _require(
        not np.array_equal(first, _run(case, seed=2)),
        "two seeds gave the same run. Draw from self.rng, not from a generator of your own.",
    )


def _run(case: _Case, *, seed: int = 1, ambient_seed: int = 1, snapshots: bool = False) -> Floats:
    """Every decision vector that the algorithm asked for."""
    trial, space = case.problem, case.space
    trial.asked = []
    with global_streams(ambient_seed), warnings.catch_warnings():
        streams = global_state()
        algorithm = case.kind(space, dict(case.settings), generator_for(seed))
        filters = list(warnings.filters)  # after any import that the constructor makes
        with contextlib.closing(algorithm):
            evaluator = Evaluator(trial, generator_for(seed, "model"))
            if snapshots:
                counts = snapshot_counts(space.budget, space.budget // _SNAPSHOTS)
                Search(algorithm, evaluator, Recorder(trial, space, False), counts).run()
            else:
                Search(algorithm, evaluator).run()
            _check_result(algorithm.result(), trial)
        _require(
            global_state() == streams,
            "it uses the global random or np.random stream. Draw only from self.rng.",
        )
        _require(warnings.filters == filters, "it changed the process's warning filters.")
    _require(
        np.array_equal(np.column_stack([space.lower, space.upper]), trial.bounds),
        "it changed self.space.lower or self.space.upper. Work on a copy.",
    )
    return np.concatenate(trial.asked)


def _check_result(held: Points, trial: _Trial) -> None:
    _require(held.size, "result() is empty at the end of a run.")
    evaluated = {row.tobytes() for batch in trial.asked for row in batch}
    _require(
        all(row.tobytes() in evaluated for row in held.decisions),
        "result() holds decisions that were never evaluated. Copy points before varying them.",
    )
    objectives, constraints = trial.answers(held.decisions)
    worked = np.isfinite(objectives).all(axis=1)
    _require(
        np.array_equal(held.violation, np.where(worked, constraints.sum(axis=1), np.inf))
        and np.array_equal(held.objectives[worked], objectives[worked]),
        "result() pairs decisions with objectives or violations that are not theirs. "
        "Keep rows together with points.take, and scale only copies.",
    )

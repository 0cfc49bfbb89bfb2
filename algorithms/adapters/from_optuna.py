"""Optuna's tree-structured Parzen estimator, through its own ask and tell."""

import contextlib
import importlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from moeadiag.algorithms.adapters.common import FreeVariables, library_seed, quietly
from moeadiag.algorithms.base import REAL, UNORDERED, Algorithm, SearchSpace
from moeadiag.algorithms.dominance import pareto_indices
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import FAILED_OBJECTIVE, Points
from moeadiag.core.arrays import Floats
from moeadiag.core.optional import missing


class Tpe(Algorithm):
    """Each proposal weighs every earlier point, so it suits budgets of hundreds."""

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self._optuna = optuna = importlib.import_module("optuna")
        self._variables = FreeVariables(space)
        self._ranges = {f"x{i}": self._range(i) for i in self._variables.columns}
        self._best = space.blank_points()
        self._asked: list[Any] = []
        self._proposed = self._best.decisions
        with self._silently():
            sampler = optuna.samplers.TPESampler(
                n_startup_trials=settings["startup_trials"],
                n_ei_candidates=settings["candidates"],
                seed=library_seed(rng),
            )
            directions = ["minimize"] * space.n_objectives
            self._study = optuna.create_study(directions=directions, sampler=sampler)

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        def count(name: str, default: int, usual: tuple[int, int] | None, text: str) -> Parameter:
            return Parameter(name, default, usual, integer=True, limits=(1, 10_000), meaning=text)

        return (
            count("startup_trials", 10, (5, 50), "random points before the estimator is used"),
            count("candidates", 24, (4, 100), "draws from which each proposal is the best"),
            count("batch_size", 1, None, "proposals at a time; raise it to use several cores"),
        )

    @classmethod
    def declines(cls, space: SearchSpace) -> str | None:
        return missing("optuna", "trial.Trial.set_constraint") or FreeVariables.declines(space)

    @classmethod
    def first_population(cls, space: SearchSpace, settings: Settings) -> int:
        return int(settings["startup_trials"])

    def ask(self) -> Floats:
        count = int(self.settings["batch_size" if self._asked else "startup_trials"])
        with self._silently():
            self._asked = [self._study.ask(self._ranges) for _ in range(count)]
        drawn = [[trial.params[key] for key in self._ranges] for trial in self._asked]
        self._proposed = self._variables.restored(np.array(drawn, dtype=float))
        return self._proposed.copy()

    def tell(self, points: Points) -> None:
        with self._silently():
            for row, trial in enumerate(self._asked):
                if not np.array_equal(points.decisions[row], self._proposed[row]):
                    trial = self._in_place_of(trial, points.decisions[row])
                # Told as a failure, a point would be forgotten, and its region tried again.
                if violation := min(float(points.violation[row]), FAILED_OBJECTIVE):
                    trial.set_constraint("violation", violation)
                self._study.tell(trial, points.objectives[row].tolist())
        pool = self._best.join(points)
        pool = pool.take(pool.violation == pool.violation.min())
        self._best = pool.take(pareto_indices(pool.objectives))

    def result(self) -> Points:
        return self._best

    def _range(self, column: int) -> Any:
        space, distributions = self.space, self._optuna.distributions
        lower, upper = float(space.lower[column]), float(space.upper[column])
        if space.kinds is None or space.kinds[column] == REAL:
            return distributions.FloatDistribution(lower, upper)
        least, most = math.ceil(lower), math.floor(upper)
        if space.kinds[column] == UNORDERED:
            return distributions.CategoricalDistribution(range(least, most + 1))
        return distributions.IntDistribution(least, most)

    def _in_place_of(self, trial: Any, known: Floats) -> Any:
        """A trial for a design that was told, and not asked for. A trial cannot be changed."""
        self._study.tell(trial, state=self._optuna.trial.TrialState.FAIL)
        real = self._optuna.distributions.FloatDistribution
        values = zip(self._ranges.items(), known[self._variables.columns].tolist(), strict=True)
        self._study.enqueue_trial(
            {
                key: value if isinstance(kind, real) else round(value)
                for (key, kind), value in values
            }
        )
        return self._study.ask(self._ranges)

    @contextlib.contextmanager
    def _silently(self) -> Iterator[None]:
        logging = self._optuna.logging
        usual = logging.get_verbosity()
        logging.set_verbosity(logging.ERROR)
        try:
            with quietly():
                yield
        finally:
            logging.set_verbosity(usual)

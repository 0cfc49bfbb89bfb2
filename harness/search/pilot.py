"""Derives epsilons from a short run, for a problem that gives none."""

import math
import statistics
from collections.abc import Callable

import numpy as np

from moeadiag.algorithms.nsga2 import Nsga2
from moeadiag.algorithms.parameters import complete
from moeadiag.algorithms.points import Points
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.problem import Problem
from moeadiag.search.attended import AttendedEvaluator
from moeadiag.search.loop import Search
from moeadiag.search.space import search_space

PILOT_EVALUATIONS = 1000
_GENERATIONS = 25
_LEAST_POPULATION = 10
_SECONDS = 25.0
# In few steps, so that the epsilons seldom hang on how busy the machine was.
_SHORTER_PILOTS = (300, 100)
# Boxes along each objective, so that a front fills from a hundred to a few thousand.
_BOXES = {1: 100, 2: 100, 3: 40, 4: 20, 5: 10}
_BOXES_BEYOND = 5


class Pilot:
    """Spends up to `evaluations` on NSGA-II, and fewer on a slow model."""

    def __init__(
        self, evaluator: AttendedEvaluator, evaluations: int, rng: np.random.Generator
    ) -> None:
        self._evaluator, self._first, self._most = evaluator, evaluator.count, evaluations
        self._size = max(_LEAST_POPULATION, evaluations // _GENERATIONS)
        space = search_space(evaluator.problem, self._first + evaluations)
        settings = complete(Nsga2.parameters(space), {"population_size": self._size})
        self.search = Search(Nsga2(space, settings, rng), evaluator)

    def run(self, each_generation: Callable[[], object] = lambda: None) -> list[float]:
        def look() -> int:
            if self._evaluator.count == self._first + self._size:
                self.search.budget = self._first + self._affordable()
            each_generation()
            return self._evaluator.count + 1

        front = self.search.run(look)
        return epsilons_for(self._evaluator.problem, front, self.search.algorithm.result())

    def _affordable(self) -> int:
        seconds, count = statistics.median(self._evaluator.times), self._most
        for shorter in _SHORTER_PILOTS:
            if count * seconds > _SECONDS:
                count = min(count, math.ceil(shorter / self._size) * self._size)
        return count


def epsilons_for(problem: Problem, front: Points, members: Points) -> list[float]:
    """Divides the range that a search has found in each objective."""
    population = members.objectives[members.violation < np.inf]
    spans = map(_span, front.objectives.T, population.T)
    return [
        objective.epsilon or epsilon_for(span, len(problem.objectives))
        for objective, span in zip(problem.objectives, spans, strict=True)
    ]


def epsilon_for(span: float, objectives: int) -> float:
    """Rounded to one digit."""
    return float(f"{span / _BOXES.get(objectives, _BOXES_BEYOND):.1g}")


def _span(front: Floats, population: Floats) -> float:
    """The first of these that is more than rounding: the front's range, the population's, size."""
    size = float(np.abs(np.r_[front, population]).max(initial=0))
    for values in (front, population):
        if len(values) and np.ptp(values) > 1e-9 * size:
            return float(np.ptp(values))
    return size or 1.0

"""Derives epsilons from a short run, for a problem that gives none."""

import numpy as np

from moeadiag.algorithms.nsga2 import Nsga2
from moeadiag.algorithms.parameters import complete
from moeadiag.core.arrays import Floats
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.loop import Search
from moeadiag.search.space import search_space

PILOT_EVALUATIONS = 1000
_GENERATIONS = 25
_LEAST_POPULATION = 10
# Boxes along each objective, so that a front fills from a hundred to a few thousand.
_BOXES = {1: 100, 2: 100, 3: 40, 4: 20, 5: 10}
_BOXES_BEYOND = 5


def derive_epsilons(
    evaluator: Evaluator, evaluations: int, rng: np.random.Generator
) -> list[float]:
    """Spend `evaluations` on NSGA-II, and divide the range that it finds in each objective."""
    problem = evaluator.problem
    space = search_space(problem, evaluations)
    size = max(_LEAST_POPULATION, evaluations // _GENERATIONS)
    algorithm = Nsga2(space, complete(Nsga2.parameters(space), {"population_size": size}), rng)
    front = Search(algorithm, evaluator).run().objectives
    members = algorithm.result()
    population = members.objectives[members.violation < np.inf]
    boxes = _BOXES.get(space.n_objectives, _BOXES_BEYOND)
    return [
        objective.epsilon or float(f"{_span(front[:, j], population[:, j]) / boxes:.1g}")
        for j, objective in enumerate(problem.objectives)
    ]


def _span(front: Floats, population: Floats) -> float:
    """The first of these that is more than rounding: the front's range, the population's, size."""
    size = float(np.abs(np.r_[front, population]).max(initial=0))
    for values in (front, population):
        if len(values) and np.ptp(values) > 1e-9 * size:
            return float(np.ptp(values))
    return size or 1.0

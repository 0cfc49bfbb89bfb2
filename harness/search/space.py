"""A problem as an algorithm sees it."""

import numpy as np

from moeadiag.algorithms.base import SearchSpace
from moeadiag.problems.interface.problem import Problem


def search_space(problem: Problem, budget: int) -> SearchSpace:
    """Integer variables get half a unit more at each end, so that rounding favours no value."""
    margins = np.array([0.5 * variable.integer for variable in problem.variables])
    epsilons = problem.epsilons
    return SearchSpace(
        lower=problem.bounds[:, 0] - margins,
        upper=problem.bounds[:, 1] + margins,
        n_objectives=len(problem.objectives),
        n_constraints=len(problem.constraints),
        epsilons=np.full(len(problem.objectives), np.nan) if epsilons is None else epsilons,
        budget=budget,
    )

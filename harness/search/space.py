"""A problem as an algorithm sees it."""

import numpy as np

from moeadiag.algorithms.base import ORDERED, REAL, UNORDERED, SearchSpace
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import Variable


def search_space(problem: Problem, budget: int, discrete_search: bool = True) -> SearchSpace:
    """Integer variables get half a unit more at each end, so that rounding favours no value.

    Without `discrete_search` they pass for real ones, as in a study of format 1.
    """
    variables, epsilons = problem.variables, problem.epsilons
    margins = np.array([0.5 * variable.integer for variable in variables])
    kinds = np.array([_kind(variable) for variable in variables], np.int64)
    return SearchSpace(
        lower=problem.bounds[:, 0] - margins,
        upper=problem.bounds[:, 1] + margins,
        n_objectives=len(problem.objectives),
        n_constraints=len(problem.constraints),
        epsilons=np.full(len(problem.objectives), np.nan) if epsilons is None else epsilons,
        budget=budget,
        kinds=kinds if discrete_search and (kinds != REAL).any() else None,
        levels={i: v.levels for i, v in enumerate(variables) if v.choices and not v.words},
        noisy=problem.stochastic,
    )


def _kind(variable: Variable) -> int:
    if len(variable.choices) > 2 and variable.words:  # two values are alike in either order
        return UNORDERED
    return ORDERED if variable.discrete else REAL

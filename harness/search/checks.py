"""What is refused before a run starts, whether alone or in a sweep."""

from moeadiag.algorithms.base import Algorithm, SearchSpace
from moeadiag.algorithms.parameters import Settings
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.problem import Problem


def refusal(problem: Problem) -> str | None:
    """Why no algorithm here can take the problem, if that is so."""
    if len(problem.objectives) < 2:
        return "it has one objective, and these algorithms trade off two or more."
    return None


def check_budget(kind: type[Algorithm], space: SearchSpace, settings: Settings) -> None:
    size = kind.first_population(space, settings)
    if size > space.budget:
        cause = "divisions" if "divisions" in settings else "population_size"
        raise InputError(
            f"evaluations = {space.budget:,} is below the population of {size:,}. "
            f"Raise evaluations, or lower {cause}."
        )

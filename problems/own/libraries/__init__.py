"""Other libraries' problems behind our interface. No library is imported until it is needed."""

from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.own.libraries import from_pygmo, from_pymoo

_ADAPTERS = (from_pymoo.adapt, from_pygmo.adapt)


def adapt(candidate: object) -> Problem | None:
    """A library's problem as one of ours, or None for anything else."""
    return next((found for each in _ADAPTERS if (found := each(candidate)) is not None), None)

"""Other libraries' problems behind our interface. No library is imported until it is needed."""

import inspect
from typing import Any

from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.own.libraries import (
    from_ema,
    from_jmetal,
    from_platypus,
    from_pygmo,
    from_pymoo,
    from_pywr,
    from_rhodium,
)
from moeadiag.problems.own.libraries.common import construct

# Pywr's and Rhodium's are Platypus problems too, and pygmo's form is any class with two methods.
_ADAPTERS = (from_pymoo, from_pywr, from_rhodium, from_platypus, from_ema, from_jmetal, from_pygmo)
_BASES = ("pymoo.core.problem", "platypus.core", "jmetal.core.problem")


def adapt(candidate: Any) -> Problem | None:
    """A library's problem, or its class, as one of ours. None for anything else."""
    if inspect.isclass(candidate) and any(
        base.__name__ == "Problem" and base.__module__ in _BASES for base in candidate.__mro__
    ):
        candidate = construct(candidate.__name__, candidate, {}, ())
    for library in _ADAPTERS:
        adapted: Problem | None = library.adapt(candidate)
        if adapted is not None:
            return adapted
    return None

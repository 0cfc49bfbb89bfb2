"""What a problem says about its variables and objectives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_number

Sense = Literal["min", "max"]

KNOWN_FRONT = "known front"
"""The name under which a problem's true front is stored and shown."""


@dataclass(frozen=True)
class Variable:
    """A decision variable. An integer one reaches the model as a whole number."""

    name: str
    lower: float
    upper: float
    unit: str = ""
    integer: bool = False

    def __post_init__(self) -> None:
        check_name("variable", self.name)
        for end in ("lower", "upper"):
            bound = check_number(f"the {end} bound of {self.name!r}", getattr(self, end))
            if self.integer and not bound.is_integer():
                raise InputError(f"integer variable {self.name!r} needs whole bounds, not {bound}.")
            object.__setattr__(self, end, bound)
        if self.lower > self.upper:
            raise InputError(
                f"the bounds of {self.name!r} are reversed: lower {self.lower:g} is above "
                f"upper {self.upper:g}. Swap them."
            )


@dataclass(frozen=True)
class Objective:
    """An objective in its natural sign. `epsilon` is the smallest difference that matters."""

    name: str
    sense: Sense = "min"
    unit: str = ""
    epsilon: float | None = None

    def __post_init__(self) -> None:
        check_name("objective", self.name)
        if self.sense not in ("min", "max"):
            raise InputError(f"objective {self.name!r} must be 'min' or 'max', not {self.sense!r}.")
        if self.epsilon is not None:
            epsilon = check_number(f"the epsilon of {self.name!r}", self.epsilon)
            if epsilon <= 0:
                raise InputError(f"the epsilon of {self.name!r} must be above 0, not {epsilon:g}.")
            object.__setattr__(self, "epsilon", epsilon)


class Evaluation(NamedTuple):
    """A row for each decision vector. A constraint holds when its value is at most 0."""

    objectives: Floats
    constraints: Floats


def signs(objectives: Iterable[Objective]) -> Floats:
    """Factors that turn natural objectives into minimised ones, and back."""
    return np.array([-1.0 if objective.sense == "max" else 1.0 for objective in objectives])


def column_names(
    objectives: Iterable[Objective], variables: Iterable[Variable], constraints: Iterable[str]
) -> list[str]:
    """The columns of a table of solutions."""
    return [*(each.name for each in objectives), *(each.name for each in variables), *constraints]


def check_name(kind: str, name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"each {kind} needs a name that is text and not empty, not {name!r}.")

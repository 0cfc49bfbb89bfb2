"""What a problem says about its variables and objectives."""

import bisect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_number

Sense = Literal["min", "max"]
Choice = bool | int | float | str

MAX_VARIABLES = 10_000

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
    choices: tuple[Choice, ...] = ()
    """Set by `Variable.choice`."""

    @staticmethod
    def choice(name: str, values: Iterable[Choice], unit: str = "") -> "Variable":
        """One of `values`: numbers, which are ordered by size, or words, which have no order."""
        choices = _checked_choices(name, values)
        return Variable(name, *_ends(choices), unit, isinstance(choices[0], str), choices)

    @property
    def discrete(self) -> bool:
        return self.integer or bool(self.choices)

    @property
    def words(self) -> bool:
        """True for a choice among words, which decision rows hold as positions from 0."""
        return bool(self.choices) and isinstance(self.choices[0], str)

    @cached_property
    def levels(self) -> Floats:
        """What a decision row holds for each choice, rising."""
        return np.array(range(len(self.choices)) if self.words else self.choices, dtype=float)

    @property
    def allowed(self) -> str:
        """The values, in words for a message."""
        if self.choices:
            return f"one of {', '.join(map(repr, self.choices))}"
        kind = "a whole number" if self.integer else "a number"
        return f"{kind} from {self.lower:.12g} to {self.upper:.12g}"

    def position(self, held: float) -> int:
        """Of the choice that is nearest to a decision row's value."""
        return bisect.bisect_left(self.midpoints.data, held)

    @cached_property
    def midpoints(self) -> Floats:
        return self.levels[:-1] / 2 + self.levels[1:] / 2

    def __post_init__(self) -> None:
        check_name("variable", self.name)
        if len(self.choices):
            self._check_choices()
        else:
            # The class's default stands in, so that a model's fingerprint is as released.
            object.__delattr__(self, "choices")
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

    def _check_choices(self) -> None:
        object.__setattr__(self, "choices", _checked_choices(self.name, self.choices))
        if (self.lower, self.upper) != _ends(self.choices) or self.integer != self.words:
            raise InputError(
                f"{self.name!r} has choices, so it cannot also be given bounds or be made an "
                "integer. Make it with Variable.choice."
            )


def _checked_choices(name: str, values: Any) -> tuple[Choice, ...]:
    # A set of words has another order in each process.
    if isinstance(values, str | bytes | Mapping | set | frozenset) or not np.iterable(values):
        raise InputError(f"the choices of {name!r} must be a list, not {values!r}.")
    given: list[Any] = [each.item() if isinstance(each, np.generic) else each for each in values]
    words = [each for each in given if isinstance(each, str)]
    if not given:
        raise InputError(f"{name!r} needs at least one choice.")
    if words and len(words) < len(given):
        raise InputError(f"the choices of {name!r} must be all numbers or all words: {given!r}.")
    for each in given:
        if not isinstance(each, str | int | float):
            raise InputError(f"each choice of {name!r} must be a number or a word, not {each!r}.")
        if not isinstance(each, str | bool):
            check_number(f"each choice of {name!r}", each)
    if not all(word.strip() and word.isprintable() for word in words):
        raise InputError(f"each choice of {name!r} must be a word on one line, not blank.")
    if len(set(words or map(float, given))) < len(given):
        raise InputError(f"the choices of {name!r} hold a value twice: {given!r}.")
    return tuple(words or sorted(given))


def _ends(choices: tuple[Choice, ...]) -> tuple[float, float]:
    if isinstance(choices[0], str):
        return 0, len(choices) - 1
    return float(choices[0]), float(choices[-1])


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


def numbered(prefix: str, total: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, total + 1))

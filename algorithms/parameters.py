"""Parameters as data: the sweep, the validation, `list` and the docs all read these records."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from moeadiag.core.errors import (
    InputError,
    check_flag,
    check_integer,
    check_number,
    unknown_name,
)

Value = float | int | bool | str
Settings = Mapping[str, Value]


@dataclass(frozen=True)
class Parameter:
    """One setting of an algorithm. With neither `range` nor `choices`, a sweep leaves it alone."""

    name: str
    default: Value
    range: tuple[float, float] | None = None
    """The usual range, which a sweep samples. Both ends are included."""
    integer: bool = False
    choices: tuple[Value, ...] | None = None
    """Values that a sweep samples, in place of a range."""
    limits: tuple[float, float] = (-math.inf, math.inf)
    """The numbers that the algorithm accepts at all."""
    words: tuple[str, ...] = ()
    """The texts that it accepts, if the default is text."""
    meaning: str = ""

    @property
    def swept(self) -> bool:
        return self.range is not None or self.choices is not None

    @property
    def numeric(self) -> bool:
        return not isinstance(self.default, bool | str)

    def check(self, value: object) -> Value:
        """`value` in this parameter's type, or an `InputError`."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(self.default, bool):
            return check_flag(self.name, value)
        if isinstance(self.default, str):
            known = self.words or [str(choice) for choice in self.choices or ()]
            if not isinstance(value, str) or (known and value not in known):
                raise unknown_name(self.name, value, known)
            return value
        check = check_integer if self.integer else check_number
        return check(self.name, value, *self.limits)

    def at(self, fraction: float) -> Value:
        """The value a `fraction` of the way through the range. Integers get equal shares."""
        if self.choices is not None:
            return self.choices[min(int(fraction * len(self.choices)), len(self.choices) - 1)]
        if self.range is None:
            return self.default
        low, high = self.range
        if self.integer:
            return min(int(low) + int(fraction * (high - low + 1)), int(high))
        return float(min(low + fraction * (high - low), high))

    def fixed(self, value: object) -> "Parameter":
        return replace(self, default=self.check(value), range=None, choices=None, words=self._words)

    def over(self, low: object, high: object) -> "Parameter":
        if not self.numeric:
            raise InputError(f"{self.name} is not a number. Give it choices, not min and max.")
        ends = float(self.check(low)), float(self.check(high))
        if ends[0] > ends[1]:
            raise InputError(f"{self.name} has min {low} above max {high}. Swap them.")
        return replace(self, range=ends, choices=None)

    def among(self, choices: Sequence[object]) -> "Parameter":
        if not choices:
            raise InputError(f"{self.name} has no choices. Give at least one.")
        checked = tuple(self.check(choice) for choice in choices)
        return replace(self, range=None, choices=checked, words=self._words)

    @property
    def _words(self) -> tuple[str, ...]:
        return self.words or tuple(c for c in self.choices or () if isinstance(c, str))


def complete(parameters: Sequence[Parameter], given: Mapping[str, object]) -> dict[str, Value]:
    """A checked value for every parameter: the given one, else the default."""
    by_name = {parameter.name: parameter for parameter in parameters}
    for name in given:
        if name not in by_name:
            raise unknown_name("parameter", name, by_name)
    return {name: p.check(given.get(name, p.default)) for name, p in by_name.items()}

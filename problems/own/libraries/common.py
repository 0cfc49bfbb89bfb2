"""What the libraries' adapters share."""

import re
import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from moeadiag.core.errors import InputError, unknown_name
from moeadiag.problems.interface.records import Variable

EQUALITY_TOLERANCE = 1e-4
"""An equality h = 0 becomes the constraint |h| - tolerance <= 0. This is pymoo's own tolerance."""


class Held:
    """A library's object whose own state has accidents in it, such as a random id or a last result.

    A study fingerprints `essence` in its place, as it does a decorator's wrapped function.
    """

    def __init__(self, value: Any, essence: object) -> None:
        self.value, self.__wrapped__ = value, essence


def is_instance(candidate: object, module: str, name: str) -> bool:
    """Without importing `module`: nothing can come from a library that has not been imported."""
    kind = getattr(sys.modules.get(module), name, None)
    return isinstance(kind, type) and isinstance(candidate, kind)


def bounded_variables(name: str, lower: Any, upper: Any, integer: list[bool]) -> list[Variable]:
    if np.shape(lower) != (len(integer),) or np.shape(upper) != (len(integer),):
        raise InputError(f"{name} needs a lower and an upper bound for each of its variables.")
    return [
        Variable(f"x{i}", float(lower[i]), float(upper[i]), integer=whole)
        for i, whole in enumerate(integer)
    ]


def distinct(names: list[str], taken: Collection[str] = ()) -> list[str]:
    """The names, with a number after each that repeats or is `taken`."""
    used, found = set(taken), []
    for name in names:
        candidate, number = name, 1
        while candidate in used:
            number += 1
            candidate = f"{name}_{number}"
        used.add(candidate)
        found.append(candidate)
    return found


def construct(
    label: str, kind: Callable[..., Any], options: Mapping[str, Any], known: Collection[str]
) -> Any:
    for key in options:
        if key not in known:
            raise InputError(f"{label}: {unknown_name('option', key, known)}")
    try:
        return kind(**options)
    except Exception as error:
        # pygmo puts its C++ source location first, and for a wrong type, every overload after.
        cause = str(error).rpartition("what: ")[2].strip().partition("\n")[0]
        cause = re.sub(r" The following argument types.*", "", cause) or type(error).__name__
        raise InputError(
            f"{label} cannot be built with options {dict(options)}: {cause}"
        ) from error


def unknown_problem(
    library: str, name: str, known: Collection[str], examples: str = "zdt1, dtlz2, wfg4 or osy"
) -> InputError:
    error = unknown_name(f"{library} problem", name, known)
    if len(str(error)) > 200:
        return InputError(f"unknown {library} problem {name!r}. Try {examples}.")
    return error

"""Reads the ways in which Python code or a study file can describe variables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from moeadiag.core.errors import InputError, check_integer, unknown_name
from moeadiag.problems.interface.records import MAX_VARIABLES, Variable

_KEYS = ("choices", "range", "integer", "count", "unit", "name")


def as_variables(bounds: Any) -> list[Variable]:
    """From a list of entries, or a mapping from names to entries.

    An entry is a `Variable`, a (lower, upper) pair, a list of words, or a table of `_KEYS`.
    """
    if isinstance(bounds, str) or not hasattr(bounds, "__len__"):
        raise InputError(f"bounds must be a list of (lower, upper) pairs, not {bounds!r}.")
    variables: list[Variable] = []
    if isinstance(bounds, Mapping):
        for name, entry in bounds.items():
            variables += _described(name, entry)
        return variables
    for entry in bounds:
        nameless = isinstance(entry, Mapping) and "name" not in entry
        for each in _described(f"x{len(variables)}", entry):
            variables.append(replace(each, name=f"x{len(variables)}") if nameless else each)
    return variables


def _described(name: str, entry: Any) -> Iterator[Variable]:
    listed = isinstance(entry, Sequence | np.ndarray) and not isinstance(entry, str)
    if isinstance(entry, Variable):
        yield entry
    elif isinstance(entry, Mapping):
        yield from _from_table(entry.get("name", name), entry)
    elif listed and len(entry) and all(_is_word(each) for each in entry):
        yield Variable.choice(name, entry)
    elif listed and len(entry) == 2:
        yield Variable(name, entry[0], entry[1])
    else:
        raise InputError(
            f"the bounds of {name!r} must be (lower, upper), not {entry!r}. "
            "For a list of allowed values, write { choices = [...] }."
        )


def _is_word(value: Any) -> bool:
    """Not so a number in quotes: ["0", "10"] is more likely a range than two choices."""
    if not isinstance(value, str):
        return False
    try:
        float(value)
    except ValueError:
        return True
    return False


def _from_table(name: str, table: Mapping[str, Any]) -> list[Variable]:
    for key in table:
        if key not in _KEYS:
            raise unknown_name(f"key of variable {name!r}", key, _KEYS)
    unit, integer, ends = table.get("unit", ""), table.get("integer", False), table.get("range")
    if ("choices" in table) == ("range" in table):
        raise InputError(f"variable {name!r} needs either choices = [...] or range = [low, high].")
    if not isinstance(unit, str):
        raise InputError(f"the unit of {name!r} must be text, not {unit!r}.")
    if not isinstance(integer, bool) or (integer and "choices" in table):
        raise InputError(f"integer, of {name!r}, must be true or false, and goes with a range.")
    if "choices" in table:
        variable = Variable.choice(name, table["choices"], unit)
    elif isinstance(ends, list | tuple | np.ndarray) and len(ends) == 2:
        variable = Variable(name, ends[0], ends[1], unit, integer)
    else:
        raise InputError(f"the range of {name!r} must be [lower, upper], not {ends!r}.")
    if "count" not in table:
        return [variable]
    count = check_integer(f"the count of {name!r}", table["count"], 1, MAX_VARIABLES)
    return [replace(variable, name=f"{name}{number}") for number in range(1, count + 1)]

"""Reads the description that a user gives of a function, and the answers that it returns."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.records import Objective

Failed = Callable[[int, Exception], None]
Rows = Iterable[tuple[int, Floats]]
"""Numbered decision vectors. Each is answered before the next is taken."""
Shape = tuple[str, Sequence[Objective], Sequence[str]]
"""A model's name, objectives and constraints."""


def each_row(
    call: Callable[[Floats], Any],
    shape: Shape,
    rows: Rows,
    objectives: Floats,
    constraints: Floats,
    failed: Failed | None = None,
) -> None:
    """Fill in the answers. Given `failed`, a row that raises goes there, and is NaN."""
    constrained = bool(shape[2])
    for row, x in rows:
        try:
            returned = call(x)
            if not constrained:
                stored = _store_plain(returned, objectives, row)
            else:
                stored = (
                    type(returned) is tuple
                    and len(returned) == 2
                    and _store_plain(returned[0], objectives, row)
                    and _store_plain(returned[1], constraints, row)
                )
            if not stored:
                objectives[row], constraints[row] = _read(returned, *shape)
        except Exception as error:
            if failed is None:
                raise
            objectives[row], constraints[row] = np.nan, 0
            failed(row, error)


def _read(
    returned: Any, model: str, objectives: Sequence[Objective], constraints: Sequence[str]
) -> tuple[Any, Any]:
    if isinstance(returned, float) and not math.isfinite(returned):  # "this point failed"
        return returned, returned
    values, limits = split_answer(returned, model, objectives, constraints)
    return (
        answer_row(model, "objectives", values, len(objectives)),
        answer_row(model, "constraints", limits, len(constraints)) if constraints else 0,
    )


def split_answer(
    returned: Any, model: str, objectives: Sequence[Objective], constraints: Sequence[str]
) -> tuple[Any, Any]:
    if returned is None:
        raise InputError(f"{model} returned None. It must return its objectives.")
    if not constraints:
        return _by_name(returned, objectives), None
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise InputError(f"{model} has constraints, so it must return (objectives, constraints).")
    return _by_name(returned[0], objectives), _by_name(returned[1], constraints)


def _store_plain(values: Any, table: Floats, row: int) -> bool:
    """The quick way for the usual answer, a sequence of numbers. False if it is anything else."""
    kind = type(values)
    if kind is tuple or kind is list or (kind is np.ndarray and values.ndim == 1):
        try:
            if len(values) == table.shape[1]:
                table[row] = values
                return True
        except (TypeError, ValueError):
            pass
    return False


def answer_row(model: str, kind: str, values: Any, count: int) -> Floats:
    try:
        row = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{model} must return its {kind} as {count} numbers, not {values!r:.80}."
        ) from error
    if row.shape != (count,):
        raise InputError(
            f"{model} returned {kind} of shape {row.shape} where {(count,)} was expected: "
            "one value for each name."
        )
    return row


def as_objectives(objectives: Any) -> list[Objective]:
    """Objectives from records, names to minimise, or a mapping from names to senses."""
    if isinstance(objectives, Mapping):
        return [Objective(name, sense) for name, sense in objectives.items()]
    if isinstance(objectives, str) or not isinstance(objectives, Sequence):
        raise InputError(
            f"objectives must be like {{'cost': 'min', 'yield': 'max'}}, not {objectives!r}."
        )
    return [entry if isinstance(entry, Objective) else Objective(entry) for entry in objectives]


def as_constraints(constraints: Any) -> list[str]:
    """The names of the constraints."""
    if isinstance(constraints, str) or not isinstance(constraints, Sequence):
        raise InputError(f"constraints must be a list of names, not {constraints!r}.")
    return list(constraints)


def _by_name(values: Any, wanted: Sequence[Objective] | Sequence[str]) -> Any:
    """A dict, Series or DataFrame that has the declared names is put in their order."""
    if not hasattr(values, "keys"):
        return values
    names = [each if isinstance(each, str) else each.name for each in wanted]
    return np.transpose([values[n] for n in names]) if set(names) <= set(values.keys()) else values


def takes_rng(function: Callable[..., Any]) -> bool:
    try:
        return "rng" in inspect.signature(function).parameters
    except (TypeError, ValueError):  # some compiled functions have no signature
        return False


def check_keywords(
    function: Callable[..., Any], model: str, variables: Sequence[str], others: Sequence[str]
) -> None:
    """Refuse now what would fail at every evaluation."""
    for name in set(variables) & set(others):
        raise InputError(f"{model} gets {name!r} as a keyword already. Rename the variable.")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(**dict.fromkeys([*variables, *others]))
    except TypeError as error:
        raise InputError(
            f"with named=True, {model}{signature} must take each variable as a keyword "
            f"({', '.join(variables):.200}): {error}."
        ) from None


def required_arguments(function: Any) -> list[str]:
    try:
        arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    variadic = inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL
    return [p.name for p in arguments if p.default is p.empty and p.kind not in variadic]

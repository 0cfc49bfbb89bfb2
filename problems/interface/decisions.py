"""Between decision rows, which are floats, and the values that people and models see.

A row holds every number as itself. Only a word is held as its position among its choices.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.records import Choice, Variable

if TYPE_CHECKING:
    import pandas as pd

_PRINTING_ERROR = 1e-6
"""A number read from a table is the choice from which it differs by at most this share."""


def shown_columns(variables: Sequence[Variable], rows: ArrayLike) -> dict[str, NDArray[Any]]:
    """A column for each variable: integers as int, and choices as they were given."""
    held = np.asarray(rows, dtype=float).reshape(-1, len(variables))
    return {v.name: _shown(v, column) for v, column in zip(variables, held.T, strict=True)}


def shown_frame(variables: Sequence[Variable], rows: ArrayLike) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(shown_columns(variables, rows))


def shown_values(variables: Sequence[Variable], row: ArrayLike) -> dict[str, Choice]:
    """One design by name, in plain Python values."""
    held = np.asarray(row, dtype=float).tolist()
    return {v.name: _plain(v, value) for v, value in zip(variables, held, strict=True)}


def read_decisions(variables: Sequence[Variable], given: Any) -> Floats:
    """Decision rows from designs that someone wrote down. Refuses any value that is not allowed.

    `given` is a frame or mapping with the variables' names (and any others), a list of
    mappings, rows of cells in order, or decision rows. Cells may be text.
    """
    columns, positional = _columns(variables, given)
    rows = np.empty((len(columns[0]), len(variables)))
    for i, (variable, cells) in enumerate(zip(variables, columns, strict=True)):
        for row, cell in enumerate(cells):
            value = _held(variable, cell, positional)
            if value is None:
                raise InputError(
                    f"design {row + 1} has {variable.name} = {cell!r}, but it must be "
                    f"{variable.allowed}."
                )
            rows[row, i] = value
    return rows


def with_words_as_positions(variables: Sequence[Variable], given: Any) -> Any:
    """`given` as numbers in the order of `variables`. Numbers are not checked."""
    columns, positional = _columns(variables, given)
    return np.transpose(
        [
            read_decisions([v], {v.name: cells})[:, 0] if v.words and not positional else cells
            for v, cells in zip(variables, columns, strict=True)
        ]
    )


def nearest_choices(alike: Sequence[Variable], columns: Floats) -> Floats:
    """For variables with the same choices, as an integer is rounded.

    A number beyond the choices is a mistake, such as a position given for a size.
    """
    first = alike[0]
    nearest: Floats = first.levels[_positions(first, columns)]
    if (nearest == columns).all():
        return nearest
    margin = 0.5 if first.words else _PRINTING_ERROR * max(-first.lower, first.upper)
    inside = (first.lower - margin <= columns) & (columns <= first.upper + margin)
    for row, i in np.argwhere(~inside):
        raise InputError(f"{alike[i].name} must be {first.allowed}, not {columns[row, i]:g}.")
    return nearest


def _positions(variable: Variable, held: Floats) -> Ints:
    return variable.midpoints.searchsorted(held)


def _shown(variable: Variable, column: Floats) -> NDArray[Any]:
    if not variable.discrete:
        return column.copy()
    if not (known := np.isfinite(column)).all():  # imported runs may lack decisions
        cells = column.astype(object if variable.words else float)
        cells[known] = _shown(variable, column[known])
        return cells
    if variable.choices:
        choices = np.array(variable.choices, dtype=object if variable.words else None)
        return choices[_positions(variable, column)]
    return np.rint(column).clip(variable.lower, variable.upper).astype(np.int64)


def _plain(variable: Variable, value: float) -> Choice:
    if variable.choices:
        return variable.choices[variable.position(value)]
    return (
        int(min(max(round(value), variable.lower), variable.upper)) if variable.integer else value
    )


def _columns(variables: Sequence[Variable], given: Any) -> tuple[list[list[Any]], bool]:
    """The cells of each variable, and whether they are decision rows: bare numbers alone."""
    names = [variable.name for variable in variables]
    if isinstance(given, list | tuple) and given and all(hasattr(row, "keys") for row in given):
        given = {
            name: [row[name] for row in given]
            for name in names
            if all(name in row for row in given)
        }
    if hasattr(given, "keys"):
        if missing := [name for name in names if name not in given]:
            raise InputError(f"the designs have no column for {', '.join(missing[:5])}.")
        columns = [np.array(given[name], dtype=object, ndmin=1).tolist() for name in names]
        if len({len(column) for column in columns}) > 1:
            raise InputError("the designs' columns differ in length.")
        return columns, False
    cells = np.array(given, dtype=object, ndmin=2)
    if cells.ndim != 2 or cells.shape[1] != len(names):
        raise InputError(f"designs must have the shape (n, {len(names)}), not {cells.shape}.")
    return cells.T.tolist(), not any(isinstance(cell, str) for cell in cells.flat)


def _held(variable: Variable, cell: Any, positional: bool) -> float | None:
    if variable.words and not positional:
        return _word_position(variable, cell)
    number = _number(cell)
    if number is None or not np.isfinite(number):
        return None
    if variable.choices:
        nearest = float(variable.levels[variable.position(number)])
        return nearest if abs(number - nearest) <= _PRINTING_ERROR * abs(nearest) else None
    allowed = variable.lower <= number <= variable.upper
    return number if allowed and (number.is_integer() or not variable.integer) else None


def _word_position(variable: Variable, cell: Any) -> float | None:
    if isinstance(cell, str) and cell in variable.choices:
        return variable.choices.index(cell)
    # A table reader strips cells, and takes a word such as "10" for a number.
    number = _number(cell)
    alike = [
        position
        for position, word in enumerate(variable.choices)
        if str(word).strip() == str(cell).strip()
        or (number is not None and _number(word) == number)
    ]
    return alike[0] if len(alike) == 1 else None


def _number(cell: Any) -> float | None:
    if isinstance(cell, str):
        cell = {"true": 1, "false": 0}.get(cell.strip().lower(), cell)
    with contextlib.suppress(TypeError, ValueError):
        return float(cell)
    return None

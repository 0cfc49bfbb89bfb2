"""Turns the rows of a result file into numbers, split into their three kinds of column."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.exchange.columns import Columns, Split
from moeadiag.exchange.entries import Entry, Rows
from moeadiag.exchange.header import Header
from moeadiag.exchange.result_file import NFE, RawEntry, fields_of

_BITS = re.compile(r"[01]{2,}")


def result_rows(path: Path, header: Header, raw: list[RawEntry], columns: Columns) -> list[Rows]:
    fields = [[fields_of(row) for _, row in entry.rows] for entry in raw]
    if not header.counts and _starts_with_count(raw, fields, columns):
        fields = [[row[1:] for row in rows] for rows in fields]
    splits: dict[int, Split] = {}
    for entry, rows in zip(raw, fields, strict=True):
        for (line, _), row in zip(entry.rows, rows, strict=True):
            if len(row) not in splits:
                try:
                    # Only a header can vouch for rows that leave out their variables.
                    if splits and not header.counts:
                        raise InputError(
                            f"{len(row)} value(s) where other rows have {next(iter(splits))}. "
                            "Mend or remove the row."
                        )
                    splits[len(row)] = columns.split(len(row), header.counts)
                except InputError as error:
                    raise InputError(f"{path}, row {line}: {error}") from None
    whole = splits[max(splits)] if splits else empty_split(header, columns)
    parts = []
    for entry, rows in zip(raw, fields, strict=True):
        lines = [line for line, _ in entry.rows]
        if len(splits) > 1:
            rows = [_filled(row, splits[len(row)], whole) for row in rows]
        cells = np.array(rows, dtype=object).reshape(len(rows), sum(whole))
        numbers = _floats(cells[:, whole.variables :], lines, path)
        objectives, constraints = np.hsplit(numbers, [whole.objectives])
        variables = _variables(cells[:, : whole.variables], header)
        parts.append(Rows(Entry(variables, objectives, constraints, entry.properties), lines))
    return parts


def empty_split(header: Header, columns: Columns) -> Split:
    """For a file without a single row."""
    return Split(0, header.counts[1] if header.counts else columns.objective_count or 1, 0)


def _starts_with_count(
    raw: Sequence[RawEntry], fields: Sequence[Sequence[list[str]]], columns: Columns
) -> bool:
    """Some of Borg's wrappers repeat the evaluation count at the start of each row."""
    counts = set()
    for entry, rows in zip(raw, fields, strict=True):
        for row in rows:
            if row[0].removesuffix(".0") != entry.properties.get(NFE):
                return False
            counts.add(entry.properties[NFE])
    if len(counts) != 1:
        return bool(counts)
    try:  # one count could be chance, unless the rows are too wide with it
        columns.split(len(next(filter(None, fields))[0]))
    except InputError:
        return True
    return False


def _filled(row: list[str], split: Split, whole: Split) -> list[str]:
    if split.constraints != whole.constraints:
        row = [*row, *["NaN"] * whole.constraints]
    return ["NaN"] * (whole.variables - split.variables) + row


def _floats(cells: NDArray[Any], lines: Sequence[int], path: Path) -> Floats:
    try:
        return cells.astype(float)
    except ValueError:
        for line, row in zip(lines, cells, strict=True):
            for cell in itertools.filterfalse(_is_float, row):
                raise InputError(
                    f"{path}, row {line}: {cell[:40]!r} is not a number. "
                    "Use decimal points, and spaces between values."
                ) from None
        raise


def _is_float(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _variables(cells: NDArray[Any], header: Header) -> NDArray[Any]:
    """Bit strings, permutations and serialised objects stay text."""
    values, all_numbers = cells.copy(), True
    for j in range(cells.shape[1] if len(cells) else 0):
        defined = header.definition("Variable", j)
        # 2.x writes every real with a point, so digits alone are bits.
        is_text = (
            not defined.is_numeric if defined else header.counts and _BITS.fullmatch(cells[0, j])
        )
        if is_text or not all(map(_is_float, cells[:, j])):
            all_numbers = False
        else:
            values[:, j] = cells[:, j].astype(float)
    return values.astype(float) if all_numbers else values

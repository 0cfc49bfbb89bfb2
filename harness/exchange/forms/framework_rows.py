"""Turns the rows of a result file into numbers, split into their three kinds of column."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.exchange.columns import Columns, Groups, Positions, Split
from moeadiag.exchange.entries import Entry, Rows
from moeadiag.exchange.header import Header
from moeadiag.exchange.result_file import NFE, RawEntry, fields_of

_BITS = re.compile(r"[01]{2,}")


def result_rows(
    path: Path, header: Header, raw: list[RawEntry], columns: Columns
) -> tuple[list[Rows], Groups]:
    """Also which columns are what."""
    fields = [[fields_of(row) for _, row in entry.rows] for entry in raw]
    width, places = max((len(row) for rows in fields for row in rows), default=0), None
    if isinstance(columns.objectives, Positions) and not (header.counts and columns.is_reference):
        places = _by_position(path, header, raw, fields, columns) if width else None
    if places:
        picked = [*itertools.chain(*places)]
        fields = [[[row[j] for j in picked] for row in rows] for rows in fields]
        split = Split(*map(len, places))
        columns, header = Columns(*split), replace(header, counts=None)
    elif not header.counts and _starts_with_count(raw, fields, columns):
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
    whole = splits[max(splits)] if splits else _empty_split(header, columns)
    parts = []
    for entry, rows in zip(raw, fields, strict=True):
        lines = [line for line, _ in entry.rows]
        if len(splits) > 1:
            rows = [_filled(row, splits[len(row)], whole) for row in rows]
        cells = np.array(rows, dtype=object).reshape(len(rows), sum(whole))
        numbers = floats(cells[:, whole.variables :], lines, path)
        objectives, constraints = np.hsplit(numbers, [whole.objectives])
        variables = variables_of(cells[:, : whole.variables], header)
        parts.append(Rows(Entry(variables, objectives, constraints, entry.properties), lines))
    ends = itertools.accumulate(whole, initial=max(width - sum(whole), 0))
    return parts, places or Groups(*itertools.starmap(range, itertools.pairwise(ends)))


def _by_position(
    path: Path,
    header: Header,
    raw: Sequence[RawEntry],
    fields: Sequence[Sequence[list[str]]],
    columns: Columns,
) -> Groups | None:
    """None where a 5.x header already says the same."""
    width = len(next(filter(None, fields))[0])
    lines = (line for entry in raw for line, _ in entry.rows)
    for line, row in zip(lines, itertools.chain(*fields), strict=True):
        if len(row) != width:
            raise InputError(
                f"{path}, row {line}: {len(row)} value(s) where other rows have {width}, "
                "so columns cannot be picked by position."
            )
    try:
        groups = columns.groups(range(width), width)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not (header.counts and header.definitions):
        return groups
    variables, objectives, _ = header.counts
    if list(groups.objectives) != list(range(variables, variables + objectives)):
        raise InputError(f"{path}: its header says which columns are what. Drop --objectives.")
    return None


def _empty_split(header: Header, columns: Columns) -> Split:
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


def floats(cells: NDArray[Any], lines: Sequence[int], path: Path) -> Floats:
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


def variables_of(cells: NDArray[Any], header: Header) -> NDArray[Any]:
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
        elif defined and defined.is_integer:
            values[:, j] = [*map(defined.integer, cells[:, j])]
        else:
            values[:, j] = cells[:, j].astype(float)
    return values.astype(float) if all_numbers else values

"""Reads anyone's file of points: result, runtime and set files, and tables as text or xlsx."""

import itertools
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from moeadiag.algorithms.dominance import pareto_indices
from moeadiag.exchange.columns import Columns, Part, Split, chosen, numbered
from moeadiag.exchange.header import Header
from moeadiag.exchange.numerals import numbers_with_specials
from moeadiag.exchange.result_file import NFE, RawEntry, fields_of, is_result_text, split_entries
from moeadiag.problems.arrays import Bools, Floats, Ints
from moeadiag.problems.errors import InputError
from moeadiag.problems.tables import Table, parse_table, read_bytes
from moeadiag.problems.tables.text import decode
from moeadiag.problems.tables.workbook import is_workbook

_COUNT_COLUMNS = ("evaluations", "NFE")
_BITS = re.compile(r"[01]{2,}")
# Squared distances overflow beyond this. Only a model's stand-in for infinity is so large.
_LARGEST = 1e150


class Entry(NamedTuple):
    """The feasible points of a snapshot or set."""

    variables: NDArray[Any]
    """Floats, NaN where unknown. Objects, if some variables are not numbers and stay text."""
    objectives: Floats
    """Minimised."""
    constraints: Floats
    """At most 0, or NaN where unknown."""
    properties: Mapping[str, str]

    def take(self, rows: Ints | Bools) -> "Entry":
        return Entry(
            self.variables[rows], self.objectives[rows], self.constraints[rows], self.properties
        )

    def number(self, key: str) -> float | None:
        try:
            value = float(self.properties[key])
        except (KeyError, ValueError):
            return None
        return value if math.isfinite(value) else None

    @property
    def evaluations(self) -> int | None:
        count = self.number(NFE)
        return None if count is None else int(count)


@dataclass(frozen=True)
class PointFile:
    path: Path
    header: Header
    entries: list[Entry]
    names: tuple[str, ...]
    """Of the objectives: f1, f2 and so on, unless `named`."""
    named: bool
    variable_names: tuple[str, ...]
    maximised: Bools
    """The objectives that were negated on reading."""
    states_senses: bool
    """False if its columns are bare, and so minimised only by convention."""


class _Rows(NamedTuple):
    """An entry as written, before signs, constraints and non-finite values are seen to."""

    entry: Entry
    lines: Sequence[int]


def read_points(path: Path, columns: Columns | None = None) -> PointFile:
    """Infeasible points are left out, as are, with a warning, rows that hold NaN or infinity."""
    columns, content = columns or Columns(), read_bytes(path)
    text = "" if is_workbook(content) else decode(content, path)
    table, header = None, Header()
    if is_result_text(text):
        header, raw = split_entries(text, path)
        parts = _result_rows(path, header, raw, columns)
    else:
        table = parse_table(content, path, columns.objective_names)
        parts, columns = _table_rows(table, columns)
    n_variables, n_objectives, _ = _widths(parts, header, columns)
    if columns.objective_count not in (None, n_objectives):
        raise InputError(
            f"{path} has {n_objectives} objectives where {columns.objective_count} were expected. "
            "Check --epsilons, and that all files are of one problem."
        )
    defined = [header.definition("Objective", j) for j in range(n_objectives)]
    stated_names = tuple(each.name for each in defined if each and each.name)
    names = columns.objective_names or (stated_names if len(stated_names) == n_objectives else ())
    labels = names or numbered("f", n_objectives)
    maximised = chosen("--maximize", columns.maximize, labels)
    natural = bool(table is not None and table.names and columns.known)
    if natural:
        maximised = np.array([objective.sense == "max" for objective in columns.known])
    elif all(defined):
        stated = np.array([bool(each and each.kind == "Maximize") for each in defined])
        if (maximised & ~stated).any():
            warnings.warn(f"{path} states its own senses, which win over --maximize.", stacklevel=2)
        maximised = stated
    variables = columns.variables if isinstance(columns.variables, tuple) else ()
    return PointFile(
        path,
        header,
        _usable(path, header, parts, maximised, columns),
        labels,
        bool(names),
        variables if len(variables) == n_variables else numbered("x", n_variables),
        maximised,
        natural or all(defined),
    )


def reference_points(file: PointFile) -> Floats:
    """The non-dominated points, minimised. As in the Framework, the last entry is the set."""
    if len(file.entries) > 1:
        warnings.warn(
            f"{file.path} has {len(file.entries)} snapshots, and the last is the reference set. "
            "To use them all, merge them first.",
            stacklevel=2,
        )
    if not file.entries or not len(points := file.entries[-1].objectives):
        raise InputError(f"{file.path} holds no feasible point. Give another reference set.")
    return points[pareto_indices(points)]


def widened(values: NDArray[Any], width: int) -> NDArray[Any]:
    """NaN stands in for columns that a row left out."""
    return values if values.shape[1] == width else np.full((len(values), width), np.nan)


def _widths(parts: Sequence[_Rows], header: Header, columns: Columns) -> Split:
    shapes = [[values.shape[1] for values in part.entry[:3]] for part in parts]  # type: ignore[attr-defined]
    if not shapes:
        return Split(0, header.counts[1] if header.counts else columns.objective_count or 1, 0)
    return Split(*map(max, zip(*shapes, strict=True)))


def _result_rows(path: Path, header: Header, raw: list[RawEntry], columns: Columns) -> list[_Rows]:
    fields = [[fields_of(row) for _, row in entry.rows] for entry in raw]
    if _starts_with_count(raw, fields):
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
    whole = splits[max(splits)] if splits else _widths([], header, columns)
    parts = []
    for entry, rows in zip(raw, fields, strict=True):
        lines = [line for line, _ in entry.rows]
        if len(splits) > 1:
            rows = [_filled(row, splits[len(row)], whole) for row in rows]
        cells = np.array(rows, dtype=object).reshape(len(rows), sum(whole))
        numbers = _floats(cells[:, whole.variables :], lines, path)
        objectives, constraints = np.hsplit(numbers, [whole.objectives])
        variables = _variables(cells[:, : whole.variables], header)
        parts.append(_Rows(Entry(variables, objectives, constraints, entry.properties), lines))
    return parts


def _starts_with_count(raw: Sequence[RawEntry], fields: Sequence[Sequence[list[str]]]) -> bool:
    """Some of Borg's wrappers repeat the evaluation count at the start of each row."""
    return any(fields) and all(
        row[0].removesuffix(".0") == entry.properties.get(NFE)
        for entry, rows in zip(raw, fields, strict=True)
        for row in rows
    )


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
        try:
            if is_text:
                raise ValueError
            values[:, j] = cells[:, j].astype(float)
        except ValueError:
            all_numbers = False
    return values.astype(float) if all_numbers else values


def _table_rows(table: Table, columns: Columns) -> tuple[list[_Rows], Columns]:
    """Also returns `columns`, with the names that the table gave."""
    names = table.names or ()
    wanted = columns.objective_names
    counter = next((n for n in _COUNT_COLUMNS if table.has(n) and n not in wanted), None)
    # pandas writes its index under an empty name.
    rest = [j for j in range(table.width) if not names or names[j] or j]
    rest = [j for j in rest if counter is None or j != table.position(counter)]
    if names and wanted:
        groups = [
            _named(table, "--variables", columns.variables, columns.known_variables),
            [table.position(name) for name in wanted],
            _named(table, "--constraints", columns.constraints, columns.known_constraints),
        ]
    else:
        try:
            split = columns.split(len(rest))
        except InputError as error:
            place = f", row {table.line(0)}" if len(table) else ""
            raise InputError(f"{table.path}{place}: {error}") from None
        ends = [0, *itertools.accumulate(split)]
        groups = [rest[start:end] for start, end in itertools.pairwise(ends)]
    if names:
        own = [tuple(names[j] or f"column {j + 1}" for j in group) for group in groups]
        columns = replace(columns, variables=own[0], objectives=wanted or own[1])
    variables, objectives, constraints = (numbers_with_specials(table, g) for g in groups)
    whole = Entry(variables, objectives, constraints, {})
    lines = np.array([table.line(row) for row in range(len(table))], dtype=np.int64)
    if counter is None or not len(table):
        return [_Rows(whole, lines.tolist())], columns
    counts = table.numbers(counter)
    parts = []
    for count in np.unique(counts):
        entry = whole.take(counts == count)._replace(properties={NFE: str(count)})
        parts.append(_Rows(entry, lines[counts == count].tolist()))
    return parts, columns


def _named(table: Table, flag: str, part: Part, known: tuple[str, ...]) -> list[int]:
    """The variables or constraints of a table whose objectives are found by name."""
    if isinstance(part, tuple):
        return [table.position(name) for name in part]
    if known and all(map(table.has, known)):
        return [table.position(name) for name in known]
    if part and flag == "--constraints":
        raise InputError(f"{table.path} is matched by name, so give {flag} as names too.")
    return []


def _usable(
    path: Path, header: Header, parts: Sequence[_Rows], maximised: Bools, columns: Columns
) -> list[Entry]:
    entries, unusable, negatives = [], [], False
    for entry, lines in parts:
        excess = entry.constraints.copy()
        for j, values in enumerate(entry.constraints.T):
            if defined := header.definition("Constraint", j):
                try:
                    excess[:, j] = defined.excess(values)
                except InputError as error:
                    raise InputError(f"{path}: {error}") from None
            elif columns.feasible != "nonpositive":
                excess[:, j] = np.abs(values)
                negatives |= columns.feasible is None and bool((values < 0).any())
        usable = (np.abs(entry.objectives) < _LARGEST).all(axis=1)
        if not header.counts:  # under a header, NaN stands for constraints that a row left out
            usable &= ~np.isnan(excess).any(axis=1)
        unusable += [lines[row] for row in np.flatnonzero(~usable)]
        objectives = np.where(maximised, -entry.objectives, entry.objectives)
        converted = entry._replace(objectives=objectives, constraints=excess)
        entries.append(converted.take(usable & ~(excess > 0).any(axis=1)))
    if unusable:
        warnings.warn(
            f"{path}: {len(unusable):,} row(s) with NaN or infinity are left out, "
            f"first row {min(unusable)}.",
            stacklevel=3,
        )
    if negatives:
        warnings.warn(
            f"{path}: negative constraint values count as violations, as in Borg. "
            "If they mean that a constraint holds, give --feasible nonpositive.",
            stacklevel=3,
        )
    return entries

"""Finds the variables, objectives and constraints of a table, by name where it has names."""

import itertools
from dataclasses import replace

import numpy as np

from moeadiag.core.errors import InputError
from moeadiag.core.tables import Table
from moeadiag.exchange.columns import Columns, Part
from moeadiag.exchange.entries import Entry, Rows
from moeadiag.exchange.numerals import numbers_with_specials
from moeadiag.exchange.result_file import NFE

_COUNT_COLUMNS = ("evaluations", "NFE")


def table_rows(table: Table, columns: Columns) -> tuple[list[Rows], Columns]:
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
        return [Rows(whole, lines.tolist())], columns
    counts = table.numbers(counter)
    parts = []
    for count in np.unique(counts):
        entry = whole.take(counts == count)._replace(properties={NFE: str(count)})
        parts.append(Rows(entry, lines[counts == count].tolist()))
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

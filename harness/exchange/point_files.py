"""Reads anyone's file of points: result, runtime and set files, and tables as text or xlsx."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from moeadiag.algorithms.dominance import pareto_indices
from moeadiag.core.arrays import Bools, Floats
from moeadiag.core.errors import InputError
from moeadiag.core.tables import parse_table, read_bytes
from moeadiag.core.tables.text import decode
from moeadiag.core.tables.workbook import is_workbook
from moeadiag.exchange.columns import Columns, chosen, numbered
from moeadiag.exchange.entries import Entry, Rows
from moeadiag.exchange.header import Header
from moeadiag.exchange.result_file import is_result_text, split_entries
from moeadiag.exchange.result_rows import empty_split, result_rows
from moeadiag.exchange.table_rows import table_rows

# Squared distances overflow beyond this. Only a model's stand-in for infinity is so large.
_LARGEST = 1e150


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


def read_points(path: Path, columns: Columns | None = None) -> PointFile:
    """Infeasible points are left out, as are, with a warning, rows that hold NaN or infinity."""
    columns, content = columns or Columns(), read_bytes(path)
    text = "" if is_workbook(content) else decode(content, path)
    table, header = None, Header()
    if is_result_text(text):
        header, raw = split_entries(text, path)
        parts = result_rows(path, header, raw, columns)
    else:
        table = parse_table(content, path, columns.objective_names)
        parts, columns = table_rows(table, columns)
    n_variables, n_objectives, _ = parts[0].entry.split if parts else empty_split(header, columns)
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
        columns = replace(columns, feasible=columns.feasible or "nonpositive")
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


def _usable(
    path: Path, header: Header, parts: Sequence[Rows], maximised: Bools, columns: Columns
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
        unusable += [lines[row] for row in np.flatnonzero(~usable).tolist()]
        objectives = np.where(maximised, -entry.objectives, entry.objectives)
        converted = entry._replace(objectives=objectives, constraints=excess)
        entries.append(converted.take(np.flatnonzero(usable & ~(excess > 0).any(axis=1))))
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

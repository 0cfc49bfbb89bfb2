"""A table under a row of names: a front, a run's snapshots or log, or many runs in one."""

import re
import warnings

import numpy as np

from moeadiag.core.tables import Table, name_key
from moeadiag.exchange.columns import Columns, Groups, listed
from moeadiag.exchange.forms.named_columns import column_groups, matching, names_of
from moeadiag.exchange.forms.named_runs import bookkeeping, divided, doubt_of_unused
from moeadiag.exchange.forms.tabular import all_rows
from moeadiag.exchange.layout import Layout
from moeadiag.exchange.numerals import numbers_with_specials

FORM = "a table"
_SUMMARY = re.compile(r"(?:(?:grand)?totals?|sum|(?P<mean>mean|average|avg)):?")
_MOST_SUMMARIES = 3
_FEASIBLE = re.compile(r"(?:is)?feasible|feas")


def read(table: Table, columns: Columns) -> Layout:
    books = bookkeeping(table, columns)
    groups, assumed = column_groups(table, columns, books.positions)
    books = books.without([*groups.objectives, *groups.constraints])
    used = {*books.positions, *(j for group in groups for j in group)}
    unused = [j for j, name in enumerate(table.names or ()) if name and j not in used]
    table = _without_summaries(table, groups)
    snapshots, runs, remarks, doubt = divided(table, all_rows(table, groups), books, columns)
    if unused:
        remarks.append(f"passed over {listed([(table.names or ())[j] for j in unused])}")
        _warn_of_infeasible(table, unused)
    if len(runs) == len({run.name.algorithm for run in runs}):  # no column has parted seeds
        doubt = doubt or doubt_of_unused(table, unused, books, columns)
    return Layout(
        FORM,
        snapshots,
        runs,
        names=names_of(table, groups),
        assumed=assumed,
        natural=True,
        remarks=tuple(remarks),
        doubt=doubt,
    )


def _warn_of_infeasible(table: Table, unused: list[int]) -> None:
    for j in matching(table, _FEASIBLE):
        if j in unused and not {"false", "no", "0"}.isdisjoint(map(str.lower, table.texts(j))):
            warnings.warn(
                f"{table.path}: the column {(table.names or ())[j]!r} is passed over, so the rows "
                "that it marks as infeasible count too. Remove them.",
                stacklevel=3,
            )


def _without_summaries(table: Table, groups: Groups) -> Table:
    """A spreadsheet's last rows may hold the total or the mean of the others, and be no points."""
    labels = sorted({*range(table.width)} - {*groups.objectives, *groups.constraints})
    for _ in range(_MOST_SUMMARIES):
        if len(table) < 2 or not (label := _summary_label(table, labels, groups)):
            break
        warnings.warn(
            f"{table.path}, row {table.line(-1)}: {label!r} is a summary, and is left out.",
            stacklevel=3,
        )
        table = table.take(range(len(table) - 1))
    return table


def _summary_label(table: Table, labels: list[int], groups: Groups) -> str | None:
    last = table.take([len(table) - 1])
    for j in labels:
        (label,) = last.texts(j)
        if not (match := _SUMMARY.fullmatch(name_key(label))) or table.texts(j).count(label) > 1:
            continue
        if not match["mean"]:
            return label
        # A design may be called Average too, so the numbers must bear it out.
        points = [n for n, text in enumerate(table.texts(j)) if not _SUMMARY.match(name_key(text))]
        values = numbers_with_specials(table, groups.objectives, allow_blank=True)
        if points and np.allclose(values[-1], values[points].mean(axis=0), rtol=0.01, atol=0):
            return label
    return None

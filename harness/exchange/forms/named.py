"""A table under a row of names: a front, a run's snapshots or log, or many runs in one."""

from collections.abc import Sequence

from moeadiag.core.tables import Table
from moeadiag.exchange.columns import Columns, Groups, listed
from moeadiag.exchange.forms.named_columns import column_groups, names_of
from moeadiag.exchange.forms.named_runs import bookkeeping, divided
from moeadiag.exchange.forms.tabular import all_rows
from moeadiag.exchange.layout import Layout

FORM = "a table"


def read(table: Table, columns: Columns) -> Layout:
    books = bookkeeping(table, columns)
    groups, assumed = column_groups(table, columns, books.positions)
    books = books.without([*groups.objectives, *groups.constraints])
    snapshots, runs, remarks, doubt = divided(table, all_rows(table, groups), books, columns)
    return Layout(
        FORM,
        snapshots,
        runs,
        names=names_of(table, groups),
        assumed=assumed,
        natural=True,
        remarks=(*remarks, *_passed_over(table, groups, books.positions)),
        doubt=doubt,
    )


def _passed_over(table: Table, groups: Groups, others: Sequence[int]) -> list[str]:
    used = {*others, *(j for group in groups for j in group)}
    names = [name for j, name in enumerate(table.names or ()) if name and j not in used]
    return [f"passed over {listed(names)}"] if names else []

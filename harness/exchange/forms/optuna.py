"""Optuna's `study.trials_dataframe()`, saved as a table. It does not hold the directions."""

import re
from dataclasses import replace

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.tables import Table
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.entries import Rows
from moeadiag.exchange.forms import named
from moeadiag.exchange.layout import Layout
from moeadiag.problems.interface.records import numbered

_UNFINISHED = re.compile("FAIL|PRUNED|RUNNING|WAITING", re.I)
_CONSTRAINTS = "system_attrs_constraints"


def read(table: Table, columns: Columns) -> Layout | None:
    names = table.names or ()
    values = tuple(name for name in names if re.fullmatch(r"values_.+|value(?:_.+)?", name, re.I))
    has_parameters = any(name.lower().startswith("params_") for name in names)
    if not values or not (has_parameters or all(map(table.has, ("number", "state")))):
        return None
    if columns.variables is None:
        columns = replace(columns, variables=_parameters(table, columns))
    if isinstance(columns.objectives, int | None):
        columns = replace(columns, objectives=_objectives(table, values, columns.objective_names))
    layout = named.read(table, columns)
    row_at = {table.line(row): row for row in range(len(table))}
    # A pruned trial can hold the value that it had reached.
    states = table.texts("state") if table.has("state") else [""] * len(table)
    complete = np.array([not _UNFINISHED.search(state) for state in states], bool)
    held = _constraints(table) if columns.constraints is None else np.empty((len(table), 0))

    def judged(part: Rows) -> Rows:
        entry, rows = part.entry, [row_at[line] for line in part.lines]
        objectives = np.where(complete[rows, None], entry.objectives, np.nan)
        constraints = held[rows] if held.shape[1] else entry.constraints
        return Rows(entry._replace(objectives=objectives, constraints=constraints), part.lines)

    constraint_names = numbered("g", held.shape[1]) or layout.names.constraints
    return replace(
        layout,
        form="Optuna's trials",
        snapshots=[*map(judged, layout.snapshots)],
        names=layout.names._replace(constraints=constraint_names),
        feasible="nonpositive",
        remarks=(*layout.remarks, "the table holds no directions, so give --maximize where needed"),
    )


def _parameters(table: Table, columns: Columns) -> tuple[str, ...]:
    """Optuna sorts them by name, so a problem's variables must be found by theirs."""
    if not (columns.known and columns.known_variables):
        return tuple(name for name in table.names or () if name.lower().startswith("params_"))
    own = tuple(f"params_{name.removeprefix('params_')}" for name in columns.known_variables)
    return own if all(map(table.has, own)) else ()


def _objectives(table: Table, values: tuple[str, ...], wanted: tuple[str, ...]) -> tuple[str, ...]:
    """Those that a problem or a reference names. Values that are only numbered go in order."""
    own = tuple(name if table.has(name) else f"values_{name}" for name in wanted)
    is_numbered = all(re.fullmatch(r"values_\d+|value", name, re.I) for name in values)
    return values if not wanted or (is_numbered and not all(map(table.has, own))) else own


def _constraints(table: Table) -> Floats:
    """A sampler keeps them as a list in one column, and `Trial.set_constraint` in one each."""
    own = [name for name in table.names or () if name.startswith(_CONSTRAINTS)]
    found = []
    for row, cells in enumerate(zip(*map(table.texts, own), strict=True)):
        texts = re.sub(r"np\.\w+|[][(),]|None", " ", " ".join(cells)).split()
        try:
            found.append([float(text) for text in texts])
        except ValueError:
            raise table.error(row, "these are not numbers.", own[0]) from None
    width = max(map(len, found), default=0)
    filled = [values if len(values) == width else [np.nan] * width for values in found]
    return np.array(filled, float).reshape(len(table), width)

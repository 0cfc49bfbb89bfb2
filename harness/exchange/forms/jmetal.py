"""One run of a jMetal experiment: its objectives in FUN, and the same rows' variables in VAR."""

import warnings
from dataclasses import replace

import numpy as np

from moeadiag.exchange.columns import Columns
from moeadiag.exchange.entries import Rows, no_entry
from moeadiag.exchange.forms.choice import lay_out
from moeadiag.exchange.forms.framework_rows import variables_of
from moeadiag.exchange.header import Header
from moeadiag.exchange.layout import Layout, Run
from moeadiag.exchange.result_file import fields_of
from moeadiag.exchange.sources import Source

_FORM = "a jMetal experiment"


def read(objectives: Source, variables: Source | None = None, *, columns: Columns) -> Layout:
    if not objectives.content.strip():  # a run that found nothing still counts
        return Layout(_FORM, [Rows(no_entry(columns.objective_count or 1), [])], [Run(1)])
    layout = lay_out(objectives, replace(columns, parts="one"))
    layout = replace(layout, form=_FORM, assumed=False)
    if variables is None or len(layout.snapshots) != 1:
        return layout
    ((entry, lines),) = layout.snapshots
    rows = [fields_of(line.strip()) for line in variables.text.split("\n") if line.strip()]
    if len(rows) != len(lines) or len(set(map(len, rows))) != 1:
        message = f"{variables.path} does not match its FUN file row for row, and is left out."
        warnings.warn(message, stacklevel=2)
        return layout
    entry = entry._replace(variables=variables_of(np.array(rows, object), Header()))
    return replace(
        layout,
        snapshots=[Rows(entry, lines)],
        remarks=(*layout.remarks, "variables from VAR files"),
    )

"""The default runtime file of Borg's Python wrapper: CSV, with a `//` line above each snapshot."""

import bisect
import re
import warnings
from dataclasses import replace

from moeadiag.core.errors import InputError
from moeadiag.core.tables import name_key, parse_table
from moeadiag.exchange.columns import Columns, Positions
from moeadiag.exchange.entries import Rows, evaluations_of
from moeadiag.exchange.forms import named_columns
from moeadiag.exchange.forms.named_columns import column_groups, matching, names_of
from moeadiag.exchange.forms.tabular import all_rows, some_rows
from moeadiag.exchange.layout import Layout, numbered_runs, restarts, stretches
from moeadiag.exchange.sources import Source

_KEYS = re.compile(r'(?:\s*#.*\n)*\s*"?//\s*NFE"? *([,;\t])', re.IGNORECASE)


def read(source: Source, columns: Columns) -> Layout | None:
    if not (keys := _KEYS.match(source.text)):
        return None
    # A spreadsheet may have saved it again, with quotes or another separator.
    mark, lines = keys[1], source.text.replace('"', "").split("\n")
    key_line = next(line for line in lines if line.lstrip().startswith("//"))
    # A killed run ends within a line. One cut in its last number cannot be told from a whole one.
    last_line = "" if "#" in lines[-1] else lines[-1].strip()
    is_short = len(_cells(last_line, mark)) < len(_cells(_column_header(lines), mark))
    if is_cut := bool(last_line) and (is_short or last_line.startswith("/")):
        lines.pop()
    properties = {
        number: dict(zip(map(name_key, _cells(key_line, mark)), _cells(line, mark), strict=False))
        for number, line in enumerate(lines, start=1)
        if line.lstrip().startswith("//") and not _KEYS.match(line)
    }
    body = "\n".join("" if line.lstrip().startswith("//") else line for line in lines)
    table = parse_table(body.encode(), source.path, ["NFE"])
    if not (names := table.names):
        raise InputError(
            f"{source.path} lacks the row NFE,dv0,… that Borg's wrapper writes second."
        )
    if not isinstance(columns.objectives, tuple) and not all(
        map(table.has, columns.objective_names)
    ):
        # Its names are always obj0 and so on, so a problem's or a reference's go by position.
        columns = replace(
            columns, objectives=columns.objectives or len(columns.known), known=(), labels=()
        )
    if columns.objective_names or isinstance(columns.objectives, Positions):
        own = [
            tuple(names[j] for j in matching(table, kind))
            for kind in (named_columns.VARIABLE, named_columns.CONSTRAINT)
        ]
        columns = replace(columns, known_variables=own[0], known_constraints=own[1])
    # Borg's own convention, which spares the question that other tables raise.
    groups, assumed = column_groups(table, replace(columns, feasible="zero"), [0])
    whole = all_rows(table, groups)
    ends = [*(bisect.bisect(whole.lines, number) for number in properties), len(table)]
    snapshots = []
    for start, end, stated in zip(ends, ends[1:], properties.values(), strict=False):
        entry, own_lines = some_rows(whole, range(start, end))
        snapshots.append(Rows(entry._replace(properties=stated), own_lines))
    if snapshots:
        last = snapshots[-1]
        size = last.entry.number("archivesize")
        if is_cut if size is None else len(last.lines) < size:
            snapshots.pop()
            is_cut = True
    if is_cut:
        warnings.warn(f"{source.path}: the last snapshot is truncated, and dropped.", stacklevel=2)
    counts = [evaluations_of(each.entry.properties) or 0 for each in snapshots]
    runs = stretches(restarts(counts, columns.parts) or [], len(snapshots))
    return Layout(
        "Borg's Python wrapper",
        snapshots,
        numbered_runs([*map(len, runs)]),
        names=names_of(table, groups),
        assumed=assumed,
    )


def _cells(line: str, mark: str) -> list[str]:
    return [cell.strip() for cell in line.strip().removeprefix("//").rstrip(mark).split(mark)]


def _column_header(lines: list[str]) -> str:
    return next((line for line in lines if line.strip()[:1].isalpha()), "")

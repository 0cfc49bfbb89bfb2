"""Rows of numbers without names: one set or, as moocore and eaf write them, a set a paragraph."""

import re
import warnings

from moeadiag.core.tables import Table
from moeadiag.exchange.columns import Columns
from moeadiag.exchange.forms.tabular import all_rows, bare_groups, some_rows
from moeadiag.exchange.layout import Layout, Run, numbered_runs, stretches

_OF_A_RUN = re.compile(r"(?:run|seed|set|instance|trial|rep\w*)[\W_]*\d", re.I)
_OF_A_SNAPSHOT = re.compile(r"\b(?:gen\w*|iter\w*|nfe|eval\w*|snapshot)[\W_]*\d", re.I)
_ROWS_TO_TELL = 4
_CHOICE = "give --parts runs, --parts snapshots or --parts one"


def read(table: Table, text: str, columns: Columns) -> Layout:
    groups = bare_groups(table, range(table.width), columns)
    whole = all_rows(table, groups)
    _check_first_row(table, text)
    gaps = _gaps(table, text)
    heading = _heading(table, text) if gaps else ""
    breaks = {
        row: lines
        for row, lines in gaps.items()
        if columns.parts or not all(lines) or heading in lines or any(map(_OF_A_RUN.search, lines))
    }
    doubt = ""
    if not columns.parts:
        if any(_OF_A_SNAPSHOT.search(line) for lines in gaps.values() for line in lines):
            doubt = f"its comments part it into what may be snapshots or runs: {_CHOICE}."
        elif breaks and len(breaks) == len(table) - 1:
            doubt = f"each row stands alone, and may be a run or a point of one set: {_CHOICE}."
        elif gaps and not breaks:
            message = f"{table.path}: comments between rows part nothing. If they do, {_CHOICE}."
            warnings.warn(message, stacklevel=2)
    blocks = stretches([] if columns.parts == "one" else list(breaks), len(table))
    as_runs = columns.parts != "snapshots" and len(blocks) > 1
    return Layout(
        "bare columns",
        [some_rows(whole, block) for block in blocks] if len(blocks) > 1 else [whole],
        numbered_runs([1] * len(blocks)) if as_runs else [Run(len(blocks))],
        places=groups,
        assumed=columns.says_nothing,
        remarks=("empty lines or comments part the runs (--parts one joins them)",) * as_runs,
        doubt=doubt,
    )


def _check_first_row(table: Table, text: str) -> None:
    """pandas names the columns of an array 0, 1 and so on, and writes every real with a point."""
    numbers = ",".join(map(str, range(table.width)))
    if len(table) >= _ROWS_TO_TELL and table.width > 1 and text.startswith(f"{numbers}\n"):
        below = (cell for j in range(table.width) for cell in table.texts(j)[1:])
        if not any(map(str.isdigit, below)):
            message = (
                f"{table.path}: row 1 is read as a point. If it is pandas's header, remove it."
            )
            warnings.warn(message, stacklevel=2)


def _heading(table: Table, text: str) -> str:
    """A comment right above the first row with a name for each column, as `savetxt` writes it."""
    first = table.line(0)
    above = ["", *text.split("\n", first)][first - 1].strip(' \t,;"') if text else ""
    return above if len(re.findall(r"[^\s,;#%]*\w[^\s,;]*", above)) == table.width else ""


def _gaps(table: Table, text: str) -> dict[int, list[str]]:
    """The lines that lie between each row and the one before, where there are any."""
    rows = [row for row in range(1, len(table)) if table.line(row) > table.line(row - 1) + 1]
    lines = text.split("\n") if rows else []
    return {
        row: [line.strip(' \t,;"') for line in lines[table.line(row - 1) : table.line(row) - 1]]
        or [""]  # an empty row of a workbook
        for row in rows
    }

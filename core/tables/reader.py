"""From a file to a table: split it, find its header, and square its rows."""

import itertools
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from moeadiag.core import collector
from moeadiag.core.errors import InputError
from moeadiag.core.tables.cells import Cell, Row, as_text
from moeadiag.core.tables.header import find_header, name_key
from moeadiag.core.tables.splitting import SPACES, split_text
from moeadiag.core.tables.table import Table
from moeadiag.core.tables.text import PathLike, decode, read_unpacked
from moeadiag.core.tables.workbook import is_workbook, split_workbook


def read_table(
    path: PathLike, *, expect: Sequence[str] = (), sheet: str | int | None = None
) -> Table:
    """A table from delimited or aligned text, or from an xlsx workbook.

    `expect` holds names that the header may have. They help to find it, and the sheet, but none
    is required. A header alone gives a table of no rows; a file with nothing in it is an error.
    """
    return parse_table(read_unpacked(path), Path(path), expect, sheet)


@collector.paused()  # rows hold no cycles, and searching a large file's takes half the time
def parse_table(
    content: bytes, path: Path, expect: Sequence[str] = (), sheet: str | int | None = None
) -> Table:
    """As `read_table`, for content that is already in memory."""
    if is_workbook(content):
        grid = split_workbook(content, path, expect, sheet)
    else:
        grid = split_text(decode(content, path), path, expect)
    if not grid.rows:
        raise InputError(f"{path} is empty: it has no rows of data.")
    header, rows = find_header(grid, expect)
    if header is None or grid.separator is not None:
        _check_widths(header, rows, path, grid.separator)
    if header is None:
        names = [""] * max(_extent(row.cells) for row in rows)
    else:
        names = _main_names([as_text(cell) for cell in header.cells[: _extent(header.cells)]])
    width = len(names)
    rows = [row for row in rows if row.cells[0] != "" or _extent(row.cells[:width])]
    columns = list(itertools.zip_longest(*(row.cells[:width] for row in rows), fillvalue=""))
    columns += [("",) * len(rows)] * (width - len(columns))
    used = [i for i in range(width) if names[i] or any(cell != "" for cell in columns[i])]
    return Table(
        path,
        None if header is None else tuple(names[i] for i in used),
        [columns[i] for i in used],
        [row.line for row in rows],
        grid.separator,
        [row.line for row in grid.rows if header and row.cells == header.cells][1:],
    )


def _extent(cells: Sequence[Cell]) -> int:
    """The number of cells up to the last filled one."""
    count = len(cells)
    while count and cells[count - 1] == "":
        count -= 1
    return count


def _check_widths(header: Row | None, rows: list[Row], path: Path, separator: str | None) -> None:
    """Refuse a row whose values may have slipped into other columns."""
    if header is None:
        width = room = Counter(_extent(row.cells) for row in rows).most_common(1)[0][0]
    else:
        width, room = _extent(header.cells), len(header.cells)
    for line, cells in rows:
        too_long = len(cells) > room and _extent(cells) > width
        # Spaces leave no trace of which value is the missing one.
        if too_long or (separator == SPACES and len(cells) < width):
            raise InputError(
                f"{path}, row {line}: {_extent(cells)} value(s) where "
                f"{'other rows have' if header is None else 'the header has'} {width}. "
                "Look for a missing value or a stray separator."
            )


def _main_names(names: list[str]) -> list[str]:
    """Leave out a side table: one that lies beyond an unnamed column and repeats a name."""
    keys = [name_key(name) for name in names]
    for gap, key in enumerate(keys):
        if not key and set(filter(None, keys[:gap])).intersection(keys[gap:]):
            return names[:gap]
    return names

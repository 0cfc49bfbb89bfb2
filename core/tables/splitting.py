"""Cuts text into rows and cells, finding the separator from the text itself."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from moeadiag.core.errors import InputError
from moeadiag.core.tables.cells import Cell, Grid, Row, as_text, quoted
from moeadiag.core.tables.header import count_named, is_value
from moeadiag.core.tables.numerals import is_number

SPACES = " "
_ONE_COLUMN = "\n"
# In order of precedence, where two explain the text equally well.
_SEPARATORS = ("\t", ";", "|", ",", SPACES, _ONE_COLUMN)
_SAMPLED_LINES = 60
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def split_text(text: str, path: Path, expect: Sequence[str]) -> Grid:
    lines = text.split("\n")
    declared = _DECLARATION.fullmatch(lines[0])
    if declared:
        lines[0] = ""
    comments = []
    above_rows = True
    for index, line in enumerate(lines):
        if _is_comment(line):
            if above_rows:
                comments.append((index + 1, line.strip().lstrip("#")))
            lines[index] = ""
        elif above_rows and line.strip():
            above_rows = False
    separator = declared[1] if declared else _find_separator(lines, path, expect)
    rows = list(_rows(lines, separator, path))
    if separator == SPACES:
        _rejoin_names(rows, lines)
    _name_row_names(rows, lines)
    return Grid(
        rows, [Row(number, _split(line, separator)) for number, line in comments], separator
    )


def _is_comment(line: str) -> bool:
    # A spreadsheet's error values, such as #N/A and #DIV/0!, are data.
    return line.lstrip().startswith("#") and not re.match(r"\s*#(?:N/A|[A-Z/0]+[!?])", line)


def _find_separator(lines: list[str], path: Path, expect: Sequence[str]) -> str:
    filled = [line for line in lines if line.strip()]
    sample = filled[:_SAMPLED_LINES] + filled[_SAMPLED_LINES:][-_SAMPLED_LINES:]
    separator = max(_SEPARATORS, key=lambda candidate: _merit(sample, candidate, expect))
    return _ONE_COLUMN if separator == "," and _is_one_column(sample, path, expect) else separator


def _merit(sample: list[str], separator: str, expect: Sequence[str]) -> tuple[int, int, int]:
    """Expected names found; digits that fall in numbers and dates; lines that it splits."""
    if separator not in (SPACES, _ONE_COLUMN) and not any(separator in line for line in sample):
        return (0, 0, -1)
    rows = [_split(line, separator) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 1
    if separator == SPACES and any(_has_loose_separator(row) for row in rows[-1:]):
        return (0, 0, -1)
    # Rows that are mostly words are left out, or the 1 of `Day 1` would vote for spaces.
    counted = (
        row for row in rows if separator != SPACES or 2 * sum(map(is_value, row)) >= len(row)
    )
    cells = (cell for row in counted for cell in row if is_value(cell))
    digits = sum(sum(map(str.isdigit, as_text(cell))) for cell in cells)
    named = max((count_named(row, expect) for row in rows), default=0)
    return (named, digits, sum(len(row) == width for row in rows) if width > 1 else 0)


def _has_loose_separator(cells: list[Cell]) -> bool:
    return any(cell in (",", ";", "|") for cell in cells)


def _is_one_column(sample: list[str], path: Path, expect: Sequence[str]) -> bool:
    """Whether lines such as `0,05` are single numbers and not pairs of whole ones."""
    top = sample[0].strip()
    is_headed = "," not in top and not is_number(top)
    body = [line.strip() for line in sample[is_headed:]]
    if not all(is_number(line) and line.count(",") <= 1 for line in body):
        return False
    if any(re.search(r",0\d", line) for line in body):  # no whole number is written 05
        return True
    if not is_headed:
        return False
    if count_named([top], expect) or any("," not in line for line in body):
        return True
    raise InputError(
        f"{path}: {body[0]!r} is ambiguous: it could be one number under the name {quoted(top)}, "
        "or two under a title. Use a decimal point, or name both columns."
    )


def _split(line: str, separator: str) -> list[Cell]:
    if separator == _ONE_COLUMN:
        return [line.strip().strip('"')]
    if separator == SPACES:
        if '"' in line:
            return [inside or bare for inside, bare in _WORD.findall(line)]
        return [*line.split()]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _rows(lines: list[str], separator: str, path: Path) -> Iterator[Row]:
    if separator in (SPACES, _ONE_COLUMN):
        for number, line in enumerate(lines, start=1):
            if any(cells := _split(line, separator)):
                yield Row(number, cells)
        return
    # One reader for all lines, because a quoted cell may hold a line break.
    source = (f"{line}\n" for line in [*lines, ""])
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for record in reader:
            if record and reader.line_num > len(lines):
                raise csv.Error
            if any(cells := [*map(str.strip, record)]):
                yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, row {start}: a quotation mark is never closed, or a cell is far too long."
        ) from None


def _name_row_names(rows: list[Row], lines: list[str]) -> None:
    """R's `write.table` starts each row with its quoted name, for which the header has no cell."""
    if len(rows) > 1 and len(rows[1].cells) == len(rows[0].cells) + 1:
        header, first = (lines[row.line - 1] for row in rows[:2])
        if header.startswith('"') and re.match(r'"\d+"[^"]*$', first):
            rows[0] = Row(rows[0].line, ["", *rows[0].cells])


def _rejoin_names(rows: list[Row], lines: list[str]) -> None:
    """In aligned text, a single space may lie within a name: `Mean power   Firm power`."""
    for position, row in enumerate(rows[: min(_SAMPLED_LINES, len(rows) - 1)]):
        width = len(rows[position + 1].cells)
        if len(row.cells) > width and not any(map(is_value, row.cells)):
            names = re.split(r"\s{2,}|\t", lines[row.line - 1].strip())
            if len(names) == width:
                rows[position] = Row(row.line, [*names])

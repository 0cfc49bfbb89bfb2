"""Finds the header row among titles and notes, and compares column names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from moeadiag.core.tables.cells import Cell, Grid, Row, as_text
from moeadiag.core.tables.dates import is_date
from moeadiag.core.tables.numerals import BLANKS, is_number

_SEARCHED_ROWS = 100
_UNIT = re.compile(r"\(\D.*\)|\[.*\]|m\^?[3³]/s|°C")
_MEASURE = (
    r"(?:[kMGTm]?(?:[$€£¥]|USD|EUR|GBP|COP|Wh?|J|Pa|m[23²³]?|m\^[23]|g|t|[lL]|s)|[$€£¥][kKM]|%|°C"
    r"|(?:[kMT]?AF)|ft3?|k?cfs|cms|MGD|ha|h|hrs?|d|a|yr|ppm|psi|bar|pct|percent|share|fraction|ratio"
    r"|count|(?:hour|day|week|month|year|dollar|euro|tonne|ton)s?)"
)
_SCALE = r"(?:(?:1000+|10\^\d|1e\d|thousand|million|billion) )?"
_BARE_UNIT = re.compile(rf"{_SCALE}{_MEASURE}(?:(?:[/·*]| per ){_MEASURE})*")
_TRAILING_UNIT = re.compile(r"(?<=\S)\s*(?:\([^()]*\)|\[[^\[\]]*\])$")


def name_key(name: str) -> str:
    """What is left of a name without its case, accents, spaces, underscores and inner hyphens."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return re.sub(r"[\s_\u0300-\u036f\u200b]|(?<=\w)-(?=[^\W\d])", "", letters)


def key_without_unit(name: str) -> str:
    """The key of `Flow (m3/s)` is that of `flow`."""
    return name_key(_TRAILING_UNIT.sub("", name))


def is_value(cell: Cell) -> bool:
    return is_number(cell) or is_date(cell)


def count_named(cells: Sequence[Cell], expect: Sequence[str]) -> int:
    """How many of the expected names are among the cells."""
    if not expect:
        return 0
    names = [as_text(cell) for cell in cells]
    keys = {*map(name_key, names), *map(key_without_unit, names)}
    return len(keys.intersection(map(name_key, expect)))


def find_header(grid: Grid, expect: Sequence[str]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of data."""
    top = grid.rows[:_SEARCHED_ROWS]
    comments = [row for row in grid.comments[::-1] if len(row.cells) == len(top[-1].cells)]
    header = _by_names([*top, *comments], expect) or _by_shape(top)
    if header is None:
        return None, grid.rows[_count_titles(top) :]
    # Files that were joined end to end repeat their header.
    body = [row for row in grid.rows if row.line > header.line and row.cells != header.cells]
    # Where every column holds words, `day, ft` is as likely a design as a row of units.
    has_values = len(body) == 1 or any(is_value(cell) for row in body[1:] for cell in row.cells)
    if has_values and (_is_units(body[0]) or _is_words_above_numbers(body)):
        return header, [row for row in body if row.cells != body[0].cells]
    return header, body


def _by_names(rows: list[Row], expect: Sequence[str]) -> Row | None:
    def merit(row: Row) -> tuple[int, int]:
        return count_named(row.cells, expect), -sum(map(is_number, row.cells))

    best = max(rows, key=merit, default=None) if expect else None
    if best is None or not merit(best)[0] or len(best.cells) < _usual_filled(rows) - 1:
        return None
    return best


def _by_shape(rows: list[Row]) -> Row | None:
    """The last full row of words above the data."""
    usual = _usual_filled(rows)
    header = None
    for row in rows:
        # pandas leaves the name of its index column empty.
        is_full = len(_filled(row)) + (row.cells[0] == "") >= usual
        if _is_words(row):
            if is_full and not (header and _is_units(row)):
                header = row
        elif all(map(is_value, _filled(row))) or (header and is_full):
            return header
    return header if any(not _is_words(row) for row in rows) or not rows else rows[0]


def _count_titles(rows: list[Row]) -> int:
    """How many rows at the top of a table without a header are titles and not data."""
    usual = _usual_filled(rows)
    for count, row in enumerate(rows):
        is_title = not is_value(_filled(row)[0]) and len(_filled(row)) != usual
        if not is_title:
            return count
    return 0


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _usual_filled(rows: list[Row]) -> int:
    counts = Counter(len(_filled(row)) for row in rows[::-1] if not _is_words(row))
    return counts.most_common(1)[0][0] if counts else 1


def _is_words(row: Row) -> bool:
    cells = _filled(row)
    return not any(map(is_value, cells)) and any(as_text(c).lower() not in BLANKS for c in cells)


def _is_units(row: Row) -> bool:
    cells = _filled(row)
    has_unit = _is_words(row) and any(_UNIT.fullmatch(as_text(cell)) for cell in cells)
    bare = [as_text(cell) for cell in cells if _BARE_UNIT.fullmatch(as_text(cell))]
    # A lone letter is as likely a name, and so are `day` and `year` among other names.
    is_spelt = any(len(unit) > 1 or not unit.isalpha() for unit in bare)
    are_units = is_spelt and len(bare) + cells.count("-") == len(cells) and not _is_calendar(bare)
    has_symbol = _is_words(row) and any(re.search(r"[$€£¥%/]", unit) for unit in bare)
    return has_unit or has_symbol or are_units or all(cell == "-" for cell in cells)


def _is_calendar(words: Sequence[str]) -> bool:
    return {"year", "month", "week", "day", "hour", "count"}.issuperset(words)


def _is_words_above_numbers(body: Sequence[Row]) -> bool:
    """Units that we do not know: right under the header, several different words and no value."""
    first, later = body[0], body[1:_SEARCHED_ROWS]
    if not later or not _is_words(first) or any(_is_words(row) for row in later[:1]):
        return False
    pairs = zip(first.cells, later[0].cells, strict=False)
    return len({word for word, below in pairs if word != "" and is_number(below)}) > 1

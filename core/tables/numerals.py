"""Numbers as people write them: decimal points or commas, with or without grouped thousands."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.tables.cells import Cell, CellError, quoted

BLANKS = frozenset({"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"})

_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        + _EXPONENT
    )
    for mark, group in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_FOR_FLOAT = {
    ".": str.maketrans("dD", "ee", ", '’"),
    ",": str.maketrans("dD,", "ee.", ". '’"),
}
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity|∞)", re.IGNORECASE)


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark. NaN and infinity count."""
    return isinstance(cell, float) or bool(_marks(_plain(cell)) or _NOT_FINITE.fullmatch(cell))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    proven: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            marks = _marks(_plain(cell))
            if len(marks) == 1:
                proven.add(marks)
    return proven


def parse_numbers(
    cells: Sequence[Cell], file_marks: Callable[[], set[str]], allow_blank: bool
) -> Floats:
    """A column's values. `file_marks` settles `1,234` where the column itself does not."""
    values = _parse_plain(cells, file_marks)
    if values is not None:
        return values
    values = np.empty(len(cells))
    marks: set[str] | None = None
    for index, cell in enumerate(cells):
        if isinstance(cell, float):
            values[index] = cell
            continue
        text = _plain(cell)
        possible = _marks(text)
        if not possible:
            if text.lower() not in BLANKS:
                raise CellError(index, f"{quoted(cell)} is not a finite number.")
            if not allow_blank:
                raise CellError(index, f"a number is missing{f' ({cell})' if cell else ''}.")
            values[index] = math.nan
            continue
        if len(possible) == 2 and _EITHER_WAY.fullmatch(text):
            if marks is None:
                marks = decimal_marks(cells) or file_marks()
            possible = _settle(text, marks, index)
        values[index] = float(text.translate(_FOR_FLOAT[possible[0]]))
        if math.isinf(values[index]):
            raise CellError(index, f"{quoted(cell)} is not a finite number.")
    return values


def _parse_plain(cells: Sequence[Cell], file_marks: Callable[[], set[str]]) -> Floats | None:
    """The quick way, for a column as a program writes it. None if the column is not one."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    joined = "".join(texts)
    mark = "," if "," in joined else "."
    # Python takes 1_0 for 10.
    if "_" in joined or (mark == "," and ("." in joined or len(texts) < len(cells))):
        return None
    try:
        values = np.array([t.replace(",", ".") for t in texts] if mark == "," else cells, float)
    except ValueError:
        return None
    is_proven = any(mark in text and not _EITHER_WAY.fullmatch(text) for text in texts)
    is_certain = is_proven or mark not in joined or file_marks() == {mark}
    return values if is_certain and np.isfinite(values).all() else None


def _settle(text: str, marks: set[str], index: int) -> str:
    if len(marks) == 1:
        return next(iter(marks))
    decimal = text.replace(",", ".")
    raise CellError(
        index,
        f"{text!r} is ambiguous: it could be {decimal} or {decimal.replace('.', '')}. "
        f"Write {decimal}0 for the first, or drop the thousands separator.",
    )


def _plain(text: str) -> str:
    return (text if text.isascii() else text.translate(_PLAIN)).removeprefix("'")


def _marks(text: str) -> str:
    """The decimal marks under which the text is a number."""
    return "".join([mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)])

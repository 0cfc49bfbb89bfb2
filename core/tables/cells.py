"""What a file is cut into before anything is known of its header."""

from typing import NamedTuple

Cell = str | float
"""Trimmed text, or a number that a workbook stores as such and that needs no interpreting."""


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Grid(NamedTuple):
    rows: list[Row]
    """Without empty rows and comments."""
    comments: list[Row]
    """The comments above the first row, without their `#`. One of them may be the header."""
    separator: str | None
    """None for a workbook."""


class CellError(Exception):
    """A fault in one cell of a column. The table adds the file, the row and the column."""

    def __init__(self, index: int, complaint: str) -> None:
        super().__init__(complaint)
        self.index = index


def as_text(cell: Cell) -> str:
    """The cell's text, without the apostrophe that keeps it from being a formula."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@", "'\t", "'\n")) else cell


def quoted(cell: Cell) -> str:
    """The cell as a message shows it."""
    text = as_text(cell)
    return repr(text if len(text) <= 40 else f"{text[:39]}…")

"""A table whose cells are interpreted a column at a time, when they are asked for."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.core.tables.cells import Cell, CellError, as_text, quoted
from moeadiag.core.tables.dates import Dates, is_date, parse_dates, parse_months
from moeadiag.core.tables.header import key_without_unit, name_key
from moeadiag.core.tables.numerals import decimal_marks, is_number, parse_numbers

Column = str | int
_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Table:
    """Rows of data. A column is given by its name, or by its position counted from 0."""

    path: Path
    names: tuple[str, ...] | None
    """The header as written, or None if there is none."""
    _columns: Sequence[Sequence[Cell]] = field(repr=False)
    _lines: Sequence[int] = field(repr=False)
    _separator: str | None = field(repr=False)
    repeated_headers: Sequence[int] = field(default=(), repr=False)
    """The lines at which the header comes again."""

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def width(self) -> int:
        return len(self._columns)

    def has(self, name: str) -> bool:
        """Case, accents, spaces, underscores and a unit in brackets make no difference."""
        return bool(self._matches(name))

    def position(self, column: Column) -> int:
        """Where the column is, counted from 0."""
        if not isinstance(column, str):
            if not -self.width <= column < self.width:
                raise InputError(f"{self.path} has {self.width} column(s), not {column + 1}.")
            return column % self.width
        matches = self._matches(column)
        if len(matches) > 1:
            raise InputError(f"{self.path} has {len(matches)} columns {column!r}. Keep one.")
        if matches:
            return matches[0]
        if self.names is None:
            raise InputError(f"{self.path} has no header row. Add one that names {column!r}.")
        shown = ", ".join(map(quoted, self.names[:_NAMES_SHOWN]))
        more = ", …" if self.width > _NAMES_SHOWN else ""
        raise InputError(f"{self.path} has no column {column!r}. It has {shown}{more}.")

    def line(self, row: int) -> int:
        """The row's number as an editor or a spreadsheet shows it."""
        return self._lines[row]

    def error(self, row: int, complaint: str, column: Column | None = None) -> InputError:
        """An error that names the file, the row and perhaps the column."""
        place = f"{self.path}, row {self.line(row)}"
        if column is not None:
            position = self.position(column)
            name = self.names[position] if self.names else ""
            place += f", column {quoted(name) if name else position + 1}"
        return InputError(f"{place}: {complaint}")

    def take(self, rows: Iterable[int]) -> Table:
        """A table of these rows only. They keep their line numbers."""
        kept = list(rows)
        return replace(
            self,
            _columns=[[cells[row] for row in kept] for cells in self._columns],
            _lines=[self._lines[row] for row in kept],
        )

    def texts(self, column: Column) -> list[str]:
        return [as_text(cell) for cell in self._columns[self.position(column)]]

    def numbers(self, column: Column, *, allow_blank: bool = False) -> Floats:
        """Finite numbers and, if allowed, NaN for an empty cell or a marker such as NA."""
        with self._cells(column) as cells:
            return parse_numbers(cells, lambda: self._decimal_marks, allow_blank)

    def matrix(self, columns: Iterable[Column] | None = None) -> Floats:
        """These columns, or all, as an array of (rows, columns)."""
        chosen = list(range(self.width) if columns is None else columns)
        values = np.empty((len(self), len(chosen)))
        for position, column in enumerate(chosen):
            values[:, position] = self.numbers(column)
        return values

    def dates(self, column: Column) -> Dates:
        """An array of `datetime64[D]`."""
        with self._cells(column) as cells:
            return parse_dates(cells)

    def months(self, column: Column) -> Dates:
        """An array of `datetime64[M]`, from `2024-03` or from any day in each month."""
        with self._cells(column) as cells:
            return parse_months(cells)

    def is_date(self, row: int, column: Column) -> bool:
        return is_date(self._columns[self.position(column)][row])

    @contextlib.contextmanager
    def _cells(self, column: Column) -> Iterator[Sequence[Cell]]:
        try:
            yield self._columns[self.position(column)]
        except CellError as error:
            raise self.error(error.index, str(error), column) from None

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        marks = decimal_marks(itertools.chain.from_iterable(self._columns))
        # Semicolons are the sign of a locale in which 1.234 may be over a thousand. Elsewhere
        # it is a decimal, unless some comma casts doubt on that.
        if marks or self._separator == ";":
            return marks
        cells = itertools.chain.from_iterable(self._columns)
        in_doubt = any(isinstance(cell, str) and "," in cell and is_number(cell) for cell in cells)
        return set() if in_doubt else {"."}

    def _matches(self, name: str) -> list[int]:
        """The closest kind of match wins, so that columns `q` and `Q` stay apart."""
        key = name_key(name)
        for wanted, spellings in zip((name, key, key), self._spellings, strict=True):
            if wanted in spellings:
                return spellings[wanted]
        return []

    @functools.cached_property
    def _spellings(self) -> list[dict[str, list[int]]]:
        indexes: list[dict[str, list[int]]] = [{}, {}, {}]
        for position, name in enumerate(self.names or ()):
            keys = (name, name_key(name), key_without_unit(name))
            for index, key in zip(indexes, keys, strict=True):
                index.setdefault(key, []).append(position)
        return indexes

"""Numbers as Java reads and writes them, NaN and infinity included."""

import math
import re
from collections.abc import Iterable
from typing import Literal

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.core.tables import Table

Version = Literal["v2", "v5"]
"""The formats of MOEA Framework 2.x and 5.x."""

_SPECIAL = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE)


def java_number(value: float) -> str:
    """The shortest text that reads back as `value`. Java does not read `inf` or `nan`."""
    if math.isfinite(value):
        return repr(float(value))
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def java_row(values: Iterable[float]) -> str:
    return " ".join(map(java_number, values))


def numbers_with_specials(table: Table, columns: Iterable[str | int]) -> Floats:
    """As `Table.matrix`, but NaN and infinity pass where they are spelt out."""
    found = [_column(table, column) for column in columns]
    return np.column_stack(found) if found else np.empty((len(table), 0))


def _column(table: Table, column: str | int) -> Floats:
    try:
        return table.numbers(column)
    except InputError:
        texts = table.texts(column)
    special = np.array([bool(_SPECIAL.fullmatch(text)) for text in texts])
    values = np.empty(len(texts))
    values[special] = [float(texts[row]) for row in np.flatnonzero(special)]
    values[~special] = table.take(np.flatnonzero(~special).tolist()).numbers(column)
    return values

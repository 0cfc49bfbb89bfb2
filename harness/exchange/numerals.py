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


def gray_integer(bits: str, lower: int, upper: int) -> int:
    """From the Gray code of value - lower, highest bit first. Beyond the range, it wraps round."""
    value = 0
    for bit in bits:
        value = 2 * value + (value & 1 ^ int(bit))
    return lower + (value - (upper - lower) if value > upper - lower else value)


def gray_bits(value: int, lower: int, upper: int) -> str:
    offset = value - lower
    return format(offset ^ offset >> 1, f"0{(upper - lower).bit_length()}b")


def numbers_with_specials(
    table: Table, columns: Iterable[str | int], *, allow_blank: bool = False
) -> Floats:
    """As `Table.matrix`, but NaN and infinity pass where they are spelt out."""
    found = [_column(table, column, allow_blank) for column in columns]
    return np.column_stack(found) if found else np.empty((len(table), 0))


def _column(table: Table, column: str | int, allow_blank: bool) -> Floats:
    try:
        return table.numbers(column, allow_blank=allow_blank)
    except InputError:
        texts = table.texts(column)
    special = np.array([bool(_SPECIAL.fullmatch(text)) for text in texts])
    values = np.empty(len(texts))
    values[special] = [float(texts[row]) for row in np.flatnonzero(special)]
    others = table.take(np.flatnonzero(~special).tolist())
    values[~special] = others.numbers(column, allow_blank=allow_blank)
    return values

"""Dates as people write them. The whole column decides the order of day, month and year."""

import contextlib
import datetime
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from moeadiag.core.tables.cells import Cell, CellError, as_text, quoted

Dates = NDArray[np.datetime64]

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {
    spelling: number
    for language in _MONTH_NAMES
    for number, name in enumerate(language.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_TIME = re.compile(
    r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?)? ?(?:z|utc|gmt)?"
    r"(?:[+-]\d\d(?::?\d\d)?)?$"
)
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th)\b| de\b")
_FIELD = r"(\d{1,4}|[a-z]{3,10})"
_THREE_FIELDS = re.compile(rf"{_FIELD}(?:[-/]|[.,]? ?)\b{_FIELD}(?:[-/]|[.,]? ?)\b{_FIELD}\.?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)|(\d\d?)([a-z]{3})(\d{4})")
_YEAR_AND_MONTH = re.compile(r"\d{4}[-/]\d\d?")
_ISO = re.compile(r"[1-9]\d{3}-\d\d-\d\d")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_ORDERS = ("dmy", "mdy", "ymd")
_LONGEST_MONTH = 31
_FIRST_SHORT_YEAR = 69  # as in POSIX: 69 is 1969 and 68 is 2068

Readings = dict[str, datetime.date]
"""The date that a cell stands for under each order that gives a valid one."""


def month_number(name: str) -> int | None:
    """1 to 12 for a month's English or Spanish name, whole or shortened."""
    return _MONTHS.get(name.lower().rstrip("."))


def is_date(cell: Cell) -> bool:
    return bool(_readings(cell))


def parse_dates(cells: Sequence[Cell]) -> Dates:
    """A column's days. A time of day is dropped."""
    if all(isinstance(cell, str) and _ISO.fullmatch(cell) for cell in cells):
        with contextlib.suppress(ValueError):  # the slow way names the faulty row
            return np.array(cells, dtype="M8[D]")
    candidates = _candidates(cells)
    if len(cells) > _LONGEST_MONTH:
        # More than a month of days does not come out consecutive in a wrong order.
        candidates = [days for days in candidates if _is_daily(days)] or candidates
    return _only(candidates, cells)


def parse_months(cells: Sequence[Cell]) -> Dates:
    """A column's months. Of two orders, only one can give each row a month of its own."""
    days = [f"{cell}-01" if _YEAR_AND_MONTH.fullmatch(str(cell)) else cell for cell in cells]
    candidates = [dates.astype("M8[M]") for dates in _candidates(days)]
    distinct = [months for months in candidates if len(np.unique(months)) == len(months)]
    return _only(distinct or candidates, cells)


def _candidates(cells: Sequence[Cell]) -> list[Dates]:
    """The column under each order that makes a valid date of every cell."""
    readings = [_readings(cell) for cell in cells]
    orders = list(_ORDERS)
    for index, reading in enumerate(readings):
        if not reading:
            complaint = f"{quoted(cells[index])} is not a date" if cells[index] else "no date"
            raise CellError(index, f"{complaint}. Write dates as YYYY-MM-DD.")
        orders = [order for order in orders if order in reading]
        if not orders:
            raise CellError(
                index,
                f"{quoted(cells[index])} has its day and month in another order than the dates "
                "above it. Write dates as YYYY-MM-DD.",
            )
    return [_as_array([reading[order] for reading in readings]) for order in orders]


def _only(candidates: list[Dates], cells: Sequence[Cell]) -> Dates:
    for other in candidates[1:]:
        for index in np.flatnonzero(other != candidates[0])[:1].tolist():
            raise CellError(
                index,
                f"{quoted(cells[index])} is ambiguous: it could be {candidates[0][index]} or "
                f"{other[index]}. Write dates as YYYY-MM-DD.",
            )
    return candidates[0]


def _as_array(days: list[datetime.date]) -> Dates:
    ordinals = np.array([day.toordinal() for day in days], dtype=np.int64)
    return (ordinals - datetime.date(1970, 1, 1).toordinal()).astype("M8[D]")


def _is_daily(days: Dates) -> bool:
    return bool((np.abs(np.diff(days.astype(np.int64))) == 1).all())


def _readings(cell: Cell) -> Readings:
    text = " ".join(as_text(cell).lower().removeprefix("'").split())
    if serial := _SERIAL.fullmatch(text):
        return dict.fromkeys(_ORDERS, _SERIAL_ZERO + datetime.timedelta(int(serial[1])))
    text = _FILLER.sub("", _TIME.sub("", text))
    match = _COMPACT.fullmatch(text) or _THREE_FIELDS.fullmatch(text)
    if not match:
        return {}
    fields = [field for field in match.groups() if field]
    if len(fields[0]) == 4 and fields[0].isdigit():
        orders: Sequence[str] = ("ymd",)
    elif fields[1].isalpha():
        orders = ("dmy",)
    else:
        orders = _ORDERS
    valid = {order: day for order in orders if (day := _date(fields, order))}
    if valid and (len(orders) == 1 or fields[0].isalpha()):
        # Such a spelling says nothing about the order in the column's other cells.
        return dict.fromkeys(_ORDERS, next(iter(valid.values())))
    return valid


def _date(fields: list[str], order: str) -> datetime.date | None:
    year, month, day = (fields[order.index(part)] for part in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= _FIRST_SHORT_YEAR else 2000
        return datetime.date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None

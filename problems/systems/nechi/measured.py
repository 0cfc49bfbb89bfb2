"""Measured inflows and Oceanic Niño Index (ONI), from the authors' workbook or a user's files."""

import functools
from pathlib import Path
from typing import Self

import numpy as np

from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.errors import InputError
from moeadiag.core.tables import Dates, Table, month_number, parse_table, read_unpacked
from moeadiag.problems.systems.nechi.periods import Period
from moeadiag.problems.systems.nechi.system import INFLOWS

DATE_NAMES = ("date", "day", "fecha", "time", "datetime", "timestamp")
ONI_NAMES = ("oni", "anom")
ONI_LIMIT = 5.0  # °C, far beyond any on record: a larger value is a code for a missing one
_MODELLED = "PorceIII_modelled"  # the authors' estimate for the years before the gauge
# NOAA labels a three-month mean by its months' initials. The value belongs to the middle one.
_SEASONS = {"DJFMAMJJASONDJ"[start : start + 3]: start + 1 for start in range(12)}


class Record:
    """A table with a row for each day or month, in any order."""

    def __init__(self, table: Table, times: Dates) -> None:
        self._table = table
        self._order = np.argsort(times, kind="stable")
        self._times = times[self._order]
        for place in np.flatnonzero(self._times[1:] == self._times[:-1])[:1].tolist():
            first, second = self._order[place : place + 2].tolist()
            complaint = f"{self._times[place]} is in row {table.line(first)} too. Keep one."
            raise table.error(second, complaint)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Every run builds its problem afresh, so a file is parsed again only if it changes."""
        return cls._cached(read_unpacked(path), path)  # type: ignore[return-value]

    @classmethod
    @functools.lru_cache(maxsize=8)
    def _cached(cls, content: bytes, path: Path) -> "Record":
        return cls(*cls._parse(content, path))

    @staticmethod
    def _parse(content: bytes, path: Path) -> tuple[Table, Dates]:
        raise NotImplementedError

    def _rows_for(self, wanted: Dates, period: Period) -> Table:
        places = np.searchsorted(self._times, wanted).clip(max=len(self._times) - 1)
        rows: Ints = self._order[places]
        for gap in np.flatnonzero(self._times[places] != wanted)[:1].tolist():
            first, last = self._times[[0, -1]]
            if first < wanted[gap] < last:
                found = self._times[places[gap]]
                complaint = f"{wanted[gap]} is missing; the next is {found}. Add a row for it."
                raise self._table.error(int(rows[gap]), complaint)
            raise self._table.error(
                int(rows[gap]),
                f"the file covers {first} to {last}, but the period {period} needs {wanted[0]} "
                f"to {wanted[-1]}. Add the missing rows or set another period.",
            )
        return self._table.take(rows.tolist())


class InflowRecord(Record):
    @staticmethod
    def _parse(content: bytes, path: Path) -> tuple[Table, Dates]:
        names = [*DATE_NAMES, *INFLOWS, *(f"IN_{site}" for site in INFLOWS)]
        table = parse_table(content, path, names)
        for site in INFLOWS:
            table.position(_site_column(table, site))
        if all(map(table.has, ("year", "month", "day"))) and not table.has("date"):
            table = _without_footer(table, "year")
            return table, _days_from_parts(table)
        column = _first_present(table, DATE_NAMES) or 0
        table = _without_footer(table, column)
        return table, table.dates(column)

    @property
    def whole_years(self) -> range:
        """The calendar years that lie between the first and the last day."""
        day = np.timedelta64(1, "D")
        before, after = (self._times[0] - day).item(), (self._times[-1] + day).item()
        return range(before.year + 1, after.year)

    def flows(self, period: Period) -> Floats:
        """(days, 7). Gaps outside the period do no harm."""
        table = self._rows_for(period.dates, period)
        return np.column_stack([_site_flows(table, site) for site in INFLOWS])


class OniRecord(Record):
    @staticmethod
    def _parse(content: bytes, path: Path) -> tuple[Table, Dates]:
        table = parse_table(content, path, ["year", "yr", "month", "seas", "date", *ONI_NAMES])
        table.position(_oni_column(table))
        year = _first_present(table, ("year", "yr"))
        if year is None and (column := _first_present(table, DATE_NAMES)):
            table = _without_footer(table, column)
            return table, table.months(column)
        table = _without_footer(table, year or "year")
        return table, _months_from_parts(table, year or "year")

    def index(self, period: Period) -> Floats:
        """A value for each of `period.oni_months`."""
        table = self._rows_for(period.oni_months, period)
        column = _oni_column(table)
        values = table.numbers(column)
        for row in np.flatnonzero(np.abs(values) > ONI_LIMIT)[:1].tolist():
            complaint = f"{values[row]:g} is not an index, which is within ±{ONI_LIMIT:g} °C."
            raise table.error(row, complaint, column)
        return values


def _first_present(table: Table, names: tuple[str, ...]) -> str | None:
    return next(filter(table.has, names), None)


def _oni_column(table: Table) -> str:
    return _first_present(table, ONI_NAMES) or ONI_NAMES[0]


def _site_column(table: Table, site: str) -> str:
    return _first_present(table, (f"IN_{site}",)) or site


def _without_footer(table: Table, column: str | int) -> Table:
    """Drop the totals and notes below the last row that has, or was meant to have, a date."""
    labels = table.texts(column)
    while labels and not (labels[-1][:1].isdigit() or table.is_date(len(labels) - 1, column)):
        labels.pop()
    if not len(table):
        raise InputError(f"{table.path} has no rows below its header.")
    return table.take(range(len(labels))) if labels else table


def _site_flows(table: Table, site: str) -> Floats:
    column, modelled = _site_column(table, site), _site_column(table, _MODELLED)
    has_estimate = site == "PorceIII" and table.has(modelled)
    flows = _non_negative(table, column, allow_blank=has_estimate)
    if has_estimate:
        gaps = np.flatnonzero(np.isnan(flows))
        flows[gaps] = _non_negative(table.take(gaps.tolist()), modelled, allow_blank=False)
    return flows


def _non_negative(table: Table, column: str, *, allow_blank: bool) -> Floats:
    flows = table.numbers(column, allow_blank=allow_blank)
    for row in np.flatnonzero(flows < 0)[:1].tolist():
        raise table.error(row, f"the flow {flows[row]:g} is negative. Give 0 or more m³/s.", column)
    return flows


def _whole_numbers(table: Table, column: str, low: int, high: int) -> Ints:
    values = table.numbers(column)
    for row in np.flatnonzero((values < low) | (values > high) | (values % 1 != 0))[:1].tolist():
        raise table.error(
            row, f"{values[row]:g} is not a whole number from {low} to {high}.", column
        )
    return values.astype(np.int64)


def _months_from_parts(table: Table, year_column: str) -> Dates:
    column = _first_present(table, ("month", "seas", "season")) or "month"
    named = [month_number(text) or _SEASONS.get(text.upper()) for text in table.texts(column)]
    months = np.array(named) if all(named) else _whole_numbers(table, column, 1, 12)
    years = _whole_numbers(table, year_column, 1000, 9998)
    return (12 * (years - 1970) + months - 1).astype("M8[M]")


def _days_from_parts(table: Table) -> Dates:
    months = _months_from_parts(table, "year")
    days: Dates = months.astype("M8[D]") + (_whole_numbers(table, "day", 1, 31) - 1).astype("m8[D]")
    for row in np.flatnonzero(days.astype("M8[M]") != months)[:1].tolist():
        raise table.error(row, f"{months[row]} has no such day.", "day")
    return days

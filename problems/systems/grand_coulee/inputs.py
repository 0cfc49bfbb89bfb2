"""Inflows, prices and schedules: a user's file or array, or else the shipped figures."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_integer
from moeadiag.problems.systems.columbia.figures import stored_array, stored_expansion
from moeadiag.problems.systems.columbia.reservoirs import DAYS
from moeadiag.problems.uncertainty.checks import finite_array
from moeadiag.problems.uncertainty.expansion import Expansion, TanTransform

if TYPE_CHECKING:
    from moeadiag.core.tables import Table

Source = str | PathLike[str] | ArrayLike | None

# Columns with these names hold no data. The first two say that the rows are days.
_DAY_LABELS = {"day", "date"}
_LABELS = {"", "year", "member", "trace", "scenario", "schedule", "id", "start", "notes", "remarks"}
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}


def data_files(*sources: Source) -> tuple[Path, ...]:
    return tuple(Path(source) for source in sources if isinstance(source, str | PathLike))


def mean_inflow(inflows: Source, days: int) -> Floats:
    if inflows is None:
        return stored_expansion("gcl_inflow_historical").mean[:days]
    mean: Floats = _series("inflows", inflows, days).mean(axis=0)
    return mean


def daily_prices(prices: Source, days: int) -> Floats:
    if prices is None:
        return stored_array("price_mean")[:days]
    rows = _series("prices", prices, days)
    if len(rows) > 1:
        raise InputError(
            f"{_place('prices', prices)} has {len(rows)} series. Give one price a day, "
            "in one row or one column."
        )
    if rows.sum() <= 0:
        raise InputError(f"{_place('prices', prices)} must sum to more than 0: revenue is a share.")
    series: Floats = rows[0]
    return series


def inflow_expansion(inflows: Source, terms: int) -> Expansion:
    if inflows is None:
        return _leading(stored_expansion("gcl_inflow_historical"), "inflow_terms", terms, "inflows")
    return _fitted("inflows", inflows, check_integer("inflow_terms", terms, 1, DAYS), None)


def schedule_expansion(schedules: Source, terms: int, tan: TanTransform | None = None) -> Expansion:
    if schedules is None:
        stored = stored_expansion("outflow_tan" if tan else "outflow", tan)
        return _leading(stored, "terms", terms, "schedules")
    return _fitted("schedules", schedules, check_integer("terms", terms, 1, DAYS), tan)


def _leading(stored: Expansion, option: str, terms: int, own: str) -> Expansion:
    terms = check_integer(option, terms, 1)
    if terms > stored.terms:
        raise InputError(
            f"{option} must be at most {stored.terms} with the shipped figures, not {terms}. "
            f"For more, give your own {own}."
        )
    values = stored.eigenvalues[:terms]
    share = stored.variance_share * values.sum() / stored.eigenvalues.sum()
    return replace(
        stored, eigenvalues=values, eigenvectors=stored.eigenvectors[:terms], variance_share=share
    )


def _fitted(option: str, source: Source, terms: int, tan: TanTransform | None) -> Expansion:
    members = _series(option, source, DAYS)
    try:
        return Expansion.fit(members, terms, tan)
    except InputError as error:
        raise InputError(f"{_place(option, source)}: {error}") from error


def _series(option: str, source: Source, days: int) -> Floats:
    """A row for each series. A two-day problem also takes the first two of 14 days."""
    assert source is not None
    values = _read(source) if isinstance(source, str | PathLike) else finite_array(option, source)
    rows = np.atleast_2d(values)
    if rows.shape[1:] == (1,):
        rows = rows.T
    if rows.ndim != 2 or not len(rows) or rows.shape[1] not in (days, DAYS):
        raise InputError(
            f"{_place(option, source)} must have a row for each series and a column for each of "
            f"{days} days, not shape {values.shape}."
        )
    return np.ascontiguousarray(rows[:, :days])


def _read(path: str | PathLike[str]) -> Floats:
    from moeadiag.core.tables import name_key, read_table

    table = read_table(Path(path))
    if not len(table):
        raise InputError(f"{path} has no rows of numbers.")
    names = [name_key(name) for name in table.names or [table.texts(0)[0]]]
    days = {c for c, name in enumerate(names) if name in _DAY_LABELS}
    if table.names is None and table.is_date(-1, 0):
        days.add(0)
    labels = days | {c for c, name in enumerate(names) if name in _LABELS}
    for column in labels:
        for row, label in enumerate(table.texts(column)):
            if name_key(label) in _SUMMARIES:
                raise table.error(row, f"{label!r} is a summary, not a series. Remove the row.")
    columns = [column for column in range(table.width) if column not in labels]
    if table.names is None and len(table) > 1 and _starts_with_days(table, columns):
        table = table.take(range(1, len(table)))
    return table.matrix(columns).T if days else table.matrix(_in_day_order(columns, names))


def _in_day_order(columns: list[int], names: list[str]) -> list[int]:
    """Columns named like day1 to day14 go by their numbers, and any others as they stand."""
    found = [re.fullmatch(r"\D+(\d+)", names[c]) if c < len(names) else None for c in columns]
    numbers = [int(match[1]) for match in found if match]
    if sorted(numbers) != list(range(1, len(columns) + 1)):
        return columns
    return [column for _, column in sorted(zip(numbers, columns, strict=True))]


def _starts_with_days(table: "Table", columns: list[int]) -> bool:
    """A header of dates, or of day numbers from 0 or 1, looks like data to the reader."""
    cells = [table.texts(column)[0] for column in columns]
    numberings = ([str(first + day) for day in range(len(cells))] for first in (0, 1))
    return cells in numberings or all(table.is_date(0, column) for column in columns)


def _place(option: str, source: Source) -> str:
    return f"{option} ({source})" if isinstance(source, str | PathLike) else option

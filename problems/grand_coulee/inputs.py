"""Inflows, prices and schedules: a user's file or array, or else the shipped figures."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.problems.arrays import Floats
from moeadiag.problems.columbia.figures import stored_array, stored_expansion
from moeadiag.problems.columbia.reservoirs import DAYS
from moeadiag.problems.errors import InputError, check_integer
from moeadiag.problems.uncertainty.checks import finite_array
from moeadiag.problems.uncertainty.expansion import Expansion, TanTransform

Source = str | PathLike[str] | ArrayLike | None

# A first column with one of these names, or an empty one, only says which row is which.
_LABELS = {"", "year", "member", "trace", "scenario", "schedule", "id", "start", "date", "day"}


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
    return rows[:, :days]


def _read(path: str | PathLike[str]) -> Floats:
    from moeadiag.problems.tables import name_key, read_table

    table = read_table(Path(path))
    labelled = table.width > 1 and table.names is not None and name_key(table.names[0]) in _LABELS
    return table.matrix(range(1 if labelled else 0, table.width))


def _place(option: str, source: Source) -> str:
    return f"{option} ({source})" if isinstance(source, str | PathLike) else option

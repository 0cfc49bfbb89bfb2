"""Reads a user's own scenarios."""

from pathlib import Path

import numpy as np

from moeadiag.core.errors import InputError
from moeadiag.core.tables import read_table
from moeadiag.problems.systems.sfpuc.generator import Scenarios


def read_scenarios(path: Path) -> Scenarios:
    """A row for each sample and year, in any order. Year 0 needs only the price index."""
    table = read_table(path, expect=("sample", "year", *Scenarios._fields))
    samples, years = table.texts("sample"), table.numbers("year")
    rows: dict[str, dict[int, int]] = {}
    for row, (sample, year) in enumerate(zip(samples, years, strict=True)):
        if year < 0 or not year.is_integer():
            raise table.error(row, f"year is {year:g}. Count whole years from 0.")
        if not sample:
            raise table.error(row, "sample is empty. Name the trace on every row.")
        if rows.setdefault(sample, {}).setdefault(int(year), row) != row:
            raise table.error(row, f"sample {sample} has year {year:g} twice. Remove one.")
    last_year = int(years.max(initial=1))
    for sample, by_year in rows.items():
        if len(by_year) <= last_year:
            missing = next(year for year in range(last_year + 1) if year not in by_year)
            raise InputError(
                f"{path}: sample {sample} has no year {missing}. "
                f"Every sample needs years 0 to {last_year}."
            )
    if not rows:
        raise InputError(f"{path} has no rows. Give one for each sample and year.")
    grid = np.array([[by_year[year] for year in range(last_year + 1)] for by_year in rows.values()])
    series = []
    for name in Scenarios._fields:
        wanted = grid if name == "price_index" else grid[:, 1:]
        series.append(table.numbers(name, allow_blank=True)[wanted])
        gaps = wanted[~np.isfinite(series[-1])]
        if len(gaps):
            raise table.error(gaps.min(), f"{name} needs a number.")
    return Scenarios(*series)

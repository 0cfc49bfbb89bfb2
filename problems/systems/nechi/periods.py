"""The years that are simulated, and the figures that go with them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from moeadiag.core.errors import InputError, check_integer
from moeadiag.core.tables import Dates

ONI_LAG = 2  # months between an index and the day on which the operator knows it
FIRM_SHARE = 0.05  # of months that may fall short of the firm power


@dataclass(frozen=True)
class Period:
    first_year: int
    last_year: int
    initial_storage: tuple[float, ...]
    oni_bounds: tuple[float, float]
    """The indices at which the ENSO signal is 1 and 0."""
    firm_rank: float
    """The place of the firm power among the monthly means, counted from the lowest as 1."""
    low_flow: tuple[float, ...]
    """The least natural flow on record in each calendar month."""

    def __str__(self) -> str:
        return "-".join(map(str, sorted({self.first_year, self.last_year})))

    @property
    def dates(self) -> Dates:
        return self._calendar("D")

    @property
    def oni_months(self) -> Dates:
        """The months whose index is read, one for each month of the period."""
        return (self._calendar("M").astype(np.int64) - ONI_LAG).astype("M8[M]")

    def _calendar(self, step: str) -> Dates:
        start, end = (np.datetime64(str(year)) for year in (self.first_year, self.last_year + 1))
        return np.arange(start, end, dtype=f"M8[{step}]")


TRAIN = Period(
    first_year=2002,
    last_year=2011,
    initial_storage=(93.474, 16.111, 133.72, 108.601, 76.881),
    oni_bounds=(-1.65, 1.35),
    firm_rank=6.0,
    low_flow=(64.6, 51.6, 53.7, 69.2, 100.2, 98.0, 88.9, 79.9, 83.2, 85.3, 93.3, 85.8),
)
TEST = Period(
    first_year=2012,
    last_year=2015,
    initial_storage=(86.766, 21.953, 132.46, 63.359, 76.881),
    oni_bounds=(-1.65, 2.35),
    firm_rank=2.9,
    low_flow=(54.8, 48.1, 39.9, 49.2, 62.2, 61.9, 61.0, 68.5, 64.3, 68.4, 93.3, 55.8),
)


def span(first_year: int, last_year: int) -> Period:
    """Any whole years. The test period's bounds and low flows are those of the whole record."""
    for known in (TRAIN, TEST):
        if (first_year, last_year) == (known.first_year, known.last_year):
            return known
    return replace(
        TEST,
        first_year=first_year,
        last_year=last_year,
        initial_storage=(TEST if first_year == TEST.first_year else TRAIN).initial_storage,
        firm_rank=max(FIRM_SHARE * 12 * (last_year - first_year + 1), 1.0),
    )


def parse_period(period: object) -> Period:
    """From "train", "test", a year, "2004-2009" or [2004, 2009]."""
    years: Sequence[object] = ()
    if isinstance(period, str):
        text = period.strip().lower()
        if text in ("train", "test"):
            return TRAIN if text == "train" else TEST
        if match := re.fullmatch(r"(\d{4})(?: *(?:[-–:,]|\.\.) *(\d{4}))?", text):
            years = [int(year) for year in match.groups() if year]
    elif isinstance(period, list | tuple):
        years = period
    elif isinstance(period, int | np.integer):
        years = [period]
    if len(years) not in (1, 2):
        raise InputError(
            f'period must be "train", "test" or whole years such as "2004-2009", not {period!r}.'
        )
    first, last = (check_integer("a year of period", years[i], 1000, 9998) for i in (0, -1))
    if first > last:
        raise InputError(f"period {period!r} ends before it starts. Swap the years.")
    return span(first, last)

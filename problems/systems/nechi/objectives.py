"""The four objectives, in the form that the published runs of Ritter et al. (2020) gave them."""

import itertools

import numpy as np

from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.records import Objective
from moeadiag.problems.systems.nechi.instance import Instance

OBJECTIVES = (
    Objective("average_power", "max", "MW", epsilon=2),
    Objective("firm_power", "max", "MW", epsilon=10),
    Objective("flood_hazard", "min", "year·m³/s", epsilon=50),
    Objective("flow_alteration", "min", epsilon=0.25),
)
FLOOD_THRESHOLD = 250.0  # m³/s
EXCEEDANCE_BANDS = ((5, 10), (10, 75), (75, 95), (95, 99))  # percent of a month's days


class Scorer:
    """Turns daily power and outflow into objectives, with the calendar worked out beforehand."""

    def __init__(self, instance: Instance, firm_rank: float) -> None:
        self._month_starts = _starts(instance.dates.astype("M8[M]").astype(np.int64))
        self._month_lengths = np.diff(self._month_starts, append=len(instance.dates))
        self._month_ranks = np.arange(1.0, len(self._month_starts) + 1)
        self._firm_rank = firm_rank
        self._year_starts = self._month_starts[::12]
        self._alteration = FlowAlteration(instance.days["month"], instance.natural)

    def __call__(self, power: Floats, outflow: Floats) -> tuple[float, float, float, float]:
        monthly_energy = np.add.reduceat(power, self._month_starts)
        monthly_power = np.sort(monthly_energy / self._month_lengths)
        return (
            float(monthly_energy.sum()) / len(power),
            float(np.interp(self._firm_rank, self._month_ranks, monthly_power)),
            flood_hazard(np.maximum.reduceat(outflow, self._year_starts).tolist()),
            self._alteration(outflow),
        )


def flood_hazard(annual_peaks: list[float]) -> float:
    """The area above the threshold under the curve of annual peak against return period."""
    years = len(annual_peaks)
    excesses = [peak - FLOOD_THRESHOLD for peak in sorted(annual_peaks, reverse=True)]
    hazard = 0.0
    for rank, (higher, lower) in enumerate(itertools.pairwise(excesses), start=1):
        width = years / rank - years / (rank + 1)
        if lower >= 0:
            hazard += width * (higher + lower) / 2
        elif higher > 0:  # only the triangle above the threshold counts
            hazard += width * higher**2 / (2 * (higher - lower))
    if excesses[-1] >= 0:
        # The published runs take the threshold off a second time here, and we match their values.
        hazard += (excesses[-1] - FLOOD_THRESHOLD) / 2
    return hazard


class FlowAlteration:
    """The gap between regulated and natural flow-duration curves, by calendar month and band.

    Each band's gap is relative to its natural flow, so the whole is a weighted sum over ranks.
    """

    def __init__(self, months: Ints, natural: Floats) -> None:
        # A row for each calendar month, so that one sort does all. Short rows are padded with the
        # position just past the last day.
        pools = [np.flatnonzero(months == month) for month in range(12)]
        self._days = np.full((12, max(map(len, pools))), len(months))
        for month, pool in enumerate(pools):
            self._days[month, : len(pool)] = pool
        self._natural = self._duration_curves(natural)
        self._weights = np.zeros(self._days.shape)
        ranks = np.arange(self._days.shape[1], 0, -1)
        for (month, pool), (start, end) in itertools.product(enumerate(pools), EXCEEDANCE_BANDS):
            band = (start * len(pool) <= 100 * ranks) & (100 * ranks <= end * len(pool))
            natural_total = self._natural[month, band].sum()
            if natural_total == 0:
                raise InputError(
                    f"the natural flow is 0 on too many days of month {month + 1} for flow "
                    "alteration to be defined. Check that no gap in the data is filled with zeros."
                )
            self._weights[month, band] += 1 / natural_total

    def __call__(self, outflow: Floats) -> float:
        gaps = np.abs(self._duration_curves(outflow) - self._natural)
        return float((self._weights * gaps).sum())

    def _duration_curves(self, flows: Floats) -> Floats:
        """In rising order. No flow is negative, so the padding of zeros takes the last ranks."""
        curves = np.append(flows, 0.0).take(self._days)
        curves.sort()
        return curves


def _starts(labels: Ints) -> Ints:
    return np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))

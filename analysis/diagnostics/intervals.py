"""Intervals over independent units: of 95%, unless a `risk` is given."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy  # it loads `special` on first use; `stats` would take a tenth of a small report

from moeadiag.core.arrays import Floats

FEWEST_UNITS = 3
_BATCHES, _BATCH = 4, 500
_TAIL = 0.025


class Estimate(NamedTuple):
    """A value and its interval, whose ends are NaN where there are too few units."""

    value: float
    low: float = np.nan
    high: float = np.nan


def bootstrap(units: Floats, statistic: Callable[..., Floats] = np.mean) -> Estimate:
    """A percentile bootstrap, the same on every call. `statistic` must take an `axis`."""
    value = float(statistic(units, axis=-1))
    if len(units) < FEWEST_UNITS or np.isnan(value):
        return Estimate(value)
    if np.all(units == units[0]):
        return Estimate(value, value, value)
    rng, count = np.random.default_rng(0), len(units)
    batches = (units[rng.integers(count, size=(_BATCH, count))] for _ in range(_BATCHES))
    resampled = np.concatenate([statistic(batch, axis=-1) for batch in batches])
    low, high = np.quantile(resampled, [_TAIL, 1 - _TAIL])
    return Estimate(value, float(low), float(high))


def share_interval(shares: Floats) -> Estimate:
    """The mean of shares that lie from 0 to 1.

    If all are 0 or all are 1, a bootstrap would claim certainty, so the interval is then the
    exact binomial one with a trial for each unit.
    """
    if len(shares) >= FEWEST_UNITS and shares.mean() in (0.0, 1.0):
        least = _TAIL ** (1 / len(shares))
        return Estimate(1.0, least, 1.0) if shares.any() else Estimate(0.0, 0.0, 1 - least)
    return bootstrap(shares)


def difference(first: Floats, second: Floats, *, risk: float = _TAIL) -> Estimate:
    """The first mean less the second, with Welch's interval, which stays honest for few seeds."""
    gap = float(first.mean() - second.mean())
    sizes = np.array([len(first), len(second)])
    if sizes.min() < 2:
        return Estimate(gap)
    # Written out because SciPy's test warns, and gives no interval, when the runs all agree.
    errors = np.array([first.var(ddof=1), second.var(ddof=1)]) / sizes
    if errors.sum() == 0:
        return Estimate(gap, gap, gap)
    freedom = 1 / ((errors / errors.sum()) ** 2 / (sizes - 1)).sum()
    margin = float(-scipy.special.stdtrit(freedom, risk) * np.sqrt(errors.sum()))
    return Estimate(gap, gap - margin, gap + margin)

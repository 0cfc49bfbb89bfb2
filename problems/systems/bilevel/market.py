"""What selling surplus earns, less the real option of keeping it for a shortage.

Biswas et al., eq. 20 to 24. Sales are daily mean MW, with shape (..., days); revenue is in $.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from moeadiag.core.arrays import Floats
from moeadiag.problems.systems.bilevel.system import (
    DEMAND,
    HOURS_A_DAY,
    PRICE,
    SURPLUS,
    SURPLUS_SD,
    Z,
)
from moeadiag.problems.systems.columbia.reservoirs import DAYS

PURCHASE_MULTIPLE = 3.0
"""Covering a shortage costs this many times the selling price."""


def sales_of(power: Floats) -> Floats:
    """From power by dam and day."""
    sales: Floats = power.sum(axis=-2) - DEMAND
    return sales


def sales_revenue(sales: Floats) -> Floats:
    return HOURS_A_DAY * (sales @ PRICE)


def shortfall(unsold: Floats, sd: Floats) -> Floats:
    """The expected shortage, where what is left is normal around `unsold` plus a reserve."""
    y = unsold / sd + Z
    expected: Floats = sd * (np.exp(-(y**2) / 2) / np.sqrt(2 * np.pi) - y * ndtr(-y))
    return expected


@dataclass(frozen=True, eq=False)
class Market:
    surplus: Floats
    """The power beyond demand on each day."""
    sd: Floats
    """The standard deviation of the surplus left on each day."""

    def option_values(self, sales: Floats) -> Floats:
        """For each day but the last, the MW of purchases that keeping its sale would avoid."""
        sold = sales[..., :-1, None]
        unsold = self.surplus.cumsum() - sold.cumsum(axis=-2)  # by day of sale, then of shortage
        avoided = shortfall(unsold, self.sd) - shortfall(unsold + sold, self.sd)
        # Backward induction: on each day, use the option or keep it for the best later day.
        held = np.maximum.accumulate(avoided[..., ::-1], axis=-1)[..., ::-1]
        days = np.arange(DAYS - 1)
        values: Floats = (PURCHASE_MULTIPLE - 1) * held[..., days, days + 1]
        return values

    def net_revenue(self, sales: Floats) -> Floats:
        kept = sales[..., :-1] - self.option_values(sales)
        hourly: Floats = kept @ PRICE[:-1] + PRICE[-1] * self._last_day(sales[..., -1])
        return HOURS_A_DAY * hourly

    def _last_day(self, sale: Floats) -> Floats:
        """Eq. 23: a shortage comes out of the last sale, and anything more is bought."""
        chance = ndtr(-sale / self.sd[-1] - Z)
        when_short = chance * sale - shortfall(sale, self.sd[-1])
        multiple = np.where(when_short >= 0, 1.0, PURCHASE_MULTIPLE)
        expected: Floats = (1 - chance) * sale + multiple * when_short
        return expected


MARKET = Market(SURPLUS, SURPLUS_SD)

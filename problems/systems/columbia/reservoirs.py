"""Daily reservoir curves. Flows are in kcfs, storage in kcfs-day, levels in ft, power in MW.

Biswas, Chen, Gibson and Hoyle, "Bi-level Flexible-Robust Optimization for Energy Allocation
Problems", eq. 3, 5 and 11 and Tables 1 to 3. The levels of the pools downstream are ours.
"""

import math
from typing import NamedTuple

from moeadiag.core.jit import kernel

DAYS = 14
MW_PER_KCFS_FT = 0.75 * 9.81 * 8.6310e-3  # efficiency, gravity and the change of units


class Reservoir(NamedTuple):
    storage: float
    """With `inflow` and `outflow`, the state on day 0."""
    inflow: float
    outflow: float
    forebay_square: float
    forebay_slope: float
    forebay_base: float
    tailwater_base: float
    """At no outflow, with the next pool downstream at its usual level."""
    tailwater_slope: float
    least_outflow: float
    most_outflow: float
    lowest_level: float
    highest_level: float
    target_level: float
    """For the last day."""

    def storage_at(self, level: float) -> float:
        """The inverse of `forebay` on its rising branch; infinite above the curve's top."""
        rise = level - self.forebay_base
        discriminant = self.forebay_slope**2 + 4 * self.forebay_square * rise
        if discriminant < 0:
            return math.inf
        return 2 * rise / (self.forebay_slope + math.sqrt(discriminant))


# fmt: off
GRAND_COULEE = Reservoir(
    storage=2260.0, inflow=81.4519, outflow=55.7246,
    forebay_square=-3.63e-6, forebay_slope=0.0406, forebay_base=1208.0,
    tailwater_base=447.97 + 0.5286 * 953.0, tailwater_slope=0.0901,
    least_outflow=30.0, most_outflow=290.0,
    lowest_level=1208.0, highest_level=1290.0, target_level=1280.0,
)
LOWER_GRANITE = Reservoir(
    storage=47.8, inflow=11.0446, outflow=13.5364,
    forebay_square=-3.6467e-4, forebay_slope=0.2689, forebay_base=724.0,
    tailwater_base=122.81 + 0.8060 * 634.5, tailwater_slope=0.0210,
    least_outflow=11.5, most_outflow=130.0,
    lowest_level=724.0, highest_level=746.5, target_level=736.0,
)
MCNARY = Reservoir(
    storage=79.1, inflow=131.2668, outflow=127.0271,
    forebay_square=0.0, forebay_slope=0.0571, forebay_base=334.5,
    tailwater_base=18.60 + 0.9234 * 263.4, tailwater_slope=0.0202,
    least_outflow=50.0, most_outflow=232.0,
    lowest_level=335.0, highest_level=340.0, target_level=339.0,
)
# fmt: on


@kernel(inline=True, allocates=False)
def opening_storage(dam: Reservoir) -> float:
    """Storage at the start of day 1. A day's flows count half before its reading, half after."""
    return dam.storage + (dam.inflow - dam.outflow) / 2


@kernel(inline=True, allocates=False)
def forebay(dam: Reservoir, storage: float) -> float:
    return (dam.forebay_square * storage + dam.forebay_slope) * storage + dam.forebay_base


@kernel(inline=True, allocates=False)
def head(dam: Reservoir, storage: float, outflow: float, variance: float) -> float:
    """The mean head, where storage has this mean and variance."""
    level = forebay(dam, storage) + dam.forebay_square * variance
    return level - dam.tailwater_base - dam.tailwater_slope * outflow

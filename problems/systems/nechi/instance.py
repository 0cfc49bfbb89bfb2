"""Everything about the simulated days that does not depend on the policy."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from moeadiag.core.arrays import Floats
from moeadiag.core.tables import Dates
from moeadiag.problems.systems.nechi.periods import Period

WETNESS_DAYS = 8  # today and the week before
# XM's spot price over its yearly mean in 2002-2011, rescaled to 0..1, from January.
MONTHLY_PRICE = np.array(
    [0.653, 1.0, 0.751, 0.637, 0.365, 0.0, 0.106, 0.363, 0.735, 0.932, 0.367, 0.536]
)


class Day(Protocol):
    """A record of `Days`, as a kernel sees it. The inflows come first, in their usual order."""

    desviaciones: float
    tenche: float
    guadalupe: float
    concepcion: float
    grande: float
    porce2: float
    porce3: float
    month: int
    """From 0."""
    wetness: float
    """The natural flow of the last few days."""
    price: float
    enso: float
    """From 0 in a strong El Niño, which brings drought, to 1 in a strong La Niña."""
    low_flow: float


Days = NDArray[Any]
_DAY = np.dtype(list(Day.__annotations__.items()))


class Instance(NamedTuple):
    dates: Dates
    inflows: Floats
    """(days, 7)."""
    natural: Floats
    """The flow below the last dam if there were no dams and no diversions."""
    days: Days
    initial_storage: Floats


def build_instance(period: Period, inflows: Floats, oni: Floats) -> Instance:
    """`oni` has a value for each of `period.oni_months`."""
    dates = period.dates
    months = dates.astype("M8[M]").astype(np.int64)
    days = np.zeros(len(dates), _DAY)
    for name, flows in zip(Day.__annotations__, inflows.T, strict=False):
        days[name] = flows
    natural = days["guadalupe"] + days["grande"] + days["porce2"] + days["porce3"]
    la_nina, el_nino = period.oni_bounds
    days["month"] = months % 12
    days["wetness"] = _trailing_mean(natural)
    days["price"] = MONTHLY_PRICE[days["month"]]
    days["enso"] = np.clip((el_nino - oni[months - months[0]]) / (el_nino - la_nina), 0, 1)
    days["low_flow"] = np.array(period.low_flow)[days["month"]]
    return Instance(dates, inflows, natural, days, np.array(period.initial_storage))


def _trailing_mean(flows: Floats) -> Floats:
    sums = np.convolve(flows, np.ones(WETNESS_DAYS))[: len(flows)]
    return np.asarray(sums / np.minimum(np.arange(1, len(flows) + 1), WETNESS_DAYS), dtype=float)

"""Grand Coulee alone, in 27 inflow scenarios: what is gained by valuing the option to wait."""

import itertools
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.problems.systems.bilevel.market import Market
from moeadiag.problems.systems.bilevel.system import (
    DEMAND_SHARE,
    HOURS_A_DAY,
    INFLOWS,
    OUTFLOW_BOUNDS,
    PRICE,
    STORAGE_SD,
    UNIT_VARIANCE,
    generation,
    route,
)
from moeadiag.problems.systems.columbia.reservoirs import DAYS, GRAND_COULEE
from moeadiag.problems.systems.columbia.sqp import maximise

MW_PER_KCFS = 20.0
_LIMIT_TOLERANCE = 1e-6


class Scenario(NamedTuple):
    xi: Floats
    mean_inflow: float
    """In kcfs."""
    surplus: float
    """In MWh."""
    without_option: float
    """Net revenue in $, when each day's surplus is sold on the best-priced day still to come."""
    with_option: float


def single_reservoir_study() -> list[Scenario]:
    points = np.array(list(itertools.product((-UNIT_VARIANCE, 0, UNIT_VARIANCE), repeat=3)))
    inflows = INFLOWS[0].paths(points)
    powers = np.array([_most_power(inflow) for inflow in inflows])
    surpluses = powers - DEMAND_SHARE * powers.min(axis=0)
    scenarios = []
    for xi, inflow, surplus in zip(points, inflows, surpluses, strict=True):
        market = Market(surplus, MW_PER_KCFS * STORAGE_SD[0])
        greedy = _best_price_sales(surplus)
        all_at_the_end = np.r_[np.zeros(DAYS - 1), surplus.sum()]
        best = max(_best_net_revenue(market, start) for start in (greedy, all_at_the_end))
        energy = HOURS_A_DAY * surplus.sum()
        scenarios.append(
            Scenario(xi, inflow.mean(), energy, float(market.net_revenue(greedy)), best)
        )
    return scenarios


def _most_power(inflow: Floats) -> Floats:
    """Daily power from the schedule that generates most and leaves the pool as full as it was."""
    dam, bounds = GRAND_COULEE, OUTFLOW_BOUNDS[:DAYS]
    floor = np.r_[np.zeros(DAYS - 1), dam.storage]

    def power(outflow: Floats) -> Floats:
        return generation(dam, route(dam, inflow, outflow), outflow)

    def margins(outflow: Floats) -> Floats:
        storage = route(dam, inflow, outflow)
        return np.hstack([storage - floor, dam.storage_at(dam.highest_level) - storage])

    start = inflow.clip(*bounds.T)
    return power(maximise(lambda outflow: power(outflow).sum(axis=1), margins, start, bounds).x)


def _best_price_sales(surplus: Floats) -> Floats:
    best_days = [day + PRICE[day:].argmax() for day in range(DAYS)]
    return np.asarray(np.bincount(best_days, surplus, DAYS), dtype=float)


def _best_net_revenue(market: Market, start: Floats) -> float:
    """The last day sells what is left, so the search is over the 13 days before it."""
    available = market.surplus.cumsum()

    def revenue(early: Floats) -> Floats:
        sales = np.c_[early, available[-1] - early.sum(axis=1)]
        return market.net_revenue(sales) / HOURS_A_DAY

    def unsold(early: Floats) -> Floats:
        left: Floats = available[:-1] - early.cumsum(axis=1)
        return left

    found = maximise(
        revenue, unsold, start[:-1], np.tile([0, np.inf], (DAYS - 1, 1)), tolerance=1e-6
    )
    reached = found.value if found.violation <= _LIMIT_TOLERANCE else -np.inf
    return HOURS_A_DAY * max(reached, float(revenue(start[None, :-1])[0]))

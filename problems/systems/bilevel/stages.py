"""The paper's own procedure: stage 1, the two levels of stage 2, and the single-level model.

Biswas et al., "Bi-level Flexible-Robust Optimization for Energy Allocation Problems", section 3.
Schedules and allocations have shape (dams, days). The power limits are left to `worst_margin`,
since no schedule within the other limits reaches them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import RunError, check_number
from moeadiag.problems.systems.bilevel.market import MARKET, sales_of, sales_revenue
from moeadiag.problems.systems.bilevel.problem import LEAST_SALE, OVERSALE_SLACK
from moeadiag.problems.systems.bilevel.sweep import sweep
from moeadiag.problems.systems.bilevel.system import (
    DAMS,
    HOURS_A_DAY,
    MEAN_INFLOW,
    OUTFLOW_BOUNDS,
    PRICE,
    STAGE1_OUTFLOW,
    STAGE1_POWER,
    mean_power,
    storage_margins,
)
from moeadiag.problems.systems.columbia.reservoirs import DAYS
from moeadiag.problems.systems.columbia.sqp import Batch, maximise

UNUSED_SHARE = 0.002
"""How much of a dam's stage 1 energy may stay unallocated (eq. 30 and 31)."""
TARGET_TOLERANCE = 0.01  # MW
UPPER_STEP = 0.1  # MW
UPPER_ITERATIONS = 5
# These bring each objective and margin to about the size of a change in flow.
_DOLLAR_UNIT = 1e3
_MW_UNIT = 20.0
_LIMIT_TOLERANCE = 1e-3

Revenue = Callable[[Floats], Floats]
"""From daily sales to dollars: `MARKET.net_revenue`, or `sales_revenue` without the option."""


class Allocation(NamedTuple):
    targets: Floats
    outflow: Floats
    value: float
    """The upper level's objective, in $."""


def stage1() -> Floats:
    """The outflows that generate most."""
    start = np.vstack([MEAN_INFLOW, MEAN_INFLOW.sum(axis=0)])
    return _best_outflow(lambda power: power.sum(axis=(-2, -1)) / _MW_UNIT, None, start)


def collapsed(revenue: Revenue = MARKET.net_revenue) -> Floats:
    """Stage 2 as one problem, in which the targets are whatever the outflows deliver."""
    return _best_outflow(_earnings(revenue), allocation_margins, STAGE1_OUTFLOW)


def single_level() -> Floats:
    """The model of the paper's Table 4: the most sales revenue, with no stage 1 and no option."""
    return _best_outflow(_earnings(sales_revenue), _sale_margins, STAGE1_OUTFLOW)


def lower_level(targets: Floats) -> Floats:
    """The outflows whose power is nearest to `targets`, in least squares (eq. 34)."""
    outflow, power, excess = sweep(np.ascontiguousarray(targets))
    if excess == 0 and np.abs(power - targets).max() <= TARGET_TOLERANCE:
        return outflow

    def closeness(delivered: Floats) -> Floats:
        squares: Floats = np.square((delivered - targets) / _MW_UNIT).sum(axis=(-2, -1))
        return -squares

    return _best_outflow(closeness, allocation_margins, outflow)


def allocate(
    targets: Floats, penalty: float = 1.0, revenue: Revenue = MARKET.net_revenue
) -> Allocation:
    """The lower level's answer to `targets`, and what the upper level then earns (eq. 24)."""
    outflow = lower_level(targets)
    missed = np.abs(targets - mean_power(outflow)).sum(axis=0)
    value = revenue(sales_of(targets)) - penalty * HOURS_A_DAY * (missed @ PRICE)
    return Allocation(targets, outflow, float(value))


def nested(
    start: Floats,
    penalty: float = 1.0,
    revenue: Revenue = MARKET.net_revenue,
    iterations: int = UPPER_ITERATIONS,
) -> Allocation:
    """Stage 2 in two levels, from the targets `start`: SQP that solves the lower level each time.

    The penalty's kinks can send SQP downhill, so it keeps the best allocation that it has seen.
    """
    penalty = check_number("penalty", penalty, 0)
    best = allocate(start, penalty, revenue)

    def earnings(rows: Floats) -> Floats:
        nonlocal best
        tried = [allocate(targets, penalty, revenue) for targets in _by_dam(rows)]
        # A single row is a step of the search; a batch only probes the slope.
        if len(tried) == 1 and allocation_margins(tried[0].targets).min() > -_LIMIT_TOLERANCE:
            best = max(best, tried[0], key=lambda allocation: allocation.value)
        return np.array([allocation.value / _DOLLAR_UNIT for allocation in tried])

    maximise(
        earnings,
        lambda rows: allocation_margins(_by_dam(rows)),
        start.ravel(),
        step=UPPER_STEP,
        tolerance=1e-4,
        iterations=iterations,
    )
    return best


def allocation_margins(power: Floats) -> Floats:
    """No dam gives energy before stage 1 makes it, nearly all is given, and each day sells some."""
    left = (STAGE1_POWER - power).cumsum(axis=-1)
    allowed = UNUSED_SHARE * STAGE1_POWER.sum(axis=1, keepdims=True)
    by_dam = [left[..., :-1] + OVERSALE_SLACK, left[..., -1:], allowed - left[..., -1:]]
    margins = np.concatenate(by_dam, axis=-1).reshape(*power.shape[:-2], -1) / _MW_UNIT
    return np.concatenate([margins, _sale_margins(power)], axis=-1)


def _sale_margins(power: Floats) -> Floats:
    return (sales_of(power) - LEAST_SALE) / _MW_UNIT


def _earnings(revenue: Revenue) -> Batch:
    return lambda power: revenue(sales_of(power)) / _DOLLAR_UNIT


def _by_dam(rows: Floats) -> Floats:
    return rows.reshape(-1, DAMS, DAYS)


def _best_outflow(score: Batch, power_margins: Batch | None, start: Floats) -> Floats:
    """The outflows within the operating limits whose mean power has the highest score."""

    def margins(rows: Floats) -> Floats:
        storage = storage_margins(_by_dam(rows))
        if power_margins is None:
            return storage
        return np.hstack([storage, power_margins(mean_power(_by_dam(rows)))])

    found = maximise(
        lambda rows: score(mean_power(_by_dam(rows))),
        margins,
        start.ravel().clip(*OUTFLOW_BOUNDS.T),
        OUTFLOW_BOUNDS,
    )
    if found.violation > _LIMIT_TOLERANCE:
        raise RunError(f"the solver ended {found.violation:.3g} outside an operating limit.")
    return found.x.reshape(DAMS, DAYS)

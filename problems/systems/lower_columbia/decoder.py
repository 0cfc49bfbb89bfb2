"""Turns any 200 genes in [0, 1] into turbine flows that meet every fixed constraint."""

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel
from moeadiag.problems.systems.lower_columbia.river import (
    CAPACITY,
    DAMS,
    DAYS_PER_HOUR,
    FED,
    HOURS,
    LEAST_OUTFLOW,
    MEAN_INFLOW,
    MOST_TURBINE,
    RAMP_LIMIT,
    RUN_OF_RIVER,
)

LAST_DAM = DAMS - 1
BALANCED_OUTFLOW = float(RUN_OF_RIVER[LAST_DAM].mean())
"""The mean outflow of Bonneville that leaves the total storage as it began."""
DEAD_ZONE = 0.25
"""The share of a gene's range, at each end, that means "at the limit", where optima lie."""


def encode(turbine: Floats) -> Floats:
    """Genes that decode to these flows, if they meet the fixed constraints and storage limits."""
    flows = turbine.reshape(DAMS, HOURS)
    before = np.c_[np.full(DAMS, np.nan), flows[:, :-1]]
    low = np.fmax(LEAST_OUTFLOW[:, None], before - RAMP_LIMIT)
    high = np.fmin(MOST_TURBINE[:, None], before + RAMP_LIMIT)
    genes: Floats = DEAD_ZONE + (1 - 2 * DEAD_ZONE) * (flows - low) / (high - low)
    return genes.ravel()


@kernel
def decode(genes: Floats) -> tuple[Floats, Floats]:
    """Turbine flows and mean storages, each (dams, hours). Nothing is spilled."""
    flows, storage = np.empty((DAMS, HOURS)), np.empty((DAMS, HOURS))
    # From the sea upwards, so that each dam knows what the pool below it needs.
    for dam in range(LAST_DAM, -1, -1):
        _choose_flows(genes[dam * HOURS : (dam + 1) * HOURS], dam, flows, storage)
        if dam == LAST_DAM:
            _balance(flows[dam])
    _shrink_into_range(flows, storage)
    return flows, storage


@kernel(inline=True, allocates=False)
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel(allocates=False)
def _choose_flows(genes: Floats, dam: int, flows: Floats, storage: Floats) -> None:
    """Fill in a dam's flows and the storage of the pool below it; for the top dam, its own too."""
    pool = min(dam + 1, LAST_DAM)
    below, own = CAPACITY[pool] / 2, CAPACITY[0] / 2
    low, high = LEAST_OUTFLOW[dam], MOST_TURBINE[dam]
    for hour in range(HOURS):
        flow = low + _clip((genes[hour] - DEAD_ZONE) / (1 - 2 * DEAD_ZONE), 0.0, 1.0) * (high - low)
        drawn, inflow = 0.0, MEAN_INFLOW[hour]
        if dam < LAST_DAM:
            drawn = flows[pool, hour] - FED[pool] * inflow
            room = CAPACITY[pool] - below
            flow = _clip(flow, drawn - below / DAYS_PER_HOUR, drawn + room / DAYS_PER_HOUR)
        if dam == 0:
            room = CAPACITY[0] - own
            flow = _clip(flow, inflow - room / DAYS_PER_HOUR, inflow + own / DAYS_PER_HOUR)
        flows[dam, hour] = flow = _clip(flow, low, high)
        if dam < LAST_DAM:
            storage[pool, hour] = below = below + DAYS_PER_HOUR * (flow - drawn)
        if dam == 0:
            storage[0, hour] = own = own + DAYS_PER_HOUR * (inflow - flow)
        low = max(LEAST_OUTFLOW[dam], flow - RAMP_LIMIT)
        high = min(MOST_TURBINE[dam], flow + RAMP_LIMIT)


@kernel(allocates=False)
def _balance(flows: Floats) -> None:
    """Move all of Bonneville's flows towards one limit until their mean is right."""
    mean = 0.0
    for flow in flows:
        mean += flow
    mean /= HOURS
    limit = MOST_TURBINE[LAST_DAM] if mean < BALANCED_OUTFLOW else LEAST_OUTFLOW[LAST_DAM]
    share = (BALANCED_OUTFLOW - mean) / (limit - mean)
    for hour in range(HOURS):
        flows[hour] += (limit - flows[hour]) * share


@kernel(allocates=False)
def _shrink_into_range(flows: Floats, storage: Floats) -> None:
    """Move towards run of river, which is strictly feasible, until every pool is in range."""
    reach = 1.0
    for dam in range(DAMS):
        per_half = 2 / CAPACITY[dam]
        for hour in range(HOURS):
            reach = max(reach, abs(storage[dam, hour] * per_half - 1))
    share = 1 / reach
    for dam in range(DAMS):
        half = CAPACITY[dam] / 2
        for hour in range(HOURS):
            steady = RUN_OF_RIVER[dam, hour]
            flows[dam, hour] = steady + (flows[dam, hour] - steady) * share
            storage[dam, hour] = half + (storage[dam, hour] - half) * share

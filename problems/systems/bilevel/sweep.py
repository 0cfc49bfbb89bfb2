"""Finds the outflows that deliver power targets, one dam and one day at a time."""

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel
from moeadiag.problems.systems.bilevel.system import (
    DAMS,
    LAST_DAM,
    MEAN_INFLOW,
    RESERVOIRS,
    STAGE1_OUTFLOW,
    STORAGE_HIGH,
    STORAGE_LOW,
    STORAGE_SD,
)
from moeadiag.problems.systems.columbia.reservoirs import (
    DAYS,
    MW_PER_KCFS_FT,
    Reservoir,
    head,
    opening_storage,
)

STORAGE_SLACK = 0.001  # kcfs-day; the stored stage 1 schedule is rounded
_FLOW_TOLERANCE = 1e-9
_MAX_NEWTON_STEPS = 50


@kernel
def sweep(targets: Floats) -> tuple[Floats, Floats, float]:
    """Outflows, the mean power that they deliver, and the total excess over the storage limits.

    Where the targets can be met this is the lower level's optimum. Elsewhere each day's outflow
    is moved into the storage limits and then into the outflow bounds, which win.
    """
    outflow, power = np.empty((DAMS, DAYS)), np.empty((DAMS, DAYS))
    excess = 0.0
    for i in range(DAMS):
        dam = RESERVOIRS[i]
        opening = opening_storage(dam)
        for day in range(DAYS):
            inflow = MEAN_INFLOW[i, day] if i < LAST_DAM else outflow[0, day] + outflow[1, day]
            held = opening + inflow / 2  # the day's storage if nothing is released
            low, high, variance = STORAGE_LOW[i, day], STORAGE_HIGH[i, day], STORAGE_SD[i, day] ** 2
            flow = _flow_for(dam, targets[i, day], held, variance, STAGE1_OUTFLOW[i, day])
            flow = min(max(flow, 2 * (held - high)), 2 * (held - low))
            flow = min(max(flow, dam.least_outflow), dam.most_outflow)
            storage = held - flow / 2
            outflow[i, day] = flow
            power[i, day] = MW_PER_KCFS_FT * flow * head(dam, storage, flow, variance)
            excess += max(max(low - storage, storage - high) - STORAGE_SLACK, 0.0)
            opening += inflow - flow
    return outflow, power, excess


@kernel(inline=True, allocates=False)
def _flow_for(dam: Reservoir, power: float, held: float, variance: float, flow: float) -> float:
    """Newton's method from `flow`. Power is a cubic in the flow that rises within its bounds."""
    for _ in range(_MAX_NEWTON_STEPS):
        storage = held - flow / 2
        drop = head(dam, storage, flow, variance)
        drop_slope = -dam.forebay_square * storage - dam.forebay_slope / 2 - dam.tailwater_slope
        step = (flow * drop - power / MW_PER_KCFS_FT) / (drop + flow * drop_slope)
        flow -= step
        if abs(step) < _FLOW_TOLERANCE:
            break
    return flow

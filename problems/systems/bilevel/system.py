"""Grand Coulee and Lower Granite, which both flow into McNary, under uncertain inflow and price.

Biswas, Chen, Gibson and Hoyle, "Bi-level Flexible-Robust Optimization for Energy Allocation
Problems". Outflows (kcfs), storages (kcfs-day) and powers (MW) have shape (..., dams, days).
"""

import math

import numpy as np
from scipy.special import ndtri

from moeadiag.core.arrays import Floats
from moeadiag.problems.systems.columbia.figures import stored_array, stored_expansion
from moeadiag.problems.systems.columbia.reservoirs import (
    DAYS,
    GRAND_COULEE,
    LOWER_GRANITE,
    MCNARY,
    MW_PER_KCFS_FT,
    Reservoir,
)
from moeadiag.problems.uncertainty import LogTransform, smolyak

RESERVOIRS = (GRAND_COULEE, LOWER_GRANITE, MCNARY)
DAM_NAMES = ("Grand Coulee", "Lower Granite", "McNary")
DAMS = len(RESERVOIRS)
LAST_DAM = DAMS - 1
HOURS_A_DAY = 24
RELIABILITY = 0.9
Z = float(ndtri(RELIABILITY))
END_BAND = 0.01
DEMAND_SHARE = 0.95
POWER_LIMIT = np.array([6809.0, 932.0, 1120.0])
CASCADE_MW_PER_KCFS = np.array([25.0, 11.0, 0.0])
UNIT_VARIANCE = math.sqrt(3)
"""A variable that is uniform within this of 0 has variance 1."""

GRID = smolyak(3, 3, -UNIT_VARIANCE, UNIT_VARIANCE)
INFLOWS = (stored_expansion("gcl_inflow_forecast"), stored_expansion("lwg_inflow_forecast"))
PRICES = stored_expansion("log_price", LogTransform())
PRICE = GRID.mean(PRICES.paths(GRID.nodes))
MEAN_INFLOW = np.array([expansion.mean for expansion in INFLOWS])
OUTFLOW_BOUNDS = np.repeat([(d.least_outflow, d.most_outflow) for d in RESERVOIRS], DAYS, axis=0)


def route(dam: Reservoir, inflow: Floats, outflow: Floats) -> Floats:
    """Storage on each day, by the trapezium rule."""
    net = inflow - outflow
    storage: Floats = dam.storage + (dam.inflow - dam.outflow) / 2 + net.cumsum(axis=-1) - net / 2
    return storage


def generation(
    dam: Reservoir, storage: Floats, outflow: Floats, variance: Floats | float = 0.0
) -> Floats:
    """Mean power, where storage has this mean and variance (eq. 3, 5 and 11)."""
    level = dam.forebay_square * (storage**2 + variance) + dam.forebay_slope * storage
    tailwater = dam.tailwater_base + dam.tailwater_slope * outflow
    return MW_PER_KCFS_FT * outflow * (level + dam.forebay_base - tailwater)


def mean_storage(outflow: Floats) -> Floats:
    inflows = (*MEAN_INFLOW, outflow[..., :LAST_DAM, :].sum(axis=-2))
    return np.stack(
        [route(dam, inflows[i], outflow[..., i, :]) for i, dam in enumerate(RESERVOIRS)], axis=-2
    )


def mean_power(outflow: Floats) -> Floats:
    storage = mean_storage(outflow)
    return np.stack(
        [
            generation(dam, storage[..., i, :], outflow[..., i, :], STORAGE_SD[i] ** 2)
            for i, dam in enumerate(RESERVOIRS)
        ],
        axis=-2,
    )


def power_sd(outflow: Floats) -> Floats:
    """For one schedule, by collocation. McNary's inflow is a decision, so its power is certain."""
    spreads = np.zeros((DAMS, DAYS))
    for i, expansion in enumerate(INFLOWS):
        storage = route(RESERVOIRS[i], expansion.paths(GRID.nodes), outflow[i])
        spreads[i] = GRID.sd(generation(RESERVOIRS[i], storage, outflow[i]))
    return spreads


def storage_margins(outflow: Floats) -> Floats:
    """The chance constraints on storage, in one row for each schedule. Each holds at 0 or more."""
    storage = mean_storage(outflow)
    margins = np.concatenate([storage - STORAGE_LOW, STORAGE_HIGH - storage], axis=-1)
    return margins.reshape(*outflow.shape[:-2], -1)


def worst_margin(outflow: Floats) -> float:
    """The least of one schedule's margins on storage (kcfs-day) and on power (MW)."""
    power = POWER_LIMIT[:, None] - mean_power(outflow) - Z * power_sd(outflow)
    return float(min(storage_margins(outflow).min(), power.min()))


def _storage_sd() -> Floats:
    spreads = np.zeros((DAMS, DAYS))
    for i, expansion in enumerate(INFLOWS):
        spreads[i] = GRID.sd(route(RESERVOIRS[i], expansion.paths(GRID.nodes), np.zeros(DAYS)))
    return spreads


def _storage_range() -> tuple[Floats, Floats]:
    """The level bounds, and on the last day the band around the target, less a reserve."""
    low, high = np.empty((2, DAMS, DAYS))
    for i, dam in enumerate(RESERVOIRS):
        low[i], high[i] = dam.storage_at(dam.lowest_level), dam.storage_at(dam.highest_level)
        low[i, -1] = max(low[i, -1], dam.storage_at((1 - END_BAND) * dam.target_level))
        high[i, -1] = min(high[i, -1], dam.storage_at((1 + END_BAND) * dam.target_level))
    return low + Z * STORAGE_SD, high - Z * STORAGE_SD


STORAGE_SD = _storage_sd()
STORAGE_LOW, STORAGE_HIGH = _storage_range()
SURPLUS_SD: Floats = np.linalg.norm(CASCADE_MW_PER_KCFS[:, None] * STORAGE_SD, axis=0)

# Stage 1's optimum is stored, so that the problem does not depend on a solver's last digits.
STAGE1_OUTFLOW = stored_array("stage1_outflow")
STAGE1_POWER = mean_power(STAGE1_OUTFLOW)
DEMAND: Floats = DEMAND_SHARE * STAGE1_POWER.sum(axis=0)
SURPLUS: Floats = STAGE1_POWER.sum(axis=0) - DEMAND

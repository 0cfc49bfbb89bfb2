"""The four power plants: head, turbine efficiency, and the flow that meets a target."""

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.problems.systems.nechi.system import (
    FILLING_PER_VOLUME,
    FLOW_PER_VOLUME,
    INSTALLED_POWER,
    WATER_POWER,
    daily_step,
)

# By reservoir: Miraflores (no plant), Guatron, La Tasajera, Porce II, Porce III.
UNITS = np.array([0, 6, 3, 3, 4])
PLANNING_EFFICIENCY = np.array([0, 0.89, 0.85, 0.89, 0.89])
MAX_FLOW = np.array([0, 58.7, 41.4, 202.6, 241.5])
FULL_HEAD = np.array([0, 996.2, 871.4, 222.1, 316.5])
LEVEL_HEAD_FILLING = np.array([0, 1, 1, 0.69, 0.79])  # the head rises no further above this
LEVEL_LINEAR = np.array([0, 11.0, 24.5, 22.9, 70.2])
LEVEL_QUADRATIC = np.array([0, -3.1, -6.1, -6.1, -23.3])
HEAD_RETAINED = 0.96  # the share of a change in level that reaches the turbines

# A unit's load, and its efficiency there, as in the runs of Ritter et al. (2020).
PELTON = (
    (0.0, 0.10, 0.20, 0.30, 0.40, 0.50, 0.60, 0.70, 0.80, 0.90, 1.00),
    (0.0, 0.69, 0.83, 0.87, 0.88, 0.89, 0.90, 0.90, 0.90, 0.89, 0.88),
)
FRANCIS = (
    (0.13, 0.29, 0.40, 0.45, 0.580, 0.660, 0.720, 0.82, 0.91, 1.00),
    (0.38, 0.60, 0.72, 0.80, 0.855, 0.885, 0.905, 0.90, 0.89, 0.88),
)
_TURBINES = (PELTON, PELTON, PELTON, FRANCIS, FRANCIS)
_OVERLOAD_TOLERANCE = 1e-9
# Every corner of the curves lies on a whole percent, so this table is exact and needs no search.
_STEPS = 100
_CURVE = np.array([np.interp(np.arange(_STEPS + 2) / _STEPS, *curve) for curve in _TURBINES])
_LOWEST_LOAD = np.array([loads[0] for loads, _ in _TURBINES])
_BEST_LOAD = np.array([loads[np.argmax(efficiencies)] for loads, efficiencies in _TURBINES])


@daily_step
def net_head(plant: int, storage: float, available: float) -> float:
    """The head at the mean of the morning's storage and the water available in the day."""
    filling = min(
        (storage + available) * 0.5 * FILLING_PER_VOLUME[plant], LEVEL_HEAD_FILLING[plant]
    )
    fall = LEVEL_LINEAR[plant] * (filling - 1) + LEVEL_QUADRATIC[plant] * (filling * filling - 1)
    head: float = FULL_HEAD[plant] + HEAD_RETAINED * fall
    return head


@daily_step
def run_plant(plant: int, target: float, storage: float, available: float) -> tuple[float, float]:
    """Flow and power for a `target` share of the installed power, as far as the water allows."""
    head = net_head(plant, storage, available)
    flow_at_one_metre = INSTALLED_POWER[plant] / (WATER_POWER * PLANNING_EFFICIENCY[plant])
    most = min(MAX_FLOW[plant], available * FLOW_PER_VOLUME)
    flow = min(target * (flow_at_one_metre / head), most)
    load_on_one_unit = flow * (UNITS[plant] / MAX_FLOW[plant])
    if load_on_one_unit >= _LOWEST_LOAD[plant]:
        return flow, WATER_POWER * head * flow * _best_efficiency(plant, load_on_one_unit)
    return 0.0, 0.0


@daily_step
def _best_efficiency(plant: int, load_on_one_unit: float) -> float:
    """The efficiency with the best number of units sharing the flow equally."""
    fewest_units = int(load_on_one_unit * (1 / (1 + _OVERLOAD_TOLERANCE))) + 1
    best = 0.0
    for running in range(fewest_units, UNITS[plant] + 1):
        load = load_on_one_unit / running
        best = max(best, _interpolate(_CURVE[plant], load))
        if load <= _BEST_LOAD[plant]:
            break  # the curves have one peak, so another unit would only do worse
    return best


@daily_step
def _interpolate(curve: Floats, load: float) -> float:
    step = int(load * _STEPS)
    return float(curve[step] + (load * _STEPS - step) * (curve[step + 1] - curve[step]))

"""The daily water balance of the five reservoirs under the operating rules."""

from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel
from moeadiag.problems.systems.nechi import rules
from moeadiag.problems.systems.nechi.instance import Day, Days, Instance
from moeadiag.problems.systems.nechi.plants import run_plant
from moeadiag.problems.systems.nechi.policy import Policy, as_policy
from moeadiag.problems.systems.nechi.system import (
    CAPACITY,
    CHANNEL_CAPACITY,
    DAY_VOLUME,
    ENVIRONMENTAL_FLOW,
    EVAPORATION,
    FILLING_PER_VOLUME,
    FLOW_PER_VOLUME,
    MIRAFLORES,
    PORCE2,
    PORCE3,
    RIOGRANDE,
    RIOGRANDE_BYPASS,
    TRONERAS,
    daily_step,
)

# A day's ledger has a row for each of these and a column for each reservoir. The storage is that
# at the end of the day, and a bypass is a release that is owed whatever the rules say.
STORAGE, INFLOW, EVAPORATED, BYPASS, RELEASE, SPILL, POWER = range(7)
_LEDGER_SHAPE = (POWER + 1, len(CAPACITY))
# What the next dam expects of a full reservoir before targets are set: about one unit's flow.
FORECAST_RELEASE = np.array([0, 29, 13.5, 67, 0])


class Run(NamedTuple):
    """A value for each day."""

    power: Floats
    outflow: Floats
    ledgers: Floats
    """Empty unless asked for."""


def simulate(instance: Instance, x: Floats, noise: Floats, *, keep_ledgers: bool = False) -> Run:
    count = len(instance.days)
    run = Run(np.empty(count), np.empty(count), np.empty((count * keep_ledgers, *_LEDGER_SHAPE)))
    _simulate(x, instance.days, noise, instance.initial_storage, *run)
    return run


@kernel
def _simulate(
    x: Floats,
    days: Days,
    noise: Floats,
    initial_storage: Floats,
    power: Floats,
    outflow: Floats,
    ledgers: Floats,
) -> None:
    policy = as_policy(x)
    outlook = np.empty(12)
    rules.inflow_outlook(policy.outlook_decay, outlook)
    ledger = np.zeros(_LEDGER_SHAPE)
    storage = ledger[STORAGE]
    # Each reservoir's water before the day's releases: foreseen, in the case of the two Porces.
    water, filling, target = np.zeros(5), np.zeros(5), np.zeros(5)
    is_open = np.zeros(5, np.bool_)
    for reservoir in range(5):
        storage[reservoir] = water[reservoir] = initial_storage[reservoir]

    for today in range(len(days)):
        day = days[today]
        # Rule 1 sees the upper three as they are now, and the Porces as foreseen yesterday.
        for reservoir in range(PORCE2):
            water[reservoir] = storage[reservoir]
        system_target = rules.global_target(policy, day, water, outlook[day.month], noise[today])
        channel = _run_miraflores(policy, day, storage, ledger)
        _foresee(day, channel, ledger, water, filling)
        rules.keep_low_flow(policy, day, storage, water, target)
        rules.keep_flood_buffers(policy, day, filling, target)
        rules.run_full_reservoirs(filling, target)
        rules.allocate(policy, system_target, filling, target, is_open)
        power[today], outflow[today] = _run_cascade(day, water, target, ledger)
        if len(ledgers):
            _copy(ledger, ledgers, today)


@daily_step
def _run_miraflores(policy: Policy, day: Day, storage: Floats, ledger: Floats) -> float:
    """Returns the flow that the channel brings to Troneras. What does not fit in it is lost."""
    available = _receive(MIRAFLORES, day.tenche, 0.0, ledger)
    release = min(rules.miraflores_release(policy, day, storage), available * FLOW_PER_VOLUME)
    outflow = _release(MIRAFLORES, available, release, ledger)
    return min(day.desviaciones + day.concepcion + outflow, CHANNEL_CAPACITY)


@daily_step
def _foresee(day: Day, channel: float, ledger: Floats, water: Floats, filling: Floats) -> None:
    """The preliminary balance, with a forecast in place of each plant's release."""
    water[TRONERAS] = _receive(TRONERAS, channel + day.guadalupe, 0.0, ledger)
    water[RIOGRANDE] = _receive(RIOGRANDE, day.grande, RIOGRANDE_BYPASS, ledger)
    inflow = day.porce2 + ledger[BYPASS, RIOGRANDE] + _forecast(RIOGRANDE, water)
    water[PORCE2] = _receive(PORCE2, inflow, 0.0, ledger)
    inflow = day.porce3 + _forecast(TRONERAS, water) + _forecast(PORCE2, water)
    water[PORCE3] = _receive(PORCE3, inflow, ENVIRONMENTAL_FLOW, ledger)
    for plant in range(TRONERAS, PORCE3 + 1):
        filling[plant] = water[plant] * FILLING_PER_VOLUME[plant]


@daily_step
def _forecast(plant: int, water: Floats) -> float:
    return float(FORECAST_RELEASE[plant] * FILLING_PER_VOLUME[plant] * water[plant])


@daily_step
def _run_cascade(day: Day, water: Floats, target: Floats, ledger: Floats) -> tuple[float, float]:
    """The final balance, from the top down. Returns the power and the flow below the last dam."""
    guatron = _generate(TRONERAS, target[TRONERAS], water[TRONERAS], ledger)
    tasajera = _generate(RIOGRANDE, target[RIOGRANDE], water[RIOGRANDE], ledger)
    available = _receive(PORCE2, day.porce2 + ledger[BYPASS, RIOGRANDE] + tasajera, 0.0, ledger)
    porce2 = _generate(PORCE2, target[PORCE2], available, ledger)
    available = _receive(PORCE3, day.porce3 + guatron + porce2, ENVIRONMENTAL_FLOW, ledger)
    porce3 = _generate(PORCE3, target[PORCE3], available, ledger)
    power = 0.0
    for plant in range(TRONERAS, PORCE3 + 1):
        power += ledger[POWER, plant]
    return power, porce3 + ledger[BYPASS, PORCE3]


@daily_step
def _receive(reservoir: int, inflow: float, bypass: float, ledger: Floats) -> float:
    """The volume that can be released, once evaporation and then the bypass have had theirs."""
    gross: float = ledger[STORAGE, reservoir] + DAY_VOLUME * inflow
    net = max(gross - DAY_VOLUME * float(EVAPORATION[reservoir]), 0.0)
    ledger[INFLOW, reservoir] = inflow
    ledger[EVAPORATED, reservoir] = min(EVAPORATION[reservoir], gross * FLOW_PER_VOLUME)
    if bypass == 0:
        return net
    ledger[BYPASS, reservoir] = min(bypass, net * FLOW_PER_VOLUME)
    return max(net - DAY_VOLUME * bypass, 0.0)


@daily_step
def _generate(plant: int, target: float, available: float, ledger: Floats) -> float:
    flow, ledger[POWER, plant] = run_plant(plant, target, ledger[STORAGE, plant], available)
    return _release(plant, available, flow, ledger)


@daily_step
def _release(reservoir: int, available: float, flow: float, ledger: Floats) -> float:
    """Close the reservoir's day, spilling what it cannot hold. Returns release plus spill."""
    left = max(available - DAY_VOLUME * flow, 0.0)
    kept: float = min(left, CAPACITY[reservoir])
    spill = (left - kept) * FLOW_PER_VOLUME
    ledger[STORAGE, reservoir] = kept
    ledger[RELEASE, reservoir] = flow
    ledger[SPILL, reservoir] = spill
    return flow + spill


@kernel(allocates=False)
def _copy(ledger: Floats, ledgers: Floats, today: int) -> None:
    # numba takes seconds to compile the equivalent slice assignment.
    for quantity in range(ledger.shape[0]):
        for reservoir in range(ledger.shape[1]):
            ledgers[today, quantity, reservoir] = ledger[quantity, reservoir]

"""The six operating rules of Ritter et al. (2020), numbered as in docs/problems/nechi.md.

A plant's `target` is a share of its installed power. A `filling` is a share of a reservoir's
capacity before the day's releases, and so may exceed 1.
"""

import numpy as np

from moeadiag.core.arrays import Bools, Floats
from moeadiag.core.jit import kernel
from moeadiag.problems.systems.nechi.instance import Day
from moeadiag.problems.systems.nechi.plants import PLANNING_EFFICIENCY, net_head
from moeadiag.problems.systems.nechi.policy import Policy
from moeadiag.problems.systems.nechi.system import (
    CAPACITY,
    CHANNEL_CAPACITY,
    DOWNSTREAM_POWER,
    ENVIRONMENTAL_FLOW,
    INSTALLED_POWER,
    MIRAFLORES,
    PORCE2,
    PORCE3,
    TOTAL_POWER,
    TRONERAS,
    WATER_POWER,
    daily_step,
)

APRIL, DECEMBER = 3, 11  # months count from 0
MARKET_NOISE = 1 / 20  # the standard deviation of the global target, as a share of it
TRONERAS_NEARLY_EMPTY = 0.2
LOWEST_TARGET = 0.1  # a plant is not started for less, except Porce III
NEGLIGIBLE_POWER = 1e-9
OUTLOOK_MONTHS = 4
# Of the natural flow in 2002-2011, from January.
MONTHLY_MEAN_FLOW = np.array(
    [120.6, 109.7, 124.5, 177.9, 220.6, 226.7, 192.2, 182.0, 199.1, 235.9, 248.4, 173.7]
)

_FILLING_WEIGHT = DOWNSTREAM_POWER / (DOWNSTREAM_POWER @ CAPACITY)
_TARGET_PER_MW = np.append(0.0, 1 / INSTALLED_POWER[TRONERAS:])
_POSITION = 1 - DOWNSTREAM_POWER / DOWNSTREAM_POWER[TRONERAS:].sum()


@kernel(allocates=False)
def inflow_outlook(decay: float, outlook: Floats) -> None:
    """For rule 1: the flow that each month can look forward to, from 0 (least) to 1 (most)."""
    lowest, highest = np.inf, -np.inf
    for month in range(12):
        expected = 0.0
        for ahead in range(OUTLOOK_MONTHS):
            expected += (OUTLOOK_MONTHS - ahead) ** decay * MONTHLY_MEAN_FLOW[(month + ahead) % 12]
        outlook[month] = expected
        lowest, highest = min(lowest, expected), max(highest, expected)
    for month in range(12):
        outlook[month] = (outlook[month] - lowest) / (highest - lowest)


@daily_step
def global_target(policy: Policy, day: Day, water: Floats, outlook: float, noise: float) -> float:
    """Rule 1: the share of all installed power to generate today."""
    filling = 0.0
    for reservoir in range(len(CAPACITY)):
        filling += _FILLING_WEIGHT[reservoir] * water[reservoir]
    signals = (
        policy.price_weight * day.price
        + policy.outlook_weight * outlook
        + policy.enso_weight * day.enso
    )
    target = (policy.filling_weight * filling + signals) * (1 + MARKET_NOISE * noise)
    return min(max(target, 0.0), 1.0)


@daily_step
def miraflores_release(policy: Policy, day: Day, storage: Floats) -> float:
    """Rule 2: top Troneras up when it is low; otherwise even out the two reservoirs."""
    room = max(CHANNEL_CAPACITY - (day.desviaciones + day.concepcion), 0.0)
    miraflores: float = storage[MIRAFLORES] / CAPACITY[MIRAFLORES]
    troneras: float = storage[TRONERAS] / CAPACITY[TRONERAS]
    is_dry = (day.month == DECEMBER or day.month <= APRIL) and day.wetness < policy.wet_threshold
    if troneras < TRONERAS_NEARLY_EMPTY or (is_dry and troneras < policy.troneras_dry_target):
        return room
    steady = policy.miraflores_full_release * min(miraflores, troneras)
    return min(steady + CHANNEL_CAPACITY * max(miraflores - troneras, 0.0), room)


@daily_step
def keep_low_flow(policy: Policy, day: Day, storage: Floats, water: Floats, target: Floats) -> None:
    """Rule 3: Porce III passes a multiple of the month's lowest natural flow. The others rest."""
    for plant in range(TRONERAS, PORCE3):
        target[plant] = 0.0
    flow = policy.low_flow_factor * (day.low_flow - ENVIRONMENTAL_FLOW)
    head = net_head(PORCE3, storage[PORCE3], water[PORCE3])
    share_per_flow_and_head = WATER_POWER * PLANNING_EFFICIENCY[PORCE3] / INSTALLED_POWER[PORCE3]
    target[PORCE3] = min(flow * share_per_flow_and_head * head, 1.0)


@daily_step
def keep_flood_buffers(policy: Policy, day: Day, filling: Floats, target: Floats) -> None:
    """Rule 4: in wet weather from April on, draw the two Porce reservoirs down to their buffers."""
    if day.month >= APRIL and day.wetness > policy.wet_threshold:
        if filling[PORCE2] > policy.porce2_buffer:
            target[PORCE2] = 1.0
        if filling[PORCE3] > policy.porce3_buffer:
            target[PORCE3] = 1.0


@daily_step
def run_full_reservoirs(filling: Floats, target: Floats) -> None:
    """Rule 5: a reservoir that is about to spill generates all that it can."""
    for plant in range(TRONERAS, PORCE3 + 1):
        if filling[plant] >= 1:
            target[plant] = 1.0


@daily_step
def allocate(
    policy: Policy, system_target: float, filling: Floats, target: Floats, is_open: Bools
) -> None:
    """Rule 6: share out the rest of the global target, by filling and by place in the cascade."""
    remaining = TOTAL_POWER * system_target
    for plant in range(TRONERAS, PORCE3 + 1):
        remaining -= target[plant] * INSTALLED_POWER[plant]
        is_open[plant] = target[plant] < 1
    # Power is handed back only by a plant that closes, so the passes come to an end.
    while remaining > NEGLIGIBLE_POWER:
        remaining = _allocation_pass(policy.allocation_weight, remaining, filling, target, is_open)


@kernel(inline=True, allocates=False)  # with vector_math, every plant would repeat the divisions
def _allocation_pass(
    weight: float, power: float, filling: Floats, target: Floats, is_open: Bools
) -> float:
    """Share `power` among the open plants, and return what they hand back."""
    total_filling = total_position = 0.0
    for plant in range(TRONERAS, PORCE3 + 1):
        if is_open[plant]:
            total_filling += filling[plant]
            total_position += _POSITION[plant]
    if total_filling == 0:  # every open reservoir is empty, so position alone decides
        weight, total_filling = 0.0, 1.0
    per_filling = weight * power / total_filling
    per_position = (1 - weight) * power / total_position
    handed_back = 0.0
    for plant in range(TRONERAS, PORCE3 + 1):
        if is_open[plant]:
            share = per_filling * filling[plant] + per_position * _POSITION[plant]
            offered = target[plant] + share * _TARGET_PER_MW[plant]
            if offered >= 1:
                target[plant], is_open[plant] = 1.0, False
                handed_back += (offered - 1) * INSTALLED_POWER[plant]
            elif offered < LOWEST_TARGET and plant != PORCE3:
                target[plant], is_open[plant] = 0.0, False
                handed_back += offered * INSTALLED_POWER[plant]
            else:
                target[plant] = offered
    return handed_back

"""The twelve parameters of the operating rules."""

from typing import NamedTuple

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.records import Variable
from moeadiag.problems.systems.nechi.system import CHANNEL_CAPACITY

# Symbols and bounds are those of Ritter et al. (2020).
MEANINGS = {
    Variable("p", 0, 15): "How fast later months fade in the inflow outlook",
    Variable("v1", 0, 1): "Weight of reservoir filling in the power target",
    Variable("v2", 0, 1): "Weight of the electricity price",
    Variable("v3", 0, 1): "Weight of the inflow outlook",
    Variable("v4", 0, 1): "Weight of El Niño and La Niña",
    Variable("mP3", 0, 2): "Porce III's least release, over the natural low flow",
    Variable("y", 0, 250, "m³/s"): "Natural flow that separates dry from wet",
    Variable("bP2", 0, 1): "Wet-season target filling of Porce II",
    Variable("bP3", 0, 1): "Wet-season target filling of Porce III",
    Variable("a", 0, 1): "Weight of filling, against position, in the allocation",
    Variable(
        "rM", 0, CHANNEL_CAPACITY, "m³/s"
    ): "Miraflores's release when it and Troneras are full",
    Variable("fT", 0, 1): "Dry-season target filling of Troneras",
}
VARIABLES = tuple(MEANINGS)


class Policy(NamedTuple):
    """The variables in their order, with the four weights adding up to 1."""

    outlook_decay: float
    filling_weight: float
    price_weight: float
    outlook_weight: float
    enso_weight: float
    low_flow_factor: float
    wet_threshold: float
    porce2_buffer: float
    porce3_buffer: float
    allocation_weight: float
    miraflores_full_release: float
    troneras_dry_target: float


@kernel(allocates=False)
def as_policy(x: Floats) -> Policy:
    total = x[1] + x[2] + x[3] + x[4]
    if total == 0:
        v1 = v2 = v3 = v4 = 0.25
    else:
        v1, v2, v3, v4 = x[1] / total, x[2] / total, x[3] / total, x[4] / total
    return Policy(x[0], v1, v2, v3, v4, x[5], x[6], x[7], x[8], x[9], x[10], x[11])

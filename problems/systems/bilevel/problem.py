"""The two-objective form: revenue from surplus against the expected shortage."""

import math

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import check_number
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel
from moeadiag.problems.interface.compiled_problem import CompiledProblem
from moeadiag.problems.interface.records import Objective, Variable
from moeadiag.problems.systems.bilevel.sweep import sweep
from moeadiag.problems.systems.bilevel.system import (
    DAM_NAMES,
    DAMS,
    DEMAND,
    HOURS_A_DAY,
    PRICE,
    STAGE1_POWER,
    SURPLUS,
    SURPLUS_SD,
    Z,
)
from moeadiag.problems.systems.columbia.reservoirs import DAYS

TARGET_RANGE = (0.85, 1.15)
LEAST_SALE = 1.0  # MW
OVERSALE_SLACK = 1.0  # MW
MILLION = 1e6


class Bilevel(CompiledProblem):
    """Each variable is a dam's power target for a day, as a multiple of stage 1's.

    `penalty` is the charge for a MW by which a target is missed, as a multiple of the price.
    """

    def __init__(self, *, penalty: float = 1.0) -> None:
        super().__init__(
            "bilevel",
            [
                Variable(f"{dam.lower().replace(' ', '_')}_{day + 1}", *TARGET_RANGE)
                for dam in DAM_NAMES
                for day in range(DAYS)
            ],
            [
                Objective("revenue", "max", "$ million", epsilon=0.01),
                Objective("shortage", "min", "MWh", epsilon=5),
            ],
            ["storage", "least_sale", "oversale"],
        )
        self.compiled = CompiledModel(_model, np.array([check_number("penalty", penalty, 0)]))

    def outflows(self, x: ArrayLike) -> Floats:
        """What the targets lead to, in kcfs: (rows, dams, days)."""
        shares = self.decision_rows(x).reshape(-1, DAMS, DAYS)
        return np.array([sweep(share * STAGE1_POWER)[0] for share in shares])


@kernel
def _model(x: Floats, data: Floats, noise: float, f: Floats, g: Floats) -> None:
    targets = np.empty((DAMS, DAYS))
    for dam in range(DAMS):
        for day in range(DAYS):
            targets[dam, day] = x[dam * DAYS + day] * STAGE1_POWER[dam, day]
    _, power, g[0] = sweep(targets)
    penalty = data[0]
    revenue = shortage = unsold = g[1] = g[2] = 0.0
    for day in range(DAYS):
        sale, missed = -DEMAND[day], 0.0
        for dam in range(DAMS):
            sale += power[dam, day]
            missed += abs(targets[dam, day] - power[dam, day])
        unsold += SURPLUS[day] - sale
        revenue += PRICE[day] * (sale - penalty * missed)
        shortage += _shortfall(unsold, SURPLUS_SD[day])
        g[1] += max(LEAST_SALE - sale, 0.0)
        g[2] += max(-unsold - OVERSALE_SLACK, 0.0)
    f[0] = HOURS_A_DAY * revenue / MILLION
    f[1] = HOURS_A_DAY * shortage / DAYS


@kernel(inline=True, allocates=False)
def _shortfall(unsold: float, sd: float) -> float:
    """`market.shortfall` for one day."""
    y = unsold / sd + Z
    density, tail = math.exp(-(y**2) / 2) / math.sqrt(2 * math.pi), math.erfc(y / math.sqrt(2)) / 2
    return sd * (density - y * tail)

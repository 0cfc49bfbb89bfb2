"""The two-objective form: revenue against the reliability of all storage limits together."""

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel
from moeadiag.problems.interface.compiled_problem import CompiledProblem
from moeadiag.problems.interface.records import Objective, Variable
from moeadiag.problems.systems.lower_columbia.decoder import decode, encode
from moeadiag.problems.systems.lower_columbia.joint import (
    FED_POOLS,
    joint_probability,
    reliability_index,
)
from moeadiag.problems.systems.lower_columbia.river import (
    CAPACITY,
    DAM_NAMES,
    DAMS,
    HEAD_BASE,
    HEAD_SLOPE,
    HOURS,
    INFLOW_SD,
    MW_PER_KCFS_FT,
    PRICE,
    RISK,
    TERMS,
    River,
)

_GENES = tuple(
    Variable(f"{dam.lower().replace(' ', '_')}_{hour + 1}", 0, 1)
    for dam in DAM_NAMES
    for hour in range(HOURS)
)


class LowerColumbia(CompiledProblem):
    """A gene for each dam and hour. `inflow_sd` is the inflow's standard deviation in kcfs."""

    def __init__(self, *, inflow_sd: float = INFLOW_SD) -> None:
        super().__init__(
            "lower-columbia",
            _GENES,
            [
                Objective("certainty_equivalent", "max", "$", epsilon=1000),
                Objective("reliability_index", "max", epsilon=0.05),
            ],
            ["joint_failure"],
        )
        self.river = River(inflow_sd)
        self.compiled = CompiledModel(_model, self.river.storage_modes.ravel())

    def turbine_flows(self, x: ArrayLike) -> Floats:
        """What the genes stand for, in kcfs: (rows, dams, hours)."""
        return np.array([decode(genes)[0] for genes in self.decision_rows(x)])

    def known_front(self) -> Floats:
        """The most revenue at each reliability, by linear programming with cutting planes."""
        from moeadiag.problems.systems.lower_columbia.front import front_flows

        objectives, constraints = self.evaluate([encode(f) for f in front_flows(self.river)])
        front: Floats = objectives[constraints[:, 0] <= 0]
        return front


@kernel
def _model(genes: Floats, data: Floats, noise: float, f: Floats, g: Floats) -> None:
    modes = data.reshape(TERMS, HOURS)
    flows, storage = decode(genes)
    f[0] = _mean_revenue(flows, storage) + RISK * _revenue_variance(flows, modes) / 2
    f[1] = reliability_index(joint_probability(storage, modes))
    g[0] = -f[1]


@kernel(allocates=False)
def _mean_revenue(flows: Floats, storage: Floats) -> float:
    """McIntire et al., eq. 57 and 58."""
    total = 0.0
    for dam in range(DAMS):
        before = CAPACITY[dam] / 2
        for hour in range(HOURS):
            head = HEAD_SLOPE[dam] * (before + storage[dam, hour]) / 2 + HEAD_BASE[dam]
            total += PRICE[hour] * flows[dam, hour] * head
            before = storage[dam, hour]
    return MW_PER_KCFS_FT * total


@kernel(allocates=False)
def _revenue_variance(flows: Floats, modes: Floats) -> float:
    """Revenue is normal, so with this variance the paper's eq. 19 is exact."""
    variance = 0.0
    for term in range(TERMS):
        slope = before = 0.0
        for hour in range(HOURS):
            for dam in range(FED_POOLS):
                weight = HEAD_SLOPE[dam] * PRICE[hour] * flows[dam, hour]
                slope += weight * (before + modes[term, hour]) / 2
            before = modes[term, hour]
        variance += (MW_PER_KCFS_FT * slope) ** 2
    return variance

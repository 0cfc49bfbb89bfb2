"""The paper's own procedure: a robust solve, a safety-factor solve, and a Monte Carlo check.

McIntire et al., "Applying Robust Design Optimization to Large Systems", sections 3 and 5.
"""

import functools

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import check_number
from moeadiag.problems.systems.lower_columbia.river import (
    CAPACITY,
    DAMS,
    HOURS,
    NODES,
    RUN_OF_RIVER,
    TERMS,
    River,
    without_spill,
)
from moeadiag.problems.systems.lower_columbia.solver import best_schedule
from moeadiag.problems.uncertainty import failure_probability, inverse_reliability
from moeadiag.problems.uncertainty.reliability import Failures

ALPHA = 0.05
SAFETY_MARGIN = 0.05
SAMPLES = 1_000_000
LIMIT_SIDES = ("lower", "upper")
_FAILURE_TOLERANCE = 1e-6  # kcfs-day, since the deterministic pools sit exactly on their limits


def storage_limits(river: River, schedule: Floats, xi: Floats) -> Floats:
    """Eq. 69 and 70 for each row of ξ, by side, dam and hour. Above 0 is a failure."""
    storage = river.storage(schedule, xi)
    return np.stack([-storage, storage - CAPACITY[:, None]], axis=1).reshape(len(xi), -1)


def reliable_range(river: River, alpha: float = ALPHA) -> tuple[Floats, Floats]:
    """The least and greatest mean storages at which each limit fails with probability `alpha`.

    Each limit is simulated at its worst point by inverse reliability, from one set of
    collocation runs. Flows shift a limit without tilting it, so those points suit any schedule.
    """
    schedule = without_spill(RUN_OF_RIVER)

    def one_limit(column: int, xi: Floats) -> Floats:
        return storage_limits(river, schedule, xi)[:, column]

    worst = [
        inverse_reliability(functools.partial(one_limit, column), NODES, alpha, values=runs).value
        for column, runs in enumerate(storage_limits(river, schedule, NODES.nodes).T)
    ]
    below, above = np.reshape(worst, (2, DAMS, HOURS))
    mean = river.storage(schedule)
    return mean + below, mean - above


def robust_schedule(river: River, alpha: float = ALPHA) -> Floats:
    """The greatest certainty equivalent, with each storage limit failing at most `alpha`."""
    return best_schedule(river, *reliable_range(river, alpha))


def safety_factor_schedule(river: River, margin: float = SAFETY_MARGIN) -> Floats:
    """The greatest expected revenue, with a share of each pool kept clear at both ends (eq. 72)."""
    margin = check_number("margin", margin, 0, 0.5)
    capacity = np.outer(CAPACITY, np.ones(HOURS))
    return best_schedule(river, margin * capacity, (1 - margin) * capacity, risk=0.0)


def simulated_failures(
    river: River, schedule: Floats, rng: np.random.Generator, samples: int = SAMPLES
) -> Failures:
    """By Monte Carlo. The limits are linear in ξ, so four simulations give them at every draw."""
    centre, *steps = storage_limits(river, schedule, np.vstack([np.zeros(TERMS), np.eye(TERMS)]))
    plane = np.vstack([steps - centre, centre])
    return failure_probability(
        lambda xi: np.c_[xi, np.ones(len(xi))] @ plane,
        TERMS,
        samples,
        rng=rng,
        tolerance=_FAILURE_TOLERANCE,
    )

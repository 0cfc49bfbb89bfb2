"""Maximises the certainty equivalent under the fixed constraints and limits on mean storage."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, RunError
from moeadiag.problems.systems.lower_columbia.river import (
    CAPACITY,
    DAMS,
    DAYS_PER_HOUR,
    FED,
    HOURS,
    LEAST_OUTFLOW,
    MEAN_INFLOW,
    MOST_SPILL,
    MOST_TURBINE,
    RAMP_LIMIT,
    RISK,
    ROUTING,
    RUN_OF_RIVER,
    River,
    without_spill,
)

GAP = 0.01
"""Dollars that the linearised problem may still promise when the search stops."""
MAX_STEPS = 200
_CELLS = DAMS * HOURS
_FLOWS = 2 * _CELLS
_INFEASIBLE = 2

Cut = tuple[Floats, float]
"""(slope, floor): the mean storages times the slope must sum to at least the floor."""


class NoScheduleError(InputError):
    """The storage limits leave no schedule."""


def best_schedule(
    river: River,
    lower: Floats,
    upper: Floats,
    *,
    risk: float = RISK,
    cuts: Sequence[Cut] = (),
    near: Floats | None = None,
) -> Floats:
    """A local optimum by Frank-Wolfe steps, with an exact line search from the Hessian.

    The objective is nearly linear, so a few linear programmes suffice. The first is linearised
    at `near`, by default run of river, which need not be feasible.
    """
    start = without_spill(RUN_OF_RIVER) if near is None else near
    schedule = _best_vertex(river.derivatives(start, risk)[0], lower, upper, cuts)
    for _ in range(MAX_STEPS):
        gradient, hessian = river.derivatives(schedule, risk)
        direction = _best_vertex(gradient, lower, upper, cuts) - schedule
        gain, curvature = float(gradient @ direction), float(direction @ hessian @ direction)
        if gain <= GAP:
            return schedule
        schedule = schedule + direction * (min(1.0, -gain / curvature) if curvature < 0 else 1.0)
    raise RunError(f"the Lower Columbia solve was still gaining ${gain:.2f} a step at its limit.")


def _best_vertex(gradient: Floats, lower: Floats, upper: Floats, cuts: Sequence[Cut]) -> Floats:
    """The storages are variables too, after the flows, which keeps the constraints sparse."""
    fixed = _fixed_constraints()
    if cuts:
        slopes = np.array([np.r_[np.zeros(_FLOWS), slope.ravel()] for slope, _ in cuts])
        fixed = fixed | {
            "A_ub": sparse.vstack([fixed["A_ub"], sparse.csr_array(-slopes)]),
            "b_ub": np.r_[fixed["b_ub"], [-floor for _, floor in cuts]],
        }
    bounds = np.c_[
        np.r_[np.zeros(_FLOWS), lower.ravel()],
        np.r_[MOST_TURBINE.repeat(HOURS), np.full(_CELLS, MOST_SPILL), upper.ravel()],
    ]
    found = linprog(np.r_[-gradient, np.zeros(_CELLS)], bounds=bounds, **fixed)
    if found.status == _INFEASIBLE:
        raise NoScheduleError("no schedule keeps these storage margins. Accept more risk.")
    if not found.success:
        raise RunError(f"the Lower Columbia linear programme failed: {found.message}")
    schedule: Floats = found.x[:_FLOWS]
    return schedule


@functools.cache
def _fixed_constraints() -> dict[str, Any]:
    """McIntire et al., eq. 52 and 66 to 68, in the terms of `linprog`."""
    hours, dams, cells = sparse.eye_array(HOURS), sparse.eye_array(DAMS), sparse.eye_array(_CELLS)
    change = (hours - sparse.eye_array(HOURS, k=-1)).tocsr()
    routed = -DAYS_PER_HOUR * sparse.kron(ROUTING, hours)
    supplied = DAYS_PER_HOUR * np.outer(FED, MEAN_INFLOW)
    supplied[:, 0] += CAPACITY / 2
    last_hour = sparse.kron(np.ones((1, DAMS)), hours.tocsr()[-1:])
    ramps = sparse.kron(dams, change[1:])
    return {
        "A_eq": sparse.block_array(
            [[routed, routed, sparse.kron(dams, change)], [None, None, last_hour]]
        ),
        "b_eq": np.r_[supplied.ravel(), CAPACITY.sum() / 2],
        "A_ub": sparse.block_array(
            [[-cells, -cells, 0 * cells], [ramps, None, None], [-ramps, None, None]]
        ),
        "b_ub": np.r_[-LEAST_OUTFLOW.repeat(HOURS), np.full(2 * ramps.shape[0], RAMP_LIMIT)],
    }

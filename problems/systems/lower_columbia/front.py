"""The true front: the best schedule at each level of the joint reliability index."""

import numpy as np
from scipy.interpolate import make_interp_spline

from moeadiag.core.arrays import Floats
from moeadiag.problems.systems.lower_columbia.joint import GREATEST_INDEX, index_tangent
from moeadiag.problems.systems.lower_columbia.river import CAPACITY, DAMS, HOURS, River
from moeadiag.problems.systems.lower_columbia.solver import Cut, NoScheduleError, best_schedule

LEVELS = 17
POINTS = 481
_INDEX_TOLERANCE = 2e-4
_MAX_CUTS_A_LEVEL = 40


def front_flows(river: River) -> Floats:
    """Turbine flows along the front, from the least reliable schedule to the most.

    The index is concave in the storages, so each tangent plane bounds it at every level. The
    front is nearly straight, so blends of neighbouring optima fill the gaps between levels.
    """
    tangents: list[Cut] = []
    schedules: list[Floats] = []
    for level in np.linspace(_INDEX_TOLERANCE, GREATEST_INDEX, LEVELS):
        try:
            schedules.append(_best_at(river, level, tangents, schedules[-1] if schedules else None))
        except NoScheduleError:  # a very uncertain inflow puts the higher levels out of reach
            break
    turbine = np.array(schedules)[:, : DAMS * HOURS]
    if len(turbine) == 1:
        return turbine
    blend = make_interp_spline(np.linspace(0, 1, len(turbine)), turbine, k=1)
    return np.asarray(blend(np.linspace(0, 1, POINTS)))


def _best_at(river: River, level: float, tangents: list[Cut], near: Floats | None) -> Floats:
    """Adds to `tangents`, each a slope and the index that its plane has at empty pools."""
    # No single limit may fail more often than all together, which gives the first bounds.
    margin = level * river.storage_sd
    for _ in range(_MAX_CUTS_A_LEVEL):
        cuts = [(slope, level - intercept) for slope, intercept in tangents]
        schedule = best_schedule(river, margin, CAPACITY[:, None] - margin, cuts=cuts, near=near)
        storage = river.storage(schedule)
        index, slope = index_tangent(storage, river.storage_modes)
        if index >= level - _INDEX_TOLERANCE:
            break
        tangents.append((slope, index - float((slope * storage).sum())))
        near = schedule
    return schedule

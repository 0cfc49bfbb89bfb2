"""One number that orders any two runs, even where both have a hypervolume of 0."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats

if TYPE_CHECKING:  # it loads the compiler, which a process that only draws can do without
    from moeadiag.analysis.indicators import Yardstick

STANDING = "standing"
POINT = 0.01
"""One percentage point of the hypervolume ratio: the least difference worth choosing by."""
_BAND = POINT / 2
"""The depth below 0 of the runs outside the box, and again of the infeasible ones. It is small so
that a mean standing stays within a point of the mean score."""
LOWEST = -2 * _BAND


def box_distance(stick: "Yardstick | None", minimised: Floats) -> float:
    """The normalised distance from the nearest point to the box that hypervolume measures.

    It is 0 with a point inside, and infinite with no point.
    """
    if stick is None or not len(minimised):
        return np.inf
    excess = np.maximum(stick.normalise(minimised) - stick.reference_point, 0)
    return float(np.linalg.norm(excess, axis=1).min())


def standing(ratio: ArrayLike, distance: ArrayLike, violation: ArrayLike) -> Floats:
    """The hypervolume ratio where that is above 0. Higher is better.

    Just below 0 come feasible runs, by their `box_distance`. Below those come runs with nothing
    feasible, whose distance is infinite, by their least violation. An unknown (NaN) one is last.
    """
    ratio, distance, violation = (np.asarray(v, dtype=float) for v in (ratio, distance, violation))
    depth = np.where(np.isfinite(distance), _squashed(distance), 1 + _squashed(violation))
    return np.where(ratio > 0, ratio, 0.0 - _BAND * depth)


def standings(runs: pd.DataFrame) -> Floats:
    """`standing` of rows with hypervolume_ratio and, if known, box_distance and violation."""
    unknown = pd.Series(np.nan, runs.index)
    distance = runs.get("box_distance", unknown).fillna(0.0).to_numpy(dtype=float)
    violation = runs.get("violation", unknown).to_numpy(dtype=float)
    if np.isnan(violation[np.isinf(distance)]).any():
        # Older and imported runs hold no violation, and must not lose to others for that.
        violation = unknown.to_numpy()
    return standing(runs["hypervolume_ratio"], distance, violation)


def _squashed(size: Floats) -> Floats:
    """Rises from 0 toward 1, slowly enough to keep apart sizes of any magnitude."""
    known = np.isfinite(size)
    digits = np.log1p(np.where(known, size, 0.0))
    return np.where(known, digits / (1 + digits), 1.0)

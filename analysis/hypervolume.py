"""The volume that minimised points dominate: exact where that is cheap, otherwise estimated."""

import math

import moocore
import numpy as np

from moeadiag.core.arrays import Floats

REVISION = 2
"""Rises whenever a hypervolume would come out differently, so that cached scores are dropped."""
SAMPLES = 2**15
# The most points, by number of objectives, whose exact hypervolume takes about 0.1 s.
_CHEAP_UP_TO = {5: 5000, 6: 500, 7: 110, 8: 64, 9: 45, 10: 32}
_CHEAP_IN_ANY = 22
_ALWAYS_CHEAP_OBJECTIVES = 4
# Beyond this, moocore's exact method and its estimate both lose to those written here.
_FEW_OBJECTIVES = 10
_FEW_POINTS = 12  # up to which moocore itself uses inclusion and exclusion
_STANDARD_ERRORS = 3
_BATCHES = 16


def is_cheap(points: int, objectives: int) -> bool:
    limit = _CHEAP_UP_TO.get(objectives, _CHEAP_IN_ANY)
    return objectives <= _ALWAYS_CHEAP_OBJECTIVES or points <= limit


def exact(points: Floats, corner: Floats) -> float:
    """Here and below, there is a point, and every point is finite and better than `corner`."""
    if len(corner) <= _FEW_OBJECTIVES or len(points) <= _FEW_POINTS:
        return float(moocore.hypervolume(points, corner))
    # While, Bradstreet and Barone (2012): a point adds its box, less what the others cover of it.
    total = exact(points[:_FEW_POINTS], corner)
    for row in range(_FEW_POINTS, len(points)):
        covered = moocore.filter_dominated(np.maximum(points[:row], points[row]))
        total += float(np.prod(corner - points[row])) - exact(covered, corner)
    return total


def estimate(points: Floats, corner: Floats) -> float:
    """The same points always give the same estimate."""
    if len(corner) <= _FEW_OBJECTIVES:
        return float(moocore.hv_approx(points, corner, nsamples=SAMPLES))
    return _sampled_union(points, corner)[0]


def relative_error(points: Floats, corner: Floats) -> float:
    """A bound on the error of `estimate`, from a sample whose own standard error is known."""
    sampled = _sampled_directions if len(corner) <= _FEW_OBJECTIVES else _sampled_union
    volume, standard_error = sampled(points, corner)
    gap = abs(estimate(points, corner) - volume)
    return (gap + _STANDARD_ERRORS * standard_error) / volume if volume else 0.0


def _sampled_directions(points: Floats, corner: Floats) -> tuple[float, float]:
    """The volume and its standard error, from batches of random directions."""
    batches = [
        moocore.hv_approx(points, corner, nsamples=SAMPLES // 4, seed=seed, method="DZ2019-MC")
        for seed in range(1, _BATCHES + 1)
    ]
    return float(np.mean(batches)), float(np.std(batches, ddof=1) / math.sqrt(_BATCHES))


def _sampled_union(points: Floats, corner: Floats) -> tuple[float, float]:
    """The volume and its standard error, after Karp and Luby (1983).

    Each sample falls in some point's box, and counts 1/k if k boxes hold it. None is wasted on
    empty space, so the relative error does not grow with the number of objectives.
    """
    from moeadiag.analysis.pairwise import count_holders

    points = points[np.lexsort(points.T)]
    ends = np.cumsum(np.prod(corner - points, axis=1))
    rng = np.random.default_rng(0)
    owners = points[np.searchsorted(ends, ends[-1] * (np.arange(SAMPLES) + rng.random()) / SAMPLES)]
    samples = owners + rng.random(owners.shape) * (corner - owners)
    holders = np.zeros(SAMPLES, np.int64)
    count_holders(np.ascontiguousarray(points.T), samples, np.empty(len(points), bool), holders)
    shares = 1 / holders
    # A sample in which no boxes overlap still cannot vouch for less than one part in its size.
    spread = max(shares.std() / math.sqrt(SAMPLES), 1 / SAMPLES)
    return float(ends[-1] * shares.mean()), float(ends[-1] * spread)

"""The lake of Carpenter, Ludwig and Brock (1999), scored as in Quinn, Reed and Keller (2017)."""

import math

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel

YEARS = 100
LOSS_RATE = 0.42
WORTH = 0.4
DISCOUNT = 0.98
LEAST_RELEASE, MOST_RELEASE = 0.01, 0.1
STEEPEST_CUT = -0.02
LEAST_RELIABILITY = 0.85
THRESHOLD = (1 - math.sqrt(1 - 4 * LOSS_RATE**2)) / (2 * LOSS_RATE)
"""The level at which recycling, X² / (1 + X²), overtakes the loss."""

Basis = tuple[float, float, float]
"""A centre, a radius and a share of the weights."""


def pack(inflows: Floats, traces: int) -> Floats:
    """How many traces an evaluation uses, then the inflows by year, so that loops vectorise."""
    return np.concatenate([[traces], inflows.T.ravel()])


@kernel
def follow_policy(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    """Each year's release is a function of that trace's level."""
    first, second = _basis(x[0], x[1], x[2], x[5]), _basis(x[3], x[4], x[5], x[2])
    levels, releases = np.zeros(int(data[0])), np.zeros(int(data[0]))
    f[:] = 0
    for year in range(YEARS):
        released, steady = _decide(first, second, levels, releases)
        _close_year(year, released, steady, levels, releases, _inflows(data, noise, year), f)
    _finish(len(levels), f, constraints)


@kernel
def follow_plan(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    """Each year's release is a variable, the same in every trace."""
    traces = int(data[0])
    levels, releases = np.zeros(traces), np.zeros(traces)
    f[:] = 0
    for year in range(YEARS):
        steady = traces * (x[year] - releases[0] > STEEPEST_CUT)
        releases[:] = x[year]
        released = traces * x[year]
        _close_year(year, released, steady, levels, releases, _inflows(data, noise, year), f)
    _finish(traces, f, constraints)


@kernel(inline=True, allocates=False)
def _basis(centre: float, radius: float, weight: float, other_weight: float) -> Basis:
    """A term without radius or weight adds nothing. Its weight still counts in the sum."""
    if radius == 0 or weight == 0:
        return 0.0, 1.0, 0.0
    return centre, radius, weight / (weight + other_weight)


@kernel(inline=True, allocates=False)
def _cubic(basis: Basis, level: float) -> float:
    centre, radius, share = basis
    distance = abs(level - centre) / radius
    return share * distance * distance * distance


@kernel(vector_math=True, allocates=False)
def _decide(first: Basis, second: Basis, levels: Floats, releases: Floats) -> tuple[float, int]:
    """Replaces `releases`. Returns their sum, and how many were not cut steeply."""
    released, steady = 0.0, 0
    for trace in range(len(levels)):
        wanted = _cubic(first, levels[trace]) + _cubic(second, levels[trace])
        release = min(max(wanted, LEAST_RELEASE), MOST_RELEASE)
        steady += release - releases[trace] > STEEPEST_CUT
        released += release
        releases[trace] = release
    return released, steady


@kernel(inline=True)
def _inflows(data: Floats, noise: float, year: int) -> Floats:
    """`noise` picks which consecutive traces of those stored are used."""
    traces, stored = int(data[0]), (len(data) - 1) // YEARS
    start = 1 + year * stored + int(noise * (stored - traces + 1))
    return data[start : start + traces]


@kernel(vector_math=True, allocates=False)
def _close_year(
    year: int,
    released: float,
    steady: int,
    levels: Floats,
    releases: Floats,
    inflows: Floats,
    totals: Floats,
) -> None:
    """Steps `levels` on, and adds the year to the four objectives' totals over traces."""
    phosphorus, safe = 0.0, 0
    for trace in range(len(levels)):
        level = levels[trace]
        recycled = level * level / (1 + level * level)
        level = (1 - LOSS_RATE) * level + recycled + releases[trace] + inflows[trace]
        levels[trace] = level
        phosphorus += level
        safe += level < THRESHOLD
    totals[0] += WORTH * released * DISCOUNT**year
    totals[1] = max(totals[1], phosphorus)
    totals[2] += steady if year else 0
    totals[3] += safe


@kernel(inline=True, allocates=False)
def _finish(traces: int, f: Floats, constraints: Floats) -> None:
    f[0] /= traces
    f[1] /= traces
    f[2] /= traces * (YEARS - 1)
    f[3] /= traces * YEARS
    constraints[0] = LEAST_RELIABILITY - f[3]

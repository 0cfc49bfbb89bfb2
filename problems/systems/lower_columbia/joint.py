"""The chance that either upper pool overflows or runs empty in any hour.

Every limit falls with the first inflow variable or rises with it, so at fixed values of the other
two the safe values of the first form one interval, whose probability is exact. A 9 by 9
Gauss-Hermite rule integrates the other two.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import greater, kernel, lesser
from moeadiag.problems.systems.lower_columbia.river import CAPACITY, DAMS, HOURS
from moeadiag.problems.uncertainty import gauss_hermite

LEAST_PROBABILITY = 1e-6
GREATEST_INDEX = -float(ndtri(LEAST_PROBABILITY))
FED_POOLS = 2
_GRID = gauss_hermite(2, 9)
_SECOND, _THIRD = np.ascontiguousarray(_GRID.nodes.T)
_WEIGHTS = _GRID.weights
_ROOT_TWO, _ROOT_TWO_PI = math.sqrt(2), math.sqrt(2 * math.pi)
_HALLEY_STEPS = 2


@kernel
def joint_probability(storage: Floats, modes: Floats) -> float:
    """`storage` is the mean, and `modes` is the river's `storage_modes`."""
    top, bottom = np.full(len(_WEIGHTS), np.inf), np.full(len(_WEIGHTS), -np.inf)
    for hour in range(HOURS):
        per_first = 1 / modes[0, hour]
        room = per_first * min(CAPACITY[0] - storage[0, hour], CAPACITY[1] - storage[1, hour])
        held = per_first * min(storage[0, hour], storage[1, hour])
        second, third = per_first * modes[1, hour], per_first * modes[2, hour]
        for node in range(len(_WEIGHTS)):
            shift = second * _SECOND[node] + third * _THIRD[node]
            top[node] = lesser(top[node], room - shift)
            bottom[node] = greater(bottom[node], -held - shift)
    total = 0.0
    for node in range(len(_WEIGHTS)):
        total += _WEIGHTS[node] * min(1.0, _cdf(bottom[node]) + _cdf(-top[node]))
    return total


@kernel(allocates=False)
def reliability_index(probability: float) -> float:
    """−Φ⁻¹(probability), within ±GREATEST_INDEX. SciPy's own cannot go into a cached kernel."""
    tail = max(min(probability, 1 - probability), LEAST_PROBABILITY)
    # Abramowitz and Stegun's formula 26.2.22 is within 0.003; each step triples the digits.
    t = math.sqrt(-2 * math.log(tail))
    index = t - (2.30753 + 0.27061 * t) / (1 + 0.99229 * t + 0.04481 * t**2)
    for _ in range(_HALLEY_STEPS):
        newton = (_cdf(-index) - tail) * _ROOT_TWO_PI * math.exp(index**2 / 2)
        index += newton / (1 - index * newton / 2)
    return index if probability <= 0.5 else -index


def index_tangent(storage: Floats, modes: Floats) -> tuple[float, Floats]:
    """The reliability index without its cap, and its slope in each mean storage."""
    shifts = (_GRID.nodes @ modes[1:])[:, None, :]
    pools, sizes = storage[:FED_POOLS], CAPACITY[:FED_POOLS, None]
    # How many deviations of the first variable lie between each pool and each of its two limits.
    gaps = np.array([pools + shifts, sizes - pools - shifts]) / modes[0]
    gaps = gaps.reshape(2, len(_WEIGHTS), -1)
    nearest, gap = gaps.argmin(axis=2), gaps.min(axis=2)
    chances = ndtr(-gap).sum(axis=0)
    index = -float(ndtri(_WEIGHTS @ chances.clip(max=1)))
    rates = _WEIGHTS * (chances < 1) * np.exp((index**2 - gap**2) / 2) / modes[0, nearest % HOURS]
    slope = np.bincount(nearest.ravel(), (rates * [[1], [-1]]).ravel(), DAMS * HOURS)
    return index, np.asarray(slope, dtype=float).reshape(DAMS, HOURS)


@kernel(inline=True, allocates=False)
def _cdf(z: float) -> float:
    return math.erfc(-z / _ROOT_TWO) / 2

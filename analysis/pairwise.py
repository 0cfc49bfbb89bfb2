"""The indicators' compiled loops over pairs of points.

Import it only where it is called: a report of runs that are already scored loads no compiler.
"""

import math

import numpy as np

from moeadiag.core.arrays import Bools, Floats, Ints
from moeadiag.core.jit import kernel, lesser

_TILE = 256


@kernel(inline=True, allocates=False)
def _ordered(value: float) -> int:
    """Floats from 0 up sort as their bits do, and only a least integer is found in vector code."""
    return int(np.float64(value).view(np.int64))


@kernel(vector_math=True, allocates=False)
def nearest(
    points: Floats,
    reference: Floats,
    objectives: tuple[int, ...],
    own: Floats,
    squared: Floats,
    squared_plus: Floats,
    shortfall: Floats,
) -> None:
    """All distance indicators in one pass over the pairs.

    Lowers `own` to each point's squared distance from the reference, and the last three to each
    reference point's least squared distance, its IGD+ form, and its additive epsilon.
    `objectives` fixes their number at compile time, which lets the loop over members vectorise.
    """
    for start in range(0, len(squared), _TILE):
        first = np.uint64(start)
        for row in range(len(points)):
            least = _ordered(own[row])
            for offset in range(min(_TILE, len(squared) - start)):
                member = first + np.uint64(offset)
                distance = distance_plus = worst = 0.0
                for j in range(len(objectives)):
                    gap = points[row, j] - reference[j, member]
                    excess = max(gap, 0.0)
                    distance += gap * gap
                    distance_plus += excess * excess
                    worst = max(worst, excess)
                squared[member] = lesser(squared[member], distance)
                squared_plus[member] = lesser(squared_plus[member], distance_plus)
                shortfall[member] = lesser(shortfall[member], worst)
                least = min(least, _ordered(distance))
            own[row] = np.int64(least).view(np.float64)


@kernel(allocates=False)
def nearest_other(
    points: Floats, columns: Floats, objectives: tuple[int, ...], nearest: Floats
) -> None:
    for row in range(len(points)):
        least = _ordered(math.inf)
        for other in range(row):
            distance = 0.0
            for j in range(len(objectives)):
                distance += abs(points[row, j] - columns[j, other])
            nearest[other] = lesser(nearest[other], distance)
            least = min(least, _ordered(distance))
        nearest[row] = np.int64(least).view(np.float64)


@kernel(allocates=False)
def count_holders(columns: Floats, samples: Floats, holds: Bools, holders: Ints) -> None:
    for sample in range(len(samples)):
        holds[:] = True
        for j in range(len(columns)):
            value = samples[sample, j]
            for point in range(len(holds)):
                holds[point] &= columns[j, point] <= value
        for point in range(len(holds)):
            holders[sample] += holds[point]

"""Recombination of many parents. Each function makes one child from the rows of `parents`.

`work` is scratch space with `SPARE_ROWS` more rows than there are parents.
"""

import math

from moeadiag.algorithms.operators import Box, clip
from moeadiag.algorithms.points import copy_values
from moeadiag.algorithms.stream import Stream, below, normal, uniform
from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel

SPARE_ROWS = 2
SHORTEST_VECTOR = 1e-10
# What is left of a long vector that lies in the span is rounding error, not a direction.
ROUNDING_SHARE = 1e-9


@kernel(allocates=False)
def spx(
    stream: Stream, parents: Floats, child: Floats, work: Floats, box: Box, expansion: float
) -> None:
    """Simplex crossover (Tsutsui, Yamamura and Higuchi 1999): uniform in the expanded simplex."""
    centre = work[0]
    _centroid(parents, centre)
    for i in range(len(child)):
        child[i] = 0.0
    total = 0.0
    for parent in range(len(parents)):
        weight = -math.log(1 - uniform(stream))  # normalised exponentials are Dirichlet(1, ..., 1)
        _add(child, weight, parents[parent])
        total += weight
    for i in range(len(child)):
        child[i] = clip(centre[i] + expansion * (child[i] / total - centre[i]), box, i)


@kernel(allocates=False)
def pcx(
    stream: Stream, parents: Floats, child: Floats, work: Floats, box: Box, eta: float, zeta: float
) -> None:
    """Parent-centric crossover (Deb, Anand and Joshi 2002)."""
    centre, basis = work[0], work[1:]
    _centroid(parents, centre)
    chosen = below(stream, len(parents))
    copy_values(parents[chosen], child)
    _offset(parents[chosen], centre, basis[0])
    _add(child, zeta * normal(stream), basis[0])
    along = rank = _extend_basis(basis, 0)
    distance = 0.0
    for other in range(len(parents)):
        if other != chosen:
            _offset(parents[other], centre, basis[rank])
            _project_out(basis[rank], basis, along)
            distance += _length(basis[rank]) / (len(parents) - 1)
            rank = _extend_basis(basis, rank)
    for direction in range(along, rank):
        _add(child, distance * eta * normal(stream), basis[direction])
    _clip_all(child, box)


@kernel(allocates=False)
def undx(
    stream: Stream, parents: Floats, child: Floats, work: Floats, box: Box, eta: float, zeta: float
) -> None:
    """Unimodal normal distribution crossover (Kita, Ono and Kobayashi 1999)."""
    centre, basis, last = work[0], work[1:], len(parents) - 1
    _centroid(parents[:last], centre)
    copy_values(centre, child)
    rank = 0
    for parent in range(last):
        _offset(parents[parent], centre, basis[rank])
        _add(child, zeta * normal(stream), basis[rank])
        rank = _extend_basis(basis, rank)
    across = basis[rank]
    _offset(parents[last], centre, across)
    _project_out(across, basis, rank)
    spread = _length(across) * eta / math.sqrt(len(child))
    for i in range(len(child)):
        across[i] = normal(stream)
    _project_out(across, basis, rank)
    _add(child, spread, across)
    _clip_all(child, box)


@kernel(allocates=False)
def _extend_basis(basis: Floats, rank: int) -> int:
    """Make row `rank` a unit vector at right angles to those before it. Returns the new rank."""
    vector = basis[rank]
    full_length = _length(vector)
    _project_out(vector, basis, rank)
    length = _length(vector)
    if length < max(SHORTEST_VECTOR, ROUNDING_SHARE * full_length):
        return rank
    for i in range(len(vector)):
        vector[i] *= 1 / length
    return rank + 1


@kernel(allocates=False)
def _project_out(vector: Floats, basis: Floats, rank: int) -> None:
    for direction in range(rank):
        _add(vector, -_dot(vector, basis[direction]), basis[direction])


@kernel(allocates=False)
def _centroid(rows: Floats, centre: Floats) -> None:
    """Summed as offsets from the first row, so that equal rows give exactly that row."""
    copy_values(rows[0], centre)
    share = 1 / len(rows)
    for row in range(1, len(rows)):
        for i in range(len(centre)):
            centre[i] += share * (rows[row, i] - rows[0, i])


@kernel(inline=True, allocates=False)
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel(inline=True, allocates=False)
def _length(vector: Floats) -> float:
    return math.sqrt(_dot(vector, vector))


@kernel(inline=True, allocates=False)
def _add(target: Floats, factor: float, vector: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * vector[i]


@kernel(inline=True, allocates=False)
def _offset(point: Floats, centre: Floats, result: Floats) -> None:
    for i in range(len(result)):
        result[i] = point[i] - centre[i]


@kernel(inline=True, allocates=False)
def _clip_all(child: Floats, box: Box) -> None:
    for i in range(len(child)):
        child[i] = clip(child[i], box, i)

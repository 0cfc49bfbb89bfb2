"""Quadrature grids, for the mean and deviation of a model from a few runs."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, hermite_e, legendre
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_integer, check_number

MAX_NODES = 1_000_000
MAX_NODES_PER_AXIS = 100
MAX_DIMENSIONS = 10_000
MAX_VALUES = 25_000_000
"""200 MB for one array."""
MAX_LEVEL = 10


@dataclass(frozen=True, eq=False)
class Grid:
    """A row of `nodes` for each weight. The weights sum to 1."""

    nodes: Floats
    weights: Floats

    def mean(self, values: ArrayLike) -> Floats:
        """The expectation of `values`, whose first axis runs over the nodes."""
        array = np.asarray(values, dtype=float)
        if array.shape[:1] != self.weights.shape:
            raise InputError(
                f"values need a row for each of {len(self.weights):,} nodes, not shape "
                f"{array.shape}."
            )
        return np.tensordot(self.weights, array, axes=1)

    def sd(self, values: ArrayLike) -> Floats:
        """The standard deviation. It is 0 where negative weights leave a variance below 0."""
        variance = self.mean((np.asarray(values, dtype=float) - self.mean(values)) ** 2)
        return np.sqrt(np.maximum(variance, 0))


def gauss_hermite(dimensions: int, nodes: int) -> Grid:
    """For independent standard normals. Exact to degree 2·nodes − 1 in each."""
    dimensions, nodes = _checked_size(dimensions, nodes)
    points, weights = hermite_e.hermegauss(nodes)
    return tensor([Grid(points[:, None], weights / weights.sum())] * dimensions)


def gauss_legendre(dimensions: int, nodes: int, lower: float = 0.0, upper: float = 1.0) -> Grid:
    """For independent uniform variables. Exact to degree 2·nodes − 1 in each."""
    dimensions, nodes = _checked_size(dimensions, nodes)
    points, weights = legendre.leggauss(nodes)
    return tensor([Grid(_stretch(points, lower, upper)[:, None], weights / 2)] * dimensions)


def smolyak(dimensions: int, level: int, lower: float = 0.0, upper: float = 1.0) -> Grid:
    """A sparse Clenshaw-Curtis grid for independent uniform variables.

    Level 1 is the centre alone. It is exact to total degree 2·level − 1, and some of its
    weights are negative.
    """
    dimensions = check_integer("dimensions", dimensions, 1, MAX_DIMENSIONS)
    level = check_integer("level", level, 1, MAX_LEVEL)
    check_grid_size(_sparse_size(dimensions, level), dimensions, "Lower the level.")
    # Nested rules share nodes, so each is keyed by its whole-number places on the finest rule.
    finest = 2**level
    rules = [_clenshaw_curtis(step, finest) for step in range(level)]
    merged: dict[tuple[tuple[int, int], ...], float] = defaultdict(float)
    for total in range(max(0, level - dimensions), level):
        factor = (-1) ** (level - 1 - total) * math.comb(dimensions - 1, level - 1 - total)
        for raised in itertools.combinations_with_replacement(range(dimensions), total):
            axes = sorted(set(raised))
            for node in itertools.product(*(rules[raised.count(axis)] for axis in axes)):
                key = tuple((a, place) for a, (place, _) in zip(axes, node, strict=True) if place)
                merged[key] += factor * math.prod(weight for _, weight in node)
    places = np.zeros((len(merged), dimensions))
    for row, key in enumerate(merged):
        for axis, place in key:
            places[row, axis] = place
    points = np.sin(np.pi * places / finest)
    return Grid(_stretch(points, lower, upper), np.array(list(merged.values())))


def tensor(grids: Sequence[Grid]) -> Grid:
    """Every combination of the grids' nodes, with the last varying fastest."""
    check_grid_size(
        math.prod(len(grid.weights) for grid in grids), sum(grid.nodes.shape[1] for grid in grids)
    )
    return functools.reduce(_pair, grids)


def check_grid_size(
    nodes: int, width: int, remedy: str = "Use fewer nodes or fewer random variables."
) -> None:
    """Refuse `nodes` rows of `width` values before any memory is taken."""
    limit = min(MAX_NODES, MAX_VALUES // width)
    if nodes > limit:
        count = f"{nodes:,}" if nodes < 10**12 else f"about 10^{math.log10(nodes):.0f}"
        raise InputError(f"the grid would have {count} nodes; the limit is {limit:,}. {remedy}")


def _checked_size(dimensions: int, nodes: int) -> tuple[int, int]:
    return (
        check_integer("dimensions", dimensions, 1, MAX_DIMENSIONS),
        check_integer("nodes", nodes, 1, MAX_NODES_PER_AXIS),
    )


def _pair(slow: Grid, fast: Grid) -> Grid:
    nodes = np.hstack(
        [slow.nodes.repeat(len(fast.nodes), axis=0), np.tile(fast.nodes, (len(slow.nodes), 1))]
    )
    return Grid(nodes, np.outer(slow.weights, fast.weights).ravel())


def _stretch(points: Floats, lower: float, upper: float) -> Floats:
    """From [−1, 1] to [lower, upper]."""
    if check_number("lower", lower) >= check_number("upper", upper):
        raise InputError(f"lower must be below upper, not {lower:g} and {upper:g}.")
    return (lower + upper) / 2 + (upper - lower) / 2 * points


def _clenshaw_curtis(step: int, finest: int) -> list[tuple[int, float]]:
    """The (place, weight) pairs of the rule `step` levels up. A node is sin(π·place/finest)."""
    if step == 0:
        return [(0, 1.0)]
    count = 2**step + 1
    places = np.linspace(-finest // 2, finest // 2, count).astype(int)
    # The weights are those that give each Chebyshev polynomial its mean over [−1, 1].
    means = [0.0 if degree % 2 else 1 / (1 - degree**2) for degree in range(count)]
    polynomials = chebyshev.chebvander(np.sin(np.pi * places / finest), count - 1)
    weights = np.linalg.solve(polynomials.T, means)
    return list(zip(places.tolist(), weights.tolist(), strict=True))


def _sparse_size(dimensions: int, level: int) -> int:
    """The number of nodes, from how many new ones each level adds to an axis."""
    added = [1, 2, *(2**step for step in range(1, level - 1))][:level]
    by_total = [1] + [0] * (level - 1)
    for _ in range(dimensions):
        by_total = [sum(by_total[t - s] * added[s] for s in range(t + 1)) for t in range(level)]
    return sum(by_total)

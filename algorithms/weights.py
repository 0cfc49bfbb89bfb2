"""MOEA/D's weight vectors for any population size, and their neighbourhoods."""

import math

import numpy as np

from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.jit import kernel

CANDIDATES_PER_WEIGHT = 50


def spread_weights(rng: np.random.Generator, count: int, n_objectives: int) -> Floats:
    """Rows that sum to 1, with the unit vectors first (Zhang, Liu and Li 2009)."""
    if n_objectives == 2:
        first = np.r_[count - 1, 0 : count - 1] / (count - 1)
        return np.column_stack([first, 1 - first])
    candidates = rng.random((n_objectives, CANDIDATES_PER_WEIGHT * count))
    candidates /= candidates.sum(axis=0)
    weights = np.eye(count, n_objectives)
    gaps = np.full(candidates.shape[1], np.inf)
    _add_farthest(candidates, gaps, np.empty_like(gaps), weights)
    return weights


def neighbourhoods(weights: Floats, size: int) -> Ints:
    """For each weight, the `size` nearest, itself included."""
    columns, squared = np.ascontiguousarray(weights.T), np.empty(len(weights))
    nearest = np.empty((len(weights), size), np.int64)
    for row, weight in enumerate(weights):
        _squared_distances(columns, weight, squared)
        nearest[row] = squared.argsort(kind="stable")[:size]
    return nearest


@kernel(allocates=False)
def _squared_distances(columns: Floats, point: Floats, squared: Floats) -> None:
    for other in range(len(squared)):
        squared[other] = 0.0
    for j in range(len(point)):
        values, own = columns[j], point[j]
        for other in range(len(squared)):
            squared[other] += (values[other] - own) ** 2


@kernel(allocates=False)
def _add_farthest(candidates: Floats, gaps: Floats, squared: Floats, weights: Floats) -> None:
    """Fill the rows after the unit vectors, each with the candidate farthest from those before."""
    n_objectives = weights.shape[1]
    for row in range(1, len(weights)):
        _squared_distances(candidates, weights[row - 1], squared)
        farthest, widest = 0, -math.inf
        for candidate in range(len(gaps)):
            gaps[candidate] = min(gaps[candidate], squared[candidate])
            if gaps[candidate] > widest:
                farthest, widest = candidate, gaps[candidate]
        if row >= n_objectives:
            for j in range(n_objectives):
                weights[row, j] = candidates[j, farthest]

"""Polynomial-chaos surrogates in independent standard normal variables."""

import itertools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import hermite_e
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.errors import InputError, check_integer
from moeadiag.problems.uncertainty.checks import finite_array
from moeadiag.problems.uncertainty.collocation import Grid, check_grid_size

MAX_DEGREE = 20
MAX_TERMS = 2_000


@dataclass(frozen=True, eq=False)
class Chaos:
    """A sum of orthonormal Hermite polynomials. Call it on rows of variables.

    McIntire et al., "Applying Robust Design Optimization to Large Systems", eq. 24 to 28.
    """

    powers: Ints
    """A row for each polynomial: its degree in each variable. The constant comes first, then
    the linear terms in order."""
    coefficients: Floats

    @classmethod
    def fit(cls, grid: Grid, values: ArrayLike, degree: int = 2) -> Self:
        """Project `values`, a row for each node of a Gauss-Hermite grid, up to a total degree."""
        degree = check_integer("degree", degree, 0, MAX_DEGREE)
        nodes, dimensions = grid.nodes.shape
        terms = math.comb(dimensions + degree, degree)
        if terms > MAX_TERMS:
            raise InputError(
                f"the surrogate would have {terms:,} terms; the limit is {MAX_TERMS:,}. "
                "Lower the degree."
            )
        check_grid_size(nodes, terms, "Lower the degree or use fewer nodes.")
        powers = _powers(dimensions, degree)
        basis = _basis(powers, grid.nodes)
        if not np.allclose((basis.T * grid.weights) @ basis, np.eye(terms), atol=1e-6):
            raise InputError(
                f"degree {degree} needs a Gauss-Hermite grid with at least {degree + 1} nodes "
                "on each axis."
            )
        outputs = finite_array("values", values)
        grid.mean(outputs)  # refuses the wrong number of rows
        return cls(powers, np.tensordot(basis.T * grid.weights, outputs, axes=1))

    def __call__(self, xi: ArrayLike) -> Floats:
        points = np.atleast_2d(np.asarray(xi, dtype=float))
        if points.shape[1:] != self.powers.shape[1:]:
            raise InputError(f"xi needs {self.powers.shape[1]} column(s), not {points.shape}.")
        return np.tensordot(_basis(self.powers, points), self.coefficients, axes=1)

    @property
    def mean(self) -> Floats:
        return np.asarray(self.coefficients[0])

    @property
    def sd(self) -> Floats:
        return np.asarray(np.linalg.norm(self.coefficients[1:], axis=0))


def _basis(powers: Ints, points: Floats) -> Floats:
    """Each polynomial at each point: (points, polynomials)."""
    degree = int(powers.max())
    norms = np.sqrt([float(math.factorial(k)) for k in range(degree + 1)])
    by_axis = hermite_e.hermevander(points, degree) / norms
    basis = np.ones((len(points), len(powers)))
    for axis in range(points.shape[1]):
        basis *= by_axis[:, axis, powers[:, axis]]
    return basis


def _powers(dimensions: int, degree: int) -> Ints:
    return np.array(
        [
            [axes.count(axis) for axis in range(dimensions)]
            for total in range(degree + 1)
            for axes in itertools.combinations_with_replacement(range(dimensions), total)
        ]
    )

"""What is random in a transformed problem: its decisions, its inputs, or both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.records import Variable
from moeadiag.problems.uncertainty.collocation import Grid, gauss_hermite, gauss_legendre
from moeadiag.problems.uncertainty.expansion import Expansion

MEAN_RANGE = (-3.0, 3.0)
SPREAD_RANGE = (0.0, 2.0)


@dataclass(frozen=True)
class Intervals:
    """Each decision is uniform between two ends, which may come in either order."""

    originals: Sequence[Variable]
    nodes: int
    centre = 0.5

    @property
    def dimensions(self) -> int:
        return len(self.originals)

    def variables(self) -> list[Variable]:
        return [
            Variable(f"{v.name}_{end}", v.lower, v.upper, v.unit, v.integer)
            for end in "ab"
            for v in self.originals
        ]

    def grid(self) -> Grid:
        return gauss_legendre(self.dimensions, self.nodes)

    def from_uniform(self, points: Floats) -> Floats:
        return points

    def decisions(self, x: Floats, points: Floats) -> Floats:
        ends = x[: self.dimensions], x[self.dimensions :]
        lower = np.minimum(*ends)
        realised: Floats = lower + (np.maximum(*ends) - lower) * points
        return realised


@dataclass(frozen=True)
class Coefficients:
    """The decisions are a path of `basis`, whose coefficients are normal: μ + σ∘z."""

    basis: Expansion
    nodes: int
    centre = 0.0

    @property
    def dimensions(self) -> int:
        return self.basis.terms

    def variables(self) -> list[Variable]:
        return [
            Variable(f"{name}_{term + 1}", *span)
            for name, span in (("mu", MEAN_RANGE), ("sigma", SPREAD_RANGE))
            for term in range(self.dimensions)
        ]

    def grid(self) -> Grid:
        return gauss_hermite(self.dimensions, self.nodes)

    def from_uniform(self, points: Floats) -> Floats:
        return np.asarray(ndtri(points))

    def decisions(self, x: Floats, points: Floats) -> Floats:
        mu, sigma = x[: self.dimensions], x[self.dimensions :]
        modes = self.basis.modes
        paths = (sigma * modes.T) @ points.T  # transposed, so that the result is column-major
        paths += (self.basis.mean + mu @ modes)[:, None]
        return self.basis.restore(paths).T


@dataclass(frozen=True)
class RandomInputs:
    """Named inputs, each an independent expansion in standard normal variables."""

    expansions: Mapping[str, Expansion]
    nodes: int

    @property
    def dimensions(self) -> int:
        return sum(expansion.terms for expansion in self.expansions.values())

    def grid(self) -> Grid:
        return gauss_hermite(self.dimensions, self.nodes)

    def from_uniform(self, points: Floats) -> Floats:
        return np.asarray(ndtri(points))

    def values(self, points: Floats, nominal: Mapping[str, Floats]) -> dict[str, Floats]:
        """For each input, a value of its nominal shape for each point."""
        values, start = {}, 0
        for name, expansion in self.expansions.items():
            paths = expansion.paths(points[:, start : start + expansion.terms])
            values[name] = np.asfortranarray(paths.reshape(len(points), *nominal[name].shape))
            start += expansion.terms
        return values

"""Karhunen-Loève expansions: a random series as its mean plus a few random modes."""

import functools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_integer, check_number
from moeadiag.problems.uncertainty.checks import finite_array

MAX_STEPS = 5_000
"""The covariance of a longer series would take over 200 MB."""


@dataclass(frozen=True)
class LogTransform:
    """Expands the logarithm of a series, so that every path is positive."""

    def forward(self, values: Floats) -> Floats:
        if values.min() <= 0:
            raise InputError(f"the log transform needs values above 0, not {values.min():g}.")
        return np.log(values)

    def inverse(self, values: Floats) -> Floats:
        return np.exp(values)


@dataclass(frozen=True)
class TanTransform:
    """Stretches (lower, upper) over the whole line, so that every path stays between them."""

    lower: float
    upper: float

    def __post_init__(self) -> None:
        if check_number("lower", self.lower) >= check_number("upper", self.upper):
            raise InputError(
                f"the tan transform needs lower below upper, not {self.lower:g} and {self.upper:g}."
            )

    def forward(self, values: Floats) -> Floats:
        outside = values[(values <= self.lower) | (values >= self.upper)]
        if outside.size:
            raise InputError(
                f"the tan transform needs values strictly between {self.lower:g} and "
                f"{self.upper:g}, not {outside[0]:g}. Move them inside."
            )
        middle, scale = self._middle_and_scale()
        return middle + scale * np.tan((values - middle) / scale)

    def inverse(self, values: Floats) -> Floats:
        middle, scale = self._middle_and_scale()
        paths: Floats = values - middle  # in place from here: this runs in every evaluation
        paths *= 1 / scale
        np.arctan(paths, out=paths)
        paths *= scale
        paths += middle
        return paths

    def _middle_and_scale(self) -> tuple[float, float]:
        return (self.lower + self.upper) / 2, (self.upper - self.lower) / math.pi


Transform = LogTransform | TanTransform


@dataclass(frozen=True, eq=False)
class Expansion:
    """path(ξ) = mean + Σ √λ_k ψ_k ξ_k, mapped back through `transform` if there is one.

    McIntire et al., "Applying Robust Design Optimization to Large Systems", eq. 3 to 8.
    """

    mean: Floats
    eigenvalues: Floats
    """In falling order."""
    eigenvectors: Floats
    """A row for each term."""
    variance_share: float = 1.0
    """The part of the series' variance that the terms hold."""
    transform: Transform | None = None

    @classmethod
    def fit(cls, ensemble: ArrayLike, terms: int, transform: Transform | None = None) -> Self:
        """From an ensemble with a row for each member and a column for each time step."""
        members = finite_array("the ensemble", ensemble)
        if members.ndim != 2 or not 1 <= members.shape[1] <= MAX_STEPS:
            raise InputError(
                f"the ensemble must have a row for each member and 1 to {MAX_STEPS:,} columns, "
                f"not shape {members.shape}."
            )
        terms = check_integer("terms", terms, 1, members.shape[1])
        if len(members) <= terms:
            raise InputError(
                f"the ensemble has {len(members)} member(s), and {terms} term(s) need at least "
                f"{terms + 1}. Add members or keep fewer terms."
            )
        if transform is not None:
            members = transform.forward(members)
        covariance = np.atleast_2d(np.cov(members, rowvar=False))
        return cls.from_covariance(members.mean(axis=0), covariance, terms, transform)

    @classmethod
    def from_covariance(
        cls, mean: ArrayLike, covariance: ArrayLike, terms: int, transform: Transform | None = None
    ) -> Self:
        """The leading eigenpairs, each of unit length with its largest entry positive."""
        centre = finite_array("mean", mean).ravel()
        matrix = np.atleast_2d(finite_array("covariance", covariance))
        steps = len(centre)
        if matrix.shape != (steps, steps) or not np.allclose(matrix, matrix.T):
            raise InputError(f"covariance must be symmetric and {steps} by {steps}, like the mean.")
        terms = check_integer("terms", terms, 1, steps)
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -1e-8 * abs(values[-1]):
            raise InputError(f"covariance has the negative eigenvalue {values[0]:g}. Check it.")
        kept, modes = values[::-1][:terms].clip(min=0), vectors.T[::-1][:terms]
        largest = modes[np.arange(terms), np.abs(modes).argmax(axis=1)]
        total = np.trace(matrix)
        share = float(kept.sum() / total) if total > 0 else 1.0
        return cls(centre, kept, modes * np.sign(largest)[:, None], share, transform)

    @classmethod
    def normal(cls, mean: ArrayLike, sd: ArrayLike) -> Self:
        """Independent normal values, a term for each. A single number will do."""
        centre, spread = finite_array("mean", mean).ravel(), finite_array("sd", sd).ravel()
        if len(spread) not in (1, len(centre)) or spread.min() < 0:
            raise InputError("sd must be at least 0: one value, or one for each mean.")
        variances = np.broadcast_to(spread**2, centre.shape)
        return cls.from_covariance(centre, np.diag(variances), len(centre))

    @property
    def terms(self) -> int:
        return len(self.eigenvalues)

    @functools.cached_property
    def modes(self) -> Floats:
        """√λ_k ψ_k, a row for each term."""
        return np.sqrt(self.eigenvalues)[:, None] * self.eigenvectors

    def paths(self, xi: ArrayLike) -> Floats:
        """A path for each row of `xi`, which has a column for each term."""
        variables = np.asarray(xi, dtype=float)
        if variables.shape[-1:] != (self.terms,):
            raise InputError(f"xi needs {self.terms} column(s), not shape {variables.shape}.")
        return self.restore(self.mean + variables @ self.modes)

    def restore(self, values: Floats) -> Floats:
        """Undo the transform."""
        return values if self.transform is None else self.transform.inverse(values)

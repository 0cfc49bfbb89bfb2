"""Chance constraints: how often limits fail, and the worst point at a given probability."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_integer, check_number
from moeadiag.problems.uncertainty.chaos import Chaos
from moeadiag.problems.uncertainty.checks import finite_array
from moeadiag.problems.uncertainty.collocation import Grid, check_grid_size

FAILURE_TOLERANCE = 1e-9
MAX_DIMENSIONS = 1_000
_CHUNK = 1_000
_START_DIRECTIONS = 64
_DIFFERENCE_STEP = 1e-5
_ROUNDING = 1e-11

Limits = Callable[[Floats], ArrayLike]
"""From rows of standard normal variables to a value, or a row, for each. Above 0 is a failure."""


class Failures(NamedTuple):
    joint: float
    """The share of samples at which any limit fails."""
    individual: Floats


class WorstCase(NamedTuple):
    point: Floats
    value: float
    """The limit at `point`. The chance constraint holds, to first order, if this is at most 0."""
    refinements: int
    """How often the surrogate was corrected: 0 if it was exact."""


@functools.lru_cache(maxsize=16)
def halton(samples: int, dimensions: int) -> Floats:
    """Unscrambled Halton points from index 1, since the first lies on the cube's corner."""
    from scipy.stats import qmc

    check_grid_size(samples, dimensions, "Use fewer samples.")
    points: Floats = qmc.Halton(dimensions, scramble=False).random(samples + 1)[1:]
    points.flags.writeable = False
    return points


def failure_probability(
    limits: Limits,
    dimensions: int,
    samples: int = 1_000,
    *,
    rng: np.random.Generator | None = None,
    tolerance: float = FAILURE_TOLERANCE,
) -> Failures:
    """How often `limits` exceed `tolerance` or are NaN: at Halton points, or draws from `rng`."""
    dimensions = check_integer("dimensions", dimensions, 1, MAX_DIMENSIONS)
    samples = check_integer("samples", samples, 1)
    tolerance = check_number("tolerance", tolerance)
    joint, individual = 0, np.zeros(1)
    for start in range(0, samples, _CHUNK):
        count = min(_CHUNK, samples - start)
        if rng is None:
            points = ndtri(halton(samples, dimensions)[start : start + count])
        else:
            points = rng.standard_normal((count, dimensions))
        values = np.asarray(limits(points), dtype=float)
        if values.shape[:1] != (count,):
            raise InputError(
                f"limits must return a value or a row for each of {count} points, not shape "
                f"{values.shape}."
            )
        failed = ~(values.reshape(count, -1) <= tolerance)
        failed = failed[failed.any(axis=1)]
        joint, individual = joint + len(failed), individual + failed.sum(axis=0)
    return Failures(joint / samples, individual / samples)


def inverse_reliability(
    limit: Limits,
    grid: Grid,
    alpha: float,
    *,
    degree: int = 2,
    values: ArrayLike | None = None,
    tolerance: float = 1e-6,
    polish: bool = True,
) -> WorstCase:
    """The greatest value of one limit on the sphere of radius β = −Φ⁻¹(alpha).

    McIntire et al., "Applying Robust Design Optimization to Large Systems", section 3.4: fit
    a surrogate on a Gauss-Hermite `grid` (from `values`, if those runs are already made), find
    its worst point, run the model there, correct the surrogate, and repeat, at most once for
    each variable, until the point moves by less than `tolerance`. With `polish`, a search that
    has not settled by then goes on with the model's own slopes.
    """
    if not 0 < check_number("alpha", alpha) <= 0.5:
        raise InputError(f"alpha must be above 0 and at most 0.5, not {alpha!r}.")
    tolerance = check_number("tolerance", tolerance, 0)
    radius, dimensions = -float(ndtri(alpha)), grid.nodes.shape[1]

    def model(points: Floats) -> Floats:
        return _one_limit(limit(points), len(points))

    known = model(grid.nodes) if values is None else _one_limit(values, len(grid.nodes))
    surrogate = Chaos.fit(grid, known, check_integer("degree", degree, 1))
    rounding = _ROUNDING * np.abs(known).max()
    point = np.zeros(dimensions)
    if surrogate.sd > rounding:
        point = _worst_on_sphere(surrogate, radius)
    value = float(model(point[None])[0])
    misfit = np.abs(surrogate(np.vstack([grid.nodes, point])) - np.r_[known, value]).max()
    if radius == 0 or misfit <= rounding:
        return WorstCase(point, value, 0)

    # The centre stands in for a constant surrogate only; it is not on the sphere.
    tried = [(value, point)] if point.any() else []
    refinements, moved = 0, np.inf
    while refinements < dimensions and moved >= tolerance:
        surrogate = _corrected(surrogate, model, point)
        before, point = point, _worst_on_sphere(surrogate, radius)
        tried.append((float(model(point[None])[0]), point))
        refinements, moved = refinements + 1, float(np.linalg.norm(point - before))
    value, point = max(tried, key=lambda run: run[0])
    if polish and moved >= tolerance:
        point = _climb(model, point, radius)
        value = float(model(point[None])[0])
    return WorstCase(point, value, refinements)


def _one_limit(values: ArrayLike, count: int) -> Floats:
    array = finite_array("the limit", values)
    if array.shape not in ((count,), (count, 1)):
        raise InputError(
            f"the limit must give one value for each of {count} points, not shape {array.shape}."
        )
    return array.ravel()


def _corrected(surrogate: Chaos, model: Callable[[Floats], Floats], point: Floats) -> Chaos:
    """The surrogate, moved and tilted to agree with the model's value and slope at `point`.

    The value alone would not do: a least-squares refit adds a bump that is symmetrical about
    `point`, so the maximum would stay where it is.
    """
    error, slope = _value_and_slope(lambda points: model(points) - surrogate(points), point)
    coefficients = surrogate.coefficients.copy()
    coefficients[: 1 + len(point)] += np.r_[error - slope @ point, slope]
    return Chaos(surrogate.powers, coefficients)


def _value_and_slope(function: Callable[[Floats], Floats], point: Floats) -> tuple[float, Floats]:
    """By central differences."""
    size = len(point)
    steps = _DIFFERENCE_STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    values = function(point + steps)
    return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * _DIFFERENCE_STEP)


def _worst_on_sphere(surrogate: Chaos, radius: float) -> Floats:
    """Climb from the best of the linear terms' direction and a spread of others."""
    dimensions = surrogate.powers.shape[1]
    slope = surrogate.coefficients[1 : 1 + dimensions]
    directions = np.vstack([slope, ndtri(halton(_START_DIRECTIONS, dimensions))])
    starts = _on_sphere(directions[directions.any(axis=1)], radius)
    return _climb(surrogate, starts[surrogate(starts).argmax()], radius)


def _climb(function: Callable[[Floats], Floats], start: Floats, radius: float) -> Floats:
    """A local maximum on the sphere, by BFGS over directions."""
    from scipy.optimize import minimize

    if radius == 0:
        return start
    # Without this scale, the solver's tolerance would depend on the limit's unit.
    scale = np.ptp(function(np.array([start, -start, np.zeros_like(start)]))) or 1.0

    def descent(direction: Floats) -> tuple[float, Floats]:
        return _value_and_slope(lambda rows: -function(_on_sphere(rows, radius)) / scale, direction)

    found = minimize(descent, start / radius, jac=True, method="BFGS", options={"gtol": 1e-7})
    return _on_sphere(found.x, radius)


def _on_sphere(directions: Floats, radius: float) -> Floats:
    points: Floats = radius * directions / np.linalg.norm(directions, axis=-1, keepdims=True)
    return points

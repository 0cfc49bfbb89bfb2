"""Evaluated points, held as arrays with a row each."""

import math
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Bools, Floats, Ints
from moeadiag.core.jit import kernel

FAILED_OBJECTIVE = 1e30
"""Stands in for every objective of a failed evaluation: worse than any real value, yet finite."""


class Points(NamedTuple):
    """Objectives are all minimised here. A failed evaluation has an infinite violation."""

    decisions: Floats
    objectives: Floats
    constraints: Floats
    violation: Floats
    """The sum of the constraints' positive parts, so 0 where the point is feasible."""

    @staticmethod
    def blank(rows: int, n_variables: int, n_objectives: int, n_constraints: int) -> "Points":
        return Points(
            np.zeros((rows, n_variables)),
            np.zeros((rows, n_objectives)),
            np.zeros((rows, n_constraints)),
            np.zeros(rows),
        )

    @property
    def size(self) -> int:
        return len(self.violation)

    def take(self, rows: Ints | Bools | slice) -> "Points":
        """The chosen rows. As in NumPy, a slice gives views and anything else copies."""
        x, f, g, violation = self
        return Points(x[rows], f[rows], g[rows], violation[rows])

    def join(self, *others: "Points") -> "Points":
        return Points(*(np.concatenate(parts) for parts in zip(self, *others, strict=True)))


@kernel(inline=True, allocates=False)
def copy_values(source: Floats, target: Floats) -> None:
    """`target[:] = source`, which numba compiles slowly and into slower code."""
    for i in range(len(source)):
        target[i] = source[i]


@kernel(allocates=False)
def copy_point(source: Points, row: int, target: Points, slot: int) -> None:
    copy_values(source.decisions[row], target.decisions[slot])
    copy_values(source.objectives[row], target.objectives[slot])
    copy_values(source.constraints[row], target.constraints[slot])
    target.violation[slot] = source.violation[row]


@kernel(allocates=False)
def screen_row(points: Points, row: int, signs: Floats) -> None:
    """Turn a model's raw answer into what algorithms see."""
    objectives, constraints = points.objectives[row], points.constraints[row]
    finite = True
    violation = 0.0
    for j in range(len(objectives)):
        objectives[j] *= signs[j]
        finite &= math.isfinite(objectives[j])
    for value in constraints:
        violation += max(value, 0.0)
        finite &= math.isfinite(value)
    points.violation[row] = violation if finite else math.inf
    if not finite:
        for j in range(len(objectives)):
            objectives[j] = FAILED_OBJECTIVE
        for j in range(len(constraints)):
            constraints[j] = FAILED_OBJECTIVE


def screen(points: Points, signs: Floats) -> int:
    """Screen every row, and count those that failed."""
    return _screen(*points, signs)  # numba takes bare arrays much faster than a named tuple


@kernel(allocates=False)
def _screen(x: Floats, f: Floats, g: Floats, violation: Floats, signs: Floats) -> int:
    points, failed = Points(x, f, g, violation), 0
    for row in range(len(points.violation)):
        screen_row(points, row, signs)
        failed += points.violation[row] == math.inf
    return failed

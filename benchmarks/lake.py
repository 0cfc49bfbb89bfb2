"""The lake problem's cost, for one random decision vector a call through `evaluate`."""

import functools
from collections.abc import Iterator

import numpy as np
from timing import Row, ceiling, side_by_side

import moeadiag
from moeadiag.core.arrays import Floats

VECTORS, REPEATS = 200, 15


def rows() -> Iterator[Row]:
    for policy in ("dps", "intertemporal"):
        problem = moeadiag.get_problem("lake", policy=policy)
        x = np.random.default_rng(1).uniform(*problem.bounds.T, (VECTORS, len(problem.bounds)))
        problem.evaluate(x)
        seconds = side_by_side({policy: functools.partial(_singly, problem, x)}, REPEATS)[policy]
        yield ceiling(f"`lake`, {policy}", seconds / VECTORS * 1e6, 50, "µs")


def _singly(problem: moeadiag.Problem, x: Floats) -> None:
    for vector in x:
        problem.evaluate(vector)


if __name__ == "__main__":
    print(*rows(), sep="\n")

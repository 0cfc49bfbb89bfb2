"""The scalable problems of Deb, Thiele, Laumanns and Zitzler (2002), compiled.

With M objectives, the first M - 1 variables give the position on the front and the rest the
distance g from it. Default sizes are pymoo's.
"""

import math

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import check_integer
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel, Model
from moeadiag.problems.interface.compiled_problem import CompiledProblem
from moeadiag.problems.interface.problem import MAX_OBJECTIVES
from moeadiag.problems.interface.records import MAX_VARIABLES, Objective, Variable

DTLZ4_BIAS = 100.0
QUARTER_TURN = math.pi / 2


class Dtlz(CompiledProblem):
    def __init__(self, name: str, model: Model, n_var: int, n_obj: int, epsilon: float) -> None:
        """`epsilon` suits up to four objectives; beyond, it grows to keep archives small."""
        n_obj = check_integer("n_obj", n_obj, 2, MAX_OBJECTIVES)
        n_var = check_integer("n_var", n_var, n_obj, MAX_VARIABLES)
        epsilon *= min(max(1, n_obj - 3), 6)
        super().__init__(
            name,
            [Variable(f"x{i}", 0, 1) for i in range(n_var)],
            [Objective(f"f{j + 1}", epsilon=epsilon) for j in range(n_obj)],
        )
        self.compiled = CompiledModel(model, np.empty(0))


def dtlz1(n_var: int = 7, n_obj: int = 3) -> Dtlz:
    return Dtlz("dtlz1", _dtlz1, n_var, n_obj, epsilon=0.02)


def dtlz2(n_var: int = 10, n_obj: int = 3) -> Dtlz:
    return Dtlz("dtlz2", _dtlz2, n_var, n_obj, epsilon=0.05)


def dtlz3(n_var: int = 10, n_obj: int = 3) -> Dtlz:
    return Dtlz("dtlz3", _dtlz3, n_var, n_obj, epsilon=0.05)


def dtlz4(n_var: int = 10, n_obj: int = 3) -> Dtlz:
    return Dtlz("dtlz4", _dtlz4, n_var, n_obj, epsilon=0.05)


def dtlz5(n_var: int = 10, n_obj: int = 3) -> Dtlz:
    return Dtlz("dtlz5", _dtlz5, n_var, n_obj, epsilon=0.01)


def dtlz6(n_var: int = 10, n_obj: int = 3) -> Dtlz:
    return Dtlz("dtlz6", _dtlz6, n_var, n_obj, epsilon=0.01)


def dtlz7(n_var: int = 10, n_obj: int = 3) -> Dtlz:
    return Dtlz("dtlz7", _dtlz7, n_var, n_obj, epsilon=0.05)


@kernel(allocates=False)
def _multimodal_distance(tail: Floats) -> float:
    total = float(len(tail))
    for value in tail:
        total += (value - 0.5) ** 2 - math.cos(20 * math.pi * (value - 0.5))
    return 100 * total


@kernel(allocates=False)
def _smooth_distance(tail: Floats) -> float:
    total = 0.0
    for value in tail:
        total += (value - 0.5) ** 2
    return total


@kernel(allocates=False)
def _sphere(x: Floats, g: float, bias: float, degenerate: bool, f: Floats) -> None:
    """A point at radius 1 + g. A degenerate front's later angles tend to 45° as g tends to 0."""
    last = len(f) - 1
    radius = 1 + g
    for i in range(last):
        position = x[i] if bias == 1 else x[i] ** bias
        if degenerate and i > 0:
            position = (1 + 2 * g * position) / (2 * (1 + g))
        f[last - i] = radius * math.sin(position * QUARTER_TURN)
        radius *= math.cos(position * QUARTER_TURN)
    f[0] = radius


@kernel(allocates=False)
def _dtlz1(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    last = len(f) - 1
    remaining = 0.5 * (1 + _multimodal_distance(x[last:]))
    for i in range(last):
        f[last - i] = remaining * (1 - x[i])
        remaining *= x[i]
    f[0] = remaining


@kernel(allocates=False)
def _dtlz2(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    _sphere(x, _smooth_distance(x[len(f) - 1 :]), 1.0, False, f)


@kernel(allocates=False)
def _dtlz3(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    _sphere(x, _multimodal_distance(x[len(f) - 1 :]), 1.0, False, f)


@kernel(allocates=False)
def _dtlz4(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    _sphere(x, _smooth_distance(x[len(f) - 1 :]), DTLZ4_BIAS, False, f)


@kernel(allocates=False)
def _dtlz5(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    _sphere(x, _smooth_distance(x[len(f) - 1 :]), 1.0, True, f)


@kernel(allocates=False)
def _dtlz6(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    g = 0.0
    for value in x[len(f) - 1 :]:
        g += value**0.1
    _sphere(x, g, 1.0, True, f)


@kernel(allocates=False)
def _dtlz7(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    last = len(f) - 1
    g = 1.0
    for value in x[last:]:
        g += 9 * value / (len(x) - last)
    h = float(len(f))
    for i in range(last):
        f[i] = x[i]
        h -= x[i] / (1 + g) * (1 + math.sin(3 * math.pi * x[i]))
    f[last] = (1 + g) * h

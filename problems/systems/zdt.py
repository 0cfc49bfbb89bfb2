"""The continuous problems of Zitzler, Deb and Thiele (2000), compiled."""

import math

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import check_integer
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel, Model
from moeadiag.problems.interface.compiled_problem import CompiledProblem
from moeadiag.problems.interface.records import MAX_VARIABLES, Objective, Variable

EPSILON = 0.01
FRONT_POINTS = 1000


class Zdt(CompiledProblem):
    def __init__(
        self, name: str, model: Model, n_var: int, n_obj: int, tail: tuple[float, float] = (0, 1)
    ) -> None:
        """`tail` is the range of every variable but the first."""
        check_integer("n_obj", n_obj, 2, 2)
        n_var = check_integer("n_var", n_var, 2, MAX_VARIABLES)
        super().__init__(
            name,
            [Variable("x0", 0, 1), *(Variable(f"x{i}", *tail) for i in range(1, n_var))],
            [Objective("f1", epsilon=EPSILON), Objective("f2", epsilon=EPSILON)],
        )
        self.compiled = CompiledModel(model, np.empty(0))

    def known_front(self) -> Floats:
        """Every front lies where all variables but the first are 0."""
        x = np.zeros((FRONT_POINTS, len(self.variables)))
        x[:, 0] = np.linspace(0, 1, FRONT_POINTS)
        points = self.evaluate(x).objectives
        points = points[np.lexsort(points.T[::-1])]
        best_before = np.r_[np.inf, np.minimum.accumulate(points[:-1, 1])]
        front: Floats = points[points[:, 1] < best_before]
        return front


def zdt1(n_var: int = 2, n_obj: int = 2) -> Zdt:
    """Two variables by default, as in the flexible-decisions study. The usual benchmark has 30."""
    return Zdt("zdt1", _zdt1, n_var, n_obj)


def zdt2(n_var: int = 30, n_obj: int = 2) -> Zdt:
    return Zdt("zdt2", _zdt2, n_var, n_obj)


def zdt3(n_var: int = 30, n_obj: int = 2) -> Zdt:
    return Zdt("zdt3", _zdt3, n_var, n_obj)


def zdt4(n_var: int = 10, n_obj: int = 2) -> Zdt:
    return Zdt("zdt4", _zdt4, n_var, n_obj, tail=(-5, 5))


def zdt6(n_var: int = 10, n_obj: int = 2) -> Zdt:
    return Zdt("zdt6", _zdt6, n_var, n_obj)


@kernel(allocates=False)
def _tail_mean(x: Floats) -> float:
    total = 0.0
    for i in range(1, len(x)):
        total += x[i]
    return total / (len(x) - 1)


@kernel(allocates=False)
def _zdt1(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    g = 1 + 9 * _tail_mean(x)
    f[0] = x[0]
    f[1] = g * (1 - math.sqrt(x[0] / g))


@kernel(allocates=False)
def _zdt2(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    g = 1 + 9 * _tail_mean(x)
    f[0] = x[0]
    f[1] = g * (1 - (x[0] / g) ** 2)


@kernel(allocates=False)
def _zdt3(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    g = 1 + 9 * _tail_mean(x)
    f[0] = x[0]
    f[1] = g * (1 - math.sqrt(x[0] / g) - x[0] / g * math.sin(10 * math.pi * x[0]))


@kernel(allocates=False)
def _zdt4(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    g = 1.0 + 10 * (len(x) - 1)
    for i in range(1, len(x)):
        g += x[i] ** 2 - 10 * math.cos(4 * math.pi * x[i])
    f[0] = x[0]
    f[1] = g * (1 - math.sqrt(x[0] / g))


@kernel(allocates=False)
def _zdt6(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    g = 1 + 9 * _tail_mean(x) ** 0.25
    f[0] = 1 - math.exp(-4 * x[0]) * math.sin(6 * math.pi * x[0]) ** 6
    f[1] = g * (1 - (f[0] / g) ** 2)

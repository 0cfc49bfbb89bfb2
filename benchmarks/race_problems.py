"""Compiled problems that give the race's starting settings more kinds to learn from."""

import math

import numpy as np

from moeadiag import Objective, Problem, Variable
from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel, Model
from moeadiag.problems.interface.compiled_problem import CompiledProblem


class _Made(CompiledProblem):
    def __init__(
        self,
        name: str,
        model: Model,
        bounds: list[tuple[float, float]],
        epsilons: list[float],
        data: Floats,
    ) -> None:
        super().__init__(
            name,
            [Variable(f"x{i}", *ends) for i, ends in enumerate(bounds)],
            [Objective(f"f{j}", epsilon=epsilon) for j, epsilon in enumerate(epsilons)],
        )
        self.compiled = CompiledModel(model, data)


def curved(n_var: int = 15) -> Problem:
    """The best value of every variable follows a sine of the first."""
    return _Made("curved", _curved, [(0, 1)] + [(-1, 1)] * (n_var - 1), [0.01] * 2, np.empty(0))


def rotated(n_var: int = 12) -> Problem:
    """Three narrow bowls of unlike heights, none along the axes."""
    rng = np.random.default_rng(1)
    turn = np.linalg.qr(rng.normal(size=(n_var, n_var)))[0] * np.logspace(0, 1, n_var)[:, None]
    data = np.r_[turn.ravel(), rng.uniform(-1, 1, 3 * n_var)]
    return _Made("rotated", _rotated, [(-4, 4)] * n_var, [0.5, 5, 50], data)


def knapsack(n_var: int = 40) -> Problem:
    """Sizes in six steps, with a cost, a weakest link and a total loss."""
    data = np.random.default_rng(2).uniform(0.2, 1, 3 * n_var)
    return _Made("knapsack", _knapsack, [(1, 6.999)] * n_var, [4, 0.02, 0.3], data)


@kernel(allocates=False)
def _curved(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    f[0], f[1] = x[0], 1 - math.sqrt(x[0])
    for i in range(1, len(x)):
        f[i % 2] += 4 / len(x) * (x[i] - math.sin(math.pi * (4 * x[0] + i / len(x)))) ** 2


@kernel(allocates=False)
def _rotated(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    n = len(x)
    for j in range(len(f)):
        total = 0.0
        for row in range(n):
            along = 0.0
            for i in range(n):
                along += data[row * n + i] * (x[i] - data[n * n + j * n + i])
            total += along * along
        f[j] = 10.0**j * math.sqrt(total)


@kernel(allocates=False)
def _knapsack(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    n = len(x)
    f[0] = f[1] = f[2] = 0.0
    for i in range(n):
        size = math.floor(x[i])
        f[0] += data[i] * size**1.5
        f[1] = max(f[1], data[n + i] / size)
        f[2] += data[2 * n + i] / size**2

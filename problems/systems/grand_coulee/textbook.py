"""The study's two test functions, made flexible, with their true fronts."""

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import check_integer
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel
from moeadiag.problems.interface.compiled_problem import CompiledProblem
from moeadiag.problems.interface.records import MAX_VARIABLES, Objective, Variable, signs
from moeadiag.problems.systems.zdt import zdt1
from moeadiag.problems.uncertainty import UncertainProblem, flexible, gauss_legendre

MAX_FLEXIBLE_VARIABLES = 6
"""Each further variable costs five times as many runs."""
NODES = 5
_CURVE_POINTS = 1000
_SURFACE_POINTS = 61
_WIDTH_TRIALS = 101
_TAIL_POINTS = 201


class Quadratic(CompiledProblem):
    def __init__(self, n_var: int) -> None:
        size = check_integer("n_var", n_var, 1, MAX_VARIABLES)
        variables = [Variable(f"x{i}", 0, 1) for i in range(size)]
        super().__init__("quadratic", variables, [Objective("f1", epsilon=1e-4)])
        self.compiled = CompiledModel(_sum_of_squares, np.empty(0))

    def known_front(self) -> Floats:
        return self.evaluate(self.bounds[:, 0]).objectives


def quadratic(n_var: int = 2) -> Quadratic:
    return Quadratic(n_var)


def quadratic_flexible(n_var: int = 2) -> UncertainProblem:
    model = quadratic(check_integer("n_var", n_var, 1, MAX_FLEXIBLE_VARIABLES))
    problem = flexible(model, nodes=NODES).with_epsilons([0.005, 0.005])
    problem.true_front = _quadratic_front
    return problem


def zdt1_flexible(n_var: int = 2) -> UncertainProblem:
    model = zdt1(check_integer("n_var", n_var, 2, MAX_FLEXIBLE_VARIABLES))
    problem = flexible(model, nodes=NODES).with_epsilons([0.025, 0.1, 0.02])
    problem.true_front = _zdt1_front
    return problem


@kernel(allocates=False)
def _sum_of_squares(x: Floats, data: Floats, noise: float, f: Floats, constraints: Floats) -> None:
    f[0] = 0.0
    for value in x:
        f[0] += value**2


def _quadratic_front(problem: UncertainProblem) -> Floats:
    """An interval is cheapest from 0, where E[ξ²] = u²/3 = 4σ², so f1 = 4·flexibility²."""
    flexibility = np.linspace(0, np.sqrt(len(problem.model.variables) / 12), _CURVE_POINTS)
    return np.column_stack([4 * flexibility**2, flexibility])


def _zdt1_front(problem: UncertainProblem) -> Floats:
    """The least E[f2] on a mesh of E[f1] and flexibility, with dominated points removed.

    E[f2] = E[g] − E[√x₁]·E[√g]. That leaves one number to search: how the squared widths are
    shared between the first variable and the rest, which `_tail_widths` arranges best.
    """
    import moocore

    rest = len(problem.model.variables) - 1
    steps = np.linspace(0, 1, _SURFACE_POINTS)
    middle, share = (axis.reshape(-1, 1) for axis in np.meshgrid(steps, steps))
    room = 2 * np.minimum(middle, 1 - middle)
    squares = share**2 * (room**2 + rest)
    narrowest, widest = np.sqrt((squares - rest).clip(min=0)), np.minimum(room, np.sqrt(squares))
    width = narrowest + (widest - narrowest) * np.linspace(0, 1, _WIDTH_TRIALS)
    tail = (squares - width**2).clip(0, rest)

    line, cube = gauss_legendre(1, NODES), gauss_legendre(rest, NODES)
    first = middle + width * (line.nodes[:, :, None] - 0.5)
    widths = _tail_widths(tail, rest)
    # E[√g] is smooth in the sum of the widths, so a table of it serves every trial.
    totals = np.linspace(0, rest, _TAIL_POINTS)
    table = (totals[:, None] - np.arange(rest)).clip(0, 1)
    root_g = np.interp(
        widths.sum(axis=-1), totals, cube.mean(np.sqrt(1 + 9 * cube.nodes @ table.T / rest))
    )
    cost = 1 + 4.5 * widths.mean(axis=-1) - line.mean(np.sqrt(first.clip(min=0))) * root_g

    best = np.arange(len(cost)), cost.argmin(axis=1)
    half = width[best][:, None] / 2
    x = np.hstack([middle - half, np.zeros_like(widths[best]), middle + half, widths[best]])
    points = problem.evaluate(x.clip(0, 1)).objectives
    front: Floats = points[moocore.is_nondominated(points.round(12) * signs(problem.objectives))]
    return front


def _tail_widths(squares: Floats, count: int) -> Floats:
    """Intervals from 0, opened one at a time: g grows with their sum, not with their squares."""
    widths: Floats = np.sqrt((squares[..., None] - np.arange(count)).clip(0, 1))
    return widths

"""Runs one algorithm on one model to exactly the budget, taking snapshots on the way."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from moeadiag.algorithms.base import Algorithm, SearchSpace
from moeadiag.algorithms.dominance import pareto_indices
from moeadiag.algorithms.points import Points
from moeadiag.algorithms.steady_state import SteadyState
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.core.jit import kernel
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.recorder import Recorder

COMPILED_STRETCH = 500
"""Evaluations between returns from a compiled loop, which Ctrl-C cannot interrupt."""


class _BudgetSpent(BaseException):
    """Ends a step early. Not an Exception, so that no algorithm's handler swallows it."""


class Search:
    def __init__(
        self,
        algorithm: Algorithm,
        evaluator: Evaluator,
        recorder: Recorder | None = None,
        snapshot_counts: Sequence[int] = (),
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        """`snapshot_counts` rise to the budget. They go to `recorder`."""
        self.algorithm, self.evaluator, self.recorder = algorithm, evaluator, recorder
        self.clock = clock
        self.started = clock()
        self._counts = snapshot_counts
        self._budget = algorithm.space.budget
        self._untold: list[Points] = []

    def run(self, between_steps: Callable[[], None] | None = None) -> Points:
        """The final front. `between_steps` is called whenever a step has passed a snapshot."""
        fused = self.evaluator.can_drive(self.algorithm)
        try:
            while self.evaluator.count < self._budget:
                due = self._next_snapshot()
                self._drive() if fused else self._step()
                self._snapshot_if_due(self.evaluator.count)
                if between_steps and due <= self.evaluator.count < self._budget:
                    between_steps()
        except _BudgetSpent:
            self._snapshot_if_due(self._budget)
        self.evaluator.check_hope()
        return self.front()

    def front(self) -> Points:
        """The non-dominated feasible points of the population and the children evaluated so far."""
        held = self.algorithm.result()
        if not isinstance(held, Points):
            raise InputError(
                f"{type(self.algorithm).__name__}.result() must return points that it was told, "
                f"or self.space.blank_points() before the first, not a {type(held).__name__}."
            )
        points = held.join(*self._untold)
        feasible = np.flatnonzero(points.violation == 0)
        return points.take(feasible[pareto_indices(points.objectives[feasible])])

    def _step(self) -> None:
        self.algorithm.advance(self._evaluate)
        if not self._untold:
            raise InputError(f"{type(self.algorithm).__name__} took a step and evaluated nothing.")
        self._untold = []

    def _drive(self) -> None:
        assert isinstance(self.algorithm, SteadyState)
        left = min(self._next_snapshot(), self._budget) - self.evaluator.count
        self._witness(self.evaluator.drive(self.algorithm, min(left, COMPILED_STRETCH)))

    def _evaluate(self, asked: Floats) -> Points:
        """The model sees whole batches, so that snapshots cannot change how it draws."""
        x = _checked_decisions(asked, self.algorithm)
        start = self.evaluator.count
        if start == self._budget:
            raise _BudgetSpent
        points = self.evaluator.evaluate(x[: self._budget - start])
        passed = 0
        while self._next_snapshot() < self.evaluator.count:
            reached = self._next_snapshot() - start
            self._hold(points.take(slice(passed, reached)))
            self._snapshot_if_due(start + reached)
            passed = reached
        self._hold(points.take(slice(passed, None)) if passed else points)
        if points.size < len(x):
            raise _BudgetSpent
        return points

    def _hold(self, points: Points) -> None:
        self._untold.append(points)
        self._witness(points)

    def _witness(self, points: Points) -> None:
        if self.recorder:
            self.recorder.witness(points)

    def _next_snapshot(self) -> int:
        taken = len(self.recorder.log) if self.recorder else 0
        return self._counts[taken] if taken < len(self._counts) else self._budget + 1

    def _snapshot_if_due(self, count: int) -> None:
        if self.recorder and count == self._next_snapshot():
            seconds = self.clock() - self.started
            self.recorder.snapshot(self.front(), count, seconds, self.algorithm.diagnostics())


def snapshot_counts(evaluations: int, every: int) -> list[int]:
    return [*range(every, evaluations, every), evaluations]


def _checked_decisions(asked: Any, algorithm: Algorithm) -> Floats:
    space: SearchSpace = algorithm.space
    x = np.array(asked, dtype=float, order="C")
    if x.ndim != 2 or not len(x) or x.shape[1] != len(space.lower):
        raise InputError(
            f"{type(algorithm).__name__} asked for decisions of shape {x.shape} where "
            f"(n, {space.n_variables}) was expected, with n at least 1."
        )
    outside = _first_outside(x, space.lower, space.upper)
    if outside >= 0:
        column = outside % space.n_variables
        raise InputError(
            f"{type(algorithm).__name__} asked for variable {column} = {x.flat[outside]}, outside "
            f"its bounds {space.lower[column]} to {space.upper[column]}."
        )
    return x


@kernel(allocates=False)
def _first_outside(x: Floats, lower: Floats, upper: Floats) -> int:
    for row in range(len(x)):
        for i in range(len(lower)):
            if not lower[i] <= x[row, i] <= upper[i]:
                return row * len(lower) + i
    return -1

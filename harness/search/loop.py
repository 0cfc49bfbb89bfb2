"""Runs one algorithm on one model to exactly the budget, taking snapshots on the way."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from moeadiag.algorithms.base import Algorithm, Evaluate, SearchSpace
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
        known: Points | None = None,
    ) -> None:
        """`snapshot_counts` rise to the budget. They go to `recorder`.

        The algorithm is told the `known` points in place of the first that it asks for.
        """
        self.algorithm, self.evaluator, self.recorder = algorithm, evaluator, recorder
        self.budget = algorithm.space.budget
        self._counts = snapshot_counts
        self._known = algorithm.space.blank_points() if known is None else known
        self._untold: list[Points] = []
        self._fused, self._first = False, evaluator.count
        evaluator.remember_in(algorithm.space)
        self.clock, self.started = clock, clock()

    def run(self, look: Callable[[], int] | None = None) -> Points:
        """The final front. `look` is called between steps, and gives the count of its next call."""
        self._fused = self.evaluator.can_drive(self.algorithm)
        try:
            self._tell_known()
            while self.evaluator.count < self.budget:
                due = look() if look else self.budget
                self._advance(min(due, self._next_snapshot(), self.budget))
                self._snapshot_if_due(self.evaluator.count)
        except _BudgetSpent:
            self._snapshot_if_due(self.budget)
        self.evaluator.flush()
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
        return feasible_front(held.join(*self._untold))

    def front_so_far(self) -> Points:
        """Also inside a first step, when an algorithm may have no result yet."""
        if self.evaluator.count - sum(points.size for points in self._untold) > self._first:
            return self.front()
        return feasible_front(self.algorithm.space.blank_points().join(*self._untold))

    def _advance(self, until: int) -> None:
        evaluator = self.evaluator
        while evaluator.count < until and self._catch_up(until):
            pass
        algorithm = self.algorithm
        steady = algorithm if isinstance(algorithm, SteadyState) and algorithm.takes_turns else None
        while evaluator.count < until:
            if self._fused:
                self._drive(until)
            elif steady and evaluator.can_take_turns():
                most = min(until - evaluator.count, COMPILED_STRETCH)
                self._witness(evaluator.take_turns(steady, most))
            else:
                self._step(self._evaluate)

    def _step(self, evaluate: Evaluate) -> None:
        self.algorithm.advance(evaluate)
        if not self._untold:
            raise InputError(f"{type(self.algorithm).__name__} took a step and evaluated nothing.")
        self._untold = []

    def _drive(self, until: int) -> None:
        assert isinstance(self.algorithm, SteadyState)
        left = until - self.evaluator.count
        self._witness(self.evaluator.drive(self.algorithm, min(left, COMPILED_STRETCH)))

    def _catch_up(self, until: int) -> bool:
        if not isinstance(self.algorithm, SteadyState) or not self.algorithm.takes_turns:
            return False
        left = until - self.evaluator.count
        points = self.evaluator.catch_up(self.algorithm, min(left, COMPILED_STRETCH))
        if points is not None:
            self._witness(points)
        return points is not None

    def _tell_known(self) -> None:
        while self._known.size:
            self._step(self._evaluate_unknown)

    def _evaluate_unknown(self, asked: Floats) -> Points:
        x, known = _checked_decisions(asked, self.algorithm), self._known
        told, self._known = known.take(slice(len(x))), known.take(slice(len(x), None))
        self._untold.append(told)
        return told.join(self._evaluate(x[told.size :])) if told.size < len(x) else told.join()

    def _evaluate(self, asked: Floats) -> Points:
        """The model sees whole batches, so that snapshots cannot change how it draws."""
        x = _checked_decisions(asked, self.algorithm)
        start = self.evaluator.count
        if start == self.budget:
            raise _BudgetSpent
        points = self.evaluator.evaluate(x[: self.budget - start])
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
        return self._counts[taken] if taken < len(self._counts) else self.budget + 1

    def _snapshot_if_due(self, count: int) -> None:
        if self.recorder and count == self._next_snapshot():
            seconds = self.clock() - self.started + self.evaluator.replayed_seconds
            self.recorder.snapshot(self.front(), count, seconds, self.algorithm.diagnostics())


def feasible_front(points: Points) -> Points:
    feasible = np.flatnonzero(points.violation == 0)
    return points.take(feasible[pareto_indices(points.objectives[feasible])])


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

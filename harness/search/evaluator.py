"""The one door to the model: it counts evaluations, checks answers and contains failures."""

import re
import traceback
from collections.abc import Callable

import numpy as np

from moeadiag.algorithms.points import Points, screen
from moeadiag.algorithms.steady_state import SteadyState
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import FailedEvaluationError, InputError, RunError, SetupError
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import signs
from moeadiag.store.run_record import Failures

HOPELESS_AFTER = 100
"""A run gives up if this many evaluations fail before any succeeds."""

Answers = tuple[Floats, Floats, dict[int, str]]
"""Objectives and constraints, NaN where the model raised, and the traceback of those rows."""


class HopelessModelError(RunError):
    """Not one evaluation succeeded."""


class Evaluator:
    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        spread: Callable[[Floats, np.random.Generator], Answers] | None = None,
    ) -> None:
        """`spread` evaluates a batch on several cores, in place of this process."""
        self.problem, self.rng, self._spread = problem, rng, spread
        self.signs = signs(problem.objectives)
        self.count = 0
        self.failures = Failures()

    def evaluate(self, x: Floats) -> Points:
        try:
            answers = (
                self._spread(x, self.rng) if self._spread else answer(self.problem, x, self.rng)
            )
        except SetupError:
            raise
        except RunError as error:
            if self.count == self.failures.count:
                raise HopelessModelError(str(error)) from error
            raise
        objectives, constraints, tracebacks = answers
        points = Points(x, objectives.copy(), constraints.copy(), np.empty(len(x)))
        self.count += len(x)
        if screen(points, self.signs):
            row = int(np.argmax(points.violation))
            returned = [*objectives[row].tolist(), *constraints[row].tolist()]
            self._count_failures(points, tracebacks.get(row, f"The model returned {returned}."))
        return points

    def can_drive(self, algorithm: object) -> bool:
        """Whether `drive` can run this algorithm and the model in one compiled loop."""
        whole_numbers = any(variable.integer for variable in self.problem.variables)
        compiled = self.problem.compiled is not None and not self._spread
        return isinstance(algorithm, SteadyState) and compiled and not whole_numbers

    def drive(self, algorithm: SteadyState, count: int) -> Points:
        compiled = self.problem.compiled
        assert compiled is not None
        points = algorithm.space.blank_points(count)
        algorithm.run_compiled(compiled, compiled.noise(self.rng, count), self.signs, points)
        self.count += count
        if points.violation.max() == np.inf:
            self._count_failures(points, "The model returned NaN or infinity.")
        return points

    def check_hope(self) -> None:
        if self.count and self.failures.count == self.count:
            raise HopelessModelError(
                f"the model failed at all of its first {self.count} evaluations, the first at "
                f"decisions {self.failures.first_decisions}:\n{self.failures.first_traceback}"
            )

    def _count_failures(self, points: Points, first_traceback: str) -> None:
        failed = points.violation == np.inf
        if not self.failures.count:
            first = self.problem.decision_rows(points.decisions[failed.argmax()])[0]
            self.failures = Failures(0, first.tolist(), first_traceback)
        self.failures.count += int(failed.sum())
        if self.count >= HOPELESS_AFTER:
            self.check_hope()


def answer(problem: Problem, x: Floats, rng: np.random.Generator) -> Answers:
    """The model's answers. An exception costs only its own row."""
    if problem.vectorized or len(x) == 1:
        try:
            return (*problem.evaluate(x, rng), {})
        except FailedEvaluationError as error:
            if len(x) == 1:
                return failure(problem, str(error))
        except (InputError, RunError):
            raise
        except Exception as error:
            if len(x) == 1:
                return failure(problem, _traceback(error))
    return join_answers([answer(problem, x[row : row + 1], rng) for row in range(len(x))])


def failure(problem: Problem, reason: str) -> Answers:
    """The answer for one row that has none."""
    objectives = np.full((1, len(problem.objectives)), np.nan)
    return objectives, np.zeros((1, len(problem.constraints))), {0: reason}


def join_answers(rows: list[Answers]) -> Answers:
    """One batch from the answers for single rows."""
    objectives, constraints, tracebacks = zip(*rows, strict=True)
    by_row = {row: each[0] for row, each in enumerate(tracebacks) if each}
    return np.concatenate(objectives), np.concatenate(constraints), by_row


def _traceback(error: Exception) -> str:
    """From the first frame that is not ours, if there is one."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("moeadiag."):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames or error.__traceback__)
    # File names alone: reports are passed on, and a cluster unpacks the model anywhere.
    return re.sub(r'File "[^"]*[/\\]', 'File "', "".join(lines))

"""The one door to the model: it counts evaluations, checks answers and contains failures."""

import functools
import math
import re
import time
import traceback
from collections.abc import Callable, Iterator

import numpy as np

from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.points import Points, screen
from moeadiag.algorithms.steady_state import UNASKED, SteadyState, Stretch
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import FailedEvaluationError, InputError, RunError, SetupError
from moeadiag.problems.interface.function import Failed
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import signs
from moeadiag.search.answers import Answers, returned
from moeadiag.search.memory import Memory
from moeadiag.store.run_record import Failures

HOPELESS_AFTER = 100
"""A run gives up if this many evaluations fail before any succeeds."""

SECONDS_OF_A_STRETCH = 0.05
"""Fast evaluations are counted, watched and journalled together, for at most this long."""

NOT_FINITE = "The model returned NaN or infinity."

Enough = Callable[[Answers, int], bool]
"""Is given the answers so far and the row just answered, and says whether to stop there."""


class HopelessModelError(RunError):
    """Not one evaluation succeeded."""


class Evaluator:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.signs = signs(problem.objectives)
        self._rounds = any(variable.discrete for variable in problem.variables)
        self.count = 0
        self.failures = Failures()
        self.replayed_seconds = 0.0
        """What the evaluations that came from a journal took when they were made."""
        self.witness: Callable[[Points], None] | None = None
        """Sees every evaluation."""
        self._answer: Callable[[Floats, np.random.Generator], Answers]
        self._ask: Callable[[Floats, np.random.Generator], Answers]
        self.memory: Memory | None = None
        self.halted = False
        self.stretch_ends = -math.inf
        """When the latest fast calls should have ended, as a time of `time.perf_counter`."""
        self._answer = self._ask = functools.partial(answer, problem)

    def remember_in(self, space: SearchSpace) -> None:
        """From now on, spare a discrete model the designs that it has answered."""
        memory = None if self.memory else Memory.of(self.problem, space)
        if memory:
            self.memory, ask = memory, functools.partial(_remembering, memory, self.problem)
            self._answer = ask if self._answer is self._ask else self._answer
            self._ask = ask

    def evaluate(self, x: Floats, answers: Answers | None = None) -> Points:
        """Given `answers`, the model is not called."""
        try:
            objectives, constraints, tracebacks = answers or self._answer(x, self.rng)
        except (SetupError, HopelessModelError):
            raise
        except RunError as error:
            if self.count == self.failures.count:
                raise HopelessModelError(str(error)) from error
            raise
        points = Points(x, objectives.copy(), constraints.copy(), np.empty(len(x)))
        self.count += len(x)
        if screen(points, self.signs):
            self._count_failures(points, _first_reason(points, objectives, constraints, tracebacks))
        if self.witness:
            self.witness(points)
        return points

    def can_drive(self, algorithm: object) -> bool:
        """Whether `drive` can run this algorithm and the model in one compiled loop."""
        compiled = self.problem.compiled is not None and not self._rounds
        return compiled and isinstance(algorithm, SteadyState) and algorithm.takes_turns

    def drive(self, algorithm: SteadyState, count: int) -> Points:
        compiled = self.problem.compiled
        assert compiled is not None
        points = algorithm.space.blank_points(count)
        algorithm.run_compiled(compiled, compiled.noise(self.rng, count), self.signs, points)
        self._count_driven(points, NOT_FINITE)
        return points

    def can_take_turns(self) -> bool:
        """Whether the next evaluations need no attention of their own."""
        return self.count > self.failures.count

    def take_turns(self, algorithm: SteadyState, most: int) -> Points:
        """As `drive`, for a model in Python. It stops early after a moment, or on a halt."""
        blank = algorithm.space.blank_points(most)
        f, g = np.empty_like(blank.objectives), np.empty_like(blank.constraints)
        turn, x, done = algorithm.turns(Stretch(blank, f, g, self.signs)), blank.decisions, 0
        reasons: dict[int, str] = {}
        began, enough = time.perf_counter(), self._begin_stretch(x, self.count)

        def rows() -> Iterator[tuple[int, Floats]]:
            nonlocal done
            private = self.problem.decision_rows if self._rounds else None
            ticket, more = turn(0, UNASKED, True), True
            while more:
                yield done, private(x[done])[0] if private else x[done].copy()
                more = not enough((f, g, reasons), done) and done + 1 < most
                ticket = turn(done + 1, ticket, more)
                done += 1

        try:
            self.problem._evaluate_each(rows(), f, g, self.rng, _noting(reasons))
        finally:
            points, answers = blank.take(slice(done)), (f[:done], g[:done], reasons)
            if done:
                self._count_driven(points, _first_reason(points, *answers))
        self._took_turns(points, answers, time.perf_counter() - began)
        return points

    def _begin_stretch(self, x: Floats, first: int) -> Enough:
        """For the rows of `x`, which are numbered from `first`."""
        clock = time.perf_counter
        end = self.stretch_ends = clock() + SECONDS_OF_A_STRETCH
        return lambda _answers, _row: self.halted or clock() > end

    def _took_turns(self, points: Points, answers: Answers, seconds: float) -> None:
        """Not after an exception, when the random streams are part of the way through a row."""

    def catch_up(self, algorithm: SteadyState, count: int) -> Points | None:
        """As `drive`, for up to `count` evaluations that a journal holds."""
        return None

    def flush(self) -> None:
        """Write any evaluations that wait for the journal. Not in the middle of a call."""

    def check_hope(self) -> None:
        if self.count and self.failures.count == self.count:
            raise hopeless(self.failures)

    def _count_driven(self, points: Points, first_traceback: str) -> None:
        self.count += points.size
        if points.violation.max() == np.inf:
            self._count_failures(points, first_traceback)
        if self.witness:
            self.witness(points)

    def _count_failures(self, points: Points, first_traceback: str) -> None:
        failed = points.violation == np.inf
        if not self.failures.count:
            first = self.problem.decision_rows(points.decisions[failed.argmax()])[0]
            self.failures = Failures(0, first.tolist(), first_traceback)
        self.failures.count += int(failed.sum())
        if self.count >= HOPELESS_AFTER:
            self.check_hope()


def _remembering(memory: Memory, problem: Problem, x: Floats, rng: np.random.Generator) -> Answers:
    return memory.answers(x, lambda new: answer(problem, new, rng))


def hopeless(failures: Failures) -> HopelessModelError:
    return HopelessModelError(
        f"the model failed at all of its first {failures.count} evaluations, the first at "
        f"decisions {failures.first_decisions}:\n{failures.first_traceback}"
    )


def answer(problem: Problem, x: Floats, rng: np.random.Generator) -> Answers:
    """The model's answers. An exception costs only its own row."""
    if problem.vectorized:
        try:
            objectives, constraints = problem.evaluate(x, rng)
            return objectives.copy(), constraints.copy(), {}  # the model may fill them again
        except Exception as error:
            if len(x) == 1 or _stops_the_run(error):
                reasons: dict[int, str] = {}
                _noting(reasons)(0, error)
                return failure(problem, reasons[0])
    return answer_each(problem, x, rng)


def answer_each(
    problem: Problem, x: Floats, rng: np.random.Generator, enough: Enough | None = None
) -> Answers:
    """Row by row, to the last or until `enough`."""
    f, g = np.empty((len(x), len(problem.objectives))), np.empty((len(x), len(problem.constraints)))
    reasons: dict[int, str] = {}
    numbered, done = enumerate(problem.decision_rows(x)), len(x)

    def until(enough: Enough) -> Iterator[tuple[int, Floats]]:
        nonlocal done
        for each in numbered:
            yield each
            if enough((f, g, reasons), each[0]):
                done = each[0] + 1
                return

    problem._evaluate_each(until(enough) if enough else numbered, f, g, rng, _noting(reasons))
    return f[:done], g[:done], reasons


def _noting(reasons: dict[int, str]) -> Failed:
    def failed(row: int, error: Exception) -> None:
        if _stops_the_run(error):
            raise error
        reasons[row] = str(error) if isinstance(error, FailedEvaluationError) else _traceback(error)

    return failed


def _first_reason(points: Points, f: Floats, g: Floats, tracebacks: dict[int, str]) -> str:
    row = int(points.violation.argmax())
    return tracebacks.get(row, returned(np.append(f[row], g[row])))


def _stops_the_run(error: Exception) -> bool:
    return isinstance(error, InputError | RunError) and not isinstance(error, FailedEvaluationError)


def failure(problem: Problem, reason: str) -> Answers:
    """The answer for one row that has none."""
    objectives = np.full((1, len(problem.objectives)), np.nan)
    return objectives, np.zeros((1, len(problem.constraints))), {0: reason}


def _traceback(error: Exception) -> str:
    """From the first frame that is not ours, if there is one."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("moeadiag."):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames or error.__traceback__)
    # File names alone: reports are passed on, and a cluster unpacks the model anywhere.
    return re.sub(r'File "[^"]*[/\\]', 'File "', "".join(lines))

"""An evaluator that attends to each evaluation: it times, journals and replays them one by one.

A model that proves fast, and has no journal to keep, is soon left to the plain evaluator's ways.
"""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from moeadiag.algorithms.points import Points, screen
from moeadiag.algorithms.steady_state import SteadyState
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.problem import Problem
from moeadiag.search.answers import Answers, joined, one_row
from moeadiag.search.evaluator import (
    NOT_FINITE,
    SECONDS_OF_A_STRETCH,
    Enough,
    Evaluator,
    answer_each,
)
from moeadiag.search.hope import Hope
from moeadiag.search.journal import SLOW_SECONDS, Journal
from moeadiag.search.replay import Replay
from moeadiag.search.scribe import Scribe
from moeadiag.search.streams import Streams
from moeadiag.store.journal_file import Record

_TRIAL_EVALUATIONS = 64
_TELLING_SECONDS, _TELLING_FIRST_SECONDS = 0.02, 1.0
"""What calls must have taken to count as slow. The first may be loading data."""
_QUICK_SECONDS = 5e-4
"""Faster evaluations than this are made in stretches. One by one they would pay over 3%."""
_GROUPED_AFTER = 2000
"""After so many evaluations, such fast ones are journalled in groups too."""
_TIMES_KEPT = 100

Seed = tuple[int | str, ...]


class Halted(BaseException):
    """Ends a run with what it has. Not an Exception, so that no model's handler swallows it."""


class Finished(NamedTuple):
    number: int
    x: Floats
    answers: Answers
    seconds: float


class Spread(Protocol):
    """Evaluates single rows elsewhere, each with streams of its own."""

    @property
    def room(self) -> int:
        """How many more rows would keep every worker busy."""

    def send(self, number: int, x: Floats, seed: Seed) -> None: ...

    def receive(self) -> Finished | None:
        """None after a short wait."""


class AttendedEvaluator(Evaluator):
    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        journal: Journal | None = None,
        worth_journalling: Callable[[float], bool] = lambda _: False,
        spread: Spread | None = None,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        """`worth_journalling` is given the seconds of a call, until the journal has begun."""
        super().__init__(problem, rng)
        self.journal, self.spread, self.clock = journal, spread, clock
        self._worth_journalling = worth_journalling
        streams = Streams(rng)
        self.replay = Replay(journal, problem, streams)
        self._scribe = journal and Scribe(journal, None if spread else streams)
        self.attending = True
        self.on_answer: Callable[[], None] = lambda: None
        self.times: list[float] = []
        """The seconds that the first evaluations took, also where they are replayed."""
        self._answer = self._attend
        self._batch: tuple[Floats, dict[int, Answers]] = np.empty(0), {}
        self._calls = self._rows = self._written_singly = 0
        self._recalled: Finished | None = None
        self._seconds = self._seconds_each = 0.0
        self._hope = Hope(problem, clock)

    @property
    def worked(self) -> bool:
        """Whether any evaluation has succeeded, now or before the run was resumed."""
        return self._hope.fulfilled or self.replay.worked

    def halt(self) -> None:
        """From any thread: no further evaluation begins."""
        self.halted = True
        self._answer = self._attend

    def check_halt(self) -> None:
        if self.halted:
            self.flush()
            raise Halted

    def flush(self) -> None:
        if self._scribe:
            self._scribe.flush()

    def in_hand(self) -> Points:
        """The finished rows of an unfinished batch, which `count` does not include yet."""
        x, answered = self._batch
        problem = self.problem
        widths = len(problem.variables), len(problem.objectives), len(problem.constraints)
        points = Points.blank(0, *widths).join(
            *(
                Points(x[row : row + len(f)], f, g, np.zeros(len(f)))
                for row, (f, g, _) in answered.items()
            )
        )
        screen(points, self.signs)
        return points

    def tally(self) -> tuple[int, int]:
        """The evaluations and the failures, with those in hand."""
        in_hand = self.in_hand().violation
        return self.count + len(in_hand), self.failures.count + int(np.isinf(in_hand).sum())

    def can_drive(self, algorithm: object) -> bool:
        return super().can_drive(algorithm) and not self.spread

    def catch_up(self, algorithm: SteadyState, count: int) -> Points | None:
        self.check_halt()
        replayed = self.replay.drive(algorithm, self.count, count)
        if replayed is None:
            return None
        points, records = replayed
        self._recall(records)
        first_failed = self.count + int(points.violation.argmax())
        record = next(record for record in records if record.end > first_failed)
        self._count_driven(points, self.replay.reason(record, first_failed - record.first))
        return points

    def drive(self, algorithm: SteadyState, count: int) -> Points:
        self.check_halt()
        if self.attending:  # a kill then loses only a moment's work
            fitting = SECONDS_OF_A_STRETCH / self._seconds_each if self._seconds_each else 1
            count = max(1, min(count, int(fitting)))
        first, began = self.count, self.clock()
        points = super().drive(algorithm, count)
        if self.attending:
            failed = points.violation[:, None] == np.inf
            objectives = np.where(failed, np.nan, points.objectives * self.signs)
            reasons = dict.fromkeys(np.flatnonzero(failed).tolist(), NOT_FINITE)
            answers: Answers = objectives, np.where(failed, np.nan, points.constraints), reasons
            self._keep(first, self.count, points.decisions, answers, self.clock() - began)
            self.on_answer()
        return points

    def can_take_turns(self) -> bool:
        alone = self.spread or self.replay.upcoming or (self.attending and not self._is_quick)
        return not alone and super().can_take_turns()

    def take_turns(self, algorithm: SteadyState, most: int) -> Points:
        self.check_halt()
        return super().take_turns(algorithm, most)

    def _took_turns(self, points: Points, answers: Answers, seconds: float) -> None:
        if self.attending and not self._is_cut_short(answers, points.size - 1):
            self._keep(self.count - points.size, self.count, points.decisions, answers, seconds)
            self.on_answer()

    @property
    def _is_quick(self) -> bool:
        begun = self.journal is not None and self.journal.begun
        return begun and self._hope.fulfilled and 0 < self._seconds_each < _QUICK_SECONDS

    def _is_cut_short(self, answers: Answers, row: int) -> bool:
        """The signal that stops us may have ended the model's program too. That is no failure."""
        cut_short = self.halted and row in answers[2]
        if cut_short and self._scribe:
            self._scribe.forget()
        return cut_short

    def _begin_stretch(self, x: Floats, first: int) -> Enough:
        enough, scribe, began = super()._begin_stretch(x, first), self._scribe, self.clock()
        if first >= _GROUPED_AFTER or not scribe:
            return enough

        def writing_each(answers: Answers, row: int) -> bool:
            nonlocal began
            if self._is_cut_short(answers, row):
                return True
            now = self.clock()
            self._written_singly = asked = first + row + 1
            scribe.write(first + row, asked, x[row : row + 1], one_row(answers, row), now - began)
            began = now
            return asked == _GROUPED_AFTER or enough(answers, row)

        return writing_each

    @property
    def room(self) -> int:
        return self.spread.room if self.spread and not self._recalled else 0

    def send(self, number: int, x: Floats, seed: Seed) -> None:
        assert self.spread is not None
        if self.memory and (known := self.memory.recall(x)):
            self._recalled = Finished(number, x, known, 0.0)
        else:
            self.spread.send(number, x, seed)

    def receive(self) -> Finished | None:
        assert self.spread is not None
        recalled, self._recalled = self._recalled, None
        finished = recalled or self.spread.receive()
        if finished and self.memory:
            self.memory.keep(finished.x, finished.answers)
        return finished

    def remember(self, x: Floats, replayed: Answers) -> None:
        if self.memory:
            for row in range(len(x)):
                self.memory.recall(x[row : row + 1])  # which uses up a failed design's second try
            self.memory.keep(x, replayed)

    def take(self, finished: Finished, asked: int) -> Points:
        """One row that was sent out by itself, when `asked` had been."""
        number, x, answers, seconds = finished
        self._keep(number, asked, x, answers, seconds)
        return self.evaluate(x, answers)

    def _attend(self, x: Floats, rng: np.random.Generator) -> Answers:
        self.check_halt()
        seeds = rng.integers(2**63, size=len(x)).tolist() if self.spread else []
        answered, missing = self._replayed(x) if self.replay.upcoming else ({}, [*range(len(x))])
        self._batch = x, answered
        results = self._elsewhere(x, missing, seeds) if self.spread else self._here(x, missing)
        for row, answers, seconds in results:
            end = row + len(answers[0])
            asked = self.count + (len(x) if self.spread else end)
            self._keep(self.count + row, asked, x[row:end], answers, seconds)
            answered[row] = answers
            self.on_answer()
        self._batch = x, {}
        return joined(answered)

    def _replayed(self, x: Floats) -> tuple[dict[int, Answers], list[int]]:
        """What the journal has of `x`, by the row at which each piece starts, and what it lacks."""
        records = self.replay.batch(x, self.count)
        self._recall(records)
        answered = self.replay.answers(records, self.count)
        for row, answers in answered.items():
            self.remember(x[row : row + len(answers[0])], answers)
        known = {row + n for row, each in answered.items() for n in range(len(each[0]))}
        return answered, [row for row in range(len(x)) if row not in known]

    def _here(self, x: Floats, rows: list[int]) -> Iterator[tuple[int, Answers, float]]:
        unbroken = rows == list(range(len(x) - len(rows), len(x)))
        together = self.problem.vectorized and unbroken
        while rows and unbroken and not (together or self.memory) and self._is_quick:
            self.check_halt()
            began, rest = self.clock(), x[rows[0] :]
            enough = self._begin_stretch(rest, self.count + rows[0])
            answers = answer_each(self.problem, rest, self.rng, enough)
            if self._is_cut_short(answers, len(answers[0]) - 1):
                raise Halted
            yield rows[0], answers, self.clock() - began
            rows = rows[len(answers[0]) :]
        for row in rows[:1] if together else rows:
            self.check_halt()
            if self._is_quick:
                self.stretch_ends = time.perf_counter() + SECONDS_OF_A_STRETCH
            began = self.clock()
            answers = self._ask(x[row : None if together else row + 1], self.rng)
            if any(self._is_cut_short(answers, failed) for failed in answers[2]):
                raise Halted
            yield row, answers, self.clock() - began

    def _elsewhere(
        self, x: Floats, rows: list[int], seeds: list[int]
    ) -> Iterator[tuple[int, Answers, float]]:
        waiting, left = rows[::-1], len(rows)
        while left:
            self.check_halt()
            while waiting and self.room:
                row = waiting.pop()
                self.send(self.count + row, x[row : row + 1], (seeds[row],))
            if finished := self.receive():
                left -= 1
                yield finished.number - self.count, finished.answers, finished.seconds
            else:
                self.on_answer()

    def _recall(self, records: list[Record]) -> None:
        for record in records[: _TIMES_KEPT - len(self.times)]:
            self._note_time(record.seconds, record.rows)
        self.replayed_seconds += sum(record.seconds for record in records)

    def _note_time(self, seconds: float, rows: int) -> None:
        self.times += [seconds / rows] * min(rows, _TIMES_KEPT - len(self.times))

    def _keep(self, first: int, asked: int, x: Floats, answers: Answers, seconds: float) -> None:
        self._seconds_each = seconds / len(x)
        if self._scribe and first >= self._written_singly:
            if first >= _GROUPED_AFTER and self._is_quick and not self.spread:
                self._scribe.write_soon(first, x, answers, seconds)
            else:
                self._scribe.write(first, asked, x, answers, seconds)
        if len(self.times) < _TIMES_KEPT:
            self._note_time(seconds, len(x))
        if not self._hope.fulfilled:
            self._hope.note(x, answers, self.replay.worked)
        if not (self.journal and self.journal.begun):
            self._judge_speed(seconds, len(x))

    def _judge_speed(self, seconds: float, rows: int) -> None:
        self._calls += 1
        if self._calls == 1 and seconds < _TELLING_FIRST_SECONDS:
            return
        self._seconds, self._rows = self._seconds + seconds, self._rows + rows
        each, telling = self._seconds / self._rows, self._seconds >= _TELLING_SECONDS
        tried = self._hope.fulfilled and self._rows >= _TRIAL_EVALUATIONS
        if self.journal and (telling or tried) and self._worth_journalling(each):
            self.journal.begin()
        elif tried and each < SLOW_SECONDS:
            self.journal = self._scribe = None
            if not self.spread:
                self.attending, self._answer = False, self._ask
            if self.halted:
                self.halt()

"""Follows one run, and says how it goes: on standard error, and in a file for `status`."""

import bisect
import contextlib
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from moeadiag.algorithms.points import Points
from moeadiag.core.arrays import Floats
from moeadiag.core.progress import StatusLine
from moeadiag.search.attended import AttendedEvaluator
from moeadiag.search.loop import COMPILED_STRETCH, feasible_front
from moeadiag.search.standing import Standing, status_path

_SECONDS_BETWEEN_REPORTS, _SILENCE_OF_A_FAST_RUN = 1.0, 3.0
_LEAST_WORK_FOR_A_REPORT = 100
"""The run goes on for this many times what the last report took."""
_CURVE_GROWTH, _CURVE_START = 1.08, 10
_RECENT = 0.2
_LEAST_GAIN, _LEAST_TO_STALL = 1e-3, 50
_TOO_EARLY = "too early to tell whether it improves"
_CORNER = 1.1


class Watch:
    def __init__(
        self,
        evaluator: AttendedEvaluator,
        budget: int,
        front: Callable[[], Points],
        *,
        quiet: bool,
        deadline: float = math.inf,
        for_a_page: bool = False,
    ) -> None:
        """`deadline` is a time of `time.monotonic`. A page's `curve` has points between reports."""
        self._evaluator, self.budget, self._front = evaluator, budget, front
        self._deadline, self._for_a_page = deadline, for_a_page
        self.line = StatusLine(quiet)
        self.stage = ""
        self.curve: list[tuple[int, Floats]] = []
        """The front's minimised objectives, at ever wider gaps."""
        self._next_point = _CURVE_START
        self._due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
        self._cost = 0.0
        self._pace_from: tuple[float, int] | None = None
        evaluator.on_answer = self._report_if_due

    def look(self) -> int:
        """For `Search.run`."""
        evaluator = self._evaluator
        if evaluator.journal is None and self.line.quiet:
            return self.budget
        if evaluator.attending or time.monotonic() - self.line.began > _SILENCE_OF_A_FAST_RUN:
            self._report_if_due()
        if evaluator.journal is None or not self._for_a_page:
            return evaluator.count + 2 * COMPILED_STRETCH
        if evaluator.count >= self._next_point:
            self._mark(evaluator.count, self._front())
        return min(self._next_point, evaluator.count + 2 * COMPILED_STRETCH)

    def report(self, stage: str | None = None, front: Points | None = None) -> Standing:
        """The last one is given a `stage` and the final `front`."""
        evaluator = self._evaluator
        count, failures = evaluator.tally()
        front = front or feasible_front(self._front().join(evaluator.in_hand()))
        if stage or count >= self._next_point:
            self._mark(count, front)
        standing = Standing(
            evaluations=count,
            budget=self.budget,
            failures=failures,
            front=front.size,
            trend=self._trend(count, front.objectives),
            seconds_left=None if stage else self.seconds_left(count),
            stage=stage or ("replaying the journal" if evaluator.replay.upcoming else self.stage),
            written=time.time(),
        )
        if journal := self._journal_path():
            standing.write_beside(journal)
        return standing

    def forget(self) -> None:
        if self._evaluator.journal:
            with contextlib.suppress(OSError):
                status_path(self._evaluator.journal.path).unlink()

    def _journal_path(self) -> Path | None:
        journal = self._evaluator.journal
        return journal.path if journal and journal.begun and not journal.abandoned else None

    def _report_if_due(self) -> None:
        now, evaluator = time.monotonic(), self._evaluator
        if self._pace_from is None and not evaluator.replay.upcoming:
            count, _ = evaluator.tally()
            self._pace_from = (now, count) if count > evaluator.replay.count else None
        if now >= self._due and (self._journal_path() or not self.line.quiet):
            began = time.process_time()
            self.line.show(str(self.report()))
            # One costly report may only have loaded a library.
            last, self._cost = self._cost, time.process_time() - began
            rest = _LEAST_WORK_FOR_A_REPORT * min(last, self._cost)
            self._due = time.monotonic() + max(_SECONDS_BETWEEN_REPORTS, rest)

    def _mark(self, count: int, front: Points) -> None:
        while self.curve and self.curve[-1][0] >= count:
            self.curve.pop()
        self.curve.append((count, front.objectives))
        self._next_point = int(count * _CURVE_GROWTH) + 1

    def seconds_left(self, count: int) -> float | None:
        now, left = time.monotonic(), math.inf
        if self._pace_from and count > self._pace_from[1]:
            began, before = self._pace_from
            left = (now - began) / (count - before) * (self.budget - count)
        left = min(left, max(0.0, self._deadline - now))
        return left if left < math.inf else None

    def _trend(self, count: int, front: Floats) -> str:
        if not len(front):
            return "nothing feasible yet" if count else ""
        place = bisect.bisect_right([at for at, _ in self.curve], (1 - _RECENT) * count)
        if not place:
            return _TOO_EARLY
        then, earlier = self.curve[place - 1]
        before, now = hypervolumes([earlier, front], np.vstack([earlier, front]))
        gain = (now - before) / max(now, before)
        if gain < _LEAST_GAIN and count - then < _LEAST_TO_STALL:
            return _TOO_EARLY
        verdict = "still improving" if gain >= _LEAST_GAIN else "no longer improving"
        return f"{verdict} (hypervolume {gain:+.1%} in the last {count - then:,})"


def hypervolumes(fronts: Sequence[Floats], scale: Floats) -> list[float]:
    """Of minimised objectives, on the range that those of `scale` span."""
    from moeadiag.analysis import hypervolume  # a fast run never needs it

    ideal, span = scale.min(axis=0), np.ptp(scale, axis=0)
    corner = np.full(len(ideal), _CORNER)
    cheap = hypervolume.is_cheap(max(map(len, fronts)), len(ideal))
    measure = hypervolume.exact if cheap else hypervolume.estimate
    scaled = ((front - ideal) / np.where(span > 0, span, np.abs(ideal) + 1) for front in fronts)
    inside = (points[(points < corner).all(axis=1)] for points in scaled)
    return [measure(points, corner) if len(points) else 0.0 for points in inside]

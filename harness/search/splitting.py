"""A slow model that takes batches may only loop over them. It is then given one row at a time."""

from collections.abc import Iterator
from typing import Any

from moeadiag.core.arrays import Floats
from moeadiag.search.answers import Answers
from moeadiag.search.attended import AttendedEvaluator
from moeadiag.search.streams import Streams

_SLOW_ROW_SECONDS = 0.004
_TRIAL_ROWS = 4
_MOST_SLOWDOWN = 1.4


class SplittingEvaluator(AttendedEvaluator):
    """So that a kill loses one evaluation and not a generation, and a time limit is kept.

    The first batch stays whole, to show whether the model is slow and whether it draws random
    numbers, which it would draw in another order if its batches were split.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._drawn = Streams(self.rng)
        self._splits: bool | None = None
        """None until a trial has shown whether single rows cost more than a batch of them."""

    def _here(self, x: Floats, rows: list[int]) -> Iterator[tuple[int, Answers, float]]:
        whole = super()._here
        if self._splits is None and self._may_split() and len(rows) >= 2 * _TRIAL_ROWS:
            pieces = [[row] for row in rows[:_TRIAL_ROWS]] + [rows[_TRIAL_ROWS : 2 * _TRIAL_ROWS]]
            rows, times = rows[2 * _TRIAL_ROWS :], []
            for piece in pieces:
                for row, answers, seconds in whole(x[: piece[-1] + 1], piece):
                    times.append(seconds)
                    yield row, answers, seconds
            alone, together = sum(times[:_TRIAL_ROWS]), sum(times[_TRIAL_ROWS:])
            slow = together >= _TRIAL_ROWS * _SLOW_ROW_SECONDS
            self._splits = slow and alone <= _MOST_SLOWDOWN * together
        if self._splits:
            for row in rows:
                yield from whole(x[: row + 1], [row])
        else:
            yield from whole(x, rows)

    def _may_split(self) -> bool:
        if self._drawn.changes() or self.problem.stochastic or not self.problem.vectorized:
            self._splits = False
        return self._splits is None and min(self.times, default=0) >= _SLOW_ROW_SECONDS

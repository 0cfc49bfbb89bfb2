"""Stored points beside the values that they give now."""

from collections.abc import Mapping

import numpy as np

from moeadiag.core.arrays import Bools, Floats
from moeadiag.problems.interface.decisions import shown_values
from moeadiag.workers.verification.lab import Copy, Subject
from moeadiag.workers.verification.outcome import Witnesses

_SINGLE_PRECISION, _SHARE_OF_EPSILON, _SHARE_OF_SIZE = 2e-6, 0.01, 1e-4
_LUCK_IN_DEVIATIONS = 6
_DECISIONS_SHOWN = 6


class Replays:
    """Tables have a row for each witness tried so far, and a column for each value."""

    def __init__(self, witnesses: Witnesses, subject: Subject, noise: Mapping[str, float]) -> None:
        self._witnesses, self._subject = witnesses, subject
        self._known_noise = np.array([noise.get(name, 0.0) for name in subject.names])
        self._size = abs(witnesses.values).max(axis=0)
        self.rounding: Floats = _SINGLE_PRECISION * self._size + 1e-12
        self.size_elsewhere = np.zeros_like(self._size)
        """A constraint is near 0 where it binds, which says nothing of its scale."""
        self.values: list[list[Floats]] = []
        """Of each witness, without the evaluations that failed."""

    def evaluate(self, model: Copy, stop: int, start: int = 0) -> None:
        for row, x in list(enumerate(self._witnesses.decisions))[start:stop]:
            if row == len(self.values):
                self.values.append([])
            self.note(row, model(x))

    def note(self, row: int, *values: Floats) -> None:
        self.values[row] += [each for each in values if np.isfinite(each).all()]

    @property
    def tolerance(self) -> Floats:
        """The smallest difference in each value that is worth an alarm."""
        count, epsilons = len(self._subject.objectives), self._witnesses.epsilons
        constraints = _SHARE_OF_SIZE * np.maximum(self._size, self.size_elsewhere)[count:]
        objectives = (
            _SHARE_OF_SIZE * self._size[:count]
            if epsilons is None
            else _SHARE_OF_EPSILON * epsilons
        )
        tolerance: Floats = np.maximum(np.r_[objectives, constraints], self.rounding)
        return tolerance

    def deviations(self) -> Floats:
        """How far each stored value is from the middle of its repeats. 0 if they all failed."""
        pairs = zip(self._witnesses.values, self.values, strict=False)
        return np.array([abs(old - np.median(new or [old], axis=0)) for old, new in pairs])

    def spread(self) -> Floats:
        """The pooled standard deviation of the repeats."""
        groups = [np.array(again) for again in self.values if again]
        squares = sum(((group - group.mean(axis=0)) ** 2).sum(axis=0) for group in groups)
        spread: Floats = np.sqrt(squares / max(1, sum(len(group) - 1 for group in groups)))
        return np.where(spread > self.rounding, spread, np.maximum(spread, self._known_noise))

    def noisy(self) -> Bools:
        ranges = [np.ptp(again, axis=0) for again in self.values if again]
        noisy: Bools = (np.max(ranges, axis=0) > self.rounding) | (self._known_noise > 0)
        return noisy

    def unexplained(self) -> Bools:
        return self.deviations() > self.tolerance + _LUCK_IN_DEVIATIONS * self.spread()

    def mismatches(self) -> Bools:
        """Unexplained, and in a value whose repeats show no noise at all."""
        return self.unexplained() & ~self.noisy()

    def comparison(self, row: int) -> str:
        """A sentence on how the stored values differ, with this witness as its example."""
        stored = self._witnesses.values[: len(self.values)]
        first = np.array(
            [new[0] if new else old for old, new in zip(stored, self.values, strict=True)]
        )
        excess = abs(first - stored) / self.tolerance
        if excess[row].max() <= 1:
            return ""
        column = int(np.argmax(excess[row]))
        point = in_words(self._subject, self._witnesses.decisions[row])
        return (
            f"{(excess > 1).any(axis=1).sum()} of {len(excess)} points gave other values when "
            f"evaluated again: at {point}, {self._subject.names[column]} "
            f"was {stored[row, column]:.7g} and is now {first[row, column]:.7g}. "
        )


def in_words(subject: Subject, decisions: Floats) -> str:
    shown = [
        f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in shown_values(subject.variables, decisions).items()
    ]
    more = ["..."] * (len(shown) > _DECISIONS_SHOWN)
    return f"({', '.join(shown[:_DECISIONS_SHOWN] + more)})"

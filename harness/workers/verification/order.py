"""Does a point's value depend on the calls before it?

One point is evaluated many times, after itself or after a distant point, in random order. Noise of
any distribution, from any source, cannot know that order. State can: it sets the value's level (a
warm start), sets its steps (a store that fills), or makes it drift (a counter). The tests are on
ranks, so heavy tails do not mislead them. They go on only while the signs of state persist.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.workers.verification.lab import Copy, Lab

FALSE_ALARM = 1e-4
LEVEL, STEPS, DRIFT = range(3)
_BLOCK = 4
# Longer than a second, which is the step of the usual seed from the clock.
_PAUSES, _PAUSE_IN_CALLS, _LONGEST_PAUSE = (1.15, 1.3, 1.45), 15, 20.0
_USUAL_STEPS = 4


class Effort(NamedTuple):
    least_trials: int
    most_trials: int
    least_correlation: float
    """Below this, the experiment is given up."""


BRIEF, PATIENT = Effort(8, 40, 0.6), Effort(24, 120, 0.35)


class OrderExperiment:
    def __init__(self, lab: Lab, model: Copy, point: Floats, distant: Floats) -> None:
        self._lab, self._model, self._point, self._distant = lab, model, point, distant
        self._values: list[Floats] = []
        self._after_distant: list[bool] = []

    @property
    def values(self) -> Floats:
        """Of the point, at each of its evaluations that did not fail."""
        return np.reshape(self._values, (-1, len(self._lab.subject.names)))

    def repeat(self, after_distant: bool = False) -> Floats:
        if after_distant:
            self._model(self._distant)
        values = self._model(self._point)
        if np.isfinite(values).all():
            self._values.append(values)
            self._after_distant.append(after_distant)
        return values

    def run(self, effort: Effort, tolerance: Floats, run_length: float) -> str | None:
        """Evidence of state that would move a value beyond `tolerance` in `run_length` calls."""
        for trials in range(_BLOCK, effort.most_trials + 1, _BLOCK):
            for turn in self._lab.rng.permutation(_BLOCK):
                self.repeat(after_distant=bool(turn % 2))
            if trials < effort.least_trials:
                continue
            if len(self._values) < _BLOCK:
                return None
            strength = np.abs(self._correlations()) * self._matters(tolerance, run_length)
            needed = -NormalDist().inv_cdf(FALSE_ALARM / 2 / strength.size)
            proven = np.argwhere(strength * math.sqrt(len(self._values) - 1) >= needed)
            if len(proven):
                sign, column = proven[0]
                if sign == LEVEL or self._waits_for_calls(column):
                    return self._evidence(sign, column)
                return None
            if strength.max() < effort.least_correlation:
                break
        return None

    def _correlations(self) -> Floats:
        """A row for each sign of state, and a column for each value."""
        values, after = self.values, np.array(self._after_distant, dtype=float)
        return np.array(
            [
                _rank_correlation(values, after),
                _rank_correlation(np.diff(values, axis=0), after[1:]),
                _rank_correlation(values, np.arange(len(values), dtype=float)),
            ]
        )

    def _matters(self, tolerance: Floats, run_length: float) -> Floats:
        values, after = self.values, np.array(self._after_distant)
        quarter = max(1, len(values) // 4)
        early, late = np.median(values[:quarter], axis=0), np.median(values[-quarter:], axis=0)
        ends = np.median(values[-_BLOCK:], axis=0) - np.median(values[:_BLOCK], axis=0)
        sizes = [
            _gap(values, after),
            _gap(np.diff(values, axis=0), after[1:]),
            np.maximum(abs(late - early), abs(ends)) * max(1, run_length / len(values)),
        ]
        return (np.array(sizes) > tolerance).astype(float)

    def _waits_for_calls(self, column: int) -> bool:
        """State stands still between calls. A value that follows the clock does not."""
        series = self.values[:, column]
        steps = np.abs(np.diff(series))
        usual = _USUAL_STEPS * np.quantile(steps, 0.75) + 1e-12 * np.abs(series).max()
        unit = min(max(1.0, _PAUSE_IN_CALLS * self._lab.typical_seconds), _LONGEST_PAUSE)
        for pause in _PAUSES:
            self._lab.pause(pause * unit)
            last = self._values[-1][column]
            if abs(self.repeat()[column] - last) > usual:
                return False
        return True

    def _evidence(self, sign: int, column: int) -> str:
        series, after = self.values[:, column], np.array(self._after_distant)
        name = self._lab.subject.names[column]
        if sign == LEVEL:
            return (
                f"In {len(series)} evaluations of one point, {name} was typically "
                f"{np.median(series[~after]):.7g} after the same point and "
                f"{np.median(series[after]):.7g} after another."
            )
        return (
            f"Over {len(series)} evaluations of one point, {name} moved from {series[0]:.7g} to "
            f"{series[-1]:.7g}, in step with the calls."
        )


def _gap(values: Floats, chosen: np.ndarray) -> Floats:
    if chosen.all() or not chosen.any():
        return np.zeros(values.shape[1])
    gap: Floats = abs(np.median(values[chosen], axis=0) - np.median(values[~chosen], axis=0))
    return gap


def _rank_correlation(columns: Floats, covariate: Floats) -> Floats:
    """Spearman's, for each column. scipy.stats would cost a worker a second to import."""
    ordered = np.sort(columns, axis=0)
    ranks = np.array(
        [
            np.searchsorted(known, column, "left") + np.searchsorted(known, column, "right")
            for known, column in zip(ordered.T, columns.T, strict=True)
        ]
    )
    ranks, covariate = ranks - ranks.mean(axis=1, keepdims=True), covariate - covariate.mean()
    norms = np.linalg.norm(ranks, axis=1) * np.linalg.norm(covariate)
    correlation: Floats = ranks @ covariate / np.where(norms > 0, norms, 1)
    return correlation

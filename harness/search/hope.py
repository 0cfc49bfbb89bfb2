"""A slow model that never works is given up sooner than a fast one."""

from collections.abc import Callable

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.problem import Problem
from moeadiag.search.answers import Answers, returned
from moeadiag.search.evaluator import hopeless
from moeadiag.store.run_record import Failures

_HOPELESS_AFTER, _HOPELESS_SECONDS = 20, 10.0


class Hope:
    def __init__(self, problem: Problem, clock: Callable[[], float]) -> None:
        self._problem, self._clock, self._began = problem, clock, clock()
        self._fruitless = Failures()
        self.fulfilled = False

    def note(self, x: Floats, answers: Answers, worked_before: bool) -> None:
        """Raises `HopelessModelError` once many rows and seconds have given nothing."""
        objectives, constraints, failures = answers
        values = np.hstack([objectives, constraints])
        self.fulfilled = worked_before or bool(np.isfinite(values).all(axis=1).any())
        if not self._fruitless.count:
            reason = failures.get(0, returned(values[0]))
            self._fruitless = Failures(0, self._problem.decision_rows(x[0])[0].tolist(), reason)
        self._fruitless.count += len(x)
        many = self._fruitless.count >= _HOPELESS_AFTER
        if many and not self.fulfilled and self._clock() - self._began > _HOPELESS_SECONDS:
            raise hopeless(self._fruitless)

"""Spares a model the designs that it has answered. A recalled one still counts as an evaluation."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable

import numpy as np

from moeadiag.algorithms.base import SearchSpace
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.problem import Problem
from moeadiag.search.answers import Answers

MOST_BYTES = 64_000_000
_BYTES_AROUND_AN_ANSWER = 240


class Memory:
    """When it is full, the design that was asked for longest ago goes."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._width = len(problem.objectives) + len(problem.constraints)
        self._capacity = MOST_BYTES // (_BYTES_AROUND_AN_ANSWER + 8 * self._width)
        self._answers: OrderedDict[bytes, bytes] = OrderedDict()
        self._retry: set[bytes] = set()
        """Designs that have failed once. A crash can be bad luck, so they get a second call."""

    @staticmethod
    def of(problem: Problem, space: SearchSpace) -> "Memory | None":
        """None if all variables are searched as real, or the model says that it is noisy."""
        return None if space.kinds is None or space.noisy else Memory(problem)

    def keys(self, x: Floats) -> list[bytes]:
        designs = self._problem.decision_rows(x) + 0.0  # rounding can give -0.0
        return [hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in designs]

    def answers(self, x: Floats, ask: Callable[[Floats], Answers]) -> Answers:
        """For every row, calling `ask` with only the new designs."""
        keys = self.keys(x)
        held = {key: self._look_up(key) for key in dict.fromkeys(keys)}
        first_rows = {key: row for row, key in reversed(list(enumerate(keys)))}
        new = [first_rows[key] for key, values in held.items() if values is None]
        reasons = {}
        if new:
            fresh = ask(x[new])
            held |= self._store([keys[row] for row in new], fresh)
            if len(new) == len(x):
                return fresh
            reasons = {new[row]: reason for row, reason in fresh[2].items()}
        return self._unpacked([held[key] or b"" for key in keys], reasons)

    def recall(self, x: Floats) -> Answers | None:
        """For one row, or None if the model must be called."""
        values = self._look_up(self.keys(x)[0])
        return None if values is None else self._unpacked([values], {})

    def keep(self, x: Floats, answers: Answers) -> None:
        """Answers that came from a worker or a journal."""
        self._store(self.keys(x), answers)

    def _look_up(self, key: bytes) -> bytes | None:
        if key in self._retry:
            self._retry.remove(key)
        elif key in self._answers:
            self._answers.move_to_end(key)
            return self._answers[key]
        return None

    def _store(self, keys: list[bytes], answers: Answers) -> dict[bytes, bytes]:
        values = np.concatenate(answers[:2], axis=1)
        stored = {key: row.tobytes() for key, row in zip(keys, values, strict=True)}
        sound = np.asarray(np.isfinite(values).all(axis=1))
        self._retry.update(
            key for key, ok in zip(keys, sound, strict=True) if not ok and key not in self._answers
        )
        self._answers.update(stored)
        while len(self._answers) > self._capacity:
            self._retry.discard(self._answers.popitem(last=False)[0])
        return stored

    def _unpacked(self, rows: list[bytes], reasons: dict[int, str]) -> Answers:
        values = np.frombuffer(b"".join(rows)).reshape(len(rows), self._width)
        split = len(self._problem.objectives)
        return values[:, :split].copy(), values[:, split:].copy(), reasons

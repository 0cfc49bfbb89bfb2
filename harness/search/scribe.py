"""Turns finished evaluations into a journal's records, with the random streams that they left."""

import time

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.search.answers import Answers, joined
from moeadiag.search.journal import Journal
from moeadiag.search.streams import Streams
from moeadiag.store.journal_file import Record, as_numbers, as_reasons

_SECONDS_OF_A_GROUP = 0.05


class Scribe:
    """`streams` is None where each evaluation has streams of its own."""

    def __init__(self, journal: Journal, streams: Streams | None) -> None:
        self._journal, self._streams = journal, streams
        self._due = 0.0
        self.forget()

    def write(self, first: int, asked: int, x: Floats, answers: Answers, seconds: float) -> None:
        """At once, with any that wait."""
        if self._waiting:
            self._hold(first, x, answers, seconds)
            self.flush()
            return
        objectives, constraints, failures = answers
        numbers, reasons = as_numbers(x, objectives, constraints), as_reasons(failures)
        streams = self._streams.changes() if self._streams else b""
        self._journal.append(Record(first, asked, len(x), seconds, numbers, reasons, streams))

    def write_soon(self, first: int, x: Floats, answers: Answers, seconds: float) -> None:
        """For rows that follow the last without a gap. They join them in one record."""
        now = time.perf_counter()
        if not self._waiting:
            self._due = now - seconds + _SECONDS_OF_A_GROUP
        self._hold(first, x, answers, seconds)
        # An algorithm that draws from a global stream must find it restored after each batch.
        if now >= self._due or (self._streams and self._streams.shared):
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            first, x = min(self._waiting), np.concatenate(self._decisions)
            answers, seconds = joined(self._waiting), self._seconds
            self.forget()
            self.write(first, first + len(x), x, answers, seconds)

    def forget(self) -> None:
        """Those that wait, once the streams have gone on to rows that will not be written."""
        self._waiting: dict[int, Answers] = {}
        self._decisions: list[Floats] = []
        self._seconds = 0.0

    def _hold(self, first: int, x: Floats, answers: Answers, seconds: float) -> None:
        self._waiting[first] = answers
        self._decisions.append(x.copy())  # an algorithm may change what it is told
        self._seconds += seconds

"""Answers an algorithm from a journal, and checks that it asks what it asked before."""

import numpy as np

from moeadiag.algorithms.points import Points
from moeadiag.algorithms.steady_state import SteadyState
from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import signs
from moeadiag.search.answers import Answers, returned
from moeadiag.search.journal import Journal
from moeadiag.search.streams import Streams
from moeadiag.store.journal_file import Record, values_of


class Replay:
    def __init__(self, journal: Journal | None, problem: Problem, streams: Streams) -> None:
        self._journal, self._streams, self._signs = journal, streams, signs(problem.objectives)
        self._variables = len(problem.variables)
        self._constraints_from = self._variables + len(problem.objectives)
        self.count = 0
        self.worked = False
        """Whether any replayed evaluation had succeeded."""

    @property
    def upcoming(self) -> Record | None:
        return self._journal.upcoming if self._journal else None

    def batch(self, x: Floats, first: int) -> list[Record]:
        """Whatever the journal has of the rows of `x`, which are numbered from `first`."""
        records: list[Record] = []
        while self.upcoming and self.upcoming.first < first + len(x):
            record = self._take(first + len(x))
            self._check(record, x[max(0, record.first - first) : record.end - first])
            records.append(record)
        if any(record.streams for record in records):  # else it would undo our own draws
            self._streams.restore()
        return records

    def one(self, x: Floats | None) -> Answers:
        """The answers of the upcoming row, whose decisions must be `x`."""
        assert self.upcoming is not None
        record = self._take(self.upcoming.first + 1)
        self._check(record, x)
        return self._piece([record])

    def answers(self, records: list[Record], first: int) -> dict[int, Answers]:
        """By the row at which each piece starts."""
        if not records:
            return {}
        records = sorted(records)
        if len(records) > 1 and records[-1].end - first != sum(r.rows for r in records):
            return {record.first - first: self._piece([record]) for record in records}
        return {records[0].first - first: self._piece(records)}

    def drive(
        self, algorithm: SteadyState, first: int, most: int
    ) -> tuple[Points, list[Record]] | None:
        """Replay in one compiled loop the next evaluations that were made one at a time."""
        records, end = [], first
        while (ahead := self.upcoming) and end < first + most:
            if ahead.first != end or ahead.asked != ahead.end:
                break
            records.append(self._take(first + most))
            end = records[-1].end
        if not (records and self._journal):
            return None
        values, points = values_of(records), algorithm.space.blank_points(end - first)
        looking_up = CompiledModel(_look_up, values[:, self._variables :].flatten())
        algorithm.run_compiled(looking_up, np.arange(float(len(values))), self._signs, points)
        differs = (points.decisions != values[:, : self._variables]).any(axis=1)
        if differs.any():
            raise self._journal.diverged(first + int(differs.argmax()))
        self.worked = self.worked or points.violation.min() < np.inf
        self._streams.restore()
        return points, records

    def reason(self, record: Record, row: int) -> str:
        """Why the row failed, if it did."""
        return record.failures.get(row, returned(values_of([record])[row, self._variables :]))

    def _piece(self, records: list[Record]) -> Answers:
        """Of records that follow each other without a gap."""
        values, start = values_of(records), records[0].first
        self.worked = self.worked or bool(np.isfinite(values).all(axis=1).any())
        reasons = {
            r.first - start + row: text
            for r in records
            if r.reasons
            for row, text in r.failures.items()
        }
        objectives = values[:, self._variables : self._constraints_from]
        return objectives, values[:, self._constraints_from :], reasons

    def _take(self, before: int) -> Record:
        assert self._journal is not None
        record = self._journal.take(before)
        self.count += record.rows
        if record.streams:
            self._streams.follow(record.streams)
        return record

    def _check(self, record: Record, x: Floats | None) -> None:
        assert self._journal is not None
        if x is None or len(x) != record.rows:
            raise self._journal.diverged(record.first)
        if record.rows == 1 and record.numbers.startswith(x.tobytes()):
            return
        if not np.array_equal(values_of([record])[:, : self._variables], x):
            raise self._journal.diverged(record.first)


@kernel(allocates=False)
def _look_up(x: Floats, data: Floats, row: float, objectives: Floats, constraints: Floats) -> None:
    """A model whose noise is the number of the row that holds its answers."""
    start = int(row) * (len(objectives) + len(constraints))
    for j in range(len(objectives)):
        objectives[j] = data[start + j]
    for j in range(len(constraints)):
        constraints[j] = data[start + len(objectives) + j]

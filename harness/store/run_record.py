"""What one run leaves behind. Objectives are in their natural sign."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats, Ints


class Front(NamedTuple):
    """Feasible points that do not dominate each other, a row each."""

    decisions: Floats
    objectives: Floats
    constraints: Floats


class History(NamedTuple):
    """The objectives of every snapshot. A point is held once for as long as it stays."""

    objectives: Floats
    first: Ints
    last: Ints

    @staticmethod
    def of(snapshots: Sequence[Floats]) -> "History":
        objectives = np.concatenate(snapshots)
        numbers = np.repeat(np.arange(len(snapshots)), [len(each) for each in snapshots])
        order = np.lexsort((numbers, *objectives.T[::-1]))
        objectives, numbers = objectives[order], numbers[order]
        starts = np.ones(len(order), bool)
        starts[1:] = (objectives[1:] != objectives[:-1]).any(axis=1) | (np.diff(numbers) != 1)
        return History(objectives[starts], numbers[starts], numbers[np.roll(starts, -1)])

    def snapshots(self, count: int) -> Iterator[Floats]:
        for number in range(count):
            yield self.objectives[(self.first <= number) & (number <= self.last)]


@dataclass
class Failures:
    """Evaluations that raised, or returned NaN or infinity."""

    count: int = 0
    first_decisions: list[float] = field(default_factory=list)
    first_traceback: str = ""


@dataclass(frozen=True)
class RunRecord:
    evaluations: Sequence[int]
    """The count at each snapshot. The next two have an entry for each snapshot too."""
    seconds: Sequence[float | None]
    diagnostics: Sequence[Mapping[str, float]]
    history: History
    final: Front
    """The last snapshot."""
    best: Front
    """The epsilon merge of all snapshots: every point that could enter a reference set."""
    failures: Failures = field(default_factory=Failures)
    archive_history: History | None = None
    archive: Front | None = None
    """The external epsilon archive of every evaluation, if the study keeps one."""
    violations: Sequence[float] | None = None
    """The least constraint violation of any evaluation up to each snapshot. None where the problem
    has no constraints, or the run was imported or stored in format 1."""

    def violation_at(self, snapshot: int) -> float:
        """0 if the snapshot has a point, and NaN if it has none and nothing was recorded."""
        if ((self.history.first <= snapshot) & (snapshot <= self.history.last)).any():
            return 0.0
        return np.nan if self.violations is None else self.violations[snapshot]

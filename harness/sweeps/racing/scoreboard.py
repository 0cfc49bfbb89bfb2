"""How each run of a race stands against the best front that the race has found so far."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from moeadiag.algorithms.archive import epsilon_merge
from moeadiag.analysis.diagnostics.standing import LOWEST, box_distance, standing
from moeadiag.analysis.indicators import Yardstick
from moeadiag.core.arrays import Floats
from moeadiag.results.snapshots import as_scored, hypervolume_ratio, yardstick
from moeadiag.store.manifest import ProblemRecord
from moeadiag.store.run_record import RunRecord

Run = tuple[str, int, int]
"""The algorithm, sample and seed."""


class Score(NamedTuple):
    """Standings of the algorithm's own result, and of the archive of all that it evaluated."""

    own: float
    archived: float


FAILED = Score(LOWEST, LOWEST)
Scores = Mapping[Run, Score]


class _Ending(NamedTuple):
    own: Floats
    archived: Floats
    violation: float


class Scoreboard:
    """It scores as the report does, so that the race and its verdict agree."""

    def __init__(self, problem: ProblemRecord) -> None:
        self._problem = problem
        self._reference = np.empty((0, len(problem.objectives)))
        self._endings: dict[Run, _Ending] = {}

    def __contains__(self, run: Run) -> bool:
        return run in self._endings

    def add(self, run: Run, record: RunRecord) -> None:
        problem, archive = self._problem, record.archive or record.final
        own = as_scored(problem, record.final.objectives)
        archived = archive.objectives * problem.signs
        found = np.vstack([self._reference, record.best.objectives * problem.signs, archived])
        found = found[epsilon_merge(found, problem.epsilons)]
        self._reference = found[np.lexsort(found.T[::-1])]
        violation = record.violation_at(len(record.evaluations) - 1)
        self._endings[run] = _Ending(own, archived, violation)

    def scores(self) -> Scores:
        stick = yardstick(self._problem, self._reference * self._problem.signs)
        return {run: self._score(run, stick) for run in self._endings}

    def _score(self, run: Run, stick: Yardstick | None) -> Score:
        own, archived, violation = self._endings[run]
        fronts = own, archived
        ratios = [hypervolume_ratio(stick, front) for front in fronts]
        distances = [box_distance(stick, front) for front in fronts]
        return Score(*standing(ratios, distances, [violation] * 2).tolist())

"""Keeps a run's snapshots, and turns them into its record."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from moeadiag.algorithms.archive import Archive, offer_all
from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.points import Points
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.interface.records import signs
from moeadiag.store.run_record import Failures, Front, History, RunRecord


class Recorder:
    def __init__(self, problem: Problem, space: SearchSpace, external_archive: bool) -> None:
        self._problem = problem
        self._signs = signs(problem.objectives)
        self.keeps_archive = external_archive
        self.latest = space.blank_points()
        self.best = Archive.empty(self.latest, space.epsilons)
        self.archive = Archive.empty(self.latest, space.epsilons)
        self._least_violation = np.inf
        self.log: list[dict[str, Any]] = []
        self._snapshots: list[Floats] = []
        self._archive_snapshots: list[Floats] = []

    def witness(self, evaluated: Points) -> None:
        """Note the least violation, and offer the evaluations to any external archive."""
        if self._least_violation > 0:
            self._least_violation = float(evaluated.violation.min(initial=self._least_violation))
        if self.keeps_archive:
            self.archive = self.archive.with_room(evaluated.size)
            offer_all(self.archive, evaluated)

    def snapshot(
        self, front: Points, evaluations: int, seconds: float, diagnostics: Mapping[str, float]
    ) -> None:
        self.latest = front
        self.best = self.best.with_room(front.size)
        offer_all(self.best, front)
        self._snapshots.append(front.objectives * self._signs)
        if self.keeps_archive:
            self._archive_snapshots.append(self._archived().objectives * self._signs)
        numbers = {str(name): float(value) for name, value in diagnostics.items()}
        entry = {"evaluations": evaluations, "seconds": seconds, "diagnostics": numbers}
        self.log.append(entry | {"violation": self._least_violation})

    def record(self, failures: Failures) -> RunRecord:
        problem, archived = self._problem, self.keeps_archive
        violations = [entry["violation"] for entry in self.log]
        return RunRecord(
            evaluations=[entry["evaluations"] for entry in self.log],
            seconds=[round(entry["seconds"], 6) for entry in self.log],
            diagnostics=[entry["diagnostics"] for entry in self.log],
            history=History.of(self._snapshots),
            final=as_front(problem, self.latest),
            best=as_front(problem, self.best.members()),
            failures=failures,
            archive_history=History.of(self._archive_snapshots) if archived else None,
            archive=as_front(problem, self._archived()) if archived else None,
            violations=violations if problem.constraints else None,
        )

    def _archived(self) -> Points:
        slots = self.archive.slots
        return slots.take(np.flatnonzero(slots.violation[: self.archive.size] == 0))


def as_front(problem: Problem, points: Points) -> Front:
    """What the user sees: natural signs, whole integers, and the best first objective first."""
    points = points.take(np.lexsort(points.objectives.T[::-1]))
    objectives = points.objectives * signs(problem.objectives)
    return Front(problem.decision_rows(points.decisions), objectives, points.constraints)

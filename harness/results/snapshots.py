"""Scores every snapshot of every run, reading one run at a time."""

import hashlib
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from moeadiag.analysis import hypervolume
from moeadiag.analysis.diagnostics.standing import box_distance
from moeadiag.analysis.evidence import INDICATORS, RUN_KEY, SHORTFALLS
from moeadiag.analysis.indicators import WORST, Yardstick
from moeadiag.core.arrays import Floats
from moeadiag.core.files import file_name
from moeadiag.results.cache import Cached
from moeadiag.results.sets import Finished
from moeadiag.store.folder import Store
from moeadiag.store.manifest import ProblemRecord, RunId
from moeadiag.store.run_record import RunRecord
from moeadiag.workers.cores import in_threads

# What a row scores. FIRST_TARGET + n is the last snapshot against the n-th outside front.
OWN, ARCHIVE, FIRST_TARGET = 0, 1, 2
_WHOLE = ["sample", "seed", "scored", "evaluations", "points", "failed_evaluations"]
_COLUMNS = [*_WHOLE, "seconds", *INDICATORS, *SHORTFALLS]


def yardstick(problem: ProblemRecord, reference: Floats) -> Yardstick | None:
    """From a reference set in natural sign. None if it is empty."""
    if not len(reference):
        return None
    scoring = problem.scoring
    return Yardstick(
        reference * problem.signs,
        least_ranges=problem.epsilons if scoring.flat_objective == "scale" else None,
        reference_point=scoring.reference_point,
        clip=scoring.clip,
    )


def as_scored(problem: ProblemRecord, objectives: Floats) -> Floats:
    """A snapshot in natural sign, minimised and, if the study asks, thinned by the epsilons."""
    from moeadiag.algorithms.archive import epsilon_merge

    points = objectives * problem.signs
    thin = problem.scoring.merge_snapshots
    return points[epsilon_merge(points, problem.epsilons)] if thin else points


def hypervolume_ratio(stick: Yardstick | None, minimised: Floats) -> float:
    return stick.ratio(stick.hypervolume(minimised)) if stick else 0.0


def final_scores(
    problem: ProblemRecord, stick: Yardstick | None, record: RunRecord
) -> dict[str, float]:
    """What `standings` needs to know of a run's last snapshot, scored as a sweep's runs are."""
    points = as_scored(problem, record.final.objectives)
    return {
        "hypervolume_ratio": hypervolume_ratio(stick, points),
        "box_distance": box_distance(stick, points),
        "violation": record.violation_at(len(record.evaluations) - 1),
    }


class Scorer:
    def __init__(self, store: Store, problem: ProblemRecord, reference: Floats, jobs: int) -> None:
        self._store, self._problem, self._jobs = store, problem, jobs
        self.yardstick = yardstick(problem, reference)
        self._targets = [yardstick(problem, np.array(t)) for t in problem.scoring.targets.values()]
        self._inputs = (
            _COLUMNS,
            hypervolume.REVISION,
            hashlib.sha256(reference.tobytes()).hexdigest(),
            problem.epsilons.tolist(),
            problem.scoring.model_dump(exclude={"requirement"}),
        )

    def table(self, runs: Finished, advance: Callable[[], None]) -> pd.DataFrame:
        """For the runs of one algorithm. Those scored against the same reference are reused."""
        if not runs:
            return _as_table([], {})
        first = next(iter(runs))
        folder = self._store.problem_folder("analysis", first.problem) / file_name(first.algorithm)
        cached = Cached(folder / "scores.parquet", *self._inputs)
        table = cached.read()
        table = _as_table([], {}) if table is None else table[table["checksum"].isin(runs.values())]
        known = set(table["checksum"].unique())
        new = {run: checksum for run, checksum in runs.items() if checksum not in known}
        for _ in range(len(runs) - len(new)):
            advance()
        if new:
            blocks = []
            for block in in_threads(self._score_run, new, self._jobs):
                blocks.append(block)
                advance()
            table = pd.concat([table, _as_table(blocks, new)])
            table = table.sort_values(["sample", "seed", "scored", "evaluations"], kind="stable")
            cached.write(table)
        return table.drop(columns="checksum")

    def _score_run(self, run: RunId) -> Floats:
        record = self._store.read_run(run)
        rows = []
        for scored, number, points, stick in self._sets_to_score(record):
            points = as_scored(self._problem, points)
            seconds = np.nan if record.seconds[number] is None else record.seconds[number]
            counts = scored, record.evaluations[number], len(points), record.failures.count
            scores = stick.score(points) if stick else WORST
            distance = 0.0 if scores.hypervolume else box_distance(stick, points)
            violation = 0.0 if len(points) else record.violation_at(number)
            rows.append((run.sample, run.seed, *counts, seconds, *scores, distance, violation))
        return np.array(rows, dtype=float)

    def _sets_to_score(
        self, record: RunRecord
    ) -> Iterator[tuple[int, int, Floats, Yardstick | None]]:
        count = len(record.evaluations)
        for scored, history in ((OWN, record.history), (ARCHIVE, record.archive_history)):
            for number, points in enumerate(history.snapshots(count) if history else ()):
                yield scored, number, points, self.yardstick
        for position, target in enumerate(self._targets):
            yield FIRST_TARGET + position, count - 1, record.final.objectives, target


def _as_table(blocks: Sequence[Floats], runs: Finished) -> pd.DataFrame:
    values = np.concatenate([np.empty((0, len(_COLUMNS))), *blocks])
    table = pd.DataFrame(values, columns=_COLUMNS).astype(dict.fromkeys(_WHOLE, np.int64))
    positions = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    table.insert(0, RUN_KEY[0], pd.array([run.algorithm for run in runs], "str").take(positions))
    table["checksum"] = pd.array(list(runs.values()), "str").take(positions)
    return table

"""Each algorithm's epsilon-merged set, from its stored runs."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from moeadiag.analysis.digests import digest
from moeadiag.analysis.evidence import RUN_KEY, Solutions
from moeadiag.analysis.reference import merge
from moeadiag.core.files import file_name
from moeadiag.results.cache import Cached
from moeadiag.store.folder import Store
from moeadiag.store.manifest import ProblemRecord, RunId
from moeadiag.store.run_record import Front

Finished = Mapping[RunId, str]
"""Runs that are done, with their checksums."""


def merged_set(store: Store, problem: ProblemRecord, runs: Finished, kind: str) -> Solutions:
    """The merge of every snapshot of `runs`, all of one algorithm, and of a race's archives."""
    if not runs:
        return no_solutions(problem)
    first = next(iter(runs))
    folder = store.problem_folder("analysis", first.problem) / file_name(first.algorithm)
    cached = Cached(folder / f"{kind}.parquet", list(runs.values()), problem.epsilons.tolist())
    table = cached.read()
    if table is not None:
        return from_table(table, problem)

    def each_run() -> Iterator[Solutions]:
        for run in runs:
            record = store.read_run(run)
            yield solutions_of(record.best, run)
            if problem.race and record.archive and kind == "set":  # a race may advise the archive
                yield solutions_of(record.archive, run)

    solutions = merge(each_run(), problem.signs, problem.epsilons)
    cached.write(as_table(solutions))
    return solutions


def reference_set(
    store: Store, label: str, problem: ProblemRecord, sets: Sequence[Solutions]
) -> Solutions:
    """The merge of the algorithms' sets. It is kept, since merging would start the compiler."""
    path = store.problem_folder("analysis", label) / "reference.parquet"
    cached = Cached(path, digest(sets, problem.signs, problem.epsilons))
    table = cached.read()
    if table is not None:
        return from_table(table, problem)
    solutions = merge([no_solutions(problem), *sets], problem.signs, problem.epsilons)
    cached.write(as_table(solutions))
    return solutions


def solutions_of(front: Front, run: RunId) -> Solutions:
    origin = pd.DataFrame(dict(zip(RUN_KEY, run[1:], strict=True)), range(len(front.objectives)))
    return Solutions(front.objectives, front.decisions, front.constraints, origin)


def no_solutions(problem: ProblemRecord) -> Solutions:
    names = problem.variables, problem.objectives, problem.constraints
    return solutions_of(Front(*(np.empty((0, len(each))) for each in names)), RunId("", "", 0, 0))


def as_table(solutions: Solutions) -> pd.DataFrame:
    """With numbered columns, which no name of the user's can clash with."""
    values = np.hstack([solutions.objectives, solutions.decisions, solutions.constraints])
    return solutions.origin.join(pd.DataFrame(values).add_prefix("value_"))


def from_table(table: pd.DataFrame, problem: ProblemRecord) -> Solutions:
    values = table.filter(like="value_").to_numpy(float, copy=True)
    ends = np.cumsum([len(problem.objectives), len(problem.variables)])
    objectives, decisions, constraints = np.split(values, ends, axis=1)
    return Solutions(objectives, decisions, constraints, table[RUN_KEY])

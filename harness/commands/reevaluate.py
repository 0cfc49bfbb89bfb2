"""`reevaluate`: scores the fronts again on a sample that the search never saw."""

import contextlib
import math
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from moeadiag.analysis.evidence import ProblemEvidence
from moeadiag.commands._options import (
    Folder,
    Jobs,
    MovedStudy,
)
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_integer
from moeadiag.core.progress import Progress, say
from moeadiag.results import reevaluation
from moeadiag.results.loading import Results
from moeadiag.results.sets import solutions_of
from moeadiag.store.folder import Store
from moeadiag.study import Study
from moeadiag.sweeps.original import original_problem, original_study
from moeadiag.workers.dispatch import in_threads, job_count
from moeadiag.workers.source import Source
from moeadiag.workers.supervisor import WorkerPool
from moeadiag.workers.task import reevaluate_points

_POINTS_PER_CALL = 100


def command(
    folder: Folder,
    all_runs: Annotated[
        bool, typer.Option("--all-runs", help="Every run's final front too.")
    ] = False,
    repeats: Annotated[
        int, typer.Option(help="Evaluations to average, if the model offers no larger sample.")
    ] = 100,
    jobs: Jobs = None,
    study: MovedStudy = None,
) -> None:

    results = reevaluate(folder, all_runs=all_runs, repeats=repeats, jobs=jobs, study=study)
    for label, problem in results.evidence.problems.items():
        if problem.reevaluation:
            print(f"{label}, on {problem.reevaluation.sample}:")
            print(problem.reevaluation.summary.round(3).to_string(index=False))
    print(f"Report: {results.report()}")


def reevaluate(
    folder: str | Path,
    *,
    all_runs: bool = False,
    repeats: int = 100,
    jobs: int | None = None,
    study: Study | str | Path | None = None,
    quiet: bool = False,
) -> Results:
    """Re-evaluate each algorithm's reference set, and with `all_runs` every run's final front.

    A problem's own larger sample is used if it offers one. A stochastic model that does not is
    averaged over `repeats` fresh evaluations. Call `report()` on the result to see the outcome.
    """
    repeats, workers = check_integer("repeats", repeats, 1, 10**6), job_count(jobs)
    store = Store(folder)
    manifest = store.manifest()
    study = original_study(store, manifest, study)
    skipped = {}
    with contextlib.closing(WorkerPool()) as pool:
        for label, evidence in Results(folder, jobs=jobs, quiet=quiet).evidence.problems.items():
            if label not in study.problems:
                skipped[label] = "the study has no model for it"
                continue
            problem, source = original_problem(study, manifest, label)
            larger = problem.reevaluation()
            if larger is None and not problem.stochastic:
                skipped[label] = "it offers no other sample and takes no `rng`"
                continue
            evaluate = _Reevaluator(
                pool, source, (manifest.seed, label), 1 if larger else repeats, workers
            )
            original = reevaluation.all_sets(manifest.problems[label], evidence)
            with Progress("Re-evaluating", len(_pieces(original.decisions)), quiet) as progress:
                objectives = evaluate(original.decisions, progress)
            sample = larger.name if larger else f"the mean of {repeats:,} fresh evaluations"
            reevaluation.save_reevaluation(store, label, original, objectives, sample)
            if all_runs:
                _reevaluate_runs(store, evidence, evaluate, quiet)
    reasons = "; ".join(f"{label}: {reason}" for label, reason in skipped.items())
    if len(skipped) == len(manifest.problems):
        raise InputError(f"nothing can be re-evaluated ({reasons}).")
    if skipped and not quiet:
        say(f"Not re-evaluated ({reasons}).")
    return Results(folder, jobs=jobs)


class _Reevaluator:
    def __init__(
        self, pool: WorkerPool, source: Source, identity: tuple[int, str], repeats: int, jobs: int
    ) -> None:
        self._pool, self._source, self._identity = pool, source, identity
        self._repeats, self._jobs = repeats, jobs

    def __call__(self, decisions: Floats, progress: Progress | None = None) -> Floats:
        values = []
        for piece in in_threads(self._in_worker, _pieces(decisions), self._jobs):
            values.append(piece)
            if progress:
                progress.advance()
        return np.concatenate(values)

    def _in_worker(self, x: Floats) -> Floats:
        return self._pool.call(reevaluate_points, self._source, x, self._repeats, self._identity)


def _pieces(decisions: Floats) -> list[Floats]:
    return np.array_split(decisions, max(1, math.ceil(len(decisions) / _POINTS_PER_CALL)))


def _reevaluate_runs(
    store: Store, evidence: ProblemEvidence, evaluate: _Reevaluator, quiet: bool
) -> None:
    runs = reevaluation.comparable_runs(evidence)
    with Progress("Re-evaluating runs", len(runs), quiet) as progress:
        for run in runs:
            final = solutions_of(store.read_run(run).final, run)
            reevaluation.save_reevaluated_run(store, run, final, evaluate(final.decisions))
            progress.advance()

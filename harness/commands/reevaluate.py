"""`reevaluate`: scores the fronts again on a sample that the search never saw."""

import math
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from moeadiag.analysis.evidence import ProblemEvidence, Solutions
from moeadiag.commands._options import Folder, Jobs, MovedStudy, Scheduler
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError, check_integer
from moeadiag.core.progress import Progress, say
from moeadiag.problems.registry import is_ours
from moeadiag.results import reevaluation
from moeadiag.results.loading import Results
from moeadiag.results.sets import solutions_of
from moeadiag.results.verification import Verifications
from moeadiag.store.folder import Store
from moeadiag.store.manifest import Manifest
from moeadiag.store.run_record import Front
from moeadiag.study import Study
from moeadiag.sweeps.original import original_problem, original_study
from moeadiag.sweeps.verifying import keep
from moeadiag.workers.base import Workers
from moeadiag.workers.dispatch import open_workers
from moeadiag.workers.resampling import Resampling, Statistic, resample
from moeadiag.workers.source import Source
from moeadiag.workers.verification.outcome import MOST_WITNESSES, MismatchError, Witnesses
from moeadiag.workers.verification.procedure import Circumstances, time_limit, verified

_POINTS_PER_CALL, _EVALUATIONS_PER_CALL = 100, 400


class _NotPossibleError(Exception):
    """Why one problem is left out."""


def command(
    folder: Folder,
    all_runs: Annotated[
        bool, typer.Option("--all-runs", help="Every run's final front too.")
    ] = False,
    repeats: Annotated[
        int, typer.Option(help="Evaluations of each point, if the model offers no larger sample.")
    ] = 100,
    statistic: Annotated[
        str,
        typer.Option(
            metavar="mean|worst|pNN",
            help="A percentile such as p90 is the value that 90% of evaluations meet or beat.",
        ),
    ] = "mean",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    study: MovedStudy = None,
) -> None:
    results = reevaluate(
        folder,
        all_runs=all_runs,
        repeats=repeats,
        statistic=statistic,
        jobs=jobs,
        scheduler=scheduler,
        study=study,
    )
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
    statistic: str = "mean",
    jobs: int | None = None,
    scheduler: str | None = None,
    study: Study | str | Path | None = None,
    quiet: bool = False,
) -> Results:
    """Re-evaluate each algorithm's reference set, and with `all_runs` every run's final front.

    For the mean, a problem's own larger sample is used if it offers one. Otherwise a noisy model
    makes `repeats` fresh evaluations. `statistic` is "mean", "median", "worst", or a percentile
    such as "p90": the value that 90% of them meet or beat. Call `report()` on the result.
    """
    repeats, wanted = check_integer("repeats", repeats, 1, 10**6), Statistic.parse(statistic)
    store = Store(folder)
    manifest = store.manifest()
    study = original_study(store, manifest, study)
    skipped = {}
    with open_workers(jobs, scheduler, quiet=quiet) as workers:
        for label, evidence in Results(folder, jobs=jobs, quiet=quiet).evidence.problems.items():
            try:
                one = _Reevaluator(store, manifest, study, evidence, workers)
                one.prepare(repeats, wanted)
            except _NotPossibleError as reason:
                skipped[label] = reason
                continue
            one.sets(quiet)
            if all_runs:
                one.runs(quiet)
    reasons = "; ".join(f"{label}: {reason}" for label, reason in skipped.items())
    if len(skipped) == len(manifest.problems):
        raise InputError(f"nothing can be re-evaluated ({reasons}).")
    if skipped and not quiet:
        say(f"Not re-evaluated ({reasons}).")
    return Results(folder, jobs=jobs)


class _Reevaluator:
    """Of one problem."""

    def __init__(
        self,
        store: Store,
        manifest: Manifest,
        study: Study,
        evidence: ProblemEvidence,
        workers: Workers,
    ) -> None:
        self._store, self._manifest, self._study = store, manifest, study
        self._evidence, self._label, self._workers = evidence, evidence.label, workers
        self._record = manifest.problems[evidence.label]
        self._original = reevaluation.all_sets(self._record, evidence)

    def prepare(self, repeats: int, statistic: Statistic) -> None:
        if self._label not in self._study.problems:
            raise _NotPossibleError("the study has no model for it")
        problem, source = original_problem(self._study, self._manifest, self._label)
        offered = problem.reevaluation()
        larger = offered if statistic.percent is None else None
        if not self._is_noisy(source, known=bool(larger) or problem.stochastic):
            raise _NotPossibleError(
                "its larger sample gives one value for each point, so only the mean applies"
                if offered
                else "it offers no other sample, and gives the same results again"
            )
        identity = (self._manifest.seed, self._label)
        self._job = Resampling(source, identity, 1 if larger else repeats, statistic, bool(larger))
        self._sample = larger.name if larger else statistic.in_words(repeats)
        few = math.ceil(_EVALUATIONS_PER_CALL / self._job.repeats)
        self._points_per_call = (
            _POINTS_PER_CALL if problem.vectorized else min(few, _POINTS_PER_CALL)
        )

    def sets(self, quiet: bool) -> None:
        pieces = self._pieces(self._original.decisions)
        with Progress("Re-evaluating", len(pieces), quiet) as progress:
            objectives, failures = self._evaluate(pieces, progress)
        sample = self._sample + (f" ({failures:,} failed in all)" if failures else "")
        reevaluation.save_reevaluation(self._store, self._label, self._original, objectives, sample)

    def runs(self, quiet: bool) -> None:
        runs = reevaluation.comparable_runs(self._evidence)
        with Progress("Re-evaluating runs", len(runs), quiet) as progress:
            for run in runs:
                final = solutions_of(self._store.read_run(run).final, run)
                objectives, _ = self._evaluate(self._pieces(final.decisions))
                reevaluation.save_reevaluated_run(self._store, run, final, objectives, self._sample)
                progress.advance()

    def _is_noisy(self, source: Source, known: bool) -> bool:
        """Also refuses a model whose results, old or new, would not belong to their decisions."""
        found, verifies = Verifications(self._store, self._label), self._study.verify
        if verifies and (alarm := found.alarm()):
            raise MismatchError(alarm)
        known = known or bool(found.noise())
        may_clash = verifies and self._workers.capacity > 1
        if (
            is_ours(self._record.use)
            or not len(self._original.decisions)
            or (known and not may_clash)
        ):
            return known
        evaluations = self._manifest.evaluations
        points = Circumstances.points if known else MOST_WITNESSES
        given = Circumstances(points, evaluations, thorough=may_clash)
        witnesses = _witnesses(self._original, self._record.epsilons, evaluations)
        identity = (self._manifest.seed, self._label)
        limit = time_limit(self._study.run_timeout, given)
        outcome = verified(self._workers, source, witnesses, given, identity, limit)
        if outcome.cause == "clash" and may_clash:  # the sweep itself may have had one worker
            raise MismatchError(f"{self._label} cannot be re-evaluated. {outcome.complaint}")
        if verifies or outcome.noise:
            keep(self._store, self._label, outcome)
        if verifies and (alarm := found.alarm()):
            raise MismatchError(alarm)
        return known or bool(outcome.noise or outcome.draws or outcome.evidence)

    def _pieces(self, decisions: Floats) -> list[Floats]:
        count = math.ceil(len(decisions) / self._points_per_call)
        return np.array_split(decisions, max(1, count))

    def _evaluate(
        self, pieces: list[Floats], progress: Progress | None = None
    ) -> tuple[Floats, int]:
        workers, answers = self._workers, {}
        for number, future in workers.as_finished(
            lambda number: workers.submit(resample, self._job, pieces[number]), range(len(pieces))
        ):
            answers[number] = future.result()
            if progress:
                progress.advance()
        objectives, failures = zip(*(answers[n] for n in range(len(pieces))), strict=True)
        return np.concatenate(objectives), sum(failures)


def _witnesses(points: Solutions, epsilons: Floats, evaluations: int) -> Witnesses:
    """The points are the best of every run that gave one."""
    front = Front(points.decisions, points.objectives, points.constraints)
    return Witnesses.of([front], epsilons, evaluations * len(points.origin.drop_duplicates()))

"""Gathers the evidence on one problem from the store, computing whatever is not cached."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from moeadiag.analysis import reference as references
from moeadiag.analysis.evidence import (
    INDICATORS,
    MOST_RUNS_IN_DETAIL,
    RUN_KEY,
    SHORTFALLS,
    AlgorithmDesign,
    Normalisation,
    ProblemEvidence,
    Solutions,
    Target,
)
from moeadiag.analysis.indicators import Yardstick
from moeadiag.core.progress import Progress
from moeadiag.results import sets, snapshots
from moeadiag.results.sets import Finished
from moeadiag.store.folder import RunState, Store
from moeadiag.store.manifest import AlgorithmRecord, ProblemRecord, RunId
from moeadiag.workers.cores import in_threads

_METRICS = [*RUN_KEY, "evaluations", "points", *INDICATORS, *SHORTFALLS]


def gather(
    store: Store,
    label: str,
    problem: ProblemRecord,
    states: Mapping[RunId, RunState],
    jobs: int,
    progress: Progress,
) -> ProblemEvidence:
    """`states` holds every planned run of the problem."""
    finished: dict[str, dict[RunId, str]] = {name: {} for name in problem.algorithms}
    for run, state in states.items():
        if state.status == "done":
            finished[run.algorithm][run] = state.checksum
    defaults = {
        name: {run: checksum for run, checksum in runs.items() if run.sample == 0}
        for name, runs in finished.items()
    }
    taking_part = [name for name, record in problem.algorithms.items() if not record.declined]

    def merged(runs: Mapping[str, Finished], kind: str) -> dict[str, Solutions]:
        found = in_threads(
            lambda n: sets.merged_set(store, problem, runs[n], kind), taking_part, jobs
        )
        return dict(zip(taking_part, found, strict=True))

    algorithm_sets = merged(finished, "set")
    signs, epsilons = problem.signs, problem.epsilons
    reference = sets.reference_set(store, label, problem, list(algorithm_sets.values()))
    scorer = snapshots.Scorer(store, problem, reference.objectives, jobs)
    scores = pd.concat([scorer.table(runs, progress.advance) for runs in finished.values()])

    def rows_of(scored: int, columns: list[str]) -> pd.DataFrame:
        return scores.loc[scores["scored"] == scored, columns].reset_index(drop=True)

    archive_metrics = rows_of(snapshots.ARCHIVE, _METRICS)
    search, final_fronts = _details(store, problem, finished, defaults)
    normalisation = None
    if scorer.yardstick:
        normalisation = _normalisation(store, label, problem, scorer.yardstick, scores)
    minimised = {name: each.objectives * signs for name, each in algorithm_sets.items()}
    return ProblemEvidence(
        label=label,
        variables=tuple(problem.variables),
        objectives=tuple(problem.objectives),
        constraints=tuple(problem.constraints),
        epsilons_derived=problem.epsilons_derived,
        stochastic=problem.stochastic,
        requirement=problem.scoring.requirement,
        algorithms={name: _design(record) for name, record in problem.algorithms.items()},
        runs=_run_table(store, problem, states, scores),
        metrics=rows_of(snapshots.OWN, _METRICS),
        timings=rows_of(snapshots.OWN, [*RUN_KEY, "evaluations", "seconds"]),
        search=search,
        reference=reference,
        algorithm_sets=algorithm_sets,
        default_sets=merged(defaults, "default-set"),
        contributions=references.contributions(reference.objectives * signs, minimised, epsilons),
        normalisation=normalisation,
        final_fronts=final_fronts,
        archive_metrics=archive_metrics if len(archive_metrics) else None,
        targets=tuple(
            Target(source, np.array(front), rows_of(scored, [*RUN_KEY, *INDICATORS]))
            for scored, (source, front) in enumerate(
                problem.scoring.targets.items(), snapshots.FIRST_TARGET
            )
        ),
    )


def _design(record: AlgorithmRecord) -> AlgorithmDesign:
    rows = [{"sample": number, **values} for number, values in record.samples.items()]
    return AlgorithmDesign(
        use=record.use,
        swept=tuple(parameter for parameter in record.parameters if parameter.swept),
        samples=pd.DataFrame(rows) if rows else pd.DataFrame({"sample": np.empty(0, int)}),
        budget_dependent=record.budget_dependent,
        declined=record.declined,
        imported=record.imported is not None,
    )


def _normalisation(
    store: Store, label: str, problem: ProblemRecord, stick: Yardstick, scores: pd.DataFrame
) -> Normalisation:
    """The error of estimated hypervolumes is measured on each algorithm's largest final front."""
    approximate = stick.approximate or stick.estimates(int(scores["points"].max()))
    fronts = []
    if approximate:
        finals = scores[scores["scored"] == snapshots.OWN].drop_duplicates(RUN_KEY, keep="last")
        largest = finals.sort_values("points").drop_duplicates("algorithm", keep="last")
        runs = (RunId(label, *key) for key in largest[RUN_KEY].itertuples(index=False))
        fronts = [store.read_run(run).final.objectives * problem.signs for run in runs]
    pairs = zip(problem.objectives, stick.widened, strict=True)
    return Normalisation(
        best=stick.lowest * problem.signs,
        worst=(stick.lowest + stick.ranges) * problem.signs,
        widened=tuple(objective.name for objective, widened in pairs if widened),
        reference_point=stick.reference_point,
        clipped=stick.clip,
        approximate=approximate,
        reference_hypervolume=stick.reference_hypervolume,
        error=stick.error(*fronts) if approximate else 0.0,
    )


def _run_table(
    store: Store, problem: ProblemRecord, states: Mapping[RunId, RunState], scores: pd.DataFrame
) -> pd.DataFrame:
    troubled = scores.loc[scores["failed_evaluations"] > 0, RUN_KEY].drop_duplicates()
    with_failures = set(troubled.itertuples(index=False, name=None))
    rows = []
    for run, state in states.items():
        failures = (0, "", "")
        if run[1:] in with_failures:
            found = store.read_run(run).failures
            pairs = zip(problem.variables, found.first_decisions, strict=False)
            shown = [v.choices[v.position(held)] if v.choices else held for v, held in pairs]
            failures = (found.count, found.first_traceback, str(shown))
        rows.append((*run[1:], state.status, state.reason, *failures))
    details = ["failed_evaluations", "first_failure", "first_failed_decisions"]
    return pd.DataFrame(rows, columns=[*RUN_KEY, "status", "reason", *details])


def _details(
    store: Store,
    problem: ProblemRecord,
    finished: Mapping[str, Finished],
    defaults: Mapping[str, Finished],
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Search diagnostics and, with two objectives, final fronts: of default runs, if any."""
    search, fronts = [], []
    two_objectives = len(problem.objectives) == 2
    for name, runs in finished.items():
        chosen = sorted(defaults[name] or runs, key=lambda run: run.seed)[:MOST_RUNS_IN_DETAIL]
        for run in chosen:
            record = store.read_run(run)
            for count, numbers in zip(record.evaluations, record.diagnostics, strict=True):
                search += [(*run[1:], count, *quantity) for quantity in numbers.items()]
            if two_objectives:
                fronts += [(*run[1:], *point) for point in record.final.objectives.tolist()]
    return (
        pd.DataFrame(search, columns=[*RUN_KEY, "evaluations", "quantity", "value"]),
        pd.DataFrame(fronts, columns=[*RUN_KEY, "first", "second"]) if two_objectives else None,
    )

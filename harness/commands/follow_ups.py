"""`estimate`, before a sweep, and `reevaluate` and `recommend`, after it."""

import math
from pathlib import Path
from typing import Annotated

import typer

from moeadiag.commands.options import Folder, Jobs, StudyFile
from moeadiag.commands.tables import print_table

MovedStudy = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The study file, if it has moved.")
]
_START_AND_REPORT_SECONDS = 10


def estimate(study: StudyFile, jobs: Jobs = None) -> None:
    """Time a short pilot, and give the study's hours and disk for N cores."""
    from moeadiag import estimation
    from moeadiag.progress import duration
    from moeadiag.study import Study
    from moeadiag.workers.dispatch import job_count

    cores = job_count(jobs)
    costs = estimation.estimate(Study.from_file(study))
    print_table(
        ("problem", "algorithm", "runs", "seconds a run", "MB a run"),
        [
            (
                *cost[:2],
                f"{cost.runs:,}",
                f"{cost.search_seconds / cost.runs:.3g}",
                f"{cost.disk_bytes / cost.runs / 1e6:.2g}",
            )
            for cost in costs
        ],
    )
    runs = sum(cost.runs for cost in costs)
    seconds = sum(cost.search_seconds + cost.analysis_seconds for cost in costs)
    rounds = math.ceil(runs / cores)
    elapsed = _START_AND_REPORT_SECONDS + seconds * rounds / max(runs, 1)
    disk = sum(cost.disk_bytes for cost in costs) / 1e6
    print(f"\n{runs:,} runs: about {seconds / 3600:.3g} core-hours, and {disk:,.1f} MB of disk.")
    print(f"On {cores} core(s): about {elapsed / 3600:.3g} hours ({duration(elapsed)}).")


def reevaluate(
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
    """Score the fronts on a larger, independent sample, and update the report."""
    from moeadiag import reevaluation

    results = reevaluation.reevaluate(
        folder, all_runs=all_runs, repeats=repeats, jobs=jobs, study=study
    )
    for label, problem in results.evidence.problems.items():
        if problem.reevaluation:
            print(f"{label}, on {problem.reevaluation.sample}:")
            print(problem.reevaluation.summary.round(3).to_string(index=False))
    print(f"Report: {results.report()}")


def recommend(
    folder: Folder,
    seeds: Annotated[int, typer.Option(help="Fresh seeds for each side of the check.")] = 10,
    jobs: Jobs = None,
    study: MovedStudy = None,
) -> None:
    """Pick settings, confirm them on fresh seeds against the defaults, and update the report."""
    from moeadiag import recommendation

    results = recommendation.recommend(folder, seeds=seeds, jobs=jobs, study=study)
    for label, problem in results.evidence.problems.items():
        if problem.confirmation:
            ratios = problem.confirmation.runs.groupby(["algorithm", "arm"], sort=False)
            print(f"{label}, mean hypervolume ratio on fresh seeds:")
            print(ratios["hypervolume_ratio"].mean().unstack().round(3).to_string())
            print(f"Study file: {folder / problem.confirmation.study_file}")
    print(f"Report: {results.report()}")

"""`race`: finds the algorithm and the settings to use, within a budget."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from moeadiag.commands._options import Jobs, Scheduler, StudyFile
from moeadiag.commands._verdict import print_verdict
from moeadiag.core.errors import check_integer, check_positive
from moeadiag.study import MAX_RUNS, MOST_HOURS, Study, as_study, output_folder

if TYPE_CHECKING:
    from moeadiag.results.loading import Results


def command(
    study: StudyFile,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="Each problem gets N × evaluations in all. Default: 60."),
    ] = None,
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="The hours for the whole race.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder. Default: results/NAME-race.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    results = race(study, out, runs=runs, hours=hours, jobs=jobs, scheduler=scheduler, report=False)
    print_verdict(results, results.report())
    raise typer.Exit(1 if (results.runs["status"] == "failed").any() else 0)


def race(
    study: Study | str | Path,
    out: str | Path | None = None,
    runs: int | None = None,
    hours: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    quiet: bool = False,
) -> "Results":
    """Race the study's algorithms and their settings. `advice(label)` of the result is the answer.

    Each problem gets `runs` times the study's `evaluations`, and the whole race gets `hours`. With
    neither, a new race gets 60 runs. `out` defaults to results/NAME-race, where the same call
    resumes and a larger budget goes on. A budget too small to compare anything raises `InputError`.
    """
    study = as_study(study)
    runs = None if runs is None else check_integer("runs", runs, 1, MAX_RUNS)
    hours = None if hours is None else check_positive("hours", hours, MOST_HOURS)
    folder = Path(f"{output_folder(study, None)}-race" if out is None else out)

    from moeadiag.results.loading import Results
    from moeadiag.sweeps.racing.driver import run_race

    failed = run_race(
        study, folder, runs=runs, hours=hours, jobs=jobs, scheduler=scheduler, quiet=quiet
    )
    results = Results(folder, jobs=jobs, quiet=quiet)
    if report:
        results.report()
    if failed:
        first, reason = next(iter(failed.items()))
        message = f"{len(failed):,} run(s) of the race failed, first {first}: {reason}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return results

"""`run`: sweep, analyse and report. Its slow imports wait until workers are starting."""

import shlex
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from moeadiag.commands._loading_ahead import loading_ahead
from moeadiag.commands._options import Jobs, Out, Scheduler, Shard, StudyFile
from moeadiag.commands._verdict import print_verdict, reported
from moeadiag.commands.sweep import sweep_file

if TYPE_CHECKING:
    from moeadiag.results.loading import Results
    from moeadiag.study import Study


def command(
    study: StudyFile,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    shard: Shard = None,
    default_seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at defaults, in place of the study's.")
    ] = None,
) -> None:
    with loading_ahead(jobs) as start:
        under_way = None if shard or scheduler else start
        folder, failed = sweep_file(study, out, jobs, scheduler, shard, default_seeds, under_way)
    if shard:
        print(f"When every shard has finished, run `moeadiag report {shlex.quote(str(folder))}`.")
    else:
        # This process and its workers were one more than `jobs`, and so many draw.
        print_verdict(*reported(folder, jobs, quiet=False, more_painters=1))
    raise typer.Exit(1 if failed else 0)


def run(
    study: "Study | str | Path",
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    quiet: bool = False,
) -> "Results":
    """Run a study, or what it still lacks, in the folder `out`, and write its report there.

    `out` defaults to results/NAME and `jobs` to every core. Failed runs give a warning, and are
    listed in `Results.runs`.
    """
    from moeadiag.results.loading import Results
    from moeadiag.study import as_study, output_folder
    from moeadiag.sweeps.driver import sweep

    study = as_study(study)
    folder = output_folder(study, out)
    failed = sweep(study, folder, jobs=jobs, scheduler=scheduler, quiet=quiet)
    results = Results(folder, jobs=jobs, quiet=quiet)
    if report:
        results.report()
    if failed:
        first, reason = next(iter(failed.items()))
        warnings.warn(
            f"{len(failed):,} run(s) failed; run again to retry them. {first}: {reason}",
            RuntimeWarning,
            stacklevel=2,
        )
    return results

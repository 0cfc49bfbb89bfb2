"""`sweep`: does the runs that a study lacks. Its slow imports wait until workers are starting."""

import contextlib
from collections.abc import Callable
from pathlib import Path

import typer

from moeadiag.commands._options import (
    Jobs,
    Out,
    Scheduler,
    Shard,
    StudyFile,
)
from moeadiag.core.errors import check_integer

_WORKERS_AHEAD = 2  # no more, since the study may turn out to need none


def command(
    study: StudyFile,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    shard: Shard = None,
) -> None:
    folder, failed = sweep_file(study, out, jobs, scheduler, shard)
    print(f"Results: {folder}")
    raise typer.Exit(1 if failed else 0)


def sweep_file(
    path: Path,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    shard: str | None,
    default_seeds: int | None = None,
    under_way: Callable[[], None] | None = None,
) -> tuple[Path, int]:
    """The results folder, and the number of runs that failed."""
    from moeadiag.study import MAX_RUNS, Study, output_folder
    from moeadiag.workers.supervisor import WorkerPool

    study = Study.from_file(path)  # before the slow imports, so that a mistake shows at once
    if default_seeds is not None:
        count = check_integer("--default-seeds", default_seeds, 1, MAX_RUNS)
        study = study.model_copy(update={"default_seeds": count})
        study._check_run_count()
    folder = output_folder(study, out)
    with contextlib.closing(WorkerPool()) as pool:
        if not scheduler:
            pool.start_ahead(min(jobs or _WORKERS_AHEAD, _WORKERS_AHEAD))
        from moeadiag.core.progress import say
        from moeadiag.sweeps.driver import sweep

        failed = sweep(
            study,
            folder,
            jobs=jobs,
            scheduler=scheduler,
            shard=shard,
            pool=pool,
            under_way=under_way,
        )
    if failed:
        say(f"{len(failed):,} run(s) failed. `moeadiag status` says why; run again to retry them.")
    return folder, len(failed)

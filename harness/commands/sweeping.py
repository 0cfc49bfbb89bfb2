"""`run`, `sweep`, `analyze` and `status`."""

import contextlib
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from moeadiag.commands.options import Folder, Jobs, Out, Scheduler, StudyFile

Shard = Annotated[
    str | None, typer.Option(metavar="I/N", help="Do only part I of N, for job arrays.")
]
_REASONS_SHOWN = 5
_WORKERS_AHEAD = 2  # no more, since the study may turn out to need none


def run(
    study: StudyFile,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    shard: Shard = None,
) -> None:
    """Sweep, analyse and report. Run it again to resume."""
    folder, failed = _sweep(study, out, jobs, scheduler, shard)
    if shard:
        print(f"When every shard has finished, run `moeadiag report {folder}`.")
    else:
        from moeadiag.results import Results

        print(f"Report: {Results(folder, jobs=jobs, quiet=False).report()}")
    raise typer.Exit(1 if failed else 0)


def sweep(
    study: StudyFile,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    shard: Shard = None,
) -> None:
    """Do the runs that the study still lacks."""
    folder, failed = _sweep(study, out, jobs, scheduler, shard)
    print(f"Results: {folder}")
    raise typer.Exit(1 if failed else 0)


def analyze(folder: Folder, jobs: Jobs = None) -> None:
    """Build reference sets, score every snapshot, and write them as CSV."""
    from moeadiag.analysis.files import csv_text, file_name, write_whole
    from moeadiag.results import Results

    results = Results(folder, jobs=jobs, quiet=False)
    tables = folder / "analysis"
    write_whole(tables / "metrics.csv", csv_text(results.metrics))
    for label, problem in results.evidence.problems.items():
        reference = results.reference_set(label)
        write_whole(tables / file_name(label) / "reference-set.csv", csv_text(reference))
        done = (problem.runs["status"] == "done").sum()
        print(
            f"{label}: {done:,} of {len(problem.runs):,} runs; {len(reference):,} reference points"
        )
    print(f"Tables: {tables}")


def status(folder: Folder) -> None:
    """Show what is done, failed and left. It works while a sweep runs."""
    from moeadiag.commands.tables import print_table
    from moeadiag.store.folder import DAMAGED, Store

    store = Store(folder)
    manifest = store.manifest()
    states = dict(store.states(manifest))
    counts = Counter((*run[:2], state.status) for run, state in states.items())
    rows = [
        (label, name, *(f"{counts[label, name, s]:,}" for s in ("done", "failed", "missing")), note)
        for label, problem in manifest.problems.items()
        for name, algorithm in problem.algorithms.items()
        for note in [f"declined: {algorithm.declined}" if algorithm.declined else ""]
    ]
    print_table(("problem", "algorithm", "done", "failed", "left", ""), rows)
    troubled = [
        (r, s.reason) for r, s in states.items() if s.status == "failed" or s.reason == DAMAGED
    ]
    for troubled_run, reason in troubled[:_REASONS_SHOWN]:
        print(f"{troubled_run}: {reason.strip()}")
    total = Counter(state.status for state in states.values())
    print(
        f"{total['done']:,} of {len(states):,} runs done, "
        f"{total['failed']:,} failed, {total['missing']:,} left."
    )


def _sweep(
    path: Path, out: Path | None, jobs: int | None, scheduler: str | None, shard: str | None
) -> tuple[Path, int]:
    from moeadiag.study import Study, output_folder
    from moeadiag.workers.supervisor import WorkerPool

    study = Study.from_file(path)  # before the slow imports, so that a mistake shows at once
    folder = output_folder(study, out)
    with contextlib.closing(WorkerPool()) as pool:
        if not scheduler:
            pool.start_ahead(min(jobs or _WORKERS_AHEAD, _WORKERS_AHEAD))
        from moeadiag.progress import say
        from moeadiag.sweep import sweep

        failed = sweep(study, folder, jobs=jobs, scheduler=scheduler, shard=shard, pool=pool)
    if failed:
        say(f"{len(failed):,} run(s) failed. `moeadiag status` says why; run again to retry them.")
    return folder, len(failed)

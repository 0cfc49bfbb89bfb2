"""`status`: how far a folder's work is."""

import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from moeadiag.commands._options import Folder
from moeadiag.commands._printing import print_table
from moeadiag.core.errors import InputError
from moeadiag.core.progress import duration
from moeadiag.search.standing import Standing
from moeadiag.store.folder import DAMAGED, Store
from moeadiag.store.journal_file import Reader
from moeadiag.store.solve_folder import JOURNAL, is_running, read_notes

_REASONS_SHOWN = 5
_RUNS_SHOWN = 40
_FRESH_SECONDS = 10


def command(
    folder: Folder,
    evaluations: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a solve's evaluations as CSV, or as .parquet."),
    ] = None,
) -> None:

    solved = (folder / JOURNAL).is_file()
    if evaluations and not solved:
        raise InputError(f"--evaluations needs the folder of a `solve`. {folder} has no journal.")
    if evaluations and evaluations.is_dir():
        raise InputError(f"--evaluations {evaluations} is a folder. Name a file.")
    _show_solve(folder) if solved else _show_sweep(Store(folder))
    if evaluations:
        from moeadiag.results.evaluations import write_evaluations

        print(f"{write_evaluations(folder / JOURNAL, evaluations):,} evaluations: {evaluations}")


def _show_solve(folder: Path) -> None:
    journal, running = folder / JOURNAL, is_running(folder)
    if alarm := read_notes(folder).get("alarm"):
        print(f"Do not trust these results. {alarm}")
    standing = Standing.beside(journal)
    with journal.open("rb") as file:
        reader = Reader(file, journal)
        title = reader.header["title"] if reader.header else "A run"
        count = sum(record.rows for record in reader)
    if running and standing:
        print(f"{title} is running: {_aged(replace(standing, evaluations=count))}.")
    elif standing:
        stage = "finished" if count >= standing.budget else "stopped; the same command goes on"
        print(f"{title}: {replace(standing, evaluations=count, seconds_left=None, stage=stage)}.")
    else:
        print(f"{title} is {'running' if running else 'stopped'}: {count:,} evaluations.")


def _show_sweep(store: Store) -> None:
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
    journals = set(store.folder.glob("journals/*/*/*"))
    unfinished = [run for run, state in states.items() if journals and state.status != "done"]
    begun = [run for run in unfinished if store.journal_path(run) in journals]
    for run in begun[:_RUNS_SHOWN]:
        standing = Standing.beside(store.journal_path(run))
        print(f"{run}: {_aged(standing) if standing else 'begun, and journalled'}.")
    if len(begun) > _RUNS_SHOWN:
        print(f"{len(begun) - _RUNS_SHOWN:,} more runs have begun.")
    total = Counter(state.status for state in states.values())
    print(
        f"{total['done']:,} of {len(states):,} runs done, "
        f"{total['failed']:,} failed, {total['missing']:,} left."
    )


def _aged(standing: Standing) -> str:
    age = time.time() - standing.written
    return f"{standing}; as of {duration(age)} ago" if age > _FRESH_SECONDS else str(standing)

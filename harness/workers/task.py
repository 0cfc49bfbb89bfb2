"""What a worker does for a sweep: one run."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from moeadiag.algorithms.parameters import Settings
from moeadiag.algorithms.spacing import start_search
from moeadiag.core.errors import ChangedFileError, InputError
from moeadiag.core.files import file_name
from moeadiag.core.version import __version__
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.own.external import failed_folders
from moeadiag.problems.own.working_files import FAILED_FOLDERS, setting_up
from moeadiag.search.attended import AttendedEvaluator
from moeadiag.search.evaluator import HopelessModelError
from moeadiag.search.journal import DivergedError, Journal, worth_journalling
from moeadiag.search.loop import Search, snapshot_counts
from moeadiag.search.recorder import Recorder
from moeadiag.search.seeding import generator_for, global_streams
from moeadiag.search.space import search_space
from moeadiag.search.watch import Watch
from moeadiag.store import run_file
from moeadiag.store.journal_file import header_for
from moeadiag.workers.line import line
from moeadiag.workers.source import Source


@dataclass(frozen=True)
class Task:
    """All that one run needs, so that a worker on any machine can do it."""

    problem: Source
    algorithm: Source
    epsilons: list[float]
    settings: Settings
    identity: tuple[int | str, ...]
    """The master seed, the two labels, the sample and the seed: all that the stream depends on."""
    evaluations: int
    snapshot_every: int
    external_archive: bool
    key: str
    timeout: float | None = None
    journal: Path | None = None
    """Where a slow run keeps its journal, three folders below the store's."""
    checkpoint_after: float = 60.0
    discrete_search: bool = False


def run_task(task: Task) -> bytes:
    """The run's file."""
    try:
        return _run(task)
    except (DivergedError, ChangedFileError) as error:
        if task.journal:
            task.journal.unlink(missing_ok=True)
        if isinstance(error, ChangedFileError):
            raise
    return _run(task)


def _run(task: Task) -> bytes:
    with contextlib.ExitStack() as held:
        held.enter_context(task.algorithm.unchanged())
        kind = task.algorithm.algorithm()
        problem = held.enter_context(private_model(task.problem)).with_epsilons(task.epsilons)
        space = search_space(problem, task.evaluations, task.discrete_search)
        held.enter_context(global_streams(*task.identity))
        held.callback(problem.close)
        held.enter_context(failed_folders.keeping_in(_failed_place(task)))
        algorithm = start_search(
            kind, space, task.settings, generator_for(*task.identity, "algorithm")
        )
        held.callback(algorithm.close)
        evaluator = AttendedEvaluator(
            problem,
            generator_for(*task.identity, "model"),
            _journal(task, problem, held),
            lambda seconds: worth_journalling(seconds, task.evaluations, task.checkpoint_after),
            clock=line.clock,
        )
        recorder = Recorder(problem, space, task.external_archive)
        evaluator.can_drive(algorithm)  # builds a compiled model's data before the clock starts
        counts = snapshot_counts(task.evaluations, task.snapshot_every)
        search = Search(algorithm, evaluator, recorder, counts, line.clock)
        watch = Watch(evaluator, task.evaluations, search.front_so_far, quiet=True)
        line.start_clock()
        try:
            search.run(watch.look)
        except HopelessModelError:
            if evaluator.journal and not evaluator.worked:
                evaluator.journal.discard()
            raise
        finally:
            watch.forget()
    return run_file.encode(recorder.record(evaluator.failures), task.key)


def _journal(task: Task, problem: Problem, held: contextlib.ExitStack) -> Journal | None:
    if not (task.journal and _store(task)):
        return None
    header = header_for(problem, key=f"{task.key} {__version__}")
    try:
        journal = Journal(task.journal, header)
    except InputError:
        task.journal.unlink()
        journal = Journal(task.journal, header)
    if journal.found and journal.found["key"] != header["key"]:
        journal.discard()
    if not task.checkpoint_after:
        journal.begin()
    return held.enter_context(contextlib.closing(journal))


def _store(task: Task) -> Path | None:
    """On a cluster, the store may not exist on this machine."""
    folder = task.journal.parents[3] if task.journal else None
    return folder if folder and folder.is_dir() else None


def _failed_place(task: Task) -> Path | None:
    store = _store(task)
    return store / FAILED_FOLDERS / file_name(str(task.identity[1])) if store else None


def time_task(task: Task) -> tuple[float, bytes]:
    """The seconds that a run takes, compilation aside, and its file."""
    began = line.clock()
    content = run_task(task)
    return line.clock() - began, content


@contextlib.contextmanager
def private_model(source: Source) -> Iterator[Problem]:
    """The problem, built afresh, with a working folder of its own for any files that it writes."""
    with setting_up("a working folder could not be made"):
        folder = tempfile.TemporaryDirectory(dir=os.curdir, ignore_cleanup_errors=True)
    with (
        folder as scratch,
        source.unchanged(),
        contextlib.chdir(source.working_folder(Path(scratch).absolute())),
        contextlib.closing(source.problem()) as problem,
    ):
        yield problem

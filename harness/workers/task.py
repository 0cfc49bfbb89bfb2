"""What a worker does for a sweep: one run, or one pilot."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from moeadiag.algorithms.parameters import Settings
from moeadiag.algorithms.resumable import Resumable
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.problem import Problem
from moeadiag.search.checkpoint import Checkpoint
from moeadiag.search.evaluator import Evaluator, answer
from moeadiag.search.loop import Search, snapshot_counts
from moeadiag.search.pilot import derive_epsilons
from moeadiag.search.recorder import Recorder
from moeadiag.search.seeding import generator_for, global_streams
from moeadiag.search.space import search_space
from moeadiag.store import run_file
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
    checkpoint: Path | None = None
    checkpoint_after: float = 60.0

    def shipped(self) -> "Task":
        """For a machine that cannot see our files."""
        return replace(self, problem=self.problem.shipped, algorithm=self.algorithm.shipped)


def run_task(task: Task) -> bytes:
    """The run's file."""
    with contextlib.ExitStack() as held:
        kind = held.enter_context(task.algorithm.unpacked()).algorithm()
        problem = held.enter_context(private_model(task.problem)).with_epsilons(task.epsilons)
        space = search_space(problem, task.evaluations)
        with global_streams(*task.identity), contextlib.closing(problem):
            algorithm = kind(space, task.settings, generator_for(*task.identity, "algorithm"))
            evaluator = Evaluator(problem, generator_for(*task.identity, "model"))
            recorder = Recorder(problem, space, task.external_archive)
            evaluator.can_drive(algorithm)  # builds a compiled model's data before the clock starts
            counts = snapshot_counts(task.evaluations, task.snapshot_every)
            search = Search(algorithm, evaluator, recorder, counts, line.clock)
            save = None
            if task.checkpoint and isinstance(algorithm, Resumable) and _reachable(task.checkpoint):
                checkpoint = Checkpoint(search, task.checkpoint, task.key, task.checkpoint_after)
                checkpoint.resume()
                save = checkpoint.save_if_due
            line.start_clock()
            with contextlib.closing(algorithm):
                search.run(save)
    return run_file.encode(recorder.record(evaluator.failures), task.key)


def time_task(task: Task) -> tuple[float, bytes]:
    """The seconds that a run takes, compilation aside, and its file."""
    began = line.clock()
    content = run_task(task)
    return line.clock() - began, content


def reevaluate_points(
    source: Source, decisions: Floats, repeats: int, identity: tuple[int | str, ...]
) -> Floats:
    """Mean objectives on the larger sample. NaN where a point fails or is infeasible."""
    with private_model(source) as original:
        problem = original.reevaluation() or original
        means = np.full((len(decisions), len(problem.objectives)), np.nan)
        for row, x in enumerate(decisions):
            own = (*identity, "reevaluation", x.tobytes().hex())
            with global_streams(*own):
                copies = np.tile(x, (repeats, 1))
                objectives, constraints, _ = answer(problem, copies, generator_for(*own))
            if np.isfinite(objectives).all() and (constraints.mean(axis=0) <= 0).all():
                means[row] = objectives.mean(axis=0)
        problem.close()
    return means


def run_pilot(source: Source, evaluations: int, identity: tuple[int | str, ...]) -> list[float]:
    with private_model(source) as problem, global_streams(*identity):
        line.start_clock()
        evaluator = Evaluator(problem, generator_for(*identity, "model"))
        return derive_epsilons(evaluator, evaluations, generator_for(*identity, "algorithm"))


@contextlib.contextmanager
def private_model(source: Source) -> Iterator[Problem]:
    """The problem, built afresh, with a working folder of its own for any files that it writes."""
    with (
        source.unpacked() as local,
        tempfile.TemporaryDirectory(dir=os.curdir, ignore_cleanup_errors=True) as scratch,
        contextlib.chdir(local.working_folder(Path(scratch).absolute())),
        contextlib.closing(local.problem()) as problem,
    ):
        yield problem


def _reachable(checkpoint: Path) -> bool:
    """On a cluster, the store may not exist on this machine."""
    return checkpoint.parents[3].is_dir()

"""What the harness costs: its share of a run, the store and scoring."""

import ctypes
import dataclasses
import functools
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import moocore
import numba
import numpy as np
from timing import Row, ceiling, side_by_side

import moeadiag
from moeadiag.analysis.indicators import Yardstick
from moeadiag.core.arrays import Floats
from moeadiag.core.files import write_whole
from moeadiag.problems.interface.compiled import CompiledModel
from moeadiag.problems.systems.sfpuc import Sfpuc
from moeadiag.problems.systems.sfpuc.simulator import HEADER, simulate
from moeadiag.sweeps.plan import make_plan
from moeadiag.workers.local import LocalWorkers
from moeadiag.workers.task import run_task

THESIS_EVALUATIONS, THESIS_SNAPSHOT_GAP = 200_000, 5_000
SPARE_SLOT = HEADER - 1

_clock = ctypes.CDLL(None).clock
_clock.restype, _clock.argtypes = ctypes.c_long, []
_CLOCK_TICKS = 1e6


@numba.njit
def _timed_simulate(x: Floats, data: Floats, noise: float, f: Floats, g: Floats) -> None:
    began = _clock()
    simulate(x, data, noise, f, g)
    data[SPARE_SLOT] += (_clock() - began) / _CLOCK_TICKS


@functools.cache
def timed_sfpuc() -> Sfpuc:
    """Adds up the CPU time of its own kernel, even inside an algorithm's compiled loop."""
    problem = Sfpuc()
    problem.compiled = CompiledModel(_timed_simulate, problem.compiled.data)
    return problem


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _thesis_runs(Path(folder))
        yield _scoring()


def _thesis_runs(folder: Path) -> Iterator[Row]:
    """A default run of each algorithm as a worker does it, with the writing of its file."""
    study = moeadiag.Study(
        problems=[f"{__name__}:timed_sfpuc"],
        evaluations=THESIS_EVALUATIONS,
        snapshot_every=THESIS_SNAPSHOT_GAP,
        samples=0,
        default_seeds=1,
    )
    plan, data = make_plan(study, folder, None, LocalWorkers(1)), timed_sfpuc().compiled.data
    for run in plan.manifest.runs():
        task = plan.task(run)
        run_task(dataclasses.replace(task, evaluations=1000))
        data[SPARE_SLOT], began = 0, time.process_time()
        write_whole(folder / "run.parquet", run_task(task))
        seconds = time.process_time() - began
        work = f"harness's share of `{run.algorithm}` on `sfpuc` ({seconds:.0f} s a run)"
        yield ceiling(work, 100 * (1 - data[SPARE_SLOT] / seconds), 15, "%")
        if run.algorithm == "adaptive":
            size = (folder / "run.parquet").stat().st_size / 1e6
            yield ceiling("file of that `adaptive` run, 40 snapshots", size, 2, "MB")


def _scoring() -> Row:
    points = np.abs(np.random.default_rng(1).standard_normal((3700, 4)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    stick, snapshot = Yardstick(points[1000:]), points[:1000] * 1.01
    stick.score(snapshot)
    rivals = {
        "ours": lambda: stick.score(snapshot),
        "moocore": lambda: moocore.hypervolume(snapshot, [1.1] * 4),
    }
    seconds = side_by_side(rivals, 101)
    ratio = seconds["ours"] / seconds["moocore"]
    measured = f"{seconds['ours'] * 1e3:.3g} ms; {ratio:.3g} times moocore's hypervolume alone"
    return Row(
        "all indicators, 1,000 points against 2,700", measured, "at most 4 times", ratio <= 4
    )

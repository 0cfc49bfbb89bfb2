"""`estimate`: what a study will cost, from a short pilot of each algorithm on each problem."""

import contextlib
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moeadiag.commands._options import (
    Jobs,
    StudyFile,
)
from moeadiag.commands._printing import print_table
from moeadiag.core.progress import duration
from moeadiag.results.snapshots import yardstick
from moeadiag.store import run_file
from moeadiag.store.manifest import ProblemRecord, RunId
from moeadiag.study import Study
from moeadiag.sweeps.plan import Plan, make_plan
from moeadiag.workers.dispatch import in_threads, job_count
from moeadiag.workers.supervisor import WorkerPool
from moeadiag.workers.task import Task, time_task

_FIRST_BUDGET = 4
_GROWTH = 4
_ENOUGH_SECONDS = 0.4
_SLOW_SECONDS = 3.0
_RUNS_TIMED = 3
# Fronts grow more slowly as a search goes on, so their early growth is an upper bound.
_STEEPEST_GROWTH = 0.35
_START_AND_REPORT_SECONDS = 10


class Cost(NamedTuple):
    """Of all the runs of one algorithm on one problem."""

    problem: str
    algorithm: str
    runs: int
    search_seconds: float
    analysis_seconds: float
    disk_bytes: float


class _Pilot(NamedTuple):
    evaluations: int
    seconds: float
    content: bytes


def command(study: StudyFile, jobs: Jobs = None) -> None:

    cores = job_count(jobs)
    costs = estimate(Study.from_file(study))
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


def estimate(study: Study) -> list[Cost]:
    with contextlib.closing(WorkerPool()) as pool:
        plan = make_plan(study, Path(), None, pool)
        groups = [
            runs
            for label, problem in plan.manifest.problems.items()
            for name in problem.algorithms
            if (runs := list(plan.manifest.runs_of(label, name)))
        ]
        return list(
            in_threads(lambda runs: _cost(plan, pool, runs), groups, min(job_count(None), 4))
        )


def _cost(plan: Plan, pool: WorkerPool, runs: list[RunId]) -> Cost:
    full = plan.manifest.evaluations
    tasks = [plan.task(runs[i]) for i in np.linspace(0, len(runs) - 1, _RUNS_TIMED).astype(int)]
    _pilot(pool, tasks[0], 1)  # loads libraries and data, which a sweep does only once
    pilots = [_pilot(pool, tasks[0], min(_FIRST_BUDGET, full))]
    while (
        pilots[-1].evaluations < full and pilots[-1].seconds - pilots[0].seconds < _ENOUGH_SECONDS
    ):
        pilots.append(_pilot(pool, tasks[0], min(pilots[-1].evaluations * _GROWTH, full)))
    shorter, longest = pilots[max(len(pilots) - 2, 0)], pilots[-1]
    timed = [longest]
    if longest.seconds < _SLOW_SECONDS:
        timed += [_pilot(pool, task, longest.evaluations) for task in tasks[1:]]

    seconds, size = np.mean([(each.seconds, len(each.content)) for each in timed], axis=0)
    if longest.evaluations < full:
        marginal = (longest.seconds - shorter.seconds) / (longest.evaluations - shorter.evaluations)
        whole = longest.seconds + max(marginal, longest.seconds / longest.evaluations / 2) * (
            full - longest.evaluations
        )
        seconds *= whole / longest.seconds
    power = math.log(len(longest.content) / len(shorter.content), _GROWTH)
    growth = (full / longest.evaluations) ** min(max(power, 0), _STEEPEST_GROWTH)
    analysis = _analysis_seconds(plan.manifest.problems[runs[0].problem], longest.content) * growth
    count = len(runs)
    return Cost(*runs[0][:2], count, count * seconds, count * analysis, count * size * growth)


def _pilot(pool: WorkerPool, task: Task, evaluations: int) -> _Pilot:
    """A shorter run with as many snapshots."""
    every = math.ceil(task.snapshot_every * evaluations / task.evaluations)
    short = replace(task, evaluations=evaluations, snapshot_every=every)
    return _Pilot(evaluations, *pool.call(time_task, short, timeout=task.timeout))


def _analysis_seconds(problem: ProblemRecord, content: bytes) -> float:
    record = run_file.decode(content)
    stick = yardstick(problem, record.best.objectives)
    if stick is None:
        return 0.0
    stick.score(record.best.objectives * problem.signs)  # compiles
    began = time.thread_time()
    for history in (record.history, record.archive_history):
        for points in history.snapshots(len(record.evaluations)) if history else ():
            stick.score(points * problem.signs)
    return time.thread_time() - began

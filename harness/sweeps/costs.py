"""What the runs of a study will cost, from short pilots that themselves cost little."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moeadiag.core.progress import Progress
from moeadiag.results.snapshots import yardstick
from moeadiag.store import run_file
from moeadiag.store.manifest import ProblemRecord, RunId
from moeadiag.study import Study
from moeadiag.sweeps.plan import Plan, make_plan
from moeadiag.sweeps.timing import ModelTime, time_models
from moeadiag.workers.base import Workers
from moeadiag.workers.cores import in_threads
from moeadiag.workers.task import Task, time_task

_FIRST_BUDGET = 4
_GROWTH = 4
_ENOUGH_SECONDS = 0.4
_SLOW_SECONDS = 3.0
_RUNS_TIMED = 3
# Fronts grow more slowly as a search goes on, so their early growth is an upper bound.
_STEEPEST_GROWTH = 0.35
_USUAL_FRONT, _FRONTS_KEPT, _LEAST_BYTES = 100, 2, 5000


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


def study_costs(study: Study, workers: Workers) -> tuple[Plan, list[Cost]]:
    """A slow model is only timed. On a fast one each algorithm's own work is measured too.

    The plan is only good for sizing, since a slow model is spared the pilot for its epsilons.
    """
    plan = make_plan(study, Path(), None, workers, unpiloted=study.problems)
    times = time_models(plan, study.problems, workers, quiet=False)
    slow = [label for label, each in times.items() if each.slow]
    if any(p.epsilons_derived for n, p in plan.manifest.problems.items() if n not in slow):
        plan = make_plan(study, Path(), None, workers, unpiloted=slow)
    groups = [
        runs
        for label, problem in plan.manifest.problems.items()
        for name in problem.algorithms
        if (runs := list(plan.manifest.runs_of(label, name)))
    ]
    costs = []
    with Progress("Timing the algorithms", len(groups), len(slow) == len(times)) as bar:
        for cost in in_threads(lambda r: _cost(plan, workers, times, r), groups, workers.capacity):
            costs.append(cost)
            bar.advance()
    return plan, costs


def _cost(plan: Plan, workers: Workers, times: Mapping[str, ModelTime], runs: list[RunId]) -> Cost:
    model, manifest, count = times[runs[0].problem], plan.manifest, len(runs)
    if not model.slow:
        return _measured_cost(plan, workers, runs)
    problem = manifest.problems[runs[0].problem]
    objectives = len(problem.objectives)
    columns = _FRONTS_KEPT * (len(problem.variables) + objectives + len(problem.constraints))
    columns += objectives * math.ceil(manifest.evaluations / manifest.snapshot_every)
    size = _LEAST_BYTES + 8 * columns * min(_USUAL_FRONT, manifest.evaluations)
    return Cost(*runs[0][:2], count, count * model.of_run(manifest.evaluations), 0, count * size)


def _measured_cost(plan: Plan, workers: Workers, runs: list[RunId]) -> Cost:
    full = plan.manifest.evaluations
    tasks = [plan.task(runs[i]) for i in np.linspace(0, len(runs) - 1, _RUNS_TIMED).astype(int)]
    _pilot(workers, tasks[0], 1)  # loads libraries and data, which a sweep does only once
    pilots = [_pilot(workers, tasks[0], min(_FIRST_BUDGET, full))]
    while (
        pilots[-1].evaluations < full and pilots[-1].seconds - pilots[0].seconds < _ENOUGH_SECONDS
    ):
        pilots.append(_pilot(workers, tasks[0], min(pilots[-1].evaluations * _GROWTH, full)))
    shorter, longest = pilots[max(len(pilots) - 2, 0)], pilots[-1]
    timed = [longest]
    if longest.seconds < _SLOW_SECONDS:
        timed += [_pilot(workers, task, longest.evaluations) for task in tasks[1:]]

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


def _pilot(workers: Workers, task: Task, evaluations: int) -> _Pilot:
    """A shorter run with as many snapshots."""
    every = math.ceil(task.snapshot_every * evaluations / task.evaluations)
    short = replace(task, evaluations=evaluations, snapshot_every=every)
    return _Pilot(evaluations, *workers.call(time_task, short, timeout=task.timeout))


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

"""One run of a slow model on many workers, and what its journal costs."""

import functools
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from timing import Row, ceiling, side_by_side

import moeadiag
from moeadiag.core.arrays import Floats

WORKERS, EVALUATIONS, VARIABLES = 16, 2400, 7
SLEEPS = (0.075, 0.525)
CORNER = np.full(3, 1.1)
BEST_VOLUME = 1.1**3 - np.pi / 6
TARGET = 0.85
SERIAL_SEEDS = 10
MILLION = 10**6


def dtlz2(x: Floats) -> Floats:
    up, around = x[:2] * np.pi / 2
    direction = np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)
    return (1 + ((x[2:] - 0.5) ** 2).sum()) * np.array(direction)


def sleepy(log: str, x: Floats) -> Floats:
    began, values = time.time(), dtlz2(x)
    time.sleep(random.SystemRandom().uniform(*SLEEPS))
    with Path(log).open("ab") as file:
        file.write(np.array([os.getpid(), began, time.time(), *values]).tobytes())
    return values


def problem_of(function: Callable[..., Any]) -> moeadiag.Problem:
    bounds = [(0, 1)] * VARIABLES
    return moeadiag.Problem.from_function(function, bounds, ["a", "b", "c"], epsilons=[0.03] * 3)


def share(objectives: Floats) -> float:
    return float(moocore.hypervolume(objectives, CORNER) / BEST_VOLUME)


def ours(name: str, log: str) -> Floats:
    problem = problem_of(functools.partial(sleepy, log))
    options: dict[str, Any] = {"jobs": WORKERS, "verify": False, "quiet": True}
    return moeadiag.solve(problem, name, EVALUATIONS, **options).objectives


def pymoos(_: str, log: str) -> Floats:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.parallelization.starmap import StarmapParallelization
    from pymoo.problems.functional import ElementwiseProblem

    class Sleepy(ElementwiseProblem):  # type: ignore[misc]
        def _evaluate(self, x: Floats, out: dict[str, Floats]) -> None:
            out["F"] = sleepy(log, x)

    with ThreadPool(WORKERS) as pool:
        runner = StarmapParallelization(pool.starmap)
        problem = Sleepy(n_var=VARIABLES, n_obj=3, xl=0.0, xu=1.0, elementwise_runner=runner)
        return np.array(minimize(problem, NSGA2(), ("n_eval", EVALUATIONS), seed=1).F)


def busy_share(log: Floats) -> float:
    """From the first call of the last process to start, to the start of the last call."""
    process, began, ended = log[:, :3].T
    first, last = max(began[process == each].min() for each in set(process)), began.max()
    working = ended.clip(first, last) - began.clip(first, last)
    return float(working.sum() / (last - first) / WORKERS)


def seconds_to_target(log: Floats) -> str:
    """From the first call, by the hypervolume of all that has been evaluated."""
    for count in range(20, len(log) + 1, 20):
        if share(log[:count, 3:]) >= TARGET:
            return f"{log[count - 1, 2] - log[:, 1].min():.1f} s, {count:,} evaluations"
    return f"not within {EVALUATIONS:,} evaluations"


def parallel_rows(folder: Path) -> Iterator[Row]:
    for name in ("adaptive", "moead", "nsga2", "pymoo's nsga2"):
        path = folder / f"{name}.log"
        front = (pymoos if "pymoo" in name else ours)(name, str(path))
        log = np.fromfile(path).reshape(-1, 6)
        busy, work = busy_share(log), f"{name} on {WORKERS} workers"
        yield Row(f"{work}, to {TARGET:.0%} of the hypervolume", seconds_to_target(log))
        if "nsga2" in name:
            yield Row(f"{work}, busy", f"{busy:.1%}")
            continue
        yield Row(f"{work}, busy", f"{busy:.1%}", "at least 95%", busy >= 0.95)
        serial = statistics.mean(
            share(moeadiag.solve(problem_of(dtlz2), name, EVALUATIONS, seed=seed).objectives)
            for seed in range(SERIAL_SEEDS)
        )
        measured = f"{share(front):.1%}, against {serial:.1%} in series"
        yield Row(f"{work}, hypervolume", measured, "within 2 points", serial - share(front) < 0.02)


def journal_rows(folder: Path) -> Iterator[Row]:
    script = (
        "import moeadiag; "
        "problem = moeadiag.Problem.from_function(lambda x: (x[0], 1 - x[0] + x[1]), "
        "[(0, 1)] * 10, ['a', 'b'], epsilons=[0.01] * 2); "
        f"moeadiag.solve(problem, 'adaptive', {MILLION}, folder='million', quiet=True)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=folder, check=True)
    began = time.perf_counter()
    *_, usage = os.wait4(subprocess.Popen([sys.executable, "-c", script], cwd=folder).pid, 0)
    work = "resuming a million evaluations of a Python model"
    yield ceiling(work, time.perf_counter() - began, 60, "s")
    yield ceiling(f"{work}, memory", usage.ru_maxrss / 2**20, 1, "GB")
    yield from writing_rows(folder)


def writing_rows(folder: Path) -> Iterator[Row]:
    from moeadiag.search.attended import AttendedEvaluator
    from moeadiag.search.evaluator import Evaluator
    from moeadiag.search.journal import SLOW_SECONDS, Journal
    from moeadiag.store.journal_file import header_for

    problem, rng = problem_of(dtlz2), np.random.default_rng(1)
    journal = Journal(folder / "cost.journal", header_for(problem))
    journal.begin()
    x = rng.random((5000, VARIABLES))
    evaluators = {
        "plain": Evaluator(problem, rng),
        "kept": AttendedEvaluator(problem, rng, journal),
    }
    seconds = side_by_side({k: functools.partial(e.evaluate, x) for k, e in evaluators.items()}, 7)
    journal.close()
    each = (seconds["kept"] - seconds["plain"]) / len(x)
    work = f"journalling ({each * 1e6:.0f} µs) beside the fastest model that is journalled unasked"
    yield ceiling(work, 100 * each / SLOW_SECONDS, 3, "%")


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from parallel_rows(Path(folder))
        yield from journal_rows(Path(folder))

"""What a newcomer meets: the cost around a plain Python model, and a first, uncompiled study."""

import functools
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from released import released_command, released_python
from timing import Row, ceiling, side_by_side, speed_up

import moeadiag

VARIABLES, EPSILON = 10, 0.01
EVALUATIONS, PEER_EVALUATIONS = 30_000, 3000
LEAST_GAINS = {"nsga2": 2.5, "adaptive": 3, "moead": 3}
SECONDS_OF_A_FAST_MODEL = 1e-4


def model(x: Any) -> tuple[float, float]:
    """ZDT1, as someone might write it."""
    distance = 1 + 9 * sum(x[1:]) / (VARIABLES - 1)
    return x[0], distance * (1 - math.sqrt(x[0] / distance))


def busy_model(x: Any) -> tuple[float, float]:
    end = time.process_time() + SECONDS_OF_A_FAST_MODEL
    while time.process_time() < end:
        pass
    return model(x)


def rows() -> Iterator[Row]:
    ours, release = _costs_in([sys.executable]), _costs_in(released_python())
    for name, least in LEAST_GAINS.items():
        work = f"around a Python model, `{name}`"
        yield speed_up(work, ours[name], release[name], "the release", least)
    for name, peer, run in (
        ("nsga2", "pymoo", _pymoo),
        ("adaptive", "Platypus", _platypus),
    ):
        theirs = _around(run, PEER_EVALUATIONS, list if peer == "Platypus" else np.array)
        yield speed_up(f"around a Python model, `{name}`", ours[name], theirs, peer, None)
    with tempfile.TemporaryDirectory() as folder:
        yield from (_journal(folder, name) for name in ("nsga2", "adaptive"))
        yield _first_study(Path(folder))


def _problem(function: Callable[[Any], Any]) -> moeadiag.Problem:
    bounds = [(0, 1)] * VARIABLES
    return moeadiag.Problem.from_function(function, bounds, ["a", "b"], epsilons=[EPSILON] * 2)


def busy_problem() -> moeadiag.Problem:
    return _problem(busy_model)


def _around(run: Callable[[int], object], evaluations: int, kind: Any = np.array) -> float:
    """The seconds of an evaluation, less those of the model on that `kind` of vector."""
    points = [kind(x) for x in np.random.default_rng(1).random((evaluations, VARIABLES)).tolist()]
    run(300)
    rivals = {"run": lambda: run(evaluations), "model": lambda: [model(x) for x in points]}
    seconds = side_by_side(rivals, 5)
    return (seconds["run"] - seconds["model"]) / evaluations


def _costs_in(python: list[str]) -> dict[str, float]:
    return dict(json.loads(subprocess.check_output([*python, __file__])))


def _pymoo(evaluations: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Plain(ElementwiseProblem):  # type: ignore[misc]
        def _evaluate(self, x: Any, out: Any) -> None:
            out["F"] = list(model(x))

    problem = Plain(n_var=VARIABLES, n_obj=2, xl=0.0, xu=1.0)
    minimize(problem, NSGA2(pop_size=100), ("n_eval", evaluations), seed=1)


def _platypus(evaluations: int) -> None:
    import platypus

    problem = platypus.Problem(VARIABLES, 2, function=model)
    problem.types[:] = platypus.Real(0, 1)
    platypus.EpsMOEA(problem, [EPSILON] * 2).run(evaluations)


def _journal(folder: str, name: str) -> Row:
    """A run as a worker does it, with a journal from its first evaluation and with none."""
    from moeadiag.sweeps.plan import make_plan
    from moeadiag.workers.local import LocalWorkers
    from moeadiag.workers.task import run_task

    study = moeadiag.Study(
        problems=[f"{__name__}:busy_problem"],
        algorithms=[name],
        evaluations=EVALUATIONS,
        samples=0,
        default_seeds=1,
        checkpoint_after=0,
    )
    plan = make_plan(study, Path(folder), None, LocalWorkers(1))
    (run,) = plan.manifest.runs()

    def kept() -> None:
        run_task(plan.task(run, Path(tempfile.mkdtemp(dir=folder), "a", "b", "c", "run.journal")))

    kept()
    with_it, without = side_by_side(
        {"kept": kept, "none": lambda: run_task(plan.task(run))}, 11
    ).values()
    work = f"the journal of `{name}` on a model of 0.1 ms"
    return ceiling(work, 100 * (with_it / without - 1), 3, "%")


def _first_study(folder: Path) -> Row:
    """Each version runs the study that its own `init` writes, on one worker."""

    def first(command: list[str]) -> None:
        home = tempfile.mkdtemp(dir=folder)
        cold = os.environ | {"NUMBA_CACHE_DIR": str(Path(home, "compiled"))}
        for words in (["init"], ["run", "study.toml", "--jobs", "1"]):
            subprocess.run([*command, *words], cwd=home, env=cold, check=True, capture_output=True)

    commands = {"ours": [sys.executable, "-m", "moeadiag"], "release": released_command()}
    rivals = {name: functools.partial(first, words) for name, words in commands.items()}
    ours, release = side_by_side(rivals, 3, time.perf_counter).values()
    measured = f"{ours:.3g} s; {release / ours:.3g} times the release ({release:.3g} s)"
    return Row("`init` to report, nothing compiled yet", measured, "2 times", release >= 2 * ours)


if __name__ == "__main__":
    solvers = {n: functools.partial(moeadiag.solve, _problem(model), n) for n in LEAST_GAINS}
    print(json.dumps({name: _around(run, EVALUATIONS) for name, run in solvers.items()}))

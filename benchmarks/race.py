"""What the race's advice is worth on unseen seeds, beside other ways to choose.

python benchmarks/race.py [CACHE_FOLDER [PROBLEM ...]]
"""

import functools
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import optuna
from timing import Row

import moeadiag
from moeadiag.algorithms.archive import epsilon_merge
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.analysis.diagnostics.picks import pick_settings
from moeadiag.analysis.diagnostics.standing import box_distance, standing
from moeadiag.analysis.indicators import Yardstick
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.records import signs
from moeadiag.search.space import search_space
from moeadiag.study import THESIS_ALGORITHMS

# The starting settings were learnt on the first five, and never saw the others.
PROBLEMS: dict[str, dict[str, Any]] = {
    "zdt4": {},
    "dtlz1": {},
    "dtlz7": {},
    "bilevel": {},
    "lower-columbia": {},
    "zdt3": {},
    "dtlz4": {},
    "dtlz5": {},
    "sfpuc": {"traces": 50},
    "lake": {"traces": 8},
}
EVALUATIONS, RUNS, RACES, TPE_STUDIES = 10_000, 60, 3, 2
UNSEEN_SEEDS = range(1001, 1016)
_LONG_RUN = 10 * EVALUATIONS
Choice = tuple[str, dict[str, Any]]
"""An algorithm and its keywords for `solve`."""

_cache = joblib.Memory(sys.argv[1] if __name__ == "__main__" and sys.argv[1:] else None, verbose=0)


@functools.cache
def _problem(name: str) -> moeadiag.Problem:
    return moeadiag.get_problem(name, **PROBLEMS[name])


def _front(name: str, choice: Choice, seed: int, evaluations: int = EVALUATIONS) -> Floats:
    problem = _problem(name)
    found = moeadiag.solve(problem, choice[0], evaluations, seed=seed, quiet=True, **choice[1])
    return found.objectives * signs(problem.objectives)


@_cache.cache
def _fixed_front(name: str) -> Floats:
    """The true front or, where none is known, the merge of a long run of each algorithm."""
    problem = _problem(name)
    assert problem.epsilons is not None
    if (known := problem.known_front()) is not None:
        return known * signs(problem.objectives)
    fronts = [_front(name, (a, {"archive": True}), 0, _LONG_RUN) for a in THESIS_ALGORITHMS]
    points = np.concatenate(fronts)
    return points[epsilon_merge(points, problem.epsilons)]


@functools.cache
def _yardstick(name: str) -> Yardstick:
    return Yardstick(_fixed_front(name), least_ranges=_problem(name).epsilons)


@_cache.cache
def judged(name: str, choice: Choice) -> float:
    """The mean hypervolume of what `solve` returns, in points of the fixed front's."""
    stick = _yardstick(name)
    volumes = [stick.hypervolume(_front(name, choice, seed)) for seed in UNSEEN_SEEDS]
    return 100 * stick.ratio(float(np.mean(volumes)))


def _results(verb: Callable[..., moeadiag.Results], name: str, seed: int, out: str) -> Any:
    problems = {name: {"options": PROBLEMS[name]}}
    study = moeadiag.Study(
        problems=problems, evaluations=EVALUATIONS, snapshot_every=EVALUATIONS, seed=seed
    )
    return verb(study, out, jobs=1, report=False, quiet=True)


@_cache.cache
def raced(name: str, seed: int) -> Choice:
    with tempfile.TemporaryDirectory() as out:
        advice = _results(functools.partial(moeadiag.race, runs=RUNS), name, seed, out).advice(name)
    return advice.algorithm, advice.settings


@_cache.cache
def swept(name: str) -> list[Choice]:
    """From a default sweep's 315 runs: its advice, and its unconfirmed pick for that algorithm."""
    with tempfile.TemporaryDirectory() as out:
        results = _results(moeadiag.run, name, 1, out)
        advice = results.advice(name)
        pick = pick_settings(results.evidence.problems[name], advice.algorithm)
    return [(advice.algorithm, advice.settings), (advice.algorithm, dict(pick or {}))]


@_cache.cache
def tuned_by_tpe(name: str, seed: int) -> Choice:
    """Over the declared ranges, from the defaults. It even sees the fixed front."""
    space, stick = search_space(_problem(name), EVALUATIONS), _yardstick(name)

    def score(trial: optuna.Trial) -> float:
        algorithm = trial.suggest_categorical("algorithm", THESIS_ALGORITHMS)
        settings = {}
        if trial.number >= len(THESIS_ALGORITHMS):
            for p in find_algorithm(algorithm, Path()).parameters(space):
                suggest: Any = trial.suggest_int if p.integer else trial.suggest_float
                if p.range:
                    settings[p.name] = suggest(f"{algorithm}.{p.name}", *p.range)
        trial.set_user_attr("settings", settings)
        front = _front(name, (algorithm, settings), seed * RUNS + trial.number)
        ratio = stick.ratio(stick.hypervolume(front))
        return float(standing(ratio, box_distance(stick, front), np.nan))

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=seed))
    for algorithm in THESIS_ALGORITHMS:
        study.enqueue_trial({"algorithm": algorithm})
    study.optimize(score, RUNS)
    return study.best_params["algorithm"], study.best_trial.user_attrs["settings"]


def best_default(name: str) -> str:
    return max(THESIS_ALGORITHMS, key=lambda algorithm: judged(name, (algorithm, {})))


def lead(name: str, choice: Choice) -> float:
    return float(judged(name, choice) - judged(name, (best_default(name), {})))


def rows(names: tuple[str, ...] = tuple(PROBLEMS)) -> Iterator[Row]:
    """Every figure is in points over the best default."""
    races, tpe, sweep = [], [], []
    for name in names:
        races.append([lead(name, raced(name, seed)) for seed in range(1, 1 + RACES)])
        best, each = best_default(name), ", ".join(f"{found:+.1f}" for found in races[-1])
        work = f"races on `{name}`, where {best} scores {judged(name, (best, {})):.1f}"
        archive = lead(name, (best, {"archive": True}))
        yield Row(work, f"{np.mean(races[-1]):+.1f} ({each}); the archive alone {archive:+.1f}")
    mean, worst = float(np.mean(races)), float(np.min(races))
    yield Row("the mean race", f"{mean:+.1f}", "4 or more", mean >= 4)
    yield Row("the worst single race", f"{worst:+.1f}", "-1.5 or more", worst >= -1.5)
    for name in names:
        studies = [lead(name, tuned_by_tpe(name, seed)) for seed in range(1, 1 + TPE_STUDIES)]
        tpe.append(np.mean(studies))
        sweep.append(max(lead(name, choice) for choice in swept(name)))
        yield Row(f"TPE and a sweep on `{name}`", f"{tpe[-1]:+.1f} and {sweep[-1]:+.1f}")
    for what, leads in (("TPE at 60 runs", tpe), ("a sweep's advice at 315", sweep)):
        yield Row(what, f"{np.mean(leads):+.1f}", "below the race", bool(np.mean(leads) < mean))


if __name__ == "__main__":
    for row in rows(tuple(sys.argv[2:] or PROBLEMS)):
        verdict = {True: "met", False: "**missed**", None: ""}[row.met]
        print(f"| {row.work} | {row.measured} | {row.target} | {verdict} |", flush=True)

"""Learns the race's starting settings, and prints them. docs/optimising/race.md gives the method.

python benchmarks/race_starts.py [CACHE_FOLDER]
"""

import functools
import sys
from pathlib import Path

import joblib
import numpy as np
import race_problems
from race_runs import run_once

from moeadiag import Problem, get_problem
from moeadiag.algorithms.archive import epsilon_merge
from moeadiag.algorithms.parameters import Parameter, Value
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.analysis.indicators import Yardstick
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.records import signs
from moeadiag.search.space import search_space
from moeadiag.study import THESIS_ALGORITHMS
from moeadiag.sweeps.racing.starts import Start, from_start, influence, to_start
from moeadiag.sweeps.racing.variation import on_log_scale, varied

TASKS = {
    "zdt1": (lambda: get_problem("zdt1", n_var=30), 3_000),
    "zdt4": (lambda: get_problem("zdt4"), 10_000),
    "zdt6": (lambda: get_problem("zdt6"), 2_500),
    "dtlz1": (lambda: get_problem("dtlz1"), 10_000),
    "dtlz2": (lambda: get_problem("dtlz2", n_var=20, n_obj=4), 6_000),
    "dtlz7": (lambda: get_problem("dtlz7"), 4_000),
    "bilevel": (lambda: get_problem("bilevel"), 8_000),
    "lower-columbia": (lambda: get_problem("lower-columbia"), 5_000),
    "dtlz7-4": (lambda: get_problem("dtlz7", n_var=14, n_obj=4), 6_000),
    "curved": (race_problems.curved, 5_000),
    "rotated": (race_problems.rotated, 6_000),
    "knapsack": (race_problems.knapsack, 3_000),
}
DRAWN, GENERATIONS, CHILDREN, PARENTS, SEEDS, KEPT = 40, 5, 12, 4, 4, 4
Entry = tuple[str, tuple[tuple[str, Value], ...]]
"""An algorithm and a start."""


@functools.cache
def problem_of(task: str) -> Problem:
    return TASKS[task][0]()


@functools.cache
def parameters_of(task: str, algorithm: str) -> list[Parameter]:
    space = search_space(problem_of(task), TASKS[task][1])
    return list(find_algorithm(algorithm, Path()).parameters(space))


def fronts_of(entry: Entry, seed: int) -> list[list[Floats]]:
    """For each task, the run's own front and its archive, minimised."""
    found = []
    for task, (_, evaluations) in TASKS.items():
        problem = problem_of(task)
        settings = from_start(dict(entry[1]), parameters_of(task, entry[0]))
        run = run_once(problem, entry[0], settings, evaluations, "starts", task, str(entry), seed)
        assert run.archive is not None
        found.append([f.objectives * signs(problem.objectives) for f in (run.final, run.archive)])
    return found


def scores_of(runs: dict[Entry, list[list[list[Floats]]]]) -> dict[Entry, Floats]:
    """Each entry's mean ratio on each task, against the merge of everything found."""
    sticks = []
    for number, task in enumerate(TASKS):
        problem = problem_of(task)
        points = np.concatenate([run[number][1] for seeds in runs.values() for run in seeds])
        assert problem.epsilons is not None
        reference = points[epsilon_merge(points, problem.epsilons)]
        sticks.append(Yardstick(reference, least_ranges=problem.epsilons))

    def ratios(run: list[list[Floats]]) -> list[list[float]]:
        return [
            [s.ratio(s.hypervolume(f)) for f in two] for s, two in zip(sticks, run, strict=True)
        ]

    return {e: np.mean([ratios(r) for r in seeds], axis=0).max(axis=1) for e, seeds in runs.items()}


def portfolio(scores: dict[Entry, Floats], size: int) -> list[Entry]:
    """Greedily: each entry adds most to the mean, over tasks, of the best score so far."""
    chosen: list[Entry] = []
    best = np.zeros(len(TASKS))
    for _ in range(size):
        left = [entry for entry in scores if entry not in chosen]
        # A tenth of its own score keeps an entry from being chosen for one lucky run.
        chosen.append(max(left, key=lambda e: (np.maximum(best, scores[e]) + scores[e] / 10).sum()))
        best = np.maximum(best, scores[chosen[-1]])
    return chosen


def proposal(algorithm: str, parent: Start | None, rng: np.random.Generator) -> Entry:
    parameters = parameters_of("dtlz7", algorithm)
    swept = [parameter for parameter in parameters if parameter.swept and influence(parameter) == 1]
    if parent is None:
        drawn = [p for p in swept if rng.random() < 0.65]
        settings = {p.name: on_log_scale(p, rng.random()) for p in drawn}
        if algorithm == "moead" and rng.random() < 0.6:
            settings["normalize"] = True
    else:
        settings = {p.name: p.default for p in parameters} | from_start(parent, parameters)
        settings = varied(settings, swept, [1] * len(swept), rng)
    return algorithm, tuple(sorted(to_start(settings, parameters).items()))


def learn(cache: str | None) -> tuple[dict[str, list[Entry]], dict[Entry, Floats]]:
    fronts, rng = joblib.Memory(cache, verbose=0).cache(fronts_of), np.random.default_rng(1)
    runs: dict[Entry, list[list[list[Floats]]]] = {}

    def add_seeds(entries: list[Entry], most: int) -> dict[Entry, Floats]:
        for entry in entries:
            held = runs.setdefault(entry, [])
            held += [fronts(entry, seed) for seed in range(len(held), most)]
        return scores_of(runs)

    def leaders(scores: dict[Entry, Floats], size: int) -> dict[str, list[Entry]]:
        return {
            name: portfolio({e: s for e, s in scores.items() if e[0] == name and e[1]}, size)
            for name in THESIS_ALGORITHMS
        }

    add_seeds([(name, ()) for name in THESIS_ALGORITHMS], SEEDS)
    scores = add_seeds([proposal(a, None, rng) for a in THESIS_ALGORITHMS for _ in range(DRAWN)], 1)
    for _ in range(GENERATIONS):
        parents = [entry for each in leaders(scores, PARENTS).values() for entry in each]
        children = [proposal(a, dict(s), rng) for a, s in parents * (CHILDREN // PARENTS)]
        add_seeds(parents, 2)
        scores = add_seeds(children, 1)
    scores = add_seeds([e for each in leaders(scores, 2 * KEPT).values() for e in each], SEEDS)
    scores = {entry: score for entry, score in scores.items() if len(runs[entry]) == SEEDS}
    return leaders(scores, KEPT), scores


def main() -> None:
    chosen, scores = learn(sys.argv[1] if len(sys.argv) > 1 else None)
    print("#", *TASKS)
    for name in chosen:
        print(f"# {name} at its defaults", (100 * scores[name, ()]).round())
    kept = {entry: scores[entry] for each in chosen.values() for entry in each}
    for entry in portfolio(kept, len(kept)):
        print(f"({entry[0]!r}, {dict(entry[1])}),  #", (100 * scores[entry]).round())


if __name__ == "__main__":
    main()

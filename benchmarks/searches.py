"""The algorithms against pymoo, pygmo and Platypus, in time for each evaluation on DTLZ2."""

import functools
import importlib.util
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from timing import Row, ceiling, side_by_side, speed_up

import moeadiag
from moeadiag.algorithms.adaptive import Adaptive
from moeadiag.algorithms.parameters import complete
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.space import search_space

VARIABLES, OBJECTIVES, EVALUATIONS = 36, 4, 100_000
# pymoo's MOEA/D and Platypus would take minutes. Neither gets cheaper as a run goes on.
SLOW_PEER_EVALUATIONS = 10_000
EPSILON, LARGE_ARCHIVE = 0.05, 3000
REPEATS = 3

Runner = Callable[[int], object]


def rows() -> Iterator[Row]:
    pygmo = importlib.util.find_spec("pygmo") is not None
    comparisons: list[tuple[str, str, Runner, int, float | None]] = [
        ("nsga2", "pymoo", functools.partial(_pymoo, "nsga2"), EVALUATIONS, 15),
        ("nsga2", "pygmo", functools.partial(_pygmo, "nsga2"), EVALUATIONS, 1),
        ("nsga3", "pymoo", functools.partial(_pymoo, "nsga3"), EVALUATIONS, 12),
        ("rvea", "pymoo", functools.partial(_pymoo, "rvea"), EVALUATIONS, 12),
        ("moead", "pymoo", functools.partial(_pymoo, "moead"), SLOW_PEER_EVALUATIONS, 50),
        ("moead", "pygmo", functools.partial(_pygmo, "moead"), EVALUATIONS, None),
        ("adaptive", "Platypus", _platypus, SLOW_PEER_EVALUATIONS, 25),
    ]
    for name, peer, theirs, budget, least in comparisons:
        if peer == "pygmo" and not pygmo:
            continue
        ours = functools.partial(moeadiag.solve, _dtlz2(EPSILON), name)
        ours(1000)
        theirs(1000)
        rivals = {
            "ours": functools.partial(ours, EVALUATIONS),
            peer: functools.partial(theirs, budget),
        }
        seconds = side_by_side(rivals, REPEATS)
        each = seconds["ours"] / EVALUATIONS, seconds[peer] / budget
        yield speed_up(f"`{name}` on DTLZ2", *each, peer, least)
    yield _large_archive()


def _dtlz2(epsilon: float) -> moeadiag.Problem:
    problem = moeadiag.get_problem("dtlz2", n_var=VARIABLES, n_obj=OBJECTIVES)
    return problem.with_epsilons([epsilon] * OBJECTIVES)


def _large_archive() -> Row:
    """With a finer epsilon, timed from when the archive passes the size."""
    problem, stretch = _dtlz2(0.7 * EPSILON), 5000
    space, rng = search_space(problem, 10**7), np.random.default_rng(1)
    algorithm = Adaptive(space, complete(Adaptive.parameters(space), {}), rng)
    evaluator, timings = Evaluator(problem, rng), []
    while algorithm.search.archive.size < LARGE_ARCHIVE:
        evaluator.drive(algorithm, stretch)
    for _ in range(9):
        began = time.process_time()
        evaluator.drive(algorithm, stretch)
        timings.append((time.process_time() - began) / stretch)
    work = f"`adaptive` with {LARGE_ARCHIVE:,} or more in the archive"
    return ceiling(work, statistics.median(timings) * 1e6, 30, "µs")


def _pymoo(name: str, evaluations: int) -> None:
    """With our default population or directions, and otherwise the library's defaults."""
    from pymoo.algorithms.moo import moead, nsga2, nsga3, rvea
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem
    from pymoo.util.ref_dirs import get_reference_directions

    directions = get_reference_directions("das-dennis", OBJECTIVES, n_partitions=8)
    algorithm: Any = (
        nsga2.NSGA2(pop_size=100)
        if name == "nsga2"
        else {"nsga3": nsga3.NSGA3, "rvea": rvea.RVEA, "moead": moead.MOEAD}[name](directions)
    )
    problem = get_problem("dtlz2", n_var=VARIABLES, n_obj=OBJECTIVES)
    minimize(problem, algorithm, ("n_eval", evaluations), seed=1)


def _pygmo(name: str, evaluations: int) -> None:
    import pygmo

    settings = {"weight_generation": "low discrepancy"} if name == "moead" else {}
    algorithm = getattr(pygmo, name)(gen=evaluations // 100 - 1, seed=1, **settings)
    population = pygmo.population(pygmo.dtlz(2, VARIABLES, OBJECTIVES), 100, seed=1)
    pygmo.algorithm(algorithm).evolve(population)


def _platypus(evaluations: int) -> None:
    import platypus

    platypus.EpsMOEA(platypus.DTLZ2(OBJECTIVES, VARIABLES), [EPSILON] * OBJECTIVES).run(evaluations)

"""The cost of one evaluation of each Columbia River problem, called with one vector at a time."""

import statistics
import time

import numpy as np

from moeadiag.problems.registry import get_problem

NAMES = (
    "lower-columbia",
    "bilevel",
    "grand-coulee",
    "grand-coulee-flexible",
    "grand-coulee-flexible-tan",
    "grand-coulee-robust",
    "grand-coulee-robust-flexible",
    "grand-coulee-2day",
    "grand-coulee-2day-flexible",
    "quadratic",
    "quadratic-flexible",
    "zdt1",
    "zdt1-flexible",
)
VECTORS = 200
REPEATS = 7


def measure() -> dict[str, float]:
    """Median CPU seconds an evaluation, by problem name."""
    return {name: _seconds(name) for name in NAMES}


def _seconds(name: str) -> float:
    problem = get_problem(name)
    vectors = np.random.default_rng(1).uniform(*problem.bounds.T, (VECTORS, len(problem.bounds)))
    problem.evaluate(vectors[0])  # compiles
    timings = []
    for _ in range(REPEATS):
        started = time.process_time()
        for vector in vectors:
            problem.evaluate(vector)
        timings.append((time.process_time() - started) / VECTORS)
    return statistics.median(timings)


if __name__ == "__main__":
    for name, seconds in measure().items():
        print(f"{name:30} {1e6 * seconds:7.1f} µs")

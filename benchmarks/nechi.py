"""CPU time of one ten-year evaluation of the Nechí problem."""

import statistics
import time

import numpy as np

from moeadiag.problems.nechi import Nechi

POLICIES = 100
REPEATS = 9


def measure() -> float:
    """Median CPU seconds for an evaluation of one random policy through `evaluate`."""
    problem = Nechi()
    lower, upper = problem.bounds.T
    policies = np.random.default_rng(0).uniform(lower, upper, (POLICIES, len(lower)))
    problem.evaluate(policies[0])  # compiles
    timings = []
    for _ in range(REPEATS):
        start = time.process_time()
        for policy in policies:
            problem.evaluate(policy)
        timings.append((time.process_time() - start) / POLICIES)
    return statistics.median(timings)


if __name__ == "__main__":
    print(f"nechi: {1e3 * measure():.3f} ms an evaluation")

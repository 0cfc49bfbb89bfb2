"""A model of your own: a pumping station, with units, an integer, a constraint and randomness.

In a study it is `own_model.py:problem`. Run this file to solve it once.
"""

import numpy as np

import moeadiag
from moeadiag import Objective, Variable

STORMS = 200
MOST_POWER = 900.0


def station(x, rng):
    """`rng` is seeded for each run, so a study repeats exactly."""
    pumps, pump_size, basin = x
    storms = rng.gamma(shape=2.0, scale=20.0, size=STORMS)
    contained = np.mean(storms <= basin + 3.6 * pumps * pump_size)
    cost = pumps * (0.4 + 0.3 * pump_size**0.7) + 0.08 * basin
    return [cost, 100 * contained], [45 * pumps * pump_size - MOST_POWER]


problem = moeadiag.Problem.from_function(
    station,
    bounds=[
        Variable("pumps", 1, 6, integer=True),
        Variable("pump_size", 0.5, 5, unit="m³/s"),
        Variable("basin", 0, 100, unit="1000 m³"),
    ],
    objectives=[
        Objective("cost", "min", unit="$M", epsilon=0.1),
        Objective("storms_contained", "max", unit="%", epsilon=1),
    ],
    constraints=["power"],
)

if __name__ == "__main__":
    front = moeadiag.solve(problem, "nsga2", evaluations=2000, population_size=20)
    for (cost, contained), (pumps, _, _) in zip(front.objectives, front.decisions, strict=True):
        print(f"${cost:5.2f}M contains {contained:5.1f}% of storms with {pumps:.0f} pump(s)")

"""An algorithm of your own: mutate the best points so far, and keep those that are spread out.

In a study it is `own_algorithm.py:MutateTheBest`. Run this file to check it and try it.
"""

import numpy as np

import moeadiag


class MutateTheBest(moeadiag.Algorithm):
    @classmethod
    def parameters(cls, space):
        # A sweep samples each `range`. Values outside `limits` are refused.
        return [
            moeadiag.Parameter("population_size", 30, (10, 100), integer=True, limits=(2, 1000)),
            moeadiag.Parameter("step", 0.2, (0.01, 0.5), limits=(0, 1)),
        ]

    def __init__(self, space, settings, rng):
        super().__init__(space, settings, rng)
        self.size = settings["population_size"]
        self.best = space.blank_points()

    def ask(self):
        space, rng = self.space, self.rng
        if not self.best.size:
            return space.uniform(rng, self.size)
        parents = self.best.decisions[rng.integers(self.best.size, size=self.size)]
        moves = rng.normal(0, self.settings["step"], parents.shape) * (space.upper - space.lower)
        chosen = rng.random(parents.shape) < 2 / space.n_variables
        return np.clip(parents + chosen * moves, space.lower, space.upper)

    def tell(self, points):
        # Objectives are all minimised here, and a failed evaluation has an infinite violation.
        pool = self.best.join(points)
        pool = pool.take(pool.violation == pool.violation.min())
        pool = pool.take(~dominated(pool.objectives))
        self.best = pool.take(spread_out(pool.objectives, self.size))

    def result(self):
        return self.best


def dominated(objectives):
    no_worse = (objectives[:, None] <= objectives).all(axis=2)
    return (no_worse & ~no_worse.T).any(axis=0)


def spread_out(objectives, count):
    """At most `count` rows, each the farthest from those before it."""
    scaled = objectives / np.maximum(np.ptp(objectives, axis=0), 1e-12)
    rows, gaps = [scaled[:, 0].argmin()], np.inf
    while len(rows) < min(count, len(scaled)):
        gaps = np.minimum(gaps, np.linalg.norm(scaled - scaled[rows[-1]], axis=1))
        rows.append(gaps.argmax())
    return np.unique(rows)


if __name__ == "__main__":
    moeadiag.check_algorithm(MutateTheBest)
    front = moeadiag.solve("zdt3", MutateTheBest, evaluations=5000)
    print(f"It conforms, and found {len(front.objectives)} trade-offs on ZDT3.")

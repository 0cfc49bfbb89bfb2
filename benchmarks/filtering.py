"""Dominance filtering of large sets, beside moocore's own."""

from collections.abc import Iterator
from functools import partial

import moocore
import numpy as np
from timing import Row, ceiling, side_by_side

from moeadiag.algorithms.archive import epsilon_merge
from moeadiag.algorithms.dominance import pareto_indices


def rows() -> Iterator[Row]:
    for count in (50_000, 500_000):
        front = np.random.default_rng(1).dirichlet(np.ones(4), count)
        seconds = side_by_side(
            {
                "dominance filter": partial(pareto_indices, front),
                "epsilon merge": partial(epsilon_merge, front, np.full(4, 1e-4)),
                "moocore": partial(moocore.is_nondominated, front),
            },
            repeats=3,
        )
        for work in ("dominance filter", "epsilon merge"):
            title = f"{work} of {count:,} points in four objectives ({seconds[work]:.2g} s)"
            yield ceiling(title, seconds[work] / seconds["moocore"], 3, "times moocore")

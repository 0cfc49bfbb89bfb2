"""After an installation, a spare core compiles what a study's workers will need later.

It only fills the kernels' disk cache, so nothing depends on it, and it is ended unasked.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from moeadiag.algorithms.archive import epsilon_merge, offer_all
from moeadiag.algorithms.generational import Generational
from moeadiag.algorithms.parameters import complete
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.core import collector
from moeadiag.core.jit import is_yet_to_be_cached
from moeadiag.problems.interface.problem import Problem
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.loop import Search
from moeadiag.search.space import search_space

_LOWEST_PRIORITY = 19
_EVALUATIONS = 600
"""Enough to pass the first population."""


@contextlib.contextmanager
def compiling_ahead(algorithms: Sequence[str]) -> Iterator[None]:
    """For built-in algorithms, in the order in which they run."""
    from moeadiag.workers.cores import job_count  # which the helper itself need not load

    if job_count(None) < 2 or not is_yet_to_be_cached(offer_all):
        yield
        return
    words, nothing = [sys.executable, "-P", "-m", __name__, *algorithms], subprocess.DEVNULL
    with subprocess.Popen(words, stdin=nothing, stdout=nothing, stderr=nothing) as helper:
        try:
            yield
        finally:
            helper.kill()


def _compile(algorithms: Sequence[str]) -> None:
    """The workers begin with the first algorithm, so this comes to meet them from the last.

    The archive is first, since the first run's first snapshot needs it.
    """
    epsilon_merge(np.eye(2), np.ones(2))
    problem = Problem.from_function(lambda x: x, [(0, 1)] * 2, ["a", "b"], epsilons=[0.1, 0.1])
    space, rng = search_space(problem, _EVALUATIONS), np.random.default_rng(1)
    for name in reversed(algorithms[1:]):
        kind = find_algorithm(name, Path())
        algorithm = kind(space, complete(kind.parameters(space), {}), rng)
        evaluator = Evaluator(problem, rng)
        if isinstance(algorithm, Generational):  # selection first, since variation is shared
            algorithm.tell(evaluator.evaluate(space.uniform(rng, 2 * algorithm.size)))
        Search(algorithm, evaluator).run()
    from moeadiag.analysis.indicators import Yardstick  # too slow for a sweep's start

    Yardstick(np.eye(2)).score(np.eye(2))


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(_LOWEST_PRIORITY)
    collector.search_rarely()
    _compile(sys.argv[1:])

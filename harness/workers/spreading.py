"""Spreads the batches of one run over worker processes."""

import functools
import os
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from moeadiag.algorithms.base import Algorithm
from moeadiag.algorithms.steady_state import SteadyState
from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.problems.interface.problem import Problem
from moeadiag.search.evaluator import Answers, answer, join_answers
from moeadiag.search.seeding import generator_for, global_streams
from moeadiag.workers.source import Source
from moeadiag.workers.supervisor import WorkerPool


class Spreader:
    """Each evaluation gets its own random stream, so all `jobs` above 1 give one result."""

    def __init__(self, problem: Problem, kind: type[Algorithm], jobs: int) -> None:
        if issubclass(kind, SteadyState):
            raise InputError(
                "this algorithm evaluates one point at a time, so jobs cannot speed it up. "
                "Use jobs = 1, or a generational algorithm such as nsga2, nsga3 or rvea."
            )
        self._source = Source.of_object(problem, Path.cwd())
        self._pool, self._jobs = WorkerPool(), jobs

    def __call__(self, x: Floats, rng: np.random.Generator) -> Answers:
        seeds = rng.integers(2**63, size=len(x)).tolist()
        # Several pieces a worker even out slow evaluations, and few keep the traffic down.
        pieces = np.array_split(np.arange(len(x)), min(len(x), 4 * self._jobs))
        answered = Parallel(n_jobs=self._jobs, backend="threading")(
            delayed(self._pool.call)(_answer_rows, self._source, x[rows], [seeds[r] for r in rows])
            for rows in pieces
        )
        return join_answers([row for piece in answered for row in piece])

    def close(self) -> None:
        self._pool.close()


def _answer_rows(source: Source, x: Floats, seeds: list[int]) -> list[Answers]:
    problem, rows = _resident_problem(source), []
    for vector, seed in zip(x, seeds, strict=True):
        with global_streams(seed):
            rows.append(answer(problem, vector[None], generator_for(seed)))
    return rows


@functools.cache
def _resident_problem(source: Source) -> Problem:
    """Built once in a worker, whose own folder then serves the whole run."""
    os.chdir(source.working_folder(Path.cwd()))
    return source.problem()

"""How long a model takes, from a few evaluations on several workers at once."""

import statistics
from collections.abc import Callable, Iterable
from typing import NamedTuple

from moeadiag.core.errors import RunError, SetupError
from moeadiag.core.progress import Progress
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.seeding import generator_for, global_streams
from moeadiag.search.space import search_space
from moeadiag.sweeps.plan import Plan
from moeadiag.workers.base import Workers
from moeadiag.workers.line import line
from moeadiag.workers.source import Source
from moeadiag.workers.task import private_model

_MOST_PROBES = 8
_BATCH = 3
MOST_CALLS = _MOST_PROBES * (2 + _BATCH)
"""The evaluations that timing one model can take."""
_SLOW_SECONDS = 0.02


class ModelTime(NamedTuple):
    evaluation: float
    """The seconds that one more evaluation takes."""
    loading: float
    """What a run spends before that pace is reached."""

    @property
    def slow(self) -> bool:
        """If so, an algorithm's own work hardly counts."""
        return self.evaluation >= _SLOW_SECONDS

    def of_run(self, evaluations: int) -> float:
        return self.loading + evaluations * self.evaluation


def time_models(
    plan: Plan, labels: Iterable[str], workers: Workers, quiet: bool
) -> dict[str, ModelTime]:
    """It lasts about two evaluations for each problem, whatever the study's size."""
    return {label: _timed(plan, label, workers, quiet) for label in labels}


def _timed(plan: Plan, label: str, workers: Workers, quiet: bool) -> ModelTime:
    def probes(numbers: range, advance: Callable[[], None]) -> list[ModelTime]:
        found = []
        for _, future in workers.as_finished(
            lambda number: workers.submit(
                _probe, plan.problems[label], (label, number), timeout=plan.study.run_timeout
            ),
            numbers,
        ):
            try:
                found.append(future.result())
            except SetupError:
                raise
            except RunError as error:
                errors.append(error)
            advance()
        return found

    errors: list[RunError] = []
    width = min(workers.capacity, _MOST_PROBES)
    for first in range(0, _MOST_PROBES - width + 1, width):  # again only if none worked
        with Progress(f"Timing {label}", width, quiet) as progress:
            if found := probes(range(first, first + width), progress.advance):
                paces, loadings = zip(*found, strict=True)
                return ModelTime(statistics.fmean(paces), min(loadings))
    raise RunError(f"{label} could not be timed, since its evaluations fail: {errors[0]}")


def _probe(source: Source, identity: tuple[int | str, ...]) -> ModelTime:
    """For a worker. The first evaluation may load or compile, so the second sets the pace."""
    began = line.clock()
    with private_model(source) as problem, global_streams(*identity):
        rng = generator_for(*identity, "timing")
        evaluator, space = Evaluator(problem, rng), search_space(problem, 1)

        def seconds(rows: int) -> float:
            start = line.clock()
            evaluator.evaluate(space.uniform(rng, rows))
            return line.clock() - start

        line.start_clock()
        seconds(1)
        ready, failed = line.clock() - began, evaluator.failures.count
        pace = seconds(1)
        loading = max(0.0, ready - pace)
        if evaluator.failures.count > failed:  # a failure is often quick, and no guide
            raise RunError(evaluator.failures.first_traceback.strip())
        if problem.vectorized:  # its cost may lie in the call, and not in the rows
            pace = max(0.0, seconds(_BATCH) - pace) / (_BATCH - 1)
    return ModelTime(pace, loading)

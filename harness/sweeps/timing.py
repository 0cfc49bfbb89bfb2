"""How long a model takes, from a few evaluations on several workers at once."""

import statistics
from collections.abc import Iterable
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
_BATCH, _QUICK_BATCH = 3, 20
MOST_CALLS = _MOST_PROBES * (2 + _QUICK_BATCH)
"""The evaluations that timing one model can take."""
_QUICK_SECONDS, _SLOW_SECONDS = 0.002, 0.02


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
    """An evaluation that fails is often quick, so it counts only if no other can be had."""
    source, timeout = plan.problems[label], plan.study.run_timeout
    found: dict[bool, list[ModelTime]] = {True: [], False: []}
    width, lost = min(workers.capacity, _MOST_PROBES), None
    for first in range(0, _MOST_PROBES - width + 1, width):
        with Progress(f"Timing {label}", width, quiet) as progress:
            for _, future in workers.as_finished(
                lambda number: workers.submit(_probe, source, (label, number), timeout=timeout),
                range(first, first + width),
            ):
                try:
                    worked, taken = future.result()
                    found[worked].append(taken)
                except SetupError:
                    raise
                except RunError as error:
                    lost = error
                progress.advance()
        if found[True]:
            break
    if not (times := found[True] or found[False]):
        raise RunError(f"{label} could not be timed: {lost}")
    paces, loadings = zip(*times, strict=True)
    return ModelTime(statistics.fmean(paces), min(loadings))


def _probe(source: Source, identity: tuple[int | str, ...]) -> tuple[bool, ModelTime]:
    """For a worker. The first evaluation may load or compile, so the second sets the pace.

    The flag says whether that one worked.
    """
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
        loading, worked = max(0.0, ready - pace), evaluator.failures.count == failed
        if pace < _QUICK_SECONDS:  # most of that may have been our own checks
            pace = seconds(_QUICK_BATCH) / _QUICK_BATCH
        elif problem.vectorized:  # its cost may lie in the call, and not in the rows
            pace = max(0.0, seconds(_BATCH) - pace) / (_BATCH - 1)
    return worked, ModelTime(pace, loading)

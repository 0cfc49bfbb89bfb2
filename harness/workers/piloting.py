"""A study's pilot run: on one worker if the model is fast, and otherwise on all of them."""

import contextlib
from concurrent import futures

from moeadiag.core.progress import say
from moeadiag.problems.interface.problem import Problem
from moeadiag.search.attended import AttendedEvaluator, Halted, Seed
from moeadiag.search.evaluator import answer
from moeadiag.search.pilot import Pilot
from moeadiag.search.seeding import generator_for, global_streams
from moeadiag.search.space import search_space
from moeadiag.search.watch import Watch
from moeadiag.workers.base import Workers
from moeadiag.workers.line import line
from moeadiag.workers.source import Source
from moeadiag.workers.spreading import Spreader
from moeadiag.workers.task import private_model

_PATIENT_SECONDS = 3
_SLOW_SECONDS = (2.0, 0.1, 0.005)
"""What a slow model takes, judged by one call, by two, and by more. The first may load data."""
_QUICK_PILOT_SECONDS = 2.0


def pilot_epsilons(
    workers: Workers,
    problem: Problem,
    source: Source,
    evaluations: int,
    identity: Seed,
    timeout: float | None,
) -> list[float]:
    """The way that is taken depends on the model's speed, and never on the number of workers."""
    future = workers.submit(_pilot_if_fast, source, evaluations, identity, timeout=timeout)
    if not (futures.wait([future], _PATIENT_SECONDS).done or workers.quiet):
        say(f"{problem.name} gives no epsilons, so a pilot run derives them.")
    if epsilons := future.result():
        return epsilons
    spreader = Spreader(problem, source, workers, timeout)
    evaluator = AttendedEvaluator(problem, generator_for(*identity, "model"), spread=spreader)
    pilot = Pilot(evaluator, evaluations, generator_for(*identity, "algorithm"))
    watch = Watch(evaluator, evaluations, pilot.search.front_so_far, quiet=workers.quiet)
    watch.stage = f"deriving epsilons for {problem.name} on {workers.place}"

    def look() -> None:
        watch.budget = pilot.search.budget

    with contextlib.closing(watch.line), contextlib.ExitStack() as held:
        held.callback(spreader.abandon)
        return pilot.run(look)


def _pilot_if_fast(source: Source, evaluations: int, identity: Seed) -> list[float] | None:
    with private_model(source) as problem, global_streams(*identity):
        line.start_clock()
        if problem.vectorized and _row_is_slow(problem, identity):
            return None
        evaluator = AttendedEvaluator(problem, generator_for(*identity, "model"), clock=line.clock)

        def leave_if_slow() -> None:
            first = evaluator.times[: 2 * len(_SLOW_SECONDS)]
            typical = sorted(first)[(len(first) - 1) // 2]
            slow = typical >= _SLOW_SECONDS[min(len(first), len(_SLOW_SECONDS)) - 1]
            if slow and typical * evaluations > _QUICK_PILOT_SECONDS:
                evaluator.halt()

        evaluator.on_answer = leave_if_slow
        with contextlib.suppress(Halted):
            return Pilot(evaluator, evaluations, generator_for(*identity, "algorithm")).run()
    return None


def _row_is_slow(problem: Problem, identity: Seed) -> bool:
    """A first batch could take an hour, so a model that takes batches is tried on one row."""
    rng = generator_for(*identity, "trial")
    with global_streams(*identity, "trial"):
        for slow in _SLOW_SECONDS[:2]:
            began = line.clock()
            answer(problem, search_space(problem, 1).uniform(rng, 1), rng)
            seconds = line.clock() - began
            if seconds >= slow or seconds < _SLOW_SECONDS[1]:
                return seconds >= slow
    return False

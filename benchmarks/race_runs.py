"""Runs in this process, for the race's benchmark and for learning its starting settings."""

from pathlib import Path

from moeadiag import Problem
from moeadiag.algorithms.parameters import Settings, complete
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.search.evaluator import Evaluator
from moeadiag.search.loop import Search
from moeadiag.search.recorder import Recorder
from moeadiag.search.seeding import generator_for
from moeadiag.search.space import search_space
from moeadiag.store.run_record import RunRecord


def run_once(
    problem: Problem, algorithm: str, settings: Settings, evaluations: int, *identity: int | str
) -> RunRecord:
    """What a study's run of that identity records, with its archive and a single snapshot."""
    kind, space = find_algorithm(algorithm, Path()), search_space(problem, evaluations)
    settings = complete(kind.parameters(space), settings)
    searcher = kind(space, settings, generator_for(*identity, "algorithm"))
    evaluator = Evaluator(problem, generator_for(*identity, "model"))
    recorder = Recorder(problem, space, True)
    Search(searcher, evaluator, recorder, [evaluations]).run()
    return recorder.record(evaluator.failures)

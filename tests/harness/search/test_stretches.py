"""Fast Python models are evaluated and journalled in stretches, which must change no result."""

import contextlib
import signal
import threading

import numpy as np
import pandas as pd
import pytest

import moeadiag
from moeadiag.algorithms.moead import Moead
from moeadiag.algorithms.steady_state import SteadyState
from moeadiag.commands._solve import running
from moeadiag.search import attended, evaluator, scribe
from moeadiag.search.evaluator import Evaluator

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed:RuntimeWarning")
calls = threading.local()
"""A model's fingerprint does not look into it."""


class Killed(BaseException):
    pass


def rough(x, rng):
    """Noisy and constrained. It fails in two ways, and overwrites its argument."""
    calls.made += 1
    a, b, noise = x[0], x[1], rng.random() / 100
    if calls.made == calls.killed_at:
        raise Killed
    x[:] = -1
    if noise < 0.0003:
        raise ValueError("no convergence")
    return [a + noise, np.nan if b > 0.95 else a - b], [0.1 - a]


def solved(algorithm, killed_at=0, evaluations=900, **options):
    calls.made, calls.killed_at = 0, killed_at
    problem = moeadiag.Problem.from_function(
        rough, [(0, 1)] * 3, {"f": "min", "g": "max"}, constraints=["c"], epsilons=[0.01, 0.01]
    )
    return moeadiag.solve(problem, algorithm, evaluations, quiet=True, **options)


@pytest.mark.parametrize("algorithm", ["moead", "adaptive"])
def test_taking_turns_equals_ask_and_tell(algorithm, monkeypatch):
    stretches, take_turns = [], Evaluator.take_turns
    monkeypatch.setattr(
        Evaluator, "take_turns", lambda *given: stretches.append(1) or take_turns(*given)
    )
    monkeypatch.setattr(attended, "SLOW_SECONDS", np.inf)
    fast = solved(algorithm)
    assert stretches
    assert calls.made == 900
    monkeypatch.setattr(SteadyState, "takes_turns", False)
    assert fast.to_frame().equals(solved(algorithm).to_frame())


@pytest.mark.parametrize("algorithm", ["nsga2", "moead", "adaptive"])
def test_a_journal_of_groups_resumes_to_the_identical_result(algorithm, tmp_path, monkeypatch):
    monkeypatch.setattr(running._Solving, "_page", lambda *_: "")
    monkeypatch.setattr(attended, "_GROUPED_AFTER", 150)
    monkeypatch.setattr(evaluator, "SECONDS_OF_A_STRETCH", 5e-5)
    monkeypatch.setattr(scribe, "_SECONDS_OF_A_GROUP", 5e-5)
    monkeypatch.setattr(attended, "_QUICK_SECONDS", np.inf)
    whole = solved(algorithm).to_frame()
    with pytest.raises(Killed):
        solved(algorithm, killed_at=777, folder=tmp_path)
    assert solved(algorithm, folder=tmp_path).to_frame().equals(whole)
    assert 900 - 776 <= calls.made < 300
    assert solved(algorithm, folder=tmp_path).to_frame().equals(whole)
    assert calls.made == 0


@pytest.mark.parametrize("algorithm", ["nsga2", "adaptive"])
def test_the_first_evaluations_of_a_fast_model_are_journalled_one_by_one(
    algorithm, tmp_path, monkeypatch
):
    monkeypatch.setattr(running._Solving, "_page", lambda *_: "")
    monkeypatch.setattr(attended, "_QUICK_SECONDS", np.inf)
    whole = solved(algorithm).to_frame()
    with pytest.raises(Killed):
        solved(algorithm, killed_at=777, folder=tmp_path)
    assert solved(algorithm, folder=tmp_path).to_frame().equals(whole)
    assert calls.made == 900 - 776


@pytest.mark.parametrize("algorithm", ["nsga2", "moead"])
def test_a_group_of_several_batches_is_written_at_the_end_and_goes_on(
    algorithm, tmp_path, monkeypatch
):
    monkeypatch.setattr(running._Solving, "_page", lambda *_: "")
    monkeypatch.setattr(attended, "_GROUPED_AFTER", 150)
    monkeypatch.setattr(attended, "_QUICK_SECONDS", np.inf)
    monkeypatch.setattr(scribe, "_SECONDS_OF_A_GROUP", np.inf)
    whole = solved(algorithm).to_frame()
    solved(algorithm, evaluations=600, folder=tmp_path)
    assert solved(algorithm, folder=tmp_path).to_frame().equals(whole)
    assert calls.made == 300


class Wanderer(moeadiag.Algorithm):
    """Draws from the global stream, as several libraries do."""

    def ask(self):
        return np.random.random((10, 3))

    def tell(self, points):
        self.told = getattr(self, "told", self.space.blank_points()).join(points)

    def result(self):
        return self.told


def test_a_stream_that_model_and_algorithm_share_resumes_from_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(running._Solving, "_page", lambda *_: "")
    monkeypatch.setattr(attended, "_GROUPED_AFTER", 50)
    monkeypatch.setattr(attended, "_QUICK_SECONDS", np.inf)

    def model(x):
        calls.made += 1
        if calls.made == calls.killed_at:
            raise Killed
        return x[0] + np.random.random() / 100, 1 - x[0] + x[1]

    def solve(killed_at=0, **options):
        calls.made, calls.killed_at = 0, killed_at
        problem = moeadiag.Problem.from_function(model, [(0, 1)] * 3, ["f", "g"])
        return moeadiag.solve(problem, Wanderer, 300, quiet=True, **options).to_frame()

    with pytest.raises(Killed):
        solve(killed_at=255, folder=tmp_path)
    assert solve(folder=tmp_path).equals(solve())


def test_a_subclass_with_its_own_step_is_told_of_every_evaluation(tmp_path, monkeypatch):
    """On a compiled model, and again as its journal is replayed."""
    monkeypatch.setattr(running._Solving, "_page", lambda *_: "")

    class Counting(Moead):
        def tell(self, points):
            calls.told += points.size
            super().tell(points)

    for _ in range(2):
        calls.told = 0
        moeadiag.solve("sfpuc", Counting, 300, folder=tmp_path, quiet=True)
        assert calls.told == 300


def refilling(x):
    """Vectorised, and returns one array again and again. It can send itself Ctrl-C."""
    calls.made += len(x)
    if calls.made == calls.killed_at:
        signal.raise_signal(signal.SIGINT)
    calls.table[: len(x)] = np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]])
    return calls.table[: len(x)]


@pytest.mark.parametrize("signalled_at", [0, 700])
def test_the_table_of_a_fast_vectorised_model_is_whole_and_true(
    signalled_at, tmp_path, monkeypatch
):
    monkeypatch.setattr(running._Solving, "_page", lambda *_: "")
    monkeypatch.setattr(attended, "_GROUPED_AFTER", 150)
    monkeypatch.setattr(attended, "_QUICK_SECONDS", np.inf)
    monkeypatch.setattr(attended, "SECONDS_OF_A_STRETCH", np.inf)
    monkeypatch.setattr(scribe, "_SECONDS_OF_A_GROUP", np.inf)
    calls.made, calls.killed_at, calls.table = 0, signalled_at, np.empty((100, 2))
    problem = moeadiag.Problem.from_function(refilling, [(0, 1)] * 2, ["f", "g"], vectorized=True)
    with contextlib.suppress(KeyboardInterrupt):
        moeadiag.solve(problem, "nsga2", 900, folder=tmp_path, quiet=True)
    table = pd.read_csv(tmp_path / "evaluations.csv")
    assert len(table) == (signalled_at or 900)
    assert table.f.tolist() == table.x0.tolist()

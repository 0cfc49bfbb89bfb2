"""Fast Python models are evaluated and journalled in stretches, which must change no result."""

import threading

import numpy as np
import pytest

import moeadiag
from moeadiag.algorithms.steady_state import SteadyState
from moeadiag.commands._solve import running
from moeadiag.search import attended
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


def solved(algorithm, killed_at=0, **options):
    calls.made, calls.killed_at = 0, killed_at
    problem = moeadiag.Problem.from_function(
        rough, [(0, 1)] * 3, {"f": "min", "g": "max"}, constraints=["c"], epsilons=[0.01, 0.01]
    )
    return moeadiag.solve(problem, algorithm, 900, quiet=True, **options)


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
    monkeypatch.setattr(attended, "_GROUPED_SECONDS", np.inf)
    whole = solved(algorithm).to_frame()
    with pytest.raises(Killed):
        solved(algorithm, killed_at=777, folder=tmp_path)
    assert solved(algorithm, folder=tmp_path).to_frame().equals(whole)
    assert 900 - 776 <= calls.made < 300
    assert solved(algorithm, folder=tmp_path).to_frame().equals(whole)
    assert calls.made == 0

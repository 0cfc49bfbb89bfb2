"""Discrete search on published water networks."""

import runpy

import numpy as np
import pandas as pd
import pytest
from shared_data import GOLDENS, ROOT, shared_file

import moeadiag


def golden(name):
    """Option numbers, and the original program's cost, resilience and violation."""
    rows = pd.read_csv(GOLDENS / "pipe-networks" / f"{name}.csv").to_numpy()
    return rows[:, :-3].astype(int), rows[:, -3:]


@pytest.fixture
def network(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    kind = runpy.run_path(ROOT / "benchmarks" / "pipes.py")["Network"]
    return lambda name: kind(shared_file("data/pipe-networks"), name)


def test_the_two_loop_example_agrees_with_the_original_program():
    problem = moeadiag.get_problem(f"{ROOT}/examples/two_loop.py:problem")
    options, expected = golden("two-loop")
    objectives, shortfall = problem.evaluate(problem.variables[0].levels[options])
    np.testing.assert_allclose(objectives, expected[:, :2], rtol=1e-5, atol=1e-5)
    np.testing.assert_array_equal(shortfall[:, 0] > 0, expected[:, 2] > 0)


@pytest.mark.extended
@pytest.mark.parametrize("name", ["hanoi", "new-york", "fossolo"])
def test_a_network_agrees_with_the_original_program(network, name):
    options, expected = golden(name)
    found = np.hstack(network(name).evaluate(options))
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-5)


@pytest.mark.extended
@pytest.mark.parametrize("algorithm", ["nsga2", "adaptive"])
def test_hanoi_is_solved_at_defaults(network, algorithm):
    hanoi = network("hanoi")
    for seed in (1, 2, 3):
        share, repeats = hanoi.search(algorithm, seed)
        assert share >= 0.93
        assert repeats < 0.03

"""Every point of the parameter ranges runs: in bounds, to the budget, and repeatably."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeadiag
from moeadiag.algorithms.registry import find_algorithm
from moeadiag.search.space import search_space

ALGORITHMS = ["nsga2", "nsga3", "moead", "rvea", "adaptive"]
BOUNDS = [(-5, 3), (2.5, 2.5), (0, 1e6), (0, 1e-6), (0, 1)]
FRACTIONS = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)


def logged_problem(calls, n_variables, n_objectives, shape):
    def model(x):
        calls.append(x.copy())
        objectives = np.sin(x.sum(axis=1, keepdims=True) + np.arange(n_objectives))
        if shape == "flat":
            objectives[:] = 7
        if shape == "failing":
            objectives[x[:, 0] > 0] = np.nan
        return objectives, (x[:, :1] > -4) * (shape == "constrained")

    return moeadiag.Problem.from_function(
        model,
        BOUNDS[:n_variables],
        [f"f{j}" for j in range(n_objectives)],
        constraints=["limit"],
        epsilons=[0.05] * n_objectives,
        vectorized=True,
    )


@pytest.mark.filterwarnings("error", "ignore:.*evaluations failed")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@given(
    data=st.data(),
    n_variables=st.integers(1, 5),
    n_objectives=st.sampled_from([2, 3, 4, 7]),
    shape=st.sampled_from(["wavy", "flat", "constrained", "failing"]),
    budget=st.integers(260, 600),
    seed=st.integers(0, 2**64),
)
def test_any_settings_run(algorithm, data, n_variables, n_objectives, shape, budget, seed):
    first, second = [], []
    problems = [
        logged_problem(calls, n_variables, n_objectives, shape) for calls in (first, second)
    ]
    declared = find_algorithm(algorithm, Path()).parameters(search_space(problems[0], budget))
    settings = {p.name: p.at(data.draw(FRACTIONS, p.name)) for p in declared if p.swept}
    fronts = [moeadiag.solve(p, algorithm, budget, seed=seed, **settings) for p in problems]

    asked, bounds = np.concatenate(first), problems[0].bounds
    assert len(asked) == budget
    assert ((bounds[:, 0] <= asked) & (asked <= bounds[:, 1])).all()
    np.testing.assert_array_equal(asked, np.concatenate(second))
    np.testing.assert_array_equal(fronts[0].decisions, fronts[1].decisions)
    assert (np.abs(fronts[0].objectives) <= 7).all()
    assert (fronts[0].constraints <= 0).all()


@pytest.mark.parametrize("corner", [0.0, 1.0])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_all_parameters_at_one_end(algorithm, corner):
    calls = []
    problem = logged_problem(calls, 5, 4, "wavy")
    declared = find_algorithm(algorithm, Path()).parameters(search_space(problem, 2000))
    moeadiag.solve(problem, algorithm, 2000, **{p.name: p.at(corner) for p in declared})
    assert sum(map(len, calls)) == 2000


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_seeds_differ(algorithm):
    first, second = (moeadiag.solve("zdt3", algorithm, 300, seed=seed) for seed in (1, 2))
    assert not np.array_equal(first.decisions, second.decisions)

"""Searches on real variables, against moeadiag 0.1.0."""

import pytest

import moeadiag

# The size of the front and the sum of its decisions. Any other draw changes both altogether; the
# tolerance is only for the last bit of another processor's powers.
RELEASED = {
    "nsga2": (100, 57.23334854092202),
    "nsga3": (100, 61.340320804641244),
    "rvea": (60, 37.60804098087472),
    "moead": (95, 57.96489532016769),
    "adaptive": (80, 47.43513585554905),
    "random": (29, 15.377582028234237),
}


def model(x):
    return (x[0], 1 + x[1] * x[1] + x[2] * x[2] - x[0] * x[0]), [0.2 - x[0] - x[1]]


@pytest.mark.parametrize("name", RELEASED)
def test_a_search_on_real_variables_is_as_released(name):
    problem = moeadiag.Problem.from_function(
        model, [(0, 1), (-1, 1), (-2, 3)], ["a", "b"], constraints=["g"], epsilons=[0.01, 0.01]
    )
    found = moeadiag.solve(problem, name, 3000).decisions
    assert (len(found), found.sum()) == pytest.approx(RELEASED[name], rel=1e-12)

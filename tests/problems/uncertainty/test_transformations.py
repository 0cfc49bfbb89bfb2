"""`flexible` and `robust` on a user's own model, whose moments are known."""

import math

import numpy as np
import pytest
from scipy import stats

from moeadiag.core.errors import InputError
from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.uncertainty import Expansion, flexible, robust

PRICE = {"price": Expansion.normal(10, 2)}


def farm(vectorized=False):
    def model(x, price, rain):
        area, water = x.T
        return np.stack([price * area, water + rain.sum()], -1), (price * area - 6)[..., None]

    return Problem.from_function(
        model,
        bounds={"area": (0, 1), "water": (0, 4)},
        objectives={"income": "max", "use": "min"},
        constraints=["cap"],
        uncertain={"price": 10, "rain": [0, 0]},
        vectorized=vectorized,
    )


@pytest.mark.parametrize("vectorized", [False, True])
def test_intervals_have_uniform_moments(vectorized):
    problem = flexible(farm(vectorized), alpha=0.05)
    assert [(o.name, o.sense) for o in problem.objectives] == [
        ("expected_income", "max"),
        ("expected_use", "min"),
        ("flexibility", "max"),
    ]
    objectives, constraints = problem.evaluate([0.9, 1, 0.5, 4])
    np.testing.assert_allclose(objectives, [[7, 2.5, math.hypot(0.4, 3) / math.sqrt(12)]])
    np.testing.assert_allclose(constraints, [[0.75 - 0.05, 1]], atol=0.003)


def test_a_point_interval_is_the_original_problem():
    objectives = flexible(farm()).evaluate([0.3, 2, 0.3, 2]).objectives
    assert objectives.tolist() == [[3, 2, 0]]


def test_paths_fail_where_they_leave_the_bounds():
    problem = flexible(farm(True), Expansion.normal([0.2, 2], [0.001, 1]), alpha=0)
    objectives, constraints = problem.evaluate([3, 0, 0.5, 0])
    np.testing.assert_allclose(objectives, [[2, 5, 0.5]])
    np.testing.assert_allclose(constraints, [[stats.norm.cdf(2), 1 / 4]], atol=0.003)


def test_the_blend_turns_a_maximised_mean_round():
    problem = robust(farm(), PRICE, omega=0.25, alpha=0.1, scales=[(2, 4), (1, 1)])
    objectives, constraints = problem.evaluate([0.5, 3])
    np.testing.assert_allclose(objectives, [[0.75 * -5 / 2 + 0.25 * 1 / 4, 0.75 * 3]])
    np.testing.assert_allclose(constraints, [[stats.norm.sf(1) - 0.1, 0]], atol=0.003)


def test_inputs_that_stay_fixed_can_be_overridden():
    problem = robust(farm(), PRICE, omega=0, samples=5)
    assert list(problem.uncertain) == ["rain"]
    assert problem.evaluate([0.5, 3], inputs={"rain": [1, 1]}).objectives[0, 1] == 5


def test_several_inputs_are_independent():
    problem = robust(
        farm(), {**PRICE, "rain": Expansion.normal([1, 1], [3, 4])}, chance=[], nodes=2
    )
    np.testing.assert_allclose(problem.moments([0.5, 3]), [[[5, 5]], [[1, 5]]])
    assert problem.constraints == ("nominal_violation",)


def test_both_together_pool_their_variance():
    problem = robust(flexible(farm(), alpha=0.3, samples=200), PRICE, omega=1)
    objectives, constraints = problem.evaluate([0, 1, 0.1, 1])
    variance = (10**2 + 2**2) * 0.1**2 / 3 - 0.5**2
    np.testing.assert_allclose(objectives, [[math.sqrt(variance), 0, 0.1 / math.sqrt(12)]])
    assert constraints.tolist() == [[-0.3, 0]]


def test_a_noisy_model_draws_from_the_given_generator_row_by_row():
    noisy = Problem.from_function(lambda x, rng: x + rng.normal(), [(0, 1)], ["cost"])
    problem, x = flexible(noisy), [[0, 1], [0.2, 0.4]]
    rng = np.random.default_rng(1)
    singly = [problem.evaluate(row, rng).objectives[0] for row in x]
    assert problem.stochastic
    np.testing.assert_array_equal(problem.evaluate(x, np.random.default_rng(1)).objectives, singly)


def wide():
    return Problem.from_function(lambda x: x[:2], [(0, 1)] * 30, ["a", "b"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: flexible(farm(), alpha=1.5), "alpha must be from 0 to 1"),
        (lambda: flexible(farm(), nodes=1), "nodes must be from 2"),
        (lambda: flexible(wide()), "limit is 833,333.*give a basis"),
        (lambda: flexible(wide(), PRICE["price"]), "1 values, not 30"),
        (lambda: flexible(farm(), np.ones((5, 2))), "Expansion.fit"),
        (lambda: flexible(robust(farm(), PRICE)), r"robust\(flexible"),
        (lambda: flexible("zdt1"), "get_problem"),
        (lambda: robust(wide(), PRICE), "no uncertain inputs"),
        (lambda: robust(farm(), {"prize": PRICE["price"]}), "Did you mean 'price'"),
        (lambda: robust(farm(), PRICE, omega=-1), "omega must be from 0 to 1"),
        (lambda: robust(farm(), PRICE, chance=["cab"]), "Did you mean 'cap'"),
        (lambda: robust(farm(), PRICE, scales=[1, 1]), "pair"),
        (lambda: robust(robust(farm(), PRICE), PRICE), "already robust"),
    ],
)
def test_impossible_options_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()

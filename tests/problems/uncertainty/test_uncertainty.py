"""The toolkit, against closed forms and Monte Carlo."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from shared_data import GOLDENS

from moeadiag.core.errors import InputError
from moeadiag.problems.uncertainty import (
    Chaos,
    Expansion,
    LogTransform,
    TanTransform,
    certainty_equivalent,
    exponential_utility,
    failure_probability,
    gauss_hermite,
    gauss_legendre,
    inverse_reliability,
    robust_blend,
    smolyak,
)
from moeadiag.problems.uncertainty.reliability import halton

ENSEMBLE = np.random.default_rng(1).lognormal(size=(30, 6)).cumsum(axis=1)


def test_a_full_expansion_has_the_ensembles_mean_and_covariance():
    expansion, grid = Expansion.fit(ENSEMBLE, 6), gauss_hermite(6, 2)
    paths = expansion.paths(grid.nodes)
    np.testing.assert_allclose(grid.mean(paths), ENSEMBLE.mean(axis=0))
    covariance = np.cov(paths, rowvar=False, aweights=grid.weights, ddof=0)
    np.testing.assert_allclose(covariance, np.cov(ENSEMBLE, rowvar=False))


def test_a_truncated_expansion_keeps_the_largest_singular_values():
    squares = np.linalg.svd(ENSEMBLE - ENSEMBLE.mean(axis=0), compute_uv=False) ** 2 / 29
    expansion = Expansion.fit(ENSEMBLE, 2)
    np.testing.assert_allclose(expansion.eigenvalues, squares[:2])
    assert expansion.variance_share == pytest.approx(squares[:2].sum() / squares.sum())


def test_transforms_keep_extreme_paths_in_range():
    xi = 20 * np.random.default_rng(2).standard_normal((200, 3))
    assert Expansion.fit(ENSEMBLE, 3).paths(xi).min() < 0
    logarithmic = Expansion.fit(ENSEMBLE, 3, LogTransform())
    assert logarithmic.paths(xi).min() > 0
    np.testing.assert_allclose(logarithmic.paths(np.zeros(3)), stats.gmean(ENSEMBLE))
    tan = TanTransform(0, 40)
    assert np.abs(Expansion.fit(ENSEMBLE, 3, tan).paths(xi) - 20).max() < 20
    np.testing.assert_allclose(tan.inverse(tan.forward(ENSEMBLE)), ENSEMBLE, atol=1e-9)


def test_independent_normals_keep_their_own_deviations():
    grid = gauss_hermite(3, 2)
    paths = Expansion.normal([1, 2, 3], [0.1, 5, 0]).paths(grid.nodes)
    np.testing.assert_allclose(
        [grid.mean(paths), grid.sd(paths)], [[1, 2, 3], [0.1, 5, 0]], atol=1e-12
    )


def test_gauss_rules_give_known_moments():
    normal, uniform = gauss_hermite(2, 4), gauss_legendre(2, 3, 1, 3)
    assert normal.mean(normal.nodes[:, 0] ** 6 * normal.nodes[:, 1] ** 4) == pytest.approx(15 * 3)
    assert uniform.mean(uniform.nodes[:, 1] ** 5) == pytest.approx((3**6 - 1) / 12)
    assert uniform.sd(uniform.nodes.sum(axis=1)) == pytest.approx(math.sqrt(2 * 4 / 12))


@pytest.mark.parametrize(
    ("dimensions", "level", "nodes"), [(1, 4, 9), (2, 4, 29), (2, 5, 65), (3, 3, 25), (4, 1, 1)]
)
def test_a_sparse_grid_is_exact_to_its_degree(dimensions, level, nodes):
    grid = smolyak(dimensions, level)
    assert len(grid.weights) == nodes
    for powers in itertools.product(range(2 * level), repeat=dimensions):
        if sum(powers) < 2 * level:
            exact = 1 / math.prod(power + 1 for power in powers)
            assert grid.mean((grid.nodes**powers).prod(axis=1)) == pytest.approx(exact, abs=1e-12)


def test_the_sparse_grid_matches_its_golden():
    def in_order(rows):
        return rows[np.lexsort(rows.round(6).T[::-1])]

    grid = smolyak(3, 3, -math.sqrt(3), math.sqrt(3))
    golden = np.loadtxt(GOLDENS / "bilevel" / "smolyak.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(
        in_order(np.c_[grid.nodes, grid.weights]), in_order(golden), atol=1e-9
    )


def test_a_surrogate_recovers_a_polynomial_and_its_moments():
    def model(xi):
        return 3 + 2 * xi[:, 0] + xi[:, 0] * xi[:, 1] + xi[:, 1] ** 2

    grid, points = gauss_hermite(2, 3), np.random.default_rng(3).normal(size=(20, 2))
    surrogate = Chaos.fit(grid, model(grid.nodes))
    np.testing.assert_allclose(surrogate(points), model(points))
    assert (surrogate.mean, surrogate.sd**2) == pytest.approx((4, 4 + 1 + 2))


def test_a_surrogate_converges_to_the_lognormal_deviation():
    grid = gauss_hermite(1, 14)
    surrogate = Chaos.fit(grid, np.exp(0.5 * grid.nodes[:, 0]), degree=9)
    assert surrogate.sd == pytest.approx(stats.lognorm(0.5).std(), rel=1e-9)


def test_halton_points_start_at_index_one():
    np.testing.assert_allclose(halton(2, 3), [[1 / 2, 1 / 3, 1 / 5], [1 / 4, 2 / 3, 2 / 5]])


@pytest.mark.parametrize("seed", [None, 4])
def test_failure_probability_of_two_independent_limits(seed):
    rng, samples = seed and np.random.default_rng(seed), 40_500
    failures = failure_probability(lambda xi: xi - [1, 2], 2, samples, rng=rng)
    chances = stats.norm.sf([1, 2])
    error = 4 * math.sqrt(0.18 * 0.82 / samples)
    np.testing.assert_allclose(failures.individual, chances, atol=error)
    assert failures.joint == pytest.approx(1 - (1 - chances).prod(), abs=error)


def test_a_limit_that_is_not_a_number_has_failed():
    failures = failure_probability(lambda xi: np.where(xi > 0, np.nan, -1), 1)
    assert failures.joint == pytest.approx(0.5, abs=0.005)


def test_a_linear_limit_needs_no_refinement():
    worst = inverse_reliability(lambda xi: xi @ [3, 4] - 10, gauss_hermite(2, 3), 0.05)
    assert worst.refinements == 0
    assert worst.value == pytest.approx(5 * stats.norm.isf(0.05) - 10, abs=1e-12)


def test_a_limit_with_no_slope_at_the_centre():
    worst = inverse_reliability(lambda xi: xi**2 @ [1, 3], gauss_hermite(2, 3), 0.01)
    assert worst.value == pytest.approx(3 * stats.norm.isf(0.01) ** 2, abs=1e-9)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_nonlinear_limit_reaches_its_known_worst_point(unit):
    # Any rising function of a·ξ is worst at β·a/‖a‖, and fails there with exactly alpha.
    direction, beta = np.array([0.6, -0.48, 0.64]), stats.norm.isf(1e-3)
    worst = inverse_reliability(
        lambda xi: unit * (np.exp(xi @ direction) - 20), gauss_hermite(3, 3), 1e-3
    )
    assert worst.refinements > 0
    np.testing.assert_allclose(worst.point, beta * direction, atol=1e-5)
    assert worst.value / unit == pytest.approx(math.exp(beta) - 20, abs=1e-8)


def test_refinement_improves_on_the_first_surrogate():
    def limit(xi):
        return np.exp(0.8 * xi[:, 0]) + 2 * xi[:, 1] + 0.3 * xi[:, 0] * xi[:, 1]

    grid, angles = gauss_hermite(2, 3), np.linspace(0, 2 * np.pi, 100_000)
    circle = stats.norm.isf(1e-3) * np.c_[np.cos(angles), np.sin(angles)]
    truth = limit(circle).max()
    unrefined = limit(circle)[Chaos.fit(grid, limit(grid.nodes))(circle).argmax()]
    refined = inverse_reliability(limit, grid, 1e-3, polish=False).value
    assert abs(truth - refined) < (truth - unrefined) / 2
    assert inverse_reliability(limit, grid, 1e-3).value == pytest.approx(truth, abs=1e-7)


@pytest.mark.parametrize("risk", [-0.3, -1e-12, 0, 0.2])
def test_a_normal_outcomes_certainty_equivalent(risk):
    grid = gauss_hermite(1, 20)
    outcomes = 1e6 + 2 * grid.nodes[:, 0]
    sure = certainty_equivalent(outcomes, risk, grid.weights)
    assert sure == pytest.approx(1e6 + risk * 4 / 2, abs=1e-8)


def test_the_certainty_equivalent_has_the_expected_utility():
    outcomes = [0, 10, 50]
    sure = certainty_equivalent(outcomes, -0.05)
    assert exponential_utility(sure, -0.05) == pytest.approx(
        exponential_utility(outcomes, -0.05).mean()
    )
    assert sure == pytest.approx(-20 * math.log((1 + math.exp(-0.5) + math.exp(-2.5)) / 3))


def test_the_blend_weighs_scaled_moments():
    assert robust_blend(10, 3, 0.25, 5, 6) == pytest.approx(0.75 * 2 + 0.25 * 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Expansion.fit(ENSEMBLE[:3], 3), "need at least 4"),
        (lambda: Expansion.fit(ENSEMBLE, 7), "from 1 to 6"),
        (lambda: Expansion.fit([[1, 2], [3, np.nan]], 1), r"index \[1, 1\]"),
        (lambda: Expansion.fit([[1, 2], [3]], 1), "equal length"),
        (lambda: Expansion.fit(-ENSEMBLE, 1, LogTransform()), "above 0"),
        (lambda: Expansion.fit(ENSEMBLE, 1, TanTransform(0, 1)), "between 0 and 1"),
        (lambda: Expansion.from_covariance([0, 0], [[1, 2], [2, 1]], 1), "negative eigenvalue"),
        (lambda: gauss_hermite(14, 5), "6,103,515,625 nodes; the limit is 1,000,000"),
        (lambda: gauss_legendre(10_000, 100), r"about 10\^20000"),
        (lambda: smolyak(200, 6), "the limit is"),
        (lambda: Chaos.fit(gauss_hermite(2, 2), np.ones(4)), "at least 3 nodes"),
        (lambda: Chaos.fit(gauss_hermite(2, 3), np.ones(4)), "each of 9 nodes"),
        (lambda: inverse_reliability(np.sum, gauss_hermite(1, 3), 0), "above 0 and at most 0.5"),
        (lambda: inverse_reliability(np.sum, gauss_hermite(1, 3), 0.1), "one value for each"),
        (lambda: failure_probability(np.sum, 2), "each of 1000 points"),
        (lambda: robust_blend(1, 1, 1.5), "from 0 to 1"),
        (lambda: certainty_equivalent([], -1), "list of outcomes"),
    ],
)
def test_impossible_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()

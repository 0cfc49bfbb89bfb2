"""The operators' distributions, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from moeadiag.algorithms import multiparent, operators
from moeadiag.algorithms.operators import Box, Crossover, Differential, Mutation
from moeadiag.algorithms.stream import below, new_stream, normal, uniform

DRAWS = 4000


@pytest.fixture
def stream():
    return new_stream(np.random.default_rng(1))


def box(size, low=-1e9, high=1e9):
    return Box(np.full(size, float(low)), np.full(size, float(high)))


def fits(sample, cdf):
    return stats.kstest(sample, cdf).pvalue > 0.001


def children(operator, stream, parents, *settings):
    parents = np.array(parents, dtype=float)
    made, size = np.empty((DRAWS, parents.shape[1])), parents.shape[1]
    work = np.empty((len(parents) + multiparent.SPARE_ROWS, size))
    for child in made:
        operator(stream, parents, child, work, box(size), *settings)
    return made


def test_stream_is_xoshiro256_plus_plus():
    state = np.array([1, 2, 3, 4], np.uint64)
    words = [41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205]
    assert [uniform(state) for _ in words] == [(word >> 11) / 2**53 for word in words]


def test_stream_distributions(stream):
    assert fits([uniform(stream) for _ in range(DRAWS)], "uniform")
    assert fits([normal(stream) for _ in range(DRAWS)], "norm")
    assert stats.chisquare(np.bincount([below(stream, 7) for _ in range(DRAWS)])).pvalue > 0.001


@pytest.mark.parametrize("swap", [True, False])
def test_sbx_spread_factor(stream, swap):
    first, second = np.full(DRAWS, 3.0), np.full(DRAWS, 1.0)
    operators.sbx(stream, first, second, box(DRAWS), Crossover(1.0, 2.0, swap))
    crossed = first != 3
    assert crossed.mean() == pytest.approx(0.5, abs=0.03)
    np.testing.assert_allclose(first + second, 4)
    spread = np.abs(first - second)[crossed] / 2
    assert fits(spread, lambda b: np.where(b <= 1, b**3 / 2, 1 - b**-3 / 2))
    assert (first < second)[crossed].mean() == pytest.approx(0.5 if swap else 1, abs=0.04)


def test_polynomial_mutation_rate_and_shape(stream):
    x = np.zeros(4 * DRAWS)
    operators.polynomial_mutation(stream, x, box(len(x), -0.5, 0.5), Mutation(0.25, 20.0))
    assert (x != 0).mean() == pytest.approx(0.25, abs=0.015)
    assert fits(np.abs(x[x != 0]), lambda shift: 1 - (1 - shift) ** 21)


def test_differential_evolution_always_changes_one_variable(stream):
    a, b, base = np.full(9, 5.0), np.full(9, 1.0), np.full(9, 10.0)
    for rate, changed in ((0.0, 1), (1.0, 9)):
        child = np.zeros(9)
        operators.differential_evolution(stream, child, a, b, base, box(9), Differential(rate, 0.5))
        assert sorted(child) == [0] * (9 - changed) + [12] * changed


def test_spx_is_uniform_in_the_expanded_simplex(stream):
    made = children(multiparent.spx, stream, np.eye(3), 2.0)
    np.testing.assert_allclose(made.sum(axis=1), 1)
    assert fits((made[:, 0] - 1 / 3) / 2 + 1 / 3, stats.beta(1, 2).cdf)


def test_pcx_spreads_around_a_parent(stream):
    made = children(multiparent.pcx, stream, [[10, 0, 0], [-5, 3, 0], [-5, -3, 0]], 0.1, 0.05)
    near_first = made[made[:, 0] > 5]
    assert len(near_first) / DRAWS == pytest.approx(1 / 3, abs=0.03)
    assert fits(near_first[:, 0], stats.norm(10, 0.05 * 10).cdf)
    assert fits(near_first[:, 1], stats.norm(0, 0.1 * 3).cdf)
    assert (made[:, 2] == 0).all()


def test_undx_spreads_around_the_centre(stream):
    made = children(multiparent.undx, stream, [[2, 0, 0], [-2, 0, 0], [1, 6, 0]], 0.35, 0.5)
    assert fits(made[:, 0], stats.norm(0, 0.5 * 2 * np.sqrt(2)).cdf)
    for across in made.T[1:]:
        assert fits(across, stats.norm(0, 6 * 0.35 / np.sqrt(3)).cdf)


@pytest.mark.parametrize("operator", [multiparent.pcx, multiparent.undx])
def test_coinciding_parents_give_that_point(stream, operator):
    assert (children(operator, stream, [[0.1, 0.7]] * 10, 1.0, 1.0) == [0.1, 0.7]).all()

"""Sorting, crowding, directions and the archive, against libraries and plain versions."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from moeadiag.algorithms.archive import epsilon_merge
from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.directions import direction_parameters, directions
from moeadiag.algorithms.dominance import POINT_WINS, find_relation, front_ranks, pareto_indices
from moeadiag.algorithms.nsga2 import crowding_distances
from moeadiag.algorithms.nsga3 import hyperplane_intercepts
from moeadiag.algorithms.weights import neighbourhoods, spread_weights

# Few distinct values, so that ties and repeats are common.
SETS = st.tuples(st.integers(1, 40), st.integers(2, 5)).flatmap(
    lambda shape: arrays(
        float, shape, elements=st.integers(-8, 8).map(lambda n: n / 4), fill=st.nothing()
    )
)


def space(n_objectives):
    return SearchSpace(np.zeros(1), np.ones(1), n_objectives, 0, np.ones(n_objectives), 1000)


def plain_epsilon_merge(points, epsilons):
    def beats(a, b):
        box_a, box_b = np.floor(a / epsilons), np.floor(b / epsilons)
        if (box_a == box_b).all():
            return ((a - box_a * epsilons) ** 2).sum() <= ((b - box_b * epsilons) ** 2).sum()
        return (box_a <= box_b).all()

    kept = []
    for row, point in enumerate(points):
        if not any(beats(points[member], point) for member in kept):
            kept = [member for member in kept if not beats(point, points[member])] + [row]
    return kept


@given(SETS)
def test_ranks_and_filter_equal_moocore(points):
    ranks = moocore.pareto_rank(points)
    np.testing.assert_array_equal(front_ranks(points, np.zeros(len(points))), ranks - ranks.min())
    np.testing.assert_array_equal(
        np.unique(points[pareto_indices(points)], axis=0),
        np.unique(points[ranks == ranks.min()], axis=0),
    )


@given(SETS, st.sampled_from([0.1, 0.6, 1.0]))
def test_archive_equals_the_plain_version(points, epsilon):
    epsilons = epsilon * np.arange(1, points.shape[1] + 1)
    assert epsilon_merge(points, epsilons).tolist() == plain_epsilon_merge(points, epsilons)


def test_violation_ranks_before_objectives():
    objectives = np.array([[0.0, 0], [5, 5], [9, 9], [1, 1], [2, 2]])
    assert front_ranks(objectives, np.array([2.0, 0, 0, 1, 1])).tolist() == [4, 0, 1, 2, 3]


def test_crowding_by_hand():
    front = [[0, 10, 7], [1, 6, 7], [1, 6, 7], [3, 5, 7], [4, 0, 7]]
    objectives = np.array([*front, [9, 9, 9]], dtype=float)
    found = crowding_distances(objectives, np.array([0, 0, 0, 0, 0, 1]))
    np.testing.assert_allclose(found, [np.inf, 3 / 4 + 5 / 10, 0, 3 / 4 + 6 / 10, np.inf, np.inf])


def test_intercepts_of_a_plane_and_of_a_line():
    on_plane = np.array([[2.0, 0, 0], [0, 3, 0], [0, 0, 5], [1, 1.5, 0]])
    np.testing.assert_allclose(hyperplane_intercepts(on_plane), [2, 3, 5])
    assert hyperplane_intercepts(np.array([[0.0, 0, 1], [1, 1, 0]])) is None


@pytest.mark.parametrize(
    ("n_objectives", "count"), [(2, 100), (3, 91), (4, 165), (6, 132), (8, 156)]
)
def test_default_directions_equal_pymoos(n_objectives, count):
    from pymoo.util.ref_dirs import get_reference_directions

    settings = {p.name: p.default for p in direction_parameters(space(n_objectives))}
    layers = zip(settings.values(), (1.0, 0.5), strict=True)
    theirs = np.concatenate(
        [
            get_reference_directions("das-dennis", n_objectives, n_partitions=p, scaling=s)
            for p, s in layers
            if p
        ]
    )
    ours = directions(space(n_objectives), settings)
    assert len(ours) == count
    np.testing.assert_allclose(*(np.unique(each.round(9), axis=0) for each in (ours, theirs)))


@pytest.mark.parametrize("n_objectives", [2, 3, 5])
def test_weights_start_at_the_corners_and_are_spread(n_objectives):
    weights = spread_weights(np.random.default_rng(0), 40, n_objectives)
    np.testing.assert_array_equal(weights[:n_objectives], np.eye(n_objectives))
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    nearest = neighbourhoods(weights, 2)
    assert nearest[:, 0].tolist() == list(range(40))
    gaps = np.linalg.norm(weights - weights[nearest[:, 1]], axis=1)
    assert gaps.min() > 0.5 * np.median(gaps)


@pytest.mark.parametrize("count", [1, 255, 256, 257, 512, 1500])
@pytest.mark.parametrize("share", [0.002, 0.3, 1])
def test_find_relation_equals_a_plain_search(count, share):
    relations = POINT_WINS * (np.random.default_rng(1).random(2000) < share).astype(np.uint8)
    relations[count - 1] = POINT_WINS
    members = np.flatnonzero(relations[:count]).tolist()
    found = [find_relation(relations, count, POINT_WINS, skip) for skip in range(len(members))]
    assert found == members

import json

import moocore
import numpy as np
import pandas as pd
import pytest
from shared_data import GOLDENS, shared_file

from moeadiag.algorithms.archive import PROGRESS, Archive, epsilon_merge, offer
from moeadiag.algorithms.dominance import pareto_indices
from moeadiag.algorithms.points import Points
from moeadiag.analysis import reference as references
from moeadiag.analysis.evidence import Solutions
from moeadiag.analysis.indicators import WORST, Yardstick
from moeadiag.core.errors import InputError

CASES = json.loads((GOLDENS / "moeaframework" / "indicators.json").read_text())
THEIR_NAMES = {"gd_rss": "gd", "epsilon": "additive_epsilon"}
COMPARED = ["hypervolume", "gd_rss", "igd", "spacing", "epsilon", "max_front_error"]


def sphere(rows, n_objectives, seed):
    points = np.abs(np.random.default_rng(seed).standard_normal((rows, n_objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def solutions(objectives):
    none = np.empty((len(objectives), 0))
    return Solutions(objectives, none, none, pd.DataFrame(index=range(len(objectives))))


@pytest.mark.parametrize("version", ["2.12", "5.1"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_merges_and_indicators_match_the_moea_framework(case, version):
    expected, epsilons = case["expected"][version], np.array(case["epsilons"], float)
    reference = np.array(case["reference"])
    points = np.array(case["points"], float).reshape(-1, len(epsilons))
    violation = np.abs(np.array(case["violations"], float))
    least_violating = np.flatnonzero(violation == violation.min(initial=np.inf))
    filtered = least_violating[pareto_indices(points[least_violating])]
    assert filtered.tolist() == expected["pareto_indices"]

    offered = Points(points[:, :0].copy(), points, points[:, :0].copy(), violation)
    archive = Archive.empty(offered, epsilons, len(points))
    outcomes = [offer(archive, offered, row, row) for row in range(len(points))]
    merged = np.sort(archive.tags[: archive.size])
    assert merged.tolist() == expected["epsilon_merge_indices"]
    assert outcomes.count(PROGRESS) == expected["epsilon_progress_count"]

    if expected["reference_hypervolume"] == "error":
        with pytest.raises(InputError, match="constant in objective"):
            Yardstick(reference)
        return
    stick = Yardstick(reference, reference_point=1, clip=version == "2.12")
    assert stick.reference_hypervolume == pytest.approx(
        expected["reference_hypervolume"], abs=1e-12
    )
    for rows, key in ((merged, "indicators_after_epsilon_merge"), (filtered, "indicators")):
        scores = stick.score(points[rows][violation[rows] == 0])._asdict()
        for name in COMPARED:
            theirs = float(expected[key][THEIR_NAMES.get(name, name)])
            assert scores[name] == pytest.approx(theirs, abs=1e-12), name
    assert scores["gd"] == pytest.approx(float(expected["gd_mean"]), abs=1e-12)

    boxes = reference[epsilon_merge(reference, epsilons)]
    share = references.contributions(boxes, {"a": points[filtered]}, epsilons)["share"][0]
    assert share == pytest.approx(expected["contribution_epsilon"], abs=1e-12)


@pytest.mark.parametrize("n_objectives", [2, 4])
def test_distances_of_large_sets_equal_moocores(n_objectives):
    stick = Yardstick(reference := sphere(700, n_objectives, 1))
    points = sphere(333, n_objectives, 2) * 1.02
    ours, theirs = stick.normalise(points), stick.normalise(reference)
    scores = stick.score(points)
    assert scores.igd == pytest.approx(moocore.igd(ours, theirs), abs=1e-12)
    assert scores.gd == pytest.approx(moocore.igd(theirs, ours), abs=1e-12)
    assert scores.igd_plus == pytest.approx(moocore.igd_plus(ours, theirs), abs=1e-12)
    assert scores.epsilon == pytest.approx(moocore.epsilon_additive(ours, theirs), abs=1e-12)


def test_non_finite_rows_never_score():
    stick = Yardstick(np.eye(3))
    assert stick.score(np.array([[np.nan, 0, 0], [-np.inf, 0, 0]])) == WORST
    assert stick.score(np.array([[-np.inf, 0, 0], [0.1, 0.1, 0.1]])).hypervolume == pytest.approx(1)


def test_a_flat_objective_is_scaled_by_its_epsilon():
    stick = Yardstick(np.array([[0.0, 5], [2, 5]]), least_ranges=np.array([0.1, 0.5]))
    assert stick.widened.tolist() == [False, True]
    assert stick.score(np.array([[1, 5.25]])).hypervolume == pytest.approx(0.6 * 0.6)


@pytest.mark.parametrize(("count", "width"), [(30, 8), (16, 12), (15, 15)])
def test_few_points_in_many_objectives_are_exact(count, width):
    stick = Yardstick(reference := sphere(count, width, 3))
    theirs = moocore.hypervolume(stick.normalise(reference), np.full(width, 1.1))
    assert stick.reference_hypervolume == pytest.approx(theirs, rel=1e-12)
    assert (stick.approximate, stick.error(reference[:5])) == (False, 0)


@pytest.mark.parametrize(("count", "width"), [(70, 8), (24, 12), (23, 30)])
def test_an_estimate_is_repeatable_and_within_its_error(count, width):
    reference = sphere(count, width, 3)
    stick, exact = Yardstick(reference), Yardstick(reference, approximate=False)
    assert stick.approximate
    assert 0 < abs(stick.ratio(exact.reference_hypervolume) - 1) < stick.error() < 0.03
    assert stick.ratio(stick.hypervolume(reference[::-1])) == 1


def test_the_estimate_of_thirty_objectives_meets_a_closed_form():
    # Each point is 0 in one objective and 1 in the rest: a shared cube, and a slab for each.
    stick = Yardstick(1 - np.eye(30))
    assert stick.reference_hypervolume / (0.1**30 + 30 * 0.1**29) == pytest.approx(1, abs=0.005)


def test_a_large_set_is_estimated_beside_a_small_reference():
    stick = Yardstick(sphere(20, 12, 1))
    assert stick.error() == 0 < stick.error(sphere(300, 12, 2))


def test_merging_in_stages_equals_merging_at_once(monkeypatch):
    monkeypatch.setattr(references, "_ROWS_BEFORE_MERGING", 50)
    points, epsilons, signs = sphere(900, 3, 4), np.full(3, 0.05), np.array([1, -1, 1])
    merged = references.merge(map(solutions, np.split(points * signs, 30)), signs, epsilons)
    at_once = points[epsilon_merge(points, epsilons)]
    np.testing.assert_array_equal(merged.objectives * signs, np.unique(at_once, axis=0))


def test_the_thesis_sets_merge_to_its_reference_set():
    folder, epsilons = shared_file("data/sfpuc/reference_sets"), np.array([0.05, 0.1, 0.05, 0.1])
    names = ["Borg", "NSGAII", "MOEAD", "NSGAIII", "RVEA"]
    sets = {name: np.loadtxt(folder / f"{name}_portfolio.set") for name in names}
    merged = references.merge(map(solutions, sets.values()), np.ones(4), epsilons).objectives
    assert len(merged) == 2729
    np.testing.assert_array_equal(merged, np.unique(np.loadtxt(folder / "portfolio.ref"), axis=0))
    boxes = references.contributions(merged, sets, epsilons)["boxes"]
    assert boxes.tolist() == [2218, 240, 173, 154, 24]
    own = Yardstick(merged, reference_point=1).reference_hypervolume
    assert own == pytest.approx(0.573893050530927, abs=1e-12)

"""The built-in algorithms on the Columbia River problems, and the study files that name them."""

import tomllib

import moocore
import numpy as np
import pytest
from shared_data import GOLDENS, ROOT

import moeadiag
from moeadiag.problems.interface.records import signs

# Evaluations, reference point (minimised) and the hypervolume of pymoo's NSGA-II.
PEER_RESULTS = {
    "quadratic-flexible": (10_000, (0.7, 0), 0.1934),
    "zdt1-flexible": (10_000, (1, 5.5, 0), 1.35),
    "grand-coulee-2day": (10_000, (0.08, -1.2), 0.0769),
    "grand-coulee": (50_000, (0.16, -0.4), 0.0421),
    "grand-coulee-robust-flexible": (10_000, (1.1, 0.1, 0), 11.8),
    "bilevel": (50_000, (0, 900), 1145),
}

# Hardly any random point of these is feasible, so they need a longer search.
HARD_TO_SATISFY = ("grand-coulee", "grand-coulee-robust", "bilevel")
MULTI_OBJECTIVE = [
    *tomllib.loads((ROOT / "studies" / "columbia.toml").read_text())["problems"],
    *("quadratic-flexible", "zdt1", "zdt1-flexible"),
]


@pytest.mark.parametrize("algorithm", ["nsga2", "nsga3", "moead", "rvea", "adaptive"])
def test_every_algorithm_finds_feasible_points_on_every_problem(algorithm):
    for name in MULTI_OBJECTIVE:
        front = moeadiag.solve(name, algorithm, 6_000 if name in HARD_TO_SATISFY else 400)
        objectives, constraints = moeadiag.get_problem(name).evaluate(front.decisions)
        assert len(objectives), name
        assert (constraints <= 0).all(), name
        np.testing.assert_array_equal(objectives, front.objectives, err_msg=name)


def minimised_front(name, evaluations, seed=1):
    problem = moeadiag.get_problem(name)
    front = moeadiag.solve(problem, "nsga2", evaluations, seed=seed, population_size=100)
    assert (problem.evaluate(front.decisions).constraints <= 0).all()
    return front.objectives * signs(problem.objectives)


@pytest.mark.parametrize("name", PEER_RESULTS)
def test_nsga2_comes_within_five_percent_of_its_peer(name):
    evaluations, reference, peer = PEER_RESULTS[name]
    assert moocore.hypervolume(minimised_front(name, evaluations), ref=reference) >= 0.952 * peer


def test_nsga2_on_the_lower_columbia_stays_below_the_true_front_and_near_it():
    golden = np.loadtxt(GOLDENS / "lower-columbia" / "front.csv", delimiter=",", skiprows=1)
    points = minimised_front("lower-columbia", 50_000)
    shortfall = np.interp(-points[:, 1], golden[:, 1], golden[:, 0]) + points[:, 0]
    assert shortfall.min() > -50
    assert shortfall.mean() < 350_000
    assert moocore.hypervolume(points, ref=(-10_027_013.52, 0)) > 0.70 * 5_638_790


@pytest.mark.parametrize("study", ["columbia", "all"])
def test_a_study_file_names_problems_that_can_be_swept(study):
    for name in tomllib.loads((ROOT / "studies" / f"{study}.toml").read_text())["problems"]:
        assert len(moeadiag.get_problem(name).epsilons) > 1

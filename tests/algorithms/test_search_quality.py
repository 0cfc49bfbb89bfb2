"""Whole runs against the MOEA Framework's, and the invariances that a search should have."""

import moocore
import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu
from shared_data import GOLDENS

import moeadiag
from moeadiag.algorithms import nsga3

FIVE = ["nsga2", "nsga3", "moead", "rvea", "adaptive"]
OUR_NAMES = {"NSGAII": "nsga2", "NSGAIII": "nsga3", "MOEAD": "moead", "RVEA": "rvea"}

RUNS = pd.read_csv(GOLDENS / "moeaframework" / "algorithm_hv.csv")
# Of version 5.1 only RVEA is new: it has the published schedule, as ours does by default.
RUNS = RUNS[(RUNS.variant != "current") | (RUNS.algorithm == "RVEA")]
CASES = RUNS.groupby(["variant", "algorithm", "problem", "n_obj", "n_var"])
# A 1% chance of one false alarm among all the cases.
SIGNIFICANCE = 0.01 / CASES.ngroups


def hypervolumes(problem, algorithm, corner, seeds, evaluations=10_000, **settings):
    fronts = (moeadiag.solve(problem, algorithm, evaluations, seed=s, **settings) for s in seeds)
    return [moocore.hypervolume(front.objectives, corner) for front in fronts]


@pytest.mark.parametrize("case", CASES.groups, ids=lambda case: "-".join(map(str, case)))
def test_no_worse_than_the_moea_framework(case):
    variant, algorithm, name, n_obj, n_var = case
    theirs = CASES.get_group(case)
    listed = dict(pair.split("=") for pair in theirs.parameters.iloc[0].split(";"))
    settings = {"sbx_swap": listed["sbx.swap"] == "true"} if "sbx.swap" in listed else {}
    if algorithm == "RVEA" and variant != "current":
        settings |= {"max_generations": 1000, "adapt_period": 100}
    problem = moeadiag.get_problem(name.lower(), n_var=n_var, n_obj=n_obj)
    corner = [float(value) for value in theirs.reference_point.iloc[0].split()]
    ours = hypervolumes(problem, OUR_NAMES[algorithm], corner, range(1, 21), **settings)
    assert mannwhitneyu(ours, theirs.hypervolume, alternative="less").pvalue > SIGNIFICANCE


@pytest.mark.parametrize(
    ("name", "n_var", "n_obj", "epsilon", "least"),
    [("zdt1", 30, 2, 0.01, 0.862), ("dtlz2", 12, 3, 0.05, 0.749)],
)
def test_adaptive_reaches_the_specified_figures(name, n_var, n_obj, epsilon, least):
    problem = moeadiag.get_problem(name, n_var=n_var, n_obj=n_obj).with_epsilons([epsilon] * n_obj)
    assert np.median(hypervolumes(problem, "adaptive", [1.1] * n_obj, range(1, 21))) >= least


def moved(problem, shift, maximised):
    """The problem with `shift` added, and with the first objective negated and maximised."""
    signs = np.ones(len(shift))
    signs[0] = -1 if maximised else 1
    names = {f"g{j}": "max" if sign < 0 else "min" for j, sign in enumerate(signs)}
    changed = moeadiag.Problem.from_function(
        lambda x: (problem.evaluate(x).objectives + shift) * signs,
        problem.bounds,
        names,
        epsilons=problem.epsilons,
        vectorized=True,
    )
    return changed, lambda objectives: objectives * signs - shift


@pytest.mark.parametrize("algorithm", FIVE)
def test_maximising_the_negative_is_the_same_search(algorithm):
    problem = moeadiag.get_problem("dtlz2")
    flipped, undo = moved(problem, np.zeros(3), maximised=True)
    plain, other = (moeadiag.solve(each, algorithm, 1500) for each in (problem, flipped))
    np.testing.assert_array_equal(plain.decisions, other.decisions)
    np.testing.assert_array_equal(plain.objectives, undo(other.objectives))


# DTLZ5's front is a curve, whose extreme points span no plane.
@pytest.mark.parametrize("name", ["dtlz2", "dtlz5"])
@pytest.mark.parametrize("algorithm", FIVE)
def test_a_constant_does_not_change_the_quality(algorithm, name):
    problem, seeds = moeadiag.get_problem(name, n_var=6), range(1, 7)
    shifted, undo = moved(problem, np.array([-127.3, 1000.7, -5.1]), maximised=False)
    plain = hypervolumes(problem, algorithm, [1.1] * 3, seeds, 2000)
    fronts = (moeadiag.solve(shifted, algorithm, 2000, seed=seed).objectives for seed in seeds)
    other = [moocore.hypervolume(undo(front), [1.1] * 3) for front in fronts]
    assert np.median(other) == pytest.approx(np.median(plain), rel=0.02)


def test_nsga3_on_sfpuc_needs_the_fallback_and_ignores_a_constant(monkeypatch):
    planes, find_plane = [], nsga3.hyperplane_intercepts
    monkeypatch.setattr(
        nsga3, "hyperplane_intercepts", lambda f: planes.append(find_plane(f)) or planes[-1]
    )
    sfpuc = moeadiag.get_problem("sfpuc", traces=40)

    def quality(shift, **settings):
        problem = moeadiag.Problem.from_function(
            lambda x: sfpuc.evaluate(x).objectives * [-1, -1, 1, 1] + shift,
            sfpuc.bounds,
            ["a", "b", "c", "d"],
            vectorized=True,
        )
        fronts = (moeadiag.solve(problem, "nsga3", 6000, seed=s, **settings) for s in range(1, 7))
        corner = [-124, -100, 1.1, 100]
        return np.median([moocore.hypervolume(f.objectives - shift, corner) for f in fronts])

    plain = quality(0)
    assert np.mean([plane is None for plane in planes]) > 0.5
    assert quality(200) == pytest.approx(plain, rel=0.02)
    assert quality(0, fallback_intercepts="untranslated") != plain


@pytest.mark.parametrize("algorithm", FIVE)
def test_a_constraint_is_met_and_its_edge_is_found(algorithm):
    """Only 1 in 7,000 random points is feasible, and the true front is f1 + f2 = 1."""

    def model(x):
        distance = ((x[:, 2:] - 0.8) ** 2).sum(axis=1)
        return x[:, :2], np.column_stack([1 - x[:, 0] - x[:, 1], distance - 0.0075])

    problem = moeadiag.Problem.from_function(
        model,
        [(0, 1)] * 6,
        ["f1", "f2"],
        constraints=["sum", "ball"],
        epsilons=[0.01] * 2,
        vectorized=True,
    )
    front = moeadiag.solve(problem, algorithm, 10_000)
    np.testing.assert_array_equal(front.constraints, model(front.decisions)[1])
    assert (front.constraints <= 0).all()
    assert moocore.hypervolume(front.objectives, [1, 1]) > 0.9 * 0.5


@pytest.mark.parametrize("setting", [{"utility_period": 50}, {"normalize": True}])
def test_moead_variants_converge(setting):
    problem = moeadiag.get_problem("dtlz2", n_var=12)
    assert np.median(hypervolumes(problem, "moead", [1.1] * 3, range(1, 6), **setting)) > 0.68


def test_normalising_frees_moead_from_the_objectives_scales():
    plain, scales = moeadiag.get_problem("dtlz2"), np.array([1, 30, 1000])
    problem = moeadiag.Problem.from_function(
        lambda x: plain.evaluate(x).objectives * scales,
        plain.bounds,
        ["a", "b", "c"],
        vectorized=True,
    )
    raw, normalised = (
        moocore.hypervolume(
            moeadiag.solve(problem, "moead", 5000, normalize=flag).objectives / scales, [1.1] * 3
        )
        for flag in (False, True)
    )
    assert normalised > raw + 0.1

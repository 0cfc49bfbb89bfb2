"""The lake problem, against its original programs, its equations and its published fronts."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from shared_data import GOLDENS, ROOT, shared_file

import moeadiag
from moeadiag.problems.systems.lake.problem import draw_inflows

LAKE = GOLDENS / "lake"
NAMES = ["benefit", "phosphorus", "inertia", "reliability"]


def by_the_equations(x, inflows):
    threshold = brentq(lambda level: level**2 / (1 + level**2) - 0.42 * level, 0.01, 1)
    level, levels, releases = np.zeros(len(inflows)), [], []
    for year in range(100):
        if len(x) == 6:
            terms = [
                w / (x[2] + x[5]) * (abs(level - c) / r) ** 3
                for c, r, w in (x[:3], x[3:])
                if r and w
            ]
            release = np.clip(sum(terms, 0 * level), 0.01, 0.1)
        else:
            release = np.full(len(level), x[year])
        level = 0.58 * level + level**2 / (1 + level**2) + release + inflows[:, year]
        levels.append(level)
        releases.append(release)
    return [
        0.4 * 0.98 ** np.arange(100) @ np.mean(releases, axis=1),
        np.mean(levels, axis=1).max(),
        (np.diff(releases, axis=0) > -0.02).mean(),
        (np.array(levels) < threshold).mean(),
    ]


@pytest.mark.parametrize("policy", ["dps", "intertemporal", "ward"])
def test_it_equals_the_original_program(policy):
    inflows = LAKE / ("inflows-ward.csv" if policy == "ward" else "inflows.csv")
    problem = moeadiag.get_problem("lake", policy=policy, inflows=str(inflows))
    golden = pd.read_csv(LAKE / f"{policy}.csv", dtype=str).map(float)  # to the last bit
    objectives, constraints = problem.evaluate(golden[[v.name for v in problem.variables]])
    np.testing.assert_allclose(objectives, golden[NAMES], rtol=0, atol=1e-10)
    np.testing.assert_allclose(constraints[:, 0].clip(0), golden["violation"], rtol=0, atol=1e-10)


@pytest.mark.parametrize(("policy", "traces"), [("dps", 37), ("dps", 1), ("intertemporal", 9)])
def test_other_vectors_follow_the_equations(policy, traces):
    rng, inflows = np.random.default_rng(3), draw_inflows(policy, traces, 5)
    problem = moeadiag.get_problem("lake", policy=policy, inflows=inflows)
    x = rng.uniform(*problem.bounds.T, (60, len(problem.variables)))
    if policy == "dps":
        x[:20, ::3] /= 4  # centres near the lake's levels, where the release is not at a limit
        odd = rng.choice([0, 5e-324, 1e-300, 1e-110, 1], x[30:].shape)
        x[30:] = np.where(rng.random(odd.shape) < 0.4, odd, x[30:])
    with np.errstate(over="ignore"):
        expected = [by_the_equations(row, inflows) for row in x]
    np.testing.assert_allclose(problem.evaluate(x).objectives, expected, rtol=0, atol=1e-10)


def test_the_published_policies_score_as_published_on_fresh_inflows():
    front = pd.read_csv(shared_file("data/lake/dps-front.csv"))
    problem = moeadiag.get_problem("lake", traces=2000)
    scored = problem.evaluate(front[[v.name for v in problem.variables]]).objectives
    gaps = np.median(abs(scored - front[NAMES]), axis=0)
    # An inflow mean that is 3% off makes these gaps, 0.013, 0.043 and 0.013, 2.7 times as large.
    assert (gaps[[0, 1, 3]] < 2 * np.array([0.013, 0.043, 0.013])).all()


def test_the_inflows_have_the_stated_moments():
    inflows = draw_inflows("dps", 2000, 1)
    assert (inflows.mean(), inflows.var()) == pytest.approx((0.03, 1e-5), rel=0.01)


def test_resampling_follows_the_generator_and_reevaluation_is_independent():
    x = [[0.33, 1.33, 0.71, 0.62, 1.04, 0.67]] * 2
    noisy, fixed = moeadiag.get_problem("lake", resample=True), moeadiag.get_problem("lake")
    first, again = (noisy.evaluate(x, np.random.default_rng(1)).objectives for _ in range(2))
    assert (first == again).all()
    assert first[0, 0] != first[1, 0]
    small, large = (each.evaluate(x).objectives[0, 0] for each in (fixed, fixed.reevaluation()))
    assert 0 < abs(small - large) < 0.02


def test_inflows_saved_by_pandas_keep_their_traces(tmp_path):
    inflows, x = draw_inflows("dps", 3, 1), [0.3, 1.3, 0.7, 0.6, 1, 0.7]
    pd.DataFrame(inflows).to_csv(tmp_path / "in.csv", index=False)
    problem = moeadiag.get_problem("lake", inflows=tmp_path / "in.csv")
    np.testing.assert_allclose(problem.evaluate(x).objectives[0], by_the_equations(x, inflows))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": "dsp"}, "Did you mean 'dps'"),
        ({"inflows": np.ones((100, 3))}, r"shape \(traces, 100\)"),
        ({"inflows": -np.ones(100)}, "at least 0"),
        ({"inflows": str(LAKE / "dps.csv")}, "a column for each of 100 years"),
        ({"inflows": np.ones((5, 100)), "traces": 6}, "from 1 to 5"),
        ({"inflows": np.ones((5, 100)), "resample": True}, "Lower traces"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(moeadiag.InputError, match=message):
        moeadiag.get_problem("lake", **options)


def test_the_study_names_both_forms():
    entries = moeadiag.Study.from_file(ROOT / "studies" / "lake.toml").problems.values()
    built = [moeadiag.get_problem(entry.use, **entry.options) for entry in entries]
    assert [len(problem.variables) for problem in built] == [6, 100]

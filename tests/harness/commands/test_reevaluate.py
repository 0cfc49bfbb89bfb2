"""Noise that a model does not declare, and statistics other than the mean."""

import numpy as np
import pytest
from scipy.stats import norm
from shared_data import GOLDENS
from studies import sweep, write_model, write_study

import moeadiag
from moeadiag.workers.resampling import Resampling, Statistic, resample
from moeadiag.workers.source import load_problem

ONE_RUN = {"samples": 0, "evaluations": 60, "snapshot_every": 60}
LIMITED = """
import moeadiag
def model(x, rng):
    noise = rng.normal(0, 1, (len(x), 3))
    return noise[:, :2], noise[:, 2:] - x
problem = moeadiag.Problem.from_function(
    model, [(0, 9)], dict(cost="min", gain="max"), constraints=["limit"], vectorized=True
)
"""


def resampled(folder, statistic, points, repeats):
    source = load_problem("model.py:problem", {}, [], folder)[1]
    job = Resampling(source, (1,), repeats, Statistic.parse(statistic), larger=False)
    return resample(job, np.array(points, dtype=float)).objectives


@pytest.mark.parametrize("verify", [pytest.param(True, marks=pytest.mark.extended), False])
def test_global_noise_is_noticed_and_averaged(tmp_path, verify):
    study = write_model(tmp_path, "x[0] += np.random.uniform(0, 0.2)", **ONE_RUN, verify=verify)
    evidence = sweep(study, tmp_path / "out").evidence
    assert evidence.problems["mine"].stochastic == verify
    evidence = moeadiag.reevaluate(tmp_path / "out", jobs=1, quiet=True).evidence
    found = evidence.problems["mine"].reevaluation
    five_errors = 5 * 0.2 / (12 * 100) ** 0.5
    expected = found.original.decisions[:, 0] + 0.1
    np.testing.assert_allclose(found.objectives[:, 0], expected, atol=five_errors)
    assert "mine is noisy" in evidence.notes[0]


def test_a_percentile_is_on_each_objectives_bad_side_and_binds_constraints(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(LIMITED)
    margins = [[0.5], [2], [9]]
    mean, p90, worst = (resampled(tmp_path, s, margins, 20_000) for s in ("mean", "p90", "worst"))
    np.testing.assert_allclose(mean, 0, atol=0.04)
    np.testing.assert_allclose(p90[1:], [[norm.ppf(0.9), norm.ppf(0.1)]] * 2, atol=0.06)
    assert np.isnan(p90[0]).all()
    assert np.isnan(worst[:2]).all()
    assert (worst[2] * [1, -1] > 3).all()


def test_noise_that_is_drawn_at_load_is_averaged_over_loads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(tmp_path, "x[0] = DRAWN", "DRAWN = np.random.default_rng().random()")
    worst, median = (resampled(tmp_path, s, [[0, 0, 0]], 60)[0, 0] for s in ("worst", "median"))
    assert worst > 0.8  # fails once in 650,000
    assert 0.2 < median < worst


def test_a_point_that_fails_does_not_hide_noise_that_is_drawn_at_load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    body = "assert x[1] < 1\nx[0] = DRAWN"
    write_model(tmp_path, body, "DRAWN = np.random.default_rng().random()")
    found = [resampled(tmp_path, s, [[0, 0, 0], [0, 1, 0]], 60) for s in ("worst", "p1")]
    assert found[0][0, 0] - found[1][0, 0] > 0.6  # fails once in 200 billion
    assert np.isnan(found[0][1]).all()


def test_a_mean_leaves_out_a_few_failures_and_the_worst_case_does_not():
    values = np.r_[np.arange(19.0), np.nan][:, None]
    found = [Statistic.parse(name).of(values)[0] for name in ("mean", "p50", "p95", "worst")]
    assert found == [9, 9, 18, np.inf]
    assert Statistic().of(values[-5:])[0] == np.inf


@pytest.mark.parametrize("statistic", ["p0", "p101", "90", "max", "", 90])
def test_an_unknown_statistic_is_refused(tmp_path, statistic):
    with pytest.raises(moeadiag.InputError, match="such as p90"):
        moeadiag.reevaluate(tmp_path, statistic=statistic)


@pytest.mark.extended
def test_runs_scored_by_another_statistic_are_not_mixed_in(tmp_path):
    (tmp_path / "model.py").write_text(LIMITED)
    entry = {"use": "model.py:problem", "epsilons": [0.1, 0.1]}
    out = sweep(write_study(tmp_path, problems={"p": entry}, **ONE_RUN), tmp_path / "out").folder
    first = moeadiag.reevaluate(out, all_runs=True, jobs=1, quiet=True)
    assert len(first.evidence.problems["p"].reevaluation.runs) == 1
    second = moeadiag.reevaluate(out, statistic="worst", jobs=1, quiet=True)
    found = second.evidence.problems["p"].reevaluation
    assert (found.sample, found.runs) == ("the worst of 100 fresh evaluations", None)


def test_the_folder_of_a_solve_is_refused_as_what_it_is():
    (journal,) = (GOLDENS / "store-format-2").rglob("evaluations.journal")
    with pytest.raises(moeadiag.InputError, match="holds one `solve`"):
        moeadiag.reevaluate(journal.parent)

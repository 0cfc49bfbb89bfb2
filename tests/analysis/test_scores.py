"""Scores and curves, against cases worked by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic_evidence as synthetic
from scipy import stats

from moeadiag.analysis.diagnostics import checks, curves, intervals, scores
from moeadiag.analysis.diagnostics.intervals import difference
from moeadiag.analysis.diagnostics.outcomes import Outcomes

KEYS = [(1, 1), (1, 2), (2, 1), (2, 2)]
CURVES = [[0.9, 0.7, 1.0, 1.0], [0.1, 0.95, 0.9, 0.8], [0.2, 0.3, 0.5, 0.6], [0, 0, 0, 0]]


@pytest.fixture
def worked():
    """Two samples of two seeds. The best run scores 1, so the target is 0.9."""
    metrics = synthetic.metrics_table("a", KEYS, [100, 200, 300, 400], CURVES)
    shuffled = metrics.sample(frac=1, random_state=0)
    return Outcomes(synthetic.with_metrics(synthetic.problem({"a": 0.9}, samples=2), shuffled))


def test_scores_by_hand(worked):
    found = scores.scores(worked).set_index("score")
    assert found["value"].to_dict() == pytest.approx(
        {
            "typical": 0.6,  # the sample means are 0.9 and 0.3
            "effectiveness": 0.84,
            "reliability": 0.25,
            "efficiency": (0.75 + 0.5) / 4,
            "controllability": 0.36 / 0.84,
        }
    )
    assert found["low"].isna().all()


def test_attainment_counts_the_run_with_nothing_feasible(worked):
    table = scores.attainment(worked).set_index(["indicator", "level"])["share"]
    shares = table["hypervolume_ratio"][[0.0, 0.01, 0.6, 0.61, 0.81, 1.0]]
    assert shares.tolist() == [1, 0.75, 0.75, 0.5, 0.25, 0.25]
    assert table["epsilon"][0.01] == 0.75


def test_pooled_attainment_takes_seed_means_of_every_snapshot(worked):
    table = scores.attainment(worked, pooled=True).query("indicator == 'hypervolume_ratio'")
    # The means are 0.5, 0.825, 0.95, 0.9 and 0.1, 0.15, 0.25, 0.3.
    assert table.set_index("level")["share"][[0.2, 0.4, 0.92]].tolist() == [6 / 8, 4 / 8, 1 / 8]
    assert table["best"].iloc[0] == pytest.approx(0.95)


def test_an_empty_front_is_worst_in_every_indicator(worked):
    spread = scores.indicator_spread(worked)
    assert np.isinf(spread["p95"]).all()
    assert spread.set_index("indicator").loc["epsilon", "median"] == pytest.approx(0.2)


def test_deterioration_by_hand(worked):
    table = curves.deterioration(worked)
    assert table["largest_fall"].tolist() == pytest.approx([0.2, 0.15, 0, 0])
    assert table["final_loss"].tolist() == pytest.approx([0, 0.15, 0, 0])
    summary = curves.deterioration_summary(worked).iloc[0]
    assert (summary["ever_fall"], summary["end_below_peak"]) == (0.5, 0.25)


def test_time_to_target_keeps_runs_that_never_arrive(worked):
    steps = curves.time_to_target(worked).set_index("evaluations")["share"]
    assert steps.to_dict() == {0: 0, 100: 0.25, 200: 0.5, 400: 0.5}
    summary = curves.time_to_target_summary(worked).iloc[0]
    assert (summary["reached"], summary["evaluations"], summary["seconds"]) == (0.5, 200, 0.2)


def test_runtime_bands_are_percentiles(worked):
    last = curves.runtime_bands(worked).iloc[-1]
    assert last[["mean", "p05", "p95"]].tolist() == pytest.approx([0.6, 0.09, 0.97])


def test_a_curve_holds_its_last_snapshot_at_or_before_each_count():
    early = synthetic.metrics_table("a", [(0, 1)], [100, 300], [0.2, 0.6])
    late = synthetic.metrics_table("a", [(0, 2)], [250, 400], [0.5, 0.4])
    found = curves.run_curves(pd.concat([late, early]))
    assert found.evaluations.tolist() == [100, 250, 300, 400]
    assert found.values.tolist() == [[0.2, 0.2, 0.6, 0.6], [0, 0.5, 0.5, 0.4]]


def test_thinned_curves_still_never_look_ahead():
    counts = np.sort(np.random.default_rng(0).choice(10_000, 500, replace=False)) + 1
    runs = [counts[seed::5] for seed in range(5)]
    tables = [synthetic.metrics_table("a", [(0, i)], own, own) for i, own in enumerate(runs)]
    found = curves.run_curves(pd.concat(tables))
    assert len(found.evaluations) <= 100
    expected = [[own[own <= t].max(initial=0) for t in found.evaluations] for own in runs]
    assert found.values.tolist() == expected


def test_operator_shares_are_means_over_seeds():
    table = curves.operator_shares(Outcomes(synthetic.problem({"adaptive": 0.9}, default_seeds=3)))
    last = table[table["evaluations"] == synthetic.BUDGET].set_index("quantity")
    assert last["mean"].to_dict() == {"share_sbx": 0.5, "share_de": 0.5, "restarts": 2}


def test_bootstrap_of_a_mean_agrees_with_normal_theory():
    values = np.random.default_rng(0).normal(size=400)
    found = intervals.bootstrap(values)
    margin = 1.96 * stats.sem(values)
    assert (found.value - found.low, found.high - found.value) == pytest.approx((margin,) * 2, 0.1)


def test_unbroken_success_is_not_called_certain():
    assert intervals.share_interval(np.ones(10)) == pytest.approx((1, 0.025 ** (1 / 10), 1))


def test_a_pick_is_set_against_every_default_run():
    base = synthetic.problem(effect=0, noise=0)  # six default runs score 0.95
    problem = synthetic.confirmed(base, {"good": ([0.97, 0.99, 0.98], [0.91, 0.91])})
    found = checks.confirmed_gains(Outcomes(problem)).iloc[0]
    assert found[["seeds", "default", "picked", "gain"]].tolist() == pytest.approx(
        [3, 0.94, 0.98, 0.04]
    )
    assert 0 < found["low"] < 0.04 < found["high"]


def test_a_difference_has_welchs_interval():
    first, second = np.array([0.9, 0.95, 0.99, 0.93]), np.array([0.85, 0.9, 0.88])
    expected = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    assert difference(first, second)[1:] == pytest.approx(tuple(expected))


def test_optimism_is_positive_when_values_get_worse_in_either_sense():
    problem = synthetic.with_every_check(synthetic.problem())
    values = problem.reevaluation.objectives.copy()
    values[0] = np.nan
    problem = replace(problem, reevaluation=replace(problem.reevaluation, objectives=values))
    table = checks.optimism(Outcomes(problem))
    assert table["optimism"].tolist() == pytest.approx([0.1] * 4)
    assert table["in_epsilons"].tolist() == pytest.approx([2] * 4)
    assert table["lost_points"].tolist() == [1, 1, 0, 0]

"""Picking settings, and the answer in words."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic_evidence as synthetic

from moeadiag.analysis.diagnostics.advice import advise
from moeadiag.analysis.diagnostics.outcomes import Outcomes
from moeadiag.analysis.diagnostics.picks import pick_settings
from moeadiag.analysis.report.cautions import cautions
from moeadiag.analysis.report.findings import archive_finding, reevaluation_finding
from moeadiag.analysis.report.verdict import verdict
from moeadiag.core.errors import InputError

SCORE = "hypervolume_ratio"


def smallest_sample(problem):
    samples = problem.algorithms["good"].samples
    return samples.loc[samples["population_size"].idxmin()]


def rescored(problem, where, score):
    metrics = problem.metrics.copy()
    metrics.loc[metrics.eval(where), SCORE] = score
    return replace(problem, metrics=metrics)


def test_the_pick_is_a_full_set_of_plain_values_whatever_the_row_order():
    problem = synthetic.problem()
    picked = pick_settings(problem, "good")
    types = {"population_size": int, "sbx_rate": float, "sbx_swap": bool, "pm_index": float}
    assert {name: type(value) for name, value in picked.items()} == types
    assert picked["population_size"] > 150
    assert pick_settings(replace(problem, metrics=problem.metrics[::-1]), "good") == picked


@pytest.mark.parametrize("seeds", [1, 3])
def test_one_lucky_run_does_not_win(seeds):
    problem = synthetic.problem(seeds=seeds)
    lucky = f"sample == {smallest_sample(problem)['sample']} and seed == 1"
    assert pick_settings(rescored(problem, lucky, 2.0), "good")["population_size"] > 130


def test_a_sample_that_is_best_on_every_seed_wins_against_the_trend():
    problem = synthetic.problem(seeds=10, noise=0.001)
    odd = smallest_sample(problem)
    picked = pick_settings(rescored(problem, f"sample == {odd['sample']}", 1.0), "good")
    assert picked["population_size"] == odd["population_size"]


def test_picks_lose_less_than_taking_the_best_mean():
    """The true loss of a sample is known: it grows as its population falls below 250."""
    sizes = []
    for seed in range(25):
        problem = synthetic.problem(
            {"a": 0.8}, samples=30, seeds=2, snapshots=1, noise=0.1, seed=seed
        )
        naive = problem.metrics.query("sample > 0").groupby("sample")[SCORE].mean().idxmax()
        naive_size = problem.algorithms["a"].samples.loc[naive, "population_size"]
        sizes.append((pick_settings(problem, "a")["population_size"], naive_size))
    ours, naive = ((250 - np.array(sizes)) ** 2).mean(axis=0)
    assert ours < naive


def test_settings_that_crash_runs_are_avoided():
    problem = synthetic.problem(seeds=4)
    first = pick_settings(problem, "good")
    samples = problem.algorithms["good"].samples
    sample = samples.loc[samples["sbx_rate"] == first["sbx_rate"], "sample"].item()
    crashed = f"algorithm == 'good' and sample == {sample} and seed > 1"
    runs = problem.runs.assign(status=np.where(problem.runs.eval(crashed), "failed", "done"))
    problem = replace(problem, runs=runs, metrics=problem.metrics.query(f"not ({crashed})"))
    assert pick_settings(problem, "good") != first


def test_nothing_is_picked_without_evidence():
    assert pick_settings(synthetic.problem(samples=0), "good") is None
    with pytest.raises(InputError, match="Did you mean 'good'"):
        pick_settings(synthetic.problem(), "god")


USUAL = [0.89, 0.9, 0.91, 0.9]


@pytest.mark.parametrize(
    ("picked", "words"),
    [
        ([0.95, 0.96, 0.97, 0.96], "gain over the defaults is +6.0 points (96% interval +4.0 to"),
        ([0.89, 0.91, 0.93, 0.9], "Keep the defaults of a. The picked settings gave no confirmed"),
        ([0.79, 0.8, 0.81, 0.8], "did worse on 4 fresh seeds: -10.0 points"),
        ([0.99], "too few to judge"),
    ],
)
def test_the_confirmed_gain_is_given_even_when_there_is_none(picked, words):
    base = synthetic.problem({"a": 0.9}, default_seeds=0)
    problem = synthetic.confirmed(base, {"a": (picked, USUAL)})
    assert words in verdict(Outcomes(problem)).answers["Settings"]


@pytest.mark.parametrize(("default", "words"), [(0.5, "is unconfirmed"), (0.99, "did no better")])
def test_an_unconfirmed_pick_is_never_advised(default, words):
    outcomes = Outcomes(rescored(synthetic.problem({"a": 0.95}), "sample == 0", default))
    text = verdict(outcomes).answers["Settings"]
    assert text.startswith("Start with the defaults")
    assert words in text
    assert advise(outcomes).settings == {}


@pytest.mark.parametrize(
    ("label", "curve", "words"),
    [
        ("a", [0.5, 0.895, 0.9, 0.9], "About 200 evaluations"),
        ("a", [0.5, 0.6, 0.7, 0.8], "at least 400 evaluations"),
        ("a", [0.5, 0.9, 0.8, 0.7], "loses ground later"),
        ("rvea", [0.5, 0.895, 0.9, 0.9], "Use the full 400"),
    ],
)
def test_budget_advice(label, curve, words):
    metrics = synthetic.metrics_table(label, [(0, 1)], [100, 200, 300, 400], curve)
    problem = synthetic.with_metrics(synthetic.problem({label: 0.9}), metrics)
    assert words in verdict(Outcomes(problem)).answers["Budget"]


@pytest.mark.parametrize(
    ("boost", "words"),
    [(0, "it searches better"), (0.25, "does not show"), (0.5, "poor searches better")],
)
def test_search_is_told_apart_from_memory(boost, words):
    problem = synthetic.problem()
    metrics = problem.metrics
    archived = metrics.assign(**{SCORE: metrics[SCORE] + boost * (metrics["algorithm"] == "poor")})
    assert words in archive_finding(Outcomes(replace(problem, archive_metrics=archived)))


def test_a_ranking_that_changes_on_reevaluation_is_reported():
    problem = synthetic.with_every_check(synthetic.problem())
    assert reevaluation_finding(Outcomes(problem)).endswith("holds.")
    swapped = problem.reevaluation.summary.assign(hypervolume_ratio_after=[0.5, 0.6])
    problem = replace(problem, reevaluation=replace(problem.reevaluation, summary=swapped))
    assert "changes, to poor then good" in reevaluation_finding(Outcomes(problem))


def test_an_unlike_comparison_is_flagged():
    base = synthetic.problem(default_seeds=0)
    imported = synthetic.metrics_table("poor", [(0, 1), (0, 2)], [4000], [0.5, 0.6])
    problem = synthetic.with_metrics(
        base, pd.concat([base.metrics.query("algorithm == 'good'"), imported])
    )
    text = " ".join(cautions(Outcomes(problem)))
    assert "not like for like" in text
    assert "poor (as few as 4,000)" in text


def test_feasible_runs_that_score_nothing_are_flagged():
    base = synthetic.problem()
    assert "score 0" not in " ".join(cautions(Outcomes(base)))
    text = " ".join(cautions(Outcomes(rescored(base, "sample > 5", 0.0))))
    assert "75% of the compared runs are feasible but score 0" in text


def test_the_gap_to_a_known_front_is_stated():
    base = synthetic.with_every_check(synthetic.problem())
    (target,) = base.targets
    far = replace(target, scores=target.scores.assign(**{SCORE: 0.125}))
    text = " ".join(cautions(Outcomes(replace(base, targets=(far,)))))
    assert "The best run reaches 12.5% of the hypervolume of the known front." in text


def test_a_shift_wider_than_the_front_is_not_blamed_on_the_search():
    problem = synthetic.with_every_check(synthetic.problem())
    found = problem.reevaluation
    assert "suspect" not in reevaluation_finding(Outcomes(problem))
    drier = replace(found, objectives=found.original.objectives - [500, 0])
    text = reevaluation_finding(Outcomes(replace(problem, reevaluation=drier)))
    assert "500 $M/year on average, or 10,000 ε" in text
    assert "suspect a difference between the two samples" in text

"""Across problems: the tests, the targets, and what the page says of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic_evidence as synthetic
from scipy import stats

from moeadiag.analysis.diagnostics.friedman import friedman
from moeadiag.analysis.diagnostics.suite import Suite, mean_ranks, targets_reached
from moeadiag.analysis.evidence import AlgorithmDesign
from moeadiag.analysis.report.across import finding
from moeadiag.analysis.report.plots import PlotRequest, one_figure, write_plots
from moeadiag.analysis.report.printed import printed_verdict
from moeadiag.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")
THREE = {"good": 0.95, "fair": 0.8, "poor": 0.6}
SMALL = {"samples": 0, "default_seeds": 4, "snapshots": 2, "points": 4}


def study(*qualities):
    made = (synthetic.problem(q, label=f"p{n}", seed=n, **SMALL) for n, q in enumerate(qualities))
    return synthetic.study(*made)


def agreeing(problems, algorithms):
    return pd.DataFrame(np.tile(-np.arange(algorithms), (problems, 1)))


@pytest.mark.parametrize(("problems", "algorithms"), [(4, 3), (6, 5), (30, 8)])
def test_friedman_matches_scipy_with_ties(problems, algorithms):
    rng = np.random.default_rng(problems)
    scores = rng.integers(0, 4, (problems, algorithms)) + np.arange(algorithms) // 3
    found, expected = friedman(pd.DataFrame(scores)), stats.friedmanchisquare(*scores.T)
    assert (found.statistic, found.p_chi_square) == pytest.approx(tuple(expected))
    shuffled = stats.permutation_test(
        stats.rankdata(scores, axis=1).T,
        lambda *ranks, axis: sum(own.sum(axis) ** 2 for own in ranks),
        permutation_type="samples",
        alternative="greater",
        n_resamples=4000,
        rng=rng,
    )
    error = 4 * np.sqrt(shuffled.pvalue / 4000)
    assert found.exact == (problems == 4)
    assert found.p == pytest.approx(shuffled.pvalue, abs=1e-12 if found.exact else error)


def test_two_algorithms_get_the_sign_test():
    scores = pd.DataFrame({"a": [1] * 8 + [0] * 2 + [0.5], "b": 0.5})
    assert friedman(scores).p == pytest.approx(stats.binomtest(8, 10).pvalue)


@pytest.mark.parametrize(("algorithms", "q"), [(2, 2.772), (3, 3.314), (5, 3.858), (10, 4.474)])
def test_the_critical_difference_follows_the_tables_of_the_studentized_range(algorithms, q):
    found = friedman(agreeing(14, algorithms))
    width = q / np.sqrt(2) * np.sqrt(algorithms * (algorithms + 1) / (6 * 14))
    assert found.critical_difference == pytest.approx(width, abs=1e-3)
    assert found.pairs["significant"].equals(found.pairs["p"] < 0.05)


@pytest.mark.parametrize("algorithms", [2, 3, 5, 12])
def test_the_problems_needed_are_the_fewest_that_can_tell_a_pair_apart(algorithms):
    needed = friedman(agreeing(2, algorithms)).problems_needed
    assert friedman(agreeing(needed, algorithms)).pairs["significant"].any()
    assert not friedman(agreeing(needed - 1, algorithms)).pairs["significant"].any()


def test_equal_scores_give_no_difference():
    found = friedman(pd.DataFrame(np.ones((9, 3))))
    assert (found.statistic, found.p, found.p_chi_square) == (0, 1, 1)
    assert found.mean_ranks.tolist() == [2, 2, 2]


def test_bars_join_those_not_told_apart():
    evidence = study(*[THREE] * 6)
    table = mean_ranks(Suite.of(evidence))
    assert table[["algorithm", "mean_rank", "level_to"]].to_numpy().tolist() == [
        ["good", 1, 2],
        ["fair", 2, 3],
        ["poor", 3, 3],
    ]
    (ax,) = one_figure(evidence, PlotRequest("critical-difference")).axes
    assert [list(bar.get_xdata()) for bar in ax.lines if bar.get_lw() > 3] == [[1, 2], [2, 3]]
    assert "Across problems: good is ahead of poor across" in printed_verdict(evidence)


def test_few_problems_are_said_to_be_too_few():
    found = finding(Suite.of(study(*[{"good": 0.95, "poor": 0.6}] * 5)))
    assert found.headline.startswith("5 problems are too few")
    assert "would have to number 6" in found.answers["How sure"]
    assert found.answers["Clear winners"] == "good on p0, p1, p2, p3 and p4."
    assert not found.clear


@pytest.mark.parametrize(
    ("declined", "shape", "words"),
    [
        (1, (5, 3), "leaves out p0, for want of results of fair"),
        (4, (6, 2), "leaves out fair, which has no results on p0, p1, p2 and p3"),
    ],
)
def test_a_declined_problem_is_no_last_place(declined, shape, words):
    evidence = study(*[{"good": 0.95, "poor": 0.6}] * declined, *[THREE] * (6 - declined))
    for problem in list(evidence.problems.values())[:declined]:
        problem.algorithms["fair"] = AlgorithmDesign("x", (), pd.DataFrame(), declined="no")
    suite = Suite.of(evidence)
    assert suite.compared.shape == shape
    assert suite.test.mean_ranks["poor"] == shape[1]
    assert words in finding(suite).answers["Left out"]


def test_problems_without_a_result_give_no_test():
    first, second = study(THREE, THREE).problems.values()
    found = finding(Suite.of(synthetic.study(first, synthetic.nothing_feasible(second))))
    assert found.answers == {"Why": "No algorithm has results on two problems."}
    blank = map(synthetic.nothing_feasible, (first, second))
    assert "no test" in finding(Suite.of(synthetic.study(*blank))).headline


def test_targets_by_hand_with_each_problem_weighing_the_same():
    first, second = study({"a": 0.9}, {"a": 0.9}).problems.values()
    falls = synthetic.metrics_table("a", [(0, 1), (0, 2)], [100, 200], [[0.55, 1], [0.35, 0.15]])
    late = synthetic.metrics_table("a", [(0, 1)], [150], [0.5])
    problems = synthetic.with_metrics(first, falls), synthetic.with_metrics(second, late)
    table = targets_reached(Suite.of(synthetic.study(*problems)))
    assert table["evaluations"].tolist() == [0, 100, 150, 200]
    expected = np.array([0, (5 + 3) / 22, (5 + 3) / 22 + 1, (11 + 3) / 22 + 1]) / 2
    assert table["share"].tolist() == pytest.approx(expected)


def test_plot_draws_across_problems(tmp_path):
    evidence = study(THREE, THREE)
    (path,), _ = write_plots(evidence, tmp_path, PlotRequest("targets", file_format="svg"))
    assert path.name == "targets.svg"
    assert set(pd.read_csv(tmp_path / "targets.csv")["algorithm"]) == set(THREE)
    with pytest.raises(InputError, match="across all problems"):
        PlotRequest("targets", "p0")
    with pytest.raises(InputError, match=r"plot\('front', 'p0'\)"):
        one_figure(evidence, PlotRequest("front"))
    alone = replace(evidence, problems={"p0": evidence.problems["p0"]})
    with pytest.raises(InputError, match="has one problem"):
        one_figure(alone, PlotRequest("critical-difference"))

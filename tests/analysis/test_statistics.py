"""The tests between algorithms, and the sensitivity indices."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic_evidence as synthetic
from SALib.analyze import rbd_fast
from SALib.sample import sobol
from scipy import stats

from moeadiag.algorithms.parameters import Parameter
from moeadiag.analysis.diagnostics import control
from moeadiag.analysis.diagnostics.outcomes import Outcomes, UnavailableError
from moeadiag.analysis.diagnostics.statistics import compare, holm, rank_table
from moeadiag.analysis.evidence import AlgorithmDesign
from moeadiag.analysis.figures.control import sensitivity
from moeadiag.analysis.figures.style import Look


def test_holm_by_hand():
    adjusted = holm(np.array([0.04, 0.01, 0.03, 0.005, 0.9]))
    assert adjusted == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.9])


def test_the_sample_is_the_unit():
    outcomes = Outcomes(synthetic.problem({"a": 0.9, "b": 0.86, "c": 0.7}, samples=12, seeds=5))
    found = compare(outcomes, outcomes.compared)
    last = outcomes.problem.metrics.query("evaluations == 10000 and sample > 0")
    a, b, c = last["hypervolume_ratio"].to_numpy().reshape(3, 12, 5).mean(axis=2)
    assert (found.kruskal_h, found.kruskal_p) == pytest.approx(tuple(stats.kruskal(a, b, c)))
    pair = found.pairs.iloc[0]
    assert (pair["first"], pair["second"]) == ("a", "b")
    assert pair["p"] == pytest.approx(stats.mannwhitneyu(a, b).pvalue)
    assert pair["a12"] == pytest.approx((a[:, None] > b).mean())


def test_two_labels_of_one_algorithm_rarely_differ():
    """Settings matter far more than seeds here, which fools a test that counts every run."""
    rng, base = np.random.default_rng(0), synthetic.problem({"a": 0.8, "b": 0.8})
    keys = [(sample, seed) for sample in range(1, 13) for seed in range(1, 11)]
    trials, alarms = 100, 0
    for _ in range(trials):
        finals = rng.normal(0.8, 0.05, (2, 12, 1)) + rng.normal(0, 0.005, (2, 12, 10))
        tables = [
            synthetic.metrics_table(n, keys, [1], f) for n, f in zip("ab", finals, strict=True)
        ]
        outcomes = Outcomes(replace(base, metrics=pd.concat(tables)))
        alarms += compare(outcomes, outcomes.compared).pairs["significant"].any()
    assert alarms <= stats.binom.ppf(0.999, trials, 0.05)


def test_identical_scores_are_a_tie():
    outcomes = Outcomes(synthetic.problem({"a": 0.8, "b": 0.8}, effect=0, noise=0))
    found = compare(outcomes, outcomes.compared)
    assert (found.kruskal_p, found.pairs["significant"].tolist()) == (1, [False])


@pytest.mark.parametrize(
    ("samples", "default_seeds", "basis"),
    [(20, 50, "sampled"), (2, 10, "default"), (0, 1, "default"), (2, 0, "sampled")],
)
def test_the_basis_is_the_kind_of_run_with_enough_data(samples, default_seeds, basis):
    assert Outcomes(synthetic.problem(samples=samples, default_seeds=default_seeds)).basis == basis


def test_ranks_across_problems():
    qualities = [{"a": 0.9, "b": 0.6, "c": 0.3}, {"a": 0.6, "b": 0.9}]
    problems = [Outcomes(synthetic.problem(q, label=str(i))) for i, q in enumerate(qualities)]
    table = rank_table(problems)
    assert table.groupby("algorithm")["mean_rank"].first().to_dict() == {"a": 1.5, "b": 1.5, "c": 3}
    assert table.loc[table["with_leader"], "algorithm"].tolist() == ["a", "b"]


def linear(inputs, design):
    """The score is 2u + v, so u explains 4/5 of its variance, v 1/5 and w none."""
    keys = [(sample + 1, 1) for sample in range(len(inputs))]
    samples = pd.DataFrame(inputs, columns=list("uvw")).assign(sample=[key[0] for key in keys])
    swept = tuple(Parameter(name, 0.5, range=(0, 1)) for name in "uvw")
    base = replace(synthetic.problem(), algorithms={"a": AlgorithmDesign("a", swept, samples)})
    metrics = synthetic.metrics_table("a", keys, [1], inputs @ [2, 1, 0] / 3)
    return Outcomes(synthetic.with_metrics(base, metrics), design)


def test_given_data_indices_match_the_closed_form_and_salib():
    inputs = stats.qmc.LatinHypercube(3, rng=0).random(1000)
    table = control.sensitivity(linear(inputs, "latin"))
    assert table["parameter"].tolist() == ["u", "v", "w", control.DUMMY]
    assert table["first_order"].tolist() == pytest.approx([0.8, 0.2, 0, 0], abs=0.05)
    assert table["matters"].tolist() == [True, True, False, False]
    assert table["total_order"].isna().all()
    names = {"num_vars": 3, "names": list("uvw")}
    expected = rbd_fast.analyze(names, inputs, inputs @ [2, 1, 0], M=4, num_resamples=2, seed=1)
    assert table["first_order"][:3].tolist() == pytest.approx(expected["S1"])


def test_sobol_indices_use_whole_blocks_only():
    names = {"num_vars": 3, "names": list("uvw"), "bounds": [[0, 1]] * 3}
    whole = linear(sobol.sample(names, 512, calc_second_order=False, seed=1), "sobol").problem
    outcomes = Outcomes(synthetic.with_metrics(whole, whole.metrics.query("sample != 7")), "sobol")
    table = control.sensitivity(outcomes)
    assert table["first_order"].tolist() == pytest.approx([0.8, 0.2, 0], abs=0.02)
    assert table["total_order"].tolist() == pytest.approx([0.8, 0.2, 0], abs=0.02)
    assert len(compare(outcomes, outcomes.compared).units["a"]) == 512
    figure = sensitivity(table, Look({"a": 0}, ()))
    assert "total order" in figure.legends[0].get_texts()[-1].get_text()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"samples": 10}, "fewer than 16 samples"),
        ({"samples": 0}, "no run has sampled"),
        ({"effect": 0, "noise": 0}, "same score"),
    ],
)
def test_no_index_is_given_without_the_data_for_one(options, reason):
    with pytest.raises(UnavailableError, match=reason):
        control.sensitivity(Outcomes(synthetic.problem(**options)))


def test_control_map_holds_seed_means_at_each_samples_values():
    problem = synthetic.problem(samples=4, seeds=2)
    runs = problem.metrics.query("algorithm == 'poor' and sample == 3 and evaluations == 10000")
    values = problem.algorithms["poor"].samples.iloc[3]
    for parameters, y in [((), 10_000), (("population_size", "sbx_rate"), values["sbx_rate"])]:
        table = control.control_map(Outcomes(problem), parameters)
        row = table.query("algorithm == 'poor' and sample == 3").iloc[-1]
        assert (row["x"], row["y"]) == (values["population_size"], y)
        assert row["hypervolume_ratio"] == pytest.approx(runs["hypervolume_ratio"].mean())

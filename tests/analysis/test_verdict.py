"""The verdict: what it compares, its three outcomes, blind spots, safe ranges and commands."""

import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic_evidence as synthetic

from moeadiag.analysis.diagnostics.advice import advise
from moeadiag.analysis.diagnostics.blind_spots import blind_spots
from moeadiag.analysis.diagnostics.control import control_map
from moeadiag.analysis.diagnostics.outcomes import Outcomes, UnavailableError
from moeadiag.analysis.diagnostics.picks import pick_settings
from moeadiag.analysis.diagnostics.safe_ranges import safe_ranges, safe_samples
from moeadiag.analysis.diagnostics.statistics import compare
from moeadiag.analysis.evidence import RUN_KEY, Paths, Race, Solutions
from moeadiag.analysis.report import write_report
from moeadiag.analysis.report.printed import printed_verdict
from moeadiag.analysis.report.verdict import verdict

SCORE = "hypervolume_ratio"
PATHS = Paths("my runs/it's", "a b.toml", "my runs/it's/recommended.toml")
pytestmark = pytest.mark.filterwarnings("error")


def rescored(problem, where, score):
    metrics = problem.metrics.copy()
    metrics.loc[metrics.eval(where), SCORE] = score
    return replace(problem, metrics=metrics)


def printed(problem, **study):
    return printed_verdict(replace(synthetic.study(replace(problem, paths=PATHS)), **study))


@pytest.mark.parametrize(
    ("options", "headline", "rivals"),
    [
        ({}, "Use good.", []),
        ({"samples": 0, "default_seeds": 4}, "Use good.", []),
        ({"default_seeds": 3}, "Cannot tell yet between good and poor.", ["poor"]),
        ({"samples": 0, "default_seeds": 1}, "Cannot tell yet", ["poor"]),
        ({"quality": {"a": 0.9, "b": 0.897, "c": 0.5}, "noise": 0.001}, "Use any of a or b", ["b"]),
        ({"quality": {"a": 0.9, "b": 0.9}, "noise": 0, "effect": 0}, "Use any of a or b", ["b"]),
        ({"quality": {"solo": 0.9}}, "Only solo has results", []),
    ],
)
def test_outcomes(options, headline, rivals):
    outcomes = Outcomes(synthetic.problem(**options))
    assert verdict(outcomes).headline.startswith(headline)
    assert advise(outcomes).rivals == rivals


def test_the_best_at_its_defaults_wins_and_the_most_forgiving_is_named_apart():
    found = verdict(
        Outcomes(rescored(synthetic.problem(), "algorithm == 'poor' and sample == 0", 1))
    )
    assert found.headline == "Use poor."
    assert found.answers["Most forgiving"].startswith("good is the most forgiving")


def test_a_higher_mean_wins_though_the_ranks_are_level():
    """The risky one is a little better with half of its samples and collapses with the rest."""
    base = synthetic.problem({"steady": 0.9, "risky": 0.95}, effect=0, default_seeds=0)
    outcomes = Outcomes(rescored(base, "algorithm == 'risky' and sample <= 10", 0.3))
    assert not compare(outcomes, outcomes.compared).pairs["significant"].any()
    assert verdict(outcomes).headline == "Use steady."


@pytest.mark.parametrize("default_seeds", [0, 2])
def test_with_too_few_default_runs_it_says_what_it_fell_back_on(default_seeds):
    text = " ".join(printed(synthetic.problem(default_seeds=default_seeds)).split())
    assert "falls back on the mean across sampled settings" in text
    assert text.endswith("--default-seeds 10")


def test_confirmed_settings_compete_and_unconfirmed_ones_do_not():
    rng, base = np.random.default_rng(0), synthetic.problem(effect=0)
    arms = {"good": rng.normal(0.95, 0.01, (2, 6)), "poor": rng.normal([[1], [0.7]], 0.01, (2, 6))}
    advice = advise(Outcomes(synthetic.confirmed(base, arms)))
    assert (advice.algorithm, advice.settings["population_size"]) == ("poor", 222)
    advice = advise(Outcomes(synthetic.confirmed(base, {"good": arms["good"]})))
    assert (advice.algorithm, advice.settings) == ("good", {})


@pytest.mark.extended
def test_picking_and_confirming_do_not_make_false_winners():
    rng, base = np.random.default_rng(0), synthetic.problem({"a": 0.5, "b": 0.5}, samples=0)
    keys, winners, trials = [(0, seed) for seed in range(1, 6)], 0, 1000
    for _ in range(trials):
        scores = (rng.random((2, 3, 5)) < 0.7) * rng.beta(1, 2, (2, 3, 5))
        tables = (
            synthetic.metrics_table(n, keys, [1], s[0]) for n, s in zip("ab", scores, strict=True)
        )
        problem = replace(base, metrics=pd.concat(tables))
        problem = synthetic.confirmed(problem, dict(zip("ab", scores[:, 1:], strict=True)))
        winners += not advise(Outcomes(problem)).rivals
    assert winners / trials <= 0.05


def test_the_last_line_is_the_command_for_the_seeds_that_would_tell():
    steady = synthetic.problem({"a": 0.9, "b": 0.9}, noise=0, effect=0)
    text = printed(rescored(steady, "algorithm == 'b' and seed <= 2", 0.8))
    *command, seeds = shlex.split(text.splitlines()[-1])
    assert command == ["moeadiag", "run", PATHS.study, "--out", PATHS.folder, "--default-seeds"]
    assert f"About {int(seeds):,} seeds each should tell" in " ".join(text.split())
    assert "DIR" not in text
    last = printed(synthetic.problem()).splitlines()[-1]
    assert shlex.split(last) == ["moeadiag", "solve", PATHS.recommended]


def test_alarms_come_first_and_no_command_follows(tmp_path):
    text = printed(synthetic.problem(), alarms=("Points differ <b>.",))
    assert text.startswith("DO NOT TRUST THESE RESULTS. Points differ")
    assert "moeadiag solve" not in text
    study = synthetic.study(synthetic.nothing_feasible(synthetic.problem()))
    page = write_report(replace(study, alarms=("Points differ <b>.",)), tmp_path).read_text()
    assert page.index("Points differ &lt;b&gt;.") < page.index("<h1>")


@pytest.mark.parametrize("measure", ["box_distance", "violation"])
def test_runs_that_all_score_nothing_are_still_compared(measure, tmp_path):
    base = synthetic.problem({"poor": 0.5, "good": 0.9}, snapshots=2)
    blank = synthetic.nothing_feasible(base)
    shortfall = {"box_distance": np.inf, "violation": 0.0, measure: 9 - 9 * base.metrics[SCORE]}
    problem = replace(
        base if measure == "box_distance" else blank, metrics=blank.metrics.assign(**shortfall)
    )
    outcomes = Outcomes(problem)
    assert (advise(outcomes).algorithm, advise(outcomes).rivals) == ("good", [])
    assert outcomes.ranking == ["good", "poor"]
    assert pick_settings(problem, "good")["population_size"] > 150
    write_report(synthetic.study(problem), tmp_path)
    (pair,) = pd.read_csv(tmp_path / "tables/basin_tests-default.csv").itertuples()
    assert (pair.first, pair.a12, pair.difference) == ("good", 1, 0)


def with_fronts(**parts):
    """Cost rises from 0 to 100 with supply, and each algorithm finds the given ranges of it."""

    def solutions(*ranges):
        costs = np.concatenate([np.arange(low, high + 1.0) for low, high in ranges])
        return Solutions(np.column_stack([2 * costs, costs]), None, None, None)

    base = synthetic.problem(
        dict(zip(parts, (0.9, 0.5), strict=True)), objectives=["supply", "cost"]
    )
    sets = {label: solutions(*ranges) for label, ranges in parts.items()}
    return replace(base, reference=solutions((0, 100)), algorithm_sets=sets, default_sets=sets)


def test_a_blind_spot_is_named_in_the_objectives_units_with_who_finds_it():
    outcomes = Outcomes(with_fronts(ends=[(0, 20), (80, 100)], middle=[(25, 70)]))
    spots = blind_spots(outcomes)
    assert [(s.low[1], s.high[1]) for s in spots["middle"]] == [(81, 100), (0, 14)]
    text = verdict(outcomes).answers["Blind spots"]
    assert "39 of the 101" in text
    assert "supply 62 to 138 $M/year and cost 31 to 69 $M/year" in text
    assert "also run middle, which finds 100%" in text


def test_stragglers_do_not_stretch_a_spot_over_what_was_found():
    """Two lobes, at 0 and 1 in the last objective, and a band between that touches one."""
    line = np.linspace(0, 1, 50)
    lobes = np.vstack([np.column_stack([line / 2, 1 - line, [end] * 50]) for end in (0, 1)])
    band = np.column_stack([[1.0] * 51, [0.5] * 51, [*np.linspace(0.2, 0.9, 50), 1]])
    base = synthetic.problem(objectives=3)
    whole, own = (Solutions(f, None, None, None) for f in (np.vstack([lobes, band]), lobes))
    problem = replace(base, reference=whole, algorithm_sets={"good": own, "poor": whole})
    (spot,) = blind_spots(Outcomes(problem))["good"]
    assert (spot.points, spot.low[2]) == (51, 0.2)
    assert 0.85 < spot.high[2] <= 0.9


def test_a_spot_that_only_sampled_settings_find_is_still_named():
    whole = with_fronts(a=[(0, 100)], b=[(0, 100)])
    assert verdict(Outcomes(whole)).answers["Blind spots"].startswith("Between them")
    partial = replace(whole, default_sets=with_fronts(a=[(0, 50)], b=[(0, 100)]).default_sets)
    assert verdict(Outcomes(partial)).answers["Blind spots"].startswith("At its defaults, a misses")


def test_a_safe_range_ends_at_the_last_cliff():
    rng, values = np.random.default_rng(0), np.arange(100.0)
    scores = np.select([values < 15, values < 30, values > 90], [0.1, 0.8, 0.8], 0.95)
    safe = safe_samples(values, scores + rng.normal(0, 0.02, 100))
    assert 30 <= values[safe].min() <= 33
    assert 87 <= values[safe].max() <= 90


def test_safe_ranges_are_for_the_parameters_that_matter():
    base = synthetic.problem({"a": 0.9}, samples=60, effect=0)
    samples = base.algorithms["a"].samples[1:]
    for bad, words in [
        ("population_size < 90", "population_size from 9"),
        ("sbx_swap", "at false"),
    ]:
        outcomes = Outcomes(
            rescored(base, f"sample in {samples.query(bad)['sample'].tolist()}", 0.4)
        )
        assert safe_ranges(outcomes)["parameter"].tolist() == bad.split()[:1]
        assert words in verdict(outcomes).answers["Safe ranges"]


@pytest.mark.parametrize("default_seeds", [10, 0])
def test_two_fresh_runs_that_confirm_a_gain_are_advised_as_the_text_says(default_seeds):
    """With no default runs of the rival, the ranking falls back on the samples."""
    base = synthetic.problem({"good": 0.9, "poor": 0.7}, default_seeds=10)
    if not default_seeds:
        kept = "algorithm == 'good' or sample > 0"
        base = replace(base, metrics=base.metrics.query(kept), runs=base.runs.query(kept))
    problem = synthetic.confirmed(base, {"good": ([0.98, 0.985], [0.89, 0.9])})
    answers = verdict(Outcomes(problem)).answers
    assert ("Basis" in answers) == (not default_seeds)
    assert answers["Settings"].startswith("Run good with the picked settings")
    assert advise(Outcomes(problem)).settings == problem.confirmation.settings["good"]


def test_a_race_draws_nothing_from_its_samples():
    problem = synthetic.problem(default_seeds=2)
    race = Race(problem.runs[RUN_KEY].assign(round=1, stage="defaults"), "spent")
    outcomes = Outcomes(replace(problem, race=race))
    assert not {"Most forgiving", "Safe ranges", "Basis"} & set(verdict(outcomes).answers)
    with pytest.raises(UnavailableError, match="A race"):
        control_map(outcomes)


@pytest.mark.parametrize(("error", "blurred"), [(0.001, False), (0.03, True)])
def test_the_error_of_an_estimated_hypervolume_is_set_beside_the_lead(error, blurred):
    base = synthetic.problem({"a": 0.9, "b": 0.87}, noise=0.001)
    scale = replace(base.normalisation, approximate=True, error=error)
    text = " ".join(printed(replace(base, normalisation=scale)).split())
    assert f"off by {100 * error:g}%" in text
    assert ("could account for the lead of a over b" in text) == blurred

"""The race's choices, on made-up scores whose truth is known."""

import functools
import math
from pathlib import Path

import numpy as np
import pytest

import moeadiag
from moeadiag.analysis.diagnostics.contest import contest
from moeadiag.sweeps.racing.planning import fresh_plan, tuners_of
from moeadiag.sweeps.racing.scoreboard import Score
from moeadiag.sweeps.racing.starts import STARTS
from moeadiag.sweeps.racing.strategy import Allowance, advanced


def field_of(algorithms=None, evaluations=5000, problem="zdt3"):
    given = {"algorithms": algorithms} if algorithms else {}
    study = moeadiag.Study(problems=[problem], evaluations=evaluations, **given)
    plan = fresh_plan(study, Path(), None, None)
    return plan.manifest.problems[problem], tuners_of(plan, problem)


usual_field = functools.cache(field_of)


def raced(field, truth, runs, seed=0, noise=0.01, archive=0.0, scores=None, width=1):
    """`truth(algorithm, settings)` is a mean score, or None for a run that fails."""
    (problem, tuners), rng = field, np.random.default_rng(seed)
    scores = {} if scores is None else scores
    while True:
        problem = advanced(problem, tuners, scores, Allowance(runs, width), seed)
        if problem.race.ending:
            return problem
        assert problem.race.rounds[-1].runs
        for run in problem.race.rounds[-1].runs:
            mean = truth(run[0], problem.algorithms[run[0]].samples[run[1]])
            if mean is not None:
                own = mean + rng.normal(0, noise)
                scores[run] = Score(own, own + archive)


def pick_of(problem):
    return problem.race.confirmation[0].pick


def settings_of(problem, pick):
    return problem.algorithms[pick.algorithm].samples[pick.sample]


def hill(algorithm, settings):
    """NSGA-II is best, with a population of 200, which no start has."""
    if algorithm != "nsga2":
        return 0.3
    return 0.9 - 0.3 * abs(math.log(settings["population_size"] / 200))


@pytest.mark.parametrize("runs", [10, 11, 15, 16, 19, 24, 37, 60, 150])
@pytest.mark.parametrize("width", [1, 16])
def test_a_race_keeps_to_its_budget_and_repeats_no_run(runs, width):
    log = raced(usual_field(), hill, runs, noise=0.1, width=width).race
    assert len(set(log.runs)) == len(log.runs) <= runs
    assert log.rounds[0].stage == "defaults"
    assert {run[:2] for run in log.rounds[0].runs} == {(name, 0) for name in usual_field()[1]}


def test_a_budget_less_its_charges_still_gives_three_default_seeds():
    assert len(raced(usual_field(), hill, 58).race.rounds[0].runs) == 15


def test_it_climbs_beyond_the_starts_and_confirms_on_fresh_seeds():
    gains = []
    for seed in range(8):
        problem = raced(usual_field(), hill, 100, seed)
        pick, log = pick_of(problem), problem.race
        gains.append(hill(pick.algorithm, settings_of(problem, pick)) - hill("nsga2", DEFAULT))
        fresh = [run for each in log.confirmation for run in each.runs if run[1]]
        assert len(fresh) >= 3
        assert {run[:2] for run in fresh} == {(pick.algorithm, pick.sample)}
    assert np.mean(gains) > 0.15  # of 0.21 that can be had


DEFAULT = {"population_size": 100}


def test_a_pick_that_fails_on_fresh_seeds_gives_way_to_the_next_best():
    (problem, tuners), scores = usual_field(), {}
    while not (problem := advanced(problem, tuners, scores, Allowance(60), 0)).race.ending:
        last = problem.race.rounds[-1]
        for number, run in enumerate(last.runs):
            lucky = 0.1 if last.stage == "confirm" else 0.9
            own = (lucky if run[0] == "moead" and run[1] else 0.5) + number / 1e4
            scores[run] = Score(own, own + 0.2 * (run[0] == "rvea"))
    picks = [each.pick for each in problem.race.rounds if each.pick]
    assert picks[0].algorithm == "moead"
    assert (picks[-1].algorithm, picks[-1].archive) == ("rvea", True)


def test_seeds_go_where_the_order_is_in_doubt():
    field = field_of(dict.fromkeys(("a", "b", "poor"), "random"))
    means = {"a": 0.8, "b": 0.78, "poor": 0.2}
    runs = raced(field, lambda name, _: means[name], 40, noise=0.04).race.runs
    counts = {name: sum(run[0] == name for run in runs) for name in means}
    assert counts["poor"] <= 6
    assert min(counts["a"], counts["b"]) >= 12


def test_it_stops_early_when_nothing_is_left_to_gain():
    problem = raced(usual_field(), lambda *_: 1.0, 1000, noise=0.0005)
    assert problem.race.ending == "settled"
    assert len(problem.race.runs) < 60
    assert pick_of(problem) is None


def test_it_stops_once_new_settings_have_long_been_no_use():
    problem = raced(usual_field(), lambda name, _: 0.5 + 0.3 * (name == "rvea"), 5000, noise=0.001)
    assert problem.race.ending == "settled"
    assert len(problem.race.runs) < 200


def test_the_archive_is_picked_only_where_it_gains():
    field = field_of({"a": "random", "b": "random"})
    truth = lambda name, _: 0.5 + 0.2 * (name == "b")  # noqa: E731
    problem = raced(field, truth, 30, archive=0.1)
    pick = pick_of(problem)
    assert (pick.algorithm, pick.archive) == ("b", True)
    assert pick.sample > 0
    assert settings_of(problem, pick) == problem.algorithms["b"].samples[0]
    assert pick_of(raced(field, truth, 30, archive=-0.1)) is None


def test_looking_after_every_round_crowns_few_identical_algorithms():
    field, winners, races = field_of({"a": "random", "b": "random"}), 0, 150
    for seed in range(races):
        scores = {}
        raced(field, lambda *_: 0.5, 16, seed, noise=0.1, scores=scores)
        units = {n: np.array([s.own for run, s in scores.items() if run[0] == n]) for n in "ab"}
        winners += contest(units).outcome == "winner"
    assert winners <= 0.05 * races + 2 * math.sqrt(0.05 * races)


def test_the_studys_fixed_values_and_ranges_hold_in_every_setting():
    given = {
        "population_size": {"min": 120, "max": 150},
        "de_step_size": 0.3,
        "normalize": False,
        "pm_index": {"choices": [5, 50]},
    }
    field = field_of({"mine": {"use": "moead", "parameters": given}})
    samples = raced(field, lambda _, s: s["delta"] / 2, 80).algorithms["mine"].samples
    assert len(samples) > 20
    for settings in list(samples.values())[1:]:
        assert 120 <= settings["population_size"] <= 150
        assert (settings["de_step_size"], settings["normalize"]) == (0.3, False)
        assert settings["pm_index"] in (5, 50)
        assert 0 <= settings["delta"] <= 1


def test_no_setting_needs_more_evaluations_than_a_run_has():
    tuner, rng = field_of(["nsga2"], evaluations=170)[1]["nsga2"], np.random.default_rng(0)
    drawn = [tuner.near(tuner.defaults, rng) for _ in range(300)]
    sizes = [settings["population_size"] for settings in drawn if settings]
    assert None in drawn
    assert 100 < max(sizes) <= 170


def test_an_algorithm_that_always_fails_gets_no_more_runs():
    log = raced(usual_field(), lambda n, s: None if n == "adaptive" else hill(n, s), 60).race
    assert sum(run[0] == "adaptive" for run in log.runs) == 3


def test_a_larger_budget_goes_on_exploring_and_confirms_afresh():
    field, scores = usual_field(), {}
    first = raced(field, hill, 40, scores=scores)
    assert advanced(first, field[1], scores, Allowance(40), 0) == first
    second = raced((first, field[1]), hill, 120, seed=1, scores=scores).race
    assert second.rounds[: len(first.race.rounds)] == first.race.rounds
    assert "explore" in [each.stage for each in second.rounds[len(first.race.rounds) :]]
    assert not {run for each in second.confirmation for run in each.runs} & set(first.race.runs)


@pytest.mark.parametrize("problem", ["zdt3", "dtlz2"])
def test_every_start_names_real_parameters_and_suits_its_algorithm(problem):
    tuners = field_of(problem=problem)[1]
    for name, start in STARTS:
        assert set(start) <= set(tuners[name].defaults)
    assert sum(len(tuner.starts) for tuner in tuners.values()) == len(STARTS)

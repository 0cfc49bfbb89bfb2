"""The test of the mean that the verdict ranks by, and the order of runs that score 0."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from moeadiag.analysis.diagnostics.contest import RISK, contest, lead
from moeadiag.analysis.diagnostics.standing import box_distance, standing, standings
from moeadiag.analysis.indicators import Yardstick


def mostly_outside(rng, shape):
    ratio = np.where(rng.random(shape) < 0.3, rng.beta(0.5, 2, shape), 0)
    distance = np.where(rng.random(shape) < 0.2, np.inf, rng.lognormal(0, 2, shape))
    return standing(ratio, distance, rng.lognormal(0, 3, shape))


SCORES = {
    "normal": lambda rng, shape: rng.normal(0.7, 0.08, shape),
    "disasters": lambda rng, shape: 1 - rng.lognormal(-3, 1.5, shape).clip(max=1),
    "half zeros": lambda rng, shape: (rng.random(shape) < 0.5) * rng.beta(0.7, 2, shape),
    "nine in ten zeros": lambda rng, shape: (rng.random(shape) < 0.1) * rng.random(shape),
    "mostly outside": mostly_outside,
}


def false_winners(scores, seeds, trials):
    rng = np.random.default_rng(0)
    studies = (
        {n: SCORES[scores](rng, size) for n, size in enumerate(seeds)} for _ in range(trials)
    )
    return np.mean([contest(units).outcome == "winner" for units in studies])


@pytest.mark.parametrize("scores", SCORES)
@pytest.mark.parametrize("seeds", [(3, 3), (5, 5), (3, 8), (4, 4, 4), (6,) * 5], ids=str)
def test_identical_algorithms_give_a_winner_at_most_one_time_in_twenty(scores, seeds):
    assert false_winners(scores, seeds, 2000 // len(seeds)) <= 0.05


@pytest.mark.extended
@pytest.mark.parametrize("scores", SCORES)
@pytest.mark.parametrize("seeds", [(10, 10), (30, 30), (5, 20), (10,) * 5], ids=str)
def test_the_same_where_relabellings_are_sampled(scores, seeds):
    assert false_winners(scores, seeds, 6000 // len(seeds) ** 2) <= 0.05


@pytest.mark.parametrize("sizes", [(4, 4), (7, 6), (5, 6)])
def test_the_interval_ends_where_scipys_exact_test_changes_its_mind(sizes):
    rng = np.random.default_rng(1)
    first, second = (rng.lognormal(size=size) for size in sizes)
    found = lead(first, second)

    def p(shift, side):
        return stats.permutation_test(
            (first - shift, second), lambda a, b: a.mean() - b.mean(), alternative=side
        ).pvalue

    assert p(found.low - 1e-9, "greater") <= RISK < p(found.low + 1e-9, "greater")
    assert p(found.high + 1e-9, "less") <= RISK < p(found.high - 1e-9, "less")


def test_a_few_varied_runs_do_not_beat_many_steady_ones_by_luck():
    rng = np.random.default_rng(0)
    studies = (
        {"few": rng.normal(0.7, 0.1, 3), "many": rng.normal(0.7, 0.01, 20)} for _ in range(600)
    )
    assert np.mean([contest(units).outcome == "winner" for units in studies]) <= 0.08


def test_the_seeds_asked_for_usually_settle_it():
    rng, settled = np.random.default_rng(0), []

    def trial(seeds):
        return contest({"a": rng.normal(0.84, 0.04, seeds), "b": rng.normal(0.8, 0.04, seeds)})

    for _ in range(60):
        if seeds := trial(5).seeds_needed():
            assert seeds > 5
            settled.append(trial(min(seeds, 60)).outcome == "winner")
    assert len(settled) > 30
    assert np.mean(settled) > 0.7


def test_runs_outside_the_box_are_never_called_equal_for_being_near_zero():
    rng = np.random.default_rng(0)
    near, twin, far = (standing(np.zeros(8), rng.uniform(d, 2 * d, 8), 0) for d in (1, 1, 5))
    assert contest({"near": near, "twin": twin}).outcome == "unsure"
    found = contest({"far": far, "near": near})
    assert (found.leader, found.outcome) == ("near", "winner")
    assert contest({"a": np.zeros(8), "b": np.zeros(8)}).seeds_needed() is None


def test_runs_stand_by_score_then_distance_then_violation():
    inf = np.inf
    best_first = [(0.5, 0, 0), (1e-9, 0, 0), (0, 1e-6, 0), (0, 3, 0), (0, 1e12, 0)]
    best_first += [(0, inf, 1e-9), (0, inf, 1e8), (0, inf, 2e8), (0, inf, inf)]
    found = standing(*np.transpose(best_first))
    assert (np.diff(found) < 0).all()
    assert found[0] == 0.5


def test_an_unrecorded_violation_does_not_lose_to_a_recorded_one():
    runs = pd.DataFrame({"hypervolume_ratio": 0, "box_distance": np.inf, "violation": [1, np.nan]})
    assert len(set(standings(runs))) == 1


def test_distance_to_the_box_by_hand():
    stick = Yardstick(np.array([[0.0, 10.0], [2.0, 0.0]]))
    assert box_distance(stick, np.array([[2.8, 15.0], [-5.0, 30.0]])) == pytest.approx(0.5)
    assert box_distance(stick, np.array([[1.0, 5.0]])) == 0
    assert box_distance(stick, np.empty((0, 2))) == np.inf

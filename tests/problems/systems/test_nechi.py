"""The Nechí model against its goldens, the published runs and the laws of physics."""

import numpy as np
import pandas as pd
import pytest
from shared_data import GOLDENS, shared_file

from moeadiag.core.errors import InputError
from moeadiag.problems.registry import get_problem
from moeadiag.problems.systems.nechi import Nechi
from moeadiag.problems.systems.nechi.objectives import flood_hazard
from moeadiag.problems.systems.nechi.periods import TRAIN
from moeadiag.problems.systems.nechi.synthetic import synthetic_series

GOLDEN = pd.read_csv(GOLDENS / "nechi" / "objectives.csv", index_col="name")
POLICIES = GOLDEN.iloc[:, :12].to_numpy()
SELECTED = POLICIES[0]
CAPACITY = {
    "miraflores": 96.6,
    "troneras": 19.9,
    "riogrande_ii": 137.1,
    "porce_ii": 96.2,
    "porce_iii": 127.0,
}
# The largest bias, the largest mean absolute error and the least rank correlation.
PUBLISHED_LIMITS = {
    "train": ([0.5, 6, 70, 0.35], [1.5, 16, 80, 0.4], [0.96, 0.90, 0.93, 0.98]),
    "test": ([0.5, 9, 20, 0.3], [1.5, 15, 50, 0.5], [0.95, 0.90, 0.55, 0.97]),
}


def measured(period):
    return Nechi(
        data=shared_file("data/nechi/TimeSeriesData_2000-2015.xlsx"),
        oni=shared_file("data/nechi/oni.csv"),
        period=period,
        market_noise=False,
    )


def assert_golden(problem, instance):
    expected = GOLDEN.filter(like=f"{instance}_")
    np.testing.assert_allclose(problem.evaluate(POLICIES).objectives, expected, rtol=0, atol=1e-4)


def test_description():
    problem = get_problem("nechi")
    assert [variable.name for variable in problem.variables] == list(GOLDEN.columns[:12])
    assert problem.bounds[:, 1].tolist() == [15, 1, 1, 1, 1, 2, 250, 1, 1, 1, 23.6, 1]
    assert [objective.sense for objective in problem.objectives] == ["max", "max", "min", "min"]
    assert problem.epsilons.tolist() == [2, 10, 50, 0.25]
    assert not problem.stochastic


def test_goldens_on_synthetic_inflows():
    assert_golden(Nechi(), "default")
    assert_golden(Nechi(market_noise=False), "synthetic")


@pytest.mark.parametrize("period", ["train", "test"])
def test_goldens_on_the_workbook(period):
    assert_golden(measured(period), period)


def test_golden_trace():
    expected = pd.read_csv(GOLDENS / "nechi" / "trace_S_test.csv")
    trace = measured("test").trace(SELECTED)
    assert trace["date"].astype(str).tolist() == expected["date"].tolist()
    columns = ["power_mw", "outflow_m3s"]
    np.testing.assert_allclose(trace[columns], expected[columns], rtol=0, atol=1e-4)


@pytest.mark.parametrize("period", PUBLISHED_LIMITS)
def test_agreement_with_the_published_runs(period):
    runs = pd.read_csv(shared_file("data/nechi/published_policies.csv")).iloc[:1250]
    rest = (1 - runs.w1) * (1 - runs.w2)
    runs = runs.assign(
        v1=runs.w1, v2=(1 - runs.w1) * runs.w2, v3=rest * runs.w3, v4=rest * (1 - runs.w3)
    )
    published = runs.filter(like=f"{period}_")
    values = measured(period).evaluate(runs[GOLDEN.columns[:12]]).objectives
    ours = pd.DataFrame(values, columns=published.columns)
    bias, error, correlation = PUBLISHED_LIMITS[period]
    assert ((ours - published).mean().abs() <= bias).all()
    assert ((ours - published).abs().mean() <= error).all()
    assert (ours.rank().corrwith(published.rank()) >= correlation).all()


def test_the_papers_reevaluation():
    fresh = measured("train").reevaluation()
    assert fresh.name == "the inflows of 2012-2015"
    assert_golden(fresh, "test")
    assert fresh.reevaluation() is None


def test_the_synthetic_reevaluation_is_another_series():
    fresh = Nechi().with_epsilons([1, 2, 3, 4]).reevaluation()
    assert fresh.epsilons.tolist() == [1, 2, 3, 4]
    values = fresh.evaluate(SELECTED).objectives
    np.testing.assert_array_equal(values, Nechi(inflow_seed=1).evaluate(SELECTED).objectives)
    assert (values != Nechi().evaluate(SELECTED).objectives).all()


def test_synthetic_series():
    inflows, oni = synthetic_series(0)
    np.testing.assert_allclose(oni[:3], [1.6631, 1.4805, 1.2796], atol=5e-5)
    first_day = [6.509, 1.8821, 8.1401, 4.9506, 16.6132, 45.4128, 4.1666]
    np.testing.assert_allclose(inflows[0], first_day, atol=5e-5)
    assert inflows.sum() == pytest.approx(734912.8837, abs=1e-4)


def test_synthetic_statistics_over_a_hundred_seeds():
    def statistics(seed):
        natural = synthetic_series(seed)[0][:, [2, 4, 5, 6]].sum(axis=1)
        logs = np.log(natural)
        lagged = [np.corrcoef(logs[lag:], logs[:-lag])[0, 1] for lag in (1, 30)]
        peaks = pd.Series(natural).groupby(TRAIN.dates.astype("M8[Y]")).max()
        return [
            natural.mean(),
            natural.std(),
            *np.percentile(natural, [5, 95]),
            *lagged,
            peaks.mean(),
        ]

    means = np.mean([statistics(seed) for seed in range(100)], axis=0)
    np.testing.assert_allclose(means, [174.7, 86.8, 75.0, 338.7, 0.836, 0.460, 541], rtol=0.01)


@pytest.mark.parametrize("start", [(93.474, 16.111, 133.72, 108.601, 76.881), (0, 0, 0, 0, 0)])
def test_water_is_conserved_in_every_reservoir(start):
    problem = Nechi(initial_storage=start)
    diverted, tenche, guadalupe, concepcion, grande, porce2, porce3 = synthetic_series(0)[0].T
    rng = np.random.default_rng(0)
    lower, upper = problem.bounds.T
    corners = np.where(rng.random((10, 12)) < 0.5, lower, upper)
    for policy in [*rng.uniform(lower, upper, (15, 12)), *corners]:
        trace = problem.trace(policy)
        out = {
            name: trace.filter(regex=f"^{name}_(release|spill|bypass)").to_numpy().sum(axis=1)
            for name in CAPACITY
        }
        inflows = {
            "miraflores": tenche,
            "troneras": np.minimum(diverted + concepcion + out["miraflores"], 23.6) + guadalupe,
            "riogrande_ii": grande,
            "porce_ii": porce2 + out["riogrande_ii"],
            "porce_iii": porce3 + out["troneras"] + out["porce_ii"],
        }
        for (name, capacity), initial in zip(CAPACITY.items(), start, strict=True):
            storage = trace[f"{name}_storage_hm3"].to_numpy()
            net = inflows[name] - out[name] - trace[f"{name}_evaporation_m3s"]
            np.testing.assert_allclose(np.diff(storage, prepend=initial), 0.0864 * net, atol=1e-10)
            np.testing.assert_allclose(trace[f"{name}_inflow_m3s"], inflows[name])
            assert storage.max() <= capacity
            assert (storage[trace[f"{name}_spill_m3s"] > 0] == capacity).all()
        assert (trace.drop(columns="date").to_numpy() >= 0).all()
        np.testing.assert_allclose(trace["outflow_m3s"], out["porce_iii"])
        np.testing.assert_allclose(trace["power_mw"], trace.filter(like="_power_mw").sum(axis=1))


@pytest.mark.parametrize(
    ("peaks", "hazard"),
    [
        ([200, 240], 0),
        ([150, 350], 25),  # a triangle 100 high over half of the interval from 1 to 2 years
        ([550, 650], 350 + 25),
        ([250], -125),
    ],
)
def test_flood_hazard(peaks, hazard):
    assert flood_hazard(peaks) == pytest.approx(hazard)


def test_only_the_ratios_of_the_weights_matter():
    policies = np.tile(SELECTED, (3, 1))
    policies[:, 1:5] = [[0], [0.25], [1]]
    values = Nechi().evaluate(policies).objectives
    np.testing.assert_array_equal(values, values[[1, 1, 1]])


def test_resampled_noise_comes_from_the_generator():
    problem = Nechi(market_noise="resample")
    first, second = problem.evaluate([SELECTED, SELECTED], np.random.default_rng(5)).objectives
    assert problem.stochastic
    assert first[0] != second[0]
    trace = problem.trace(SELECTED, np.random.default_rng(5))
    np.testing.assert_array_equal(problem.score(trace), first)


def test_a_policy_that_is_not_a_number_has_no_value():
    assert np.isnan(Nechi().evaluate([np.nan, *SELECTED[1:]]).objectives).all()


@pytest.mark.parametrize(
    ("policy", "message"),
    [(POLICIES, "one policy"), ([16, *SELECTED[1:]], "p must be from 0 to 15")],
)
def test_a_trace_needs_one_valid_policy(policy, message):
    with pytest.raises(InputError, match=message):
        Nechi().trace(policy)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"market_noise": "yes"}, "market_noise must be"),
        ({"period": "test"}, "needs measured inflows"),
        ({"period": "spring"}, "period must be"),
        ({"period": [2009, 2004]}, "ends before it starts"),
        ({"data": "flows.csv"}, "oni is missing"),
        ({"data": 3, "oni": "oni.csv"}, "data must be the path"),
        ({"data": "a.csv", "oni": "b.csv", "inflow_seed": 2}, "is for synthetic inflows"),
        ({"inflow_seed": -1}, "inflow_seed must be"),
        ({"initial_storage": [1, 2]}, "for each of Miraflores"),
        ({"initial_storage": [1, 2e6, 3, 4, 5]}, "initial_storage of Troneras"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        Nechi(**options)

"""The three-dam allocation model, its two-objective form, and the paper's procedure."""

import json

import numpy as np
import pytest
from shared_data import GOLDENS

from moeadiag.core.errors import InputError
from moeadiag.problems.systems.bilevel import Bilevel, stages, system
from moeadiag.problems.systems.bilevel.market import MARKET, sales_of, sales_revenue, shortfall
from moeadiag.problems.systems.bilevel.single_reservoir import single_reservoir_study

FOLDER = GOLDENS / "bilevel"


def read(name):
    if name.endswith(".json"):
        return json.loads((FOLDER / name).read_text())
    return np.loadtxt(FOLDER / name, delimiter=",", skiprows=1)


def assert_match(found, expected):
    for key, value in found.items():
        np.testing.assert_allclose(value, expected[key], rtol=1e-8, atol=1e-6, err_msg=key)


def sales(outflow):
    return sales_of(system.mean_power(outflow))


@pytest.fixture(scope="module")
def collapsed():
    return stages.collapsed()


def test_derived_figures():
    found = {
        "expected_price": system.PRICE,
        "storage_sd": system.STORAGE_SD,
        "storage_low": system.STORAGE_LOW,
        "storage_high": system.STORAGE_HIGH,
        "flexibility_sd": system.SURPLUS_SD,
        "stage1_power": system.STAGE1_POWER,
        "demand": system.DEMAND,
        "surplus": system.SURPLUS,
    }
    assert_match(found, read("derived.json"))


@pytest.mark.parametrize("case", read("schedules.json"), ids=lambda case: case["name"])
def test_golden_schedules(case):
    outflow = np.array(case["outflow"])
    found = {
        "mean_storage": system.mean_storage(outflow),
        "mean_power": system.mean_power(outflow),
        "sd_power": system.power_sd(outflow),
        "worst_storage_margin": system.storage_margins(outflow).min(),
        "sales": sales(outflow),
        "option_values": MARKET.option_values(sales(outflow)),
        "sales_revenue": sales_revenue(sales(outflow)),
        "net_revenue": MARKET.net_revenue(sales(outflow)),
    }
    assert_match(found, case)


def test_the_expected_shortfall_against_monte_carlo():
    left = np.random.default_rng(1).normal(-30 + system.Z * 50, 50, 400_000)
    shortages = np.maximum(-left, 0)
    error = 4 * shortages.std() / np.sqrt(len(left))
    assert shortfall(np.array(-30.0), 50) == pytest.approx(shortages.mean(), abs=error)


def test_the_two_objective_goldens():
    x, expected = np.hsplit(read("multi-objective.csv"), [42])
    found = np.hstack(Bilevel().evaluate(x))
    np.testing.assert_allclose(found * [-1, 1, 1, 1, 1], expected, rtol=1e-8, atol=1e-6)
    np.testing.assert_array_equal(found, np.vstack([np.hstack(Bilevel().evaluate(r)) for r in x]))


def test_the_penalty_prices_what_the_outflows_do_not_deliver():
    x = np.full(42, 1.15)
    power = system.mean_power(Bilevel().outflows(x)[0])
    charge = 24 * np.abs(1.15 * system.STAGE1_POWER - power).sum(axis=0) @ system.PRICE
    revenue = Bilevel(penalty=1.5).evaluate(x).objectives[0, 0]
    assert charge > 1e5
    assert 1e6 * revenue == pytest.approx(sales_revenue(sales_of(power)) - 1.5 * charge)
    with pytest.raises(InputError, match="penalty must be at least 0"):
        Bilevel(penalty=-1)


def test_stage_1():
    outflow = stages.stage1()
    assert 24 * system.mean_power(outflow).sum() == pytest.approx(1_166_254, rel=1e-4)
    assert system.worst_margin(outflow) > -1e-3


def test_stage_2_and_its_rivals(collapsed):
    no_option, single = stages.collapsed(sales_revenue), stages.single_level()
    assert MARKET.net_revenue(sales(collapsed)) == pytest.approx(1_548_510, rel=5e-4)
    assert sales_revenue(sales(no_option)) == pytest.approx(1_803_686, rel=5e-4)
    assert sales_revenue(sales(single)) == pytest.approx(2_120_592, rel=5e-4)
    assert min(system.worst_margin(outflow) for outflow in (collapsed, no_option, single)) > -1e-3


@pytest.mark.parametrize("case", read("lower-level.json"))
def test_the_lower_level(case):
    targets, outflow, value = stages.allocate(np.array(case["target"]))
    deviation = ((targets - system.mean_power(outflow)) ** 2).sum()
    assert abs(deviation - case["squared_deviation"]) <= 1e-3 * case["squared_deviation"] + 0.01
    assert value == pytest.approx(case["upper_objective"], rel=5e-4)


def test_the_nested_search_stays_at_the_collapsed_optimum(collapsed):
    targets, outflow, value = stages.nested(system.mean_power(collapsed), iterations=2)
    assert value == pytest.approx(1_548_510, rel=5e-4)
    assert np.abs(targets - system.mean_power(outflow)).max() < 0.1


def test_a_weak_penalty_rewards_targets_that_cannot_be_met(collapsed):
    targets, outflow, value = stages.nested(system.mean_power(collapsed), 0.5, iterations=1)
    assert value > MARKET.net_revenue(sales(collapsed)) + 1
    assert np.abs(targets - system.mean_power(outflow)).max() > 0.1


def test_the_single_reservoir_study():
    found = [(*s.xi, s.surplus, s.without_option, s.with_option) for s in single_reservoir_study()]
    np.testing.assert_allclose(found, read("single-reservoir.csv"), rtol=1e-3)

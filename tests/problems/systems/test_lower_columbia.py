"""The Lower Columbia model, its decoder, and the paper's two solves."""

import json

import numpy as np
import pytest
from scipy import stats
from shared_data import GOLDENS

from moeadiag.core.errors import InputError
from moeadiag.problems.systems.lower_columbia import LowerColumbia, procedure, river
from moeadiag.problems.systems.lower_columbia.decoder import encode
from moeadiag.problems.systems.lower_columbia.joint import (
    index_tangent,
    joint_probability,
    reliability_index,
)
from moeadiag.problems.systems.lower_columbia.solver import best_schedule
from moeadiag.problems.uncertainty import Chaos

FOLDER = GOLDENS / "lower-columbia"
INSTANCE, CASES, OPTIMA = (
    json.loads((FOLDER / f"{name}.json").read_text()) for name in ("instance", "cases", "optima")
)
PROBE = np.array(INSTANCE["probe_schedule"])
PROBLEM = LowerColumbia()
RIVER = PROBLEM.river


def assert_near(found, expected, share):
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max())


@pytest.fixture(scope="module")
def solved():
    return {
        "robust": procedure.robust_schedule(RIVER),
        "safety_factor": procedure.safety_factor_schedule(RIVER),
    }


def test_the_instance_and_the_probe():
    gradient, hessian = RIVER.derivatives(PROBE)
    for key, found in {
        "risk_coefficient": river.RISK,
        "price": river.PRICE,
        "mean_inflow": river.MEAN_INFLOW,
        "modes": RIVER.inflow.modes,
        "storage_sd": RIVER.storage_sd[0],
        "probe_expected_revenue": RIVER.revenue(PROBE),
        "probe_revenue_at_xi_1_-2_0.5": RIVER.revenue(PROBE, np.array([1, -2, 0.5])),
        "probe_certainty_equivalent": RIVER.certainty_equivalent(PROBE),
        "probe_gradient": gradient,
    }.items():
        assert_near(found, INSTANCE[key], 1e-9)
    assert_near(hessian.sum(axis=1), INSTANCE["probe_hessian_times_ones"], 1e-9)


def test_derivatives_against_central_differences():
    gradient, hessian = RIVER.derivatives(PROBE)
    steps, value = np.eye(400), RIVER.certainty_equivalent
    assert_near([(value(PROBE + s) - value(PROBE - s)) / 2 for s in steps], gradient, 1e-7)
    slopes = [RIVER.derivatives(PROBE + s)[0] - RIVER.derivatives(PROBE - s)[0] for s in steps[::9]]
    assert_near(np.array(slopes) / 2, hessian[::9], 1e-7)


def test_the_worst_cases_are_the_closed_form_margins():
    limits = procedure.storage_limits(RIVER, PROBE, river.NODES.nodes)
    assert np.abs(Chaos.fit(river.NODES, limits).coefficients[4:]).max() < 1e-8
    margin = stats.norm.isf(0.05) * np.outer([1, 1, 0, 0], INSTANCE["storage_sd"])
    expected = [margin, river.CAPACITY[:, None] - margin]
    np.testing.assert_allclose(procedure.reliable_range(RIVER), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_golden_genes(name):
    case = CASES[name]
    (revenue, index), (constraint,) = (part[0] for part in PROBLEM.evaluate(case["genes"]))
    flows = PROBLEM.turbine_flows(case["genes"])[0]
    schedule = river.without_spill(flows)
    np.testing.assert_allclose(flows.ravel(), case["turbine"], rtol=0, atol=1e-6)
    assert RIVER.storage(schedule)[:, -1] == pytest.approx(case["final_storage"], abs=1e-6)
    assert RIVER.revenue(schedule) == pytest.approx(case["expected_revenue"], abs=0.01)
    assert revenue == pytest.approx(case["certainty_equivalent"], abs=0.01)
    assert (index, constraint) == pytest.approx((case["joint_index"], case["constraint"]), abs=1e-6)


def test_every_decoded_schedule_is_valid_and_can_be_encoded():
    rng = np.random.default_rng(1)
    genes = np.vstack([rng.random((60, 200)), rng.integers(0, 2, (30, 20)).repeat(10, axis=1)])
    for flows in PROBLEM.turbine_flows(genes):
        storage = RIVER.storage(river.without_spill(flows))
        excesses = [
            river.LEAST_OUTFLOW[:, None] - flows,
            flows - river.MOST_TURBINE[:, None],
            np.abs(np.diff(flows)) - 40,
            np.abs(storage - river.CAPACITY[:, None] / 2) - river.CAPACITY[:, None] / 2,
            np.abs(storage[:, -1].sum() - river.CAPACITY.sum() / 2),
            np.abs(PROBLEM.turbine_flows(encode(flows)) - flows),
        ]
        assert max(excess.max() for excess in excesses) < 1e-7
    singly = np.vstack([PROBLEM.evaluate(row).objectives for row in genes])
    np.testing.assert_array_equal(PROBLEM.evaluate(genes).objectives, singly)


def test_the_compiled_normal_quantile():
    chances = np.r_[0, np.geomspace(1e-6, 0.5, 50), 1 - np.geomspace(1e-6, 0.5, 50), 1]
    expected = stats.norm.isf(chances.clip(1e-6, 1 - 1e-6))
    np.testing.assert_allclose([reliability_index(p) for p in chances], expected, atol=1e-10)


def test_the_index_tangent_against_a_difference():
    def index(storage):
        return reliability_index(joint_probability(storage, RIVER.storage_modes))

    storage = RIVER.storage(river.without_spill(np.array(CASES["all_one"]["turbine"])))
    value, slope = index_tangent(storage, RIVER.storage_modes)
    step = 1e-6 * np.random.default_rng(2).random(storage.shape)
    assert value == pytest.approx(index(storage), abs=1e-10)
    assert (slope * step).sum() == pytest.approx(index(storage + step) - value, rel=1e-4)


@pytest.mark.parametrize("name", OPTIMA)
def test_the_papers_solves_and_their_monte_carlo_check(solved, name):
    schedule, expected = solved[name], OPTIMA[name]
    assert RIVER.revenue(schedule) == pytest.approx(expected["expected_revenue"], abs=1)
    assert RIVER.certainty_equivalent(schedule) == pytest.approx(
        expected["certainty_equivalent"], abs=1
    )
    joint = joint_probability(RIVER.storage(schedule), RIVER.storage_modes)
    assert joint == pytest.approx(expected["joint_probability"], abs=1e-4)

    failures = procedure.simulated_failures(RIVER, schedule, np.random.default_rng(3))
    mcnary_empty = failures.individual[:50]
    pairs = [(mcnary_empty[limit["hour"] - 1], limit["exact"]) for limit in expected["individual"]]
    for found, exact in [*pairs, (failures.joint, expected["joint_probability"])]:
        assert found == pytest.approx(exact, abs=4e-3 * np.sqrt(exact * (1 - exact)) + 5e-5)


def test_other_levels_of_risk():
    for beta, _, revenue, _, chance, _ in np.loadtxt(
        FOLDER / "alpha_sweep.csv", delimiter=",", skiprows=1
    )[::6]:
        margin = beta * RIVER.storage_sd
        schedule = best_schedule(RIVER, margin, river.CAPACITY[:, None] - margin)
        assert RIVER.certainty_equivalent(schedule) == pytest.approx(revenue, abs=1)
        joint = joint_probability(RIVER.storage(schedule), RIVER.storage_modes)
        assert joint == pytest.approx(chance, abs=1e-4)


def test_the_known_front_lies_on_the_golden_one():
    revenue, index = PROBLEM.known_front().T
    golden = np.loadtxt(FOLDER / "front.csv", delimiter=",", skiprows=1)
    assert index[[0, -1]] == pytest.approx(golden[[0, -1], 1], abs=0.011)
    assert (np.diff(index) > 0).all()
    np.testing.assert_allclose(
        revenue, np.interp(index, golden[:, 1], golden[:, 0]), rtol=0, atol=50
    )


def test_impossible_risks_are_refused():
    with pytest.raises(InputError, match="alpha must be above 0"):
        procedure.robust_schedule(RIVER, alpha=2)
    with pytest.raises(InputError, match="Accept more risk"):
        procedure.robust_schedule(river.River(inflow_sd=30))
    with pytest.raises(InputError, match="inflow_sd must be from"):
        LowerColumbia(inflow_sd=0)

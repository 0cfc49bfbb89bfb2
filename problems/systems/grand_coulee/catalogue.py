"""The seven Grand Coulee problems, as compositions. Their keywords are the options."""

from moeadiag.problems.interface.problem import Problem
from moeadiag.problems.systems.columbia.figures import stored_array
from moeadiag.problems.systems.columbia.reservoirs import DAYS, GRAND_COULEE
from moeadiag.problems.systems.grand_coulee.inputs import (
    Source,
    daily_prices,
    data_files,
    inflow_expansion,
    mean_inflow,
    schedule_expansion,
)
from moeadiag.problems.systems.grand_coulee.reservoir import DELTA, RAMP_LIMIT, GrandCoulee
from moeadiag.problems.uncertainty import TanTransform, UncertainProblem, flexible, robust

OUTFLOW_TAN = TanTransform(GRAND_COULEE.least_outflow, GRAND_COULEE.most_outflow)


def two_day(*, delta: float = DELTA, inflows: Source = None, prices: Source = None) -> GrandCoulee:
    return _reservoir("grand-coulee-2day", 2, delta, inflows, prices).with_epsilons([0.001, 0.02])


def two_day_flexible(
    *,
    alpha: float = 0.01,
    delta: float = DELTA,
    nodes: int = 5,
    inflows: Source = None,
    prices: Source = None,
) -> UncertainProblem:
    model = two_day(delta=delta, inflows=inflows, prices=prices)
    return flexible(model, alpha=alpha, nodes=nodes, nominal=False).with_epsilons([0.002, 0.05, 4])


def deterministic(
    *, delta: float = DELTA, inflows: Source = None, prices: Source = None
) -> GrandCoulee:
    return _reservoir("grand-coulee", DAYS, delta, inflows, prices).with_epsilons([0.002, 0.005])


def kl_flexible(
    *,
    alpha: float = 0.1,
    delta: float = DELTA,
    terms: int = 3,
    nodes: int = 5,
    inflows: Source = None,
    prices: Source = None,
    schedules: Source = None,
) -> UncertainProblem:
    model = deterministic(delta=delta, inflows=inflows, prices=prices)
    return _flexible_paths(model, schedules, terms, alpha, nodes)


def kl_flexible_tan(
    *,
    alpha: float = 0.1,
    delta: float = DELTA,
    terms: int = 3,
    nodes: int = 5,
    inflows: Source = None,
    prices: Source = None,
    schedules: Source = None,
) -> UncertainProblem:
    model = deterministic(delta=delta, inflows=inflows, prices=prices)
    return _flexible_paths(model, schedules, terms, alpha, nodes, OUTFLOW_TAN)


def robust_inflow(
    *,
    alpha: float = 0.2,
    delta: float = DELTA,
    omega: float = 0.4,
    inflow_terms: int = 2,
    inflow_nodes: int = 9,
    inflows: Source = None,
    prices: Source = None,
) -> UncertainProblem:
    return robust(
        deterministic(delta=delta, inflows=inflows, prices=prices),
        {"inflow": inflow_expansion(inflows, inflow_terms)},
        omega=omega,
        alpha=alpha,
        nodes=inflow_nodes,
        scales=stored_array("robust_normalisers").reshape(2, 2),
        chance=["end_level"],  # a ramp does not depend on the inflow
    ).with_epsilons([0.005, 0.0025])


def robust_flexible(
    *,
    alpha: float = 0.2,
    delta: float = DELTA,
    omega: float = 0.4,
    terms: int = 3,
    nodes: int = 3,
    inflow_terms: int = 2,
    inflow_nodes: int = 5,
    inflows: Source = None,
    prices: Source = None,
    schedules: Source = None,
) -> UncertainProblem:
    model = deterministic(delta=delta, inflows=inflows, prices=prices)
    return robust(
        _flexible_paths(model, schedules, terms, alpha, nodes),
        {"inflow": inflow_expansion(inflows, inflow_terms)},
        omega=omega,
        nodes=inflow_nodes,
        scales=stored_array("robust_flexible_normalisers").reshape(2, 2),
        name="grand-coulee-robust-flexible",
    ).with_epsilons([0.015, 0.015, 3])


def _reservoir(name: str, days: int, delta: float, inflows: Source, prices: Source) -> GrandCoulee:
    problem = GrandCoulee(
        name, mean_inflow(inflows, days), daily_prices(prices, days), delta, ramps=days == DAYS
    )
    problem.data_files = data_files(inflows, prices)
    return problem


def _flexible_paths(
    model: Problem,
    schedules: Source,
    terms: int,
    alpha: float,
    nodes: int,
    tan: TanTransform | None = None,
) -> UncertainProblem:
    model.data_files += data_files(schedules)
    return flexible(
        model,
        schedule_expansion(schedules, terms, tan),
        alpha=alpha,
        nodes=nodes,
        bound_scale=RAMP_LIMIT,
        name="grand-coulee-flexible-tan" if tan else None,
    ).with_epsilons([0.004, 0.0125, 3])

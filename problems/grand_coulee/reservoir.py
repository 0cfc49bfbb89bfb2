"""Daily releases from Grand Coulee: the end level against revenue."""

import numpy as np

from moeadiag.problems.arrays import Floats
from moeadiag.problems.base import Inputs, Problem
from moeadiag.problems.columbia.reservoirs import (
    GRAND_COULEE,
    MW_PER_KCFS_FT,
    forebay,
    head,
    opening_storage,
)
from moeadiag.problems.columbia.sqp import maximise
from moeadiag.problems.compiled import CompiledModel
from moeadiag.problems.errors import check_number
from moeadiag.problems.jit import kernel
from moeadiag.problems.records import Evaluation, Objective, Variable

RAMP_LIMIT = 70.0  # kcfs a day
LOAD = 1450.0  # MW
OPERATING_RANGE = GRAND_COULEE.highest_level - GRAND_COULEE.lowest_level
DELTA = 0.01 * GRAND_COULEE.target_level / OPERATING_RANGE
FRONT_POINTS = 200
_FLOW_UNIT = 100.0  # kcfs; the solver needs variables of about the objective's size
_SOLVER_SLACK = 1e-6


class GrandCoulee(Problem):
    """As many days as there are `prices`. The uncertain input is `inflow`."""

    compiled: CompiledModel

    def __init__(
        self, name: str, inflow: Floats, prices: Floats, delta: float, *, ramps: bool
    ) -> None:
        dam = GRAND_COULEE
        super().__init__(
            name,
            [
                Variable(f"outflow_{day + 1}", dam.least_outflow, dam.most_outflow, "kcfs")
                for day in range(len(prices))
            ],
            [
                Objective("level_deviation", "min", "share of range"),
                Objective("revenue", "max", "share of load's value"),
            ],
            ["end_level", "ramp"] if ramps else ["end_level"],
            uncertain={"inflow": inflow},
        )
        self._delta = check_number("delta", delta, 0)
        self._price_shares = prices / prices.sum()
        self.compiled = CompiledModel(_model, np.r_[self._delta, self._price_shares, inflow])

    def compute(self, x: Floats, rng: np.random.Generator, inputs: Inputs) -> Evaluation:
        return self.evaluate_rows(x, rng, inputs)

    def evaluate_rows(self, x: Floats, rng: np.random.Generator, inputs: Inputs) -> Evaluation:
        """With one inflow for all rows or, as `robust` asks, one for each."""
        inflows = np.ascontiguousarray(inputs["inflow"]).reshape(-1, x.shape[1])
        result = Evaluation(np.empty((len(x), 2)), np.empty((len(x), len(self.constraints))))
        _simulate_rows(x, inflows, self._price_shares, self._delta, *result)
        return result

    def known_front(self) -> Floats | None:
        """The most revenue at evenly spaced deviations, by SQP. None if no schedule is feasible."""
        schedules = self.optimal_schedules()
        return self.evaluate(schedules).objectives if len(schedules) else None

    def optimal_schedules(self, count: int = FRONT_POINTS) -> Floats:
        """The decisions behind `known_front`, from the least deviation to the greatest."""
        highest, lowest = self._end_offsets(self.bounds.T)
        least, most = max(0.0, lowest, -highest), self._delta
        if least > most:
            return np.empty((0, len(self.variables)))
        schedule = self._best_schedule(most, self.bounds.mean(axis=1))
        most = min(most, abs(self._end_offsets(schedule[None])[0]))
        schedules = []
        for deviation in np.unique(np.linspace(least, most, count))[::-1]:
            schedule = self._best_schedule(deviation, schedule)
            schedules.append(schedule)
        found = np.array(schedules[::-1])
        feasible: Floats = found[self.evaluate(found).constraints.max(axis=1) <= _SOLVER_SLACK]
        return feasible

    def _best_schedule(self, deviation: float, start: Floats) -> Floats:
        def revenue(scaled: Floats) -> Floats:
            return self.evaluate(_FLOW_UNIT * scaled).objectives[:, 1]

        def margins(scaled: Floats) -> Floats:
            offsets = self._end_offsets(_FLOW_UNIT * scaled)[:, None]
            limits = [deviation - offsets, deviation + offsets]
            if "ramp" in self.constraints:
                ramp = RAMP_LIMIT / _FLOW_UNIT
                limits += [ramp - np.diff(scaled), ramp + np.diff(scaled)]
            return np.hstack(limits)

        bounds = self.bounds / _FLOW_UNIT
        best = maximise(revenue, margins, start / _FLOW_UNIT, bounds, tolerance=1e-12)
        schedule: Floats = (_FLOW_UNIT * best.x).clip(*self.bounds.T)
        return schedule

    def _end_offsets(self, schedules: Floats) -> Floats:
        """The deviation with its sign, which is smooth where the objective has a kink."""
        net = self.uncertain["inflow"] - schedules
        storages = opening_storage(GRAND_COULEE) + net.sum(axis=1) - net[:, -1] / 2
        return np.array([_offset(storage) for storage in storages])


@kernel(inline=True, allocates=False)
def _offset(storage: float) -> float:
    return (forebay(GRAND_COULEE, storage) - GRAND_COULEE.target_level) / OPERATING_RANGE


@kernel(inline=True, allocates=False)
def _simulate(
    outflow: Floats, inflow: Floats, price_shares: Floats, delta: float, f: Floats, g: Floats
) -> None:
    """The thesis's reservoir problem (chapter 3). Revenue prices the power beyond the load."""
    opening = storage = opening_storage(GRAND_COULEE)
    priced_flow_head = 0.0
    for day in range(len(outflow)):
        net = inflow[day] - outflow[day]
        storage = opening + net / 2
        opening += net
        flow_head = outflow[day] * head(GRAND_COULEE, storage, outflow[day], 0.0)
        priced_flow_head += price_shares[day] * flow_head
    f[0] = abs(_offset(storage))
    f[1] = MW_PER_KCFS_FT * priced_flow_head / LOAD - 1
    g[0] = f[0] - delta
    if len(g) > 1:
        excess = 0.0
        for day in range(1, len(outflow)):
            excess += max(abs(outflow[day] - outflow[day - 1]) - RAMP_LIMIT, 0.0)
        g[1] = excess / RAMP_LIMIT


@kernel(allocates=False)
def _simulate_rows(
    x: Floats, inflows: Floats, price_shares: Floats, delta: float, f: Floats, g: Floats
) -> None:
    for row in range(len(x)):
        _simulate(x[row], inflows[min(row, len(inflows) - 1)], price_shares, delta, f[row], g[row])


@kernel(allocates=False)
def _model(x: Floats, data: Floats, noise: float, f: Floats, g: Floats) -> None:
    _simulate(x, data[1 + len(x) :], data[1 : 1 + len(x)], data[0], f, g)

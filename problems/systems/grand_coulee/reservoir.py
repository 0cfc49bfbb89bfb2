"""Daily releases from Grand Coulee: the end level against revenue."""

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import check_number
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel
from moeadiag.problems.interface.problem import Inputs, Problem
from moeadiag.problems.interface.records import Evaluation, Objective, Variable
from moeadiag.problems.systems.columbia.reservoirs import (
    GRAND_COULEE,
    MW_PER_KCFS_FT,
    forebay,
    head,
    opening_storage,
)
from moeadiag.problems.systems.columbia.sqp import maximise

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
                Objective("revenue", "max", "share of load"),
            ],
            ["end_level", "ramp"] if ramps else ["end_level"],
            uncertain={"inflow": inflow},
        )
        self._delta = check_number("delta", delta, 0)
        self._price_shares = prices / prices.sum()
        self.compiled = CompiledModel(_model, np.r_[self._delta, self._price_shares, inflow])

    def compute(self, x: Floats, rng: np.random.Generator, inputs: Inputs) -> Evaluation:
        f, g = self.evaluate_rows(x, rng, inputs)
        return Evaluation(np.ascontiguousarray(f), np.ascontiguousarray(g))

    def evaluate_rows(self, x: Floats, rng: np.random.Generator, inputs: Inputs) -> Evaluation:
        """With one inflow for all rows or, as `robust` asks, one for each."""
        outflows = np.ascontiguousarray(x.T)
        inflows = np.ascontiguousarray(inputs["inflow"].reshape(-1, len(outflows)).T)
        f, g = np.empty((2, len(x))), np.empty((2, len(x)))
        _simulate(outflows, inflows, self._price_shares, self._delta, f, g)
        return Evaluation(f.T, g[: len(self.constraints)].T)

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


@kernel(allocates=False)
def _simulate(
    outflows: Floats, inflows: Floats, price_shares: Floats, delta: float, f: Floats, g: Floats
) -> None:
    """The thesis's reservoir problem (chapter 3). Revenue prices the power beyond the load.

    Each array has a column for each run, so that the inner loops vectorise. `inflows` may have
    one column for all.
    """
    # Until the last day, the results' rows hold running totals.
    opening, priced_flow_head, storage, ramp_excess = f[0], f[1], g[0], g[1]
    for run in range(len(opening)):
        opening[run] = opening_storage(GRAND_COULEE)
        priced_flow_head[run] = ramp_excess[run] = 0.0
    for day in range(len(outflows)):
        outflow, before, share = outflows[day], outflows[max(day - 1, 0)], price_shares[day]
        _route(inflows[day], outflow, opening, storage)
        for run in range(len(outflow)):
            drop = head(GRAND_COULEE, storage[run], outflow[run], 0.0)
            priced_flow_head[run] += share * outflow[run] * drop
        for run in range(len(outflow)):
            ramp_excess[run] += max(abs(outflow[run] - before[run]) - RAMP_LIMIT, 0.0)
    for run in range(len(opening)):
        f[0, run] = abs(_offset(storage[run]))
        f[1, run] = MW_PER_KCFS_FT * priced_flow_head[run] / LOAD - 1
        g[0, run] = f[0, run] - delta
        g[1, run] = ramp_excess[run] / RAMP_LIMIT


@kernel(inline=True, allocates=False)
def _route(inflow: Floats, outflow: Floats, opening: Floats, storage: Floats) -> None:
    """Fill in one day's storage, and move `opening` on to the next day."""
    shared = len(inflow) == 1
    first = inflow[0]
    for run in range(len(outflow)):
        net = (first if shared else inflow[run]) - outflow[run]
        storage[run] = opening[run] + net / 2
        opening[run] += net


@kernel
def _model(x: Floats, data: Floats, noise: float, f: Floats, g: Floats) -> None:
    days, limits = len(x), np.empty((2, 1))
    shares, inflow = data[1 : 1 + days], data[1 + days :].reshape(days, 1)
    _simulate(x.reshape(days, 1), inflow, shares, data[0], f.reshape(2, 1), limits)
    for i in range(len(g)):
        g[i] = limits[i, 0]

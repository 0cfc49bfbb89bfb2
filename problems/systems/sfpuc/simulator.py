"""The yearly cash flow of a policy, for many traces at once, and the four objectives."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import greater, kernel, lesser
from moeadiag.problems.systems.sfpuc.generator import Scenarios
from moeadiag.problems.systems.sfpuc.policy import (
    CASH,
    FUND,
    FUND_CEILING,
    HEDGE_THRESHOLD,
    INPUTS,
    PRICE,
    Rule,
    decode,
    drop_unreachable,
    level_from_all,
    level_from_fund,
)

LARGEST_SLOPE = 4.0
LARGEST_FUND = 150.0
LARGEST_TARGET = 250.0
LEAST_SLOPE = 1e-13

BLOCK = 256
"""Traces simulated together: few enough for their state to stay in the fastest cache."""
_BLOCK_WIDTH = BLOCK + 8  # rows a power of two apart would compete for the same cache sets
_LINE_BYTES = 64
BUNDLE = 16
"""Generated traces are independent, so drawing them this many at a time gives the same spread as
drawing them singly, and saves most of the wait for memory."""

# The model's flat data starts with these numbers. The scenarios follow.
TRACES, YEARS, POOL, PUBLISHED, DISCOUNT, GROWTH = range(6)
LOWEST_PRICE, HIGHEST_PRICE, LOWEST_CASH, HIGHEST_CASH = range(6, 10)
TOGETHER = 10
HEADER = 16


class Policy(NamedTuple):
    hedge: Rule
    revenue: Rule
    threshold: float
    ceiling: float
    growth: float
    published: bool


class Ledger(NamedTuple):
    """An entry for each trace of a block. The first six are this year's."""

    slope: Floats
    cash: Floats
    target: Floats
    adjusted: Floats
    fund: Floats
    grown_fund: Floats
    discounted: Floats
    least_adjusted: Floats
    largest_slope: Floats
    largest_fund: Floats


def pack(
    scenarios: Scenarios,
    draws: int | None,
    together: int,
    published: bool,
    discount: float,
    fund_growth: float,
    fixed_cost: float,
) -> Floats:
    """The data for `simulate`.

    With `draws`, each evaluation draws that many traces anew,
    `together` at a time.
    """
    net, payout, price = scenarios.revenue - fixed_cost, scenarios.payout, scenarios.price_index
    traces, years = net.shape
    header = np.zeros(HEADER)
    header[[TRACES, YEARS, TOGETHER]] = draws or traces, years, together
    header[POOL] = traces // together if draws else 0
    header[[PUBLISHED, DISCOUNT, GROWTH]] = published, discount, fund_growth
    header[[LOWEST_PRICE, HIGHEST_PRICE]] = price.min(), price.max()
    header[LOWEST_CASH] = (net + LARGEST_SLOPE * np.minimum(payout, 0)).min()
    header[HIGHEST_CASH] = (net + LARGEST_SLOPE * np.maximum(payout, 0)).max()
    by_trace = np.hstack([net, payout, price])
    if draws:
        bundles = by_trace.reshape(-1, together, by_trace.shape[1]).transpose(0, 2, 1)
        singles = np.append(bundles, np.zeros(bundles.size % 2)).astype(np.float32)
        return _aligned(np.concatenate([header, singles.view(np.float64)]))
    blocks = np.zeros((math.ceil(traces / BLOCK), by_trace.shape[1], _BLOCK_WIDTH))
    for block, start in zip(blocks, range(0, traces, BLOCK), strict=True):
        block[:, : min(BLOCK, traces - start)] = by_trace[start : start + BLOCK].T
    return _aligned(np.concatenate([header, blocks.ravel()]))


def _aligned(values: Floats) -> Floats:
    """A copy that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(len(values) + _LINE_BYTES // values.itemsize)
    copy = room[-room.ctypes.data % _LINE_BYTES // values.itemsize :][: len(values)]
    copy[:] = values
    return copy


@kernel
def simulate(
    x: Floats, data: Floats, noise: float, objectives: Floats, constraints: Floats
) -> None:
    """Adjusted revenue, minimum revenue, complexity and reserve, as means over the traces."""
    traces, years, pool = int(data[TRACES]), int(data[YEARS]), int(data[POOL])
    policy = read_policy(x, data)
    series = 3 * years + 1
    for j in range(len(objectives)):
        objectives[j] = 0.0
    for start in range(0, traces, BLOCK):
        count = min(BLOCK, traces - start)
        if pool:
            block = _draw_block(data, series, noise, start, count)
        else:
            first = HEADER + start // BLOCK * series * _BLOCK_WIDTH
            block = data[first : first + series * _BLOCK_WIDTH].reshape((series, _BLOCK_WIDTH))
        ledger = open_ledger(count)
        factor, total_factor = 1.0, 0.0
        for year in range(years):
            factor *= data[DISCOUNT]
            total_factor += factor
            run_year(policy, block, year, factor, ledger)
        _close_ledger(ledger, factor * data[DISCOUNT] * policy.growth, total_factor, objectives)
    for j in range(len(objectives)):
        objectives[j] /= traces


@kernel
def read_policy(x: Floats, data: Floats) -> Policy:
    hedge, revenue = decode(x, data[PUBLISHED] != 0)
    ceiling = LARGEST_FUND * x[FUND_CEILING]
    ranges = np.empty((INPUTS, 2))
    ranges[FUND, 0], ranges[FUND, 1] = 0.0, ceiling * max(data[GROWTH], 1.0)
    ranges[PRICE, 0], ranges[PRICE, 1] = data[LOWEST_PRICE], data[HIGHEST_PRICE]
    ranges[CASH, 0], ranges[CASH, 1] = data[LOWEST_CASH], data[HIGHEST_CASH]
    drop_unreachable(hedge, ranges[: FUND + 1])
    drop_unreachable(revenue, ranges)
    return Policy(hedge, revenue, x[HEDGE_THRESHOLD], ceiling, data[GROWTH], data[PUBLISHED] != 0)


@kernel
def open_ledger(count: int) -> Ledger:
    rows = np.zeros((10, count))
    ledger = Ledger(
        rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8], rows[9]
    )
    for trace in range(count):
        ledger.least_adjusted[trace] = math.inf
    return ledger


@kernel(allocates=False)
def run_year(policy: Policy, block: Floats, year: int, factor: float, ledger: Ledger) -> None:
    """`block` has a column for each trace: net revenues, payouts, then prices from year 0."""
    years = len(block) // 3
    last_price, price = block[2 * years + year], block[2 * years + year + 1]
    if policy.published:
        level_from_all(policy.hedge, ledger.fund, last_price, ledger.cash, ledger.slope)
    else:
        level_from_fund(policy.hedge, ledger.fund, ledger.slope)
    _sign_contracts(policy.threshold, block[year], block[years + year], ledger.slope, ledger.cash)
    level_from_all(policy.revenue, ledger.grown_fund, price, ledger.cash, ledger.target)
    _use_fund(policy.ceiling, ledger.cash, ledger.grown_fund, ledger.target, ledger.adjusted)
    _close_year(policy.growth, factor, ledger)


@kernel(vector_math=True, allocates=False)
def _sign_contracts(
    threshold: float, net: Floats, payout: Floats, slope: Floats, cash: Floats
) -> None:
    """`slope` comes in as the hedge rule's level."""
    for trace in range(len(slope)):
        level = min(slope[trace], 1.0)
        signed = LARGEST_SLOPE * level if level >= threshold else 0.0
        slope[trace], cash[trace] = signed, net[trace] + signed * payout[trace]


@kernel(vector_math=True, allocates=False)
def _use_fund(ceiling: float, cash: Floats, fund: Floats, target: Floats, adjusted: Floats) -> None:
    """Meet the target, within three limits: the fund's balance, the cash and the ceiling.

    `target` comes in as the revenue rule's level.
    """
    for trace in range(len(adjusted)):
        own, wanted = cash[trace], LARGEST_TARGET * (2 * target[trace] - 1)
        available = own + fund[trace]
        target[trace] = wanted
        adjusted[trace] = max(min(wanted, available), min(own, 0.0), available - ceiling)


@kernel(allocates=False)
def _close_year(growth: float, factor: float, ledger: Ledger) -> None:
    for trace in range(len(ledger.fund)):
        fund = ledger.cash[trace] + ledger.grown_fund[trace] - ledger.adjusted[trace]
        ledger.fund[trace], ledger.grown_fund[trace] = fund, growth * fund
        ledger.largest_fund[trace] = greater(ledger.largest_fund[trace], fund)
    for trace in range(len(ledger.fund)):
        adjusted = ledger.adjusted[trace]
        ledger.discounted[trace] += factor * adjusted
        ledger.least_adjusted[trace] = lesser(ledger.least_adjusted[trace], adjusted)
        ledger.largest_slope[trace] = greater(ledger.largest_slope[trace], ledger.slope[trace])


@kernel(allocates=False)
def _close_ledger(ledger: Ledger, fund_factor: float, total_factor: float, sums: Floats) -> None:
    """Equations 1.17 to 1.20, added to the sums over traces."""
    worth = least = hedged = reserve = 0.0
    for trace in range(len(ledger.fund)):
        worth += ledger.discounted[trace] + fund_factor * ledger.fund[trace]
        least += ledger.least_adjusted[trace]
        hedged += ledger.largest_slope[trace] > LEAST_SLOPE
        reserve += ledger.largest_fund[trace]
    sums[0] += worth / total_factor
    sums[1] += least
    sums[2] += hedged
    sums[3] += reserve


@kernel
def _draw_block(data: Floats, series: int, noise: float, start: int, count: int) -> Floats:
    """Traces `start` onward of the sample, with replacement, that `noise` stands for."""
    size, together = int(data[POOL]), int(data[TOGETHER])
    pool = (
        data[HEADER:].view(np.float32)[: size * series * together].reshape((size, series, together))
    )
    block = np.empty((series, _BLOCK_WIDTH))
    for first in range(0, count, together):
        bundle = pool[drawn_bundle(noise, (start + first) // together, size)]
        if together == BUNDLE:  # with the width known, each row is one vector copy
            _copy_bundle(bundle, BUNDLE, block, first)
        else:
            _copy_bundle(bundle, together, block, first)
    return block


@kernel(inline=True, allocates=False)
def _copy_bundle(bundle: NDArray[np.float32], width: int, block: Floats, first: int) -> None:
    for row in range(len(bundle)):
        target = block[row, first:]
        for trace in range(width):
            target[trace] = bundle[row, trace]


@kernel(inline=True, allocates=False)
def drawn_bundle(noise: float, position: int, pool: int) -> int:
    """SplitMix64 (Steele, Lea and Flood 2014), seeded by `noise`, at `position`."""
    word = np.uint64(noise * 2.0**53) + np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((word >> np.uint64(32)) * np.uint64(pool) >> np.uint64(32)))

"""The two rules, as sums of radial basis functions (the thesis's equations 1.4 to 1.16).

Every loop here runs across traces and is written so that it compiles to vector instructions.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import exprel

from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel

BASES, INPUTS = 4, 3
FUND, PRICE, CASH = range(INPUTS)
# Where each group starts in the decision vector.
CENTRES, RADII, HEDGE_WEIGHTS, REVENUE_WEIGHTS = 0, 12, 24, 28
HEDGE_SHIFT, REVENUE_SHIFT, HEDGE_THRESHOLD, FUND_CEILING = 32, 33, 34, 35

LEAST_RADIUS = 1e-13
# An input v is scaled to (v - lowest) / width.
INPUT_LOWEST = (-150.0, 0.0, -250.0)
INPUT_WIDTH = (300.0, 350.0, 500.0)

# exp(-d²) is 2^-(k·d)² with this k, which is folded into each basis's sharpness.
_BASE_TWO = math.sqrt(math.log2(math.e))
_NEGLIGIBLE_EXPONENT = 60.0
"""2^-60 is below the rounding error of a level, which is of order 1."""
# 2^-r = 1 + r·p(r) on [-1/2, 1/2] to 3e-14, highest power first. Exact at r = 0.
_HALF_POWER_SERIES = tuple(
    Chebyshev.interpolate(lambda r: -math.log(2) * exprel(-math.log(2) * r), 8, domain=(-0.5, 0.5))
    .convert(kind=Polynomial)
    .coef[::-1]
)
_MANTISSA_BITS = 52
_EXPONENT_IN_LOW_BITS = 2.0**_MANTISSA_BITS + 1023


class Rule(NamedTuple):
    """level = shift + sum of weight · 2^-sum((input - centre) · sharpness)², inputs unscaled."""

    shift: float
    weights: Floats
    centres: Floats
    sharpness: Floats


@kernel
def decode(x: Floats, published: bool) -> tuple[Rule, Rule]:
    """The hedge rule and the revenue rule. They share their centres and radii."""
    centres, sharpness = np.empty((BASES, INPUTS)), np.empty((BASES, INPUTS))
    for basis in range(BASES):
        for j in range(INPUTS):
            radius = max(x[RADII + INPUTS * basis + j], LEAST_RADIUS)
            centres[basis, j] = INPUT_LOWEST[j] + INPUT_WIDTH[j] * x[CENTRES + INPUTS * basis + j]
            # The released program divides the squared distance by the radius, not by its square.
            reach = math.sqrt(radius) if published else radius
            sharpness[basis, j] = _BASE_TWO / (INPUT_WIDTH[j] * reach)
    hedge, revenue = _shares(x, HEDGE_WEIGHTS), _shares(x, REVENUE_WEIGHTS)
    if published:  # it overwrites its running sums, which leaves one term of one rule
        for basis in range(BASES):
            hedge[basis] *= basis == BASES - 1
            revenue[basis] = sharpness[basis, CASH] = 0.0
    return (
        Rule(x[HEDGE_SHIFT], hedge, centres, sharpness),
        Rule(x[REVENUE_SHIFT], revenue, centres, sharpness),
    )


@kernel
def _shares(x: Floats, start: int) -> Floats:
    shares, total = np.empty(BASES), 0.0
    for basis in range(BASES):
        total += x[start + basis]
    for basis in range(BASES):
        shares[basis] = x[start + basis] / total if total else 0.0
    return shares


@kernel(allocates=False)
def drop_unreachable(rule: Rule, ranges: Floats) -> None:
    """Zero the weight of a basis too far from `ranges`, a (low, high) for each leading input."""
    for basis in range(BASES):
        exponent = 0.0
        for j in range(len(ranges)):
            centre = rule.centres[basis, j]
            gap = max(ranges[j, 0] - centre, centre - ranges[j, 1], 0.0)
            exponent += (gap * rule.sharpness[basis, j]) ** 2
        if exponent > _NEGLIGIBLE_EXPONENT:
            rule.weights[basis] = 0.0


@kernel(vector_math=True, allocates=False)
def level_from_fund(rule: Rule, fund: Floats, level: Floats) -> None:
    for trace in range(len(level)):
        level[trace] = rule.shift
    for basis in range(BASES):
        weight = rule.weights[basis]
        centre, sharpness = rule.centres[basis, FUND], rule.sharpness[basis, FUND]
        if weight:
            for trace in range(len(level)):
                distance = (fund[trace] - centre) * sharpness
                level[trace] += weight * _half_to_the(distance * distance)


@kernel(vector_math=True, allocates=False)
def level_from_all(rule: Rule, fund: Floats, price: Floats, cash: Floats, level: Floats) -> None:
    for trace in range(len(level)):
        level[trace] = rule.shift
    for basis in range(BASES):
        weight = rule.weights[basis]
        c, s = rule.centres[basis], rule.sharpness[basis]
        centre, sharpness = (c[FUND], c[PRICE], c[CASH]), (s[FUND], s[PRICE], s[CASH])
        if weight:
            for trace in range(len(level)):
                a = (fund[trace] - centre[FUND]) * sharpness[FUND]
                b = (price[trace] - centre[PRICE]) * sharpness[PRICE]
                d = (cash[trace] - centre[CASH]) * sharpness[CASH]
                level[trace] += weight * _half_to_the(a * a + b * b + d * d)


@kernel(inline=True, vector_math=True, allocates=False)
def _half_to_the(exponent: float) -> float:
    """2^-exponent for exponent >= 0. `math.exp` would be a call, and stop the loop vectorising."""
    exponent = exponent if exponent < 2 * _NEGLIGIBLE_EXPONENT else 2 * _NEGLIGIBLE_EXPONENT
    whole = np.rint(exponent)
    rest = exponent - whole
    series = _HALF_POWER_SERIES[0]
    for power in range(1, len(_HALF_POWER_SERIES)):
        series = series * rest + _HALF_POWER_SERIES[power]
    # 2^-whole, made by shifting the biased exponent into its place in a float's bits.
    bits = np.float64(_EXPONENT_IN_LOW_BITS - whole).view(np.int64) << _MANTISSA_BITS
    return float((1 + rest * series) * np.int64(bits).view(np.float64))

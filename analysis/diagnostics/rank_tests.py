"""Two rank tests that give what `scipy.stats` gives by default.

Loading that package would take a tenth of a small report. The formulas are in Conover, "Practical
Nonparametric Statistics". The values must be finite, and not all equal.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy  # it loads `special` on first use

from moeadiag.core.arrays import Floats

_MOST_FOR_EXACT = 8
_CONTINUITY = 0.5


def kruskal_wallis(groups: Sequence[Floats]) -> tuple[float, float]:
    """H, corrected for ties, and its p from the chi-square distribution."""
    ranks = _centred_ranks(groups)
    between = sum(own.sum() ** 2 / len(own) for own in ranks)
    h = float(between / np.concatenate(ranks).var(ddof=1))
    return h, float(scipy.special.chdtrc(len(groups) - 1, h))


def mann_whitney(first: Floats, second: Floats) -> tuple[float, float]:
    """The pairs that `first` wins, a tie counting half, and the two-sided p.

    It is exact for a small side without ties. Otherwise it is normal, corrected for ties.
    """
    ranks = _centred_ranks([first, second])
    pooled, pairs = np.concatenate(ranks), len(first) * len(second)
    excess = float(ranks[0].sum())
    fewer, more = sorted([len(first), len(second)])
    if fewer <= _MOST_FOR_EXACT and len(np.unique(pooled)) == len(pooled):
        tail = _chance_of_at_most(round(pairs / 2 - abs(excess)), fewer, more)
    else:
        deviation = math.sqrt(pairs / len(pooled) * pooled.var(ddof=1))
        tail = float(scipy.special.ndtr((_CONTINUITY - abs(excess)) / deviation))
    return pairs / 2 + excess, min(2 * tail, 1.0)


def _centred_ranks(groups: Sequence[Floats]) -> list[Floats]:
    ranks = pd.Series(np.concatenate(groups)).rank().to_numpy()
    return np.split(ranks - (len(ranks) + 1) / 2, np.cumsum([len(g) for g in groups[:-1]]))


def _chance_of_at_most(wins: int, fewer: int, more: int) -> float:
    """The orders with each number of wins are the coefficients of the product, for i from 1 to
    `fewer`, of (1 - q^(more + i)) / (1 - q^i)."""
    orders = [1] + [0] * wins
    for i in range(1, fewer + 1):
        for power in range(wins, more + i - 1, -1):
            orders[power] -= orders[power - more - i]
        for power in range(i, wins + 1):
            orders[power] += orders[power - i]
    return sum(orders) / math.comb(fewer + more, fewer)

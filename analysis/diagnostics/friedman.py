"""Friedman's test of ranks across problems, and Nemenyi's test of each pair."""

import math
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import scipy  # it loads `stats` on first use

from moeadiag.analysis.diagnostics.statistics import ALPHA
from moeadiag.core.arrays import Floats

_SHUFFLES = 19_999
_MOST_ENUMERATED = 1_000_000


@dataclass(frozen=True)
class Friedman:
    problems: int
    mean_ranks: pd.Series
    """By algorithm, best first."""
    statistic: float
    """Corrected for ties."""
    p_chi_square: float
    """The usual approximation, which is poor with few problems."""
    p: float
    """From shuffling the ranks within each problem. This one decides."""
    exact: bool
    """True if every shuffle was counted, and not a sample of them."""
    critical_difference: float
    pairs: pd.DataFrame
    """first, second, difference (of mean ranks), p, significant."""

    @property
    def problems_needed(self) -> int:
        """The fewest on which a pair would differ, if all ranked the algorithms alike."""
        count = len(self.mean_ranks)
        for_pair = self.problems * (self.critical_difference / (count - 1)) ** 2
        for_test = 1 - math.log(ALPHA) / math.lgamma(count + 1)
        return math.floor(max(for_pair, for_test)) + 1


def friedman(scores: pd.DataFrame) -> Friedman:
    """A row for each problem and a column for each algorithm, two or more of both, with no gap.

    Higher is better, and equal scores share their mean rank.
    """
    ranks = scores.rank(axis="columns", ascending=False)
    problems, count = ranks.shape
    centred = ranks.to_numpy(dtype=float) - (count + 1) / 2
    spread = float((centred**2).sum())
    statistic = (count - 1) * float((centred.sum(axis=0) ** 2).sum()) / spread if spread else 0.0
    p, exact = _by_shuffling(centred)

    means = ranks.mean().sort_values(kind="stable")
    unit = math.sqrt(count * (count + 1) / (12 * problems))
    ranges = scipy.stats.studentized_range
    critical = unit * float(ranges.ppf(1 - ALPHA, count, np.inf))
    rows = [(a, b, means[b] - means[a]) for a, b in combinations(means.index, 2)]
    pairs = pd.DataFrame(rows, columns=["first", "second", "difference"])
    pairs["p"] = ranges.sf(pairs["difference"].to_numpy() / unit, count, np.inf)
    pairs["significant"] = (pairs["difference"] > critical) & (p < ALPHA)
    p_chi_square = float(scipy.stats.chi2.sf(statistic, count - 1))
    return Friedman(problems, means, statistic, p_chi_square, p, exact, critical, pairs)


def _by_shuffling(centred: Floats) -> tuple[float, bool]:
    """The chance of rank sums so far apart, and whether it is exact. Halves add without error."""
    problems, count = centred.shape
    observed = (centred.sum(axis=0) ** 2).sum()
    exact = math.factorial(count) ** (problems - 1) <= _MOST_ENUMERATED
    if exact:  # the first problem's order only names the algorithms
        orders, sums = np.array(list(permutations(range(count)))), centred[:1]
        for ranks in centred[1:]:
            sums = (sums[:, None] + ranks[orders]).reshape(-1, count)
    else:
        rng, sums = np.random.default_rng(0), np.zeros((_SHUFFLES, count))
        for ranks in centred:
            sums += rng.permuted(np.tile(np.sort(ranks), (_SHUFFLES, 1)), axis=1)
        sums = np.vstack([sums, centred.sum(axis=0)])
    return float(((sums**2).sum(axis=1) >= observed).mean()), exact

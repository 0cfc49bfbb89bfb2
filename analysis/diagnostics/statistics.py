"""Rank tests of whether algorithms differ, as papers report them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.advice import Shortlist, shortlist
from moeadiag.analysis.diagnostics.outcomes import SCORE, Outcomes, stacked, unit_means
from moeadiag.analysis.diagnostics.rank_tests import kruskal_wallis, mann_whitney
from moeadiag.analysis.diagnostics.standing import STANDING
from moeadiag.core.arrays import Floats

ALPHA = 0.05
_PAIR_COLUMNS = ["first", "second", "difference", "a12", "p"]


@dataclass(frozen=True)
class Comparison:
    units: Mapping[str, Floats]
    """Each algorithm's independent standings, highest mean first."""
    kruskal_h: float
    kruskal_p: float
    """NaN with one algorithm, or a single unit for each."""
    pairs: pd.DataFrame
    """first, second, difference (of means), a12, p, p_holm, significant. `a12` is the chance
    that a unit of the first beats one of the second, a tie counting half."""

    @property
    def could_separate(self) -> bool:
        """False if there are too few units for even a clean sweep to be significant."""
        *_, fewer, most = sorted(map(len, self.units.values()))
        return 2 * len(self.pairs) / math.comb(fewer + most, most) < ALPHA


def compare(outcomes: Outcomes, finals: pd.DataFrame) -> Comparison:
    """Kruskal-Wallis, then two-sided Mann-Whitney tests with Holm's correction.

    `finals` holds runs of at least one algorithm, as `Outcomes.finals` does.
    """
    table = unit_means(finals)
    means = table.groupby("algorithm")[SCORE].mean()
    found = {label: rows[STANDING].to_numpy() for label, rows in outcomes.each(table)}
    units = dict(sorted(found.items(), key=lambda item: -item[1].mean()))
    everything = np.concatenate(list(units.values()))
    if len(units) < 2 or len(everything) == len(units):
        h, p = math.nan, math.nan
    elif np.ptp(everything) == 0:
        h, p = 0.0, 1.0
    else:
        h, p = kruskal_wallis(list(units.values()))
    rows = [
        (a, b, means[a] - means[b], *_test(units[a], units[b])) for a, b in combinations(units, 2)
    ]
    pairs = pd.DataFrame(rows, columns=_PAIR_COLUMNS)
    pairs["p_holm"] = holm(pairs["p"].to_numpy(dtype=float))
    pairs["significant"] = (pairs["p_holm"] < ALPHA) & bool(p < ALPHA)
    return Comparison(units, h, p, pairs)


def _test(first: Floats, second: Floats) -> tuple[float, float]:
    if np.ptp(np.concatenate([first, second])) == 0:
        return 0.5, 1.0
    wins, p = mann_whitney(first, second)
    return wins / len(first) / len(second), p


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment, in the order given."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def unit_scores(outcomes: Outcomes) -> pd.DataFrame:
    """The values that the tests see: each sample's seed mean, and each default run."""
    outcomes.require_scores()
    return unit_means(outcomes.compared if outcomes.problem.raced else outcomes.finals)


def mean_standings(found: Shortlist) -> pd.Series:
    """Rounded, so that the order of a sum cannot break a tie."""
    return pd.Series({label: u.mean() for label, u in found.contest.units.items()}).round(12)


def rank_table(problems: Sequence[Outcomes]) -> pd.DataFrame:
    """Each algorithm's rank in the verdict on each problem where anything tells runs apart.

    `with_leader` marks the leader and its rivals.
    """
    tables = []
    for outcomes in problems:
        if outcomes.ordered:
            found = shortlist(outcomes)
            means = mean_standings(found)
            columns = {
                "problem": outcomes.problem.label,
                "mean": pd.Series({label: found.scores_of(label).mean() for label in means.index}),
                "rank": means.rank(ascending=False),
                "with_leader": ~means.index.isin(found.contest.beaten),
            }
            tables.append(pd.DataFrame(columns).reset_index(names="algorithm"))
    table = stacked(tables, "No problem has a run with a score.")
    table["mean_rank"] = table.groupby("algorithm")["rank"].transform("mean")
    return table

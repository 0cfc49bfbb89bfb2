"""The algorithms across problems: which can be compared, their ranks, and the targets reached."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from moeadiag.analysis.diagnostics.advice import shortlist
from moeadiag.analysis.diagnostics.curves import snapshots_of
from moeadiag.analysis.diagnostics.friedman import Friedman, friedman
from moeadiag.analysis.diagnostics.outcomes import (
    DEFAULT,
    SCORE,
    Outcomes,
    UnavailableError,
    preferring,
)
from moeadiag.analysis.diagnostics.statistics import mean_standings
from moeadiag.analysis.evidence import StudyEvidence
from moeadiag.core.arrays import Floats

TARGETS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
"""As shares of the best final score of any run on the problem."""
_MOST_STEPS = 200


@dataclass(frozen=True)
class Suite:
    problems: Sequence[Outcomes]

    @staticmethod
    def of(study: StudyEvidence) -> "Suite":
        fresh = Suite([Outcomes.of(study, label) for label in study.problems])
        suite: Suite = study.derived.setdefault(Suite, fresh)
        return suite

    @cached_property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(a for each in self.problems for a in each.problem.algorithms))

    @cached_property
    def standings(self) -> pd.DataFrame:
        """What each verdict ranks by, a row for each problem with a result. NaN without runs."""
        rows = {
            each.problem.label: mean_standings(shortlist(each))
            for each in self.problems
            if each.ordered
        }
        return pd.DataFrame(rows, index=self.algorithms, dtype=float).T

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The largest part of `standings` that has no gap, since ranks need the same field.

        Algorithms are dropped in turn, from that with the most gaps. Scores play no part.
        """
        if len(self.problems) < 2:
            raise UnavailableError("The study has one problem.")
        table = self.standings
        order = table.isna().sum().sort_values(kind="stable").index
        fields = (table.columns[table.columns.isin(order[:n])] for n in range(len(order), 0, -1))
        blocks = [block for field in fields if len(block := table[field].dropna()) > 1]
        if not blocks:
            raise UnavailableError("No algorithm has results on two problems.")
        return max(blocks, key=lambda block: (block.shape[1] > 1, block.size))

    @cached_property
    def test(self) -> Friedman:
        if self.compared.shape[1] < 2:
            raise UnavailableError("No two algorithms both have results on two problems.")
        return friedman(self.compared)


def mean_ranks(suite: Suite) -> pd.DataFrame:
    """The tested algorithms, best first. `level_to` is the last rank that each does not beat."""
    test = suite.test
    means, beaten = test.mean_ranks, test.pairs[test.pairs["significant"]]
    level_to = [means.drop(beaten.loc[beaten["first"] == a, "second"]).max() for a in means.index]
    columns = {"algorithm": means.index, "mean_rank": means.to_numpy(), "level_to": level_to}
    return pd.DataFrame(columns).assign(
        problems=test.problems, critical_difference=test.critical_difference, friedman_p=test.p
    )


def targets_reached(suite: Suite) -> pd.DataFrame:
    """The share of targets that a run has reached by each count. Each problem weighs the same."""
    block = suite.compared
    problems = [each for each in suite.problems if each.problem.label in block.index]
    hits = {label: [_hits(each, label) for each in problems] for label in block.columns}
    counts = np.unique(np.concatenate([each.problem.metrics["evaluations"] for each in problems]))
    if len(counts) > _MOST_STEPS:
        counts = counts[np.linspace(0, len(counts) - 1, _MOST_STEPS).round().astype(int)]
    counts = np.union1d([0], counts).astype(int)
    tables = []
    for label, times in hits.items():
        shares = [np.searchsorted(own, counts, side="right") / len(own) for own in times]
        columns = {"algorithm": label, "evaluations": counts, "share": np.mean(shares, axis=0)}
        tables.append(pd.DataFrame(columns))
    tables.sort(key=lambda table: -table["share"].iloc[-1])
    return pd.concat(tables, ignore_index=True).assign(problems=len(problems))


def _hits(outcomes: Outcomes, label: str) -> Floats:
    """When each run first reached each target, in order. Infinite where it never did."""
    runs = preferring(outcomes.finals[outcomes.finals["algorithm"] == label], DEFAULT)
    metrics = snapshots_of(outcomes.problem.metrics, runs)
    scores, counts = (metrics[c].to_numpy(dtype=float)[:, None] for c in (SCORE, "evaluations"))
    met = (scores >= np.array(TARGETS) * outcomes.finals[SCORE].max()) & (scores > 0)
    times = pd.DataFrame(np.where(met, counts, np.inf))
    return np.sort(times.groupby([metrics["sample"], metrics["seed"]]).min().to_numpy(), axis=None)

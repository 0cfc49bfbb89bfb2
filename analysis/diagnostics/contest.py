"""Ranks by mean standing, and tests that same mean: a winner, a tie, or too early to tell."""

import functools
import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import scipy  # it loads `special` on first use

from moeadiag.analysis.diagnostics.intervals import Estimate, difference
from moeadiag.analysis.diagnostics.standing import POINT
from moeadiag.core.arrays import Bools, Floats

RISK = 0.02
"""The chance that one given side leads by luck. Either of two may, so a false winner has twice
this chance, which leaves room under 5% for the error of sampling the relabellings."""
_RELABELLINGS = 5000
_MOST_RELABELLED = 1000
_UNEVEN_ERRORS = 1.25
_POWER = 0.8
_FEWEST_ASKED = 6
_SEEDS_UNSEEN = 10

Outcome = Literal["winner", "tie", "unsure"]


@dataclass(frozen=True)
class Contest:
    units: Mapping[str, Floats]
    """Each entrant's independent standings, highest mean first."""
    leads: Mapping[str, Estimate]
    """The leader's lead over each of the others."""
    risk: float
    """The chance of passing each end of those intervals."""

    @property
    def leader(self) -> str:
        return next(iter(self.units))

    @property
    def level(self) -> list[str]:
        """Those shown to be within a point of the leader. Outside the box, points mean nothing."""
        return [
            label
            for label, found in self.leads.items()
            if max(found.high, -found.low) < POINT and self._in_box(label)
        ]

    @property
    def beaten(self) -> list[str]:
        return [n for n, found in self.leads.items() if found.low > 0 and n not in self.level]

    @property
    def rivals(self) -> list[str]:
        return [label for label in self.leads if label not in self.beaten]

    @property
    def in_doubt(self) -> list[str]:
        return [label for label in self.rivals if label not in self.level]

    @property
    def outcome(self) -> Outcome:
        return "unsure" if self.in_doubt else "tie" if self.level else "winner"

    def seeds_needed(self) -> int | None:
        """Seeds for each entrant that would probably settle every doubt, if gaps and spreads hold.

        None if there is no doubt, or if the runs give no hint that any number would.
        """
        needs = [self._seeds_against(label) for label in self.in_doubt]
        if not needs or math.inf in needs:
            return None
        step: int = 10 ** max(0, int(math.log10(max(needs))) - 1)  # round up to two digits
        return math.ceil(max(needs) / step) * step

    def _seeds_against(self, rival: str) -> float:
        ours, theirs = self.units[self.leader], self.units[rival]
        have = min(len(ours), len(theirs))
        if have < 2:
            return _SEEDS_UNSEEN
        gap = self.leads[rival].value
        # A doubt ends when the interval clears 0, or when it fits within a point.
        room = max(gap, POINT - gap) if self._in_box(rival) else gap
        if room <= 0:
            return math.inf
        reach = scipy.special.ndtri(_POWER) - scipy.special.ndtri(self.risk)
        wanted = reach**2 * (ours.var(ddof=1) + theirs.var(ddof=1)) / room**2
        return max(float(wanted) + 2, 1.5 * have, _FEWEST_ASKED)

    def _in_box(self, rival: str) -> bool:
        return all(self.units[label].min() > 0 for label in (self.leader, rival))


def contest(units: Mapping[str, Floats], second_tries: Container[str] = ()) -> Contest:
    """`units` holds at least one value for each entrant. Its order settles equal means.

    A winner must beat every other entrant, so more entrants need no correction (Berger,
    "Multiparameter Hypothesis Testing and Acceptance Sampling"). Those in `second_tries` entered
    with the better of two settings, so luck had two chances and each gets half of the risk.
    """
    ordered = dict(sorted(units.items(), key=lambda item: -item[1].mean()))
    first, *others = ordered
    risk = RISK / 2 if first in second_tries else RISK
    leads = {label: lead(ordered[first], ordered[label], risk) for label in others}
    return Contest(ordered, leads, risk)


def lead(first: Floats, second: Floats, risk: float = RISK) -> Estimate:
    """The first mean less the second, and the shifts that a permutation test does not reject.

    Each end has the chance `risk`. If both sides share a distribution that holds however skewed
    it is. The ends are NaN where there are too few runs for any gap to be shown.
    """
    gap, sizes = float(first.mean() - second.mean()), (len(first), len(second))
    if min(sizes) < 2:
        return Estimate(gap)
    if min(sizes) > _MOST_RELABELLED:
        return difference(first, second, risk=risk)
    left, joined = _swaps(*sizes)
    tail = math.floor(risk * (len(left) + 1))  # it counts the observed labelling too
    if not tail:
        return Estimate(gap)
    # A relabelling ties with the observed one at the shift between the runs that it swaps.
    shifts = np.sort((left @ np.sort(first) - joined @ np.sort(second)) / left.sum(axis=1))
    low, high = (float(shift) for shift in shifts[[tail - 1, -tail]].round(14))
    if _pooling_flatters(first, second):
        welch = difference(first, second, risk=risk)
        low, high = min(low, welch.low), max(high, welch.high)
    return Estimate(gap, low, high)


@functools.lru_cache(maxsize=16)
def _swaps(first: int, second: int) -> tuple[Bools, Bools]:
    """For each other way to label the runs, those that leave the first side and that join it."""
    total = first + second
    if math.comb(total, first) <= _RELABELLINGS:
        chosen = np.array(list(combinations(range(total), first)))
        labelled = np.zeros((len(chosen), total), bool)
        np.put_along_axis(labelled, chosen, True, axis=1)
    else:
        observed = np.tile(np.arange(total) < first, (_RELABELLINGS, 1))
        labelled = np.random.default_rng(0).permuted(observed, axis=1)
    labelled = labelled[~labelled[:, :first].all(axis=1)]
    return ~labelled[:, :first], labelled[:, first:]


def _pooling_flatters(first: Floats, second: Floats) -> bool:
    """Relabelling understates the error where the side with far fewer runs is the more varied."""
    sizes = np.array([len(first), len(second)])
    variances = np.array([first.var(ddof=1), second.var(ddof=1)])
    pooled = np.average(variances, weights=sizes - 1) * (1 / sizes).sum()
    return bool((variances / sizes).sum() > _UNEVEN_ERRORS**2 * pooled)

"""Tries the chosen settings on fresh seeds, and spends more where the verdict is in doubt."""

from collections import Counter
from itertools import takewhile
from typing import Literal

import numpy as np

from moeadiag.analysis.diagnostics.contest import Contest, contest, lead
from moeadiag.core.arrays import Floats
from moeadiag.results.race import PICK_RISK
from moeadiag.store.manifest import Pick
from moeadiag.sweeps.racing.exploring import WORTH_HAVING, Ranking
from moeadiag.sweeps.racing.field import Candidate, Field

FRESH_SEEDS = 7
"""The fewest with which the verdict can show a pick to beat three default runs."""
_FIRST_LOOK, _FEWEST_FRESH, _MOST_PICKS = 4, 3, 3
_CLEAR_IN_ERRORS = 4.0
"""Looking after every round gives luck more chances, so a race stops only at a lead this clear."""
_SEEDS_BEFORE_GIVING_UP = 10


def choose(field: Field, distrusted: str | None = None) -> Pick | None:
    """The leader, unless it is no better than some algorithm's plain defaults.

    Of the `distrusted` algorithm, only the defaults are considered.
    """
    ranking = Ranking(field)
    leader = next(c for c in ranking.order if c.algorithm != distrusted or not c.sample)
    archive = field.wants_archive(leader)
    plain = _best_plain(field)
    margin = WORTH_HAVING if plain > 0 else 0.0
    if ranking.standings[leader].mean() <= plain + margin:
        return None
    if field.is_default(leader) and not archive:
        return None
    if not leader.sample:  # a sample of its own keeps its fresh runs apart from the default ones
        leader = field.enter(leader.algorithm, field.settings(leader))
    return Pick(algorithm=leader.algorithm, sample=leader.sample, archive=archive)


def reconsidered(field: Field, pick: Pick | None, left: int) -> Pick | None:
    """`pick`, or the new leader if fresh seeds have let it down and there is time for another."""
    rounds = takewhile(lambda each: each.stage == "confirm", reversed(field.log.rounds))
    if pick is None or left < _FEWEST_FRESH or len({each.pick for each in rounds}) >= _MOST_PICKS:
        return pick
    ranking, trial = Ranking(field), Trial(field, pick)
    picked, leader = Candidate(pick.algorithm, pick.sample), ranking.leader
    if leader.algorithm == pick.algorithm and field.settings(leader) == field.settings(picked):
        return pick
    behind = ranking.expected[leader] - ranking.expected[picked]
    # A pick that the verdict would advise is given up only early, and for more than it has gained.
    gained = ranking.standings[picked].mean() - _best_plain(field)
    clearly = behind > max(WORTH_HAVING, ranking.errors[picked], gained)
    early = len(trial.fresh) < FRESH_SEEDS and left >= 2 * _FEWEST_FRESH
    if trial.advises_pick():
        return (choose(field) or pick) if early and clearly else pick
    # Its neighbours probably share whatever let it down.
    return choose(field, distrusted=pick.algorithm) or choose(field) or pick


def _best_plain(field: Field) -> float:
    """The best mean of any algorithm at its defaults, with no archive."""
    defaults = (field.runs[Candidate(name, 0)] for name in field.tuners)
    return max(float(field.standings(runs, False).mean()) for runs in defaults)


class Trial:
    """The comparison that the verdict will make."""

    def __init__(self, field: Field, pick: Pick | None) -> None:
        self._field = field
        self._picked = Candidate(pick.algorithm, pick.sample) if pick else None
        self._units: dict[Candidate, Floats] = {}
        for name in field.tuners:
            finished = [run for run in field.runs[Candidate(name, 0)] if run in field.scores]
            if finished:
                self._units[Candidate(name, 0)] = field.standings(finished, False)
        runs = [run for each in field.log.confirmation if each.pick == pick for run in each.runs]
        self.fresh = [run for run in runs if run[:2] == self._picked]
        finished = [run for run in self.fresh if run in field.scores]
        if pick and self._picked and finished:
            self._units[self._picked] = field.standings(finished, pick.archive)

    def order_round(self, size: int, width: int, left: int) -> Literal["spent", "settled"] | None:
        """Orders up to `size` of the `left` runs, or else says why the race is over."""
        if self._picked and len(self.fresh) < FRESH_SEEDS and left:
            wanted = FRESH_SEEDS - len(self.fresh) if self.fresh else _FIRST_LOOK
            for _ in range(min(left, max(wanted, min(width, left // 2)))):
                self._field.order_run(self._picked)
            return None
        doubts = self._doubts()
        if not doubts:
            return "settled"
        if not left or self._is_out_of_reach(left):
            return "spent"
        shares = Counter(candidate for pair in doubts for candidate in pair)
        seeds = {candidate: len(self._units[candidate]) for candidate in shares}
        for _ in range(min(size, left)):
            # One more seed cuts the variance of a mean of n by 1 / (n (n + 1)), in each doubt.
            neediest = max(shares, key=lambda c: shares[c] / (seeds[c] * (seeds[c] + 1)))
            seeds[neediest] += 1
            self._field.order_run(neediest)
        return None

    def advises_pick(self) -> bool:
        if not any(candidate.sample == 0 for candidate in self._units):
            return False
        found, entrants = self._contest()
        return entrants[found.leader] == self._picked

    def runs_to_settle(self) -> int | None:
        """What the verdict will ask for. None if it sees no end to its doubts."""
        if not self._units:
            return 0
        found = self._contest()[0]
        if not found.in_doubt:
            return 0
        if (seeds := found.seeds_needed()) is None:
            return None
        return sum(max(0, seeds - len(found.units[n])) for n in (found.leader, *found.in_doubt))

    def _is_out_of_reach(self, left: int) -> bool:
        found, needed = self._contest()[0], self.runs_to_settle()
        fewest = min(len(found.units[name]) for name in (found.leader, *found.in_doubt))
        return fewest >= _SEEDS_BEFORE_GIVING_UP and (needed is None or needed > 2 * left)

    def _contest(self) -> tuple[Contest, dict[str, Candidate]]:
        entrants = {c.algorithm: c for c in self._units if not c.sample}
        tried = [self._picked.algorithm] if self._picked and self._picked in self._units else []
        if self._picked and tried and self._is_confirmed(self._picked):
            entrants[self._picked.algorithm] = self._picked
        return contest({name: self._units[c] for name, c in entrants.items()}, tried), entrants

    def _is_confirmed(self, picked: Candidate) -> bool:
        defaults = self._units.get(Candidate(picked.algorithm, 0))
        return defaults is not None and lead(self._units[picked], defaults, PICK_RISK).low > 0

    def _doubts(self) -> list[tuple[Candidate, Candidate]]:
        """The most pressing pairs of candidates that more seeds should tell apart."""
        if not self._units:
            return []
        (found, entrants), units, picked = self._contest(), self._units, self._picked
        leader = entrants[found.leader]
        if picked and picked in units and picked not in entrants.values():
            own = entrants.get(picked.algorithm)
            if own and units[picked].mean() > units[leader].mean() + WORTH_HAVING:
                return [(picked, own)]
        if len(found.units) > 1 and np.ptp(np.concatenate(list(found.units.values()))) == 0:
            return []
        unclear = [n for n in found.beaten if not _is_clear(units[leader], found.units[n])]
        return [(leader, entrants[name]) for name in found.in_doubt or unclear]


def _is_clear(first: Floats, second: Floats) -> bool:
    sizes = np.array([len(first), len(second)])
    pooled = np.average([first.var(ddof=1), second.var(ddof=1)], weights=sizes - 1)
    error = np.sqrt(pooled * (1 / sizes).sum())
    return bool(first.mean() - second.mean() > _CLEAR_IN_ERRORS * error)

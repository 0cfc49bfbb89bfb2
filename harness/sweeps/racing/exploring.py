"""Looks for better settings: learnt starts, changes to the leaders, and reruns of the lucky."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.stats import rankdata

from moeadiag.analysis.diagnostics.standing import POINT
from moeadiag.core.arrays import Floats
from moeadiag.sweeps.racing.field import Candidate, Field

WORTH_HAVING = POINT / 4
_STARTS_SHARE = 0.4
_DEPTH_OUTSIDE = 20 * POINT
_LEADERS_WATCHED, _NOISE_FROM = 6, 3
_PARENT_CHANCES = (0.55, 0.3, 0.15)
_RERUN_SHARE = 0.4
_DOUBT_IN_ERRORS = 1.5
_DRAWS = 30
_SEEDS_TO_BELIEVE = 3
_LEAST_PATIENCE = 40


class Ranking:
    """Candidates by what they can be expected to score on new seeds, best first."""

    def __init__(self, field: Field) -> None:
        self.standings = {candidate: field.best_standings(candidate) for candidate in field.runs}
        merits = _merits(self.standings)
        self.means = {candidate: float(each.mean()) for candidate, each in merits.items()}
        by_mean = sorted(merits, key=lambda candidate: -self.means[candidate])
        repeated = [c for c in by_mean if len(merits[c]) > 1]
        usual = np.mean([merits[c].var(ddof=1) for c in repeated[:_NOISE_FROM]] or [POINT**2])
        self.usual_noise = math.sqrt(usual)
        # Tuned settings that collapse now and then are a warning about their neighbours too.
        kin = {c: (c.algorithm, field.is_default(c)) for c in merits}
        noise = {}
        for group in set(kin.values()):
            own = [merits[c] for c in repeated if kin[c] == group and merits[c].max() > 0]
            squares = usual + sum(each.var() * len(each) for each in own)
            noise[group] = math.sqrt(squares / (1 + sum(len(each) - 1 for each in own)))
        self.errors = {c: noise[kin[c]] / math.sqrt(len(merits[c])) for c in merits}
        # The best of many single runs is mostly lucky, so each mean loses its standard error.
        self.expected = {c: self.means[c] - self.errors[c] for c in merits}
        self.order = sorted(merits, key=lambda candidate: -self.expected[candidate])

    @property
    def leader(self) -> Candidate:
        return self.order[0]


def _merits(standings: Mapping[Candidate, Floats]) -> dict[Candidate, Floats]:
    """Standings, with those outside the box spread by rank, so that noise does not drown them."""
    every = np.concatenate(list(standings.values()))
    outside = every <= 0
    every[outside] = _DEPTH_OUTSIDE * (rankdata(every[outside]) / max(outside.sum(), 1) - 1)
    ends = np.cumsum([len(each) for each in standings.values()])
    return dict(zip(standings, np.split(every, ends[:-1]), strict=True))


def order_round(field: Field, size: int, left: int, rng: np.random.Generator) -> None:
    """Up to `size` runs, of the `left` that exploring still has. The first round may be larger."""
    ranking = Ranking(field)
    if not any(each.stage == "explore" for each in field.log.rounds):
        _order_starts(field, field.tuners, min(left, max(size, round(left * _STARTS_SHARE))))
        if field.coming:
            return
    # A last newcomer could not be run again, so the end is all reruns.
    last = left <= size
    size = min(size, left - size // 2) if not last else left
    _order_reruns(field, ranking, size if last else round(size * _RERUN_SHARE))
    _order_starts(field, [ranking.leader.algorithm], min(1, size - len(field.coming)))
    _order_neighbours(field, ranking, size, rng)


def nothing_to_gain(field: Field) -> bool:
    """True once some settings match the best front known, or new settings have long been no use."""
    explored = [run for each in field.log.rounds if each.stage == "explore" for run in each.runs]
    ranking = Ranking(field)
    standings = ranking.standings[ranking.leader]
    if not explored or standings.min() <= 0:
        return False
    ceiling = max(1.0, *(each.max() for each in ranking.standings.values()))
    believed = [s.mean() for s in ranking.standings.values() if len(s) >= _SEEDS_TO_BELIEVE]
    if ceiling - max(believed, default=0.0) < 2 * WORTH_HAVING:
        return True
    patience = max(_LEAST_PATIENCE, len(explored) // 2)
    recent = {Candidate(*run[:2]) for run in explored[-patience:] if run[2] == 1}
    older = next(candidate for candidate in ranking.order if candidate not in recent)
    gain = standings.mean() - ranking.standings[older].mean()
    return len(explored) > patience and bool(gain < WORTH_HAVING)


def _order_starts(field: Field, algorithms: Iterable[str], count: int) -> None:
    untried = [
        (place, name, settings)
        for name in filter(field.works, algorithms)
        for place, settings in field.tuners[name].starts
        if not field.knows(name, settings)
    ]
    for _, name, settings in sorted(untried, key=lambda start: start[0])[:count]:
        field.order_run(field.enter(name, settings))


def _order_reruns(field: Field, ranking: Ranking, count: int) -> None:
    """Each goes to the contender whose mean could be highest, given the seeds that it has."""

    def hope(candidate: Candidate) -> float:
        error = ranking.usual_noise / math.sqrt(field.seeds[candidate])
        return ranking.means[candidate] + _DOUBT_IN_ERRORS * error

    leader = ranking.leader
    watched = sorted(ranking.order, key=lambda candidate: -hope(candidate))[:_LEADERS_WATCHED]
    rivals = [c for c in watched if c != leader and hope(c) > ranking.expected[leader]]
    for _ in range(count):
        fewest = min((field.seeds[rival] for rival in rivals), default=_SEEDS_TO_BELIEVE - 1)
        contenders = [*rivals, leader] if field.seeds[leader] <= fewest else rivals
        if contenders:
            field.order_run(max(contenders, key=hope))


def _order_neighbours(field: Field, ranking: Ranking, size: int, rng: np.random.Generator) -> None:
    tunable = [candidate for candidate in ranking.order if field.tuners[candidate.algorithm].free]
    parents = tunable[: len(_PARENT_CHANCES)]
    chances = np.array(_PARENT_CHANCES[: len(parents)])
    for _ in range(_DRAWS * size if parents else 0):
        if len(field.coming) >= size:
            return
        parent = parents[rng.choice(len(parents), p=chances / chances.sum())]
        settings = field.tuners[parent.algorithm].near(field.settings(parent), rng)
        if settings and not field.knows(parent.algorithm, settings):
            field.order_run(field.enter(parent.algorithm, settings))

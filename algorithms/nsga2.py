"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

import math
from collections.abc import Sequence

import numpy as np

from moeadiag.algorithms import vocabulary
from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.dominance import DUPLICATE_DISTANCE, coincide, dominates, front_ranks
from moeadiag.algorithms.generational import Generational
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import Points
from moeadiag.algorithms.stream import Stream, below
from moeadiag.core.arrays import Bools, Floats, Ints
from moeadiag.core.jit import kernel


class Nsga2(Generational):
    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self.crowding = np.empty(0)

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (vocabulary.POPULATION_SIZE, *vocabulary.SBX, *vocabulary.mutation(space))

    def mating_order(self) -> Ints:
        winners, members = self._blank_mating_order(), self.population
        _tournaments(self.stream, members.objectives, members.violation, self.crowding, winners)
        return winners

    def survivors(self, candidates: Points) -> Ints:
        ranks = front_ranks(candidates.objectives, candidates.violation)
        crowding = crowding_distances(candidates.objectives, ranks)
        best = np.lexsort((-crowding, ranks))[: self.size]
        self.crowding = crowding[best]
        return best


def crowding_distances(objectives: Floats, ranks: Ints) -> Floats:
    """Within each front: infinite at the ends, and 0 for a repeat of an earlier point."""
    orders = np.ascontiguousarray(objectives.T).argsort(kind="stable")
    repeats, crowding = np.zeros(len(ranks), np.bool_), np.zeros(len(ranks))
    _mark_repeats(objectives, ranks, orders[0], repeats)
    _add_gaps(objectives, ranks, orders, repeats, np.empty((3, len(ranks)), np.int64), crowding)
    return crowding


@kernel(allocates=False)
def _mark_repeats(objectives: Floats, ranks: Ints, order: Ints, repeats: Bools) -> None:
    """`order` sorts the first objective, so a repeat can only be close by."""
    for position in range(len(order)):
        a = order[position]
        for later in range(position + 1, len(order)):
            b = order[later]
            if repeats[a] or objectives[b, 0] - objectives[a, 0] >= DUPLICATE_DISTANCE:
                break
            if ranks[a] == ranks[b] and coincide(objectives, a, b):
                repeats[max(a, b)] = True


@kernel(allocates=False)
def _add_gaps(
    objectives: Floats, ranks: Ints, orders: Ints, repeats: Bools, scratch: Ints, crowding: Floats
) -> None:
    """Walk each objective in rising order, through all fronts at once."""
    first, last, previous = scratch[0], scratch[1], scratch[2]
    for j in range(len(orders)):
        values = objectives[:, j]
        for front in range(len(ranks)):
            last[front] = -1
        for point in orders[j]:
            if not repeats[point]:
                front = ranks[point]
                if last[front] < 0:
                    first[front] = point
                previous[point], last[front] = last[front], point
        for point in orders[j]:
            if repeats[point]:
                continue
            low, high = first[ranks[point]], last[ranks[point]]
            if values[high] == values[low] and low != high:
                continue  # constant in this front
            if point in (low, high):
                crowding[point] = math.inf
            if point != low:
                gap = (values[point] - values[previous[point]]) / (values[high] - values[low])
                crowding[point] += gap
                crowding[previous[point]] += gap


@kernel(allocates=False)
def _tournaments(
    stream: Stream, objectives: Floats, violation: Floats, crowding: Floats, winners: Ints
) -> None:
    """Binary tournaments: dominance, then larger crowding, then the first drawn."""
    for slot in range(len(winners)):
        a, b = below(stream, len(crowding)), below(stream, len(crowding))
        second_wins = dominates(objectives, violation, b, a) or (
            crowding[b] > crowding[a] and not dominates(objectives, violation, a, b)
        )
        winners[slot] = b if second_wins else a

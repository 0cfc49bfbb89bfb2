"""NSGA-III (Deb and Jain 2014)."""

import math
from collections.abc import Sequence

import numpy as np

from moeadiag.algorithms import vocabulary
from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.directions import (
    direction_count,
    direction_parameters,
    directions,
    nearest_directions,
    unit_rows,
)
from moeadiag.algorithms.dominance import front_ranks
from moeadiag.algorithms.generational import Generational
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import Points
from moeadiag.algorithms.stream import Stream, below
from moeadiag.core.arrays import Bools, Floats, Ints
from moeadiag.core.jit import kernel

OFF_AXIS_WEIGHT = 1e-6
LEAST_INTERCEPT = 1e-3
LEAST_FALLBACK = 1e-10
LEAST_PIVOT = 1e-10

FALLBACK = Parameter(
    "fallback_intercepts",
    "translated",
    words=("translated", "untranslated"),
    meaning="`untranslated` repeats the MOEA Framework's fault, as a control",
)


class Nsga3(Generational):
    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self.directions = unit_rows(directions(space, settings))
        self.ideal = np.full(space.n_objectives, np.inf)

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (
            *direction_parameters(space),
            *vocabulary.SBX,
            *vocabulary.mutation(space),
            vocabulary.OPTIONAL_POPULATION_SIZE,
            FALLBACK,
        )

    @classmethod
    def first_population(cls, space: SearchSpace, settings: Settings) -> int:
        by_directions = 4 * math.ceil(direction_count(space, settings) / 4)
        return int(settings["population_size"]) or by_directions

    def mating_order(self) -> Ints:
        winners = self._blank_mating_order()
        _least_violation_of_two(self.stream, self.population.violation, winners)
        return winners

    def survivors(self, candidates: Points) -> Ints:
        ranks = front_ranks(candidates.objectives, candidates.violation)
        last_front = np.partition(ranks, self.size - 1)[self.size - 1]
        considered = np.flatnonzero(ranks <= last_front)
        objectives = candidates.objectives[considered]
        self.ideal = np.minimum(self.ideal, objectives.min(axis=0))
        if len(considered) == self.size:
            return considered
        translated = objectives - self.ideal
        scales = hyperplane_intercepts(translated)
        if scales is None:
            faulty = self.settings[FALLBACK.name] == "untranslated"
            scales = np.maximum((objectives if faulty else translated).max(axis=0), LEAST_FALLBACK)
        niches, lengths, angles = nearest_directions(translated / scales, self.directions)
        kept = ranks[considered] < last_front
        distances = lengths * np.sin(angles)
        tallies = np.zeros((3, len(self.directions)), np.int64)
        _fill_niches(self.stream, niches, distances, tallies, self.size, kept)
        chosen: Ints = considered[kept]
        return chosen


def hyperplane_intercepts(translated: Floats) -> Floats | None:
    """Where the plane through the extreme points cuts the axes, or None if it is degenerate."""
    size = translated.shape[1]
    system, solution = np.ones((size, size + 1)), np.empty(size)
    _extreme_points(translated, system)
    return solution if _solve_for_intercepts(system, solution) else None


@kernel(allocates=False)
def _extreme_points(translated: Floats, extremes: Floats) -> None:
    """For each axis, the point that is least by an achievement function along it."""
    size = translated.shape[1]
    for axis in range(size):
        least, chosen = math.inf, 0
        for point in range(len(translated)):
            achievement = 0.0
            for j in range(size):
                weight = 1.0 if j == axis else 1 / OFF_AXIS_WEIGHT
                achievement = max(achievement, translated[point, j] * weight)
            if achievement < least:
                least, chosen = achievement, point
        for j in range(size):
            extremes[axis, j] = translated[chosen, j]


@kernel(allocates=False)
def _solve_for_intercepts(system: Floats, intercepts: Floats) -> bool:
    """Gauss-Jordan on [E | 1], written out since a small pivot must count as singular."""
    size = len(intercepts)
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(system[row, column]) > abs(system[pivot, column]):
                pivot = row
        if abs(system[pivot, column]) <= LEAST_PIVOT:
            return False
        for j in range(size + 1):
            system[column, j], system[pivot, j] = system[pivot, j], system[column, j]
        for row in range(size):
            if row != column:
                factor = system[row, column] / system[column, column]
                for j in range(size + 1):
                    system[row, j] -= factor * system[column, j]
    for j in range(size):
        intercepts[j] = system[j, j] / system[j, size]
        if not LEAST_INTERCEPT <= intercepts[j] < math.inf:
            return False
    return True


@kernel(allocates=False)
def _fill_niches(
    stream: Stream, niches: Ints, distances: Floats, tallies: Ints, size: int, kept: Bools
) -> None:
    """Keep points of the last front, from the emptiest niches first, until `size` are kept."""
    counts, waiting, emptiest = tallies[0], tallies[1], tallies[2]
    missing = size
    for point in range(len(kept)):
        counts[niches[point]] += kept[point]
        waiting[niches[point]] += not kept[point]
        missing -= kept[point]
    level = 0
    while missing:
        tied = 0
        for niche in range(len(counts)):
            if counts[niche] == level and waiting[niche]:
                emptiest[tied] = niche
                tied += 1
        while tied and missing:
            drawn = below(stream, tied)
            niche = emptiest[drawn]
            tied -= 1
            emptiest[drawn] = emptiest[tied]
            if level == 0:
                kept[_nearest_waiting(niches, kept, niche, distances)] = True
            else:
                kept[_nth_waiting(niches, kept, niche, below(stream, waiting[niche]))] = True
            counts[niche] += 1
            waiting[niche] -= 1
            missing -= 1
        level += 1


@kernel(allocates=False)
def _nearest_waiting(niches: Ints, kept: Bools, niche: int, distances: Floats) -> int:
    nearest = -1
    for point in range(len(kept)):
        waits = niches[point] == niche and not kept[point]
        if waits and (nearest < 0 or distances[point] < distances[nearest]):
            nearest = point
    return nearest


@kernel(allocates=False)
def _nth_waiting(niches: Ints, kept: Bools, niche: int, skip: int) -> int:
    point = -1
    while skip >= 0:
        point += 1
        skip -= niches[point] == niche and not kept[point]
    return point


@kernel(allocates=False)
def _least_violation_of_two(stream: Stream, violation: Floats, winners: Ints) -> None:
    """On a tie the first drawn wins, which is as random as a coin."""
    for slot in range(len(winners)):
        a, b = below(stream, len(violation)), below(stream, len(violation))
        winners[slot] = b if violation[b] < violation[a] else a

"""RVEA (Cheng, Jin, Olhofer and Sendhoff 2016)."""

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
    project,
    unit_rows,
)
from moeadiag.algorithms.generational import Generational
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import Points
from moeadiag.algorithms.stream import shuffle
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.jit import kernel

ADAPTATIONS = 10
LEAST_RANGE = 0.01
LEAST_ANGLE = 1e-12

_SCHEDULE = (
    Parameter(
        "max_generations",
        0,
        integer=True,
        limits=(0, 1e12),
        meaning="generation at which the angle penalty is full; 0 follows the budget spent",
    ),
    Parameter(
        "adapt_period",
        0,
        integer=True,
        limits=(0, 1e12),
        meaning="generations between adapting the vectors; 0 is each tenth of the schedule",
    ),
)


class Rvea(Generational):
    budget_dependent = True

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self.lattice = unit_rows(directions(space, settings))
        self.generation = 0
        self.spent = 0
        self.tenths_adapted = 0
        self._set_vectors(self.lattice)

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (
            *direction_parameters(space),
            *vocabulary.SBX,
            *vocabulary.mutation(space),
            vocabulary.ALPHA,
            vocabulary.OPTIONAL_POPULATION_SIZE,
            *_SCHEDULE,
        )

    @classmethod
    def first_population(cls, space: SearchSpace, settings: Settings) -> int:
        by_directions = direction_count(space, settings)
        return int(settings["population_size"]) or by_directions

    def mating_order(self) -> Ints:
        order = np.arange(self.population.size)
        shuffle(self.stream, order)
        return np.append(order, order[0]) if len(order) % 2 else order

    def _select(self, points: Points) -> None:
        if self.population.size:
            super()._select(points)
            if self._adaptation_is_due():
                spans = np.maximum(np.ptp(self.population.objectives, axis=0), LEAST_RANGE)
                self._set_vectors(unit_rows(self.lattice * spans))
            self.generation += 1
        else:
            self.population = points
        self.spent += points.size

    def survivors(self, candidates: Points) -> Ints:
        translated = candidates.objectives - candidates.objectives.min(axis=0)
        vectors, lengths, angles = nearest_directions(translated, self.vectors)
        weight = self.space.n_objectives * self._progress() ** float(self.settings["alpha"])
        penalised = lengths * (1 + weight * angles / self.neighbour_angles[vectors])
        best = np.full(len(self.vectors), -1)
        _best_of_each(vectors, penalised, candidates.violation, best)
        best = best[best >= 0]
        # A failed evaluation would hold its vector for want of a rival, and stretch the others.
        sound: Ints = best[candidates.violation[best] < np.inf]
        return sound if len(sound) else np.arange(candidates.size)[-self.size :]

    def _progress(self) -> float:
        last = int(self.settings["max_generations"])
        return min(1.0, self.generation / last if last else self.spent / self.space.budget)

    def _adaptation_is_due(self) -> bool:
        last, period = int(self.settings["max_generations"]), int(self.settings["adapt_period"])
        if last or period:
            period = period or max(1, last // ADAPTATIONS)
            return self.generation > 0 and self.generation % period == 0
        before, self.tenths_adapted = self.tenths_adapted, int(self._progress() * ADAPTATIONS)
        return self.tenths_adapted > before

    def _set_vectors(self, vectors: Floats) -> None:
        self.vectors = vectors
        self.neighbour_angles = np.empty(len(vectors))
        columns, scratch = np.ascontiguousarray(vectors.T), np.empty(len(vectors))
        _least_angles(vectors, columns, scratch, self.neighbour_angles)


@kernel(allocates=False)
def _least_angles(vectors: Floats, columns: Floats, cosines: Floats, angles: Floats) -> None:
    for vector in range(len(vectors)):
        project(vectors[vector], columns, cosines)
        cosines[vector] = largest = 0.0
        for cosine in cosines:
            largest = max(largest, cosine)
        angles[vector] = max(math.acos(min(largest, 1.0)), LEAST_ANGLE)


@kernel(allocates=False)
def _best_of_each(vectors: Ints, penalised: Floats, violation: Floats, best: Ints) -> None:
    """For each vector, the member of least violation and then of least penalised distance."""
    for point in range(len(vectors)):
        held = best[vectors[point]]
        if (
            held < 0
            or violation[point] < violation[held]
            or (violation[point] == violation[held] and penalised[point] < penalised[held])
        ):
            best[vectors[point]] = point

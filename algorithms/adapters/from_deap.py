"""DEAP's operators and selections, in the generational loop of its own examples."""

import functools
import math
import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from moeadiag.algorithms import vocabulary
from moeadiag.algorithms.adapters.common import (
    FreeVariables,
    borrowed_streams,
    population_from,
    quietly,
)
from moeadiag.algorithms.base import Algorithm, SearchSpace
from moeadiag.algorithms.directions import direction_count, direction_parameters, directions
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import Points
from moeadiag.core.arrays import Floats

TOURNAMENT_GROUP = 4
"""DEAP's tournament draws its winners four at a time."""


class _Member:
    """DEAP's selections need only `fitness`, so its process-wide `creator` stays untouched."""

    def __init__(self, row: int, fitness: Any) -> None:
        self.row, self.fitness = row, fitness


@functools.cache
def _fitness_class(n_objectives: int) -> type:
    from deap import base

    pareto_dominates = base.Fitness.dominates

    class Fitness(base.Fitness):  # type: ignore[misc]
        weights = (-1.0,) * n_objectives
        violation = 0.0
        crowding_dist = 0.0

        def dominates(self, other: "Fitness") -> Any:
            if self.violation == other.violation:
                return pareto_dominates(self, other)
            return self.violation < other.violation

    return Fitness


class _Deap(Algorithm):
    """A subclass names the selection. Feasible points go first, then those of least violation."""

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        from deap import tools

        self._tools = tools
        self.size = self.first_population(space, settings)
        self._variables = FreeVariables(space)
        self._population = space.blank_points()
        self._members: list[_Member] = []

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        # DEAP's SBX always swaps, so `sbx_swap` is not offered.
        crossover = vocabulary.SBX_RATE, vocabulary.SBX_INDEX
        return (*cls._sizing(space), *crossover, *vocabulary.mutation(space))

    @classmethod
    def declines(cls, space: SearchSpace) -> str | None:
        return FreeVariables.declines(space)

    def ask(self) -> Floats:
        if not self._members:
            return self.space.uniform(self.rng, self.size)
        settings, tools = self.settings, self._tools
        bounds = {"low": self._variables.lower, "up": self._variables.upper}
        with borrowed_streams(self.rng):
            rows = [parent.row for parent in self._parents(self.size + self.size % 2)]
            children = self._variables.shown(self._population.decisions[rows]).tolist()
            for pair in zip(children[::2], children[1::2], strict=True):
                if random.random() < float(settings["sbx_rate"]):
                    tools.cxSimulatedBinaryBounded(*pair, eta=settings["sbx_index"], **bounds)
            for child in children:
                tools.mutPolynomialBounded(
                    child, eta=settings["pm_index"], indpb=settings["pm_rate"], **bounds
                )
        return self._variables.restored(np.array(children))

    def tell(self, points: Points) -> None:
        candidates = self._population.join(points)
        kind = _fitness_class(self.space.n_objectives)
        members = []
        for row in np.argsort(candidates.violation, kind="stable").tolist():
            fitness = kind(candidates.objectives[row].tolist())
            fitness.violation = float(candidates.violation[row])
            members.append(_Member(row, fitness))
        feasible = int((candidates.violation == 0).sum())
        with borrowed_streams(self.rng), quietly():
            chosen = self._select(members[:feasible], min(feasible, self.size)) if feasible else []
        chosen += members[feasible : self.size]
        self._population = candidates.take(np.array([member.row for member in chosen]))
        self._members = [_Member(row, member.fitness) for row, member in enumerate(chosen)]

    def result(self) -> Points:
        return self._population

    @classmethod
    def _sizing(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (population_from(TOURNAMENT_GROUP),)

    def _parents(self, count: int) -> list[_Member]:
        """By dominance, then crowding. Repeating the draw lets the population be of any size."""
        per_draw = self.size - self.size % TOURNAMENT_GROUP
        parents: list[_Member] = []
        while len(parents) < count:
            parents += self._tools.selTournamentDCD(self._members, per_draw)
        return parents[:count]

    def _select(self, feasible: list[_Member], count: int) -> list[_Member]:
        raise NotImplementedError


class Nsga2(_Deap):
    def _select(self, feasible: list[_Member], count: int) -> list[_Member]:
        return list(self._tools.selNSGA2(feasible, count))


class Spea2(_Deap):
    """DEAP does not give out SPEA2's fitness, so parents win by dominance and then by a coin."""

    def _select(self, feasible: list[_Member], count: int) -> list[_Member]:
        return list(self._tools.selSPEA2(feasible, count))


class Nsga3(_Deap):
    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self._selection = self._tools.selNSGA3WithMemory(directions(space, settings))

    @classmethod
    def first_population(cls, space: SearchSpace, settings: Settings) -> int:
        by_directions = 4 * math.ceil(direction_count(space, settings) / 4)
        return int(settings["population_size"]) or by_directions

    @classmethod
    def _sizing(cls, space: SearchSpace) -> Sequence[Parameter]:
        return (*direction_parameters(space), vocabulary.OPTIONAL_POPULATION_SIZE)

    def _parents(self, count: int) -> list[_Member]:
        pairs = (self._tools.selRandom(self._members, 2) for _ in range(count))
        return [min(pair, key=lambda member: member.fitness.violation) for pair in pairs]

    def _select(self, feasible: list[_Member], count: int) -> list[_Member]:
        return list(self._selection(feasible, count))

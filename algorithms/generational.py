"""What NSGA-II, NSGA-III and RVEA share: a random start, then SBX and mutation."""

import numpy as np

from moeadiag.algorithms.base import Algorithm, SearchSpace
from moeadiag.algorithms.lattice import Lattice
from moeadiag.algorithms.operators import Box, Crossover, Mutation, polynomial_mutation, sbx
from moeadiag.algorithms.parameters import Settings
from moeadiag.algorithms.points import Points
from moeadiag.algorithms.stream import Stream, new_stream
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.jit import kernel


class Generational(Algorithm):
    """A subclass says who mates and who survives."""

    _spaces_choices = True

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self.size = self.first_population(space, settings)
        self.population = space.blank_points()
        self.stream = new_stream(rng)
        self._lattice = Lattice.of(space, settings, rng)
        if self._lattice:
            space, settings = self._lattice.space, self._lattice.settings
        self._variation = Box.of(space), Crossover.of(settings), Mutation.of(settings)

    def mating_order(self) -> Ints:
        """An even number of members. Each pair in turn makes two children."""
        raise NotImplementedError

    def survivors(self, candidates: Points) -> Ints:
        """The rows of the parents and children that form the next population."""
        raise NotImplementedError

    def ask(self) -> Floats:
        if self._lattice:
            return self._ask_designs(self._lattice)
        if not self.population.size:
            return self.space.uniform(self.rng, self.size)
        children = self.population.decisions[self.mating_order()]
        _vary_pairs(self.stream, children, *self._variation)
        return children

    def tell(self, points: Points) -> None:
        if self._lattice:
            self._lattice.note(points)
        self._select(points)

    def _ask_designs(self, lattice: Lattice) -> Floats:
        if not self.population.size:
            return lattice.designs(lattice.space.uniform(self.rng, self.size))
        children = self.space.positions(self.population.decisions[self.mating_order()])
        parents = children.reshape(-1, 2, self.space.n_variables).repeat(2, axis=0)
        _vary_pairs(self.stream, children, *self._variation)
        return lattice.designs(children, parents)

    def _select(self, points: Points) -> None:
        candidates = self.population.join(points)
        self.population = candidates.take(self.survivors(candidates))

    def result(self) -> Points:
        return self.population

    def _blank_mating_order(self) -> Ints:
        return np.empty(self.size + self.size % 2, np.int64)


@kernel(allocates=False)
def _vary_pairs(
    stream: Stream, children: Floats, box: Box, crossover: Crossover, mutation: Mutation
) -> None:
    for first in range(0, len(children), 2):
        sbx(stream, children[first], children[first + 1], box, crossover)
        polynomial_mutation(stream, children[first], box, mutation)
        polynomial_mutation(stream, children[first + 1], box, mutation)

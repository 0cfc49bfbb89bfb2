"""Uniform random sampling with an epsilon archive: the floor that any algorithm must beat."""

import numpy as np

from moeadiag.algorithms.archive import Archive, offer_all
from moeadiag.algorithms.base import Algorithm, SearchSpace
from moeadiag.algorithms.lattice import Lattice
from moeadiag.algorithms.parameters import Settings
from moeadiag.algorithms.points import Points
from moeadiag.core.arrays import Floats

BATCH = 100


class RandomSearch(Algorithm):
    uses_epsilons = True
    _spaces_choices = True

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self.archive = Archive.empty(space.blank_points(), space.epsilons)
        self._lattice = Lattice.of(space, settings, rng)

    def ask(self) -> Floats:
        if self._lattice:
            return self._lattice.designs(self._lattice.space.uniform(self.rng, BATCH))
        return self.space.uniform(self.rng, BATCH)

    def tell(self, points: Points) -> None:
        if self._lattice:
            self._lattice.note(points)
        self.archive = self.archive.with_room(points.size)
        offer_all(self.archive, points)

    def result(self) -> Points:
        return self.archive.members()

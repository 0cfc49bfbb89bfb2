"""What the adapters share."""

import contextlib
import random
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from moeadiag.algorithms import vocabulary
from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.parameters import Parameter
from moeadiag.core.arrays import Floats

SEEDS = 2**32
"""pygmo and NumPy's global stream take no larger seed."""


class FreeVariables:
    """Hides variables with equal bounds, which pygmo refuses and DEAP divides by."""

    def __init__(self, space: SearchSpace) -> None:
        self._space, self._free = space, space.lower < space.upper
        self.columns: list[int] = np.flatnonzero(self._free).tolist()
        self.lower: list[float] = space.lower[self._free].tolist()
        self.upper: list[float] = space.upper[self._free].tolist()

    @staticmethod
    def declines(space: SearchSpace) -> str | None:
        if (space.lower == space.upper).all():
            return "every variable has equal bounds, and the library needs one that can vary."
        return None

    def shown(self, decisions: Floats) -> Floats:
        return decisions[:, self._free]

    def restored(self, shown: Floats) -> Floats:
        decisions = np.tile(self._space.lower, (len(shown), 1))
        decisions[:, self._free] = np.clip(shown, self.lower, self.upper)
        return decisions


def population_from(least: int) -> Parameter:
    return replace(vocabulary.POPULATION_SIZE, limits=(least, vocabulary.MAX_POPULATION))


def library_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(SEEDS))


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Drop a library's arithmetic warnings, and undo any warning filter that it installs."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


@contextlib.contextmanager
def borrowed_streams(rng: np.random.Generator) -> Iterator[None]:
    """Seed the global streams from `rng`, then give them back as the model left them."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(library_seed(rng))
    np.random.seed(library_seed(rng))
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)

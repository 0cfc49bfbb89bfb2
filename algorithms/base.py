"""The ask/tell interface behind every algorithm."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import Points
from moeadiag.core.arrays import Floats

Evaluate = Callable[[Floats], Points]


@dataclass(frozen=True)
class SearchSpace:
    """All that an algorithm knows of a problem."""

    lower: Floats
    upper: Floats
    n_objectives: int
    n_constraints: int
    epsilons: Floats
    budget: int
    """The evaluations that the run will get. The runner enforces it."""

    @property
    def n_variables(self) -> int:
        return len(self.lower)

    def blank_points(self, rows: int = 0) -> Points:
        return Points.blank(rows, self.n_variables, self.n_objectives, self.n_constraints)

    def uniform(self, rng: np.random.Generator, rows: int) -> Floats:
        """Decision vectors drawn uniformly within the bounds."""
        drawn = rng.uniform(self.lower, self.upper, (rows, self.n_variables))
        return np.minimum(drawn, self.upper)


class Algorithm:
    """Subclass this and implement `ask`, `tell` and `result`.

    The runner alone calls the model, counts evaluations and takes snapshots. It stops at the
    budget, even within a batch. All randomness must come from `rng`.
    """

    budget_dependent: ClassVar[bool] = False
    """True if the start of a long run differs from a short run."""
    uses_epsilons: ClassVar[bool] = False
    """True if the search reads `space.epsilons`, which `solve` otherwise need not derive."""

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        """`settings` holds a checked value for each of `parameters(space)`."""
        self.space = space
        self.settings = settings
        self.rng = rng

    @classmethod
    def parameters(cls, space: SearchSpace) -> Sequence[Parameter]:
        """The settings, with their defaults and the ranges that a sweep samples."""
        return ()

    @classmethod
    def declines(cls, space: SearchSpace) -> str | None:
        """Why the algorithm cannot take such a problem at all, or None if it can."""
        return None

    @classmethod
    def first_population(cls, space: SearchSpace, settings: Settings) -> int:
        """The least budget that makes sense. Raises `InputError` for impossible settings."""
        return int(settings.get("population_size", 1))

    def ask(self) -> Floats:
        """One or more decision vectors within the bounds, a row each."""
        raise NotImplementedError(f"{type(self).__name__} must implement ask().")

    def tell(self, points: Points) -> None:
        """Take the evaluated rows of the last `ask`, in the same order."""
        raise NotImplementedError(f"{type(self).__name__} must implement tell().")

    def result(self) -> Points:
        """The population or archive after the last `tell`. Calling this must change nothing."""
        raise NotImplementedError(f"{type(self).__name__} must implement result().")

    def diagnostics(self) -> Mapping[str, float]:
        """Numbers to record at each snapshot. Calling this must change nothing."""
        return {"population_size": self.result().size}

    def advance(self, evaluate: Evaluate) -> None:
        """One step. A library that insists on calling the model itself overrides this instead."""
        self.tell(evaluate(self.ask()))

    def close(self) -> None:
        """Release whatever the run has opened."""

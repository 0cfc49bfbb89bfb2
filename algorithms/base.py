"""The ask/tell interface behind every algorithm."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.points import Points
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.jit import kernel

Evaluate = Callable[[Floats], Points]

REAL, ORDERED, UNORDERED = range(3)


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
    kinds: Ints | None = None
    """REAL, ORDERED or UNORDERED for each variable. None if all are to be searched as real."""
    levels: Mapping[int, Floats] = field(default_factory=dict)
    """The rising values of each variable that is a choice among numbers."""
    noisy: bool = False
    """True if the model says that it answers differently each time."""

    @property
    def n_variables(self) -> int:
        return len(self.lower)

    def blank_points(self, rows: int = 0) -> Points:
        return Points.blank(rows, self.n_variables, self.n_objectives, self.n_constraints)

    def uniform(self, rng: np.random.Generator, rows: int) -> Floats:
        """Decision vectors drawn uniformly within the bounds."""
        drawn = rng.uniform(self.lower, self.upper, (rows, self.n_variables))
        return np.minimum(drawn, self.upper)

    def evenly_spaced(self) -> "SearchSpace":
        """The space of positions, in which each choice among numbers is an integer from 0."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for i, levels in self.levels.items():
            lower[i], upper[i] = -0.5, len(levels) - 0.5
        return replace(self, lower=lower, upper=upper, levels={})

    def values(self, positions: Floats) -> Floats:
        """Decision rows from rows of `evenly_spaced()`. NaN for a position beyond its bounds."""
        return self._converted(_to_values, positions)

    def positions(self, values: Floats) -> Floats:
        return self._converted(_to_positions, values)

    def _converted(self, convert: Callable[..., None], rows: Floats) -> Floats:
        if self.levels:
            rows = np.array(rows, dtype=float, order="C")
            convert(rows, *self._packed_levels)
        return rows

    @cached_property
    def _packed_levels(self) -> tuple[Floats, Ints]:
        """All levels in one array, and where those of each variable start."""
        counts = [len(self.levels.get(i, ())) for i in range(self.n_variables)]
        packed = np.concatenate([self.levels[i] for i in sorted(self.levels)])
        return packed, np.cumsum([0, *counts])


@kernel(allocates=False)
def _to_values(rows: Floats, levels: Floats, starts: Ints) -> None:
    for i in range(rows.shape[1]):
        count = starts[i + 1] - starts[i]
        for row in range(len(rows) if count else 0):
            if -0.5 <= rows[row, i] <= count - 0.5:
                rows[row, i] = levels[starts[i] + min(int(rows[row, i] + 0.5), count - 1)]
            else:
                rows[row, i] = np.nan


@kernel(allocates=False)
def _to_positions(rows: Floats, levels: Floats, starts: Ints) -> None:
    for i in range(rows.shape[1]):
        own = levels[starts[i] : starts[i + 1]]
        for row in range(len(rows) if len(own) else 0):
            rows[row, i] = np.searchsorted(own, rows[row, i])


class Algorithm:
    """Subclass this and implement `ask`, `tell` and `result`.

    The runner alone calls the model, counts evaluations and takes snapshots. It stops at the
    budget, even within a batch. All randomness must come from `rng`.
    """

    budget_dependent: ClassVar[bool] = False
    """True if the start of a long run differs from a short run."""
    uses_epsilons: ClassVar[bool] = False
    """True if the search reads `space.epsilons`, which `solve` otherwise need not derive."""
    _spaces_choices: ClassVar[bool] = False
    """True if it reads `space.levels`. Any other is given `space.evenly_spaced()`."""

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

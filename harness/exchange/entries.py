"""One snapshot or set of a file, as arrays."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from moeadiag.algorithms.archive import epsilon_merge
from moeadiag.algorithms.dominance import pareto_indices
from moeadiag.core.arrays import Bools, Floats, Ints
from moeadiag.exchange.columns import Split
from moeadiag.exchange.result_file import NFE


class Entry(NamedTuple):
    """The feasible points of a snapshot or set."""

    variables: NDArray[Any]
    """Floats, NaN where unknown. Objects, if some variables are not numbers and stay text."""
    objectives: Floats
    """Minimised."""
    constraints: Floats
    """At most 0, or NaN where unknown."""
    properties: Mapping[str, str]

    def take(self, rows: Ints | Bools) -> "Entry":
        return Entry(
            self.variables[rows], self.objectives[rows], self.constraints[rows], self.properties
        )

    def number(self, key: str) -> float | None:
        return _number(self.properties, key)

    @property
    def split(self) -> Split:
        return Split(self.variables.shape[1], self.objectives.shape[1], self.constraints.shape[1])

    @property
    def evaluations(self) -> int | None:
        return evaluations_of(self.properties)


class Rows(NamedTuple):
    """An entry as written, before signs, constraints and non-finite values are seen to."""

    entry: Entry
    lines: Sequence[int]


def evaluations_of(properties: Mapping[str, str]) -> int | None:
    count = _number(properties, NFE)
    return None if count is None or abs(count) > 2**53 else int(count)


def no_entry(objectives: int) -> Entry:
    return Entry(np.empty((0, 0)), np.empty((0, objectives)), np.empty((0, 0)), {})


def opposite_signs(one: Floats, other: Floats) -> Bools:
    """The objectives in which two sets lie apart, and mostly on different sides of 0."""
    if not len(one) or not len(other):
        return np.zeros(one.shape[1], bool)
    opposite = np.sign(np.median(one, axis=0)) * np.sign(np.median(other, axis=0)) < 0
    apart = (one.min(axis=0) >= other.max(axis=0)) | (one.max(axis=0) <= other.min(axis=0))
    return np.asarray(opposite & apart)


def widened(values: NDArray[Any], width: int) -> NDArray[Any]:
    """NaN stands in for columns that a row left out."""
    return values if values.shape[1] == width else np.full((len(values), width), np.nan)


def joined(entries: Sequence[Entry]) -> Entry:
    def stacked(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        width = max(part.shape[1] for part in parts)
        return np.concatenate([widened(part, width) for part in parts])

    return Entry(
        stacked([entry.variables for entry in entries]),
        np.concatenate([entry.objectives for entry in entries]),
        stacked([entry.constraints for entry in entries]),
        {},
    )


def thinned(entry: Entry, epsilons: Floats | None = None) -> Entry:
    """The non-dominated points or, with epsilons, the best one in each non-dominated box."""
    if epsilons is None:
        return entry.take(pareto_indices(entry.objectives))
    return entry.take(epsilon_merge(entry.objectives, epsilons))


def best_first(entry: Entry) -> Entry:
    return entry.take(np.lexsort(entry.objectives.T[::-1]))


def _number(properties: Mapping[str, str], key: str) -> float | None:
    try:
        value = float(properties[key])
    except (KeyError, ValueError):
        return None
    return value if math.isfinite(value) else None

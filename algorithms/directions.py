"""Reference directions: Das and Dennis's lattice and the nearest to a point."""

import itertools
import math

import numpy as np

from moeadiag.algorithms.base import SearchSpace
from moeadiag.algorithms.parameters import Parameter, Settings
from moeadiag.algorithms.vocabulary import MAX_POPULATION
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.errors import InputError
from moeadiag.core.jit import kernel

_USUAL_COUNTS = (10, 250)
_THESIS_RANGE = (4, 8)
# (outer, inner) divisions by number of objectives, after Deb and Jain (2014).
_DEFAULTS = {2: (99, 0), 3: (12, 0), 4: (8, 0), 5: (6, 0), 6: (4, 1)} | dict.fromkeys(
    range(7, 11), (3, 2)
)
_MANY_OBJECTIVES_DEFAULT = (2, 1)


def direction_parameters(space: SearchSpace) -> tuple[Parameter, Parameter]:
    outer, inner = _DEFAULTS.get(space.n_objectives, _MANY_OBJECTIVES_DEFAULT)
    fewest, most = _USUAL_COUNTS
    usual = [p for p in range(1, most) if fewest <= _count(space.n_objectives, p, inner) <= most]
    span = min([*usual, outer]), max([*usual, outer])
    return (
        Parameter(
            "divisions",
            outer,
            _THESIS_RANGE if space.n_objectives == 4 else span,
            integer=True,
            limits=(1, MAX_POPULATION),
            meaning="steps along each edge of the lattice of directions",
        ),
        Parameter(
            "inner_divisions",
            inner,
            integer=True,
            limits=(0, MAX_POPULATION),
            meaning="the same for a second, half-size lattice; 0 for none",
        ),
    )


def direction_count(space: SearchSpace, settings: Settings) -> int:
    """How many directions `settings` give. Refuses too many without making them."""
    outer, inner = int(settings["divisions"]), int(settings["inner_divisions"])
    count = _count(space.n_objectives, outer, inner)
    if count > MAX_POPULATION:
        raise InputError(
            f"divisions = {outer} gives {count:,} directions at {space.n_objectives} objectives; "
            f"the limit is {MAX_POPULATION:,}. Use fewer divisions."
        )
    return count


def directions(space: SearchSpace, settings: Settings) -> Floats:
    """A row for each direction, summing to 1."""
    direction_count(space, settings)
    n_objectives, inner = space.n_objectives, int(settings["inner_divisions"])
    layers = [_lattice(n_objectives, int(settings["divisions"]))]
    if inner:
        layers.append((_lattice(n_objectives, inner) + 1 / n_objectives) / 2)
    return np.concatenate(layers)


def unit_rows(vectors: Floats) -> Floats:
    scaled: Floats = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return scaled


def nearest_directions(points: Floats, units: Floats) -> tuple[Ints, Floats, Floats]:
    """For points with no negative entry: the nearest unit direction, the length and the angle.

    The origin goes to the first direction, at angle 0.
    """
    nearest, lengths = np.empty(len(points), np.int64), np.empty(len(points))
    angles, projections = np.empty(len(points)), np.empty(len(units))
    _attach(points, np.ascontiguousarray(units.T), projections, nearest, lengths, angles)
    return nearest, lengths, angles


@kernel(allocates=False)
def project(point: Floats, columns: Floats, projections: Floats) -> None:
    """The point's length along each direction. `columns` has a row for each objective."""
    for direction in range(len(projections)):
        projections[direction] = 0.0
    for j in range(len(point)):
        values, own = columns[j], point[j]
        for direction in range(len(projections)):
            projections[direction] += own * values[direction]


@kernel(allocates=False)
def _attach(
    points: Floats,
    columns: Floats,
    projections: Floats,
    nearest: Ints,
    lengths: Floats,
    angles: Floats,
) -> None:
    for row in range(len(points)):
        project(points[row], columns, projections)
        best, longest = 0, projections[0]
        for direction in range(1, len(projections)):
            if projections[direction] > longest:
                best, longest = direction, projections[direction]
        squared = 0.0
        for value in points[row]:
            squared += value * value
        nearest[row], lengths[row] = best, math.sqrt(squared)
        angles[row] = math.acos(min(longest / lengths[row], 1.0)) if squared else 0.0


def _count(n_objectives: int, *layers: int) -> int:
    return sum(math.comb(n_objectives + p - 1, p) for p in layers if p)


def _lattice(n_objectives: int, divisions: int) -> Floats:
    """Stars and bars. pymoo's recursion gives the same, but importing it takes a second."""
    places = divisions + n_objectives - 1
    bars = np.array(list(itertools.combinations(range(places), n_objectives - 1)))
    return np.asarray((np.diff(bars, prepend=-1, append=places) - 1) / divisions)

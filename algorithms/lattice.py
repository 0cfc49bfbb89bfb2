"""Variation for problems with integers, choices or on-off variables.

The real operators recombine positions: 0 for the least choice, 1 for the next. What is here makes
their child a design, mutates it, and moves it on if the run has had it before.
"""

import math
from typing import NamedTuple

import numpy as np

from moeadiag.algorithms.base import ORDERED, REAL, UNORDERED, SearchSpace
from moeadiag.algorithms.operators import Box, Mutation, polynomial_step
from moeadiag.algorithms.parameters import Settings
from moeadiag.algorithms.points import Points
from moeadiag.algorithms.seen import Seen, add, holds
from moeadiag.algorithms.stream import Stream, below, coin, new_stream, uniform
from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.jit import kernel

JUMP_SHARE = 0.2
"""The share of an ordered variable's mutations that go to any other value, not a near one."""
SHIFT_SHARE = 0.15
"""The share of children in which several ordered variables step the same way."""
LONGEST_WALK = 32
"""Mutations of a repeated design, before the next unseen one in counting order is taken."""


class _Grid(NamedTuple):
    stream: Stream
    box: Box
    """Half a unit beyond the first and last position."""
    kinds: Ints
    free: Ints
    """The variables that have more than one value."""
    mutation: Mutation
    designs: float
    """How many there are."""


class Lattice:
    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        assert space.kinds is not None
        self._outer, self.space = space, space.evenly_spaced()
        self.settings = {**settings, "pm_rate": 0.0}
        """For the real operators, whose mutation seldom reaches the next whole number."""
        widths, real = self.space.upper - self.space.lower, space.kinds == REAL
        counts = np.where(real, np.where(widths > 0, math.inf, 1), widths)
        self._grid = _Grid(
            stream=new_stream(rng),
            box=Box.of(self.space),
            kinds=space.kinds,
            free=np.flatnonzero(counts > 1),
            mutation=Mutation.of({"pm_rate": 0, "pm_index": 0, **settings}),
            designs=math.prod(counts.tolist()),
        )
        self._seen = Seen.empty()

    @staticmethod
    def of(space: SearchSpace, settings: Settings, rng: np.random.Generator) -> "Lattice | None":
        return None if space.kinds is None else Lattice(space, settings, rng)

    def designs(self, children: Floats, parents: Floats | None = None) -> Floats:
        """Decision rows from positions, which change in place.

        `parents` holds the rows from which each child was bred. Drawn points have none.
        """
        if parents is None:
            parents = np.empty((len(children), 0, children.shape[1]))
        _settle(self._grid, children, parents)
        if not self._outer.noisy:
            self._seen = self._seen.with_room(len(children))
            _avoid_repeats(self._grid, self._seen, children)
        return self._outer.values(children)

    def note(self, points: Points) -> Points:
        """The points at their positions. They count as seen, as they may not have been asked."""
        positions = self._outer.positions(points.decisions)
        self._seen = self._seen.with_room(points.size)
        _note(self._seen, positions)
        return Points(positions, *points[1:])

    def shown(self, points: Points) -> Points:
        return Points(self._outer.values(points.decisions), *points[1:])


@kernel(allocates=False)
def _settle(grid: _Grid, children: Floats, parents: Floats) -> None:
    bred = parents.shape[1] > 0
    for row in range(len(children)):
        child = children[row]
        for i in range(len(child)):
            if grid.kinds[i] == UNORDERED and bred:
                child[i] = _inherited(grid.stream, child[i], parents[row, :, i])
            elif grid.kinds[i] != REAL:
                first, last = grid.box.lower[i] + 0.5, grid.box.upper[i] - 0.5
                child[i] = min(max(np.rint(child[i]), first), last)
        if bred:
            _vary(grid, child)


@kernel(allocates=False)
def _vary(grid: _Grid, x: Floats) -> None:
    """Mutate each variable at the rate, or now and then shift a share of the ordered ones.

    Sizes often pay only together, as along a main, and separate mutations seldom agree.
    """
    stream, rate = grid.stream, grid.mutation.rate
    shifting = rate > 0 and uniform(stream) < SHIFT_SHARE
    step, share = 1 if coin(stream) else -1, rate ** uniform(stream)
    for i in grid.free:
        if shifting and grid.kinds[i] == ORDERED:
            if uniform(stream) < share and grid.box.lower[i] < x[i] + step < grid.box.upper[i]:
                x[i] += step
        elif uniform(stream) < rate:
            _mutate(grid, x, i)


@kernel(allocates=False)
def _inherited(stream: Stream, value: float, parents: Floats) -> float:
    """Nothing lies between two words, so a blend of them becomes the word of any one parent."""
    for parent in parents:
        if parent == value:
            return value
    return float(parents[below(stream, len(parents))])


@kernel(allocates=False)
def _mutate(grid: _Grid, x: Floats, i: int) -> None:
    """A discrete variable always changes, so an on-off one flips."""
    stream, box = grid.stream, grid.box
    if grid.kinds[i] == REAL:
        x[i] = polynomial_step(stream, x[i], box, i, grid.mutation.eta)
        return
    first, last = box.lower[i] + 0.5, box.upper[i] - 0.5
    if grid.kinds[i] == UNORDERED or uniform(stream) < JUMP_SHARE:
        other = first + np.floor(uniform(stream) * (last - first))
        x[i] = other + (other >= x[i])
        return
    moved = min(max(np.rint(polynomial_step(stream, x[i], box, i, grid.mutation.eta)), first), last)
    if moved == x[i]:
        moved += 1 if moved == first or (moved < last and coin(stream)) else -1
    x[i] = moved


@kernel(allocates=False)
def _avoid_repeats(grid: _Grid, seen: Seen, children: Floats) -> None:
    """Once every design has been seen, repeats go through."""
    for row in range(len(children)):
        child, tries = children[row], 0
        while seen.held[0] < grid.designs and holds(seen, child):
            if tries < LONGEST_WALK:
                _mutate(grid, child, grid.free[below(grid.stream, len(grid.free))])
            elif grid.designs < math.inf and tries < LONGEST_WALK + seen.held[0]:
                _count_on(grid, child)
            else:
                break
            tries += 1
        add(seen, child)


@kernel(allocates=False)
def _count_on(grid: _Grid, x: Floats) -> None:
    """The next design, as on an odometer."""
    for i in grid.free:
        x[i] += 1
        if x[i] < grid.box.upper[i]:
            return
        x[i] = grid.box.lower[i] + 0.5


@kernel(allocates=False)
def _note(seen: Seen, positions: Floats) -> None:
    for row in range(len(positions)):
        add(seen, positions[row])

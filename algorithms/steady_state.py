"""Algorithms that take one point at a time, and so need not wait for the last."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moeadiag.algorithms.base import Algorithm, SearchSpace
from moeadiag.algorithms.lattice import Lattice
from moeadiag.algorithms.parameters import Settings
from moeadiag.algorithms.points import Points, copy_values, screen_row
from moeadiag.core.arrays import Floats
from moeadiag.core.jit import kernel
from moeadiag.problems.interface.compiled import CompiledModel

UNASKED = -1
"""The ticket of a point that was not bred: a random one, or a known design to begin from."""

Turn = Callable[[int, int, bool], int]
"""turn(done, ticket, more) accepts row `done - 1`, if there is one, with its ticket.

If `more`, it then proposes row `done`, and returns the ticket of that.
"""


class Stretch(NamedTuple):
    """Room for evaluations that follow each other, and for the model's own answers to them."""

    points: Points
    objectives: Floats
    constraints: Floats
    signs: Floats


@kernel(allocates=False)
def take_answer(stretch: Stretch, row: int) -> None:
    copy_values(stretch.objectives[row], stretch.points.objectives[row])
    copy_values(stretch.constraints[row], stretch.points.constraints[row])
    screen_row(stretch.points, row, stretch.signs)


class SteadyState(Algorithm):
    """Any number of proposals may be outstanding, and be accepted in any order, or never.

    The search depends only on the order of the calls. It takes at most `space.budget` points.
    """

    _spaces_choices = True
    _last_ticket = UNASKED

    def __init__(self, space: SearchSpace, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, settings, rng)
        self._lattice = Lattice.of(space, settings, rng)
        self._told = space.blank_points(1)

    def propose(self) -> tuple[Floats, int]:
        """One row of decisions, and a ticket that says how it was made. Tickets are not unique."""
        child = np.empty((1, self.space.n_variables))
        ticket = self._propose(child)
        if self._lattice:
            parents = self._parents(ticket)
            child = self._lattice.designs(child, None if parents is None else parents[None])
        return child, ticket

    def accept(self, points: Points, ticket: int) -> None:
        """Take one evaluated row, with the ticket of its proposal."""
        told = self._told  # a copy has the types to which the kernels are pinned
        x, f, g, violation = told
        x[:], f[:], g[:], violation[:] = self._lattice.note(points) if self._lattice else points
        self._accept(told, int(ticket))

    def result(self) -> Points:
        return self._lattice.shown(self._members()) if self._lattice else self._members()

    def ask(self) -> Floats:
        child, self._last_ticket = self.propose()
        return child

    def tell(self, points: Points) -> None:
        self.accept(points, self._last_ticket)

    def run_compiled(
        self, compiled: CompiledModel, noise: Floats, signs: Floats, evaluated: Points
    ) -> None:
        """Ask, evaluate and tell once for each row of `evaluated`, and leave the points there.

        The result is identical to that of separate calls. It is for real variables only.
        """
        raise NotImplementedError

    def turns(self, stretch: Stretch) -> Turn:
        """As `run_compiled`, for a model in Python: all that lies between two calls, as one."""
        raise NotImplementedError

    @property
    def takes_turns(self) -> bool:
        """Not with discrete variables, nor where a subclass has a step of its own."""
        own = self._replaces("propose", "accept") or not self.can_overlap
        return self.space.kinds is None and not own

    @property
    def can_overlap(self) -> bool:
        """Whether `propose` and `accept` are all that it does, so that no step is passed over."""
        return not self._replaces("advance", "ask", "tell")

    def _replaces(self, *steps: str) -> bool:
        return any(getattr(type(self), step) is not getattr(SteadyState, step) for step in steps)

    # A subclass implements these, on the positions of `_lattice.space` if there is a lattice.

    def _propose(self, child: Floats) -> int:
        raise NotImplementedError

    def _parents(self, ticket: int) -> Floats | None:
        """The rows that were recombined for the last proposal, if any were."""
        raise NotImplementedError

    def _accept(self, points: Points, ticket: int) -> None:
        raise NotImplementedError

    def _members(self) -> Points:
        raise NotImplementedError

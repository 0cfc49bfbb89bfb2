"""Algorithms that take one point at a time, and so need not wait for the last."""

from moeadiag.algorithms.base import Algorithm
from moeadiag.algorithms.points import Points
from moeadiag.algorithms.resumable import Resumable
from moeadiag.core.arrays import Floats
from moeadiag.problems.interface.compiled import CompiledModel

UNASKED = -1
"""The ticket of a point that was not bred: a random one, or a known design to begin from."""


class SteadyState(Algorithm, Resumable):
    """Any number of proposals may be outstanding, and be accepted in any order, or never.

    The search depends only on the order of the calls. It takes at most `space.budget` points.
    """

    _last_ticket = UNASKED

    def propose(self) -> tuple[Floats, int]:
        """One row of decisions, and a ticket that says how it was made. Tickets are not unique."""
        raise NotImplementedError

    def accept(self, points: Points, ticket: int = UNASKED) -> None:
        """Take one evaluated row, with the ticket of its proposal."""
        raise NotImplementedError

    def ask(self) -> Floats:
        child, self._last_ticket = self.propose()
        return child

    def tell(self, points: Points) -> None:
        self.accept(points, self._last_ticket)

    def run_compiled(
        self, compiled: CompiledModel, noise: Floats, signs: Floats, evaluated: Points
    ) -> None:
        """Ask, evaluate and tell once for each row of `evaluated`, and leave the points there.

        The result is identical to that of separate calls.
        """
        raise NotImplementedError

"""Keeps the best of all that a run evaluates, whatever its algorithm holds on to."""

from moeadiag.algorithms.archive import Archive, offer_all
from moeadiag.algorithms.points import Points
from moeadiag.core.arrays import Floats
from moeadiag.search.loop import feasible_front

_LEAST_WAITING = 2000


class Keeper:
    """Every non-dominated point until it is given epsilons, and from then on their archive."""

    def __init__(self, blank: Points) -> None:
        self._kept = blank
        self._waiting: list[Points] = []
        self._rows_waiting = 0
        self._archive: Archive | None = None

    def witness(self, points: Points) -> None:
        if self._archive:
            self._archive = self._archive.with_room(points.size)
            offer_all(self._archive, points)
            return
        self._waiting.append(points.join())  # an algorithm may change what it is told
        self._rows_waiting += points.size
        if self._rows_waiting > max(_LEAST_WAITING, self._kept.size):
            self.front()

    def use(self, epsilons: Floats) -> None:
        front = self.front()
        self._archive = Archive.empty(front, epsilons)
        self.witness(front)

    def front(self) -> Points:
        if self._archive:
            return feasible_front(self._archive.members())
        self._kept = feasible_front(self._kept.join(*self._waiting))
        self._waiting, self._rows_waiting = [], 0
        return self._kept

"""A steady-state search with no barrier: a worker that finishes gets the next point."""

from moeadiag.algorithms.points import Points
from moeadiag.algorithms.steady_state import SteadyState
from moeadiag.core.arrays import Floats
from moeadiag.search.attended import AttendedEvaluator
from moeadiag.search.loop import Search


class AsynchronousSearch(Search):
    """It depends on the order in which evaluations finish, which the journal records."""

    algorithm: SteadyState
    evaluator: AttendedEvaluator

    def __init__(
        self, algorithm: SteadyState, evaluator: AttendedEvaluator, seed: int, known: Points | None
    ) -> None:
        super().__init__(algorithm, evaluator, known=known)
        self._seed, self._asked = seed, evaluator.count
        self._outstanding: dict[int, tuple[Floats, int]] = {}
        self._unsent: dict[int, None] = {}

    def _advance(self, until: int) -> None:
        evaluator = self.evaluator
        while evaluator.count < until:
            evaluator.check_halt()
            if not self._outstanding and self._catch_up(until):
                self._asked = evaluator.count
            elif evaluator.replay.upcoming:
                self._replay()
            else:
                self._send()
                self._receive()
                evaluator.on_answer()

    def _propose(self) -> None:
        self._outstanding[self._asked] = self.algorithm.propose()
        self._unsent[self._asked] = None
        self._asked += 1

    def _replay(self) -> None:
        replay = self.evaluator.replay
        assert replay.upcoming is not None
        number, asked, rows = replay.upcoming[:3]
        while self._asked < (asked if rows == 1 else number + 1):  # only a serial run writes groups
            self._propose()
        x, ticket = self._outstanding.pop(number, (None, 0))
        answers = replay.one(x)
        assert x is not None
        del self._unsent[number]
        self.evaluator.remember(x, answers)
        self.algorithm.accept(self.evaluator.evaluate(x, answers), ticket)

    def _send(self) -> None:
        """What was under way when the run last stopped goes first."""
        while self.evaluator.room and (self._unsent or self._asked < self.budget):
            if not self._unsent:
                self._propose()
            number = next(iter(self._unsent))
            del self._unsent[number]
            x, _ = self._outstanding[number]
            self.evaluator.send(number, x, (self._seed, "evaluation", number))

    def _receive(self) -> None:
        if finished := self.evaluator.receive():
            _, ticket = self._outstanding.pop(finished.number)
            self.algorithm.accept(self.evaluator.take(finished, self._asked), ticket)

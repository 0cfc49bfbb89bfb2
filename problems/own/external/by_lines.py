"""A program that stays running and answers line by line. After a fault it is started again."""

from collections.abc import Mapping

from moeadiag.core.errors import RunError
from moeadiag.problems.own.external.conversation import Conversation
from moeadiag.problems.own.external.faults import FaultError, Record
from moeadiag.problems.own.external.launch import Launch
from moeadiag.problems.own.external.template import Value

_SINGLE_REPLIES_TO_STOP = 5


class LineRuns:
    def __init__(self, launch: Launch, width: int, timeout: float) -> None:
        self._launch, self._width, self._timeout = launch, width, timeout
        self._record = Record(launch.label, launch.left_at_home())
        self._conversation: Conversation | None = None
        self._starts = self._single_replies = 0

    def evaluate(self, decisions: Mapping[str, Value]) -> list[float]:
        if self._conversation is None or self._conversation.ended:
            self._conversation = Conversation(self._launch, self._width, self._timeout)
            self._starts += 1
        try:
            values = self._conversation.exchange(" ".join(map(str, decisions.values())))
        except FaultError as error:
            # A program that can answer only once would lose every other evaluation.
            self._single_replies += self._conversation.answered == 1
            if self._single_replies == self._starts == _SINGLE_REPLIES_TO_STOP:
                once = "each time it was started, after one good reply,"
                raise RunError(f"{once} {self._record.describe(error.fault)}") from None
            self._record.stop_if_unfit(error.fault)
            self._record.fail(error.fault)
        self._record.has_answered = True
        return values

    def finish(self) -> None:
        if self._conversation:
            self._conversation.finish()

"""What a worker tells its supervisor."""

import pickle
import time
from typing import Any, BinaryIO

READY, TICKING, PAUSED, RETURNED, RAISED = "ready", "ticking", "paused", "returned", "raised"


class Line:
    """The way back to the supervisor, and the clock that its time limit follows."""

    def __init__(self) -> None:
        self.replies: BinaryIO | None = None
        self.started = False
        self._compiling = 0
        self._compile_began = self._compile_seconds = 0.0

    def send(self, kind: str, content: Any = None) -> None:
        if self.replies:
            self.replies.write(pickle.dumps((kind, content)))
            self.replies.flush()

    def start_clock(self) -> None:
        """Set-up is over: the time limit counts from here."""
        self.started = True
        self.send(TICKING)

    def clock(self) -> float:
        """Seconds, compilation aside."""
        return time.perf_counter() - self._compile_seconds

    def notify(self, event: Any) -> None:
        """numba calls this as it takes and releases its compiler lock, which nests."""
        self._compiling += 1 if event.is_start else -1
        if self._compiling != int(event.is_start):
            return
        if event.is_start:
            self._compile_began = time.perf_counter()
        else:
            self._compile_seconds += time.perf_counter() - self._compile_began
        if self.started:
            self.send(PAUSED if event.is_start else TICKING)


line = Line()

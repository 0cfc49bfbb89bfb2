"""Ends a run on a signal or at a time, at a moment when its algorithm is in a sound state."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Iterator
from types import FrameType

from moeadiag.problems.interface.problem import Problem
from moeadiag.search.attended import AttendedEvaluator, Halted
from moeadiag.search.evaluator import answer


class Stopper:
    def __init__(self, evaluator: AttendedEvaluator) -> None:
        self._evaluator = evaluator
        self.signal: int | None = None
        self._interruptible = False

    @contextlib.contextmanager
    def guarding(self, deadline: float, signals: bool) -> Iterator[None]:
        """`deadline` is a time of `time.monotonic`. A second signal goes to the usual handler."""
        with contextlib.ExitStack() as self._undo:
            if deadline < math.inf:
                wait = min(deadline - time.monotonic(), threading.TIMEOUT_MAX)
                timer = threading.Timer(wait, self._evaluator.halt)
                timer.start()
                self._undo.callback(timer.cancel)
            if signals and threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if (usual := signal.getsignal(number)) not in (None, signal.SIG_IGN):
                        self._undo.callback(signal.signal, number, usual)
                        signal.signal(number, self._on_signal)
            yield

    @contextlib.contextmanager
    def interruptible(self) -> Iterator[None]:
        """For a wait in which the algorithm has no part."""
        self._interruptible = True
        try:
            yield
        finally:
            self._interruptible = False

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self.signal is None:
            self.signal, self._signalled = number, time.monotonic()
            self._evaluator.halt()
        elif time.monotonic() - self._signalled > _SECONDS_OF_AN_ECHO:
            self._undo.close()
            signal.raise_signal(number)
        if self._interruptible or self._is_in_model(frame):
            raise Halted

    def _is_in_model(self, frame: FrameType | None) -> bool:
        """Fast calls are left to end by themselves, and be journalled, unless one hangs."""
        if time.perf_counter() < self._evaluator.stretch_ends:
            return False
        between_calls = False
        while frame and frame.f_code is not answer.__code__:
            if not between_calls and frame.f_code.co_name == Problem._evaluate_each.__name__:
                return True
            between_calls |= frame.f_globals is answer.__globals__
            frame = frame.f_back
        return frame is not None


_SECONDS_OF_AN_ECHO = 0.5
"""`timeout` and batch systems signal a command and then its group, which is one request."""

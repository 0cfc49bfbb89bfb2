"""Draws figures on several cores: in this process, and in helpers that only draw.

A helper is a new interpreter, `python -m` of this file. Nothing is forked and no script is run
again, so any caller is safe. Whatever a helper fails to draw, the caller draws itself.
"""

from __future__ import annotations

import contextlib
import importlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Self

from moeadiag.core import collector

_MOST_HELPERS = 15
_HELPERS_AHEAD = 3
_FIGURES_A_HELPER = 4
"""Starting one costs about as much as drawing so many."""
_SECONDS_TO_LOAD, _SECONDS_BETWEEN_LOOKS = 0.6, 0.005
_LOADED_AHEAD = ("comparison", "control", "fronts", "pixels", "progress")

_Order = tuple[Callable[[], bytes], bytes, Future[bytes]]


class Painters:
    """For a `with` statement. At most `jobs` processes draw, this one included."""

    def __init__(self, jobs: int = 1) -> None:
        self.jobs = jobs
        self._waiting: queue.SimpleQueue[_Order | None] = queue.SimpleQueue()
        self._helpers: list[tuple[subprocess.Popen[bytes], threading.Thread]] = []
        self._ready: list[threading.Thread] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process, _thread in self._helpers:
            process.kill()
            self._waiting.put(None)
        for process, thread in self._helpers:
            thread.join()
            with contextlib.suppress(OSError), process:  # closes its pipes, and waits
                pass

    def start_ahead(self, count: int = _HELPERS_AHEAD) -> None:
        """These helpers load their libraries while the caller goes on."""
        command = [sys.executable, "-P", "-m", __name__]
        single = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
        with contextlib.suppress(OSError):
            while sys.executable and len(self._helpers) < min(count, self.jobs - 1, _MOST_HELPERS):
                pipe = subprocess.PIPE
                process = subprocess.Popen(
                    command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=single
                )
                thread = threading.Thread(target=self._feed, args=[process], daemon=True)
                thread.start()
                self._helpers.append((process, thread))

    def submit(self, paint: Callable[[], bytes]) -> Callable[[], bytes]:
        """Returns what will give the result of `paint()`, once `finish` has been called."""
        from moeadiag.analysis.digests import CODE

        future: Future[bytes] = Future()
        message = pickle.dumps((CODE, pickle.dumps(paint)))
        self._waiting.put((paint, message, future))
        self.start_ahead(self._waiting.qsize() // _FIGURES_A_HELPER)
        # If a helper failed, drawing again gives the figure, or the error with its traceback.
        return lambda: paint() if future.exception() else future.result()

    def finish(self) -> None:
        """Draw what no helper has taken."""
        if "matplotlib.figure" not in sys.modules:
            self._leave_the_last_few()
            if not self._waiting.empty():
                _load_drawings()  # before taking a figure, which a helper may reach sooner
        with contextlib.suppress(queue.Empty):
            while order := self._waiting.get_nowait():
                paint, _, future = order
                future.set_result(paint())

    def _leave_the_last_few(self) -> None:
        """Helpers may well draw them in the time that this process would take to get ready."""
        end = time.monotonic() + _SECONDS_TO_LOAD
        while time.monotonic() < end:
            working = sum(thread.is_alive() for thread in self._ready)
            if not 0 < self._waiting.qsize() <= _FIGURES_A_HELPER * working:
                return
            time.sleep(_SECONDS_BETWEEN_LOOKS)

    def _feed(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        # It takes no figure until it is ready, so that the caller never waits for it to start.
        if not process.stdout.read(1):
            return
        self._ready.append(threading.current_thread())
        while order := self._waiting.get():
            _, message, future = order
            try:
                process.stdin.write(message)
                process.stdin.flush()
                future.set_result(pickle.load(process.stdout))
            except Exception as error:
                future.set_exception(error)
                return


def _load_drawings() -> None:
    for name in _LOADED_AHEAD:
        importlib.import_module(f"moeadiag.analysis.figures.{name}")


def _serve() -> None:
    """Ends when the caller does, however that ends, since its input then closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with collector.loading_libraries():
        from moeadiag.analysis.digests import CODE

        _load_drawings()
    collector.search_rarely()
    replies.write(b"\n")
    while True:
        replies.flush()
        code, paint = pickle.load(sys.stdin.buffer)
        if code != CODE:  # the installation has changed under the caller
            return
        pickle.dump(pickle.loads(paint)(), replies)


if __name__ == "__main__":
    _serve()

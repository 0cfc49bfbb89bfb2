"""Supervised worker processes, so that a crash or a hang costs one call and has a known cause.

joblib schedules the calls. Its own processes would not do: one death there aborts them all.
"""

import contextlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from moeadiag.core.errors import RunError
from moeadiag.problems.own.working_files import WORKER_VARIABLE
from moeadiag.workers.line import PAUSED, RAISED, RETURNED

Result = TypeVar("Result")

_POSIX = os.name == "posix"
_ENDED = "ended"
_SECONDS_TO_EXIT = 2
_SECONDS_BETWEEN_LOOKS = 0.25
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class WorkerPool:
    """Each calling thread borrows a worker. They are started as needed, and kept for reuse."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def start_ahead(self, count: int) -> None:
        """These workers load their libraries while the caller goes on."""
        with self._lock:
            self._idle.extend(_Worker() for _ in range(count))

    def call(
        self, function: Callable[..., Result], *arguments: Any, timeout: float | None = None
    ) -> Result:
        """`function(*arguments)` in a worker. Raises `RunError` if it fails, dies or overruns."""
        worker = self._borrow()
        kind = _ENDED
        try:
            kind, content = worker.call(pickle.dumps((function, arguments)), timeout)
        finally:
            self._give_back(worker, usable=kind != _ENDED)
        if kind == RAISED:
            raise content
        return cast(Result, content)

    def close_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.stop(gently=True)

    def close(self) -> None:
        """End every worker. Calls that are under way raise `RunError`."""
        with self._lock:
            self._closed = True
            busy = list(self._busy)
        for worker in busy:
            worker.stop()
        self.close_idle()

    def _borrow(self) -> "_Worker":
        with self._lock:
            if self._closed:
                raise RunError("the sweep has stopped.")
            while self._idle and not self._idle[-1].is_alive():
                self._idle.pop().stop()
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
            return worker

    def _give_back(self, worker: "_Worker", usable: bool) -> None:
        with self._lock:
            self._busy.discard(worker)
            if usable and not self._closed:
                self._idle.append(worker)
                return
        worker.stop()


class _Worker:
    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="moeadiag-")
        # The worker's guard waits on this pipe, which closes however this process ends.
        watched, self._lifeline = os.pipe()
        passed = [watched] if _POSIX else []
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "moeadiag.workers.worker", *map(str, passed)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self._scratch,
            env=_environment(),
            pass_fds=passed,
            process_group=0 if _POSIX else None,
        )
        os.close(watched)
        self._stopping = threading.Lock()
        self._stopped = False
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        self._send([str(Path(entry).absolute()) for entry in sys.path])

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(self, call: bytes, timeout: float | None) -> tuple[str, Any]:
        self._send(call)
        spent, ticking = 0.0, False
        while True:
            waiting_since = time.monotonic()
            try:
                kind, content = self._messages.get(timeout=_SECONDS_BETWEEN_LOOKS)
            except queue.Empty:
                # A child of the model may hold the pipe open after the worker itself has died.
                kind, content = ("" if self.is_alive() else _ENDED), None
            spent += (time.monotonic() - waiting_since) * ticking
            if kind in (RETURNED, RAISED):
                return kind, content
            if kind == _ENDED:
                raise RunError(self._cause_of_death())
            if timeout is not None and spent >= timeout:
                raise RunError(f"timed out: it passed run_timeout = {timeout:g} seconds.")
            ticking = kind != PAUSED if kind else ticking

    def stop(self, gently: bool = False) -> None:
        """End the worker and everything that it started."""
        assert self._process.stdin is not None
        with self._stopping:
            if self._stopped:
                return
            self._stopped = True
            if gently:
                with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                    self._process.stdin.close()
                    self._process.wait(_SECONDS_TO_EXIT)
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL) if _POSIX else self._process.kill()
            self._process.wait()
            with contextlib.suppress(OSError):
                self._process.stdin.close()
            os.close(self._lifeline)
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _send(self, message: object) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # `call` reports a worker that has gone
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as replies, contextlib.suppress(Exception):
            while True:
                self._messages.put(pickle.load(replies))
        self._messages.put((_ENDED, None))

    def _cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_EXIT)
        status = self._process.returncode
        if status is None or status >= 0:
            return f"its worker process exited with status {status}."
        hint = " It may have run out of memory." if -status == signal.SIGKILL else ""
        name = signal.strsignal(-status)
        return f"its worker process was killed by signal {-status} ({name}).{hint}"


def _environment() -> dict[str, str]:
    """One thread a worker, and the same order of sets of text in every worker."""
    environment = {"PYTHONHASHSEED": "0", **os.environ, **dict.fromkeys(_THREAD_LIMITS, "1")}
    environment[WORKER_VARIABLE] = "1"
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR"):  # relative to our folder, not to the worker's
        if environment.get(name):
            entries = environment[name].split(os.pathsep)
            environment[name] = os.pathsep.join(str(Path(entry).absolute()) for entry in entries)
    return environment

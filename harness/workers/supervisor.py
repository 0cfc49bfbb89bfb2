"""Supervised worker processes, so that a crash or a hang costs one call and has a known cause.

joblib's own processes would not do: one death there aborts them all.
"""

import contextlib
import math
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
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from moeadiag.core.errors import RunError, SetupError
from moeadiag.problems.own.external.faults import ending
from moeadiag.problems.own.working_files import WORKER_VARIABLE, setting_up
from moeadiag.workers.calls import Call, Parcel
from moeadiag.workers.line import RAISED, READY, RETURNED, TICKING

_POSIX = os.name == "posix"
_ENDED = "ended"
_STOPPED = "the workers have been stopped."
_SECONDS_TO_EXIT = 2
_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_TO_SEE_A_JOB_END = 1
_FROM_OUTSIDE = ("SIGTERM", "SIGKILL", "SIGHUP")
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class LostCallError(RunError):
    """The call's process died, or was ended for passing its time limit."""


class OverrunError(LostCallError):
    """It was ended for passing its time limit."""


def hash_seed() -> str:
    """What orders sets of text in every worker. The driver chooses, since a nanny sets its own."""
    chosen = os.environ.get("PYTHONHASHSEED", "")
    return chosen if chosen.isdigit() else "0"


class WorkerPool:
    """Each calling thread borrows a worker. They are started as needed, and kept for reuse."""

    def __init__(self, seed: str | None = None) -> None:
        self._hash_seed = seed or hash_seed()
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def start_ahead(self, count: int) -> None:
        """These workers load their libraries while the caller goes on."""
        with self._lock:
            self._idle.extend(_Worker(self._hash_seed) for _ in range(count))

    def answer(
        self, call: Call, parcels: Mapping[str, Parcel], abandoned: Callable[[], bool]
    ) -> tuple[str, bytes]:
        """How the call ended, and its pickled value. Its process is ended once `abandoned()`."""
        worker, usable = self._borrow(), False
        try:
            reply = worker.call(call, parcels, abandoned)
            usable = True
        finally:
            self._give_back(worker, usable)
        return reply

    def close(self) -> None:
        """End every worker. Calls that are under way raise `RunError`."""
        with self._lock:
            self._closed = True
            busy, idle, self._idle = list(self._busy), self._idle, []
        for worker in busy:
            worker.stop()
        for worker in idle:
            worker.stop(gently=True)

    def _borrow(self) -> "_Worker":
        with self._lock:
            if self._closed:
                raise SetupError(_STOPPED)
            while self._idle and not self._idle[-1].is_alive():
                self._idle.pop().stop()
            worker = self._idle.pop() if self._idle else _Worker(self._hash_seed)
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
    def __init__(self, hash_seed: str) -> None:
        with setting_up("a worker process could not be started"), contextlib.ExitStack() as undo:
            self._scratch = tempfile.mkdtemp(prefix="moeadiag-")
            undo.callback(shutil.rmtree, self._scratch, ignore_errors=True)
            # The worker's guard waits on this pipe, which closes however this process ends.
            watched, self._lifeline = os.pipe()
            undo.callback(os.close, self._lifeline)
            passed = [watched] if _POSIX else []
            try:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "moeadiag.workers.worker", *map(str, passed)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    cwd=self._scratch,
                    env=_environment(hash_seed),
                    pass_fds=passed,
                    process_group=0 if _POSIX else None,
                )
            finally:
                os.close(watched)
            undo.pop_all()
        self._is_ready = False
        self._has: set[str] = set()
        self._stopping = threading.Lock()
        self._stopped = False
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        self._send([str(Path(entry).absolute()) for entry in sys.path])

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self, call: Call, parcels: Mapping[str, Parcel], abandoned: Callable[[], bool]
    ) -> tuple[str, bytes]:
        self._await_readiness(abandoned)
        new = {name: parcel for name, parcel in parcels.items() if name not in self._has}
        self._has.update(new)
        self._send((call.content, new))
        left, ticking = call.timeout or math.inf, False
        while True:
            waiting_since = time.monotonic()
            kind, content = self._next_message(left if ticking else math.inf, abandoned)
            left -= (time.monotonic() - waiting_since) * ticking
            if kind in (RETURNED, RAISED):
                return kind, content
            if kind == _ENDED:
                raise LostCallError(f"its worker process {self._cause_of_death()}")
            if left <= 0:
                raise OverrunError(f"timed out: it passed run_timeout = {call.timeout:g} seconds.")
            ticking = kind == TICKING if kind else ticking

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

    def _await_readiness(self, abandoned: Callable[[], bool]) -> None:
        while not self._is_ready:
            kind, _ = self._next_message(math.inf, abandoned)
            if kind == _ENDED:
                raise SetupError(
                    f"a worker process could not be started: it {self._cause_of_death()} "
                    f"Check that {sys.executable} can import moeadiag, in any folder."
                )
            self._is_ready = kind == READY

    def _next_message(self, seconds: float, abandoned: Callable[[], bool]) -> tuple[str, Any]:
        """Of no kind, if none comes soon."""
        try:
            return self._messages.get(timeout=min(seconds, _SECONDS_BETWEEN_LOOKS))
        except queue.Empty:
            if abandoned():
                raise SetupError(_STOPPED) from None
            # A child of the model may hold the pipe open after the worker itself has died.
            return ("" if self.is_alive() else _ENDED), None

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
        if status is None:
            return "stopped answering."
        name = signal.Signals(-status).name if -status in list(signal.Signals) else ""
        if name in _FROM_OUTSIDE and not self._stopped:
            # A job's processes are signalled one by one. If ours is next, the call is blameless.
            time.sleep(_SECONDS_TO_SEE_A_JOB_END)
        hint = " It may have run out of memory." if name == "SIGKILL" else ""
        return ending(status) + hint


def _environment(hash_seed: str) -> dict[str, str]:
    """One thread a worker, and the same order of sets of text in every worker."""
    environment = {**os.environ, "PYTHONHASHSEED": hash_seed, **dict.fromkeys(_THREAD_LIMITS, "1")}
    environment[WORKER_VARIABLE] = "1"
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR"):  # relative to our folder, not to the worker's
        if environment.get(name):
            entries = environment[name].split(os.pathsep)
            environment[name] = os.pathsep.join(str(Path(entry).absolute()) for entry in entries)
    return environment

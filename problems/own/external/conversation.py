"""One running program, and what to say when it breaks the line protocol."""

import contextlib
import queue
import shutil
import signal
import subprocess
import threading
import time
import weakref
from collections import deque
from pathlib import Path
from typing import IO, NoReturn

from moeadiag.core.errors import RunError
from moeadiag.problems.own.external import processes
from moeadiag.problems.own.external.launch import Launch

GRACE_SECONDS = 1.0
"""How long a program gets to exit once its input is closed."""
_POLL_SECONDS = 0.1
_LONGEST_LINE = 2**20
_MOST_UNREAD_LINES = 100
_ERROR_LINES, _ERROR_WIDTH = 10, 300
_SMALLEST_PIPE = 4096
_ONLY_REPLIES = "Print only the replies there, and anything else on standard error."


class Conversation:
    """Threads do the reading, since a wait on a pipe cannot time out on every platform."""

    def __init__(self, launch: Launch, width: int, timeout: float) -> None:
        """`width` is the count of numbers in a reply."""
        self._label, self._width, self._timeout = launch.label, width, timeout
        self._answered = 0
        folder, pipe = launch.new_working_folder(), subprocess.PIPE
        try:
            self._process = process = subprocess.Popen(
                launch.arguments, cwd=folder, stdin=pipe, stdout=pipe, stderr=pipe
            )
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise RunError(
                f"{launch.arguments[0]} could not be started: {error.strerror}. A script needs a "
                "working #! line, and a binary must be built for this machine."
            ) from error
        # Also runs if the problem is dropped, or Python exits, without `close`.
        self._end = weakref.finalize(self, _end, process, folder)
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._errors: deque[bytes] = deque(maxlen=_ERROR_LINES)
        self._readers = [
            threading.Thread(target=_read_lines, args=(process.stdout, self._lines), daemon=True),
            threading.Thread(target=_read_errors, args=(process.stderr, self._errors), daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    @property
    def ended(self) -> bool:
        return not self._end.alive

    def exchange(self, request: str) -> list[float]:
        try:
            if not self._lines.empty():
                self._fail_unasked(self._lines.get())
            deadline = time.monotonic() + self._timeout
            self._send(f"{request}\n".encode())
            line = self._receive(deadline)
        except BaseException:
            self._end()  # after Ctrl-C, the next reply would belong to this request
            raise
        values = _numbers(line)
        if values is None:
            self._fail(f"printed {_shown(line)} on standard output, not numbers. {_ONLY_REPLIES}")
        if len(values) != self._width:
            self._fail(
                f"replied {_shown(line)}, which is {len(values)} number(s) where {self._width} "
                "were expected: the objectives, then the constraints, on one line."
            )
        self._answered += 1
        return values

    def finish(self) -> None:
        """End the program. A reply left over means that every reply was taken out of turn."""
        if not self.ended:
            for line in self._stop():
                if len(_numbers(line) or ()) == self._width:
                    self._fail_unasked(line)

    def _send(self, request: bytes) -> None:
        stdin = self._process.stdin
        assert stdin is not None
        # If the program has gone, waiting for its reply finds out why.
        with contextlib.ExitStack() as cleanup, contextlib.suppress(OSError, ValueError):
            if len(request) > _SMALLEST_PIPE:  # only then can the write itself block
                watchdog = threading.Timer(self._timeout, self._end)
                watchdog.start()
                cleanup.callback(watchdog.cancel)
            stdin.write(request)
            stdin.flush()

    def _receive(self, deadline: float) -> bytes:
        while not self.ended and time.monotonic() < deadline:
            # Its children may hold the pipe open, so an exit need not show as the end of output.
            exited = self._process.poll() is not None
            try:
                return self._lines.get(timeout=_POLL_SECONDS) or self._fail_exited()
            except queue.Empty:
                if exited:
                    self._fail_exited()
        return self._fail_silent()

    def _fail_silent(self) -> NoReturn:
        waited = f"gave no reply within {self._timeout:g} s"
        if any(_numbers(line) for line in self._stop()):
            self._fail(
                f"{waited}, but did once its input was closed. It must end each reply with a "
                "newline and flush it (fflush(stdout) in C), or else it needs a longer timeout."
            )
        self._fail(f"{waited}. It hangs, waits for more variables, or needs a longer timeout.")

    def _fail_exited(self) -> NoReturn:
        try:
            status = self._process.wait(GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self._fail("closed its standard output.")
        if status < 0:
            self._fail(f"was killed by signal {-status} ({signal.strsignal(-status)}).")
        advice = " It must keep answering until its input ends." if status == 0 else ""
        self._fail(f"exited with status {status}.{advice}")

    def _fail_unasked(self, line: bytes) -> NoReturn:
        if not line:
            self._fail_exited()
        self._fail(
            f"printed more lines on standard output than it was asked for, such as {_shown(line)}. "
            f"{_ONLY_REPLIES}"
        )

    def _fail(self, cause: str) -> NoReturn:
        self._stop()
        errors = b"".join(self._errors.copy()).decode(errors="replace").strip()
        last_words = f"Its last standard error:\n{errors}" if errors else "No standard error."
        raise RunError(
            f"after {self._answered:,} good replies, the program {self._label} {cause} {last_words}"
        )

    def _stop(self) -> list[bytes]:
        """End the program, and give the lines that nobody has read."""
        self._end()
        for reader in self._readers:
            reader.join(GRACE_SECONDS)
        return [self._lines.get() for _ in range(self._lines.qsize())]


def _end(process: "subprocess.Popen[bytes]", folder: Path) -> None:
    def children() -> set[int]:
        return processes.started_by(process.pid if process.poll() is None else None, folder)

    # Once the program has gone, its children can no longer be traced to it.
    known = children()
    assert process.stdin is not None
    # The raw pipe, since the buffer is locked while a write is blocked.
    getattr(process.stdin, "raw", process.stdin).close()
    try:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(GRACE_SECONDS)
    finally:
        known |= children()
        process.kill()
        processes.kill(known)
        process.wait()
        shutil.rmtree(folder, ignore_errors=True)


def _read_lines(stream: IO[bytes], lines: "queue.SimpleQueue[bytes]") -> None:
    """An empty item marks the end of output, or of our patience with a flood."""
    with stream:
        while lines.qsize() < _MOST_UNREAD_LINES and (line := stream.readline(_LONGEST_LINE)):
            lines.put(line)
    lines.put(b"")


def _read_errors(stream: IO[bytes], last: deque[bytes]) -> None:
    with stream:
        while line := stream.readline(_ERROR_WIDTH):
            last.append(line)


def _numbers(line: bytes) -> list[float] | None:
    try:
        return [float(field) for field in line.split()]
    except ValueError:
        return None


def _shown(line: bytes) -> str:
    return repr(line.decode(errors="replace").strip()[:80])

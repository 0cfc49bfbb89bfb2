"""One running program, and what to say when it breaks the line protocol."""

import contextlib
import queue
import subprocess
import threading
import time
import weakref
from collections import deque
from pathlib import Path
from typing import IO, NoReturn

from moeadiag.core.errors import RunError
from moeadiag.problems.own.external import processes
from moeadiag.problems.own.external.faults import Fault, FaultError, ending
from moeadiag.problems.own.external.launch import Launch, remove_folder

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
        self.answered = 0
        folder, pipe = launch.new_working_folder(), subprocess.PIPE
        try:
            self._process = process = launch.start(folder, pipe, pipe, pipe)
        except BaseException:
            remove_folder(folder)
            raise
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
        """Raises `FaultError`, and ends the program, if no good reply comes."""
        try:
            if not self._lines.empty():
                self._refuse(self._lines.get() or self._fail_exited(), asked=False)
            deadline = time.monotonic() + self._timeout
            self._send(f"{request}\n".encode())
            line = self._receive(deadline)
        except BaseException:
            self._end()  # after Ctrl-C, the next reply would belong to this request
            raise
        values = _numbers(line)
        if values is None or len(values) != self._width:
            self._refuse(line)
        self.answered += 1
        return values

    def finish(self) -> None:
        """End the program. A reply left over means that every reply was taken out of turn."""
        if not self.ended:
            for line in self._stop():
                if len(_numbers(line) or ()) == self._width:
                    self._refuse(line, asked=False)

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
                "newline and flush it (fflush(stdout) in C), or else it needs a longer timeout.",
                misunderstood=True,
            )
        self._fail(f"{waited}. It hangs, waits for more variables, or needs a longer timeout.")

    def _fail_exited(self) -> NoReturn:
        try:
            status = self._process.wait(GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self._fail("closed its standard output.")
        advice = " It must keep answering until its input ends." if status == 0 else ""
        self._fail(ending(status) + advice)

    def _refuse(self, line: bytes, asked: bool = True) -> NoReturn:
        self._stop()
        values = _numbers(line)
        if not asked and len(values or ()) == self._width:  # earlier replies may be out of turn
            raise RunError(
                f"the program {self._label} printed more lines on standard output than it was "
                f"asked for, such as {_shown(line)}. {_ONLY_REPLIES} {self._last_words()}"
            )
        if values is None:
            cause = f"printed {_shown(line)} on standard output, not numbers. {_ONLY_REPLIES}"
        else:
            cause = (
                f"replied {_shown(line)}, which is {len(values)} number(s) where {self._width} "
                "were expected: the objectives, then the constraints, on one line."
            )
        # With a status above 0 it has died, and the line was its complaint.
        self._fail(cause, misunderstood=self._process.returncode <= 0)

    def _fail(self, cause: str, misunderstood: bool = False) -> NoReturn:
        self._stop()
        raise FaultError(Fault(cause, self._last_words(), self._process.returncode, misunderstood))

    def _last_words(self) -> str:
        return b"".join(self._errors.copy()).decode(errors="replace").strip()

    def _stop(self) -> list[bytes]:
        """End the program, and give the lines that nobody has read."""
        self._end()
        for reader in self._readers:
            reader.join(GRACE_SECONDS)
        return [self._lines.get() for _ in range(self._lines.qsize())]


def _end(process: "subprocess.Popen[bytes]", folder: Path) -> None:
    # Once the program has gone, its children can no longer be traced to it.
    known = processes.started_by(process, folder)
    assert process.stdin is not None
    # The raw pipe, since the buffer is locked while a write is blocked.
    getattr(process.stdin, "raw", process.stdin).close()
    try:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(GRACE_SECONDS)
    finally:
        processes.end(process, folder, known)
        remove_folder(folder)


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

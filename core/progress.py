"""Says how far a long job is: a bar on a terminal, and plain lines in a log."""

import sys
import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar
from rich.text import Text

_LINES = 10
_SHORTEST_SILENCE, _LONGEST_SILENCE = 2.0, 60.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


class Progress:
    def __init__(self, what: str, total: int, quiet: bool, at_once: int = 1) -> None:
        """The first `at_once` items begin together, so the first to end stands for them all."""
        self._what, self._total, self._quiet = what, total, quiet or not total
        self._at_once = min(at_once, total)
        self._done = 0
        self._began = self._last_line = time.monotonic()
        self._bar = None
        if not self._quiet and sys.stderr.isatty():
            columns = (TextColumn(what), BarColumn(), MofNCompleteColumn())
            times = TextColumn("{task.description}")
            self._bar = Bar(*columns, times, console=Console(stderr=True), refresh_per_second=2)
            self._task = self._bar.add_task("", total=total)

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def advance(self) -> None:
        self._done += 1
        now = time.monotonic()
        as_good_as_done = max(self._done, self._at_once)
        left = (now - self._began) / as_good_as_done * (self._total - as_good_as_done)
        times = f"{duration(now - self._began)} spent, about {duration(left)} left"
        if self._bar:
            self._bar.update(self._task, completed=self._done, description=times)
        elif not self._quiet:
            next_tenth = self._done * _LINES % self._total < _LINES
            silence = now - self._last_line
            due = silence > (_SHORTEST_SILENCE if next_tenth else _LONGEST_SILENCE)
            if due or self._done == self._total:
                say(f"{self._what}: {self._done:,} of {self._total:,}; {times}")
                self._last_line = now


class StatusLine:
    """One line that a terminal redraws. A log gets it ever more rarely."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.began = self._last_line = time.monotonic()
        self._last = ""
        self._live: Live | None = None

    def show(self, text: str) -> None:
        now = time.monotonic()
        if self.quiet:
            return
        if self._live or sys.stderr.isatty():
            if self._live is None:
                self._live = Live(console=Console(stderr=True), auto_refresh=False, transient=True)
                self._live.start()
            self._live.update(Text(text), refresh=True)
            return
        gap = max(_SHORTEST_SILENCE, (now - self.began) / (1 if text == self._last else _LINES))
        if now - self._last_line >= min(gap, _LONGEST_SILENCE):
            say(text)
            self._last_line, self._last = now, text

    def close(self) -> None:
        if self._live:
            self._live.stop()
            self._live = None

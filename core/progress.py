"""Says how far a long job is: a bar on a terminal, and plain lines in a log."""

import sys
import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar

_LINES = 10
_SHORTEST_SILENCE, _LONGEST_SILENCE = 2.0, 60.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


class Progress:
    def __init__(self, what: str, total: int, quiet: bool) -> None:
        self._what, self._total, self._quiet = what, total, quiet or not total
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
        left = (now - self._began) / self._done * (self._total - self._done)
        times = f"{duration(now - self._began)} spent, about {duration(left)} left"
        if self._bar:
            self._bar.update(self._task, completed=self._done, description=times)
        elif not self._quiet:
            next_tenth = self._done * _LINES % self._total < _LINES
            silence = now - self._last_line
            if silence > (_SHORTEST_SILENCE if next_tenth else _LONGEST_SILENCE) or not left:
                say(f"{self._what}: {self._done:,} of {self._total:,}; {times}")
                self._last_line = now

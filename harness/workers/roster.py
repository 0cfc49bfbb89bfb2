"""Which of a cluster's workers we can use, and what to tell the user who waits for them."""

import time
from collections.abc import Callable, Iterable, Mapping

from moeadiag.core.errors import SetupError
from moeadiag.core.progress import duration
from moeadiag.core.version import __version__

_SECONDS_BETWEEN_REMINDERS = 60
_SECONDS_FOR_A_USABLE_WORKER = 10
_REMEDY = f"Install moeadiag {__version__} there, as on this machine."


class Roster:
    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        self.threads = 0
        self._address, self._say = address, say
        self._present: Mapping[str, int] = {}
        self._refused: dict[str, str] = {}
        self.usable: dict[str, int] = {}
        self._idle_since: float | None = None
        self._last_reminder = 0.0
        self.note_progress()

    def update(self, present: Mapping[str, int], calls_waiting: int) -> None:
        """`present` has the threads of each worker. Raises if all of them have been refused."""
        self._present = present
        self._count()
        now = time.monotonic()
        if self.usable or not calls_waiting:
            self._idle_since = None
            self._explain_silence(calls_waiting, now)
            return
        self.note_progress()
        if self._idle_since is None:
            self._idle_since, self._last_reminder = now, now
            self._say(self._waiting() + ".")
        elif now - self._last_reminder > _SECONDS_BETWEEN_REMINDERS:
            self._last_reminder = now
            self._say(f"{self._waiting()} ({duration(now - self._idle_since)} so far).")
        if present and now - self._idle_since > _SECONDS_FOR_A_USABLE_WORKER:
            faults = "; ".join(self._refused[address] for address in list(present)[:3])
            raise SetupError(f"no worker at {self._address} can be used: {faults}. {_REMEDY}")

    def note_progress(self) -> None:
        self._silent_since, self._patience = time.monotonic(), _SECONDS_BETWEEN_REMINDERS

    def refuse(self, address: str, name: object, fault: str) -> None:
        if address not in self._refused:
            called = "" if name == address else f" {name}"
            self._refused[address] = f"the worker{called} at {address} {fault}"
            self._say(f"Refused: {self._refused[address]}. {_REMEDY}")
        self._present = {address: 0, **self._present}
        self._count()

    def allowed(self) -> list[str] | None:
        """The workers that a call may go to. None if any will do, even one yet to join."""
        return list(self.usable) if len(self.usable) < len(self._present) else None

    def has_any(self, addresses: Iterable[str]) -> bool:
        return any(address in self.usable for address in addresses)

    def _explain_silence(self, calls_waiting: int, now: float) -> None:
        if not calls_waiting:
            self.note_progress()
        elif now - self._silent_since > self._patience:
            self._patience *= 2
            self._say(
                f"Waiting for {calls_waiting:,} call(s) to run on the cluster's {self.threads:,} "
                f"thread(s). None has ended for {duration(now - self._silent_since)}."
            )

    def _count(self) -> None:
        self.usable = {at: count for at, count in self._present.items() if at not in self._refused}
        self.threads = sum(self.usable.values())

    def _waiting(self) -> str:
        kind = f" with moeadiag {__version__}" if self._refused else ""
        return f"Waiting for a worker{kind} to join {self._address}"

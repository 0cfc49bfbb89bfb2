"""Tells a design that a program cannot take from a program that can never work."""

import re
import signal
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, NoReturn

from moeadiag.core.errors import FailedEvaluationError, RunError, SetupError

_SHELL_CANNOT_RUN = (126, 127)
_NEVER_STARTED = re.compile(
    r"error while loading shared libraries|cannot open shared object|Library not loaded"
    r"|DLL load failed|No module named|Could not find or load main class|NoClassDefFoundError"
    r"|there is no package called|Can't locate \S+ in @INC"
)
_LACKS_A_FILE = re.compile(
    r"No such file|(?:can ?not|can't|could not|couldn't|unable to|failed to) (?:open|find|read)"
    r"|not ?found|does not exist|missing",
    re.IGNORECASE,
)
_FILES_ADVICE = "It runs in a folder of its own: list each file or library that it needs in `files`"
_TELLING_FAULTS_TO_STOP = 3


class Fault(NamedTuple):
    cause: str
    """What the program did, as the rest of a sentence."""
    last_words: str = ""
    status: int | None = None
    misunderstood: bool = False
    """It seems to have worked, but its answer was not in the form agreed."""


class FaultError(Exception):
    def __init__(self, fault: Fault) -> None:
        self.fault = fault


def ending(status: int) -> str:
    if status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})."
    return f"exited with status {status}."


class Record:
    """How a program has fared. Once it has answered, any fault costs one evaluation."""

    def __init__(self, label: str, left_at_home: Iterable[Path]) -> None:
        """`left_at_home` holds the files beside the program that it is not given."""
        self._label = label
        self._left_at_home = [path.name for path in left_at_home]
        self._telling_faults = 0
        self.has_answered = False

    def describe(self, fault: Fault) -> str:
        words = f"Its last words:\n{fault.last_words}" if fault.last_words else "It said nothing."
        text = f"the program {self._label} {fault.cause} {words}"
        if not (_never_started(fault) or _LACKS_A_FILE.search(fault.last_words)):
            return text
        wanted = self._wanted_files(fault)
        return f"{text}\n{_FILES_ADVICE}" + (f", such as {wanted[0]!r}." if wanted else ".")

    def may_lack_a_file(self, fault: Fault) -> bool:
        return not self.has_answered and bool(self._wanted_files(fault))

    def stop_if_unfit(self, fault: Fault) -> None:
        """Raises `SetupError` if the program lacks something, whatever the design."""
        if self.has_answered:
            return
        # One such fault may be the design's: a wrapper misses a file when its solver has died.
        wants_a_file = self.may_lack_a_file(fault)
        self._telling_faults += wants_a_file or fault.misunderstood
        repeated = self._telling_faults >= _TELLING_FAULTS_TO_STOP
        if _never_started(fault) or (repeated and wants_a_file):
            raise SetupError(self.describe(fault)) from None

    def fail(self, fault: Fault, remark: str = "") -> NoReturn:
        hopeless = not self.has_answered and self._telling_faults >= _TELLING_FAULTS_TO_STOP
        raise (RunError if hopeless else FailedEvaluationError)(
            self.describe(fault) + remark
        ) from None

    def _wanted_files(self, fault: Fault) -> list[str]:
        complaints = "\n".join(filter(_LACKS_A_FILE.search, fault.last_words.splitlines()))
        return [
            name
            for name in self._left_at_home
            if re.search(rf"(?<![\w.-]){re.escape(name)}(?![\w-]|\.\w)", complaints)
        ]


def _never_started(fault: Fault) -> bool:
    return fault.status in _SHELL_CANNOT_RUN or bool(_NEVER_STARTED.search(fault.last_words))

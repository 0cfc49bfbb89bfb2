"""A program that is started once for each evaluation, reads files and writes one."""

import os
import subprocess
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from moeadiag.core.errors import InputError
from moeadiag.problems.own.external import failed_folders, processes
from moeadiag.problems.own.external.faults import Fault, FaultError, Record, ending
from moeadiag.problems.own.external.launch import Launch, remove_folder
from moeadiag.problems.own.external.output import read_answers
from moeadiag.problems.own.external.template import Template, Value
from moeadiag.problems.own.working_files import setting_up

LOG_FILE = "moeadiag-log.txt"
_LAST_BYTES, _LAST_LINES = 3000, 10
_COARSEST_FILE_CLOCK = 2.0


@dataclass(frozen=True)
class Deck:
    """The files of one evaluation, by their paths in its folder."""

    inputs: Mapping[Path, Template]
    output: Path
    answers: Sequence[str]


class FileRuns:
    def __init__(self, launch: Launch, deck: Deck, timeout: float) -> None:
        self._launch, self._deck, self._timeout = launch, deck, timeout
        made = {*deck.inputs, deck.output}
        left = [p for p in launch.left_at_home() if p.relative_to(launch.folder) not in made]
        self._record = Record(launch.label, left)

    def evaluate(self, decisions: Mapping[str, Value]) -> list[float]:
        inputs = {path: template.filled(decisions) for path, template in self._deck.inputs.items()}
        folder = self._launch.new_working_folder()
        try:
            with self._prepared(folder, inputs) as log:
                values = self._run(folder, log)
        except FaultError as error:
            self._record.stop_if_unfit(error.fault)
            if self._record.may_lack_a_file(error.fault):  # a fault of setting up leaves nothing
                self._record.fail(error.fault)
            reason = f"At {dict(decisions)}, {self._record.describe(error.fault)}"
            self._record.fail(error.fault, failed_folders.keep(folder, reason))
        finally:
            remove_folder(folder)
        self._record.has_answered = True
        return values

    def finish(self) -> None:
        """Nothing runs between evaluations."""

    def _prepared(self, folder: Path, inputs: Mapping[Path, bytes]) -> IO[bytes]:
        """Gives the log, opened."""
        with setting_up(f"the input files of {self._launch.label} could not be written"):
            for path in (*inputs, self._deck.output):
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                (folder / path).unlink(missing_ok=True)  # an old copy among `files`
            for path, content in inputs.items():
                (folder / path).write_bytes(content)
            return (folder / LOG_FILE).open("w+b")

    def _run(self, folder: Path, log: IO[bytes]) -> list[float]:
        began = os.fstat(log.fileno()).st_mtime  # by the file system's clock, which may not be ours
        process = self._launch.start(folder, subprocess.DEVNULL, log, log)
        status = _wait(process, folder, self._timeout)
        output, name = folder / self._deck.output, self._deck.output.as_posix()
        if status is None:
            cause = f"did not end within {self._timeout:g} s. It hangs, or needs a longer timeout."
        elif status:
            cause = ending(status)
        elif not output.is_file():
            cause = f"ended without writing {name}."
        elif output.stat().st_mtime < began - _COARSEST_FILE_CLOCK:
            cause = f"left a stale {name}, which is older than its inputs."
        else:
            try:
                return read_answers(output, self._deck.answers)
            except InputError as error:
                cause = f"wrote an output that cannot be read: {error}"
        raise FaultError(Fault(cause, _last_lines(log), status))


def _wait(process: "subprocess.Popen[bytes]", folder: Path, timeout: float) -> int | None:
    """The exit status, or None if time ran out. `Popen.wait` would poll, and so add 25 ms."""
    overran = threading.Event()

    def end() -> None:
        overran.set()
        processes.end(process, folder)

    watchdog = threading.Timer(timeout, end)
    watchdog.start()
    try:
        status = process.wait()
    finally:
        watchdog.cancel()
        watchdog.join()
        processes.end(process, folder)
    return None if overran.is_set() else status


def _last_lines(log: IO[bytes]) -> str:
    log.seek(max(0, log.seek(0, os.SEEK_END) - _LAST_BYTES))
    return "\n".join(log.read().decode(errors="replace").strip().splitlines()[-_LAST_LINES:])

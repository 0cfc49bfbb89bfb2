"""Finds and ends the processes that a program has started.

The program shares our process group, so that whoever ends us ends it too. That rules out
ending its children by group.
"""

import contextlib
import os
import signal
import subprocess
from collections.abc import Iterable
from pathlib import Path

_PROC = Path("/proc")


def started_by(process: "subprocess.Popen[bytes]", folder: Path) -> set[int]:
    """Descendants of a running `process`, and on Linux those that it left behind in `folder`."""
    parents, program = _parents(), process.pid if process.poll() is None else None
    family = {pid for pid in parents if pid == program or _left_in(pid, folder)}
    while children := {pid for pid, parent in parents.items() if parent in family} - family:
        family |= children
    return {pid for pid in family if pid != program}


def end(process: "subprocess.Popen[bytes]", folder: Path, known: Iterable[int] = ()) -> None:
    """Kill a program that runs in `folder`, all that it has started, and those `known`."""
    family = {*known, *started_by(process, folder)}
    process.kill()
    for pid in family:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(pid, signal.SIGKILL)
    process.wait()


def _parents() -> dict[int, int]:
    if os.name != "posix":
        return {}
    if not (_PROC / "self" / "stat").exists():
        listing = subprocess.run(["ps", "-A", "-o", "pid=", "-o", "ppid="], capture_output=True)
        rows = (line.split() for line in listing.stdout.splitlines())
        return {int(pid): int(parent) for pid, parent in rows}
    parents = {}
    for entry in _PROC.iterdir():
        if entry.name.isdigit():
            with contextlib.suppress(OSError, IndexError):  # it has just ended
                after_name = (entry / "stat").read_bytes().rpartition(b")")[2]
                parents[int(entry.name)] = int(after_name.split()[1])
    return parents


def _left_in(pid: int, folder: Path) -> bool:
    """The group must be ours too, or a user's shell that looks into the folder would count."""
    try:
        ours = pid != os.getpid() and os.getpgid(pid) == os.getpgrp()
        return ours and (_PROC / str(pid) / "cwd").readlink().is_relative_to(folder)
    except OSError:
        return False

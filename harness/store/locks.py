"""Locks that a killed command cannot leave behind, also on a file system without `flock`."""

import contextlib
import errno
import hashlib
import os
import random
import socket
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from moeadiag.core.errors import InputError, SetupError
from moeadiag.core.progress import say

RENEWAL_SECONDS = 1.0
LAPSE_SECONDS = 30.0
_PATIENT_SECONDS = 2.0
_PAUSE_SECONDS = (0.02, 0.2)
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
_LEASES = ".leases"


class Lock:
    """For a `with` statement. It waits for a holder, or raises `refusal` if one is given."""

    def __init__(self, path: Path, refusal: str | None = None) -> None:
        self._path, self._refusal = path, refusal
        self._held: _Flock | _Lease | None = None

    def __enter__(self) -> Self:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        lock = _lock_at(self._path)
        began, told = time.monotonic(), False
        while not lock.take():
            if self._refusal and lock.holder_lives:
                raise InputError(self._refusal)
            if not told and time.monotonic() - began > _PATIENT_SECONDS:
                say(f"Waiting for another command's lock, {self._path}.{lock.outlook}")
                told = True
            time.sleep(random.SystemRandom().uniform(*_PAUSE_SECONDS))
        self._held = lock
        return self

    def __exit__(self, *_: object) -> None:
        if self._held:
            self._held.release()
            self._held = None

    def confirm(self) -> None:
        """Before a write that only the holder may make: a suspended command can lose a lease."""
        if isinstance(self._held, _Lease) and not self._held.claim.exists():
            raise SetupError(
                f"this command stood still for over {LAPSE_SECONDS:g} seconds, and another took "
                f"its lock, {self._path}. Finished work is kept."
            )


def any_held(folder: Path, prefix: str) -> bool:
    """Looking takes each lock for a moment, so no other command may be asking for one."""
    for name in {path.name.removesuffix(_LEASES) for path in folder.glob(f"{prefix}*")}:
        lock = _lock_at(folder / name)
        if not lock.take():
            return True
        lock.release()
    return False


class _Flock:
    holder_lives, outlook = True, ""

    def __init__(self, path: Path) -> None:
        self._lock = FileLock(path, thread_local=False)

    def take(self) -> bool:
        with contextlib.suppress(Timeout):
            self._lock.acquire(timeout=0)
        return self._lock.is_locked

    def release(self) -> None:
        self._lock.release()


class _Lease:
    """A command files a claim, and holds the lock if it then finds no other. It keeps renewing it.

    No claim's name is used twice, so removing a lapsed one can never remove its successor.
    """

    outlook = f" If that command was killed, the lock lapses within {LAPSE_SECONDS:g} seconds."

    def __init__(self, path: Path) -> None:
        self.holder_lives = False
        self._folder = path.with_name(path.name + _LEASES)
        self._first_seen: dict[Path, float] = {}
        self._released = threading.Event()

    def take(self) -> bool:
        self._folder.mkdir(exist_ok=True)
        self.claim = self._folder / f"{_machine()}-{os.getpid()}-{uuid.uuid4().hex}"
        self.claim.touch()
        rivals = dict(self._rivals())
        if not rivals:
            threading.Thread(target=self._renew, daemon=True).start()
            return True
        self.claim.unlink(missing_ok=True)
        self.holder_lives = any(
            self._first_seen.setdefault(p, at) != at for p, at in rivals.items()
        )
        return False

    def release(self) -> None:
        self._released.set()
        self.claim.unlink(missing_ok=True)

    def _rivals(self) -> Iterator[tuple[Path, float]]:
        now = _renewed(self.claim)  # by the file server's clock, since those of nodes differ
        for claim in set(self._folder.glob("[!.]*-*-*")) - {self.claim}:
            with contextlib.suppress(FileNotFoundError):
                renewed = _renewed(claim)
                if now - renewed > LAPSE_SECONDS or _died_here(claim):
                    claim.unlink()
                else:
                    yield claim, renewed

    def _renew(self) -> None:
        while not self._released.wait(RENEWAL_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(self.claim)


def _lock_at(path: Path) -> _Flock | _Lease:
    return _Flock(path) if _has_flock(path.parent) else _Lease(path)


def _has_flock(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_FLOCK
    return True


def _renewed(claim: Path) -> float:
    with claim.open("rb") as file:  # opening makes NFS ask the server, and not its cache
        return os.fstat(file.fileno()).st_mtime


def _machine() -> str:
    """The same only where process numbers mean the same, which rules out another container."""
    marks = [socket.gethostname()]
    with contextlib.suppress(OSError):
        marks.append(str(Path("/proc/self/ns/pid").readlink()))
        marks.append(Path("/proc/sys/kernel/random/boot_id").read_text())
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:12]


def _died_here(claim: Path) -> bool:
    machine, process, _ = claim.name.split("-", 2)
    if machine == _machine():
        try:
            os.kill(int(process), 0)
        except OSError as error:
            return isinstance(error, ProcessLookupError)
    return False

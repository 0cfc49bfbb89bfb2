"""Locks, with `flock` and on a file system that has none."""

import errno
import fcntl
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from moeadiag.core.errors import InputError, SetupError
from moeadiag.store import locks
from moeadiag.store.folder import LOCKS, Store

HOLD_AND_DIE = """
import errno, fcntl, os, socket, sys
from pathlib import Path
from moeadiag.store.locks import Lock
def refuse(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock, socket.gethostname = refuse, lambda: sys.argv[2]
with Lock(Path(sys.argv[1])):
    os.kill(os.getpid(), 9)
"""


def without_flock(monkeypatch, number=errno.ENOSYS):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(locks, "RENEWAL_SECONDS", 0.02)


@pytest.mark.parametrize("number", [None, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_second_sweep_is_refused_only_while_the_first_lasts(tmp_path, monkeypatch, number):
    if number:
        without_flock(monkeypatch, number)
    store = Store(tmp_path)
    with store.claim_sweep("1-of-2"), store.claim_sweep("2-of-2"):
        assert store.is_being_swept()
        with pytest.raises(InputError, match="already sweeping"), store.claim_sweep("1-of-2"):
            pass
    assert not store.is_being_swept()
    with store.claim_sweep("1-of-2") as lock:
        lock.confirm()


@pytest.mark.parametrize("elsewhere", [False, True])
def test_the_lock_of_a_killed_sweep_lapses(tmp_path, monkeypatch, capsys, elsewhere):
    node = "another-node" if elsewhere else socket.gethostname()
    path = tmp_path / LOCKS / "sweep-1-of-1"
    assert subprocess.run([sys.executable, "-c", HOLD_AND_DIE, path, node]).returncode == -9
    without_flock(monkeypatch)
    monkeypatch.setattr(locks, "_PATIENT_SECONDS", 0)
    (claim,) = path.parent.glob("*/*")
    store = Store(tmp_path)
    if elsewhere:
        assert store.is_being_swept()
        os.utime(claim, (time.time() - locks.LAPSE_SECONDS + 1.5,) * 2)
    with store.claim_sweep("1-of-1"):
        assert not claim.exists()
    assert ("lapses within 30 seconds" in capsys.readouterr().err) == elsewhere


def test_a_marker_that_an_earlier_version_left_refuses_nobody(tmp_path, monkeypatch):
    without_flock(monkeypatch)
    (tmp_path / LOCKS).mkdir()
    (tmp_path / LOCKS / "sweep-1-of-1").write_text("4242\nanother-node\n")
    with Store(tmp_path).claim_sweep("1-of-1"):
        pass
    assert not Store(tmp_path).is_being_swept()


def test_a_lease_admits_one_at_a_time(tmp_path, monkeypatch):
    without_flock(monkeypatch)
    count = tmp_path / "count"
    count.write_text("0")

    def add_one(_):
        with Store(tmp_path).changing_manifest():
            before = int(count.read_text())
            time.sleep(0.002)
            count.write_text(str(before + 1))

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(add_one, range(40)))
    assert count.read_text() == "40"


def test_a_holder_that_stood_still_learns_that_it_lost_its_lease(tmp_path, monkeypatch):
    without_flock(monkeypatch)
    monkeypatch.setattr(locks, "RENEWAL_SECONDS", 1000)
    with locks.Lock(tmp_path / "lock") as first:
        os.utime(next(tmp_path.glob("*/*")), (0, 0))
        with locks.Lock(tmp_path / "lock", "busy"), pytest.raises(SetupError, match="stood still"):
            first.confirm()

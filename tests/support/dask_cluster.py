"""Real `dask scheduler` and `dask worker` processes, with the nanny, on loopback only."""

import contextlib
import importlib.util
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from studies import wait_until

DASK = str(Path(sys.executable).with_name("dask"))
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
NO_MOEADIAG = "import sys; sys.modules['moeadiag'] = None"


def needs(present, reason):
    """A mark that skips where something is absent, but never in CI."""
    return pytest.mark.skipif(not present and os.environ.get("CI") != "true", reason=reason)


needs_dask = needs(importlib.util.find_spec("distributed"), "Dask is not installed")


class Cluster:
    def __init__(self, folder):
        self.folder, self._started = folder, []
        self._file = folder / "scheduler.json"
        words = ("scheduler", "--port", "0", "--scheduler-file", self._file)
        self.scheduler = self._launch(*words, on_start=NO_MOEADIAG)  # which it must not need
        wait_until(lambda: self._file.exists() and self._file.read_text().rstrip().endswith("}"))
        self.address = json.loads(self._file.read_text())["address"]

    def add_worker(self, *options, threads=1, on_start=None):
        """The nanny's process. `on_start` is code that each Python below it runs first."""
        options = ("--nthreads", threads, "--local-directory", self.folder, *options)
        return self._launch("worker", self.address, *options, on_start=on_start)

    def supervised(self):
        """Our own processes below the workers, guards included."""
        found = []
        for process in self._started:
            with contextlib.suppress(psutil.Error):
                below = process.children(recursive=True)
                found += [each for each in below if "moeadiag.workers.worker" in each.cmdline()]
        return found

    def close(self):
        for process in reversed(self._started):
            end_job(process)
            process.wait()

    def _launch(self, *words, on_start):
        environment = {}
        if on_start:
            site = self.folder / f"site-{len(self._started)}"
            site.mkdir()
            (site / "sitecustomize.py").write_text(on_start)
            environment["PYTHONPATH"] = str(site)
        with (self.folder / f"{words[0]}-{len(self._started)}.log").open("w") as log:
            process = psutil.Popen(
                [DASK, *map(str, words), *LOOPBACK],
                cwd=self.folder,
                env={**os.environ, "TMPDIR": str(self.folder), **environment},
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        self._started.append(process)
        return process


def end_job(process, number=signal.SIGKILL):
    """Signals a process and all below it, children first, as a batch system does."""
    with contextlib.suppress(psutil.NoSuchProcess):
        for each in [*reversed(process.children(recursive=True)), process]:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.send_signal(number)

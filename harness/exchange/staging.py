"""Holds imported run files aside until all are good, and then moves them into the store."""

import contextlib
import shutil
from collections.abc import Collection, Iterator

from moeadiag.core.errors import InputError
from moeadiag.core.files import PARTIAL_SUFFIX
from moeadiag.store.folder import Store
from moeadiag.store.manifest import Manifest, RunId
from moeadiag.store.sealed import checksum


class Staging:
    def __init__(self, store: Store) -> None:
        self._store = store
        # A store ignores names with this ending, so a killed import leaves a usable folder.
        self.area = Store(store.folder / f".import{PARTIAL_SUFFIX}")
        self.runs: list[RunId] = []

    def add(self, run: RunId, content: bytes, key: str, replace: bool) -> None:
        """A run that the store already has, byte for byte, needs nothing."""
        path = self._store.run_path(run)
        present = path.read_bytes() if path.exists() else None
        if present == content:
            return
        if present and checksum(present, key) and not replace:
            raise InputError(
                f"{self._store.folder} already has a different run of {run}. "
                "Give another label with --algorithm, or import all its runs with --replace."
            )
        self.area.write_run(run, content)
        self.runs.append(run)

    def commit(self, old: Manifest | None, new: Manifest, dropped: Collection[RunId]) -> None:
        """Nothing is overwritten: a file that is in the way goes to set-aside/."""
        store = self._store
        if old is None:  # run files without a manifest would make the folder a stranger's
            store.write_manifest(new)
        for run in self.runs:
            if store.run_path(run).exists():
                store.set_aside(run)
            store.run_path(run).parent.mkdir(parents=True, exist_ok=True)
            self.area.run_path(run).replace(store.run_path(run))
        if old not in (None, new):
            store.write_manifest(new)
        for run in dropped:
            store.set_aside(run)


@contextlib.contextmanager
def staging(store: Store) -> Iterator[Staging]:
    """Call this inside `changing_manifest`."""
    held = Staging(store)
    shutil.rmtree(held.area.folder, ignore_errors=True)
    try:
        yield held
    finally:
        shutil.rmtree(held.area.folder, ignore_errors=True)

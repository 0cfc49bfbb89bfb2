"""Saves a long run between steps, so that it resumes to the identical result."""

import contextlib
import io
import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from moeadiag.algorithms.resumable import Resumable
from moeadiag.core.files import write_whole
from moeadiag.core.version import __version__
from moeadiag.search.loop import Search
from moeadiag.search.seeding import global_state, set_global_state
from moeadiag.store.run_record import Failures

_SAVES_PER_INTERVAL = 6


class Checkpoint:
    def __init__(self, search: Search, path: Path, key: str, after: float) -> None:
        """The first save comes `after` that many seconds, and later ones a few times as often."""
        assert isinstance(search.algorithm, Resumable)
        assert search.recorder is not None
        self._search, self._path, self._recorder = search, path, search.recorder
        self._key = f"{key} {__version__}"
        self._parts: dict[str, Resumable] = {"a/": search.algorithm, "r/": search.recorder}
        self._generators = search.algorithm.rng, search.evaluator.rng
        self._gap = after / _SAVES_PER_INTERVAL
        self._due = search.clock() + after

    def save_if_due(self) -> None:
        search = self._search
        if search.clock() < self._due:
            return
        details = {
            "key": self._key,
            "seconds": search.clock() - search.started,
            "count": search.evaluator.count,
            "failures": asdict(search.evaluator.failures),
            "log": self._recorder.log,
            "generators": [rng.bit_generator.state for rng in self._generators],
            "global": global_state(),
        }
        arrays: dict[str, Any] = {
            prefix + name: array
            for prefix, part in self._parts.items()
            for name, array in part.state().items()
        }
        content = io.BytesIO()
        np.savez_compressed(content, details=np.array(json.dumps(details).encode()), **arrays)
        with contextlib.suppress(OSError):  # a checkpoint is never worth the run
            write_whole(self._path, content.getvalue())
        self._due = search.clock() + self._gap

    def resume(self) -> None:
        """Take up a saved state, unless there is none, or it is damaged or of other settings."""
        try:
            with np.load(io.BytesIO(self._path.read_bytes()), allow_pickle=False) as file:
                arrays = dict(file)
            details = json.loads(arrays["details"].item())
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            return
        if details["key"] != self._key:
            return
        for prefix, part in self._parts.items():
            part.restore(
                {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
            )
        for rng, state in zip(self._generators, details["generators"], strict=True):
            rng.bit_generator.state = state
        set_global_state(details["global"])
        self._recorder.log = details["log"]
        self._search.started -= details["seconds"]
        self._search.evaluator.count = details["count"]
        self._search.evaluator.failures = Failures(**details["failures"])

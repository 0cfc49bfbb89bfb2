"""Derived tables, kept with a key of their inputs so that none is ever stale."""

import contextlib
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from moeadiag.core.version import __version__
from moeadiag.core.files import write_whole
from moeadiag.store.sealed import checksum, digest_of, seal, unseal


class Cached:
    """One file. It counts as absent if it is damaged or was made from other inputs."""

    def __init__(self, path: Path, *inputs: Any) -> None:
        self._path, self._key = path, digest_of(__version__, *inputs)

    def read(self) -> pd.DataFrame | None:
        try:
            content = self._path.read_bytes()
        except OSError:
            return None
        return unseal(content)[0].to_pandas() if checksum(content, self._key) else None

    def write(self, table: pd.DataFrame) -> None:
        with contextlib.suppress(OSError):  # a read-only store can still be analysed
            write_whole(
                self._path, seal(pa.Table.from_pandas(table, preserve_index=False), self._key)
            )

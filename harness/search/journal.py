"""A run's evaluations on disk. A run resumes by starting again and taking its answers from here."""

import contextlib
import io
import itertools
import os
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from moeadiag.core.errors import InputError, SetupError
from moeadiag.core.progress import say
from moeadiag.store.journal_file import Reader, Record, encode, encode_header

SLOW_SECONDS = 1e-3
"""An evaluation that takes this long is journalled unasked, which costs it about 1%."""
_SHORTEST_SLOW_RUN = 1.0
_LEAST_SECONDS = 2e-4
"""For anything faster, replaying would take much of the time that it is meant to save."""
_SECONDS_BETWEEN_SYNCS = 2.0
_LONGEST_TORN_RECORD = 2**18


class DivergedError(InputError):
    """The algorithm asked for other designs than the journal holds."""


class Journal:
    """Records wait in memory until `begin`, so that a fast model leaves no file."""

    upcoming: Record | None
    """The next record to replay."""
    _records: Iterator[Record]

    def __init__(
        self,
        path: Path,
        header: dict[str, Any],
        *,
        essential: bool = False,
        before_writing: Callable[[], None] = lambda: None,
    ) -> None:
        """`header` is for a new file. A failed write ends the run only if it is `essential`."""
        self.path, self.header = path, header
        self._essential, self._before_writing = essential, before_writing
        self.begun = self.abandoned = False
        self._held: list[Record] = []
        self._file: io.FileIO | None = None
        self._synced = time.monotonic()
        self._scan()

    def begin(self) -> None:
        self.begun = True
        held, self._held = self._held, []
        self._write(b"".join(map(encode, held)))

    def append(self, record: Record) -> None:
        if self.begun:
            self._write(encode(record))
        else:
            self._held.append(record)

    def take(self, before: int) -> Record:
        """`upcoming`, or only its rows that are numbered below `before`."""
        record = self.upcoming
        assert record is not None
        if record.end > before:
            record, self.upcoming = record.split(before - record.first)
        else:
            self.upcoming = next(self._records, None)
        return record

    def diverged(self, number: int) -> DivergedError:
        return DivergedError(
            f"the run cannot resume from {self.path}: at evaluation {number + 1:,} the algorithm "
            "asked for another design than it did before. It or its library has changed, it "
            "depends on the budget, or it draws outside self.rng. Name a new folder."
        )

    def discard(self) -> None:
        self.close()
        self.path.unlink(missing_ok=True)
        self.begun = False
        self._scan()

    def close(self) -> None:
        self._records = iter(())
        if self._file:
            with contextlib.suppress(OSError), self._file:
                os.fsync(self._file)
            self._file = None

    def _scan(self) -> None:
        self.found: dict[str, Any] | None = None
        """The header of a file that holds evaluations."""
        self.count = self.asked = self._end = records = 0
        self.overlapping = False
        """Whether any evaluation finished while another was under way."""
        with contextlib.suppress(FileNotFoundError), self.path.open("rb") as file:
            reader = Reader(file, self.path)
            for record in reader:
                records, self.count = records + 1, self.count + record.rows
                self.asked = max(self.asked, record.asked)
                self.overlapping |= record.asked != self.count
            if records:
                self.found, self._end, self.begun = reader.header, reader.end, True
        self._records = self._read(records)
        self.upcoming = next(self._records, None)

    def _read(self, records: int) -> Iterator[Record]:
        if records:
            with self.path.open("rb") as file:
                yield from itertools.islice(Reader(file, self.path), records)

    def _write(self, content: bytes) -> None:
        if self.abandoned:
            return
        try:
            self._before_writing()
            if self._file is None:
                self._file = self._open()
                content = content if self._end else encode_header(self.header) + content
            while content:
                content = content[self._file.write(content) :]
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file)
                self._synced = time.monotonic()
        except (OSError, InputError) as error:
            self.abandoned = True
            cause = getattr(error, "strerror", None) or str(error).rstrip(".")
            complaint = f"the journal {self.path} could not be written: {cause}."
            if self._essential:
                raise SetupError(
                    f"{complaint} What it holds is kept. Mend that, and run the same command."
                ) from error
            say(f"Warning: {complaint} The run goes on without it.")

    def _open(self) -> io.FileIO:
        """At the end of the sound records, and without whatever follows them."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.touch()
        if self._end and self.path.stat().st_size - self._end > _LONGEST_TORN_RECORD:
            copy = shutil.copyfile(self.path, f"{self.path}.damaged")
            say(f"{self.path} is damaged after {self.count:,} evaluations. {copy} is a copy.")
        file = io.FileIO(self.path, "r+")
        file.truncate(self._end)
        file.seek(self._end)
        return file


def worth_journalling(seconds: float, evaluations: int, long_run: float) -> bool:
    """For a model that takes `seconds` a call. A run of `long_run` seconds is a long one."""
    total = seconds * evaluations
    slow = seconds >= SLOW_SECONDS and total >= _SHORTEST_SLOW_RUN
    return slow or (seconds >= _LEAST_SECONDS and total >= long_run)

"""The journal's bytes: a header, then checksummed records that are only ever appended."""

import dataclasses
import json
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from moeadiag.core.arrays import Floats
from moeadiag.core.errors import InputError
from moeadiag.core.nesting import parse_json
from moeadiag.problems.interface.problem import Problem

_MAGIC = b"moeadiag journal 1\n"
_FRAME = struct.Struct("<II")
"""The length and the checksum of what follows."""
_FIELDS = struct.Struct("<qqIdI")
_NUMBER = np.dtype("<f8")


class Record(NamedTuple):
    """Evaluations that finished together, which is usually one."""

    first: int
    """Evaluations are numbered from 0, in the order in which they were asked for."""
    asked: int
    """How many had been asked for when these finished."""
    rows: int
    seconds: float
    numbers: bytes
    """For each row: the decisions as asked, the objectives in natural sign, the constraints."""
    reasons: bytes = b""
    """Why rows failed, as JSON."""
    streams: bytes = b""
    """How the random streams changed."""

    @property
    def end(self) -> int:
        return self.first + self.rows

    @property
    def failures(self) -> dict[int, str]:
        return dict(json.loads(self.reasons)) if self.reasons else {}

    def split(self, rows: int) -> "tuple[Record, Record]":
        cut, share = len(self.numbers) // self.rows * rows, self.seconds * rows / self.rows
        early = {row: text for row, text in self.failures.items() if row < rows}
        late = {row - rows: text for row, text in self.failures.items() if row >= rows}
        middle = self.first + rows
        return (
            Record(self.first, middle, rows, share, self.numbers[:cut], as_reasons(early)),
            Record(
                middle,
                self.asked,
                self.rows - rows,
                self.seconds - share,
                self.numbers[cut:],
                as_reasons(late),
                self.streams,
            ),
        )


def as_reasons(failures: Mapping[int, str]) -> bytes:
    return json.dumps(list(failures.items())).encode() if failures else b""


def as_numbers(x: Floats, objectives: Floats, constraints: Floats) -> bytes:
    if len(x) == 1 and np.little_endian:
        return x.tobytes() + objectives.tobytes() + constraints.tobytes()
    return (
        np.concatenate([x, objectives, constraints], axis=1).astype(_NUMBER, copy=False).tobytes()
    )


def values_of(records: list[Record]) -> Floats:
    """A row for each evaluation of at least one record."""
    numbers = np.frombuffer(b"".join([record.numbers for record in records]), _NUMBER)
    return numbers.reshape(sum(record.rows for record in records), -1)


def header_for(problem: Problem, **more: Any) -> dict[str, Any]:
    """With all that a table of the evaluations needs."""
    return {
        "width": len(problem.variables) + len(problem.objectives) + len(problem.constraints),
        "variables": [dataclasses.asdict(variable) for variable in problem.variables],
        "objectives": [objective.name for objective in problem.objectives],
        "constraints": list(problem.constraints),
        **more,
    }


def encode_header(header: Mapping[str, Any]) -> bytes:
    return _MAGIC + _framed(json.dumps(header).encode())


def encode(record: Record) -> bytes:
    first, asked, rows, seconds, numbers, reasons, streams = record
    fields = _FIELDS.pack(first, asked, rows, seconds, len(reasons))
    return _framed(fields + numbers + reasons + streams)


class Reader:
    """Reads up to the first record that is torn or damaged. The file may be growing."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file, self._size = file, path.stat().st_size
        self.header: dict[str, Any] | None = None
        """None if the file ends inside its header."""
        start = file.read(len(_MAGIC))
        self.end = len(start)
        """The number of sound bytes read so far."""
        content = self._frame() if start == _MAGIC else None
        if content:
            self.header = parse_json(content, path)
        elif not _MAGIC.startswith(start) or file.read(1):
            raise InputError(f"{path} is damaged, or is no journal. Name a new folder.")

    def __iter__(self) -> Iterator[Record]:
        row_bytes = _NUMBER.itemsize * self.header["width"] if self.header else 0
        while content := self._frame():
            first, asked, rows, seconds, length = _FIELDS.unpack_from(content)
            cut = _FIELDS.size + rows * row_bytes
            numbers, reasons = content[_FIELDS.size : cut], content[cut : cut + length]
            yield Record(first, asked, rows, seconds, numbers, reasons, content[cut + length :])

    def _frame(self) -> bytes | None:
        frame = self._file.read(_FRAME.size)
        if len(frame) < _FRAME.size:
            return None
        length, checksum = _FRAME.unpack(frame)
        content = self._file.read(min(length, self._size))
        if not length or len(content) < length or zlib.crc32(content) != checksum:
            return None
        self.end += _FRAME.size + length
        return content


def _framed(content: bytes) -> bytes:
    return _FRAME.pack(len(content), zlib.crc32(content)) + content

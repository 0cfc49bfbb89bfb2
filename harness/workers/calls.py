"""A call as it travels to a worker process. Large, lasting arguments go apart, and only once."""

import abc
import io
import pickle
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from moeadiag.workers.line import RAISED

Files = Mapping[Path, tuple[bytes, int, int]]
"""Each file's bytes, mode and time of change in nanoseconds."""


class Parcel(NamedTuple):
    content: bytes
    root: Path | None = None
    """Where its files lie on a machine that cannot see the originals."""


class SentOnce(abc.ABC):
    """An argument that a worker keeps, so that later calls need only name it."""

    @property
    @abc.abstractmethod
    def packed(self) -> tuple[str, bytes]:
        """A name that no other value has, and the pickle."""

    @abc.abstractmethod
    def read_files(self) -> Files:
        """What must go with it to another machine."""

    @abc.abstractmethod
    def moved_below(self, root: Path) -> Self:
        """With each of its paths changed by `below`."""


class Call(NamedTuple):
    content: bytes
    """The pickled function and arguments, less those that are sent once."""
    timeout: float | None = None


def below(root: Path, path: Path) -> Path:
    return root / path.relative_to(path.anchor)


def pack(function: Callable[..., Any], arguments: Any) -> tuple[bytes, dict[str, SentOnce]]:
    content = io.BytesIO()
    pickler = _Pickler(content)
    pickler.dump((function, arguments))
    return content.getvalue(), pickler.left_out


def parcels_of(values: Mapping[str, SentOnce]) -> dict[str, Parcel]:
    return {name: Parcel(value.packed[1]) for name, value in values.items()}


def result_of(kind: str, content: bytes) -> Any:
    """What the call returned. Raises what it raised."""
    value = pickle.loads(content)
    if kind == RAISED:
        raise value
    return value


received: dict[str, Parcel] = {}
"""In a worker process."""
_opened: dict[str, SentOnce] = {}


def _recall(name: str) -> SentOnce:
    if name not in _opened:
        content, root = received[name]
        value = pickle.loads(content)
        _opened[name] = value.moved_below(root) if root else value
        del received[name]
    return _opened[name]


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.left_out: dict[str, SentOnce] = {}

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, SentOnce):
            return NotImplemented
        name = value.packed[0]
        self.left_out[name] = value
        return _recall, (name,)

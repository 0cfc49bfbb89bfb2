"""Follows the random streams that a model may draw from, so that a replay can put them back."""

import ctypes
import functools
import json
import random
import struct
from array import array
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import _helperlib as numba_streams

from moeadiag.search.seeding import NUMBA_STREAMS

State = tuple[bytes, Any]
"""A Mersenne Twister's 624 words, which change once in as many draws, and the small rest."""

_CHANGE = struct.Struct("<BII")
_TWISTER_BYTES = 2500
"""Its words and its position, as NumPy and numba both lay them out."""


class _Stream(NamedTuple):
    is_unused: Callable[[], bool]
    """Until the first draw from now on. It is much quicker than `read`."""
    read: Callable[[], State]
    write: Callable[[bytes, Any], None]


class Streams:
    def __init__(self, rng: np.random.Generator) -> None:
        self._streams = [_of_generator(rng), _of_python(), _of_numpy()]
        self._streams += [_of_numba(address()) for address in NUMBA_STREAMS]
        self._unused = {n: stream.is_unused for n, stream in enumerate(self._streams)}
        self._states: dict[int, State] = {}

    @property
    def shared(self) -> bool:
        """Whether any global stream, which an algorithm could use too, was seen to change."""
        return any(self._states)  # all are numbered above the model's own

    def changes(self) -> bytes:
        """Since the last call. Empty for a model that draws nothing."""
        for number in [n for n, is_unused in self._unused.items() if not is_unused()]:
            del self._unused[number]
            self._states[number] = b"", None
        changes = b""
        for number, before in self._states.items():
            words, rest = self._states[number] = self._streams[number].read()
            if (words, rest) != before:
                words, text = words if words != before[0] else b"", json.dumps(rest).encode()
                changes += _CHANGE.pack(number, len(words), len(text)) + words + text
        return changes

    def follow(self, changes: bytes) -> None:
        """Take note of what `changes` gave in an earlier run."""
        while changes:
            number, length, text_length = _CHANGE.unpack_from(changes)
            middle = _CHANGE.size + length
            words = changes[_CHANGE.size : middle] or self._states.get(number, (b"", None))[0]
            self._states[number] = words, changes[middle : middle + text_length]
            self._unused.pop(number, None)
            changes = changes[middle + text_length :]

    def restore(self) -> None:
        """Leave the streams as they were after the changes that have been followed."""
        for number, (words, rest) in self._states.items():
            self._streams[number].write(words, json.loads(rest) if type(rest) is bytes else rest)


def _of_generator(rng: np.random.Generator) -> _Stream:
    bits: Any = rng.bit_generator

    def read() -> State:
        return b"", [bits.state, bits.seed_seq.n_children_spawned]

    def write(_: bytes, rest: Any) -> None:
        bits.state, spawned = rest
        bits.seed_seq.spawn(max(0, spawned - bits.seed_seq.n_children_spawned))

    first = read()
    return _Stream(lambda: read() == first, read, write)


def _of_python() -> _Stream:
    def read() -> State:
        version, words, spare = random.getstate()
        return array("I", words[:-1]).tobytes(), [version, words[-1], spare]

    def write(words: bytes, rest: Any) -> None:
        version, position, spare = rest
        random.setstate((version, (*array("I", words), position), spare))

    # The compiled class holds nothing but its state, after the header that every object has.
    hidden, header = random.random.__self__, object.__basicsize__  # type: ignore[attr-defined]
    size = random.Random.__mro__[1].__basicsize__ - header
    return _Stream(_unchanged(hidden, id(hidden) + header, size), read, write)


def _of_numpy() -> _Stream:
    bits: Any = np.random.mtrand._rand._bit_generator
    if not isinstance(bits, np.random.MT19937):  # the user has put another in its place
        return _of_generator(np.random.Generator(bits))

    def read() -> State:
        _, words, *rest = np.random.get_state()
        return np.asarray(words).tobytes(), rest

    def write(words: bytes, rest: Any) -> None:
        position, has_spare, spare = rest
        np.random.set_state(
            ("MT19937", np.frombuffer(words, np.uint32), position, has_spare, spare)
        )

    return _Stream(_unchanged(bits, bits.ctypes.state_address), read, write)


def _of_numba(address: int) -> _Stream:
    def read() -> State:
        position, words = numba_streams.rnd_get_state(address)
        return array("I", words).tobytes(), position

    def write(words: bytes, position: Any) -> None:
        numba_streams.rnd_set_state(address, (position, array("I", words).tolist()))

    return _Stream(_unchanged(numba_streams, address), read, write)


def _unchanged(owner: object, address: int, size: int = _TWISTER_BYTES) -> Callable[[], bool]:
    """Compares that memory of `owner` with what it holds now, and copies nothing to do so."""
    memory: Any = (ctypes.c_char * size).from_address(address)
    memory.owner = owner  # which keeps it alive
    return functools.partial(bytes(memory).startswith, memory)

"""Random streams that depend only on who is asking."""

import contextlib
import hashlib
import json
import random
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import _helperlib as numba_streams

# Compiled users' code draws from numba's own copies of the two global streams.
NUMBA_STREAMS = (numba_streams.rnd_get_np_state_ptr, numba_streams.rnd_get_py_state_ptr)


def seed_for(*identity: int | str) -> int:
    """A 256-bit seed. Stored results depend on this, so it must never change."""
    return int.from_bytes(hashlib.sha256(json.dumps(identity).encode()).digest())


def generator_for(*identity: int | str) -> np.random.Generator:
    return np.random.default_rng(seed_for(*identity))


@contextlib.contextmanager
def global_streams(*identity: int | str) -> Iterator[None]:
    """Seed `random` and `np.random` for a model or library that uses them, then put them back."""
    before = global_state()
    words = generator_for(*identity, "global").integers(2**32, size=8).tolist()
    random.seed(seed_for(*identity, "random"))
    np.random.seed(words[2:])
    for stream, word in zip(NUMBA_STREAMS, words, strict=False):
        numba_streams.rnd_seed(stream(), word)
    try:
        yield
    finally:
        _set_global_state(before)


def global_state() -> list[Any]:
    """The state of every global stream, in a form that `==` can compare."""
    name, keys, *rest = np.random.get_state()
    compiled = [numba_streams.rnd_get_state(stream()) for stream in NUMBA_STREAMS]
    return [random.getstate(), [name, np.asarray(keys).tolist(), *rest], compiled]


def _set_global_state(state: list[Any]) -> None:
    python_state, numpy_state, compiled = state
    random.setstate(python_state)
    np.random.set_state(tuple(numpy_state))
    for stream, saved in zip(NUMBA_STREAMS, compiled, strict=True):
        numba_streams.rnd_set_state(stream(), saved)

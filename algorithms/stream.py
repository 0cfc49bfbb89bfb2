"""Random numbers inside kernels: xoshiro256++ (Blackman and Vigna 2021).

Passing a NumPy generator into numba costs about 10 µs a call, more than a steady-state step.
This state is four words in an array.
"""

import math

import numpy as np
from numpy.typing import NDArray

from moeadiag.core.arrays import Ints
from moeadiag.core.jit import kernel

Stream = NDArray[np.uint64]

_FRACTION_BITS = 53


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.integers(1, 2**64, size=4, dtype=np.uint64)


@kernel(inline=True, allocates=False)
def _rotate(word: np.uint64, places: int) -> np.uint64:
    return (word << np.uint64(places)) | (word >> np.uint64(64 - places))


@kernel(inline=True, allocates=False)
def uniform(stream: Stream) -> float:
    """A draw on [0, 1)."""
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    word = _rotate(a + d, 23) + a
    c ^= a
    d ^= b
    stream[0], stream[1] = a ^ d, b ^ c
    stream[2], stream[3] = c ^ (b << np.uint64(17)), _rotate(d, 45)
    return float(np.int64(word >> np.uint64(64 - _FRACTION_BITS))) * 2.0**-_FRACTION_BITS


@kernel(inline=True, allocates=False)
def below(stream: Stream, count: int) -> int:
    """An integer from 0 to `count` - 1."""
    return int(uniform(stream) * count)


@kernel(inline=True, allocates=False)
def coin(stream: Stream) -> bool:
    return uniform(stream) < 0.5


@kernel(allocates=False)
def normal(stream: Stream) -> float:
    """A standard normal draw, by Marsaglia's polar method."""
    while True:
        u, v = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        radius = u * u + v * v
        if 0 < radius < 1:
            return u * math.sqrt(-2 * math.log(radius) / radius)


@kernel(inline=True, allocates=False)
def draw_into(stream: Stream, items: Ints, position: int) -> int:
    """One step of a shuffle: move a random item from `position` onward to `position`."""
    other = position + below(stream, len(items) - position)
    items[position], items[other] = items[other], items[position]
    return int(items[position])


@kernel(allocates=False)
def shuffle(stream: Stream, items: Ints) -> None:
    for position in range(len(items) - 1):
        draw_into(stream, items, position)

"""The designs that a run has had, as 64-bit digests in a table of bounded size."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moeadiag.core.arrays import Floats, Ints
from moeadiag.core.jit import kernel

FEWEST_SLOTS = 2**10
MOST_SLOTS = 2**22
"""32 MB, for two million designs. A run that has had more forgets them and begins again."""
_EMPTY = 0


class Seen(NamedTuple):
    slots: NDArray[np.uint64]
    """Open addressing, never more than half full."""
    held: Ints

    @staticmethod
    def empty(slots: int = FEWEST_SLOTS) -> "Seen":
        return Seen(np.zeros(slots, np.uint64), np.zeros(1, np.int64))

    def with_room(self, more: int) -> "Seen":
        """This table, or a larger one. Kernels cannot grow it, so call this before adding."""
        needed = 2 * (self.held.item() + more)
        if needed <= len(self.slots):
            return self
        if needed > MOST_SLOTS:
            return Seen.empty(max(MOST_SLOTS, 1 << (2 * more).bit_length()))
        grown = Seen.empty(1 << (needed - 1).bit_length())
        _copy(self, grown)
        return grown


@kernel(allocates=False)
def holds(seen: Seen, design: Floats) -> bool:
    return bool(seen.slots[_slot(seen, _digest(design))] != _EMPTY)


@kernel(allocates=False)
def add(seen: Seen, design: Floats) -> None:
    _insert(seen, _digest(design))


@kernel(allocates=False)
def _copy(source: Seen, target: Seen) -> None:
    for digest in source.slots:
        if digest != _EMPTY:
            _insert(target, digest)


@kernel(allocates=False)
def _insert(seen: Seen, digest: np.uint64) -> None:
    slot = _slot(seen, digest)
    seen.held[0] += seen.slots[slot] == _EMPTY
    seen.slots[slot] = digest


@kernel(allocates=False)
def _slot(seen: Seen, digest: np.uint64) -> int:
    """Where the digest is, or would go."""
    mask = len(seen.slots) - 1
    slot = np.int64(digest >> np.uint64(1)) & mask
    while seen.slots[slot] != _EMPTY and seen.slots[slot] != digest:
        slot = (slot + 1) & mask
    return int(slot)


@kernel(allocates=False)
def _digest(design: Floats) -> np.uint64:
    """SplitMix64's mixing (Steele, Lea and Flood 2014), after each value. Never `_EMPTY`."""
    word = np.uint64(0)
    for value in design:
        bits = np.float64(value + 0.0).view(np.uint64)  # adding zero makes -0.0 and 0.0 one value
        word = (word ^ bits) + np.uint64(0x9E3779B97F4A7C15)
        word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        word ^= word >> np.uint64(31)
    return word | np.uint64(1)

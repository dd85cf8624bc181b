"""A table of the values of a function at the points where it has been called."""

from collections.abc import Callable

import numpy as np

from .arrays import Array, resized
from .jit import jit


@jit
def _enter(bits: Array, slots: Array, keys: Array, count: int, places: Array) -> int:
    """Find the places of points among the first `count` keys, or append them, and count again.

    `slots` is a hash table with linear probing (Knuth, TAOCP 6.4), of places counted from 1.
    """
    mask = np.uint64(len(slots) - 1)
    for i in range(len(bits)):
        key = bits[i]
        mixed = (key ^ (key >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        slot = (mixed >> np.uint64(32)) & mask
        while 0 < slots[slot] <= count and keys[slots[slot] - 1] != key:
            slot = (slot + np.uint64(1)) & mask
        if not 0 < slots[slot] <= count:
            keys[count] = key
            slots[slot] = count = count + 1
        places[i] = slots[slot] - 1
    return count


class Memo:
    """For real points. It is emptied when it has the `most` of them, which is a power of 2."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._count, self._slots = 0, np.empty(0, np.int32)
        self._keys, self._values = np.empty(0, np.uint64), np.empty(0)

    def values(self, x: Array, func: Callable[[Array], Array]) -> Array:
        """func(x), for which it is asked only about the points that are new."""
        places, count = self._places(x)
        if count > self._count:
            new = slice(self._count, count)
            self._store(new, func(self._keys[new].view(float)), count)
        return self._values[places]

    def enter(self, x: Array, values: Array) -> None:
        places, count = self._places(x)
        self._store(places, values, count)

    def _places(self, x: Array) -> tuple[Array, int]:
        if self._count + len(x) > len(self._keys):
            self._make_room(len(x))
        bits, places = (x + 0.0).view(np.uint64), np.empty(len(x), np.intp)  # -0 is 0
        return places, _enter(bits, self._slots, self._keys, self._count, places)

    def _store(self, places: Array | slice, values: Array, count: int) -> None:
        if values.dtype.kind == "c":
            self._values = self._values.astype(complex, copy=False)
        self._values[places], self._count = values, count

    def _make_room(self, more: int) -> None:
        kept = self._count if self._count + more <= self._most else 0
        size = max(2 ** (kept + more).bit_length(), min(4 * len(self._keys), self._most), 2**13)
        old = self._keys[:kept]
        self._slots, self._keys = np.zeros(2 * size, np.int32), np.empty(size, np.uint64)
        self._values = resized(self._values[:kept], size)
        self._count = _enter(old, self._slots, self._keys, 0, np.empty(kept, np.intp))

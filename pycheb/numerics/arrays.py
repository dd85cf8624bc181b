"""The array type, the unit of rounding, and small array helpers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

# Real or complex is decided at run time, so the element type is left open.
Array = NDArray  # type: ignore[type-arg]
Scalar = float | complex
# A ufunc, or any function that acts on arrays entry by entry.
Ufunc = Callable[..., Array]

EPS = 2.0**-52
TINY = 2.0**-1022
# Temporaries of up to this size stay in the cache, and need no fresh memory from the system.
CACHED_ENTRIES = 2**14


def resized(block: Array, rows: int) -> Array:
    """Cut a block to its first rows, or pad it with rows of zeros."""
    if rows <= len(block):
        return block[:rows]
    padded = np.zeros((rows, *block.shape[1:]), block.dtype)
    padded[: len(block)] = block
    return padded


def read_only(array: Array) -> Array:
    """A view that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view


def as_real_columns(block: Array) -> Array:
    """View k complex columns as 2k real ones, so that real kernels serve both."""
    return np.ascontiguousarray(block).view(np.float64)


def column_sizes(block: Array) -> Array:
    """The largest magnitude in each column."""
    if block.size > CACHED_ENTRIES and block.dtype.kind == "f":  # spares a large temporary
        return np.maximum(block.max(axis=0), -block.min(axis=0))
    return np.abs(block).max(axis=0)


def chunks(total: int, size: int) -> list[slice]:
    """Slices of at most `size` that cover range(total)."""
    return [slice(start, start + size) for start in range(0, total, size)]


def largest(array: Array) -> float:
    """The maximum, or NaN if there is one. For a short array `argmax` is much the quicker way."""
    return array.item(array.argmax())


def largest_magnitude(array: Array) -> float:
    """The largest |entry|, or NaN if there is one; for a real array, without making another."""
    if array.dtype.kind == "c":
        return largest(np.abs(array))
    return float(max(array.max(), -array.min()))

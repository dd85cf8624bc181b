"""Where to cut a Chebyshev series.

The coefficients of a smooth function fall until they reach a plateau of rounding noise. The idea
of looking for that plateau is from Aurentz and Trefethen, "Chopping a Chebyshev series" (2017).
The rule here differs: it measures the plateau, and leaves it to the caller to judge whether
rounding explains that height.
"""

import math

import numpy as np

from .arrays import CACHED_ENTRIES, EPS, TINY, Array, chunks, column_sizes, largest
from .jit import jit_if_long


def scale_of(block: Array) -> Array | float:
    """The largest magnitude in each column; for one column a number, which is much quicker."""
    return largest(np.abs(block)) if block.shape[1] == 1 else column_sizes(block)


def envelope(block: Array, scale: Array | float) -> Array:
    """The largest magnitude in each row, with every column relative to its scale."""
    if block.shape[1] == 1 and isinstance(scale, float):  # the usual case, kept quick
        return np.abs(block.ravel()) * (1 / (scale + TINY))
    if block.size > 2 * CACHED_ENTRIES and 1 < block.shape[1] < CACHED_ENTRIES:
        strips = chunks(len(block), CACHED_ENTRIES // block.shape[1])
        return np.concatenate([envelope(block[strip], scale) for strip in strips])
    relative = np.abs(block) / (scale + TINY)
    return relative[:, 0] if relative.shape[1] == 1 else relative.max(axis=1, initial=0.0)


@jit_if_long
def cutoff(magnitudes: Array, noise: float, allowance: float) -> int:
    """The shortest length for which what is dropped, above the noise, sums to the allowance.

    Summing, not comparing term by term, keeps a slowly falling tail whose terms are each small.
    """
    dropped = 0.0
    for j in range(len(magnitudes) - 1, 0, -1):
        if not magnitudes[j] <= noise:
            dropped += magnitudes[j] - noise
            if not dropped <= allowance:
                return j + 1
    return 1


@jit_if_long
def plateau(magnitudes: Array) -> tuple[float, float]:
    """The height of the last quarter, and the noise in the samples that would cause it.

    Independent errors of size s in n samples give coefficients of size s sqrt(2/n).
    """
    n = len(magnitudes)
    start = 3 * n // 4
    height = squares = 0.0
    for j in range(start, n):
        size = magnitudes[j]
        height, squares = size if size > height else height, squares + size * size
    return height, (squares / (n - start) * n / 2) ** 0.5


def trim(coeffs: Array, scale: Array | float, *, noise: float = 0.0, tol: float = EPS) -> Array:
    """Drop the trailing rows that change no column by more than tol times its scale."""
    # In a large block the cut is usually near the end, and then the rest need not be read.
    start = 7 * len(coeffs) // 8 if coeffs.size > CACHED_ENTRIES else 0
    length = start + cutoff(envelope(coeffs[start:], scale), noise, tol)
    if start and length == start + 1:
        length = cutoff(envelope(coeffs, scale), noise, tol)
    return coeffs if length == len(coeffs) else coeffs[:length].copy()


def falls_algebraically(coeffs: Array) -> bool:
    """Whether a chopped series has few digits left halfway, where a geometric one has half."""
    n = len(coeffs)
    return n >= 16 and largest(np.abs(coeffs[n // 2 :])) < EPS**0.75 * largest(np.abs(coeffs))


def local_length(length: int, left: float, right: float) -> int:
    """About how many coefficients a series of this length on [-1, 1] needs on [left, right].

    T_n = cos(n θ) turns through a phase on each half of the interval, and needs little more than
    that many terms: the margin is the width of the turning zone of Bessel functions.
    """
    phase = length * (math.acos(left) - math.acos(right)) / 2
    return min(length, int(phase + 14 * phase ** (1 / 3)) + 4)

"""A Chebyshev series as short Taylor polynomials in the angle θ = arccos t.

One batch of FFTs gives them on all cells, after which evaluating or solving costs the same at
any degree.
"""

import math

import numpy as np
from scipy import fft

from .arrays import TINY, Array, chunks
from .jit import jit

# Over half a cell the top term turns by at most π/4, and (π/4)^18 / 18! is below rounding.
TERMS = 18
_CHUNK = 4096


def taylor_table(coeffs: Array) -> Array:
    """Row j holds the powers of s in f(cos((j + s/2) π/N)), for |s| <= 1 and j = 0, ..., N.

    `coeffs` is one real series.
    """
    n = len(coeffs)
    cells = fft.next_fast_len(max(2 * n, 8), real=True)
    # Even derivatives are cosine series and odd ones sine series. As the even and the odd part of
    # one sequence, a pair of them comes out as the real and the imaginary part of one FFT.
    turn, even = np.arange(n) * (np.pi / (2 * cells)), coeffs / 2
    pairs = np.zeros((2 * cells, TERMS // 2), order="F")
    for order in range(0, TERMS, 2):
        odd = even * turn / (order + 1)
        pairs[:n, order // 2], pairs[:-n:-1, order // 2] = even + odd, (even - odd)[1:]
        even = odd * turn / -(order + 2)
    pairs[0, 0] = coeffs[0]
    return np.ascontiguousarray(fft.rfft(pairs, axis=0)).view(float)


def _centres(cells: int) -> Array:
    """For each cell cos θ_j, what rounding took from that (given a long double), and sin θ_j."""
    side, step = math.isqrt(cells) + 1, np.arccos(np.longdouble(0)) / cells
    fine = np.arange(side) * step
    # Angle addition, as sines in long double are slow.
    coarse = fine[:, None] * side
    quarter = (np.sin(coarse) * np.cos(fine) + np.cos(coarse) * np.sin(fine)).ravel()
    quarter[cells] = 1
    twice = 2 * np.arange(cells + 1)
    cosines = np.sign(cells - twice) * quarter[np.abs(cells - twice)]
    sines = quarter[np.minimum(twice, twice[::-1])]
    return np.array([cosines, cosines - cosines.astype(float), sines], float)


@jit
def _evaluate(table: Array, centres: Array, t: Array, angles: Array, out: Array) -> None:
    cells = len(table) - 1
    own = np.empty(len(t), np.uint32)
    cosine, gap, sine = np.empty(len(t)), np.empty(len(t)), np.empty(len(t))
    for i in range(len(t)):
        j = own[i] = np.uint32(min(angles[i] * (cells / np.pi) + 0.5, cells))
        cosine[i], gap[i], sine[i] = centres[0, j], centres[1, j], centres[2, j]
    # The angle only picks the cell. The offset in it is found from the exact cos θ_j - t, so it
    # keeps all the digits that t has. This loop has no lookups, so that it vectorises.
    for i in range(len(t)):
        sines = np.sqrt((1 - t[i]) * (1 + t[i])) + sine[i] + TINY
        u = (gap[i] + (cosine[i] - t[i])) * (cosine[i] * (t[i] + cosine[i]) / sines + sine[i])
        gap[i] = (u + u * u * u * (1 / 6 + u * u * (3 / 40))) * (2 * cells / np.pi)
    for i in range(len(t)):
        j, s = own[i], gap[i]
        square, even, odd = s * s, table[j, TERMS - 2], table[j, TERMS - 1]
        for order in range(TERMS - 4, -1, -2):
            even, odd = even * square + table[j, order], odd * square + table[j, order + 1]
        out[i] = even + s * odd


def evaluate_by_table(coeffs: Array, t: Array) -> Array:
    """One real series of 200 terms or more, at points of [-1, 1]."""
    table, out = taylor_table(coeffs), np.empty(len(t))
    centres = _centres(len(table) - 1)
    for chunk in chunks(len(t), _CHUNK):
        _evaluate(table, centres, t[chunk], np.arccos(t[chunk]), out[chunk])
    return out

"""Chebyshev coefficients to Legendre coefficients and back.

Both maps are upper triangular, link only degrees of equal parity, and up to diagonal scalings
are the entrywise product of a Toeplitz and a Hankel matrix (Alpert and Rokhlin, 1991). They are
built a strip at a time, so memory stays linear in the length.
"""

from math import comb

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .arrays import Array, as_real_columns, resized
from .dense import matmul

_EXACT_BINOMIALS = np.array([comb(2 * m, m) / 4**m for m in range(64)])
_STRIP_ENTRIES = 2**17


def _central_binomials(n: int) -> Array:
    """C(2m, m) / 4^m for m < n, each to rounding, which a running product would not give."""
    if n <= len(_EXACT_BINOMIALS):
        return _EXACT_BINOMIALS[:n]
    w = np.arange(len(_EXACT_BINOMIALS), n) + 0.25
    u = 1 / w**2
    series = 1 + u * (-1 / 64 + u * (21 / 8192 - u * 671 / 524288))
    return np.concatenate((_EXACT_BINOMIALS, series / np.sqrt(np.pi * w)))


def _toeplitz_hankel(toeplitz: Array, hankel: Array, block: Array, rows: int) -> Array:
    """out[i] = sum of toeplitz[(j-i)/2] hankel[(j+i)/2] block[j] over j = i, i + 2, ..."""
    real = as_real_columns(block)
    out = np.empty((rows, real.shape[1]))
    strip = min(max(_STRIP_ENTRIES // len(block), 16), 128)
    padded = np.concatenate((np.zeros(strip), toeplitz))[strip:]
    for parity in (0, 1):
        source, target = np.ascontiguousarray(real[parity::2]), out[parity::2]
        for start in range(0, len(target), strip):
            shape = (min(strip, len(target) - start), len(source) - start)
            diagonals = as_strided(padded, shape, (-8, 8))
            antidiagonals = as_strided(hankel[2 * start + parity :], shape, (8, 8))
            target[start : start + strip] = matmul(diagonals * antidiagonals, source[start:])
    return out.view(block.dtype)


def legendre_to_chebyshev(coeffs: Array) -> Array:
    """Chebyshev coefficients of a block of Legendre series."""
    binomials = _central_binomials(len(coeffs))
    result = _toeplitz_hankel(binomials, binomials, coeffs, len(coeffs))
    result[1:] *= 2
    return result


def chebyshev_to_legendre(coeffs: Array, rows: int | None = None) -> Array:
    """The Legendre coefficients of a block of Chebyshev series, cut or padded to `rows`."""
    n = len(coeffs)
    rows = n if rows is None else rows
    binomials, degree = _central_binomials(n), np.arange(float(n))
    m = degree[1:]
    toeplitz = np.concatenate(([1.0], -binomials[:-1] / (2 * m)))
    hankel = np.concatenate(([0.0], 1 / ((2 * m + 1) * m * binomials[1:])))
    result = _toeplitz_hankel(toeplitz, hankel, coeffs * degree[:, None], min(rows, n))
    result *= degree[: len(result), None] + 0.5
    result[0] += coeffs[0]
    return resized(result, rows)

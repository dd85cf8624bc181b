"""Values at Chebyshev points to coefficients and back, by the discrete cosine transform."""

import numpy as np
from scipy import fft

from .arrays import Array, resized

# Up to this many values, SciPy's dispatch takes longer than NumPy's FFT of twice the length.
_SHORT = 257


def values_to_coeffs(values: Array) -> Array:
    """Coefficients of the interpolant through values at ascending Chebyshev points (axis 0)."""
    n = len(values)
    if n == 1:
        return values.copy()
    # Dividing first keeps values near the overflow threshold finite.
    if values.size <= _SHORT and values.dtype.kind == "f":
        mirrored = np.concatenate((values[::-1], values[1:-1])) / (n - 1)
        coeffs = np.fft.rfft(mirrored, axis=0).real.copy()
    else:
        coeffs = fft.dct(values[::-1] / (n - 1), type=1, axis=0, overwrite_x=True)
    coeffs[:: n - 1] *= 0.5
    return coeffs


def coeffs_to_values(coeffs: Array, n: int | None = None) -> Array:
    """Values at n ascending Chebyshev points; n is at least, and by default, len(coeffs)."""
    n = len(coeffs) if n is None else n
    if n == 1:
        return coeffs.copy()
    halved = resized(coeffs * 0.5, n)
    halved[:: n - 1] *= 2
    return np.ascontiguousarray(fft.dct(halved, type=1, axis=0, overwrite_x=True)[::-1])


def fast_size(n: int) -> int:
    """The smallest number of points, at least n, whose transform is quick."""
    return fft.next_fast_len(max(n - 1, 1), real=True) + 1


def fill_missing(values: Array, missing: Array) -> Array:
    """Replace a few rows of samples by those that make the interpolant smoothest.

    An error in one sample spreads evenly over all coefficients, so least squares on the last
    quarter of them finds it, and without amplifying the noise of the other samples.
    """
    rows, known = np.flatnonzero(missing), np.flatnonzero(~missing)
    filled = values.copy()
    filled[rows] = values[known[np.searchsorted(known, rows).clip(max=len(known) - 1)]]
    impulses = np.zeros((len(values), len(rows)))
    impulses[rows, np.arange(len(rows))] = 1
    tail = slice(3 * len(values) // 4, None)
    responses = values_to_coeffs(impulses)[tail]
    filled[rows] -= np.linalg.pinv(responses) @ values_to_coeffs(filled)[tail]
    return filled

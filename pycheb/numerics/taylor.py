"""A Chebyshev series as short Taylor polynomials in the angle θ = arccos t.

One batch of FFTs gives them on all cells, after which evaluating or solving costs the same at
any degree.
"""

import numpy as np
from scipy import fft

from .arrays import Array

# Over half a cell the top term turns by at most π/4, and (π/4)^17 / 17! is below rounding.
TERMS = 17


def taylor_table(coeffs: Array) -> Array:
    """Row j holds the powers of s in f(cos((j + s/2) π/N)), for |s| <= 1 and j = 0, ..., N.

    `coeffs` is one real series.
    """
    cells = fft.next_fast_len(max(2 * len(coeffs), 8), real=True)
    orders = np.arange(1, TERMS)[:, None]
    growth = np.arange(len(coeffs)) * (np.pi / (2 * cells)) / orders
    spectra = fft.rfft(np.cumprod(np.vstack((coeffs, growth)), axis=0), 2 * cells, axis=1)
    # Derivatives of the cosine cycle through cos, -sin, -cos and sin.
    table = np.empty((cells + 1, TERMS))
    table[:, ::2], table[:, 1::2] = spectra[::2].real.T, spectra[1::2].imag.T
    table[:, 2::4] *= -1
    table[:, 3::4] *= -1
    return table


def evaluate_table(table: Array, t: Array) -> Array:
    """The series at points of [-1, 1]."""
    position = np.arccos(t) * ((len(table) - 1) / np.pi)
    cell = np.rint(position)
    s, rows = 2 * (position - cell), table[cell.astype(np.intp)]
    values = rows[:, -1].copy()
    for order in range(TERMS - 2, -1, -1):
        values *= s
        values += rows[:, order]
    return values

"""Sums of Legendre polynomials over the nodes of many quadrature rules at once."""

import numpy as np

from .arrays import Array, chunks
from .jit import jit

_RULES = 120


@jit
def _accumulate(t: Array, weights: Array, sums: Array) -> None:
    for node in range(len(t)):
        x, last, before = t[node], weights[node].copy(), np.zeros(t.shape[1])
        for degree in range(len(sums)):
            ahead, back, row = (2 * degree + 1) / (degree + 1), degree / (degree + 1), sums[degree]
            for i in range(len(x)):
                row[i] += last[i]
                before[i] = ahead * x[i] * last[i] - back * before[i]
            last, before = before, last


def legendre_moments(t: Array, weights: Array, n: int) -> Array:
    """For each row of nodes, the weighted sums of the first n orthonormal Legendre polynomials."""
    if weights.dtype.kind == "c":
        return legendre_moments(t, weights.real, n) + 1j * legendre_moments(t, weights.imag, n)
    moments = np.empty((len(t), n))
    for rows in chunks(len(t), _RULES):
        sums = np.zeros((n, len(t[rows])))
        _accumulate(t[rows].T.copy(), weights[rows].T.copy(), sums)
        moments[rows] = sums.T
    return moments * np.sqrt(np.arange(n) + 0.5)

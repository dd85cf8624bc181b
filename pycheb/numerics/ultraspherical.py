"""Sparse operators of the ultraspherical spectral method (Olver and Townsend, 2013).

A derivative maps Chebyshev coefficients to those of the next Gegenbauer family, T to U to C^(2),
and there it has one diagonal. Conversions and multiplications are banded, so a second-order
equation is a banded and well-conditioned system.
"""

import numpy as np
from scipy import sparse

from .arrays import Array


def _bands(n: int, diagonals: dict[int, Array]) -> sparse.csr_array:
    kept = {offset: d[: n - abs(offset)] for offset, d in diagonals.items()}
    return sparse.csr_array(sparse.diags(list(kept.values()), list(kept), (n, n)))


def _derivatives(n: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """From T to U, and from U to C^(2)."""
    return _bands(n, {1: np.arange(1.0, n)}), _bands(n, {1: np.full(n, 2.0)})


def conversions(n: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """From T to U, and from U to C^(2)."""
    half, j = np.full(n, 0.5), np.arange(1.0, n + 1)
    first = _bands(n, {0: np.append(1.0, half), 2: -half})
    return first, _bands(n, {0: 1 / j, 2: -1 / (j + 2)})


def _multiplication(factor: Array, n: int, second_kind: bool) -> sparse.csr_array:
    """Multiplying a T series or a U series by the T series `factor`.

    2 T_j T_k = T_(k+j) + T_(k-j), and the same for U_k; then T_-m = T_m and U_-m = -U_(m-2).
    """
    j, k = (index.ravel() for index in np.indices((len(factor), n)))
    below, halves = k - j, factor[j] / 2
    if second_kind:
        reflected, signs = np.where(below < 0, -below - 2, below), np.sign(below + 1)
    else:
        reflected, signs = np.abs(below), np.ones_like(below)
    rows, entries = np.append(k + j, reflected), np.append(halves, signs * halves)
    inside = (rows >= 0) & (rows < n)
    return sparse.csr_array((entries[inside], (rows[inside], np.tile(k, 2)[inside])), (n, n))


def second_order(p: Array, q: Array, n: int, conservative: bool) -> sparse.csr_array:
    """u'' + p u' + q u, or if conservative u'' + (p u)' + q u: n - 2 equations in n unknowns."""
    size = n + 2  # the conversions reach this far past the last equation
    (first, second), (to_u, to_c2) = _derivatives(size), conversions(size)
    if conservative:
        drift = first @ _multiplication(p, size, second_kind=False)
    else:
        drift = _multiplication(p, size, second_kind=True) @ first
    whole = second @ first + to_c2 @ (drift + to_u @ _multiplication(q, size, second_kind=False))
    return whole[: n - 2, :n]


def end_functionals(n: int) -> Array:
    """Rows that give u and u' from coefficients, indexed [end, order]; the left end is 0."""
    j = np.arange(float(n))
    signs = 1 - 2 * (j % 2)
    return np.array([[signs, -signs * j**2], [np.ones(n), j**2]])

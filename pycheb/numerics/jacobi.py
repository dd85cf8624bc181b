"""Jacobi polynomials by their three-term recurrence."""

import numpy as np
from scipy import special

from .arrays import Array
from .jit import jit


def _recurrence(n: int, alpha: float, beta: float) -> tuple[Array, Array]:
    """a and b in t p_j = b_j p_(j+1) + a_j p_j + b_(j-1) p_(j-1), for j < n."""
    total = alpha + beta
    # The general formulas are 0/0 at j = 0 when alpha + beta is 0 or -1.
    first_a = (beta - alpha) / (total + 2)
    first_b = 4 * (alpha + 1) * (beta + 1) / ((total + 2) ** 2 * (total + 3))
    j = np.arange(1.0, n)
    s = 2 * j + total + 2
    a = (beta - alpha) * total / ((s - 2) * s)
    b = 4 * (j + 1) * (j + 1 + alpha) * (j + 1 + beta) * (j + 1 + total) / (s**2 * (s**2 - 1))
    return np.append(first_a, a), np.sqrt(np.append(first_b, b))


@jit
def _advance(t: Array, a: Array, b: Array, table: Array) -> None:
    for j in range(len(table) - 1):
        row, last, before = table[j + 1], table[j], table[max(j - 1, 0)]
        shift, back, ahead = a[j], b[j - 1] if j else 0.0, b[j]
        for i in range(len(t)):
            row[i] = ((t[i] - shift) * last[i] - back * before[i]) / ahead


def orthonormal_jacobi(
    t: Array, n: int, alpha: float, beta: float, factor: Array | float = 1.0
) -> Array:
    """factor * p_j(t) for j < n, shape (len(t), n); p_j is orthonormal for (1-t)^α (1+t)^β.

    The factor enters at the start of the recurrence, so a small weight tames a large polynomial
    before that can overflow.
    """
    log_mass = (alpha + beta + 1) * np.log(2) + special.betaln(alpha + 1, beta + 1)
    table = np.empty((n, len(t)))
    table[0] = factor * np.exp(-log_mass / 2)
    _advance(np.array(t, np.float64), *_recurrence(n, alpha, beta), table)
    return table.T


def gauss_legendre(n: int) -> tuple[Array, Array]:
    """SciPy's nodes with Christoffel's weights, which have two more correct digits than its own."""
    t = special.roots_legendre(n)[0]
    return t, 1 / np.square(orthonormal_jacobi(t, n, 0, 0)).sum(axis=1)


def jacobi_to_chebyshev(coeffs: Array, alpha: float, beta: float) -> Array:
    """Chebyshev coefficients of a block of series in the classical P_j^(α,β).

    The recurrence runs on coefficients, where no rounding of points is magnified near the ends.
    """
    n = len(coeffs)
    a, b = _recurrence(n, alpha, beta)
    # With the orthonormal b_j, the ratio of leading coefficients gives the classical scaling.
    j, total = np.arange(1.0, n), alpha + beta
    ratios = (2 * j + total + 1) * (2 * j + total + 2) / (2 * (j + 1) * (j + total + 1))
    growth = np.append(total / 2 + 1, ratios)
    result = np.zeros(coeffs.shape, coeffs.dtype)
    before, current = np.zeros(n + 1), np.zeros(n + 1)
    current[0] = 1
    with np.errstate(over="ignore", invalid="ignore"):
        for degree, row in enumerate(coeffs):
            used = np.flatnonzero(row)
            result[: degree + 1, used] += np.outer(current[: degree + 1], row[used])
            live = current[: degree + 2]
            following = -a[degree] * live
            following[1:] += live[:-1] / 2
            following[:-1] += live[1:] / 2
            following[1] += live[0] / 2
            following -= b[degree - 1] ** 2 * growth[degree - 1] * before[: degree + 2]
            before[: degree + 2] = following * growth[degree]
            before, current = current, before
    return result

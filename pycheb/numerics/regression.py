"""Least-squares Chebyshev series through samples at arbitrary points of [-1, 1]."""

import numpy as np
from scipy import linalg

from . import dense
from .arrays import Array
from .evaluation import vandermonde
from .jit import jit

MAX_ENTRIES = 50_000_000
# A fit that magnifies errors in the data more than this between the points is not a stable one.
MAX_MAGNIFICATION = 1e7


def least_squares(t: Array, y: Array, n: int) -> tuple[Array, float]:
    """The best n coefficients for a vector or each column, and how much they magnify errors."""
    q, r = dense.qr(vandermonde(t, n))
    projections = dense.matmul(q.T, y.reshape(len(y), -1))
    coeffs = linalg.solve_triangular(r, projections, check_finite=False)
    return coeffs, float(magnifications(r)[-1])


def magnifications(r: Array) -> Array:
    """The Frobenius norms of the inverses of R's leading blocks."""
    inverse = linalg.solve_triangular(r, np.eye(len(r)), check_finite=False)
    with np.errstate(over="ignore"):
        return np.sqrt(np.cumsum(np.square(inverse).sum(axis=0)))


@jit
def orthogonal_fits(t: Array, weights: Array, data: Array, n: int) -> tuple[Array, Array, Array]:
    """Many weighted fits at once: one for each column of `weights` and of the weighted `data`.

    Gives the (n, len(t), m) values of the polynomials that are orthonormal for the squared weights,
    the (n, m) projections on them, and the weighted residuals. Their three-term recurrence costs
    n times less than a QR factorisation. Past the number of weights that are not zero, the
    polynomials are zero.
    """
    size, m = data.shape
    polynomials, projections = np.empty((n, size, m)), np.zeros((n, m))
    residuals, counts = data.copy(), np.zeros(m)
    # The fits are the inner loop throughout, so that it vectorises.
    for i in range(size):
        for k in range(m):
            polynomials[0, i, k] = 1.0
            counts[k] += weights[i, k] != 0
    for j in range(n):
        current, projection = polynomials[j], projections[j]
        norms, centres, factors = np.zeros(m), np.zeros(m), np.zeros(m)
        for i in range(size):
            for k in range(m):
                weighted = current[i, k] * weights[i, k]
                norms[k] += weighted * weighted
                centres[k] += weighted * weighted * t[i]
                projection[k] += weighted * residuals[i, k]
        for k in range(m):
            norms[k] = np.sqrt(norms[k])
            factors[k] = 1 / norms[k] if j < counts[k] else 0.0
            centres[k] *= factors[k] ** 2
            projection[k] *= factors[k]
        for i in range(size):
            for k in range(m):
                current[i, k] *= factors[k]
                residuals[i, k] -= projection[k] * current[i, k] * weights[i, k]
            for k in range(m if j + 1 < n else 0):
                before = norms[k] * polynomials[j - 1, i, k] if j else 0.0
                polynomials[j + 1, i, k] = (t[i] - centres[k]) * current[i, k] - before
    return polynomials, projections, residuals

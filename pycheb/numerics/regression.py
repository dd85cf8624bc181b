"""Least-squares Chebyshev series through samples at arbitrary points of [-1, 1]."""

import numpy as np
from scipy import linalg

from . import dense
from .arrays import Array
from .evaluation import vandermonde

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


def orthogonal_fits(t: Array, weights: Array, data: Array, n: int) -> tuple[Array, Array, Array]:
    """Many weighted fits at once: one for each column of `weights` and of the weighted `data`.

    Gives the (n, len(t), m) values of the polynomials that are orthonormal for the squared weights,
    the (n, m) projections on them, and the weighted residuals. Their three-term recurrence costs
    n times less than a QR factorisation. Past the number of weights that are not zero, the
    polynomials are zero.
    """
    polynomials, projections = np.empty((n, *data.shape)), np.empty((n, data.shape[1]))
    residuals, counts = data.copy(), np.count_nonzero(weights, axis=0)
    before, new = np.zeros_like(data), np.ones_like(data)
    for j in range(n):
        weighted = new * weights
        norms = np.sqrt(np.einsum("im,im->m", weighted, weighted))
        factors = np.divide(1, norms, out=np.zeros_like(norms), where=j < counts)
        current = np.multiply(new, factors, out=polynomials[j])
        weighted *= factors
        projections[j] = np.einsum("im,im->m", weighted, residuals)
        residuals -= projections[j] * weighted
        new = (t[:, None] - t @ np.square(weighted)) * current - norms * before
        before = current
    return polynomials, projections, residuals

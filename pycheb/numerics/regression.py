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

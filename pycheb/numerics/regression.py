"""Least-squares Chebyshev series through samples at arbitrary points of [-1, 1]."""

import numpy as np
from scipy import linalg

from . import dense
from .arrays import EPS, Array
from .evaluation import vandermonde

MAX_ENTRIES = 50_000_000
_MAX_CHOSEN_LENGTH = 2048
# A fit that magnifies errors in the data more than this between the points is not a stable one.
MAX_MAGNIFICATION = 1e7
# Too few points to hold any back for validation.
_ALWAYS_INTERPOLATED = 5


def least_squares(t: Array, y: Array, n: int) -> tuple[Array, float]:
    """The best n coefficients, and about how much they magnify errors in y."""
    q, r = dense.qr(vandermonde(t, n))
    coeffs = linalg.solve_triangular(r, dense.matmul(q.T, y[:, None]), check_finite=False)
    return coeffs, float(_magnifications(r)[-1])


def _magnifications(r: Array) -> Array:
    """The Frobenius norms of the inverses of R's leading blocks."""
    inverse = linalg.solve_triangular(r, np.eye(len(r)), check_finite=False)
    with np.errstate(over="ignore"):
        return np.sqrt(np.cumsum(np.square(inverse).sum(axis=0)))


def best_length(t: Array, y: Array) -> int:
    """The number of coefficients that best predicts each sample from all the others.

    Leave-one-out errors grow both when noise is fitted and when the fit starts to swing between
    the points (Runge), so one criterion guards against both.
    """
    distinct = len(np.unique(t))
    if distinct <= _ALWAYS_INTERPOLATED:
        return distinct
    # Two points are spared, not one: in symmetric data a point's mirror image would vouch for it.
    limit = min(distinct - 2, _MAX_CHOSEN_LENGTH, max(MAX_ENTRIES // len(t), 2))
    y = y / (np.abs(y).max() or 1.0)
    n = min(32, limit)
    while True:
        errors = _validation_errors(t, y, n)
        best = int(np.argmax(errors <= 1.02 * errors.min() + 2 * EPS)) + 1
        # A small best length means little until the fit explains most of the data.
        settled = 2 * best < n and errors[best - 1] < 1e-3 * errors[0] + 2 * EPS
        if settled or len(errors) < n or n == limit or (4 * best < n and n >= 512):
            return best
        n = min(2 * n, limit)


def _validation_errors(t: Array, y: Array, n: int) -> Array:
    """Root-mean-square leave-one-out errors for each stable length up to n."""
    q, r = dense.qr(vandermonde(t, n))
    residual, leverage, errors = y.copy(), np.zeros(len(t)), []
    for column in q.T[: np.count_nonzero(_magnifications(r) <= MAX_MAGNIFICATION)]:
        residual -= column * (column * residual).sum()
        leverage += column**2
        errors.append(dense.frobenius(residual / np.maximum(1 - leverage, 1e-12)))
    return np.array(errors) / len(t) ** 0.5

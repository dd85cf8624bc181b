"""Least-squares fits, whose leave-one-out errors follow from their residuals and leverages."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import linalg

from .. import dense, regression
from ..arrays import EPS, Array
from ..evaluation import vandermonde
from .candidates import Candidate, Curve, Samples, Series, rms

_MAX_LENGTH = 2048
# Points times degree squared. Past this, splines are much the quicker way to a long series.
_MAX_WORK = 2e9
_SMOOTHING_DEGREE = 5


def _errors(residuals: Array, leverage: Array, variance: float) -> tuple[Array, Array]:
    """The leave-one-out errors, and the spread of a fit with this mean variance for unit noise."""
    freedom = np.maximum(1 - leverage, EPS)
    noise = rms(residuals) / freedom.mean() ** 0.5
    freedom[[0, -1]] = 1
    return rms(residuals / freedom[:, None]), noise * variance**0.5


def _nothing_left(residuals: Array, samples: Samples) -> bool:
    """Whether the residuals are rounding errors, or neighbours are as unrelated as in noise.

    A fast wave can look like noise too, so that counts only where going on would be dear.
    """
    size, m = rms(residuals), len(residuals)
    shared = np.abs((residuals[1:] * residuals[:-1].conj()).mean(axis=0))
    white = (shared <= 4 * size**2 / m**0.5) & (m > _MAX_LENGTH)
    return bool(np.all((size <= samples.rounding) | white))


def polynomials(samples: Samples) -> list[Candidate]:
    """Least-squares polynomials of each stable degree, as far as more degrees could help."""
    x, y, _, rounding = samples
    weights = samples.weights
    # Two points are spared, not one: in symmetric data a point's mirror image would vouch for it.
    limit = min(
        len(x) - 2,
        _MAX_LENGTH,
        max(int((_MAX_WORK / len(x)) ** 0.5), 2),
        max(regression.MAX_ENTRIES // len(x), 2),
    )
    n = min(32, limit)
    while True:
        q, r = dense.qr(vandermonde(samples.mapped(x), n) * weights, overwrite=True)
        magnifications = regression.magnifications(r)
        stable = np.count_nonzero(magnifications <= regression.MAX_MAGNIFICATION)
        residuals, leverage, errors = y * weights, np.zeros(len(x)), []
        projections = np.empty((stable, y.shape[1]), y.dtype)
        for j, column in enumerate(q.T[:stable]):
            projections[j] = dense.matmul(column[None], residuals)
            residuals -= column[:, None] * projections[j]
            leverage += column**2
            errors.append(_errors(residuals, leverage, magnifications[j] ** 2 / 2))
        best = np.maximum(np.max(errors, axis=1), rounding).argmin(axis=0).max()
        if stable < n or n == limit or (3 * best < 2 * n and _nothing_left(residuals, samples)):
            break
        n = 2 * n if 3 * n < limit else limit

    def fit(length: int, columns: Array) -> Curve:
        right = projections[:length, columns]
        return Series(samples, linalg.solve_triangular(r[:length, :length], right))

    return [Candidate(*e, partial(fit, j)) for j, e in enumerate(errors, 1)]


def smoothing_splines(samples: Samples) -> Iterator[Candidate]:
    """Least-squares splines with ever more knots, which are as dense as the points are."""
    from scipy.interpolate import BSpline  # slow to import

    x, y, _, _ = samples
    degree, weights = _SMOOTHING_DEGREE, samples.weights
    cells, growth = 2, 1.25 if len(x) <= _MAX_LENGTH else 2

    def fit(knots: Array, coeffs: Array, columns: Array) -> Curve:
        spline: Curve = BSpline(knots, coeffs[:, columns], degree)
        return spline

    while cells + degree <= min(len(x) / 2, _MAX_LENGTH):
        breaks = np.interp(np.linspace(0, len(x) - 1, cells + 1), np.arange(len(x)), x)
        knots = np.pad(breaks, degree, mode="edge")
        basis = BSpline.design_matrix(x, knots, degree)
        # Each row has degree + 1 adjacent entries.
        entries, first = basis.data.reshape(len(x), -1), basis.indices[:: degree + 1]
        entries *= weights
        try:
            factor = linalg.cho_factor((basis.T @ basis).toarray())
        except linalg.LinAlgError:
            return
        coeffs = linalg.cho_solve(factor, basis.T @ (y * weights))
        inverse = linalg.cho_solve(factor, np.eye(len(coeffs)))
        leverage = np.empty(len(x))
        starts = np.searchsorted(first, np.arange(cells + 1))
        for cell, rows in enumerate(map(slice, starts, starts[1:])):
            near = slice(cell, cell + degree + 1)
            image = dense.matmul(entries[rows], inverse[near, near])
            leverage[rows] = np.einsum("ij,ij->i", image, entries[rows])
        residuals = y * weights - basis @ coeffs
        probes = BSpline.design_matrix(samples.evenly(), knots, degree)
        variance = float(probes.multiply(probes @ inverse).sum(axis=1).mean())
        errors = _errors(residuals, leverage, abs(variance))
        cells = int(np.ceil(growth * cells))
        yield Candidate(*errors, partial(fit, knots, coeffs), richest=cells + degree > len(x) / 2)
        if _nothing_left(residuals, samples):
            return

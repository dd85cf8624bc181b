"""Least-squares fits, whose leave-one-out errors follow from their residuals and leverages."""

from functools import partial

import numpy as np
from scipy import linalg

from .. import dense, regression
from ..arrays import EPS, Array
from ..evaluation import vandermonde
from ..points import off_grid_points, to_interval
from .candidates import Candidate, Curve, Fit, Samples, Series, rms

_MAX_LENGTH = 2048
# Points times degree squared. Past this, splines are much the quicker way to a long series.
_MAX_WORK = 2e9
_SMOOTHING_DEGREE = 5


class _Best:
    """For each column, the best so far of a sequence of ever richer fits."""

    def __init__(self, samples: Samples) -> None:
        self._floor = samples.rounding**2
        self._risks, self._variances = np.full((2, len(self._floor)), np.inf)
        self._misses = np.full(samples.y.shape, np.inf)
        self.sizes = np.zeros(len(self._floor), int)

    def offer(self, size: int, residuals: Array, leverage: Array, variance: float) -> None:
        """Consider a fit whose mean variance over the domain is this, for unit noise."""
        freedom = np.maximum(1 - leverage, EPS)
        misses = np.abs(residuals) / freedom[:, None]
        variances = variance * rms(residuals) ** 2 / freedom.mean()
        risks = np.maximum(rms(misses[1:-1]) ** 2 + variances, self._floor)
        better = risks < self._risks
        self.sizes[better], self._risks[better] = size, risks[better]
        self._misses[:, better], self._variances[better] = misses[:, better], variances[better]

    def candidate(self, fit: Fit) -> Candidate:
        return Candidate(
            fit, self._misses, np.broadcast_to(self._variances, self._misses[1:].shape)
        )


def _nothing_left(residuals: Array, samples: Samples) -> bool:
    """Whether the residuals are rounding errors, or neighbours are as unrelated as in noise.

    A fast wave can look like noise too, so that counts only where going on would be dear.
    """
    size, m = rms(residuals), len(residuals)
    shared = np.abs((residuals[1:] * residuals[:-1].conj()).mean(axis=0))
    white = (shared <= 4 * size**2 / m**0.5) & (m > _MAX_LENGTH)
    return bool(np.all((size <= samples.rounding) | white))


def polynomial(samples: Samples) -> Candidate:
    """The least-squares polynomial of the best stable degree for each column."""
    x, y, _, _ = samples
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
        residuals, leverage, best = y * weights, np.zeros(len(x)), _Best(samples)
        projections = np.empty((stable, y.shape[1]), y.dtype)
        for j, column in enumerate(q.T[:stable]):
            projections[j] = dense.matmul(column[None], residuals)
            residuals -= column[:, None] * projections[j]
            leverage += column**2
            best.offer(j + 1, residuals, leverage, magnifications[j] ** 2 / 2)
        ample = 3 * best.sizes.max() <= 2 * n
        if stable < n or n == limit or (ample and _nothing_left(residuals, samples)):
            break
        n = 2 * n if 3 * n < limit else limit

    def fit(columns: Array) -> Curve:
        length = best.sizes[columns].max()
        right = projections[:length, columns] * (np.arange(length)[:, None] < best.sizes[columns])
        return Series(samples, linalg.solve_triangular(r[:length, :length], right))

    return best.candidate(fit)


def smoothing_spline(samples: Samples) -> tuple[Candidate, Array]:
    """The best least-squares spline, and whether it has the most knots that the points allow.

    The knots are as dense as the points are.
    """
    from scipy.interpolate import BSpline  # slow to import

    x, y, _, _ = samples
    degree, weights = _SMOOTHING_DEGREE, samples.weights
    cells, growth = 2, 1.25 if len(x) <= _MAX_LENGTH else 2

    best, splines = _Best(samples), dict[int, tuple[Array, Array]]()

    def values(columns: Array, points: Array) -> Array:
        result = np.full((len(points), len(columns)), np.nan, y.dtype)
        for size, (knots, coeffs) in splines.items():
            if (own := best.sizes[columns] == size).any():
                result[:, own] = BSpline(knots, coeffs[:, columns[own]], degree)(points)
        return result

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
            break
        coeffs = linalg.cho_solve(factor, basis.T @ (y * weights))
        inverse = linalg.cho_solve(factor, np.eye(len(coeffs)))
        leverage = np.empty(len(x))
        starts = np.searchsorted(first, np.arange(cells + 1))
        for cell, rows in enumerate(map(slice, starts, starts[1:])):
            near = slice(cell, cell + degree + 1)
            image = dense.matmul(entries[rows], inverse[near, near])
            leverage[rows] = np.einsum("ij,ij->i", image, entries[rows])
        residuals = y * weights - basis @ coeffs
        probes = BSpline.design_matrix(
            to_interval(off_grid_points(256), x[0], x[-1]), knots, degree
        )
        variance = float(probes.multiply(probes @ inverse).sum(axis=1).mean())
        splines[cells] = knots, coeffs
        best.offer(cells, residuals, leverage, abs(variance))
        if _nothing_left(residuals, samples):
            break
        cells = int(np.ceil(growth * cells))
    richest = np.ceil(growth * best.sizes) + degree > len(x) / 2
    return best.candidate(lambda columns: partial(values, columns)), richest

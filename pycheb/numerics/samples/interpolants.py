"""Curves through all samples, judged by building them again without some."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import linalg

from .. import dense
from ..arrays import Array, chunks
from .candidates import Candidate, Curve, Fit, Samples, rms

_SPLINE_DEGREES = range(1, 22, 2)
# Floater-Hormann interpolation costs the square of the number of points.
_MAX_RATIONAL_POINTS, _MAX_BLENDED_DEGREE = 1500, 24


def _folds(y: Array) -> Iterator[tuple[Array, Array]]:
    """Points to keep and to hold out. Each inner point is held out once, far from the others."""
    count = int(np.clip(200_000 // len(y), 2, 24))
    for start in range(1, min(count + 1, len(y) - 1)):
        held = np.arange(start, len(y) - 1, count)
        yield np.delete(np.arange(len(y)), held), held


def spline(x: Array, y: Array, degree: int) -> Curve:
    """The interpolating spline; NaN if the points are too close for it to be computed."""
    from scipy.interpolate import make_interp_spline  # slow to import

    try:
        curve: Curve = make_interp_spline(x, y, degree, check_finite=False)
    except linalg.LinAlgError:
        return lambda points: np.full((len(points), y.shape[1]), np.nan)
    return curve


def _ranked(samples: Samples, fits: list[Fit], misses: Sequence[Array]) -> list[Candidate]:
    """Interpolants of rising degree. The spread of each is its distance from a neighbour."""
    values = [fit(np.arange(samples.y.shape[1]))(samples.evenly()) for fit in fits]
    steps = [rms(after - before) for before, after in pairwise(values)]
    spreads = map(np.fmin, steps[:1] + steps, steps + steps[-1:])
    return list(map(Candidate, map(rms, misses), spreads, fits, misses))


def interpolating_splines(samples: Samples) -> list[Candidate]:
    """Splines of odd degrees through the samples, until higher degrees only do worse."""
    x, y, _, rounding = samples
    fits: list[Fit] = []
    misses, errors = [], []
    patience = 4 if len(x) < 10**4 else 1

    def fit(degree: int, columns: Array) -> Curve:
        return spline(x, y[:, columns], degree)

    for degree in _SPLINE_DEGREES[: (len(x) - 1) // 2]:
        miss = np.zeros(y.shape)
        for kept, held in _folds(y):
            miss[held] = np.abs(spline(x[kept], y[kept], degree)(x[held]) - y[held])
        fits.append(partial(fit, degree))
        misses.append(miss)
        errors.append(np.maximum(rms(miss), rounding))
        if np.argmin(errors, axis=0).max() < len(errors) - patience:
            break
    return _ranked(samples, fits, misses)


def _blending_weights(x: Array, top: int) -> Array:
    """Barycentric weights of Floater and Hormann (2007), in a row for each degree up to `top`.

    A weight sums, over the windows of degree + 1 points that hold its own, the product of the
    inverse distances to the left and to the right.
    """
    left, right = np.zeros((2, top + 1, len(x)))
    left[0] = right[0] = 1
    for j in range(1, top + 1):
        inverse = (x[-1] - x[0]) / len(x) / (x[j:] - x[:-j])
        left[j, j:], right[j, :-j] = left[j - 1, j:] * inverse, right[j - 1, :-j] * inverse
    sums = np.array([(left[: d + 1] * right[d::-1]).sum(axis=0) for d in range(top + 1)])
    return sums * (-1.0) ** np.arange(len(x))


def _barycentric(x: Array, y: Array, weights: Array, points: Array) -> Array:
    values = np.empty((len(points), y.shape[1]), y.dtype)
    for chunk in chunks(len(points), 512):
        terms = weights / (points[chunk, None] - x)
        values[chunk] = dense.matmul(terms, y) / terms.sum(axis=1, keepdims=True)
    nearest = np.searchsorted(x, points).clip(max=len(x) - 1)
    hits = x[nearest] == points
    values[hits] = y[nearest[hits]]
    return values


def rationals(samples: Samples) -> list[Candidate]:
    """Floater-Hormann interpolants, which blend local polynomials of one degree."""
    x, y, _, _ = samples
    if len(x) > _MAX_RATIONAL_POINTS:
        return []
    top = min(_MAX_BLENDED_DEGREE, len(x) - 2)
    misses = np.zeros((top + 1, *y.shape))
    for kept, held in _folds(y):
        known = y[kept]
        for degree, weights in enumerate(_blending_weights(x[kept], top)):
            misses[degree, held] = abs(_barycentric(x[kept], known, weights, x[held]) - y[held])

    def fit(weights: Array, columns: Array) -> Curve:
        return partial(_barycentric, x, y[:, columns], weights)

    return _ranked(samples, [partial(fit, w) for w in _blending_weights(x, top)], list(misses))

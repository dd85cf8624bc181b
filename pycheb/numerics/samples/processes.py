"""The mean of the Gaussian process under which the samples are most likely.

A process is a series with independent normal coefficients of falling size, plus noise. Damping the
late terms, where least squares cuts them off, keeps the curve calm in gaps and at the ends.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import dense
from ..arrays import EPS, Array
from ..evaluation import vandermonde
from .candidates import Candidate, Curve, Samples, rms

# Each process costs an SVD. With more points than this, least squares does about as well.
_MAX_POINTS, _MAX_TERMS = 600, 1000
_NOISE_LEVELS = 10 ** np.arange(1, -15.1, -0.25)

Basis = Callable[[Array], Array]


def _chebyshev(n: int, t: Array) -> Array:
    """Terms that fall geometrically, as those of an analytic function do."""
    return vandermonde(t, n) * EPS ** (np.arange(n) / n)


def _waves(n: int, t: Array) -> Array:
    """A Gaussian spectrum, the same everywhere. The period is four times the domain."""
    j = np.arange(n // 2)
    phases, sizes = np.outer(t, j * (np.pi / 4)), EPS ** (2 * j / n) ** 2
    return np.hstack((np.cos(phases) * sizes, np.sin(phases) * sizes))


class _Posterior(NamedTuple):
    """For each column: -2 log likelihood, up to a constant; the errors; the mean."""

    deviance: Array
    errors: Array
    spread: Array
    basis: Basis
    coeffs: Array


def _condition(samples: Samples, basis: Basis) -> _Posterior:
    """The fit at each column's most likely noise level. One SVD serves all levels."""
    y, m = samples.y * samples.weights, len(samples.x)
    u, s, vh = dense.svd(basis(samples.mapped(samples.x)) * samples.weights)
    inside = dense.matmul(u.T, y)
    outside = (y - dense.matmul(u, inside)) * (len(s) < m)
    noise = _NOISE_LEVELS[:, None] ** 2
    variances = s**2 + noise
    energy = dense.matmul(1 / variances, np.abs(inside) ** 2) + m * rms(outside) ** 2 / noise
    volume = np.log(variances).sum(axis=1, keepdims=True) + (m - len(s)) * np.log(noise)
    deviances = m * np.log(energy) + volume
    level = deviances.argmin(axis=0)
    unfitted = (noise / variances)[level].T
    freedom = dense.matmul(u**2, unfitted) + (1 - (u**2).sum(axis=1, keepdims=True)) * (len(s) < m)
    freedom[[0, -1]] = 1
    misses = (outside + dense.matmul(u, inside * unfitted)) / freedom
    coeffs = dense.matmul(vh.T, inside * (s / variances)[level].T)
    probes = basis(samples.mapped(samples.evenly()))
    seen = dense.matmul(probes, vh.T)
    unseen = (rms(probes - dense.matmul(seen, vh)) ** 2).sum()
    variance = (unseen + rms(seen) ** 2 @ unfitted) * energy[level, np.arange(len(level))] / m
    return _Posterior(deviances.min(axis=0), rms(misses), np.sqrt(variance), basis, coeffs)


def most_likely_process(samples: Samples) -> list[Candidate]:
    """One candidate, with the kind of series and its length chosen for each column."""
    if len(samples.x) > _MAX_POINTS:
        return []
    fits = []
    for kind in _chebyshev, _waves:
        n, series = 8, list[_Posterior]()
        while n <= min(12 * len(samples.x), _MAX_TERMS):
            series.append(_condition(samples, partial(kind, n)))
            if (
                np.argmin([fit.deviance for fit in series], axis=0).max() < len(series) - 3
                and n > 100
            ):
                break
            n = 2 * round(1.3 * n / 2)
        fits += series
    best = np.argmin([fit.deviance for fit in fits], axis=0)

    def mean(columns: Array) -> Curve:
        def curve(x: Array) -> Array:
            values = np.empty((len(x), len(columns)), samples.y.dtype)
            for index in np.unique(best[columns]):
                fit, own = fits[index], best[columns] == index
                values[:, own] = dense.matmul(
                    fit.basis(samples.mapped(x)), fit.coeffs[:, columns[own]]
                )
            return values

        return curve

    errors = np.array([(fit.errors, fit.spread) for fit in fits])[best, :, np.arange(len(best))]
    return [Candidate(errors[:, 0], errors[:, 1], mean)]

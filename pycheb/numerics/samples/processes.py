"""The means of the Gaussian processes under which the samples are most likely.

A process is a series with independent normal coefficients of falling size, plus noise. Damping the
late terms, where least squares cuts them off, keeps the curve calm in gaps and at the ends.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import dense
from ..arrays import EPS, Array
from ..evaluation import vandermonde
from .candidates import Candidate, Samples, rms

# Each process costs an SVD. With more points than this, least squares does about as well.
_MAX_POINTS, _MAX_TERMS = 600, 1000
_NOISE_LEVELS = 10 ** np.arange(1, -15.1, -0.25)
# Rounding errors, in the data and in the SVD, pass for noise up to about this level.
_NO_NOISE = 1e-12

Basis = Callable[[Array], Array]


def _chebyshev(n: int, t: Array) -> Array:
    """Terms that fall geometrically, as those of an analytic function do."""
    return vandermonde(t, n) * EPS ** (np.arange(n) / n)


def _waves(n: int, t: Array) -> Array:
    """A Gaussian spectrum, the same everywhere. The period is four times the domain."""
    j = np.arange(n // 2)
    phases, sizes = np.outer(t, j * (np.pi / 4)), EPS ** (2 * j / n) ** 2
    return np.hstack((np.cos(phases) * sizes, np.sin(phases) * sizes))


def _quick_at_ends(n: int, t: Array) -> Array:
    """Waves that are about twice as short at the ends as in the middle."""
    return _waves(n, np.arcsin(0.9 * t) / np.arcsin(0.9))


def _quick_in_middle(n: int, t: Array) -> Array:
    """Waves that are five times as short in the middle as at the ends."""
    return _waves(n, np.arctan(2 * t) / np.arctan(2))


def _skewed(a: float, n: int, t: Array) -> Array:
    """For a singularity close to one end: the left if a is positive."""
    return _chebyshev(n, (t + a) / (1 + a * t))


_KINDS = (
    _chebyshev,
    _waves,
    _quick_at_ends,
    _quick_in_middle,
    partial(_skewed, 0.5),
    partial(_skewed, -0.5),
)


def _condition(samples: Samples, basis: Basis) -> tuple[Array, Array, Array, Array]:
    """The deviance at each noise level; the coefficients, misses and variances at the likeliest.

    A deviance is -2 log likelihood, up to a constant. One SVD serves all levels.
    """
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
    misses = np.abs((outside + dense.matmul(u, inside * unfitted)) / freedom)
    coeffs = dense.matmul(vh.T, inside * (s / variances)[level].T)
    probes = basis(samples.mapped(samples.in_gaps()))
    seen = dense.matmul(probes, vh.T)
    unseen = ((probes - dense.matmul(seen, vh)) ** 2).sum(axis=1, keepdims=True)
    scale = energy[level, np.arange(len(level))] / m
    return deviances, coeffs, misses, (unseen + dense.matmul(seen**2, unfitted)) * scale


def _most_likely(
    samples: Samples, kind: Callable[[int, Array], Array], offsets: Array
) -> tuple[Candidate, Array]:
    """The likeliest process of this kind for each column, and the least deviance at each level."""
    centred = samples._replace(y=samples.y - offsets)
    n, lengths, posteriors = 8, [], []
    while n <= min(12 * len(samples.x), _MAX_TERMS):
        lengths.append(n)
        posteriors.append(_condition(centred, partial(kind, n)))
        deviances, coeffs, misses, variances = zip(*posteriors, strict=True)
        best = np.min(deviances, axis=1).argmin(axis=0)
        if best.max() < len(lengths) - 3 and n > 100:
            break
        n = 2 * round(1.3 * n / 2)

    def mean(columns: Array, x: Array) -> Array:
        values = np.empty((len(x), len(columns)), samples.y.dtype)
        for index in np.unique(best[columns]):
            own, terms = best[columns] == index, kind(lengths[index], samples.mapped(x))
            values[:, own] = dense.matmul(terms, coeffs[index][:, columns[own]])
        return values + offsets[columns]

    every = np.arange(len(best))
    return Candidate(
        lambda columns: partial(mean, columns),
        np.array(misses)[best, :, every].T,
        np.array(variances)[best, :, every].T,
    ), np.min(deviances, axis=0)


def _walk_deviance(samples: Samples, offsets: Array) -> Array:
    """That of Brownian motion without noise, whose steps are independent."""
    widths = np.diff(samples.x, prepend=2 * samples.x[0] - samples.x[-1]) / np.ptp(samples.x)
    steps = np.diff(samples.y, axis=0, prepend=offsets[None])
    energy = (np.abs(steps) ** 2 / widths[:, None]).sum(axis=0)
    return len(widths) * np.log(energy) + np.log(widths).sum() + 2 * np.log(samples.weights).sum()


def processes(samples: Samples) -> tuple[list[Candidate], Array]:
    """One candidate of each kind, and for each column whether it is as likely without noise."""
    m, offsets = len(samples.x), samples.y.mean(axis=0)
    if m > _MAX_POINTS:
        return [], np.zeros(len(offsets), bool)
    candidates, tables = zip(*(_most_likely(samples, k, offsets) for k in _KINDS), strict=True)
    deviances = np.min(tables, axis=0)
    # Noise is one more parameter, priced as by Akaike. A walk has neither noise nor a length, and
    # so many are tried that those two are priced as by Schwarz.
    smooth = deviances[_NOISE_LEVELS < _NO_NOISE].min(axis=0) - 2
    rough = _walk_deviance(samples, offsets) - 2 * np.log(m)
    return list(candidates), np.minimum(smooth, rough) < deviances.min(axis=0)

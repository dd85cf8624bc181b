"""Quadrature weights for points that are already chosen."""

import numpy as np
from scipy import linalg, special

from .arrays import Array
from .calculus import integral
from .evaluation import vandermonde
from .points import from_interval

_MAX_SPECTRAL_POINTS = 2000


def is_spectral(x: Array, a: float, b: float) -> bool:
    """Whether points cluster at the ends as Chebyshev's do, so that one polynomial can use all."""
    gaps = -np.diff(np.arccos(from_interval(x, a, b).clip(-1, 1)), prepend=np.pi, append=0)
    return bool(len(x) <= _MAX_SPECTRAL_POINTS and gaps.max() <= 1.3 * np.pi / (len(x) - 1))


def is_periodic(x: Array, a: float, b: float) -> bool:
    """Whether points are equispaced and leave out just one end, as those of an FFT do."""
    gaps = np.diff(x, prepend=a, append=b) * len(x) / (b - a)
    return np.allclose(gaps[1:], 1) or np.allclose(gaps[:-1], 1)


def gauss_panels(x: Array) -> tuple[Array, Array] | None:
    """The edges and the weights, if ascending points are Gauss's on adjoining panels."""
    for m in (len(x), *range(2, 33)):
        if len(x) % m or len(x) < 4 or m > _MAX_SPECTRAL_POINTS:
            continue
        panels, (t, w) = x.reshape(-1, m), special.roots_legendre(m)
        radii = (panels[:, -1:] - panels[:, :1]) / (2 * t[-1])
        middles = panels[:, :1] - radii * t[0]
        starts, stops = (middles - radii).ravel(), (middles + radii).ravel()
        misses = np.append((panels - middles) / radii - t, (starts[1:] - stops[:-1]) / radii[1:, 0])
        if np.abs(misses).max() < 1e-3 / m**2:
            return np.append(starts, stops[-1]), (radii * w).ravel()
    return None


def span(x: Array) -> tuple[float, float]:
    """The interval that ascending points stand for. Gauss's stop short of its ends."""
    if found := gauss_panels(x):
        return float(found[0][0]), float(found[0][-1])
    t = -np.cos((np.arange(len(x)) + 0.5) * np.pi / len(x))  # Chebyshev's of the first kind
    if len(x) > 3 and np.allclose(from_interval(x, x[0], x[-1]), t / t[-1], 0, 1e-3 / len(x) ** 2):
        middle, radius = x[0] / 2 + x[-1] / 2, (x[-1] / 2 - x[0] / 2) / t[-1]
        return float(middle - radius), float(middle + radius)
    return float(x[0]), float(x[-1])


def likely_rules(x: Array, a: float, b: float) -> list[Array]:
    """The best weights for these points, and then the trapezoid, cell and Simpson rules'."""
    h = np.diff(x)
    cells = np.diff(np.concatenate(([a], x[:-1] + h / 2, [b])))
    # Past an end node lies at most half a cell, so that an even grid has even weights.
    best = np.minimum(cells, np.gradient(x))
    if found := gauss_panels(x):
        best = found[1]
    elif is_periodic(x, a, b):
        best = np.gradient(x)
    elif is_spectral(x, a, b):
        basis = vandermonde(from_interval(x, a, b), len(x))
        best = linalg.solve(basis.T, integral(np.eye(len(x)))) * (b / 2 - a / 2)
    rules = best, np.convolve(h, [0.5, 0.5]), np.gradient(x), _simpson(x)
    return [rule if (rule > 0).all() else cells for rule in rules]


def _simpson(x: Array) -> Array:
    """A last single cell takes the parabola through the last three points, as in SciPy."""
    h, weights, end = np.diff(x), np.zeros(len(x)), len(x) - 1 + len(x) % 2
    left, right = h[: end - 1 : 2], h[1 : end - 1 : 2]
    sixth = (left + right) / 6
    weights[: end - 1 : 2] += sixth * (2 - right / left)
    weights[1:end:2] += sixth * (left + right) / left * (left + right) / right
    weights[2:end:2] += sixth * (2 - left / right)
    if 2 < end < len(x):
        r = h[-1] / h[-2]
        weights[-3:] += h[-1] / 6 * np.array([-r * r / (1 + r), r + 3, (2 * r + 3) / (1 + r)])
    return weights


def scatter(values: Array, x: Array, axis: int) -> float:
    """The relative distance of values from a smooth curve through every other one."""
    from scipy.interpolate import make_interp_spline  # slow to import

    if len(x) < 7 or not values.any():
        return 0.0
    values = np.moveaxis(values / np.abs(values).max(), axis, 0)
    misses = (
        make_interp_spline(x[::2], values[::2], 5 if len(x) > 10 else 3)(x[1:-1:2]) - values[1:-1:2]
    )
    return float(np.sqrt(np.mean(np.abs(misses) ** 2) / np.mean(np.abs(values) ** 2)))

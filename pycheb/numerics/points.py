"""Chebyshev points, and points that share no structure with them."""

from functools import lru_cache

import numpy as np

from .arrays import Array, read_only

GOLDEN = (5**0.5 - 1) / 2


@lru_cache(maxsize=64)
def chebyshev_points(n: int) -> Array:
    """The n extreme points of T_(n-1), ascending. The sine form is exactly symmetric."""
    return read_only(np.sin(np.arange(1 - n, n, 2) * (np.pi / (2 * max(n - 1, 1)))))


@lru_cache(maxsize=16)
def off_grid_points(n: int, phase: float = 0.5) -> Array:
    """One irregularly placed point in each of n equal cells of (-1, 1)."""
    cells = np.arange(n)
    jitter = (phase + GOLDEN * (cells + 1.0) ** 2) % 1
    return read_only((cells + 0.3 + 0.4 * jitter) * (2 / n) - 1)


@lru_cache(maxsize=16)
def ladder(n: int) -> Array:
    """n irregular distances that fall from 1 to 1e-120.

    For n = 2000 they take steps of under 4% down to 1e-7, and of under 15% down to 1e-26.
    """
    s = (1 + off_grid_points(n)) / 2
    return read_only(np.exp(-25 * s - 250 * s**6))


def to_interval(t: Array, a: float, b: float) -> Array:
    """Map [-1, 1] onto [a, b]."""
    x = t * (b / 2 - a / 2)
    if a != -b:
        x += a / 2 + b / 2
    return x


def from_interval(x: Array, a: float, b: float) -> Array:
    """Map [a, b] onto [-1, 1]."""
    return (x - (a / 2 + b / 2)) / (b / 2 - a / 2)


def chebyshev_grid(n: int, a: float, b: float) -> Array:
    """Chebyshev points on [a, b]: the ends exactly, and the rest strictly between them."""
    x = to_interval(chebyshev_points(n), a, b)
    if n > 2 and (x[1] <= a or x[-2] >= b):
        np.clip(x, np.nextafter(a, b), np.nextafter(b, a), out=x)
    if n > 1:
        x[0], x[-1] = a, b
    return x

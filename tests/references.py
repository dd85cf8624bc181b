"""Reference values and quadrature that owe nothing to pycheb."""

from functools import cache

import numpy as np
from scipy import special


def cos_sin(x, y):
    return np.cos(10 * (x**2 + y)) * np.sin(10 * (x + y**2))


def airy(x, y):
    return special.airy(-13 * (x**2 * y + y**2))[0]


def bessel(x, y):
    return special.j0(100 * (x * y + y**2))


def twisted(x, y):
    """Complex and without symmetry, for the rectangle `OBLONG`."""
    return np.exp(3j * x * y + 0.2 * x) / (1 + (x - y / 3) ** 2) + 1j * y


OBLONG = ((0.5, 2.0), (-3.0, 4.0))


@cache
def _legendre_rule(n):
    """SciPy's nodes, with weights from the recurrence, which are good to rounding."""
    t = special.roots_legendre(n)[0].astype(np.longdouble)
    for _ in range(2):
        before, value = np.ones_like(t), t
        for j in range(1, n):
            before, value = value, ((2 * j + 1) * t * value - j * before) / (j + 1)
        slope = n * (t * value - before) / (t * t - 1)
        t = t - value / slope
    return t.astype(float), (2 / ((1 - t * t) * slope**2)).astype(float)


def gauss(n, breaks=(-1, 1)):
    """Gauss-Legendre points and weights, n on each interval between the breaks."""
    t, w = _legendre_rule(n)
    breaks = np.asarray(breaks, float)[:, None]
    middle, radius = (breaks[1:] + breaks[:-1]) / 2, (breaks[1:] - breaks[:-1]) / 2
    return (middle + radius * t).ravel(), (radius * w).ravel()


def gram(A, B=None, n=200):
    """The L2 inner products of two quasimatrices' columns, from their values alone."""
    B = A if B is None else B
    x, w = gauss(n, np.union1d(A.breakpoints, B.breakpoints))
    return (A(x).conj().T * w) @ B(x)


def l2_error(learned, formula, n=300):
    """The L2 distance from U @ diag(s) @ Vh to a formula."""
    (x, wx), (y, wy) = gauss(n, learned.U.domain), gauss(n, learned.Vh.domain)
    difference = (learned.U(x) * learned.s) @ learned.Vh(y) - formula(x[:, None], y)
    return np.sqrt(wx @ np.abs(difference) ** 2 @ wy)

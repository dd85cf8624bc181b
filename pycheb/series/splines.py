"""SciPy's splines and NumPy's polynomials as pieces, without any fitting.

Each piece is evaluated in its own variable, so that knots far from 0 cost no digits.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy import polynomial

from .. import arguments
from ..errors import InputError, InputTypeError
from ..numerics.arrays import Array
from ..numerics.points import chebyshev_points, to_interval
from ..numerics.transforms import values_to_coeffs
from .chebyshev import ChebyshevPiece, ChebyshevPieces
from .domains import as_interval

if TYPE_CHECKING:
    from numpy.polynomial._polybase import ABCPolyBase

_BASES = (
    polynomial.Polynomial,
    polynomial.Chebyshev,
    polynomial.Legendre,
    polynomial.Laguerre,
    polynomial.Hermite,
    polynomial.HermiteE,
)
# The knots, and values at Chebyshev points between them, with the axes (point, piece, column).
Table = tuple[Array, Array]


def as_pieces(source: object) -> tuple[ChebyshevPieces, bool]:
    """The pieces, and whether the source has an axis of columns."""
    if isinstance(source, np.poly1d):
        source = polynomial.Polynomial(source.coeffs[::-1])
    if isinstance(source, _BASES):
        return (_of_polynomial(source),), False
    from scipy import interpolate  # slow to import

    if isinstance(source, interpolate.UnivariateSpline):
        knots, c = source.get_knots(), source.get_coeffs()
        degree = len(c) - len(knots) + 1
        source = interpolate.BSpline(np.pad(knots, degree, "edge"), c, degree)
    if isinstance(source, interpolate.BSpline):
        c = arguments.finite_array(source.c, "The spline's array of coefficients", (1, 2))
        several, (knots, values) = c.ndim == 2, _de_boor(source.t, c.reshape(len(c), -1), source.k)
    elif isinstance(source, interpolate.PPoly | interpolate.BPoly):
        c = arguments.finite_array(source.c, "The spline's array of coefficients", (2, 3))
        method = _horner if isinstance(source, interpolate.PPoly) else _de_casteljau
        several, (knots, values) = c.ndim == 3, method(source.x, c.reshape(*c.shape[:2], -1))
    else:
        raise InputTypeError(
            "from_scipy takes a PPoly (such as a CubicSpline), a BPoly, a BSpline, a "
            f"UnivariateSpline or one of NumPy's polynomials, not {source!r:.60}. Make a BSpline "
            "from a tuple tck with BSpline(*tck), and pass any other callable to chebfun."
        )
    return _interpolants(knots, values), several


def _of_polynomial(p: ABCPolyBase) -> ChebyshevPiece:
    c = arguments.finite_array(p.coef, "The polynomial's array of coefficients", (1,))
    way = 1 if p.domain[0] < p.domain[1] else -1
    a, b = as_interval(p.domain[::way])
    if isinstance(p, polynomial.Chebyshev) and p.window[::way].tolist() == [-1, 1]:
        return ChebyshevPiece(a, b, c[:, None])
    values = type(p)(c)(to_interval(chebyshev_points(len(c)), *p.window[::way]))
    return ChebyshevPiece.from_values(a, b, values[:, None])


def _shares(n: int) -> Array:
    return (1 + chebyshev_points(n)[:, None, None]) / 2


def _horner(knots: Array, c: Array) -> Table:
    offsets = _shares(len(c)) * np.diff(knots)[:, None]
    values = np.zeros_like(c)
    for term in c:
        values = values * offsets + term
    return knots, values


def _de_casteljau(knots: Array, c: Array) -> Table:
    shares, levels = _shares(len(c)), c[:, None]
    while len(levels) > 1:
        levels = (1 - shares) * levels[:-1] + shares * levels[1:]
    return knots, levels[0]


def _de_boor(t: Array, c: Array, k: int) -> Table:
    starts = k + np.flatnonzero(np.diff(t[k : len(t) - k]))
    near = (t[starts + np.arange(-k, k + 2)[:, None]] - t[starts])[:, None, :, None]
    offsets = _shares(k + 1) * near[k + 1]
    levels = c[starts + np.arange(-k, 1)[:, None]][:, None]
    for r in range(1, k + 1):
        low, high = near[r : k + 1], near[k + 1 : 2 * k + 2 - r]
        shares = (offsets - low) / (high - low)
        levels = (1 - shares) * levels[:-1] + shares * levels[1:]
    return np.append(t[starts], t[len(t) - k - 1]), levels[0]


def _interpolants(knots: Array, values: Array) -> ChebyshevPieces:
    if not (np.isfinite(knots).all() and knots[0] != knots[-1]):
        raise InputError(
            f"The spline's knots go from {knots[0]} to {knots[-1]}, which is no finite interval."
        )
    if knots[0] > knots[-1]:
        knots, values = knots[::-1], values[::-1, ::-1]
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    coeffs, ends = values_to_coeffs(flat).reshape(values.shape), knots.tolist()
    return tuple(
        ChebyshevPiece(ends[i], ends[i + 1], coeffs[:, i].copy()).trimmed()
        for i in np.flatnonzero(np.diff(knots))
    )

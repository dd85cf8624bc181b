"""Functions from their values on any grid."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...numerics.arrays import Array
from ...numerics.dense import frobenius, matmul
from ...series import piecewise
from ...series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ...series.domains import Breaks
from ..triangles import legendre
from . import evidence

_SPLINE_DEGREES = (1, 3, 5, 7, 9, 11, 13)
_SMOOTH_TERMS = 96


class Functions(NamedTuple):
    """Functions that are polynomials of one degree between knots. `at` gives a column for each.

    If they are interpolants, `errors` is like the errors of a few of them. A jump may lie
    anywhere between two samples: `play` is how far features may be misplaced, in units of the span.
    """

    at: Callable[[Array], Array]
    knots: Array
    degree: int
    errors: "Functions | None" = None
    play: float = 0.0

    def overview(self) -> Array:
        """Values on a uniform grid, enough to tell the functions' sizes."""
        return self.at(np.linspace(self.knots[0], self.knots[-1], 509))

    def mapped(self, change: Callable[[Array], Array]) -> "Functions":
        errors = self.errors and self.errors.mapped(change)
        return self._replace(at=lambda y: change(self.at(y)), errors=errors)

    @classmethod
    def from_pieces(cls, parts: ChebyshevPieces) -> "Functions":
        degree = max(piece.length for piece in parts) - 1
        return cls(partial(piecewise.evaluate, parts), np.array(piecewise.breaks_of(parts)), degree)

    @classmethod
    def from_samples(cls, points: Array, values: Array) -> "Functions":
        """Splines, of the degree that best predicts samples that are left out.

        Smooth functions get a high degree. Rough ones, and grids with gaps, get a low one.
        """
        from scipy.interpolate import make_interp_spline

        start, width = points[0], points[-1] - points[0]
        t, some = (points - start) / width, values[:, spread(values.shape[1], 32)]
        inner = np.arange(1, len(t) - 1)

        def error(degree: int) -> float:
            misses = []
            for fold in range(min(8, len(inner))):
                kept = np.delete(np.arange(len(t)), out := inner[fold::8])
                misses.append(make_interp_spline(t[kept], some[kept], degree)(t[out]) - some[out])
            # A miss counts as it does in an integral.
            weights = np.concatenate([t[inner[i::8] + 1] - t[inner[i::8] - 1] for i in range(8)])
            return frobenius(np.vstack(misses) * weights[:, None])

        possible = [degree for degree in _SPLINE_DEGREES if degree < max(len(t) - 2, 4)]
        (miss, best), (_, second) = sorted((error(degree), degree) for degree in possible)[:2]
        # Half a cell, times the share of the steps between samples that the others do not predict.
        steps = frobenius(np.diff(some, axis=0) * np.sqrt(np.diff(t))[:, None])
        play = (miss / steps) ** 2 / 8 if steps else 0.0
        spline, few = make_interp_spline(t, values, best), make_interp_spline(t, some, best)
        rival = make_interp_spline(t, some, second)

        def errors(y: Array) -> Array:
            return few((y - start) / width) - rival((y - start) / width)

        doubts = cls(errors, points, max(best, second))
        return cls(lambda y: spline((y - start) / width), points, best, doubts, play)


def spread(total: int, most: int) -> Array:
    """At most so many indices, evenly spaced from the first to the last."""
    return np.linspace(0, total - 1, min(total, most)).round().astype(int)


def panels_of(x: Array, breaks: Breaks) -> Array:
    """The panel of each point. A breakpoint belongs to the panel on its right."""
    return np.searchsorted(breaks[1:-1], x, side="right")


def through(x: Array, values: Array, breaks: Breaks) -> ChebyshevPieces:
    """On each panel, the smoothest polynomials that take these values.

    With a few more terms than points they are as tame as splines, even on a uniform grid.
    """
    panels, parts = panels_of(x, breaks), []
    for panel, (a, b) in enumerate(pairwise(breaks)):
        t = (x[panels == panel] - a) / (b - a)
        sizes = np.arange(1.0, 2.5 * len(t) + 2) ** -3
        basis = np.polynomial.chebyshev.chebvander(2 * t - 1, len(sizes) - 1) * sizes
        coeffs = matmul(linalg.pinv(basis, rtol=1e-13), values[panels == panel])
        parts.append(ChebyshevPiece(a, b, coeffs * sizes[:, None]))
    return tuple(parts)


def smoothed(x: Array, values: Array, errors: Array, breaks: Breaks) -> ChebyshevPieces:
    """One function that misses the values by about their errors."""
    if not (scale := abs(values).max()):
        return piecewise.constant(np.zeros(1), (breaks[0], breaks[-1]))
    values, errors = values / scale, np.maximum(errors / scale, evidence.ROUNDING)
    panels, degrees, parts = panels_of(x, breaks), np.arange(_SMOOTH_TERMS), []
    prior = evidence.Prior(
        np.column_stack((np.ones(_SMOOTH_TERMS), evidence.decays(degrees))),
        np.array([0, 1, 0.3, 0]),
        np.array([10, np.inf, np.inf, np.inf]),
    )
    for panel, (a, b) in enumerate(pairwise(breaks)):
        here = panels == panel
        rows = np.column_stack((legendre((x[here] - a) / (b - a), _SMOOTH_TERMS), values[here]))
        rows *= errors.min() / errors[here, None]
        factor = evidence.triangular_factor(np.zeros((rows.shape[1],) * 2, rows.dtype), [rows])
        fit = evidence.most_probable(evidence.Equations(factor, len(rows)), prior, errors.min())
        parts.append(ChebyshevPiece.from_coordinates(a, b, fit.mean[:, None] * np.sqrt(b - a)))
    rest = values - piecewise.evaluate(tuple(parts), x)[:, 0]
    # What stands far above its error is a feature too sharp for the series.
    if np.mean(abs(rest / errors) ** 2) > 9:
        parts = list(map(ChebyshevPiece.plus, parts, through(x, rest[:, None], breaks)))
    return tuple(part.with_coeffs(part.coeffs * scale).trimmed() for part in parts)

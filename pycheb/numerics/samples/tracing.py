"""Chebyshev series that follow a chosen curve: one, if one serves as well as the curve does."""

import numpy as np
from scipy import linalg

from ..arrays import EPS, Array
from ..chopping import trim
from ..evaluation import evaluate, vandermonde
from ..points import chebyshev_grid, from_interval, off_grid_points, to_interval
from ..transforms import values_to_coeffs
from .candidates import Samples, Series, rounding_error
from .selection import Choice

Part = tuple[float, float, Array]

# Building and evaluating a series may magnify rounding errors this much.
_LOSS = 16
_MAX_LENGTH, _PART_LENGTH = 2**16 + 1, 65
MAX_PARTS = 20_000
# Bending a series through the samples is a dense least-squares problem, with this many entries.
_MAX_BENT = 5_000_000


def trace(samples: Samples, choice: Choice) -> tuple[list[Part], bool]:
    """Intervals with their coefficients, and whether they do follow the curve."""
    a, b = float(samples.x[0]), float(samples.x[-1])
    if isinstance(choice.curve, Series):
        return [(a, b, choice.curve.coeffs)], True
    rounding = _LOSS * rounding_error(samples.x, samples.y[:, choice.columns])
    if (coeffs := _whole(samples, choice, rounding)) is not None:
        return [(a, b, coeffs)], True
    if parts := _parts(samples, choice, rounding):
        return parts, True
    return [(a, b, values_to_coeffs(choice.curve(chebyshev_grid(_MAX_LENGTH, a, b))))], False


def _whole(samples: Samples, choice: Choice, rounding: Array) -> Array | None:
    """A series that is well within the doubt of the curve, and keeps exact samples."""
    x, curve, doubt = samples.x, choice.curve, choice.doubt
    t, y = samples.mapped(x), samples.y[:, choice.columns]
    probes = np.append(samples.between(), to_interval(off_grid_points(64), x[0], x[-1]))
    wanted, coeffs = curve(probes), None
    n, longest = 33, min(max(8 * len(x), 1024) + 1, _MAX_LENGTH)
    while n <= 2 * longest - 2:
        # Exact data are worth some length, since the doubt is that of their worst gap.
        last = 2 * n - 1 > 2 * longest - 2
        allowed = doubt / (100 if choice.exact and not last else 4) + rounding
        full = values_to_coeffs(curve(chebyshev_grid(n, x[0], x[-1])))
        n = 2 * n - 1
        if not last and (np.abs(full[-4:]) > allowed).any():
            continue
        bendable = len(x) * len(full) <= _MAX_BENT and len(full) > 1.6 * len(x)
        coeffs = trim(full, 1.0, noise=EPS / 2) if choice.exact else trim(full, allowed, tol=1.0)
        if choice.exact and (np.abs(evaluate(coeffs, t) - y) > rounding).any():
            if not bendable:
                continue
            gaps = y - evaluate(full, t)
            coeffs = (
                full + linalg.lstsq(vandermonde(t, len(full)), gaps, 1e-9, lapack_driver="gelsy")[0]
            )
            if (np.abs(evaluate(coeffs, t) - y) > rounding).any():
                continue
        if (np.abs(evaluate(coeffs, samples.mapped(probes)) - wanted) <= allowed).all():
            return coeffs
    return None


def _parts(samples: Samples, choice: Choice, rounding: Array) -> list[Part]:
    """Short series, between samples found by bisection; none if they would be too many."""
    x, values = samples.x, choice.curve(samples.x)
    # An interpolant magnifies rounding errors where points nearly coincide, which no split cures.
    allowed = _LOSS * rounding + (0 if choice.exact else choice.doubt / 100)
    parts: list[Part] = []
    pending = [(0, len(x) - 1)]
    while pending and len(parts) < MAX_PARTS:
        first, last = pending.pop()
        a, b, inside = float(x[first]), float(x[last]), slice(first, last + 1)
        coeffs = values_to_coeffs(choice.curve(chebyshev_grid(_PART_LENGTH, a, b)))
        if last - first == 1 or (
            (np.abs(coeffs[-8:]) <= allowed).all()
            and (
                np.abs(evaluate(coeffs, from_interval(x[inside], a, b)) - values[inside]) <= allowed
            ).all()
        ):
            parts.append((a, b, trim(coeffs, 1.0, noise=EPS)))
        else:
            middle = (first + last) // 2
            pending += [(middle, last), (first, middle)]
    return [] if pending else parts

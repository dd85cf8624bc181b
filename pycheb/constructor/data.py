"""Pieces from numbers: coefficients, values at Chebyshev points, and samples anywhere."""

import numpy as np

from .. import arguments
from ..errors import InputError, warn
from ..numerics import regression
from ..numerics.arrays import Array, column_sizes
from ..numerics.points import from_interval
from ..numerics.samples import selection, tracing
from ..numerics.samples.candidates import Samples, Series
from ..series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ..series.piecewise import side_by_side

# Too few points to hold any back.
_ALWAYS_INTERPOLATED = 5


def as_block(numbers: object, name: str) -> Array:
    """A non-empty vector as one column."""
    vector = arguments.finite_array(numbers, name, (1,))
    if not len(vector):
        raise InputError(f"{name} is empty, and at least one number is needed.")
    return vector[:, None]


def fit_samples(x: object, y: object, degree: int | None) -> tuple[ChebyshevPieces, bool]:
    """A function on the span of x for each column of y, and whether the samples settle them."""
    points, values = _as_table(x, y)
    # Powers of two, which scale without rounding.
    scales = np.ldexp(1.0, np.frexp(column_sizes(values))[1] - 1)
    values = values / scales
    samples = Samples.merged(points, values)
    if len(samples.x) < 2:
        raise InputError(
            f"All of x is {points[0]}, but two different points are needed for a domain."
        )
    with np.errstate(all="ignore"):  # a candidate that overflows just loses
        if degree is not None:
            pieces, complaint = _of_degree(
                samples, points, values, arguments.integer(degree, "degree")
            )
        elif len(samples.x) <= _ALWAYS_INTERPOLATED:
            pieces, complaint = _of_degree(samples, points, values, len(samples.x) - 1)
        else:
            pieces, complaint = _chosen(samples)
    if complaint:
        warn(complaint)
    return tuple(
        p.with_coeffs(np.ascontiguousarray(p.coeffs * scales)) for p in pieces
    ), not complaint


def _as_table(x: object, y: object) -> tuple[Array, Array]:
    """m real points, and their (m, k) values."""
    for name, array in ("x", x), ("y", y):
        if np.ma.is_masked(array):
            raise InputError(f"{name} has masked entries. Leave those samples out of x and y.")
    points, values = arguments.finite_array(x, "x", (1, 2)), arguments.finite_array(y, "y", (1, 2))
    if not (points.size and values.size):
        raise InputError(f"{'y' if points.size else 'x'} is empty, but two samples are needed.")
    if points.size not in points.shape:
        raise InputError(f"x must be a vector, a column or a row, but has shape {points.shape}.")
    if points.dtype.kind == "c":
        raise InputError("x must be real, but it is complex. Pass x.real if that is meant.")
    if values.ndim == 1 or (len(values) == 1 and points.size > 1):
        values = values.reshape(-1, 1)
    if points.size != len(values):
        hint = " Each function is a column, so pass y.T." if points.size == values.shape[1] else ""
        raise InputError(
            f"x has {points.size} entries and y has {len(values)}; they must agree.{hint}"
        )
    return points.ravel(), values


def _of_degree(
    samples: Samples, points: Array, values: Array, degree: int
) -> tuple[ChebyshevPieces, str]:
    """The least-squares polynomial, and a complaint if it is unstable or swings."""
    n, a, b = degree + 1, float(samples.x[0]), float(samples.x[-1])
    if n > len(samples.x):
        raise InputError(
            f"Degree {degree} needs {n} different points, but x has {len(samples.x)}. Lower the "
            "degree, or leave it out to have it chosen."
        )
    if n > 2 and n * len(points) > regression.MAX_ENTRIES:
        raise InputError(
            f"Degree {degree} on {len(points)} points is past the limit of "
            f"{regression.MAX_ENTRIES:.0e} for their product. Thin the data, or lower the degree."
        )
    coeffs, magnification = regression.least_squares(from_interval(points, a, b), values, n)
    fault = ""
    if not magnification <= regression.MAX_MAGNIFICATION:
        fault = f"magnifies errors in the data about {magnification:.0e} times"
    elif swing := _swing(samples, Series(samples, coeffs)):
        fault = f"swings by {swing:.2g} times the range of the data"
    remedy = "Lower the degree, or leave it out"
    if len(samples.x) <= _ALWAYS_INTERPOLATED:
        remedy = "Give a lower degree, or more points"
    complaint = f"Between these points, a fit of degree {degree} {fault}. {remedy}."
    return (ChebyshevPiece(a, b, coeffs),), complaint if fault else ""


def _swing(samples: Samples, fit: Series) -> float:
    """How far a fit strays between the points, where the samples give it no cause; or 0."""
    probes, spans = samples.between(), selection.spans(samples.y)
    at_points, values = fit(samples.x), fit(probes)
    chords = np.stack([np.interp(probes, samples.x, column) for column in at_points.T], axis=1)
    bulge = column_sizes(values - chords) / spans
    if len(samples.x) <= _ALWAYS_INTERPOLATED:
        return float(bulge.max()) if bulge.max() > 1 else 0.0
    swing = 0.0
    if bulge.max() > selection.MAX_DOUBT:
        # A coarse but true curve bulges too, so the chosen curve must differ, and only in the gaps.
        for columns, curve, _, doubt, _ in selection.choose(samples):
            between = column_sizes(values[:, columns] - curve(probes))
            excess = between - 2 * column_sizes(at_points[:, columns] - curve(samples.x))
            swung = excess > selection.MAX_DOUBT * spans[columns] + doubt
            swing = max(swing, (between / spans[columns])[swung].max(initial=0))
    return swing


def _chosen(samples: Samples) -> tuple[ChebyshevPieces, str]:
    """A curve for each column, and a complaint if one is in doubt."""
    order: list[int] = []
    blocks, complaint = [], ""
    for choice in selection.choose(samples):
        parts, faithful = tracing.trace(samples, choice)
        blocks.append(tuple(ChebyshevPiece(*part) for part in parts))
        order.extend(choice.columns)
        if not faithful:
            complaint = (
                f"The data are too rough to follow with {tracing.MAX_PARTS} pieces, so the result "
                "misses them. Thin the data, or give a degree to smooth them."
            )
        elif len(unsettled := np.flatnonzero(~np.isnan(choice.unsettled))):
            which = f" in column {choice.columns[unsettled[0]]}" if samples.y.shape[1] > 1 else ""
            complaint = (
                f"The data{which} do not settle the function near x = "
                f"{choice.unsettled[unsettled[0]]:.6g}: it jumps or varies too fast for the "
                "points, they leave a gap, or they hold an outlier or only noise. Add points, fit "
                "each side of a jump or a gap by itself, drop the outlier, or give a degree."
            )
    places = np.argsort(order)
    return tuple(p.with_coeffs(p.coeffs[:, places]) for p in side_by_side(blocks)), complaint

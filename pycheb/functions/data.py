"""Pieces from numbers: coefficients, values at Chebyshev points, and samples anywhere."""

import numpy as np

from ..errors import InputError, warn
from ..numerics import regression
from ..numerics.arrays import Array
from ..numerics.points import from_interval
from . import checks
from .piece import Piece


def as_block(numbers: object, name: str) -> Array:
    """A non-empty vector as one column."""
    vector = checks.finite_array(numbers, name, (1,))
    if not len(vector):
        raise InputError(f"{name} is empty, and at least one number is needed.")
    return vector[:, None]


def fit_samples(x: object, y: object, degree: int | None) -> tuple[Piece, bool]:
    """A least-squares polynomial on the span of x, and whether it is stable."""
    points, values = as_block(x, "x")[:, 0], as_block(y, "y")[:, 0]
    if points.dtype.kind == "c":
        raise InputError("x must be real, but it is complex. Pass x.real if that is meant.")
    if len(points) != len(values):
        raise InputError(f"x has {len(points)} entries and y has {len(values)}; they must agree.")
    if (distinct := len(np.unique(points))) < 2:
        raise InputError(
            f"All of x is {points[0]}, but two different points are needed for a domain."
        )
    a, b = float(points.min()), float(points.max())
    t = from_interval(points, a, b)
    n = (
        regression.best_length(t, values)
        if degree is None
        else checks.integer(degree, "degree") + 1
    )
    if n > distinct:
        raise InputError(
            f"Degree {degree} needs {n} different points, but x has {distinct}. Lower the degree, "
            "or leave it out to have it chosen."
        )
    if n > 2 and n * len(t) > regression.MAX_ENTRIES:
        raise InputError(
            f"Degree {degree} on {len(t)} points is past the limit of {regression.MAX_ENTRIES:.0e} "
            "for their product. Thin the data, or lower the degree."
        )
    coeffs, magnification = regression.least_squares(t, values, n)
    if not (stable := magnification <= regression.MAX_MAGNIFICATION):
        warn(
            f"A fit of degree {n - 1} on these points magnifies errors in the data about "
            f"{magnification:.0e} times between them. Lower the degree, or leave it out."
        )
    return Piece(a, b, np.ascontiguousarray(coeffs)), stable

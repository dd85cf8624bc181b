"""Values at points that broadcast, along the diagonal, and along a curve."""

import numpy as np

from .. import arguments
from ..errors import DomainError, InputError
from ..nonlinear import switching
from ..nonlinear.composition import compose
from ..numerics.arrays import Array
from ..series import piecewise, roots
from ..series.chebyshev import ChebyshevPieces
from ..series.domains import require_inside, require_same_interval, rounding
from ..series.piece import Pieces
from .terms import LowRank


def values_at(terms: LowRank, x: object, y: object) -> Array:
    """The values in the broadcast shape. A tensor grid is recognised however it is laid out."""
    xs, ys = arguments.numeric_array(x, "x"), arguments.numeric_array(y, "y")
    try:
        shape = np.broadcast_shapes(xs.shape, ys.shape)
    except ValueError:
        raise InputError(
            f"x of shape {xs.shape} and y of shape {ys.shape} do not broadcast. For the values on "
            "a grid, write G(x[:, None], y)."
        ) from None
    xs, ys = _without_repeats(xs, len(shape)), _without_repeats(ys, len(shape))
    require_inside(xs, *terms.domain[0], "x")
    require_inside(ys, *terms.domain[1], "y")
    if all(m == 1 or n == 1 for m, n in zip(xs.shape, ys.shape, strict=True)):
        grid = terms.on_grid(xs.ravel(), ys.ravel()).reshape(xs.shape + ys.shape)
        paired = [axis for i in range(len(shape)) for axis in (i, i + len(shape))]
        values = grid.transpose(paired).reshape(np.broadcast_shapes(xs.shape, ys.shape))
    else:
        values = terms.at(*np.broadcast_arrays(xs, ys))
    return values if values.shape == shape else np.broadcast_to(values, shape).copy()


def _without_repeats(points: Array, ndim: int) -> Array:
    """The smallest array with `ndim` axes that broadcasts to the points."""
    points = points.reshape((1,) * (ndim - points.ndim) + points.shape)
    for axis in range(ndim):
        lines = np.moveaxis(points, axis, 0)
        # The last line is tried first, which settles it at once for scattered points.
        if len(lines) > 1 and (lines[-1] == lines[0]).all() and (lines == lines[0]).all():
            points = np.moveaxis(lines[:1], 0, axis)
    return points


def diagonal(terms: LowRank) -> ChebyshevPieces:
    """G(x, x)."""
    require_same_interval(*terms.domain, "A diagonal needs a square, but x and y")
    if not terms.rank:
        return piecewise.constant(np.zeros(1), terms.domain[0])
    # Weighted first, so that no product of factors can overflow.
    return tuple(
        column.with_coeffs(column.coeffs * terms.weights)
        .times(row)
        .combine(np.ones((terms.rank, 1)))
        .trimmed()
        for column, row in zip(*piecewise.align(terms.columns, terms.rows), strict=True)
    )


def along(terms: LowRank, x: Pieces, y: Pieces) -> tuple[Pieces, bool]:
    """G(x(t), y(t)), and whether that is resolved."""
    rough: list[float] = []
    for path, side, name in ((x, terms.columns, "x"), (y, terms.rows, "y")):
        a, b = piecewise.interval_of(side)
        if piecewise.is_complex(path):
            raise DomainError(
                f"{name} is complex. Along a curve z = x + iy, write G(z.real, z.imag)."
            )
        values = roots.turning_points(path)[1]
        size = float(np.abs(values).max())
        slack = rounding(a, b) + 1e-12 * (b - a)
        if values.min() < a - slack or values.max() > b + slack:
            raise DomainError(
                f"On the curve, {name} ranges over {(float(values.min()), float(values.max()))}, "
                f"which leaves {(a, b)}. Build the function on a larger domain."
            )
        levels = piecewise.inner_breaks(side)
        rough += switching.crossings(roots.as_stored(path), levels, size).tolist()
    # Where G is small along the curve its rounding errors are not, so they set the scale.
    offset = 2 * terms.size()
    shifted, resolved = compose(lambda u, v: terms.at(u, v) + offset, piecewise.align(x, y), rough)
    return tuple(p.plus(p.constant(np.array([-offset]))) for p in shifted), resolved

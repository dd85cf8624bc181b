"""From what a user's solver returns to a function: a callable, or values on a mesh."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from .. import arguments
from ..errors import DomainError, InputError, InputTypeError, PychebWarning, warn
from ..functions import internal
from ..functions.boxes.expansion import Expansion
from ..functions.boxes.fitting import OnGrid, fit
from ..functions.boxes.objects import BoxFunction, as_box_function
from ..functions.chebfun import Chebfun
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Function
from ..numerics import dense, rules, tensors
from ..numerics.arrays import Array
from ..numerics.evaluation import vandermonde
from ..numerics.points import from_interval
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import as_interval, require_same_interval
from .scattered import from_scattered
from .spaces import Space, is_box, sides

# Fits aim this far below the solver's tol, so as to add nothing to its error.
_MARGIN = 8
# More pieces than this are the cells of a mesh, not the kinks of a solution.
_MANY_PIECES = 64


def as_function(output: object, space: Space, tol: float) -> Function:
    """The solver's output as a function on the space, fitted to the solver's accuracy."""
    if isinstance(output, tuple | list) and len(output) == 2:
        return _from_mesh(output[0], output[1], space, tol)
    if not callable(output):
        shown = (
            f"an array of shape {output.shape}"
            if isinstance(output, np.ndarray)
            else f"{output!r:.60}"
        )
        raise InputTypeError(f"Expected a function or a pair (points, values), but got {shown}.")
    if is_box(space):
        return as_box_function(output, space, tol)
    interval = as_interval(space)
    if isinstance(output, Chebfun):
        require_same_interval(interval, output.domain, "The operator's outputs and this one")
        return output
    if isinstance(output, Chebfun2 | BoxFunction):
        raise DomainError(
            f"It lives on {output.domain}, but the outputs live on {interval}. Set the codomain."
        )
    function = Chebfun(output, interval, tol=tol or None)
    if not tol and len(function.pieces) > _MANY_PIECES:
        warn(
            f"The solver's output has over {_MANY_PIECES} pieces, as an interpolant on a mesh has. "
            "Following them all to rounding is slow: give Operator the solver's accuracy as tol.",
            PychebWarning,
        )
    return function


def _from_mesh(points: object, values: object, space: Space, tol: float) -> Function:
    box = sides(space)
    data = arguments.finite_array(values, "values", tuple(range(1, len(box) + 1)))
    cloud = as_cloud(points, data.shape, len(box))
    axes, places = zip(*map(_distinct, cloud, box), strict=True)
    shape = tuple(map(len, axes))
    is_grid = not data.size or np.prod(shape) == len(np.unique(np.ravel_multi_index(places, shape)))
    for name, x, (a, b) in zip("xyz", axes, box, strict=False):
        cell = np.diff(x).max(initial=0) if is_grid else (b - a) * data.size ** (-1 / len(box))
        _require_spread(name, x, a, b, cell)
    if not is_grid:
        # The interpolant's kinks cannot be followed more closely than this.
        tol = min(max(tol / _MARGIN, data.size ** (-2 / len(box))), 0.5)
        return BoxFunction(*from_scattered(cloud, data.ravel(), box, tol))
    grid = np.empty(shape, data.dtype)
    grid[places] = data.ravel()
    if (polynomial := _spectral(axes, grid, space)) is not None:
        return polynomial
    sample, accuracy = _splines(axes, grid)
    tol = min(max(tol / _MARGIN, accuracy), 0.5)
    if is_box(space):
        return BoxFunction(*fit(sample, space, tol))
    return Chebfun(lambda x: sample([x]), box[0], tol=tol, splitting=False)


def as_cloud(points: object, shape: tuple[int, ...], dimension: int) -> Array:
    """The (dimension, m) coordinates, in the order of the flattened values."""
    count = int(np.prod(shape))
    if dimension > 1 and isinstance(points, tuple | list) and len(points) == dimension:
        parts = [arguments.finite_array(part, "points", (1, dimension)) for part in points]
        if [part.shape for part in parts] == [(n,) for n in shape]:
            parts = list(np.meshgrid(*parts, indexing="ij"))
        if all(part.shape == shape for part in parts):
            return np.reshape(parts, (dimension, count))
        found = f"shapes {[part.shape for part in parts]}"
    else:
        array = arguments.finite_array(points, "points", tuple(range(1, dimension + 2)))
        if array.shape == (dimension, *shape) or (dimension == 1 and array.shape == shape):
            return array.reshape(dimension, count)
        if array.shape == (*shape, dimension):
            return array.reshape(count, dimension).T
        found = f"shape {array.shape}"
    raise InputError(
        f"The points have {found} and the values have shape {shape}, which do not fit in "
        f"{dimension} dimension(s). Give one value for each point."
    )


def _distinct(x: Array, side: tuple[float, float]) -> tuple[Array, Array]:
    """The ascending coordinates, with those equal up to rounding taken once, and each x's index."""
    if x.dtype.kind == "c":
        raise InputError("The points are complex. The pair is (points, values), in that order.")
    ordered = np.sort(x)
    kept = ordered[np.diff(ordered, prepend=-np.inf) > 1e-13 * (side[1] - side[0])]
    return kept, np.searchsorted(kept, x, side="right") - 1


def _require_spread(name: str, x: Array, a: float, b: float, cell: float) -> None:
    """A mesh may leave out the boundary, but not more than about one cell."""
    if (
        len(x) < 2
        or max(x[0] - a, b - x[-1]) > 1.5 * cell
        or max(a - x[0], x[-1] - b) > (b - a) / 4
    ):
        span = f"from {x[0]:.6g} to {x[-1]:.6g}" if len(x) else "nowhere"
        raise InputError(
            f"The points run {span} in {name}, but the outputs live on {(a, b)}. "
            "Set the operator's domain or codomain, and return the pair as (points, values)."
        )


def _spectral(axes: Sequence[Array], grid: Array, space: Space) -> Function | None:
    """The polynomial interpolant, if the points cluster at the ends so that it is stable."""
    cardinals = []
    for x, (a, b) in zip(axes, sides(space), strict=True):
        if not rules.is_spectral(x, a, b):
            return None
        coeffs = linalg.inv(vandermonde(from_interval(x, a, b), len(x)))
        if dense.frobenius(coeffs) > 30:
            return None
        cardinals.append(ChebyshevPiece(a, b, coeffs))
    if not is_box(space):
        return internal.chebfun_from([cardinals[0].combine(grid[:, None])]).simplify()
    changes = [piece.coordinates(piece.length) for piece in cardinals]
    return BoxFunction(Expansion(space, tensors.transformed(grid[..., None], changes)))


def _splines(axes: Sequence[Array], grid: Array) -> tuple[OnGrid, float]:
    """A tensor-product spline, and how closely it is worth following, judged by a cruder one."""
    from scipy.interpolate import make_interp_spline  # slow to import

    def spline(degrees: list[int]) -> OnGrid:
        def sample(points: Sequence[Array]) -> Array:
            values = grid
            for axis, (knots, degree, x) in enumerate(zip(axes, degrees, points, strict=True)):
                values = make_interp_spline(knots, values, degree, axis=axis)(x)
            return values

        return sample

    degrees = list(map(_spline_degree, axes))
    fine, crude = spline(degrees), spline([max(degree - 2, 1) for degree in degrees])
    middles = [x[:-1] / 2 + x[1:] / 2 for x in axes]
    values = fine(middles)
    doubt = dense.frobenius(values - crude(middles)) / (dense.frobenius(values) or 1.0)
    return fine, max(doubt / _MARGIN, 1e-14)


def _spline_degree(knots: Array) -> int:
    if len(knots) <= 3:
        return len(knots) - 1
    # High degrees ring where the spacing changes abruptly.
    gradual = np.abs(np.diff(np.log(np.diff(knots)))).max() < 1.2
    return 5 if gradual and len(knots) > 5 else 3

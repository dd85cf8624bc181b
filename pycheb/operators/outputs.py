"""From what a user's solver returns to a function: a callable, or values on a mesh."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..errors import InputError, InputTypeError
from ..functions import checks
from ..functions.boxes.callables import on_grids
from ..functions.boxes.expansion import Box
from ..functions.boxes.fitting import OnGrid, fit
from ..functions.boxes.objects import BoxFunction, as_box_function
from ..functions.chebfun import Chebfun
from ..functions.domains import as_interval, require_same_interval
from ..functions.piece import Piece
from ..numerics import dense, regression
from ..numerics.arrays import Array
from ..numerics.points import from_interval
from .spaces import Function, Space, is_box, sides

# Fits aim this far below the solver's tol, so as to add nothing to its error.
_MARGIN = 8
_MAX_SPECTRAL_POINTS = 2000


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
    return Chebfun(output, interval, tol=tol or None)


def _from_mesh(points: object, values: object, space: Space, tol: float) -> Function:
    box = sides(space)
    data = checks.finite_array(values, "values", tuple(range(1, len(box) + 1)))
    cloud = _as_cloud(points, data.shape, len(box))
    axes, places = zip(*map(_distinct, cloud, box), strict=True)
    for name, x, side in zip("xyz", axes, box, strict=False):
        _require_spread(name, x, *side)
    shape = tuple(map(len, axes))
    if np.prod(shape) == len(np.unique(np.ravel_multi_index(places, shape))):
        grid = np.empty(shape, data.dtype)
        grid[places] = data.ravel()
        if not is_box(space) and (polynomial := _spectral(axes[0], grid, *box[0])) is not None:
            return polynomial
        sample, accuracy = _splines(axes, grid)
    else:
        sample, accuracy = _triangulated(cloud, data.ravel(), box), data.size ** (-2 / len(box))
        tol = max(tol, accuracy)  # its kinks cannot be followed more closely than that
    tol = min(max(tol / _MARGIN, accuracy), 0.5)
    if is_box(space):
        return BoxFunction(*fit(sample, space, tol))
    return Chebfun(lambda x: sample([x]), box[0], tol=tol, splitting=False)


def _as_cloud(points: object, shape: tuple[int, ...], dimension: int) -> Array:
    """The (dimension, m) coordinates, in the order of the flattened values."""
    count = int(np.prod(shape))
    if dimension > 1 and isinstance(points, tuple | list) and len(points) == dimension:
        parts = [checks.finite_array(part, "points", (1, dimension)) for part in points]
        if [part.shape for part in parts] == [(n,) for n in shape]:
            parts = list(np.meshgrid(*parts, indexing="ij"))
        if all(part.shape == shape for part in parts):
            return np.reshape(parts, (dimension, count))
        found = f"shapes {[part.shape for part in parts]}"
    else:
        array = checks.finite_array(points, "points", tuple(range(1, dimension + 2)))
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


def _require_spread(name: str, x: Array, a: float, b: float) -> None:
    """A mesh may leave out the boundary, but not more than about one cell."""
    if (
        len(x) < 2
        or max(x[0] - a, b - x[-1]) > 1.5 * np.diff(x).max()
        or max(a - x[0], x[-1] - b) > (b - a) / 4
    ):
        span = f"from {x[0]:.6g} to {x[-1]:.6g}" if len(x) else "nowhere"
        raise InputError(
            f"The points run {span} in {name}, but the outputs live on {(a, b)}. "
            "Set the operator's domain or codomain, and return the pair as (points, values)."
        )


def _spectral(x: Array, values: Array, a: float, b: float) -> Chebfun | None:
    """The polynomial interpolant, if the points cluster at the ends so that it is stable."""
    t = from_interval(x, a, b)
    gaps = -np.diff(np.arccos(t.clip(-1, 1)), prepend=np.pi, append=0)
    if len(t) > _MAX_SPECTRAL_POINTS or gaps.max() > 1.3 * np.pi / (len(t) - 1):
        return None
    coeffs, magnification = regression.least_squares(t, values, len(t))
    if magnification > 30:
        return None
    return Chebfun._from_pieces([Piece(a, b, np.ascontiguousarray(coeffs))]).simplify()


def _splines(axes: Sequence[Array], grid: Array) -> tuple[OnGrid, float]:
    """A tensor-product spline, and how closely it is worth following, judged by a cruder one."""
    from scipy.interpolate import make_interp_spline  # slow to import

    def sample(points: Sequence[Array], cruder: int = 0) -> Array:
        values = grid
        for axis, (knots, x) in enumerate(zip(axes, points, strict=True)):
            gaps = np.diff(knots)
            # High degrees ring where the spacing changes abruptly.
            even = np.abs(np.diff(np.log(gaps))).max(initial=0) < 1.2
            degree = max(min(5 if even else 3, len(knots) - 1) - cruder, 1)
            values = make_interp_spline(
                knots, values, degree - 1 + degree % 2 if len(knots) > 3 else degree, axis=axis
            )(x)
        return values

    middles = [x[:-1] / 2 + x[1:] / 2 for x in axes]
    fine, crude = (partial(sample, cruder=c)(middles) for c in (0, 2))
    doubt = dense.frobenius(fine - crude) / (dense.frobenius(fine) or 1.0)
    return sample, max(doubt / _MARGIN, 1e-14)


def _triangulated(cloud: Array, values: Array, box: Box) -> OnGrid:
    from scipy import interpolate  # slow to import

    kind = (
        interpolate.CloughTocher2DInterpolator
        if len(box) == 2
        else interpolate.LinearNDInterpolator
    )
    inside = kind(cloud.T, values, rescale=True)
    nearest = interpolate.NearestNDInterpolator(cloud.T, values, rescale=True)

    def evaluate(points: Array) -> Array:
        found = inside(points)
        if (outside := np.isnan(found)).any():
            found[outside] = nearest(points[outside])
        return found

    return on_grids(evaluate, box)

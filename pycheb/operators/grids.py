"""Solvers that take and return arrays of values on a grid, as solvers of functions."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import arguments
from ..constructor.edges import simplest_between
from ..errors import DomainError, InputError, InputTypeError, warn
from ..functions.internal import Block, Function
from ..numerics import dense, rules
from ..numerics.arrays import EPS, Array
from ..numerics.points import from_interval
from ..series.domains import require_inside
from . import spaces
from .solves import Finding
from .spaces import Space

ArrayMap = Callable[[Array], object]
# Empirical: one wrong weight in a thousand scatters by this, and a smooth function by far less.
_MOST_SCATTER = 0.005


class Grid(NamedTuple):
    """The ascending axes of a tensor grid in a space, and which of them were given descending.

    `weights` are those of its quadrature rule, if the user has stated them.
    """

    axes: tuple[Array, ...]
    space: Space
    flipped: tuple[int, ...] = ()
    weights: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def sides(self) -> list[tuple[Array, float, float]]:
        return [(x, *side) for x, side in zip(self.axes, spaces.sides(self.space), strict=True)]

    @property
    def is_spectral(self) -> bool:
        return all(rules.is_spectral(*side) for side in self.sides)

    @property
    def coarseness(self) -> float:
        """About the relative error of its quadrature for a smooth function."""
        cells = (np.diff(x).max() / (b - a) for x, a, b in self.sides)
        return 0.0 if self.is_spectral else float(max(cells)) ** 2

    def rules(self) -> list[Array]:
        """Quadrature weights in the user's order: the best, and then those of the usual rules."""
        if self.weights is not None:
            return [self.weights]
        each = zip(*(rules.likely_rules(*side) for side in self.sides), strict=True)
        return [self.ordered(functools.reduce(np.multiply.outer, rule)) for rule in each]

    def ordered(self, values: Array) -> Array:
        """From ascending order to the user's, or back."""
        return np.flip(values, self.flipped)

    def sample(self, f: Function | Block) -> Array:
        return np.ascontiguousarray(self.ordered(np.asarray(f(*np.ix_(*self.axes)))))

    def scatter(self, values: Array) -> float:
        return max(rules.scatter(self.ordered(values), x, i) for i, x in enumerate(self.axes))

    def ramp(self, rate: float) -> Array:
        """The values of a smooth function that has no symmetry."""
        each = [np.exp(rate * from_interval(*side) / (i + 1)) for i, side in enumerate(self.sides)]
        return self.ordered(functools.reduce(np.multiply.outer, each))


def as_grid(points: object, space: object, name: str) -> Grid:
    """Validate an axis, or two or three. Without a space, the grid spans its own."""
    several = isinstance(points, tuple | list) and all(map(np.iterable, points))
    if isinstance(points, np.ndarray) and points.ndim == 2 and 1 in points.shape:
        points = points.ravel()  # as `loadmat` gives it
    parts = list(points) if several else [points]  # type: ignore[call-overload]
    if not 1 <= len(parts) <= 3 or any(arguments.numeric_array(p, name).ndim != 1 for p in parts):
        raise InputError(
            f"{name} must be one axis, or a tuple of two or three, as in (x, y), not "
            f"{points!r:.60}. For scattered points, use Operator and return (points, values)."
        )
    axes, flipped = [], []
    for i, part in enumerate(parts):
        x = arguments.finite_array(part, name, (1,))
        if x.dtype.kind == "c" or len(x) < 2:
            raise InputError(f"{name} needs at least two real points on an axis, not {x!r:.60}.")
        if (wrong := np.flatnonzero(np.diff(x) * np.sign(x[-1] - x[0]) <= 0)).size:
            j = wrong[0]
            raise InputError(
                f"{name} must be monotone, with no repeats, but entries {j} and {j + 1} are "
                f"{x[j]:.6g} and {x[j + 1]:.6g}. Sort the points, and the values with them."
            )
        flipped += [i] * bool(x[0] > x[-1])
        axes.append(np.sort(x))
    own = [_span(x) for x in axes]
    where = spaces.as_space((own if own[1:] else own[0]) if space is None else space)
    if len(spaces.sides(where)) != len(axes):
        raise DomainError(f"{name} has {len(axes)} axes, which does not fit the domain {where}.")
    grid = Grid(tuple(axes), where, tuple(flipped))
    for side in grid.sides:
        require_inside(*side, f"A point of {name}", "Give points within it.")
    return grid


def with_weights(grid: Grid, weights: object) -> Grid:
    given = arguments.finite_array(weights, "weights", (1, 2, 3))
    if given.size != np.prod(grid.shape) or given.dtype.kind == "c" or given.min() <= 0:
        raise InputError(
            f"weights must be positive, one for each of the {grid.shape} points, not {given!r:.60}."
        )
    return grid._replace(weights=given.reshape(grid.shape))


def _span(x: Array) -> tuple[float, float]:
    a, b = rules.span(x)
    slack = 16 * EPS * max(-a, b) * (a < x[0])
    return simplest_between(a - slack, a + slack), simplest_between(b - slack, b + slack)


@dataclass(frozen=True)
class GridSolver:
    """Samples its input, and applies `solve`. With `weights`, that is the forward map's transpose.

    A matrix acts on flattened values, and a function may return them so.
    """

    solve: ArrayMap
    source: Grid
    target: Grid
    batch: bool
    weights: tuple[Array, Array] | None = None

    def __call__(self, f: Function | Block) -> tuple[object, Array]:
        values, last = self.source.sample(f), (..., *[None] * self.batch)
        if self.weights is None:
            values = self.on_values(values)
        else:
            values = self.on_values(values * self.weights[0][last]) / self.weights[1][last]
        axes = self.target.axes
        return axes if axes[1:] else axes[0], self.target.ordered(values)

    def with_weights(self, weights: Sequence[Array]) -> GridSolver:
        if not weights:
            return self
        outer, inner = weights[0].reshape(self.source.shape), weights[1].reshape(self.target.shape)
        return replace(self, weights=(outer, inner))

    def on_values(self, values: Array) -> Array:
        extra = values.shape[len(self.source.axes) :]
        shape = self.target.shape + extra
        try:
            returned = self.solve(values)
        except ValueError as error:
            error.add_note(f"The solver was given an array of shape {values.shape}.")
            raise
        result = arguments.numeric_array(returned, "What the solver returns")
        flat = (np.prod(self.target.shape), *extra)
        if result.shape not in (shape, flat, (*flat, 1)):
            raise InputError(
                f"The solver returned shape {result.shape} for an input of shape {values.shape}, "
                f"but the output grid needs {shape}. Give out_points if they are not the points."
            )
        return arguments.finite_array(result, "What the solver returns", (result.ndim,)).reshape(
            shape
        )

    def on_one(self, values: Array, affine: bool) -> Array:
        def image(v: Array) -> Array:
            return (
                self.on_values(v[..., None].copy())[..., 0]
                if self.batch
                else self.on_values(v.copy())
            )

        return image(values) - image(0 * values) if affine else image(values)


def find_weights(backward: GridSolver, forward: GridSolver | None, affine: bool) -> Finding:
    """The weights that make the adjoint of a transpose; none if `backward` is the adjoint already.

    Without `forward` it is known to be the transpose. That carries the weights of the user's own
    quadrature rule as a factor, so the right rule is the one that leaves a smooth quotient.
    """
    outer, inner = backward.source.rules(), backward.target.rules()
    given = backward.source.ramp(0.7) * outer[0]
    returned = backward.on_one(given, affine)
    if forward is not None:
        values = forward.source.ramp(-0.4)
        image = forward.on_one(values, affine)
        as_transpose, as_adjoint = (
            abs(np.vdot(given, image * w) / (np.vdot(returned, values * v) or EPS) - 1)
            for w, v in ((1, 1), (outer[0], inner[0]))
        )
        if as_adjoint <= as_transpose:
            return Finding(None, [])
    roughness = [
        sum(dense.frobenius(np.diff(returned / w, 2, axis)) for axis in range(w.ndim))
        for w in inner
    ]
    # The best rule is given up only for one that fits plainly better.
    rule = int(np.argmin(roughness)) if 2 * min(roughness) < roughness[0] else 0
    is_square = all(map(np.array_equal, backward.source.axes, backward.target.axes))
    grid = backward.target
    doubt = grid.scatter(returned / inner[rule])
    if forward is not None and doubt < 3 * forward.target.scatter(image):
        doubt = 0.0  # the solver is noisy, and the weights are not to blame
    weights = outer[rule * is_square], inner[rule]
    # On few points a smooth function scatters too, and a spectral grid has one rule.
    is_sure = (
        grid.weights is not None or doubt < 2 * grid.coarseness or (grid.is_spectral and not rule)
    )
    return Finding(None, [*map(np.ravel, weights), np.array([0.0 if is_sure else doubt])])


def fits(found: Finding, tol: float) -> bool:
    """Whether the weights that were found can be the user's, with a warning if they cannot."""
    if found.arrays and (doubt := found.arrays[2][0]) > max(_MOST_SCATTER, 3 * tol):
        warn(
            f"The transpose gives values that scatter by {doubt:.1%} from point to point, so its "
            "quadrature rule is none of the usual ones, and the adjoint is wrong by about that "
            "much. Give from_grid the rule's weights=, or the adjoint's own solver."
        )
        return False
    return True


@dataclass(frozen=True)
class Product:
    """A matrix, or its conjugate transpose, as a map from values on a grid to flat values."""

    matrix: object
    dimension: int
    transposed: bool = False

    def __call__(self, values: Array) -> Array:
        block = values.reshape(-1, *values.shape[self.dimension :])
        if hasattr(self.matrix, "matvec"):
            name = "rmat" if self.transposed else "mat"
            if several := getattr(self.matrix, f"{name}mat", None):
                return several(block)
            return np.column_stack(list(map(getattr(self.matrix, f"{name}vec"), block.T)))
        if self.transposed:
            return (self.matrix.T @ block.conj()).conj()  # type: ignore[attr-defined]
        return self.matrix @ block


def as_solver(
    matrix: object, source: Grid, target: Grid, batch: bool
) -> tuple[GridSolver, GridSolver | None]:
    """Validate a function or a matrix. The second result is the transpose, if that is known."""
    if callable(matrix) and not hasattr(matrix, "matvec"):
        return GridSolver(matrix, source, target, batch), None
    if not hasattr(matrix, "matvec") and not hasattr(matrix, "tocsr"):
        if not arguments.is_numeric(matrix):
            raise InputTypeError(
                "solve must be a function of an array, a matrix or a LinearOperator, not "
                f"{matrix!r:.60}."
            )
        matrix = arguments.finite_array(matrix, "The matrix", (2,))
    due = int(np.prod(target.shape)), int(np.prod(source.shape))
    if (shape := tuple(matrix.shape)) != due:  # type: ignore[attr-defined]
        raise InputError(
            f"The matrix has shape {shape}, but from {due[1]} points to {due[0]} it needs {due}. "
            "Its columns go with points, and its rows with out_points."
        )
    forward = GridSolver(Product(matrix, len(source.axes)), source, target, True)
    backward = GridSolver(Product(matrix, len(target.axes), True), target, source, True)
    return forward, backward if _has_transpose(matrix) else None


def _has_transpose(matrix: object) -> bool:
    if not hasattr(matrix, "matvec"):
        return True
    try:
        # SciPy's objects all have the method, and tell only on a call whether it works.
        matrix.rmatvec(np.zeros(matrix.shape[0]))  # type: ignore[attr-defined]
    except (NotImplementedError, AttributeError):
        return False
    return True


def grid_of(points: Array, count: int, space: Space) -> Grid:
    """The grid of an output on a mesh; on a box, an even one with as many points."""
    if not spaces.is_box(space):
        return Grid((np.unique(points),), space)
    side = max(round(count ** (1 / len(space))), 2)
    return Grid(tuple(np.linspace(a, b, side) for a, b in space), space)

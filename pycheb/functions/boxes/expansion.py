"""k functions on a box, as coordinates in a product of orthonormal bases."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import arguments
from ...errors import DomainError, InputError
from ...numerics import dense, tensors
from ...numerics.arrays import Array, chunks
from ...numerics.jacobi import orthonormal_jacobi
from ...numerics.points import from_interval
from ...series import integration, piecewise
from ...series.domains import Interval, as_interval, require_inside, require_same_interval
from ...series.piece import Pieces

Box = tuple[Interval, ...]

_BLOCK_ENTRIES = 2**21


def as_box(domain: object) -> Box:
    """Validate two or three intervals, nested or in one flat sequence."""
    parts = list(domain) if np.iterable(domain) else []
    if len(parts) in (4, 6) and not any(map(np.iterable, parts)):
        parts = [parts[i : i + 2] for i in range(0, len(parts), 2)]
    if len(parts) not in (2, 3) or not all(map(np.iterable, parts)):
        raise DomainError(
            f"A box has two or three sides, as in ((a, b), (c, d)), but this is {domain!r:.80}."
        )
    return tuple(map(as_interval, parts))


def require_same_box(first: Box, second: Box, what: str = "The functions") -> None:
    if len(first) != len(second):
        raise DomainError(f"{what} live in different dimensions, on {first} and {second}.")
    for name, mine, theirs in zip("xyz", first, second, strict=False):
        require_same_interval(mine, theirs, f"{what}, in {name},")


def as_points(coordinates: Sequence[object], box: Box) -> Sequence[Array]:
    """Validate and broadcast one array for each variable, or one array with a row for each."""
    arrays = [arguments.numeric_array(x, "A coordinate") for x in coordinates]
    if len(arrays) == 1 and arrays[0].shape[:1] == (len(box),):
        arrays = list(map(np.asarray, arrays[0]))
    shapes = [x.shape for x in arrays]
    if len(arrays) != len(box):
        raise InputError(
            f"A function on {box} takes {len(box)} coordinate arrays, or one array with that many "
            f"rows, not arrays of shapes {shapes}."
        )
    for name, x, side in zip("xyz", arrays, box, strict=False):
        require_inside(x, *side, name)
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        raise InputError(
            f"The coordinates have shapes {shapes}, which do not broadcast. For all points of a "
            "grid, pass its axes through np.ix_."
        ) from None


class Expansion(NamedTuple):
    """The core has one axis for each variable, and a last one for the functions.

    Each variable's basis is orthonormal in L2, so linear algebra on the core is linear algebra on
    the functions. It is Legendre's unless `bases` gives others, as it does for samples: those are
    short in their covariance's eigenfunctions and long in any other basis.
    """

    box: Box
    core: Array
    bases: tuple[Pieces, ...] | None = None

    @property
    def matrix(self) -> Array:
        """The coordinates of each function as one column."""
        return self.core.reshape(math.prod(self.core.shape[:-1]), self.core.shape[-1])

    def with_matrix(self, matrix: Array) -> "Expansion":
        return self._replace(core=matrix.reshape(*self.core.shape[:-1], matrix.shape[1]))

    def conj(self) -> "Expansion":
        bases = self.bases and tuple(map(piecewise.conj, self.bases))
        return Expansion(self.box, self.core.conj(), bases)

    def table(self, axis: int, x: Array) -> Array:
        """The (len(x), n) values of one variable's basis."""
        if self.bases:
            return piecewise.evaluate(self.bases[axis], x)
        a, b = self.box[axis]
        t = from_interval(x, a, b).clip(-1, 1)
        return orthonormal_jacobi(t, self.core.shape[axis], 0, 0, (b / 2 - a / 2) ** -0.5)

    def on_grid(self, axes: Sequence[Array]) -> Array:
        return tensors.transformed(self.core, [self.table(i, x) for i, x in enumerate(axes)])

    def at(self, points: Sequence[Array]) -> Array:
        """The values at points from `as_points`, with the functions along one more axis."""
        shape, flat = (*points[0].shape, self.core.shape[-1]), [x.ravel() for x in points]
        if 0 in shape:
            return np.zeros(shape)
        axes, places = zip(*(np.unique(x, return_inverse=True) for x in flat), strict=True)
        if math.prod(map(len, axes)) <= 8 * len(flat[0]):  # a tensor grid, in whatever order
            return self.on_grid(axes)[places].reshape(shape)
        width = max(self.core[0].size, *self.core.shape[:-1])
        blocks = chunks(len(flat[0]), max(_BLOCK_ENTRIES // width, 16))
        tables = ([self.table(i, x[block]) for i, x in enumerate(flat)] for block in blocks)
        return np.concatenate([tensors.at_points(self.core, t) for t in tables]).reshape(shape)

    def in_legendre(self, shape: Sequence[int]) -> "Expansion":
        """The projection on the first Legendre polynomials of each variable."""
        if not self.bases:
            return Expansion(self.box, tensors.reshaped(self.core, shape))
        changes = list(map(integration.legendre_coordinates, self.bases, shape))
        return Expansion(self.box, tensors.transformed(self.core, changes))


def integrate_products(left: Expansion, right: Expansion) -> Array:
    """The matrix of integrals of left_i right_j, with no conjugation."""
    require_same_box(left.box, right.box)
    if left.bases and right.bases:
        overlaps = list(map(integration.integrate_products, left.bases, right.bases))
        right = right._replace(core=tensors.transformed(right.core, overlaps))
    else:
        shape = np.min([e.core.shape[:-1] for e in (left, right) if not e.bases], axis=0).tolist()
        left, right = left.in_legendre(shape), right.in_legendre(shape)
    return dense.matmul(left.matrix.T, right.matrix)

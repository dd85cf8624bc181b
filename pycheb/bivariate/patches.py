"""Real functions as batches of short tensor series on small boxes, for searching by subdivision.

On a box, the first coefficient plus or minus the sum of the others bounds the function. Boxes
that cannot hold what is sought are dropped and the rest are halved, so nothing is overlooked.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ..errors import InputError
from ..numerics.arrays import Array, chunks, resized
from ..numerics.dense import matmul
from ..numerics.evaluation import evaluate, vandermonde
from ..numerics.points import chebyshev_points, to_interval
from ..numerics.transforms import values_to_coeffs
from ..series import piecewise
from ..series.chebyshev import ChebyshevPieces
from .terms import LowRank

# Over half a cell the top term turns by at most _PHASE, and J_24(4) is below rounding.
_LENGTH, _PHASE = 25, 4.0
_TILE = 16
_CORNERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
# The work of a search is in proportion to the product of the lengths in x and in y.
MAX_COEFFICIENTS = 5 * 10**7


@dataclass(frozen=True, slots=True)
class Patches:
    """m boxes with (m, 2) centres and radii, and (m, k, p, q) coefficients of k functions.

    The unit of each function is its noise.
    """

    coeffs: Array
    centres: Array
    radii: Array

    def __len__(self) -> int:
        return len(self.coeffs)

    def __getitem__(self, index: Array) -> "Patches":
        return Patches(self.coeffs[index], self.centres[index], self.radii[index])

    def quartered(self) -> "Patches":
        """The boxes halved both ways, without the degrees that become negligible."""
        left, right = map(_halving, self.coeffs.shape[2:])
        sizes = np.abs(self.coeffs).max(axis=(0, 1), initial=0)
        matters = np.abs(left[0]).T @ sizes @ np.abs(right[0]) > 1e-3
        matters[1, 1] = True
        p, q = (np.flatnonzero(matters.any(axis=axis))[-1] + 1 for axis in (1, 0))
        halves = self.coeffs @ right[:, None, None, :, :q]
        coeffs = left.swapaxes(1, 2)[:, None, None, None, :p].copy() @ halves
        centres = (self.centres + self.radii / 2 * _CORNERS[:, None]).reshape(-1, 2)
        return Patches(
            coeffs.reshape(-1, *coeffs.shape[3:]), centres, np.tile(self.radii / 2, (4, 1))
        )

    def points(self, local: Array) -> Array:
        """The places that have these coordinates in their boxes."""
        return self.centres + self.radii * local


def spread(coeffs: Array) -> Array:
    """How far each series can stray from its first coefficient."""
    return np.abs(coeffs.reshape(*coeffs.shape[:-2], -1)[..., 1:]).sum(axis=-1)


def derivatives(coeffs: Array, local: Array, order: int) -> Array:
    """Entry [m, k, i, j] is at local[m], differentiated i times in x and j times in y."""
    sides = []
    for t, n in zip(local.T, coeffs.shape[2:], strict=True):
        table = matmul(vandermonde(t.copy(), n), _differentiation(n, order))
        sides.append(table.reshape(len(local), 1, order + 1, n))
    return sides[0] @ coeffs @ sides[1].swapaxes(2, 3)


def cover(
    functions: Sequence[LowRank], margin: float = 0.0, near_zeros: bool = False
) -> Iterator[Patches]:
    """Batches of patches that cover the rectangle; each piece is widened by a relative margin.

    With `near_zeros`, those are left out on which the factors alone keep some function from zero.
    """
    columns = piecewise.align(*[f.columns for f in functions])
    rows = piecewise.align(*[f.rows for f in functions])
    m, n = (max(sum(p.length for p in side) for side in sides) for sides in (columns, rows))
    if m * n > MAX_COEFFICIENTS:
        raise InputError(
            f"The function has {m} x {n} coefficients, and a search is limited to "
            f"{MAX_COEFFICIENTS:.0e}. Restrict it to smaller rectangles."
        )
    (x, left), (y, right) = cells(columns, margin), cells(rows, margin)
    left = [local * f.weights for local, f in zip(left, functions, strict=True)]
    wanted = np.ones((len(x), len(y)), bool)
    for a, b in zip(left, right, strict=True) if near_zeros else ():
        wanted &= _may_vanish(a, b)
    # Tile by tile, so that a batch holds neighbours.
    i, j = np.nonzero(wanted)
    order = np.lexsort((j // _TILE, i // _TILE))
    for batch in chunks(len(order), _TILE**2):
        across, up = i[order[batch]], j[order[batch]]
        coeffs = np.empty((len(up), len(functions), left[0].shape[1], right[0].shape[1]))
        for k, (a, b) in enumerate(zip(left, right, strict=True)):
            np.matmul(a[across], b[up].swapaxes(1, 2), out=coeffs[:, k])
        boxes = np.stack((x[across], y[up]), axis=-1)
        yield Patches(coeffs, boxes[:, 0], boxes[:, 1])


def _may_vanish(left: Array, right: Array) -> Array:
    """For each pair of cells, whether the sum of products can come within its noise of zero."""
    a, b = np.abs(left), np.abs(right)
    reach = matmul(a[:, 1:].sum(axis=1), b.sum(axis=1).T) + matmul(a[:, 0], b[:, 1:].sum(axis=1).T)
    return np.abs(matmul(left[:, 0], right[:, 0].T)) <= reach + 2


def cells(sides: Sequence[ChebyshevPieces], margin: float = 0.0) -> tuple[Array, list[Array]]:
    """The centre and radius of each cell, and for each function (cells, length, rank) series."""
    boxes, series = [], []
    for group in zip(*sides, strict=True):
        n = max(piece.length for piece in group)
        count = 1 if n <= _LENGTH else int(np.ceil(n * np.pi / (2 * _PHASE)))
        edges = chebyshev_points(count + 1) * (1 + margin)
        centres, radii = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        series.append([_on_cells(piece.coeffs, centres, radii) for piece in group])
        a, b, radius = group[0].a, group[0].b, group[0].radius
        boxes.append(np.column_stack((to_interval(centres, a, b), radii * radius)))
    length = max(2, *(len(each) for group in series for each in group))
    padded = ([resized(each, length) for each in side] for side in zip(*series, strict=True))
    return np.vstack(boxes), [np.hstack(side).swapaxes(0, 1).copy() for side in padded]


def _on_cells(coeffs: Array, centres: Array, radii: Array) -> Array:
    """The (length, cells, rank) series of one piece."""
    if radii[0] == 1 or not coeffs.size:
        return coeffs[:, None].repeat(len(centres), axis=1)
    nodes = chebyshev_points(max(2, min(len(coeffs), _LENGTH)))[:, None]
    t = centres + radii * nodes
    values = evaluate(coeffs, t.ravel()).reshape(len(t), -1)
    # Rounding has moved the points, which on a steep function is the largest error. So move back.
    slopes = matmul(_slopes_from_values(len(t)), values).reshape(*t.shape, -1)
    values = values.reshape(slopes.shape) + slopes * (nodes - (t - centres) / radii)[:, :, None]
    series = values_to_coeffs(values)
    if len(coeffs) <= _LENGTH:
        return series
    # The last two terms are rounding at any rate, and so are those that are no larger.
    sizes = np.abs(series).max(axis=1)
    matters = (sizes > 2 * sizes[-2:].max(axis=0)).any(axis=1)
    return series[: 1 + np.flatnonzero(matters).max(initial=0)]


@cache
def _slopes_from_values(n: int) -> Array:
    """Maps the values at n Chebyshev points to those of the derivative."""
    return chebyshev.chebval(chebyshev_points(n), chebyshev.chebder(values_to_coeffs(np.eye(n)))).T


@cache
def _halving(n: int) -> Array:
    """Row j holds the coefficients of T_j on the left half, and on the right half."""
    halves = []
    for middle in (-0.5, 0.5):
        table = np.eye(n)
        table[1, :2] = middle, 0.5
        for j in range(2, n):
            product = chebyshev.chebmul(table[1, :2], table[j - 1, :j])
            table[j, : j + 1] = 2 * product - table[j - 2, : j + 1]
        halves.append(table)
    return np.array(halves)


@cache
def _differentiation(n: int, order: int) -> Array:
    """Maps the values of T_0, ..., T_(n-1) to those of their derivatives, order by order."""
    once = np.vstack((chebyshev.chebder(np.eye(n)), np.zeros(n)))
    return np.hstack([np.linalg.matrix_power(once, i) for i in range(order + 1)])

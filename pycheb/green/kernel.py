"""A kernel that is a polynomial on each cell of a grid, and on each side of the diagonal."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from ..numerics import dense
from ..numerics.arrays import Array, chunks, read_only, resized
from ..series import integration, piecewise
from ..series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ..series.domains import Breaks, Interval, merge_breaks
from . import triangles
from .triangles import analysis, gauss, legendre

# Takes arrays x and y that broadcast against each other.
Side = Callable[[Array, Array], Array]

# A triangle costs the cube of a piece's length, so longer pieces are cut.
LONGEST = 128


@dataclass(frozen=True, eq=False)
class Kernel:
    """G(x, y) on a square whose sides are cut into p panels, in bases that are orthonormal in L2.

    Attributes
    ----------
    breaks
        The p + 1 ends of the panels.
    cells
        (p, n, p, n) coefficients in Legendre polynomials of x and of y. Diagonal cells are zero.
    lower, upper
        (p, n, n) coefficients on the halves y < x and y > x of each diagonal cell, in the basis of
        `triangles`. Its s and t are x and y, measured from the panel's left end for the lower half
        and from its right end for the upper.
    low_rank
        None, or the pieces of functions u_i and v_i: the sum of u_i(x) v_i(y) is added.
    """

    breaks: Breaks
    cells: Array
    lower: Array
    upper: Array
    low_rank: tuple[ChebyshevPieces, ChebyshevPieces] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "breaks", tuple(map(float, self.breaks)))
        dtype = np.result_type(self.cells, self.lower, self.upper, float)
        for name in ("cells", "lower", "upper"):
            object.__setattr__(
                self, name, read_only(np.array(getattr(self, name), dtype, order="C"))
            )

    def __reduce__(self) -> tuple[object, ...]:
        return Kernel, (self.breaks, self.cells, self.lower, self.upper, self.low_rank)

    @classmethod
    def project(cls, lower: Side, upper: Side, breaks: Sequence[float], n: int) -> Kernel:
        """From G for y < x and for y > x, each called only there, with x of shape (n, 1).

        This is exact if both are polynomials of total degree below n between the breaks.
        """
        starts, widths = np.array(breaks[:-1]), np.diff(breaks)
        points, transform = starts[:, None] + np.outer(widths, gauss(n)[0]), analysis(n)
        strips = []
        for i, x in enumerate(points[:, :, None]):
            sides = (lower, points[:i]), (upper, points[i + 1 :])
            left, right = (_sampled(side, x, y.reshape(1, -1)) for side, y in sides)
            values = np.hstack((left, np.zeros((n, n)), right))
            strips.append((transform @ values).reshape(n, -1, n) @ transform.T)
        roots = np.sqrt(widths)
        cells = np.array(strips) * np.outer(roots, roots)[:, None, :, None]
        return cls(tuple(breaks), cells, *_halves(lower, upper, breaks, n))

    @property
    def domain(self) -> Interval:
        return self.breaks[0], self.breaks[-1]

    @property
    def terms(self) -> int:
        """n, the number of polynomials on a panel."""
        return self.lower.shape[1]

    def plus(self, u: ChebyshevPieces, v: ChebyshevPieces) -> Kernel:
        """With the sum of u_i(x) v_i(y) added. Nothing is conjugated."""
        if self.low_rank is not None:
            u, v = map(piecewise.side_by_side, zip(self.low_rank, (u, v), strict=True))
        return replace(self, low_rank=(u, v))

    @cached_property
    def H(self) -> Kernel:
        """The adjoint, conj(G(y, x))."""
        bare = replace(self, low_rank=None)

        def flipped(x: Array, y: Array) -> Array:
            return bare(y, x).conj()

        halves = _halves(flipped, flipped, self.breaks, self.terms)
        adjoint = Kernel(self.breaks, self.cells.transpose(2, 3, 0, 1).conj(), *halves)
        if self.low_rank is None:
            return adjoint
        u, v = (piecewise.conj(factor) for factor in self.low_rank)
        return adjoint.plus(v, u)

    def norm(self) -> float:
        """The norm in L2 over the square."""
        own = math.hypot(*map(dense.frobenius, (self.cells, self.lower, self.upper)))
        if self.low_rank is None:
            return own
        q, _ = integration.qr(piecewise.conj(self.low_rank[1]))
        # On the span of q the two parts may cancel. Beside it there are only the panels.
        part = integration.l2_norm(replace(self, low_rank=None).apply(q))
        beside = math.sqrt(max(own - part, 0)) * math.sqrt(own + part)
        return math.hypot(integration.l2_norm(self.apply(q)), beside)

    def __call__(self, x: Array, y: Array) -> Array:
        """Values at points that broadcast. The diagonal belongs to the side y < x."""
        x, y = np.broadcast_arrays(x, y)
        flat = x.ravel(), y.ravel()
        parts = [self._at(flat[0][some], flat[1][some]) for some in chunks(x.size, 2**15)]
        return np.concatenate([np.zeros(0, self.cells.dtype), *parts]).reshape(x.shape)

    def row(self, x: float) -> ChebyshevPieces:
        """G(x, y) as a function of y."""
        bare, n = replace(self, low_rank=None), self.terms
        ends = np.array(merge_breaks(self.breaks, [x]))
        y = ends[:-1] + np.outer(gauss(n)[0], np.diff(ends))
        coeffs = analysis(n) @ bare(np.array(x), y) * np.sqrt(np.diff(ends))
        line = tuple(
            ChebyshevPiece.from_coordinates(a, b, coeffs[:, [i]]).trimmed()
            for i, (a, b) in enumerate(pairwise(ends.tolist()))
        )
        if self.low_rank is None:
            return line
        return _sum(line, self.low_rank[1], piecewise.evaluate(self.low_rank[0], np.array([x])).T)

    def apply(self, f: ChebyshevPieces) -> ChebyshevPieces:
        """The integral of G(x, y) f(y) dy, for each column."""
        breaks = merge_breaks(self.breaks, piecewise.breaks_of(f)[1:-1])
        groups: list[list[ChebyshevPiece]] = [[] for _ in self.lower]
        for piece in piecewise.subdivide(f, breaks):
            panel = bisect(self.breaks[1:-1], piece.a / 2 + piece.b / 2)
            groups[panel] += _shortened(piece)
        n, size = self.terms, self.terms * len(groups)
        moments = np.vstack([_moments(group, n) for group in groups])
        far = dense.matmul(self.cells.reshape(size, size), moments).reshape(len(groups), n, -1)
        images: list[ChebyshevPiece] = []
        for panel, (group, (a, b)) in enumerate(zip(groups, pairwise(self.breaks), strict=True)):
            smooth = ChebyshevPiece(a, b, _from_coordinates(n) @ far[panel] / math.sqrt(b - a))
            for piece, near in zip(group, self._near(panel, group), strict=True):
                total = near + resized(smooth.restrict(piece.a, piece.b).coeffs, len(near))
                images.append(piece.with_coeffs(total).trimmed())
        if self.low_rank is None:
            return tuple(images)
        return _sum(
            tuple(images), self.low_rank[0], integration.integrate_products(self.low_rank[1], f)
        )

    @cached_property
    def _tables(self) -> Array:
        """(p, 2, n, n): the lower and upper halves, ready to evaluate."""
        tables = [
            list(map(triangles.as_table, pair)) for pair in zip(self.lower, self.upper, strict=True)
        ]
        return np.array(tables) / np.diff(self.breaks)[:, None, None, None]

    @cached_property
    def _matrices(self) -> dict[tuple[int, int], Array]:
        """By panel and size, the action of a diagonal cell on the first Chebyshev polynomials."""
        return {}

    def _near(self, panel: int, group: list[ChebyshevPiece]) -> list[Array]:
        """The coefficients of what a diagonal cell makes of the pieces on its panel."""
        length, columns = group[0].coeffs.shape
        size = 32 * math.ceil(length / 32)
        # A matrix pays for single functions, which come again and again, and for wide blocks.
        if len(group) > 1 or 1 < columns < size // 4:
            return self._integrated(panel, group)
        if (panel, size) not in self._matrices:
            identity = group[0].with_coeffs(np.eye(size))
            self._matrices[panel, size] = self._integrated(panel, [identity])[0]
        matrix = self._matrices[panel, size][: self.terms + length, :length]
        return [dense.matmul(matrix, group[0].coeffs)]

    def _integrated(self, panel: int, group: list[ChebyshevPiece]) -> list[Array]:
        (a, b), (lower, upper) = self.breaks[panel : panel + 2], self._tables[panel]
        width = b - a
        forwards = [ChebyshevPiece((p.a - a) / width, (p.b - a) / width, p.coeffs) for p in group]
        backwards = [
            ChebyshevPiece((b - p.b) / width, (b - p.a) / width, _mirrored(p)) for p in group[::-1]
        ]
        below, above = triangles.integrate(lower, forwards), triangles.integrate(upper, backwards)
        pairs = zip(below, list(above)[::-1], strict=True)
        return [width * (left.coeffs + _mirrored(right)) for left, right in pairs]

    def _at(self, x: Array, y: Array) -> Array:
        ends, widths, n = np.array(self.breaks), np.diff(self.breaks), self.terms
        i, j = (np.searchsorted(ends[1:-1], z, side="right") for z in (x, y))
        s, t = ((x - ends[i]) / widths[i]).clip(0, 1), ((y - ends[j]) / widths[j]).clip(0, 1)
        labels = 2 * (i * len(widths) + j) + ((i == j) & (y > x))
        order, values = np.argsort(labels), np.empty(len(x), self.cells.dtype)
        for at in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
            row, column = i[at[0]], j[at[0]]
            if row != column:
                rows = dense.matmul(legendre(s[at], n), self.cells[row, :, column])
                scale = math.sqrt(widths[row]) * math.sqrt(widths[column])
                values[at] = (rows * legendre(t[at], n)).sum(axis=1) / scale
            elif labels[at[0]] % 2:
                values[at] = triangles.evaluate(self._tables[row, 1], 1 - s[at], 1 - t[at, None])[
                    :, 0
                ]
            else:
                values[at] = triangles.evaluate(self._tables[row, 0], s[at], t[at, None])[:, 0]
        if self.low_rank is None:
            return values
        # On a grid, few of the points differ.
        (x, left), (y, right) = (np.unique(z, return_inverse=True) for z in (x, y))
        u, v = map(piecewise.evaluate, self.low_rank, (x, y))
        return values + (u[left] * v[right]).sum(axis=1)


def _sampled(side: Side, x: Array, y: Array) -> Array:
    shape = np.broadcast_shapes(x.shape, y.shape)
    return np.broadcast_to(side(x, y), shape) if y.size else np.zeros(shape)


def _halves(lower: Side, upper: Side, breaks: Sequence[float], n: int) -> tuple[Array, Array]:
    s, t = triangles.nodes(n)

    def half(side: Side, start: float, end: float) -> Array:
        step = end - start
        return abs(step) * triangles.project(_sampled(side, start + step * s, start + step * t))

    panels = list(pairwise(breaks))
    below, above = [half(lower, a, b) for a, b in panels], [half(upper, b, a) for a, b in panels]
    return np.array(below), np.array(above)


def _mirrored(piece: ChebyshevPiece) -> Array:
    return piece.coeffs * (-1.0) ** np.arange(piece.length)[:, None]


def _shortened(piece: ChebyshevPiece) -> list[ChebyshevPiece]:
    if piece.length <= LONGEST:
        return [piece]
    # A polynomial oscillates evenly in the angle, so these parts are about equally long.
    ends = piece.points(2 + 2 * piece.length // LONGEST).tolist()
    if len(set(ends)) < len(ends):
        return [piece]
    return [piece.restrict(a, b) for a, b in pairwise(ends)]


def _moments(group: list[ChebyshevPiece], n: int) -> Array:
    if len(group) > 1:
        return integration.legendre_coordinates(tuple(group), n)
    (piece,) = group
    return resized(_to_coordinates(piece.length) @ piece.coeffs, n) * math.sqrt(piece.b - piece.a)


@lru_cache(maxsize=256)
def _to_coordinates(length: int) -> Array:
    return ChebyshevPiece(0.0, 1.0, np.eye(length)).coordinates(length)


@lru_cache(maxsize=16)
def _from_coordinates(n: int) -> Array:
    return ChebyshevPiece.from_coordinates(0.0, 1.0, np.eye(n)).coeffs


def _sum(first: ChebyshevPieces, factor: ChebyshevPieces, weights: Array) -> ChebyshevPieces:
    """`first` plus combinations of the columns of `factor`."""
    second = tuple(piece.combine(weights) for piece in factor)
    return tuple(map(ChebyshevPiece.plus, *piecewise.align(first, second)))

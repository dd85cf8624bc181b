"""A function of two variables as a sum of products, and what is read off that directly."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..numerics.arrays import EPS, TINY, Array, Scalar, chunks
from ..numerics.dense import matmul
from ..numerics.pivoting import Elimination
from ..numerics.transforms import fast_size
from ..series import piecewise
from ..series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ..series.domains import Rectangle, require_same_interval
from ..series.piecewise import evaluate

_BLOCK_ENTRIES, _LARGEST_FACTOR = 2**17, 2**24
_PROBES = 96


class LowRank(NamedTuple):
    """The sum of weights[j] columns[j](x) rows[j](y).

    `error` is the relative error where that is known to be above rounding, and `complaint` says
    what is wrong, if anything.
    """

    columns: ChebyshevPieces
    weights: Array
    rows: ChebyshevPieces
    error: float = 0.0
    complaint: str = ""

    @classmethod
    def constant(cls, value: Scalar, domain: Rectangle) -> "LowRank":
        weights = np.array([value] if value else [])
        columns, rows = (piecewise.constant(np.ones(len(weights)), side) for side in domain)
        return cls(columns, weights, rows)

    @classmethod
    def through_pivots(
        cls, found: Elimination, columns: ChebyshevPieces, rows: ChebyshevPieces
    ) -> "LowRank":
        """Repeat an elimination on the function's slices through its pivots."""
        return cls(
            _after_elimination(columns, found.upper.T, found.pivots),
            found.pivots,
            _after_elimination(rows, found.lower, found.pivots),
        )

    @property
    def rank(self) -> int:
        return len(self.weights)

    @property
    def domain(self) -> Rectangle:
        return piecewise.interval_of(self.columns), piecewise.interval_of(self.rows)

    @property
    def radii(self) -> Array:
        return np.array([b / 2 - a / 2 for a, b in self.domain])

    @property
    def is_complex(self) -> bool:
        return self.weights.dtype.kind == "c" or piecewise.is_complex(self.columns + self.rows)

    @property
    def T(self) -> "LowRank":
        return self._replace(columns=self.rows, rows=self.columns)

    def conj(self) -> "LowRank":
        columns, rows = (
            tuple(map(ChebyshevPiece.conj, side)) for side in (self.columns, self.rows)
        )
        return self._replace(columns=columns, weights=self.weights.conj(), rows=rows)

    def scaled(self, factor: Scalar) -> "LowRank":
        return self._replace(weights=self.weights * factor)

    def on_grid(self, x: Array, y: Array) -> Array:
        """The (len(x), len(y)) values, by one product unless a side is very long."""
        few = 0 < 1000 * min(len(x), len(y)) < max(len(x), len(y))
        if not few and max(len(x), len(y)) * self.rank <= _LARGEST_FACTOR:
            return matmul(evaluate(self.columns, x) * self.weights, evaluate(self.rows, y).T)
        if len(x) < len(y):
            return self.T.on_grid(y, x).T
        if len(y) < self.rank:
            return evaluate(self.slices(y), x)
        rows = (evaluate(self.rows, y) * self.weights).T
        return np.vstack([matmul(evaluate(self.columns, x[b]), rows) for b in self._blocks(len(x))])

    def at(self, x: Array, y: Array) -> Array:
        """The values at the points (x[i], y[i]), in bounded memory."""
        values = np.empty(len(x), complex if self.is_complex else float)
        for block in self._blocks(len(x)):
            left, right = evaluate(self.columns, x[block]), evaluate(self.rows, y[block])
            values[block] = np.einsum("ij,ij->i", left * self.weights, right)
        return values

    def _blocks(self, count: int) -> list[slice]:
        return chunks(count, max(_BLOCK_ENTRIES // max(self.rank, 1), 256))

    def slices(self, y: Array) -> ChebyshevPieces:
        """Functions of x, one column for each value of y."""
        mixing = (evaluate(self.rows, y) * self.weights).T
        return tuple(piece.combine(mixing) for piece in self.columns)

    def probe(self) -> Array:
        """The values on a small grid that shows about the whole range."""
        return matmul(
            telling_points(self.columns)[1] * self.weights, telling_points(self.rows)[1].T
        )

    def size(self) -> float:
        """The largest magnitude, estimated from below."""
        return float(np.abs(self.probe()).max())

    def noise(self) -> float:
        """About the largest error that rounding the values, x and y leaves. It is empirical."""
        steepness = sum(
            side._replace(columns=tuple(map(_response_to_rounding, side.columns))).size()
            for side in (self, self.T)
        )
        return EPS * (4 * (1 + self.rank) ** 0.25 * self.size() + steepness) + TINY

    def on_unit_square(self, i: int, j: int) -> "LowRank":
        """The smooth function on piece i of x and piece j of y, mapped to [-1, 1]²."""
        columns, rows = ((p.moved(-1.0, 1.0),) for p in (self.columns[i], self.rows[j]))
        return LowRank(columns, self.weights, rows)


class Jet:
    """Evaluates derivatives up to an order, with half of each side as the unit of length."""

    def __init__(self, terms: LowRank, order: int) -> None:
        self._shape = order + 1, terms.rank
        self._weights, self._sides = terms.weights, []
        for side, radius in zip((terms.columns, terms.rows), terms.radii, strict=True):
            slopes = [side]
            for _ in range(order):
                slopes.append(
                    tuple(p.with_coeffs(p.derivative().coeffs * radius) for p in slopes[-1])
                )
            self._sides.append(piecewise.side_by_side(slopes))

    def __call__(self, x: Array, y: Array) -> Array:
        """Entry [p, i, j] is at point p, differentiated i times in x and j times in y."""
        left, right = (
            evaluate(side, points, extrapolate=True).reshape(len(points), *self._shape)
            for side, points in zip(self._sides, (x, y), strict=True)
        )
        return (left * self._weights) @ right.transpose(0, 2, 1)


def require_same_rectangle(first: LowRank, second: LowRank) -> None:
    for mine, theirs, name in zip(first.domain, second.domain, "xy", strict=True):
        require_same_interval(mine, theirs, f"In {name}, the functions")


def telling_points(side: ChebyshevPieces, spread: int = _PROBES) -> tuple[Array, Array]:
    """Where each column peaks, and about `spread` points more; and the values there."""
    counts = [fast_size(max(piece.length, spread // len(side), 2)) for piece in side]
    x = np.concatenate(list(map(ChebyshevPiece.points, side, counts)))
    values = np.vstack(list(map(ChebyshevPiece.values, side, counts)))
    chosen = np.union1d(
        np.abs(values).argmax(axis=0), np.linspace(0, len(x) - 1, spread, dtype=int)
    )
    return x[chosen], values[chosen]


def _response_to_rounding(piece: ChebyshevPiece) -> ChebyshevPiece:
    """A series of the size of x times the derivative, but without its peaks at the ends."""
    degrees = np.arange(piece.length)[:, None]
    return piece.with_coeffs(piece.coeffs * degrees * (max(-piece.a, piece.b) / piece.radius))


def _after_elimination(slices: ChebyshevPieces, triangle: Array, pivots: Array) -> ChebyshevPieces:
    """Each slice as it was when it became the pivot's, scaled to be 1 at the pivot."""
    if not len(pivots):
        return piecewise.constant(np.zeros(0), piecewise.interval_of(slices))
    result = []
    for piece in slices:
        reduced = linalg.solve_triangular(
            triangle, piece.coeffs.T, lower=True, unit_diagonal=True, check_finite=False
        )
        result.append(piece.with_coeffs(np.ascontiguousarray(reduced.T / pivots)))
    return tuple(result)

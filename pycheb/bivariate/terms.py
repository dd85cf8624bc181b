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
# The factors in one variable.
Side = ChebyshevPieces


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
    def through_pivots(cls, found: Elimination, columns: Side, rows: Side) -> "LowRank":
        """Repeat an elimination on the function's slices through its pivots."""
        columns = _after_elimination(columns, found.upper.T, found.pivots)
        return cls(columns, found.pivots, _after_elimination(rows, found.lower, found.pivots))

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
        columns, rows = piecewise.conj(self.columns), piecewise.conj(self.rows)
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
        """The values at the points (x[i], y[i]), of any one shape, in bounded memory."""
        shape, x, y = x.shape, x.ravel(), y.ravel()
        values = np.empty(len(x), complex if self.is_complex else float)
        for block in self._blocks(len(x)):
            left, right = evaluate(self.columns, x[block]), evaluate(self.rows, y[block])
            values[block] = np.einsum("ij,ij->i", left * self.weights, right)
        return values.reshape(shape)

    def _blocks(self, count: int) -> list[slice]:
        return chunks(count, max(_BLOCK_ENTRIES // max(self.rank, 1), 256))

    def slices(self, y: Array) -> ChebyshevPieces:
        """Functions of x, one column for each value of y."""
        return piecewise.combine(self.columns, (evaluate(self.rows, y) * self.weights).T)

    def probe(self) -> Array:
        """The values on a small grid that shows about the whole range."""
        left, right = (telling_points(side)[1] for side in (self.columns, self.rows))
        return matmul(left * self.weights, right.T)

    def size(self) -> float:
        """The largest magnitude, estimated from below."""
        return float(np.abs(self.probe()).max())

    def noise(self) -> float:
        """About the largest error that rounding the values, x and y leaves. It is empirical."""
        steepness = _response_to_rounding(self) + _response_to_rounding(self.T)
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
                slopes.append(tuple(p.with_coeffs(p.slope().coeffs * radius) for p in slopes[-1]))
            self._sides.append(piecewise.side_by_side(slopes))

    def __call__(self, x: Array, y: Array) -> Array:
        """Entry [p, i, j] is at point p, differentiated i times in x and j times in y."""
        left = evaluate(self._sides[0], x, extrapolate=True).reshape(len(x), *self._shape)
        right = evaluate(self._sides[1], y, extrapolate=True).reshape(len(y), *self._shape)
        return (left * self._weights) @ right.transpose(0, 2, 1)


def require_same_rectangle(first: LowRank, second: LowRank) -> None:
    for mine, theirs, name in zip(first.domain, second.domain, "xy", strict=True):
        require_same_interval(mine, theirs, f"In {name}, the functions")


def telling_points(side: ChebyshevPieces, spread: int = _PROBES) -> tuple[Array, Array]:
    """Where each column peaks, and about `spread` points more; and the values there."""
    counts = [fast_size(max(piece.length, spread // len(side), 2)) for piece in side]
    x = np.concatenate(list(map(ChebyshevPiece.points, side, counts)))
    values = np.vstack(list(map(ChebyshevPiece.values, side, counts)))
    peaks = np.abs(values).argmax(axis=0)
    chosen = np.union1d(peaks, np.linspace(0, len(x) - 1, spread, dtype=int))
    return x[chosen], values[chosen]


def _response_to_rounding(terms: LowRank) -> float:
    """About the size of x times the derivative in x, but without its peaks at the ends."""
    columns = tuple(
        p.with_coeffs(p.coeffs * np.arange(p.length)[:, None] * (max(-p.a, p.b) / p.radius))
        for p in terms.columns
    )
    return terms._replace(columns=columns).size()


def _after_elimination(slices: ChebyshevPieces, triangle: Array, pivots: Array) -> ChebyshevPieces:
    """Each slice as it was when it became the pivot's, scaled to be 1 at the pivot."""
    if not len(pivots):
        return piecewise.constant(np.zeros(0), piecewise.interval_of(slices))
    result = []
    for piece in slices:
        # Not `solve_triangular`, which wakes the threads of BLAS however small the system is.
        trsm = linalg.get_blas_funcs("trsm", (triangle, piece.coeffs))
        reduced = trsm(1.0, triangle, piece.coeffs.T, lower=True, diag=True)
        result.append(piece.with_coeffs(np.ascontiguousarray(reduced.T / pivots)))
    return tuple(result)

"""A function of two variables as an object."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, TypeVar, overload

import numpy as np

from ..errors import InputError, InputTypeError, warn
from ..numerics import dense
from ..numerics.arrays import Array, Scalar, chunks
from ..numerics.transforms import fast_size
from . import checks, cholesky, display, pieces
from .callables import Vectorised
from .chebfun import Chebfun
from .compression import compress
from .domains import Rectangle, RectangleLike, as_sides, require_inside, require_same_interval
from .elementwise import Elementwise, Ufunc, is_numeric
from .elimination import MAX_RANK, LowRank, construct_low_rank, on_grids
from .piece import Piece
from .quasimatrix import Quasimatrix, RowQuasimatrix

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Operand = TypeVar("Operand", Chebfun, Quasimatrix, "Chebfun2")

_BLOCK_ENTRIES = 2**20
# Cholesky pivots are sought on at least this many points.
_PIVOT_GRID = 1025


class Chebfun2(Elementwise):
    """A function G(x, y) on a rectangle, held as a sum of products c_j(x) r_j(y).

    >>> G = pc.chebfun2(lambda x, y: np.cos(x + y), ((0, 1), (0, 2)))
    >>> G.rank
    2
    >>> print(f"{G(0.5, 1.5):.13f} {np.cos(2):.13f}")
    -0.4161468365471 -0.4161468365471

    As a matrix, x is the row index and y the column index: (G @ f)(x) = ∫ G(x, y) f(y) dy.
    MATLAB's Chebfun2 is the transpose.

    Parameters
    ----------
    func
        A callable of x and y, vectorised or not, or a number.
    domain
        ((a, b), (c, d)) or (a, b, c, d), for x in [a, b] and y in [c, d].
    tol
        The error to aim for, relative to the largest value. Give it for a noisy callable.
    max_rank
        The most terms to use.

    Warns
    -----
    UnresolvedWarning
        If the accuracy could not be reached. The result then has `resolved == False`.
    """

    __slots__ = ("_columns", "_rows", "_weights")
    _columns: Quasimatrix
    _weights: Array
    _rows: Quasimatrix

    def __init__(
        self,
        func: Callable[..., object] | Scalar,
        domain: RectangleLike = ((-1, 1), (-1, 1)),
        *,
        tol: float | None = None,
        max_rank: int = MAX_RANK,
    ) -> None:
        sides = as_sides(domain)
        tol, max_rank = checks.tolerance(tol), checks.integer(max_rank, "max_rank", 1)
        if callable(func):
            vectorised = Vectorised(func)
            terms = construct_low_rank(
                on_grids(vectorised),
                sides,
                tol=tol,
                max_rank=max_rank,
                precision=lambda: vectorised.precision,
            )
        else:
            terms = _constant(func, ((sides[0][0], sides[0][-1]), (sides[1][0], sides[1][-1])))
        if terms.complaint:
            warn(terms.complaint)
        self._assign(terms, not terms.complaint)

    def _assign(self, terms: LowRank, resolved: bool) -> Chebfun2:
        self._columns = Quasimatrix._from_pieces(terms.columns, resolved)
        self._weights = terms.weights
        self._rows = Quasimatrix._from_pieces(terms.rows, resolved)
        return self

    @classmethod
    def _from_terms(cls, terms: LowRank, resolved: bool) -> Chebfun2:
        return object.__new__(cls)._assign(terms, resolved)

    @classmethod
    def _from_factors(cls, columns: Quasimatrix, weights: Array, rows: Quasimatrix) -> Chebfun2:
        """The sum of weights[j] columns[j](x) rows[j](y), with no conjugation."""
        terms = LowRank(columns._pieces, weights, rows._pieces)
        return cls._from_terms(terms, columns.resolved and rows.resolved)

    @property
    def _terms(self) -> LowRank:
        return LowRank(self._columns._pieces, self._weights, self._rows._pieces)

    @property
    def rank(self) -> int:
        """The number of terms."""
        return len(self._weights)

    @property
    def domain(self) -> Rectangle:
        """((a, b), (c, d)): the interval of x, then that of y."""
        return self._columns.domain, self._rows.domain

    @property
    def resolved(self) -> bool:
        """False if this, or anything it was computed from, came with an `UnresolvedWarning`."""
        return self._columns.resolved

    @property
    def dtype(self) -> np.dtype[np.inexact]:
        """float64 or complex128."""
        return np.result_type(self._columns.dtype, self._weights.dtype, self._rows.dtype)

    @property
    def T(self) -> Chebfun2:
        """G(y, x)."""
        return self._from_factors(self._rows, self._weights, self._columns)

    @property
    def H(self) -> Chebfun2:
        """The conjugate of G(y, x): the kernel of the adjoint."""
        return self.conj().T

    def conj(self) -> Chebfun2:
        """The complex conjugate."""
        return self._from_factors(self._columns.conj(), self._weights.conj(), self._rows.conj())

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array | Scalar:
        """The values at points that broadcast against each other."""
        x, y = checks.numeric_array(x, "x"), checks.numeric_array(y, "y")
        require_inside(x, *self.domain[0], "x")
        require_inside(y, *self.domain[1], "y")
        x, y = np.broadcast_arrays(x, y)
        values = np.empty(x.size, self.dtype)
        for block in chunks(x.size, max(_BLOCK_ENTRIES // max(self.rank, 1), 1)):
            left, right = self._columns(x.flat[block]), self._rows(y.flat[block])
            values[block] = np.einsum("ij,ij->i", left * self._weights, right)
        return values.reshape(x.shape) if x.ndim else values.item()

    def _apply(self, ufunc: Ufunc, operands: tuple[object, ...]) -> Chebfun2:
        if not all(isinstance(operand, Chebfun2) or is_numeric(operand) for operand in operands):
            return NotImplemented
        if ufunc is np.negative:
            return self._scaled(-1)
        functions = [
            o if isinstance(o, Chebfun2) else self._from_terms(_constant(o, self.domain), True)
            for o in operands
        ]
        if ufunc in (np.add, np.subtract):
            return functions[0]._plus(functions[1]._scaled(1 if ufunc is np.add else -1))
        return NotImplemented

    def _scaled(self, factor: Scalar) -> Chebfun2:
        return self._from_factors(self._columns, self._weights * factor, self._rows)

    def _plus(self, other: Chebfun2) -> Chebfun2:
        for mine, theirs, name in zip(self.domain, other.domain, "xy", strict=True):
            require_same_interval(mine, theirs, f"In {name}, the functions")
        first, second = self._terms, other._terms
        if pieces.equal(first.columns, second.columns) and pieces.equal(first.rows, second.rows):
            kept = np.flatnonzero(weights := first.weights + second.weights)
            terms = LowRank(
                pieces.select(first.columns, kept), weights[kept], pieces.select(first.rows, kept)
            )
        else:
            both = LowRank(
                pieces.side_by_side([first.columns, second.columns]),
                np.concatenate((first.weights, second.weights)),
                pieces.side_by_side([first.rows, second.rows]),
            )
            terms = compress(both, (slice(self.rank), slice(self.rank, None)))
        return self._from_terms(terms, self.resolved and other.resolved)

    def __matmul__(self, other: Operand) -> Operand:
        """Integrate over y against a Chebfun, each column of a Quasimatrix, or another kernel."""
        if not isinstance(other, Chebfun | Quasimatrix | Chebfun2):
            return NotImplemented
        functions = other._columns if isinstance(other, Chebfun2) else other
        require_same_interval(self.domain[1], functions.domain, "The kernel's y and the operand")
        mixing = self._weights[:, None] * pieces.integrate_products(
            self._rows._pieces, functions._pieces
        )
        image = self._columns._combine(mixing)._pieces
        resolved = self.resolved and other.resolved
        if isinstance(other, Chebfun2):
            return self._from_terms(compress(other._terms._replace(columns=image)), resolved)
        return other._from_pieces((piece.trimmed() for piece in image), resolved)

    def sum2(self) -> Scalar:
        """The integral over the rectangle."""
        return (self._columns._integrals() * self._weights * self._rows._integrals()).sum().item()

    def norm(self, ord: Literal["fro", 2, "nuc"] = "fro") -> float:
        """The L2 or Hilbert-Schmidt norm ("fro"), the operator norm (2) or the nuclear norm."""
        if ord not in ("fro", 2, "nuc"):
            raise InputError(f'ord must be "fro", 2 or "nuc", not {ord!r}.')
        core = self._orthonormal_form()[1]
        if ord == "fro":
            return dense.frobenius(core)
        s = dense.svd(core)[1]
        return float(s.sum() if ord == "nuc" else s.max(initial=0))

    def svd(self) -> tuple[Quasimatrix, Array, RowQuasimatrix]:
        """U, s, Vh with G = U @ np.diag(s) @ Vh; U lives in x and Vh in y, orthonormal in L2."""
        left, core, right = self._orthonormal_form()
        u, s, vh = dense.svd(core)
        return left._combine(u), s, right._combine(vh.T).T

    def _orthonormal_form(self) -> tuple[Quasimatrix, Array, Quasimatrix]:
        (left, left_r), (right, right_r) = self._columns.qr(), self._rows.qr()
        return left, dense.matmul(left_r * self._weights, right_r.T), right

    @overload
    def chol(self, *, return_pivots: Literal[False] = ...) -> Quasimatrix: ...
    @overload
    def chol(self, *, return_pivots: Literal[True]) -> tuple[Quasimatrix, Array]: ...
    def chol(self, *, return_pivots: bool = False) -> Quasimatrix | tuple[Quasimatrix, Array]:
        """The pivoted Cholesky factor L, with K = L @ L.H; each column vanishes at earlier pivots.

        >>> pc.chebfun2(lambda x, y: 1 + x * y).chol().shape
        (inf, 2)

        Raises
        ------
        NotPositiveDefiniteError
            If the kernel is not Hermitian and positive semidefinite, beyond rounding.
        """
        require_same_interval(*self.domain, "A covariance must be square, but x and y")
        columns, rows = pieces.align(self._columns._pieces, self._rows._pieces)
        least = _PIVOT_GRID // len(columns)
        counts = [
            fast_size(max(c.length, r.length, least)) for c, r in zip(columns, rows, strict=True)
        ]
        cholesky.require_affordable(sum(counts))
        left, right = (np.vstack(list(map(Piece.values, side, counts))) for side in (columns, rows))
        grids = list(map(Piece.points, columns, counts))
        values = dense.matmul(left * self._weights, right.T)
        lower, pivots = cholesky.factor(values, pieces.breaks_of(columns), grids)
        factor = self._columns._with(lower)
        return (factor, pivots) if return_pivots else factor

    def __repr__(self) -> str:
        rectangle = " x ".join(display.interval(*side) for side in self.domain)
        return f"Chebfun2 on {rectangle}: rank {self.rank}{'' if self.resolved else ', unresolved'}"


def _constant(value: object, domain: Rectangle) -> LowRank:
    if not is_numeric(value) or np.asarray(value).ndim:
        raise InputTypeError(
            f"chebfun2 takes a callable of x and y or a number, not {value!r:.60}."
        )
    weights = checks.finite_array(value, "A constant function", (0,)).reshape(1)
    weights = weights[weights != 0]
    columns, rows = (pieces.constant(np.ones(len(weights)), side) for side in domain)
    return LowRank(columns, weights, rows)

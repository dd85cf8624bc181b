"""Matrices whose columns, or rows, are functions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal, overload

import numpy as np

from .. import plotting
from ..errors import InputError, InputTypeError, OutOfRangeError
from ..numerics import dense
from ..numerics.arrays import EPS, Array
from . import checks, display, pieces
from .chebfun import Chebfun
from .domains import DomainLike, as_breaks, require_same_interval
from .elementwise import Elementwise, Ufunc, is_numeric
from .piecewise import Piecewise
from .specification import Formula

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from .chebfun2 import Chebfun2

Several = slice | list[int] | Array


class Quasimatrix(Piecewise):
    """An ∞ x k matrix: k functions on one interval, side by side.

    >>> A = pc.Quasimatrix([1, "x", lambda x: x**2])
    >>> Q, R = A.qr()
    >>> np.allclose(Q.H @ Q, np.eye(3))
    True

    Arithmetic, ufuncs, `diff` and `cumsum` act on each column. A Chebfun, a number or a vector of
    k numbers broadcasts against the columns.

    Parameters
    ----------
    columns
        Chebfuns, Quasimatrices, or anything that `chebfun` takes.
    domain
        By default that of the first Chebfun among the columns, or (-1, 1).
    """

    __slots__ = ()
    _value_ndim = 1

    def __init__(
        self, columns: Iterable[Formula | Piecewise], domain: DomainLike | None = None
    ) -> None:
        if isinstance(columns, Piecewise):
            columns = [columns]
        if isinstance(columns, RowQuasimatrix):
            columns = [columns.T]
        if not checks.is_collection(columns):
            raise InputTypeError(f"Quasimatrix takes a list of columns, not {columns!r:.60}.")
        columns = list(columns)
        given = next((c.domain for c in columns if isinstance(c, Piecewise)), (-1.0, 1.0))
        breaks = as_breaks(given if domain is None else domain)
        functions = [c if isinstance(c, Piecewise) else Chebfun(c, breaks) for c in columns]
        interval = breaks[0], breaks[-1]
        for function in functions:
            require_same_interval(interval, function.domain, "The Quasimatrix and a column")
        empty = pieces.subdivide(pieces.constant(np.zeros(0), interval), breaks)
        self._pieces = pieces.side_by_side([empty, *(f._pieces for f in functions)])
        self._resolved = all(function._resolved for function in functions)

    @property
    def shape(self) -> tuple[float, int]:
        """(inf, k)."""
        return np.inf, self._pieces[0].coeffs.shape[1]

    @property
    def T(self) -> RowQuasimatrix:
        """The columns as rows."""
        return RowQuasimatrix(self)

    @property
    def H(self) -> RowQuasimatrix:
        """The conjugated columns as rows, so that `A.H @ B` holds L2 inner products."""
        return RowQuasimatrix(self.conj())

    @overload
    def __call__(self, x: Chebfun, *, extrapolate: bool = ...) -> Quasimatrix: ...
    @overload
    def __call__(self, x: Chebfun2, *, extrapolate: bool = ...) -> tuple[Chebfun2, ...]: ...
    @overload
    def __call__(self, x: ArrayLike, *, extrapolate: bool = ...) -> Array: ...
    def __call__(self, x: object, *, extrapolate: bool = False) -> object:
        """The values, with shape x.shape + (k,); or each column composed with a function."""
        if isinstance(x, Elementwise):
            from .substitution import of_columns  # which knows every kind of function

            return of_columns(self, x, checks.flag(extrapolate, "extrapolate"))
        return self._values(x, extrapolate)

    @overload
    def __getitem__(self, index: tuple[slice, int]) -> Chebfun: ...
    @overload
    def __getitem__(self, index: tuple[slice, Several]) -> Quasimatrix: ...
    def __getitem__(self, index: object) -> Chebfun | Quasimatrix:
        """`A[:, j]` is a Chebfun; a slice, a list or a mask in place of j gives a Quasimatrix."""
        if not (isinstance(index, tuple) and len(index) == 2 and is_everything(index[0])):
            raise InputTypeError(
                f"Index a Quasimatrix as A[:, j], not with {index!r}. For its values use A(x)."
            )
        return self._select(index[1], "column")

    def _select(self, index: object, noun: str) -> Chebfun | Quasimatrix:
        try:
            chosen = np.arange(self.shape[1])[index]  # type: ignore[call-overload]
        except (IndexError, TypeError, ValueError):
            chosen = None
        if chosen is None or chosen.ndim > 1:
            raise OutOfRangeError(
                f"{index!r} does not select among {display.counted(self.shape[1], noun)}, counted "
                "from 0. Give an integer, a slice, a list or a mask."
            )
        kind = Quasimatrix if chosen.ndim else Chebfun
        return kind._from_pieces(pieces.select(self._pieces, chosen.ravel()), self._resolved)

    def __iter__(self) -> Iterator[Chebfun]:
        return (self[:, j] for j in range(self.shape[1]))

    @overload
    def __matmul__(self, other: RowQuasimatrix) -> Chebfun2: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Chebfun | Quasimatrix: ...
    def __matmul__(self, other: object) -> object:
        """A vector gives a Chebfun, a matrix a Quasimatrix, and rows a Chebfun2."""
        if isinstance(other, Piecewise):
            raise InputError(
                f"A Quasimatrix of shape {self.shape} cannot multiply a {type(other).__name__}, "
                "which has infinitely many rows. For inner products write A.H @ B."
            )
        if not is_numeric(other):
            return NotImplemented
        matrix = checks.finite_array(other, "The right operand of @", (1, 2))
        _require_conformable(self.shape, matrix.shape)
        if matrix.ndim == 2:
            return self._with(pieces.finite(piece.combine(matrix) for piece in self._pieces))
        column = pieces.finite(piece.combine(matrix[:, None]).trimmed() for piece in self._pieces)
        return Chebfun._from_pieces(column, self._resolved)

    def _combine(self, matrix: Array) -> Quasimatrix:
        return self._with(piece.combine(matrix) for piece in self._pieces)

    @overload
    def sum(self, axis: Literal[0] = ...) -> Array: ...
    @overload
    def sum(self, axis: Literal[1, -1]) -> Chebfun: ...
    def sum(self, axis: int = 0) -> Array | Chebfun:
        """The integral of each column; or with axis=1, the sum of the columns."""
        if as_axis(axis):
            return self._combine(np.ones((self.shape[1], 1)))[:, 0]
        return self._integrals()

    def mean(self, axis: int = 0) -> Array | Chebfun:
        """The mean value of each column; or with axis=1, the mean of the columns."""
        a, b = self.domain
        return self.sum(1) / self.shape[1] if as_axis(axis) else self.sum() / (b - a)

    def qr(self) -> tuple[Quasimatrix, Array]:
        """A = Q @ R, with k columns orthonormal in L2 whatever the rank, and R upper triangular.

        The diagonal of R is real and not negative.
        """
        q, r = pieces.qr(self._pieces)
        return self._with(q), r

    def svd(self) -> tuple[Quasimatrix, Array, Array]:
        """U, s, Vh with A = U @ np.diag(s) @ Vh; U is orthonormal in L2 and Vh is k x k."""
        q, r = self.qr()
        u, s, vh = dense.svd(r)
        return q._combine(u), s, vh

    def orth(self, tol: float | None = None) -> Quasimatrix:
        """An orthonormal basis of the range, less the singular values below tol times the first."""
        u, s, _ = self.svd()
        return u[:, : self._count_above(s, tol)]

    def rank(self, tol: float | None = None) -> int:
        """How many singular values exceed tol times the first; by default, rounding."""
        return self._count_above(self._singular_values(), tol)

    def null(self, tol: float | None = None) -> Array:
        """A (k, k - rank) matrix N with orthonormal columns and A @ N = 0."""
        _, s, vh = dense.svd(self._triangle())
        return vh[self._count_above(s, tol) :].conj().T

    def pinv(self, tol: float | None = None) -> RowQuasimatrix:
        """The k x ∞ pseudoinverse, less the singular values below tol times the first."""
        u, inverse = self._inverse_factors(tol)
        return u._combine(inverse.conj().T).H

    def lstsq(self, f: Formula | Piecewise, tol: float | None = None) -> Array:
        """The c that minimises the L2 norm of A @ c - f, and is the shortest if several do.

        >>> pc.Quasimatrix([1, "x"]).lstsq(np.exp).round(6)
        array([1.175201, 1.103638])

        `f` is anything that `chebfun` takes; a Quasimatrix gives a column of c for each of its
        own. Singular values below tol times the first count as zero.
        """
        if isinstance(f, np.ndarray | list | tuple):
            raise InputTypeError(
                f"lstsq fits a function, not {f!r:.40}. Make one from samples with "
                "Chebfun.from_data, or from several functions with Quasimatrix."
            )
        target = f if isinstance(f, Piecewise) else Chebfun(f, self.domain)
        require_same_interval(self.domain, target.domain, "The Quasimatrix and the right side")
        u, inverse = self._inverse_factors(tol)
        solution = dense.matmul(
            inverse, pieces.integrate_products(u.conj()._pieces, target._pieces)
        )
        return solution if isinstance(target, Quasimatrix) else solution[:, 0]

    def cond(self) -> float:
        """The largest singular value over the smallest, which may be infinite."""
        if not len(s := self._singular_values()):
            raise InputError("A Quasimatrix without columns has no condition number.")
        return float(s[0]) / float(s[-1]) if s[-1] else np.inf

    def norm(self, ord: float | str | None = "fro") -> float:
        """A matrix norm: "fro", 2 (operator), "nuc", 1, `np.inf`, or "max" (largest value).

        As for a matrix, 1 gives the largest L1 norm of a column, and `np.inf` the largest sum of
        magnitudes at one point.
        """
        checks.choice(ord, "ord", ("fro", 2, "nuc", 1, np.inf, "max"), also=(None, "inf"))
        if ord in ("fro", None):
            return pieces.l2_norm(self._pieces)
        if ord in (2, "nuc"):
            s = self._singular_values()
            return float(s.sum() if ord == "nuc" else s.max(initial=0))
        if ord in (1, "max"):
            return max((f.norm(1 if ord == 1 else np.inf) for f in self), default=0.0)
        return abs(self).sum(1).real.max()

    def plot(self, ax: Axes | None = None, **style: object) -> Axes:
        """Draw each column as a line; `style` is matplotlib's, and `label` may be a list."""
        return plotting.plot_columns(self._pieces, ax, style)

    def plotcoeffs(self, ax: Axes | None = None, **style: object) -> Axes:
        """Draw the sizes of each column's Chebyshev coefficients against the degree."""
        return plotting.plot_coefficients(self._pieces, ax, style)

    def _triangle(self) -> Array:
        """The R of `qr`, without turning Q into functions."""
        return dense.qr(pieces.coordinates(self._pieces, at_least=self.shape[1])[0])[1]

    def _singular_values(self) -> Array:
        return dense.svd(self._triangle())[1]

    def _inverse_factors(self, tol: float | None) -> tuple[Quasimatrix, Array]:
        """U and M with M @ U.H the pseudoinverse."""
        u, s, vh = self.svd()
        rank = self._count_above(s, tol)
        return u[:, :rank], vh[:rank].conj().T / s[:rank]

    def _count_above(self, singular_values: Array, tol: float | None) -> int:
        largest = singular_values.max(initial=0)
        if not (floor := checks.tolerance(tol) * largest):
            # Rounding x leaves errors in proportion to the length, and to the size of x.
            length = max(self.shape[1], *(p.length for p in self._pieces), 8)
            moved = [max(-p.a, p.b) * p.typical_slope() * p.radius**0.5 for p in self._pieces]
            floor = EPS * max(length * largest, dense.frobenius(np.array(moved)))
        return int(np.count_nonzero(singular_values > floor))

    def __repr__(self) -> str:
        return display.block_summary("Quasimatrix", "column", self._pieces, self._resolved)


class RowQuasimatrix(Elementwise):
    """A k x ∞ matrix whose rows are functions: what `A.T` and `A.H` give.

    >>> rows = pc.Quasimatrix([1, "x"]).T
    >>> rows.shape, rows[1](0.5), (2 * rows)(0.5)
    ((2, inf), 0.5, array([2., 1.]))
    """

    __slots__ = ("_transpose",)

    def __init__(self, transpose: Quasimatrix) -> None:
        self._transpose = transpose

    @property
    def shape(self) -> tuple[int, float]:
        """(k, inf)."""
        return self._transpose.shape[1], np.inf

    @property
    def domain(self) -> tuple[float, float]:
        """The interval (a, b)."""
        return self._transpose.domain

    @property
    def T(self) -> Quasimatrix:
        """The rows as columns."""
        return self._transpose

    @property
    def H(self) -> Quasimatrix:
        """The conjugated rows as columns."""
        return self._transpose.conj()

    @property
    def resolved(self) -> bool:
        """False if this, or anything it was computed from, came with an `UnresolvedWarning`."""
        return self._transpose.resolved

    @property
    def dtype(self) -> np.dtype[np.inexact]:
        """float64 or complex128."""
        return self._transpose.dtype

    @property
    def real(self) -> RowQuasimatrix:
        """The real part."""
        return self._transpose.real.T

    @property
    def imag(self) -> RowQuasimatrix:
        """The imaginary part."""
        return self._transpose.imag.T

    def conj(self) -> RowQuasimatrix:
        """The complex conjugate."""
        return self._transpose.H

    @overload
    def __call__(self, y: Chebfun, *, extrapolate: bool = ...) -> RowQuasimatrix: ...
    @overload
    def __call__(self, y: Chebfun2, *, extrapolate: bool = ...) -> tuple[Chebfun2, ...]: ...
    @overload
    def __call__(self, y: ArrayLike, *, extrapolate: bool = ...) -> Array: ...
    def __call__(self, y: Chebfun | Chebfun2 | ArrayLike, *, extrapolate: bool = False) -> object:
        """The values, with shape (k,) + y.shape; or each row composed with a function."""
        result = self._transpose(y, extrapolate=extrapolate)
        if isinstance(result, np.ndarray):
            return np.moveaxis(result, -1, 0)
        return result.T if isinstance(result, Quasimatrix) else result

    @overload
    def __getitem__(self, index: int | tuple[int, slice]) -> Chebfun: ...
    @overload
    def __getitem__(self, index: Several | tuple[Several, slice]) -> RowQuasimatrix: ...
    def __getitem__(self, index: object) -> Chebfun | RowQuasimatrix:
        """`V[j]` or `V[j, :]` is a Chebfun; a slice, a list or a mask in place of j gives rows."""
        if isinstance(index, tuple):
            if len(index) != 2 or not is_everything(index[1]):
                raise InputTypeError(
                    f"Index rows as V[j] or V[j, :], not with {index!r}. For values use V(y)."
                )
            index = index[0]
        return _transposed(self._transpose._select(index, "row"))

    def __iter__(self) -> Iterator[Chebfun]:
        return iter(self._transpose)

    def __len__(self) -> int:
        return self.shape[0]

    def _apply(self, ufunc: Ufunc, operands: tuple[object, ...]) -> RowQuasimatrix:
        columns: list[object] = []
        for operand in operands:
            if isinstance(operand, RowQuasimatrix | Chebfun):
                columns.append(operand if isinstance(operand, Chebfun) else operand.T)
            elif not isinstance(operand, Quasimatrix) and not is_numeric(operand):
                return NotImplemented
            elif (shape := shape_of(operand)) in ((), (1,), (self.shape[0], 1)):
                columns.append(np.ravel(operand))  # type: ignore[call-overload]
            else:
                raise InputError(
                    f"Shapes {self.shape} and {shape} cannot be combined pointwise. Transpose one, "
                    "or to scale the rows give an array of shape (k, 1)."
                )
        return self._transpose._apply(ufunc, tuple(columns)).T

    def __matmul__(self, other: Chebfun | Quasimatrix) -> Array:
        """The integrals of each row times a Chebfun (a vector) or each column (a matrix)."""
        if isinstance(other, RowQuasimatrix) or is_numeric(other):
            _require_conformable(self.shape, shape_of(other))
        if not isinstance(other, Piecewise):
            return NotImplemented
        require_same_interval(self.domain, other.domain, "The rows and the operand")
        products = pieces.integrate_products(self._transpose._pieces, other._pieces)
        return products[:, 0] if isinstance(other, Chebfun) else products

    def __rmatmul__(self, other: object) -> Chebfun | RowQuasimatrix | Chebfun2:
        if isinstance(other, Piecewise):
            from .chebfun2 import Chebfun2  # which is built from Quasimatrices

            columns = Quasimatrix([other])
            _require_conformable(columns.shape, self.shape)
            return Chebfun2._from_product(columns, self._transpose)
        matrix = checks.finite_array(other, "The left operand of @", (1, 2))
        _require_conformable(matrix.shape, self.shape)
        return _transposed(self._transpose @ matrix.T)

    def __repr__(self) -> str:
        columns = self._transpose
        return display.block_summary("RowQuasimatrix", "row", columns._pieces, columns._resolved)


def _transposed(functions: Chebfun | Quasimatrix) -> Chebfun | RowQuasimatrix:
    """Columns as rows. One function stays as it is, like a vector in NumPy."""
    return functions.T if isinstance(functions, Quasimatrix) else functions


def shape_of(operand: object) -> tuple[float, ...]:
    if isinstance(operand, Quasimatrix | RowQuasimatrix):
        return operand.shape
    return checks.numeric_array(operand, "The other operand").shape


def is_everything(index: object) -> bool:
    return isinstance(index, slice) and index == slice(None)


def as_axis(axis: object) -> int:
    """0 or 1, also when counted from the end."""
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not -2 <= axis <= 1:
        raise InputError(f"axis must be 0 (along x) or 1 (along y or the columns), not {axis!r}.")
    return int(axis) % 2


def _require_conformable(left: tuple[float, ...], right: tuple[float, ...]) -> None:
    if left[-1:] != right[:1]:
        raise InputError(
            f"Shapes {left} and {right} do not fit for @: the first must end as the second begins."
        )

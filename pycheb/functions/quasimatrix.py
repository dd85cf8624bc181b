"""Matrices whose columns, or rows, are functions."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from itertools import pairwise
from typing import TYPE_CHECKING, Literal, overload

import numpy as np

from .. import arguments, plotting
from ..arguments import is_numeric
from ..constructor.formulas import Formula
from ..errors import InputError, InputTypeError, SingularityError
from ..nonlinear.magnification import checked_products
from ..numerics import dense
from ..numerics.arrays import EPS, Array, Ufunc
from ..series import display, integration, piecewise
from ..series.domains import Breaks, DomainLike, as_breaks, require_same_interval
from .blocks import Columns, Rows, require_conformable
from .chebfun import Chebfun
from .numpy_protocols import Elementwise
from .univariate import Side, Univariate

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .chebfun2 import Chebfun2

Column = Formula | Univariate


class Quasimatrix(Univariate, Columns[Chebfun]):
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
    periodic
        Make every column a Fourier series. Periodic Chebfuns and constants stay so without it.
    """

    __slots__ = ()
    _value_ndim = 1

    def __init__(
        self, columns: Iterable[Column], domain: DomainLike | None = None, *, periodic: bool = False
    ) -> None:
        if isinstance(columns, Univariate):
            columns = [columns]
        if isinstance(columns, RowQuasimatrix):
            columns = [columns.T]
        if not arguments.is_collection(columns):
            raise InputTypeError(f"Quasimatrix takes a list of columns, not {columns!r:.60}.")
        columns = list(columns)
        given = next((c.domain for c in columns if isinstance(c, Univariate)), (-1.0, 1.0))
        breaks = as_breaks(given if domain is None else domain, infinite=True)
        if arguments.flag(periodic, "periodic"):
            each = (f for c in columns for f in (c if isinstance(c, Quasimatrix) else [c]))
            columns = [_as_periodic(column, breaks) for column in each]
        functions = [c if isinstance(c, Univariate) else Chebfun(c, breaks) for c in columns]
        interval = breaks[0], breaks[-1]
        for function in functions:
            require_same_interval(interval, function.domain, "The Quasimatrix and a column")
        empty = [p for ends in pairwise(breaks) for p in piecewise.polynomial(*ends, np.zeros(0))]
        self._pieces = piecewise.side_by_side([tuple(empty), *(f._pieces for f in functions)])
        self._resolved = all(function._resolved for function in functions)

    @property
    def shape(self) -> tuple[float, int]:
        """(inf, k)."""
        return np.inf, self._pieces[0].count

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
    def __call__(self, x: ArrayLike, *, side: Side = ..., extrapolate: bool = ...) -> Array: ...
    def __call__(self, x: object, *, side: Side = None, extrapolate: bool = False) -> object:
        """The values, with shape x.shape + (k,); or each column composed with a function."""
        if isinstance(x, Elementwise) and side is None:
            from .substitution import of_columns  # which knows every kind of function

            return of_columns(self, x, arguments.flag(extrapolate, "extrapolate"))
        return self._values(x, extrapolate, side)

    def _take(self, chosen: Array) -> Chebfun | Quasimatrix:
        kind = Quasimatrix if chosen.ndim else Chebfun
        return kind._from_pieces(piecewise.select(self._pieces, chosen.ravel()), self._resolved)

    def _legendre_core(self) -> Array:
        return integration.legendre_coordinates(self._pieces, min(self.length + 64, 4096))

    @overload
    def __matmul__(self, other: RowQuasimatrix) -> Chebfun2: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Chebfun | Quasimatrix: ...
    def __matmul__(self, other: object) -> object:
        """A vector gives a Chebfun, a matrix a Quasimatrix, and rows a Chebfun2."""
        if isinstance(other, Univariate):
            raise InputError(
                f"A Quasimatrix of shape {self.shape} cannot multiply a {type(other).__name__}, "
                "which has infinitely many rows. For inner products write A.H @ B."
            )
        if not is_numeric(other):
            return NotImplemented
        matrix = arguments.finite_array(other, "The right operand of @", (1, 2))
        require_conformable(self.shape, matrix.shape)
        if matrix.ndim == 2:
            return self._with(piecewise.finite(piece.combine(matrix) for piece in self._pieces))
        column = piecewise.finite(p.combine(matrix[:, None]).trimmed() for p in self._pieces)
        return Chebfun._from_pieces(column, self._resolved)

    def _combine(self, matrix: Array) -> Quasimatrix:
        return self._with(piecewise.combine(self._pieces, matrix))

    @overload
    def sum(self, axis: Literal[0] = ...) -> Array: ...
    @overload
    def sum(self, axis: Literal[1, -1]) -> Chebfun: ...
    @overload
    def sum(self, axis: float, b: float) -> Array: ...
    def sum(self, axis: float = 0, b: float | None = None) -> Array | Chebfun:
        """The integral of each column; or with axis=1, the sum of the columns.

        With two numbers, `A.sum(a, b)` is the integral of each column from a to b.
        """
        if b is not None:
            return self._integrals_between(axis, b)
        if as_axis(axis):
            return self._combine(np.ones((self.shape[1], 1)))[:, 0]
        return self._integrals()

    def mean(self, axis: int = 0) -> Array | Chebfun:
        """The mean value of each column; or with axis=1, the mean of the columns."""
        return self.sum(1) / self.shape[1] if as_axis(axis) else self.sum() / self._width()

    def var(self, axis: int = 0) -> Array | Chebfun:
        """The variance of each column over the domain; or with axis=1, that among the columns."""
        if not as_axis(axis):
            return np.array([column.var() for column in self])
        deviations = self - self.mean(1)
        return (deviations * deviations.conj()).real.mean(1)

    def std(self, axis: int = 0) -> Array | Chebfun:
        """The square root of `var`."""
        return np.sqrt(self.var(1)) if as_axis(axis) else np.array([f.std() for f in self])

    def max(self, axis: int = 0) -> Array | Chebfun:
        """The largest value of each column; or with axis=1, the largest column at each point."""
        self._real_pieces("max")
        if not as_axis(axis):
            return np.array([column.max() for column in self])
        if not self.shape[1]:
            raise InputError("A Quasimatrix without columns has no largest or smallest one.")
        return reduce(lambda f, g: f._apply(np.maximum, (f, g)), self)

    def min(self, axis: int = 0) -> Array | Chebfun:
        """The smallest value of each column; or with axis=1, the smallest column at each point."""
        return 0.0 - (-self._with(self._real_pieces("min"))).max(axis)

    def qr(self) -> tuple[Quasimatrix, Array]:
        """A = Q @ R, with k columns orthonormal in L2 whatever the rank, and R upper triangular.

        The diagonal of R is real and not negative.
        """
        q, r = integration.qr(self._pieces)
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

    def lstsq(self, f: Column, tol: float | None = None) -> Array:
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
        target = f if isinstance(f, Univariate) else Chebfun(f, self.domain)
        require_same_interval(self.domain, target.domain, "The Quasimatrix and the right side")
        u, inverse = self._inverse_factors(tol)
        products = integration.integrate_products(u.conj()._pieces, target._pieces)
        if not np.isfinite(products).all():
            raise SingularityError("The right side is not square integrable, so no fit is closest.")
        solution = dense.matmul(inverse, products)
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
        arguments.choice(ord, "ord", ("fro", 2, "nuc", 1, np.inf, "max"), also=(None, "inf"))
        if ord in ("fro", None):
            return integration.l2_norm(self._pieces)
        if ord in (2, "nuc"):
            s = self._singular_values()
            return float(s.sum() if ord == "nuc" else s.max(initial=0))
        if ord in (1, "max"):
            return max((f.norm(1 if ord == 1 else np.inf) for f in self), default=0.0)
        return abs(self).sum(1).real.max()

    def _triangle(self) -> Array:
        """The R of `qr`, without turning Q into functions."""
        return dense.qr(integration.coordinates(self._pieces, at_least=self.shape[1])[0])[1]

    def _singular_values(self) -> Array:
        return dense.svd(self._triangle())[1]

    def _inverse_factors(self, tol: float | None) -> tuple[Quasimatrix, Array]:
        """U and M with M @ U.H the pseudoinverse."""
        u, s, vh = self.svd()
        rank = self._count_above(s, tol)
        return u[:, :rank], vh[:rank].conj().T / s[:rank]

    def _count_above(self, singular_values: Array, tol: float | None) -> int:
        largest = singular_values.max(initial=0)
        if not (floor := arguments.tolerance(tol) * largest):
            # Rounding x leaves errors in proportion to the length, and to the size of x.
            length = max(self.shape[1], *(p.length for p in self._pieces), 8)
            finite = [p for p in self._pieces if p.b - p.a < np.inf]
            moved = [max(-p.a, p.b) * p.typical_slope() * p.radius**0.5 for p in finite]
            floor = EPS * max(length * largest, dense.frobenius(np.array(moved)))
        return int(np.count_nonzero(singular_values > floor))

    def __repr__(self) -> str:
        return display.block_summary("Quasimatrix", "column", self._pieces, self._resolved)


class RowQuasimatrix(Elementwise, Rows[Chebfun, Quasimatrix]):
    """A k x ∞ matrix whose rows are functions: what `A.T` and `A.H` give.

    >>> rows = pc.Quasimatrix([1, "x"]).T
    >>> rows.shape, rows[1](0.5), (2 * rows)(0.5)
    ((2, inf), 0.5, array([2., 1.]))
    """

    __slots__ = ()

    @property
    def domain(self) -> tuple[float, float]:
        """The interval (a, b)."""
        return self._transpose.domain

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
            require_conformable(self.shape, shape_of(other))
        if not isinstance(other, Univariate):
            return NotImplemented
        require_same_interval(self.domain, other.domain, "The rows and the operand")
        products = checked_products(self._transpose._pieces, other._pieces)
        return products[:, 0] if isinstance(other, Chebfun) else products

    def __rmatmul__(self, other: object) -> Chebfun | RowQuasimatrix | Chebfun2:
        if isinstance(other, Univariate):
            from .chebfun2 import Chebfun2  # which is built from Quasimatrices

            columns = Quasimatrix([other])
            require_conformable(columns.shape, self.shape)
            return Chebfun2._from_product(columns, self._transpose)
        return self._mixed(other)  # type: ignore[return-value]

    def __repr__(self) -> str:
        columns = self._transpose
        return display.block_summary("RowQuasimatrix", "row", columns._pieces, columns._resolved)

    def _repr_html_(self) -> str | None:
        pieces = self._transpose._pieces
        return plotting.card(repr(self), lambda ax: plotting.preview_columns(pieces, ax))


def _as_periodic(column: Column, breaks: Breaks) -> Chebfun:
    if not isinstance(column, Univariate):
        return Chebfun(column, breaks, periodic=True)
    assert isinstance(column, Chebfun)
    return column if column.periodic else Chebfun(column, periodic=True)


def shape_of(operand: object) -> tuple[float, ...]:
    if isinstance(operand, Quasimatrix | RowQuasimatrix):
        return operand.shape
    return arguments.numeric_array(operand, "The other operand").shape


def as_axis(axis: object) -> int:
    """0 or 1, also when counted from the end."""
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not -2 <= axis <= 1:
        raise InputError(f"axis must be 0 (along x) or 1 (along y or the columns), not {axis!r}.")
    return int(axis) % 2

"""Matrices whose columns, or rows, are functions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, overload

import numpy as np

from ..errors import InputError, InputTypeError, OutOfRangeError
from ..numerics import dense
from ..numerics.arrays import EPS, Array
from . import checks, display, pieces
from .chebfun import Chebfun
from .domains import DomainLike, as_breaks, require_same_interval
from .elementwise import is_numeric
from .piecewise import Piecewise
from .specification import Formula

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .chebfun2 import Chebfun2


class Quasimatrix(Piecewise):
    """An ∞ x k matrix: k functions on one interval, side by side.

    >>> A = pc.Quasimatrix([1, "x", lambda x: x**2])
    >>> Q, R = A.qr()
    >>> np.allclose(Q.H @ Q, np.eye(3))
    True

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
        if isinstance(columns, str) or not isinstance(columns, Iterable):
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

    def __call__(self, x: ArrayLike, *, extrapolate: bool = False) -> Array:
        """The values, with shape x.shape + (k,)."""
        return self._values(x, extrapolate)

    @overload
    def __getitem__(self, index: tuple[slice, int]) -> Chebfun: ...
    @overload
    def __getitem__(self, index: tuple[slice, slice | list[int] | Array]) -> Quasimatrix: ...
    def __getitem__(self, index: object) -> Chebfun | Quasimatrix:
        """`A[:, j]` is a Chebfun; a slice, a list or a mask in place of j gives a Quasimatrix."""
        if not (isinstance(index, tuple) and len(index) == 2 and _is_everything(index[0])):
            raise InputTypeError(
                f"Index a Quasimatrix as A[:, j], not with {index!r}. For its values use A(x)."
            )
        try:
            chosen = np.arange(self.shape[1])[index[1]]
        except IndexError:
            raise OutOfRangeError(
                f"{index[1]!r} does not select among {self.shape[1]} columns, counted from 0."
            ) from None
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
            return self._combine(matrix)
        column = [piece.combine(matrix[:, None]).trimmed() for piece in self._pieces]
        return Chebfun._from_pieces(column, self._resolved)

    def _combine(self, matrix: Array) -> Quasimatrix:
        return self._with(piece.combine(matrix) for piece in self._pieces)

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

    def _count_above(self, singular_values: Array, tol: float | None) -> int:
        # Rounding x leaves errors in proportion to the length.
        tol = checks.tolerance(tol) or EPS * max(
            self.shape[1], *(p.length for p in self._pieces), 8
        )
        return int(np.count_nonzero(singular_values > tol * singular_values.max(initial=0)))

    def __repr__(self) -> str:
        columns = display.counted(self.shape[1], "column")
        return f"Quasimatrix on {display.interval(*self.domain)}: {columns}, length {self.length}"


class RowQuasimatrix:
    """A k x ∞ matrix whose rows are functions: what `A.T` and `A.H` give."""

    __slots__ = ("_transpose",)
    __array_ufunc__ = None  # so that `matrix @ rows` comes to __rmatmul__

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

    def __call__(self, y: ArrayLike, *, extrapolate: bool = False) -> Array:
        """The values, with shape (k,) + y.shape."""
        return np.moveaxis(self._transpose(y, extrapolate=extrapolate), -1, 0)

    def __matmul__(self, other: Chebfun | Quasimatrix) -> Array:
        """The integrals of each row times a Chebfun (a vector) or each column (a matrix)."""
        if not isinstance(other, Piecewise):
            return NotImplemented
        products = pieces.integrate_products(self._transpose._pieces, other._pieces)
        return products[:, 0] if isinstance(other, Chebfun) else products

    def __rmatmul__(self, other: object) -> Chebfun | RowQuasimatrix | Chebfun2:
        if isinstance(other, Piecewise):
            from .chebfun2 import Chebfun2  # which is built from Quasimatrices

            columns = Quasimatrix([other])
            _require_conformable(columns.shape, self.shape)
            return Chebfun2._from_factors(columns, np.ones(self.shape[0]), self._transpose)
        matrix = checks.finite_array(other, "The left operand of @", (1, 2))
        _require_conformable(matrix.shape, self.shape)
        product = self._transpose @ matrix.T
        return product.T if isinstance(product, Quasimatrix) else product

    def __repr__(self) -> str:
        return f"Transposed {self._transpose!r}"


def _is_everything(index: object) -> bool:
    return isinstance(index, slice) and index == slice(None)


def _require_conformable(left: tuple[float, ...], right: tuple[float, ...]) -> None:
    if left[-1] != right[0]:
        raise InputError(
            f"Shapes {left} and {right} do not fit for @: {left[-1]} columns meet {right[0]} rows."
        )

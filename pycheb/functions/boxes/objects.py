"""A function on a box, and several side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import arguments
from ...arguments import is_numeric
from ...errors import DomainError, InputError, InputTypeError, SingularityError
from ...numerics import dense, tensors
from ...numerics.arrays import Array, Scalar
from ...series import display, piecewise
from ...series.chebyshev import ChebyshevPiece
from ..blocks import Columns, Rows, require_conformable
from ..chebfun2 import Chebfun2
from ..quasimatrix import Quasimatrix, RowQuasimatrix
from ..univariate import Univariate
from .callables import on_grids
from .expansion import Box, Expansion, as_points, integrate_products, require_same_box
from .fitting import fit


class _OnBox:
    __slots__ = ("_expansion", "_resolved")
    __array_ufunc__ = None  # so that arrays leave their operators to ours

    def __init__(self, expansion: Expansion, resolved: bool = True) -> None:
        self._expansion, self._resolved = expansion, resolved

    @property
    def domain(self) -> Box:
        """The interval of each variable."""
        return self._expansion.box

    @property
    def resolved(self) -> bool:
        """False if this, or anything it was computed from, came with an `UnresolvedWarning`."""
        return self._resolved

    def conj(self) -> Self:
        """The complex conjugate."""
        return type(self)(self._expansion.conj(), self._resolved)

    def norm(self) -> float:
        """The L2 norm; for several functions, the root of the sum of their squared norms."""
        return dense.frobenius(self._expansion.core)

    @property
    def dtype(self) -> np.dtype[np.inexact]:
        """Real or complex double precision."""
        _, core, bases = self._expansion
        return np.result_type(core, *(piece.dtype for basis in bases or () for piece in basis))

    def __mul__(self, factor: ArrayLike) -> Self:
        """Scale by a number, or several functions by one number each."""
        if not is_numeric(factor):
            return NotImplemented
        core = self._expansion.core * self._scales(factor, "The factor")
        return type(self)(self._expansion._replace(core=core), self._resolved)

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> Self:
        if not is_numeric(divisor):
            return NotImplemented
        if not (scales := self._scales(divisor, "The divisor")).all():
            raise SingularityError(f"A function on {self.domain} cannot be divided by zero.")
        return self * (1 / scales)

    def _scales(self, value: object, name: str) -> Array:
        scales = arguments.finite_array(value, name, (0, 1))
        if scales.shape not in ((), (count := self._expansion.core.shape[-1],)):
            raise InputError(
                f"{name} has {len(scales)} entries for {display.counted(count, 'function')}. "
                "Give one number, or one for each."
            )
        return scales

    def __add__(self, other: object) -> Self:
        return self._plus(other, 1)

    __radd__ = __add__

    def __sub__(self, other: object) -> Self:
        return self._plus(other, -1)

    def __rsub__(self, other: object) -> Self:
        return (-self)._plus(other, 1)

    def _plus(self, other: object, sign: int) -> Self:
        """The sum with as many functions, or with one that is added to each."""
        if not isinstance(other, BoxQuasimatrix):
            other = as_box_function(other, self.domain)
        elif isinstance(self, BoxFunction):
            return NotImplemented
        require_same_box(self.domain, other.domain)
        mine, theirs = self._expansion.core.shape[-1], other._expansion.core.shape[-1]
        if theirs != mine and not isinstance(other, BoxFunction):
            raise InputError(f"{mine} and {theirs} columns cannot be added. Give as many of each.")
        both = join([self, other])
        core = both._expansion.core[..., :mine] + sign * both._expansion.core[..., mine:]
        return type(self)(both._expansion._replace(core=core), both.resolved)

    def __neg__(self) -> Self:
        return self * -1

    def _values(self, coordinates: tuple[ArrayLike, ...]) -> Array:
        return self._expansion.at(as_points(coordinates, self.domain))

    def __repr__(self) -> str:
        box = " x ".join(display.interval(*side) for side in self.domain)
        return f"{type(self).__name__} on {box}{'' if self._resolved else ', unresolved'}"


class BoxFunction(_OnBox):
    """A function of two or three variables, as operators on boxes take and give it.

    It is callable, can be added and scaled, and in two dimensions converts to a Chebfun2.

    >>> square = pc.gp.TensorProduct(pc.gp.Jacobi(), pc.gp.Jacobi(), n=20)
    >>> f = square.sample(1, rng=0)[:, 0]
    >>> abs(f(0.1, 0.2) - f.to_chebfun2()(0.1, 0.2)) < 1e-14
    True
    """

    __slots__ = ()

    def __call__(self, *coordinates: ArrayLike) -> Array | Scalar:
        """The values f(x, y) or f(x, y, z), broadcast; or f(p) with the coordinates in p's rows."""
        values = self._values(coordinates)[..., 0]
        return values if values.ndim else values.item()

    def inner(self, g: object) -> Scalar:
        """The integral of conj(f) g."""
        other = as_box_function(g, self.domain)._expansion
        return integrate_products(self._expansion.conj(), other).item()

    def sum(self) -> Scalar:
        """The integral over the box."""
        return self.conj().inner(1)

    def to_chebfun2(self) -> Chebfun2:
        """The same function of two variables, with all of a Chebfun2's methods."""
        box, core, bases = self._expansion
        if len(box) != 2:
            raise DomainError(f"A Chebfun2 has two variables, but this function lives on {box}.")
        u, s, vh = dense.svd(core[..., 0])
        kept = s > s[0] * np.finfo(float).eps
        factors = []
        for i, matrix in enumerate((u[:, kept], vh[kept].T)):
            own = bases and piecewise.combine(bases[i], matrix)
            pieces = own or [ChebyshevPiece.from_coordinates(*box[i], matrix)]
            factors.append(Quasimatrix._from_pieces(pieces, self._resolved))
        return Chebfun2._from_factors(factors[0], s[kept], factors[1])


class BoxQuasimatrix(_OnBox, Columns[BoxFunction]):
    """k functions on one box, side by side, with the products and the QR of a Quasimatrix."""

    __slots__ = ()

    @property
    def shape(self) -> tuple[float, int]:
        """(inf, k)."""
        return np.inf, self._expansion.core.shape[-1]

    @property
    def T(self) -> BoxRows:
        """The columns as rows."""
        return BoxRows(self)

    @property
    def H(self) -> BoxRows:
        """The conjugated columns as rows."""
        return BoxRows(self.conj())

    def __call__(self, *coordinates: ArrayLike) -> Array:
        """The values, with the columns along one more axis at the end."""
        return self._values(coordinates)

    def _take(self, chosen: Array) -> BoxFunction | BoxQuasimatrix:
        expansion = self._expansion._replace(core=self._expansion.core[..., chosen.ravel()])
        return (BoxQuasimatrix if chosen.ndim else BoxFunction)(expansion, self._resolved)

    def _flagged(self, resolved: bool) -> BoxQuasimatrix:
        return BoxQuasimatrix(self._expansion, self._resolved and resolved)

    def _legendre_core(self) -> Array:
        return join([self])._expansion.core

    def __matmul__(self, other: ArrayLike) -> BoxFunction | BoxQuasimatrix:
        """A vector gives one function, and a matrix several."""
        if isinstance(other, BoxRows | RowQuasimatrix):
            _refuse_kernel()
        matrix = arguments.finite_array(other, "The right operand of @", (1, 2))
        require_conformable(self.shape, matrix.shape)
        return self._combine(matrix) if matrix.ndim == 2 else self._combine(matrix[:, None])[:, 0]

    def _combine(self, matrix: Array) -> BoxQuasimatrix:
        product = dense.matmul(self._expansion.matrix, matrix)
        return BoxQuasimatrix(self._expansion.with_matrix(product), self._resolved)

    def qr(self) -> tuple[BoxQuasimatrix, Array]:
        """A = Q @ R, with k columns orthonormal in L2 whatever the rank."""
        expansion = self._expansion
        if len(expansion.matrix) < self.shape[1]:
            expansion = join([self])._expansion
            side = int(self.shape[1] ** (1 / len(self.domain))) + 1
            expansion = expansion.in_legendre(np.maximum(expansion.core.shape[:-1], side).tolist())
        q, r = dense.qr(expansion.matrix)
        return BoxQuasimatrix(expansion.with_matrix(q), self._resolved), r

    def __repr__(self) -> str:
        return f"{super().__repr__()}: {display.counted(self.shape[1], 'column')}"


class BoxRows(Rows[BoxFunction, BoxQuasimatrix]):
    """Functions on a box as the rows of a k x ∞ matrix: what `A.T` and `A.H` give."""

    __slots__ = ()
    __array_ufunc__ = None

    @property
    def domain(self) -> Box:
        """The interval of each variable."""
        return self._transpose.domain

    def __call__(self, *coordinates: ArrayLike) -> Array:
        """The values, with the rows along one more axis in front."""
        return np.moveaxis(self._transpose(*coordinates), -1, 0)

    def __matmul__(self, other: object) -> Array:
        """The integrals of each row times a function (a vector) or each column (a matrix)."""
        if isinstance(other, BoxQuasimatrix):
            return integrate_products(self._transpose._expansion, other._expansion)
        return (self @ BoxQuasimatrix(as_box_function(other, self.domain)._expansion))[:, 0]

    def __rmatmul__(self, other: ArrayLike) -> BoxFunction | BoxRows:
        if isinstance(other, Quasimatrix):
            _refuse_kernel()
        return self._mixed(other)  # type: ignore[return-value]

    def __repr__(self) -> str:
        return f"Transposed {self._transpose!r}"


def _refuse_kernel() -> NoReturn:
    raise DomainError(
        "Columns times rows on a box is a kernel of more than two variables, so it is no Chebfun2. "
        "Apply it from the right, as U @ (s * (Vh @ f)) or r @ f; its values are "
        "(U(x, y) * s) @ Vh(x2, y2)."
    )


def as_box_function(value: object, box: Box, tol: float = 0.0) -> BoxFunction:
    """A BoxFunction, a Chebfun2, a callable or a number, as a function on this box."""
    if isinstance(value, BoxFunction | Chebfun2):
        require_same_box(box, value.domain)
    if isinstance(value, BoxFunction):
        return value
    if isinstance(value, _OnBox | BoxRows | Univariate):
        raise InputTypeError(f"Expected one function on {box}, not {value!r:.60}.")
    if callable(value):
        expansion, resolved = fit(on_grids(value, box), box, tol)
        return BoxFunction(expansion, resolved and getattr(value, "resolved", True))
    number = arguments.finite_array(value, "A function that is not callable", (0,))
    root_volume = np.prod([np.sqrt(b - a) for a, b in box])
    return BoxFunction(Expansion(box, (number * root_volume).reshape((1,) * (len(box) + 1))))


def join(parts: Sequence[_OnBox]) -> BoxQuasimatrix:
    """All columns of all parts, in Legendre coordinates."""
    parts = [column for part in parts for column in _in_legendre(part)]
    shape = np.max([part._expansion.core.shape[:-1] for part in parts], axis=0).tolist()
    core = np.concatenate([tensors.reshaped(p._expansion.core, shape) for p in parts], axis=-1)
    return BoxQuasimatrix(Expansion(parts[0].domain, core), all(p.resolved for p in parts))


def _in_legendre(part: _OnBox) -> list[_OnBox]:
    box, core, bases = part._expansion
    if not bases:
        return [part]
    series = list(map(piecewise.chebyshev, bases))
    if all(len(basis) == 1 for basis in series):
        exact = part._expansion.in_legendre([basis[0].length for basis in series])
        return [BoxQuasimatrix(exact, part.resolved)]
    singles = (Expansion(box, core[..., j : j + 1], bases) for j in range(core.shape[-1]))
    fits = (fit(on_grids(BoxFunction(single), box), box, 0.0) for single in singles)
    return [BoxFunction(expansion, resolved and part.resolved) for expansion, resolved in fits]

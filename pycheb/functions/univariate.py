"""What a Chebfun and a Quasimatrix share: both are pieces of k columns, acted on column-wise."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np

from .. import arguments, plotting
from ..arguments import is_numeric
from ..errors import DomainError, InputError, InputTypeError
from ..nonlinear import ufuncs
from ..numerics.arrays import EPS, Array, Ufunc, read_only
from ..series import integration, piecewise, rearrangement
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import (
    DomainLike,
    Interval,
    as_breaks,
    as_interval,
    is_infinite,
    require_inside,
)
from ..series.fourier import FourierPiece
from ..series.piece import Piece, Pieces
from ..series.piecewise import breaks_of, chebyshev, finite
from ..series.simplification import shortened, simplify
from .numpy_protocols import Elementwise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Side = Literal["left", "right"] | None


class Univariate(Elementwise):
    """Functions on one interval. Not public: use `Chebfun` or `Quasimatrix`."""

    __slots__ = ("_pieces", "_resolved")
    _pieces: Pieces
    _resolved: bool
    # The dimensions of the value at one point, which is also how arrays broadcast against it.
    _value_ndim: ClassVar[int]

    @classmethod
    def _from_pieces(cls, pieces: Iterable[Piece], resolved: bool = True) -> Self:
        new = object.__new__(cls)
        new._pieces, new._resolved = tuple([p.simplest() for p in pieces]), resolved
        return new

    def _with(self, pieces: Iterable[Piece]) -> Self:
        return self._from_pieces(pieces, self._resolved)

    def _flagged(self, resolved: bool) -> Self:
        return self._from_pieces(self._pieces, self._resolved and resolved)

    @property
    def domain(self) -> Interval:
        """The interval (a, b)."""
        return piecewise.interval_of(self._pieces)

    @property
    def breakpoints(self) -> Array:
        """The ends of the pieces, from a to b."""
        return read_only(np.array(breaks_of(piecewise.bounded_as_series(self._pieces))))

    @property
    def pieces(self) -> tuple[Self, ...]:
        """The smooth pieces from left to right, each on its own interval."""
        return tuple(self._with([piece]) for piece in piecewise.bounded_as_series(self._pieces))

    @property
    def length(self) -> int:
        """The number of Chebyshev coefficients, summed over the pieces; or of Fourier terms."""
        return sum(piece.length for piece in self._pieces)

    @property
    def periodic(self) -> bool:
        """Whether this is held as a Fourier series, which repeats outside the domain."""
        return piecewise.is_periodic(self._pieces)

    def trigcoeffs(self) -> Array:
        """The c_k in the sum of c_k exp(2πikx / period), for k from -m to m, along axis 0."""
        coeffs = self._fourier_piece("trigcoeffs").exponential_coefficients()
        return coeffs if self._value_ndim else coeffs[:, 0]

    @property
    def resolved(self) -> bool:
        """False if this, or anything it was computed from, came with an `UnresolvedWarning`."""
        return self._resolved

    @property
    def dtype(self) -> np.dtype[np.inexact]:
        """float64 or complex128."""
        return np.result_type(*{piece.dtype for piece in self._pieces})

    @property
    def real(self) -> Self:
        """The real part."""
        return self._with(p.real() for p in self._pieces)

    @property
    def imag(self) -> Self:
        """The imaginary part."""
        return self._with(p.imag() for p in self._pieces)

    def conj(self) -> Self:
        """The complex conjugate."""
        return self._with(piecewise.conj(self._pieces))

    def diff(self, k: int = 1) -> Self:
        """The k-th derivative, piece by piece: a jump gives no delta function.

        Each derivative multiplies the relative error by up to the length squared.
        """
        pieces = self._pieces
        for _ in range(arguments.integer(k, "k")):
            before, pieces = pieces, piecewise.derivative(pieces)
            if all(piece.length == 1 for piece in before):  # so all further derivatives are 0 too
                break
        return self._with(pieces)

    @np.errstate(over="ignore", invalid="ignore")
    def cumsum(self) -> Self:
        """The integral from the left end to x."""
        return self._with(finite(piecewise.antiderivative(self._pieces)))

    def restrict(self, a: float, b: float) -> Self:
        """The same on [a, b], with no more coefficients than are needed there."""
        ends = np.array(as_interval((a, b), infinite=True))
        require_inside(ends, *self.domain, name="The end", remedy="restrict can only shrink it.")
        return self._with(piecewise.restricted(self._pieces, ends.tolist()))

    def on(self, domain: DomainLike) -> Self:
        """The same graph, stretched linearly over another interval.

        >>> pc.chebfun(np.abs).on((0, 10)).breakpoints
        array([ 0.,  5., 10.])

        With as many points as there are `breakpoints`, each piece goes to its own interval.
        """
        return self._with(rearrangement.mapped(self._pieces, as_breaks(domain, infinite=True)))

    def simplify(self, *, tol: float | None = None) -> Self:
        """Drop the coefficients and the breakpoints that change the values by less than tol.

        The tolerance is relative, and is rounding by default.
        """
        tol = max(arguments.tolerance(tol), EPS)
        if self.periodic:
            return self._with([shortened(self._fourier_piece("simplify"), tol)])
        return self._with(simplify(self._pieces, tol))

    def plot(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """Draw each function's graph, or for complex values its curve in the plane.

        `style` is matplotlib's. For several functions, `label` may be a list.
        """
        return plotting.plot_columns(self._pieces, ax, style)

    def plotcoeffs(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """Draw the sizes of the Chebyshev coefficients of each piece against the degree."""
        return plotting.plot_coefficients(chebyshev(self._pieces), ax, style)

    def _repr_html_(self) -> str | None:
        return plotting.card(repr(self), lambda ax: plotting.preview_columns(self._pieces, ax))

    def _real_pieces(self, what: str) -> Pieces:
        if self.dtype.kind == "c":
            raise InputTypeError(
                f"{what} needs a real function, but this one is complex. "
                "Take f.real, f.imag or abs(f) first."
            )
        return self._pieces

    def _single_piece(self, what: str) -> ChebyshevPiece:
        if len(pieces := chebyshev(self._pieces)) > 1:
            raise DomainError(
                f"{what} needs one piece, but there are {len(pieces)}, with breakpoints "
                f"{np.array2string(self.breakpoints, threshold=8)}. Take one from `.pieces`."
            )
        return pieces[0]

    def _fourier_piece(self, what: str) -> FourierPiece:
        if len(self._pieces) > 1 or not isinstance(piece := self._pieces[0], FourierPiece):
            raise InputError(
                f"{what} needs a periodic function, but this one on {self.domain} is not held as "
                "one. If it is smooth and periodic, pass it to chebfun with periodic=True."
            )
        return piece

    def _values(self, x: object, extrapolate: bool, side: Side = None) -> Array:
        """The values, with the columns along one more axis at the end."""
        if side is not None:
            arguments.choice(side, "side", ("left", "right"), ())
            if isinstance(x, Elementwise):
                raise InputTypeError("side is for values at points. Leave it out to compose.")
        points = arguments.numeric_array(x, "x")
        wraps = self.periodic and points.dtype.kind != "c" and not np.isinf(points).any()
        if not (arguments.flag(extrapolate, "extrapolate") or wraps):
            remedy = "Pass extrapolate=True to continue the polynomial, at a loss of accuracy."
            require_inside(points, *self.domain, remedy=remedy)
        if side is None:
            values = piecewise.evaluate(self._pieces, points.ravel(), extrapolate)
        else:
            values = rearrangement.one_sided(self._pieces, points.ravel(), side, extrapolate)
        return values.reshape(*points.shape, values.shape[1])

    def _integrals(self) -> Array:
        return integration.integrals(self._pieces)

    def _integrals_between(self, a: object, b: object) -> Array:
        limits = [arguments.numeric_array(limit, "A limit of the integral") for limit in (a, b)]
        if any(limit.ndim or limit.dtype.kind == "c" or np.isnan(limit) for limit in limits):
            raise InputError(
                f"The limits of an integral are two real numbers, not {a!r:.40} and {b!r:.40}. For "
                "many limits, evaluate f.cumsum()."
            )
        ends, (start, stop) = np.array(limits), self.domain
        total = np.zeros(self._pieces[0].count, self.dtype)
        if self.periodic and np.isfinite(ends).all():
            turns = np.where((start <= ends) & (ends <= stop), 0, (ends - start) // (stop - start))
            total += (turns[1] - turns[0]) * self._integrals()
            ends = (ends - turns * (stop - start)).clip(start, stop)
        require_inside(ends, start, stop, name="The limit")
        low, high = np.sort(ends.clip(start, stop)).tolist()
        if low == high:
            return total
        part = integration.integrals(piecewise.restricted(self._pieces, (low, high)))
        return total + part if ends[0] < ends[1] else total - part

    def _width(self) -> float:
        a, b = self.domain
        if is_infinite(a, b):
            raise DomainError(
                f"There is no mean or variance over the infinite domain {(a, b)}. Restrict it."
            )
        return b - a

    def _apply(self, ufunc: Ufunc, operands: tuple[object, ...]) -> Self:
        functions = [operand for operand in operands if isinstance(operand, Univariate)]
        if not all(isinstance(o, Univariate) or is_numeric(o) for o in operands):
            return NotImplemented
        kind = max(functions, key=lambda function: function._value_ndim)
        blocks = [o._pieces if isinstance(o, Univariate) else kind._constant(o) for o in operands]
        pieces, resolved = ufuncs.apply(ufunc, blocks)
        resolved = resolved and all(function._resolved for function in functions)
        return kind._from_pieces(pieces, resolved)  # type: ignore[return-value]

    def _constant(self, value: object) -> Pieces:
        values = arguments.numeric_array(value, "The other operand")
        if values.ndim > self._value_ndim:
            raise InputTypeError(
                f"A {type(self).__name__} cannot be combined pointwise with an array of shape "
                f"{values.shape}. Evaluate it at points first, or use @ for a matrix product."
            )
        values = arguments.finite_array(values, "The other operand", (0, 1))
        if piecewise.is_rough(self._pieces):
            return tuple(piece.constant(values) for piece in self._pieces)
        constants = self._pieces[0].constant(values)  # in this basis, so that f + 1 keeps it
        return (constants if len(self._pieces) == 1 else constants.moved(*self.domain),)

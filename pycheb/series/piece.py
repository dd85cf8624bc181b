"""What a piece must offer, whatever its basis. Code outside `series` asks only this of it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np

from ..numerics.arrays import Array, Scalar
from .uncertainty import Uncertainty

if TYPE_CHECKING:
    from .chebyshev import ChebyshevPiece


class Piece(Hashable, Protocol):
    """k smooth functions on [a, b], which never change. Results have one entry for each column.

    A method with two pieces takes two of one basis on one interval, as `piecewise.align` gives;
    a single column broadcasts. One that returns `Piece` may change the basis, as `restrict` must
    for a Fourier series. Errors are passed on, unless a method says otherwise.
    """

    @property
    def a(self) -> float: ...
    @property
    def b(self) -> float: ...
    @property
    def count(self) -> int: ...
    @property
    def dtype(self) -> np.dtype[np.inexact]: ...
    @property
    def radius(self) -> float:
        """The unit of length: half the width."""

    @property
    def length(self) -> int:
        """The number of terms, which is no degree. It is 1 only for constants."""

    def to_chebyshev(self) -> tuple[ChebyshevPiece, ...]:
        """The same functions as Chebyshev series, or an error if they cannot be that."""

    def simplest(self) -> Piece:
        """The same functions, in a plainer kind of piece if one holds them."""

    # Values.
    def __call__(self, x: Array, extrapolate: bool = False) -> Array:
        """The (len(x), k) values; without `extrapolate`, points outside move to the nearest end.

        A Fourier series repeats instead.
        """

    def at(self, x: float) -> Scalar:
        """The first column at one point, without the cost of arrays."""

    def end_values(self) -> Array:
        """The (2, k) limits at a and b."""

    def points(self, n: int) -> Array:
        """n ascending points from a to b, both included, that suit the basis."""

    def values(self, n: int) -> Array:
        """The (n, k) values at `points(n)`, for n at least the length."""

    def constant_values(self) -> Array | None:
        """The k values if the length is 1, and otherwise None."""

    def sign_changes(self) -> Array:
        """Where the real or the imaginary part of the first column changes sign, ascending."""

    # Sizes. All but the first need no transform.
    def sizes(self) -> Array:
        """Each column's largest magnitude, estimated from below on a grid."""

    def bounds(self) -> Array:
        """Each column's largest magnitude, bounded from above."""

    def largest_terms(self) -> Array:
        """Each column's largest coefficient, which is at most twice its largest magnitude."""

    def energy(self) -> float:
        """About the mean square, summed over the columns."""

    def typical_slope(self) -> float:
        """About the root mean square of the derivative, over all columns."""

    def is_finite(self) -> bool:
        """Whether no coefficient has overflowed."""

    # Linear algebra.
    def constant(self, values: Array) -> Self:
        """Exact constants on this interval, one for each value."""

    def combine(self, matrix: Array) -> Self:
        """The linear combinations of the columns that the columns of `matrix` give."""

    def select(self, index: Array | Sequence[int] | slice) -> Self:
        """Some of the columns."""

    def beside(self, *others: Self) -> Self:
        """These columns, followed by those of the others."""

    def where(self, mine: Array, other: Self) -> Self:
        """These columns where the mask `mine` is set, and elsewhere the other's."""

    def trimmed(self) -> Self:
        """Without the trailing terms that are negligible in every column."""

    # Arithmetic and calculus.
    def conj(self) -> Self: ...
    def real(self) -> Self: ...
    def imag(self) -> Self: ...
    def negated(self) -> Self: ...
    def plus(self, other: Self) -> Self: ...
    def times(self, other: Self) -> Self: ...
    def integral(self) -> Array: ...
    def divided(self, divisor: Array | float) -> Self:
        """Divided by a number, or by one for each column."""

    def slope(self) -> Self:
        """The derivative of the series as it stands, without the cost of finding its error."""

    def derivative(self, scale: Array | None = None) -> Self:
        """The derivative and its error. `scale` is the size of a whole that this is a part of."""

    def antiderivative(self, start: Array | float) -> Piece:
        """The integral that has the values `start` at a."""

    def restrict(self, a: float, b: float) -> Piece:
        """The same functions on a subinterval, with no more terms than it needs."""

    def moved(self, a: float, b: float) -> Self:
        """The same series stretched over another interval, with no error but rounding."""

    # Errors. All but `loss` and `error_growth` are absolute.
    @property
    def uncertainty(self) -> Uncertainty | None:
        """The error, if it is known to exceed `rounding`, with levels at `error_points`."""

    @property
    def loss(self) -> float:
        """At most how many times products have magnified errors. It is often far too high."""

    def rounding(self) -> Array:
        """For each column, about the error that rounding x and the values leaves in a fit."""

    def noise(self, scale: float) -> float:
        """A bound for the errors that the coefficients show, in a function of size `scale`."""

    def error(self, x: Array) -> Array:
        """The (len(x), k) values of `uncertainty`, or zeros if there is none."""

    def error_points(self) -> Array:
        """The places of `uncertainty.NODES`, ascending from a to b."""

    def error_growth(self, x: Array) -> Array:
        """How much a derivative can magnify errors at x, per radius."""

    def with_error(self, *errors: Uncertainty | None) -> Self:
        """The same functions, known to have these errors too."""

    def with_error_at_most(self, most: Array | float) -> Self:
        """With `uncertainty` capped: by one number, or by a row for each of `error_points`."""

    def cut_from(self, whole: Piece) -> Self:
        """With the rounding errors of the piece that it is a part of, if those are much larger."""


class Series(Piece, Protocol):
    """A piece that is one series in a fixed basis, and so is finite and smooth up to its ends."""

    def weights(self, n: int) -> Array:
        """Weights at `points(n)` that integrate a product of pieces whose lengths sum to n."""

    def coordinates(self, n: int) -> Array:
        """The first n coefficients in a nested basis that is orthonormal in L2(a, b).

        They are cut or padded with zeros. The basis is real, and the same for aligned pieces.
        """

    def with_coordinates(self, coordinates: Array) -> Self:
        """The inverse of `coordinates`: other functions, with no error but rounding."""

    def deflate(self, root: float) -> Piece:
        """The quotient on division by (x - root) / radius, less the remainder."""


Pieces = tuple[Piece, ...]

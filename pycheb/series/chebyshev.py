"""A piece in the Chebyshev basis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from ..numerics import calculus
from ..numerics.arrays import EPS, TINY, Array, Scalar, as_real_columns, column_sizes, resized
from ..numerics.chopping import local_length, scale_of, trim
from ..numerics.dense import frobenius, matmul
from ..numerics.evaluation import clenshaw_at, evaluate
from ..numerics.legendre import chebyshev_to_legendre, legendre_to_chebyshev
from ..numerics.noise import root_mean_square, slopes
from ..numerics.points import chebyshev_grid, from_interval, to_interval
from ..numerics.roots import sign_changes
from ..numerics.transforms import coeffs_to_values, fast_size, values_to_coeffs
from .piece import Piece
from .uncertainty import NODES, Uncertainty, growth, worst

# A sum this many times smaller than its operands has more error than `rounding` allows.
_SHRINKAGE = 8
# A sum that cancels by less than this is taken to cancel its operands' errors too. In a
# three-term recurrence it does, and an estimate that ignored that would double at each step.
_MILD_CANCELLATION = 3


@dataclass(frozen=True, slots=True, eq=False)
class ChebyshevPiece:
    """k Chebyshev series on [a, b], as an (n, k) array of coefficients that is never written to.

    `Piece` says what the methods do. Most pieces have no `uncertainty`, and so pay nothing for it:
    it comes from a derivative, a cancellation, a tolerance or a noisy callable.
    """

    a: float
    b: float
    coeffs: Array
    uncertainty: Uncertainty | None = None
    loss: float = 1.0

    @classmethod
    def from_values(cls, a: float, b: float, values: Array) -> ChebyshevPiece:
        """Interpolate values at `points(len(values))`."""
        return cls(a, b, values_to_coeffs(values))

    @classmethod
    def from_coordinates(cls, a: float, b: float, coordinates: Array) -> ChebyshevPiece:
        """The inverse of `coordinates`."""
        normalisation = _legendre_normalisation(len(coordinates), b - a)
        return cls(a, b, legendre_to_chebyshev(coordinates * normalisation))

    @property
    def length(self) -> int:
        return len(self.coeffs)

    @property
    def radius(self) -> float:
        return self.b / 2 - self.a / 2

    @property
    def count(self) -> int:
        return self.coeffs.shape[1]

    @property
    def dtype(self) -> np.dtype[np.inexact]:
        return self.coeffs.dtype

    def to_chebyshev(self) -> ChebyshevPieces:
        return (self,)

    def constant(self, values: Array) -> ChebyshevPiece:
        return self.with_coeffs(values.reshape(1, -1))

    def constant_values(self) -> Array | None:
        return self.coeffs[0] if len(self.coeffs) == 1 else None

    def with_coordinates(self, coordinates: Array) -> ChebyshevPiece:
        return self.from_coordinates(self.a, self.b, coordinates)

    def with_coeffs(self, coeffs: Array) -> ChebyshevPiece:
        """Other functions on this interval, which have only their own rounding errors."""
        return ChebyshevPiece(self.a, self.b, coeffs)

    def with_same_error(self, coeffs: Array) -> ChebyshevPiece:
        return ChebyshevPiece(self.a, self.b, coeffs, self.uncertainty, self.loss)

    def with_error(self, *errors: Uncertainty | None) -> ChebyshevPiece:
        error = worst((self.uncertainty, *errors))
        return ChebyshevPiece(self.a, self.b, self.coeffs, error, self.loss)

    def with_error_at_most(self, most: Array | float) -> ChebyshevPiece:
        return self._derived(self.coeffs, lambda e: e.with_levels(np.fmin(e.levels, most)))

    def _derived(
        self, coeffs: Array, change: Callable[[Uncertainty], Uncertainty]
    ) -> ChebyshevPiece:
        error = self.uncertainty and change(self.uncertainty)
        return ChebyshevPiece(self.a, self.b, coeffs, error, self.loss)

    def rounding(self) -> Array:
        # The factors are empirical: they cover the errors of derivatives about twice over.
        reach = max(-self.a, self.b) / self.radius
        magnitudes = np.abs(self.coeffs)
        size = magnitudes.max(axis=0) + TINY
        magnitudes /= size
        height, slope = np.sqrt(_mean_square_weights(self.length) @ (magnitudes * magnitudes))
        return size * (5 * EPS * height + 2 * EPS * reach * slope)

    def noise(self, scale: float) -> float:
        rounding = EPS * (6 * scale) + EPS * 4 * max(-self.a, self.b) * self.typical_slope()
        # A series from elsewhere has no `uncertainty`, but it ends just above its noise.
        last = float(np.abs(self.coeffs[-2:]).max())
        chopping = min(4 * last, 2e-13 * scale) if last < 1e-9 * scale else 0.0
        return rounding + chopping + TINY

    def error(self, x: Array) -> Array:
        if self.uncertainty is None:
            return np.zeros((len(x), self.coeffs.shape[1]))
        return self.uncertainty.at(from_interval(x, self.a, self.b))

    def error_points(self) -> Array:
        return to_interval(NODES, self.a, self.b)

    def error_growth(self, x: Array) -> Array:
        return growth(self.length, from_interval(x, self.a, self.b))

    def points(self, n: int) -> Array:
        return chebyshev_grid(n, self.a, self.b)

    def weights(self, n: int) -> Array:
        return calculus.clenshaw_curtis_weights(n) * self.radius

    def values(self, n: int) -> Array:
        return coeffs_to_values(self.coeffs, n)

    def sizes(self) -> Array:
        return column_sizes(self.values(fast_size(self.length)))

    def bounds(self) -> Array:
        return np.abs(self.coeffs).sum(axis=0)

    def largest_terms(self) -> Array:
        return column_sizes(self.coeffs)

    def energy(self) -> float:
        return np.vdot(self.coeffs, self.coeffs).real

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.coeffs).all())

    def end_values(self) -> Array:
        even, odd = self.coeffs[::2].sum(axis=0), self.coeffs[1::2].sum(axis=0)
        return np.stack((even - odd, even + odd))

    def __call__(self, x: Array, extrapolate: bool = False) -> Array:
        t = from_interval(x, self.a, self.b)
        if t.dtype.kind == "c":
            return np.polynomial.chebyshev.chebval(t, self.coeffs).T
        return evaluate(self.coeffs, t if extrapolate else t.clip(-1.0, 1.0, out=t))

    def at(self, x: float) -> Scalar:
        t = (x - (self.a / 2 + self.b / 2)) / (self.b / 2 - self.a / 2)
        return clenshaw_at(self.coeffs, -1.0 if t < -1 else 1.0 if t > 1 else t)

    def coordinates(self, n: int) -> Array:
        # Legendre's basis is nested, so any vector of any length is a polynomial, and Euclidean
        # linear algebra on coordinates is exactly L2 linear algebra on functions.
        return chebyshev_to_legendre(self.coeffs, n) / _legendre_normalisation(n, self.b - self.a)

    def combine(self, matrix: Array) -> ChebyshevPiece:
        return self._derived(matmul(self.coeffs, matrix), lambda error: error.combined(matrix))

    def select(self, index: Array | Sequence[int] | slice) -> ChebyshevPiece:
        coeffs = self.coeffs[:, index].copy()
        return self._derived(coeffs, lambda e: e.with_levels(e.levels[:, index].copy()))

    def beside(self, *others: ChebyshevPiece) -> ChebyshevPiece:
        group = self, *others
        n = max(piece.length for piece in group)
        coeffs, error = np.hstack([resized(p.coeffs, n) for p in group]), None
        if any(causes := [p.uncertainty for p in group]):
            levels = np.hstack([p.error(self.error_points()) for p in group])
            error = Uncertainty.caused_by(causes, levels)
        return ChebyshevPiece(self.a, self.b, coeffs, error, max(p.loss for p in group))

    def where(self, mine: Array, other: ChebyshevPiece) -> ChebyshevPiece:
        n = max(self.length * bool(mine.any()), other.length * (not mine.all()))
        coeffs = np.where(mine, resized(self.coeffs, n), resized(other.coeffs, n))
        shares = ((self.uncertainty, mine), (other.uncertainty, ~mine))
        error = worst(error.scaled(taken) for error, taken in shares if error and taken.any())
        return ChebyshevPiece(self.a, self.b, coeffs, error, max(self.loss, other.loss))

    def divided(self, divisor: Array | float) -> ChebyshevPiece:
        return self._derived(self.coeffs / divisor, lambda e: e.scaled(1 / np.abs(divisor)))

    def conj(self) -> ChebyshevPiece:
        return self.with_same_error(self.coeffs.conj())

    def real(self) -> ChebyshevPiece:
        return self.with_same_error(self.coeffs.real.copy())

    def imag(self) -> ChebyshevPiece:
        return self.with_same_error(self.coeffs.imag.copy())

    def negated(self) -> ChebyshevPiece:
        return self.with_same_error(-self.coeffs)

    def plus(self, other: ChebyshevPiece) -> ChebyshevPiece:
        n = max(self.length, other.length)
        left, right = resized(self.coeffs, n), resized(other.coeffs, n)
        total = left + right
        # Relative to the operands, so that the noise left by cancellation is not kept.
        scale = scale_of(np.maximum(np.abs(left), np.abs(right)))
        shrunk = scale / _SHRINKAGE > scale_of(total)
        cancelled = shrunk if isinstance(shrunk, bool) else np.count_nonzero(shrunk)
        coeffs, loss = trim(total, scale, tol=EPS / 2), max(self.loss, other.loss)
        result = ChebyshevPiece(self.a, self.b, coeffs, None, loss)
        if not (cancelled or self.uncertainty or other.uncertainty):
            return result
        errors = [part._passed_on(result) for part in (self, other)]
        if cancelled:
            errors.append(Uncertainty.uniform(np.maximum(self.rounding(), other.rounding())))
        return result.with_error(*errors)

    def _passed_on(self, total: ChebyshevPiece) -> Uncertainty | None:
        """The error that these functions leave in a sum."""
        if self.uncertainty is None:
            return None
        before, after = (part.bounds() + TINY for part in (self, total))
        mild = after > before / _MILD_CANCELLATION
        return self.uncertainty.scaled(np.where(mild, np.minimum(after, before) / before, 1))

    def times(self, other: ChebyshevPiece) -> ChebyshevPiece:
        coeffs = calculus.product(self.coeffs, other.coeffs)
        loss = max(self.loss, other.loss) * calculus.product_loss(self.coeffs, other.coeffs, coeffs)
        error = None
        if self.uncertainty or other.uncertainty:
            pairs = (self.uncertainty, other), (other.uncertainty, self)
            error = worst(e and e.times(evaluate(g.coeffs, NODES)) for e, g in pairs)
        return ChebyshevPiece(self.a, self.b, coeffs, error, max(1.0, min(1 / EPS, loss)))

    def integral(self) -> Array:
        return calculus.integral(self.coeffs) * self.radius

    def slope(self) -> ChebyshevPiece:
        return self.with_coeffs(calculus.derivative(self.coeffs) / self.radius)

    def derivative(self, scale: Array | None = None) -> ChebyshevPiece:
        # A constant's derivative is taken to be exact, or a step would be all error.
        own = self.rounding() if self.length > 1 else np.zeros(self.count)
        if scale is not None and self.length > 1:
            # A small part may be cut off at the rounding of the whole, as its last terms show.
            own = np.maximum(own, 4 * np.minimum(column_sizes(self.coeffs[-2:]), EPS * scale))
        error: Uncertainty | None = Uncertainty(own).differentiated(self.length, self.radius)
        if self.uncertainty:
            error = worst((error, self.uncertainty.differentiated(self.length, self.radius)))
        coeffs = calculus.derivative(self.coeffs) / self.radius
        return ChebyshevPiece(self.a, self.b, coeffs, error, self.loss)

    def antiderivative(self, start: Array | float) -> ChebyshevPiece:
        coeffs = calculus.antiderivative(self.coeffs) * self.radius
        coeffs = np.concatenate((coeffs[:1] + start, coeffs[1:]))
        return self._derived(coeffs, lambda error: error.integrated(self.radius))

    def trimmed(self) -> ChebyshevPiece:
        return self.with_same_error(trim(self.coeffs, scale_of(self.coeffs), tol=EPS / 2))

    def truncated(self, length: int) -> ChebyshevPiece:
        return self.with_coeffs(self.coeffs[:length].copy())

    def typical_slope(self) -> float:
        return frobenius(self.coeffs * np.arange(self.length)[:, None]) / self.radius

    def sign_changes(self) -> Array:
        t = np.concatenate([sign_changes(part) for part in as_real_columns(self.coeffs[:, :1]).T])
        return to_interval(np.sort(t), self.a, self.b).clip(self.a, self.b)

    def deflate(self, root: float) -> ChebyshevPiece:
        t = float(from_interval(np.array(root), self.a, self.b))
        return self._derived(calculus.deflate(self.coeffs, t), lambda e: e.deflated(self.length, t))

    def moved(self, a: float, b: float) -> ChebyshevPiece:
        return ChebyshevPiece(a, b, self.coeffs)

    def cut_from(self, whole: Piece) -> ChebyshevPiece:
        inherited = whole.rounding()
        larger = (inherited > 2 * self.rounding()).any()
        return self.with_error(Uncertainty.uniform(inherited)) if larger else self

    def restrict(self, a: float, b: float) -> ChebyshevPiece:
        if (a == self.a and b == self.b) or (self.length == 1 and self.uncertainty is None):
            return ChebyshevPiece(a, b, self.coeffs, self.uncertainty, self.loss)
        left, right = from_interval(np.array([a, b]), self.a, self.b).clip(-1, 1)
        error = self.uncertainty
        error = error and error.with_levels(error.at(to_interval(NODES, left, right)))
        if self.length == 1:
            return ChebyshevPiece(a, b, self.coeffs, error, self.loss)
        n = min(self.length, fast_size(local_length(self.length, left, right) + 12))
        values = evaluate(self.coeffs, chebyshev_grid(n, left, right))
        scale = np.maximum(column_sizes(values), column_sizes(self.coeffs))
        stretch = 2 * max(-left, right) / max(right - left, EPS)
        noise = EPS * (1 + stretch * root_mean_square(slopes(values, scale))) / n**0.5
        coeffs = trim(values_to_coeffs(values), scale, noise=noise, tol=EPS / 2)
        return ChebyshevPiece(a, b, coeffs, error, self.loss)


ChebyshevPieces = tuple[ChebyshevPiece, ...]


def _unpickle(piece: ChebyshevPiece, state: list[object]) -> None:
    """Fields that an older pickle lacks take their defaults."""
    for i, field in enumerate(fields(ChebyshevPiece)):
        object.__setattr__(piece, field.name, state[i] if i < len(state) else field.default)


# Not in the class, where `dataclass` would replace it before Python 3.11.4.
ChebyshevPiece.__setstate__ = _unpickle  # type: ignore[attr-defined]


@lru_cache(maxsize=16)
def _mean_square_weights(n: int) -> Array:
    """What the squared coefficients count in a series, and in its derivative."""
    return np.arange(n) ** np.array([[0.0], [2.0]])


def _legendre_normalisation(n: int, width: float) -> Array:
    return np.sqrt(np.arange(1.0, 2 * n, 2) / width)[:, None]

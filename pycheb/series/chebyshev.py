"""A piece in the Chebyshev basis."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from ..numerics import calculus
from ..numerics.arrays import EPS, Array, Scalar, as_real_columns, column_sizes
from ..numerics.chopping import local_length, trim
from ..numerics.dense import frobenius
from ..numerics.evaluation import clenshaw_at, evaluate
from ..numerics.legendre import chebyshev_to_legendre, legendre_to_chebyshev
from ..numerics.noise import root_mean_square, slopes
from ..numerics.points import chebyshev_grid, from_interval, to_interval
from ..numerics.roots import sign_changes
from ..numerics.transforms import coeffs_to_values, fast_size, values_to_coeffs
from .coefficients import Coefficients
from .uncertainty import NODES, Uncertainty, growth, worst


@dataclass(frozen=True, slots=True, eq=False)
class ChebyshevPiece(Coefficients):
    """k Chebyshev series on [a, b], from degree 0 up."""

    @classmethod
    def from_values(cls, a: float, b: float, values: Array) -> ChebyshevPiece:
        """Interpolate values at `points(len(values))`."""
        return cls(a, b, values_to_coeffs(values))

    @classmethod
    def from_coordinates(cls, a: float, b: float, coordinates: Array) -> ChebyshevPiece:
        """The inverse of `coordinates`."""
        normalisation = _legendre_normalisation(len(coordinates), b - a)
        return cls(a, b, legendre_to_chebyshev(coordinates * normalisation))

    def to_chebyshev(self) -> ChebyshevPieces:
        return (self,)

    def with_coordinates(self, coordinates: Array) -> ChebyshevPiece:
        return self.from_coordinates(self.a, self.b, coordinates)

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

    def end_values(self) -> Array:
        even, odd = self.coeffs[::2].sum(axis=0), self.coeffs[1::2].sum(axis=0)
        return np.array((even - odd, even + odd))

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

    def _mean_square_weights(self) -> Array:
        return _mean_square_weights(len(self.coeffs))


ChebyshevPieces = tuple[ChebyshevPiece, ...]


def _unpickle(piece: ChebyshevPiece, state: list[object]) -> None:
    """Fields that an older pickle lacks take their defaults."""
    for i, field in enumerate(fields(ChebyshevPiece)):
        object.__setattr__(piece, field.name, state[i] if i < len(state) else field.default)


# Not in the class, where `dataclass` would replace it before Python 3.11.4.
ChebyshevPiece.__setstate__ = _unpickle  # type: ignore[attr-defined]


@lru_cache(maxsize=16)
def _mean_square_weights(n: int) -> Array:
    return np.arange(n) ** np.array([[0.0], [2.0]])


def _legendre_normalisation(n: int, width: float) -> Array:
    return np.sqrt(np.arange(1.0, 2 * n, 2) / width)[:, None]

"""One smooth piece of k functions. This is the interface behind which the basis stays."""

from dataclasses import dataclass

import numpy as np

from ..numerics import calculus
from ..numerics.arrays import EPS, Array, Scalar, as_real_columns, column_sizes, resized
from ..numerics.chopping import local_length, trim
from ..numerics.dense import frobenius, matmul
from ..numerics.evaluation import clenshaw_at, evaluate
from ..numerics.legendre import chebyshev_to_legendre, legendre_to_chebyshev
from ..numerics.noise import root_mean_square, slopes
from ..numerics.points import chebyshev_grid, from_interval, to_interval
from ..numerics.roots import sign_changes
from ..numerics.transforms import coeffs_to_values, fast_size, values_to_coeffs


@dataclass(frozen=True, slots=True, eq=False)
class Piece:
    """k Chebyshev series on [a, b], as an (n, k) array of coefficients that is never written to."""

    a: float
    b: float
    coeffs: Array

    @classmethod
    def from_values(cls, a: float, b: float, values: Array) -> "Piece":
        """Interpolate values at `points(len(values))`."""
        return cls(a, b, values_to_coeffs(values))

    @classmethod
    def from_coordinates(cls, a: float, b: float, coordinates: Array) -> "Piece":
        """The inverse of `coordinates`."""
        normalisation = _legendre_normalisation(len(coordinates), b - a)
        return cls(a, b, legendre_to_chebyshev(coordinates * normalisation))

    @property
    def length(self) -> int:
        return len(self.coeffs)

    @property
    def radius(self) -> float:
        return self.b / 2 - self.a / 2

    def with_coeffs(self, coeffs: Array) -> "Piece":
        return Piece(self.a, self.b, coeffs)

    def points(self, n: int) -> Array:
        return chebyshev_grid(n, self.a, self.b)

    def weights(self, n: int) -> Array:
        """Quadrature weights at `points(n)`."""
        return calculus.clenshaw_curtis_weights(n) * self.radius

    def values(self, n: int) -> Array:
        """The (n, k) values at `points(n)`, for n at least the length."""
        return coeffs_to_values(self.coeffs, n)

    def sizes(self) -> Array:
        """Each column's largest magnitude, estimated from below on a grid."""
        return column_sizes(self.values(fast_size(self.length)))

    def end_values(self) -> Array:
        """The (2, k) values at a and b."""
        even, odd = self.coeffs[::2].sum(axis=0), self.coeffs[1::2].sum(axis=0)
        return np.stack((even - odd, even + odd))

    def __call__(self, x: Array, extrapolate: bool = False) -> Array:
        """The (len(x), k) values; without `extrapolate`, points outside move to the nearest end."""
        t = from_interval(x, self.a, self.b)
        if t.dtype.kind == "c":
            return np.polynomial.chebyshev.chebval(t, self.coeffs).T
        return evaluate(self.coeffs, t if extrapolate else t.clip(-1.0, 1.0, out=t))

    def at(self, x: float) -> Scalar:
        """The first column at one point, without the cost of arrays."""
        t = (x - (self.a / 2 + self.b / 2)) / (self.b / 2 - self.a / 2)
        return clenshaw_at(self.coeffs, -1.0 if t < -1 else 1.0 if t > 1 else t)

    def coordinates(self, n: int) -> Array:
        """The first n coefficients in a basis that is orthonormal in L2(a, b).

        The basis is Legendre's. It is nested, so any vector of any length is a polynomial, and
        Euclidean linear algebra on coordinates is exactly L2 linear algebra on functions.
        """
        return chebyshev_to_legendre(self.coeffs, n) / _legendre_normalisation(n, self.b - self.a)

    def combine(self, matrix: Array) -> "Piece":
        """The linear combinations of the columns that the columns of `matrix` give."""
        return self.with_coeffs(matmul(self.coeffs, matrix))

    def conj(self) -> "Piece":
        return self.with_coeffs(self.coeffs.conj())

    def negated(self) -> "Piece":
        return self.with_coeffs(-self.coeffs)

    def minus(self, other: "Piece") -> "Piece":
        return self.plus(other.negated())

    def plus(self, other: "Piece") -> "Piece":
        n = max(self.length, other.length)
        total = resized(self.coeffs, n) + resized(other.coeffs, n)
        # Relative to the operands, so that the noise left by cancellation is not kept.
        scale = np.maximum(column_sizes(self.coeffs), column_sizes(other.coeffs))
        return self.with_coeffs(trim(total, scale, tol=EPS / 2))

    def times(self, other: "Piece") -> "Piece":
        return self.with_coeffs(calculus.product(self.coeffs, other.coeffs))

    def integral(self) -> Array:
        return calculus.integral(self.coeffs) * self.radius

    def derivative(self) -> "Piece":
        return self.with_coeffs(calculus.derivative(self.coeffs) / self.radius)

    def antiderivative(self, start: Array | float) -> "Piece":
        """The integral that has the values `start` at a."""
        coeffs = calculus.antiderivative(self.coeffs) * self.radius
        return self.with_coeffs(np.concatenate((coeffs[:1] + start, coeffs[1:])))

    def trimmed(self) -> "Piece":
        """Without the trailing coefficients that are negligible in every column."""
        return self.with_coeffs(trim(self.coeffs, column_sizes(self.coeffs), tol=EPS / 2))

    def typical_slope(self) -> float:
        """About the root mean square of the derivative, over all columns."""
        return frobenius(self.coeffs * np.arange(self.length)[:, None]) / self.radius

    def sign_changes(self) -> Array:
        """Where the real or the imaginary part of the first column changes sign."""
        t = np.concatenate([sign_changes(part) for part in as_real_columns(self.coeffs[:, :1]).T])
        return to_interval(np.sort(t), self.a, self.b).clip(self.a, self.b)

    def deflate(self, root: float) -> "Piece":
        """The quotient on division by (x - root) / radius."""
        t = float(from_interval(np.array(root), self.a, self.b))
        return self.with_coeffs(calculus.deflate(self.coeffs, t))

    def restrict(self, a: float, b: float) -> "Piece":
        """The same functions on a subinterval, with no more coefficients than it needs."""
        if (a == self.a and b == self.b) or self.length == 1:
            return Piece(a, b, self.coeffs)
        left, right = from_interval(np.array([a, b]), self.a, self.b).clip(-1, 1)
        n = min(self.length, fast_size(local_length(self.length, left, right) + 12))
        values = evaluate(self.coeffs, chebyshev_grid(n, left, right))
        scale = np.maximum(column_sizes(values), column_sizes(self.coeffs))
        stretch = 2 * max(-left, right) / max(right - left, EPS)
        noise = EPS * (1 + stretch * root_mean_square(slopes(values, scale))) / n**0.5
        return Piece(a, b, trim(values_to_coeffs(values), scale, noise=noise, tol=EPS / 2))


def _legendre_normalisation(n: int, width: float) -> Array:
    return np.sqrt(np.arange(1.0, 2 * n, 2) / width)[:, None]

"""Periodic functions as Fourier series."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..numerics import calculus, fourier
from ..numerics.arrays import EPS, Array, Scalar, column_sizes, resized
from ..numerics.chopping import scale_of, trim
from ..numerics.dense import frobenius
from ..numerics.noise import root_mean_square, slopes
from ..numerics.points import chebyshev_grid, from_interval, to_interval
from ..numerics.transforms import fast_size, values_to_coeffs
from .chebyshev import ChebyshevPiece, ChebyshevPieces
from .coefficients import Coefficients
from .domains import require_same_interval
from .piece import Piece
from .uncertainty import NODES, Uncertainty, worst


@dataclass(frozen=True, slots=True, eq=False)
class FourierPiece(Coefficients):
    """k series in 1, cos θ, sin θ, cos 2θ, ..., where θ goes from -π to π over [a, b]."""

    @classmethod
    def from_values(cls, a: float, b: float, values: Array) -> FourierPiece:
        """Interpolate values at equispaced points, from a on and without b."""
        return cls(a, b, fourier.values_to_coeffs(values))

    def to_chebyshev(self) -> ChebyshevPieces:
        return (self.restrict(self.a, self.b),)

    def exponential_coefficients(self) -> Array:
        """The coefficients of exp(2πikx / period), for k from -m to m."""
        return fourier.to_exponentials(self.coeffs) * self._phases(self.length // 2)

    def _phases(self, m: int) -> Array:
        """exp(ikθ) at x = 0, for k from -m to m."""
        k = np.arange(-m, m + 1)[:, None]
        # In half turns, so that the usual periods, from 0 or around it, have exact signs.
        turns = k * self._angles(np.zeros(1))
        whole = np.rint(turns)
        return (1 - 2 * (whole % 2)) * np.exp(1j * np.pi * (turns - whole))

    def _angles(self, x: Array) -> Array:
        """θ / π, with real points moved by whole periods into [-1, 1]."""
        t = from_interval(x, self.a, self.b)
        return t - 2 * np.rint(t.real / 2)

    def __call__(self, x: Array, extrapolate: bool = False) -> Array:
        return fourier.evaluate(self.coeffs, self._angles(x))

    def at(self, x: float) -> Scalar:
        return self(np.array([x], float)).item(0)

    def end_values(self) -> Array:
        value = self.coeffs[0] - self.coeffs[1::4].sum(axis=0) + self.coeffs[3::4].sum(axis=0)
        return np.stack((value, value))

    def points(self, n: int) -> Array:
        return np.linspace(self.a, self.b, n)

    def values(self, n: int) -> Array:
        values = fourier.coeffs_to_values(self.coeffs, max(n - 1, 1))
        return np.concatenate((values, values[:1]))[:n]

    def weights(self, n: int) -> Array:
        weights = np.full(n, 2 * self.radius / (n - 1))
        weights[[0, -1]] /= 2
        return weights

    def sizes(self) -> Array:
        return column_sizes(self.values(fast_size(2 * self.length)))

    def sign_changes(self) -> Array:
        return self.select([0]).restrict(self.a, self.b).sign_changes()

    def typical_slope(self) -> float:
        return frobenius(self.coeffs * fourier.frequencies(self.length)[:, None]) / self.radius

    def _mean_square_weights(self) -> Array:
        return fourier.frequencies(self.length) ** np.array([[0.0], [2.0]])

    def error_growth(self, x: Array) -> Array:
        return np.full(len(x), self._top_frequency())

    def _top_frequency(self) -> float:
        return math.pi * max(self.length // 2, 1)

    def coordinates(self, n: int) -> Array:
        return resized(self.coeffs, n) * self._norms(n)

    def with_coordinates(self, coordinates: Array) -> FourierPiece:
        return self.with_coeffs(coordinates / self._norms(len(coordinates)))

    def _norms(self, n: int) -> Array:
        return np.sqrt(np.where(np.arange(n), 1, 2) * self.radius)[:, None]

    def times(self, other: FourierPiece) -> FourierPiece:
        if min(self.length, other.length) == 1:
            coeffs = calculus.product(self.coeffs, other.coeffs)
        else:
            length = 2 * (self.length // 2 + other.length // 2) + 1
            n = fast_size(length + 1) - 1
            left, right = (fourier.coeffs_to_values(p.coeffs, n) for p in (self, other))
            coeffs = fourier.values_to_coeffs(values := left * right)[:length]
            coeffs = trim(coeffs, scale_of(values), noise=2 * EPS / n**0.5, tol=EPS / 2)
        loss = max(self.loss, other.loss) * calculus.product_loss(self.coeffs, other.coeffs, coeffs)
        pairs = (self.uncertainty, other), (other.uncertainty, self)
        error = worst(e and e.times(fourier.evaluate(g.coeffs, NODES)) for e, g in pairs)
        return FourierPiece(self.a, self.b, coeffs, error, max(1.0, min(1 / EPS, loss)))

    @np.errstate(over="ignore", invalid="ignore")
    def convolved(self, other: FourierPiece) -> FourierPiece:
        """The integral over a period of these functions at t times the other's at x - t."""
        require_same_interval((self.a, self.b), (other.a, other.b))
        n, period = min(self.length, other.length) | 1, 2 * self.radius
        left, right = (fourier.to_exponentials(resized(p.coeffs, n)) for p in (self, other))
        coeffs = fourier.from_exponentials(left * period * right * self._phases(n // 2))
        if self.dtype.kind == other.dtype.kind == "f":
            coeffs = coeffs.real.copy()
        errors = (
            p.uncertainty.with_levels(
                p.uncertainty.levels.max(axis=0) + 0 * p.uncertainty.levels
            ).scaled(period * q.sizes())
            for p, q in ((self, other), (other, self))
            if p.uncertainty
        )
        return self.with_coeffs(coeffs).trimmed().with_error(*errors)

    def integral(self) -> Array:
        return self.coeffs[0] * (2 * self.radius)

    def slope(self) -> FourierPiece:
        return self.with_coeffs(fourier.derivative(self.coeffs) / self.radius)

    def derivative(self, scale: Array | None = None) -> FourierPiece:
        own = self.rounding() if self.length > 1 else np.zeros(self.count)
        error = worst((Uncertainty.uniform(own), self.uncertainty))
        error = error and error.scaled(self._top_frequency() / self.radius)
        return replace(self.slope(), uncertainty=error, loss=self.loss)

    def antiderivative(self, start: Array | float) -> Piece:
        waves = self.with_coeffs(fourier.derivative(self.coeffs, -1) * self.radius)
        coeffs = np.concatenate((start - waves.end_values()[:1], waves.coeffs[1:]))
        result = self._derived(coeffs, lambda error: error.integrated(self.radius))
        # The mean is an average of the samples, and so of their errors.
        doubt = self.rounding()
        if self.uncertainty and not self.uncertainty.fit:
            doubt = np.maximum(doubt, self.uncertainty.levels.max(axis=0))
        if (np.abs(self.coeffs[0]) <= doubt / self.length**0.5).all():
            return result
        ramp = ChebyshevPiece(self.a, self.b, self.coeffs[[0, 0]] * self.radius)
        return result.restrict(self.a, self.b).plus(ramp)

    def deflate(self, root: float) -> ChebyshevPiece:
        return self.restrict(self.a, self.b).deflate(root)

    def restrict(self, a: float, b: float) -> ChebyshevPiece:
        left, right = from_interval(np.array([a, b]), self.a, self.b).clip(-1, 1)
        error = self.uncertainty
        error = error and error.with_levels(error.at(to_interval(NODES, left, right)))
        if self.length == 1:
            return ChebyshevPiece(a, b, self.coeffs, error, self.loss)
        # The Chebyshev coefficients of a wave are Bessel functions, which vanish past its phase.
        phase = self._top_frequency() * (right - left) / 2
        n = fast_size(int(phase + 14 * phase ** (1 / 3)) + 16)
        values = fourier.evaluate(self.coeffs, chebyshev_grid(n, left, right))
        scale = np.maximum(column_sizes(values), column_sizes(self.coeffs))
        stretch = 2 * max(-left, right) / max(right - left, EPS)
        noise = EPS * (1 + stretch * root_mean_square(slopes(values, scale))) / n**0.5
        coeffs = trim(values_to_coeffs(values), scale, noise=noise, tol=EPS / 2)
        return ChebyshevPiece(a, b, coeffs, error, self.loss)

"""What pieces have in common if they are an array of coefficients, whatever the basis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..numerics.arrays import EPS, TINY, Array, column_sizes, resized
from ..numerics.chopping import scale_of, trim
from ..numerics.dense import matmul
from ..numerics.points import from_interval, to_interval
from .piece import Piece
from .uncertainty import NODES, Uncertainty, worst

# A sum this many times smaller than its operands has more error than `rounding` allows.
_SHRINKAGE = 8
# A sum that cancels by less than this is taken to cancel its operands' errors too. In a
# three-term recurrence it does, and an estimate that ignored that would double at each step.
_MILD_CANCELLATION = 3


@dataclass(frozen=True, slots=True, eq=False)
class Coefficients:
    """k series on [a, b], as an (n, k) array that is never written to.

    The basis is real and nested, starts with the constant 1, and has terms of magnitude 1.
    `Piece` says what the methods do. Most pieces have no `uncertainty`, and so pay nothing for it:
    it comes from a derivative, a cancellation, a tolerance or a noisy callable.
    """

    a: float
    b: float
    coeffs: Array
    uncertainty: Uncertainty | None = None
    loss: float = 1.0

    def typical_slope(self) -> float:
        raise NotImplementedError

    def _mean_square_weights(self) -> Array:
        """What the squared coefficients count in a series, and in its derivative: shape (2, n)."""
        raise NotImplementedError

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

    def simplest(self) -> Self:
        return self

    def constant(self, values: Array) -> Self:
        return self.with_coeffs(values.reshape(1, -1))

    def constant_values(self) -> Array | None:
        return self.coeffs[0] if len(self.coeffs) == 1 else None

    def with_coeffs(self, coeffs: Array) -> Self:
        """Other functions on this interval, which have only their own rounding errors."""
        return type(self)(self.a, self.b, coeffs)

    def with_same_error(self, coeffs: Array) -> Self:
        return type(self)(self.a, self.b, coeffs, self.uncertainty, self.loss)

    def with_error(self, *errors: Uncertainty | None) -> Self:
        error = worst((self.uncertainty, *errors))
        return type(self)(self.a, self.b, self.coeffs, error, self.loss)

    def with_error_at_most(self, most: Array | float) -> Self:
        return self._derived(self.coeffs, lambda e: e.with_levels(np.fmin(e.levels, most)))

    def _derived(self, coeffs: Array, change: Callable[[Uncertainty], Uncertainty]) -> Self:
        error = self.uncertainty and change(self.uncertainty)
        return type(self)(self.a, self.b, coeffs, error, self.loss)

    def rounding(self) -> Array:
        # The factors are empirical: they cover the errors of derivatives about twice over.
        reach = max(-self.a, self.b) / self.radius
        magnitudes = np.abs(self.coeffs)
        size = magnitudes.max(axis=0) + TINY
        magnitudes /= size
        height, slope = np.sqrt(self._mean_square_weights() @ (magnitudes * magnitudes))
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

    def bounds(self) -> Array:
        return np.abs(self.coeffs).sum(axis=0)

    def largest_terms(self) -> Array:
        return column_sizes(self.coeffs)

    def energy(self) -> float:
        return np.vdot(self.coeffs, self.coeffs).real

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.coeffs).all())

    def combine(self, matrix: Array) -> Self:
        return self._derived(matmul(self.coeffs, matrix), lambda error: error.combined(matrix))

    def select(self, index: Array | Sequence[int] | slice) -> Self:
        coeffs = self.coeffs[:, index].copy()
        return self._derived(coeffs, lambda e: e.with_levels(e.levels[:, index].copy()))

    def beside(self, *others: Self) -> Self:
        group = self, *others
        n = max(piece.length for piece in group)
        coeffs, error = np.hstack([resized(p.coeffs, n) for p in group]), None
        if any(causes := [p.uncertainty for p in group]):
            levels = np.hstack([p.error(self.error_points()) for p in group])
            error = Uncertainty.caused_by(causes, levels)
        return type(self)(self.a, self.b, coeffs, error, max(p.loss for p in group))

    def where(self, mine: Array, other: Self) -> Self:
        n = max(self.length * bool(mine.any()), other.length * (not mine.all()))
        coeffs = np.where(mine, resized(self.coeffs, n), resized(other.coeffs, n))
        shares = ((self.uncertainty, mine), (other.uncertainty, ~mine))
        error = worst(error.scaled(taken) for error, taken in shares if error and taken.any())
        return type(self)(self.a, self.b, coeffs, error, max(self.loss, other.loss))

    def divided(self, divisor: Array | float) -> Self:
        return self._derived(self.coeffs / divisor, lambda e: e.scaled(1 / np.abs(divisor)))

    def conj(self) -> Self:
        return self.with_same_error(self.coeffs.conj())

    def real(self) -> Self:
        return self.with_same_error(self.coeffs.real.copy())

    def imag(self) -> Self:
        return self.with_same_error(self.coeffs.imag.copy())

    def negated(self) -> Self:
        return self.with_same_error(-self.coeffs)

    def plus(self, other: Self) -> Self:
        n = max(self.length, other.length)
        left, right = resized(self.coeffs, n), resized(other.coeffs, n)
        total = left + right
        # Relative to the operands, so that the noise left by cancellation is not kept.
        scale = scale_of(np.maximum(np.abs(left), np.abs(right)))
        shrunk = scale / _SHRINKAGE > scale_of(total)
        cancelled = shrunk if isinstance(shrunk, bool) else np.count_nonzero(shrunk)
        coeffs, loss = trim(total, scale, tol=EPS / 2), max(self.loss, other.loss)
        result = type(self)(self.a, self.b, coeffs, None, loss)
        if not (cancelled or self.uncertainty or other.uncertainty):
            return result
        errors = [part._passed_on(result) for part in (self, other)]
        if cancelled:
            errors.append(Uncertainty.uniform(np.maximum(self.rounding(), other.rounding())))
        return result.with_error(*errors)

    def _passed_on(self, total: Self) -> Uncertainty | None:
        """The error that these functions leave in a sum."""
        if self.uncertainty is None:
            return None
        before, after = (part.bounds() + TINY for part in (self, total))
        mild = after > before / _MILD_CANCELLATION
        return self.uncertainty.scaled(np.where(mild, np.minimum(after, before) / before, 1))

    def trimmed(self) -> Self:
        return self.with_same_error(trim(self.coeffs, scale_of(self.coeffs), tol=EPS / 2))

    def moved(self, a: float, b: float) -> Self:
        return type(self)(a, b, self.coeffs)

    def cut_from(self, whole: Piece) -> Self:
        inherited = whole.rounding()
        larger = (inherited > 2 * self.rounding()).any()
        return self.with_error(Uncertainty.uniform(inherited)) if larger else self

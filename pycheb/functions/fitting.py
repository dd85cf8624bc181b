"""Fitting one Chebyshev series on one interval, on finer and finer grids.

A fit is accepted when its coefficients end in a plateau that noise explains, and it matches the
function on a survey of points off every grid. The factors below are empirical.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.chopping import cutoff, plateau
from ..numerics.evaluation import evaluate
from ..numerics.noise import root_mean_square, slopes
from ..numerics.points import chebyshev_grid, from_interval, off_grid_points, to_interval
from ..numerics.transforms import coeffs_to_values, fast_size, values_to_coeffs
from .sampler import Sampler, undefined

_FIRST_GRID = 65
# The survey is no denser than this grid, so from here on a fit is also checked on its own grid.
DENSE_GRID = 2049


class Fit(NamedTuple):
    """The coefficients from one grid, chopped if `converged`.

    `noise` is the relative noise in the samples where it exceeds what rounding predicts, else 0.
    """

    coeffs: Array
    converged: bool
    noise: float = 0.0


def grid_sizes(max_length: int) -> Iterator[int]:
    """Nested grids, then one that leaves room for a plateau after max_length coefficients."""
    last = fast_size(max(4 * max_length // 3 + 4, 17))
    n = _FIRST_GRID
    while n < 0.9 * last:
        yield n
        n = 4 * n - 3 if n < 1025 else 2 * n - 1
    yield last


class Fitter:
    """Fits a function on [a, b], and remembers what it has seen of it there."""

    def __init__(self, sampler: Sampler, a: float, b: float) -> None:
        self._sampler, self._a, self._b = sampler, a, b
        self._survey_t = off_grid_points(sampler.survey_points)
        x = to_interval(self._survey_t, a, b)
        if (marks := sampler.landmarks) is not None:
            x = np.union1d(x, marks[(a < marks) & (marks < b)])
            self._survey_t = from_interval(x, a, b)
        self._survey = sampler(x)
        if not sampler.scale.include(self._survey):
            defined = ~undefined(x, self._survey)
            self._survey_t, self._survey = self._survey_t[defined], self._survey[defined]
        self._skip = [end for end in (a, b) if end in sampler.untrusted]
        self._examined = False

    def fit(self, n: int) -> Fit:
        """Interpolate at n points."""
        fit = self._judge(self._sampler.interpolation_values(n, self._a, self._b, self._skip))
        if not fit.converged and not self._examined:
            self._examined = True
            if isolated := self._sampler.isolated_points(self._a, self._b):
                self._skip += isolated
                return self.fit(n)
        return fit

    def errors(self, coeffs: Array) -> Array:
        """The relative error of a series at each point of the survey."""
        return self._sampler.relative(evaluate(coeffs, self._survey_t) - self._survey)

    def _judge(self, values: Array) -> Fit:
        sampler, n = self._sampler, len(values)
        coeffs = values_to_coeffs(values)
        magnitudes = sampler.relative(coeffs)
        height, noise = plateau(magnitudes)
        # Library functions are a few units off, in patches. Finer grids do not mend that.
        rounding = sampler.precision * min(max(n / 128, 1), 32)
        excess = 0.0
        if noise > 2 * max(rounding, sampler.tol) and not self._slope_explains(noise, values):
            if not self._is_noise(noise, height, magnitudes):
                return Fit(coeffs, False)
            excess = noise
        allowance = max(sampler.tol / 2, sampler.precision / 2) + 2 * height
        length = cutoff(magnitudes, 2 * height, allowance)
        tolerance = 5 * sampler.tol + 16 * rounding + (10 * noise if noise > 2 * sampler.tol else 0)
        # Terms that fall only algebraically can each be below the plateau and still add up.
        for kept in (length, 3 * n // 4) if n >= DENSE_GRID else (length,):
            if self._matches(coeffs[:kept], values, tolerance):
                return Fit(coeffs[:kept].copy(), True, excess)
        return Fit(coeffs, False)

    def _x_rounding(self) -> float:
        """The rounding of x, on the scale of [-1, 1]."""
        return self._sampler.spacing(self._a, self._b) / (self._b / 2 - self._a / 2)

    def _slope_explains(self, noise: float, values: Array) -> bool:
        """Whether rounding x changes the values by this much."""
        if noise > self._x_rounding() * len(values) ** 2:  # steeper than the grid can show
            return False
        slope = root_mean_square(slopes(values, self._sampler.scale.sizes))
        return noise <= self._x_rounding() * slope + self._sampler.precision

    def _is_noise(self, noise: float, height: float, magnitudes: Array) -> bool:
        """Whether a plateau is the function's own noise, and not a small signal on a fine scale."""
        n = len(magnitudes)
        if (noise > 1e-3 and n <= DENSE_GRID) or magnitudes[5 * n // 8 :].max() > 4 * height:
            return False
        x = chebyshev_grid(n, self._a, self._b)[1 : -1 : max(n // 256, 1)]
        return noise <= 4 * root_mean_square(self._sampler.measure_noise(x, self._a, self._b, n))

    def _matches(self, coeffs: Array, values: Array, tolerance: float) -> bool:
        """Whether each error is within the tolerance, or within the noise where it occurs."""
        sampler, n = self._sampler, len(values)
        errors = self.errors(coeffs)
        if n >= DENSE_GRID:
            errors = np.append(errors, sampler.relative(coeffs_to_values(coeffs, n) - values))
        if (worst := errors.max()) <= tolerance:
            return True
        tolerance += 4 * self._x_rounding() * slopes(values, sampler.scale.sizes).max()
        if worst <= tolerance:
            return True
        x = np.append(
            to_interval(self._survey_t, self._a, self._b), chebyshev_grid(n, self._a, self._b)
        )
        suspects = np.argsort(errors)[-64:]
        local = sampler.measure_noise(x[suspects], self._a, self._b, n)
        return bool((errors[suspects] <= tolerance + 30 * local).all())

"""Fitting one Chebyshev series on one interval, on finer and finer grids.

A fit is accepted when its coefficients end in a plateau that noise explains, and it matches the
function on a survey of points off every grid. The factors below are empirical.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import EPS, Array, largest
from ..numerics.chopping import cutoff, plateau
from ..numerics.evaluation import evaluate, evaluate_off_grid
from ..numerics.noise import root_mean_square, slopes
from ..numerics.points import chebyshev_grid, from_interval, off_grid_points, to_interval
from ..numerics.transforms import coeffs_to_values, fast_size, values_to_coeffs
from .sampler import Sampler

_FIRST_GRID = 65
# The survey is no denser than this grid, so from here on a fit is also checked on its own grid.
DENSE_GRID = 2049


class Fit(NamedTuple):
    """The coefficients from one grid, chopped if `converged`.

    `noise` is the relative noise in the samples where it exceeds what rounding predicts, else 0.
    `witness` is a point that belies coefficients which look converged. `error` is the largest
    relative error of converged ones on the survey.
    """

    coeffs: Array
    converged: bool
    noise: float = 0.0
    witness: float | None = None
    error: float = 0.0


@lru_cache(maxsize=16)
def grid_sizes(max_length: int, dear: bool = False) -> tuple[int, ...]:
    """Nested grids, then one that leaves room for a plateau after max_length coefficients."""
    sizes, last = [_FIRST_GRID], fast_size(max(4 * max_length // 3 + 4, 17))
    while (n := sizes[-1]) < 0.9 * last:
        sizes.append(4 * n - 3 if n < 1025 and not dear else 2 * n - 1)
    return (*sizes[:-1], last)


class Fitter:
    """Fits a function on [a, b], and remembers what it has seen of it there.

    `jumps` are the ends at which it was found to have an edge.
    """

    def __init__(self, sampler: Sampler, a: float, b: float, jumps: tuple[float, ...] = ()) -> None:
        self._sampler, self._a, self._b, self._jumps = sampler, a, b, jumps
        x = to_interval(off_grid_points(sampler.survey_points), a, b)
        # The survey's points on [-1, 1], if they are not the usual ones.
        self._survey_t: Array | None = None
        if (marks := sampler.landmarks) is not None:
            x = np.union1d(x, marks[(a < marks) & (marks < b)])
            self._survey_t = from_interval(x, a, b)
        self._survey = sampler(x)
        if not sampler.scale.include(self._survey):
            defined = ~sampler.undefined(x, self._survey)
            x, self._survey = x[defined], self._survey[defined]
            self._survey_t = from_interval(x, a, b)
        self._survey_x = x
        self._skip = [end for end in (a, b) if end in sampler.untrusted]
        self._examined = False
        self.cusps: list[float] = []

    def fit(self, n: int) -> Fit:
        """Interpolate at n points."""
        scale = self._sampler.scale.sizes
        fit = self._judge(self._sampler.interpolation_values(n, self._a, self._b, self._skip))
        if not (fit.converged or self._examined or self._is_far_off(fit.coeffs)):
            self._examined = True
            isolated, self.cusps = self._sampler.special_points(self._a, self._b)
            if isolated:
                self._skip += isolated
                # A huge value that is left out must not make all the others look like rounding.
                self._sampler.scale.sizes = scale
                self._survey_limits(isolated)
                return self.fit(n)
        return fit

    def _survey_limits(self, isolated: list[float]) -> None:
        """Look just inside a jump whose own value is skipped: another may follow closely."""
        a, b = self._a, self._b
        step = min(64 * self._sampler.spacing(a, b), (b - a) / 8)
        limits = [x + step if x == a else x - step for x in self._jumps if x in isolated]
        if limits and np.isfinite(values := self._sampler(np.array(limits))).all():
            self._survey_x = np.append(self._survey_x, limits)
            self._survey = np.concatenate((self._survey, values))
            self._survey_t = from_interval(self._survey_x, a, b)

    def errors(self, coeffs: Array) -> Array:
        """The relative error of a series at each point of the survey."""
        t = self._survey_t
        values = evaluate_off_grid(coeffs, len(self._survey)) if t is None else evaluate(coeffs, t)
        return self._sampler.relative(values - self._survey)

    def blurred_point(self, coeffs: Array) -> float | None:
        """A steep place near 0 at which a series on this interval loses digits that x has.

        A series rounds x as if it were as large as the middle of its interval.
        """
        sampler, a, b = self._sampler, self._a, self._b
        if len(coeffs) < _FIRST_GRID or a == -b:
            return None
        n = fast_size(len(coeffs))
        errors = EPS * slopes(coeffs_to_values(coeffs, n), sampler.scale.sizes) / (b / 2 - a / 2)
        x = chebyshev_grid(n, a, b)[1:]
        inherent = (errors * np.maximum(np.abs(x), sampler.x_scale)).max()
        lost = errors.max() * abs(a / 2 + b / 2)
        return float(x[errors.argmax()]) if lost > max(1e-11, sampler.tol, 100 * inherent) else None

    def lacks_own_digits(self, fit: Fit) -> bool:
        """Whether one function is fitted here only to the rounding of larger values elsewhere.

        A tail that fades out altogether has no digits to keep.
        """
        scale = self._sampler.scale
        if scale.shared or self._survey.shape[1] > 1:
            return False
        peak = scale.sizes if isinstance(scale.sizes, float) else scale.sizes.item()
        coarseness = 64 * (self._sampler.precision + self._x_rounding())
        # The mean is a quick lower bound for the size.
        if min(peak / 64, fit.error * peak / coarseness) <= abs(fit.coeffs.item(0)):
            return False
        sizes = np.abs(self._survey)
        return bool(EPS * sizes.max() < sizes.min() and coarseness * sizes.max() < fit.error * peak)

    def points_seen(self, n: int) -> Array:
        """The survey, followed by the grid of n points."""
        return np.append(self._survey_x, self._grid(n))

    # With `fit` and `errors`, these four are all that another basis must replace.
    def _grid(self, n: int) -> Array:
        return chebyshev_grid(n, self._a, self._b)

    def _to_coeffs(self, values: Array) -> Array:
        return values_to_coeffs(values)

    def _to_values(self, coeffs: Array, n: int) -> Array:
        return coeffs_to_values(coeffs, n)

    def _slopes(self, values: Array, scale: Array | float) -> Array:
        return slopes(values, scale)

    def _is_far_off(self, coeffs: Array) -> bool:
        """Whether the series ends as wrong values at the ends and the middle could not make it.

        Those add terms of at most 2 / n each, in a pattern that repeats after four.
        """
        n, last = len(coeffs), coeffs[-9:-1]
        if not 9 <= n < DENSE_GRID:
            return False
        height = largest(self._sampler.relative(last))
        return height > 16 / n or largest(self._sampler.relative(last[4:] - last[:4])) > height / 2

    def _judge(self, values: Array) -> Fit:
        sampler, n = self._sampler, len(values)
        coeffs = self._to_coeffs(values)
        magnitudes = sampler.relative(coeffs)
        height, noise = plateau(magnitudes)
        # Library functions are a few units off, in patches. Finer grids do not mend that.
        rounding = sampler.precision * min(max(n / 128, 1), 32)
        excess = 0.0
        if noise > 2 * max(rounding, sampler.tol) and not self._slope_explains(noise, values):
            if not self._is_noise(noise, height, magnitudes):
                return Fit(coeffs, False)
            excess = noise
        noisy = noise > 2 * sampler.tol
        if not noisy and noise > 2 * rounding and magnitudes[n // 2 :].max() > 3 * height:
            # Below tol but still falling: this is signal, and what is cut of it must be counted.
            if (length := cutoff(magnitudes, 0.0, sampler.tol / 2)) > 3 * n // 4:
                return Fit(coeffs, False)
        else:
            # A piece far smaller than the rest keeps its own digits, which a logarithm would need.
            own_rounding = sampler.precision * min(4 * largest(magnitudes), 0.5)
            length = cutoff(magnitudes, 2 * height, max(sampler.tol / 2, own_rounding) + 2 * height)
        tolerance = 5 * sampler.tol + 16 * rounding + (10 * noise if noisy else 0)
        # Terms that fall only algebraically can each be below the plateau and still add up.
        for kept in (length, 3 * n // 4) if n >= DENSE_GRID else (length,):
            errors = self.errors(coeffs[:kept])
            if (witness := self._mismatch(coeffs[:kept], values, errors, tolerance)) is None:
                return Fit(coeffs[:kept].copy(), True, excess, error=largest(errors))
        return Fit(coeffs, False, witness=witness)

    def _x_rounding(self) -> float:
        """The rounding of x, on the scale of [-1, 1]."""
        return self._sampler.spacing(self._a, self._b) / (self._b / 2 - self._a / 2)

    def _slope_explains(self, noise: float, values: Array) -> bool:
        """Whether rounding x changes the values by this much."""
        if noise > self._x_rounding() * len(values) ** 2:  # steeper than the grid can show
            return False
        slope = root_mean_square(self._slopes(values, self._sampler.scale.sizes))
        return noise <= self._x_rounding() * slope + self._sampler.precision

    def _is_noise(self, noise: float, height: float, magnitudes: Array) -> bool:
        """Whether a plateau is the function's own noise, and not a small signal on a fine scale."""
        n = len(magnitudes)
        if noise > 1e-3 and n <= DENSE_GRID:  # far more likely a wave that needs a finer grid
            return False
        level = magnitudes[5 * n // 8 :].max() <= 4 * height <= 16 * magnitudes[7 * n // 8 :].max()
        if not level:
            return False
        x = self._grid(n)[1 : -1 : max(n // (6 if self._sampler.is_dear else 256), 1)]
        return noise <= 4 * root_mean_square(self._sampler.measure_noise(x, self._a, self._b, n))

    def _mismatch(self, coeffs: Array, values: Array, errors: Array, tol: float) -> float | None:
        """The point of the worst error that is above both the tolerance and the noise there."""
        sampler, n = self._sampler, len(values)
        if n >= DENSE_GRID:
            errors = np.append(errors, sampler.relative(self._to_values(coeffs, n) - values))
        if (worst := largest(errors)) <= tol:
            return None
        tol += 4 * self._x_rounding() * self._slopes(values, sampler.scale.sizes).max()
        if worst <= tol:
            return None
        suspects = np.argsort(errors)[-(8 if sampler.is_dear else 64) :]
        x = self.points_seen(n)[suspects]
        local = sampler.measure_noise(x, self._a, self._b, n)
        unexplained = x[~(errors[suspects] <= tol + 30 * local)]
        return float(unexplained[-1]) if len(unexplained) else None

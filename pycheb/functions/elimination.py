"""The adaptive constructor in two variables.

Gaussian elimination on a grid finds the rank and the pivots (Townsend and Trefethen, "An
extension of Chebfun to two dimensions", 2013). The slices through the pivots are then resolved as
functions of one variable, and the result is checked at points that played no part in it. The
factors in the tolerances are empirical.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import EPS, Array, chunks
from ..numerics.noise import STENCIL, stencil_noise
from ..numerics.pivoting import Elimination, eliminate
from ..numerics.points import GOLDEN, off_grid_points, to_interval
from .bivariate.terms import LowRank
from .callables import Vectorised
from .construction import (
    MAX_LENGTH,
    TOLERATED_NOISE,
    Construction,
    Segment,
    construct,
    noise_complaint,
)
from .domains import Breaks, merge_breaks, rounding
from .pieces import breaks_of, constant, sizes
from .sampler import Sampler, Scale

# Maps m points in x and n points in y to the (m, n) values on their tensor grid.
GridFunction = Callable[[Array, Array], Array]

MAX_RANK = 2000
_GRIDS = (65, 257, 513, 1025, 2049, 4097)
_SURVEY_POINTS = 300
_LOCAL_REFINEMENTS = 8
_MAX_SLICE_ENTRIES = 10**7
_BLOCK_ENTRIES = 2**16


def on_grids(func: Vectorised) -> GridFunction:
    """Sample a callable a few rows at a time, so that its temporaries stay in the cache."""

    def sample(x: Array, y: Array) -> Array:
        blocks = chunks(len(x), max(_BLOCK_ENTRIES // len(y), 1))
        return np.vstack([func(*np.broadcast_arrays(x[rows, None], y)) for rows in blocks])

    return sample


def construct_low_rank(
    sample: GridFunction,
    sides: tuple[Breaks, Breaks],
    *,
    tol: float = 0.0,
    max_rank: int | None = None,
    landmarks: tuple[Array, Array] = (np.empty(0), np.empty(0)),
    precision: Callable[[], float] = lambda: EPS,
) -> LowRank:
    """Resolve a function on a rectangle. `precision` is asked once the function has been called."""
    with np.errstate(all="ignore"):
        return _Search(sample, sides, tol, precision).run(max_rank or MAX_RANK)


class _Search:
    """The state of one construction: the survey, the noise level and the points worth keeping."""

    def __init__(
        self,
        sample: GridFunction,
        sides: tuple[Breaks, Breaks],
        tol: float,
        precision: Callable[[], float],
    ) -> None:
        self._sample, self._sides = sample, sides
        self._survey_points = (_survey_points(sides[0], 0.2), _survey_points(sides[1], 0.7))
        self._survey = sample(*self._survey_points)
        inside = self._survey[2:-2, 2:-2]
        _require_finite(inside, *(points[2:-2] for points in self._survey_points))
        self._scale = float(np.abs(inside).max())
        self._precision = precision()
        self._tol = max(tol, self._precision if self._precision > EPS else 0)
        self._rounding, self._noise = self._predicted_noise(inside), self._measured_noise()
        self._kept = (np.empty(0), np.empty(0))

    def run(self, max_rank: int) -> LowRank:
        failures = 0
        for n in _GRIDS:
            for _ in range(_LOCAL_REFINEMENTS):
                x = np.union1d(_pivot_points(self._sides[0], n, 0.3), self._kept[0])
                y = np.union1d(_pivot_points(self._sides[1], n, 0.6), self._kept[1])
                found = self._eliminate(x, y, min(max_rank, 3 * n // 4))
                pivots = x[found.rows], y[found.columns]
                complete = found.remainder <= found.tolerance
                if complete and (result := self._verified(found, x, y)):
                    return result
                failures += 1
                if not complete and len(found.pivots) == max_rank:
                    reason = f"Its rank exceeds max_rank={max_rank}. Raise max_rank, or pass tol."
                    return self._give_up(found, pivots, n, reason)
                if failures > 2 and (reason := self._roughness(pivots)):
                    return self._give_up(found, pivots, n, reason)
                # More points near the pivots help a small feature, but not a grid that is full.
                if not complete or len(found.pivots) > n // 4:
                    break
        reason = f"Grids of {n} points a side are not enough. Pass tol, or shrink the domain."
        return self._give_up(found, pivots, n, reason)

    def _spacing(self, axis: int) -> float:
        return self._precision * max(-self._sides[axis][0], self._sides[axis][-1])

    def _predicted_noise(self, values: Array) -> float:
        """What rounding x and y does where the function is steepest."""
        widths = [(side[-1] - side[0]) / _SURVEY_POINTS for side in self._sides]
        steps = [np.abs(np.diff(values, axis=axis)).max() for axis in (0, 1)]
        return float(max(steps[axis] * (self._spacing(axis) / widths[axis]) for axis in (0, 1))) / 2

    def _measured_noise(self) -> float:
        """Nearly the largest noise on short stencils along each axis: the largest may be kinks."""
        noise = []
        for axis, side in enumerate(self._sides):
            step = min(
                max(1e-7 * (side[-1] - side[0]), 3.7 * self._spacing(axis)),
                (side[-1] - side[0]) / 200,
            )
            along = np.add.outer(step * STENCIL, self._survey_points[axis][10:-10:18])
            values = self._along(axis, along.ravel(), self._survey_points[1 - axis][10:-10:18])
            noise.append(stencil_noise(values.reshape(len(STENCIL), -1)))
        return float(np.sort(np.concatenate(noise))[-4])

    def _along(self, axis: int, points: Array, fixed: Array) -> Array:
        """Slices along one axis, one column for each fixed value of the other variable."""
        return self._sample(points, fixed) if axis == 0 else self._sample(fixed, points).T

    def _eliminate(self, x: Array, y: Array, max_rank: int) -> Elimination:
        values = self._sample(x, y)
        _require_finite(values, x, y)
        self._scale = max(self._scale, float(np.abs(values).max()))
        noise = max(4 * self._precision * self._scale, self._rounding, 6 * self._noise)
        return eliminate(values, max_rank, noise=noise, tol=self._tol * self._scale / 4)

    def _slices(
        self, axis: int, pivots: tuple[Array, Array], max_length: int, splitting: bool = True
    ) -> Construction:
        sampler = Sampler(
            lambda points: self._along(axis, points, pivots[1 - axis]),
            Scale(self._scale, shared=True),
            # Elimination magnifies the errors of the slices.
            tol=max(self._tol / 8, self._precision if self._precision > EPS else 0),
            survey_points=16,
            landmarks=pivots[axis],
        )
        segments = [Segment(sampler, a, b) for a, b in pairwise(self._sides[axis])]
        return construct(segments, splitting=splitting, max_length=max_length)

    def _verified(self, found: Elimination, x: Array, y: Array) -> LowRank | None:
        """The approximation, if it holds on the survey and close beside the pivots."""
        rank, tolerance = len(found.pivots), 8 * found.tolerance
        if rank == 0:
            zero = [constant(np.zeros(0), (side[0], side[-1])) for side in self._sides]
            result = LowRank(zero[0], found.pivots, zero[1])
        else:
            length = min(MAX_LENGTH, _MAX_SLICE_ENTRIES // rank)
            slices = [
                self._slices(axis, (x[found.rows], y[found.columns]), length) for axis in (0, 1)
            ]
            result = LowRank.through_pivots(found, slices[0].pieces, slices[1].pieces)
            for axis, built in enumerate(slices):
                widest = max(built.pieces, key=lambda piece: piece.radius)
                tolerance += 8 * self._spacing(axis) * sizes((widest.derivative(),)).max()
        errors = self._survey_errors(result)
        near = _between(x, found.rows), _between(y, found.columns)
        local = np.abs(result.on_grid(*near) - self._sample(*near)) if rank else np.zeros(1)
        if errors.max() <= tolerance and not (local > tolerance).any():
            return result._replace(complaint=self._noise_complaint())
        if rank <= _GRIDS[1] // 4:
            self._kept = np.union1d(self._kept[0], near[0]), np.union1d(self._kept[1], near[1])
        if errors.max() > tolerance:
            worst = [np.argsort(errors.max(axis=1 - axis))[-8:] + 1 for axis in (0, 1)]
            self._kept = (
                np.union1d(self._kept[0], self._survey_points[0][worst[0]]),
                np.union1d(self._kept[1], self._survey_points[1][worst[1]]),
            )
        return None

    def _survey_errors(self, result: LowRank) -> Array:
        """Errors on the survey. An edge counts as matched if its value or its limit is."""
        errors = np.abs(result.on_grid(*self._survey_points) - self._survey)
        errors[~np.isfinite(errors)] = 0
        for view in (errors, errors.T):
            view[1], view[-2] = np.minimum(view[0], view[1]), np.minimum(view[-1], view[-2])
        return errors[1:-1, 1:-1]

    def _noise_complaint(self) -> str:
        allowed = max(4 * self._tol, 3 * TOLERATED_NOISE) * self._scale
        noisy = self._noise > max(allowed, 4 * self._rounding)
        return noise_complaint(self._noise / self._scale) if noisy else ""

    def _roughness(self, pivots: tuple[Array, Array]) -> str:
        """Why the rank is unbounded, if a singularity moves from one slice to the next."""
        if len(pivots[0]) < 4:
            return ""
        for axis in (0, 1):
            pair = [(pivots[0][last], pivots[1][last]) for last in (slice(-2, None), slice(-4, -2))]
            first, second = (self._slices(axis, some, MAX_LENGTH // 4) for some in pair)
            if first.complaint and first.error > 1e-6:
                return "Its slices cannot be resolved: it is noisy, singular or too oscillatory."
            breaks = breaks_of(first.pieces), breaks_of(second.pieces)
            if len(merge_breaks(*breaks)) > max(map(len, breaks)):
                gaps = np.abs(np.subtract.outer(breaks[0], pair[0][1 - axis])).min(axis=0)
                if gaps.max() < 1e-4 * (breaks[0][-1] - breaks[0][0]):
                    return (
                        "It has a kink or a jump on the diagonal x = y, so it is not of low rank. "
                        "To apply or learn such a kernel, use IntegralOperator."
                    )
                return "It is not smooth along some curve, so it is not of low rank. Pass tol."
        return ""

    def _give_up(
        self, found: Elimination, pivots: tuple[Array, Array], n: int, reason: str
    ) -> LowRank:
        length = min(4 * n, _MAX_SLICE_ENTRIES // len(found.pivots))
        slices = [self._slices(axis, pivots, length, splitting=False) for axis in (0, 1)]
        result = LowRank.through_pivots(found, slices[0].pieces, slices[1].pieces)
        error = max(self._survey_errors(result).max(), found.remainder) / self._scale
        return result._replace(
            complaint=f"The function is not resolved: at rank {len(found.pivots)} the relative "
            f"error is about {error:.0e} or more. {reason}"
        )


def _survey_points(side: Breaks, phase: float) -> Array:
    """Irregular points, and at each end the end itself and its neighbour inside."""
    a, b = side[0], side[-1]
    inner = to_interval(off_grid_points(_SURVEY_POINTS, phase), a, b)
    return np.concatenate(([a, a + rounding(a, b)], inner, [b - rounding(a, b), b]))


def _pivot_points(side: Breaks, n: int, phase: float) -> Array:
    """Points that cluster like Chebyshev's, but avoid the ends, the middle and the other axis.

    Those are where formulas have their 0/0, and pivots need not lie on a grid for interpolation.
    """
    each = max(n // (len(side) - 1), 8)
    t = -np.cos((np.arange(each) + phase) * (np.pi / each))
    return np.concatenate([to_interval(t, a, b) for a, b in pairwise(side)])


def _between(points: Array, chosen: Array) -> Array:
    """A point in each gap beside the chosen points."""
    gaps = np.union1d(chosen - 1, chosen)
    gaps = gaps[(gaps >= 0) & (gaps < len(points) - 1)]
    return points[gaps] + GOLDEN * (points[gaps + 1] - points[gaps])


def _require_finite(values: Array, x: Array, y: Array) -> None:
    if not (finite := np.isfinite(values)).all():
        i, j = np.argwhere(~finite)[0]
        raise SingularityError(
            f"The function is {values[i, j]} at (x, y) = ({x[i]:.6g}, {y[j]:.6g}) and "
            f"{np.count_nonzero(~finite) - 1} more samples. Choose a domain on which it is finite."
        )

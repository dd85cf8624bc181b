"""The adaptive constructor in two variables.

Gaussian elimination on a grid finds the rank and the pivots (Townsend and Trefethen, "An
extension of Chebfun to two dimensions", 2013). The slices through the pivots are then resolved as
functions of one variable, and the result is checked at points that played no part in it. The
factors in the tolerances are empirical.

A small Chebyshev grid is tried first. If it resolves the function, it holds the slices already.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..constructor import adaptive
from ..constructor.adaptive import MAX_LENGTH, OPERATION_ADVICE, Construction
from ..constructor.sampler import Sampler, Scale
from ..constructor.segments import TOLERATED_NOISE, Segment
from ..errors import SingularityError
from ..numerics.arrays import CACHED_ENTRIES, EPS, Array, chunks, column_sizes, largest_magnitude
from ..numerics.chopping import trim
from ..numerics.dense import matmul
from ..numerics.pivoting import Elimination, eliminate
from ..numerics.points import GOLDEN, chebyshev_grid, off_grid_points, to_interval
from ..numerics.transforms import values_to_coeffs
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import Breaks, merge_breaks
from ..series.piece import Pieces
from ..series.piecewise import breaks_of, chebyshev, evaluate, inner_breaks
from .sampling import SURVEY_POINTS, GridFunction, OnGrids, measured_noise, survey_points
from .terms import LowRank

# Values of x and of y; and the fitted slices along x and along y.
_Points = Sequence[Array]
_Fits = list[Construction]
_Sides = Sequence[Breaks]

MAX_RANK = 2000
_GRIDS = (65, 257, 513, 1025, 2049, 4097)
# For a dear function, nested Chebyshev grids run from the first of these sizes to the second.
_NESTED = (17, 257)
# So many coefficients at the end must be negligible: two of each parity.
_TAIL = 4
_LOCAL_REFINEMENTS = 8
# A function that is far from resolved is not worth more terms than this.
_ROUGH_RANK = 256
_MOST_PIECES = 100
# In Chebyshev spacings, where a peak that needs all its coefficients has fallen noticeably.
_DETAIL = np.array([-9.0, 5.0])


class _Budget(NamedTuple):
    """Limits on the samples before giving up, and on the coefficients in one variable."""

    samples: int
    coefficients: int
    remedy: str


_SLICES = "Its slices are noisy, singular or too oscillatory."
_VECTORISED = _Budget(40_000_000, 10_000_000, "Pass tol, or shrink the domain.")
_ONE_BY_ONE = _Budget(2_000_000, 600_000, "Write it for arrays, which are given more, or pass tol.")
_SPARING = _ONE_BY_ONE._replace(remedy="Leave out survey, which allows more, or pass tol.")


class _Attempt(NamedTuple):
    """An approximation, the largest error that was seen, and whether that will do."""

    terms: LowRank
    error: float
    accepted: bool
    barely: bool


def construct_low_rank(
    sample: GridFunction,
    sides: _Sides,
    *,
    tol: float = 0.0,
    max_rank: int | None = None,
    landmarks: Sequence[Array] = (np.empty(0), np.empty(0)),
    survey: int = SURVEY_POINTS,
) -> LowRank:
    """Resolve a function on a rectangle.

    `landmarks` are values of x and of y at which it is known to do something. Without
    `max_rank` it is the result of an operation, so a warning names no option. A `survey` below the
    default says that samples are dear.
    """
    with np.errstate(all="ignore"):
        advice = "" if max_rank else OPERATION_ADVICE.format("chebfun2")
        return _Search(sample, sides, tol, advice, survey).run(max_rank or MAX_RANK, landmarks)


class _Search:
    """The state of one construction: the survey, the noise level and the points worth keeping."""

    def __init__(
        self, sample: GridFunction, sides: _Sides, tol: float, advice: str, survey: int
    ) -> None:
        self._advice = advice  # in place of any that names an option
        self._bad_slices = f"{_SLICES} {advice or _VECTORISED.remedy}"
        self._function, self._sides, self._spent = sample, sides, 0
        self._survey_size, self._sparing = survey, survey < SURVEY_POINTS
        self._survey_points = survey_points(sides, survey)
        self._survey = sample(*self._survey_points)
        inside = self._survey[2:-2, 2:-2]
        if not np.isfinite(scale := largest_magnitude(inside)):
            _require_finite(inside, *(points[2:-2] for points in self._survey_points))
        self._scale = scale
        func = sample.func if isinstance(sample, OnGrids) else None  # known once it is called
        self._precision = func.precision if func else EPS
        self._tol = max(tol, self._precision if self._precision > EPS else 0)
        self._rounding = self._predicted_noise(inside, *((s[-1] - s[0]) / survey for s in sides))
        self._noise = measured_noise(self._sample, sides, self._precision, self._sparing)
        self._kept = [np.empty(0), np.empty(0)]
        usual = _SPARING if self._sparing else _VECTORISED
        self._budget = _ONE_BY_ONE if func and func.takes_arrays is False else usual

    def run(self, max_rank: int, landmarks: _Points) -> LowRank:
        is_plain = all(len(side) == 2 for side in self._sides) and not any(map(len, landmarks))
        if is_plain and (terms := self._on_chebyshev_grids(max_rank)):
            return self._accepted(terms)
        # Moved a little, off the round numbers at which a function may jump.
        shifts = [6e-8 * (side[-1] - side[0]) for side in self._sides]
        self._keep(*map(np.add, landmarks, shifts))
        for n in _GRIDS:
            for _ in range(_LOCAL_REFINEMENTS):
                x = np.union1d(_pivot_points(self._sides[0], n, 0.3), self._kept[0])
                y = np.union1d(_pivot_points(self._sides[1], n, 0.6), self._kept[1])
                found = self._eliminate(x, y, min(max_rank, 3 * n // 4))
                pivots, rank = (x[found.rows], y[found.columns]), len(found.pivots)
                # So many slices are dear, and a few of them may show that they would be wasted.
                if rank > _GRIDS[3] and (reason := self._roughness(pivots, n)):
                    rough = self._rough_attempt(found.leading(_ROUGH_RANK), x, y)
                    return self._give_up(rough, reason)
                complete = found.remainder <= found.tolerance
                attempt = self._attempt(found, x, y) if complete else None
                if attempt and attempt.accepted:
                    return self._accepted(self._improved(attempt, x, y, max_rank))
                full = not complete or rank > n // 4
                # With a tolerance, a kink may yet be resolved on a finer grid.
                suspect = full and n >= _GRIDS[4 if complete and self._tol else 2]
                reason = attempt.terms.complaint if attempt else ""
                if not complete and rank == max_rank:
                    remedy = self._advice or f"Pass tol, or more than max_rank={max_rank}."
                    reason = f"Its rank exceeds {max_rank}. {remedy}"
                elif suspect or (attempt and _is_shattered(attempt.terms)):
                    reason = reason or self._roughness(pivots, n)
                if reason or self._spent + (n + n * full) ** 2 > self._budget.samples:
                    return self._give_up(attempt or self._rough_attempt(found, x, y), reason)
                # More points near the pivots help a small feature, but not a grid that is full.
                if full:
                    break
        return self._give_up(attempt or self._rough_attempt(found, x, y), "")

    def _on_chebyshev_grids(self, max_rank: int) -> LowRank | None:
        """A smooth function from one grid; or if it is dear, from as few nested ones as will do."""
        first, last = _NESTED if self._sparing else (_GRIDS[0], _GRIDS[0])
        shape = [first, first]
        while max(shape) <= last:
            x, y = (chebyshev_grid(n, *side) for n, side in zip(shape, self._sides, strict=True))
            try:
                values = self._sample(x, y)
            except (ArithmeticError, ValueError):  # as for a 0/0 on x = y, which other grids avoid
                return None
            if not np.isfinite(scale := max(largest_magnitude(values), self._scale)):
                return None
            noise, tol = self._noise_level(scale), self._tol * scale / 4
            if has_peak := scale > 2 * self._scale:  # whose slope the survey has not seen either
                noise = max(noise, self._predicted_noise(values, np.diff(x), np.diff(y)))
            # Terms that fall slowly add up, so each may have only its share of tol.
            coarse = [_tail(v) > max(noise / 2, tol / len(v)) for v in (values, values.T)]
            if any(coarse) and not self._sparing:
                return None
            found = eliminate(values, min(max_rank, *shape), noise=noise, tol=tol)
            if found.remainder > found.tolerance:
                return None
            if not any(coarse):
                allowance = tol / 4 + EPS / 2 * scale
                terms = _interpolant(values, found, self._sides, noise / 4, allowance)
                if self._survey_errors(terms).max() <= 8 * found.tolerance:
                    self._scale = scale
                    return terms
                coarse = [True, True]
            elif has_peak:  # perhaps a pole, beside which all else looks like noise
                if max(shape) >= _GRIDS[0]:
                    return None
            elif 2 * len(found.pivots) + 10 < min(shape):  # then slices cost less than a finer grid
                attempt = self._attempt(found, x, y)
                # If there are edges, pivots at round numbers may lie on them.
                if attempt.terms.complaint or len(attempt.terms.columns + attempt.terms.rows) > 2:
                    return None
                if attempt.accepted and not attempt.barely:
                    return attempt.terms
                coarse = [True, True]
            shape = [2 * n - 1 if finer else n for n, finer in zip(shape, coarse, strict=True)]
        return None

    def _sample(self, x: Array, y: Array) -> Array:
        self._spent += len(x) * len(y)
        return self._function(x, y)

    def _keep(self, *points: Array) -> None:
        """Add values of x and of y to all later grids."""
        for axis, (new, side) in enumerate(zip(points, self._sides, strict=True)):
            self._kept[axis] = np.union1d(self._kept[axis], new[(side[0] < new) & (new < side[-1])])

    def _spacing(self, axis: int) -> float:
        return self._precision * max(-self._sides[axis][0], self._sides[axis][-1])

    def _predicted_noise(self, values: Array, *gaps: Array | float) -> float:
        """What rounding x and y does where the function is steepest, given the gaps of its grid."""
        steps = (column_sizes(np.diff(lines)) for lines in (values.T, values))
        return float(max((s * (self._spacing(i) / gaps[i])).max() for i, s in enumerate(steps))) / 2

    def _along(self, axis: int, points: Array, fixed: Array) -> Array:
        """Slices along one axis, one column for each fixed value of the other variable."""
        return self._sample(points, fixed) if axis == 0 else self._sample(fixed, points).T

    def _eliminate(self, x: Array, y: Array, max_rank: int) -> Elimination:
        values = self._sample(x, y)
        _require_finite(values, x, y)
        if (size := float(np.abs(values).max())) > 2 * self._scale:
            size = max(size, self._climb(values, x, y))
        self._scale = max(self._scale, size)
        noise = self._noise_level(self._scale)
        return eliminate(values, max_rank, noise=noise, tol=self._tol * self._scale / 4)

    def _noise_level(self, scale: float) -> float:
        return max(4 * self._precision * scale, self._rounding, 6 * self._noise)

    def _climb(self, values: Array, x: Array, y: Array) -> float:
        """The height of a peak that earlier grids did not show. A pole is refused."""
        i, j = np.unravel_index(np.abs(values).argmax(), values.shape)
        top = np.array([x[i], y[j]])
        heights: list[float] = []
        low, high = np.array([(side[0], side[-1]) for side in self._sides]).T
        reach = (high - low) / min(self._survey_size, SURVEY_POINTS)
        while len(heights) < 20 and (reach > 64 * self._precision * np.abs(top)).all():
            near = (top + reach * off_grid_points(16)[:, None]).clip(low, high).T
            magnitudes = np.nan_to_num(np.abs(self._sample(*near)), posinf=0.0)
            i, j = np.unravel_index(magnitudes.argmax(), magnitudes.shape)
            top, reach = np.array([near[0, i], near[1, j]]), reach / 4
            heights.append(float(magnitudes[i, j]))
        if len(heights) > 8 and max(heights[-3:]) > 8 * max(heights[:-6]):
            place = np.where(np.abs(top) < 1e-9 * (high - low), 0.0, top)
            raise SingularityError(
                f"The function is unbounded near (x, y) = ({place[0]:.6g}, {place[1]:.6g}). Only "
                "bounded functions can be represented: choose a domain without that point."
            )
        self._keep(top[:1], top[1:])
        return max(heights, default=0.0)

    def _slices(self, axis: int, pivots: _Points, length: int, split: bool = True) -> Construction:
        sampler = Sampler(
            lambda points: self._along(axis, points, pivots[1 - axis]),
            Scale(self._scale, shared=True),
            # Elimination magnifies the errors of the slices.
            tol=max(self._tol / 8, self._precision if self._precision > EPS else 0),
            survey_points=16,
            landmarks=pivots[axis],
            dear=self._sparing,
            variable="xy"[axis],
        )
        segments = [Segment(sampler, a, b) for a, b in pairwise(self._sides[axis])]
        return adaptive.construct(segments, splitting=split, max_length=length)

    def _attempt(self, found: Elimination, x: Array, y: Array) -> _Attempt:
        """Resolve the slices, and try the result on the survey and close beside the pivots."""
        if not (rank := len(found.pivots)):
            x_side, y_side = ((side[0], side[-1]) for side in self._sides)
            return self._judged(LowRank.constant(0, (x_side, y_side)), found, (x, y), [])
        length = min(MAX_LENGTH, self._budget.coefficients // rank)
        return self._fitted(found, x, y, length, split=True)

    def _fitted(self, found: Elimination, x: Array, y: Array, length: int, split: bool) -> _Attempt:
        pivots = x[found.rows], y[found.columns]
        slices = [self._slices(axis, pivots, length, split) for axis in (0, 1)]
        terms = LowRank.through_pivots(found, *(chebyshev(s.pieces) for s in slices))
        return self._judged(terms, found, (x, y), slices)

    def _improved(self, attempt: _Attempt, x: Array, y: Array, max_rank: int) -> LowRank:
        """One more local refinement, for a small feature that the grid only just resolved."""
        if attempt.barely and attempt.terms.rank <= len(x) // 3:
            x, y = np.union1d(x, self._kept[0]), np.union1d(y, self._kept[1])
            second = self._attempt(self._eliminate(x, y, min(max_rank, len(x) // 2)), x, y)
            if second.accepted and second.error < attempt.error / 2:
                return second.terms
        return attempt.terms

    def _rough_attempt(self, found: Elimination, x: Array, y: Array) -> _Attempt:
        """What can be had cheaply from an elimination that did not come to an end."""
        if found.remainder > 1e-6 * self._scale:
            found = found.leading(_ROUGH_RANK)
        length = min(max(4 * len(x), 2000), self._budget.coefficients // (2 * len(found.pivots)))
        return self._fitted(found, x, y, length, split=False)

    def _judged(self, terms: LowRank, found: Elimination, grid: _Points, slices: _Fits) -> _Attempt:
        x, y = grid

        def tolerances(*points: Array) -> Array:
            each = [self._slack(axis, s.pieces, points[axis]) for axis, s in enumerate(slices)]
            return np.asarray(8 * found.tolerance + (np.add.outer(*each) if each else 0))

        near = _beside(x, found.rows, terms.columns), _beside(y, found.columns, terms.rows)
        survey = [points[1:-1] for points in self._survey_points]
        both = [np.concatenate(pair) for pair in zip(survey, near, strict=True)]
        allowed, (m, n) = tolerances(*both) + np.zeros((len(both[0]), 1)), map(len, survey)
        errors = self._survey_errors(terms)
        local = np.zeros((0, 0))
        if terms.rank:
            local = np.nan_to_num(np.abs(terms.on_grid(*near) - self._sample(*near)))
        if allowed.min() < max(errors.max(), local.max(initial=0)) < TOLERATED_NOISE * self._scale:
            # No pivot can mend what the slices themselves miss, as a slowly decaying series does.
            allowed += self._slice_error(slices, both, (x[found.rows], y[found.columns]))
        error, accepted = float(errors.max()), bool((errors <= allowed[:m, :n]).all())
        if not accepted:
            worst = [np.argsort(errors.max(axis=1 - axis))[-8:] for axis in (0, 1)]
            self._keep(survey[0][worst[0]], survey[1][worst[1]])
        if terms.rank:
            missed = local > allowed[m:, n:]
            error, accepted = max(error, local.max()), accepted and not missed.any()
            # Without these points the next attempt could be this one again.
            self._keep(*(_worst(near[i], (local * missed).max(axis=1 - i)) for i in (0, 1)))
        barely = error > allowed.min() / 8 and not self._tol
        if (barely or not accepted) and terms.rank <= _GRIDS[1] // 2:
            self._keep(*near)
        if (unresolved := max((s.error for s in slices), default=0) * self._scale) > allowed.min():
            error, accepted = max(error, unresolved), False
            terms = terms._replace(complaint=self._bad_slices)
        return _Attempt(terms, max(error, found.remainder), bool(accepted), bool(barely))

    def _slice_error(self, slices: _Fits, points: _Points, pivots: _Points) -> float:
        fitted = [evaluate(each.pieces, points[axis]) for axis, each in enumerate(slices)]
        errors = (f - self._along(i, points[i], pivots[1 - i]) for i, f in enumerate(fitted))
        return float(sum(np.abs(error[np.isfinite(error)]).max(initial=0) for error in errors))

    def _slack(self, axis: int, slices: Pieces, points: Array) -> Array:
        """The errors that rounding a variable causes. Slivers at a singularity get more."""
        slopes = np.array([piece.derivative().sizes().max() for piece in slices])
        own = 8 * self._precision * slopes * [max(-piece.a, piece.b) for piece in slices]
        widest = max(range(len(slices)), key=lambda i: slices[i].radius)
        least = 8 * self._spacing(axis) * slopes[widest]
        slack = np.maximum(own.clip(max=1e-6 * self._scale), least)
        return slack[np.searchsorted(inner_breaks(slices), points, side="right")]

    def _survey_errors(self, result: LowRank) -> Array:
        """Errors on the survey. An edge counts as matched if its value or its limit is."""
        left, right = map(evaluate, (result.columns, result.rows), self._survey_points)
        left, errors = left * result.weights, np.empty(self._survey.shape)
        # A strip stays in the cache, and at a low rank it is too small to wake the threads of BLAS.
        for strip in chunks(len(left), max(CACHED_ENTRIES // len(right), result.rank, 1)):
            np.abs(matmul(left[strip], right.T) - self._survey[strip], out=errors[strip])
        errors[~np.isfinite(errors)] = 0
        for view in (errors, errors.T):
            view[1], view[-2] = np.minimum(view[0], view[1]), np.minimum(view[-1], view[-2])
        return errors[1:-1, 1:-1]

    def _accepted(self, terms: LowRank) -> LowRank:
        noise = self._noise / self._scale if self._scale else 0.0
        noisy = noise > max(4 * self._tol, 3 * TOLERATED_NOISE) and self._noise > 4 * self._rounding
        complaint = adaptive.noise_complaint(noise, self._advice) if noisy else ""
        return terms._replace(error=max(4 * self._tol, 8 * noise), complaint=complaint)

    def _roughness(self, pivots: _Points, n: int) -> str:
        """Why no grid will do, if a few slices show that; above all, a singularity that moves."""
        lengths, limit = [], min(MAX_LENGTH // 4, self._budget.coefficients // 16)
        for axis in (0, 1):
            pair = [(pivots[0][last], pivots[1][last]) for last in (slice(-2, None), slice(-4, -2))]
            first, second = (self._slices(axis, some, limit) for some in pair)
            if first.complaint and first.error > 1e-6:
                return self._bad_slices
            breaks = breaks_of(first.pieces), breaks_of(second.pieces)
            if len(merge_breaks(*breaks)) > max(map(len, breaks)):
                gaps = np.abs(np.subtract.outer(breaks[0], pair[0][1 - axis])).min(axis=0)
                if gaps.max() < 1e-4 * (breaks[0][-1] - breaks[0][0]):
                    return (
                        "It has a kink or a jump on the diagonal x = y, so it is not of low rank. "
                        "To apply or learn such a kernel, use IntegralOperator."
                    )
                remedy = self._advice or "Pass tol."
                return f"It is not smooth along some curve, so it is not of low rank. {remedy}"
            lengths.append(max(sum(p.length for p in each.pieces) for each in (first, second)))
        if n == _GRIDS[-2] and min(lengths) > _GRIDS[-1]:
            return f"It varies too fast to be of low rank. {self._advice or 'Shrink the domain.'}"
        return ""

    def _give_up(self, attempt: _Attempt, reason: str) -> LowRank:
        error = attempt.error / (self._scale or attempt.error)
        reason = reason or (
            f"{self._spent:.0e} samples were not enough: it is singular somewhere, or varies too "
            f"fast. {self._advice or self._budget.remedy}"
        )
        state = f"at rank {attempt.terms.rank} the relative error is about {error:.0e} or more"
        complaint = f"The function is not resolved: {state}. {reason}"
        return attempt.terms._replace(error=min(error, 1e-3), complaint=complaint)


def _worst(points: Array, errors: Array) -> Array:
    """The points with an error, or as many of the worst as a small grid has."""
    order = np.argsort(errors)[-_GRIDS[1] :]
    return points[order[errors[order] > 0]]


def _is_shattered(terms: LowRank) -> bool:
    """Whether the slices have many short pieces, as when each one jumps somewhere else."""
    lengths = [[piece.length for piece in side] for side in (terms.columns, terms.rows)]
    return terms.rank >= 4 and any(len(side) > 16 and np.median(side) < 32 for side in lengths)


def _tail(values: Array) -> float:
    """The largest of the last few coefficients of the columns."""
    return largest_magnitude(values_to_coeffs(values)[-_TAIL:])


def _interpolant(
    values: Array, found: Elimination, sides: _Sides, noise: float, allowance: float
) -> LowRank:
    """The terms from values on a Chebyshev grid whose coefficients fall below `noise`."""
    (a, b), (c, d) = sides
    if not len(found.pivots):
        return LowRank.constant(0, ((a, b), (c, d)))
    slices = []
    for side, lines in (((a, b), values[:, found.columns]), ((c, d), values[found.rows].T)):
        coeffs = values_to_coeffs(lines)
        # The last quarter shows the plateau best, unless the series is still falling there.
        quarter, end = (largest_magnitude(coeffs[-n:]) for n in (len(coeffs) // 4, _TAIL))
        plateau = min(2 * quarter if quarter <= noise else 2 * end, noise)
        kept = trim(coeffs, 1.0, noise=plateau, tol=allowance + plateau)
        slices.append((ChebyshevPiece(*side, kept),))
    return LowRank.through_pivots(found, *slices)


def _pivot_points(side: Breaks, n: int, phase: float) -> Array:
    """Points that cluster like Chebyshev's, but avoid the ends, the middle and the other axis.

    Those are where formulas have their 0/0, and pivots need not lie on a grid for interpolation.
    """
    each = max(n // (len(side) - 1), min(8, 1 + 1000 // len(side)))
    t = -np.cos((np.arange(each) + phase) * (np.pi / each))
    return np.concatenate([to_interval(t, a, b) for a, b in pairwise(side)])


def _beside(points: Array, chosen: Array, slices: Pieces) -> Array:
    """A point in each gap beside the chosen points, and more where the slices show finer detail."""
    gaps = np.union1d(chosen - 1, chosen)
    gaps = gaps[(gaps >= 0) & (gaps < len(points) - 1)]
    found = [points[gaps] + GOLDEN * (points[gaps + 1] - points[gaps])]
    for piece in slices[:_MOST_PIECES]:
        inside = (piece.a < points) & (points < piece.b)
        if len(slices) > 1 and inside.sum() < 8 and piece.radius > 1e-14 * np.ptp(points):
            found.append(to_interval(np.array([-0.9, -0.3, 0.35, 0.95]), piece.a, piece.b))
        elif piece.length > 8 * inside.sum():
            near = points[chosen[inside[chosen]], None] + piece.radius / piece.length * _DETAIL
            found.append(near[(piece.a < near) & (near < piece.b)])
    return np.concatenate(found)


def _require_finite(values: Array, x: Array, y: Array) -> None:
    if not (finite := np.isfinite(values)).all():
        i, j = np.argwhere(~finite)[0]
        raise SingularityError(
            f"The function is {values[i, j]} at (x, y) = ({x[i]:.6g}, {y[j]:.6g}) and "
            f"{np.count_nonzero(~finite) - 1} more samples. Choose a domain on which it is finite."
        )

"""One step of the constructor: fit an interval on finer and finer grids, or split it."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import EPS
from ..numerics.chopping import falls_algebraically, trim
from ..numerics.points import to_interval
from ..series.chebyshev import ChebyshevPiece
from ..series.piece import Piece
from ..series.rough.charts import Chart
from ..series.uncertainty import Uncertainty
from . import caps
from .edges import Edge, find_edge, is_unbounded, pole, stands_out
from .fitting import DENSE_GRID, Fit, Fitter, grid_sizes
from .sampler import FEWEST_SURVEY_POINTS, Sampler

# Noise below this leaves "about 14 digits" true enough, since the fit averages it.
TOLERATED_NOISE = 1e-12
# Towards a singular end, each piece is this many times narrower than the last.
_GRADING = 64
_NARROWEST = 1e-280
# A share of the domain, and a step: what a square root makes of a few units of rounding.
_SLIVER, _LARGEST_STEP = 1e-4, 1e-7
# Fewer edges than this in a sliver are taken to be meant.
_STAIRS = 3
_BOUNDED_TRIES = 3
_SHORT = 32


class History(NamedTuple):
    """What was found by the splits that made a segment."""

    smooth_feature: bool = False  # one split was at a steep but smooth place
    singular_end: float | None = None  # the end towards which the mesh is being graded
    jumps: tuple[float, ...] = ()  # the ends that were found as sharp edges
    poles: tuple[float, ...] = ()  # those of them at which the function may be unbounded
    stairs: int = 0  # how many sharp edges were found inside slivers


class Segment(NamedTuple):
    """An interval still to be fitted. One that the user gave has no history."""

    sampler: Sampler
    a: float
    b: float
    history: History | None = None


class Leaf(NamedTuple):
    """A finished piece. It is `coarse` if it is accurate only relative to larger ones.

    `doubt` is how far its integral may be off, if it goes on to an end that no sample reaches.
    """

    piece: Piece
    error: float = 0.0
    noise: float = 0.0
    coarse: bool = False
    doubt: float = 0.0


# A piece, resolved or not; or the parts, finished or still to be fitted, that take its place.
Outcome = Leaf | Sequence[Leaf | Segment]


class Attempt:
    """The work on one segment of a domain of this width."""

    def __init__(self, segment: Segment, may_split: bool, width: float) -> None:
        self._sampler, self._a, self._b, history = segment
        self._was_split, self._history = history is not None, history or History()
        self._may_split, self._share = may_split, (self._b - self._a) / width
        self._tried = {self._history.singular_end}

    def outcome(self, max_length: int) -> Outcome:
        sampler, a, b = self._sampler, self._a, self._b
        is_tiny = b - a <= max(32 * EPS * max(-a, b, sampler.x_scale), _NARROWEST)
        if is_tiny and (line := self._line()):
            return Leaf(line)
        for end in self._history.poles:
            if capped := self._at_singular_end(end):
                return capped
        self._fitter = Fitter(sampler, a, b, self._history.jumps)
        sizes = grid_sizes(max_length, sampler.is_dear)
        for n in sizes:
            if (fit := self._fitter.fit(n)).converged:
                if len(fit.coeffs) <= max_length:
                    return self._after_success(fit)
                break
            for end in self._fitter.cusps:
                if end in (a, b) and (capped := self._capped(end, early=True)):
                    return capped
            if n == DENSE_GRID and not self._was_split:
                sampler.require_pointwise(a, b)
            # Most functions are merely long, so edges are sought early only where one was found.
            look = n == sizes[-1] or n >= DENSE_GRID or (self._was_split and n > sizes[0])
            look = look or (sampler.is_dear and n > sizes[0] and stands_out(sampler, a, b, fit))
            edge = find_edge(sampler, a, b, fit) if look else None
            if edge and (outcome := self._at_edge(edge, fit, n, is_last=n == sizes[-1])):
                return outcome
        coeffs = fit.coeffs[:max_length].copy()
        error = float(self._fitter.errors(coeffs).max())
        return Leaf(ChebyshevPiece(a, b, coeffs), max(error, EPS))

    def _after_success(self, fit: Fit) -> Outcome:
        """Accept a fit, unless a split would save digits."""
        sampler, fitter, end = self._sampler, self._fitter, self._history.singular_end
        if self._may_split and (x := fitter.blurred_point(fit.coeffs)) is not None:
            return self._split(Edge(x, sharp=False))
        if len(fit.coeffs) > _SHORT and sampler.singular and (whole := self._with_weak_power(fit)):
            return whole
        error = None
        if fit.noise or sampler.tol:  # doubled, since the survey misses the ends
            levels = np.full(fit.coeffs.shape[1], 2 * fit.error * sampler.scale.sizes)
            error = Uncertainty.uniform(levels, fit=True)
        piece = ChebyshevPiece(self._a, self._b, fit.coeffs, error)
        # Rounding x excuses 1e-8 beside the end of sqrt(1 - x), but not at the end itself.
        allowed = 64 * sampler.precision + sampler.tol
        if self._may_split and end is not None and self._miss_at(end, piece) > allowed:
            return self._split(Edge(end, sharp=True))
        coarse = self._may_split and self._share < 1 and not error and fitter.lacks_own_digits(fit)
        return Leaf(piece, noise=fit.noise, coarse=coarse)

    def _with_weak_power(self, fit: Fit) -> Outcome | None:
        """A series holds 1 + x^2.5 to rounding, but its derivatives are lost near 0."""
        sampler, n = self._sampler, len(fit.coeffs)
        if sampler.tol or sampler.inexact or fit.noise or not falls_algebraically(fit.coeffs):
            return None
        rest = ChebyshevPiece(self._a, self._b, fit.coeffs * (np.arange(n) >= n // 2)[:, None])
        side = int(np.abs(ends := rest.end_values()[:, 0]).argmax())
        is_known = not self._was_split or (self._a, self._b)[side] in self._history.jumps
        if not (self._may_split and is_known) or abs(ends[side]) < rest.bounds()[0] / 2:
            return None
        cap = caps.find(sampler, [Chart(self._a, self._b)], side)
        return Leaf(cap.piece) if cap and cap.piece.rough_sides and cap.piece.is_bounded else None

    def _at_edge(self, edge: Edge, fit: Fit, n: int, is_last: bool) -> Outcome | None:
        """What to do about the roughest place in a failed fit; None means to try a finer grid."""
        sampler, a, b, history = self._sampler, self._a, self._b, self._history
        # Beside an end, an edge may be the last digit of a formula that cancels there.
        end = a if edge.x - a < b - edge.x else b
        if (
            edge.sharp
            and 0 < abs(edge.x - end) < _SLIVER * (b - a)
            and (capped := self._capped(end))
        ):
            return capped
        if edge.sharp and edge.x == end:
            if capped := self._at_singular_end(edge.x):
                return capped
        elif edge.sharp:
            if is_unbounded(sampler, edge.x, a, b):
                if not (sampler.singular and self._may_split):
                    raise pole(sampler, edge.x)
                self._history = history._replace(poles=(edge.x,))
            elif self._share < _SLIVER:
                if history.stairs >= _STAIRS and (leaf := self._staircase(fit)):
                    return leaf
                self._history = history._replace(stairs=history.stairs + 1)
        elif abs(edge.x - end) < 64 * sampler.spacing(a, b) and is_unbounded(sampler, end, a, b):
            # The search stays this clear of the ends, and from there a pole can look smooth.
            return self._at_singular_end(end)
        # A smooth feature is worth a split only as a last resort, or once that has been needed.
        worthwhile = edge.sharp or is_last or (history.smooth_feature and n >= DENSE_GRID)
        if not (self._may_split and worthwhile):
            return None
        if not self._was_split:  # the parts must still account for all that was seen of the whole
            sampler.mark(self._fitter.points_seen(min(n, DENSE_GRID)))
            if sampler.is_dear:  # and so need few points of their own
                sampler.survey_points = min(sampler.survey_points, FEWEST_SURVEY_POINTS)
        return self._split(edge)

    def _capped(self, end: float, early: bool = False) -> Outcome | None:
        """A sum of powers at a singular end, if there is one, and the rest of the segment.

        If it is `early`, finer grids are still to be tried, and serve a smooth end better.
        """
        sampler, chart, side = self._sampler, Chart(self._a, self._b), int(end == self._b)
        if not (sampler.singular and self._may_split) or end in self._tried:
            return None
        self._tried.add(end)

        def parts() -> Iterator[Chart]:
            # Graded series serve a bounded end, so it gets few tries, and an inexact one none.
            if (sampler.tol or sampler.inexact) and not is_unbounded(sampler, end, *chart):
                return
            for i, share in enumerate(caps.SHARES):
                if i == _BOUNDED_TRIES and not is_unbounded(sampler, end, *chart):
                    return
                yield chart.part(side, share)

        cap = caps.find(sampler, parts(), side)
        if cap and early and not cap.piece.rough_sides:
            self._tried.remove(end)
            self._fitter.cusps = [x for x in self._fitter.cusps if x != end]
            return None
        if cap and (poles := cap.piece.divergent_sides()):
            if is_unbounded(sampler, chart[poles[0]], *chart):
                raise pole(sampler, chart[poles[0]])
            return None  # a singularity just outside, and noise that hides the difference
        if cap and not cap.piece.is_bounded and self._is_finite_at(end):
            return None  # a cusp whose place is a few units off
        return cap and self._beside(cap, side)

    def _is_finite_at(self, end: float) -> bool:
        value = self._sampler.probe(np.array([end]))
        return bool(np.isfinite(value)[0]) and not is_unbounded(
            self._sampler, end, self._a, self._b
        )

    def _at_singular_end(self, end: float) -> Outcome | None:
        """The same, but a pole gets a piece that is only near it, or else an error."""
        sampler, chart, side = self._sampler, Chart(self._a, self._b), int(end == self._b)
        if (capped := self._capped(end)) or not is_unbounded(sampler, end, *chart):
            return capped
        if sampler.singular and self._may_split and (cap := caps.approximate(sampler, chart, side)):
            return self._beside(cap, side)
        raise pole(sampler, end)

    def _beside(self, cap: caps.Cap, side: int) -> Outcome:
        """A piece at one end, and graded segments from there to the other."""
        sampler, chart = self._sampler, Chart(self._a, self._b)
        leaf = Leaf(cap.piece.simplest(), doubt=cap.doubt)
        if (near := cap.piece.chart.unit / chart.unit) == 1:
            return leaf
        x = chart.away_from(side, np.geomspace(near, 1, 1 + math.ceil(-math.log(near, _GRADING))))
        x[0] = cap.piece.a if side else cap.piece.b
        jumps = self._history.jumps
        rest = [
            Segment(sampler, *ends, History(jumps=tuple(e for e in jumps if e in ends)))
            for ends in pairwise(sorted(x.tolist()))
        ]
        return [leaf, *rest]

    def _split(self, edge: Edge) -> list[Segment]:
        """Cut at a sharp edge inside, and otherwise no nearer to an end than the grading allows."""
        a, b, history, x = self._a, self._b, self._history, edge.x
        if not edge.sharp or x in (a, b):
            rim = max((b - a) / _GRADING, 4 * EPS * max(-a, b))
            x = min(max(x, a + rim), b - rim)
        if x != edge.x and not edge.sharp:  # or the part that holds it might look smooth
            self._sampler.mark(np.array([edge.x]))
        singular = history.singular_end, edge.x if edge.sharp else None
        jumps = history.jumps + (x,) * (edge.sharp and x == edge.x)
        smooth, parts = history.smooth_feature or not edge.sharp, []
        for ends, outer in ((a, x), a), ((x, b), b):
            own = outer if outer in singular else None, tuple(e for e in jumps if e in ends)
            poles = tuple(e for e in history.poles if e == x)
            parts.append(
                Segment(self._sampler, *ends, History(smooth, *own, poles, history.stairs))
            )
        return parts

    def _staircase(self, fit: Fit) -> Leaf | None:
        """A fit as it is, on a sliver whose edges are only the steps of magnified rounding errors.

        Beside a peak of sin x, arcsin(sin x) climbs in thousands of steps of up to 1e-8. Larger
        ones are accepted if the errors of an operand explain them, and then count as noise.
        """
        error = float(self._fitter.errors(fit.coeffs).max())
        is_slight = error <= _LARGEST_STEP and error * self._share**0.5 <= TOLERATED_NOISE
        inherited = self._sampler.inherited_error(self._fitter.points_seen(2))
        if not (is_slight or error <= self._sampler.relative(inherited).max()):
            return None
        coeffs = trim(fit.coeffs, self._sampler.scale.sizes, noise=error / 8, tol=error / 4)
        return Leaf(ChebyshevPiece(self._a, self._b, coeffs), noise=error / 4)

    def _line(self) -> Piece | None:
        """So few numbers lie in a sliver that a line through two of them says all there is."""
        sampler, a, b, end = self._sampler, self._a, self._b, self._history.singular_end
        inner = sampler(to_interval(np.array([-0.5, 0.5]), a, b))
        line = ChebyshevPiece(a, b, np.stack(((inner[1] + inner[0]) / 2, inner[1] - inner[0])))
        if end is not None and self._miss_at(end, line):
            line = ChebyshevPiece.from_values(a, b, sampler(np.array([a, b])))
        return line if line.is_finite() else None

    def _miss_at(self, end: float, piece: Piece) -> float:
        """The relative error at an end; 0 if the value there is undefined or past a jump."""
        x = np.array([end])
        miss = float(self._sampler.relative(piece(x) - self._sampler(x))[0])
        return miss if miss < 0.1 else 0.0

"""One step of the constructor: fit an interval on finer and finer grids, or split it."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import EPS
from ..numerics.chopping import trim
from ..numerics.points import to_interval
from ..series.chebyshev import ChebyshevPiece
from ..series.piece import Piece
from ..series.uncertainty import Uncertainty
from .edges import Edge, find_edge, require_bounded
from .fitting import DENSE_GRID, Fit, Fitter, grid_sizes
from .sampler import Sampler

# Noise below this leaves "about 14 digits" true enough, since the fit averages it.
TOLERATED_NOISE = 1e-12
# Towards a singular end, each piece is this many times narrower than the last.
_GRADING = 64
_NARROWEST = 1e-280
# A share of the domain, and a step: what a square root makes of a few units of rounding.
_SLIVER, _LARGEST_STEP = 1e-4, 1e-7
# Fewer edges than this in a sliver are taken to be meant.
_STAIRS = 3


class History(NamedTuple):
    """What was found by the splits that made a segment."""

    smooth_feature: bool = False  # one split was at a steep but smooth place
    singular_end: float | None = None  # the end towards which the mesh is being graded
    jumps: tuple[float, ...] = ()  # the ends that were found as sharp edges
    stairs: int = 0  # how many sharp edges were found inside slivers


class Segment(NamedTuple):
    """An interval still to be fitted. One that the user gave has no history."""

    sampler: Sampler
    a: float
    b: float
    history: History | None = None


class Leaf(NamedTuple):
    """A finished piece. It is `coarse` if it is accurate only relative to larger ones."""

    piece: Piece
    error: float = 0.0
    noise: float = 0.0
    coarse: bool = False


class Attempt:
    """The work on one segment of a domain of this width."""

    def __init__(self, segment: Segment, may_split: bool, width: float) -> None:
        self._sampler, self._a, self._b, history = segment
        self._was_split, self._history = history is not None, history or History()
        self._may_split, self._share = may_split, (self._b - self._a) / width

    def outcome(self, max_length: int) -> Leaf | list[Segment]:
        """A piece, resolved or not; or the two parts to fit in its place."""
        sampler, a, b = self._sampler, self._a, self._b
        is_tiny = b - a <= max(32 * EPS * max(-a, b, sampler.x_scale), _NARROWEST)
        if is_tiny and (line := self._line()):
            return Leaf(line)
        self._fitter, sizes = Fitter(sampler, a, b, self._history.jumps), grid_sizes(max_length)
        for n in sizes:
            if (fit := self._fitter.fit(n)).converged:
                if len(fit.coeffs) <= max_length:
                    return self._after_success(fit)
                break
            if n == DENSE_GRID and not self._was_split:
                sampler.require_pointwise(a, b)
            # Most functions are merely long, so edges are sought early only where one was found.
            look = n == sizes[-1] or n >= DENSE_GRID or (self._was_split and n > sizes[0])
            edge = find_edge(sampler, a, b, fit) if look else None
            if edge and (outcome := self._at_edge(edge, fit, n, is_last=n == sizes[-1])):
                return outcome
        coeffs = fit.coeffs[:max_length].copy()
        error = float(self._fitter.errors(coeffs).max())
        return Leaf(ChebyshevPiece(a, b, coeffs), max(error, EPS))

    def _after_success(self, fit: Fit) -> Leaf | list[Segment]:
        """Accept a fit, unless a split would save digits."""
        sampler, fitter, end = self._sampler, self._fitter, self._history.singular_end
        if self._may_split and (x := fitter.blurred_point(fit.coeffs)) is not None:
            return self._split(Edge(x, sharp=False))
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

    def _at_edge(self, edge: Edge, fit: Fit, n: int, is_last: bool) -> Leaf | list[Segment] | None:
        """What to do about the roughest place in a failed fit; None means to try a finer grid."""
        sampler, a, b, history = self._sampler, self._a, self._b, self._history
        if edge.sharp:
            require_bounded(sampler, edge.x, a, b)
            if a < edge.x < b and self._share < _SLIVER:
                if history.stairs >= _STAIRS and (leaf := self._staircase(fit)):
                    return leaf
                self._history = history._replace(stairs=history.stairs + 1)
        elif min(edge.x - a, b - edge.x) < 64 * sampler.spacing(a, b):
            # The search stays this clear of the ends, and from there a pole can look smooth.
            require_bounded(sampler, a if edge.x - a < b - edge.x else b, a, b)
        # A smooth feature is worth a split only as a last resort, or once that has been needed.
        worthwhile = edge.sharp or is_last or (history.smooth_feature and n >= DENSE_GRID)
        if not (self._may_split and worthwhile):
            return None
        if not self._was_split:  # the parts must still account for all that was seen of the whole
            seen, known = self._fitter.points_seen(min(n, DENSE_GRID)), sampler.landmarks
            sampler.landmarks = seen if known is None else np.append(known, seen)
        return self._split(edge)

    def _split(self, edge: Edge) -> list[Segment]:
        """Cut at a sharp edge inside, and otherwise no nearer to an end than the grading allows."""
        a, b, history, x = self._a, self._b, self._history, edge.x
        if not edge.sharp or x in (a, b):
            rim = max((b - a) / _GRADING, 4 * EPS * max(-a, b))
            x = min(max(x, a + rim), b - rim)
        singular = history.singular_end, edge.x if edge.sharp else None
        jumps = history.jumps + (x,) * (edge.sharp and x == edge.x)
        smooth, parts = history.smooth_feature or not edge.sharp, []
        for ends, outer in ((a, x), a), ((x, b), b):
            own = outer if outer in singular else None, tuple(e for e in jumps if e in ends)
            parts.append(Segment(self._sampler, *ends, History(smooth, *own, history.stairs)))
        return parts

    def _staircase(self, fit: Fit) -> Leaf | None:
        """A fit as it is, on a sliver whose edges are only the steps of magnified rounding errors.

        Beside a peak of sin x, arcsin(sin x) climbs in thousands of steps of up to 1e-8.
        """
        error = float(self._fitter.errors(fit.coeffs).max())
        if error > _LARGEST_STEP or error * self._share**0.5 > TOLERATED_NOISE:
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

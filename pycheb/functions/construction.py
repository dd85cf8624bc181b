"""The adaptive constructor in one variable: fit, split where that fails, and report."""

from bisect import insort
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import warn
from ..numerics.arrays import EPS
from ..numerics.chopping import scale_of, trim
from ..numerics.points import off_grid_points, to_interval
from .edges import Edge, find_edge, require_bounded
from .fitting import DENSE_GRID, Fit, Fitter, grid_sizes
from .piece import Piece
from .pieces import Pieces
from .sampler import Sampler, Scale

MAX_LENGTH = 200_000
# Noise below this leaves "about 14 digits" true enough, since the fit averages it.
TOLERATED_NOISE = 1e-12
# Towards a singular end, each piece is this many times narrower than the last.
_GRADING = 64
# A split counts against max_length as this many coefficients, which bounds the number of pieces.
_COST_OF_SPLIT = 48
_NARROWEST = 1e-280
# A share of the domain, and a step: what a square root makes of a few units of rounding.
_SLIVER, _LARGEST_STEP = 1e-4, 1e-7
# Fewer edges than this in a sliver are taken to be meant.
_STAIRS = 3
_OPERATION_ADVICE = "Pass the whole formula to chebfun, or restrict the operands."


class Segment(NamedTuple):
    """An interval still to be fitted.

    Splitting one makes its parts `suspect`, so that edges are sought on coarser grids. After a
    split at a smooth feature they are also `eager` to be split at such features again. A part
    of a graded mesh knows the `singular` end that it touches, and any part its ends that were
    found as `edges`. `steps` counts the edges found in the slivers that it was cut from.
    """

    sampler: Sampler
    a: float
    b: float
    suspect: bool = False
    eager: bool = False
    singular: float | None = None
    edges: tuple[float, ...] = ()
    steps: int = 0


class Construction(NamedTuple):
    """The pieces, and if they are not resolved, their relative error and what went wrong.

    They are `noisy` if noise in the samples is all that went wrong.
    """

    pieces: Pieces
    error: float = 0.0
    complaint: str = ""
    noisy: bool = False

    def reported(self) -> tuple[Pieces, bool]:
        """The pieces and whether they are resolved, with a warning if they are not."""
        if self.complaint:
            warn(self.complaint)
        return self.pieces, not self.complaint


class _Leaf(NamedTuple):
    piece: Piece
    error: float = 0.0
    noise: float = 0.0
    # Whether it is accurate only relative to larger values elsewhere.
    coarse: bool = False


def construct(
    segments: Sequence[Segment],
    *,
    splitting: bool = True,
    max_length: int = MAX_LENGTH,
    adjustable: bool = True,
) -> Construction:
    """Resolve a function that is given on adjoining segments.

    It is `adjustable` if the user can pass tol, max_length and domain, so a warning may name them.
    """
    leaves: list[_Leaf] = []
    # Widest first, so that a hopeless spot cannot use up the budget of the rest.
    pending, budget = sorted(segments, key=_width), max_length
    width = segments[-1].b - segments[0].a
    with np.errstate(all="ignore"):
        if len(segments) > 1:  # so that the first pieces already know the size of the last
            for sampler, a, b, *_ in segments:
                sampler.scale.include(sampler(to_interval(off_grid_points(32), a, b)))
        while pending:
            segment = pending.pop()
            length = max(budget, min(max_length, DENSE_GRID // 2))
            outcome = _fit_or_split(segment, length, splitting and budget > 0, width)
            if isinstance(outcome, _Leaf):
                if not (leaves or pending or outcome.error or outcome.noise):  # the usual case
                    return Construction((outcome.piece,))
                found = [outcome]
                if outcome.coarse and budget > 0 and _towers(outcome, leaves):
                    found = _on_its_own_scale(segment, budget) or found
                leaves += found
                budget -= sum(leaf.piece.length for leaf in found)
            else:
                for part in outcome:
                    insort(pending, part, key=_width)
                budget -= _COST_OF_SPLIT
    leaves.sort(key=lambda leaf: leaf.piece.a)
    return _assess(leaves, max_length, splitting, adjustable)


def _towers(leaf: _Leaf, wider: list[_Leaf]) -> bool:
    """Whether only narrower pieces are larger, so that this one may count as much in an integral.

    That holds towards a pole, and not for the slivers at the end of a square root.
    """
    size = scale_of(leaf.piece.coeffs)
    return all(scale_of(other.piece.coeffs) <= size for other in wider)


def _on_its_own_scale(segment: Segment, max_length: int) -> list[_Leaf]:
    """The segment resolved without regard to the rest, or nothing if that fails."""
    sampler = segment.sampler
    shared, sampler.scale = sampler.scale, Scale()
    bounded, sampler.bounded = sampler.bounded, True
    built = construct([segment], max_length=max_length // 8)
    sampler.scale, sampler.bounded = shared, bounded
    return [] if built.complaint else list(map(_Leaf, built.pieces))


def _width(segment: Segment) -> float:
    return segment.b - segment.a


def _fit_or_split(
    segment: Segment, max_length: int, splitting: bool, width: float
) -> _Leaf | list[Segment]:
    sampler, a, b, suspect, eager, singular, edges, steps = segment
    if b - a <= max(32 * EPS * max(-a, b, sampler.x_scale), _NARROWEST) and (
        line := _line(segment)
    ):
        return _Leaf(line)
    fitter = Fitter(sampler, a, b, edges)
    sizes = grid_sizes(max_length)
    for n in sizes:
        fit = fitter.fit(n)
        if fit.converged and len(fit.coeffs) <= max_length:
            if splitting and (x := fitter.blurred_point(fit.coeffs)) is not None:
                return _split(segment, Edge(x, sharp=False))
            error = fitter.uncertainty(fit) if fit.noise or sampler.tol else None
            piece = Piece(a, b, fit.coeffs, error)
            # Rounding x excuses 1e-8 beside the end of sqrt(1 - x), but not at the end itself.
            if (
                splitting
                and singular is not None
                and _miss_at_end(segment, piece) > 64 * sampler.precision + sampler.tol
            ):
                return _split(segment, Edge(singular, sharp=True))
            coarse = splitting and b - a < width and not error and fitter.lacks_own_digits(fit)
            return _Leaf(piece, noise=fit.noise, coarse=coarse)
        if fit.converged:
            break
        last, dense = n == sizes[-1], n >= DENSE_GRID
        if n == DENSE_GRID and not suspect:
            sampler.require_pointwise(a, b)
        if (last or dense or (suspect and n > sizes[0])) and (
            edge := find_edge(sampler, a, b, fit)
        ):
            if edge.sharp:
                require_bounded(sampler, edge.x, a, b)
                if a < edge.x < b and (share := (b - a) / width) < _SLIVER:
                    if steps >= _STAIRS and (leaf := _staircase(segment, fitter, fit, share)):
                        return leaf
                    segment = segment._replace(steps=steps + 1)
            elif min(edge.x - a, b - edge.x) < 64 * sampler.spacing(a, b):
                # The search stays this clear of the ends, and from there a pole can look smooth.
                require_bounded(sampler, a if edge.x - a < b - edge.x else b, a, b)
            if splitting and (edge.sharp or (eager and dense) or last):
                if not suspect:  # the parts must still account for all that was seen of the whole
                    sampler.remember(fitter.points_seen(min(n, DENSE_GRID)))
                return _split(segment, edge)
    coeffs = fit.coeffs[:max_length].copy()
    return _Leaf(Piece(a, b, coeffs), error=max(float(fitter.errors(coeffs).max()), EPS))


def _staircase(segment: Segment, fitter: Fitter, fit: Fit, share: float) -> _Leaf | None:
    """A fit as it is, on a sliver whose edges are only the steps of magnified rounding errors.

    Beside a peak of sin x, arcsin(sin x) climbs in thousands of steps of up to 1e-8.
    """
    error = float(fitter.errors(fit.coeffs).max())
    if error > _LARGEST_STEP or error * share**0.5 > TOLERATED_NOISE:
        return None
    coeffs = trim(fit.coeffs, segment.sampler.scale.sizes, noise=error / 8, tol=error / 4)
    return _Leaf(Piece(segment.a, segment.b, coeffs), noise=error / 4)


def _line(segment: Segment) -> Piece | None:
    """So few numbers lie in a sliver that a line through two of them says all there is to say."""
    a, b = segment.a, segment.b
    inner = segment.sampler(to_interval(np.array([-0.5, 0.5]), a, b))
    line = Piece(a, b, np.stack(((inner[1] + inner[0]) / 2, inner[1] - inner[0])))
    if segment.singular is not None and _miss_at_end(segment, line):
        line = Piece.from_values(a, b, segment.sampler(np.array([a, b])))
    return line if np.isfinite(line.coeffs).all() else None


def _miss_at_end(segment: Segment, piece: Piece) -> float:
    """The relative error at the singular end; 0 if the value there is undefined or past a jump."""
    end = np.array([segment.singular])
    miss = float(segment.sampler.relative(piece(end) - segment.sampler(end))[0])
    return miss if miss < 0.1 else 0.0


def _split(segment: Segment, edge: Edge) -> list[Segment]:
    sampler, a, b, _, eager, singular, edges, steps = segment
    x, rim = edge.x, (b - a) / _GRADING
    if not edge.sharp or x in (a, b):
        rim = max(rim, 4 * EPS * max(-a, b))
        x = min(max(x, a + rim), b - rim)
    eager = eager or not edge.sharp
    ends = (singular, edge.x if edge.sharp and edge.x in (a, b) else None)
    edges += (x,) if edge.sharp and x == edge.x else ()
    return [
        Segment(
            sampler,
            *part,
            True,
            eager,
            end if end in ends else None,
            tuple(e for e in edges if e in part),
            steps,
        )
        for part, end in (((a, x), a), ((x, b), b))
    ]


def _assess(
    leaves: list[_Leaf], max_length: int, splitting: bool, adjustable: bool
) -> Construction:
    pieces = tuple(leaf.piece for leaf in leaves)
    piece, error, *_ = max(leaves, key=lambda leaf: leaf.error)
    if error:
        remedy = "give its breakpoints in domain" if splitting else "allow splitting"
        limit = f"max_length={max_length}" if adjustable else f"{max_length} coefficients"
        advice = (
            "If it is smooth, raise max_length; if it is noisy, pass tol; if it is not smooth, "
            f"{remedy}."
        )
        return Construction(
            pieces,
            error,
            f"The function is not resolved on [{piece.a:.6g}, {piece.b:.6g}] within {limit}: "
            f"the relative error is about {error:.0e} or more. "
            + (advice if adjustable else _OPERATION_ADVICE),
        )
    # Noise counts by its share of the L2 norm: it is unavoidable on the slivers at a singularity.
    width = pieces[-1].b / 2 - pieces[0].a / 2
    noise = sum(leaf.noise**2 * leaf.piece.radius / width for leaf in leaves) ** 0.5
    if noise > TOLERATED_NOISE:
        return Construction(pieces, noise, noise_complaint(noise, adjustable), noisy=True)
    return Construction(pieces)


def noise_complaint(noise: float, adjustable: bool = True) -> str:
    advice = f"Rewrite it to avoid cancellation, or accept this with tol={min(3 * noise, 0.5):.0e}."
    return (
        "The function's values are noisy, or vary too fast to follow, so the relative error is "
        f"about {noise:.0e}. {advice if adjustable else _OPERATION_ADVICE}"
    )

"""The adaptive constructor in one variable: fit, split where that fails, and report."""

from bisect import insort
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ..errors import warn
from ..numerics.arrays import EPS, TINY
from ..numerics.points import off_grid_points, to_interval
from ..series.domains import is_infinite
from ..series.piece import Pieces
from ..series.rough.weighted import WeightedPiece
from . import infinite
from .fitting import DENSE_GRID
from .sampler import Sampler, Scale
from .segments import TOLERATED_NOISE, Attempt, Leaf, Segment

MAX_LENGTH = 200_000
# A split counts against max_length as this many coefficients, which bounds the number of pieces.
_COST_OF_SPLIT = 48
OPERATION_ADVICE = "Pass the whole formula to {}, or restrict the operands."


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
    with np.errstate(all="ignore"):
        if is_infinite(segments[0].a, segments[-1].b):
            leaves = _to_infinity(segments, splitting, max_length)
        else:
            if len(segments) > 1:  # so that the first pieces already know the size of the last
                for sampler, a, b, _ in segments:
                    sampler.scale.include(sampler(to_interval(off_grid_points(32), a, b)))
            leaves = _resolve(segments, splitting, max_length)
    if len(leaves) == 1 and not any(leaves[0][1:]):  # the usual case
        return Construction((leaves[0].piece,))
    leaves.sort(key=lambda leaf: leaf.piece.a)
    return _assess(
        leaves,
        max_length,
        splitting,
        adjustable,
        max(segments[0].sampler.tol, segments[0].sampler.precision),
    )


def _resolve(segments: Sequence[Segment], splitting: bool, max_length: int) -> list[Leaf]:
    leaves: list[Leaf] = []
    origins: list[Sampler] = []
    # Widest first, so that a hopeless spot cannot use up the budget of the rest.
    pending, budget = sorted(segments, key=_width), max_length
    width = segments[-1].b - segments[0].a
    while pending:
        segment = pending.pop()
        length = max(budget, min(max_length, DENSE_GRID // 2))
        outcome = Attempt(segment, splitting and budget > 0, width).outcome(length)
        if isinstance(outcome, Leaf):
            found = [outcome]
            if not (leaves or pending):
                return found
            if outcome.coarse and budget > 0 and _towers(outcome, leaves):
                found = _on_its_own_scale(segment, budget) or found
        else:
            found = [part for part in outcome if isinstance(part, Leaf)]
            for part in outcome:
                if isinstance(part, Segment):
                    insort(pending, part, key=_width)
            budget -= _COST_OF_SPLIT
        leaves += found
        origins += [segment.sampler] * len(found)
        budget -= sum(leaf.piece.length for leaf in found)
    poles = (isinstance(leaf.piece, WeightedPiece) and not leaf.piece.is_bounded for leaf in leaves)
    if len(leaves) > 1 and any(poles):
        return _beside_poles(leaves, origins, width, max(budget, DENSE_GRID))
    return leaves


def _beside_poles(
    leaves: list[Leaf], origins: list[Sampler], width: float, budget: int
) -> list[Leaf]:
    """Fit again what was judged by samples near a pole, which are no measure of size."""
    typical = _mass(leaves) / width
    result = []
    for leaf, sampler in zip(leaves, origins, strict=True):
        size = max(typical, leaf.piece.sizes().max())
        if isinstance(leaf.piece, WeightedPiece) or np.max(sampler.scale.sizes) <= 4 * size:
            result.append(leaf)
        else:
            own = copy(sampler)
            own.scale = Scale(typical)
            result += _resolve([Segment(own, leaf.piece.a, leaf.piece.b)], True, budget)
    return result


def _mass(leaves: list[Leaf]) -> float:
    """About the integral of the magnitude, but for what lies very near rough ends."""
    return float(sum(2 * leaf.piece.radius * leaf.piece.largest_terms().max() for leaf in leaves))


def _to_infinity(given: Sequence[Segment], splitting: bool, max_length: int) -> list[Leaf]:
    segments, tails, peak, mass = infinite.plan(given)
    least = min(max_length, DENSE_GRID // 2)
    leaves = [Leaf(tail.piece, doubt=tail.doubt) for tail in tails]
    for segment in segments:
        floor = float(segment.sampler.scale.sizes)
        for leaf in _resolve([segment], splitting, max(max_length, least)):
            max_length -= leaf.piece.length
            # A segment aims at digits of its own, but is judged beside the peak and the integral.
            size = max(floor, leaf.piece.largest_terms()[0])
            share = min(size / (peak + TINY), 1.0)
            error = leaf.error * share if leaf.error * share >= EPS else 0.0
            doubt = max(leaf.doubt, (leaf.error + EPS) * size * leaf.piece.radius)
            noise = leaf.noise * max(share, size * leaf.piece.radius / (mass + TINY))
            leaves.append(Leaf(leaf.piece, error, noise, doubt=doubt))
    return leaves


def _towers(leaf: Leaf, wider: list[Leaf]) -> bool:
    """Whether only narrower pieces are larger, so that this one may count as much in an integral.

    That holds towards a pole, and not for the slivers at the end of a square root.
    """
    size = leaf.piece.largest_terms().max()
    return all(other.piece.largest_terms().max() <= size for other in wider)


def _on_its_own_scale(segment: Segment, max_length: int) -> list[Leaf]:
    """The segment resolved without regard to the rest, or nothing if that fails."""
    sampler = segment.sampler
    shared, sampler.scale = sampler.scale, Scale()
    bounded, sampler.bounded = sampler.bounded, True
    built = construct([segment], max_length=max_length // 8)
    sampler.scale, sampler.bounded = shared, bounded
    return [] if built.complaint else list(map(Leaf, built.pieces))


def _width(segment: Segment) -> float:
    return segment.b - segment.a


def _assess(
    leaves: list[Leaf], max_length: int, splitting: bool, adjustable: bool, tol: float
) -> Construction:
    pieces = tuple(leaf.piece for leaf in leaves)
    piece, error, *_ = max(leaves, key=lambda leaf: leaf.error)
    if error:
        remedy = "give its breakpoints in domain" if splitting else "allow splitting"
        limit = f"max_length={max_length}" if adjustable else f"{max_length} coefficients"
        advice = "If it is smooth, raise max_length; if it is noisy, pass tol; if it is not smooth"
        return Construction(
            pieces,
            error,
            f"The function is not resolved on [{piece.a:.6g}, {piece.b:.6g}] within {limit}: "
            f"the relative error is about {error:.0e} or more. "
            + (f"{advice}, {remedy}." if adjustable else OPERATION_ADVICE.format("chebfun")),
        )
    # Noise counts by its share of the L2 norm: it is unavoidable on the slivers at a singularity.
    width = sum(piece.radius for piece in pieces)
    noise = sum(leaf.noise**2 * leaf.piece.radius / width for leaf in leaves) ** 0.5
    if is_infinite(pieces[0].a, pieces[-1].b):
        noise = max(leaf.noise for leaf in leaves)
    if noise > TOLERATED_NOISE:
        advice = "" if adjustable else OPERATION_ADVICE.format("chebfun")
        return Construction(pieces, noise, noise_complaint(noise, advice), noisy=True)
    worst = max(leaves, key=lambda leaf: leaf.doubt)
    if (
        worst.doubt
        and (doubt := worst.doubt / (_mass(leaves) + TINY)) > TOLERATED_NOISE + 100 * tol
    ):
        return Construction(
            pieces,
            doubt,
            f"The function cannot be followed on [{worst.piece.a:.6g}, "
            f"{worst.piece.b:.6g}], so its integral may have a relative error of {doubt:.0e}. It "
            "is noisy there, oscillates, or is no sum of powers and logarithms. Move a singular "
            "end to 0, where x has the most digits, or choose a domain without that end.",
        )
    return Construction(pieces)


def noise_complaint(noise: float, advice: str = "") -> str:
    usual = f"Rewrite it to avoid cancellation, or accept this with tol={min(3 * noise, 0.5):.0e}."
    return (
        "The function's values are noisy, or vary too fast to follow, so the relative error is "
        f"about {noise:.0e}. {advice or usual}"
    )

"""The adaptive constructor in one variable: fit, split where that fails, and report."""

from bisect import insort
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import warn
from ..numerics.points import off_grid_points, to_interval
from ..series.piece import Pieces
from .fitting import DENSE_GRID
from .sampler import Scale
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
    leaves: list[Leaf] = []
    # Widest first, so that a hopeless spot cannot use up the budget of the rest.
    pending, budget = sorted(segments, key=_width), max_length
    width = segments[-1].b - segments[0].a
    with np.errstate(all="ignore"):
        if len(segments) > 1:  # so that the first pieces already know the size of the last
            for sampler, a, b, _ in segments:
                sampler.scale.include(sampler(to_interval(off_grid_points(32), a, b)))
        while pending:
            segment = pending.pop()
            length = max(budget, min(max_length, DENSE_GRID // 2))
            outcome = Attempt(segment, splitting and budget > 0, width).outcome(length)
            if isinstance(outcome, Leaf):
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


def _assess(leaves: list[Leaf], max_length: int, splitting: bool, adjustable: bool) -> Construction:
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
    width = pieces[-1].b / 2 - pieces[0].a / 2
    noise = sum(leaf.noise**2 * leaf.piece.radius / width for leaf in leaves) ** 0.5
    if noise > TOLERATED_NOISE:
        advice = "" if adjustable else OPERATION_ADVICE.format("chebfun")
        return Construction(pieces, noise, noise_complaint(noise, advice), noisy=True)
    return Construction(pieces)


def noise_complaint(noise: float, advice: str = "") -> str:
    usual = f"Rewrite it to avoid cancellation, or accept this with tol={min(3 * noise, 0.5):.0e}."
    return (
        "The function's values are noisy, or vary too fast to follow, so the relative error is "
        f"about {noise:.0e}. {advice or usual}"
    )

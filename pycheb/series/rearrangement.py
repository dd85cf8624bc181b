"""Rows of pieces that are moved, laid end to end, or told apart at their breakpoints."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..errors import DomainError
from ..numerics.arrays import EPS, Array
from .domains import Breaks, is_infinite, rounding
from .fourier import FourierPiece
from .piece import Piece, Pieces
from .piecewise import bounded_as_series, breaks_of, inner_breaks, interval_of, is_rough, sizes


def mapped(pieces: Pieces, breaks: Breaks) -> Pieces:
    """Stretched linearly over (a, b); or with as many breaks as there are, each over its own."""
    if len(breaks) not in (2, len(pieces) + 1):
        pieces = bounded_as_series(pieces)
        if len(breaks) != len(pieces) + 1:
            raise DomainError(
                f"The new domain has {len(breaks)} points, but the function has "
                f"{len(pieces) + 1} breakpoints. Give as many, or only the two ends."
            )
    (a, b), (c, d) = interval_of(pieces), (breaks[0], breaks[-1])
    if breaks in ((a, b), breaks_of(pieces)):
        return pieces
    if is_infinite(a, b) or is_infinite(c, d):
        raise DomainError(
            f"Only finite intervals can be moved, not {(a, b)} to {(c, d)}. Restrict the function, "
            "or give chebfun the formula in the new variable."
        )
    if len(breaks) == 2:
        x, stretch = inner_breaks(pieces), (d - c) / (b - a)
        # From the nearer end, so that a mesh that is graded towards it keeps its digits.
        inner = np.where(x - a <= b - x, c + (x - a) * stretch, d - (b - x) * stretch)
        breaks = (c, *np.maximum.accumulate(inner).tolist(), d)
    spans = list(zip(pieces, pairwise(breaks), strict=True))
    if lost := [piece for piece, (left, right) in spans if left == right]:
        _require_negligible(lost, pieces, next(left for _, (left, right) in spans if left == right))
    return tuple(_moved(piece, left, right) for piece, (left, right) in spans if left < right)


def _require_negligible(lost: list[Piece], pieces: Pieces, place: float) -> None:
    """Pieces may vanish if they are not much higher than those that stay."""
    kept = [piece for piece in pieces if not any(piece is each for each in lost)]
    heights = [np.abs(piece.end_values()).max() for piece in lost]
    if not kept or not max(heights) <= 2 * sizes(tuple(kept)).max():
        piece = lost[int(np.argmax(heights))]
        raise DomainError(
            f"The {'piece' if max(heights) < np.inf else 'unbounded piece'} on "
            f"{(piece.a, piece.b)} is narrower than the spacing of numbers at {place:.15g}, "
            "where it would go. Keep that end at 0."
        )


def _moved(piece: Piece, a: float, b: float) -> Piece:
    moved = piece.moved(a, b)
    return moved if is_rough((piece,)) else moved.with_error(piece.uncertainty).cut_from(piece)


def end_to_end(rows: Sequence[Pieces]) -> Pieces:
    """Each row shifted to start where the one before it ends."""
    joined: list[Piece] = []
    for row in rows:
        a, b = interval_of(row)
        if joined and (start := joined[-1].b) != a:
            if start == np.inf:
                raise DomainError("Nothing can follow a function whose domain reaches infinity.")
            row = mapped(row, (start, start + (b - a)))
        # A Fourier series must be the only piece, since it repeats.
        joined += row[0].to_chebyshev() if isinstance(row[0], FourierPiece) else row
    return tuple(joined)


def one_sided(pieces: Pieces, x: Array, side: str, extrapolate: bool) -> Array:
    """The (len(x), k) limits from one side. A point within rounding of a breakpoint is on it."""
    slack = np.array([min(rounding(p.a, p.b), rounding(q.a, q.b)) for p, q in pairwise(pieces)])
    if side == "left":
        owners = np.searchsorted(inner_breaks(pieces) + slack, x.real, side="left")
    else:
        owners = np.searchsorted(inner_breaks(pieces) - slack, x.real, side="right")
    values = np.empty((len(x), pieces[0].count), np.result_type(x, *{p.dtype for p in pieces}))
    for index in np.unique(owners):
        values[owners == index] = pieces[index](x[owners == index], extrapolate)
    return values


def unwrapped(pieces: Pieces, period: float, discont: float) -> Pieces:
    """With each jump of more than `discont` made as small as whole periods can make it."""
    ends = np.array([piece.end_values() for piece in pieces])
    with np.errstate(invalid="ignore"):
        jumps = np.nan_to_num(ends[1:, 0] - ends[:-1, 1], posinf=0, neginf=0)
    # A jump of half a period, as where a real function changes sign, must not hang on rounding.
    turns = np.sign(jumps) * np.ceil(np.abs(jumps) / period - 0.5 - EPS**0.5)
    shifts = -period * np.cumsum(np.where(np.abs(jumps) < discont, 0, turns), axis=0)
    rest = (p.plus(p.constant(shift)) for p, shift in zip(pieces[1:], shifts, strict=True))
    return (pieces[0], *rest)

"""The inverse of a monotone function."""

from functools import partial
from itertools import pairwise

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array
from . import roots
from .construction import Segment, construct
from .piece import Piece
from .pieces import Pieces
from .sampler import Sampler, Scale


def invert(pieces: Pieces) -> tuple[Pieces, bool]:
    """The inverse of one real column, constant across the gaps that jumps leave."""
    x, values = roots.turning_points(pieces)
    size = float(np.abs(values).max())
    noise = 2 * float(np.median([roots.noise_of(piece, size) for piece in pieces]))
    direction = 1 if values[-1] > values[0] else -1
    relapses = np.maximum.accumulate(direction * values) - direction * values > noise
    if relapses.any() or np.ptp(values) <= noise:
        where = (
            f"turns near x = {x[relapses.argmax() - 1]:.6g}" if relapses.any() else "is constant"
        )
        raise InputError(
            f"Only a monotone function has an inverse, but this one {where}. "
            "Restrict it to an interval on which it is monotone."
        )
    scale = Scale(max(-pieces[0].a, pieces[-1].b))
    segments: list[Segment] = []
    reached = float(values[0] if direction > 0 else values[-1])
    for piece in pieces[::direction]:
        low, high = piece.end_values()[::direction, 0].tolist()
        if low > reached + noise:
            jump = piece.a if direction > 0 else piece.b
            segments.append(
                Segment(Sampler(partial(np.full_like, fill_value=jump), scale), reached, low)
            )
            reached = low
        if high > reached + noise or (high > reached and piece is pieces[::direction][-1]):
            # Where the slope vanishes the inverse is singular, and values there are noise.
            level = piece(roots.roots((piece.derivative(),)))[:, 0]
            inner = np.sort(level[(level > reached + noise) & (level < high - noise)]).tolist()
            solve = partial(_solve, piece, direction)
            sampler = Sampler(solve, scale, x_scale=size, survey_points=256)
            segments += [
                Segment(sampler, a, b) for a, b in pairwise([reached, *inner, high]) if a < b
            ]
            reached = high
    return construct(segments).reported()


def _solve(piece: Piece, direction: int, y: Array) -> Array:
    """Bisection, which needs no slope and so is safe where the slope vanishes."""
    x, step = np.full(len(y), piece.a / 2 + piece.b / 2), piece.radius * direction
    for _ in range(54):
        step /= 2
        x += np.where(piece(x)[:, 0] < y, step, -step)
    return x

"""The inverse of a monotone function."""

from functools import partial
from itertools import pairwise

import numpy as np

from ..constructor.adaptive import construct
from ..constructor.sampler import Sampler, Scale
from ..constructor.segments import Segment
from ..errors import InputError
from ..numerics.arrays import EPS, Array
from ..series import roots
from ..series.piece import Piece, Pieces
from ..series.piecewise import chebyshev, is_rough


def invert(pieces: Pieces) -> tuple[Pieces, bool]:
    """The inverse of one real column, constant across the gaps that jumps leave."""
    if is_rough(pieces):
        pieces = chebyshev(pieces)
    x, values, noises = roots.turning_points_with_noise(pieces)
    size, noise = float(np.abs(values).max()), float(noises.min())
    direction = 1 if values[-1] > values[0] else -1
    passed = np.maximum.accumulate(direction * values - noises / 2)
    relapses = passed > direction * values + noises / 2
    if relapses.any() or np.ptp(values) <= noise:
        turn = f"turns near x = {x[relapses.argmax() - 1]:.6g}"
        where = turn if relapses.any() else "is constant"
        raise InputError(
            f"Only a monotone function has an inverse, but this one {where}. "
            "Restrict it to an interval on which it is monotone."
        )
    scale = Scale(max(-pieces[0].a, pieces[-1].b))
    segments: list[Segment] = []
    ordered = pieces[::direction]
    reached, top = (_rounded(v, noise + 64 * EPS * size) for v in values[::direction][[0, -1]])
    for piece in ordered:
        low, high = piece.end_values()[::direction, 0].clip(max=top).tolist()
        low, high = reached if piece is ordered[0] else low, top if piece is ordered[-1] else high
        if low > reached + noise:
            jump = piece.a if direction > 0 else piece.b
            sampler = Sampler(partial(np.full_like, fill_value=jump), scale)
            segments.append(Segment(sampler, reached, low))
            reached = low
        if high > reached + noise or (high > reached and piece is ordered[-1]):
            # Where the slope vanishes the inverse is singular, and values there are noise.
            flat = roots.roots((piece.derivative(),))[::direction]
            level = piece(flat)[:, 0]
            inside = (level > reached + noise) & (level < high - noise)
            inner = [_rounded(value, noise) for value in level[inside]]
            first, last = (piece.a, piece.b)[::direction]
            known = dict(zip([reached, *inner, high], [first, *flat[inside], last], strict=True))
            solve = partial(_solve, piece, direction, known)
            sampler = Sampler(solve, scale, x_scale=size, survey_points=256, bounded=True)
            segments += [Segment(sampler, a, b) for a, b in pairwise(sorted(known))]
            reached = high
    return construct(segments, adjustable=False).reported()


def _rounded(value: float, error: float) -> float:
    """A short decimal within the error, so that the inverse of sqrt on [0, 1] lives on [0, 1]."""
    short = 0.0 if abs(value) <= error else float(f"{value:.5e}")
    return short if abs(short - value) <= error else float(value)


def _solve(piece: Piece, direction: int, known: dict[float, float], y: Array) -> Array:
    """Bisection, which needs no slope and so is safe where the slope vanishes.

    It loses half its digits or more there, so the `known` solutions take its place.
    """
    x, step = np.full(len(y), piece.a / 2 + piece.b / 2), piece.radius * direction
    for _ in range(54):
        step /= 2
        x += np.where(piece(x)[:, 0] < y, step, -step)
    for level, solution in known.items():
        x[y == level] = solution
    return x

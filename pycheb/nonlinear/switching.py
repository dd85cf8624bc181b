"""Real ufuncs that switch between simple formulas: abs, sign, maximum, floor, comparisons.

The breaks are roots, and between them the formula is applied to the coefficients. So the result
is as accurate as the operands, and nothing is sampled again. The roots are those of the series as
stored: a residual has signs, even if it is below its estimated error.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..constructor.edges import simplest_between
from ..errors import InputError
from ..numerics.arrays import EPS, TINY, Array, Ufunc
from ..series import roots
from ..series.domains import Breaks, is_infinite
from ..series.piece import Piece, Pieces
from ..series.piecewise import (
    align,
    breaks_of,
    columns,
    evaluate,
    graded,
    inner_breaks,
    interval_of,
    is_constant,
    is_rough,
    joined,
    owner,
    sizes,
    subdivide,
)
from ..series.rough.weighted import WeightedPiece

MAX_STEPS = 10_000
_NARROWEST_STEP = 1e-6
# Faded functions have fewer digits of their own. Those that share this many are equal.
_AGREEMENT = 1e-6


class _Rule(NamedTuple):
    """`formula(ufunc, value of the switch, *pieces)` holds while the switch crosses no level."""

    formula: Callable[..., Piece]
    # None for the single level 0; otherwise the levels are the integers plus this.
    offset: float | None = None


def _step(ufunc: Ufunc, switch: Array, piece: Piece, *other: Piece) -> Piece:
    value = ufunc(switch, *[0.0] * len(other))
    return piece.constant(value.astype(float))


def _heaviside(ufunc: Ufunc, switch: Array, piece: Piece, at_zero: Piece) -> Piece:
    return at_zero.where(switch == 0, piece.constant(ufunc(switch, 0.0)))


def _absolute(ufunc: Ufunc, switch: Array, piece: Piece) -> Piece:
    return piece.divided(np.where(switch < 0, -1.0, 1.0))


def _select(ufunc: Ufunc, switch: Array, left: Piece, right: Piece) -> Piece:
    return left.where(ufunc(switch, 0.0) == switch, right)


_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal)
_SELECTIONS = (np.maximum, np.minimum, np.fmax, np.fmin)
ORDERINGS = _COMPARISONS + _SELECTIONS
RULES: dict[Ufunc, _Rule] = {
    **dict.fromkeys((np.absolute, np.fabs), _Rule(_absolute)),
    **dict.fromkeys((np.sign, *_COMPARISONS), _Rule(_step)),
    **dict.fromkeys(_SELECTIONS, _Rule(_select)),
    **dict.fromkeys((np.floor, np.ceil, np.trunc), _Rule(_step, 0.0)),
    np.rint: _Rule(_step, 0.5),
    np.heaviside: _Rule(_heaviside),
}


def apply(ufunc: Ufunc, given: Sequence[Pieces], operands: Sequence[Pieces]) -> Pieces:
    """Apply one of `RULES` to real operands, which come both as they were `given` and aligned."""
    formula, offset = RULES[ufunc]
    compared = given if ufunc in ORDERINGS else given[:1]
    switch, scale = operands[0], reduce(np.maximum, map(sizes, compared))
    if ufunc in ORDERINGS:
        switch = tuple(p.plus(q.negated()) for p, q in zip(*operands, strict=True))
    # On an infinite domain a function keeps its digits as it fades, and so has signs there.
    fades = offset is None and is_infinite(*interval_of(switch))

    def ties(x: Array) -> Array:
        return np.minimum(4 * EPS * scale, _ties(compared, x)) if fades else 4 * EPS * scale

    # A step would turn the rounding error at an end into a sliver that is wrong by a whole step.
    shift = _NARROWEST_STEP if formula in (_step, _heaviside) else 0.0
    scaled = _on_own_scales(switch, compared, scale) if fades else switch
    stored, units = columns(roots.as_stored(scaled, shift)), np.ones_like(scale) if fades else scale
    found = [crossings(c, _levels(c, offset), size) for c, size in zip(stored, units, strict=True)]
    breaks = joined([switch], breaks_of(switch), np.concatenate(found))
    values = _typical_values(switch, breaks, ties, offset)
    # A root at which the formula stays the same, as at a tangency, is no break.
    formulas = np.sign(values) if offset is None else ufunc(values)
    own = np.isin(breaks[:-1], breaks_of(switch))
    kept = own | np.append(True, (formulas[1:] != formulas[:-1]).any(axis=1))
    breaks = (*np.array(breaks[:-1])[kept].tolist(), breaks[-1])
    if formula is _step:  # only the intervals are needed
        operands = [tuple(p.constant(np.zeros(p.count)) for p in o) for o in operands]
    finer = graded(operands, breaks)
    values = values[kept][np.searchsorted(breaks, finer[:-1], side="right") - 1]
    parts = zip(values, *align(*(subdivide(operand, finer) for operand in operands)), strict=True)
    return _without_repeats([formula(ufunc, *part) for part in parts])


def _on_own_scales(switch: Pieces, compared: Sequence[Pieces], scale: Array) -> Pieces:
    """Each piece over the size that its errors are relative to."""
    middles = np.array([piece.points(3)[1] for piece in switch])
    own = reduce(np.maximum, (_rounding(pieces, middles) for pieces in compared)) / EPS
    return tuple(p.divided(np.minimum(s, scale) + TINY) for p, s in zip(switch, own, strict=True))


def _ties(compared: Sequence[Pieces], x: Array) -> Array:
    """The differences that mean nothing, at points where the operands may have faded."""
    noise = 4 * reduce(np.maximum, (_rounding(pieces, x) for pieces in compared))
    return noise + _AGREEMENT * reduce(np.minimum, (abs(evaluate(p, x)) for p in compared))


def _rounding(pieces: Pieces, x: Array) -> Array:
    owners = np.searchsorted(inner_breaks(pieces), x, side="right")
    levels = np.empty((len(x), pieces[0].count))
    for index in np.unique(owners):
        piece, mine = pieces[index], owners == index
        own = (
            EPS * piece.sizes_at(x[mine]) if isinstance(piece, WeightedPiece) else piece.rounding()
        )
        levels[mine] = piece.error(x[mine]) + own
    return levels


def _levels(column: Pieces, offset: float | None) -> Array:
    if offset is None:
        return np.zeros(1)
    values = roots.turning_points(column)[1]
    if not values.max() <= values.min() + MAX_STEPS or np.isinf(values).any():
        raise InputError(
            f"The function ranges from {values.min():.6g} to {values.max():.6g}, so rounding it "
            f"takes more than the limit of {MAX_STEPS} steps. Restrict it to a shorter interval."
        )
    return np.arange(np.floor(values.min()), np.ceil(values.max()) + 1) + offset


def crossings(column: Pieces, levels: Array, scale: float) -> Array:
    """Where one real column takes any of the levels, at round numbers where rounding allows."""
    found: list[float] = []
    for level in levels:
        shifted = tuple(p.plus(p.constant(np.array([-level]))) for p in column)
        found += roots.roots(shifted, scale).tolist()
    slacks = [2 * EPS * min(piece.radius for piece in column)] * len(found)
    if is_rough(column):  # whose roots keep their digits near a rough end
        owners = (owner(column, x, x).simplest() for x in found)
        slacks = [2 * EPS * piece.radius * (not is_rough((piece,))) for piece in owners]
    reaches = (slack + EPS * abs(x) for x, slack in zip(found, slacks, strict=True))
    return np.array([simplest_between(x - d, x + d) for x, d in zip(found, reaches, strict=True)])


@np.errstate(invalid="ignore")
def _typical_values(
    switch: Pieces, breaks: Breaks, ties: Callable[[Array], Array], offset: float | None
) -> Array:
    """For each interval and column, the value of the switch that is furthest from a level."""
    ends, shares = np.array(breaks), np.linspace(0.03, 0.96, 9)
    x = ends[:-1, None] + np.diff(ends)[:, None] * shares
    for side in 0, 1:
        if abs(breaks[-side]) == np.inf:
            x[-side] = breaks[-2 if side else 1] / shares
    if is_rough(switch):  # where an interval can span many scales
        a, b = ends[:-1, None], ends[1:, None]
        one_sided = (a * np.sign(b) > 0) & np.isfinite(b - a)
        x = np.hstack(
            (x, np.where(one_sided, np.sign(a) * abs(a) ** (1 - shares) * abs(b) ** shares, x))
        )
    values = evaluate(switch, x.ravel())
    nearest = np.zeros_like(values) if offset is None else np.rint(values - offset) + offset
    # Within rounding of a level means on it: sin² + cos² has the floor 1.
    values = np.where(np.abs(values - nearest) <= ties(x.ravel()), nearest, values)
    values, nearest = values.reshape(*x.shape, -1), nearest.reshape(*x.shape, -1)
    clearest = np.abs(values - nearest).argmax(axis=1)
    return np.take_along_axis(values, clearest[:, None], axis=1)[:, 0]


def _without_repeats(pieces: list[Piece]) -> Pieces:
    """Join neighbours that are the same constant."""
    row = pieces[:1]
    for piece in pieces[1:]:
        if is_constant((row[-1], piece)) and piece.b - row[-1].a < np.inf:
            whole = piece.moved(row[-1].a, piece.b)
            row[-1] = whole.with_error(row[-1].uncertainty, piece.uncertainty)
        else:
            row.append(piece)
    return tuple(row)

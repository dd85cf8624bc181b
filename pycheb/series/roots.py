"""Roots and extrema of one piecewise function.

Both are read off a list of knots between which the function is monotone and keeps its sign. A
root is a run of neighbouring knots whose values are all below the function's own noise, so each
is verified by its residual, and a multiple root, or one on a breakpoint, is found exactly once.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from ..numerics.arrays import EPS, Array
from ..numerics.calculus import best_quotient
from ..numerics.points import from_interval
from ..numerics.transforms import fast_size
from .domains import rounding
from .piece import Piece, Pieces, Series
from .piecewise import is_periodic, is_rough, runs, sizes
from .rough.weighted import WeightedPiece

# Kinds of knots, in the order in which they are preferred as the place of a root.
_END, _CROSSING, _TURN, _GRID = range(4)
# A run through more grid points than this is a stretch where the function vanishes, not a root.
_WIDEST_ROOT = 10
_MAX_MULTIPLICITY = 24
# Up to this multiplicity, a root can be told from a stretch on which the function has faded.
_CLEAR_ORDER = 8
# A series up to the first length may be all one root, and least squares serve up to the second.
SHORT_DIVIDEND, _LONGEST_DIVIDEND = 65, 256
# The misfit grows by this factor from a root's multiplicity to the next.
_LEAP = 1000
_SLIVER = 1e-8
# An estimate above this share of the function is not believed: it would make a root of anything.
MOST_ERROR = 1e-2


class _Knots(NamedTuple):
    x: Array
    residual: Array  # the magnitude, in units of the noise
    kind: Array
    piece: Array


def _error(piece: Piece, x: Array, scale: float) -> Array:
    """The error at x that the coefficients of one column do not show."""
    return np.fmin(piece.error(x)[:, 0], MOST_ERROR * scale)


def _is_all_error(piece: Piece) -> bool:
    if piece.uncertainty is None:
        return False
    n = fast_size(max(piece.length, 17))
    return bool((np.abs(piece.values(n)) <= piece.error(piece.points(n))).all())


def is_rounding_error(pieces: Pieces) -> bool:
    """Whether one column is nothing but magnified rounding, as sin'' + sin is."""
    return all(p.uncertainty and not p.uncertainty.fit and _is_all_error(p) for p in pieces)


def as_stored(pieces: Pieces, shift: float = 0.0) -> Pieces:
    """Without estimated errors, but for rounding that moves a root `shift` radii onto an end."""
    shifts = (0.0 if p.uncertainty and p.uncertainty.fit else shift for p in pieces)
    return tuple(map(_only_at_ends, pieces, shifts))


def _only_at_ends(piece: Piece, shift: float | None = None) -> Piece:
    """With an error at the ends alone, and there no more than moves a root by `shift` radii."""
    if piece.uncertainty is None or isinstance(piece, WeightedPiece):
        return piece
    most = np.zeros((len(piece.error_points()), piece.count))
    if shift is None:
        most[[0, -1]] = np.inf
    elif shift:
        most[[0, -1]] = shift * piece.radius * np.abs(piece.slope().end_values())
    return piece.with_error_at_most(most)


def _believed(pieces: Pieces) -> Pieces:
    """With only as much of the estimated error as may be taken for zero."""
    if all(map(_is_all_error, pieces)):  # it would make one root of everything
        return as_stored(pieces)
    return tuple(map(_with_believed_error, _with_tame_slivers(pieces)))


def _with_believed_error(piece: Piece) -> Piece:
    if piece.uncertainty is None or isinstance(piece, WeightedPiece):
        return piece
    x = piece.error_points()
    if piece.uncertainty.fit:
        # A tenth of the finest scale of the series, within which it is a straight line.
        return _only_at_ends(piece, 0.1 / piece.error_growth(x[:1])[0])
    most = piece.error(x)
    for column, clear in enumerate((np.abs(piece(x)) > 2 * most).T):
        for order in slice(None), slice(None, None, -1):
            count = _falsely_covered(piece.select([column]), x[order], clear[order])
            most[order][:count, column] = 0
    return piece.with_error_at_most(most)


def _falsely_covered(piece: Piece, x: Array, clear: Array) -> int:
    """How many points from an end on lie below the error, though no root is near.

    The error of a derivative spikes at the ends, where it can cover a function that stays away
    from zero. One with a root there grows at least linearly from where it first stands `clear`.
    """
    first = int(clear.argmax())
    if first < 2 or abs(x[first] - x[0]) > piece.radius / 2:
        return 0
    heights = np.abs(piece(x[0] + (x[first] - x[0]) * np.arange(1.0, 5)))
    return first if heights.max() < 2 * heights[0, 0] else 0


def _vanishes(piece: Piece, x: float) -> bool:
    size = piece.sizes()[0]
    return bool(abs(piece.at(x)) <= piece.noise(size) + _error(piece, np.array([x]), size)[0])


def _crossings(piece: Piece, slope: Piece) -> Array:
    """Sign changes, after one Newton step where that step is only a matter of rounding."""
    x = piece.sign_changes()
    if not len(x):
        return x
    with np.errstate(all="ignore"):
        step = (piece(x) / slope(x)).real[:, 0]
    small = np.abs(step) < 1e-12 * piece.radius
    return np.where(small, x - step, x).clip(piece.a, piece.b)


def _knots(piece: Piece, index: int, scale: float) -> _Knots:
    slope = piece.slope()
    n = fast_size(max(piece.length, 17))
    special = [_crossings(piece, slope), slope.sign_changes()]
    found = np.concatenate(special)
    x = np.concatenate((piece.points(n), found))
    values = np.concatenate((piece.values(n), piece(found)))[:, 0]
    slopes = np.concatenate((slope.values(n), slope(found)))[:, 0]
    noise = piece.noise(scale) + _error(piece, x, scale)
    # The loss in products is only a bound. So it may move a simple root a little, but make none.
    noise += np.minimum((piece.loss - 1) * noise, _SLIVER * piece.radius * np.abs(slopes))
    noise += 4 * EPS * max(-piece.a, piece.b) * np.abs(slopes)
    kind = np.repeat([_END, _GRID, _END, _CROSSING, _TURN], [1, n - 2, 1, *map(len, special)])
    order = np.argsort(x, kind="stable")
    residual = np.abs(values) / noise
    return _Knots(x[order], residual[order], kind[order], np.full(len(x), index))


def _is_sliver(piece: Piece, pieces: Pieces) -> bool:
    return piece.b - piece.a < _SLIVER * (pieces[-1].b - pieces[0].a) < np.inf


def _scales(pieces: Pieces, scale: float) -> list[float]:
    """The slivers at a singular end converge slowly, and are accepted with larger errors.

    Only towards a pole or infinity can a piece be larger than the scale.
    """
    own = (max(scale, piece.largest_terms()[0] / 2) for piece in pieces) if pieces[1:] else [scale]
    return [
        32 * size if _is_sliver(p, pieces) else size for p, size in zip(pieces, own, strict=True)
    ]


def _with_tame_slivers(pieces: Pieces) -> Pieces:
    """A sliver's derivative may have no digits, which is no sign of a root: cap it at the rest."""
    known = [p.uncertainty for p in pieces if p.uncertainty and not _is_sliver(p, pieces)]
    most = max((error.levels.max() for error in known), default=0.0)
    return tuple(p.with_error_at_most(most) if _is_sliver(p, pieces) else p for p in pieces)


def _all_knots(pieces: Pieces, scale: float) -> _Knots:
    each = map(_knots, pieces, range(len(pieces)), _scales(pieces, scale))
    return _Knots(*map(np.concatenate, zip(*each, strict=True)))


def _zeros(knots: _Knots) -> tuple[Array, Array, Array]:
    """Where each run of zeros starts, where it has stopped, and its preferred knot."""
    changes = np.flatnonzero(np.diff(zero := knots.residual <= 1, prepend=False, append=False))
    starts, stops, members = changes[::2], changes[1::2], np.flatnonzero(zero)
    run = np.searchsorted(starts, members, side="right")
    inner = (members > 0) & (members < len(zero) - 1)  # an end of the domain comes before a break
    ranked = members[np.lexsort((knots.residual[members], inner, knots.kind[members], run))]
    return starts, stops, ranked[np.cumsum(stops - starts) - (stops - starts)]


def first_zero(pieces: Pieces, except_clear: bool = False) -> float | None:
    """The leftmost point at which the function cannot be told from zero.

    With `except_clear`, roots that can be factored out do not count.
    """
    scale = sizes(pieces)[0]
    for run in runs(pieces):
        if isinstance(run, tuple):
            found = _zeros_of_series(run, scale, except_clear)
        elif not run.largest_terms().any():
            found = iter([run.a if run.a > -np.inf else run.b])
        else:
            found = iter([] if except_clear else _roots_of_rough(run))
        if (x := next(found, None)) is not None:
            return float(x)
    return None


def _zeros_of_series(pieces: Pieces, scale: float, except_clear: bool) -> Iterator[float]:
    pieces = _believed(pieces)
    knots = _all_knots(pieces, scale)
    for best in _zeros(knots)[2]:
        x, piece = knots.x[[best]], pieces[knots.piece[best]]
        if knots.kind[best] != _END:
            x = _sharpened(piece, x, scale)
        if except_clear:
            quotient, multiplicity = factor_out(piece, x[0], scale)
            if 0 < multiplicity <= _CLEAR_ORDER and abs(quotient.at(x[0])) > _SLIVER * scale:
                continue
        yield x[0]


def _roots_of_rough(piece: WeightedPiece) -> Array:
    if not piece.largest_terms().any():
        return np.empty(0)
    found = []
    for half in (piece,) if len(piece.terms) == 1 else piece.one_sided():
        half = half.with_exact_zeros()
        ends = np.array(half.chart)
        inside = np.concatenate([place(roots(row, 1.0)) for row, place in half.stand_ins()])
        found.append(np.setdiff1d(inside, ends[list(half.rough_sides)]))
        found.append(ends[(half.end_values()[:, 0] == 0) & np.isfinite(ends)])
    return np.unique(np.concatenate(found))


def roots(pieces: Pieces, scale: float | None = None) -> Array:
    """The ascending roots of one column, whose errors are relative to `scale`."""
    if is_rough(pieces):
        scale = sizes(pieces)[0] if scale is None else scale
        parts = list(runs(pieces))
        rough = [part for part in parts if isinstance(part, WeightedPiece)]
        found = np.concatenate(
            [[], *(roots(row, scale) for row in parts if isinstance(row, tuple))]
        )
        # Where a row has faded into a tail, the tail knows better whether it is zero.
        joints = [
            end for p in rough if p.b - p.a == np.inf and p.largest_terms().any() for end in p.chart
        ]
        x = np.unique(np.concatenate([np.setdiff1d(found, joints), *map(_roots_of_rough, rough)]))
        return x + 0.0
    pieces = _believed(pieces)
    scale = sizes(pieces)[0] if scale is None else scale
    knots = _all_knots(pieces, scale)
    starts, stops, best = _zeros(knots)
    x, owner, movable = knots.x[best], knots.piece[best], knots.kind[best] != _END
    wide = _are_stretches(knots, starts, stops, movable)
    for index in np.unique(owner[movable & ~wide]):
        mine = movable & ~wide & (owner == index)
        x[mine] = _sharpened(pieces[index], x[mine], scale)
    borders = [
        p for i in wide.nonzero()[0] for p in _stretch(pieces, knots, starts[i], stops[i], scale)
    ]
    return np.unique(np.append(x[~wide], borders)) + 0.0


def _are_stretches(knots: _Knots, starts: Array, stops: Array, inside: Array) -> Array:
    """Which runs are too wide to be roots. Those not `inside` a piece reach one of its ends."""
    grid = knots.kind == _GRID
    points, zeros = (np.cumsum(mask) for mask in (grid, grid & (knots.residual == 0)))
    many, flat = (count[stops - 1] - count[starts] > _WIDEST_ROOT for count in (points, zeros))
    share = (knots.x[stops - 1] - knots.x[starts]) / (knots.x[-1] - knots.x[0])
    # Points crowd at a singular end, as of x^2.5, so there their number says little.
    return many & (share > np.where(inside | flat, _SLIVER, 0.01))


def _stretch(pieces: Pieces, knots: _Knots, start: int, stop: int, scale: float) -> Iterator[float]:
    """What stands for a stretch of zeros: its ends where they are breakpoints, else its middle.

    A tail that fades out towards an end of the domain has neither.
    """
    x = knots.x[start:stop]
    breaks = x[(knots.kind[start:stop] == _END) & (x > knots.x[0]) & (x < knots.x[-1])]
    reach = (x[-1] - x[0]) / 100
    borders = {b for b in (*breaks[:1], *breaks[-1:]) if min(b - x[0], x[-1] - b) < reach}
    # Far below its peak, 1/x is small but not zero: each piece is judged on its own scale.
    borders = {b for b in borders if any(_vanishes(p, b) for p in pieces if b in (p.a, p.b))}
    beside = (p for p in pieces if p.bounds()[0] > EPS * scale)  # not deep in a tail
    borders &= {end for piece in beside for end in (piece.a, piece.b)}
    yield from borders
    if not borders and start > 0 and stop < len(knots.x):
        yield x[0] / 2 + x[-1] / 2


def _sharpened(piece: Piece, x: Array, scale: float) -> Array:
    """Move each root of multiplicity m to the simple root of the derivative of order m - 1.

    Noise alone would leave it wrong by the m-th root of rounding.
    """
    # On a unit radius, so that no derivative overflows.
    centre, radius = piece.a / 2 + piece.b / 2, piece.radius
    noise = piece.noise(scale)
    allowed = 1 + _error(piece, x, scale) / noise
    derivatives = [piece.moved(-1.0, 1.0).divided(noise)]
    derivatives.append(derivatives[0].slope())
    t = (x - centre) / radius
    typical = derivatives[0].typical_slope()
    doubt = 4 * np.sqrt(allowed * typical * piece.error_growth(x))
    flat = np.abs(derivatives[1](t)[:, 0]) < np.maximum(1e-4 * typical, doubt)
    active = np.flatnonzero(flat)
    x = x.copy()
    for order in range(1, min(_MAX_MULTIPLICITY, piece.length - 1)):
        if not len(active):
            break
        derivatives.append(derivatives[-1].slope())
        moved = _newton(derivatives[order], derivatives[order + 1], t[active])
        growth, most = piece.error_growth(centre + radius * moved), allowed[active]
        vanish = [np.abs(derivatives[j](moved)[:, 0]) <= most * growth**j for j in range(order + 1)]
        accepted = np.all(vanish, axis=0) & (np.abs(moved - t[active]) * growth < 4 * order)
        accepted &= np.abs(derivatives[0]((moved + t[active]) / 2)[:, 0]) <= most
        active = active[accepted]
        t[active] = moved[accepted]
        x[active] = centre + radius * t[active]
    return x.clip(piece.a, piece.b)


def factor_out(piece: Piece, x: float, scale: float, reach: float = np.inf) -> tuple[Piece, int]:
    """q and the largest m for which every column is ((· - x) / q.radius)^m q, up to its noise.

    That holds within `reach` of x, as far as q goes: it may lack what is far from x.
    """
    point, (piece,) = np.array([x]), _believed((piece,))
    noise = allowed = 4 * piece.noise(scale) + _error(piece, point, scale)[0]
    growth, reach = float(piece.error_growth(point)[0]), min(reach, max(x - piece.a, piece.b - x))
    quotient, multiplicity, dropped = piece, 0, 0.0
    while multiplicity < _MAX_MULTIPLICITY and quotient.length > 1:
        if (remainder := np.abs(quotient(point)).max()) > allowed:
            break
        dropped += remainder * (reach / piece.radius) ** multiplicity
        multiplicity += 1
        quotient, allowed = cast(Series, quotient).deflate(x), allowed * growth / multiplicity
    # Each division magnifies the errors at x, so that the remainders can swamp the function.
    if dropped <= noise and multiplicity < _MAX_MULTIPLICITY:
        return quotient, multiplicity
    return _by_least_squares(piece, x, reach, noise)


def _by_least_squares(piece: Piece, x: float, reach: float, noise: float) -> tuple[Piece, int]:
    """`factor_out`, where the multiplicity shows as a leap in the misfit; without one it is 0."""
    (part,) = piece.restrict(max(piece.a, x - reach), min(piece.b, x + reach)).to_chebyshev()
    if part.length > _LONGEST_DIVIDEND:
        return _by_least_squares(part, x, reach / 2, noise)
    t = float(from_interval(np.array(x), part.a, part.b))
    most = part.length - 1 if part.length <= SHORT_DIVIDEND else _MAX_MULTIPLICITY
    fits = (best_quotient(part.coeffs, t, order) for order in range(1, most + 2))
    for order, ((coeffs, misfit), (_, next_misfit)) in enumerate(pairwise(fits), 1):
        if misfit > _LEAP * noise:
            break
        if next_misfit > max(noise, _LEAP * misfit):
            return part.with_coeffs(coeffs), order
    return piece, 0


def _newton(function: Piece, slope: Piece, t: Array) -> Array:
    """The iterates with the least residual: near a multiple root, noise makes them wander."""
    best, least = t, np.full(len(t), np.inf)
    for _ in range(30):
        values = function(t)[:, 0]
        if not (better := np.abs(values) < least).any():
            break
        best, least = np.where(better, t, best), np.minimum(np.abs(values), least)
        with np.errstate(all="ignore"):
            t = (t - np.nan_to_num((values / slope(t)[:, 0]).real)).clip(-1, 1)
    return best


def turning_points(pieces: Pieces) -> tuple[Array, Array]:
    """Points and values between which one real column is monotone; both limits at each break."""
    points, values = [], []
    for piece in pieces:
        inner, ends = piece.slope().sign_changes(), piece.end_values()[:, 0]
        points += [np.array([piece.a]), inner, np.array([piece.b])]
        values += [ends[:1], piece(inner)[:, 0], ends[1:]]
    return np.concatenate(points), np.concatenate(values)


def turning_points_with_noise(pieces: Pieces) -> tuple[Array, Array, Array]:
    """`turning_points`, and for each value how far it must be from another to differ."""
    each = [turning_points((piece,)) for piece in pieces]
    x, values = (np.concatenate(part) for part in zip(*each, strict=True))
    scales = _scales(pieces, sizes(pieces)[0] if is_rough(pieces) else float(np.abs(values).max()))
    scaled = list(zip(_with_tame_slivers(pieces), scales, strict=True))
    own = [piece.noise(size) for piece, size in scaled]
    noise = 2 * np.maximum(own, np.median(own))
    hidden = [_error(p, t, size) for (p, size), (t, _) in zip(scaled, each, strict=True)]
    return x, values, np.concatenate([a + 2 * b for a, b in zip(noise, hidden, strict=True)])


@np.errstate(invalid="ignore")
def local_maxima(pieces: Pieces) -> Array:
    """Where one real column peaks by more than its noise, ends included."""
    # The errors at a break must not make a peak of a jump. Inside, the series is as it is stored.
    x, values, noise = turning_points_with_noise(tuple(map(_only_at_ends, _believed(pieces))))
    peaks, top, bottom = [], 0, 0
    rising = True
    for i, value in enumerate(values):
        if rising and value > values[top]:
            top = i
        elif rising and value < values[top] - max(noise[i], noise[top]):
            peaks.append(top)
            rising, bottom = False, i
        elif not rising and value < values[bottom]:
            bottom = i
        elif not rising and value > values[bottom] + max(noise[i], noise[bottom]):
            rising, top = True, i
    if rising and np.ptp(values) > noise.min():
        peaks.append(top)
    # What cannot be told from the limit at infinity is no peak.
    for end, way in (0, 1), (len(x) - 1, -1):
        if abs(x[end]) == np.inf:
            apart = np.append((np.abs(values - values[end]) > noise)[::way][1:], True)
            peaks = [i for i in peaks if abs(i - end) > apart.argmax()]
    found = np.unique(x[peaks])
    return _across_seam(found, pieces[0].a, pieces[0].b) if is_periodic(pieces) else found


def _across_seam(peaks: Array, a: float, b: float) -> Array:
    """The ends of a period are one point, which is a peak only if it is one from both sides."""
    at_a, at_b = (np.abs(peaks - end) <= rounding(a, b) for end in (a, b))
    inside = peaks[~(at_a | at_b)]
    return np.concatenate(([a], inside, [b])) if at_a.any() and at_b.any() else inside

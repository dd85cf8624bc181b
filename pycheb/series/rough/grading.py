"""Sums of terms as Chebyshev series, on intervals that shrink towards their rough ends."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from ...numerics.arrays import EPS, TINY, Array, column_sizes
from ...numerics.chopping import cutoff, envelope, local_length, plateau
from ...numerics.points import chebyshev_points
from ...numerics.transforms import fast_size, values_to_coeffs
from ..chebyshev import ChebyshevPiece, ChebyshevPieces
from ..uncertainty import NODES, Uncertainty, worst
from . import factors
from .charts import Chart
from .factors import ONE, Power, Term, Terms

# A piece is at most this many times further from a rough end at its one end than at its other,
# and across it a power changes by at most this factor, which is what its small values lose.
RATIO, _SPAN = 16, 256
NEAREST = 1e-280
# From this exponent on, one series is enough.
_WEAK = 2


def evaluate(terms: Sequence[Term], u: Array, v: Array) -> Array:
    """The (len(u), k) values, where they are finite."""
    t, total = u - v, np.zeros(1)
    for term in terms:
        values = term.series(t)
        # A column that lacks a term must not feel its overflow.
        total = total + np.where(values == 0, values, values * term.factor(u, v))
    return total


def uncertainty(terms: Sequence[Term], u: Array, v: Array) -> Uncertainty | None:
    """The error of the sum, at the places that stand for `NODES`."""
    known = [(term, error) for term in terms if (error := term.series.uncertainty)]
    with np.errstate(all="ignore"):
        return worst(e.with_levels(e.at(u - v)).scaled(abs(t.factor(u, v))) for t, e in known)


def distances(terms: Sequence[Term], side: int, near: float, far: float) -> Array:
    """Graded distances from one end, from `near` up to `far`."""
    steepest = max(abs(term.powers[side].exponent) for term in terms)
    step = min(math.log(RATIO), math.log(_SPAN) / max(steepest, 1))
    count = math.ceil((math.log(far) - math.log(near)) / max(step, 0.25) - 1e-9)
    return np.geomspace(near, far, max(count, 1) + 1)


def restricted(chart: Chart, terms: Terms, part: Chart) -> Iterator[Term]:
    """The terms in the variables of a part. A power of an end that it lacks joins the series."""
    ends = np.array(chart.distances(np.array(part))).T
    kept = [chart[side] == part[side] for side in (0, 1)]
    groups: dict[object, list[Term]] = {}
    for term in terms:
        groups.setdefault(_without(term, [not side for side in kept]).key, []).append(term)
    tail = chart.infinite_side if part.infinite_side is None else None
    for group in groups.values():
        series = _series([_without(term, kept) for term in group], ends, tail)
        # Distances to an end that is kept are in proportion to those of the whole.
        each = [
            _stretched(group[0].powers[side], ends[1 - side, side]) if kept[side] else [(ONE, 1.0)]
            for side in (0, 1)
        ]
        for (left, p), (right, q) in product(*each):
            yield Term((left, right), series.divided(1 / (p * q)))


def _without(term: Term, sides: Sequence[bool]) -> Term:
    left, right = (ONE if gone else power for power, gone in zip(term.powers, sides, strict=True))
    return Term((left, right), term.series)


def _stretched(power: Power, factor: float) -> list[tuple[Power, float]]:
    """power(factor d), as multiples of powers of d."""
    exponent, logs = power
    return [
        (Power(exponent, j), factor**exponent * math.comb(logs, j) * math.log(factor) ** (logs - j))
        for j in range(logs + 1)
        if j == logs or factor != 1
    ]


def _series(terms: Sequence[Term], ends: Array, tail: int | None = None) -> ChebyshevPiece:
    """A sum that is smooth between two `ends`, each a row (u, v), as one series on [-1, 1].

    Its variable is linear in u; or in x, on a finite part of a tail with this infinite side.
    """

    def at(t: Array) -> Array:
        shares = np.array([1 - t, 1 + t]) / 2
        if tail is None:
            return ends.T @ shares
        d = 1 / ((1 / ends[:, tail]) @ shares)
        return np.array([1 - d, d] if tail else [d, 1 - d])

    if (n := max(_length(term, ends, tail) for term in terms)) == 1:
        return factors.merged(terms)[0].series
    u, v = at(chebyshev_points(fast_size(4 * n // 3 + 8)))
    values = evaluate(terms, u, v)
    coeffs = values_to_coeffs(values)
    magnitudes = envelope(coeffs, np.maximum(column_sizes(values), _scale(terms, u, v)))
    length = cutoff(magnitudes, 2 * plateau(magnitudes)[0], EPS / 2)
    return ChebyshevPiece(-1.0, 1.0, coeffs[:length].copy(), uncertainty(terms, *at(NODES)))


def _scale(terms: Sequence[Term], u: Array, v: Array) -> Array:
    """The size that the rounding errors of the sum are relative to."""
    sizes = [np.abs(term.factor(u, v)).max() * term.series.largest_terms() for term in terms]
    return np.sum(sizes, axis=0)


def _length(term: Term, ends: Array, tail: int | None) -> int:
    """Enough coefficients, from the ellipse that reaches the nearest singularity (Bernstein)."""
    length = local_length(term.series.length, *np.sort(ends[:, 0] - ends[:, 1]))
    for side, power in enumerate(term.powers):
        if power != ONE or (side == tail and length > 1):
            near, far = np.sort(ends[:, side])
            rate = 2 * math.atanh(min(math.sqrt(near / far), 1 - EPS))
            order = abs(power.exponent) + (length if side == tail else 0)
            length += math.ceil((40 + 3 * order) / rate)
    return length


def chebyshev_row(chart: Chart, terms: Terms, limits: Array) -> ChebyshevPieces:
    """A bounded sum on a finite interval, down to slivers on which lines to its limits will do."""
    least = min(power.exponent for term in terms for power in term.powers if power != ONE)
    if least >= _WEAK:  # the coefficients of d^p add up to n^-2p after the first n
        n = fast_size(int(2 * EPS ** (-0.5 / least)) + 2 * sum(t.series.length for t in terms) + 64)
        t = chebyshev_points(n)[1:-1]
        coeffs = values_to_coeffs(
            np.vstack((limits[0], evaluate(terms, (1 + t) / 2, (1 - t) / 2), limits[1]))
        )
        magnitudes = envelope(coeffs, column_sizes(coeffs))
        return (
            ChebyshevPiece(
                *chart, coeffs[: cutoff(magnitudes, plateau(magnitudes)[0], EPS)].copy()
            ),
        )
    slivers = [_sliver(chart, terms, side) for side in (0, 1)]
    breaks = {*chart}
    for side, near in enumerate(slivers):
        if near:
            breaks.update(chart.away_from(side, distances(terms, side, near, 0.5)).tolist())
    pieces = []
    for a, b in pairwise(sorted(breaks)):
        ends = np.array(chart.distances(np.array([a, b]))).T
        at_end = np.array([a == chart.a and slivers[0] > 0, b == chart.b and slivers[1] > 0])
        if at_end.any():
            with np.errstate(all="ignore"):
                values = np.where(at_end[:, None], limits, evaluate(terms, *ends.T))
            pieces.append(ChebyshevPiece.from_values(a, b, values))
        else:
            series = _series(terms, ends)
            pieces.append(ChebyshevPiece(a, b, series.coeffs, series.uncertainty))
    return tuple(pieces)


def _sliver(chart: Chart, terms: Terms, side: int) -> float:
    """The distance within which the rough terms are negligible, or x has no more digits."""
    rough = [term for term in terms if term.powers[side] != ONE]
    if not rough:
        return 0.0
    d = _ladder(max(NEAREST, 2 * EPS * abs(chart[side]) / chart.unit))
    sizes = sum(term.series.bounds() for term in terms) + TINY
    parts = [np.outer(abs(term.powers[side](d)), term.series.bounds()) for term in rough]
    return _first_beyond(d, (np.sum(parts, axis=0) > EPS * sizes).any(axis=1))


def _ladder(nearest: float) -> Array:
    return np.append(0.25 ** np.arange(1.0, -math.log(nearest, 4)), min(nearest, 0.25))


def _first_beyond(d: Array, mask: Array) -> float:
    """The distance that follows the last one that is marked."""
    return float(d[min(np.flatnonzero(mask).max(initial=-1) + 1, len(d) - 1)])


def stand_in(terms: Terms, side: int) -> ChebyshevPieces:
    """A row in the distance from the one rough end, with the same zeros as one column.

    Each piece is scaled so that its errors are relative to 1. The row stops where the largest term
    outweighs all the rest.
    """
    terms = tuple(term.mirrored() for term in terms) if side else terms
    first, *others = factors.merged(terms)
    lower = Power(-first.powers[0].exponent)
    first, *others = terms = tuple(term.raised(0, lower) for term in (first, *others))
    d = _ladder(NEAREST)
    steep = 2 * first.series.slope().bounds() * d
    rest = sum(abs(term.powers[0](d)) * term.series.bounds() for term in others)
    margin = abs(first.powers[0](d)) * (abs(first.series.end_values()[0]) - steep)
    pieces = []
    for a, b in pairwise(distances(terms, 0, _first_beyond(d, margin <= 2 * rest), 1.0).tolist()):
        ends = np.array([[a, 1 - a], [b, 1 - b]])
        series = _series(terms, ends).divided(_scale(terms, *ends.T) + TINY)
        pieces.append(ChebyshevPiece(a, b, series.coeffs, series.uncertainty))
    return tuple(pieces)

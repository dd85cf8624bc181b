"""Operations on a row of adjoining pieces: cutting, alignment, evaluation and calculus."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, pairwise
from typing import TypeVar, cast

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import EPS, Array
from .chebyshev import ChebyshevPiece, ChebyshevPieces
from .domains import Breaks, Interval, is_infinite, merge_breaks, require_same_interval, rounding
from .fourier import FourierPiece
from .piece import Piece, Pieces, Series
from .rough.charts import Chart
from .rough.factors import Power, plain
from .rough.weighted import WeightedPiece
from .uncertainty import Uncertainty

# A gap below this share of the rounding of an interval did not come of rounding.
_MEANT = 1e-4
# Pieces of one kind give that kind again.
Kind = TypeVar("Kind", bound=Piece)


def interval_of(pieces: Pieces) -> Interval:
    return pieces[0].a, pieces[-1].b


def breaks_of(pieces: Pieces) -> Breaks:
    return (pieces[0].a, *[piece.b for piece in pieces])


def inner_breaks(pieces: Pieces) -> Array:
    return np.array([piece.a for piece in pieces[1:]])


def chebyshev(pieces: Pieces) -> ChebyshevPieces:
    """The one way to Chebyshev coefficients, for the algorithms that need them."""
    return tuple(part for piece in pieces for part in piece.to_chebyshev())


def constant(values: Array, interval: Interval) -> ChebyshevPieces:
    """Constant functions, one for each value. `Piece.constant` keeps a basis."""
    return (ChebyshevPiece(*interval, values.reshape(1, -1)),)


def is_rough(pieces: Pieces) -> bool:
    """Whether any piece is of the kind that has singular or infinite ends."""
    return WeightedPiece in map(type, pieces)


def bounded_as_series(pieces: Pieces) -> Pieces:
    """With Chebyshev series in place of the singular pieces that are bounded."""
    if not is_rough(pieces):
        return pieces
    tame = (isinstance(piece, WeightedPiece) and piece.is_bounded for piece in pieces)
    return tuple(
        q for p, t in zip(pieces, tame, strict=True) for q in (p.to_chebyshev() if t else (p,))
    )


def averaged(pieces: Pieces) -> ChebyshevPieces:
    """Chebyshev series that will do under an integral sign: at a pole, a sliver holds the mean."""
    rows = (p.averaged() if isinstance(p, WeightedPiece) else p.to_chebyshev() for p in pieces)
    return tuple(chain.from_iterable(rows))


def runs(pieces: Pieces) -> Iterator[tuple[Series, ...] | WeightedPiece]:
    """Each rough piece, and between them the rows of series."""
    for rough, group in groupby((piece.simplest() for piece in pieces), lambda p: is_rough((p,))):
        run = tuple(group)
        yield from cast(Iterable[WeightedPiece], run) if rough else [cast(tuple[Series, ...], run)]


def polynomial(a: float, b: float, constant: Array, slope: float = 0.0) -> Pieces:
    """constant + slope x. On an infinite interval, tails start where they are clear of 0."""
    if not is_infinite(a, b):
        coeffs = [constant + slope * (a / 2 + b / 2), constant * 0 + slope * (b / 2 - a / 2)]
        return (ChebyshevPiece(a, b, np.array(coeffs[: 1 + bool(slope)])),)
    reach = max((abs(end) for end in (a, b) if abs(end) < np.inf), default=0.0) or 1.0
    left, right = -reach if a == -np.inf else a, reach if b == np.inf else b
    pieces = list(polynomial(left, right, constant, slope)) if left < right else []
    for side, (c, d) in enumerate([(a, left), (right, b)]):
        if c < d:
            line = plain(constant[None] * 0 + slope * (c if side else d)).raised(side, Power(-1.0))
            tail = WeightedPiece(c, d, (line,)).with_terms([plain(constant[None]), line])
            pieces.insert(side * len(pieces), tail)
    return tuple(pieces)


def finite(results: Iterable[Kind]) -> tuple[Kind, ...]:
    """Carry out a lazy computation, with an error for overflow in place of NumPy's warning."""
    with np.errstate(all="ignore"):
        pieces = tuple(results)
    for piece in pieces:
        if not piece.is_finite():
            raise SingularityError(
                f"The result overflows on [{piece.a:.6g}, {piece.b:.6g}]. Rescale the operands."
            )
    return pieces


def owner(pieces: Pieces, a: float, b: float) -> Piece:
    """The piece that holds [a, b], up to rounding."""
    return pieces[bisect_right(pieces, a / 2 + b / 2, 1, key=lambda piece: piece.a) - 1]


def subdivide(pieces: tuple[Kind, ...], breaks: Breaks) -> tuple[Kind, ...]:
    """Restrict to the intervals between `breaks`, each within one piece up to rounding.

    Chebyshev pieces stay so. Others may change their basis, and count only as `Piece`.
    """
    if breaks_of(pieces) == breaks:
        return pieces
    return tuple(cast(Kind, owner(pieces, a, b).restrict(a, b)) for a, b in pairwise(breaks))


def graded(operands: Iterable[Pieces], breaks: Breaks) -> Breaks:
    """With the further breaks that pieces with rough ends need if they are to be cut at these."""
    added: list[float] = []
    for pieces in filter(is_rough, operands):
        for a, b in pairwise(sorted({*breaks, *added})):
            if isinstance(piece := owner(pieces, a, b), WeightedPiece):
                added += piece.breaks_within(a, b)
    return tuple(sorted({*breaks, *added})) if added else breaks


def joined(operands: Sequence[Pieces], first: Sequence[float], others: Iterable[float]) -> Breaks:
    """`merge_breaks`, with the rounding that suits the rough ends of the operands."""
    ends = _rough_ends(operands)
    return merge_breaks(first, others, local=np.inf in map(abs, ends), singular=ends)


def _rough_ends(operands: Iterable[Pieces]) -> list[float]:
    rough = (p for pieces in operands for p in pieces if isinstance(p, WeightedPiece))
    return [piece.chart[side] for piece in rough for side in piece.rough_sides]


def common_breaks(
    operands: Sequence[Pieces], first: Sequence[float], others: Iterable[float]
) -> Breaks:
    """The same, and `graded`, so that the operands can be cut there."""
    return graded(operands, joined(operands, first, others))


def isolated(operands: Sequence[Pieces], points: Sequence[float]) -> Sequence[Pieces]:
    """Aligned operands, cut so that of these points only a rough end lies in a rough piece."""
    cuts = []
    for group in zip(*operands, strict=True):
        sides = {side for p in group if isinstance(p, WeightedPiece) for side in p.rough_sides}
        chart = Chart(group[0].a, group[0].b)
        x = np.array(
            [x for x in points if chart.a <= x <= chart.b and x not in [chart[s] for s in sides]]
        )
        cuts += [
            chart.part(side, chart.distances(x)[side].min() / 2)[1 - side]
            for side in sides
            if len(x)
        ]
    if not cuts:
        return operands
    breaks = common_breaks(operands, breaks_of(operands[0]), cuts)
    return align(*(subdivide(pieces, breaks) for pieces in operands))


def restricted(pieces: Pieces, ends: Sequence[float]) -> Pieces:
    """The same functions on an interval within their own.

    A singular point inside was computed, unless it is 0. An end within rounding of it means it.
    """
    slack = 2 * rounding(*interval_of(pieces))
    meant = {
        x: end
        for x in set(_rough_ends([pieces])) - {0.0, *interval_of(pieces)}
        for end in ends
        if 0 < abs(x - end) <= max(slack, 16 * EPS * abs(x))
    }
    if meant:
        breaks = tuple(meant.get(x, x) for x in breaks_of(pieces))
        pieces = tuple(_snapped(piece, breaks) for piece in pieces)
    parts = subdivide(pieces, common_breaks([pieces], ends, breaks_of(pieces)[1:-1]))
    return tuple(part.cut_from(owner(pieces, part.a, part.b)) for part in parts)


def align(*operands: tuple[Kind, ...]) -> Sequence[tuple[Kind, ...]]:
    """The operands on common breakpoints and in common bases, as a method of two pieces needs."""
    aligned = _on_common_breaks(operands)
    if len({type(piece) for pieces in aligned for piece in pieces}) == 1:
        return aligned
    groups = [_in_one_basis(group) for group in zip(*aligned, strict=True)]
    rows = (tuple(chain(*parts)) for parts in zip(*groups, strict=True))
    return cast(list[tuple[Kind, ...]], list(rows))


def _in_one_basis(group: Pieces) -> Sequence[Pieces]:
    """Pieces on one interval, each as a row that is aligned with the others.

    Constants take the basis of the rest. Bases that still differ meet in Chebyshev's, to which a
    rough piece adds its weights.
    """
    if is_rough(group):
        return [(WeightedPiece.of(piece),) for piece in group]
    varying = [piece for piece in group if piece.constant_values() is None]
    leaders = varying or [p for p in group if not isinstance(p, ChebyshevPiece)] or group
    if len(set(map(type, leaders))) > 1:
        return _on_common_breaks([piece.to_chebyshev() for piece in group])
    like = leaders[0]
    return [
        (
            p
            if type(p) is type(like)
            else like.constant(p.end_values()[0]).with_error(p.uncertainty),
        )
        for p in group
    ]


def _on_common_breaks(operands: Sequence[tuple[Kind, ...]]) -> Sequence[tuple[Kind, ...]]:
    first, *others = map(breaks_of, operands)
    if others.count(first) == len(others):
        return operands
    for pieces in operands[1:]:
        require_same_interval(interval_of(operands[0]), interval_of(pieces))
    inner = [x for breaks in (first, *others) for x in breaks[1:-1]]
    if not (ends := _rough_ends(operands)):
        common = merge_breaks(first, inner)
        return [subdivide(pieces, common) for pieces in operands]
    a, b = first[0], first[-1]
    slack = 2 * rounding(a, b)
    common = merge_breaks(sorted({*first, *(x for x in ends if a < x < b)}), inner)
    if 0 in ends:  # a sliver that is far too thin to come of rounding can hold a pole's mass
        common = tuple(sorted({*common, *(x for x in inner if abs(x) < _MEANT * slack)}))
    operands = [tuple(_snapped(piece, common) for piece in pieces) for pieces in operands]
    common = graded(operands, common)
    return [subdivide(pieces, common) for pieces in operands]


def _snapped(piece: Kind, breaks: Breaks) -> Kind:
    """With a singular end on the break that it was merged into."""
    if not isinstance(piece, WeightedPiece) or {piece.a, piece.b} <= set(breaks):
        return piece
    a, b = (
        end if end in breaks else min(breaks, key=lambda x: abs(x - end)) for end in piece.chart
    )
    return cast(Kind, piece.moved(a, b)) if a < b else piece


def side_by_side(operands: Sequence[tuple[Kind, ...]]) -> tuple[Kind, ...]:
    """All columns of all operands."""
    return tuple(first.beside(*others) for first, *others in zip(*align(*operands), strict=True))


def evaluate(pieces: Pieces, x: Array, extrapolate: bool = False) -> Array:
    """The (len(x), k) values. A breakpoint belongs to the piece on its right."""
    if len(pieces) == 1:
        return pieces[0](x, extrapolate)
    owners = np.searchsorted(inner_breaks(pieces), x.real, side="right")
    order = np.argsort(owners, kind="stable")
    bounds = np.searchsorted(owners[order], np.arange(len(pieces) + 1))
    dtype = np.result_type(x.dtype, *{piece.dtype for piece in pieces})
    values = np.empty((len(x), pieces[0].count), dtype)
    for index in np.flatnonzero(np.diff(bounds)):
        mine = order[bounds[index] : bounds[index + 1]]
        values[mine] = pieces[index](x[mine], extrapolate)
    return values


def at(pieces: Pieces, x: Array, extrapolate: bool = False) -> Array:
    """The values of one column, in the shape of x."""
    return evaluate(pieces, x.ravel(), extrapolate).reshape(x.shape)


def errors(pieces: Pieces, x: Array) -> Array:
    """The (len(x), k) errors that the coefficients do not show."""
    owners = np.searchsorted(inner_breaks(pieces), x, side="right")
    levels = np.empty((len(x), pieces[0].count))
    for index in np.unique(owners):
        levels[owners == index] = pieces[index].error(x[owners == index])
    return levels


def derivative(pieces: Pieces) -> Pieces:
    scale = np.max([p.largest_terms() for p in pieces], axis=0) if len(pieces) > 1 else None
    return finite(piece.derivative(scale) for piece in pieces)


def antiderivative(pieces: Pieces) -> Iterator[Piece]:
    """The integral from the left end, in which each piece takes over the error of the last."""
    if is_rough(pieces):
        pieces = tuple(
            q for p in pieces for q in (p.one_sided() if isinstance(p, WeightedPiece) else (p,))
        )
    totals = np.cumsum([piece.integral() for piece in pieces], axis=0)
    carried = None
    for piece, start in zip(pieces, [0.0, *totals[:-1]], strict=True):
        yield (result := piece.antiderivative(start).with_error(carried))
        error = result.uncertainty
        carried = error and Uncertainty.uniform(error.levels[-1], error.fit)


def sizes(pieces: Pieces) -> Array:
    """Each column's largest magnitude, estimated from below.

    An unbounded column has its size where its mass is, or if it grows towards infinity, near 0.
    """
    each = np.array([piece.sizes() for piece in pieces])
    if not is_rough(pieces):
        return each.max(axis=0)
    unbounded = np.array([~np.isfinite(piece.end_values()) for piece in pieces])
    heaviest = (each * [[piece.radius] for piece in pieces]).argmax(axis=0)
    grows = unbounded[0, 0] * (pieces[0].a == -np.inf) | unbounded[-1, 1] * (pieces[-1].b == np.inf)
    chosen = np.where(grows, pieces.index(owner(pieces, 0.0, 0.0)), heaviest)
    typical = each[chosen, np.arange(len(chosen))]
    return np.where(unbounded.any(axis=(0, 1)) & (typical > 0), typical, each.max(axis=0))


def columns(pieces: Pieces) -> list[Pieces]:
    """Each column alone, for what is not linear algebra, such as finding roots."""
    count = pieces[0].count
    return [pieces] if count == 1 else [select(pieces, [j]) for j in range(count)]


def select(pieces: tuple[Kind, ...], index: Array | Sequence[int] | slice) -> tuple[Kind, ...]:
    """Some of the columns, without the coefficients that only the others need."""
    return tuple(piece.select(index).trimmed() for piece in pieces)


def combine(pieces: tuple[Kind, ...], matrix: Array) -> tuple[Kind, ...]:
    return tuple(piece.combine(matrix) for piece in pieces)


def conj(pieces: tuple[Kind, ...]) -> tuple[Kind, ...]:
    return tuple(piece.conj() for piece in pieces)


def is_complex(pieces: Pieces) -> bool:
    return any(piece.dtype.kind == "c" for piece in pieces)


def is_periodic(pieces: Pieces) -> bool:
    return len(pieces) == 1 and isinstance(pieces[0], FourierPiece)


def is_constant(pieces: Pieces) -> bool:
    first = pieces[0].constant_values()
    return first is not None and all(np.array_equal(p.constant_values(), first) for p in pieces)  # type: ignore[arg-type]


def equal(first: ChebyshevPieces, second: ChebyshevPieces) -> bool:
    """Whether both have the same breakpoints and the same coefficients, to the bit."""
    same = (np.array_equal(p.coeffs, q.coeffs) for p, q in zip(first, second, strict=True))
    return breaks_of(first) == breaks_of(second) and all(same)

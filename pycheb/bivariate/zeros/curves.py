"""Zero curves as piecewise series: fitted to the traced paths, and joined end to end."""

import cmath
import math
from itertools import combinations, product

import numpy as np

from ...errors import InputError, warn
from ...numerics.arrays import EPS, Array, resized
from ...numerics.points import from_interval
from ...series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ..common_roots import clusters
from ..terms import LowRank
from . import graphs
from .tracing import Surface, plane, trace

# Consecutive complex series as the columns of an array, each in a parameter that runs over [-1, 1].
Arc = Array

_HIGHEST_ORDER = 4
_JOINT = 1e-8


def zero_curves(terms: LowRank) -> tuple[list[ChebyshevPieces], bool]:
    """The curves x(t) + i y(t) for t in [-1, 1], and whether they are all resolved."""
    if not terms.size():
        raise InputError("The function is zero everywhere, so its zeros are not curves.")
    unit = terms._replace(weights=terms.weights / terms.noise())
    (a, b), (c, d) = terms.domain
    arcs: list[Arc] = []
    lost: list[Array] = []
    for (i, column), (j, row) in product(enumerate(terms.columns), enumerate(terms.rows)):
        ends = np.array([[column.a, column.b], [row.a, row.b]])
        box = np.array([from_interval(ends[0], a, b), from_interval(ends[1], c, d)])
        with np.errstate(all="ignore"):
            found, places = _in_block(unit.on_unit_square(i, j))
        arcs += [_mapped(arc, box) for arc in found]
        lost += [_mapped(np.array([[z]]), ends) for z in places]
    if lost:
        z = lost[0].item()
        warn(
            f"The zero curves are not resolved near (x, y) = ({z.real:.6g}, {z.imag:.6g}), and "
            "parts may be missing. There the function is zero to rounding without a clear slope, "
            "as at a squared factor. Divide that out, or restrict to a rectangle without it."
        )
    return [_as_pieces(arc, np.array(terms.domain)) for arc in _joined(_distinct(arcs))], not lost


def _in_block(terms: LowRank) -> tuple[list[Arc], list[complex]]:
    if terms.size() <= 1:
        return [], [0j]
    arcs, undivided = [], terms
    # An edge on which the function vanishes is a curve, and is divided out to show the others.
    for across, along in ((1, 1j), (1j, 1)):
        orders = {end: _order_at(terms, end) for end in (-1.0, 1.0)}
        (columns,) = terms.columns
        for end, order in orders.items():
            arcs += [_short(end * across, along)] * bool(order)
            for _ in range(order):
                columns = columns.deflate(end)
        # Division magnifies the noise, which is the unit.
        growth = float(terms.columns[0].length) ** max(orders.values())
        terms = terms._replace(columns=(columns,)).scaled(1 / growth).T
    surface = Surface(terms)
    paths, lost = trace(surface)
    whole = Surface(undivided) if arcs else surface
    fitted, unresolved = graphs.fit(surface, whole, [p for p in paths if len(p.points) > 1])
    points = [_short(p.points[0]) for p in paths if len(p.points) == 1 and not lost]
    return arcs + fitted + points, lost + unresolved


def _short(*coeffs: complex) -> Arc:
    """A point or a line."""
    return resized(np.array(coeffs, complex)[:, None], graphs.LENGTH)


def _order_at(terms: LowRank, end: float) -> int:
    """The order of the zero along the edge x = end. Where the function only fades away, it is 0."""
    (columns,), noise = terms.columns, min(terms.columns[0].length, 1e-6 * terms.size())
    for order in range(_HIGHEST_ORDER + 1):
        edge = terms._replace(columns=(columns,)).T.slices(np.array([end]))[0].sizes()[0]
        if edge > noise:
            return order if edge > 1000 * noise else 0
        columns, noise = columns.deflate(end), noise * columns.length
    return 0


def _mapped(series: Array, box: Array) -> Array:
    """A curve in [-1, 1]² carried to the box [[a, b], [c, d]]."""
    centre, radii = box[:, 0] / 2 + box[:, 1] / 2, box[:, 1] / 2 - box[:, 0] / 2
    result = series.real * radii[0] + 1j * series.imag * radii[1]
    result[0] += complex(*centre)
    return result


def _reversed(arc: Arc) -> Arc:
    return arc[:, ::-1] * (-1.0) ** np.arange(len(arc))[:, None]


def _ends(arcs: list[Arc]) -> Array:
    """The start of arc i at 2i, and its end at 2i + 1."""
    return np.array([end.sum() for arc in arcs for end in (_reversed(arc[:, :1]), arc[:, -1])])


def _distinct(arcs: list[Arc]) -> list[Arc]:
    """Without the edges that two blocks share, and the specks that lie at the end of an arc."""
    nodes = clusters(plane(_ends(arcs)), _JOINT).reshape(-1, 2).tolist()
    kept, seen = [], set()
    longest_first = sorted(zip(arcs, nodes, strict=True), key=lambda pair: -_extent(pair[0]))
    for arc, (start, end) in longest_first:
        straight = (arc.shape[1] == 1 and not arc[2:].any()) or _extent(arc) < _JOINT
        if not (straight and frozenset((start, end)) in seen):
            kept.append(arc)
        seen |= {frozenset(key) for key in ([start], [end], [start, end] if straight else [])}
    return kept


def _extent(arc: Arc) -> float:
    return float(np.abs(arc[1:]).sum())


def _joined(arcs: list[Arc]) -> list[Arc]:
    """Join arcs whose ends meet. Where more than two meet, curves go straight on."""
    nodes = clusters(plane(_ends(arcs)), _JOINT)
    order = np.argsort(nodes, kind="stable")
    partners: dict[int, int] = {}
    for meeting in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1):
        arriving = {end: _arrival(_towards(arcs, end)) for end in meeting.tolist()}
        turns = [(_turn(arriving[i], arriving[j]), i, j) for i, j in combinations(arriving, 2)]
        for turn, first, second in sorted(turns):
            if (turn < 0.2 or len(meeting) == 2) and not {first, second} & partners.keys():
                partners[first], partners[second] = second, first
    curves, unused = [], set(range(len(arcs)))
    # Open curves from their loose ends, and then whatever is left, which is closed.
    for end in sorted(range(2 * len(arcs)), key=partners.__contains__):
        curve = []
        while end // 2 in unused:
            unused.remove(end // 2)
            curve.append(_towards(arcs, end ^ 1))
            end = partners.get(end ^ 1, -1)
        curves += [np.hstack(curve)] if curve else []
    return curves


def _towards(arcs: list[Arc], end: int) -> Arc:
    return arcs[end // 2] if end % 2 else _reversed(arcs[end // 2])


def _arrival(arc: Arc) -> tuple[complex, float]:
    """The velocity and the curvature at the end."""
    squares = np.arange(len(arc)) ** 2
    velocity = complex(squares @ arc[:, -1]) or 1.0
    acceleration = complex(squares * (squares - 1) / 3 @ arc[:, -1])
    return velocity, (acceleration / velocity).imag / abs(velocity)


def _turn(first: tuple[complex, float], second: tuple[complex, float]) -> float:
    """How badly two arrivals at one point continue each other, in heading and curvature."""
    return abs(cmath.phase(-first[0] / second[0])) + 0.05 * math.atan(abs(first[1] + second[1]))


def _as_pieces(arc: Arc, domain: Array) -> ChebyshevPieces:
    """One function on [-1, 1], with the parameter shared out about as the length is."""
    lengths = np.abs(arc[1::2].sum(axis=0)) + 1e-12
    breaks = [-1.0, *(2 * np.cumsum(lengths[:-1]) / lengths.sum() - 1).tolist(), 1.0]
    counts = 1 + (np.abs(arc[:0:-1]).cumsum(axis=0) > EPS / 2).sum(axis=0)
    series = (part[:n, None].copy() for part, n in zip(_mapped(arc, domain).T, counts, strict=True))
    return tuple(map(ChebyshevPiece, breaks, breaks[1:], series))

"""Zero curves as piecewise series: fitted to the traced paths, and joined end to end."""

from collections.abc import Iterator
from itertools import combinations, pairwise, product

import numpy as np

from ..errors import InputError, warn
from ..numerics import calculus
from ..numerics.arrays import EPS, Array, resized
from ..numerics.chopping import trim
from ..numerics.evaluation import vandermonde
from ..numerics.points import chebyshev_points, from_interval
from ..series.chebyshev import ChebyshevPiece, ChebyshevPieces
from .common_roots import clusters
from .terms import LowRank
from .tracing import Path, Surface, plane, trace

# Consecutive (n, 1) complex series, each in a parameter that runs over [-1, 1].
Arc = list[Array]

_NODES, _TERMS = 65, 36
# A stretch that turns by no more than this many radians is a tame graph over its chord.
_MOST_TURN = 1.1
_MOST_SPLITS = 64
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
        arcs += [[_mapped(series, box) for series in arc] for arc in found]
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
    arcs, whole = [], Surface(terms)
    # An edge on which the function vanishes is a curve, and is divided out to show the others.
    for across, along in ((1, 1j), (1j, 1)):
        orders = {end: _order_at(terms, end) for end in (-1.0, 1.0)}
        (columns,) = terms.columns
        for end, order in orders.items():
            arcs += [[np.array([[end * across], [along]], complex)]] * bool(order)
            for _ in range(order):
                columns = columns.deflate(end)
        # Division magnifies the noise, which is the unit.
        growth = float(terms.columns[0].length) ** max(orders.values())
        terms = terms._replace(columns=(columns,)).scaled(1 / growth).T
    surfaces = Surface(terms), whole
    paths, lost = trace(surfaces[0])
    paths = [path for path in paths if len(path.points) > 1 or not lost]
    return arcs + [_fit(surfaces, path, lost) for path in paths], lost


def _order_at(terms: LowRank, end: float) -> int:
    """The order of the zero along the edge x = end. Where the function only fades away, it is 0."""
    (columns,), noise = terms.columns, min(terms.columns[0].length, 1e-6 * terms.size())
    for order in range(_HIGHEST_ORDER + 1):
        edge = terms._replace(columns=(columns,)).T.slices(np.array([end]))[0].sizes()[0]
        if edge > noise:
            return order if edge > 1000 * noise else 0
        columns, noise = columns.deflate(end), noise * columns.length
    return 0


def _stretches(path: Path) -> Iterator[Path]:
    """Cut a path into parts that turn little."""
    headings = np.unwrap(np.angle(np.diff(path.points)))
    cuts, low, high = [0], np.inf, -np.inf
    for i, heading in enumerate(headings):
        low, high = min(low, heading), max(high, heading)
        if high - low > _MOST_TURN:
            cuts.append(i)
            low = high = heading
    return (_part(path, *ends) for ends in pairwise([*cuts, len(headings)]))


def _part(path: Path, first: int, last: int) -> Path:
    hidden = path.hidden[0] * (first == 0), path.hidden[1] * (last == len(path.points) - 1)
    return Path(path.points[first : last + 1], hidden)


def _fit(surfaces: tuple[Surface, Surface], path: Path, lost: list[complex]) -> Arc:
    """Series along a path, on stretches that are halved until they are resolved.

    The surfaces are the function without its zeros along edges, and with them.
    """
    if len(path.points) == 1:
        return [path.points[:, None]]
    arc = []
    for stretch in _stretches(path):
        pending, splits = [stretch], 0
        while pending:
            series, resolved = _graph(*surfaces, part := pending.pop())
            if not resolved and splits < _MOST_SPLITS and (halves := _halves(surfaces[0], part)):
                pending, splits = pending + halves[::-1], splits + 1
                continue
            arc.append(series)
            lost += [] if resolved else [part.points[0]]
    return arc


def _graph(surface: Surface, whole: Surface, path: Path) -> tuple[Array, bool]:
    """The curve as a height over its chord, with the ends held fixed; and whether it is resolved.

    Nodes count in proportion to the slope, since that is how well rounding lets them be known.
    """
    start, end = path.points[[0, -1]]
    middle, radius = (start + end) / 2, (end - start) / 2
    local, t = (path.points - middle) / radius, chebyshev_points(_NODES)[1:-1]
    t = t[((1 + t) * abs(radius) >= path.hidden[0]) & ((1 - t) * abs(radius) >= path.hidden[1])]
    chord = np.array([[middle], [radius]])
    if not len(t):
        return chord, True
    guess = middle + radius * (t + 1j * np.interp(t, local.real, local.imag))
    z, values, _ = surface.project(guess, 1j * radius / abs(radius), 10)
    if not (np.abs(values) <= 4).all():
        return chord, False
    weights = np.abs(whole(z)[1] * radius)
    heights = ((z - middle) / radius).imag * weights
    q, r = np.linalg.qr(vandermonde(t, _TERMS) * ((1 - t**2) * weights)[:, None])
    projections = q.T @ heights
    misfit = np.abs(heights - q @ projections).max()
    # The fewest terms that leave no more than the noise.
    n = np.flatnonzero(np.abs(projections) > max(0.25, 3 * misfit)).max(initial=-1) + 1
    if not n:
        return chord, misfit <= 2
    inner = np.linalg.solve(r[:n, :n], projections[:n])[:, None]
    height = calculus.product(inner, np.array([[0.5], [0.0], [-0.5]]))
    length = max(len(height), 2)
    series = resized(chord, length) + 1j * radius * resized(height, length)
    return series, misfit <= 2 and n < len(projections) - 2


def _halves(surface: Surface, path: Path) -> list[Path]:
    """The path in two parts, unless no point of the curve can be found between its ends."""
    start, end = path.points[[0, -1]]
    middle, radius = (start + end) / 2, (end - start) / 2
    if len(path.points) == 2:
        between = surface.project(np.array([middle]), 1j * radius / abs(radius), 10)[0]
        if not abs(between[0] - middle) < abs(radius):
            return []
        path = path._replace(points=np.insert(path.points, 1, between))
    cut = 1 + int(np.abs(path.points[1:-1] - middle).argmin())
    return [_part(path, 0, cut), _part(path, cut, len(path.points) - 1)]


def _mapped(series: Array, box: Array) -> Array:
    """A curve in [-1, 1]² carried to the box [[a, b], [c, d]]."""
    centre, radii = box[:, 0] / 2 + box[:, 1] / 2, box[:, 1] / 2 - box[:, 0] / 2
    result = series.real * radii[0] + 1j * series.imag * radii[1]
    result[0] += complex(*centre)
    return result


def _reversed(arc: Arc) -> Arc:
    return [series * (-1.0) ** np.arange(len(series))[:, None] for series in arc[::-1]]


def _ends(arcs: list[Arc]) -> Array:
    """The start of arc i at 2i, and its end at 2i + 1."""
    return np.array([part[0].sum() for arc in arcs for part in (_reversed(arc[:1]), arc[-1:])])


def _distinct(arcs: list[Arc]) -> list[Arc]:
    """Without the edges that two blocks share, and the specks that lie at the end of an arc."""
    nodes = clusters(plane(_ends(arcs)), _JOINT).reshape(-1, 2).tolist()
    kept, seen = [], set()
    longest_first = sorted(zip(arcs, nodes, strict=True), key=lambda pair: -_extent(pair[0]))
    for arc, (start, end) in longest_first:
        straight = (len(arc) == 1 and len(arc[0]) <= 2) or _extent(arc) < _JOINT
        if not (straight and frozenset((start, end)) in seen):
            kept.append(arc)
        seen |= {frozenset(key) for key in ([start], [end], [start, end] if straight else [])}
    return kept


def _extent(arc: Arc) -> float:
    return float(sum(np.abs(series[1:]).sum() for series in arc))


def _joined(arcs: list[Arc]) -> list[Arc]:
    """Join arcs whose ends meet. Where more than two meet, curves go straight on."""
    nodes = clusters(plane(_ends(arcs)), _JOINT)
    order = np.argsort(nodes, kind="stable")
    partners: dict[int, int] = {}
    for meeting in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1):
        arriving = {end: _towards(arcs, end)[-1] for end in meeting.tolist()}
        turns = [(_turn(arriving[i], arriving[j]), i, j) for i, j in combinations(arriving, 2)]
        for turn, first, second in sorted(turns):
            if (turn < 0.2 or len(meeting) == 2) and not {first, second} & partners.keys():
                partners[first], partners[second] = second, first
    curves, unused = [], set(range(len(arcs)))
    # Open curves from their loose ends, and then whatever is left, which is closed.
    for end in sorted(range(2 * len(arcs)), key=partners.__contains__):
        curve: Arc = []
        while end // 2 in unused:
            unused.remove(end // 2)
            curve += _towards(arcs, end ^ 1)
            end = partners.get(end ^ 1, -1)
        curves += [curve] * bool(curve)
    return curves


def _towards(arcs: list[Arc], end: int) -> Arc:
    return arcs[end // 2] if end % 2 else _reversed(arcs[end // 2])


def _turn(first: Array, second: Array) -> float:
    """How badly two series that end at one point continue each other, in heading and curvature."""
    headings, curvatures = [], []
    for series in (first, second):
        velocity = calculus.derivative(series)
        headings.append(velocity.sum() or 1.0)
        bend = (calculus.derivative(velocity).sum() / headings[-1]).imag
        curvatures.append(bend / abs(headings[-1]))
    kink = abs(np.angle(-headings[0] / headings[1]))
    return float(kink + 0.05 * np.arctan(abs(sum(curvatures))))


def _as_pieces(arc: Arc, domain: Array) -> ChebyshevPieces:
    """One function on [-1, 1], with the parameter shared out about as the length is."""
    lengths = np.array([abs(series[1::2].sum()) + 1e-12 for series in arc])
    breaks = [-1.0, *(2 * np.cumsum(lengths[:-1]) / lengths.sum() - 1).tolist(), 1.0]
    series = (_mapped(trim(part, 1.0, tol=EPS / 2), domain) for part in arc)
    return tuple(map(ChebyshevPiece, breaks, breaks[1:], series))

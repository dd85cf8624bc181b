"""Eigenvalues on truncations that grow from the wells, each kept once its function has faded.

The continuous spectrum shows on a truncation as eigenvalues whose functions reach its ends.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ...errors import ConvergenceError, InputError, warn
from ...functions.quasimatrix import Quasimatrix
from ...numerics.arrays import Array
from ...series import piecewise
from ...series.domains import Interval
from ...series.piece import Piece, Pieces
from ..joining import joined
from ..linear import spectrum
from ..linear.potential import Potential, potential
from ..linear.search import Aim
from ..linear.spectrum import Confirmed
from ..symbolic.terms import Leaf, Term, Variable, leaves
from ..symbolic.tracing import Trace
from .truncation import DISTANCES, features, first_to_count, places, ray, truncated

MAX_TRUNCATIONS, MAX_WELLS = 40, 1000
_FIRST_WELLS = 8
# An end is far enough from the wells at so many lengths of decay.
_THICK = 8
# A function has faded if it is this small on the outer fifth of each infinite side.
_FADED = 1e-11
# Two truncations must agree to this, besides the errors of their discretisations.
_AGREEMENT = 1e-11
# A state belongs to the continuum if doubling the truncation changes its phase by less than this.
_STEADY = 0.03


def eigenpairs(
    trace: Trace, masses: Sequence[Term], k: int, sigma: complex | None
) -> tuple[Array, list[Quasimatrix]]:
    trace = _with_decay(trace)
    pieces = features([*trace.equations, *masses])
    inner = [x for piece in pieces for x in (piece.a, piece.b)]
    bottoms, heights = _minima(trace, masses, pieces)
    centres = [*places(trace), *bottoms[:_FIRST_WELLS].tolist()] or [0.0]
    threshold, far = _threshold(trace, masses)
    if inner and not far.order:  # there is no potential to say where the states may be
        centres += [min(inner), max(inner)]
    for _ in range(2):
        wells = _widths(trace, masses, centres)
        kept, (a, b) = _search(trace, masses, k, sigma, wells, inner)
        count = sum(len(part.values) for part in kept)
        # Any well that reaches below the highest of these may hold a state that comes before it.
        level = max((far.sign * part.values.real).max() for part in kept) if count == k else np.inf
        rivals = bottoms[heights < min(level, np.inf if sigma is not None else threshold)]
        first, last = min(wells), max(wells)
        if ((first - wells[first] <= rivals) & (rivals <= last + wells[last])).all():
            break
        centres += [rivals.min(), rivals.max()]
    advice = (
        f"functions that fade within ({a:.3g}, {b:.3g}). Any others belong to the continuous "
        "spectrum, or fade too slowly. To see them all the same, choose a finite domain."
    )
    if not kept:
        raise ConvergenceError(f"No eigenvalues were found with {advice}")
    if count < k:
        warn(f"Only {count} of {k} eigenvalues are returned: those with {advice}")
    return spectrum.merged(kept, [_functions(part, trace) for part in kept], count)


def _search(
    trace: Trace,
    masses: Sequence[Term],
    k: int,
    sigma: complex | None,
    wells: dict[float, float],
    inner: list[float],
) -> tuple[list[Confirmed], Interval]:
    """The first eigenpairs, as far as they have faded, and the longest truncation."""
    threshold, far = _threshold(trace, masses)
    graded = [x + s * d * 4.0**j for x, d in wells.items() for s in (-1, 1) for j in range(1, 30)]
    hull = np.array([min(wells), max(wells)])
    margins = 4 * np.array([wells[x] for x in hull]) * np.isinf([trace.breaks[0], trace.breaks[-1]])
    aim = None if sigma is None else Aim(sigma)
    kept: list[Confirmed] = []
    most, last, phases = 0, np.empty(0), [np.nan, np.nan]
    for _ in range(MAX_TRUNCATIONS):
        a, b = ends = hull + margins * [-1, 1]
        system = truncated(trace, (float(a), float(b)), [*graded, *inner], masses)
        parts, aim = spectrum.groups(system, k, aim)
        values = np.concatenate([part.values for part in parts])
        error = max(part.errors.max() for part in parts)
        slack = (_AGREEMENT + 10 * error) * np.abs(values).clip(aim.spread / 30)
        order = np.argsort(np.abs(values - aim.centre), kind="stable")
        reaching = np.vstack([_at_ends(part, hull, margins) for part in parts]) > _FADED
        # An end that is near on the scale of these states may have lifted another above them.
        wall = _potential(trace, masses, ends)
        barriers = (wall.height - wall.sign * values.real[:, None]) * margins**wall.order
        reaching |= (barriers > 0) & (barriers < _THICK**wall.order * wall.stiffness)
        good = (spectrum.mismatches(values, last) <= slack) & ~reaching.any(axis=1)
        if (ready := int(np.cumprod(good[order]).sum())) >= most:
            most, kept = ready, _chosen(parts, order[:ready])
        if ready == len(values):
            break
        phases.append((far.sign * values[order[ready]].real - threshold) * (b - a) ** far.order)
        before, now = np.abs(np.diff(phases[-3:]) / phases[-1])
        steady = phases[-1] > 0 and now < _STEADY and now <= max(before, 1e-9)
        crowded = len(parts[-1].grid.h) > len(graded) + len(inner) + 10 * k + 100
        if (steady and margins.max() > np.ptp(hull)) or crowded:
            break
        last, margins = values, margins * np.where(reaching[order[ready:]].any(axis=0), 2, 1.1)
    return kept, (a, b)


def _chosen(parts: list[Confirmed], places: Array) -> list[Confirmed]:
    """The eigenpairs at these places, counted through all groups."""
    result = []
    for part in parts:
        if (own := np.isin(np.arange(len(part.values)), places)).any():
            values, states, errors = part.values[own], part.states[own], part.errors[own]
            result.append(part._replace(values=values, states=states, errors=errors))
        places = places - len(own)
    return result


def _threshold(trace: Trace, masses: Sequence[Term]) -> tuple[float, Potential]:
    """The height at which the continuous spectrum begins, and the potential that far out."""
    x = np.outer(np.sign([x for x in trace.breaks if np.isinf(x)]), [1e30, 1e60])
    far = _potential(trace, masses, x)
    nearer, further = np.nan_to_num(far.height, nan=np.inf).T
    if ((further < 1e6 * nearer) & (nearer < -1)).any():
        raise InputError(
            "The potential falls without bound towards infinity, so it holds no bound states. "
            "Check its sign, or choose a finite domain."
        )
    return float(further.min()), far


def _with_decay(trace: Trace) -> Trace:
    """At an infinite end without conditions, half of the lower derivatives vanish."""
    named, terms = {leaf.point for leaf in leaves(trace.conditions)}, list(trace.equations)
    orders: dict[Variable, int] = {}
    for term in terms:  # which grow by the definitions of helpers
        for leaf in term.leaves:
            if leaf.variable.kind == "copy" and leaf.variable not in orders:
                terms.append(cast(Term, leaf.variable.definition))
            orders[leaf.variable] = max(orders.get(leaf.variable, 0), leaf.k)
    lower = [
        Leaf(v, k) for v, order in orders.items() for k in range(order) if v.kind != "integral"
    ]
    lower.sort(key=lambda leaf: (leaf.k, leaf.variable.kind != "function"))
    added = [
        terms[0].like(leaf._replace(point=end))
        for end in (trace.breaks[0], trace.breaks[-1])
        if np.isinf(end) and end not in named
        for leaf in lower[: len(lower) // 2]
    ]
    return trace._replace(conditions=[*trace.conditions, *added])


def _potential(trace: Trace, masses: Sequence[Term], x: Array) -> Potential:
    return potential(trace.equations, masses, trace.variables, x)


def _minima(trace: Trace, masses: Sequence[Term], pieces: list[Piece]) -> tuple[Array, Array]:
    """The places and the heights of the minima of the potential, deepest first."""
    from scipy.signal import find_peaks  # slow to import

    seen = [piece.points(4 * piece.length + 16) for piece in pieces]
    x = np.unique(np.concatenate([*seen, [0.0], *(s * DISTANCES[:301] for s in (-1, 1))]))
    x = x[(trace.breaks[0] < x) & (x < trace.breaks[-1])]
    v = _potential(trace, masses, x).height
    x, v = x[np.isfinite(v)], v[np.isfinite(v)]
    found, details = find_peaks(-v, prominence=0)
    depths = details["prominences"]
    found = found[depths > 1e-12 * np.maximum(np.abs(v[found]), depths.max(initial=0))]
    found = found[np.argsort(v[found])[:MAX_WELLS]]
    low, high, rows = x[found - 1], x[found + 1], np.arange(len(found))
    for _ in range(12 * bool(len(found))):
        points = np.linspace(low, high, 33, axis=1)
        heights = _potential(trace, masses, points).height
        middle = (heights.argmin(axis=1) + 32 - heights[:, ::-1].argmin(axis=1)) // 2
        low, high = (points[rows, middle.clip(1, 31) + step] for step in (-1, 1))
    bottoms = (low + high) / 2
    return bottoms, np.fmin(v[found], _potential(trace, masses, bottoms).height)


def _widths(trace: Trace, masses: Sequence[Term], centres: list[float]) -> dict[float, float]:
    widths = [_width(trace, masses, centre) for centre in centres]
    widest = max((d for d in widths if d < np.inf), default=1.0)
    return {centre: min(d, widest) for centre, d in zip(centres, widths, strict=True)}


def _width(trace: Trace, masses: Sequence[Term], start: float) -> float:
    """The distance from a point at which the potential rivals the highest derivative."""
    widths = []
    for distances, x in (ray(trace, start, way) for way in (-1, 1)):
        if len(x) > 1:
            height, stiffness, order, *_ = _potential(trace, masses, x)
            areas = np.abs(np.diff(height)) * distances[:-1]
            # A narrow well acts by its whole area, unless that is infinite, as for 1 / x².
            areas = areas if not areas[0] <= areas[1] * 1.5 else np.nancumsum(areas)
            strengths = areas * distances[1:] ** (order - 1) / stiffness[1:]
            widths.append(first_to_count(distances[1:], strengths))
    return min(widths)


def _heights(found: Confirmed) -> Array:
    """The size of each function at each node, relative to its largest."""
    grid = found.grid
    sizes = np.abs([grid.values(found.states, i) for i in range(grid.system.functions)]).max(axis=0)
    return sizes / sizes.max(axis=(1, 2), keepdims=True)


def _at_ends(found: Confirmed, hull: Array, margins: Array) -> Array:
    """The size of each function near the left and the right end, or 0 at a finite end."""
    x, heights = found.grid.x, _heights(found)
    outer = x < hull[0] - 0.8 * margins[0], x > hull[1] + 0.8 * margins[1]
    return np.array([heights[:, mask].max(axis=1, initial=0) for mask in outer]).T


def _functions(found: Confirmed, trace: Trace) -> list[Pieces]:
    """Zero from where they are rounding, out to infinity."""
    grid, (a, b) = found.grid, (trace.breaks[0], trace.breaks[-1])
    alive = np.flatnonzero(_heights(found).max(axis=(0, 2)) > 1e-15)
    first, stop = alive[0] if np.isinf(a) else 0, alive[-1] + 1 if np.isinf(b) else len(grid.h)
    part, zero = grid.part(first, stop), np.zeros(len(found.values))
    left, right = (
        piecewise.polynomial(p, q, zero) if p < q else ()
        for p, q in ((a, float(part.ends[0])), (float(part.ends[-1]), b))
    )
    states = found.states[:, first:stop]
    return [
        (*left, *joined(part, states, i, grid.breaks), *right) for i in range(grid.system.functions)
    ]

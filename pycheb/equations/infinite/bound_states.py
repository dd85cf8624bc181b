"""Eigenvalues on truncations that grow from the wells, each kept once its function has faded.

The continuous spectrum shows on a truncation as eigenvalues whose functions reach its ends.
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ...errors import ConvergenceError, InputError, warn
from ...functions.quasimatrix import Quasimatrix
from ...numerics.arrays import Array
from ...series import piecewise
from ...series.domains import Interval
from ...series.piece import Piece, Pieces
from ..joining import joined
from ..linear import spectrum
from ..linear.spectrum import Confirmed
from ..symbolic.terms import Leaf, Term, Variable, leaves
from ..symbolic.tracing import Trace
from .truncation import DISTANCES, features, first_to_count, places, ray, slopes, truncated

MAX_TRUNCATIONS, MAX_WELLS = 40, 8
# A function has faded if it is this small on the outer fifth of each infinite side.
_FADED = 1e-11
# Two truncations must agree to this, besides the errors of their discretisations.
_AGREEMENT = 1e-11
# A state belongs to the continuum if doubling the truncation changes its phase by less than this.
_STEADY = 0.03


class _Potential(NamedTuple):
    """N(u) / B(u) is about `sign` times (`height` + `stiffness` / d^`order`) on a width d."""

    height: Array
    stiffness: Array
    order: int
    sign: float


def eigenpairs(
    trace: Trace, masses: Sequence[Term], k: int, sigma: complex | None
) -> tuple[Array, list[Quasimatrix]]:
    trace = _with_decay(trace)
    kept, (a, b) = _search(trace, masses, k, sigma)
    errors = np.array([group.errors.max() for group in kept for _ in group.values])
    advice = (
        f"functions that fade within ({a:.3g}, {b:.3g}). Any others belong to the continuous "
        "spectrum, or fade too slowly. To see them all the same, choose a finite domain."
    )
    if not kept:
        raise ConvergenceError(f"No eigenvalues were found with {advice}")
    if len(errors) < k:
        warn(f"Only {len(errors)} of {k} eigenvalues are returned: those with {advice}")
    resolved = spectrum.reported(len(errors), errors, all(group.settled for group in kept))
    resolved = resolved and kept[-1].grid.system.resolved
    blocks = [_functions(group, trace) for group in kept]
    values, functions = spectrum.merged([group.values for group in kept], blocks, resolved)
    if (np.diff(values.real) < 0).any():  # as around a sigma
        order = np.argsort(values.real, kind="stable")
        return values[order], [each[:, order.tolist()] for each in functions]
    return values, functions


def _search(
    trace: Trace, masses: Sequence[Term], k: int, sigma: complex | None
) -> tuple[list[Confirmed], Interval]:
    """Groups of eigenpairs from the truncations on which they had faded, and the last of those."""
    threshold, far = _threshold(trace, masses)
    pieces = features([*trace.equations, *masses])
    wells = _wells(trace, masses, pieces)
    inner = [x + s * d * 4.0**j for x, d in wells.items() for s in (-1, 1) for j in range(1, 30)]
    inner += [x for piece in pieces for x in (piece.a, piece.b)]
    hull = np.array([min(wells), max(wells)])
    margins = 4 * np.array([wells[x] for x in hull]) * np.isinf([trace.breaks[0], trace.breaks[-1]])
    centre, outward, spread = _deepest(trace, masses, wells) if sigma is None else (sigma, 0j, 0.0)
    kept: list[Confirmed] = []
    values, last, phases, following = np.empty(0), np.empty(0), [np.nan, np.nan], None
    for _ in range(MAX_TRUNCATIONS):
        a, b = (hull + margins * [-1, 1]).tolist()
        system, missing = truncated(trace, (a, b), inner, masses), k - len(values)
        if outward and kept:
            # Around the first that is missing: to a shift further off, the continuum is a cluster.
            count = missing + min(missing, len(values)) + 2
            found = spectrum.confirmed(system, count, centre, 0j, spread)
        else:
            count = len(last) if following else k
            found = spectrum.confirmed(system, count, centre, outward, spread)
            outward, following = found.outward, following or found.following
        centre = found.centre if centre is None else centre
        spread = float(np.abs(found.values - found.values[0]).max())
        slack = (_AGREEMENT + 10 * found.errors.max()) * np.abs(found.values).clip(spread / 30)
        ranks = -(found.values / outward).real if outward else np.abs(found.values - centre)
        order = np.argsort(ranks, kind="stable")
        order = order[(spectrum.mismatches(found.values, values) > 100 * slack)[order]][:missing]
        reaching = _at_ends(found, hull, margins)[order] > _FADED
        agreed = spectrum.mismatches(found.values[order], last) <= slack[order]
        if ready := np.cumprod(agreed & ~reaching.any(axis=1)).sum():
            chosen = np.sort(order[:ready])
            kept.append(found._replace(values=found.values[chosen], states=found.states[chosen]))
            values = np.append(values, found.values[order[:ready]])
        last = found.values[order[ready:]]
        if len(values) == k or not len(order):
            break
        if len(last):
            centre = last[0] if outward else centre
            phases.append((far.sign * last[0].real - threshold) * (b - a) ** far.order)
            before, now = np.abs(np.diff(phases[-3:]) / phases[-1])
            steady = phases[-1] > 0 and now < _STEADY and now <= max(before, 1e-9)
            if steady or len(found.grid.h) > len(inner) + 10 * k + 100:
                break
        elif outward:
            (centre, spread), following = following or (values[-1], spread), None
        margins = margins * np.where(reaching[ready:].any(axis=0), 2, 1.1)
    return kept, (a, b)


def _threshold(trace: Trace, masses: Sequence[Term]) -> tuple[float, _Potential]:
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


def _deepest(
    trace: Trace, masses: Sequence[Term], wells: dict[float, float]
) -> tuple[complex | None, complex, float]:
    """Where to start, if a first look at the whole truncation would not show so narrow a well."""
    x, d = np.array(list(wells.items())).T
    near = _potential(trace, masses, np.where(x + d < trace.breaks[-1], x + d, x - d))
    if not near.order or np.ptp(x) <= 32 * d.min():
        return None, 0j, 0.0
    i = np.nan_to_num(near.height, nan=np.inf).argmin()
    return near.sign * near.height[i], -near.sign, near.stiffness[i] / d[i] ** near.order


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


def _potential(trace: Trace, masses: Sequence[Term], x: Array) -> _Potential:
    """The lowest of those of each equation in its own unknown; the order is 0 if there is none."""
    lowest = _Potential(np.nan * x, np.nan * x, 0, 1.0)
    for equation, weight, u in zip(trace.equations, masses, trace.unknowns, strict=False):
        own, mass = (_symbol(term, cast(Leaf, u.head).variable, x) for term in (equation, weight))
        if (order := max(own, default=0)) and not order % 2 and set(mass) == {0}:
            top = np.real(own[order] / mass[0]) * (-1) ** (order // 2)
            sign = float(np.sign(np.nansum(np.sign(top)))) or 1.0
            height = np.fmin(lowest.height, sign * np.real(own.get(0, 0) / mass[0]))
            lowest = _Potential(height, np.fmin(lowest.stiffness, np.abs(top)), order, sign)
    return lowest


def _symbol(term: Term, variable: Variable, x: Array) -> dict[int, Array]:
    """The coefficient of each derivative of an unknown, with those inside a flux held constant."""
    found: dict[int, Array] = {}
    for leaf, c in slopes([term], x)[0].items():
        inner = {0: np.ones(1)} if leaf.variable is variable else {}
        if leaf.variable.kind == "copy":
            inner = _symbol(cast(Term, leaf.variable.definition), variable, x)
        for k, factor in inner.items():
            found[leaf.k + k] = found.get(leaf.k + k, 0) + c * factor
    return found


def _wells(trace: Trace, masses: Sequence[Term], pieces: list[Piece]) -> dict[float, float]:
    """The deepest minima of the potential and the points that the problem names, with widths."""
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
    centres = [*places(trace), *((low + high) / 2).tolist()] or [0.0]
    if pieces and not len(v):  # there is no potential to say where the states may be
        centres += [min(piece.a for piece in pieces), max(piece.b for piece in pieces)]
    widths = [_width(trace, masses, centre) for centre in centres]
    widest = max((d for d in widths if d < np.inf), default=1.0)
    return {centre: min(d, widest) for centre, d in zip(centres, widths, strict=True)}


def _width(trace: Trace, masses: Sequence[Term], start: float) -> float:
    """The distance from a point at which the potential rivals the highest derivative."""
    widths = []
    for distances, x in (ray(trace, start, way) for way in (-1, 1)):
        if len(x) > 1:
            height, stiffness, order, _ = _potential(trace, masses, x)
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

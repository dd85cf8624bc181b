"""The global minimum, by branch and bound.

Boxes are halved for as long as they may hold a lower value than the best so far. That ends by
itself at isolated minima. Along valleys and among very many ties the boxes multiply instead, and
once they are well below the shortest wavelength a descent in each of them finishes the job.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import EPS, Array
from ..numerics.evaluation import vandermonde
from ..numerics.points import from_interval, to_interval
from ..series.piecewise import inner_breaks
from .patches import Patches, cover, derivatives, spread
from .terms import Jet, LowRank

_LEAST_DEPTH, _MOST_DEPTH = 2, 30
_MANY_BOXES = 1000
_SAMPLES = np.array([-1.0, 0.0, 1.0])


class Minimum(NamedTuple):
    """The value and its place; and that place as pieces of x and y and a point of [-1, 1]²."""

    value: float
    point: tuple[float, float]
    block: tuple[int, int]
    local: Array


class _Candidate(NamedTuple):
    value: float
    point: Array
    centre: Array  # of its box, which tells the side of a jump


def minimum(terms: LowRank) -> Minimum:
    """The least value of a real function; at a jump, the limits from all sides count."""
    probe = terms.probe()
    size = float(np.abs(probe).max()) or 1.0
    unit = terms._replace(weights=terms.weights / size / (4 * EPS))
    # The search must find a value as low as one already seen, up to the errors of the patches.
    ceiling = (probe.min() / size + 1e-9) / (4 * EPS)
    corner = np.array(terms.domain)[:, 0]
    best = _Candidate(np.inf, corner, corner)
    for patches in cover([unit]):
        best = _search(patches, best, ceiling)
    sides = zip((terms.columns, terms.rows), best.centre, strict=True)
    i, j = (int(np.searchsorted(inner_breaks(side), centre)) for side, centre in sides)
    ends = [(piece.a, piece.b) for piece in (terms.columns[i], terms.rows[j])]
    start = np.array([[from_interval(best.point[axis], *ends[axis]) for axis in (0, 1)]])
    jet = Jet(unit.on_unit_square(i, j), 2)
    # Values fix the place to half the digits. The gradient, with rounding forgiven, gives the rest.
    local = _descend(lambda _, t: jet(*t.T), start.clip(-1, 1), forgiven=4.0)[0][0]
    inside = [np.clip(to_interval(t, *ends[axis]), *ends[axis]) for axis, t in enumerate(local)]
    x, y = np.select([local == -1, local == 1], list(np.transpose(ends)), inside)
    value = terms.on_unit_square(i, j).at(local[:1], local[1:])[0]
    return Minimum(float(value), (float(x), float(y)), (i, j), local)


def _search(patches: Patches, best: _Candidate, ceiling: float) -> _Candidate:
    for depth in range(_MOST_DEPTH):
        lowest = patches.coeffs[:, 0, 0, 0] - spread(patches.coeffs[:, 0])
        promising = lowest < min(best.value - 1, ceiling)
        if not promising.any():
            break
        patches, lowest = patches[promising], lowest[promising]
        local, values = _best_samples(patches.coeffs[:, 0])
        last = depth >= _LEAST_DEPTH and len(patches) > _MANY_BOXES
        if last:
            local, values = _descend_in(patches, local)
        if values[i := values.argmin()] < best.value:
            best = _Candidate(values[i], patches.points(local)[i], patches.centres[i])
        if last or not (promising := lowest < best.value - 1).any():
            break
        patches = patches[promising].quartered()
    return best


def _best_samples(coeffs: Array) -> tuple[Array, Array]:
    left, right = (vandermonde(_SAMPLES, n) for n in coeffs.shape[1:])
    values = (left @ coeffs @ right.T).reshape(len(coeffs), -1)
    return _SAMPLES[np.column_stack(np.divmod(values.argmin(axis=1), 3))], values.min(axis=1)


def _descend_in(patches: Patches, start: Array) -> tuple[Array, Array]:
    return _descend(lambda which, t: derivatives(patches.coeffs[which], t, 2)[:, 0], start)


def _descend(
    jet: Callable[[Array, Array], Array], start: Array, forgiven: float = 0.0
) -> tuple[Array, Array]:
    """Damped Newton steps within [-1, 1]² from each start; gives the points and their values."""
    points, active = start.copy(), np.arange(len(start))
    table, damping = jet(active, points), np.ones(len(start))
    for _ in range(100):
        gradient = table[active][:, [1, 0], [0, 1]]
        free = (np.abs(points[active]) < 1) | (gradient * points[active] > 0)
        gradient *= free
        xx, yy = (table[active][:, [2, 0], [0, 2]] * free).T
        xy, slope = table[active, 1, 1] * free.all(axis=1), np.hypot(*gradient.T)
        # The shift makes the Hessian definite, and keeps the step below 1 / damping.
        shift = np.maximum(np.hypot((xx - yy) / 2, xy) - (xx + yy) / 2, 0)
        shift += damping[active] * slope + 1e-12 * (np.abs(xx) + np.abs(yy)) + 1e-9
        xx, yy = xx + shift, yy + shift
        gx, gy = gradient.T
        step = np.column_stack((xy * gy - yy * gx, xy * gx - xx * gy)) / (xx * yy - xy**2)[:, None]
        trial = (points[active] + step).clip(-1, 1)
        tried = jet(active, trial)
        better = tried[:, 0, 0] <= table[active, 0, 0] + forgiven
        points[active[better]], table[active[better]] = trial[better], tried[better]
        damping[active] *= np.where(better, 0.25, 16)
        if not len(active := active[-(gradient * step).sum(axis=1) > (1e-9 if forgiven else 0.1)]):
            break
    return points, table[:, 0, 0]

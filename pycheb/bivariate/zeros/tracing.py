"""Following the zero curves of a smooth function on [-1, 1]², from seed to seed.

Points are complex numbers x + iy, and the unit of the function is its noise. Every curve has a
seed: it meets the edge, or turns round, or joins two singular points and so crosses a line
between them. The constants are empirical.
"""

from typing import NamedTuple

import numpy as np

from ...numerics import contours
from ...numerics.arrays import EPS, TINY, Array
from ...numerics.contours import LEFT, LOST, SAME_POINT, Cells, Stops
from ...numerics.points import GOLDEN, off_grid_points
from ...series import roots
from ...series.chebyshev import ChebyshevPieces
from .. import common_roots, patches
from ..terms import Jet, LowRank

# Any direction will do along which no curve is likely to run straight.
_DIRECTION = np.exp(0.8391j)
_WIDEST_REACH = 0.05
# The most steps from one stop to the next, besides so many for each term of the series.
_MOST_STEPS, _STEPS_PER_TERM = 20_000, 10


class Surface:
    """Values and gradients of a function at points x + iy."""

    def __init__(self, terms: LowRank) -> None:
        self.terms = terms
        sides = [_in_cells(terms.columns, terms.weights), _in_cells(terms.rows, 1.0)]
        length = max(side.series.shape[2] for side in sides)
        self.columns, self.rows = (side.padded(length) for side in sides)

    def gradients(self, z: Array) -> Array:
        return self.project(z, np.ones_like(z), 1)[2]

    def project(self, z: Array, directions: Array, steps: int) -> tuple[Array, Array, Array]:
        """Newton steps along directions. Gives the points, and the last values and gradients."""
        z = z.copy()
        return z, *contours.project(self.columns, self.rows, z, directions, steps)


def _in_cells(side: ChebyshevPieces, weights: Array | float) -> Cells:
    boxes, (series,) = patches.cells([side])
    centres, radii = boxes.T.copy()
    return Cells(centres, radii, (series * weights).swapaxes(1, 2), side[0].length)


class Path(NamedTuple):
    """Points along a curve, and how far from each end rounding hides it, at singular points."""

    points: Array
    hidden: tuple[float, float] = (0.0, 0.0)


def trace(surface: Surface) -> tuple[list[Path], list[complex]]:
    """The paths, among them isolated points, and the places where the curves were lost."""
    terms = surface.terms
    (column,), (row,) = terms.columns, terms.rows
    columns, rows = (column.slope().beside(column),), (row.beside(row.slope()),)
    slope = LowRank(columns, np.kron([_DIRECTION.real, _DIRECTION.imag], terms.weights), rows)
    found = common_roots.locate(terms, slope, noise=1.0)
    z = found.points @ [1, 1j]
    reach = np.maximum(30 * found.radii, 1e-5)
    lost = z[~found.simple & (reach > _WIDEST_REACH)].tolist()
    multiple = ~found.simple & (reach <= _WIDEST_REACH)
    flat, is_singular = _flat_turns(surface, z[multiple], found.radii[multiple])
    singular, reach = _centred(terms, z[multiple][is_singular], reach[multiple][is_singular])
    seeds = np.concatenate((_roots_on_lines(terms, singular, bool(lost)), z[found.simple], flat))
    tracer = _Tracer(surface, _stops(seeds[_distinct(seeds)], singular, reach))
    return tracer.paths(), lost + tracer.lost + _crowded(singular, reach)


def plane(z: Array) -> Array:
    """Complex points as (m, 2) real ones."""
    return np.column_stack((z.real, z.imag))


def _flat_turns(surface: Surface, z: Array, radii: Array) -> tuple[Array, Array]:
    """Seeds for the multiple turning points that lie on one smooth curve; and which do not.

    An inflection can be such a point. If the gradient hardly changes over the width of what
    rounding hides, it does not vanish there.
    """
    gradients = surface.gradients(z)
    changes = [np.abs(surface.gradients(z + 2 * radii * 1j**k) - gradients) for k in range(4)]
    seeds, values, _ = surface.project(z, gradients, 10)
    smooth = (np.max(changes, axis=0) < 0.35 * np.abs(gradients)) & (np.abs(values) <= 4)
    return seeds[smooth & (np.abs(plane(seeds)).max(axis=1) <= 1)], ~smooth


def _centred(terms: LowRank, z: Array, reach: Array) -> tuple[Array, Array]:
    """Move singular points to a simple zero of the gradient, if one is in reach, and merge them.

    That finds a crossing to full accuracy even where a turning point beside it blurs the search.
    """
    if not len(z):
        return z, reach
    jet, moved = Jet(terms, 2), z
    for _ in range(5):
        f = jet(moved.real.clip(-1, 1), moved.imag.clip(-1, 1))
        hessians, gradients = f[:, [[2, 1], [1, 0]], [[0, 1], [1, 2]]], f[:, [1, 0], [0, 1], None]
        steps = (np.linalg.pinv(hessians) @ gradients)[:, :, 0] @ [1, 1j]
        moved = moved - steps
    found = (np.abs(steps) < SAME_POINT / 10) & (np.abs(moved - z) <= reach)
    z = np.where(found & (np.abs(f[:, 0, 0]) <= 2), moved, z)
    widest_first = np.argsort(-reach)
    kept = widest_first[_distinct(z[widest_first])]
    return z[kept], reach[kept]


def _crowded(singular: Array, reach: Array) -> list[complex]:
    """The singular points that have another within reach, so that a path may end at either."""
    from scipy.spatial import KDTree  # which is slow to import

    gaps = KDTree(plane(singular)).query(plane(singular), [2])[0][:, 0]
    return list(singular[gaps <= reach])


def _distinct(z: Array) -> Array:
    """The index of the first of each group of points that all but coincide."""
    return np.unique(common_roots.clusters(plane(z), SAME_POINT), return_index=True)[1]


def _roots_on_lines(terms: LowRank, singular: Array, blind: bool) -> Array:
    """The roots on the edges and between any two singular points; if `blind`, on more lines."""
    found = [np.empty(0, complex)]
    for side, across, along in ((terms, 1j, 1), (terms.T, 1, 1j)):
        levels = np.sort((singular / across).real)
        between = (levels[:-1] + GOLDEN * np.diff(levels))[np.diff(levels) > 1e-5]
        for level in (-1.0, 1.0, *between, *(off_grid_points(9) if blind else ())):
            line = side.slices(np.array([level]))
            found.append(roots.roots(line, 1 / (4 * EPS)) * along + level * across)
    return np.concatenate(found)


def _stops(seeds: Array, singular: Array, reach: Array) -> Stops:
    """In order, and without the seeds that lie within the reach of a singular point."""
    from scipy.spatial import KDTree  # which is slow to import

    if len(singular):
        distances, nearest = KDTree(plane(singular)).query(plane(seeds))
        seeds = seeds[distances > reach[nearest]]
    order = np.argsort(singular)
    return Stops(np.sort(seeds), singular[order], reach[order])


class _Tracer:
    """Follows the curves from each seed to the next stop, and strings these legs together."""

    def __init__(self, surface: Surface, stops: Stops) -> None:
        self._sides, self._stops = (surface.columns, surface.rows), stops
        self._gradients = surface.gradients(stops.seeds) + TINY
        terms = surface.columns.terms + surface.rows.terms
        self._path = np.empty(_MOST_STEPS + _STEPS_PER_TERM * terms, complex)
        self.lost: list[complex] = []

    def paths(self) -> list[Path]:
        seeds, singular, reach = self._stops
        count = len(seeds)
        ahead = {seed: self._leg(seed, 1) for seed in range(count)}
        reached = [stop for _, stop in ahead.values() if 0 <= stop < count]
        arrivals = np.bincount(np.array(reached, int), minlength=count)
        self.lost += seeds[arrivals > 1].tolist()
        behind = {seed: self._leg(seed, -1) for seed in np.flatnonzero(arrivals == 0).tolist()}
        hidden = dict(enumerate(reach.tolist(), count))
        paths, ends = [], set()
        # Open curves from their first seeds, and then whatever is left, which is closed.
        for seed in [*behind, *ahead]:
            if seed not in ahead:
                continue
            points, first = behind.get(seed, (seeds[seed : seed + 1], LEFT))
            if 0 <= first < count:
                self.lost.append(points[0])
            legs, last = [points[::-1]], seed
            while last in ahead:
                points, last = ahead.pop(last)
                legs.append(points[1:])
            paths.append(Path(np.concatenate(legs), (hidden.get(first, 0), hidden.get(last, 0))))
            ends |= {first, last}
        return paths + [Path(singular[[stop - count]]) for stop in hidden if stop not in ends]

    def _leg(self, seed: int, sense: int) -> tuple[Array, int]:
        """The points up to the next stop, and that stop, which is negative if there is none."""
        start = self._stops.seeds[seed], self._gradients[seed]
        length, stop = contours.follow(*self._sides, self._stops, *start, sense, self._path)
        if stop == LOST:
            self.lost.append(self._path[length - 1])
        return self._path[:length].copy(), stop

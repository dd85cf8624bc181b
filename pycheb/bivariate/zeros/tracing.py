"""Following the zero curves of a smooth function on [-1, 1]², from seed to seed.

Points are complex numbers x + iy, and the unit of the function is its noise. Every curve has a
seed: it meets the edge, or turns round, or joins two singular points and so crosses a line
between them. All seeds advance together, by a tangent step and Newton's method. A step counts only
if the gradient hardly changes, and on the neighbouring curve it has the opposite sign. The
constants are empirical.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import EPS, TINY, Array, chunks
from ...numerics.evaluation import evaluate
from ...numerics.points import GOLDEN, off_grid_points
from ...numerics.taylor import FEWEST_TERMS, TERMS, Tables
from ...series import roots
from ...series.chebyshev import ChebyshevPiece
from .. import common_roots
from ..terms import LowRank

# Any direction will do along which no curve is likely to run straight.
_DIRECTION = np.exp(0.8391j)
_SAME_POINT = 1e-9
_WIDEST_REACH = 0.05
_MOST_STEPS = 20_000
_BLOCK_ENTRIES, _TABLE_ENTRIES = 2**14, 2**22


class _Factors:
    """The k factors in one variable, and their derivatives.

    Long ones are tabulated, after which a value costs the same at any degree.
    """

    def __init__(self, piece: ChebyshevPiece) -> None:
        self._coeffs = piece.beside(piece.slope()).coeffs
        # A table has two cells for each coefficient.
        affordable = 2 * TERMS * self._coeffs.size <= _TABLE_ENTRIES
        self._tables = Tables(self._coeffs) if affordable and piece.length >= FEWEST_TERMS else None

    def __call__(self, t: Array) -> Array:
        """The (2, k, len(t)) values and derivatives, also beyond the ends."""
        if self._tables is None:
            return evaluate(self._coeffs, t).T.reshape(2, self._coeffs.shape[1] // 2, len(t))
        inside = np.abs(t) <= 1
        values = self._tables(np.where(inside, t, 0.0))
        if not inside.all():
            values[:, ~inside] = evaluate(self._coeffs, t[~inside]).T
        return values.reshape(2, len(values) // 2, len(t))


class Surface:
    """Values and gradients of a function at points x + iy."""

    def __init__(self, terms: LowRank) -> None:
        (column,), (row,) = terms.columns, terms.rows
        self.terms = terms
        self._sides = _Factors(column.with_coeffs(column.coeffs * terms.weights)), _Factors(row)

    def __call__(self, z: Array) -> tuple[Array, Array]:
        values, gradients = np.empty(len(z)), np.empty(len(z), complex)
        for part in chunks(len(z), max(_BLOCK_ENTRIES // self.terms.rank, 64)):
            (f, df), (g, dg) = self._sides[0](z[part].real), self._sides[1](z[part].imag)
            values[part] = np.einsum("km,km->m", f, g)
            gradients.real[part] = np.einsum("km,km->m", df, g)
            gradients.imag[part] = np.einsum("km,km->m", f, dg)
        return values, gradients

    def project(self, z: Array, directions: Array, steps: int) -> tuple[Array, Array, Array]:
        """Newton steps along directions. Gives the points, and the last values and gradients."""
        z, going = z.copy(), np.arange(len(z))
        values, gradients = np.empty(len(z)), np.empty(len(z), complex)
        for _ in range(steps):
            points, along = z[going], directions[going]
            values[going], gradients[going] = heights, slopes = self(points)
            z[going] = points - along * (heights / (slopes * along.conj()).real)
            if not len(going := going[np.abs(heights) > 1]):
                break
        return z, values, gradients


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
    is_singular = ~found.simple & (reach <= _WIDEST_REACH)
    singular, reach = z[is_singular], reach[is_singular]
    seeds = np.concatenate((_roots_on_lines(terms, singular, bool(lost)), z[found.simple]))
    seeds = seeds[np.unique(common_roots.clusters(plane(seeds), _SAME_POINT), return_index=True)[1]]
    tracer = _Tracer(surface, seeds, singular, reach)
    return tracer.paths(), lost + tracer.lost


def plane(z: Array) -> Array:
    """Complex points as (m, 2) real ones."""
    return np.column_stack((z.real, z.imag))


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


class _Tracer:
    """Marches from seeds to stops, which are the seeds followed by the singular points."""

    def __init__(self, surface: Surface, seeds: Array, singular: Array, reach: Array) -> None:
        from scipy.spatial import KDTree  # which is slow to import

        self._surface, self._reach = surface, reach
        self._singular = KDTree(plane(singular))
        seeds = seeds[self._singular_point_at(seeds) < 0]
        self._count, self._stops = len(seeds), np.concatenate((seeds, singular))
        self._seeds = KDTree(plane(seeds))
        self.lost: list[complex] = []

    def paths(self) -> list[Path]:
        ahead = self._march(np.arange(self._count), 1)
        reached = [stop for _, stop in ahead.values() if 0 <= stop < self._count]
        arrivals = np.bincount(np.array(reached, int), minlength=self._count)
        self.lost += self._stops[: self._count][arrivals > 1].tolist()
        behind = self._march(np.flatnonzero(arrivals == 0), -1)
        hidden = np.concatenate((np.zeros(self._count), self._reach, [0.0]))
        paths, ends = [], set()
        # Open curves from their first seeds, and then whatever is left, which is closed.
        for seed in [*behind, *ahead]:
            if seed not in ahead:
                continue
            points, first = behind.get(seed, ([self._stops[seed]], -1))
            if 0 <= first < self._count:
                self.lost.append(points[0])
            points, last = points[::-1], seed
            while last in ahead:
                more, last = ahead.pop(last)
                points += more[1:]
            paths.append(Path(np.array(points), (hidden[first], hidden[last])))
            ends |= {first, last}
        alone = sorted(set(range(self._count, len(self._stops))) - ends)
        return paths + [Path(self._stops[i : i + 1]) for i in alone]

    def _singular_point_at(self, z: Array) -> Array:
        """For each point, the singular point within whose reach it lies, or -1."""
        if not len(self._reach):
            return np.full(len(z), -1)
        distances, nearest = self._singular.query(plane(z))
        return np.where(distances <= np.append(self._reach, 0)[nearest], nearest, -1)

    def _longest_steps(self, z: Array, tangents: Array) -> Array:
        """About one Chebyshev spacing along the tangent, and well short of singular points."""
        terms = self._surface.terms
        n = np.array([terms.columns[0].length, terms.rows[0].length]) + 4
        spacings = 2 * (np.sqrt(np.abs(1 - plane(z) ** 2)) + 1 / n) / n
        steps = 1 / (np.abs(plane(tangents)) / spacings).max(axis=1)
        if not len(self._reach):
            return steps
        # Beyond a crossing, it is the other branch whose gradient matches.
        return np.minimum(steps, self._singular.query(plane(z))[0] / 2)

    def _seeds_ahead(self, z: Array, tangents: Array) -> tuple[Array, Array]:
        """The nearest seed in a cone around each tangent, and how far ahead it is."""
        near = self._seeds.query(plane(z), range(1, min(self._count, 24) + 1))[1]
        offsets = (self._stops[near] - z[:, None]) / tangents[:, None]
        in_cone = (offsets.real > _SAME_POINT / 4) & (np.abs(offsets.imag) < 0.4 * offsets.real)
        distances = np.where(in_cone, offsets.real, np.inf)
        return near[np.arange(len(z)), distances.argmin(axis=1)], distances.min(axis=1)

    def _march(self, starts: Array, sense: int) -> dict[int, tuple[list[complex], int]]:
        """For each start, the points up to the next stop and that stop, or -1 if there is none."""
        z, walkers = self._stops[starts], starts
        points = {int(i): [self._stops[i]] for i in starts}
        stops = dict.fromkeys(points, -1)
        gradients = self._surface(z)[1] + TINY
        steps, fresh = np.ones(len(z)), np.ones(len(z), bool)
        for _ in range(_MOST_STEPS):
            if not len(z):
                break
            normals = gradients / np.abs(gradients)
            tangents, doubt = 1j * sense * normals, 1 / np.abs(gradients)
            steps = np.minimum(steps, self._longest_steps(z, tangents))
            seeds, distances = self._seeds_ahead(z, tangents)
            # A first step stops short, to see whether the way to the next seed lies outside.
            taken = np.minimum(steps, np.where(fresh, distances / 2, distances))
            guess = z + taken * tangents
            new, values, slopes = self._surface.project(guess, normals, 6)
            good = (np.abs(values) <= 4) & (np.abs(new - guess) <= 0.12 * taken + 4 * doubt)
            good &= np.abs(slopes - gradients) <= 0.35 * np.abs(gradients)
            stop = self._singular_point_at(np.where(good, new, z))
            stop[stop >= 0] += self._count
            gaps = np.abs(new - self._stops[seeds])
            at_seed = (taken == distances) & (gaps <= 8 * doubt + _SAME_POINT)
            stop = np.where(good & at_seed, seeds, stop)
            outside = good & (stop < 0) & (np.abs(plane(new)).max(axis=1) > 1 + 4 * doubt)
            stuck = ~good & ~(steps > 16 * doubt + EPS)
            self.lost += z[stuck | (outside & ~fresh)].tolist()
            moved = (array[good & ~outside].tolist() for array in (walkers, new, stop))
            for walker, point, end in zip(*moved, strict=True):
                if not 0 <= end < self._count:
                    points[walker].append(point)
                if end >= 0:
                    points[walker].append(self._stops[end])
                    stops[walker] = end
            steps = np.where(good, 1.3 * steps, taken / 2)
            z, gradients = np.where(good, new, z), np.where(good, slopes, gradients)
            going = (stop < 0) & ~outside & ~stuck
            z, gradients, steps, walkers, fresh = (
                array[going] for array in (z, gradients, steps, walkers, fresh & ~good)
            )
        self.lost += z.tolist()
        return {i: (points[i], stops[i]) for i in points}

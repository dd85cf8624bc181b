"""Series along traced paths. A stretch is a height over its chord, and many are fitted at once."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import EPS, Array, chunks
from ...numerics.points import chebyshev_points
from ...numerics.regression import orthogonal_fits
from ...numerics.transforms import coeffs_to_values, values_to_coeffs
from .tracing import Path, Surface

_NODES, _TERMS = 65, 36
# The factor 1 - t², which holds the ends fixed, adds two terms.
LENGTH = _TERMS + 2
# A stretch that turns by no more than this many radians is a tame graph over its chord.
_MOST_TURN = 1.1
# A stretch may be split so often, and once more for each step that traced it.
_SPARE_SPLITS = 64
_BATCH = 256
# A smaller slant gains nothing. The speed along a piece varies by about as much as its slant, and
# with a larger one it would be hard to integrate.
_SLANTS = 1.0, 30.0


class _Parts(NamedTuple):
    """m parts of paths: all their points in a row, and for each part how many those are.

    `hidden` is (m, 2), as in a `Path`, and `origins` numbers the stretches that they come from.
    """

    points: Array
    counts: Array
    hidden: Array
    origins: Array

    @property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def starts(self) -> Array:
        return np.cumsum(self.counts) - self.counts

    def chords(self) -> tuple[Array, Array]:
        """The middle of each chord, and the way from there to its end."""
        start, end = self.points[self.starts], self.points[self.starts + self.counts - 1]
        return (start + end) / 2, (end - start) / 2

    def local(self) -> Array:
        """The points, with each chord moved to [-1, 1]."""
        middles, radii = self.chords()
        return (self.points - middles[self.owners]) / radii[self.owners]

    def only(self, chosen: Array | slice) -> "_Parts":
        keep = np.zeros(len(self.counts), bool)
        keep[chosen] = True
        return _Parts(self.points[keep.repeat(self.counts)], *(a[keep] for a in self[1:]))


def fit(surface: Surface, whole: Surface, paths: list[Path]) -> tuple[list[Array], list[complex]]:
    """For each path a (LENGTH, m) array of consecutive series; and where they are not resolved.

    The surfaces are the function without its zeros along edges, and with them.
    """
    if not paths:
        return [], []
    stretches = list(map(_stretches, paths))
    every = list(chain.from_iterable(stretches))
    points, hidden = zip(*every, strict=True)
    counts, origins = np.array(list(map(len, points))), np.arange(len(every))
    parts = _Parts(np.concatenate(points), counts, np.array(hidden), origins)
    lost: list[complex] = []
    series, sizes = _refined(surface, whole, parts, counts + _SPARE_SPLITS, lost)
    last = np.cumsum(list(map(len, stretches[:-1])), dtype=int) - 1
    return np.split(series, np.cumsum(sizes)[last], axis=1), lost


def _stretches(path: Path) -> list[Path]:
    """Cut a path into parts that turn little."""
    steps = np.diff(path.points)
    headings = [0.0, *np.angle(steps[1:] * steps[:-1].conj()).cumsum().tolist()]
    cuts, low, high = [0], np.inf, -np.inf
    for i, heading in enumerate(headings):
        low, high = heading if heading < low else low, heading if heading > high else high
        if high - low > _MOST_TURN:
            cuts.append(i)
            low = high = heading
    (before, after), end = path.hidden, len(headings)
    return [
        Path(path.points[first : last + 1], (before * (first == 0), after * (last == end)))
        for first, last in zip(cuts, [*cuts[1:], end], strict=True)
    ]


def _refined(
    surface: Surface, whole: Surface, parts: _Parts, splits: Array, lost: list[complex]
) -> tuple[Array, Array]:
    """The series of parts that are halved until they are resolved, and how many each part took.

    `splits` is how many each stretch has left.
    """
    batches = [_graphs(surface, whole, parts.only(b)) for b in chunks(len(parts.counts), _BATCH)]
    series, resolved = (np.hstack(each) for each in zip(*batches, strict=True))
    splits = splits - np.bincount(parts.origins[~resolved], minlength=len(splits))
    failed = np.flatnonzero(~resolved & (splits[parts.origins] >= 0))
    halves, possible = _halves(surface, parts.only(failed))
    kept, sizes = np.ones(len(resolved), bool), np.ones(len(resolved), int)
    kept[failed[possible]] = False
    lost += parts.points[parts.starts[kept & ~resolved]].tolist()
    if kept.all():
        return series, sizes
    finer, counts = _refined(surface, whole, halves, splits, lost)
    sizes[~kept] = counts[::2] + counts[1::2]
    series = series.repeat(sizes, axis=1)
    series[:, ~kept.repeat(sizes)] = finer
    return series, sizes


def _slants(surface: Surface, parts: _Parts) -> Array:
    """For each part, how far to slant its heights towards the chord; 0 if it is then no graph.

    Over its chord, one side of a hairpin is like a square root. Measured along the hairpin's axis,
    it is a parabola. The flow along the curve at the speed |∇f| is smooth however sharp the turn,
    so the best slant is that for which it passes over the chord most evenly.
    """
    inside = np.diff(parts.owners) == 0
    owners, steps = parts.owners[1:][inside], np.diff(parts.local())[inside]
    speeds = np.abs(surface.gradients(parts.points))
    rates = (speeds[1:] + speeds[:-1])[inside] / np.abs(steps)
    mixed, square = (np.bincount(owners, rates * steps.imag * v) for v in (steps.real, steps.imag))
    slants = mixed / square
    backwards = np.bincount(owners, ~(steps.real > slants[owners] * steps.imag))
    # A slant magnifies the errors along the curve, and their squares must stay below the noise.
    clarity = np.minimum.reduceat(speeds, parts.starts) * np.abs(parts.chords()[1])
    useful = (_SLANTS[0] < np.abs(slants)) & (np.abs(slants) < _SLANTS[1]) & (slants**4 < clarity)
    return np.where(useful & (backwards == 0) & ~parts.hidden.any(axis=1), slants, 0)


def _graphs(surface: Surface, whole: Surface, parts: _Parts) -> tuple[Array, Array]:
    """Each part as a slanted height over its chord, with fixed ends; and which are resolved.

    Nodes count in proportion to the slope, since that is how well rounding lets them be known.
    """
    (middles, radii), t = parts.chords(), chebyshev_points(_NODES)
    slants, bubble = _slants(surface, parts), 1 - t[:, None] ** 2
    feet, ups = middles + radii * t[:, None], (slants + 1j) * radii
    reach = np.abs(radii) * (1 + np.multiply.outer([1, -1], t))[:, :, None]
    seen = (reach >= parts.hidden.T[:, None]).all(axis=0) & (bubble > 0)
    heights, weights = _polygons(parts, slants, t), np.zeros(seen.shape)
    converged = np.ones(len(radii), bool)
    # The even nodes come first. Their interpolant then leaves Newton little to do at the odd ones.
    for odd in (0, 1):
        if odd:
            heights[1::2] = coeffs_to_values(values_to_coeffs(heights[::2]), _NODES)[1::2]
        part, node = np.nonzero(seen.T & (np.arange(_NODES) % 2 == odd))
        foot, up = feet[node, part], ups[part]
        z, values, gradients = surface.project(foot + heights[node, part] * up, up, 10)
        converged[part[~(np.abs(values) <= 4)]] = False
        gradients = gradients if whole is surface else whole.gradients(z)
        # However steep the function, a node is known no better than its own rounding.
        noise = np.maximum(1, EPS / 2 * np.abs(gradients))
        weights[node, part] = np.abs((gradients * up.conj()).real) / noise
        heights[node, part] = ((z - foot) / up).real
    weights[:, ~converged] = heights[:, ~converged] = 0
    basis, projections, residuals = orthogonal_fits(t, bubble * weights, heights * weights, _TERMS)
    misfit, degrees = np.abs(residuals).max(axis=0), np.arange(LENGTH)[:, None]
    # The fewest terms that leave no more than the noise.
    n = ((np.abs(projections) > np.maximum(0.25, 3 * misfit)) * degrees[1:-1]).max(axis=0)
    fitted = bubble * np.einsum("jim,jm->im", basis, projections * (degrees[:_TERMS] < n))
    series = ups * np.where(degrees < n + 2, values_to_coeffs(fitted)[:LENGTH], 0)
    series[0] += middles
    series[1] += radii
    has_room = (n == 0) | (n < np.minimum(seen.sum(axis=0), _TERMS) - 2)
    return series, converged & (misfit <= 2) & has_room


def _polygons(parts: _Parts, slants: Array, t: Array) -> Array:
    """The (len(t), m) slanted heights of the straight lines from one traced point to the next."""
    local, owners = parts.local(), parts.owners
    feet = (local.real - slants[owners] * local.imag).clip(-1, 1)
    # The chords are laid along one axis, so that one interpolation serves them all.
    return np.interp(
        t + 4 * np.arange(len(slants))[:, None], feet + 4 * owners, local.imag
    ).T.copy()


def _halves(surface: Surface, parts: _Parts) -> tuple[_Parts, Array]:
    """Both halves of those parts that have a point of the curve between their ends, and which."""
    (middles, radii), bare = parts.chords(), parts.counts == 2
    between = surface.project(middles[bare], (1j * radii / np.abs(radii))[bare], 10)[0]
    possible = ~bare
    possible[bare] = np.abs(between - middles[bare]) < np.abs(radii[bare])
    points = np.insert(parts.points, parts.starts[bare] + 1, between)
    parts = parts._replace(points=points, counts=parts.counts + bare).only(possible)
    (points, counts, hidden, origins), starts, owners = parts, parts.starts, parts.owners
    distances = np.abs(points - middles[possible][owners])
    distances[starts] = distances[starts + counts - 1] = np.inf
    cuts = np.lexsort((distances, owners))[starts]
    counts = np.column_stack((cuts - starts + 1, starts + counts - cuts)).ravel()
    hidden = (hidden[:, None] * np.eye(2)).reshape(-1, 2)
    return _Parts(
        np.insert(points, cuts, points[cuts]), counts, hidden, origins.repeat(2)
    ), possible

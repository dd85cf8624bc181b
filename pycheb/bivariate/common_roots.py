"""The points at which two real functions both vanish, by subdivision.

A box is dropped if one function, or a combination of the two, stays away from zero on it. It is
handed to Newton's method once the functions are so nearly linear that it holds at most one root.
The boxes that come to neither end surround multiple roots, or lie along a shared curve.
"""

from typing import NamedTuple

import numpy as np

from ..errors import InputError, warn
from ..numerics.arrays import EPS, Array
from ..numerics.isolation import ONE_ROOT, UNDECIDED, isolate
from .patches import Patches, cover
from .terms import Jet, LowRank, require_same_rectangle

# Lengths are in half sides. A root this far outside is on the edge, but for rounding.
_MARGIN = 1e-12
_SMALLEST_BOX = 2e-8
# The most coefficients in one batch of boxes. It is lowered once a shared curve has turned up.
_CROWD, _SMALL_CROWD = 4_000_000, 1_000_000
# A double root is hidden by rounding within the first radius. Past the second it is not a point.
_SHARP, _WIDEST_POINT = 5e-7, 1e-2
_SMALLEST_RING = 1e-5

# Points, their radii, and their residuals, which are infinite for undecided boxes.
_Finds = tuple[Array, Array, Array]
_NOTHING: _Finds = np.empty((0, 2)), np.empty(0), np.empty(0)


class Roots(NamedTuple):
    """(m, 2) points; the radius that each stands for, in half sides; and which are simple."""

    points: Array
    radii: Array
    simple: Array


def common_roots(first: LowRank, second: LowRank) -> Array:
    """The (m, 2) roots, by ascending x and then y."""
    require_same_rectangle(first, second)
    points, radii, simple = locate(first, second, past_curves=False)
    # Where curves come close without touching, they cross twice or not at all.
    apart = np.any([np.abs(f.at(*points.T)) > f.noise() for f in (first, second)], axis=0)
    if (doubtful := ~simple & (apart | (radii > _SHARP))).any():
        widest = np.where(doubtful, radii, 0).argmax()
        place = "(x, y) = ({:.6g}, {:.6g})".format(*points[widest])
        if radii[widest] > _WIDEST_POINT:
            raise InputError(
                f"The functions vanish together, to rounding, on a whole curve or region around "
                f"{place}, so their common roots are not isolated. Divide out the shared factor, "
                "or restrict both to a rectangle without it."
            )
        warn(
            f"The root at {place} is multiple, or a cluster: rounding hides what lies within "
            f"{radii[widest]:.0e} of it, relative to the rectangle. Build both functions on a "
            "small rectangle around it, from their formulas, to see more."
        )
    # Roots that share their x but for rounding are ordered by y.
    points = points[np.argsort(points[:, 0])]
    lines = np.cumsum(np.diff(points[:, 0], prepend=points[:1, 0]) > 1e-11 * first.radii[0])
    return points[np.lexsort((points[:, 1], lines))] + 0.0


def locate(
    first: LowRank, second: LowRank, *, noise: float = 0.0, past_curves: bool = True
) -> Roots:
    """All roots; or without `past_curves`, those up to the first shared curve.

    `noise` is what the functions' errors are known to reach.
    """
    units = [f._replace(weights=f.weights / (2 * max(f.noise(), noise))) for f in (first, second)]
    found, crowd = [_NOTHING], _CROWD
    for patches in cover(units, _MARGIN, near_zeros=True):
        found.append(_search(patches, first.radii, crowd))
        if np.isinf(found[-1][2]).any() and _merged(*found[-1], first).radii.max() > _WIDEST_POINT:
            crowd = _SMALL_CROWD
            if not past_curves:
                break
    roots = _merged(*_together(found), first)
    if (multiple := ~roots.simple & (roots.radii < _WIDEST_POINT)).any():
        roots.points[multiple] = _sharpened(units, roots.points[multiple], roots.radii[multiple])
    return roots._replace(points=roots.points.clip(*np.transpose(first.domain)))


def _search(patches: Patches, unit: Array, crowd: int) -> _Finds:
    found = [_NOTHING]
    while len(patches):
        verdicts, roots = isolate(patches.coeffs)
        if (simple := verdicts == ONE_ROOT).any():
            boxes, (local, blur, residuals) = patches[simple], np.hsplit(roots[simple], [2, 4])
            radii = (boxes.radii / unit * blur).max(axis=1)
            found.append((boxes.points(local), radii, residuals[:, 0]))
        patches = patches[verdicts == UNDECIDED]
        radii = (patches.radii / unit).max(axis=1)
        if len(patches) * max(patches.coeffs[:1].size, 50) > crowd:
            # One box stands for those near it, so that they are few enough to be grouped.
            cells = np.floor(patches.centres / unit / (8 * radii.max())) @ [1, 1j]
            few = np.unique(cells, return_index=True)[1]
            reach = np.full(len(few), 8 * radii.max())
            found.append((patches.centres[few], reach, reach * np.inf))
            break
        done = radii < _SMALLEST_BOX
        found.append((patches.centres[done], radii[done], np.full(done.sum(), np.inf)))
        if done.all():
            break
        patches = patches[~done].quartered()
    return _together(found)


def _together(found: list[_Finds]) -> _Finds:
    points, radii, residuals = map(np.concatenate, zip(*found, strict=True))
    return points, radii, residuals


def clusters(points: Array, reach: Array | float) -> Array:
    """Labels from 0 up, equal for (m, 2) points that are linked by steps within their reach."""
    from scipy import sparse, spatial  # which are slow to import
    from scipy.sparse import csgraph

    if not len(points):
        return np.empty(0, int)
    # A few neighbours are enough to link a cluster, once those that all but coincide count as one.
    widths = 2 ** np.floor(np.log2(np.reshape(reach, (-1, 1)) / 2))
    cells = (np.floor(points / widths) + 0.5) * widths @ [1, 1j]
    _, distinct, owners = np.unique(cells, return_index=True, return_inverse=True)
    distances, others = spatial.KDTree(points[distinct]).query(points, range(1, 13), p=np.inf)
    i, j = np.nonzero(distances <= np.reshape(reach, (-1, 1)))
    links = sparse.coo_array((np.ones(len(i)), (owners[i], others[i, j])), (len(distinct),) * 2)
    return csgraph.connected_components(links, directed=False)[1][owners]


def _merged(points: Array, radii: Array, residuals: Array, terms: LowRank) -> Roots:
    """One root for each group of finds that touch."""
    corner, unit = np.array(terms.domain)[:, 0], terms.radii
    spacing = EPS * (np.abs(terms.domain).max(axis=1) / unit).max()
    relative = (points - corner) / unit
    labels = clusters(relative, 4.1 * np.maximum(radii, max(_MARGIN, spacing)))
    order = np.lexsort((residuals, labels))
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    low = np.minimum.reduceat((relative - radii[:, None])[order], starts)
    high = np.maximum.reduceat((relative + radii[:, None])[order], starts)
    simple = np.isfinite(np.maximum.reduceat(residuals[order], starts))
    offsets = np.abs(relative - (low + high)[labels] / 2).max(axis=1)
    chosen = np.lexsort((np.where(simple[labels], residuals, offsets), labels))[starts]
    radii = (high - low).max(axis=1) / 2
    # A group with nothing near its middle is a ring, which is no point however small it is.
    ring = ~simple & (radii > _SMALLEST_RING) & (offsets[chosen] > radii / 2)
    return Roots(points[chosen], np.where(ring, 1.0, radii), simple)


def _sharpened(functions: list[LowRank], points: Array, radii: Array) -> Array:
    """Move double roots to where the Jacobian's determinant vanishes too, which is well defined."""
    jets, unit, moved = [Jet(f, 2) for f in functions], functions[0].radii, points
    # A point need not be in the middle of its group, so the root can be a diameter away.
    reach = 2 * radii[:, None] * unit
    for _ in range(8):
        f, g = (jet(*moved.T).transpose(1, 2, 0) for jet in jets)
        slopes = [
            f[1 + i, j] * g[0, 1]
            + f[1, 0] * g[i, 1 + j]
            - f[i, 1 + j] * g[1, 0]
            - f[0, 1] * g[1 + i, j]
            for i, j in ((1, 0), (0, 1))
        ]
        determinant = [f[1, 0] * g[0, 1] - f[0, 1] * g[1, 0], *slopes]
        rows = np.array([f[[0, 1, 0], [0, 0, 1]], g[[0, 1, 0], [0, 0, 1]], determinant])
        # The determinant's noise is that of one gradient times the other gradient.
        rows[2] /= 100 * (1 + np.abs(rows[:2, 1:]).sum(axis=(0, 1)))
        rows = rows.transpose(2, 0, 1)
        moved = moved - (np.linalg.pinv(rows[:, :, 1:]) @ rows[:, :, :1])[:, :, 0] * unit
        moved = moved.clip(points - reach, points + reach)
    still_roots = np.all([np.abs(jet(*moved.T)[:, 0, 0]) <= 1 for jet in jets], axis=0)
    return np.where(still_roots[:, None], moved, points)

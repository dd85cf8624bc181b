"""Which part of the unit cube a cloud of points covers, and which is a hole or a notch.

A gap is measured by the largest empty ball in it, against the smallest Delaunay cells at the points
that touch that ball. The coarse part of a mesh has large cells all round, and only a hole has small
ones on its whole shore. Being cells and not distances, they allow for stretched meshes too.
"""

import numpy as np

from .arrays import EPS, Array

# How much wider than the cells beside it a gap in a regular mesh must be. Random points leave
# wider gaps by chance, in proportion to their disorder, which is averaged over some rings of
# cells, and a few points may hide theirs. All are empirical.
_HOLE, _CHANCE, _RINGS, _FEW = 2.4, {2: 16, 3: 7}, 6, 20


class Outline:
    """The holes among `nodes`, and which of the points `rim`, on the cube's faces, lie in one.

    `sides` are the true lengths of the cube's sides.
    """

    def __init__(self, nodes: Array, rim: Array, sides: Array) -> None:
        from scipy.spatial import Delaunay, KDTree  # slow to import

        # A mesh may have been made for the box or for the cube. It is least crowded in that shape.
        shapes = np.ones(len(sides)), sides / np.exp(np.log(sides).mean())
        self._shape = max(
            shapes, key=lambda s: np.median(KDTree(nodes * s).query(nodes * s, 2)[0][:, 1])
        )
        self._mesh = mesh = Delaunay(nodes * self._shape)
        self._rim = KDTree(rim * self._shape)
        used = np.unique(mesh.simplices)  # which leaves out repeated points
        tree = KDTree(mesh.points[used])
        centres = self._centres()
        radii = np.linalg.norm(centres - mesh.points[mesh.simplices[:, 0]], axis=1)
        spacing = self._spacing(radii)
        scales = spacing[mesh.simplices].max(axis=1)
        widths = tree.query(centres.clip(0, self._shape))[0]
        chance = _CHANCE[len(sides)] * self._disorder(radii / scales)
        chance += _FEW / len(used)
        least = _HOLE + chance[mesh.simplices].max(axis=1)
        # A sliver on the edge of a fine patch has only fine corners, but its ball is a coarse one.
        # So a hole needs a cell with only fine ones beside it, and a middle far from any node.
        around = np.maximum(scales, (scales[mesh.neighbors] * (mesh.neighbors >= 0)).max(axis=1))
        depths = tree.query(mesh.points[mesh.simplices].mean(axis=1))[0]
        seeds = (widths > least * around) & (depths > least / 2 * scales)
        self._empty = self._spread(seeds, widths > least**0.5 * scales)
        gaps, nearest = tree.query(self._rim.data, len(sides))
        # In a corner, a ball twice as wide is as likely to be empty.
        least_gaps = (spacing * (_HOLE + 2 * chance))[used[nearest]].max(axis=1)
        self.empty_rim: Array = gaps[:, 0] > least_gaps
        # Points that reach a face which a notch cuts into go right up to their boundary.
        for axis, end in np.ndindex(len(sides), 2):
            face, distances = rim[:, axis] == end, np.abs(nodes[used, axis] - end)
            if self.empty_rim[face].any() and (distances < spacing[used] / 4).any():
                self.empty_rim = self.empty_rim | face
        self.has_holes = bool(self._empty.any() or self.empty_rim.any())

    def _centres(self) -> Array:
        """Of the balls round the cells; from Qhull's paraboloid, which serves flat cells too."""
        normals, lifts = self._mesh.equations[:, :-2], self._mesh.equations[:, -2:-1]
        return normals / (2 * self._mesh.paraboloid_scale * np.maximum(-lifts, 1e-100))

    def _spacing(self, radii: Array) -> Array:
        """At each node the radius of its smallest cell, or its neighbours' mean if that is more."""
        least = np.full(len(self._mesh.points), self._shape.max())
        np.minimum.at(least, self._mesh.simplices, radii[:, None])
        return np.maximum(least, self._at_nodes(least[self._mesh.simplices].mean(axis=1)))

    def _disorder(self, widths: Array) -> Array:
        """The mean excess width of ordinary cells: near each node, or in all if that is more."""
        cells, ordinary = self._mesh.simplices, widths < _HOLE
        excess = (widths - 1).clip(0) * ordinary
        sums, counts = self._at_nodes(excess), self._at_nodes(ordinary)
        for _ in range(_RINGS):
            sums, counts = (self._at_nodes(v[cells].mean(axis=1)) for v in (sums, counts))
        return np.maximum(sums / np.maximum(counts, EPS), excess.sum() / max(ordinary.sum(), 1))

    def _at_nodes(self, values: Array) -> Array:
        """The mean over the cells round each node."""
        cells, count = self._mesh.simplices, len(self._mesh.points)
        sums = np.bincount(cells.ravel(), np.repeat(values, cells.shape[1]), count)
        return sums / np.maximum(np.bincount(cells.ravel(), minlength=count), 1)

    def _spread(self, seeds: Array, allowed: Array) -> Array:
        """The cells that are joined to seeds through allowed ones: a hole's corners are narrow."""
        reached, front = seeds.copy(), np.flatnonzero(seeds)
        while len(front):
            beside = np.unique(self._mesh.neighbors[front])
            front = beside[(beside >= 0) & allowed[beside] & ~reached[beside]]
            reached[front] = True
        return reached

    def covers(self, points: Array) -> Array:
        """Whether each point lies outside the holes."""
        cells = self._mesh.find_simplex(points * self._shape)
        empty, beyond = self._empty[cells], cells < 0
        empty[beyond] = self.empty_rim[self._rim.query(points[beyond] * self._shape)[1]]
        return ~empty

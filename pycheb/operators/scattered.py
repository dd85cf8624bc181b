"""From values at scattered points to a function on a box, which is zero in holes and notches."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ..errors import InputError
from ..functions.boxes.expansion import Box, Expansion
from ..functions.boxes.fitting import fit
from ..numerics import dense, tensors
from ..numerics.arrays import Array
from ..numerics.jacobi import gauss_legendre, orthonormal_jacobi
from ..numerics.outlines import Outline

# The points along each side at which a function with holes is sampled, by dimension.
_LEAST_SAMPLES, _MOST_SAMPLES = {2: 96, 3: 32}, {2: 1024, 3: 128}


def from_scattered(cloud: Array, values: Array, box: Box, tol: float) -> tuple[Expansion, bool]:
    """The function with these values at the columns of `cloud`, and whether it is resolved."""
    corner, sides = np.array(box)[:, 0], np.diff(box)[:, 0]
    # On the unit cube, so that the shape of the box does not distort the triangles.
    nodes = (cloud.T - corner) / sides
    if np.linalg.matrix_rank(nodes - nodes[0], tol=1e-8) < len(box):
        raise InputError(
            f"The {len(nodes)} points lie on one line or plane, and do not fill the box {box}. "
            "For a grid, give its axes, and values with one axis for each."
        )
    mesh = _mesh(nodes.tobytes(), box)
    interpolant = mesh.interpolant(values)
    if mesh.outline.has_holes:
        return Expansion(box, mesh.projected(interpolant, tol) * np.sqrt(sides / 2).prod()), True
    return fit(
        lambda axes: interpolant(_grid(axes, corner, sides)).reshape([len(x) for x in axes]),
        box,
        tol,
    )


def _grid(axes: Sequence[Array], corner: Array | float, sides: Array | float) -> Array:
    """The points of a tensor grid as rows, scaled to the unit cube."""
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    return (points - corner) / sides


@lru_cache(maxsize=2)  # a solver and its adjoint return the same points every time
def _mesh(nodes: bytes, box: Box) -> "_Mesh":
    return _Mesh(np.frombuffer(nodes).reshape(-1, len(box)), np.diff(box)[:, 0])


class _Mesh:
    """Points in the unit cube, with more added where they stop just short of its faces.

    The added points continue the data over one cell, and further out repeat the nearest value.
    """

    def __init__(self, nodes: Array, sides: Array) -> None:
        from scipy.spatial import Delaunay, KDTree  # slow to import

        count, dimension = nodes.shape
        cells, tree = int(count ** (1 / dimension)), KDTree(nodes)
        lattice = np.indices([cells + 1] * dimension).reshape(dimension, -1).T / cells
        on_faces = np.count_nonzero(lattice % 1 == 0, axis=1)
        rim = lattice[on_faces > 0]
        self.outline = Outline(nodes, rim, sides)
        spanned = tree.query(lattice[on_faces == dimension])[0].max() <= 1e-12
        rim = rim[(tree.query(rim)[0] > 1e-12) & ~self.outline.empty_rim & ~spanned]
        gaps, self._nearest = tree.query(rim, min(4 * dimension, count))
        # The constant term of a plane through the nearest points.
        offsets = np.insert((nodes[self._nearest] - rim[:, None]) * cells, 0, 1, axis=2)
        self._weights = np.linalg.pinv(offsets, 1e-3)[:, 0]
        # Points in a row fix no plane, but a constant must still be continued as itself.
        self._weights += (1 - self._weights.sum(axis=1, keepdims=True)) / gaps.shape[1]
        self._weights[gaps[:, 0] * cells >= 1.5] = np.eye(gaps.shape[1])[0]
        self._cells = Delaunay(np.vstack((nodes, rim)))
        if self.outline.has_holes:
            size = np.clip(4 * cells, _LEAST_SAMPLES[dimension], _MOST_SAMPLES[dimension])
            self._rule = gauss_legendre(int(size))
            points = _grid([self._rule[0]] * dimension, -1.0, 2.0)
            self._covered = self.outline.covers(points)
            self._points = points[self._covered]

    def interpolant(self, values: Array) -> Callable[[Array], Array]:
        """Cubic on triangles, or linear on tetrahedra."""
        from scipy import interpolate  # slow to import

        kind = (
            interpolate.CloughTocher2DInterpolator
            if self._cells.ndim == 2
            else interpolate.LinearNDInterpolator
        )
        size = np.abs(values).max() or 1.0  # SciPy's tolerance for the gradients is absolute
        values = np.append(values, (self._weights * values[self._nearest]).sum(axis=1))
        unit = kind(self._cells, values / size, fill_value=0 if self.outline.has_holes else np.nan)
        return lambda points: size * unit(points)

    def projected(self, interpolant: Callable[[Array], Array], tol: float) -> Array:
        """Legendre coordinates on [-1, 1]^d, up to a degree that the mesh sets.

        The edge of a hole is a kink or a jump. No degree would resolve it, and the points place it
        only to within a cell.
        """
        (t, weights), dimension = self._rule, self._cells.ndim
        inside = interpolant(self._points)
        values = np.zeros(len(self._covered), inside.dtype)
        values[self._covered] = inside
        table = orthonormal_jacobi(t, len(t) // 2, 0, 0, weights).T
        core = tensors.transformed(values.reshape(*[len(t)] * dimension, 1), [table] * dimension)
        degrees = np.indices(core.shape).max(axis=0)
        energies = np.abs(core / (dense.frobenius(core) or 1.0)) ** 2
        tails = np.cumsum(np.bincount(degrees.ravel(), energies.ravel())[::-1])
        length = max(int(np.count_nonzero(tails > (tol / 4) ** 2)), 1)
        return tensors.reshaped(core, [length] * dimension)

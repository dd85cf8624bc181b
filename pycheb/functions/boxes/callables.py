"""Sampling, on tensor grids, the many ways in which a function of several variables is written."""

import inspect
from collections.abc import Callable, Sequence

import numpy as np

from ...arguments import numeric_array
from ...constructor.callables import Vectorised
from ...errors import InputError
from ...numerics.arrays import Array, chunks
from ...numerics.points import off_grid_points, to_interval
from ..low_rank import Bivariate
from .expansion import Box
from .fitting import OnGrid

# Some mesh interpolants compare every point with every cell, so they get few points at a time.
_PACKED_POINTS = 4096


def on_grids(func: Callable[..., object], box: Box) -> OnGrid:
    """func(x, y), or func(points) for an (m, d) or a (d, m) array, as SciPy and FEM codes have."""
    func = getattr(func, "ev", func)  # a call of SciPy's bivariate splines means a grid
    evaluate = _packed(func, box) if _takes_one_argument(func) else Vectorised(func)

    def sample(axes: Sequence[Array]) -> Array:
        grids = np.meshgrid(*axes, indexing="ij")
        return evaluate(*(grid.ravel() for grid in grids)).reshape(grids[0].shape)

    return sample


def _takes_one_argument(func: Callable[..., object]) -> bool:
    if isinstance(func, Bivariate):  # whose one argument would be z, not an array of points
        return False
    try:
        parameters = inspect.signature(func).parameters.values()
    except (TypeError, ValueError):  # compiled, with no signature
        return False
    required = [p for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    return len(required) == 1 and required[0].kind != inspect.Parameter.VAR_POSITIONAL


def _packed(func: Callable[..., object], box: Box) -> Callable[..., Array]:
    trial = np.array([to_interval(off_grid_points(5), *side) for side in box])
    for transposed in (True, False):
        try:
            if np.shape(numeric_array(func(trial.T if transposed else trial), "values")) == (5,):
                break
        except (ValueError, IndexError):
            if not transposed:
                raise
    else:
        raise InputError(
            f"A function on a box must take {len(box)} coordinate arrays, or one array of points, "
            "and return one number for each point; this one does neither."
        )

    def evaluate(*coordinates: Array) -> Array:
        points = np.array(coordinates)
        blocks = (points[:, block] for block in chunks(points.shape[1], _PACKED_POINTS))
        values = [func(block.T if transposed else block) for block in blocks]
        return np.concatenate([numeric_array(v, "What the function returns") for v in values])

    return evaluate

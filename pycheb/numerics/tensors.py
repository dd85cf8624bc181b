"""Arrays with one axis for each variable, and a last axis that counts functions."""

from collections.abc import Sequence

import numpy as np

from .arrays import Array
from .dense import matmul


def transformed(core: Array, matrices: Sequence[Array]) -> Array:
    """Multiply each leading axis by its matrix, which is (new size, old size)."""
    for axis, matrix in enumerate(matrices):
        moved = np.moveaxis(core, axis, 0)
        product = matmul(matrix, moved.reshape(len(moved), -1))
        core = np.moveaxis(product.reshape(len(matrix), *moved.shape[1:]), 0, axis)
    return core


def at_points(core: Array, tables: Sequence[Array]) -> Array:
    """The (m, k) values at m points, given each variable's basis functions at them."""
    values = matmul(tables[0], core.reshape(len(core), -1))
    for table in tables[1:]:
        values = np.einsum("mj,mjr->mr", table, values.reshape(*table.shape, -1))
    return values


def reshaped(core: Array, shape: Sequence[int]) -> Array:
    """Cut the leading axes to `shape`, or pad them with zeros."""
    common = tuple(slice(min(old, new)) for old, new in zip(core.shape, shape, strict=False))
    if all(new <= old for old, new in zip(core.shape, shape, strict=False)):
        return core[common]
    padded = np.zeros((*shape, core.shape[-1]), core.dtype)
    padded[common] = core[common]
    return padded

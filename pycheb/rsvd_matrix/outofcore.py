"""Matrices too large for memory. Each product reads every chunk once, and keeps none."""

import mmap
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, cast

import numpy as np

from ..errors import InputError, InputTypeError
from ..numerics.arrays import Array, chunks
from .products import MatrixLike, Products, as_products

if TYPE_CHECKING:
    import dask.array

_STRIP_ENTRIES = 2**22


def out_of_core(A: MatrixLike) -> Products | None:
    """The adapter for a Dask array or a memory map. None for anything else."""
    dask_arrays = sys.modules.get("dask.array")
    if dask_arrays and isinstance(A, dask_arrays.Array):
        return _Dask(A)
    if hasattr(A, "__dask_graph__") and A.__dask_graph__() is not None:
        raise InputTypeError(
            f"A is a {type(A).__name__} backed by Dask, and would be loaded whole. Pass its Dask "
            "array: A.data for xarray, or A.to_dask_array(lengths=True) for a data frame."
        )
    return _Mapped(A) if isinstance(A, np.memmap) and A.dtype.kind in "biufc" else None


def _chunk_product(chunk: Array, block: Array, corner: tuple[int, int], adjoint: bool) -> Array:
    """One chunk's share of a product. A NaN is named while its chunk is at hand."""
    if 0 in chunk.shape:
        return np.zeros((chunk.shape[adjoint], block.shape[1]), block.dtype)
    part = as_products(chunk)
    if part.dtype.kind == "c" and block.dtype.kind != "c":
        raise InputTypeError(
            "A has a real dtype, but a chunk of it is complex. Give the Dask array its true dtype."
        )
    with np.errstate(all="ignore"):
        product = part._multiply(block, adjoint)
    if not np.isfinite(product).all() and (complaint := part.complaint(corner)):
        raise InputError(complaint)
    return product


class _Mapped(Products):
    def __init__(self, matrix: "np.memmap[tuple[int, ...], np.dtype[np.generic]]") -> None:
        super().__init__(matrix)
        self._matrix = np.asarray(matrix)
        # Strips follow the file, so that a pass reads it from end to end.
        self._axis = int(abs(matrix.strides[0]) < abs(matrix.strides[1]))
        owner: object = matrix
        while isinstance(owner, np.ndarray):
            owner = owner.base
        # The changes to a copy-on-write map exist only in its pages.
        self._map = owner if isinstance(owner, mmap.mmap) and matrix.mode != "c" else None

    def _multiply(self, block: Array, adjoint: bool) -> Array:
        axis, block = self._axis, block.astype(self.dtype, copy=False)
        product = np.zeros((self.shape[adjoint], block.shape[1]), self.dtype, order="F")
        for strip in chunks(self.shape[axis], max(_STRIP_ENTRIES // self.shape[1 - axis], 1)):
            place = (slice(0, None), strip) if axis else (strip, slice(0, None))
            corner = place[0].start, place[1].start
            vectors = block[place[not adjoint]]
            product[place[adjoint]] += _chunk_product(self._matrix[place], vectors, corner, adjoint)
            self._release()
        return product

    def _release(self) -> None:
        """Hand the pages back to the system's cache, or they would all count as ours."""
        if self._map is not None and hasattr(mmap, "MADV_DONTNEED"):
            with suppress(OSError):
                self._map.madvise(mmap.MADV_DONTNEED)


class _Dask(Products):
    def __init__(self, matrix: "dask.array.Array") -> None:
        if np.isnan(matrix.shape).any():
            raise InputError(
                f"A has chunks of unknown size, so its shape is {matrix.shape}. Call "
                "A.compute_chunk_sizes() first, which costs one pass."
            )
        if matrix.dtype.kind not in "biufc":
            raise InputTypeError(f"A must hold numbers, not {matrix.dtype}. Use A.astype(float).")
        super().__init__(matrix)
        self._matrix = matrix

    def _multiply(self, block: Array, adjoint: bool) -> Array:
        da, sides = sys.modules["dask.array"], self._matrix.chunks
        kept, summed = "ji" if adjoint else "ij"
        block = block.astype(self.dtype, copy=False)
        vectors = da.from_array(block, (sides[not adjoint], -1), name=False)
        rows, columns = (da.from_array(np.cumsum((0, *side[:-1])), 1) for side in sides)
        shares = da.blockwise(
            _share,
            f"{kept}{summed}k",
            *(self._matrix, "ij", vectors, f"{summed}k", rows, "i", columns, "j"),
            adjoint=adjoint,
            adjust_chunks={kept: sides[adjoint], summed: 1},
            align_arrays=False,
            meta=np.empty((0, 0, 0), self.dtype),
        )
        return cast(Array, shares.sum(axis=1).compute())


def _share(chunk: Array, block: Array, row: Array, column: Array, adjoint: bool) -> Array:
    return _chunk_product(chunk, block, (row.item(), column.item()), adjoint)[:, None]

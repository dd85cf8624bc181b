"""The LU factors of a collocation matrix."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import Array, as_real_columns

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# Up to this size LAPACK's dense factorisation takes less time than SuperLU's bookkeeping.
_DENSE = 230
# Blocks are copied so many entries at a time, so that temporaries stay in the cache.
_CHUNK = 2**16


class Blocks(NamedTuple):
    """Dense blocks of shape (count, m, n), on m rows and n columns that no two of them share."""

    rows: Array
    columns: Array
    values: Array


class Entries(list[Blocks]):
    """A sparse matrix, as the sum of its blocks."""

    @property
    def dtype(self) -> np.dtype[np.inexact]:
        return np.result_type(float, *(values for _, _, values in self))

    @property
    def finite(self) -> bool:
        return all(np.isfinite(values).all() for _, _, values in self)

    @property
    def rows(self) -> Array:
        """Those that have entries."""
        return np.unique(np.concatenate([np.zeros(0, int), *(part.rows.ravel() for part in self)]))

    def plus(self, factor: complex, other: "Entries") -> "Entries":
        return Entries(self + [part._replace(values=factor * part.values) for part in other])

    def _chunks(self) -> Iterator[Blocks]:
        for part in self:
            if part.values.size <= _CHUNK:
                yield part
                continue
            for start in range(0, len(part.rows), step := _CHUNK // part.values[0].size + 1):
                yield Blocks(*(each[start : start + step] for each in part))

    def times(self, vector: Array, absolute: bool = False) -> Array:
        """The product with a vector, of the matrix or of its magnitudes."""
        result = np.zeros(len(vector), float if absolute else np.result_type(self.dtype, vector))
        for rows, columns, values in self._chunks():
            result[rows] += ((abs(values) if absolute else values) @ vector[columns, None])[..., 0]
        return result

    def dense(self, size: int) -> Array:
        matrix = np.zeros(size * size, self.dtype)
        for rows, columns, values in self:
            matrix[rows[:, :, None] + size * columns[:, None]] += values
        return matrix.reshape(size, size).T

    def sparse(self, scales: Array, units: Array) -> "csc_array":
        """The matrix with its rows and columns multiplied by these."""
        from scipy.sparse import csc_array  # slow to import

        starts = np.zeros(len(units) + 1, np.int32)
        for rows, columns, _ in self:
            starts[columns + 1] += rows.shape[1]
        starts = starts.cumsum(dtype=np.int32)
        data, indices = np.empty(starts[-1], self.dtype), np.empty(starts[-1], np.int32)
        filled = starts.astype(int)
        for rows, columns, values in self._chunks():
            places = filled[columns, None] + np.arange(rows.shape[1])
            data[places] = values.swapaxes(1, 2) * units[columns, None] * scales[rows[:, None]]
            indices[places] = rows[:, None]
            filled[columns] += rows.shape[1]
        return csc_array((data, indices, starts), (len(units), len(units)))

    def matrix(self, size: int) -> "csc_array":
        return self.sparse(np.ones(size), np.ones(size))


class Factors:
    """Elimination with partial pivoting, which takes the columns to the places `order`.

    `units` are the typical sizes of the unknowns. Rows are scaled by them, so that pivots do not
    depend on how the equations, the unknowns or x are scaled.
    """

    def __init__(self, entries: Entries, units: Array, order: Array | None) -> None:
        from scipy import linalg  # slow to import
        from scipy.sparse.linalg import splu

        size, self._order, self._dtype = len(units), order, entries.dtype
        self._units = units
        if order is not None:
            entries = Entries(part._replace(columns=order[part.columns]) for part in entries)
            units = units[np.argsort(order)]
        matrix = entries.dense(size) if size <= _DENSE else None
        sums = entries.times(units, absolute=True) if matrix is None else abs(matrix) @ units
        if not (sums.min() > 0 and np.isfinite(sums.max())):
            raise not_unique()
        self._scales = 1 / sums
        if matrix is not None:
            matrix *= units
            matrix *= self._scales[:, None]
            getrf, self._getrs = linalg.get_lapack_funcs(("getrf", "getrs"), (matrix,))
            *self._dense, info = getrf(matrix, overwrite_a=True)
            self._sparse = None
            if info:
                raise not_unique()
            return
        try:
            self._sparse = splu(
                entries.sparse(self._scales, units),
                permc_spec="NATURAL",
                diag_pivot_thresh=1.0,
                panel_size=4,
                options={"Equil": False},
            )
        except RuntimeError:
            raise not_unique() from None

    def solve(self, right: Array) -> Array:
        """For right sides of shape (..., panels, width)."""
        solution = self._solve(right.reshape(-1, len(self._units)) * self._scales, False)
        solution = solution if self._order is None else solution[:, self._order]
        return (solution * self._units).reshape(right.shape)

    def solve_adjoint(self, right: Array) -> Array:
        scaled = right.reshape(-1, len(self._units)) * self._units
        scaled = scaled if self._order is None else scaled[:, np.argsort(self._order)]
        return (self._solve(scaled, True) * self._scales).reshape(right.shape)

    def _solve(self, rows: Array, adjoint: bool) -> Array:
        if rows.dtype.kind == "c" and self._dtype.kind != "c":
            parts = self._solve(as_real_columns(rows.T).T, adjoint)
            return parts[::2] + 1j * parts[1::2]
        right = rows.T.astype(self._dtype, copy=False)
        if self._sparse is None:
            return self._getrs(*self._dense, right, trans=2 * adjoint)[0].T
        return self._sparse.solve(right, "H" if adjoint else "N").T


def not_unique() -> SingularityError:
    return SingularityError(
        "The problem is singular to rounding, so it has no solution or one that is not unique: "
        "something can be added without changing the equations or the conditions, as a constant "
        "can to u'' = f with Neumann or periodic ends. Replace a condition by one that fixes it, "
        "such as u.sum() = 0, or move the coefficients away from resonance."
    )

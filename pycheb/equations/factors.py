"""The LU factors of a collocation matrix."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import Array, as_real_columns

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Up to this size LAPACK's dense factorisation takes less time than SuperLU's bookkeeping.
_DENSE = 230


class Entries(NamedTuple):
    """A sparse matrix. Entries in the same place are summed."""

    rows: Array
    columns: Array
    values: Array

    def times(self, vector: Array) -> Array:
        products = self.values * vector[self.columns]
        result = np.bincount(self.rows, products.real, len(vector))
        if products.dtype.kind == "c":
            return result + 1j * np.bincount(self.rows, products.imag, len(vector))
        return result

    def matrix(self, size: int) -> "csr_array":
        from scipy.sparse import csr_array  # slow to import

        return csr_array((self.values, (self.rows, self.columns)), (size, size))

    def plus(self, factor: complex, other: "Entries") -> "Entries":
        scaled = other._replace(values=factor * other.values)
        return Entries(*map(np.concatenate, zip(self, scaled, strict=True)))


class Factors:
    """Elimination with partial pivoting, which takes the columns to the places `order`.

    `units` are the typical sizes of the unknowns. Rows are scaled by them, so that pivots do not
    depend on how the equations, the unknowns or x are scaled.
    """

    def __init__(self, entries: Entries, units: Array, order: Array | None) -> None:
        from scipy import linalg, sparse  # slow to import
        from scipy.sparse.linalg import splu

        rows, columns, values = entries
        size, self._order, self._dtype = len(units), order, values.dtype
        values = values * units[columns]
        sums = np.bincount(rows, np.abs(values), size)
        if not (sums.min() > 0 and np.isfinite(sums.max())):
            raise not_unique()
        self._units, self._scales = units, 1 / sums
        values *= self._scales[rows]
        columns = columns if order is None else order[columns]
        if size <= _DENSE:
            matrix = np.zeros(size * size, values.dtype)
            np.add.at(matrix, columns * size + rows, values)
            getrf, self._getrs = linalg.get_lapack_funcs(("getrf", "getrs"), (matrix,))
            *self._dense, info = getrf(matrix.reshape(size, size).T, overwrite_a=True)
            self._sparse = None
            if info:
                raise not_unique()
            return
        try:
            self._sparse = splu(
                sparse.csc_array((values, (rows, columns)), (size, size)),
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
        "such as u.sum() = 0, or move the coefficients away from resonance. A layer that is "
        "free to drift has the same effect: widen it, or shorten the domain."
    )

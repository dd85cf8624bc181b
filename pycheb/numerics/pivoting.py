"""Pivoted eliminations that stop at the numerical rank."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from .arrays import Array
from .dense import matmul
from .jit import jit

_PANEL = 32
# A rook pivot this far below the largest entry would waste a term, so the panel ends there.
_WEAKEST_PIVOT = 0.05


class Elimination(NamedTuple):
    """matrix[rows][:, columns] = lower @ diag(pivots) @ upper, with unit triangles."""

    rows: Array
    columns: Array
    pivots: Array
    lower: Array
    upper: Array
    remainder: float
    tolerance: float

    def leading(self, k: int) -> "Elimination":
        """The first k steps."""
        steps = self.rows[:k], self.columns[:k], self.pivots[:k]
        return Elimination(*steps, self.lower[:k, :k], self.upper[:k, :k], *self[-2:])


@jit
def _corrected(line: Array, weights: Array, updates: Array, count: int, out: Array) -> int:
    """out = line - weights[:count] @ updates[:count]. Returns where out is largest."""
    for i in range(len(out)):
        out[i] = line[i]
    for step in range(count):
        weight, update = weights[step], updates[step]
        for i in range(len(out)):
            out[i] -= weight * update[i]
    where, largest = 0, -1.0
    for i in range(len(out)):
        if abs(out[i]) > largest:
            where, largest = i, abs(out[i])
    return where


@jit
def _rook_panel(
    residual: Array, sizes: Array, tol: float, left: Array, right: Array, places: Array
) -> int:
    """Eliminate with pivots that lead their row and column, leaving `residual` untouched.

    `sizes` holds each row's largest entry. It goes stale as the panel grows, and is renewed for
    the rows that are visited. Returns the number of steps, whose sum is left.T @ right.
    """
    step = misses = 0
    while step < len(places) and misses < 16:
        row = 0
        for i in range(len(sizes)):
            if sizes[i] > sizes[row]:
                row = i
        promised = sizes[row]
        while True:
            column = _corrected(residual[row], left[:, row], right, step, right[step])
            sizes[row] = abs(right[step, column])
            better = _corrected(residual[:, column], right[:, column], left, step, left[step])
            # The margin stops rounding from making two equal entries take turns.
            if not abs(left[step, better]) > 1.01 * max(sizes[row], abs(left[step, row])):
                break
            row = better
        pivot = right[step, column]
        if abs(pivot) <= max(tol, _WEAKEST_PIVOT * promised):
            misses += 1
            continue
        for i in range(len(sizes)):
            left[step, i] /= pivot
        places[step, 0], places[step, 1], sizes[row] = row, column, 0.0
        step += 1
    return step


def eliminate(matrix: Array, max_rank: int, *, noise: float, tol: float = 0.0) -> Elimination:
    """Gaussian elimination, until what is left is `noise` or below tol, or for max_rank steps.

    Rook pivots reveal rank about as well as complete pivots, but need only a few rows and columns
    each, so the matrix is updated once a panel, by a matrix product.
    """
    residual = np.array(matrix, order="C")
    gemm = linalg.get_blas_funcs("gemm", (residual,))
    left = np.empty((max_rank, residual.shape[0]), residual.dtype)
    right = np.empty((max_rank, residual.shape[1]), residual.dtype)
    places = np.empty((max_rank, 2), np.int64)
    rank = 0
    while True:
        # Each step stirs the noise up a little; the exponent is empirical.
        tol = max(tol, noise * (1 + rank) ** 0.25)
        if (sizes := _row_sizes(residual)).max() <= tol or rank == max_rank:
            break
        room = slice(rank, rank + _PANEL)
        steps = _rook_panel(residual, sizes, tol, left[room], right[room], places[room])
        new = slice(rank, rank + steps)
        gemm(-1.0, right[new].T, left[new].T, 1.0, residual.T, trans_b=True, overwrite_c=True)
        # What rounding leaves in an eliminated line must not be picked again.
        residual[places[new, 0]] = residual[:, places[new, 1]] = 0
        rank += steps
    rows, columns = places[:rank].T
    upper = right[:rank, columns]
    pivots = upper.diagonal().copy()
    lower, upper = left[:rank, rows].T, upper / pivots[:, None]
    return Elimination(rows, columns, pivots, lower, upper, float(sizes.max()), tol)


def _row_sizes(matrix: Array) -> Array:
    if matrix.dtype.kind == "c":
        return np.abs(matrix).max(axis=1)
    return np.maximum(matrix.max(axis=1), -matrix.min(axis=1))


def pivoted_cholesky(matrix: Array, tol: float) -> tuple[Array, Array, Array]:
    """Factor a Hermitian matrix as L L* + E, until no diagonal entry of E exceeds tol.

    Returns L, the pivots' indices, and E on the other indices, where alone it is not zero. For a
    semidefinite matrix no entry of E exceeds tol.
    """
    factor, order = semidefinite_cholesky(matrix.copy(), tol)
    pivots, rest = np.split(order, [factor.shape[1]])
    remainder = matrix[np.ix_(rest, rest)] - matmul(factor[rest], factor[rest].conj().T)
    return factor, pivots, remainder


def semidefinite_cholesky(matrix: Array, tol: float) -> tuple[Array, Array]:
    """L alone, and all indices with the pivots' first. The matrix is overwritten."""
    pstrf = linalg.get_lapack_funcs("pstrf", (matrix,))
    is_zero = not matrix.diagonal().real.max() > tol  # LAPACK takes the first pivot regardless
    # `info` only says whether the rank is full. The transpose is read without reordering.
    packed, order, rank, _ = pstrf(matrix.conj().T, tol=tol, lower=True, overwrite_a=True)
    order, rank = (np.arange(len(matrix)), 0) if is_zero else (order - 1, rank)
    for j in range(1, rank):  # in place, as `tril` would copy
        packed[:j, j] = 0
    factor = np.empty((len(matrix), rank), packed.dtype)
    factor[order] = packed[:, :rank]
    return factor, order

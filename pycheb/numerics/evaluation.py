"""Evaluation of Chebyshev series at arbitrary points."""

from functools import lru_cache

import numpy as np

from .arrays import Array, as_real_columns, chunks
from .dense import matmul
from .jit import jit
from .points import off_grid_points
from .taylor import evaluate_by_table

# Points that advance through the recurrence together: enough to fill the vector pipelines.
_LANES = 128
# From this many real columns on, tabulating T_j once and multiplying beats Clenshaw per column.
_MANY_COLUMNS = 6
_TABLE_ENTRIES = 2**19
_SHORT_SERIES = 49


@jit
def clenshaw_at(coeffs: Array, t: float) -> float:
    """The first column's series at one point."""
    b1 = b2 = coeffs[0, 0] * 0
    for j in range(len(coeffs) - 1, 0, -1):
        b1, b2 = (coeffs[j, 0] - b2) + 2 * t * b1, b1
    return (coeffs[0, 0] - b2) + t * b1


@jit
def _clenshaw(coeffs: Array, t: Array, out: Array) -> None:
    twice, b1, b2 = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
    n = len(coeffs)
    for start in range(0, len(t), _LANES):
        lanes = min(_LANES, len(t) - start)
        for column in range(coeffs.shape[1]):
            for i in range(lanes):
                twice[i], b1[i], b2[i] = 2 * t[start + i], 0.0, 0.0
            # Single steps, until those left come in fours that stay in registers.
            top = (n - 1) // 4 * 4
            for j in range(n - 1, top, -1):
                c = coeffs[j, column]
                for i in range(lanes):
                    b1[i], b2[i] = (c - b2[i]) + twice[i] * b1[i], b1[i]
            for j in range(top, 0, -4):
                c0, c1 = coeffs[j, column], coeffs[j - 1, column]
                c2, c3 = coeffs[j - 2, column], coeffs[j - 3, column]
                for i in range(lanes):
                    p = (c0 - b2[i]) + twice[i] * b1[i]
                    q = (c1 - b1[i]) + twice[i] * p
                    p = (c2 - p) + twice[i] * q
                    b1[i], b2[i] = (c3 - q) + twice[i] * p, p
            for i in range(lanes):
                out[start + i, column] = (coeffs[0, column] - b2[i]) + 0.5 * twice[i] * b1[i]


@jit
def _tabulate(t: Array, table: Array) -> None:
    for i in range(len(t)):
        table[0, i] = 1.0
    for j in range(1, len(table)):
        row, last, before = table[j], table[j - 1], table[max(j - 2, 0)]
        for i in range(len(t)):
            row[i] = 2 * t[i] * last[i] - before[i] if j > 1 else t[i]


def vandermonde(t: Array, n: int) -> Array:
    """The (len(t), n) matrix of T_j(t_i)."""
    table = np.empty((n, len(t)))
    _tabulate(t, table)
    return table.T


@lru_cache(maxsize=8)
def _off_grid_table(count: int) -> Array:
    return np.polynomial.chebyshev.chebvander(off_grid_points(count), _SHORT_SERIES - 1).T.copy()


def evaluate_off_grid(coeffs: Array, count: int) -> Array:
    """The values at `off_grid_points(count)`; for a short series by a table, with no numba."""
    if coeffs.size <= _SHORT_SERIES:
        real = as_real_columns(coeffs)
        return np.dot(_off_grid_table(count)[: len(real)].T, real).view(coeffs.dtype)
    return evaluate(coeffs, off_grid_points(count))


def evaluate(coeffs: Array, t: Array) -> Array:
    """An (n, k) block of series at the real points t: shape (len(t), k), in bounded memory."""
    real = as_real_columns(coeffs)
    if not (t.dtype == np.float64 and t.flags.carray):  # one array type, so one compilation
        t = np.array(t, np.float64)
    out = np.empty((len(t), real.shape[1]))
    # Measured in Clenshaw steps: Taylor tables cost 200 a point, and 6000 a term to build.
    table_pays = len(t) * (len(real) - 200) > 6000 * len(real) + 10**6
    if real.shape[1] >= _MANY_COLUMNS:
        for chunk in chunks(len(t), max(_TABLE_ENTRIES // len(real), 32)):
            out[chunk] = matmul(vandermonde(t[chunk], len(real)), real)
    elif table_pays and t.min() >= -1 and t.max() <= 1:
        for column, series in enumerate(real.T):
            out[:, column] = evaluate_by_table(series, t)
    else:
        _clenshaw(real, t, out)
    return out.view(coeffs.dtype)

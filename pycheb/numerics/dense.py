"""Dense linear algebra, all on SciPy's BLAS and LAPACK.

NumPy and SciPy each ship a BLAS with its own thread pool, and a hot path that alternates between
them runs several times slower. So large products go through `matmul` here, not through `@`.

SciPy counts lengths and workspaces in 32-bit integers, which overflow without a word. Past them,
each function takes another route or refuses.
"""

import math

import numpy as np
from scipy import linalg

from ..errors import InputError
from .arrays import Array, chunks

# Below this many multiplications no BLAS starts its threads, and `@` has the least overhead.
_SMALL_PRODUCT = 8192
_QR_PANEL = 32
_LARGEST_COUNT = 2**31 - 1


def _require_countable(count: int, matrix: Array, what: str) -> None:
    if count > _LARGEST_COUNT:
        raise InputError(
            f"The {what} of a {matrix.shape[0]} x {matrix.shape[1]} matrix needs an array of "
            f"{count} numbers, and SciPy's LAPACK counts only to {_LARGEST_COUNT}. Ask for a "
            "lower rank, or use fewer points."
        )


def _column_major(matrix: Array) -> tuple[Array, bool]:
    """The matrix as BLAS can read it without a copy, and whether that is its transpose."""
    return (matrix.T, True) if matrix.strides[0] > matrix.strides[1] else (matrix, False)


def matmul(left: Array, right: Array) -> Array:
    """The product of two matrices."""
    is_small = left.size * right.shape[1] <= _SMALL_PRODUCT
    if is_small or max(*left.shape, right.shape[1]) > _LARGEST_COUNT:
        return left @ right
    gemm = linalg.get_blas_funcs("gemm", (left, right))
    # BLAS writes by columns, so computing the transpose gives a row-major result.
    (a, flip_a), (b, flip_b) = _column_major(right.T), _column_major(left.T)
    return gemm(1.0, a, b, trans_a=flip_a, trans_b=flip_b).T


def qr(matrix: Array, *, overwrite: bool = False) -> tuple[Array, Array]:
    """Thin Householder QR, with a real non-negative diagonal in R.

    Q is orthonormal whatever the rank. On tall matrices LAPACK's recursive `geqrt` is several times
    quicker than the `geqrf` behind `scipy.linalg.qr`.
    """
    if (size := min(matrix.shape)) == 0:
        return matrix[:, :0], matrix[:0]
    is_tall = len(matrix) >= 8 * size > 8 * _QR_PANEL
    width = size if is_tall else min(_QR_PANEL, size)
    workspace = max(width, _QR_PANEL) * matrix.shape[1]
    _require_countable(max(len(matrix), workspace), matrix, "QR factorisation")
    geqrt, gemqrt = linalg.get_lapack_funcs(("geqrt", "gemqrt"), (matrix,))
    # Neither routine can fail on arguments of these shapes, so `info` is dropped.
    reflectors, panels, _ = geqrt(width, matrix, overwrite_a=overwrite)
    signs = np.where(reflectors.diagonal().real < 0, -1, 1).astype(reflectors.dtype)
    r = np.triu(reflectors[:size] * signs[:, None])
    if is_tall:
        # With one panel, Q is the first columns of I - V T V*: a quarter of the work of `gemqrt`.
        top = reflectors[:size] = np.tril(reflectors[:size], -1) + np.eye(size, dtype=r.dtype)
        trmm = linalg.get_blas_funcs("trmm", (reflectors,))
        mixing = trmm(-1.0, panels, top.conj().T * signs)
        q = trmm(1.0, mixing, reflectors, side=1, overwrite_b=True)
        q[np.diag_indices(size)] += signs
        return q, r
    start = np.zeros((len(matrix), size), reflectors.dtype, order="F")
    np.fill_diagonal(start, signs)
    return gemqrt(reflectors[:, :size], panels, start, overwrite_c=True)[0], r


def tall_qr(matrix: Array) -> tuple[Array, Array]:
    """The same factors, by two passes of Cholesky QR where that is safe. May overwrite the matrix.

    That takes only matrix products and solves, which use all cores. It is as accurate as `qr` if
    the first pass leaves the columns roughly orthonormal, as it does whatever their scales up to
    a condition number of about 1e8.
    """
    rows, size = matrix.shape
    if not 0 < 8 * size <= rows <= _LARGEST_COUNT:
        return qr(matrix, overwrite=True)
    q = np.array(matrix, order="F")
    gram, trsm = linalg.get_blas_funcs(("herk" if q.dtype.kind == "c" else "syrk", "trsm"), (q,))
    potrf = linalg.get_lapack_funcs("potrf", (q,))
    first, failed = potrf(gram(1.0, q, trans=2))
    if not failed:
        q = trsm(1.0, first, q, side=1, overwrite_b=True)
        upper = gram(1.0, q, trans=2)
        # An overflow or underflow of the squares fails this test too.
        if frobenius(upper - np.eye(size)) < 0.5:
            second = potrf(upper)[0]
            return trsm(1.0, second, q, side=1, overwrite_b=True), matmul(second, first)
    del q
    return qr(matrix, overwrite=True)


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Thin SVD. Divide and conquer is quick but can fail to converge; QR iteration backs it up."""
    if matrix.size == 0:
        return matrix[:, :0], np.zeros(0, matrix.real.dtype), matrix[:0]
    (m, n), short = matrix.shape, min(matrix.shape)
    workspace = (5 if matrix.dtype.kind == "c" else 4) * short**2 + 7 * short
    _require_countable(workspace, matrix, "SVD")
    if m != n and workspace + 2 * matrix.size > _LARGEST_COUNT:  # the long side counts too
        q, r = qr(matrix if m > n else matrix.T)
        u, s, vh = svd(r)
        return (matmul(q, u), s, vh) if m > n else (vh.T, s, matmul(q, u).T)
    try:
        return linalg.svd(matrix, full_matrices=False, check_finite=False)
    except linalg.LinAlgError:
        return linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def frobenius(array: Array) -> float:
    """The 2-norm of all entries, free of overflow and underflow."""
    entries = array.ravel(order="K")
    if array.size > _LARGEST_COUNT:
        return math.hypot(*(frobenius(entries[i]) for i in chunks(array.size, _LARGEST_COUNT)))
    return float(linalg.norm(entries, check_finite=False)) if array.size else 0.0


def eigh(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues of a Hermitian matrix, descending, and its eigenvectors."""
    _require_countable(2 * matrix.size + 6 * len(matrix) + 1, matrix, "eigendecomposition")
    values, vectors = linalg.eigh(matrix, driver="evd", check_finite=False)
    return values[::-1], vectors[:, ::-1]


def leading_phases(columns: Array) -> Array:
    """The sign or phase of each column's largest entry; of the first, if several are as large."""
    sizes = np.abs(columns)
    margin = 1 - np.sqrt(np.finfo(sizes.dtype).eps)
    rows = (sizes >= margin * sizes.max(axis=0)).argmax(axis=0)
    leading = columns[rows, np.arange(columns.shape[1])]
    return leading / np.abs(leading)


def singular_values(matrix: Array) -> Array:
    """The singular values alone, descending."""
    _require_countable(max(matrix.shape), matrix, "SVD")
    return linalg.svdvals(matrix, check_finite=False) if matrix.size else np.zeros(0)

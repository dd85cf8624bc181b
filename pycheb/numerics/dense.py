"""Dense linear algebra, all on SciPy's BLAS and LAPACK.

NumPy and SciPy each ship a BLAS with its own thread pool, and a hot path that alternates between
them runs several times slower. So large products go through `matmul` here, not through `@`.
"""

import numpy as np
from scipy import linalg

from .arrays import Array

# Below this many multiplications no BLAS starts its threads, and `@` has the least overhead.
_SMALL_PRODUCT = 8192
_QR_PANEL = 32
_LARGE_BLOCK = 50_000


def _column_major(matrix: Array) -> tuple[Array, bool]:
    """The matrix as BLAS can read it without a copy, and whether that is its transpose."""
    return (matrix.T, True) if matrix.strides[0] > matrix.strides[1] else (matrix, False)


def matmul(left: Array, right: Array) -> Array:
    """The product of two matrices."""
    if left.size * right.shape[1] <= _SMALL_PRODUCT:
        return left @ right
    gemm = linalg.get_blas_funcs("gemm", (left, right))
    # BLAS writes by columns, so computing the transpose gives a row-major result.
    (a, flip_a), (b, flip_b) = _column_major(right.T), _column_major(left.T)
    return gemm(1.0, a, b, trans_a=flip_a, trans_b=flip_b).T


def qr(matrix: Array, *, overwrite: bool = False) -> tuple[Array, Array]:
    """Thin QR, with a real non-negative diagonal in R. Q is orthonormal whatever the rank."""
    if min(matrix.shape) == 0:
        return matrix[:, :0], matrix[:0]
    work = np.asfortranarray(matrix) if overwrite else np.array(matrix, order="F")
    is_tall = len(work) >= 8 * work.shape[1] and work.size > _LARGE_BLOCK
    return _cholesky_qr(work) if is_tall else _householder_qr(work)


def _householder_qr(work: Array) -> tuple[Array, Array]:
    """By `geqrt`, on tall matrices several times quicker than `scipy.linalg.qr`'s `geqrf`."""
    size = min(work.shape)
    geqrt, gemqrt = linalg.get_lapack_funcs(("geqrt", "gemqrt"), (work,))
    # Neither routine can fail on arguments of these shapes, so `info` is dropped.
    reflectors, panels, _ = geqrt(min(_QR_PANEL, size), work, overwrite_a=True)
    signs = np.where(reflectors.diagonal().real < 0, -1, 1).astype(reflectors.dtype)
    start = np.zeros((len(work), size), reflectors.dtype, order="F")
    np.fill_diagonal(start, signs)
    q, _ = gemqrt(reflectors[:, :size], panels, start, overwrite_c=True)
    return q, np.triu(reflectors[:size] * signs[:, None])


def _cholesky_qr(work: Array) -> tuple[Array, Array]:
    """Two passes of Gram matrix and Cholesky factor, if the columns are independent enough.

    That is as accurate as Householder's QR (Yamamoto et al., 2015), and all matrix products.
    """
    names = ("herk" if work.dtype.kind == "c" else "syrk", "trsm", "trmm")
    gram, trsm, trmm = linalg.get_blas_funcs(names, (work,))
    potrf, trtri = linalg.get_lapack_funcs(("potrf", "trtri"), (work,))
    first, failed = potrf(gram(1.0, work, trans=2))
    safe = float(np.finfo(work.dtype).max) ** 0.4  # within which no square is out of range
    if failed or not 1 / safe < first.diagonal().real.min() <= frobenius(first) < safe:
        return _householder_qr(work)
    # The solve is backward stable, so only orthogonality is in doubt.
    q = trsm(1.0, first, work, side=1, overwrite_b=True)
    overlaps = gram(1.0, q, trans=2)
    if frobenius(overlaps - np.eye(len(overlaps), dtype=q.dtype)) < 0.25:
        second = potrf(overlaps)[0]
        q = trmm(1.0, trtri(second)[0], q, side=1, overwrite_b=True)
    else:
        q, second = _householder_qr(q)
    return q, trmm(1.0, second, first)


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Thin SVD. Divide and conquer is quick but can fail to converge; QR iteration backs it up."""
    if matrix.size == 0:
        return matrix[:, :0], np.zeros(0, matrix.real.dtype), matrix[:0]
    try:
        return linalg.svd(matrix, full_matrices=False, check_finite=False)
    except linalg.LinAlgError:
        return linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def frobenius(array: Array) -> float:
    """The 2-norm of all entries, free of overflow and underflow."""
    return float(linalg.norm(array.ravel(order="K"), check_finite=False)) if array.size else 0.0


def eigh(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues of a Hermitian matrix, descending, and its eigenvectors."""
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
    return linalg.svdvals(matrix, check_finite=False) if matrix.size else np.zeros(0)

"""NumPy's matrix functions whose arguments or results differ from those of the methods."""

from collections.abc import Iterable

import numpy as np

from ..constructor.formulas import Formula
from ..errors import InputError, InputTypeError
from ..numerics.arrays import Array
from .chebfun import Chebfun
from .chebfun2 import Chebfun2
from .numpy_protocols import FORMULAS
from .quasimatrix import Quasimatrix, RowQuasimatrix, as_axis
from .univariate import Univariate

_Order = float | str | None
Blocks = Iterable[Formula | Univariate | RowQuasimatrix]


def _hstack(blocks: Blocks) -> Quasimatrix:
    blocks = list(blocks)
    _refuse(blocks, RowQuasimatrix, "side by side")
    return Quasimatrix(blocks)


def _vstack(blocks: Blocks) -> RowQuasimatrix:
    blocks = list(blocks)
    _refuse(blocks, Quasimatrix, "one above another")
    return Quasimatrix([b.T if isinstance(b, RowQuasimatrix) else b for b in blocks]).T


def _concatenate(blocks: Blocks, axis: int = 0) -> Quasimatrix | RowQuasimatrix:
    return _hstack(blocks) if as_axis(axis) else _vstack(blocks)


def _refuse(blocks: Blocks, kind: type[Quasimatrix | RowQuasimatrix], how: str) -> None:
    for block in blocks:
        if isinstance(block, kind):
            raise InputError(
                f"Blocks of shape {block.shape} cannot go {how}, along their infinite side. "
                "Use np.hstack for columns and np.vstack for rows."
            )


def _matrix(a: object) -> Quasimatrix | Chebfun2:
    if not isinstance(a, Quasimatrix | Chebfun2):
        raise InputTypeError(
            f"This takes a Quasimatrix or a Chebfun2, not a {type(a).__name__}. For one function "
            "pass Quasimatrix([f]), and for rows their transpose."
        )
    return a


def _norm(x: Chebfun | Quasimatrix, ord: _Order = None, axis: int | None = None) -> object:
    """With axis=0, the norm of each column."""
    if isinstance(x, RowQuasimatrix):
        raise InputTypeError("Norms are taken of columns: pass the transpose of these rows.")
    if axis is None:
        return x.norm("fro" if ord is None else ord)
    if not isinstance(x, Quasimatrix) or as_axis(axis):
        raise InputError(f"axis={axis} gives no numbers here. Only a Quasimatrix takes axis=0.")
    return np.array([column.norm(2 if ord is None else ord) for column in x])


def _qr(a: object, mode: str = "reduced") -> object:
    if mode not in ("reduced", "r"):
        raise InputError(f'With infinitely many rows, mode must be "reduced" or "r", not {mode!r}.')
    factors = _matrix(a).qr()
    return factors[1] if mode == "r" else factors


def _svd(a: object, full_matrices: bool = False, compute_uv: bool = True) -> object:
    """Always the thin SVD, since the full one has infinitely many columns."""
    factors = _matrix(a).svd()
    return factors if compute_uv else factors[1]


def _matrix_rank(A: object, tol: float | None = None, *, rtol: float | None = None) -> int:
    """As in NumPy, tol is absolute."""
    matrix = _matrix(A)
    if tol is None and rtol is None:
        return matrix.rank if isinstance(matrix, Chebfun2) else matrix.rank()
    s = matrix.svd()[1]
    return int(np.count_nonzero(s > (tol or (rtol or 0) * s.max(initial=0))))


def _lstsq(a: object, b: Univariate, rcond: float | None = None) -> tuple[Array, Array, int, Array]:
    """The solution, the squared L2 norms of the residuals, the rank and the singular values."""
    if not isinstance(a, Quasimatrix):
        raise InputTypeError(f"lstsq takes a Quasimatrix first, not a {type(a).__name__}.")
    solution = a.lstsq(b, rcond)
    residual = Quasimatrix([a @ solution]) - Quasimatrix([b], a.domain)
    squares = (residual.conj() * residual).sum().real
    s = a._singular_values()
    return solution, squares, a._count_above(s, rcond), s


FORMULAS |= {
    np.hstack: _hstack,
    np.column_stack: _hstack,
    np.vstack: _vstack,
    np.concatenate: _concatenate,
    np.linalg.norm: _norm,
    np.linalg.qr: _qr,
    np.linalg.svd: _svd,
    np.linalg.matrix_rank: _matrix_rank,
    np.linalg.lstsq: _lstsq,
}

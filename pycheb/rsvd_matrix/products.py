"""Every kind of matrix behind one interface: its products with blocks, and its adjoint's."""

import sys
from abc import ABC, abstractmethod
from typing import Protocol, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..errors import InputError, InputTypeError
from ..numerics import dense
from ..numerics.arrays import Array, chunks

_STRIP_ENTRIES = 2**20


class Shaped(Protocol):
    """A sparse matrix or a LinearOperator."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype[np.generic]: ...


class _SparseMatrix(Shaped, Protocol):
    format: str
    row: Array
    col: Array
    data: Array

    @property
    def T(self) -> Self: ...
    def tocsr(self) -> Self: ...
    def tocoo(self) -> Self: ...
    def __matmul__(self, block: Array) -> Array: ...


class _LinearOperator(Shaped, Protocol):
    def matmat(self, block: Array) -> Array: ...
    def rmatmat(self, block: Array) -> Array: ...


MatrixLike = ArrayLike | Shaped


class Products(ABC):
    """A matrix that is only multiplied: never copied whole, written to or searched in advance."""

    def __init__(self, matrix: Shaped) -> None:
        if len(matrix.shape) != 2 or 0 in matrix.shape:
            raise InputError(
                f"A must be a matrix that is not empty, but has shape {matrix.shape}. Reshape it."
            )
        self.shape = int(matrix.shape[0]), int(matrix.shape[1])
        given = np.dtype(matrix.dtype)
        single = (given.kind, given.itemsize) in (("f", 2), ("f", 4), ("c", 8))
        real = np.float32 if single else np.float64
        self.dtype = np.result_type(real, np.complex64 if given.kind == "c" else real)
        self.precision = float(np.finfo(real).eps)

    def cast(self, block: Array) -> Array:
        """The block in this matrix's precision, and complex if either is."""
        dtype = np.result_type(self.dtype, 1j) if block.dtype.kind == "c" else self.dtype
        return block.astype(dtype, copy=False)

    def forward(self, block: Array) -> Array:
        """A @ block."""
        return self._checked(block, adjoint=False)

    def adjoint(self, block: Array) -> Array:
        """A* @ block."""
        return self._checked(block, adjoint=True)

    def _checked(self, block: Array, adjoint: bool) -> Array:
        if block.dtype.kind == "c" and self.dtype.kind != "c":  # or A would be made complex
            parts = self._checked(np.hstack((block.real, block.imag)), adjoint)  # in one pass
            return parts[:, : block.shape[1]] + 1j * parts[:, block.shape[1] :]
        with np.errstate(all="ignore"):
            product = self._multiply(block, adjoint).astype(self.dtype, copy=False)
            finite = np.isfinite(product.sum()) or np.isfinite(product).all()
        if not finite:
            raise InputError(
                self.complaint()
                or f"A product with A is NaN or infinite: it overflows {self.dtype}, or A is an "
                "operator that returns such values. Rescale A, or check the operator."
            )
        return product

    @abstractmethod
    def _multiply(self, block: Array, adjoint: bool) -> Array: ...

    def _bad_entry(self) -> tuple[object, int, int] | None:
        """The value, row and column of the first entry that is not finite, if one can be found."""
        return None

    def complaint(self, corner: tuple[int, int] = (0, 0)) -> str:
        """What to say of that entry, if this matrix is the part of A that starts at `corner`."""
        if (entry := self._bad_entry()) is None:
            return ""
        value, row, column = entry
        return (
            f"A must be finite, not NaN or infinite, but A[{corner[0] + row}, "
            f"{corner[1] + column}] is {value}. Fill in or remove such entries."
        )


class _Dense(Products):
    def __init__(self, matrix: Array) -> None:
        super().__init__(matrix)
        self._matrix = matrix
        self._strips = chunks(len(matrix), max(_STRIP_ENTRIES // self.shape[1], 1))

    def _multiply(self, block: Array, adjoint: bool) -> Array:
        matrix = self._matrix
        # What BLAS cannot read in place is converted a strip at a time.
        in_place = matrix.dtype == self.dtype and matrix.flags.forc and matrix.flags.aligned
        strips = [slice(None)] if in_place else self._strips
        parts = ((rows, matrix[rows].astype(self.dtype, copy=False)) for rows in strips)
        # Both products come out by columns, as LAPACK wants them.
        if adjoint:
            terms = (dense.matmul(block[rows].conj().T, part) for rows, part in parts)
            return sum(terms, next(terms)).conj().T
        products = [dense.matmul(block.T, part.T) for _, part in parts]
        return (np.hstack(products) if len(products) > 1 else products[0]).T

    def _bad_entry(self) -> tuple[object, int, int] | None:
        for rows in self._strips:
            for i, j in np.argwhere(~np.isfinite(self._matrix[rows]))[:1]:
                return self._matrix[rows][i, j], rows.start + i, j
        return None


class _Sparse(Products):
    def __init__(self, matrix: _SparseMatrix) -> None:
        super().__init__(matrix)
        # The other formats would be converted anew for every product or transpose.
        self._matrix = matrix if matrix.format in ("csr", "csc", "coo") else matrix.tocsr()

    def _multiply(self, block: Array, adjoint: bool) -> Array:
        return (self._matrix.T @ block.conj()).conj() if adjoint else self._matrix @ block

    def _bad_entry(self) -> tuple[object, int, int] | None:
        entries = self._matrix.tocoo()
        for i in np.flatnonzero(~np.isfinite(entries.data))[:1]:
            return entries.data[i], entries.row[i], entries.col[i]
        return None


class _Operator(Products):
    def __init__(self, operator: _LinearOperator) -> None:
        super().__init__(operator)
        self._operator = operator

    def _multiply(self, block: Array, adjoint: bool) -> Array:
        block = block.copy()  # in case the operator works in place
        try:
            result = self._operator.rmatmat(block) if adjoint else self._operator.matmat(block)
        except (NotImplementedError, TypeError) as error:
            # SciPy finds that rmatvec is missing by calling None.
            if not adjoint or (isinstance(error, TypeError) and "NoneType" not in str(error)):
                raise
            raise InputTypeError(
                "The LinearOperator has no adjoint, which the SVD needs. Give it rmatvec."
            ) from error
        product, expected = np.array(result), (self.shape[adjoint], block.shape[1])
        if product.shape != expected:
            raise InputError(
                f"The LinearOperator returned shape {product.shape} where {expected} was due. "
                "Check its shape, matmat and rmatmat."
            )
        if product.dtype.kind == "c" and self.dtype.kind != "c":
            raise InputTypeError(
                f"The LinearOperator has dtype {self._operator.dtype} but returned complex "
                "values. Give it dtype=complex, or take their real part."
            )
        return product


def _as_linear_operator(A: object) -> _LinearOperator:
    """Wrap anything with `shape` and `matvec`. Without a dtype, one product shows it."""
    from scipy.sparse.linalg import LinearOperator  # which is slow to import

    names = "shape", "matvec", "rmatvec", "matmat", "rmatmat", "dtype"
    parts = {name: getattr(A, name, None) for name in names}
    if np.asarray(parts["shape"]).shape != (2,):
        raise InputError(f"A must have a shape (m, n), not {parts['shape']!r:.60}.")
    return LinearOperator(**parts)


def as_products(A: MatrixLike) -> Products:
    """The adapter for this kind of matrix in memory."""
    # Nothing can be an instance from a module that is not loaded, so neither is imported here.
    sparse, operators = sys.modules.get("scipy.sparse"), sys.modules.get("scipy.sparse.linalg")
    if sparse and sparse.issparse(A):
        return _Sparse(cast(_SparseMatrix, A))
    if operators and isinstance(A, operators.LinearOperator):
        return _Operator(A)
    if hasattr(A, "shape") and hasattr(A, "matvec"):
        return _Operator(_as_linear_operator(A))
    if callable(A):
        raise InputTypeError(
            f"A must be an array, a sparse matrix or a LinearOperator, not {A!r:.60}. "
            "For a kernel or an operator on functions, use rsvd_hs.learn."
        )
    if hasattr(A, "filled") and np.ma.is_masked(A):
        raise InputError("A has masked entries, which an SVD cannot skip. Pass A.filled(value).")
    try:
        array = np.asarray(A)
    except ValueError:  # ragged, as the next check will say
        array = np.empty(0, object)
    return _Dense(array if array.dtype.kind in "biufc" else arguments.numeric_array(A, "A"))

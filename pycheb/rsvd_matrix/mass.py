"""What `mass=` stands for: the inner products of the nodal values on each side of A."""

import numbers
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .. import arguments
from ..errors import InputError, InputTypeError, NotPositiveDefiniteError
from ..gp.common import precision_of
from ..numerics import definite, dense
from ..numerics.arrays import Array
from .products import MatrixLike

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MassLike = MatrixLike | tuple[MatrixLike | None, MatrixLike | None]


class Mass:
    """M = D S D, where S has a unit diagonal and D is `scales`, a column.

    `times` applies S, and `inverse` undoes it.
    """

    times: Callable[[Array], Array]
    inverse: definite.Inverse

    def __init__(self, given: object, size: int, name: str, side: str) -> None:
        matrix = np.ones(size) if given is None else _as_matrix(given, name)
        if matrix.shape not in ((size,), (size, size)):
            raise InputError(
                f"{name} has shape {matrix.shape}, but A has {size} {side}. It must be {size} x "
                f"{size}, or {size} weights. If boundary nodes were removed from A, remove them "
                "here too; if the two sides of A differ, give mass=(M_out, M_in)."
            )
        diagonal = matrix if matrix.ndim == 1 else matrix.diagonal()
        # Assembly leaves a few units of rounding; a matrix that was itself solved for has more.
        precision = precision_of(np.empty(0, getattr(given, "dtype", float)))
        self._name, self._defect = name, precision**0.6
        self._require_positive(diagonal)
        self.scales = np.sqrt(diagonal.real)[:, None]
        if matrix.ndim == 1:
            self.times, self.inverse = np.asarray, definite.Inverse(np.asarray, np.asarray)
            return
        S = self._hermitian(_scaled(matrix, 1 / self.scales[:, 0]))
        if isinstance(S, np.ndarray):
            self.times, inverse = partial(dense.matmul, S), definite.by_factors(S)
        else:
            self.times, inverse = S.dot, definite.by_polynomials(S) or definite.by_factors(S)
        if inverse is None:
            raise self._not_definite(S)
        self.inverse = inverse

    def _require_positive(self, diagonal: Array) -> None:
        for wrong, fault, cause in (
            (abs(diagonal.imag) > self._defect * abs(diagonal), "not Hermitian", "It must be real"),
            (diagonal.real < 0, "indefinite", "Check for inverted elements or negative weights"),
            (diagonal.real == 0, "singular", "Remove the nodes that belong to no element"),
        ):
            for i in np.flatnonzero(wrong)[:1]:
                raise NotPositiveDefiniteError(
                    f"{self._name} is {fault}, and so not positive definite: its diagonal entry "
                    f"{i} is {diagonal[i]:.6g}. {cause}."
                )

    def _hermitian(self, S: "Array | csr_array") -> "Array | csr_array":
        difference = S - S.conj().T
        asymmetry = abs(difference)
        if asymmetry.max() > self._defect:
            i, j = np.unravel_index(asymmetry.argmax(), S.shape)
            scale = (self.scales[i] * self.scales[j]).item()
            raise NotPositiveDefiniteError(
                f"{self._name} is not symmetric (Hermitian): entry ({i}, {j}) is "
                f"{scale * S[i, j]:.6g} but entry ({j}, {i}) is {scale * S[j, i]:.6g}. Pass the "
                "whole matrix as assembled, before boundary conditions change its rows."
            )
        return S - difference / 2

    def _not_definite(self, S: "Array | csr_array") -> NotPositiveDefiniteError:
        from scipy import sparse  # slow to import

        if definite.by_factors(S + self._defect * sparse.eye_array(S.shape[0])):
            return NotPositiveDefiniteError(
                f"{self._name} is singular to rounding, and so not positive definite. Is it a "
                "stiffness matrix, or assembled by a quadrature rule of too low an order?"
            )
        return NotPositiveDefiniteError(
            f"{self._name} is indefinite, not positive definite: it has a negative eigenvalue. "
            "Check for inverted elements, negative quadrature weights or a wrong sign."
        )


def _scaled(matrix: "Array | csr_array", factors: Array) -> "Array | csr_array":
    """Its rows and its columns times the factors."""
    if isinstance(matrix, np.ndarray):
        return matrix * factors * factors[:, None]
    scaled = matrix.copy()
    scaled.data *= np.repeat(factors, np.diff(matrix.indptr)) * factors[matrix.indices]
    return scaled


def _as_matrix(given: object, name: str) -> "Array | csr_array":
    if hasattr(given, "tocsr"):
        from scipy import sparse  # slow to import

        matrix = sparse.csr_array(given)
        entries = arguments.finite_array(matrix.data, f"The entries of {name}", (1,))
        if matrix.ndim == 1:
            return matrix.toarray()
        return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
    if callable(given):
        raise InputTypeError(
            f"{name} must be a sparse or dense matrix, or an array of weights, not {given!r:.60}. "
            "Assemble it."
        )
    array = arguments.finite_array(given, name, (1, 2))
    return array[:, 0] if array.shape[1:] == (1,) else array  # as a sparse matrix's row sums are


def as_masses(mass: MassLike, shape: tuple[int, int]) -> tuple[Mass, Mass]:
    """Those of the outputs and of the inputs."""
    rows, columns = shape
    # Two numbers are weights, and two lists in a list are the rows of a matrix.
    entry = (numbers.Number, list) if isinstance(mass, list) else numbers.Number
    if isinstance(mass, tuple | list) and len(mass) == 2 and not isinstance(mass[0], entry):
        outputs = Mass(mass[0], rows, "The mass matrix M_out", "rows")
        if mass[1] is mass[0] and rows == columns:
            return outputs, outputs
        return outputs, Mass(mass[1], columns, "The mass matrix M_in", "columns")
    if rows != columns:
        raise InputError(
            f"A has shape {shape}, so one mass matrix cannot serve both sides. Give "
            "mass=(M_out, M_in), with None for a side that has no weights."
        )
    both = Mass(mass, rows, "The mass matrix", "rows")
    return both, both

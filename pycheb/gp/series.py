"""Covariances that are given by their Mercer series, and so need no factorisation."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..constructor.formulas import Formula
from ..errors import DomainError, InputTypeError
from ..functions.boxes.objects import BoxQuasimatrix, BoxRows
from ..functions.quasimatrix import Quasimatrix, RowQuasimatrix
from ..functions.univariate import Univariate
from ..numerics.arrays import EPS, Array
from ..series.domains import DomainLike
from .base import BaseCovariance, Spectrum
from .common import checked_eigenvalues
from .matrix import MatrixCovariance

_ORTHONORMAL = 1e-12


class SeriesCovariance(BaseCovariance):
    """A kernel that is nothing but the sum of its terms."""

    @property
    def rank(self) -> int:
        """The number of eigenvalues above 0."""
        return int(np.count_nonzero(self.eigenvalues))

    def _matrix(self, x: Array, y: Array) -> Array:
        return self._matrix_of_terms(x, y)

    def _on_grid(self, x: Array) -> MatrixCovariance:
        return self._factor_on_grid(x)


class Mercer(SeriesCovariance):
    """The kernel Σ λ_j ψ_j(x) conj(ψ_j(y)), for your own λ_j and ψ_j.

    >>> K = pc.gp.Mercer([1, 1], [1, "x"])
    >>> round(K(0.5, 0.2), 14), K.eigenvalues.round(4).tolist()
    (1.1, [2.0, 0.6667])

    Parameters
    ----------
    eigenvalues
        The λ_j, not negative, in any order.
    eigenfunctions
        A Quasimatrix, or a list of anything that `chebfun` takes. If they are not orthonormal
        the kernel is still that sum, and the attributes hold its true eigenpairs.
    domain
        By default that of the functions, or (-1, 1).
    """

    # Whether `factor` is the user's own terms, and so does not follow from the eigenpairs.
    _own_factor = False
    _parameters = ("eigenvalues",)

    def __init__(
        self,
        eigenvalues: ArrayLike,
        eigenfunctions: Quasimatrix | Iterable[Formula | Univariate],
        domain: DomainLike | None = None,
    ) -> None:
        if isinstance(eigenfunctions, RowQuasimatrix):
            raise InputTypeError("The eigenfunctions are rows, but must be columns: pass Vh.H.")
        if isinstance(eigenfunctions, BoxQuasimatrix | BoxRows):
            raise DomainError(
                f"Mercer takes functions on an interval, not on {eigenfunctions.domain}. "
                "On a box, use a TensorProduct of covariances on its sides."
            )
        functions = Quasimatrix(eigenfunctions, domain)
        values = checked_eigenvalues(checked_eigenvalues(eigenvalues), functions.shape[1])
        if np.abs(functions.H @ functions - np.eye(len(values))).max() <= _ORTHONORMAL:
            order = np.argsort(-values, kind="stable")
            spectrum = Spectrum(values[order], functions[:, order])
        else:
            factor = functions * np.sqrt(values)
            spectrum = Spectrum.of_factor(factor)
            spectrum.values[spectrum.values < (8 * EPS) ** 2 * spectrum.values[0]] = 0
            self._set(factor=factor, _own_factor=True)
        self._set(domain=functions.domain, _spectrum=spectrum)

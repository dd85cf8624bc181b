"""Covariances that are given by their Mercer series, and so need no factorisation."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, NotPositiveDefiniteError
from ..functions import checks
from ..functions.domains import DomainLike, as_interval
from ..functions.piece import Piece
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import Array, read_only
from ..numerics.jacobi import orthonormal_jacobi
from ..numerics.points import chebyshev_points
from ..numerics.transforms import fast_size
from .base import BaseCovariance
from .sequences import power_law

_DEFAULT_EIGENVALUES = read_only(power_law(3, 500))


class Jacobi(BaseCovariance):
    """The kernel whose eigenfunctions are sqrt(w) P_j^(α,β), with w = (1-x)^α (1+x)^β.

    >>> samples = pc.gp.Jacobi().sample(3, rng=0)
    >>> bool(np.abs(samples(1.0)).max() < 1e-14)
    True
    """

    def __init__(
        self,
        alpha: float = 2,
        beta: float = 2,
        eigenvalues: ArrayLike = _DEFAULT_EIGENVALUES,
        domain: DomainLike = (-1, 1),
    ) -> None:
        self.alpha = checks.real_number(alpha, "alpha", above=-1)
        self.beta = checks.real_number(beta, "beta", above=-1)
        if self.alpha % 2 or self.beta % 2:
            raise InputError(f"alpha and beta must be even, not {alpha} and {beta}.")
        self.eigenvalues = read_only(checks.finite_array(eigenvalues, "eigenvalues", (1,)))
        if self.eigenvalues.dtype.kind == "c" or (self.eigenvalues < 0).any():
            raise NotPositiveDefiniteError("The eigenvalues must be real and not negative.")
        self.domain = as_interval(domain)

    @property
    def rank(self) -> int:
        return len(self.eigenvalues)

    @cached_property
    def eigenfunctions(self) -> Quasimatrix:
        """The eigenfunctions, orthonormal in L2."""
        a, b = self.domain
        length = self.rank + int(self.alpha + self.beta) // 2
        t = chebyshev_points(fast_size(length))
        weight = (1 - t) ** (self.alpha / 2) * (1 + t) ** (self.beta / 2) / np.sqrt(b / 2 - a / 2)
        values = orthonormal_jacobi(t, self.rank, self.alpha, self.beta, weight)
        return Quasimatrix._from_pieces([Piece.from_values(a, b, values)])

    @cached_property
    def factor(self) -> Quasimatrix:
        return self.eigenfunctions * np.sqrt(self.eigenvalues)

    def _correlate(self, normals: Array) -> Quasimatrix:
        weighted = np.sqrt(self.eigenvalues)[:, None] * normals
        if self.alpha == self.beta == 0:
            return Quasimatrix._from_pieces([Piece.from_coordinates(*self.domain, weighted)])
        return self.eigenfunctions._combine(weighted)

"""The randomized SVD of Hilbert-Schmidt operators (Boullé and Townsend, ICLR 2022)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .functions import checks
from .functions.chebfun2 import Chebfun2, Operand
from .functions.quasimatrix import Quasimatrix, RowQuasimatrix
from .gp import Jacobi, power_law
from .gp.base import BaseCovariance, as_kernel_covariance
from .gp.common import warn_if_blind
from .numerics.arrays import EPS, Array, read_only
from .sketch import LinearMap, randomized_svd

__all__ = ["LearnedOperator", "learn"]


@dataclass(frozen=True, eq=False)
class LearnedOperator:
    """An operator of finite rank, U @ np.diag(s) @ Vh.

    Attributes
    ----------
    U, s, Vh
        The singular value decomposition; U lives in x and Vh in y.
    applications
        How many functions the operator and its adjoint were applied to, in all.
    """

    U: Quasimatrix
    s: Array
    Vh: RowQuasimatrix
    applications: int

    @property
    def rank(self) -> int:
        """The number of terms."""
        return len(self.s)

    @property
    def kernel(self) -> Chebfun2:
        """The learned G(x, y)."""
        return Chebfun2._from_factors(self.U, self.s, self.Vh.T)

    @property
    def H(self) -> LearnedOperator:
        """The adjoint."""
        return replace(self, U=self.Vh.H, Vh=self.U.H)

    def __matmul__(self, other: Operand) -> Operand:
        return self.kernel @ other

    def truncate(self, k: int) -> LearnedOperator:
        """The k leading terms."""
        k = checks.integer(k, "k")
        return replace(self, U=self.U[:, :k], s=self.s[:k], Vh=self.Vh.T[:, :k].T)

    def __repr__(self) -> str:
        return f"LearnedOperator of rank {self.rank}, from {self.applications} applications"


def learn(
    F: Chebfun2 | Callable[..., object],
    k: int,
    *,
    covariance: BaseCovariance | None = None,
    oversample: int = 0,
    power_iters: int = 0,
    rng: checks.Seed = None,
) -> LearnedOperator:
    """Learn an operator from its action on random functions.

    >>> G = pc.chebfun2(lambda x, y: np.cos(10 * (x**2 + y)) * np.sin(10 * (x + y**2)))
    >>> r = pc.rsvd_hs.learn(G, 10, rng=0)
    >>> r.rank, (G - r.kernel).norm() < 1e-14
    (4, True)

    Parameters
    ----------
    F
        A Chebfun2, or a callable G(x, y) on [-1, 1]².
    k
        The most terms to return. Terms that are only rounding error are dropped.
    covariance
        What the k + oversample functions are drawn from. By default a Legendre kernel whose
        eigenvalues fall slowly, which sees every direction.
    power_iters
        Each costs one more application of F and of its adjoint for every sample, and helps where
        the singular values fall slowly.

    Warns
    -----
    CovarianceWarning
        If the covariance has fewer terms than there are samples. Only that many are then drawn.
    """
    k = checks.integer(k, "k", 1)
    count = k + checks.integer(oversample, "oversample")
    power_iters = checks.integer(power_iters, "power_iters")
    operator = F if isinstance(F, Chebfun2) else Chebfun2(F)
    covariance = _checked_covariance(covariance, operator, count)
    count = min(count, covariance.rank)  # further samples would be combinations of these
    u, s, v = randomized_svd(_linear_map(operator), covariance.sample(count, rng), power_iters)
    learned = LearnedOperator(u, read_only(s), v.H, applications=2 * count * (1 + power_iters))
    return learned.truncate(min(k, int(np.count_nonzero(s > 4 * EPS * s[0]))))


def _checked_covariance(covariance: object, operator: Chebfun2, count: int) -> BaseCovariance:
    domain = operator.domain[1]
    if covariance is None:
        terms = max(operator._rows.length, 2 * count)
        return Jacobi(0, 0, power_law(1.1, terms), domain)
    checked = as_kernel_covariance(covariance, domain)
    warn_if_blind(checked.rank, count)
    return checked


def _linear_map(operator: Chebfun2) -> LinearMap[Quasimatrix]:
    return LinearMap(
        operator.__matmul__,
        operator.H.__matmul__,
        Quasimatrix.qr,
        Quasimatrix._combine,
        lambda basis, block: block - basis._combine(basis.H @ block),
        Quasimatrix,
        lambda block, chosen: block[:, chosen],
    )

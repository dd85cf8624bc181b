"""How good a covariance is for a matrix or a kernel, and the error bounds that follow.

Throughout, V1 holds the first k right singular vectors of A, and V2 and Σ2 the rest;
λ_1 ≥ λ_2 ≥ ... are the eigenvalues of the covariance K; τ = ‖Σ2‖ is the best error at rank k; and
E = ‖A - Q Q* A‖ is the error with k + p samples, no power steps and no truncation. Norms are
Frobenius or Hilbert-Schmidt. The results are from Boullé and Townsend (ICLR 2022), but for the two
named hmt, from Halko, Martinsson and Tropp (arXiv:0909.4061, numbered as in version 2).

Every function takes the full SVD of A, so they are for study, not for large problems.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import arguments
from .errors import InputError
from .functions.chebfun2 import Chebfun2
from .gp.base import BaseCovariance, as_kernel_covariance
from .gp.matrix import MatrixCovariance, as_matrix_covariance
from .numerics import dense
from .numerics.arrays import EPS, Array, resized
from .rsvd_matrix.products import MatrixLike, as_products

__all__ = [
    "error_bound",
    "expected_error_bound",
    "hmt_error_bound",
    "hmt_expected_error_bound",
    "quality",
    "quality_bounds",
    "standard_error_bound",
]

Operand = Chebfun2 | MatrixLike
CovarianceLike = BaseCovariance | MatrixCovariance | ArrayLike | None

_MAX_ENTRIES = 10**8


class Quality(NamedTuple):
    """The two quality factors, each from 0 to 1."""

    gamma: float
    beta: float


class Bound(NamedTuple):
    """An absolute bound on the error, and the most probability with which it fails."""

    bound: float
    failure: float


def quality(A: Operand, k: int, covariance: CovarianceLike) -> Quality:
    """γ_k, how well K sees the first k directions, and β_k, how much it sees of the others.

    >>> gamma, beta = pc.bounds.quality(np.diag([3, 2, 1]), 1, np.diag([4, 1, 1]))
    >>> round(gamma, 12), round(beta, 12)
    (1.0, 0.25)

    They are γ_k = k / (λ_1 tr((V1* K V1)^-1)) and β_k = tr(Σ2² V2* K V2) / (λ_1 τ²). Both are 1
    for white noise, which None stands for, and a covariance is better the smaller β_k / γ_k is.
    γ_k is 0 if K is blind to a leading direction; β_k is taken as 1 if τ = 0.

    Parameters
    ----------
    A
        A matrix as `rsvd` takes it, or a Chebfun2.
    covariance
        For a matrix, as `rsvd` takes it; for a Chebfun2, a kernel from `pycheb.gp`.
    """
    return _Problem(A, k, covariance).quality()


def quality_bounds(A: Operand, k: int, covariance: CovarianceLike) -> Quality:
    """A lower bound on γ_k and an upper bound on β_k, from the two spectra alone.

    >>> gamma, beta = pc.bounds.quality_bounds(np.diag([3, 2, 1]), 1, np.diag([4, 1, 1]))
    >>> round(gamma, 12), round(beta, 12)
    (0.25, 0.85)

    1/γ_k is at most the mean of λ_1/λ_j over the k smallest eigenvalues, and β_k is at most
    Σ_(j>k) (λ_(j-k)/λ_1) σ_j² / τ². A kernel's eigenvalues tend to 0, so its first bound is 0.
    """
    problem = _Problem(A, k, covariance)
    if problem.eigenvalues is None:
        return Quality(1.0, 1.0)
    ratios, k = problem.eigenvalues, problem.k
    singular = len(ratios) < problem.dimension or ratios[-1] < EPS**2
    gamma = 0.0 if singular else 1 / float(np.mean(1 / ratios[-k:]))
    return Quality(gamma, problem.tail_mean(resized(ratios, len(problem.s) - k)))


def error_bound(
    A: Operand, k: int, p: int, covariance: CovarianceLike = None, u: float = 3, t: float = 4
) -> Bound:
    """E ≤ (1 + u t sqrt((k + p) (3k / (p + 1)) β_k / γ_k)) τ, for p ≥ 4 and u, t ≥ 1.

    >>> bound, failure = pc.bounds.error_bound(np.diag(0.1 ** np.arange(20)), 5, 5)
    >>> print(f"{bound:.2e} {failure:.1e}")
    6.13e-04 9.8e-04

    It fails with probability at most t^-p + (u exp(-(u² - 1) / 2))^(k + p). The bound is infinite
    if the covariance is blind to a leading direction.
    """
    p, u, t = _checked_parameters(p, u, t)
    problem = _Problem(A, k, covariance)
    k = problem.k
    failure = t**-p + (u * math.exp((1 - u * u) / 2)) ** (k + p)
    return Bound(problem.bound(u * t * math.sqrt((k + p) * 3 * k / (p + 1))), min(failure, 1.0))


def standard_error_bound(A: Operand, k: int, p: int, u: float = 3, t: float = 4) -> Bound:
    """For white samples: E ≤ (1 + t sqrt(3k / (p + 1))) τ + u t σ_(k+1) sqrt(k + p) / (p + 1).

    >>> bound, failure = pc.bounds.standard_error_bound(np.diag(0.1 ** np.arange(20)), 5, 5)
    >>> print(f"{bound:.2e} {failure:.1e}")
    1.37e-04 2.1e-03

    This is the bound as Boullé and Townsend state it, for p ≥ 4 and u, t ≥ 1, failing with
    probability at most 2 t^-p + exp(-u²). They credit Halko, Martinsson and Tropp, whose theorem
    proves less: for a bound with a proof, use `hmt_error_bound`.
    """
    p, u, t = _checked_parameters(p, u, t)
    problem = _Problem(A, k, None)
    k = problem.k
    spread = u * t * math.sqrt(k + p) / (p + 1) * float(problem.s[k:].max(initial=0))
    bound = problem.bound(t * math.sqrt(3 * k / (p + 1))) + spread
    return Bound(bound, min(2 * t**-p + math.exp(-u * u), 1.0))


def expected_error_bound(A: Operand, k: int, p: int, covariance: CovarianceLike = None) -> float:
    """The mean of E is at most (1 + sqrt((β_k / γ_k) k (k + p) / (p - 1))) τ, for p ≥ 2.

    >>> print(f"{pc.bounds.expected_error_bound(np.diag(0.1 ** np.arange(20)), 5, 5):.2e}")
    4.56e-05
    """
    p = arguments.integer(p, "p", 2)
    problem = _Problem(A, k, covariance)
    return problem.bound(math.sqrt(problem.k * (problem.k + p) / (p - 1)))


def hmt_error_bound(A: Operand, k: int, p: int, u: float = 3, t: float = 4) -> Bound:
    """For white samples: E ≤ (1 + t sqrt(12k / p)) τ + u t e σ_(k+1) sqrt(k + p) / (p + 1).

    >>> bound, failure = pc.bounds.hmt_error_bound(np.diag(0.1 ** np.arange(20)), 5, 5)
    >>> print(f"{bound:.2e} {failure:.1e}")
    3.21e-04 2.7e-02

    This is Theorem 10.7 of Halko, Martinsson and Tropp, for p ≥ 4 and u, t ≥ 1. It fails
    with probability at most 5 t^-p + 2 exp(-u² / 2).
    """
    p, u, t = _checked_parameters(p, u, t)
    problem = _Problem(A, k, None)
    k = problem.k
    spread = u * t * math.e * math.sqrt(k + p) / (p + 1) * float(problem.s[k:].max(initial=0))
    bound = problem.bound(t * math.sqrt(12 * k / p)) + spread
    return Bound(bound, min(5 * t**-p + 2 * math.exp(-u * u / 2), 1.0))


def hmt_expected_error_bound(A: Operand, k: int, p: int) -> float:
    """For white samples, the mean of E is at most sqrt(1 + k / (p - 1)) τ.

    >>> print(f"{pc.bounds.hmt_expected_error_bound(np.diag(0.1 ** np.arange(20)), 5, 5):.2e}")
    1.51e-05

    This is Theorem 10.5 of Halko, Martinsson and Tropp, for p ≥ 2.
    """
    p = arguments.integer(p, "p", 2)
    problem = _Problem(A, k, None)
    return math.sqrt(1 + problem.k / (p - 1)) * problem.tau


def _checked_parameters(p: int, u: float, t: float) -> tuple[int, float, float]:
    u, t = arguments.real_number(u, "u"), arguments.real_number(t, "t")
    if min(u, t) < 1:
        raise InputError(f"The bound holds only for u, t ≥ 1, not u={u:g} and t={t:g}.")
    return arguments.integer(p, "p", 4), u, t


class _Problem:
    """A matrix or a kernel, and a covariance, reduced to what the bounds depend on.

    Attributes
    ----------
    s
        The singular values of A.
    tau
        The best error at rank k.
    eigenvalues
        λ_j / λ_1, or None for white noise.
    """

    def __init__(self, A: Operand, k: int, covariance: CovarianceLike) -> None:
        self.k = arguments.integer(k, "k", 1)
        self.eigenvalues: Array | None = None
        self.dimension: float = math.inf
        if isinstance(A, Chebfun2):
            _, self.s, rows = A.svd()
            if covariance is not None:
                kernel = as_kernel_covariance(covariance, A.domain[1])
                self._take_covariance(rows @ kernel.factor, kernel.eigenvalues)
        else:
            _, self.s, vh = dense.svd(_as_array(A))
            self.dimension = vh.shape[1]
            if covariance is not None:
                prior = as_matrix_covariance(covariance, vh.shape[1])  # type: ignore[arg-type]
                self._take_covariance(dense.matmul(vh, prior.factor), prior.eigenvalues)
        if self.k > len(self.s):
            raise InputError(
                f"k = {k} is more than the {len(self.s)} singular values that A has. Lower k."
            )
        self.tau = dense.frobenius(self.s[self.k :])

    def _take_covariance(self, seen: Array, eigenvalues: Array) -> None:
        """`seen` is V* L. Working with the factor keeps the digits that V* K V would lose."""
        largest = eigenvalues.max(initial=0) or 1.0
        self._seen, self.eigenvalues = seen / math.sqrt(largest), eigenvalues / largest

    def quality(self) -> Quality:
        if self.eigenvalues is None:
            return Quality(1.0, 1.0)
        gains = dense.singular_values(self._seen[: self.k])
        blind = len(gains) < self.k or gains[-1] <= EPS * max(*self._seen.shape, 64)
        gamma = 0.0 if blind else min(1 / float(np.mean(gains**-2)), 1.0)
        return Quality(gamma, self.tail_mean((np.abs(self._seen[self.k :]) ** 2).sum(axis=1)))

    def tail_mean(self, values: Array) -> float:
        """The mean of values up to 1, one for each j > k, with weights σ_j²."""
        if not self.tau:
            return 1.0
        return min(float((values * (self.s[self.k :] / self.tau) ** 2).sum()), 1.0)

    def bound(self, constant: float) -> float:
        """(1 + constant sqrt(β / γ)) τ."""
        gamma, beta = self.quality()
        return (1 + constant * math.sqrt(beta / gamma)) * self.tau if gamma else math.inf


def _as_array(A: MatrixLike) -> Array:
    matrix = as_products(A)
    rows, columns = matrix.shape
    if rows * columns > _MAX_ENTRIES:
        raise InputError(
            f"The bounds need the full SVD of A, and {rows} x {columns} is past the limit of "
            f"{_MAX_ENTRIES:.0e} entries. Study a coarser version of the problem."
        )
    identity = np.eye(min(rows, columns), dtype=matrix.dtype)
    entries = matrix.forward(identity) if columns <= rows else matrix.adjoint(identity).conj().T
    return arguments.numeric_array(entries, "A")

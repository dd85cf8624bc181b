"""What every covariance offers, given its factor."""

from abc import ABC, abstractmethod
from functools import cached_property

from ..functions import checks
from ..functions.domains import Interval
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import Array


class BaseCovariance(ABC):
    """A covariance kernel K(x, y) on an interval."""

    domain: Interval

    @cached_property
    @abstractmethod
    def factor(self) -> Quasimatrix:
        """L with K = L @ L.H."""

    @property
    def rank(self) -> int:
        """The number of terms, and so of independent directions that samples explore."""
        return self.factor.shape[1]

    def sample(self, k: int, rng: checks.Seed = None) -> Quasimatrix:
        """k functions drawn from GP(0, K). With one seed, a larger k extends a smaller one."""
        normals = checks.generator(rng).standard_normal((checks.integer(k, "k", 1), self.rank))
        return self._correlate(normals.T)

    def _correlate(self, normals: Array) -> Quasimatrix:
        """factor @ normals, which some covariances can form without their factor."""
        return self.factor._combine(normals)

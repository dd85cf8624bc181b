"""Covariances that depend on x - y alone."""

from functools import cached_property

import numpy as np

from ..functions import checks, cholesky
from ..functions.domains import DomainLike, as_interval
from ..functions.quasimatrix import Quasimatrix
from ..numerics.points import chebyshev_grid
from ..numerics.transforms import fast_size
from .base import BaseCovariance


class SquaredExponential(BaseCovariance):
    """exp(-(x - y)² / (2 ℓ²)), sampled through its continuous Cholesky factor.

    >>> pc.gp.SquaredExponential(0.1).sample(5, rng=0).shape
    (inf, 5)
    """

    def __init__(self, length_scale: float, domain: DomainLike = (-1, 1)) -> None:
        self.length_scale = checks.real_number(length_scale, "length_scale", above=0)
        self.domain = as_interval(domain)

    @cached_property
    def factor(self) -> Quasimatrix:
        a, b = self.domain
        width = self.length_scale / (b / 2 - a / 2)
        # The Chebyshev coefficients of a slice fall like exp(-(j width)² / 2).
        length = int(min(8.2 / width, 1e9)) + 32
        cholesky.require_affordable(length)
        n = fast_size(length)
        t = chebyshev_grid(n, -1, 1) / (width * np.sqrt(2))
        values = np.exp(-np.minimum(np.subtract.outer(t, t) ** 2, 100))
        lower, _ = cholesky.factor(values, (a, b), [chebyshev_grid(n, a, b)])
        return Quasimatrix._from_pieces(lower)

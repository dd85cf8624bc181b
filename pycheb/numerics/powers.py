"""Continuing functions towards t = 0, where they are sums of unknown powers and logarithms of t.

At t = 2^-u such a sum is one of exponentials in u, times polynomials for the logarithms. They span
a space that a shift of u maps to itself, and the samples show both (the ESPRIT method).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from . import dense
from .arrays import Array
from .jacobi import gauss_legendre
from .points import chebyshev_grid
from .transforms import values_to_coeffs

# The halvings of t over which the terms are tabulated, and the points for that.
_OCTAVES, _POINTS = 52, 97
# A term that falls faster than this in one halving is only noise.
_FASTEST = 2.0**-7


class Powers(NamedTuple):
    """The terms `first` @ expm(u `rates`), and the map `fit` from samples at u = 0, 1, ... to
    their coefficients. The slowest falls like t^`order`, and `order` is positive.
    """

    first: Array
    rates: Array
    fit: Array
    order: float

    def at(self, u: Array) -> Array:
        """The terms, one in each column."""
        return self.first @ linalg.expm(u[:, None, None] * self.rates)

    @property
    def integration(self) -> Array:
        """The map from the terms at t to their integrals of dt / t from 0 to t."""
        return -np.log(2) * np.linalg.inv(self.rates)

    def tabulated(self) -> Array:
        """Chebyshev coefficients of the terms, for `from_table`."""
        return values_to_coeffs(self.at(chebyshev_grid(_POINTS, 0, _OCTAVES)))


def from_table(table: Array, t: Array) -> Array:
    """The terms at t in [0, 1], along a new last axis."""
    u = -np.log2(t.clip(2.0**-_OCTAVES, 1))
    values = np.polynomial.chebyshev.chebvander(u * (2 / _OCTAVES) - 1, _POINTS - 1) @ table
    return values * (t > 0)[..., None]


def candidates(samples: Array) -> Iterator[Powers]:
    """Models with 1, 2, ... terms that all vanish at t = 0, for rows of samples at u = 0, 1, ..."""
    count = samples.shape[1]
    rows = np.vstack((samples.real, samples.imag))
    windows = np.lib.stride_tricks.sliding_window_view(rows, length := 2 * count // 3, axis=1)
    sizes = np.abs(windows).max(axis=(0, 2), keepdims=True)
    space = dense.svd((windows / np.where(sizes, sizes, 1)).reshape(-1, length))[2].T
    s, weights = gauss_legendre(64)
    for rank in range(1, length - 2):
        shift = linalg.lstsq(space[:-1, :rank], space[1:, :rank])[0]
        factors = linalg.eigvals(shift)
        if factors.real.min() < _FASTEST or (order := -np.log2(np.abs(factors).max())) < 1e-5:
            continue
        # The logarithm as an integral needs no eigenvectors, which a term in log t would lack.
        step = shift - np.eye(rank)
        inverses = np.linalg.inv(np.eye(rank) + (s[:, None, None] + 1) / 2 * step)
        rates = step @ np.tensordot(weights / 2, inverses, 1)
        terms = [space[0, :rank] @ np.linalg.matrix_power(shift, u) for u in range(count)]
        yield Powers(space[0, :rank], rates, linalg.pinv(terms), float(order))

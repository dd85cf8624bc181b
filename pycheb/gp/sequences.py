"""Eigenvalue sequences for covariances that are given by a series."""

import numpy as np

from .. import arguments
from ..numerics.arrays import Array

_MAX_TERMS = 10**8
# The sum of 2^-log*(j) over all j (Rissanen, 1983).
_RISSANEN_SUM = 2.865064


def power_law(nu: float, n: int) -> Array:
    """j^-ν for j = 1, ..., n, with ν > 1 so that the sum stays finite.

    >>> pc.gp.power_law(2, 2)
    array([1.  , 0.25])
    """
    return _indices(n) ** -arguments.real_number(nu, "nu", above=1)


def rissanen(n: int) -> Array:
    """R_j = 2^-log*(j) / 2.865064 for j = 1, ..., n: about the slowest fall with a finite sum.

    >>> pc.gp.rissanen(4)[[0, 1, 3]] * 2.865064
    array([1.   , 0.5  , 0.125])

    Here log*(j) = log2 j + log2 log2 j + ..., positive terms only, and the whole sequence sums
    to 1. Boullé and Townsend print the sums from index 2, and read that way the series diverges.
    """
    term = _indices(n)
    denominator = np.full(len(term), _RISSANEN_SUM)
    while term[-1] > 1:
        denominator *= term
        term = np.maximum(np.log2(term), 1)
    return 1 / denominator


def scaled_rissanen(n: int) -> Array:
    """R_j / j for j = 1, ..., n: about the slowest fall that keeps Jacobi(2, 2) continuous.

    >>> pc.gp.scaled_rissanen(2) * 2.865064
    array([1.  , 0.25])
    """
    return rissanen(n) / _indices(n)


def _indices(n: int) -> Array:
    return np.arange(1.0, arguments.integer(n, "n", 1, _MAX_TERMS) + 1)

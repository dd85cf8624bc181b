"""Eigenvalue sequences for covariances that are given by a series."""

import numpy as np

from ..functions import checks
from ..numerics.arrays import Array


def power_law(nu: float, n: int) -> Array:
    """j^-ν for j = 1, ..., n, with ν > 1 so that the sum stays finite.

    >>> pc.gp.power_law(2, 2)
    array([1.  , 0.25])
    """
    return np.arange(1.0, checks.integer(n, "n", 1) + 1) ** -checks.real_number(nu, "nu", above=1)

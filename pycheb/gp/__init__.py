"""Covariance kernels, and sampling from the Gaussian processes that have them."""

from .sequences import power_law
from .series import Jacobi
from .stationary import SquaredExponential

__all__ = ["Jacobi", "SquaredExponential", "power_law"]

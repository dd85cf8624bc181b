"""Covariance kernels, and sampling from the Gaussian processes that have them."""

from .bridge import BrownianBridge
from .conditioning.posterior import Posterior
from .custom import Covariance
from .jacobi import Jacobi
from .matrix import MatrixCovariance
from .sequences import power_law, rissanen, scaled_rissanen
from .series import Mercer
from .stationary import BandLimited, Matern, Periodic, SquaredExponential
from .tensor import TensorProduct

__all__ = [
    "BandLimited",
    "BrownianBridge",
    "Covariance",
    "Jacobi",
    "Matern",
    "MatrixCovariance",
    "Mercer",
    "Periodic",
    "Posterior",
    "SquaredExponential",
    "TensorProduct",
    "power_law",
    "rissanen",
    "scaled_rissanen",
]

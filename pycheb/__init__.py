"""Continuous computing with Chebyshev series, and the randomized SVD of operators."""

from . import gp, rsvd_hs
from .errors import (
    CovarianceWarning,
    DomainError,
    InputError,
    InputTypeError,
    MissingExtraError,
    NotPositiveDefiniteError,
    OutOfRangeError,
    PychebError,
    PychebWarning,
    SingularityError,
    UnresolvedWarning,
)
from .functions.chebfun import Chebfun
from .functions.chebfun2 import Chebfun2
from .functions.polynomials import chebpoly, chebpts, clenshaw_curtis, jacpoly, legpoly
from .functions.quasimatrix import Quasimatrix

chebfun = Chebfun
chebfun2 = Chebfun2

__all__ = [
    "Chebfun",
    "Chebfun2",
    "CovarianceWarning",
    "DomainError",
    "InputError",
    "InputTypeError",
    "MissingExtraError",
    "NotPositiveDefiniteError",
    "OutOfRangeError",
    "PychebError",
    "PychebWarning",
    "Quasimatrix",
    "SingularityError",
    "UnresolvedWarning",
    "chebfun",
    "chebfun2",
    "chebpoly",
    "chebpts",
    "clenshaw_curtis",
    "gp",
    "jacpoly",
    "legpoly",
    "rsvd_hs",
]

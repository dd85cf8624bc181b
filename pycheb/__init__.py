"""Continuous computing with Chebyshev series, and the randomized SVD of operators."""

from . import bounds, gp, green, pickles, rsvd_hs  # noqa: F401 (pickles registers itself)
from .approximation.adaptive import aaa
from .approximation.best import minimax
from .equations.chebop import Chebop
from .errors import (
    ConvergenceError,
    CovarianceWarning,
    DomainError,
    FileAccessError,
    FileFormatError,
    InputError,
    InputTypeError,
    MissingExtraError,
    MissingFileError,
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
from .functions.verbs import join, plot
from .operators.blackbox import Operator
from .operators.greens import GreensOperator
from .operators.integral import IntegralOperator
from .rsvd_matrix import rsvd
from .storage.objects import load, save

chebfun = Chebfun
chebfun2 = Chebfun2
chebop = Chebop

__all__ = [
    "Chebfun",
    "Chebfun2",
    "Chebop",
    "ConvergenceError",
    "CovarianceWarning",
    "DomainError",
    "FileAccessError",
    "FileFormatError",
    "GreensOperator",
    "InputError",
    "InputTypeError",
    "IntegralOperator",
    "MissingExtraError",
    "MissingFileError",
    "NotPositiveDefiniteError",
    "Operator",
    "OutOfRangeError",
    "PychebError",
    "PychebWarning",
    "Quasimatrix",
    "SingularityError",
    "UnresolvedWarning",
    "aaa",
    "bounds",
    "chebfun",
    "chebfun2",
    "chebop",
    "chebpoly",
    "chebpts",
    "clenshaw_curtis",
    "gp",
    "green",
    "jacpoly",
    "join",
    "legpoly",
    "load",
    "minimax",
    "plot",
    "rsvd",
    "rsvd_hs",
    "save",
]


def __getattr__(name: str) -> str:
    if name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import metadata  # slow to import

    try:
        return metadata.version(__name__)
    except metadata.PackageNotFoundError:  # a source tree that is not installed
        return "unknown"

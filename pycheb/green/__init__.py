"""Learning Green's functions: kernels that are smooth on each side of the diagonal."""

from .fitting import fit
from .learning import learn
from .result import GreensFunction

__all__ = ["GreensFunction", "fit", "learn"]

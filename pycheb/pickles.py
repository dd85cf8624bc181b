"""The old places of classes that have moved, since a pickle names the module of each class."""

import sys
from types import ModuleType

from .bivariate.terms import LowRank
from .constructor.callables import Vectorised
from .series.chebyshev import ChebyshevPiece

_MOVED: dict[str, dict[str, type]] = {
    "functions.piece": {"Piece": ChebyshevPiece},
    "functions.callables": {"Vectorised": Vectorised},
    "functions.bivariate": {},
    "functions.bivariate.terms": {"LowRank": LowRank},
}

for _name, _classes in _MOVED.items():
    _path = f"{__package__}.{_name}"
    vars(sys.modules.setdefault(_path, ModuleType(_path))).update(_classes)

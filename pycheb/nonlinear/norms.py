"""Lp norms of one piecewise function."""

import math
import numbers

import numpy as np

from ..errors import InputError
from ..numerics.arrays import EPS
from ..series import roots
from ..series.integration import l2_norm
from ..series.piece import Pieces
from ..series.piecewise import breaks_of, common_breaks, is_complex, sizes, subdivide
from ..series.rough.weighted import WeightedPiece
from . import ufuncs
from .composition import compose

# Beyond this, the peaks of |f|^p are narrower than the constructor can follow.
MAX_POWER = 10**8
# From this power on, they may fall between its samples.
_PEAKED = 100


def norm(pieces: Pieces, p: object) -> float:
    """The Lp norm, for 1 <= p <= inf."""
    if isinstance(p, str):
        p = {"inf": math.inf, "fro": 2}.get(p, p)
    if not isinstance(p, numbers.Real) or not (p == math.inf or (p <= MAX_POWER and float(p) >= 1)):
        raise InputError(f"p must be a number from 1 to {MAX_POWER:.0e}, or np.inf, not {p!r:.60}.")
    power = float(p)
    if power == 2:
        return l2_norm(pieces)
    largest = _largest_magnitude(pieces)
    if power == math.inf or largest == 0:
        return largest
    largest = largest if largest < math.inf else float(sizes(pieces)[0])
    unit = _divided(roots.as_stored(pieces), largest)  # so that no power overflows
    rough = (p for p in pieces if isinstance(p, WeightedPiece))
    if any(piece.divergent_sides(power) for piece in rough):
        return math.inf
    if power == 1:
        integrand, _ = ufuncs.apply(np.absolute, [unit])
    else:
        zeros = roots.roots(unit).tolist()
        if power > _PEAKED:
            x, squares = roots.turning_points(_squared_magnitude(unit))
            unit = subdivide(unit, common_breaks([unit], breaks_of(unit), x[squares > 0.25]))
        # The power magnifies rounding errors, and the root shrinks them again.
        integrand, _ = compose(lambda v: np.abs(v) ** power, [unit], zeros, tol=EPS * power)
    return largest * float(sum(piece.integral()[0] for piece in integrand)) ** (1 / power)


def _divided(pieces: Pieces, divisor: float) -> Pieces:
    return tuple(piece.divided(divisor) for piece in pieces)


def _largest_magnitude(pieces: Pieces) -> float:
    if not is_complex(pieces):
        return float(np.abs(roots.turning_points(pieces)[1]).max())
    size = float(sizes(pieces)[0]) or 1.0
    return size * math.sqrt(_largest_magnitude(_squared_magnitude(_divided(pieces, size))))


def _squared_magnitude(pieces: Pieces) -> Pieces:
    return tuple(piece.times(piece.conj()).real() for piece in pieces)

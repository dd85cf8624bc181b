"""Lp norms of one piecewise function."""

import math
import numbers

import numpy as np

from ..errors import InputError
from . import pointwise, roots
from .composition import compose
from .pieces import Pieces, is_complex, l2_norm, sizes


def norm(pieces: Pieces, p: object) -> float:
    """The Lp norm, for 1 <= p <= inf."""
    if isinstance(p, str):
        p = {"inf": math.inf, "fro": 2}.get(p, p)
    if not isinstance(p, numbers.Real) or not float(p) >= 1:
        raise InputError(f"p must be a number from 1 to inf, not {p!r}.")
    power = float(p)
    if power == 2:
        return l2_norm(pieces)
    largest = _largest_magnitude(pieces)
    if power == math.inf or largest == 0:
        return largest
    unit = _divided(pieces, largest)  # so that no power overflows
    if power == 1:
        integrand, _ = pointwise.apply(np.absolute, [unit])
    else:
        integrand, _ = compose(lambda v: np.abs(v) ** power, [unit], roots.roots(unit).tolist())
    return largest * float(sum(piece.integral()[0] for piece in integrand)) ** (1 / power)


def _divided(pieces: Pieces, divisor: float) -> Pieces:
    return tuple(piece.with_coeffs(piece.coeffs / divisor) for piece in pieces)


def _largest_magnitude(pieces: Pieces) -> float:
    if not is_complex(pieces):
        return float(np.abs(roots.turning_points(pieces)[1]).max())
    size = float(sizes(pieces)[0]) or 1.0
    squares = [p.times(p.with_coeffs(p.coeffs.conj())) for p in _divided(pieces, size)]
    real = tuple(square.with_coeffs(square.coeffs.real.copy()) for square in squares)
    return size * math.sqrt(_largest_magnitude(real))

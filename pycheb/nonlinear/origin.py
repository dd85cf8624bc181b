"""Keeping the digits of a root at 0 on an infinite domain, which has no scale of its own.

There x^4 may meet a bump of width 1e-5, for which its rounding errors on [-1, 1] are far too large.
"""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Array
from ..numerics.points import chebyshev_grid
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import is_infinite, merge_breaks
from ..series.piece import Piece, Pieces
from ..series.piecewise import columns, inner_breaks, interval_of, side_by_side, subdivide
from ..series.roots import SHORT_DIVIDEND, factor_out

_CLEAR = 1e-3


def cut_near_zero(*operands: Pieces) -> Sequence[Pieces]:
    """The same functions, with a short series that vanishes at 0 cut where the others break."""
    if len(operands) < 2 or not all(is_infinite(*interval_of(pieces)) for pieces in operands):
        return operands
    cuts = np.unique(np.concatenate([inner_breaks(pieces) for pieces in operands]))
    return [tuple(part for p in pieces for part in _parts(p, cuts)) for pieces in operands]


def _parts(piece: Piece, cuts: Array) -> Pieces:
    if not (
        piece.a <= 0 <= piece.b
        and isinstance(piece, ChebyshevPiece)
        and piece.length <= SHORT_DIVIDEND
    ):
        return (piece,)
    breaks = merge_breaks((piece.a, piece.b), cuts, local=True)
    vanishing = (np.abs(piece(np.zeros(1))[0]) <= 4 * piece.rounding()) & (piece.bounds() > 0)
    if len(breaks) == 2 or not vanishing.any():
        return (piece,)
    rows = []
    for (column,), vanishes in zip(columns((piece,)), vanishing, strict=True):
        quotient, degree = factor_out(column, 0.0, column.sizes()[0])
        # A quotient that is small at 0 too, as that of (x - 1e-4)^4 is, has no digits to keep.
        is_clear = degree > 0 and abs(quotient.at(0.0)) > _CLEAR * quotient.bounds()[0]
        if (vanishes and not is_clear) or quotient.radius < piece.radius:
            return (piece,)
        parts = subdivide((quotient,), breaks)
        rows.append(tuple(p.times(_monomial(p.a, p.b, piece.radius, degree)) for p in parts))
    return side_by_side(rows)


def _monomial(a: float, b: float, unit: float, degree: int) -> ChebyshevPiece:
    x = chebyshev_grid(degree + 1, a, b)[:, None]
    return ChebyshevPiece.from_values(a, b, (x / unit) ** degree)

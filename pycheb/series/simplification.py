"""Removing the coefficients and the breakpoints that a function does not need."""

from typing import TypeVar

import numpy as np

from ..numerics.arrays import EPS, TINY, Array, column_sizes
from ..numerics.chopping import cutoff, envelope, plateau, trim
from ..numerics.transforms import fast_size
from .chebyshev import ChebyshevPiece, ChebyshevPieces
from .fourier import FourierPiece
from .piece import Piece, Pieces
from .piecewise import chebyshev, errors, evaluate, runs, sizes
from .uncertainty import Uncertainty

Series = TypeVar("Series", ChebyshevPiece, FourierPiece)


def simplify(pieces: Pieces, tol: float) -> Pieces:
    """Trim each piece, and join neighbours that are one smooth function. Rough pieces stay."""
    result: list[Piece] = []
    for run in runs(pieces):
        result += _simplified(chebyshev(run), tol) if isinstance(run, tuple) else [run]
    return tuple(result)


def _simplified(pieces: ChebyshevPieces, tol: float) -> ChebyshevPieces:
    scale = sizes(pieces)
    result: list[ChebyshevPiece] = []
    for piece in pieces:
        shorter = shortened(piece, tol, scale)
        if result and (joined := _joined(result[-1], shorter, scale, tol)):
            result[-1] = joined
        else:
            result.append(shorter)
    return tuple(result)


def shortened(piece: Series, tol: float, scale: Array | None = None) -> Series:
    """Without the last terms, as far as they sum to tol times the scale."""
    scale = piece.sizes() if scale is None else scale
    # The noise is the relative size of the coefficients that rounding in samples would give.
    slope = piece.with_coeffs(piece.coeffs / (scale + TINY)).typical_slope()
    moved = max(-piece.a, piece.b) * slope / max(len(scale), 1) ** 0.5
    coeffs = trim(piece.coeffs, scale, noise=3 * EPS * (1 + moved) / piece.length**0.5, tol=tol)
    dropped = np.abs(piece.coeffs[len(coeffs) :]).sum(axis=0)
    return _changed_by(piece.with_same_error(coeffs), dropped)


def _changed_by(piece: Series, change: Array) -> Series:
    exceeds = (change > piece.rounding()).any()
    return piece.with_error(Uncertainty.uniform(2 * change, fit=True)) if exceeds else piece


def _joined(
    left: ChebyshevPiece, right: ChebyshevPiece, scale: Array, tol: float
) -> ChebyshevPiece | None:
    """One piece that is no longer than the two together and matches both, if there is one."""
    limit = left.length + right.length
    tolerance = max(tol, EPS * (16 + limit))
    if envelope(left.end_values()[1:] - right.end_values()[:1], scale)[0] > tolerance:
        return None
    whole = ChebyshevPiece(left.a, right.b, left.coeffs, loss=max(left.loss, right.loss))
    values = evaluate((left, right), whole.points(fast_size(2 * limit + 16)))
    coeffs = ChebyshevPiece.from_values(whole.a, whole.b, values).coeffs
    magnitudes = envelope(coeffs, scale)
    length = cutoff(magnitudes, 2 * plateau(magnitudes)[0], tol)
    whole = whole.with_same_error(coeffs[: min(length, limit)].copy())
    n = fast_size(2 * limit)
    change = np.vstack([whole(part.points(n)) - part.values(n) for part in (left, right)])
    if np.max(envelope(change, scale)) > tolerance:
        return None
    whole = _changed_by(whole, column_sizes(change))
    if any(causes := (left.uncertainty, right.uncertainty)):
        levels = errors((left, right), whole.error_points())
        return whole.with_error(Uncertainty.caused_by(causes, levels))
    return whole

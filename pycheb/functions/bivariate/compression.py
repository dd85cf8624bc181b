"""Bringing a sum of products, or a table of values, down to its numerical rank."""

import numpy as np

from ...numerics import dense
from ...numerics.arrays import EPS, Array
from ...numerics.chopping import cutoff
from ...numerics.pivoting import eliminate
from ..domains import Rectangle
from ..piece import Piece
from ..pieces import Pieces
from .terms import LowRank


def compress(terms: LowRank, operands: tuple[slice, ...] = (slice(None),)) -> LowRank:
    """Drop what is rounding error for the largest of the `operands`, which are ranges of terms.

    What cancellation leaves is kept to two digits however small, so that the norm of a difference
    is never a flattering 0. The SVD is of the Chebyshev coefficients, not in L2, where errors
    would pile up at the corners.
    """
    (left, left_r), (right, right_r) = _coefficient_qr(terms.columns), _coefficient_qr(terms.rows)
    cores = [dense.matmul(left_r[:, o] * terms.weights[o], right_r[:, o].T) for o in operands]
    u, s, vh = dense.svd(np.sum(cores, axis=0))
    noise = 2 * EPS * max(map(dense.frobenius, cores))
    floor = min(noise, dense.frobenius(s) / (100 * max(len(s), 1) ** 0.5))
    if not (rank := np.count_nonzero(s > floor)):
        return LowRank.constant(0, terms.domain)
    weights = s[:rank]
    columns = _pieces_like(terms.columns, dense.matmul(left, u[:, :rank]), weights / floor)
    rows = _pieces_like(terms.rows, dense.matmul(right, vh[:rank].T), weights / floor)
    return LowRank(columns, weights, rows, terms.error)


def without_redundancy(terms: LowRank) -> LowRank:
    """The terms as they are, unless fewer will do."""
    compressed = compress(terms)
    return compressed if compressed.rank < terms.rank else terms


def interpolate(values: Array, domain: Rectangle, tol: float) -> LowRank:
    """The polynomial with these values on a tensor grid of Chebyshev points."""
    size = float(np.abs(values).max())
    # What rounding the points does to the values of a function that is this steep.
    steps = [n * np.abs(np.diff(values, axis=i)).max(initial=0) for i, n in enumerate(values.shape)]
    noise = EPS * max(4 * size, min(max(steps) / 2, 256 * size))
    found = eliminate(values, min(values.shape), noise=noise, tol=tol * size / 4)
    if not len(found.pivots):
        return LowRank.constant(0, domain)
    columns = Piece.from_values(*domain[0], values[:, found.columns])
    rows = Piece.from_values(*domain[1], np.ascontiguousarray(values[found.rows].T))
    return LowRank.through_pivots(found, (columns,), (rows,))._replace(error=tol)


def _coefficient_qr(pieces: Pieces) -> tuple[Array, Array]:
    return dense.qr(np.vstack([piece.coeffs for piece in pieces]))


def _pieces_like(pieces: Pieces, stacked: Array, heights: Array) -> Pieces:
    """Undo the stacking, without the degrees that are noise; terms are `heights` above that."""
    blocks = np.split(stacked, np.cumsum([piece.length for piece in pieces[:-1]], dtype=int))
    lengths = [cutoff(np.abs(block * heights).max(axis=1), 0.125, 0.125) for block in blocks]
    return tuple(
        piece.with_coeffs(block[:length].copy())
        for piece, block, length in zip(pieces, blocks, lengths, strict=True)
    )

"""Bringing a sum of products of functions down to its numerical rank."""

import numpy as np

from ..numerics import dense
from ..numerics.arrays import EPS, Array
from ..numerics.chopping import trim
from .elimination import LowRank
from .pieces import Pieces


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
    rank = np.count_nonzero(s > min(noise, dense.frobenius(s) / (100 * max(len(s), 1) ** 0.5)))
    weights = s[:rank]
    columns = _pieces_like(terms.columns, dense.matmul(left, u[:, :rank]), weights)
    rows = _pieces_like(terms.rows, dense.matmul(right, vh[:rank].T), weights)
    return LowRank(columns, weights, rows)


def _coefficient_qr(pieces: Pieces) -> tuple[Array, Array]:
    return dense.qr(np.vstack([piece.coeffs for piece in pieces]))


def _pieces_like(pieces: Pieces, stacked: Array, weights: Array) -> Pieces:
    """Undo the stacking, without the degrees that matter to no term at its weight."""
    blocks = np.split(stacked, np.cumsum([piece.length for piece in pieces[:-1]], dtype=int))
    scale = weights[:1] / weights
    return tuple(
        piece.with_coeffs(np.ascontiguousarray(trim(block, scale, tol=EPS / 8)))
        for piece, block in zip(pieces, blocks, strict=True)
    )

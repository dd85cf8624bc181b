"""Bringing a sum of products, or a table of values, down to its numerical rank."""

import numpy as np

from ..numerics import dense
from ..numerics.arrays import EPS, Array
from ..numerics.chopping import cutoff
from ..numerics.pivoting import eliminate
from ..series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ..series.domains import Rectangle
from ..series.piecewise import sizes
from .terms import LowRank

# Empirical: the largest value of a random series of norm 1, and the least fall that is a gap.
_PEAK_OF_NOISE, _GAP = 3.0, 1e5


def compress(
    terms: LowRank, operands: tuple[slice, ...] = (slice(None),), inherited: float = 0.0
) -> LowRank:
    """Drop what is rounding error for the largest of the `operands`, which are ranges of terms.

    What cancellation leaves is kept to two digits however small, so that the norm of a difference
    is never a flattering 0. `inherited` bounds the operands' own errors. That bound is too crude
    to cut a steady decay at, so it serves only where a gap sets the noise apart from the rest.

    The SVD is of the Chebyshev coefficients, not in L2, where errors would pile up at the corners.
    """
    stacked = (np.vstack([p.coeffs for p in side]) for side in (terms.columns, terms.rows))
    (left, left_r), (right, right_r) = map(dense.qr, stacked)
    cores = [dense.matmul(left_r[:, o] * terms.weights[o], right_r[:, o].T) for o in operands]
    u, s, vh = dense.svd(np.sum(cores, axis=0))
    noise = 2 * EPS * max(map(dense.frobenius, cores))
    floor = min(noise, dense.frobenius(s) / (100 * max(len(s), 1) ** 0.5))
    if not (rank := min(np.count_nonzero(s > floor / 8), _before_gap(s, inherited))):
        return LowRank.constant(0, terms.domain)
    columns = _unstacked(terms.columns, dense.matmul(left, u[:, :rank]))
    rows = _unstacked(terms.rows, dense.matmul(right, vh[:rank].T))
    # A narrow peak has small coefficients, so a term also counts by its largest value.
    x_peaks, y_peaks = (np.maximum(sizes(side) / _PEAK_OF_NOISE, 1) for side in (columns, rows))
    heights = s[:rank] / floor
    kept = np.flatnonzero(heights * x_peaks * y_peaks > 1)
    columns, rows = (
        tuple(_shortened(p, kept, (heights * peaks)[kept], inherited / floor) for p in side)
        for side, peaks in ((columns, y_peaks), (rows, x_peaks))
    )
    return LowRank(columns, s[kept], rows, terms.error)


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
    found = found.leading(_before_gap(np.abs(found.pivots), 32 * noise))
    if not len(found.pivots):
        return LowRank.constant(0, domain)
    columns = ChebyshevPiece.from_values(*domain[0], values[:, found.columns])
    rows = ChebyshevPiece.from_values(*domain[1], np.ascontiguousarray(values[found.rows].T))
    return LowRank.through_pivots(found, (columns,), (rows,))._replace(error=tol)


def _unstacked(like: ChebyshevPieces, stacked: Array) -> ChebyshevPieces:
    blocks = np.split(stacked, np.cumsum([piece.length for piece in like[:-1]], dtype=int))
    return tuple(map(ChebyshevPiece.with_coeffs, like, blocks))


def _shortened(piece: ChebyshevPiece, kept: Array, heights: Array, noise: float) -> ChebyshevPiece:
    """Some columns, which are `heights` above rounding, without the degrees that are noise."""
    magnitudes = np.abs(piece.coeffs[:, kept] * heights).max(axis=1)
    length = min(cutoff(magnitudes, 0.125, 0.125), _before_gap(magnitudes, noise))
    return piece.with_coeffs(np.ascontiguousarray(piece.coeffs[:length, kept]))


def _before_gap(magnitudes: Array, bound: float) -> int:
    """How many come before a fall from far above the bound to below it for good; else all."""
    above = np.flatnonzero(magnitudes > bound)
    has_gap = len(above) and magnitudes[above[-1]] > _GAP * bound
    return int(above[-1]) + 1 if has_gap else len(magnitudes)

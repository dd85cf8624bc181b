"""The largest value over x, as a function of y."""

import numpy as np

from ..constructor.adaptive import construct
from ..constructor.sampler import Sampler, Scale
from ..constructor.segments import Segment
from ..numerics import calculus
from ..numerics.arrays import EPS, Array, chunks, resized
from ..numerics.evaluation import vandermonde
from ..numerics.points import chebyshev_points
from ..numerics.transforms import coeffs_to_values, fast_size
from ..series import piecewise
from ..series.piece import Pieces
from .terms import LowRank

# Enough for bisection alone to reach rounding.
_MOST_STEPS = 60
# A slice can have about as many equal peaks as coefficients, and each climb holds a copy of them.
_BATCH_ENTRIES = 2**22


def upper_envelope(terms: LowRank) -> tuple[Pieces, bool]:
    """Its pieces, and whether they are resolved. The constructor finds where the peak leaps."""
    if not (size := terms.size()):
        return piecewise.constant(np.zeros(1), terms.domain[1]), True
    # Where the peaks are low their rounding errors are not, so those set the scale.
    offset = 2 * size
    batch = max(_BATCH_ENTRIES // max(piece.length for piece in terms.columns) ** 2, 8)

    def heights(y: Array) -> Array:
        blocks = (terms.slices(y[part]) for part in chunks(len(y), batch))
        return offset + np.hstack([np.max([_peaks(p.coeffs) for p in b], axis=0) for b in blocks])

    sampler = Sampler(heights, Scale(), terms.error)
    pieces, resolved = construct([Segment(sampler, p.a, p.b) for p in terms.rows]).reported()
    return tuple(p.plus(p.constant(np.array([-offset]))) for p in pieces), resolved


def _peaks(coeffs: Array) -> Array:
    """The maximum of each series, by climbing from every grid point that may lie beside it."""
    n = fast_size(4 * len(coeffs))
    grid, values = chebyshev_points(n), coeffs_to_values(coeffs, n)
    best, negligible = values.max(axis=0), EPS / 8 * np.abs(coeffs).sum(axis=0)
    # In the angle, a peak is within half a step of the grid, and this bounds its curvature.
    drop = np.arange(len(coeffs)) ** 2 @ np.abs(coeffs) * (np.pi / (n - 1)) ** 2 / 8
    start, column = np.nonzero((values >= best - drop) & (drop > negligible))
    t, low, high = (grid[(start + shift).clip(0, n - 1)] for shift in (0, -1, 1))
    slopes = calculus.derivative(coeffs)
    orders = coeffs, slopes, calculus.derivative(slopes)
    jets = np.ascontiguousarray(np.transpose([resized(c, len(coeffs)) for c in orders], (2, 0, 1)))
    for _ in range(_MOST_STEPS):
        if not len(t):
            break
        value, slope, bend = np.einsum("pdk,pk->dp", jets[column], vandermonde(t, len(coeffs)))
        np.maximum.at(best, column, value)
        low, high = np.where(slope > 0, t, low), np.where(slope > 0, high, t)
        with np.errstate(all="ignore"):
            newton = t - slope / bend
        step = np.where((bend < 0) & (low <= newton) & (newton <= high), newton, (low + high) / 2)
        rising = np.abs(slope * (step - t)) > negligible[column]
        t, low, high, column = step[rising], low[rising], high[rising], column[rising]
    return best

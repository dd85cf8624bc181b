"""Convolution of two piecewise functions.

For one pair of pieces the result is a polynomial on each of at most three intervals, so exact
quadrature at enough points gives it to rounding. The pairs are then summed on common breaks.
"""

from itertools import pairwise, product

import numpy as np

from ..errors import InputError
from ..numerics.arrays import EPS, Array, chunks
from ..numerics.calculus import clenshaw_curtis_weights
from ..numerics.chopping import trim
from ..numerics.points import chebyshev_grid, chebyshev_points
from ..numerics.transforms import fast_size, values_to_coeffs
from .chebyshev import ChebyshevPiece, ChebyshevPieces
from .domains import merge_breaks
from .piecewise import breaks_of, finite, is_complex

# The work is quadratic in the summed lengths, and a pair of pieces costs about as much as 64 more
# coefficients on each. At this limit it takes about a minute.
MAX_WORK = 20_000


@np.errstate(over="ignore", invalid="ignore")
def convolve(f: ChebyshevPieces, g: ChebyshevPieces) -> ChebyshevPieces:
    """The integral of f(t) g(x - t) over t, for single columns that vanish off their domains."""
    work = sum((p.length + q.length + 128) ** 2 for p, q in product(f, g)) ** 0.5
    if work > MAX_WORK:
        raise InputError(
            f"These functions are too long to convolve: their size is {work:.0f} and the limit is "
            f"{MAX_WORK} (about the sum of two lengths). Shorten them with simplify(tol=...)."
        )
    sums = np.add.outer(breaks_of(f), breaks_of(g))
    breaks = merge_breaks((float(sums[0, 0]), float(sums[-1, -1])), sums.ravel())
    n = fast_size(max(p.length for p in f) + max(q.length for q in g))
    x = np.array([chebyshev_grid(n, a, b) for a, b in pairwise(breaks)])
    middles = x[:, 0] / 2 + x[:, -1] / 2
    total = np.zeros(x.shape, complex if is_complex(f) or is_complex(g) else float)
    for p, q in product(f, g):
        start, parts = p.a + q.a, _convolve_pair(p, q)
        # Whole intervals go to one part each: rounding must not put an end on a steep neighbour.
        cuts = np.searchsorted(middles, [*(start + part.a for part in parts), p.b + q.b])
        for part, (first, stop) in zip(parts, pairwise(cuts), strict=True):
            if (points := x[first:stop] - start).size:
                total[first:stop] += part(points.ravel()).reshape(points.shape)
    scale = np.abs(total).max()
    coeffs = (trim(values_to_coeffs(v[:, None]), scale, noise=4 * EPS / n**0.5) for v in total)
    return finite(map(ChebyshevPiece, breaks, breaks[1:], coeffs))


def _convolve_pair(f: ChebyshevPiece, g: ChebyshevPiece) -> list[ChebyshevPiece]:
    """The convolution of two pieces, each moved to start at 0 so that no offset costs digits."""
    narrow, wide = (p.moved(0.0, p.b - p.a) for p in sorted((f, g), key=lambda p: p.radius))
    n = fast_size(f.length + g.length)
    ends = (0.0, narrow.b, wide.b, narrow.b + wide.b)
    grids = [chebyshev_grid(n, a, b) for a, b in pairwise(ends) if b - a > EPS * a]
    return [ChebyshevPiece.from_values(x[0], x[-1], _integrals(narrow, wide, x)) for x in grids]


def _integrals(narrow: ChebyshevPiece, wide: ChebyshevPiece, x: Array) -> Array:
    nodes, weights = (chebyshev_points(len(x)) + 1) / 2, clenshaw_curtis_weights(len(x)) / 2
    low = (x - wide.b).clip(0, narrow.b)
    widths = np.minimum(x, narrow.b) - low
    parts = []
    for rows in chunks(len(x), max(2**21 // len(x), 1)):
        t = low[rows, None] + widths[rows, None] * nodes
        integrand = narrow(t.ravel()) * wide((x[rows, None] - t).ravel())
        parts.append((integrand.reshape(t.shape) * weights).sum(axis=1) * widths[rows])
    return np.concatenate(parts)[:, None]

"""The zeros of a series off its interval, as eigenvalues.

Errors grow exponentially away from the interval, and a truncated series has zeros that its function
lacks. One is believed if the errors there leave half the digits, and if the series stands clear of
them on a small circle around it: by Rouché's theorem the function then has as many zeros inside.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..errors import DomainError, InputError, warn
from ..numerics import fourier
from ..numerics.arrays import EPS, Array
from ..numerics.points import to_interval
from .chebyshev import ChebyshevPiece
from .fourier import FourierPiece
from .piece import Piece, Pieces
from .piecewise import chebyshev, is_rough, sizes

# Eigenvalues cost the cube of the length: half a minute at this one.
MAX_LENGTH = 4000
# A longer series is taken in overlapping parts, one for each so many terms.
_LONGEST_WHOLE, _TERMS_PER_PART = 600, 80
# Estimates of the error of a root are about this many times too large.
_MARGIN = 100
_CIRCLE = np.exp(2j * np.pi * (np.arange(8) + 0.3) / 8)


class _Zeros(NamedTuple):
    points: Array
    radii: Array  # within which each is known
    doubts: Array  # how far the error may move it, if a multiple zero stays one


def every_root(piece: ChebyshevPiece) -> Array:
    """All zeros of the polynomial."""
    if piece.length > MAX_LENGTH:
        raise InputError(
            f"all=True takes a length of at most {MAX_LENGTH}, not {piece.length}. Leave it out "
            "to get the roots near the interval."
        )
    t = _unit_series(piece).roots().astype(complex)
    return np.sort_complex(piece.a / 2 + piece.b / 2 + piece.radius * t)


def near_interval(pieces: Pieces) -> Array:
    """The believable zeros of one column. Each piece speaks for the strip above and below it."""
    if is_rough(pieces):
        raise DomainError(
            "complex_roots needs series that continue into the plane, but this function has a "
            "singular or an infinite end. Leave that out first, with f.restrict(a, b)."
        )
    scale, first = float(sizes(pieces)[0]), pieces[0]
    if not scale:
        return np.empty(0, complex)
    if isinstance(first, FourierPiece) and first.length <= _LONGEST_WHOLE:
        return _reported(_of_fourier(first, scale), pieces, scale)
    strips = [(piece, *strip) for piece in chebyshev(pieces) for strip in _strips(piece)]
    found = [_Zeros(np.empty(0, complex), np.empty(0), np.empty(0))]
    periodic = isinstance(first, FourierPiece)
    for piece, a, b, part in strips:
        z, radii, doubts = _of_chebyshev(part, *_errors(piece, scale))
        mine = (z.real >= a - radii) | (a == first.a and not periodic)
        mine &= (z.real <= b + radii) | (b == pieces[-1].b and not periodic)
        # One on the border may have been found from the other side.
        mine &= ~(np.abs(z[:, None] - found[-1].points) <= radii[:, None] + found[-1].radii).any(1)
        found.append(_Zeros(z[mine], radii[mine], doubts[mine]))
    return _reported(_Zeros(*map(np.concatenate, zip(*found, strict=True))), pieces, scale)


def _reported(zeros: _Zeros, pieces: Pieces, scale: float) -> Array:
    """In order, with a warning if one has lost well over half of the digits."""
    most = min(_errors(piece, scale)[1] for piece in pieces)
    if (lost := zeros.doubts > _MARGIN / most * (pieces[-1].b - pieces[0].a)).any():
        worst = zeros.doubts.argmax()
        warn(
            f"{lost.sum()} of the {len(lost)} roots lie where the function is hardly above its "
            f"error: the one near {zeros.points[worst]:.3g} may be off by "
            f"{zeros.radii[worst]:.0e}. Build the function on a shorter interval around them."
        )
    return np.sort_complex(zeros.points)


def _strips(piece: ChebyshevPiece) -> Iterator[tuple[float, float, ChebyshevPiece]]:
    """Intervals, each with a short series that reaches well beyond it."""
    count = piece.length // _TERMS_PER_PART if piece.length > _LONGEST_WHOLE else 1
    ends = piece.points(2 * count + 1).tolist()
    for i, j in pairwise(range(0, len(ends), 2)):
        yield ends[i], ends[j], piece.restrict(ends[max(i - 1, 0)], ends[min(j + 1, 2 * count)])


def _errors(piece: Piece, scale: float) -> tuple[float, float]:
    """The error on the interval, and the growth of it that leaves half the digits."""
    known = piece.error(np.array([piece.a / 2 + piece.b / 2])).item()
    return piece.noise(scale) + known, max(known / scale, EPS) ** -0.5


def _unit_series(piece: ChebyshevPiece) -> Chebyshev:
    return Chebyshev(piece.coeffs[:, 0] / (piece.largest_terms()[0] or 1.0)).trim()


def _of_chebyshev(piece: ChebyshevPiece, noise: float, most: float) -> _Zeros:
    series = _unit_series(piece)
    n, noise = series.degree(), noise / (piece.largest_terms()[0] or noise)

    def growth(t: Array) -> Array:
        return np.exp(n * np.abs(np.arccosh(t).real))

    t = series.roots().astype(complex)
    with np.errstate(over="ignore"):
        t = t[growth(t) <= most]
    wavelength = np.pi * np.maximum(np.abs(np.sqrt(1 - t**2)), 1 / max(n, 1)) / max(n, 1)
    t, radii, doubts = _confirmed(series, t, lambda t: noise * growth(t), wavelength)
    z = to_interval(t.real, piece.a, piece.b) + 1j * piece.radius * t.imag
    return _Zeros(z, piece.radius * radii + 4 * EPS * np.abs(z), piece.radius * doubts)


def _of_fourier(piece: FourierPiece, scale: float) -> _Zeros:
    """As zeros of a polynomial in w = exp(iθ), in one period. One on the seam is at both ends."""
    (noise, most), m = _errors(piece, scale), max(piece.length // 2, 1)
    series = Polynomial(fourier.to_exponentials(piece.coeffs)[:, 0] / scale).trim(EPS / 2)
    w = series.roots().astype(complex)
    w = w[(np.abs(w) >= most ** (-1 / m)) & (np.abs(w) <= most ** (1 / m))]

    def error(w: Array) -> Array:
        return noise / scale * np.maximum(np.abs(w), 1) ** (2 * m)

    w, radii, doubts = _confirmed(series, w, error, np.abs(w) / m)
    seam = (w.real < 0) & (np.abs(w.imag) <= radii)
    angles = np.where(seam, -np.pi, np.angle(w))
    heights = np.where(np.abs(np.abs(w) - 1) <= radii, 0.0, -np.log(np.abs(w)))
    angles, heights = np.append(angles, -angles[seam]), np.append(heights, heights[seam])
    z = to_interval(angles / np.pi, piece.a, piece.b) + 1j * piece.radius / np.pi * heights
    radii, doubts = (piece.radius / np.pi * each / np.abs(w) for each in (radii, doubts))
    return _Zeros(z, np.append(radii, radii[seam]), np.append(doubts, doubts[seam]))


def _confirmed(
    series: Chebyshev | Polynomial, z: Array, error: Callable[[Array], Array], widest: Array
) -> _Zeros:
    """The zeros around which, within `widest`, there is a circle that stands clear of the error."""
    with np.errstate(all="ignore"):
        # Near a multiple zero the slope says nothing, so the first radius is capped.
        radii = np.fmin(4 * error(z) / np.abs(series.deriv()(z)), widest * EPS**0.5)
        radii = np.maximum(radii, EPS * np.abs(z))
        pending = np.arange(len(z))
        while len(pending):
            circles = z[pending, None] + radii[pending, None] * _CIRCLE
            pending = pending[~(np.abs(series(circles)) > 2 * error(circles)).all(axis=1)]
            radii[pending] *= 2
            pending = pending[radii[pending] <= widest[pending]]
    z, radii, rates = (each[radii <= widest] for each in (z, radii, np.pi / widest))
    with np.errstate(all="ignore"):
        slopes = series.deriv()(z)
        doubts = np.fmin(error(z) / np.abs(slopes), radii)
        touching = np.abs(z[:, None] - z) <= radii[:, None] + radii
        alone = touching.sum(axis=1) == 1
        z[alone] -= series(z[alone]) / slopes[alone]
        for cluster in _clusters(touching):
            centre, rate = z[cluster].mean(keepdims=True), rates[cluster].max()
            # Rounding scatters a multiple zero, but leaves the mean of the cluster where it was.
            # There all lower derivatives vanish, to within errors that grow at the rate of a wave.
            sizes = [abs(series.deriv(j)(centre)[0]) / rate**j for j in range(len(cluster) + 1)]
            if max(sizes[:-2]) <= (level := error(centre)[0]):
                z[cluster], doubts[cluster] = centre, level / sizes[-1] / rate
    return _Zeros(z, radii, doubts)


def _clusters(touching: Array) -> list[Array]:
    """The groups of two or more that are linked, directly or through others."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    if touching.sum() == len(touching):
        return []
    labels = connected_components(touching, directed=False)[1]
    return [np.flatnonzero(labels == i) for i in np.flatnonzero(np.bincount(labels) > 1)]

"""Chebyshev series on thousands of cells at once, for functions whose errors are known.

The constructor finds breakpoints and measures noise, at the cost of thousands of samples for each
piece. A posterior knows both, and a sample of it is dear.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, warn
from ...numerics.arrays import EPS, TINY, Array, resized
from ...numerics.points import chebyshev_points, from_interval
from ...numerics.transforms import values_to_coeffs
from ...series import piecewise
from ...series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ...series.domains import Interval, rounding
from ..common import Texture

_MAX_LENGTH = 100_000
# The degrees tried on a narrow cell: at first, after a split, and at most.
_FIRST, _AFTER_SPLIT, _LAST = 8, 32, 64
# Towards a singular point each cell is this many times narrower than the last.
_GRADING = 8


class Estimate(NamedTuple):
    """Values, with a row for each point, and the sizes of their rounding errors."""

    values: Array
    errors: Array


class Table:
    """A real function with a known error, evaluated with no loop over its many pieces."""

    def __init__(self, pieces: ChebyshevPieces, error: float) -> None:
        self._pieces, self._error = pieces, error
        self._breaks = np.array(piecewise.breaks_of(pieces))
        self._coeffs, length = None, max(piece.length for piece in pieces)
        if length < len(pieces):
            self._coeffs = np.hstack([resized(piece.coeffs, length) for piece in pieces])

    def __call__(self, x: Array) -> Estimate:
        errors = np.full((len(x), 1), self._error)
        if self._coeffs is None:
            return Estimate(piecewise.evaluate(self._pieces, x), errors)
        owners = np.searchsorted(self._breaks[1:-1], x, side="right")
        a, b = self._breaks[owners], self._breaks[owners + 1]
        t, later, last = ((x - a) - (b - x)) / (b - a), np.zeros(len(x)), np.zeros(len(x))
        for row in self._coeffs[:0:-1]:  # Clenshaw's recurrence
            later, last = last, row[owners] + 2 * t * last - later
        return Estimate((self._coeffs[0, owners] + t * last - later)[:, None], errors)


def require_length(length: int, K: object) -> None:
    if length > _MAX_LENGTH:
        raise InputError(
            f"A posterior of {K!r:.80} needs {length:.3g} coefficients or more, and the limit is "
            f"{_MAX_LENGTH}. Use a longer length scale or a shorter interval."
        )


def points_in(a: Array, b: Array, n: int, jumps: Sequence[float]) -> Array:
    """A row of n Chebyshev points for each cell. One that ends at a jump stops just short of it."""
    t = (a / 2 + b / 2)[:, None] + np.outer(b / 2 - a / 2, chebyshev_points(n))
    last = np.where(np.isin(b, jumps), np.nextafter(b, a), b)
    t[:, 0], t[:, -1] = a, last
    return t.clip(a[:, None], last[:, None])


def jitter_of(t: Array, values: Array) -> Array:
    """For each cell and column, how much the rounding of the points changes the values."""
    variation = np.abs(np.diff(values, axis=1)).sum(axis=1)
    reach = np.maximum(-t[:, :1], t[:, -1:]) / np.maximum(t[:, -1:] - t[:, :1], TINY)
    return EPS * np.minimum(reach, 1 / EPS) * variation


def fit(
    function: Callable[[Array], Estimate],
    domain: Interval,
    texture: Texture,
    singular: Array,
    skipped: Sequence[float] = (),
) -> tuple[ChebyshevPieces, bool]:
    """Pieces of a function that is smooth but at `singular` points, and whether they resolve it.

    The cells that start at a point of `skipped` are left out.
    """
    singular = np.union1d(singular, texture.breaks)
    inner = singular[(singular > domain[0]) & (singular < domain[1])]
    edges = np.concatenate(([domain[0]], inner, [domain[1]]))
    wanted = ~np.isin(edges[:-1], skipped)
    a, b = edges[:-1][wanted], edges[1:][wanted]
    degrees = _first_degrees(a, b, domain, texture.length, _FIRST)
    # Singular points keep a few cells each at work. Noise doubles their number in each round.
    most_cells, resolved = 8 * (len(a) + texture.length) + 256, True
    pieces: list[ChebyshevPiece] = []
    while len(a):
        resolved = len(a) <= most_cells
        done, hopeless = np.zeros(len(a), bool), np.zeros(len(a), bool)
        for degree in np.unique(degrees):
            cells = np.flatnonzero(degrees == degree)
            t = points_in(a[cells], b[cells], degree + 1, texture.breaks)
            coeffs, lengths, converged, hopeless[cells] = _series(function, t)
            done[cells] = converged | (not resolved)
            done[cells] |= b[cells] - a[cells] < 4 * _GRADING * rounding(*domain)
            for i in np.flatnonzero(done[cells]).tolist():
                ends = float(a[cells[i]]), float(b[cells[i]])
                pieces.append(ChebyshevPiece(*ends, coeffs[i, : lengths[i]].copy()))
        a, b, degrees = a[~done], b[~done], 2 * degrees[~done]
        usual = _first_degrees(a, b, domain, texture.length, _LAST // 4)
        hard = degrees > np.where(hopeless[~done], 2, 4) * usual
        c, d = _split(a[hard], b[hard], singular)
        fresh = _first_degrees(c, d, domain, texture.length, _AFTER_SPLIT)
        a, b, degrees = (
            np.append(a[~hard], c),
            np.append(b[~hard], d),
            np.append(degrees[~hard], fresh),
        )
    if not resolved:
        warn(
            "The posterior is not resolved: the kernel's values are noisy, or not smooth away from "
            "the diagonal. Check its formula, or use post.covariance(x, y) at points."
        )
    return tuple(sorted(pieces, key=lambda piece: piece.a)), resolved and texture.resolved


def _first_degrees(a: Array, b: Array, domain: Interval, length: int, least: int) -> Array:
    """Powers of 2 that put as many points in each cell as a grid of this length does."""
    left, right = (np.arccos(from_interval(z, *domain).clip(-1, 1)) for z in (a, b))
    return 2 ** np.ceil(np.log2(np.maximum(length * (left - right) / np.pi, least))).astype(int)


def _series(function: Callable[[Array], Estimate], t: Array) -> tuple[Array, ...]:
    """For each row of points: coefficients, how many count, and whether they have converged.

    Last comes whether they fall so slowly that twice as many would not.
    """
    values, errors = (array.reshape(*t.shape, -1) for array in function(t.ravel()))
    coeffs = values_to_coeffs(values.swapaxes(0, 1)).swapaxes(0, 1)
    sizes, n = np.abs(coeffs), t.shape[1]
    floor, jitter = EPS * np.abs(values).max(axis=1), jitter_of(t, values)
    # An error that is large at one end only, as a square root's is, must not excuse the rest.
    typical = np.minimum(errors[:, n // 4], errors[:, 3 * n // 4])
    tail, allowed = sizes[:, 3 * n // 4 :].max(axis=1), typical + floor + 2 * jitter
    hopeless = tail * (tail / (sizes.max(axis=1) + TINY)) > allowed
    noise = errors.min(axis=1) / (4 * n**0.5) + (floor + jitter) / 2
    counts = (sizes > noise[:, None]).any(axis=2)
    counts[:, 0] = True
    lengths = n - counts[:, ::-1].argmax(axis=1)
    # Chopping must not move the ends, where pieces meet and where a deviation may be 0.
    dropped = (np.arange(n) >= lengths[:, None]) & (lengths[:, None] > 1)
    for parity in (0, 1):
        coeffs[:, parity] += (coeffs[:, parity::2] * dropped[:, parity::2, None]).sum(axis=1)
    return coeffs, lengths, (tail <= allowed).all(axis=1), hopeless.any(axis=1)


def _split(a: Array, b: Array, singular: Array) -> tuple[Array, Array]:
    """Cut a narrow part off a singular end; halve a cell that has none, or two."""
    left, right = np.isin(a, singular), np.isin(b, singular)
    share = np.where(left == right, 0.5, np.where(left, 1 / _GRADING, 1 - 1 / _GRADING))
    cuts = a + share * (b - a)
    return np.append(a, cuts), np.append(cuts, b)

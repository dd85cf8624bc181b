"""The Brownian bridge, as a process and at points."""

from functools import cached_property, partial

import numpy as np
from scipy import fft, special

from .. import arguments
from ..functions import internal
from ..numerics.arrays import Array, read_only
from ..numerics.points import chebyshev_points
from ..numerics.transforms import fast_size
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import DomainLike, as_interval, rounding
from .base import BaseCovariance, Spectrum
from .common import Texture
from .matrix import BridgePoints, MatrixCovariance, Root
from .rough import DEFAULT_TERMS, wave_length

_MAX_TERMS = 5000


class BrownianBridge(BaseCovariance):
    """The Green's function of -u'' with u = 0 at both ends: on [0, 1], min(x, y) - xy.

    >>> K = pc.gp.BrownianBridge(domain=(0, 1))
    >>> print(f"{K(0.5, 0.5)} {K.eigenvalues[0] * np.pi**2:.6f} {K.omitted_variance:.4f}")
    0.25 1.000000 0.0012

    Parameters
    ----------
    n
        How many terms of its endless sine series to keep, at most 5000. `K(x, y)` and `on_grid`
        lose nothing, and `on_grid` forms no matrix however many points there are.
    """

    n: int
    _parameters = ("n",)
    _truncated = True
    _is_complex = False
    _texture = Texture(0, rough=True)

    def __init__(self, n: int = DEFAULT_TERMS, domain: DomainLike = (-1, 1)) -> None:
        self._set(n=arguments.integer(n, "n", 1, _MAX_TERMS), domain=as_interval(domain))

    @property
    def eigenvalues(self) -> Array:
        """((b - a) / (π j))² for j = 1, ..., n."""
        a, b = self.domain
        return read_only(((b - a) / (np.pi * np.arange(1, self.n + 1))) ** 2)

    @property
    def omitted_variance(self) -> float:
        """The share of the integral of K(x, x) that is in the terms after the first n."""
        return float(special.zeta(2, self.n + 1) * 6 / np.pi**2)

    @cached_property
    def _spectrum(self) -> Spectrum:
        a, b = self.domain
        t = chebyshev_points(fast_size(wave_length(self.n)))
        sines = np.sin(np.outer(t + 1, np.pi / 2 * np.arange(1, self.n + 1))) * np.sqrt(2 / (b - a))
        functions = internal.quasimatrix_from([ChebyshevPiece.from_values(a, b, sines)])
        return Spectrum(self.eigenvalues, functions, self.omitted_variance)

    def _values(self, x: Array, y: Array) -> Array:
        a, b = self.domain
        return (np.minimum(x, y) - a) * ((b - np.maximum(x, y)) / (b - a))

    def _matrix(self, x: Array, y: Array) -> Array:
        return self._values(x[:, None], y)

    def _on_grid(self, x: Array) -> MatrixCovariance:
        a, b = self.domain
        nodes, places = np.unique(np.append(x, self.domain), return_inverse=True)
        cells = len(nodes) - 1
        uniform = np.abs(nodes - np.linspace(a, b, cells + 1)).max() <= rounding(a, b)
        # At a length with large prime factors the transform costs several times the walk.
        if uniform and cells > 1 and fft.next_fast_len(cells) == cells:
            # The matrix is h times the inverse of tridiag(-1, 2, -1), with sines as eigenvectors.
            sines = np.sin(np.arange(1, cells) * np.pi / (2 * cells))
            roots = np.sqrt((b - a) / cells) / (2 * sines)
            inner = partial(_sine_series, roots)
        else:
            remaining = b - nodes
            spreads = np.sqrt(np.diff(nodes)[:-1] / remaining[:-2] / remaining[1:-1])
            inner = partial(_pinned_walk, spreads, remaining[1:-1])
        if not np.array_equal(places[:-2], np.arange(1, cells)):
            inner = partial(_rearranged, inner, places[:-2])
        source = BridgePoints(self.domain, x)
        return MatrixCovariance._restored(_root=Root(inner, (len(x), cells - 1), source))


def _sine_series(roots: Array, normals: Array) -> Array:
    return fft.dst(normals * roots[:, None], type=1, axis=0, norm="ortho", overwrite_x=True)


def _pinned_walk(spreads: Array, remaining: Array, normals: Array) -> Array:
    """The bridge at any points: divided by b - x, it has independent increments."""
    walk = normals * spreads[:, None]
    np.cumsum(walk, axis=0, out=walk)
    walk *= remaining[:, None]
    return walk


def _rearranged(inner: "partial[Array]", places: Array, normals: Array) -> Array:
    """Values at points that repeat, are out of order or include the ends."""
    return np.pad(inner(normals), ((1, 1), (0, 0)))[places]

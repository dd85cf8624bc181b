"""Numbers that tell functions or covariances apart. Unlike a hash, rounding barely moves them."""

import numpy as np

from ..functions import internal
from ..functions.chebfun import Chebfun
from ..functions.internal import Function
from ..gp.base import BaseCovariance
from ..gp.encoding import terms_at
from ..numerics import dense, tensors
from ..numerics.arrays import Array
from ..numerics.points import to_interval
from ..series.piece import Pieces
from ..series.piecewise import chebyshev, interval_of

SIZE = 8
# Points of [-1, 1] at every distance from each other, so that every length scale shows.
_POINTS = np.append(0.31 - 1.27 * 0.4 ** np.arange(12), [0.31, 0.63, 0.94])


def of_function(f: Function) -> Array:
    """Fixed random combinations of all coefficients. Values at points could miss a narrow bump."""
    if isinstance(f, Chebfun):
        return _of_series(internal.integrand_of(f), 0)[:, 0]
    _, core, bases = internal.expansion_of(f)
    tables = [
        _of_series(bases[axis], axis) if bases else _weights(length, axis)
        for axis, length in enumerate(core.shape[:-1])
    ]
    return tensors.at_points(core, tables)[:, 0]


def _of_series(pieces: Pieces, axis: int) -> Array:
    a, b = interval_of(pieces)
    # The last factor makes the breakpoints count.
    terms = [
        dense.matmul(_weights(p.length, axis, i + 1), p.coeffs) * (1 + (p.b - a) / (b - a))
        for i, p in enumerate(chebyshev(pieces))
    ]
    return np.sum(terms, axis=0)


def _weights(length: int, *seed: int) -> Array:
    """(SIZE, length) numbers in [-1, 1]. A greater length only adds columns."""
    # NumPy promises this stream for good, but not those of its distributions.
    return np.random.PCG64(seed).random_raw((length, SIZE)).T / 2.0**63 - 1


def of_covariance(K: BaseCovariance) -> Array:
    """The covariance of its samples at fixed points, whichever factor rounding has chosen."""
    terms = terms_at(K, to_interval(_POINTS, *K.domain))
    return dense.matmul(terms, terms.conj().T).ravel()


def distances(known: Array, new: Array) -> Array:
    """From one fingerprint to each row of `known`, relative to its own size."""
    with np.errstate(all="ignore"):
        gaps = np.abs(known - new).max(axis=-1)
        return np.where(gaps == 0, 0.0, gaps / np.abs(new).max())

"""Random Fourier series, Σ a_j (c_j cos jθ + d_j sin jθ) with standard normal c_j and d_j.

The a_j are the `amplitudes`, and θ makes `cycles` turns across the interval.
"""

import numpy as np
from scipy import fft, special

from .. import arguments
from ..errors import InputError
from ..functions import internal
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import EPS, Array, chunks
from ..numerics.points import chebyshev_points
from ..numerics.transforms import fast_size
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import Interval
from ..series.fourier import FourierPiece
from .common import require_room, standard_normals
from .rough import wave_length

# The most waves across the interval: in a factor, which has a column for each, and in samples.
MAX_WAVES, MAX_SAMPLED_WAVES = 5000, 300_000
# On a grid twice as fine as the waves need, a window of this half-width is exact to rounding.
_REACH = 9
_STEEPNESS = 1.5 * np.pi


def require_waves(waves: float, limit: int, K: object, remedy: str) -> None:
    if waves > limit:
        what = "The terms" if limit == MAX_WAVES else "Samples"
        raise InputError(
            f"{what} of {K!r} have {waves:.3g} waves, past the limit of {limit}. "
            f"Use {remedy}, or a shorter interval."
        )


def factor(amplitudes: Array, cycles: float, domain: Interval) -> Quasimatrix:
    """Independent columns L such that L @ L.H is the covariance of the series."""
    t = _points(max(len(amplitudes) - 1, 1) * cycles)
    phases = np.outer(t, np.pi * cycles * np.arange(len(amplitudes)))
    values = np.hstack((np.cos(phases) * amplitudes, (np.sin(phases) * amplitudes)[:, 1:]))
    series = internal.quasimatrix_from([ChebyshevPiece.from_values(*domain, values)])
    if cycles >= 1:
        return series
    # On part of a period the terms are far from independent.
    _, s, vh = series.svd()
    return internal.combine(series, vh[s**2 > EPS * s[0] ** 2].T)


def samples(
    amplitudes: Array, cycles: float, domain: Interval, k: int, rng: arguments.Seed
) -> Quasimatrix:
    """k such series, at a cost that is nearly in proportion to their length."""
    t = _points((len(amplitudes) - 1) * cycles)
    require_room(2 * len(t), arguments.integer(k, "k", 1), "The samples")
    normals = standard_normals(rng, 2 * len(amplitudes), k, is_complex=False)
    coeffs = amplitudes[:, None] * (normals[::2] + 1j * normals[1::2])
    piece = ChebyshevPiece.from_values(*domain, _real_sums(coeffs, t * (cycles / 2)))
    return internal.quasimatrix_from([piece if len(amplitudes) > 1 else piece.truncated(1)])


def periodic(amplitudes: Array, domain: Interval, numbers: Array) -> Quasimatrix:
    """Series of one cycle as periodic functions, for columns of numbers c_0, c_1, d_1, c_2, ..."""
    coeffs = np.multiply(np.repeat(amplitudes, 2)[1:, None], numbers, order="C")
    return internal.quasimatrix_from([FourierPiece(*domain, coeffs)])


def _points(waves: float) -> Array:
    return chebyshev_points(fast_size(wave_length(2 * waves)))


def _real_sums(coeffs: Array, turns: Array) -> Array:
    """The real part of Σ c_j exp(2πi j t) at any t: a nonuniform FFT with a Kaiser-Bessel window.

    The series is divided by the window's transform, summed on a grid, and smoothed by the window.
    """
    size = fft.next_fast_len(4 * len(coeffs), real=True)
    frequencies = 2 * np.pi / size * np.arange(len(coeffs))
    sharpened = coeffs / special.i0(_REACH * np.sqrt(_STEEPNESS**2 - frequencies**2))[:, None]
    sharpened[1:] /= 2
    grid = fft.irfft(sharpened, size, axis=0, norm="forward")
    values = np.empty((len(turns), coeffs.shape[1]))
    for part in chunks(len(turns), max(2**14 // coeffs.shape[1], 1)):
        places = turns[part, None] * size
        nodes = np.floor(places).astype(int) + np.arange(1 - _REACH, _REACH + 1)
        root = np.sqrt(np.maximum(_REACH**2 - (places - nodes) ** 2, EPS))
        window = np.sinh(_STEEPNESS * root) / (np.pi * root)
        values[part] = np.einsum("ij,ijk->ik", window, grid[nodes % size])
    return values

"""Fourier series on [-1, 1], in the real basis 1, cos πt, sin πt, cos 2πt, sin 2πt, ...

A series may have any length, and is real if its coefficients are. Columns are functions.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from .arrays import Array, as_real_columns, chunks, read_only, resized
from .jit import jit
from .points import off_grid_points
from .taylor import TERMS

_LANES = 128
_FIRST_GRID, _SHORT_SERIES = 64, 65


@lru_cache(maxsize=16)
def frequencies(length: int) -> Array:
    """The multiple of t in each term."""
    return read_only(np.pi * (np.arange(1, length + 1) // 2))


@lru_cache(maxsize=16)
def grid(n: int, shift: float = 0.0, closed: bool = False) -> Array:
    """n equispaced points of [-1, 1), the first `shift` cells from -1; one more if `closed`."""
    return read_only((2 * np.arange(n + closed) + (2 * shift - n)) / n)


def values_to_coeffs(values: Array, shift: float = 0.0) -> Array:
    """The interpolant at `grid(len(values), shift)`. With a shift its very last term is unsure."""
    if values.shape == (_FIRST_GRID, 1) and not shift:  # where an FFT's dispatch takes longer
        return np.dot(_first_transform(), values)
    n = len(values)
    # Dividing first keeps values near the overflow threshold finite.
    spectrum = np.fft.rfft(as_real_columns(values).T / n)
    if shift:
        spectrum *= np.exp(-2j * np.pi * shift / n * np.arange(n // 2 + 1))
    # Real and imaginary parts alternate as cosines and sines do, but the mean has no sine.
    parts = np.ascontiguousarray(spectrum).view(float).T
    parts[1] = parts[0]
    return np.ascontiguousarray(parts[1 : n + 1] * _factors(n)).view(values.dtype)


@lru_cache(maxsize=1)
def _first_transform() -> Array:
    return values_to_coeffs(np.eye(_FIRST_GRID))


@lru_cache(maxsize=16)
def _factors(n: int) -> Array:
    """From the parts of an FFT to coefficients, on a grid that starts half a period from t = 0."""
    factors = np.tile([-2.0, -2.0, 2.0, 2.0], n // 4 + 1)[:n, None]
    factors[0] = 1
    if n % 2 == 0:  # the last cosine has no partner of negative frequency
        factors[-1] /= 2
    return read_only(factors)


def _amplitudes(coeffs: Array) -> Array:
    """The z_k for which each real column is the real part of the sum of z_k exp(iπkt)."""
    real = as_real_columns(coeffs)
    amplitudes = np.zeros((len(real) // 2 + 1, real.shape[1]), complex)
    amplitudes.real[0], amplitudes.real[1:] = real[0], real[1::2]
    amplitudes.imag[1 : (len(real) + 1) // 2] = -real[2::2]
    return amplitudes


def _on_grid(amplitudes: Array, n: int) -> Array:
    """The values at `grid(n)`, for n above twice the degree."""
    spectrum = amplitudes / 2
    spectrum[0] = amplitudes[0]
    spectrum[1::2] *= -1
    return np.fft.irfft(spectrum, n, axis=0, norm="forward")


def coeffs_to_values(coeffs: Array, n: int | None = None, shift: float = 0.0) -> Array:
    """The values at `grid(n, shift)`, for any n; by default there is one for each term."""
    n, amplitudes = n or len(coeffs), _amplitudes(coeffs)
    if shift:
        amplitudes *= np.exp(2j * np.pi * shift / n * np.arange(len(amplitudes)))[:, None]
    stride = len(coeffs) // n + 1  # a finer grid, on which no term is aliased
    return np.ascontiguousarray(_on_grid(amplitudes, stride * n)[::stride]).view(coeffs.dtype)


def to_exponentials(coeffs: Array) -> Array:
    """The coefficients of exp(iπkt), for k from -m to m."""
    padded = resized(coeffs, len(coeffs) | 1)
    even, odd = padded[1::2] / 2, padded[2::2] * 0.5j
    return np.concatenate(((even + odd)[::-1], padded[:1], even - odd))


def from_exponentials(both: Array) -> Array:
    """The inverse of `to_exponentials`, as complex numbers."""
    m = len(both) // 2
    up, down, coeffs = both[m + 1 :], both[:m][::-1], np.empty_like(both)
    coeffs[0], coeffs[1::2], coeffs[2::2] = both[m], up + down, 1j * (up - down)
    return coeffs


def derivative(coeffs: Array, order: int = 1) -> Array:
    """The first derivative; or for the order -1, the antiderivative of all but the mean."""
    padded = resized(coeffs, len(coeffs) | 1)
    factors = order * frequencies(len(padded))[1::2, None] ** order
    result = np.zeros_like(padded)
    result[1::2], result[2::2] = factors * padded[2::2], -factors * padded[1::2]
    return result


@jit
def _horner(amplitudes: Array, cosines: Array, sines: Array, out: Array) -> None:
    real, imag = np.empty(_LANES), np.empty(_LANES)
    for start in range(0, len(out), _LANES):
        c, s = cosines[start : start + _LANES], sines[start : start + _LANES]
        for column in range(amplitudes.shape[1]):
            real[:], imag[:] = 0.0, 0.0
            # Four steps at a time, which stay in registers.
            for k in range(len(amplitudes) - 4, -1, -4):
                z3, z2 = amplitudes[k + 3, column], amplitudes[k + 2, column]
                z1, z0 = amplitudes[k + 1, column], amplitudes[k, column]
                for i in range(len(c)):
                    u, v, x, y = real[i], imag[i], c[i], s[i]
                    u, v = z3.real + u * x - v * y, z3.imag + u * y + v * x
                    u, v = z2.real + u * x - v * y, z2.imag + u * y + v * x
                    u, v = z1.real + u * x - v * y, z1.imag + u * y + v * x
                    real[i], imag[i] = z0.real + u * x - v * y, z0.imag + u * y + v * x
            for i in range(len(c)):
                out[start + i, column] = real[i]


def _by_taylor(amplitudes: Array, t: Array) -> Array:
    """From the nearest point of a fine grid, at a cost for each t that is free of the degree."""
    cells = 2 * fft.next_fast_len(2 * len(amplitudes), real=True)
    place = t * (cells // 2)
    nearest = np.rint(np.nan_to_num(place))
    offset, index = (place - nearest)[:, None], (nearest.astype(int) + cells // 2) % cells
    turn = 2j * np.pi / cells * np.arange(len(amplitudes))[:, None]
    values, power = np.zeros((len(t), amplitudes.shape[1])), 1 + 0 * offset
    for order in range(1, TERMS + 1):
        values += _on_grid(amplitudes, cells)[index] * power
        amplitudes, power = amplitudes * turn / order, power * offset
    return values


def evaluate(coeffs: Array, t: Array, circle: Array | None = None) -> Array:
    """The (len(t), k) values, at real points of about [-1, 1] or at complex ones.

    `circle` has the rows cos πt and sin πt, if those are known.
    """
    if t.dtype.kind == "c":
        both, values = to_exponentials(coeffs), np.empty((len(t), coeffs.shape[1]), complex)
        exponents = 1j * np.pi * (np.arange(len(both)) - len(both) // 2)
        for rows in chunks(len(t), max(2**19 // len(both), 1)):
            values[rows] = np.exp(np.outer(t[rows], exponents)) @ both
        return values
    amplitudes = _amplitudes(coeffs)
    # Measured in Horner steps: Taylor's way costs 300 a point, and 2000 a term to prepare.
    if len(t) * (len(amplitudes) - 300) > 2000 * len(amplitudes):
        return _by_taylor(amplitudes, t).view(coeffs.dtype)
    out = np.empty((len(t), amplitudes.shape[1]))
    cosines, sines = (np.cos(np.pi * t), np.sin(np.pi * t)) if circle is None else circle
    _horner(resized(amplitudes, -(-len(amplitudes) // 4) * 4), cosines, sines, out)
    return out.view(coeffs.dtype)


@lru_cache(maxsize=4)
def _off_grid_table(count: int) -> Array:
    angles = np.outer(frequencies(_SHORT_SERIES), off_grid_points(count))
    table = np.cos(angles)
    table[2::2] = np.sin(angles[2::2])
    return table


def evaluate_off_grid(coeffs: Array, count: int) -> Array:
    """The values at `off_grid_points(count)`; for a short series by a table, with no numba."""
    if coeffs.size <= _SHORT_SERIES:
        real = as_real_columns(coeffs)
        return np.dot(_off_grid_table(count)[: len(real)].T, real).view(coeffs.dtype)
    return evaluate(coeffs, off_grid_points(count), _off_grid_table(count)[1:3])

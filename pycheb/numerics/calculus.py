"""Quadrature, derivatives, integrals and products of Chebyshev series on [-1, 1]."""

import numpy as np
from scipy import fft, linalg

from .arrays import EPS, TINY, Array, resized
from .chopping import scale_of, trim
from .points import chebyshev_points
from .transforms import coeffs_to_values, fast_size, values_to_coeffs

# Up to this many products of coefficients, a direct convolution beats three transforms.
_DIRECT_PRODUCT = 40_000


def _moments(n: int) -> Array:
    """The integrals of T_0, ..., T_(n-1)."""
    moments = np.zeros(n)
    moments[::2] = 2 / (1 - np.arange(0.0, n, 2) ** 2)
    return moments


def clenshaw_curtis_weights(n: int) -> Array:
    """Weights at n Chebyshev points, exact up to degree n - 1."""
    if n == 1:
        return np.array([2.0])
    weights = fft.dct(_moments(n), type=1) / (n - 1)
    weights[:: n - 1] /= 2
    return weights


def integral(coeffs: Array) -> Array:
    """The integral of each column."""
    return (_moments(len(coeffs))[::2, None] * coeffs[::2]).sum(axis=0)


def derivative(coeffs: Array) -> Array:
    """Coefficients of the derivative: d_(j-1) = d_(j+1) + 2j c_j, one sum for each parity."""
    if len(coeffs) == 1:
        return np.zeros_like(coeffs)
    result = coeffs[1:] * np.arange(2.0, 2 * len(coeffs), 2)[:, None]
    for parity in (result[::-2], result[-2::-2]):
        np.cumsum(parity, axis=0, out=parity)
    result[0] /= 2
    return result


def antiderivative(coeffs: Array) -> Array:
    """Coefficients of the integral from -1: b_j = (c_(j-1) - c_(j+1)) / 2j."""
    n = len(coeffs)
    padded = resized(coeffs, n + 2)
    padded[0] *= 2
    result = np.empty_like(padded[1:])
    result[1:] = (padded[:n] - padded[2:]) / np.arange(2.0, 2 * n + 1, 2)[:, None]
    result[0] = result[1::2].sum(axis=0) - result[2::2].sum(axis=0)
    return result


def deflate(coeffs: Array, root: float) -> Array:
    """The quotient on division by t - root, whose terms are those of Clenshaw's recurrence."""
    if len(coeffs) == 1:
        return np.zeros_like(coeffs)
    bands = np.repeat([[0.5], [-root], [0.5]], len(coeffs) - 1, axis=1)
    # Not `solve_banded`, which in older SciPy reads the wrong band of a 1 x 1 matrix.
    tbtrs = linalg.get_lapack_funcs("tbtrs", (coeffs,))
    quotient = np.ascontiguousarray(tbtrs(bands, coeffs[1:])[0])  # the diagonal is never 0
    quotient[0] /= 2
    return quotient


def best_quotient(coeffs: Array, root: float, order: int) -> tuple[Array, float]:
    """The q for which (t - root)^order q is nearest a series, and how far it is off at most."""
    # A chopped series has lost terms that the factor needs, so the product may be longer.
    t = chebyshev_points(n := max(len(coeffs) + min(order, 2), order + 1))
    powers = np.polynomial.chebyshev.chebvander(t, n - order - 1) * ((t - root) ** order)[:, None]
    values = coeffs_to_values(coeffs, n)
    quotient = linalg.lstsq(powers, values, cond=EPS, lapack_driver="gelsy")[0]
    quotient += linalg.lstsq(powers, values - powers @ quotient, cond=EPS, lapack_driver="gelsy")[0]
    return np.ascontiguousarray(quotient), float(np.abs(powers @ quotient - values).max())


def _laurent(coeffs: Array) -> Array:
    """One series in powers of z, where T_j = (z^j + z^-j) / 2."""
    both = np.concatenate((coeffs[::-1, 0], coeffs[1:, 0])) * 0.5
    both[len(coeffs) - 1] *= 2
    return both


def product_loss(left: Array, right: Array, result: Array) -> float:
    """At most how many times a product magnifies the relative errors of its factors."""
    if min(len(left), len(right)) == 1:
        return 1.0
    if result.shape[1] == 1:  # the usual case, kept quick
        return _absolute_sum(left) / (_absolute_sum(result) + TINY) * _absolute_sum(right)
    f, g, h = (np.ones(len(block)) @ np.abs(block) for block in (left, right, result))
    return float((f / (h + TINY) * g).max(initial=1))


def _absolute_sum(column: Array) -> float:
    return (linalg.blas.dzasum if column.dtype.kind == "c" else linalg.blas.dasum)(column)


def product(left: Array, right: Array) -> Array:
    """The pointwise product of two blocks, column by column; a single column broadcasts."""
    if min(len(left), len(right)) == 1:
        scaled = left * right
        return scaled if np.count_nonzero(scaled[-1]) else trim(scaled, 1.0, tol=0.0)
    length = len(left) + len(right) - 1
    if left.shape[1] == right.shape[1] == 1 and len(left) * len(right) <= _DIRECT_PRODUCT:
        coeffs = np.convolve(_laurent(left), _laurent(right))[length - 1 :, None] * 2
        coeffs[0] *= 0.5
        return trim(coeffs, scale_of(coeffs), tol=EPS / 2)
    n = fast_size(length)
    values = coeffs_to_values(left, n) * coeffs_to_values(right, n)
    coeffs = values_to_coeffs(values)[:length]
    return trim(coeffs, scale_of(values), noise=2 * EPS / n**0.5, tol=EPS / 2)

"""What residuals tell of the noise: where it is large, and whether it is independent."""

import math

import numpy as np

from ...numerics.arrays import Array
from ...numerics.dense import frobenius

# No value is trusted as if it were smaller than this share of its output's typical size.
_SMALLEST = 0.03
# Up to this `correlation`, noise counts as independent.
INDEPENDENT = 2.0


def rms(array: Array) -> float:
    """The root mean square of real or complex numbers of any size."""
    return frobenius(array) / math.sqrt(array.size)


def weights(residuals: Array, outputs: Array) -> Array:
    """Reciprocal deviations of the noise in (row, pair), with a geometric mean of one.

    The variance is the likeliest sum of three parts: a constant, one that goes with the size of the
    whole output, and one that goes with the value itself.
    """
    squares, values = abs(residuals).ravel() ** 2, abs(outputs) ** 2
    if not (squares.any() and values.any()):
        return np.ones(residuals.shape)
    sizes = np.broadcast_to(values.mean(axis=0) + 1e-12 * values.mean(), values.shape)
    parts = np.stack((np.ones(values.shape), sizes, values + _SMALLEST**2 * sizes)).reshape(3, -1)
    squares, shares = squares / squares.mean(), 1 / (3 * parts.mean(axis=1))
    for _ in range(50):
        variances = shares @ parts
        shares *= (parts @ (squares / variances**2)) / (parts @ (1 / variances))
    logs = np.log(shares @ parts)
    return np.exp((logs.mean() - logs) / 2).reshape(residuals.shape)


def correlation(residuals: Array) -> float:
    """How many neighbouring rows tell only as much as one: the integrated autocorrelation."""
    power = (abs(np.fft.fft(residuals, 2 * len(residuals), axis=0)) ** 2).sum(axis=1)
    lags = np.fft.ifft(power).real[: len(residuals)]
    if not lags[0]:
        return 1.0
    # Beyond its first zero an estimated autocorrelation is mostly chance.
    return float(2 * lags[: np.argmax(np.append(lags, 0) <= 0)].sum() / lags[0] - 1)

"""How noisy the samples of a function are: predicted from its slope, or measured."""

from math import comb

import numpy as np

from .arrays import Array
from .chopping import envelope
from .points import chebyshev_points

_ORDER = 6
# Offsets of one stencil, in steps.
STENCIL = np.arange(_ORDER + 1.0) - _ORDER // 2


def slopes(values: Array, scale: Array | float) -> Array:
    """Relative slopes between samples at neighbouring Chebyshev points of [-1, 1]."""
    t = chebyshev_points(len(values))
    return envelope(values[1:] - values[:-1], scale) / (t[1:] - t[:-1])


def stencil_noise(samples: Array) -> Array:
    """The noise in samples taken along axis 0 at closely spaced `STENCIL` offsets.

    A high difference removes what is smooth and multiplies independent errors by a known factor
    (Moré and Wild, "Estimating computational noise", 2011). A stencil with a NaN gives 0.
    """
    noise = np.abs(np.diff(samples, _ORDER, axis=0)[0]) / comb(2 * _ORDER, _ORDER) ** 0.5
    return np.where(np.isfinite(noise), noise, 0.0)


def root_mean_square(array: Array) -> float:
    return float(np.sqrt(np.square(array).sum() / array.size))

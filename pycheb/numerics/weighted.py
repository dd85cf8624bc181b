"""Integrals of Chebyshev series times powers and logarithms of the distance to an end."""

import math

import numpy as np

from .arrays import Array

# The rule stops where the integrand has fallen by this many powers of e.
_DEPTH = 60


def double_exponential(degree: float, least: float) -> tuple[Array, Array, Array]:
    """log u, log(1 - u) and weights w, with Σ w u (1 - u) f(u) the integral of f over [0, 1].

    It is the tanh-sinh rule of Takahasi and Mori, for a polynomial of this degree times powers
    that are at least `least` > -1. The logarithms hold distances that would underflow.
    """
    step = 3 / (degree + 60)
    count = int(math.asinh(_DEPTH / np.pi / min(least + 1, 1)) / step) + 1
    t = step * np.arange(-count, count + 1)
    s = np.pi * np.sinh(t)
    return -np.logaddexp(0, -s), -np.logaddexp(0, s), step * np.pi * np.cosh(t)


def power_antiderivative(coeffs: Array, exponent: float) -> Array:
    """The series q with (u^(exponent + 1) q)' = u^exponent p, where u = (1 + t) / 2.

    The equation (exponent + 1) q + u q' = p is triangular, so q and the coefficients of its
    derivative follow together from the highest degree down.
    """
    result = np.empty_like(coeffs)
    here = above = np.zeros_like(coeffs[0])
    for k in range(len(coeffs) - 1, 0, -1):
        result[k] = (coeffs[k] - here - above) / (exponent + 1 + k)
        here, above = above + 2 * k * result[k], here
    result[0] = (coeffs[0] - (here + above) / 2) / (exponent + 1)
    return result

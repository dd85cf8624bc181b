"""Covariances that depend on x - y alone."""

import math
import numbers
from functools import cached_property

import numpy as np
from scipy import special

from .. import arguments
from ..bivariate import cholesky
from ..errors import InputError
from ..functions import internal
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import EPS, Array
from ..numerics.points import chebyshev_grid, chebyshev_points
from ..numerics.transforms import fast_size
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import DomainLike, as_interval
from .base import BaseCovariance, Spectrum
from .rough import checked_terms, rough_spectrum, wave_length

_MAX_HARMONICS = 1000
_MAX_WAVES = 5000
_MAX_NU = 100


class _Stationary(BaseCovariance):
    """A kernel of unit variance with a length scale."""

    length_scale: float

    def __init__(self, length_scale: float, domain: DomainLike = (-1, 1)) -> None:
        length_scale = arguments.real_number(length_scale, "length_scale", above=0)
        self._set(length_scale=length_scale, domain=as_interval(domain))

    @property
    def _radius(self) -> float:
        return self.domain[1] / 2 - self.domain[0] / 2

    def _profile(self, distance: Array) -> Array:
        """The kernel at points so far apart."""
        raise NotImplementedError

    def _values(self, x: Array, y: Array) -> Array:
        with np.errstate(over="ignore"):
            return self._profile(np.abs(x - y))


class SquaredExponential(_Stationary):
    """exp(-(x - y)² / (2 ℓ²)), sampled through its continuous Cholesky factor.

    >>> K = pc.gp.SquaredExponential(0.5)
    >>> print(f"{K(0, 0.5):.6f} {K.eigenvalues.sum():.6f}")
    0.606531 2.000000
    """

    _parameters = ("length_scale",)

    def _profile(self, distance: Array) -> Array:
        return np.exp(-((distance / self.length_scale) ** 2) / 2)

    @cached_property
    def factor(self) -> Quasimatrix:
        """The pivoted Cholesky factor L, with K = L @ L.H."""
        # The Chebyshev coefficients of a slice fall like exp(-(j ℓ / radius)² / 2).
        sharpness = self._radius / self.length_scale
        length = int(min(8.2 * sharpness, 1e9)) + 32
        cholesky.require_affordable(length)
        n = fast_size(length)
        t = chebyshev_points(n) * (sharpness / np.sqrt(2))
        # The floor keeps subnormal numbers, which are slow, out of the factorisation.
        values = np.exp(-np.minimum(np.subtract.outer(t, t) ** 2, 100))
        lower, _ = cholesky.factor(values, self.domain, [chebyshev_grid(n, *self.domain)])
        return internal.quasimatrix_from(lower)


class Periodic(_Stationary):
    """exp(-(2 / ℓ²) sin²(π (x - y) / period)), whose samples have that period on any domain.

    >>> u = pc.gp.Periodic(0.5, period=1, domain=(0, 3)).sample(1, rng=0)
    >>> np.allclose(u(0.2), u(2.2))
    True

    The length scale ℓ is in radians of the cycle, not in units of x.
    """

    period: float
    _parameters = ("length_scale", "period")

    def __init__(
        self, length_scale: float, period: float = 2 * math.pi, domain: DomainLike = (-1, 1)
    ) -> None:
        super().__init__(length_scale, domain)
        self._set(period=arguments.real_number(period, "period", above=0))

    def _profile(self, distance: Array) -> Array:
        angle = np.pi * (np.fmod(distance, self.period) / self.period)
        return np.exp(-2 * (np.sin(angle) / self.length_scale) ** 2)

    @cached_property
    def factor(self) -> Quasimatrix:
        """L with K = L @ L.H, from the kernel's Fourier series, so every column is periodic."""
        amplitudes, cycles = self._amplitudes(), 2 * self._radius / self.period
        harmonics = np.arange(len(amplitudes))
        if (waves := max(len(amplitudes) - 1, 1) * cycles) > _MAX_WAVES:
            raise InputError(
                f"Samples of {self!r} have {waves:.3g} waves, past the limit of {_MAX_WAVES}. "
                "Use fewer periods, or a longer length scale."
            )
        t = chebyshev_points(fast_size(wave_length(2 * waves)))
        phases = np.outer(t, np.pi * cycles * harmonics)
        values = np.hstack((np.cos(phases) * amplitudes, (np.sin(phases) * amplitudes)[:, 1:]))
        series = internal.quasimatrix_from([ChebyshevPiece.from_values(*self.domain, values)])
        if cycles >= 1:
            return series
        # On part of a period the terms are far from independent.
        _, s, vh = series.svd()
        return internal.combine(series, vh[s**2 > EPS * s[0] ** 2].T)

    def _amplitudes(self) -> Array:
        """The square roots of the coefficients of the kernel's cosine series."""
        # Those coefficients fall like exp(-(j ℓ)² / 2).
        if 8.5 / self.length_scale > _MAX_HARMONICS:
            raise InputError(
                f"length_scale = {self.length_scale:g} needs more than {_MAX_HARMONICS} harmonics, "
                f"the limit. Use at least {8.5 / _MAX_HARMONICS:g}, or K.on_grid(points).sample(k)."
            )
        variances = special.ive(np.arange(int(9 / self.length_scale) + 16), self.length_scale**-2)
        variances[1:] *= 2
        return np.sqrt(variances[variances > EPS * variances[0] / 4])


class Matern(_Stationary):
    """The Matérn kernel of unit variance, whose samples have ceil(ν) - 1 derivatives.

    >>> K = pc.gp.Matern(0.5, 1, n=100)
    >>> print(f"{K(0, 1):.6f} {K.rank} {K.omitted_variance:.4f}")
    0.367879 100 0.0041

    It is 2^(1-ν) z^ν K_ν(z) / Γ(ν), with z = sqrt(2ν) |x - y| / ℓ.

    Parameters
    ----------
    nu
        Above 0 and at most 100.
    n
        The most terms of its endless series to keep: by default 500, and at most 2000. Terms
        below rounding are dropped. `K(x, y)` and `on_grid` use the formula, and lose nothing.

    Warns
    -----
    CovarianceWarning
        When the terms are first needed, if n is not given and over 5% of the variance is left out.
    """

    nu: float
    n: int | None
    _parameters = ("nu", "length_scale", "n")
    _truncated = True

    def __init__(
        self, nu: float, length_scale: float, n: int | None = None, domain: DomainLike = (-1, 1)
    ) -> None:
        if isinstance(nu, numbers.Real) and float(nu) > _MAX_NU:
            raise InputError(
                f"nu = {nu} is past the limit of {_MAX_NU}. As nu grows the kernel tends to "
                "SquaredExponential(length_scale): use that."
            )
        super().__init__(length_scale, domain)
        self._set(nu=arguments.real_number(nu, "nu", above=0), n=checked_terms(n))

    def _profile(self, distance: Array) -> Array:
        z = np.minimum(distance / self.length_scale * math.sqrt(2 * self.nu), 1e3)
        # K_ν overflows long before the product does, so the order is raised by its recurrence.
        steps = math.ceil(self.nu) - 1
        order = self.nu - steps
        if not steps:
            return _low_order_matern(order, z)
        current = _low_order_matern(order + 1, z)
        before = _low_order_matern(order, z) if steps > 1 else current
        for nu in order + np.arange(1, steps):
            before, current = current, current + z**2 / (4 * nu * (nu - 1)) * before
        return current

    @cached_property
    def _spectrum(self) -> Spectrum:
        r = self._radius
        return rough_spectrum(lambda s, t: self._values(s * r, t * r), self.domain, self.n)


def _low_order_matern(nu: float, z: Array) -> Array:
    """2^(1-ν) z^ν K_ν(z) / Γ(ν), for ν up to 2."""
    if nu in (0.5, 1.5):
        return (1 + (nu - 0.5) * z) * np.exp(-z)
    safe = np.maximum(z, 1e-100)
    return np.where(z == 0, 1.0, 2 * (safe / 2) ** nu * special.kv(nu, safe) / special.gamma(nu))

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
from ..numerics.arrays import CACHED_ENTRIES, EPS, TINY, Array, chunks
from ..numerics.points import chebyshev_points
from ..numerics.transforms import fast_size
from ..series.domains import DomainLike, as_interval, rounding
from . import fourier
from .base import BaseCovariance, Spectrum
from .common import Texture, standard_normals
from .rough import checked_terms, rough_spectrum, wave_length

_MAX_HARMONICS = 1000
_MAX_NU = 100
# The shortest length scale, over the interval's length, whose samples come from the factor.
_FINEST_FACTORED = (1 - 1e-9) / 400
# exp(-z² / 2) is below rounding from here on.
_GAUSSIAN_REACH = 8.6


class _Stationary(BaseCovariance):
    """A real kernel of unit variance."""

    _is_complex = False

    @property
    def _radius(self) -> float:
        return self.domain[1] / 2 - self.domain[0] / 2

    def _profile(self, distance: Array) -> Array:
        """The kernel at points so far apart."""
        raise NotImplementedError

    def _values(self, x: Array, y: Array) -> Array:
        with np.errstate(over="ignore"):
            return self._profile(np.abs(x - y))

    def _matrix(self, x: Array, y: Array) -> Array:
        values = np.empty((len(x), len(y)))
        for strip in chunks(len(x), max(CACHED_ENTRIES // len(y), 1)):
            values[strip] = self._values(x[strip, None], y)
        return values


class _WithLengthScale(_Stationary):
    length_scale: float

    def __init__(self, length_scale: float, domain: DomainLike = (-1, 1)) -> None:
        length_scale = arguments.real_number(length_scale, "length_scale", above=0)
        self._set(length_scale=length_scale, domain=as_interval(domain))


class SquaredExponential(_WithLengthScale):
    """exp(-(x - y)² / (2 ℓ²)).

    >>> K = pc.gp.SquaredExponential(0.5)
    >>> print(f"{K(0, 0.5):.6f} {K.eigenvalues.sum():.6f}")
    0.606531 2.000000

    It is sampled through its continuous Cholesky factor, or from its spectrum if ℓ is below 1/400
    of the interval.
    """

    _parameters = ("length_scale",)

    def _profile(self, distance: Array) -> Array:
        return np.exp(-((distance / self.length_scale) ** 2) / 2)

    @cached_property
    def factor(self) -> Quasimatrix:
        """The pivoted Cholesky factor L, with K = L @ L.H."""
        cholesky.require_affordable(length := self._texture.length)
        a, b = self.domain
        lower = cholesky.factor_unchecked(self._on_chebyshev_grid(fast_size(length)), a, b)
        return internal.quasimatrix_from(lower)

    def _on_chebyshev_grid(self, n: int) -> Array:
        t = chebyshev_points(n) * (self._radius / self.length_scale / np.sqrt(2))
        # The floor keeps subnormal numbers, which are slow, out of the factorisation.
        values = np.full((n, n), np.exp(-100.0))
        for strip in chunks(n, max(CACHED_ENTRIES // n, 1)):
            rows = t[strip, None]
            band = slice(*np.searchsorted(t, (rows[0, 0] - 11, rows[-1, 0] + 11)))
            np.exp(-np.minimum((rows - t[band]) ** 2, 100), out=values[strip, band])
        return values

    @property
    def _texture(self) -> Texture:
        # The Chebyshev coefficients of a slice fall like exp(-(j ℓ / radius)² / 2).
        return Texture(int(min(8.2 * (self._radius / self.length_scale), 1e9)) + 32)

    def sample(self, k: int, rng: arguments.Seed = None) -> Quasimatrix:
        if (share := self.length_scale / self._radius / 2) > _FINEST_FACTORED:
            return super().sample(k, rng)
        # On the interval, the kernel equals its sum over shifts by this longer period.
        period = 1 + _GAUSSIAN_REACH * share
        step = 2 * np.pi * share / period
        count = _GAUSSIAN_REACH / max(step, TINY)
        fourier.require_waves(
            count / period, fourier.MAX_SAMPLED_WAVES, self, "a longer length scale"
        )
        variances = np.exp(-((step * np.arange(int(count))) ** 2) / 2)
        variances[1:] *= 2
        amplitudes = np.sqrt(variances / variances.sum())
        return fourier.samples(amplitudes, 1 / period, self.domain, k, rng)


class Periodic(_WithLengthScale):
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
        waves = max(len(amplitudes) - 1, 1) * cycles
        fourier.require_waves(
            waves, fourier.MAX_WAVES, self, "fewer periods, a longer length scale"
        )
        return fourier.factor(amplitudes, cycles, self.domain)

    @property
    def _texture(self) -> Texture:
        waves = (9 / self.length_scale + 4) * 2 * self._radius / self.period
        return Texture(wave_length(2 * min(waves, 1e9)))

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


class BandLimited(_Stationary):
    """Equal power at all wavelengths down to a shortest, and none beyond: Chebfun's `randnfun`.

    >>> K = pc.gp.BandLimited(0.5, periodic=True)
    >>> u = K.sample(1, rng=0)
    >>> K(0.3, 0.3), K.rank, np.allclose(u(-1), u(1))
    (1.0, 9, True)

    A sample is a Fourier series with independent coefficients of one variance, scaled so that its
    values have variance 1.

    Parameters
    ----------
    wavelength
        The shortest that samples may contain. If it is longer than the period they are constant.
    periodic
        Whether samples are periodic functions on the interval. If not, the series has a period 20%
        longer.
    """

    wavelength: float
    periodic: bool
    _parameters = ("wavelength", "periodic")

    def __init__(
        self, wavelength: float, domain: DomainLike = (-1, 1), periodic: bool = False
    ) -> None:
        self._set(wavelength=arguments.real_number(wavelength, "wavelength", above=0))
        self._set(domain=as_interval(domain), periodic=arguments.flag(periodic, "periodic"))
        waves = 2 * self._radius / self.wavelength
        fourier.require_waves(waves, fourier.MAX_SAMPLED_WAVES, self, "a longer wavelength")

    @property
    def _cycles(self) -> float:
        return 1.0 if self.periodic else 1 / 1.2

    @property
    def _harmonics(self) -> int:
        # A wavelength that divides the period but for rounding is in the band.
        width = 2 * self._radius + rounding(*self.domain)
        return int(width / self._cycles / self.wavelength)

    def _amplitudes(self) -> Array:
        return np.sqrt(np.append(1, np.full(self._harmonics, 2)) / (2 * self._harmonics + 1))

    def _profile(self, distance: Array) -> Array:
        turns = distance / (2 * self._radius) * self._cycles
        turns = np.minimum(turns, 1 - turns)
        return np.sinc((2 * self._harmonics + 1) * turns) / np.sinc(turns)

    @property
    def _texture(self) -> Texture:
        return Texture(wave_length(2 * self._harmonics * self._cycles))

    @cached_property
    def factor(self) -> Quasimatrix:
        """L with K = L @ L.H, from the kernel's Fourier series."""
        fourier.require_waves(
            self._harmonics * self._cycles, fourier.MAX_WAVES, self, "a longer wavelength"
        )
        if self.periodic:
            return fourier.periodic(
                self._amplitudes(), self.domain, np.eye(2 * self._harmonics + 1)
            )
        return fourier.factor(self._amplitudes(), self._cycles, self.domain)

    def sample(self, k: int, rng: arguments.Seed = None) -> Quasimatrix:
        if self.periodic:
            normals = standard_normals(rng, 2 * self._harmonics + 1, k, is_complex=False)
            return fourier.periodic(self._amplitudes(), self.domain, normals)
        return fourier.samples(self._amplitudes(), self._cycles, self.domain, k, rng)


class Matern(_WithLengthScale):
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

    @property
    def _texture(self) -> Texture:
        return Texture(0, rough=True, fractional=self.nu % 1 != 0.5)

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

"""A covariance from the user's own kernel."""

import pickle
from collections.abc import Callable

import numpy as np

from ..bivariate import cholesky
from ..bivariate.elimination import construct_low_rank
from ..bivariate.sampling import OnGrids, measured_noise
from ..constructor.adaptive import construct
from ..constructor.callables import Vectorised
from ..constructor.sampler import Sampler, Scale
from ..constructor.segments import Segment
from ..errors import InputTypeError, SingularityError, warn
from ..functions import internal
from ..functions.chebfun2 import Chebfun2
from ..functions.univariate import Univariate
from ..numerics.arrays import Array
from ..numerics.chopping import cutoff
from ..numerics.points import chebyshev_grid, off_grid_points, to_interval
from ..series.domains import DomainLike, Interval, as_interval, require_same_interval, rounding
from ..series.piecewise import chebyshev
from .base import BaseCovariance, Spectrum
from .common import TOLERATED_LOSS, Texture
from .matrix import MatrixCovariance
from .rough import checked_terms, rough_spectrum

_CHECK_GRID = 257
# Roughness is looked for this far to each side of the diagonal, on the scale of [-1, 1].
_REACH = 0.05
# Relative noise in this range is put down to cancellation. Less passes as rounding, and more would
# leave fewer digits than single precision has.
_LEAST_CANCELLATION, _MOST_CANCELLATION = 1e-13, float(np.finfo(np.float32).eps)


class Covariance(BaseCovariance):
    """Any Hermitian positive semidefinite kernel.

    >>> pc.gp.Covariance(lambda x, y: 1 + x * y).eigenvalues.round(4).tolist()
    [2.0, 0.6667]
    >>> K = pc.gp.Covariance(min, domain=(0, 1), n=20)  # Brownian motion
    >>> print(f"{K.eigenvalues[0] * np.pi**2:.10f} {K.omitted_variance:.4f}")
    4.0000000000 0.0101

    A smooth kernel is factored to rounding. One that is rough on the diagonal has an endless
    series, of which the leading terms are kept. Nothing is ever added to the diagonal. If the
    formula cancels, as a posterior's does, rounding means the noise that is measured in it.

    Parameters
    ----------
    kernel
        A Chebfun2, or a callable of x and y, vectorised or not.
    domain
        By default that of the Chebfun2, or (-1, 1).
    n
        The most terms to keep, up to 2000. By default all of a smooth kernel, and 500 of a rough.

    Raises
    ------
    NotPositiveDefiniteError
        If the kernel is not Hermitian and positive semidefinite, beyond rounding.

    Warns
    -----
    CovarianceWarning
        If n is not given and over 5% of the variance is left out; of a smooth kernel, over 1e-8.
    UnresolvedWarning
        If the terms could not be computed as accurately as they are truncated.
    """

    n: int | None
    # What gives K(x, y) when the terms kept do not. None if it was lost in a copy.
    _formula: Callable[[Array, Array], Array | complex] | None = None

    def __init__(
        self,
        kernel: Chebfun2 | Callable[..., object],
        domain: DomainLike | None = None,
        *,
        n: int | None = None,
    ) -> None:
        if not callable(kernel) or isinstance(kernel, Univariate):
            raise InputTypeError(
                f"Covariance takes a Chebfun2 or a callable of x and y, not {kernel!r:.60}. "
                "For a matrix, use MatrixCovariance."
            )
        own = kernel.domain[0] if isinstance(kernel, Chebfun2) else (-1, 1)
        own = kernel.domain if isinstance(kernel, BaseCovariance) else own
        interval = as_interval(own if domain is None else domain)
        self._set(domain=interval, n=checked_terms(n))
        if isinstance(kernel, Chebfun2):
            require_same_interval(kernel.domain[0], interval, "The Chebfun2 and the covariance")
            self._take_smooth(kernel)
            return
        formula = _Formula(kernel, interval)
        formula.require_semidefinite()
        is_rough = formula.is_rough()
        if not is_rough and (smooth := formula.as_chebfun2()) is not None:
            self._take_smooth(smooth)
            return
        # Nobody expects a smooth kernel to be truncated, so less of it may go without a word.
        tolerated = TOLERATED_LOSS if is_rough else formula.precision**0.5
        precision = max(formula.precision, formula.cancellation)
        spectrum = rough_spectrum(formula.mapped, interval, self.n, precision, tolerated)
        self._set(_spectrum=spectrum, _formula=formula, _truncated=True, _precision=precision)

    def _take_smooth(self, kernel: Chebfun2) -> None:
        # The last columns are rough with rounding error, in degrees that the kernel does not have.
        factor, length = kernel.chol(), max(p.length for p in internal.terms_of(kernel).columns)
        cut = (piece.truncated(length) for piece in chebyshev(internal.pieces_of(factor)))
        factor = internal.quasimatrix_from(cut, factor.resolved)
        if self.n is None or factor.shape[1] <= self.n:
            self._set(factor=factor)
        else:
            spectrum = Spectrum.of_factor(factor).leading(self.n)
            self._set(_spectrum=spectrum, _formula=kernel, _truncated=True)

    def _values(self, x: Array, y: Array) -> Array:
        if self._formula is not None:
            return np.asarray(self._formula(x, y))
        if self._truncated:
            warn(
                "This copy has lost its formula, which could not be pickled or saved, so these "
                f"are the values of the {self.rank} terms kept. Ask for those with K.kernel(x, y), "
                "or build K again; to pickle it, define the kernel at the top level of a module."
            )
        return super()._values(x, y)

    def _matrix(self, x: Array, y: Array) -> Array:
        return super()._matrix(x, y) if self._truncated else self._matrix_of_terms(x, y)

    @property
    def _texture(self) -> Texture:
        if isinstance(self._formula, _Formula):  # whose terms are longer than its slices
            return Texture(_CHECK_GRID, rough=True)
        return super()._texture

    def _on_grid(self, x: Array) -> MatrixCovariance:
        return super()._on_grid(x) if self._truncated else self._factor_on_grid(x)

    def __getstate__(self) -> dict[str, object]:
        try:
            pickle.dumps(self._formula)
        except (pickle.PicklingError, AttributeError, TypeError):  # a lambda, say
            return {**vars(self), "_formula": None}
        return vars(self)

    def __repr__(self) -> str:
        omitted = f", {self.omitted_variance:.2g} of the variance left out" * self._truncated
        return f"Covariance on {self.domain}: rank {self.rank}{omitted}"


class _Formula(Vectorised):
    """A user's kernel on a square, with its limit in place of a 0/0 on the diagonal."""

    # The relative noise in its values beyond rounding, once `require_semidefinite` has measured it.
    cancellation = 0.0

    def __init__(self, func: Callable[..., object], domain: Interval) -> None:
        super().__init__(func)
        self._domain = domain

    def __call__(self, *points: Array) -> Array:
        (x, y), (a, b) = points, self._domain
        with np.errstate(all="ignore"):
            values = super().__call__(x, y)
            if (gaps := np.isnan(values) & (np.abs(x - y) < rounding(a, b) / 4)).any():
                step = np.copysign(rounding(a, b) / 2, a / 2 + b / 2 - x[gaps])
                values[gaps] = super().__call__(x[gaps], x[gaps] + step)
        if (bad := ~np.isfinite(values) & ~np.isnan(x + y)).any():
            raise SingularityError(
                f"The kernel is {values[bad][0]} at (x, y) = ({x[bad][0]:.6g}, {y[bad][0]:.6g}). "
                "A covariance is finite everywhere: check its formula and its domain."
            )
        return values

    @property
    def _noise(self) -> float:
        """The rounding of x relative to the interval, or the noise from cancellation."""
        a, b = self._domain
        return max(self.precision * max(-a, b) / (b - a), self.cancellation)

    def mapped(self, s: Array, t: Array) -> Array:
        """The kernel as one on [-1, 1]²."""
        return self(*(to_interval(z, *self._domain).clip(*self._domain) for z in (s, t)))

    def require_semidefinite(self) -> None:
        """Refuse, before anything costly, a kernel that one grid shows to be no covariance."""
        x = chebyshev_grid(_CHECK_GRID, *self._domain)
        values = OnGrids(self)(x, x)
        noise = measured_noise(OnGrids(self), (self._domain, self._domain), self.precision)
        size = float(np.abs(values).max())
        if max(_LEAST_CANCELLATION, self._noise) * size < noise <= _MOST_CANCELLATION * size:
            self.cancellation = noise / size
        cholesky.factor(values, self._domain, [x], 16 * self._noise)

    def is_rough(self) -> bool:
        """Whether the kernel is not smooth across its diagonal."""
        # A kink that stays in place when y moves away does not raise the rank.
        kinks = (t for t in 0.95 * off_grid_points(8) if self._has_kink(t, t))
        return not all(self._has_kink(t, t - np.copysign(3 * _REACH, t)) for t in kinks)

    def as_chebfun2(self) -> Chebfun2 | None:
        """The kernel to rounding, if it is of low rank."""
        terms = construct_low_rank(OnGrids(self), (self._domain,) * 2, tol=self.cancellation)
        if terms.complaint:
            return None
        # The constructor keeps off the diagonal, so it has not seen a nugget there.
        kernel = internal.kernel_from_terms(terms, True)
        x = chebyshev_grid(_CHECK_GRID, *self._domain)
        variances = self(x, x)
        nugget = np.median(np.abs(variances - kernel(x, x)))
        allowed = max(1000 * self._noise, 1e-11) * np.abs(variances).max()
        return kernel if nugget <= allowed else None

    def _has_kink(self, s: float, t: float) -> bool:
        """Whether the coefficients of `mapped`(., t) around s fall only like a power."""
        a, b, y = to_interval(np.array([s - _REACH, s + _REACH, t]), *self._domain)
        sampler = Sampler(
            lambda x: self(x, np.full_like(x, y)), Scale(), tol=self.cancellation, survey_points=64
        )
        sampler.scale.include(self(np.array([y]), np.array([y]))[:, None])
        fit = construct([Segment(sampler, a, b)], splitting=False, max_length=1000)
        sizes = np.abs(chebyshev(fit.pieces)[0].coeffs[:, 0])
        # Geometric decay gives half the digits with half the terms.
        precision = max(self.precision, self.cancellation)
        half = cutoff(sizes, 0.0, precision**0.5 * float(np.max(sampler.scale.sizes)))
        return bool(fit.complaint) or len(sizes) > 3 * half + 8

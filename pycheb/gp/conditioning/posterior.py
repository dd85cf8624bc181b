"""A Gaussian process, given data."""

from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import arguments, plotting
from ...errors import InputTypeError, warn
from ...functions import internal
from ...functions.chebfun import Chebfun
from ...functions.quasimatrix import Quasimatrix
from ...numerics.arrays import Array
from ...numerics.dense import frobenius, matmul
from ...series.display import counted
from ...series.domains import Interval
from ..base import BaseCovariance
from ..common import Immutable
from .covariance import Conditioned
from .kriging import ROUNDING_UNITS
from .observations import TOLERATED_MISFIT, Observations, checked, merged

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND_POINTS = 2000


class Posterior(Immutable):
    """What `K.condition` gives: the process GP(0, K), given observations of its values.

    >>> x = np.linspace(-1, 1, 12)
    >>> post = pc.gp.SquaredExponential(0.5).condition(x, np.sin(3 * x), noise=0.01)
    >>> u = post.sample(3, rng=0)[:, 0]
    >>> print(f"{post.mean.max():.2f} {post.std(0.0):.3f} {len(u.roots())}")
    1.00 0.008 1

    Attributes
    ----------
    prior
        The covariance that was conditioned.
    x, y, noise
        The observations as they were given, with one standard deviation for each.
    resolved
        False if the prior could not explain them with so little noise.
    """

    prior: BaseCovariance
    x: Array
    y: Array
    noise: Array
    resolved: bool
    _covariance: Conditioned

    def __init__(
        self, prior: BaseCovariance, x: ArrayLike, y: ArrayLike, noise: ArrayLike = 0
    ) -> None:
        if not isinstance(prior, BaseCovariance):
            raise InputTypeError(
                f"prior must be a kernel on an interval, not {prior!r:.60}. Use K.condition(x, y)."
            )
        self._take(prior, checked(x, y, noise, prior.domain))
        self._set(resolved=self._explains_data())

    @classmethod
    def _known(
        cls, prior: BaseCovariance, x: Array, y: Array, noise: Array, resolved: bool
    ) -> Self:
        """One from a file: its data are checked, but nothing is solved until it is used."""
        post = cls._restored(resolved=resolved)
        post._take(prior, checked(x, y, noise, prior.domain))
        merged(post._data, post.domain)
        return post

    def _take(self, prior: BaseCovariance, data: Observations) -> None:
        self._set(prior=prior, **data._asdict(), _covariance=Conditioned(prior, data.x, data.noise))

    @property
    def domain(self) -> Interval:
        """The interval (a, b)."""
        return self.prior.domain

    @property
    def covariance(self) -> BaseCovariance:
        """The covariance about the mean: a kernel like any other, and so a prior for `learn`."""
        return self._covariance

    @cached_property
    def mean(self) -> Chebfun:
        """The expected function."""
        values = merged(self._data, self.domain)[0].y[self._covariance._kriging.kept]
        mean = self._covariance._interpolant(values[:, None])
        return internal.chebfun_from(internal.pieces_of(mean), mean.resolved and self.resolved)

    @property
    def std(self) -> Chebfun:
        """The standard deviation of the function's value. That of a new observation adds noise."""
        return self._covariance._deviation

    def sample(self, k: int, rng: arguments.Seed = None) -> Quasimatrix:
        """k functions drawn from the posterior. With one seed, a larger k extends a smaller one.

        Warns
        -----
        CovarianceWarning
            If the terms that a rough prior keeps leave out over 5% of the posterior's variance.
        """
        return self._covariance._draw(k, rng, self._is_complex) + self.mean

    def condition(self, x: ArrayLike, y: ArrayLike, *, noise: ArrayLike = 0) -> "Posterior":
        """The posterior for these observations and the earlier ones together."""
        earlier = Observations(self.x, self.y, self.noise)
        return Posterior(self.prior, *earlier.followed_by(checked(x, y, noise, self.domain)))

    @property
    def log_likelihood(self) -> float:
        """The logarithm of the density of y under the prior and the noise.

        A value that is repeated without noise counts once.

        Warns
        -----
        UnresolvedWarning
            If the noise is so small that rounding decides the result.
        """
        value, error = _log_density(self._covariance, self._data, self._is_complex)
        if isinstance(self.prior, Conditioned):
            earlier = Observations(*(array[: len(self.prior.x)] for array in self._data))
            value -= _log_density(self.prior, earlier, self._is_complex)[0]
        if not error <= TOLERATED_MISFIT * max(abs(value), 1):
            warn(
                f"The log likelihood, {value:.6g}, depends on rounding: with so little noise, some "
                "observations all but determine others. To compare kernels, pass a larger noise."
            )
        return value

    def plot(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """Draw the mean, a band of two standard deviations, and the data. `style` is the mean's.

        Of complex data, the real and the imaginary part are both drawn.
        """
        ax = plotting.axes(ax)
        count = max(_BAND_POINTS, 4 * self._covariance._kriging.texture.length)
        t = np.union1d(np.linspace(*self.domain, count), self.x)
        parts: list[tuple[Chebfun, Array, plotting.Style]] = [(self.mean.real, self.y.real, style)]
        if self._is_complex:
            dashed = {name: v for name, v in style.items() if name not in ("ls", "label")}
            parts.append((self.mean.imag, self.y.imag, {**dashed, "linestyle": "--"}))
        spread = 2 * self.std(t) / len(parts) ** 0.5
        for mean, y, own in parts:
            colour, middle = mean.plot(ax, **own).lines[-1].get_color(), mean(t)
            ax.fill_between(t, middle - spread, middle + spread, color=colour, alpha=0.2, lw=0)
            ax.plot(self.x, y, ".", color="black", markersize=6 if len(y) < 200 else 1, zorder=1.5)
        return ax

    @property
    def _is_complex(self) -> bool:
        return self.y.dtype.kind == "c" or self.prior._is_complex

    @property
    def _data(self) -> Observations:
        """With those of a prior that is itself conditioned, whose samples have the data 0."""
        x, noise = self._covariance.x, self._covariance.noise
        return Observations(x, np.append(np.zeros(len(x) - len(self.y)), self.y), noise)

    def _explains_data(self) -> bool:
        """Whether the mean meets all the data as it should, with a warning if it does not."""
        (x, y, noise), _ = merged(self._data, self.domain)
        kriging = self._covariance._kriging
        weights = kriging.weights(y[kriging.kept, None])
        # Where the equations were solved only rounding is left, and elsewhere they are tested.
        misfits = np.zeros(len(x))
        misfits[kriging.kept] = np.abs(weights[:, 0]) * (kriging.rounding / ROUNDING_UNITS)
        rounding = frobenius(misfits)
        rest = np.setdiff1d(np.arange(len(x)), kriging.kept)
        misfits[rest] = np.abs(matmul(kriging.cross(x[rest]).conj().T, weights)[:, 0] - y[rest])
        misfit = max(misfits.max(initial=0), rounding)
        # A wild value that comes with a noise to match says nothing of the size of the function.
        trust = np.hypot(kriging.magnitude**0.5, noise)
        trust = np.divide(trust.min(initial=np.inf), trust, out=np.ones(len(x)), where=trust > 0)
        if misfit <= TOLERATED_MISFIT * np.abs(y * trust).max(initial=0):
            return True
        warn(
            f"The prior cannot explain these data with so little noise: the mean is off by about "
            f"{misfit:.1e}, most of all near x = {x[misfits.argmax()]:.6g}. Pass a larger noise, "
            "or use a rougher kernel or a shorter length scale."
        )
        return False

    def __repr__(self) -> str:
        count = counted(len(self.x), "observation")
        return f"Posterior of {self.prior!r} given {count}{', not resolved' * (not self.resolved)}"


def _log_density(K: Conditioned, data: Observations, is_complex: bool) -> tuple[float, float]:
    """The log likelihood of the data under the prior of K, and the size of its rounding error."""
    (x, y, noise), groups = merged(data, K.domain)
    kriging = K._kriging
    values = y[kriging.kept, None]

    def normal(scores: Array, deviations: Array) -> float:
        if is_complex:
            return -float(np.sum(np.abs(scores) ** 2 + np.log(np.pi) + 2 * np.log(deviations)))
        return -float(np.sum(scores**2 / 2 + np.log(2 * np.pi) / 2 + np.log(deviations)))

    with np.errstate(over="ignore"):
        density = normal(kriging.whitened(values)[:, 0], kriging.pivots)
        # Repeats also have the density of their scatter about their mean.
        repeats = np.bincount(groups, minlength=len(x)) > 1
        own, pooled = repeats[groups] & (data.noise > 0), noise[repeats & (noise > 0)]
        density += normal((data.y - y[groups])[own] / data.noise[own], data.noise[own])
        density -= normal(np.zeros(len(pooled)), pooled)
        unit = (kriging.rounding / ROUNDING_UNITS) ** 0.5
        error = np.sum(
            np.abs(unit * kriging.weights(values)[:, 0]) ** 2 + (unit / kriging.pivots) ** 2
        )
    return density, float(error) if len(values) == len(x) else np.inf

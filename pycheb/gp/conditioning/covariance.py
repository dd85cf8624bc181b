"""The covariance of a process, given its values at some points."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ... import arguments
from ...errors import CovarianceWarning, warn
from ...functions import internal
from ...functions.chebfun import Chebfun
from ...functions.quasimatrix import Quasimatrix
from ...numerics.arrays import EPS, TINY, Array
from ...numerics.dense import frobenius, matmul
from ...numerics.points import off_grid_points, to_interval
from ...series import piecewise
from ...series.display import counted
from ...series.piece import Piece
from ..algebra import Derived
from ..base import BaseCovariance, Spectrum, draw, sum_of_terms
from ..common import TOLERATED_LOSS, Texture, require_room, standard_normals, streams
from . import cells
from .cusps import roots_with_cusps
from .kriging import Interpolation, Kriging
from .observations import Observations, merged

_SPOT_CHECKS, _QUADRATURE_POINTS = 32, 512


class Conditioned(Derived):
    """K(s, t) - K(s, x) A⁻¹ K(x, t), with A = K(x, x) + diag(noise²).

    A sample is one of the prior, less the posterior mean for noisy observations of that sample.
    """

    x: Array
    noise: Array

    def __init__(self, prior: BaseCovariance, x: Array, noise: Array) -> None:
        if isinstance(prior, Conditioned):  # all at once, so that no difference is factored
            x, noise, prior = np.append(prior.x, x), np.append(prior.noise, noise), prior.parts[0]
        self._take([prior])
        self._set(x=x, noise=noise)

    @cached_property
    def _kriging(self) -> Kriging:
        sites, _ = merged(Observations(self.x, np.zeros(len(self.x)), self.noise), self.domain)
        return Kriging(self.parts[0], sites.x, sites.noise)

    def _interpolant(self, values: Array) -> Quasimatrix:
        """The posterior means for columns of data at the observations that count."""
        kriging = self._kriging
        kinks = kriging.x if kriging.texture.rough else np.empty(0)
        require_room(16 * len(kinks) + kriging.texture.length, values.shape[1], "These functions")
        function = Interpolation(kriging, weights := kriging.weights(values))
        pieces, resolved = cells.fit(function, self.domain, kriging.texture, kinks)
        t = self._points(_SPOT_CHECKS)
        direct = matmul(kriging.cross(t).conj().T, weights)
        gaps, sizes = piecewise.evaluate(pieces, t) - direct, np.abs(np.vstack((values, direct)))
        resolved = resolved and _agrees(gaps, sizes.max(axis=0), function.errors)
        return internal.quasimatrix_from(pieces, resolved)

    def _points(self, count: int) -> Array:
        return to_interval(off_grid_points(count), *self.domain)

    @cached_property
    def _deviation(self) -> Chebfun:
        kriging, texture = self._kriging, self._kriging.texture
        ends = np.array(self.domain)
        exact = np.append(kriging.x[kriging.noise == 0], ends[kriging.K._values(ends, ends) == 0])
        kinks = np.append(kriging.x, exact) if texture.rough else exact
        zeros = np.append(np.sort(exact), np.inf)
        variance_at: Callable[[Array], cells.Estimate] = kriging.variance
        cusps: list[Piece] = []
        if texture.rough:  # the variance is far smoother than its root, so its series stand in
            pieces, resolved = cells.fit(variance_at, self.domain, texture, kinks)
            variance_at = cells.Table(pieces, kriging.rounding)
            cusps += roots_with_cusps(pieces, exact, kriging.rounding)
            seams = np.union1d(np.setdiff1d(piecewise.inner_breaks(pieces), kinks), texture.breaks)
            texture = texture._replace(breaks=tuple(seams), resolved=resolved)

        def deviation(t: Array) -> cells.Estimate:
            variance, error = variance_at(t)
            variance[zeros[np.searchsorted(zeros, t)] == t] = 0
            values = np.sqrt(np.maximum(variance, 0))
            return cells.Estimate(values, error / (2 * values + np.sqrt(error) + TINY))

        rest, resolved = cells.fit(deviation, self.domain, texture, kinks, [p.a for p in cusps])
        roots = tuple(sorted([*cusps, *rest], key=lambda piece: piece.a))
        t = self._points(_SPOT_CHECKS)
        gaps = piecewise.at(roots, t) ** 2 - self._values(t, t).real
        resolved = resolved and _agrees(gaps, kriging.magnitude, kriging.variance(t).errors.max())
        return internal.chebfun_from(roots, resolved)

    def sample(self, k: int, rng: arguments.Seed = None) -> Quasimatrix:
        return self._draw(k, rng, self._is_complex)

    def _draw(self, k: int, rng: arguments.Seed, is_complex: bool) -> Quasimatrix:
        kriging, (first, second) = self._kriging, streams(rng, 2)
        prior = draw(self.parts[0], k, first, is_complex)
        errors = kriging.noise[:, None] * standard_normals(second, len(kriging.x), k, is_complex)
        if self.omitted_variance > max(TOLERATED_LOSS, 2 * self.parts[0].omitted_variance):
            warn(
                f"Samples lack {self.omitted_variance:.0%} of the posterior's variance, which is "
                "on finer scales than the terms that the prior keeps. Give the prior a larger n, "
                "or sample at points with post.covariance.on_grid(points), which leaves out none.",
                CovarianceWarning,
            )
        return prior - self._interpolant(prior(kriging.x) + errors)

    @cached_property
    def _terms(self) -> Quasimatrix:
        """What a sample is made of: a column for each term of the prior and each noisy datum."""
        kriging, terms = self._kriging, self.parts[0].factor
        columns = [terms - self._interpolant(terms(kriging.x))] if terms.shape[1] else [terms]
        if kriging.noise.any():
            columns.append(self._interpolant(np.diag(kriging.noise)[:, kriging.noise > 0]))
        return Quasimatrix(columns)

    def _terms_at(self, x: Array) -> Array:
        if not self._texture.rough:
            return self.factor(x)
        kriging, terms_at = self._kriging, self.parts[0]._terms_at
        weights = kriging.weights(kriging.cross(x)).conj().T
        residuals = terms_at(x) - matmul(weights, terms_at(kriging.x))
        return np.hstack((residuals, (weights * kriging.noise)[:, kriging.noise > 0]))

    @property
    def rank(self) -> int:
        """The most independent directions that samples explore."""
        # Each kink is a new direction, so that the count takes no SVD of thousands of pieces.
        if self._texture.rough:
            return self.parts[0].rank + int(np.count_nonzero(self._kriging.noise))
        return len(self.eigenvalues)

    @cached_property
    def _spectrum(self) -> Spectrum:
        if self._texture.rough:
            return Spectrum.of_factor(self._terms)
        a, b = self.domain
        return Spectrum.above_rounding(self._terms, self._kriging.rounding * (b - a))

    @cached_property
    def factor(self) -> Quasimatrix:
        """L with `kernel` = L @ L.H."""
        return self._terms if self._texture.rough else self.eigenfunctions * self.eigenvalues**0.5

    @cached_property
    def omitted_variance(self) -> float:
        """The share of the integral of K(x, x) that samples lack, as found at 512 points."""
        if not self._truncated:
            return 0.0
        t = self._points(_QUADRATURE_POINTS)
        kept = frobenius(self._terms_at(t)) ** 2
        total, error = (float(array.sum()) for array in self._kriging.variance(t))
        return 1 - kept / total if total > kept + error else 0.0

    def _explained(self, t: Array) -> Array:
        """The functions whose products the observations take from the kernel."""
        return self._kriging.whitened(self._kriging.cross(t)).conj().T

    def _values(self, x: Array, y: Array) -> Array:
        explained = sum_of_terms(self._explained, len(self._kriging.x), x, y)
        values = self.parts[0]._values(x, y) - explained
        return np.where((x == y) & (values.real < 0), 0, values)

    def _matrix(self, x: Array, y: Array) -> Array:
        left = self._explained(x)
        right = left if y is x else self._explained(y)
        return self.parts[0]._matrix(x, y) - matmul(left, right.conj().T)

    @cached_property
    def _texture(self) -> Texture:
        texture = self._kriging.texture
        kinks = self._kriging.x.tolist() if texture.rough else []
        return texture._replace(breaks=tuple(sorted({*texture.breaks, *kinks} - {*self.domain})))

    @cached_property
    def _magnitude(self) -> float:
        return self._kriging.magnitude

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_kriging"}

    def __repr__(self) -> str:
        return f"({self.parts[0]!r} given {counted(len(self.x), 'observation')})"


def _agrees(gaps: Array, sizes: Array | float, errors: Array | float) -> bool:
    """Whether series match the plain formula at points that played no part; if not, a warning."""
    agrees = bool((np.abs(gaps) <= EPS**0.5 * sizes + 10 * errors).all())
    if not agrees:
        warn(
            f"The posterior's series are off by {np.abs(gaps).max():.1e}. The kernel has features "
            "that are too narrow to find, or the interval is too far from 0 for its length."
        )
    return agrees

"""The linear algebra of conditioning, with A = K(x, x) + diag(noise²) at the observed points."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg

from ...numerics import dense
from ...numerics.arrays import EPS, TINY, Array, chunks, column_sizes
from ...numerics.dense import matmul
from ...numerics.evaluation import vandermonde
from ...numerics.pivoting import pivoted_cholesky
from ...numerics.points import chebyshev_points, from_interval
from ...numerics.transforms import values_to_coeffs
from ...series.domains import Interval
from ..common import Texture
from .cells import Estimate, jitter_of, points_in, require_length

# A variance of this many units of rounding cannot be told from 0.
ROUNDING_UNITS = 16
# A panel holds about so many observations, and has so many Chebyshev points for the others.
_PANEL_DATA, _PANEL_POINTS = 96, 25
# Graded pieces take a hundred times the samples, which repays the work of more panels.
_GRADED_PANEL_DATA = 8
_PROBES = 8
_BLOCK_ENTRIES, _MAX_SERIES_ENTRIES = 2**17, 2**26


class Kernel(Protocol):
    """What is needed here of a `BaseCovariance`."""

    domain: Interval
    _precision: float

    @property
    def _texture(self) -> Texture: ...
    @property
    def _magnitude(self) -> float: ...
    @property
    def _is_complex(self) -> bool: ...
    def _values(self, x: Array, y: Array) -> Array: ...
    def _matrix(self, x: Array, y: Array) -> Array: ...


class _Panel(NamedTuple):
    """An interval on which K(., x_j) is a short Chebyshev series, but for the `near` x_j."""

    a: float
    b: float
    near: Array
    # The coefficients of K(x_j, .) as rows, which are 0 for the near points. None if all are near.
    series: Array | None


class _Far(NamedTuple):
    """For a basis S of the vectors K(far, t) of a panel, whose first columns are its `series`."""

    # The coordinates of K(far, near).
    near: Array
    # R with R* R = S* A⁻¹ S.
    triangle: Array
    # Random combinations of the rows of A⁻¹ S, which keep its norms.
    sketch: Array


class Kriging:
    """The Cholesky factor of A, on those observations that the others do not determine.

    A rough kernel gives a posterior with a piece for each observation, and a solve for each of its
    points would cost far more than the factor. So each panel conditions on its near observations,
    and corrects that for the others, which act on it only through a few polynomials.
    """

    def __init__(self, K: Kernel, x: Array, noise: Array) -> None:
        self.K, self.texture = K, K._texture
        require_length(self.texture.length, K)
        self.magnitude = max(K._magnitude, float(np.abs(K._values(x, x)).max()) if len(x) else 0)
        self.rounding = ROUNDING_UNITS * K._precision * self.magnitude
        self.kept, self._lower = self._factor(x, noise)
        self.x = x[self.kept]
        # A nugget is white noise, which no function can hold, so it joins that of the data.
        nuggets = self._nuggets(self.x)
        self.noise, self._spikes = np.hypot(noise[self.kept], nuggets**0.5), self.x[nuggets > 0]

    def _beside(self, t: Array, steps: float) -> Array:
        """So many units of rounding away, or the other way where that leaves the domain."""
        a, b = self.K.domain
        step = steps * EPS * max(-a, b)
        return np.where((a <= t + step) & (t + step <= b), t + step, t - step).clip(a, b)

    def _nuggets(self, x: Array) -> Array:
        """By how much K(x, x) exceeds its limits from both sides, if that is a jump and no cusp."""
        if not len(x) or not self.texture.rough:
            return np.zeros(len(x))
        near, far = (
            self.K._values(x, x).real
            - np.maximum(*(self.K._values(x, self._beside(x, s)).real for s in (-steps, steps)))
            for steps in (1, 16)
        )
        return np.where((near > self.rounding) & (far < 1.05 * near), near, 0)

    def _factor(self, x: Array, noise: Array) -> tuple[Array, Array]:
        if not len(x):
            return np.zeros(0, int), np.zeros((0, 0))
        # Scaled, so that one very noisy observation does not set the tolerance for the others.
        scales = np.hypot(self.magnitude**0.5, noise) + TINY**0.5
        matrix = self.K._matrix(x, x)
        matrix /= scales
        matrix /= scales[:, None]
        matrix[np.diag_indices(len(x))] += (noise / scales) ** 2
        tol = ROUNDING_UNITS * self.K._precision
        # With this much noise no pivot can be lost in rounding.
        if (noise / scales).min() ** 2 > len(x) * tol and (lower := _cholesky(matrix)) is not None:
            kept = np.arange(len(x))
        else:
            factor, kept, _ = pivoted_cholesky(matrix, tol)
            lower = np.asfortranarray(factor[kept])
        lower *= scales[kept, None]
        return kept, lower

    @property
    def pivots(self) -> Array:
        """The deviation of each observation, given those before it."""
        return self._lower.diagonal().real

    def whitened(self, values: Array) -> Array:
        """L⁻¹ values, where A = L L*."""
        return _solve(self._lower, values)

    def weights(self, values: Array) -> Array:
        """A⁻¹ values."""
        return _solve(self._lower, self.whitened(values), "C")

    def cross(self, t: Array, rows: Array | slice = slice(None)) -> Array:
        """K(x, t) without a nugget, with a row for each of the observations."""
        x = self.x[rows]
        if len(self._spikes):
            t = np.where(np.isin(t, self._spikes), self._beside(t, 1), t)
        return self.K._matrix(x, t) if len(x) and len(t) else np.zeros((len(x), len(t)))

    def variance(self, t: Array) -> Estimate:
        """K(t, t) - K(t, x) A⁻¹ K(x, t), as one column."""
        variance, growth = self.K._values(t, t).real.copy(), np.zeros(len(t))
        for index, places in self.visits(t):
            panel, (lower, far) = self.panels[index], self._local_factors[index]
            whitened = _solve(lower, self.cross(t[places], panel.near))
            weights = _solve(lower, whitened, "C")
            variance[places] -= _squares(whitened)
            growth[places] = 1 + _squares(weights)
            if far is not None:
                # What the near observations leave unexplained of K(x, t), in the far basis.
                missed = -matmul(far.near, weights)
                missed[:_PANEL_POINTS] += _polynomials(panel, t[places]).T
                variance[places] -= _squares(matmul(far.triangle, missed))
                # The errors of `missed` have been multiplied by the near weights already.
                growth[places] *= growth[places] + _squares(matmul(far.sketch, missed))
        # The errors of K(x, t) are multiplied by the weights of the prediction.
        return Estimate(variance[:, None], self.rounding * np.sqrt(growth)[:, None])

    def visits(self, t: Array) -> Iterator[tuple[int, Array]]:
        """The index of a panel and of some of the points in it, until all have been given."""
        owners = np.searchsorted([panel.a for panel in self.panels[1:]], t, side="right")
        order = np.argsort(owners, kind="stable")
        bounds = np.searchsorted(owners[order], np.arange(len(self.panels) + 1))
        for index in np.flatnonzero(np.diff(bounds)):
            places = order[bounds[index] : bounds[index + 1]]
            size = max(_BLOCK_ENTRIES // (len(self.panels[index].near) + _PANEL_POINTS), 256)
            for part in chunks(len(places), size):
                yield int(index), places[part]

    @cached_property
    def panels(self) -> list[_Panel]:
        (a, b), (length, rough, breaks, _, fractional) = self.K.domain, self.texture
        most = _MAX_SERIES_ENTRIES // (_PANEL_POINTS * len(self.x) + 1)
        step = max(_GRADED_PANEL_DATA, 2 * len(self.x) // most) if fractional else _PANEL_DATA
        everything = np.arange(len(self.x))
        smooth = np.interp(chebyshev_points(length // 5 + 2), (-1, 1), (a, b))
        data = np.sort(self.x)[step::step] if rough else ()
        edges = np.unique(np.concatenate((smooth, breaks, data, (a, b))))
        if len(self.x) <= 2 * step or len(edges) > most:
            return [_Panel(a, b, everything, None)]
        panels = []
        for t, c, d in zip(
            points_in(edges[:-1], edges[1:], _PANEL_POINTS, breaks), edges, edges[1:], strict=False
        ):
            values = self.cross(t).T
            series = values_to_coeffs(values)
            noise = self.rounding / 4 + jitter_of(t[None], values[None])[0]
            is_near = column_sizes(series[-3:]) > noise
            is_near |= rough & (c <= self.x) & (self.x <= d)
            series[:, is_near] = 0
            panel = _Panel(c, d, everything[is_near], series.T)
            panels.append(panel if is_near.mean() < 0.5 else _Panel(c, d, everything, None))
        return panels

    @cached_property
    def _local_factors(self) -> list[tuple[Array, _Far | None]]:
        """For each panel, the factor of its part of A, and the effect of the other observations."""
        bases = [self._far_basis(p, p.series) for p in self.panels if p.series is not None]
        corrections = []
        if bases:
            blocks, coordinates = zip(*bases, strict=True)
            seams = np.cumsum([block.shape[1] for block in blocks[:-1]], dtype=int)
            normals = np.random.default_rng(0).standard_normal((len(self.x), _PROBES))
            probes = self.whitened(normals / _PROBES**0.5).conj().T
            whitened = np.hsplit(self.whitened(np.hstack(blocks)), seams)
            for block, near in zip(whitened, coordinates, strict=True):
                corrections.append(_Far(near, dense.qr(block)[1], matmul(probes, block)))
        return [
            (self._lower, None) if p.series is None else (self._part(p.near), corrections.pop(0))
            for p in self.panels
        ]

    def _far_basis(self, panel: _Panel, series: Array) -> tuple[Array, Array]:
        """S and C with K(far, near) = S C. Near points outside the panel need their own columns."""
        x = self.x[panel.near]
        inside = (panel.a <= x) & (
            (x < panel.b) | (x == panel.b) & (panel.b not in self.texture.breaks)
        )
        own = self.cross(x[~inside])
        own[panel.near] = 0
        polynomials = _polynomials(panel, x.clip(panel.a, panel.b)).T * inside
        return np.hstack((series, own)), np.vstack((polynomials, np.eye(len(x))[~inside]))

    def _part(self, rows: Array) -> Array:
        """The Cholesky factor of some rows and columns of A."""
        with np.errstate(over="ignore"):
            matrix = self.cross(self.x[rows], rows) + np.diag(self.noise[rows] ** 2)
        lower = _cholesky(matrix) if np.isfinite(matrix).all() else None
        return dense.qr(self._lower[rows].conj().T)[1].conj().T if lower is None else lower


class Interpolation:
    """The functions K(., x) weights."""

    def __init__(self, kriging: Kriging, weights: Array) -> None:
        self._kriging, self._weights = kriging, weights
        self._far = [
            None if panel.series is None else matmul(panel.series.conj().T, weights)
            for panel in kriging.panels
        ]
        self.errors = kriging.rounding / 2 * np.array(list(map(dense.frobenius, weights.T)))

    def __call__(self, t: Array) -> Estimate:
        kriging, weights = self._kriging, self._weights
        dtype = complex if kriging.K._is_complex else weights.dtype
        values = np.empty((len(t), weights.shape[1]), dtype)
        for index, places in kriging.visits(t):
            panel, far = kriging.panels[index], self._far[index]
            part = matmul(kriging.cross(t[places], panel.near).conj().T, weights[panel.near])
            values[places] = (
                part if far is None else part + matmul(_polynomials(panel, t[places]), far)
            )
        return Estimate(values, np.broadcast_to(self.errors, values.shape))


def _polynomials(panel: _Panel, t: Array) -> Array:
    return vandermonde(from_interval(t, panel.a, panel.b), _PANEL_POINTS)


def _cholesky(matrix: Array) -> Array | None:
    """The lower factor, if the matrix is definite."""
    lower, info = linalg.get_lapack_funcs("potrf", (matrix,))(matrix.conj().T, lower=True)
    return None if info else lower


def _solve(lower: Array, values: Array, trans: str = "N") -> Array:
    if not values.size:
        return values
    return linalg.solve_triangular(lower, values, trans, lower=True, check_finite=False)


def _squares(block: Array) -> Array:
    return np.einsum("ij,ij->j", block, block.conj()).real

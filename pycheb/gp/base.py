"""What every covariance kernel offers, given either its factor or its eigenpairs."""

from functools import cached_property
from typing import ClassVar, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..errors import InputError, InputTypeError
from ..functions import internal
from ..functions.chebfun2 import Chebfun2
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import EPS, Array, Scalar, chunks, read_only
from ..numerics.dense import matmul
from ..series.domains import Interval, require_inside, require_same_interval
from .common import Immutable, require_room, standard_normals
from .matrix import MatrixCovariance, semidefinite_factor

# Up to this many points, the matrix of a formula's values is quick to factor.
_SMALL_GRID = 4000
MAX_GRID = 10_000
_BLOCK_ENTRIES = 2**22


class Spectrum(NamedTuple):
    """Descending eigenvalues, their eigenfunctions, and the share of the variance not in them."""

    values: Array
    functions: Quasimatrix
    omitted: float = 0.0

    @classmethod
    def of_factor(cls, factor: Quasimatrix) -> "Spectrum":
        functions, s, _ = factor.svd()
        return cls(s**2, functions)

    def leading(self, n: int) -> "Spectrum":
        if n >= len(self.values):
            return self
        dropped = float(self.values[n:].sum() / self.values.sum()) * (1 - self.omitted)
        return Spectrum(self.values[:n], self.functions[:, :n], self.omitted + dropped)


class BaseCovariance(Immutable):
    """A covariance kernel K(x, y) on an interval.

    A subclass gives `factor` or `_spectrum`, and each follows from the other. One that has a
    formula gives `_values` too.
    """

    domain: Interval
    # The unit of rounding of the formula's values.
    _precision = EPS
    # Whether the terms leave out a part of the formula.
    _truncated = False
    # The attributes that, with the domain, are the arguments of the constructor.
    _parameters: ClassVar[tuple[str, ...]] = ()

    @cached_property
    def factor(self) -> Quasimatrix:
        """L with `kernel` = L @ L.H. A sample is L times standard normal numbers."""
        return self.eigenfunctions * np.sqrt(self.eigenvalues)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum.of_factor(self.factor)

    @property
    def eigenvalues(self) -> Array:
        """The eigenvalues of the integral operator, descending."""
        return read_only(self._spectrum.values)

    @property
    def eigenfunctions(self) -> Quasimatrix:
        """The eigenfunctions, orthonormal in L2."""
        return self._spectrum.functions

    @property
    def kernel(self) -> Chebfun2:
        """The covariance of the samples: all of K, unless `omitted_variance` is above 0."""
        L = self.factor
        return internal.kernel_from_factors(L, np.ones(L.shape[1]), L.conj())

    @property
    def rank(self) -> int:
        """The number of terms, and so of independent directions that samples explore."""
        return self.factor.shape[1]

    @property
    def omitted_variance(self) -> float:
        """The share of the integral of K(x, x) that is in terms which samples leave out."""
        return self._spectrum.omitted if self._truncated else 0.0

    def sample(self, k: int, rng: arguments.Seed = None) -> Quasimatrix:
        """k functions drawn from GP(0, K). With one seed, a larger k extends a smaller one.

        >>> pc.gp.SquaredExponential(0.1).sample(5, rng=0).shape
        (inf, 5)

        Samples of a complex kernel are circular: E u(x) conj(u(y)) = K(x, y) and E u(x) u(y) = 0.
        """
        normals = standard_normals(rng, self.factor.shape[1], k, self.factor.dtype.kind == "c")
        return internal.combine(self.factor, normals)

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array | Scalar:
        """K at points that broadcast against each other; by its formula, if it has one."""
        x, y = self._inside(x, "x"), self._inside(y, "y")
        try:
            x, y = np.broadcast_arrays(x, y)
        except ValueError:
            raise InputError(
                f"x and y have shapes {x.shape} and {y.shape}, which do not broadcast. "
                "For all pairs, pass x[:, None] and y."
            ) from None
        values = self._values(x.ravel(), y.ravel()) if x.size else np.empty(0)
        return values.reshape(x.shape) if x.ndim else values.item()

    def on_grid(self, points: ArrayLike) -> MatrixCovariance:
        """The covariance of the values at some points, with no terms left out.

        >>> pc.gp.Matern(1.5, 0.3).on_grid(np.linspace(-1, 1, 50))
        MatrixCovariance of size 50 and rank 50
        """
        x = self._inside(arguments.finite_array(points, "points", (1,)), "A point")
        if not len(x):
            raise InputError("points is empty. Give at least one.")
        return self._on_grid(x)

    def _inside(self, points: ArrayLike, name: str) -> Array:
        x = arguments.numeric_array(points, name)
        require_inside(x, *self.domain, name, "Build the covariance with a larger domain=.")
        return x.clip(*self.domain)

    def _on_grid(self, x: Array) -> MatrixCovariance:
        if len(x) > _SMALL_GRID and not self._truncated:
            return self._factor_on_grid(x)
        if len(x) > MAX_GRID:
            raise InputError(
                f"{len(x)} points is past the limit of {MAX_GRID} for a rough kernel. For its "
                "leading terms, use MatrixCovariance.from_factor(K.factor(points))."
            )
        strips = chunks(len(x), _BLOCK_ENTRIES // len(x))
        values = np.vstack([self(x[strip, None], x) for strip in strips])
        return MatrixCovariance.from_factor(semidefinite_factor(values, self._precision))

    def _factor_on_grid(self, x: Array) -> MatrixCovariance:
        require_room(len(x), self.rank, "The factor at these points")
        return MatrixCovariance.from_factor(self._terms_at(x))

    def _terms_at(self, x: Array) -> Array:
        """The values of the factor."""
        return self.factor(x)

    def _values(self, x: Array, y: Array) -> Array:
        """K at pairs of points, as the sum of its terms."""
        (rows, i), (columns, j) = (np.unique(z, return_inverse=True) for z in (x, y))
        block = max(_BLOCK_ENTRIES // max(self.rank, 1), 1)
        if len(rows) * len(columns) <= len(x) and len(rows) + len(columns) <= 4 * block:
            return matmul(self._terms_at(rows), self._terms_at(columns).conj().T)[i, j]
        pairs = (map(self._terms_at, (x[part], y[part])) for part in chunks(len(x), block))
        return np.concatenate([np.einsum("ij,ij->i", left, right.conj()) for left, right in pairs])

    def __repr__(self) -> str:
        arguments = (f"{name}={_brief(getattr(self, name))}" for name in self._parameters)
        return f"{type(self).__name__}({', '.join(arguments)}, domain={self.domain})"


def as_kernel_covariance(covariance: object, domain: Interval) -> BaseCovariance:
    """What `covariance=` stands for, for an operator whose inputs live on `domain`."""
    if not isinstance(covariance, BaseCovariance):
        refuse_covariance(covariance)
    require_same_interval(covariance.domain, domain, "The covariance and the operator's inputs")
    return covariance


def refuse_covariance(covariance: object) -> NoReturn:
    raise InputTypeError(
        f"covariance must be a kernel from pycheb.gp, not {covariance!r:.60}. "
        "For a formula or a Chebfun2, pass gp.Covariance(kernel)."
    )


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"<{len(value)} from {value.max():.3g} to {value.min():.3g}>"
    return repr(value)

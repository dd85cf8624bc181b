"""What every covariance kernel offers, given either its factor or its eigenpairs."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..errors import InputError, InputTypeError, SingularityError
from ..functions import internal
from ..functions.chebfun2 import Chebfun2
from ..functions.quasimatrix import Quasimatrix
from ..numerics import dense
from ..numerics.arrays import EPS, Array, Scalar, chunks, read_only
from ..numerics.dense import matmul
from ..numerics.points import off_grid_points, to_interval
from ..series import integration, piecewise
from ..series.chebyshev import ChebyshevPieces
from ..series.domains import Interval, require_inside, require_same_interval
from .common import MAX_GRID, Composable, Texture, require_room, standard_normals, streams
from .matrix import MatrixCovariance, semidefinite_factor

if TYPE_CHECKING:
    from .conditioning.posterior import Posterior

# Up to this many points, the matrix of a formula's values is quick to factor.
_SMALL_GRID = 4000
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

    @classmethod
    def above_rounding(cls, terms: Quasimatrix, floor: float = 0.0) -> "Spectrum":
        """Of terms that may be dependent: only the eigenvalues above rounding and `floor`."""
        pieces = bounded_series(terms)
        coordinates, _ = integration.coordinates(pieces)
        _, s, vh = dense.svd(coordinates)
        kept = s > max(EPS**0.5 * s.max(initial=0) / 2, floor**0.5)
        # Combinations of the terms, unlike the left singular vectors, are accurate on slivers.
        functions = internal.combine(terms, vh[kept].conj().T / s[kept])
        return cls(s[kept] ** 2, functions.qr()[0] if kept.any() else functions)

    def leading(self, n: int) -> "Spectrum":
        if n >= len(self.values):
            return self
        dropped = float(self.values[n:].sum() / self.values.sum()) * (1 - self.omitted)
        return Spectrum(self.values[:n], self.functions[:, :n], self.omitted + dropped)


class BaseCovariance(Composable["BaseCovariance"]):
    """A covariance kernel K(x, y) on an interval.

    A subclass gives `factor` or `_spectrum`, and each follows from the other. One that has a
    formula gives `_values` too.
    """

    domain: Interval
    # So that a NumPy number on the left of * leaves the product to this class.
    __array_ufunc__ = None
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

    def condition(self, x: ArrayLike, y: ArrayLike, *, noise: ArrayLike = 0) -> "Posterior":
        """GP(0, K), given that its values at the points x were observed to be y.

        >>> post = pc.gp.BrownianBridge(domain=(0, 1)).condition([0.5], [1])
        >>> print(f"{post.mean(0.25):.6f} {post.std(0.25) ** 2:.6f}")
        0.500000 0.125000

        Parameters
        ----------
        x, y
            At most 10,000 points, in any order and perhaps repeated, and a value for each.
        noise
            The standard deviation of the errors in y: one number, or one for each point.

        Raises
        ------
        InputError
            If one point has different values without noise.

        Warns
        -----
        UnresolvedWarning
            If the kernel cannot explain the data with so little noise.
        """
        from .conditioning.posterior import Posterior  # whose covariance is of this class

        return Posterior(self, x, y, noise)

    def _plus(self, other: "BaseCovariance") -> "BaseCovariance":
        from .algebra import Sum

        return Sum(self, other)

    def _times(self, other: "BaseCovariance") -> "BaseCovariance":
        from .algebra import Product

        return Product(self, other)

    def _scaled(self, c: float) -> "BaseCovariance":
        from .algebra import Multiple

        return Multiple(c, self)

    def _is_like(self, other: object) -> bool:
        return isinstance(other, BaseCovariance)

    @property
    def _is_complex(self) -> bool:
        return self.factor.dtype.kind == "c"

    @property
    def _texture(self) -> Texture:
        pieces = bounded_series(self.factor)
        length, breaks = max(piece.length for piece in pieces), piecewise.breaks_of(pieces)[1:-1]
        return Texture(length, self._truncated, breaks, self.factor.resolved)

    @cached_property
    def _magnitude(self) -> float:
        """The size that rounding errors in K(x, y) are relative to: about the largest variance."""
        x = to_interval(off_grid_points(256), *self.domain)
        return float(np.abs(self._values(x, x)).max())

    def _relative_noise(self, values: Array) -> float:
        """The rounding errors in a matrix of values, which is far more if they have cancelled."""
        return self._precision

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
        values = self._matrix(x, x)
        factor = semidefinite_factor(values, self._relative_noise(values))
        return MatrixCovariance.from_factor(factor)

    def _factor_on_grid(self, x: Array) -> MatrixCovariance:
        require_room(len(x), self.rank, "The factor at these points")
        return MatrixCovariance.from_factor(self._terms_at(x))

    def _terms_at(self, x: Array) -> Array:
        """The values of the factor."""
        return self.factor(x)

    def _values(self, x: Array, y: Array) -> Array:
        """K at pairs of points, as the sum of its terms."""
        return sum_of_terms(self._terms_at, self.rank, x, y)

    def _matrix(self, x: Array, y: Array) -> Array:
        """K at all pairs of points, of which there is at least one."""
        strips = chunks(len(x), max(_BLOCK_ENTRIES // len(y), 1))
        return np.vstack([self(x[strip, None], y) for strip in strips])

    def _matrix_of_terms(self, x: Array, y: Array) -> Array:
        return matmul(self._terms_at(x), self._terms_at(y).conj().T)

    def __repr__(self) -> str:
        arguments = (f"{name}={_brief(getattr(self, name))}" for name in self._parameters)
        return f"{type(self).__name__}({', '.join(arguments)}, domain={self.domain})"


def bounded_series(terms: Quasimatrix) -> ChebyshevPieces:
    try:
        return internal.series_of(terms)
    except SingularityError:
        raise SingularityError(
            "Conditioning, and the terms of a sum or a product, need a bounded variance. Use "
            "Jacobi exponents that are not negative, or a shorter interval (c, d): "
            "gp.Mercer(K.eigenvalues, K.eigenfunctions.restrict(c, d))."
        ) from None


def sum_of_terms(terms_at: Callable[[Array], Array], count: int, x: Array, y: Array) -> Array:
    """Σ r_j(x) conj(r_j(y)) at pairs of points, for `count` functions r_j."""
    (rows, i), (columns, j) = (np.unique(z, return_inverse=True) for z in (x, y))
    block = max(_BLOCK_ENTRIES // max(count, 1), 1)
    if len(rows) * len(columns) <= len(x) and len(rows) + len(columns) <= 4 * block:
        return matmul(terms_at(rows), terms_at(columns).conj().T)[i, j]
    pairs = (map(terms_at, (x[part], y[part])) for part in chunks(len(x), block))
    return np.concatenate([np.einsum("ij,ij->i", left, right.conj()) for left, right in pairs])


def draw(K: BaseCovariance, k: int, rng: arguments.Seed, is_complex: bool) -> Quasimatrix:
    """Samples that are circular if asked, even of a real covariance."""
    if not is_complex or K._is_complex:
        return K.sample(k, rng)
    real, imaginary = (K.sample(k, stream) for stream in streams(rng, 2))
    return (real + 1j * imaginary) * 0.5**0.5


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

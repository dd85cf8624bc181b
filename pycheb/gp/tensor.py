"""Covariances on boxes, as products of covariances on intervals."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from .. import arguments
from ..errors import DomainError, InputError, InputTypeError
from ..functions import internal
from ..functions.boxes.expansion import Box, Expansion, as_box, as_points, require_same_box
from ..functions.boxes.objects import BoxQuasimatrix
from ..numerics.arrays import Array, Scalar
from ..numerics.dense import matmul
from ..series.domains import RectangleLike
from .base import BaseCovariance
from .common import MAX_GRID, Composable, require_room, standard_normals
from .matrix import MatrixCovariance

_MAX_TERMS = 100_000


class TensorProduct(Composable["TensorProduct"]):
    """K1(x, x') K2(y, y') on a rectangle, or with a third factor on a box.

    >>> bridge = pc.gp.BrownianBridge(domain=(0, 1))
    >>> K = pc.gp.TensorProduct(bridge, bridge, n=3)
    >>> (K.eigenvalues * np.pi**4).round(12).tolist()
    [1.0, 0.25, 0.25]
    >>> K.sample(5, rng=0)(0.3, 0.6).shape
    (5,)

    Parameters
    ----------
    *factors
        Two or three covariances, one for each variable.
    n
        How many of the largest products of their eigenvalues to keep, at most 100,000.
    domain
        The box is made of the factors' domains. If this is given, it is checked against them.
    """

    factors: tuple[BaseCovariance, ...]
    n: int
    domain: Box
    eigenvalues: Array
    # For each variable, which of its factor's eigenfunctions each term has.
    _indices: Array

    def __init__(
        self, *factors: BaseCovariance, n: int = 2000, domain: RectangleLike | None = None
    ) -> None:
        if len(factors) not in (2, 3) or not all(isinstance(K, BaseCovariance) for K in factors):
            raise InputTypeError(
                f"TensorProduct takes two or three covariances on intervals, not {factors!r:.80}. "
                "Give n by keyword."
            )
        box = tuple(K.domain for K in factors)
        if domain is not None:
            require_same_box(as_box(domain), box, "domain= and the factors' own domains")
        n = arguments.integer(n, "n", 1, _MAX_TERMS)
        values, indices = _largest_products([K.eigenvalues for K in factors], n)
        if not len(values):
            raise InputError("A factor of the TensorProduct is zero, so its samples would be too.")
        self._set(factors=factors, n=n, domain=box, eigenvalues=values, _indices=indices)

    @property
    def rank(self) -> int:
        """The number of terms."""
        return len(self.eigenvalues)

    @property
    def omitted_variance(self) -> float:
        """The share of the integral of K(p, p) that is in terms which samples leave out."""
        total = math.prod(K.eigenvalues.sum() / (1 - K.omitted_variance) for K in self.factors)
        return max(float(1 - self.eigenvalues.sum() / total), 0.0)

    @cached_property
    def eigenfunctions(self) -> BoxQuasimatrix:
        """The products of the factors' eigenfunctions, orthonormal in L2."""
        return self._diagonal(np.ones(self.rank))

    @cached_property
    def factor(self) -> BoxQuasimatrix:
        """The eigenfunctions times the square roots of their eigenvalues."""
        return self._diagonal(np.sqrt(self.eigenvalues))

    def sample(self, k: int, rng: arguments.Seed = None) -> BoxQuasimatrix:
        """k functions drawn from GP(0, K). With one seed, a larger k extends a smaller one."""
        is_complex = any(K.eigenfunctions.dtype.kind == "c" for K in self.factors)
        core = self._empty_core(arguments.integer(k, "k", 1), complex if is_complex else float)
        normals = standard_normals(rng, self.rank, k, is_complex)
        core[*self._indices] = np.sqrt(self.eigenvalues)[:, None] * normals
        return self._functions(core)

    def __call__(self, p: Sequence[ArrayLike], q: Sequence[ArrayLike]) -> Array | Scalar:
        """The product of the factors' formulas at p = (x, y, ...) and q, with no term left out."""
        sizes = [len(z) if np.iterable(z) and hasattr(z, "__len__") else 0 for z in (p, q)]
        if sizes != [len(self.factors)] * 2:
            raise InputError(
                f"A point of {self.domain} has {len(self.factors)} coordinates: call this as "
                f"K((x, y), (x2, y2)), not with {p!r:.30} and {q!r:.30}."
            )
        return math.prod(K(x, y) for K, x, y in zip(self.factors, p, q, strict=True))

    def on_grid(self, *coordinates: ArrayLike) -> MatrixCovariance:
        """The covariance of the values f(x, y).ravel(), with no terms left out.

        >>> K, x = pc.gp.Matern(0.5, 1), np.linspace(-1, 1, 6)
        >>> pc.gp.TensorProduct(K, K).on_grid(x[:, None], x)
        MatrixCovariance of size 36 and rank 36

        The points are given as to a function on the box: coordinates that broadcast, or one array
        with the coordinates in its rows.
        """
        points = [x.ravel() for x in as_points(coordinates, self.domain)]
        if (count := len(points[0])) > MAX_GRID:
            raise InputError(
                f"{count} points is past the limit of {MAX_GRID}. For the leading terms, use "
                "MatrixCovariance.from_factor(K.factor(x, y)), with x and y flattened."
            )
        roots = []
        for K, x in zip(self.factors, points, strict=True):
            distinct, places = np.unique(x, return_inverse=True)
            roots.append(K.on_grid(distinct).factor[places])
        if math.prod(L.shape[1] for L in roots) > count:  # scattered, so the matrix is the smaller
            return MatrixCovariance(math.prod(matmul(L, L.conj().T) for L in roots))
        return MatrixCovariance.from_factor(reduce(linalg.khatri_rao, [L.T for L in roots]).T)

    @property
    def kernel(self) -> NoReturn:
        """Only a covariance on an interval has one; this raises `DomainError`."""
        raise DomainError(
            f"The kernel on {self.domain} has {2 * len(self.factors)} variables, so it is no "
            "Chebfun2. Use K((x, y), (x2, y2)), K.factor, or K.factors[0].kernel."
        )

    def condition(self, x: ArrayLike, y: ArrayLike, *, noise: ArrayLike = 0) -> NoReturn:
        """Only a covariance on an interval can be conditioned; this raises `DomainError`."""
        raise DomainError(
            f"condition works on an interval, not on {self.domain}. For the matrix of a regression "
            "on a box, use K.on_grid(x, y).matrix."
        )

    def _plus(self, other: "TensorProduct") -> NoReturn:
        raise InputTypeError(
            "A sum of TensorProducts is not a TensorProduct, the only covariance on a box. Add "
            "their factors, as in TensorProduct(K1 + K2, K3), their samples, or their `on_grid`."
        )

    def _times(self, other: "TensorProduct") -> "TensorProduct":
        require_same_box(self.domain, other.domain, "The covariances")
        factors = (K * L for K, L in zip(self.factors, other.factors, strict=True))
        return TensorProduct(*factors, n=max(self.n, other.n))

    def _scaled(self, c: float) -> "TensorProduct":
        return TensorProduct(c * self.factors[0], *self.factors[1:], n=self.n)

    def _empty_core(self, k: int, dtype: type) -> Array:
        shape = (self._indices.max(axis=1) + 1).tolist()
        require_room(math.prod(shape), k, "These functions")
        return np.zeros((*shape, k), dtype)

    def _diagonal(self, weights: Array) -> BoxQuasimatrix:
        core = self._empty_core(self.rank, float)
        core[*self._indices, np.arange(self.rank)] = weights
        return self._functions(core)

    def _functions(self, core: Array) -> BoxQuasimatrix:
        bases = [K.eigenfunctions[:, :n] for K, n in zip(self.factors, core.shape, strict=False)]
        expansion = Expansion(self.domain, core, tuple(map(internal.pieces_of, bases)))
        return BoxQuasimatrix(expansion, all(basis.resolved for basis in bases))

    def __repr__(self) -> str:
        return f"TensorProduct({', '.join(map(repr, self.factors))}, n={self.n})"


def _largest_products(spectra: list[Array], n: int) -> tuple[Array, Array]:
    """The n largest positive products of one entry of each descending array, and their indices."""
    values, indices = np.ones(1), np.zeros((0, 1), int)
    for spectrum in spectra:
        # The pair (i, j) is outdone by (i + 1)(j + 1) - 1 others, so few pairs need a look.
        counts = np.minimum(n // np.arange(1, len(values) + 1), np.count_nonzero(spectrum))
        i = np.repeat(np.arange(len(values)), counts)
        j = np.arange(len(i)) - np.repeat(np.cumsum(counts) - counts, counts)
        kept = np.argsort(-values[i] * spectrum[j], kind="stable")[:n]
        values, indices = (values[i] * spectrum[j])[kept], np.vstack((indices[:, i], j))[:, kept]
    return values, indices


Prior = BaseCovariance | TensorProduct

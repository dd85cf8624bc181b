"""Covariances of random vectors."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import arguments
from ..errors import InputError, InputTypeError, NotPositiveDefiniteError
from ..numerics import dense
from ..numerics.arrays import EPS, Array, read_only
from ..numerics.pivoting import pivoted_cholesky
from ..series.domains import Interval
from .common import Composable, checked_eigenvalues, precision_of, require_room, standard_normals


class BridgePoints(NamedTuple):
    """All that defines the covariance of a Brownian bridge at some points."""

    domain: Interval
    points: Array


class Root(NamedTuple):
    """A factor L of a covariance, known by its products. `apply` must be picklable.

    `source` is what it was made from, and can be made from again.
    """

    apply: Callable[[Array], Array]
    shape: tuple[int, int]
    source: Array | BridgePoints
    is_complex: bool = False


class MatrixCovariance(Composable["MatrixCovariance"]):
    """The covariance of a random vector, factored once and then sampled by products.

    >>> K = pc.gp.MatrixCovariance([[1, 1], [1, 1]])
    >>> K.rank, K.sample(5, rng=0).shape
    (1, (2, 5))

    Parameters
    ----------
    matrix
        Hermitian and positive semidefinite, up to rounding. It may be singular: the pivoted
        Cholesky factorisation stops at its numerical rank, and adds nothing to the diagonal.

    Raises
    ------
    NotPositiveDefiniteError
        If the matrix is not such a matrix.
    """

    _root: Root

    def __init__(self, matrix: ArrayLike) -> None:
        if callable(matrix):
            raise InputTypeError(
                f"The covariance of a vector is a matrix, not {matrix!r:.60}. "
                "For a kernel K, pass K.on_grid(points)."
            )
        if hasattr(matrix, "toarray"):
            require_room(*np.shape(matrix), "A sparse covariance")  # type: ignore[call-arg]
            matrix = matrix.toarray()
        values = arguments.finite_array(matrix, "The covariance", (2,))
        if values.shape[0] != values.shape[1] or not values.size:
            raise InputError(
                f"The covariance must be square and not empty, but has shape {values.shape}. "
                "For a factor of it, use MatrixCovariance.from_factor."
            )
        self._set(_root=dense_root(semidefinite_factor(values, precision_of(matrix))))

    @classmethod
    def from_factor(cls, L: ArrayLike) -> MatrixCovariance:
        """The covariance L @ L.conj().T, for any n x r matrix L.

        >>> pc.gp.MatrixCovariance.from_factor([[1], [2]]).matrix
        array([[1., 2.],
               [2., 4.]])
        """
        return cls._restored(_root=dense_root(arguments.finite_array(L, "The factor", (2,))))

    @classmethod
    def from_eigen(cls, values: ArrayLike, vectors: ArrayLike) -> MatrixCovariance:
        """The covariance with these eigenvalues, in any order, and these columns as eigenvectors.

        >>> pc.gp.MatrixCovariance.from_eigen([1, 4], np.eye(2)).eigenvalues
        array([4., 1.])
        """
        columns = arguments.finite_array(vectors, "The eigenvectors", (2,))
        variances = checked_eigenvalues(values, columns.shape[1])
        return cls.from_factor((columns * np.sqrt(variances))[:, variances > 0])

    @property
    def shape(self) -> tuple[int, int]:
        """(n, n)."""
        return self._root.shape[0], self._root.shape[0]

    @property
    def rank(self) -> int:
        """The most independent directions that samples explore: the factor's smaller side."""
        return min(self._root.shape)

    @cached_property
    def factor(self) -> Array:
        """L with K = L @ L.conj().T."""
        require_room(*self._root.shape, "The factor")
        return read_only(self._root.apply(np.eye(self._root.shape[1])))

    @property
    def matrix(self) -> Array:
        """The n x n matrix, formed anew; `np.asarray(K)` gives the same."""
        require_room(*self.shape, "The covariance")
        return dense.matmul(self.factor, self.factor.conj().T)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self.matrix, dtype)

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        u, s, _ = dense.svd(self.factor)
        return s**2, u

    @property
    def eigenvalues(self) -> Array:
        """The `rank` leading eigenvalues, descending. The others are 0."""
        return read_only(self._spectrum[0])

    @property
    def eigenvectors(self) -> Array:
        """Orthonormal columns, one for each of `eigenvalues`."""
        return read_only(self._spectrum[1])

    def sample(self, k: int, rng: arguments.Seed = None) -> Array:
        """k columns drawn from N(0, K). With one seed, a larger k extends a smaller one."""
        return draw(self, k, rng, is_complex=False)

    def _plus(self, other: MatrixCovariance) -> MatrixCovariance:
        self._require_size_of(other)
        factor = np.hstack((self.factor, other.factor))
        u, s, _ = dense.svd(factor)
        return self.from_factor((u * s)[:, s > EPS * max(factor.shape) * s.max(initial=0)])

    def _times(self, other: MatrixCovariance) -> MatrixCovariance:
        self._require_size_of(other)
        if 0 < self.rank * other.rank < self.shape[0]:
            products = self.factor[:, :, None] * other.factor[:, None, :]
            return self.from_factor(products.reshape(self.shape[0], -1))
        return MatrixCovariance(self.matrix * other.matrix)

    def _scaled(self, c: float) -> MatrixCovariance:
        return self.from_factor(self.factor * c**0.5 if c else self.factor[:, :0])

    def _unlike(self, other: object, verb: str) -> MatrixCovariance:
        if isinstance(other, np.ndarray | np.generic):  # NumPy takes this for its matrix
            return NotImplemented
        return super()._unlike(other, verb)

    def _require_size_of(self, other: MatrixCovariance) -> None:
        if self.shape != other.shape:
            raise InputError(
                f"The covariances have shapes {self.shape} and {other.shape}. Build both on the "
                "same points."
            )

    def __repr__(self) -> str:
        return f"MatrixCovariance of size {self.shape[0]} and rank {self.rank}"


def as_matrix_covariance(covariance: ArrayLike, size: int) -> MatrixCovariance:
    """What `covariance=` stands for, for a matrix with `size` columns."""
    if not isinstance(covariance, MatrixCovariance):
        covariance = MatrixCovariance(covariance)
    if covariance.shape[0] != size:
        raise InputError(
            f"The covariance has shape {covariance.shape}, but A has {size} columns. It is the "
            f"covariance of the vectors that A multiplies, so it must be {size} x {size}."
        )
    return covariance


def draw(K: MatrixCovariance, count: int, rng: arguments.Seed, is_complex: bool) -> Array:
    """Samples that are complex if asked, even of a real covariance."""
    apply, (size, terms), _, complex_root = K._root
    require_room(size, arguments.integer(count, "k", 1), "The samples")
    return apply(standard_normals(rng, terms, count, is_complex or complex_root))


def dense_root(factor: Array) -> Root:
    rows, columns = factor.shape
    return Root(partial(dense.matmul, factor), (rows, columns), factor, factor.dtype.kind == "c")


def semidefinite_factor(matrix: Array, precision: float) -> Array:
    """L with L L* the matrix, which is refused unless it is Hermitian and semidefinite."""
    # A covariance is often itself computed, as an inverse or a difference, so a third of its
    # digits may be wrong before it is refused. The exponent is empirical.
    scale, defect = np.abs(matrix).max(), precision**0.6
    asymmetry = np.abs(matrix - matrix.conj().T)
    if (noise := asymmetry.max()) > defect * scale:
        i, j = np.unravel_index(asymmetry.argmax(), matrix.shape)
        raise NotPositiveDefiniteError(
            f"The covariance is not symmetric (Hermitian): entry ({i}, {j}) is {matrix[i, j]:.6g} "
            f"but entry ({j}, {i}) is {matrix[j, i]:.6g}. If that is noise, average the two."
        )
    tol = max(16 * precision * scale, 2 * noise)
    factor, _, remainder = pivoted_cholesky(matrix, tol)
    if np.abs(remainder).max(initial=0) <= 8 * tol:
        return factor
    # Elimination magnifies noise, so only the eigenvalues can tell that from indefiniteness.
    values, vectors = dense.eigh(matrix)
    if values[-1] < -defect * values[0]:
        raise NotPositiveDefiniteError(
            f"The covariance is not positive semidefinite: its eigenvalues run from "
            f"{values[-1]:.3g} to {values[0]:.3g}. Check how it was made; if the negative ones "
            "are noise, pass the others to MatrixCovariance.from_eigen."
        )
    kept = values > max(-values[-1], precision * values[0])
    return vectors[:, kept] * np.sqrt(values[kept])

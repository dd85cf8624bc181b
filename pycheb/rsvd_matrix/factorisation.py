"""The randomized SVD of a matrix, with samples from any Gaussian distribution."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..errors import InputError
from ..gp.common import standard_normals, warn_if_blind
from ..gp.matrix import MatrixCovariance, as_matrix_covariance, draw
from ..numerics import dense
from ..numerics.arrays import Array
from ..sketch import ARRAYS, PROBES, Block, LinearMap, Probes, Target, adaptive_svd, randomized_svd
from .mass import MassLike, as_masses
from .outofcore import out_of_core
from .products import MatrixLike, Products, as_products
from .weighted import Weighted

# Products with a matrix are cheap, so half as many samples again are spent on a lower rank.
_SPARE = 0.5
_WRONG_ADJOINT = (
    "The products with A and with its adjoint disagree by about that much. Check that rmatvec is "
    "the conjugate transpose of matvec, and that both are linear and accurate to tol."
)


def rsvd(
    A: MatrixLike,
    k: int | None = None,
    *,
    covariance: MatrixCovariance | ArrayLike | None = None,
    tol: float | None = None,
    oversample: int = 10,
    power_iters: int = 2,
    rng: arguments.Seed = None,
    mass: MassLike | None = None,
) -> tuple[Array, Array, Array]:
    """The leading singular triplets of a matrix, from its products with random vectors.

    >>> A = 1 / (1 + np.add.outer(np.arange(200), np.arange(100)))
    >>> U, s, Vh = pc.rsvd(A, 5, rng=0)
    >>> U.shape, s.round(4).tolist(), Vh.shape
    ((200, 5), [2.2223, 0.8786, 0.2497, 0.0607, 0.0134], (5, 100))
    >>> len(pc.rsvd(A, tol=1e-10, rng=0)[1])
    14

    Parameters
    ----------
    A
        An m x n array, sparse matrix or `scipy.sparse.linalg.LinearOperator`, real or complex.
        Single precision stays single. A Dask array or a `numpy.memmap` is never loaded whole:
        without tol it is read 2 + 2 x power_iters times, a chunk at a time.
    k
        The number of terms, or min(m, n) if that is less. With tol, the most terms.
    covariance
        What the vectors are drawn from: an n x n semidefinite matrix, or a `MatrixCovariance`,
        which is factored only once. By default the identity.
    tol
        The Frobenius error to reach, relative to the norm of A. The rank is chosen to meet it.
    oversample
        How many more vectors to draw than there are terms.
    power_iters
        Each costs two more products with A, and helps where the singular values fall slowly.
    mass
        For a matrix that maps the nodal values of f to those of u: the mass matrix M, or a pair
        (M_out, M_in). Each is sparse, dense, an array of weights, or None for the identity. The
        result is then the operator's SVD, with U* M_out U = I and Vh M_in⁻¹ Vh* = I; tol is in the
        Hilbert-Schmidt norm; and the default covariance is M_in⁻¹, that of white noise in L2.

    Returns
    -------
    U, s, Vh
        With A close to U @ np.diag(s) @ Vh. The largest entry of each column of U is positive.

    Warns
    -----
    UnresolvedWarning
        If tol is not met, because of the cap k, of rounding, or of a wrong adjoint.
    CovarianceWarning
        Without tol, if the covariance's rank is below the number of vectors. With tol, white
        vectors take over when the covariance is used up.
    """
    matrix = out_of_core(A) or as_products(A)
    if k is None and tol is None:
        raise InputError(
            "rsvd needs to know when to stop. Give a rank k, a tolerance tol, or both."
        )
    rows, columns = matrix.shape
    cap = rows if k is None else arguments.integer(k, "k", 1)
    tol, oversample = arguments.tolerance(tol), arguments.integer(oversample, "oversample")
    power_iters = arguments.integer(power_iters, "power_iters")
    prior = None if covariance is None else as_matrix_covariance(covariance, columns)
    budget = _Budget(cap, tol, oversample, power_iters)
    if mass is None:
        linear_map = LinearMap(matrix.forward, matrix.adjoint, ARRAYS)
        u, s, v = _factorise(matrix, linear_map, _Source(matrix, prior, rng), np.asarray, budget)
    else:
        weighted = Weighted(matrix, *as_masses(mass, matrix.shape))
        source = _Source(matrix, prior, rng, weighted.white)
        left, s, right = _factorise(matrix, weighted.linear_map, source, weighted.block, budget)
        u, v = weighted.array(left), weighted.array(right)
        s = s.astype(u.real.dtype)
    phases = dense.leading_phases(u).conj()
    u *= phases
    v *= phases
    return u, s, v.conj().T


class _Budget(NamedTuple):
    cap: int
    tol: float
    oversample: int
    power_iters: int


def _factorise(
    matrix: Products,
    linear_map: LinearMap[Block],
    source: "_Source",
    as_block: Callable[[Array], Block],
    budget: _Budget,
) -> tuple[Block, Array, Block]:
    (rows, columns), (cap, tol, oversample, power_iters) = matrix.shape, budget
    if not tol:
        samples = as_block(source.draw(count := min(cap + oversample, rows, columns)))
        if count == columns:  # a square random matrix is too ill-conditioned
            samples = linear_map.algebra.qr(samples)[0]
        return randomized_svd(linear_map, samples, power_iters, cap)
    # A poor prior may take more samples than there are columns, so only k caps them.
    target = Target(tol, cap if cap < columns else rows, oversample, _SPARE, rows, matrix.precision)
    noise = as_block(source.white(PROBES))
    probes = Probes(noise, linear_map.forward(noise), linear_map.algebra, _WRONG_ADJOINT)
    return adaptive_svd(
        linear_map, lambda count: as_block(source.next(count)), probes, power_iters, target
    )[:3]


class _Source:
    """Random vectors in the matrix's precision, complex if it is.

    `whiten` turns independent normal entries into white noise.
    """

    def __init__(
        self,
        matrix: Products,
        prior: MatrixCovariance | None,
        rng: arguments.Seed,
        whiten: Callable[[Array], Array] = np.asarray,
    ) -> None:
        self._size, self._dtype = matrix.shape[1], matrix.dtype
        self._cast, self._whiten = matrix.cast, whiten
        self._prior, self._rng = prior, arguments.generator(rng)
        self._unused = 0 if prior is None else prior.rank

    def white(self, count: int) -> Array:
        """Vectors that favour no direction."""
        normals = standard_normals(self._rng, self._size, count, self._dtype.kind == "c")
        return self._cast(self._whiten(normals))

    def draw(self, count: int) -> Array:
        """Vectors from the prior, scaled so that its size cannot overflow a product."""
        if self._prior is None:
            return self.white(count)
        warn_if_blind(self._prior.rank, count)
        samples = draw(self._prior, count, self._rng, self._dtype.kind == "c")
        samples /= dense.frobenius(samples[:, 0]) / math.sqrt(self._size) or 1.0
        return self._cast(samples)

    def next(self, count: int) -> Array:
        """Vectors from the prior while they can show something new, and then white ones."""
        informed = min(count, self._unused)
        self._unused -= informed
        parts = (self.draw, informed), (self.white, count - informed)
        return np.hstack([source(number) for source, number in parts if number])

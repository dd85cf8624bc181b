"""The randomized SVD of a matrix, with samples from any Gaussian distribution."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..errors import InputError
from ..gp.common import standard_normals, warn_if_blind
from ..gp.matrix import MatrixCovariance, as_matrix_covariance, draw
from ..numerics import dense
from ..numerics.arrays import Array
from ..sketch import ARRAYS, PROBES, LinearMap, Probes, Target, adaptive_svd, randomized_svd
from .outofcore import out_of_core
from .products import MatrixLike, Products, as_products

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
    source = _Source(matrix, prior, rng)
    linear_map = LinearMap(matrix.forward, matrix.adjoint, ARRAYS)
    if tol:
        # A poor prior may take more samples than there are columns, so only k caps them.
        target = Target(
            tol, cap if cap < columns else rows, oversample, _SPARE, rows, matrix.precision
        )
        noise = source.white(PROBES)
        probes = Probes(noise, matrix.forward(noise), ARRAYS, _WRONG_ADJOINT)
        u, s, v, _ = adaptive_svd(linear_map, source.next, probes, power_iters, target)
    else:
        samples = source.draw(min(cap + oversample, rows, columns))
        if samples.shape[1] == columns:  # a square random matrix is too ill-conditioned
            samples = dense.qr(samples)[0]
        u, s, v = randomized_svd(linear_map, samples, power_iters, cap)
    phases = dense.leading_phases(u).conj()
    u *= phases
    v *= phases
    return u, s, v.conj().T


class _Source:
    """Random vectors in the matrix's precision, complex if it is."""

    def __init__(
        self, matrix: Products, prior: MatrixCovariance | None, rng: arguments.Seed
    ) -> None:
        self._size, self._dtype = matrix.shape[1], matrix.dtype
        self._prior, self._rng = prior, arguments.generator(rng)
        self._unused = 0 if prior is None else prior.rank

    def white(self, count: int) -> Array:
        """Vectors from N(0, I)."""
        return self._cast(standard_normals(self._rng, self._size, count, self._dtype.kind == "c"))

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

    def _cast(self, samples: Array) -> Array:
        dtype = np.result_type(self._dtype, 1j) if samples.dtype.kind == "c" else self._dtype
        return samples.astype(dtype, copy=False)

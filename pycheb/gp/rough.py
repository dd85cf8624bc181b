"""The leading eigenpairs of a kernel that is rough on its diagonal, and so has no last one."""

import numpy as np

from .. import arguments
from ..errors import CovarianceWarning, NotPositiveDefiniteError, warn
from ..functions import internal
from ..numerics import dense, galerkin
from ..numerics.arrays import EPS, Array
from ..numerics.jacobi import orthonormal_jacobi
from ..numerics.points import off_grid_points
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import Interval
from .base import Spectrum
from .common import TOLERATED_LOSS

DEFAULT_TERMS = 500
# The work grows as the cube, and takes some tens of seconds here.
_MAX_TERMS = 2000
_CHECK_POINTS = 16


def checked_terms(n: int | None) -> int | None:
    return None if n is None else arguments.integer(n, "n", 1, _MAX_TERMS)


def wave_length(half_waves: float) -> int:
    """The Chebyshev coefficients that a sine with so many half waves needs."""
    phase = np.pi / 2 * half_waves
    return int(phase + 12 * phase ** (1 / 3)) + 16


def rough_spectrum(
    kernel: galerkin.Kernel,
    domain: Interval,
    n: int | None,
    precision: float = EPS,
    tolerated: float = TOLERATED_LOSS,
) -> Spectrum:
    """At most n eigenpairs on the domain, of a kernel that has been mapped to [-1, 1]²."""
    if n is not None:
        return _leading_pairs(kernel, domain, n, precision)
    spectrum = _leading_pairs(kernel, domain, DEFAULT_TERMS, precision)
    if spectrum.omitted > tolerated:
        share = format(spectrum.omitted, ".0%" if spectrum.omitted >= 0.01 else ".0e")
        warn(
            f"The {len(spectrum.values)} terms kept leave out {share} of the "
            f"kernel's variance, so samples are too small and too smooth. Choose n (up to "
            f"{_MAX_TERMS}), or sample at points with K.on_grid(points), which leaves nothing out.",
            CovarianceWarning,
        )
    return spectrum


def _leading_pairs(kernel: galerkin.Kernel, domain: Interval, n: int, precision: float) -> Spectrum:
    # Eigenfunction j has about j half waves; the floor is for those that have more.
    size = wave_length(max(n, 64))
    values, vectors = dense.eigh(galerkin.hermitian_matrix(kernel, size))
    error = _residual(kernel, values[:n], vectors[:, :n])
    rounding = precision**0.75 * np.abs(values).max()
    if values[-1] < -10 * max(error, rounding):
        raise NotPositiveDefiniteError(
            f"The kernel is not positive semidefinite: it has an eigenvalue of "
            f"{values[-1] / np.abs(values).max():.1e} times its norm. Check its formula."
        )
    error = max(error, -values[-1])
    count = min(n, int(np.count_nonzero(values > max(4 * EPS * values[0], -2 * values[-1]))))
    # An error below the first eigenvalue left out is hidden by leaving that out.
    if not (resolved := bool(error <= max(values[n], rounding))):
        warn(
            f"The kernel's eigenvalues are only good to about {error / values[0]:.0e} of the "
            "largest. It is noisy, not smooth off the diagonal, or too oscillatory. Change n, or "
            "sample at points with K.on_grid(points), which is exact."
        )
    t, w = galerkin.graded_rule(size)
    trace = float((w * kernel(t, t).real).sum())
    omitted = max(1 - float(values[:count].sum()) / trace, 0.0) if trace else 0.0
    # LAPACK's signs are arbitrary, and would make a seed's samples depend on its version.
    vectors = vectors[:, :count] * dense.leading_phases(vectors[:, :count]).conj()
    piece = ChebyshevPiece.from_coordinates(*domain, vectors)
    functions = internal.quasimatrix_from([piece], resolved)
    return Spectrum(values[:count] * (domain[1] / 2 - domain[0] / 2), functions, omitted)


def _residual(kernel: galerkin.Kernel, values: Array, vectors: Array) -> float:
    """About the largest L2 norm of K ψ - λ ψ, by a finer rule at points that played no part."""
    x, size = off_grid_points(_CHECK_POINTS), len(vectors)
    left, right = (galerkin.partial_images(kernel, x, end, size, 2 * size) for end in (-1, 1))
    expected = dense.matmul(orthonormal_jacobi(x, size, 0, 0), vectors) * values
    residuals = dense.matmul(left + right, vectors) - expected
    return max(map(dense.frobenius, residuals.T)) * (2 / len(x)) ** 0.5

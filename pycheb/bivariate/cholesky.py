"""The continuous pivoted Cholesky factorisation, K(x, y) = sum of r_j(x) conj(r_j(y)).

On a Chebyshev grid that resolves the kernel, interpolating the factor of the matrix of values
gives a factor of the kernel, so LAPACK does the work and the pivots are points of that grid.
"""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError, NotPositiveDefiniteError
from ..numerics.arrays import EPS, Array, chunks
from ..numerics.pivoting import pivoted_cholesky, semidefinite_cholesky
from ..series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ..series.domains import Breaks

# The matrix of values then takes 800 MB, and its factorisation some seconds.
MAX_GRID = 10_000
# A defect of this relative size is no longer put down to rounding.
_DEFECT = 1e-11
_ROUNDING = 16 * EPS


def require_affordable(points: int) -> None:
    if points > MAX_GRID:
        raise InputError(
            f"Factoring this kernel needs {points} points or more, and the limit is {MAX_GRID}. "
            "It varies on too fine a scale: use a longer length scale or a shorter interval."
        )


def factor(
    values: Array, breaks: Breaks, grids: Sequence[Array], noise: float = 0.0
) -> tuple[ChebyshevPieces, Array]:
    """The factor and its pivot points, from a kernel's values on Chebyshev `grids` between breaks.

    `noise` is the relative error of the values, if that is known to be above rounding.
    """
    x = np.concatenate(grids)
    asymmetry, scale = _asymmetry(values)
    if asymmetry > max(_DEFECT, 100 * noise) * scale:
        i, j = np.unravel_index(np.abs(values - values.conj().T).argmax(), values.shape)
        raise NotPositiveDefiniteError(
            f"The kernel is not symmetric (Hermitian): K(x, y) = {values[i, j]:.6g} but K(y, x) = "
            f"{values[j, i]:.6g} at (x, y) = ({x[i]:.6g}, {x[j]:.6g}), a difference of "
            f"{asymmetry / scale:.0e} of its size. Check its formula, also for cancellation."
        )
    # Asymmetry is a sample of the errors, and a pivot that small would be one of them.
    tol = max(max(_ROUNDING, noise) * scale, 2 * asymmetry)
    lower, pivots, remainder = pivoted_cholesky(values, tol)
    if (defect := np.abs(remainder).max(initial=0)) > max(_DEFECT * scale, 100 * tol):
        raise NotPositiveDefiniteError(_indefinite(values, x, len(pivots), defect / scale))
    blocks = np.split(lower, np.cumsum([len(grid) for grid in grids[:-1]], dtype=int))
    pieces = map(ChebyshevPiece.from_values, breaks, breaks[1:], blocks)
    return tuple(piece.trimmed() for piece in pieces), x[pivots]


def factor_unchecked(values: Array, a: float, b: float) -> ChebyshevPieces:
    """The same factor for a kernel that is known to be semidefinite. The values are overwritten."""
    lower = semidefinite_cholesky(values, _ROUNDING * values.diagonal().real.max())[0]
    del values  # so that the transform can reuse their memory
    return (ChebyshevPiece.from_values(a, b, lower).trimmed(),)


def _asymmetry(values: Array) -> tuple[float, float]:
    """The largest entry of K - K* and of K, by strips, to spare the memory of whole copies."""
    asymmetry = scale = 0.0
    for strip in chunks(len(values), 64):
        upper, lower = values[strip, strip.start :], values[strip.start :, strip]
        asymmetry = max(asymmetry, np.abs(upper - lower.conj().T).max())
        scale = max(scale, np.abs(upper).max())
    return asymmetry, max(scale, asymmetry)


def _indefinite(values: Array, x: Array, rank: int, defect: float) -> str:
    diagonal = values.diagonal().real
    cause = f"after {rank} pivots, an indefinite remainder of relative size {defect:.0e} is left"
    if diagonal[i := diagonal.argmin()] < -_DEFECT * np.abs(diagonal).max():
        cause = f"its diagonal is negative, K(x, x) = {diagonal[i]:.6g} at x = {x[i]:.6g}"
    return (
        f"The kernel is not positive semidefinite: {cause}. Check its formula, signs above all; "
        "a kernel that need not be definite has an svd or an eig."
    )

"""Solves with a Hermitian positive definite matrix S whose diagonal is 1, and noise shaped by it.

A mass matrix so scaled is well conditioned on any mesh, so that a short polynomial in it does the
work of a factorisation, with no fill-in. Each function gives None if it cannot vouch for S.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import linalg

from . import dense
from .arrays import EPS, TINY, Array, chunks
from .jit import jit
from .points import chebyshev_grid
from .transforms import values_to_coeffs

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The inverse is used where its error enters squared, and the root only shapes random vectors.
_INVERSE_ERROR, _ROOT_ERROR = 6e-7, 1e-2
_MAX_STEPS = 400
_COLUMNS = 32
# Up to this condition number single precision keeps those digits, and moves half the memory.
_SINGLE = 12


class Inverse(NamedTuple):
    """`solve` applies S⁻¹, to six digits or more. `root` applies an R with R R* near S⁻¹."""

    solve: Callable[[Array], Array]
    root: Callable[[Array], Array]


def by_polynomials(S: "csr_array") -> Inverse | None:
    """Chebyshev series of 1/x and 1/sqrt(x) on the spectrum, if they are short."""
    from scipy import sparse  # slow to import

    if (spectrum := _spectrum(S)) is None:
        return None
    middle, radius = (spectrum[1] + spectrum[0]) / 2, (spectrum[1] - spectrum[0]) / 2
    twice = (S - middle * sparse.eye_array(S.shape[0], format="csr")) * (2 / radius)
    if spectrum[1] <= _SINGLE * spectrum[0]:
        twice = twice.astype(np.complex64 if S.dtype.kind == "c" else np.float32)

    def power(exponent: float, error: float) -> Callable[[Array], Array]:
        coeffs = values_to_coeffs(chebyshev_grid(_MAX_STEPS, *spectrum)[:, None] ** exponent)[:, 0]
        tails = np.cumsum(np.abs(coeffs[::-1]))[::-1]
        coeffs = coeffs[: max(np.count_nonzero(tails > error * spectrum[1] ** exponent), 2)]
        return lambda block: _series(twice, coeffs, block)

    return Inverse(power(-1.0, _INVERSE_ERROR), power(-0.5, _ROOT_ERROR))


def _spectrum(S: "csr_array") -> tuple[float, float] | None:
    """An interval that holds the eigenvalues, from conjugate gradients on a random vector.

    The residual is a polynomial in S whose roots are the Ritz values. It cannot fall to rounding
    while an eigenvalue lies well outside them, as one that is not positive would.
    """
    residual = np.random.default_rng(0).standard_normal(S.shape[0]).astype(S.dtype)
    residual /= dense.frobenius(residual)
    direction, square = residual.copy(), 1.0
    steps: list[tuple[float, float]] = []
    while square > EPS**2:
        image = S @ direction
        curvature = (direction.conj() * image).sum().real / square
        if curvature <= EPS or square > _MAX_STEPS**2 or len(steps) == _MAX_STEPS:
            return None
        residual -= image / curvature
        previous, square = square, dense.frobenius(residual) ** 2
        direction = residual + square / previous * direction
        steps.append((curvature, square / previous))
    pivots, ratios = np.transpose(steps)
    ritz = linalg.eigvalsh_tridiagonal(
        pivots + np.append(0, (pivots * ratios)[:-1]), (pivots * np.sqrt(ratios))[:-1]
    )
    # A few outliers do not slow conjugate gradients, but would lengthen the series.
    return (
        (0.98 * ritz[0], 1.02 * ritz[-1]) if ritz[-1] < (_MAX_STEPS / 20) ** 2 * ritz[0] else None
    )


def _series(twice: "csr_array", coeffs: Array, block: Array) -> Array:
    """A Chebyshev series in the matrix `twice` / 2, times a block, by Clenshaw's recurrence.

    The squares of the block's entries must be in range.
    """
    result = np.empty(block.shape, np.result_type(twice.dtype, block.dtype, float))
    working = np.result_type(twice.dtype, 1j) if block.dtype.kind == "c" else twice.dtype
    # Unsigned, so that the compiled loop does not look for negative indices.
    matrix = twice.indptr.astype(np.uint64), twice.indices.astype(np.uint32), twice.data
    coeffs = coeffs.astype(twice.data.real.dtype)
    for columns in chunks(block.shape[1], _COLUMNS):
        part = block[:, columns]
        sizes = np.sqrt(np.einsum("ij,ij->j", part.conj(), part).real, dtype=float) + TINY
        given = np.zeros((len(part), -(-len(sizes) // 8) * 8), working)  # whole SIMD registers
        np.multiply(part, 1 / sizes, out=given[:, : len(sizes)], casting="same_kind")
        given = given.view(twice.dtype)
        last, before = coeffs[-1] * given, np.zeros_like(given)
        for coefficient in coeffs[-2:0:-1]:
            _step(*matrix, coefficient, given, last, before)
            last, before = before, last
        before *= 2
        _step(*matrix, 2 * coeffs[0], given, last, before)
        np.multiply(before.view(working)[:, : len(sizes)], sizes / 2, out=result[:, columns])
    return result


@jit
def _step(
    starts: Array,
    columns: Array,
    entries: Array,
    coefficient: float,
    given: Array,
    last: Array,
    before: Array,
) -> None:
    """before = coefficient * given + matrix @ last - before, in one pass."""
    width = given.shape[1]
    for i in range(len(given)):
        for j in range(width):
            before[i, j] = coefficient * given[i, j] - before[i, j]
        for place in range(starts[i], starts[i + 1]):
            entry, row = entries[place], columns[place]
            for j in range(width):
                before[i, j] += entry * last[row, j]


def by_factors(S: "Array | csr_array") -> Inverse | None:
    """Cholesky's factorisation, unless S is indefinite or singular to rounding."""
    inverse = _dense_factors(S) if isinstance(S, np.ndarray) else _sparse_factors(S)
    if inverse is None:
        return None
    # Rounding may leave a singular matrix with positive pivots. Inverse iteration shows it.
    vector = inverse.solve(np.random.default_rng(0).standard_normal((S.shape[0], 1)))
    growth = dense.frobenius(inverse.solve(vector / dense.frobenius(vector)))
    return inverse if 16 * EPS * abs(S).sum(axis=0).max() * growth < 1 else None


def _dense_factors(S: Array) -> Inverse | None:
    try:
        upper = linalg.cholesky(S, check_finite=False)
    except linalg.LinAlgError:
        return None
    return Inverse(
        lambda block: linalg.cho_solve((upper, False), block, check_finite=False),
        lambda block: linalg.solve_triangular(upper, block, check_finite=False),
    )


def _sparse_factors(S: "csr_array") -> Inverse | None:
    from scipy.sparse.linalg import splu  # slow to import

    try:
        lu = splu(S.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot is zero
        return None
    pivots = lu.U.diagonal().real
    if (lu.perm_r != lu.perm_c).any() or not (pivots > 0).all():
        return None

    def solve(block: Array) -> Array:
        if block.dtype.kind == "c" and S.dtype.kind != "c":
            return lu.solve(block.real) + 1j * lu.solve(block.imag)
        return lu.solve(block)

    return Inverse(solve, lambda block: solve((lu.L @ (pivots[:, None] ** 0.5 * block))[lu.perm_r]))

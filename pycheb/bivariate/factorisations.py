"""Factorisations of a kernel. They work from its values, however its terms came about."""

import numpy as np
from scipy import linalg

from ..numerics import dense
from ..numerics.arrays import EPS, Array
from ..numerics.pivoting import eliminate
from ..numerics.transforms import fast_size
from ..series import integration, piecewise
from ..series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ..series.domains import require_same_interval
from . import cholesky
from .arithmetic import add
from .terms import LowRank, telling_points

# Pivots are sought on at least this many points.
_PIVOT_GRID = 1025


def orthonormal_form(terms: LowRank) -> tuple[ChebyshevPieces, Array, ChebyshevPieces]:
    """Orthonormal functions of x, a matrix, and orthonormal functions of y."""
    (left, left_r), (right, right_r) = integration.qr(terms.columns), integration.qr(terms.rows)
    return left, dense.matmul(left_r * terms.weights, right_r.T), right


def lu(terms: LowRank) -> LowRank:
    """Terms that are 1 at their own pivot and 0 at earlier ones."""
    if not terms.rank:
        return terms
    spread = max(_PIVOT_GRID, min(4 * terms.rank, 4 * _PIVOT_GRID))
    left, right = (telling_points(side, spread)[1] for side in (terms.columns, terms.rows))
    values = dense.matmul(left * terms.weights, right.T)
    found = eliminate(values, terms.rank, noise=EPS * np.abs(values).max())
    columns = piecewise.combine(terms.columns, (right[found.columns] * terms.weights).T)
    rows = piecewise.combine(terms.rows, (left[found.rows] * terms.weights).T)
    return LowRank.through_pivots(found, columns, rows)


def chol(terms: LowRank) -> tuple[ChebyshevPieces, Array]:
    """The Cholesky factor and its pivots."""
    require_same_interval(*terms.domain, "A covariance must be square, but x and y")
    columns, rows = piecewise.align(terms.columns, terms.rows)
    least = max(_PIVOT_GRID // len(columns), 2)
    counts = [fast_size(max(c.length, r.length, least)) for c, r in zip(columns, rows, strict=True)]
    cholesky.require_affordable(sum(counts))
    left, right = (np.vstack([*map(ChebyshevPiece.values, s, counts)]) for s in (columns, rows))
    values = dense.matmul(left * terms.weights, right.T)
    grids = list(map(ChebyshevPiece.points, columns, counts))
    for grid in grids[:-1]:  # a breakpoint itself belongs to the piece on its right
        grid[-1] = np.nextafter(grid[-1], -np.inf)
    breaks = piecewise.breaks_of(columns)
    lower, pivots = cholesky.factor(values, breaks, grids, _relative_error(terms))
    # The factor is a combination of the columns, so its further degrees are rounding errors.
    lower = tuple(p.truncated(c.length) for p, c in zip(lower, columns, strict=True))
    if not len(pivots):
        return lower, pivots
    # Without them it misses its zeros at the pivots. A rotation restores those, and keeps L L*.
    rotation = dense.qr(piecewise.evaluate(lower, pivots).conj().T)[0]
    return piecewise.combine(lower, rotation), pivots


def eig(terms: LowRank) -> tuple[Array, ChebyshevPieces]:
    """Eigenvalues, and eigenfunctions of norm 1, on the range of the kernel."""
    require_same_interval(*terms.domain, "Eigenvalues need a square, but x and y")
    if not terms.rank:
        return np.empty(0), terms.columns
    basis, triangle = integration.qr(terms.columns)
    matrix = dense.matmul(
        triangle * terms.weights, integration.integrate_products(terms.rows, basis)
    )
    skew = add(terms, terms.conj().T.scaled(-1))
    if skew.size() <= 16 * _relative_error(terms) * terms.size():
        # The default driver keeps vectors in a cluster orthogonal only to about 1e-13.
        values, vectors = linalg.eigh((matrix + matrix.conj().T) / 2, driver="evd")
        order = np.argsort(-values, kind="stable")
    else:
        values, vectors = linalg.eig(matrix)
        if not terms.is_complex and not values.imag.any():
            values = values.real
        order = np.argsort(-np.abs(values), kind="stable")
    return values[order], piecewise.combine(basis, vectors[:, order])


def _relative_error(terms: LowRank) -> float:
    return max(terms.error, terms.noise() / (terms.size() or 1))

"""Polynomials on the triangle 0 <= t <= s <= 1, in Dubiner's orthonormal basis.

The term (j, k), for j + k < n, is a multiple of s^k P_j^(0, 2k+1)(2s - 1) P_k(2t/s - 1). So each
row s is a Legendre series on [0, s], and nothing is ever evaluated outside the triangle.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from ..numerics.arrays import Array, read_only
from ..numerics.dense import matmul
from ..numerics.points import chebyshev_points
from ..series.chebyshev import ChebyshevPiece


@lru_cache(maxsize=64)
def gauss(n: int) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights on [0, 1]."""
    t = special.roots_legendre(n)[0] / 2 + 0.5
    # Christoffel's formula, which is more accurate than SciPy's weights.
    return read_only(t), read_only(1 / np.square(legendre(t, n)).sum(axis=1))


def legendre(t: Array, n: int) -> Array:
    """The first n orthonormal polynomials of [0, 1], along one more axis at the end."""
    return np.polynomial.legendre.legvander(2 * t - 1, n - 1) * np.sqrt(np.arange(1, 2 * n, 2))


@lru_cache(maxsize=64)
def analysis(n: int) -> Array:
    """The matrix from values at `gauss(n)` to coefficients in `legendre`."""
    t, weights = gauss(n)
    return read_only(legendre(t, n).T * weights)


def nodes(n: int) -> tuple[Array, Array]:
    """The s, as a column, and the (n, n) values of t at which `project` wants a function."""
    s = gauss(n)[0][:, None]
    return s, s * s.T


def project(values: Array) -> Array:
    """Coefficients from values at `nodes(n)`: exact for a total degree below n."""
    s, weights = gauss(n := len(values))
    return np.einsum(
        "ijk,ik->jk", radial_table(n), (values @ analysis(n).T) * (s * weights)[:, None]
    )


def as_table(coeffs: Array) -> Array:
    """The same polynomial as a series in `legendre(s)` and `legendre(t / s)`."""
    return analysis(n := len(coeffs)) @ np.einsum("ijk,jk->ik", radial_table(n), coeffs)


def evaluate(table: Array, s: Array, t: Array) -> Array:
    """Values at the points (s[i], t[i, j])."""
    rows = matmul(legendre(s, len(table)), table) * np.sqrt(np.arange(1, 2 * len(table), 2))
    ratio = (t / np.where(s > 0, s, 1)[:, None]).clip(0, 1)
    return np.polynomial.legendre.legval(2 * ratio - 1, rows.T[..., None], tensor=False)


def integrate(table: Array, pieces: Sequence[ChebyshevPiece]) -> Iterator[ChebyshevPiece]:
    """The integral of L(s, t) f(t) from 0 to s, on each piece of an f that covers [0, 1]."""
    n, columns = len(table), pieces[0].coeffs.shape[1]
    # All that a polynomial can see of f so far is held by masses at n points.
    points, masses = np.zeros(0), np.zeros((0, columns))
    for piece in pieces:
        a, size = piece.a, n + piece.length
        s, (unit, weights) = piece.points(size), gauss(size // 2 + 1)
        t, weights = a + np.outer(s - a, unit), np.outer(s - a, weights)
        kernel = evaluate(table, s, np.hstack((t, np.tile(points, (size, 1)))))
        # In its own variable, since a sliver far from 0 may have no width left.
        own_t = np.outer(chebyshev_points(size) + 1, unit) - 1
        f = piece.moved(-1.0, 1.0)(own_t.ravel()).reshape(*t.shape, columns)
        own = np.einsum("ij,ijk->ik", kernel[:, : len(unit)] * weights, f)
        yield ChebyshevPiece.from_values(a, piece.b, own + kernel[:, len(unit) :] @ masses)
        points = np.append(t[-1], points)
        masses = np.vstack((weights[-1, :, None] * f[-1], masses))
        masses = analysis(n).T @ (legendre(points / piece.b, n).T @ masses)
        points = piece.b * gauss(n)[0]


@lru_cache(maxsize=8)
def radial_table(n: int) -> Array:
    """The factor in s of each term (j, k) at `gauss(n)`, and zero where j + k >= n."""
    s, (j, k) = gauss(n)[0][:, None], np.nonzero(np.add.outer(*[np.arange(n)] * 2) < n)
    table = np.zeros((n, n, n))
    table[:, j, k] = (
        special.eval_jacobi(j, 0, 2 * k + 1, 2 * s - 1) * s**k * np.sqrt(2 * (j + k + 1))
    )
    return read_only(table)

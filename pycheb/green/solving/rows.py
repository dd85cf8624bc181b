"""One row G(x, ·) of a kernel on [0, 1], by Bayesian linear regression.

The diagonal and the breakpoints cut the row into segments. On each it is a Legendre series, or a
combination of an equation's solutions, and u(x) = ∫ G(x, y) f(y) dy + c f(x) + noise is linear in
the unknowns. The prior is that of a function which is analytic within some `reach` of the segment.
The local term c f(x) is no part of the kernel: it is what a mesh, or a layer that is too thin to
see, leaves behind. The sizes of the row, of the noise and of c maximise the marginal likelihood.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...numerics import dense
from ...numerics.arrays import EPS, TINY, Array
from ...numerics.chopping import local_length
from ...series import piecewise
from ...series.chebyshev import ChebyshevPiece
from ...series.domains import Breaks
from ..triangles import gauss, legendre
from .equation import Equation
from .experiment import Pairs

MAX_UNKNOWNS = 600
# What is tried for the noise beside the size of the row, and for c beside the noise.
_NOISES = 10 ** np.arange(-15.5, 3, 0.25)
LOCALS = np.append(0, 10.0 ** np.arange(-2, 17))


class Row(NamedTuple):
    """A fitted row. `coeffs` and `spread` have a block of Legendre coordinates for each segment.

    The columns of `spread` are independent errors, which add up to the posterior's.
    """

    ends: Array
    coeffs: list[Array]
    spread: list[Array]
    local: complex
    noise: float

    @property
    def error(self) -> float:
        return math.hypot(*map(dense.frobenius, self.spread))

    @property
    def norm(self) -> float:
        return math.hypot(*map(dense.frobenius, self.coeffs))

    def variance(self, y: Array) -> Array:
        segments = zip(pairwise(self.ends), self.spread, strict=True)
        errors = tuple(
            ChebyshevPiece.from_coordinates(a, b, block) for (a, b), block in segments if a < b
        )
        return (np.abs(piecewise.evaluate(errors, y)) ** 2).sum(axis=1)

    def integrals(self, inputs: ChebyshevPiece) -> Array:
        """The row's products with each input."""
        segments = zip(pairwise(self.ends), self.coeffs, strict=True)
        return np.sum([moments(inputs, *ends, len(c)) @ c for ends, c in segments], axis=0)

    def jumps(self, x: float) -> Array:
        """The size of the jumps of G and of its derivative in y, on the diagonal."""
        if x not in self.ends:
            return np.zeros(2)
        left, jumps = int(np.searchsorted(self.ends, x)) - 1, np.zeros(2, complex)
        for i, sign in ((left, 1), (left + 1, -1)):
            k, width = np.arange(len(self.coeffs[i])), max(self.ends[i + 1] - self.ends[i], EPS)
            values = self.coeffs[i] * sign**k * np.sqrt((2 * k + 1) / width)
            jumps += sign * values.sum(), values @ (k * (k + 1)) / width
        return np.abs(jumps)


class Design:
    """The data of one row, and the integrals of the inputs against its basis."""

    def __init__(
        self, pairs: Pairs, x: float, u: Array, ends: Breaks, equation: Equation | None
    ) -> None:
        self.u, self.f, self.ends = u, pairs.inputs(np.array([x]))[0], np.sort(ends)
        self.widths, self._inputs = np.maximum(np.diff(self.ends), EPS), pairs.inputs
        self.bases = equation and [equation.solutions(*ends) for ends in pairwise(self.ends)]
        self.level, self.limit = pairs.level, min(2 * pairs.count + 16, MAX_UNKNOWNS)
        self._columns = [np.zeros((pairs.count, 0))] * len(self.widths)

    def columns(self, segment: int, count: int) -> Array:
        if count > self._columns[segment].shape[1]:
            a, b = self.ends[segment : segment + 2]
            if self.bases:
                basis = self.bases[segment]
                self._columns[segment] = moments(self._inputs, a, b, len(basis)) @ basis
            else:
                self._columns[segment] = moments(self._inputs, a, b, 16 * (count // 12 + 1))
        return self._columns[segment][:, :count]


class Regression:
    """A design with a prior. `cost[i]` is minus the log likelihood with `LOCALS[i]`."""

    def __init__(self, design: Design, reach: float) -> None:
        self._design, widths = design, design.widths[:, None]
        degrees = np.arange(design.bases[0].shape[1] if design.bases else design.limit)
        sizes = np.sqrt(widths) * np.exp(-degrees * np.arcsinh(2 * reach / widths))
        least = max(np.sort(sizes, axis=None)[-design.limit :][0], EPS)
        self._counts = np.count_nonzero(sizes >= least, axis=1).clip(1)
        self._prior = np.concatenate([row[:n] for row, n in zip(sizes, self._counts, strict=True)])
        system = np.hstack([design.columns(i, n) for i, n in enumerate(self._counts)]) * self._prior
        u, self._s, self._vh = _full_svd(system)
        self._left, m = u.conj().T, len(u)
        self._u, self._f = self._left @ design.u, self._left @ design.f
        self._weights = 1 / (
            np.append(self._s, np.zeros(m - len(self._s))) ** 2 + _NOISES[:, None] ** 2
        )
        # The local term adds a matrix of rank one to the covariance.
        self._ff = self._weights @ np.abs(self._f) ** 2
        self._free = self._weights @ (self._f.conj() * self._u) / self._ff
        rest = (self._weights * np.abs(self._u - self._free[:, None] * self._f) ** 2).sum(axis=1)
        self._gain = 1 + (LOCALS[:, None] * _NOISES) ** 2 * self._ff
        squares = rest + np.abs(self._free) ** 2 * self._ff / self._gain
        # A row that is taller than the narrowest spike in sight would fit the solver's errors.
        largest = design.level * max(np.mean(np.abs(self._u) ** 2), 1)
        self._variance = np.minimum(squares / m, largest) + TINY
        costs = squares / self._variance + m * np.log(self._variance) + np.log(self._gain)
        costs -= np.log(self._weights).sum(axis=1)
        self._best, self.cost = costs.argmin(axis=1), costs.min(axis=1) / 2

    def row(self, local: int) -> Row:
        best, s = self._best[local], self._s
        noise, size = _NOISES[best], math.sqrt(self._variance[local, best])
        share = 1 - 1 / self._gain[local, best]
        c, right = self._free[best] * share, self._prior[:, None] * self._vh.conj().T
        solver = right[:, : len(s)] * (s * self._weights[best, : len(s)])
        mean = solver @ (self._u - c * self._f)[: len(s)]
        unknown = noise / np.hypot(np.append(s, np.zeros(len(right) - len(s))), noise)
        through_c = solver @ self._f[: len(s)] * math.sqrt(share / self._ff[best])
        both = np.column_stack((mean, size * right * unknown, size * through_c))
        blocks = np.split(both, np.cumsum(self._counts)[:-1])
        if bases := self._design.bases:
            blocks = [
                basis[:, : len(part)] @ part for basis, part in zip(bases, blocks, strict=True)
            ]
        coeffs, spread = [part[:, 0].copy() for part in blocks], [part[:, 1:] for part in blocks]
        return Row(self._design.ends, coeffs, spread, c, size * noise)

    def gains(self, local: int, columns: Array) -> Array:
        """By how much the cost would fall if each column had a free multiple added to the model."""
        best, m = self._best[local], len(self._u)
        weights, columns = self._weights[best], dense.matmul(self._left, columns)
        residual = self._u - self._free[best] * (1 - 1 / self._gain[local, best]) * self._f
        explained = np.abs((weights * residual.conj()) @ columns) ** 2 / (
            weights @ np.abs(columns) ** 2 + TINY
        )
        return -m / 2 * np.log1p(-np.minimum(explained / m / self._variance[local, best], 1 - EPS))


def moments(inputs: ChebyshevPiece, a: float, b: float, terms: int) -> Array:
    """The (count, terms) products of the inputs with the orthonormal polynomials of [a, b]."""
    degree = min(local_length(inputs.length, 2 * a - 1, 2 * b - 1) + 12, inputs.length)
    t, table = _quadrature(16 * ((degree + terms) // 32 + 1), terms)
    return dense.matmul(inputs(a + (b - a) * t).T, table) * math.sqrt(b - a)


@lru_cache(maxsize=128)
def _quadrature(size: int, terms: int) -> tuple[Array, Array]:
    t, weights = gauss(size)
    return t, legendre(t, terms) * weights[:, None]


def _full_svd(matrix: Array) -> tuple[Array, Array, Array]:
    try:
        return linalg.svd(matrix, check_finite=False)
    except linalg.LinAlgError:
        return linalg.svd(matrix, lapack_driver="gesvd")

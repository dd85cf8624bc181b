"""The differential equation that pairs satisfy, if they do, and the rows that it allows.

If Σ (a_k u)^(k) = f, then between the diagonal and the breakpoints each row of the Green's function
solves the adjoint equation Σ (-1)^k a_k g^(k) = 0. So it has only as many unknowns there as the
equation's order, however oscillatory or steep it is. The a_k follow from very few solves, because
each gives the equation at every point. Boundary and interface conditions play no part here.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...numerics import dense
from ...numerics.arrays import EPS, TINY, Array
from ...series.chebyshev import ChebyshevPiece
from ...series.domains import Breaks
from ...series.piecewise import owner
from ..triangles import gauss, legendre
from .experiment import Pairs

MAX_ORDER = 6
_MAX_PAIRS, _LOCAL_TERMS = 16, 3
_COEFFICIENT_TERMS = 40, 80, 160
_SOLUTION_TERMS = 16, 32, 48, 64, 96, 128, 192, 256, 384


@dataclass(frozen=True, eq=False)
class Equation:
    """The coefficients a_0, a_1, ... as columns, and how many terms solutions need on each piece.

    `local` is the mean multiple of the highest derivative of f that was found beside f.
    """

    coefficients: tuple[ChebyshevPiece, ...]
    terms: dict[float, int]
    local: float

    @property
    def order(self) -> int:
        return self.coefficients[0].coeffs.shape[1] - 1

    def solutions(self, a: float, b: float) -> Array:
        """Orthonormal solutions of the adjoint equation on [a, b], in Legendre coordinates.

        The k-th has no terms of degree below k, so on a short interval it is close to P_k.
        """
        (piece,) = owner(self.coefficients, a, b).to_chebyshev()
        terms = self.terms[piece.a] * math.sqrt((b - a) / (piece.b - piece.a))
        return _solutions(piece, a, b, min(16 * math.ceil((terms + 8) / 16), self.terms[piece.a]))


class _Fit(NamedTuple):
    coefficients: ChebyshevPiece
    local: float
    misfit: float


def candidates(pairs: Pairs, breaks: Breaks) -> Iterator[Equation]:
    """The equation of each order that explains the pairs clearly better than the lower orders."""
    found: list[tuple[list[_Fit], float, int]] = []
    pairs, best, idle = pairs.leading(_MAX_PAIRS), 0.3, 0
    for order in range(1, MAX_ORDER + 1):
        fits = [_identify(pairs, a, b, order) for a, b in pairwise(breaks)]
        misfit = max(fit.misfit for fit in fits)
        idle = 0 if misfit < best / 3 else idle + 1
        if not idle:
            # A small gain from steep solutions is a fit to the solver's error, and a costly one.
            limit = _SOLUTION_TERMS[-1] if misfit < best / 1000 else 96
            found.append((fits, best := misfit, limit))
        # An equation of even order may have no terms of odd order.
        if best < 1e4 * EPS or (idle >= 2 and order >= 4):
            break
    best = 1.0
    for fits, misfit, limit in reversed(found):
        if misfit < 1000 * best:
            coefficients = tuple(fit.coefficients for fit in fits)
            terms = {piece.a: _terms(piece, misfit, limit) for piece in coefficients}
            if all(terms.values()):
                best = min(best, misfit)
                yield Equation(coefficients, terms, max(fit.local for fit in fits))


def leading_coefficient(pairs: Pairs, breaks: Breaks, x: Array) -> Array:
    """The a_2 of the best equation of second order, or zero if that is not plainly elliptic."""
    pairs = pairs.leading(_MAX_PAIRS)
    fits = tuple(_identify(pairs, a, b, 2).coefficients for a, b in pairwise(breaks))
    values = np.zeros(len(x), fits[0].coeffs.dtype)
    for piece in fits:
        # The test functions vanish at the ends, so the fit is poor there.
        margin, inside = piece.radius / 4, (piece.a <= x) & (x <= piece.b)
        inner = piece(np.linspace(piece.a + margin, piece.b - margin))[:, 2]
        if abs(inner.mean()) > inner.std():
            values[inside] = piece(x[inside].clip(piece.a + margin, piece.b - margin))[:, 2]
    return values


@lru_cache(maxsize=32)
def _identify(pairs: Pairs, a: float, b: float, order: int) -> _Fit:
    """Coefficients on [a, b] by least squares, and the relative misfit."""
    for terms in _COEFFICIENT_TERMS:
        triangle, rows = _weak_form(pairs, a, b, order, terms)
        first = order * _LOCAL_TERMS
        plain = linalg.qr(triangle[:, first:], mode="raw", check_finite=False)[1]
        # In a thin layer u is close to f, so a needless local term would blur the coefficients.
        if abs(plain[-1, -1]) < 2 * max(abs(triangle[-1, -1]), 100 * EPS * abs(plain[:, -1]).max()):
            triangle, first = plain, 0
        tails = np.hypot.accumulate(np.abs(triangle[::-1, -1]))[::-1]
        misfits = tails[first :: order + 1] / (tails[0] or 1.0) + EPS
        # More terms are worth their cost only while the misfit falls geometrically.
        if misfits[-1] > min(misfits[3 * terms // 4] / 3, 0.9**terms):
            break
    # Schwarz's criterion. The errors of one output are far from independent, hence the 4.
    penalties = 4 * np.arange(terms + 1) * (order + 1) * math.log(rows) / rows
    terms = 1 + int(np.argmin((2 * np.log(misfits) + penalties)[1:]))
    size = first + terms * (order + 1)
    solution = linalg.lstsq(triangle[:size, :size], triangle[:size, -1], lapack_driver="gelsy")[0]
    piece = ChebyshevPiece.from_coordinates(0.0, 1.0, solution[first:].reshape(terms, order + 1))
    scales = (b - a) ** np.arange(order + 1)
    local = abs(solution[first - _LOCAL_TERMS]) * scales[-1] if first else 0.0
    return _Fit(ChebyshevPiece(a, b, piece.coeffs * scales), local, misfits[terms])


def _weak_form(pairs: Pairs, a: float, b: float, order: int, terms: int) -> tuple[Array, int]:
    """The R of [system, right side], with unknowns by ascending degree, and the number of rows.

    All derivatives are moved to test functions that vanish at both ends, so noise in the outputs
    is not differentiated.
    """
    tests = 2 * terms + 2 * order
    longest = max(piece.length for batch in pairs.batches for piece in batch.responses)
    size = (tests + terms + min(max(longest, pairs.inputs.length + terms), 2048)) // 2
    t, weights = gauss(size := 32 * (size // 32 + 1))
    x, count = a + (b - a) * t, min(pairs.count, _MAX_PAIRS)
    u, f = pairs.responses(x)[:, :count], pairs.inputs(x)[:, :count]
    tables = [table[:, 2 * order :].T * weights for table in _derivatives(size, tests, order)[1]]
    products = (u[:, :, None] * legendre(t, terms)[:, None]).reshape(size, -1)
    parts = [(-1) ** k * dense.matmul(table, products) for k, table in enumerate(tables)]
    system = np.stack(parts, axis=-1).reshape(-1, terms * (order + 1))
    # A local term c f in the outputs adds derivatives of f. Their unknowns go first.
    products = (f[:, :, None] * legendre(t, _LOCAL_TERMS)[:, None]).reshape(size, -1)
    local = [dense.matmul(table, products).reshape(len(system), -1) for table in tables[1:]]
    system = np.column_stack((*local, system, dense.matmul(tables[0], f).ravel()))
    return linalg.qr(system, mode="raw", check_finite=False)[1], len(system)


def _terms(piece: ChebyshevPiece, misfit: float, limit: int) -> int:
    """How many Legendre polynomials resolve the solutions, or 0 if too many."""
    for terms in (n for n in _SOLUTION_TERMS if n <= limit):
        tail = _solutions(piece, piece.a, piece.b, terms)[-4:]
        if dense.frobenius(tail) < max(misfit / 100, EPS * terms**2):
            return terms
    return 0


def _solutions(piece: ChebyshevPiece, a: float, b: float, terms: int) -> Array:
    order, size = piece.coeffs.shape[1] - 1, terms + 16 * math.ceil(piece.length / 32)
    (t, weights), (coordinates, tables) = gauss(size), _derivatives(size, terms, order)
    factors = piece(a + (b - a) * t) * (a - b) ** np.arange(order, -1, -1)
    factors *= weights[:, None] / (np.abs(factors).max() + TINY)
    residuals = sum(factors[:, [k]] * table for k, table in enumerate(tables))
    # The last table holds the Legendre polynomials themselves.
    system = dense.matmul(np.conj(residuals).T, tables[-1][:, order:])
    null = linalg.qr(system, check_finite=False)[0][:, -order:]
    basis = np.linalg.qr(coordinates @ null)[0]
    return basis @ np.linalg.qr(basis[:order].conj().T)[0]


@lru_cache(maxsize=32)
def _derivatives(size: int, terms: int, order: int) -> tuple[Array, list[Array]]:
    """A basis on [0, 1]: its Legendre coordinates, and its derivatives at `gauss(size)`.

    The k-th is the `order`-fold integral of P_(k - order), or t^k / k! for k < order. In these a
    differential equation is well conditioned. From k = 2 * order on, they vanish at both ends
    together with their derivatives below `order`.
    """
    steps = 0.5 / np.sqrt(4 * np.arange(1.0, terms) ** 2 - 1)[:, None]
    stages = [np.eye(terms, k=order)]
    for k in reversed(range(order)):
        last, stage = stages[0], np.zeros((terms, terms))
        stage[1:] = steps * last[:-1]
        stage[:-1] -= steps * last[1:]
        stage[0] += last[0] / 2
        stage[0, k] = 1
        stages.insert(0, stage)
    values = legendre(gauss(size)[0], terms)
    return stages[0], [dense.matmul(values, stage) for stage in stages]

"""The part of the residuals that is linear in the inputs, though the panels missed it.

Ridge regression assumes nothing of the kernel's shape. On the residuals it makes the fit predict
no worse than a pseudo-inverse, and its size shows how wrong the panels are.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...numerics import dense
from ...numerics.arrays import Array
from ...series import integration, piecewise
from ...series.chebyshev import ChebyshevPiece, ChebyshevPieces
from ...series.domains import Breaks
from .moments import integrals
from .regression import Problem
from .samples import through

_TERMS = 256
# Residuals this small are not worth a term.
_NEGLIGIBLE = 5e-8


class Remainder(NamedTuple):
    factors: tuple[ChebyshevPieces, ChebyshevPieces] | None  # for a domain of length one
    offset: Array  # what it adds to the offset at each row
    residuals: Array  # of each pair, had it been left out of this regression


def remainder(problem: Problem, breaks: Breaks, residuals: Array, floor: float) -> Remainder:
    """The smallest term that predicts left-out pairs about as well as any.

    It does not go for residuals below the floor, which are errors of the inputs.
    """
    nothing = Remainder(None, np.zeros(len(residuals)), residuals)
    scale, length = np.sqrt(residuals.size), breaks[-1] - breaks[0]
    enough = max(floor, _NEGLIGIBLE) * scale
    if dense.frobenius(residuals) <= 3 * enough:
        return nothing
    inputs = np.vstack(
        [integrals(problem.inputs, a, b, _TERMS) / np.sqrt(b - a) for a, b in pairwise(breaks)]
    ) / np.sqrt(length)
    mean = inputs.mean(axis=1, keepdims=True) * (problem.known is None)
    centre = residuals.mean(axis=1, keepdims=True) * (problem.known is None)
    q, s, vh = dense.svd(inputs - mean)
    rank = np.count_nonzero(s > 1e-12 * s[0])
    q, s, vh = q[:, :rank], s[:rank], vh[:rank]
    seen = dense.matmul(residuals - centre, vh.conj().T)
    pairs = residuals.shape[1]
    outside, free = residuals - centre - dense.matmul(seen, vh), 1 - (abs(vh) ** 2).sum(axis=0)
    free = np.maximum(free - (problem.known is None) / pairs, 0)
    # For a pair that the others do not span both are rounding errors.
    outside, free = outside * (free > 1e-10), free * (free > 1e-10)

    def left_out(ridge: float) -> Array:
        kept = ridge**2 / (s**2 + ridge**2)
        return (outside + dense.matmul(seen * kept, vh)) / (free + kept @ abs(vh) ** 2)

    ridges = s[0] * np.logspace(0, -10, 31)
    errors = np.array([dense.frobenius(left_out(ridge)) for ridge in ridges])
    if errors.min() > 0.7 * dense.frobenius(residuals):
        return nothing
    ridge = ridges[np.argmax(errors <= max(1.2 * errors.min(), enough))]
    count = max(1, np.count_nonzero(s > ridge / 100))
    images, q = (seen * s / (s**2 + ridge**2))[:, :count], q[:, :count]
    u, errors = through(problem.x, images, breaks), left_out(ridge)
    blocks = zip(
        pairwise(breaks), np.split(q.conj() * np.sqrt(length), len(breaks) - 1), strict=True
    )
    v = tuple(ChebyshevPiece.from_coordinates(a, b, block) for (a, b), block in blocks)
    if problem.symmetric:
        u, v, lost = _symmetrised(u, v, problem.x)
        errors, images = errors + lost @ (s[:count, None] * vh[:count]), images - lost
    return Remainder((u, v), (centre - images @ (q.conj().T @ mean))[:, 0], errors)


def _symmetrised(
    u: ChebyshevPieces, v: ChebyshevPieces, x: Array
) -> tuple[ChebyshevPieces, ChebyshevPieces, Array]:
    """A symmetric term that still takes conj(v) to u, and by how much it fails to at x."""
    products = integration.integrate_products(u, piecewise.conj(v)) / (u[-1].b - u[0].a)
    shared = (products + products.T) / 4
    w = tuple(p.plus(r.combine(-shared)) for p, r in zip(u, v, strict=True))
    lost = piecewise.evaluate(v, x) @ (products.T - products) / 2
    return piecewise.side_by_side([w, v]), piecewise.side_by_side([v, w]), lost

"""The loop of the randomized SVD, written once for matrices and for operators."""

import math
from collections.abc import Callable
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import linalg, special

from .errors import warn
from .numerics import dense
from .numerics.arrays import EPS, Array

# A set of vectors side by side: an array or a Quasimatrix.
Block = TypeVar("Block")

PROBES = 10
# The chance, by the chi-squared model, that the error is above the bound which the probes give.
_RISK = 0.005
# The sample grows by at least this many vectors, and this share of its size.
_LEAST_STEP, _LEAST_GROWTH = 8, 0.125
# An error within this many units of rounding that has stopped falling will not fall again.
_STALL = 100
# The units of rounding that the last SVD adds, unseen by the probes. Empirical, like the above.
_FINAL_ROUNDING = 8


class LinearMap(NamedTuple, Generic[Block]):
    """A map that is known only by its action on blocks, and the algebra of those blocks.

    `combine(B, M)` is B M, `reject(Q, B)` is B - Q Q* B, `join` puts blocks side by side, and
    `columns` takes some out. `qr` is only given blocks that it may overwrite. If the adjoint is
    inexact, `reconcile(Q, P, M)` mends the M = Q* F P that it gave.
    """

    forward: Callable[[Block], Block]
    adjoint: Callable[[Block], Block]
    qr: Callable[[Block], tuple[Block, Array]]
    combine: Callable[[Block, Array], Block]
    reject: Callable[[Block, Block], Block]
    join: Callable[[list[Block]], Block]
    columns: Callable[[Block, slice], Block]
    reconcile: Callable[[Block, Block, Array], Array] | None = None


def array_map(
    forward: Callable[[Array], Array], adjoint: Callable[[Array], Array]
) -> LinearMap[Array]:
    """A map whose blocks are arrays."""

    def combine(block: Array, matrix: Array) -> Array:
        return dense.matmul(matrix.T, block.T).T  # by columns, like every block here

    def reject(basis: Array, block: Array) -> Array:
        overlaps = dense.matmul(block.conj().T, basis).conj()  # which spares a copy of the basis
        return block - dense.matmul(overlaps, basis.T).T

    return LinearMap(
        forward,
        adjoint,
        partial(dense.qr, overwrite=True),
        combine,
        reject,
        np.hstack,
        lambda block, j: block[:, j],
    )


class Target(NamedTuple):
    """When a growing sample is large enough.

    Attributes
    ----------
    tol
        The relative Frobenius or Hilbert-Schmidt error to reach.
    max_rank
        The most terms to return.
    oversample, spare
        The sample grows on until it has rank * (1 + spare) + oversample vectors, but never past
        max_rank + oversample. That brings the rank nearer the least possible.
    room
        The most vectors that the basis can hold.
    precision
        The unit of rounding of the map's results.
    noise
        The relative accuracy of those results, if they come from an inexact solver.
    supply
        The most independent samples that there are.
    """

    tol: float
    max_rank: int
    oversample: int = 0
    spare: float = 0.0
    room: float = math.inf
    precision: float = EPS
    noise: float = 0.0
    supply: float = math.inf


def randomized_svd(
    linear_map: LinearMap[Block], samples: Block, power_iters: int, rank: int | None = None
) -> tuple[Block, Array, Block]:
    """U, s and V of the map projected on the span of its images of the samples."""
    sketch = _Sketch(linear_map)
    sketch.extend(linear_map.forward(samples), power_iters)
    return sketch.svd(rank)


def adaptive_svd(
    linear_map: LinearMap[Block],
    draw: Callable[[int], Block],
    probe_images: Callable[[], Block],
    power_iters: int,
    target: Target,
) -> tuple[Block, Array, Block, float]:
    """U, s and V to a tolerance, and a likely bound on their relative error; warns if that misses.

    `draw(count)` gives the next samples, and `probe_images()` the images of `PROBES` probes. These
    must be white noise, independent of the samples: a prior's own samples cannot see what it is
    blind to. Nothing is applied twice.
    """
    sketch, floor = _Sketch(linear_map), max(_STALL * target.precision, target.noise / 2)
    limit = int(min(target.max_rank + target.oversample, target.room, target.supply))
    previous = math.inf
    while True:
        step = max(_LEAST_STEP, int(sketch.size * max(target.spare, _LEAST_GROWTH)))
        sketch.extend(linear_map.forward(draw(min(step, limit - sketch.size))), power_iters)
        estimate, bound = residual_norm(sketch.residual(images := probe_images()))
        norm = math.hypot(sketch.norm, estimate) or 1.0
        missed = math.hypot(bound / norm, _FINAL_ROUNDING * target.precision)
        stalled = 0.95 * previous <= missed <= floor
        last, previous = stalled or sketch.size >= limit, missed
        if missed <= target.tol or last:
            rank, error = _truncation(sketch.singular_values() / norm, missed, target)
            ample = sketch.size >= rank * (1 + target.spare) + target.oversample
            if last or (ample and error <= target.tol):
                break
    if error > target.tol:
        remedy = _remedy(error, sketch.size, target)
        warn(f"tol={target.tol:g} is not met: rank {rank} leaves about {error:.1e}. {remedy}")
    if target.tol / 4 < error <= target.tol and sketch.size + PROBES <= target.room:
        # The probes have done their job. As samples they can only widen a narrow margin.
        sketch.extend(images, 0)
    return *sketch.svd(rank), error


def _remedy(error: float, size: int, target: Target) -> str:
    if error <= _STALL * target.precision:
        return "Rounding allows no less: raise tol, or use double precision."
    if error <= target.noise:
        return "The solver is no more accurate than that: raise tol, or refine the solver."
    if target.supply <= size < target.max_rank:
        return (
            "The covariance is used up, and blind to the rest: leave it out, or use a richer one."
        )
    return "Raise the cap k, add power steps, or raise tol."


def residual_norm(triangle: Array) -> tuple[float, float]:
    """An estimate of a map's Frobenius norm, and a likely upper bound, from white probes.

    `triangle` is the R of their images. The squared estimate is close to a chi-squared variable,
    with the more degrees of freedom the more nearly orthogonal those images are.
    """
    count, total = triangle.shape[1], dense.frobenius(triangle)
    if total == 0:
        return 0.0, 0.0
    unit = triangle / total
    overlaps = np.abs(dense.matmul(unit.conj().T, unit)[np.triu_indices(count, 1)])
    # Probes that happen to miss a dominant direction also overlap too little, hence the 2.
    freedom = max(1 / (2 * count * max(float(np.mean(overlaps**2)), EPS)), count)
    estimate = total / math.sqrt(count)
    return estimate, estimate * math.sqrt(freedom / special.chdtri(freedom, 1 - _RISK))


def tail_norms(s: Array) -> Array:
    """The norm of s[j:] for j = 0, ..., len(s), summed from the small end."""
    return np.hypot.accumulate(np.append(0.0, s[::-1]))[::-1]


def _truncation(s: Array, missed: float, target: Target) -> tuple[int, float]:
    """The least rank that meets the target, and its error. What is missed and cut is orthogonal."""
    tails = tail_norms(s)
    errors = np.hypot(tails, missed)
    enough = (errors <= target.tol) | (tails <= 2 * target.precision)
    rank = min(int(enough.argmax()), target.max_rank)
    return rank, min(float(errors[rank]), 1.0)


class _Sketch(Generic[Block]):
    """An orthonormal basis Q that grows, and the QR factors of the adjoint's images of it."""

    def __init__(self, linear_map: LinearMap[Block]) -> None:
        self._map = linear_map
        self._basis: list[Block] = []  # one block, once there is any
        self._cobases: list[Block] = []
        self._triangles: list[Array] = []
        self._factored: tuple[Block, Array] | None = None
        self.size = 0

    @property
    def norm(self) -> float:
        """The Frobenius norm of the map projected on the basis."""
        return math.hypot(*map(dense.frobenius, self._triangles))

    def extend(self, images: Block, power_iters: int) -> None:
        """Add to the basis what is new in some of the map's images."""
        forward, adjoint, qr = self._map.forward, self._map.adjoint, self._map.qr
        block = self._beyond_basis(images)[0]
        # Orthonormalising after every product keeps small directions, and nothing can overflow.
        for _ in range(power_iters):
            block = self._beyond_basis(forward(qr(adjoint(block))[0]))[0]
        self._basis = [self._joined([*self._basis, block])]
        cobasis, triangle = qr(adjoint(block))
        self._cobases.append(cobasis)
        self._triangles.append(triangle)
        self._factored = None if self.size else (cobasis, triangle)
        self.size += triangle.shape[1]

    def residual(self, images: Block) -> Array:
        """The R of the part of some images that the basis misses."""
        return self._beyond_basis(images)[1]

    def _beyond_basis(self, block: Block) -> tuple[Block, Array]:
        """The QR factors of the part of a block that is orthogonal to the basis."""
        qr, reject = self._map.qr, self._map.reject
        if not self.size:
            return qr(block)
        (basis,) = self._basis
        q, first = qr(reject(basis, block))
        q, second = qr(reject(basis, q))
        if dense.singular_values(second)[-1] > 0.5:
            return q, dense.matmul(second, first)
        # Gram-Schmidt twice is not enough when nothing new is left, but Householder's QR is.
        q, r = qr(self._map.join([basis, block]))
        return self._map.columns(q, slice(self.size, None)), r[self.size :, self.size :]

    def _joined(self, blocks: list[Block]) -> Block:
        return self._map.join(blocks) if len(blocks) > 1 else blocks[0]

    def _projection(self) -> tuple[Block, Array]:
        """P and M with Q* F = M P*."""
        if self._factored is None:
            cobasis, mixing = self._map.qr(self._map.join(self._cobases))
            self._factored = cobasis, dense.matmul(mixing, linalg.block_diag(*self._triangles))
        cobasis, projected = self._factored[0], self._factored[1].conj().T
        if self._map.reconcile:
            projected = self._map.reconcile(self._basis[0], cobasis, projected)
        return cobasis, projected

    def singular_values(self) -> Array:
        return dense.singular_values(self._projection()[1])

    def svd(self, rank: int | None) -> tuple[Block, Array, Block]:
        """The leading terms U, s and V of the map projected on the basis."""
        cobasis, projected = self._projection()
        u, s, vh = dense.svd(projected)
        left = self._map.combine(self._basis[0], u[:, :rank])
        return left, s[:rank], self._map.combine(cobasis, vh[:rank].conj().T)

"""The loop of the randomized SVD, written once for matrices and for operators."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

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
_USED_UP = "The covariance is used up, and blind to the rest: leave it out, or use a richer one."


class Algebra(NamedTuple, Generic[Block]):
    """What is done with blocks of one kind.

    `combine(B, M)` is B M, `inner(A, B)` is A* B, `reject(Q, B)` is B - Q Q* B, `join` puts blocks
    side by side, and `columns` takes some out. `qr` is only given blocks that it may overwrite.
    """

    qr: Callable[[Block], tuple[Block, Array]]
    combine: Callable[[Block, Array], Block]
    inner: Callable[[Block, Block], Array]
    reject: Callable[[Block, Block], Block]
    join: Callable[[list[Block]], Block]
    columns: Callable[[Block, slice], Block]


def _combine(block: Array, matrix: Array) -> Array:
    return dense.matmul(matrix.T, block.T).T  # by columns, like every block here


def _inner(basis: Array, block: Array) -> Array:
    return dense.matmul(block.conj().T, basis).conj().T  # which spares a copy of the basis


ARRAYS = Algebra[Array](
    dense.tall_qr,
    _combine,
    _inner,
    lambda basis, block: block - _combine(basis, _inner(basis, block)),
    np.hstack,
    lambda block, j: block[:, j],
)


class Factors(NamedTuple, Generic[Block]):
    """The map Q M P*, where Q and P have orthonormal columns."""

    basis: Block
    core: Array
    cobasis: Block


class LinearMap(NamedTuple, Generic[Block]):
    """A map that is known only by its action on blocks.

    If the adjoint is inexact, `reconcile` mends the core of the factors that it gave.
    """

    forward: Callable[[Block], Block]
    adjoint: Callable[[Block], Block]
    algebra: Algebra[Block]
    reconcile: Callable[[Factors[Block]], Array] | None = None


class Measurement(NamedTuple):
    """An estimate of a Frobenius or Hilbert-Schmidt norm, and a likely upper bound."""

    estimate: float
    bound: float

    def scaled(self, factor: float) -> "Measurement":
        return Measurement(self.estimate * factor, self.bound * factor)


class Examiner(Protocol[Block]):
    """Measures F - Q M P* on inputs that had no part in building it, in two orthogonal parts."""

    def beyond(self, factors: Factors[Block]) -> Measurement:
        """What the basis misses. It is asked first, so the probes can be fitted to the factors."""

    def within(self, factors: Factors[Block], harmless: float) -> Measurement:
        """Where F and its adjoint disagree. Less than `harmless` need not be measured closely."""

    @property
    def advice(self) -> str:
        """What to do about such a disagreement."""


class Probes(NamedTuple, Generic[Block]):
    """White noise and its images: the mean of ‖E ω‖² is the squared norm of E.

    A prior's own samples would not do, since they cannot see what it is blind to.
    """

    inputs: Block
    images: Block
    algebra: Algebra[Block]
    advice: str = ""

    def beyond(self, factors: Factors[Block]) -> Measurement:
        rest = self.algebra.reject(factors.basis, self.images)
        return residual_norm(self.algebra.qr(self.algebra.reject(factors.basis, rest))[1])

    def within(self, factors: Factors[Block], harmless: float = 0.0) -> Measurement:
        return residual_norm(self.misfit(factors))

    def misfit(self, factors: Factors[Block]) -> Array:
        """Q* F ω - M P* ω."""
        found, given = self.coordinates(factors)
        return found - dense.matmul(factors.core, given)

    def coordinates(self, factors: Factors[Block]) -> tuple[Array, Array]:
        """Q* F ω and P* ω."""
        inner = self.algebra.inner
        return inner(factors.basis, self.images), inner(factors.cobasis, self.inputs)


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
        The stated relative accuracy of those results, if they come from an inexact solver.
    supply
        The most independent samples that there are.
    if_slow
        Advice for when the cap is reached on singular values that fall slowly.
    """

    tol: float
    max_rank: int
    oversample: int = 0
    spare: float = 0.0
    room: float = math.inf
    precision: float = EPS
    noise: float = 0.0
    supply: float = math.inf
    if_slow: str = ""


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
    examiner: Examiner[Block],
    power_iters: int,
    target: Target,
) -> tuple[Block, Array, Block, float]:
    """U, s and V to a tolerance, and a likely bound on their relative error; warns if that misses.

    `draw(count)` gives the next samples. The bound has three parts: the terms that are cut, what
    the basis misses, and the map's own error, which is the larger of the stated and the measured.
    """
    sketch, tol = _Sketch(linear_map), target.tol
    limit = int(min(target.max_rank + target.oversample, target.room, target.supply))
    floor = max(_STALL * target.precision, 2 * target.noise)
    previous, goal = math.inf, _goal(tol, target.noise)
    while True:
        step = max(_LEAST_STEP, int(sketch.size * max(target.spare, _LEAST_GROWTH)))
        sketch.extend(linear_map.forward(draw(min(step, limit - sketch.size))), power_iters)
        factors = sketch.factors()
        estimate, bound = examiner.beyond(factors)
        norm = math.hypot(dense.frobenius(factors.core), estimate) or 1.0
        missed = math.hypot(bound / norm, _FINAL_ROUNDING * target.precision)
        stalled = 0.95 * previous <= missed <= floor
        last, previous = stalled or sketch.size >= limit, missed
        if missed <= goal or last:
            harmless = max(tol / 2, target.noise, _STALL * target.precision)
            disagreement = examiner.within(factors, harmless * norm).bound / norm
            goal = _goal(tol, own := max(disagreement, target.noise))
            s = dense.singular_values(factors.core) / norm
            rank, shortfall = _truncation(s, missed, min(goal, tol), target)
            ample = sketch.size >= rank * (1 + target.spare) + target.oversample
            if last or (ample and shortfall <= goal):
                break
    if (error := min(math.hypot(shortfall, own), 1.0)) > tol:
        if error <= _STALL * target.precision:
            remedy = "Rounding allows no less: raise tol, or use double precision."
        elif disagreement > max(target.noise, shortfall / 2, tol / 2):
            remedy = examiner.advice
        elif shortfall <= max(goal, floor):
            remedy = "The solver is no more accurate than that: raise tol, or refine the solver."
        elif target.room <= sketch.size:
            remedy = (
                "The solver's grid can read no more inputs: refine it, or change the covariance."
            )
        elif target.supply <= sketch.size < target.max_rank:
            remedy = _USED_UP
        else:
            # Even for a fourth-order equation, twice the rank gains less than this.
            is_slow = 16 * shortfall > tail_norms(s)[rank // 2]
            remedy = (
                f"Raise the cap k, add power steps, or raise tol.{target.if_slow * bool(is_slow)}"
            )
        warn(f"tol={tol:g} is not met: rank {rank} leaves about {error:.1e}. {remedy}")
    return *sketch.svd(rank), error


def _goal(tol: float, own: float) -> float:
    """What the map's own error leaves of tol. Samples are not spent on getting below half of it."""
    left = tol * math.sqrt(max(1 - (own / tol) ** 2, 0))
    return left if left >= own / 2 else max(tol, own / 2)


def residual_norm(residuals: Array) -> Measurement:
    """The norm of a map, from orthonormal coordinates of its images of white probes.

    The squared estimate is close to a chi-squared variable, with the more degrees of freedom the
    more nearly orthogonal those images are.
    """
    count, total = residuals.shape[1], dense.frobenius(residuals)
    if total == 0:
        return Measurement(0.0, 0.0)
    unit = residuals / total
    overlaps = np.abs(dense.matmul(unit.conj().T, unit)[np.triu_indices(count, 1)])
    # Probes that happen to miss a dominant direction also overlap too little, hence the 2.
    overlap = float(np.mean(overlaps**2)) if count > 1 else 1.0
    freedom = max(1 / (2 * count * max(overlap, EPS)), count)
    estimate = total / math.sqrt(count)
    return Measurement(estimate, estimate * math.sqrt(freedom / special.chdtri(freedom, 1 - _RISK)))


def tail_norms(s: Array) -> Array:
    """The norm of s[j:] for j = 0, ..., len(s), summed from the small end."""
    return np.hypot.accumulate(np.append(0.0, s[::-1]))[::-1]


def _truncation(s: Array, missed: float, goal: float, target: Target) -> tuple[int, float]:
    """The least rank that meets the goal, and its error. What is missed and cut is orthogonal."""
    tails = tail_norms(s)
    errors = np.hypot(tails, missed)
    enough = (errors <= goal) | (tails <= 2 * target.precision)
    rank = min(int(enough.argmax()), target.max_rank)
    return rank, float(errors[rank])


class _Sketch(Generic[Block]):
    """An orthonormal basis Q that grows, and the QR factors of the adjoint's images of it."""

    def __init__(self, linear_map: LinearMap[Block]) -> None:
        self._map, self._algebra = linear_map, linear_map.algebra
        self._basis: list[Block] = []  # one block, once there is any
        self._cobasis: list[Block] = []  # likewise
        self._triangle = np.zeros((0, 0))
        self._factors: Factors[Block] | None = None
        self.size = 0

    def extend(self, images: Block, power_iters: int) -> None:
        """Add to the basis what is new in some of the map's images."""
        forward, adjoint, qr = self._map.forward, self._map.adjoint, self._algebra.qr
        block = self._beyond_basis(images)
        # Orthonormalising after every product keeps small directions, and nothing can overflow.
        for _ in range(power_iters):
            block = self._beyond_basis(forward(qr(adjoint(block))[0]))
        cobasis, triangle = qr(adjoint(block))
        if self.size:
            block = self._algebra.join([*self._basis, block])
            cobasis, mixing = qr(self._algebra.join([*self._cobasis, cobasis]))
            triangle = dense.matmul(mixing, linalg.block_diag(self._triangle, triangle))
        self._basis, self._cobasis, self._triangle = [block], [cobasis], triangle
        self._factors, self.size = None, triangle.shape[1]

    def _beyond_basis(self, block: Block) -> Block:
        """An orthonormal basis for the part of a block that is orthogonal to the basis."""
        qr, reject = self._algebra.qr, self._algebra.reject
        if not self.size:
            return qr(block)[0]
        (basis,) = self._basis
        q, triangle = qr(reject(basis, qr(reject(basis, block))[0]))
        if dense.singular_values(triangle)[-1] > 0.5:
            return q
        # Gram-Schmidt twice is not enough when nothing new is left, but Householder's QR is.
        q = qr(self._algebra.join([basis, block]))[0]
        return self._algebra.columns(q, slice(self.size, None))

    def factors(self) -> Factors[Block]:
        """The map projected on the basis."""
        if self._factors is None:
            self._factors = Factors(self._basis[0], self._triangle.conj().T, self._cobasis[0])
            if self._map.reconcile:
                self._factors = self._factors._replace(core=self._map.reconcile(self._factors))
        return self._factors

    def svd(self, rank: int | None) -> tuple[Block, Array, Block]:
        """The leading terms U, s and V of that."""
        (basis, core, cobasis), combine = self.factors(), self._algebra.combine
        u, s, vh = dense.svd(core)
        return combine(basis, u[:, :rank]), s[:rank], combine(cobasis, vh[:rank].conj().T)

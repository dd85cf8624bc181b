"""The solves: rough inputs, and the solver's responses to them, moved to the interval [0, 1].

An input is white noise in cosines up to a level, their number of half waves across the interval.
The mean of ‖E f‖² is then the squared L2 norm of the kernel of E, up to that frequency. Inputs are
smooth and as fine in one place as in another, so they suit meshes, collocation and adaptive solvers
alike. They are flat at the ends, where a mesh would otherwise add an error of h² f' / 12.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from ...functions import internal
from ...functions.chebfun import Chebfun
from ...functions.quasimatrix import Quasimatrix
from ...numerics import dense
from ...numerics.arrays import EPS, Array, chunks
from ...numerics.points import chebyshev_grid
from ...numerics.transforms import fast_size
from ...runs.running import Runner
from ...series import integration, piecewise
from ...series.chebyshev import ChebyshevPiece, ChebyshevPieces
from .meshes import Spacing

FIRST_LEVEL, LAST_LEVEL = 20, 1280
# The half waves that one cell of a mesh is asked to carry, and the fewest that can alias on it.
_MOST_PER_CELL, _SPECTRAL_PER_CELL, _SAFE_PER_CELL = 0.7, 0.5, 0.25
_FINEST_TEST = 4096


@dataclass(frozen=True, eq=False)
class Batch:
    """Inputs of one level, and their outputs without the offset."""

    level: int
    inputs: ChebyshevPieces
    responses: ChebyshevPieces


@dataclass(frozen=True)
class Pairs:
    """All the batches that a model is built from."""

    batches: tuple[Batch, ...]

    @cached_property
    def inputs(self) -> ChebyshevPiece:
        return piecewise.side_by_side([batch.inputs for batch in self.batches])[0]

    @property
    def count(self) -> int:
        return self.inputs.coeffs.shape[1]

    @property
    def level(self) -> int:
        return max(batch.level for batch in self.batches)

    def responses(self, x: Array) -> Array:
        """The (len(x), count) values."""
        return np.hstack([piecewise.evaluate(batch.responses, x) for batch in self.batches])

    def plus(self, batch: Batch) -> Pairs:
        return Pairs((*self.batches, batch))

    def leading(self, count: int) -> Pairs:
        """The fewest batches from the start that hold this many pairs, or else all."""
        counts = np.cumsum([batch.inputs[0].coeffs.shape[1] for batch in self.batches])
        return Pairs(self.batches[: np.searchsorted(counts, count) + 1])

    def up_to(self, level: int) -> Pairs:
        return Pairs(tuple(batch for batch in self.batches if batch.level <= level))


class Experiment:
    """A solver, and what has been found out about it besides its kernel.

    Attributes
    ----------
    offset
        Its output for a zero input.
    unit
        The size of its responses, by which they are divided.
    noise
        The relative error of superposition, which is its noise or its nonlinearity.
    finest
        The highest level that it can be given.
    resolved
        Whether all its outputs were.
    """

    def __init__(
        self,
        runner: Runner,
        offset: Chebfun,
        spacing: Spacing,
        rng: np.random.Generator,
        budget: int,
    ) -> None:
        self._runner, self._rng, self._budget = runner, rng, budget
        self.is_black_box = runner.is_black_box
        self.offset, self.domain, self.resolved = offset, offset.domain, offset.resolved
        self.width = self.domain[1] - self.domain[0]
        self.spacing, self.cell, self.is_spectral = spacing, spacing.cell, spacing.is_spectral
        self.finest = LAST_LEVEL
        if self.cell:
            per_cell = _SPECTRAL_PER_CELL if self.is_spectral else _MOST_PER_CELL
            self.finest = min(max(int(per_cell / self.cell), 2), LAST_LEVEL)
        # An affine Operator turns inputs of norm 1 into values of about 1.
        self._amplitude = 0.25 / 2.0 ** round(math.log2(self.width) / 2)
        self.unit, self.noise, self._wraps = 1.0, 0.0, False
        self._aliasing: dict[int, bool] = {}

    @property
    def left(self) -> int:
        """How many more solves may be spent."""
        return self._budget - self._runner.applications

    @property
    def mesh_scale(self) -> float:
        """About the error that its mesh makes in a kink, if it has shown one or has aliased."""
        if self.cell:
            return 0.0 if self.is_spectral else 3 * self.cell**1.5
        return self.finest**-1.5 if self.finest < LAST_LEVEL else 0.0

    def begin(self, count: int, reserve: int) -> Pairs:
        """The first pairs. They settle the size of the inputs, and the solver's noise."""
        level = min(FIRST_LEVEL, self.finest)
        offset = self.offset.norm() / self.width if self.is_black_box else 0.0
        for _ in range(12):
            first = self.draw(1, level, self.spacing.is_periodic)
            response = integration.l2_norm(first.responses) * self._amplitude
            # An offset that is larger than the response would drown it in its own errors.
            if response >= offset / 2 or self.left <= count + reserve:
                break
            self._amplitude *= 2.0 ** math.ceil(math.log2(2 * offset / max(response, EPS * offset)))
        rest = self.draw(count - 1, level, self.spacing.is_periodic)
        inputs = piecewise.side_by_side([first.inputs, rest.inputs])
        responses = piecewise.side_by_side([first.responses, rest.responses])
        self.unit = integration.l2_norm(responses) / math.sqrt(count) or 1.0
        responses = tuple(p.with_coeffs(p.coeffs / self.unit) for p in responses)
        self._first = Batch(level, inputs, responses)
        left, right = piecewise.evaluate(responses, np.array([0.0, 1.0]))
        self._wraps = self.spacing.is_periodic and np.abs(left - right).max() < 0.1
        # The responses add up to a large one, so that a nonlinearity shows most here.
        overlaps = integration.integrate_products(responses, piecewise.conj(responses)).real
        mixture = np.where(overlaps[:, [overlaps.diagonal().argmax()]] < 0, -2.0, 2.0)
        mixed = internal.quasimatrix_from(self._solve(inputs[0].combine(mixture)))
        defect = (mixed - internal.quasimatrix_from(responses) @ mixture).norm()
        self.noise = defect / math.hypot(mixed.norm(), dense.frobenius(mixture))
        return Pairs((self._first,))

    def draw(self, count: int, level: int, periodic: bool = False) -> Batch:
        """Fresh inputs, solved for."""
        inputs = white_noise(self._rng, count, level, periodic=periodic)
        return Batch(level, (inputs,), self._solve(inputs))

    def may_alias(self, level: int, reserve: int) -> bool:
        """Whether the solver samples its input on a mesh that is not far finer than this level.

        If so, it makes as much smooth output of a very fine input as of a smooth one. No kernel
        does that.
        """
        if self.cell:
            return level * self.cell > _SAFE_PER_CELL
        if level not in self._aliasing and self.left >= reserve + 2:
            fine = white_noise(self._rng, 2, min(10 * level, _FINEST_TEST), beyond=2 * level)
            smooth, usual = (
                np.mean(np.abs(integration.legendre_coordinates(responses, 8)) ** 2)
                for responses in (self._solve(fine, kept=False), self._first.responses)
            )
            self._aliasing[level] = bool(smooth > 0.04 * usual)
        return self._aliasing.get(level, False)

    def _solve(self, inputs: ChebyshevPiece, kept: bool = True) -> ChebyshevPieces:
        piece = ChebyshevPiece(*self.domain, inputs.coeffs * self._amplitude)
        block = internal.quasimatrix_from(_wrapped(piece, self.cell) if self._wraps else [piece])
        outputs = cast(Quasimatrix, self._runner.forward(block))
        self.resolved &= outputs.resolved or not kept
        a, scale = self.domain[0], self._amplitude * self.unit
        return tuple(
            ChebyshevPiece((p.a - a) / self.width, (p.b - a) / self.width, p.coeffs / scale)
            for p in internal.series_of(outputs)
        )


def _wrapped(piece: ChebyshevPiece, cell: float) -> ChebyshevPieces:
    """With the mean of its end values at both ends.

    A periodic solver samples only one end, and would make a point source of their difference.
    """
    a, b, margin = piece.a, piece.b, piece.radius * cell / 1000
    mean = piece(np.array([a, b])).mean(axis=0, keepdims=True)
    inside = piece.restrict(a + margin, b - margin)
    return ChebyshevPiece(a, inside.a, mean), inside, ChebyshevPiece(inside.b, b, mean)


def white_noise(
    rng: np.random.Generator, count: int, level: int, beyond: int = -1, periodic: bool = False
) -> ChebyshevPiece:
    """Standard normal combinations of the orthonormal cosines of [0, 1], up to a level.

    If `periodic`, they are equal at both ends.
    """
    waves = np.arange(beyond + 1, level + 1)
    weights = (rng.standard_normal((count, len(waves))) * np.sqrt(1.0 + (waves > 0))).T
    if periodic:
        weights[waves % 2 == 1] -= weights[waves % 2 == 1].mean(axis=0)
    # Bessel functions, the Chebyshev coefficients of a wave, are down to rounding by this degree.
    n = int((phase := np.pi * level / 2) + 11 * phase ** (1 / 3)) + 6
    x = chebyshev_grid(fast_size(n), 0, 1)
    values = [
        dense.matmul(np.cos(np.pi * np.outer(x[some], waves)), weights)
        for some in chunks(len(x), 256)
    ]
    return ChebyshevPiece(
        0.0, 1.0, ChebyshevPiece.from_values(0.0, 1.0, np.vstack(values)).coeffs[:n]
    )

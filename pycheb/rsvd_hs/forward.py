"""Learning with no adjoint: F is applied to the leading eigenfunctions Ψ of a covariance.

The result is (F Ψ) Ψ*. Its adjoint is a sketch with the basis Ψ, so the usual loop serves.
"""

from collections.abc import Callable

import numpy as np

from ..functions import internal
from ..functions.internal import Block
from ..gp.tensor import Prior
from ..numerics import dense, rules
from ..numerics.arrays import EPS, Array
from ..operators import noise, spaces
from ..operators.grids import Grid
from ..operators.subject import Subject
from ..sketch import PROBES, Factors, Measurement, Target, residual_norm
from .probes import DEGREE_OF_COSINE, REACH, TERMS, coverage, past_the_mesh

# The error of N cosines falls like N^-1.5 at best, so the cap of 1000 allows about this.
_COSINES_REACH = 1e-4


class Inputs:
    """Orthonormal functions in order, and the measurement of what they have left out.

    By default they are Legendre polynomials. An even mesh cannot read those near its ends, so a
    solver that has one, or is inexact and so may have, gets cosines.
    """

    advice = (
        "The solver is too coarse for this tol, or is not linear: refine it, or raise tol. An "
        "adjoint would make better use of its mesh."
    )

    def __init__(
        self,
        subject: Subject,
        prior: Prior | None,
        forward: Callable[[Block], Block],
        rng: np.random.Generator,
        target: Target,
        is_linear: Callable[[float], bool],
    ) -> None:
        self._is_linear, tol, count = is_linear, target.tol, target.supply
        self._space, self._prior, self._forward = subject.domain, prior, forward
        self._rng, self._tol, self._drawn, self._missed = rng, tol, 0, 0.0
        self._dimension, grid = len(spaces.sides(self._space)), subject.grid
        has_mesh = subject.tol > EPS**0.5 if grid is None else not grid.is_spectral
        self._waves = has_mesh and not 0 < tol < _COSINES_REACH
        self._periodic = [rules.is_periodic(*side) for side in grid.sides] if grid else [False] * 3
        # How many functions in each variable the solver can read.
        self._readable = np.full(self._dimension, np.inf) if grid is None else _readable(grid)
        # The last third of an even grid's range is left to the probes, to show what it misreads.
        usable = np.ceil(self._readable * (1 if grid and grid.is_spectral else 2 / 3))
        side = np.minimum(usable, count if grid else 2 * count ** (1 / self._dimension) + 2)
        degrees = np.indices(side.astype(int).tolist()).reshape(self._dimension, -1)
        self._degrees = degrees[:, np.argsort(np.square(degrees).sum(axis=0), kind="stable")]
        self.room = float(np.prod(usable))
        self._supply = min(count, self.room)
        self._terms, self._probes = np.zeros(self._dimension), list[Block]()

    def draw(self, count: int) -> Block:
        chosen = slice(self._drawn, self._drawn + count)
        self._drawn += count
        if self._prior is not None:
            return self._prior.eigenfunctions[:, chosen]
        degrees = self._degrees[:, chosen]
        core = np.zeros((*(degrees.max(axis=1) + 1), count))
        core[*degrees, np.arange(count)] = 1
        if self._waves:
            return noise.from_waves(self._space, core, self._periodic)
        return spaces.from_coordinates(self._space, core)

    def beyond(self, factors: Factors[Block]) -> Measurement:
        """The whole error, on white noise that reaches well past the inputs."""
        inputs, core, outputs = factors
        if not self._is_linear(dense.frobenius(core)):
            return Measurement(0.0, 0.0)  # more inputs would not help
        # While the last eighth of the inputs gives more than tol, probes would be wasted.
        size, last = len(core), dense.frobenius(core[-max(len(core) // 8, 2) :])
        if last > self._tol * dense.frobenius(core) and size < self._supply:
            return Measurement(last, 2 * last)
        degrees = np.array(noise.typical_degrees(inputs[:, -max(size // 8, 4) :]))
        reached = degrees / DEGREE_OF_COSINE if self._waves else degrees
        smooth, least, most = TERMS[self._dimension]
        if np.isinf(self._readable).all() and not self._waves:
            wanted = (REACH[self._dimension] * reached).clip(least, most)
        else:
            wanted = np.minimum((3 * reached).clip(smooth), self._readable)
        # Again if they are too coarse, and the grid allows finer ones.
        if ((wanted > 1.5 * self._terms) | (reached > 0.8 * self._terms))[
            wanted > self._terms
        ].any():
            self._terms, terms = wanted, np.ceil(wanted).astype(int).tolist()
            if self._waves:
                white = noise.random_waves(self._space, terms, PROBES, self._rng, self._periodic)
            else:
                white = spaces.random_functions(self._space, terms, PROBES, self._rng)
            self._probes = [white, self._forward(white)]
        white, images = self._probes
        expected = internal.combine(
            outputs, dense.matmul(core.conj().T, internal.inner(inputs, white))
        )
        measured = residual_norm((images - expected).qr()[1])
        self._missed = measured.estimate
        return measured.scaled(1 / coverage(reached / self._terms * (self._terms < self._readable)))

    def within(self, factors: Factors[Block], harmless: float) -> Measurement:
        """There is no adjoint to disagree with. What counts is the grid, or worse, an offset."""
        error = dense.frobenius(factors.core)
        if self._is_linear(error):
            responses = np.linalg.norm(factors.core / (error or 1), axis=1) * error
            has_grid = np.isfinite(self.room)
            error = past_the_mesh(responses, self._missed, self._readable) if has_grid else 0.0
        return Measurement(error, error)


def _readable(grid: Grid) -> Array:
    if grid.is_spectral:
        return np.array(grid.shape, float)
    return np.array([np.ceil((b - a) / np.diff(x).max() - 0.01) for x, a, b in grid.sides])

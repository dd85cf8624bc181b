"""Repeated solves with one factored matrix: the inverse and the exponential of a linear problem."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cache, cached_property
from math import comb, perm
from typing import TYPE_CHECKING, cast

import numpy as np

from ..errors import InputError, SingularityError, warn
from ..functions import internal
from ..functions.chebfun import Chebfun
from ..functions.internal import Block
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import EPS, Array
from ..operators.base import BaseOperator, Exact
from ..series.domains import merge_breaks
from ..series.piecewise import evaluate
from . import guesses
from .collocation import NEGLIGIBLE, TOLERANCE, Grid, random_signs
from .factors import Entries
from .joining import joined
from .panels import CHECKING_NODES, Mesh, Rule, at_nodes, ends_for
from .solving import ACCEPTABLE, first_grid, report, require_unique
from .system import System
from .tracing import Statement, trace

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# The time steps of `expm` times its panels.
MAX_PANEL_STEPS = 40_000
_KEPT_FACTORISATIONS = 8
# So many coefficients of a right side to a panel usually leave nothing to refine.
_SHARE = 2.5
# For what is computed from values at the nodes, whose last coefficients hold their rounding.
NODAL_TOLERANCE = 1e-13
_PADE_DEGREE = 8


class Pencil:
    """The matrices A and B of a linear system on a grid, where A z + offset = λ B z."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        point = grid.at(np.zeros(grid.shape))
        self.offset, self.A = point.residual, grid.jacobian(point)
        if not self.A.finite:
            raise SingularityError(
                "A coefficient is not finite inside the domain. Put a breakpoint where it is not."
            )

    @cached_property
    def B(self) -> Entries:
        grid, zero = self.grid, np.zeros(self.grid.shape)
        programs = grid.system.masses, grid.system.mass_conditions
        return grid.entries(*(grid.evaluated(program, zero) for program in programs))

    @cached_property
    def mass(self) -> csc_array:
        return self.B.matrix(self.offset.size)


class Resolvent:
    """A - shift B, factored."""

    def __init__(self, pencil: Pencil, shift: complex = 0) -> None:
        self.grid = pencil.grid
        self.entries = pencil.A.plus(-shift, pencil.B) if shift else pencil.A
        self.factors = self.grid.factored(self.entries)
        self.matrix = self.entries.matrix(pencil.offset.size)

    def solve(self, right: Array, adjoint: bool = False) -> Array:
        """With one step of refinement, which makes small components accurate too."""
        solve = self.factors.solve_adjoint if adjoint else self.factors.solve
        first = solve(right)
        matrix = self.matrix.T.conj() if adjoint else self.matrix
        return first + solve(right - times(matrix, first))

    def noise(self, states: Array) -> Array:
        """One sample of the change that rounding makes in each of these solutions."""
        bound = EPS * times(abs(self.matrix), np.abs(states))
        return self.factors.solve(bound * random_signs(self.grid.shape)[0])[None]


def times(matrix: csc_array, states: Array) -> Array:
    return (matrix @ states.reshape(-1, matrix.shape[1]).T).T.reshape(states.shape)


def require_homogeneous(pencil: Pencil, what: str) -> None:
    if pencil.offset.any():
        raise InputError(
            f"{what} needs an equation and conditions that u = 0 satisfies. Leave the forcing out "
            "of op and make the boundary values 0, or take N.linearize(0), which does both."
        )


def _adapted(
    grid: Grid, attempt: Callable[[Grid], tuple[Array, Array]]
) -> tuple[Grid, Array, bool]:
    """Refine until the attempt, which gives a result and its excess, is resolved if it can be."""
    while True:
        result, excess = attempt(grid)
        if excess.max() <= 1 or (finer := grid.refined(excess)) is None:
            # Panels that cannot be split are too narrow to matter.
            wide = grid.h[:, 0] > grid.narrowest(grid.length)
            return grid, result, bool((excess[wide] <= 1).all())
        grid = finer


class Inverse(Exact, BaseOperator):
    """f -> u, where N(u) = f with homogeneous conditions. `Chebop.inverse` makes it."""

    def __init__(self, statement: Statement) -> None:
        domain = statement.breaks[0], statement.breaks[-1]
        super().__init__(domain, domain)
        self._statement, self._is_adjoint = statement, False
        self._factored: dict[bytes, Resolvent] = {}
        with np.errstate(all="ignore"):
            pencil = Pencil(grid := Grid(self._system, self._system.survey[1], Rule()))
            require_homogeneous(pencil, "inverse")
            loss = 0.0
            if self._system.start is None:
                grid, loss = require_unique(grid, pencil.A, grid.factored(pencil.A))
        self._ends = tuple(grid.ends.tolist())
        self._resolved = report(0, loss, 0, grid) and self._system.resolved

    @cached_property
    def _system(self) -> System:
        return System(trace(self._statement))

    def __getstate__(self) -> dict[str, object]:
        kept = {name: value for name, value in self.__dict__.items() if name != "_system"}
        return {**kept, "_factored": {}}  # SuperLU's factors cannot be pickled

    @property
    def H(self) -> Inverse:
        """The adjoint in L2, which uses the same factors."""
        adjoint = copy.copy(self)
        adjoint.__dict__.update(self.__dict__, _is_adjoint=not self._is_adjoint)
        return adjoint

    def _resolvent(self, grid: Grid) -> Resolvent:
        if (found := self._factored.get(key := grid.ends.tobytes())) is None:
            found = self._factored[key] = Resolvent(Pencil(grid))
            for old in list(self._factored)[:-_KEPT_FACTORISATIONS]:
                self._factored.pop(old, None)
        return found

    @np.errstate(all="ignore")
    def _apply(self, block: Block) -> Block:
        assert isinstance(block, Quasimatrix)
        system, pieces = self._system, internal.pieces_of(block)
        own = block.breakpoints.tolist()
        ends = ends_for(merge_breaks(self._ends, own), [pieces], _SHARE)

        def attempt(grid: Grid) -> tuple[Array, Array]:
            forcing = evaluate(pieces, grid.x.ravel()).T.reshape(-1, *grid.x.shape)
            return (self._backward if self._is_adjoint else self._forward)(grid, forcing)

        grid, states, resolved = _adapted(Grid(system, ends, Rule()), attempt)
        if not resolved or not np.isfinite(states).all():
            resolved = report(1, 0, 0, grid)
        points = [cast(float, leaf.point) for leaf in system.points] * self._is_adjoint
        mesh = Mesh(grid.ends, grid.rule, [0]) if self._is_adjoint else grid
        images = joined(mesh, states, 0, (*grid.breaks, *own, *points))
        return internal.quasimatrix_from(images, resolved and self._resolved and block.resolved)

    def _forward(self, grid: Grid, forcing: Array) -> tuple[Array, Array]:
        right = np.zeros((len(forcing), *grid.shape), forcing.dtype)
        right[..., grid.equation_rows(0)] = forcing
        resolvent = self._resolvent(grid)
        states = resolvent.solve(right)
        return states, grid.excess(states, resolvent.noise(states), TOLERANCE)

    def _backward(self, grid: Grid, forcing: Array) -> tuple[Array, Array]:
        """The transposed equations are a collocation of the adjoint problem, at the same nodes."""
        weights = grid.h * grid.rule.weights
        right = np.zeros((len(forcing), *grid.shape), forcing.dtype)
        right[..., grid.slots[0]] = (forcing * weights) @ at_nodes(
            grid.rule, grid.orders[0], 0, grid.rule
        )
        values = (
            self._resolvent(grid).solve(right, adjoint=True)[..., grid.equation_rows(0)] / weights
        )
        sizes = np.abs(values).max(axis=(1, 2))[:, None]
        # Rounding x leaves noise in proportion to the slope.
        nodal = Mesh(grid.ends, grid.rule, [0])
        spacing = EPS * np.abs(nodal.values(values, 0, 1) * grid.x).max(axis=2)
        allowed = NODAL_TOLERANCE * sizes + spacing + NEGLIGIBLE
        return values, (nodal.tails(values, 0) / allowed).max(axis=0)


@cache
def _pade_factors() -> list[tuple[complex, complex]]:
    """Pairs (a, b) for which the product of (1 + b z) / (1 - a z) approximates exp(z).

    It is the Padé approximant whose numerator is one degree lower, so the last b is 0. Applied
    factor by factor, it has none of the cancellation of partial fractions.
    """
    m, n = _PADE_DEGREE, _PADE_DEGREE - 1
    above = np.roots([comb(n, j) / perm(m + n, j) for j in range(n + 1)])
    below = np.roots([(-1) ** j * comb(m, j) / perm(m + n, j) for j in range(m + 1)])
    a, b = (sorted(roots, key=lambda z: -z.imag) for roots in (below, -above))
    return list(zip(a, [*b, 0], strict=True))


def _advanced(grid: Grid, start: list[Chebfun], t: float, steps: int) -> tuple[Array, Array]:
    """The state at time t, and the worst excess of the mesh on the way."""
    pencil, excess = Pencil(grid), np.zeros(len(grid.h))
    state = first = guesses.from_functions(grid, start)
    stages = [(steps / (a * t), b / a) for a, b in _pade_factors()]
    resolvents = [Resolvent(pencil, shift) for shift, _ in stages]
    for step in range(1, steps + 1):
        for resolvent, (shift, ratio) in zip(resolvents, stages, strict=True):
            implicit = resolvent.solve(-shift * times(pencil.mass, state) - pencil.offset)
            state = (1 + ratio) * implicit - ratio * state
        if step & (step - 1) == 0 or step % max(steps // 16, 1) == 0:
            noise = resolvents[-1].noise(state)
            excess = np.maximum(excess, grid.excess(state, noise, NODAL_TOLERANCE))
    is_real = np.result_type(first, pencil.A.dtype, pencil.offset).kind != "c"
    return state.real if is_real else state, excess


@np.errstate(all="ignore")
def evolved(system: System, start: list[Chebfun], t: float) -> list[Chebfun]:
    """Double the time steps until other nodes with twice as many give the same functions."""
    grid = first_grid(system, start)
    grid, steps, previous = grid.on(grid.ends, Rule()), 4, np.inf
    count = system.functions
    while True:
        state, excess = _advanced(grid, start, t, steps)
        other = grid.on(grid.ends, Rule(CHECKING_NODES))
        better = _advanced(other, start, t, 2 * steps)[0]
        if not np.isfinite(better).all():
            raise SingularityError(
                f"The solution overflows before t = {t:g}. Check the sign of the highest "
                "derivative, since diffusion cannot be run backwards."
            )
        size = other.sizes(better)[:count].max() + NEGLIGIBLE
        error = other.sizes(better - other.transferred(state, grid))[:count].max() / size
        finer = grid.refined(excess) if excess.max() > 1 else None
        work = 2 * steps * len((finer or grid).h)
        stalled = previous / 4 < error < ACCEPTABLE
        if (finer is None and (error < 1e-12 or stalled)) or work > MAX_PANEL_STEPS:
            break
        if finer is None or (error > 1e-6 and len(grid.h) > 4 * steps):
            steps, previous = 2 * steps, error
        else:
            grid = finer
    if not (resolved := bool(error <= ACCEPTABLE)):
        warn(
            f"The solution at t = {t:g} is not resolved: its relative error is about "
            f"{min(error, 1):.0e} after {2 * steps} steps on {len(grid.h)} panels. Take shorter "
            "times, or smoother initial values that satisfy the conditions."
        )
    resolved = resolved and system.resolved and all(f.resolved for f in start)
    rows = [joined(other, better[None], i, grid.breaks, min(error, 1e-6)) for i in range(count)]
    return [internal.chebfun_from(row, resolved) for row in rows]

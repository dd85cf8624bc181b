"""Repeated solves with one factored matrix, and the inverse of a linear problem."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from ...errors import InputError, SingularityError
from ...functions import internal
from ...functions.internal import Block
from ...functions.quasimatrix import Quasimatrix
from ...numerics.arrays import EPS, Array
from ...operators.base import BaseOperator, Exact
from ...series.domains import merge_breaks
from ...series.piecewise import evaluate, is_rough
from ..collocation import NEGLIGIBLE, TOLERANCE, Grid, random_signs
from ..factors import Entries
from ..joining import joined
from ..panels import Mesh, Rule, at_nodes, ends_for
from ..solving import report, require_unique
from ..symbolic.tracing import Statement, trace
from ..system import System

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_KEPT_FACTORISATIONS = 8
# So many coefficients of a right side to a panel usually leave nothing to refine.
_SHARE = 2.5
# For what is computed from values at the nodes, whose last coefficients hold their rounding.
NODAL_TOLERANCE = 1e-13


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

    @property
    def is_real(self) -> bool:
        return np.result_type(self.A.dtype, self.B.dtype).kind != "c"

    @cached_property
    def mass(self) -> csc_array:
        return self.B.matrix(self.offset.size)


class Resolvent:
    """A - shift B, factored."""

    def __init__(self, pencil: Pencil, shift: complex = 0) -> None:
        self.grid = pencil.grid
        entries = pencil.A.plus(-shift, pencil.B) if shift else pencil.A
        self.factors = self.grid.factored(entries)
        self.matrix = entries.matrix(pencil.offset.size)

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


def inverse(statement: Statement) -> Inverse | tuple[tuple[Inverse, ...], ...]:
    F, places = Inverse(statement), range(statement.functions)
    rows = tuple(tuple(F._with(_unknown=i, _equation=j) for j in places) for i in places)
    return F if len(rows) == 1 else rows


class Inverse(Exact, BaseOperator):
    """f -> u, where N(u) = f with homogeneous conditions. `Chebop.inverse` makes it.

    In a system, f is the right side of one equation and u is one of the unknowns.
    """

    def __init__(self, statement: Statement) -> None:
        domain = statement.breaks[0], statement.breaks[-1]
        super().__init__(domain, domain)
        self._statement, self._is_adjoint = statement, False
        self._unknown = self._equation = 0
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
        return self._with(_is_adjoint=not self._is_adjoint)

    def _with(self, **changes: int) -> Inverse:
        other = copy.copy(self)
        other.__dict__.update(self.__dict__, **changes)
        return other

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
        finer: Grid | None = Grid(system, ends, Rule())
        while finer:
            grid = finer
            forcing = evaluate(pieces, grid.x.ravel()).T.reshape(-1, *grid.x.shape)
            states, excess = (self._backward if self._is_adjoint else self._forward)(grid, forcing)
            finer = grid.refined(excess)
        resolved = grid.resolves(excess)
        if not resolved or not np.isfinite(states).all():
            resolved = report(1, 0, 0, grid)
        elif is_rough(pieces) and excess.max() > 1:  # a pole has mass in the narrowest panel
            masses = (forcing * grid.weights).reshape(len(forcing), -1)
            lost = np.abs(masses.sum(axis=1) - block.sum()) / (abs(masses).sum(axis=1) + NEGLIGIBLE)
            resolved = report(float(lost.max()), 0, 0, grid)
        points = [cast(float, leaf.point) for leaf in system.points] * self._is_adjoint
        mesh = Mesh(grid.ends, grid.rule, [0]) if self._is_adjoint else grid
        images = joined(
            mesh, states, 0 if self._is_adjoint else self._unknown, (*grid.breaks, *own, *points)
        )
        return internal.quasimatrix_from(images, resolved and self._resolved and block.resolved)

    def _forward(self, grid: Grid, forcing: Array) -> tuple[Array, Array]:
        right = np.zeros((len(forcing), *grid.shape), forcing.dtype)
        right[..., grid.equation_rows(self._equation)] = forcing
        resolvent = self._resolvent(grid)
        states = resolvent.solve(right)
        return states, grid.excess(states, resolvent.noise(states), TOLERANCE)

    def _backward(self, grid: Grid, forcing: Array) -> tuple[Array, Array]:
        """The transposed equations are a collocation of the adjoint problem, at the same nodes."""
        weights = grid.weights
        right = np.zeros((len(forcing), *grid.shape), forcing.dtype)
        table = at_nodes(grid.rule, grid.orders[self._unknown], 0, grid.rule)
        right[..., grid.slots[self._unknown]] = (forcing * weights) @ table
        solved = self._resolvent(grid).solve(right, adjoint=True)
        values = solved[..., grid.equation_rows(self._equation)] / weights
        sizes = np.abs(values).max(axis=(1, 2))[:, None]
        # Rounding x leaves noise in proportion to the slope.
        nodal = Mesh(grid.ends, grid.rule, [0])
        spacing = EPS * np.abs(nodal.values(values, 0, 1) * grid.x).max(axis=2)
        allowed = NODAL_TOLERANCE * sizes + spacing + NEGLIGIBLE
        return values, (nodal.tails(values, 0) / allowed).max(axis=0)

"""An operator that is known only through a user's solver."""

from __future__ import annotations

import copy
import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..errors import InputError, InputTypeError
from ..functions import internal
from ..functions.internal import Block, Function
from ..numerics.arrays import EPS, Array
from ..series.domains import RectangleLike
from . import grids, spaces
from .base import BaseOperator
from .grids import Grid, GridSolver
from .solves import Finding, Once, Solve, Solver, directly


class Operator(BaseOperator):
    """A linear operator given by your own solver.

    >>> def integrate(f):
    ...     x = np.linspace(0, 1, 201)
    ...     return x, np.append(0, np.cumsum(f(x[:-1] + 1 / 400))) / 200
    >>> F = pc.Operator(integrate, domain=(0, 1), tol=1e-5)
    >>> print(f"{(F @ np.cos)(1.0):.4f}")
    0.8415

    Parameters
    ----------
    apply
        Takes one function, callable on arrays: a Chebfun, or on a box f(x, y) or f(x, y, z).
        Returns a Chebfun, any callable such as a SciPy interpolant, or a pair (points, values).
        On a box the points are the axes of a grid, or an (m, d) or (d, m) array.
    adjoint
        The same for the adjoint in L2, if you have it; or else pass `self_adjoint=True`.
    domain
        Where the inputs live: an interval, or a box ((a, b), (c, d)) with two or three sides.
    codomain
        Where the outputs live; by default the same.
    tol
        The solver's relative accuracy. Its output is fitted to that, and not chased to rounding,
        and what is learned from it claims to be no more accurate.
    batch
        Whether the solvers take a whole Quasimatrix. They return one, or a list of outputs, or
        (points, values) with the inputs along the last axis of the values.
    affine
        Whether a zero input gives an output, as with inhomogeneous boundary values. That is found
        by one solve, kept as `offset`, and subtracted from every output.
    """

    _affine = False
    _grid: Grid | None = None
    _adjoint: Operator | None = None
    # For an adjoint on a grid whose weights are still to be found: the job, and its solves.
    _weighing: tuple[partial[Finding], int] | None = None
    _is_weighed = False

    def __init__(
        self,
        apply: Solver,
        adjoint: Solver | None = None,
        domain: RectangleLike = (-1, 1),
        codomain: RectangleLike | None = None,
        *,
        self_adjoint: bool = False,
        tol: float | None = None,
        batch: bool = False,
        affine: bool = False,
    ) -> None:
        if not callable(apply) or not (adjoint is None or callable(adjoint)):
            raise InputTypeError(
                f"apply and adjoint must be callables, not {apply!r:.40} and {adjoint!r:.40}. "
                "Give the domain by keyword."
            )
        super().__init__(
            spaces.as_space(domain), spaces.as_space(domain if codomain is None else codomain)
        )
        if not isinstance(self_adjoint, bool | np.bool_):
            raise InputTypeError(
                f"self_adjoint must be True or False, not {self_adjoint!r:.40}. "
                "A solver of the adjoint problem goes in adjoint=."
            )
        if self_adjoint:
            if adjoint not in (None, apply):
                raise InputError("Give either adjoint or self_adjoint=True, not both.")
            spaces.require_same_space(
                self.domain, self.codomain, "A self-adjoint operator's inputs and outputs"
            )
        self._tol = arguments.tolerance(tol)
        self._solve = Solve(apply, self.codomain, self._tol, arguments.flag(batch, "batch"))
        self._affine = arguments.flag(affine, "affine")
        self._adjoint_solver = apply if self_adjoint else adjoint
        self._has_adjoint = self._adjoint_solver is not None

    @classmethod
    def from_grid(
        cls,
        solve: object,
        points: ArrayLike,
        out_points: ArrayLike | None = None,
        *,
        adjoint: object = None,
        self_adjoint: bool = False,
        batch: bool = False,
        affine: bool = False,
        tol: float | None = None,
        domain: RectangleLike | None = None,
        codomain: RectangleLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Operator:
        """The operator of a solver that maps values on a grid to values on a grid.

        >>> x = np.linspace(0, 1, 201)
        >>> F = pc.Operator.from_grid(lambda f: (np.cumsum(f) - (f + f[0]) / 2) / 200, x)
        >>> print(f"{(F @ np.cos)(1.0):.4f}")
        0.8415

        Parameters
        ----------
        solve
            A function from an array of the grid's shape to one of the output grid's. Or an array,
            a sparse matrix or a LinearOperator, which acts on the values flattened in C order, and
            whose transpose gives the adjoint.
        points, out_points
            A monotone axis, or a tuple of two or three. By default both grids are the same.
        adjoint
            Either the solver of the adjoint problem or the conjugate transpose of `solve`, in any
            of the same forms. Two solves tell which it is.
        batch
            Whether the functions take and return arrays with one more axis at the end.
        domain, codomain
            By default the span of the points, or for Gauss points their interval. Give them if the
            grid leaves out the boundary.
        weights
            Those of the quadrature rule at `points` that a transpose contains. The trapezoid,
            rectangle, Simpson, Gauss and Clenshaw-Curtis rules are recognised without them.
        self_adjoint, affine, tol
            As for `Operator`.
        """
        source = grids.as_grid(points, domain, "points")
        if out_points is None:
            out_points, codomain = points, source.space if codomain is None else codomain
        target = grids.as_grid(out_points, codomain, "out_points")
        if weights is not None:
            source = grids.with_weights(source, weights)
            target = target._replace(weights=source.weights if out_points is points else None)
        if self_adjoint is True and source.shape != target.shape:
            raise InputError(
                f"A self-adjoint solver has one grid, not {source.shape} and {target.shape} points."
            )
        batch = arguments.flag(batch, "batch")
        forward, transpose = grids.as_solver(solve, source, target, batch)
        backward = None if adjoint is None else grids.as_solver(adjoint, target, source, batch)[0]
        if backward is None and not self_adjoint:
            backward = transpose
        F = cls(
            forward,
            backward,
            source.space,
            target.space,
            self_adjoint=self_adjoint,
            tol=tol,
            batch=forward.batch,
            affine=affine,
        )
        F._grid, F._slack = source, 20 * max(source.coarseness, target.coarseness)
        if backward is not None:
            F.H._grid, F.H._solve = target, F.H._solve._replace(batch=backward.batch)
            other = None if backward is transpose else forward
            job = partial(grids.find_weights, backward, other, F._affine)
            F.H._weighing = job, (1 + (other is not None)) * (1 + F._affine)
        return F

    @property
    def H(self) -> Operator:
        """The adjoint in L2."""
        if self._adjoint_solver is None:
            raise InputError(
                "This operator has no adjoint. Pass adjoint=, the solver of the adjoint problem, "
                "or self_adjoint=True if the operator is its own adjoint."
            )
        if self._adjoint_solver is self._solve.solver and self.domain == self.codomain:
            return self
        if self._adjoint is None:  # kept, since it may pay for solves to prepare itself
            other = copy.copy(self)
            other._domain, other._codomain = self.codomain, self.domain
            other._solve = Solve(self._adjoint_solver, self.domain, self._tol, self._solve.batch)
            other._adjoint_solver, other._adjoint = self._solve.solver, self
            self._adjoint = other
        return self._adjoint

    @property
    def offset(self) -> Function:
        """The output for a zero input, which `F @ f` leaves out. It is zero unless `affine`."""
        found = prepared(self, directly).offset
        return super().offset if found is None or found.function is None else found.function

    def _apply(self, block: Block) -> Block:
        solve = prepared(self, directly)
        if solve.batch:
            images = solve.on_block(block, "sample 0")
        else:
            images = [solve(f, f"sample {j}") for j, f in enumerate(internal.columns(block))]
        return internal.flagged(internal.join(images), block.resolved)


def solve_of(F: Operator) -> Solve:
    return F._solve


def as_affine(F: Operator, closeness: float) -> Operator:
    """F with any offset subtracted. Unless it states a tol, its outputs are fitted this closely."""
    other = copy.copy(F)
    other._affine, other._adjoint = True, None
    other._solve = F._solve._replace(tol=F._tol or closeness)
    return other


def preparations(F: Operator) -> int:
    """How many solves `prepared` takes the first time."""
    return F._affine + (F._weighing[1] if F._weighing else 0)


def prepared(F: Operator, once: Once) -> Solve:
    """The solve of F, after the few that find the weights of its grid and its offset."""
    if F._weighing and not F._is_weighed:
        solver = F._solve.solver
        assert isinstance(solver, GridSolver)
        found = once("weights", F._weighing[0])
        solver, is_trusted = solver.with_weights(found.arrays), grids.fits(found, F._tol)
        F._solve, F._is_weighed = F._solve._replace(solver=solver, is_trusted=is_trusted), True
    if F._affine and F._solve.offset is None:
        offset = once("offset", partial(F._solve.at_rest, F.domain))
        # An input of norm 1 then has values of about 1, whatever the unit of length.
        gain = 2.0 ** round(sum(math.log2(b - a) for a, b in spaces.sides(F.domain)) / 2)
        F._solve = F._solve._replace(offset=offset, gain=gain)
    return F._solve


def options(F: Operator) -> Array:
    """Numbers for the options that change what F makes of a solver's outputs; mostly none."""
    weights = None if F._grid is None else F._grid.weights
    return np.append([1.0] * F._affine, [] if weights is None else weights / weights.max())


def rounding_of_offset(F: Operator) -> float:
    """The norm of the error that subtracting the offset leaves in each output."""
    return EPS * F.offset.norm() / F._solve.gain if F._affine else 0.0

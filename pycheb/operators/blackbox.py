"""An operator that is known only through a user's solver."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import arguments
from ..errors import InputError, InputTypeError, PychebError
from ..functions import internal
from ..functions.internal import Block, Function
from ..series.domains import RectangleLike
from . import spaces
from .base import BaseOperator
from .outputs import as_function
from .spaces import Space

Solver = Callable[..., object]


class Solve(NamedTuple):
    """One direction of an operator: all that a worker needs to turn an input into an output."""

    solver: Solver
    codomain: Space
    tol: float

    def __call__(self, f: Function, label: str) -> Function:
        try:
            output = self.solver(f)
        except Exception as error:
            error.add_note(f"Raised by the solver on {label}.")
            raise
        try:
            return as_function(output, self.codomain, self.tol)
        except PychebError as error:
            raise type(error)(f"The solver's output for {label} cannot be used. {error}") from None
        except Exception as error:
            error.add_note(f"Raised while evaluating the solver's output for {label}.")
            raise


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
        The same for the adjoint in L2. Learning needs it, or `self_adjoint=True`.
    domain
        Where the inputs live: an interval, or a box ((a, b), (c, d)) with two or three sides.
    codomain
        Where the outputs live; by default the same.
    tol
        The solver's relative accuracy. Its output is fitted to that, and not chased to rounding,
        and what is learned from it claims to be no more accurate.
    """

    def __init__(
        self,
        apply: Solver,
        adjoint: Solver | None = None,
        domain: RectangleLike = (-1, 1),
        codomain: RectangleLike | None = None,
        *,
        self_adjoint: bool = False,
        tol: float | None = None,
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
        self._solve = Solve(apply, self.codomain, self._tol)
        self._adjoint_solver = apply if self_adjoint else adjoint
        self._has_adjoint = self._adjoint_solver is not None

    @property
    def H(self) -> "Operator":
        """The adjoint in L2."""
        if self._adjoint_solver is None:
            raise InputError(
                "This operator has no adjoint, and learning needs one. Pass adjoint=, the solver "
                "of the adjoint problem, or self_adjoint=True if the operator is its own adjoint."
            )
        solvers = self._adjoint_solver, self._solve.solver
        return Operator(*solvers, self.codomain, self.domain, tol=self._tol or None)

    def _apply(self, block: Block) -> Block:
        images = [self._solve(f, f"sample {j}") for j, f in enumerate(internal.columns(block))]
        return internal.flagged(internal.join(images), block.resolved)


def solve_of(F: Operator) -> Solve:
    return F._solve

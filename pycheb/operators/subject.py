"""The operator that is being learned, whatever form it was given in."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, cast

import numpy as np

from ..bivariate.formulas import takes
from ..errors import InputTypeError
from ..functions import internal
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block
from ..functions.univariate import Univariate
from ..numerics.arrays import Array
from ..series.domains import as_interval
from . import spaces
from .algebra import leaves
from .base import BaseOperator, Exact
from .grids import Grid
from .spaces import Space


class Applicable(Protocol):
    """All that is asked of an operator: `F @ A` and `F.H @ A`."""

    @property
    def H(self) -> "Applicable": ...
    def __matmul__(self, block: Block) -> object: ...


OperatorLike = Applicable | Chebfun2 | Callable[..., object]


class Subject(NamedTuple):
    """An operator, where its inputs live, and what is known of it beforehand.

    `terms` is a number of Legendre polynomials beyond which it sees nothing, if one is known.
    `tol` is the relative accuracy of its results, if that is above rounding. `grid` is where it
    samples its inputs, if that is known.
    """

    operator: Applicable
    domain: Space
    terms: int | None = None
    tol: float = 0.0
    grid: Grid | None = None

    @property
    def is_solver(self) -> bool:
        """Whether it is the user's code, which may be inexact or see its input only on a mesh."""
        return not is_exact(self.operator)

    @property
    def finest(self) -> Array:
        """For each variable, how many Legendre polynomials it takes to be as fine as the grid."""
        if self.grid is None:
            return np.full(len(spaces.sides(self.domain)), np.inf)
        return np.ceil(np.array(self.grid.shape) * (1 if self.grid.is_spectral else np.pi / 2))

    @property
    def has_adjoint(self) -> bool:
        F = self.operator
        return getattr(F, "_has_adjoint", None) or (
            not isinstance(F, BaseOperator) and hasattr(F, "H")
        )


def is_exact(F: object) -> bool:
    return all(isinstance(leaf, Chebfun2 | Exact) for leaf in leaves(F))


def as_subject(F: object, fallback: Space = (-1.0, 1.0)) -> Subject:
    """`fallback` is the domain of an operator that does not state its own."""
    has_product = hasattr(type(F), "__matmul__")
    if isinstance(F, Univariate) or hasattr(F, "shape") or not (has_product or callable(F)):
        raise InputTypeError(
            f"F must be an operator, a Chebfun2 or a callable G(x, y), not {F!r:.60}. "
            "For a matrix use rsvd or Operator.from_grid; for a solver, wrap it in Operator."
        )
    if callable(F) and not has_product:
        if not takes(F, 2):  # a solver, which Chebfun2 would take for a function of z
            raise InputTypeError(
                f"A kernel is a callable of two arguments, and {F!r:.60} is not one. Write "
                "lambda x, y: ...; or for a solver, wrap it in Operator."
            )
        F = Chebfun2(F)
    if isinstance(F, Chebfun2):
        rows = internal.terms_of(F).rows
        terms = rows[0].length if len(rows) == 1 else None
        return Subject(cast(Applicable, F), F.domain[1], terms, internal.terms_of(F).error)
    domain = spaces.as_space(getattr(F, "domain", fallback))
    if spaces.is_box(domain) and not hasattr(F, "codomain"):  # a rectangle, as a kernel has
        domain = as_interval(domain[1])
    tol, grid = getattr(F, "_tol", 0.0), getattr(F, "_grid", None)
    return Subject(cast(Applicable, F), domain, None, tol, grid)

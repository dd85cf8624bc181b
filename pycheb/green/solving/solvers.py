"""The operator that is being learned, and the solvers in it made ready for that."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from ...errors import DomainError, InputTypeError
from ...functions.chebfun2 import Chebfun2
from ...functions.univariate import Univariate
from ...operators import spaces
from ...operators.algebra import Part, leaves, with_leaves
from ...operators.blackbox import Operator, as_affine, solve_of
from ...operators.grids import GridSolver
from ...operators.solves import Once
from ...operators.subject import Subject, as_subject
from ...series.domains import DomainLike, as_interval, same_interval
from .meshes import Spacing, survey


def is_bare(F: object) -> bool:
    """Whether F is a plain function, and not an operator."""
    return callable(F) and not hasattr(type(F), "__matmul__")


def as_square(F: object, domain: DomainLike | None) -> Subject:
    """F as an operator from functions on an interval to functions on the same interval."""
    interval = (-1.0, 1.0) if domain is None else as_interval(domain)
    if callable(F) and is_bare(F):
        _require_one_argument(F)
        F = Operator(F, domain=interval)
    if isinstance(F, Univariate) or hasattr(F, "shape") or not hasattr(type(F), "__matmul__"):
        raise InputTypeError(
            f"F must be an operator, a Chebfun2, or a solver that takes a function, not {F!r:.60}. "
            "For stored pairs of inputs and outputs use green.fit."
        )
    subject = as_subject(F, interval)
    own = subject.domain
    codomain = F.domain[0] if isinstance(F, Chebfun2) else getattr(F, "codomain", own)
    sides = spaces.sides(own) + spaces.sides(codomain)
    if len(sides) > 2 or not same_interval(*sides):
        raise DomainError(
            f"The inputs live on {own} and the outputs on {codomain}, but a Green's function needs "
            "one interval for both. Use rsvd_hs.learn, which takes any two intervals or boxes."
        )
    if domain is not None and not same_interval(interval, sides[0]):
        raise DomainError(f"domain is {interval}, but F lives on {own}. Leave domain out.")
    if isinstance(F, Part):
        return subject
    return subject._replace(operator=Operator(subject.operator.__matmul__, domain=own, batch=True))


def _require_one_argument(solver: Callable[..., object]) -> None:
    try:
        inspect.signature(solver).bind(None)
    except TypeError:
        raise InputTypeError(
            f"A solver takes one argument, the input function, and {solver!r:.60} does not. If it "
            "is a kernel G(x, y), wrap it in IntegralOperator."
        ) from None
    except ValueError:
        pass  # some built-in functions have no signature


def solvers_in(F: object) -> list[Operator]:
    return list({id(G): G for G in leaves(F) if isinstance(G, Operator)}.values())


class Surveyed(NamedTuple):
    """An operator whose solvers subtract their offsets, its meshes, and the solves they took."""

    operator: Part
    spacing: Spacing
    solves: int


def surveyed(subject: Subject, is_open: bool, tol: float, once: Once) -> Surveyed:
    """Find each solver's mesh, so that its outputs are followed only as closely as is of use.

    If `is_open`, the subject is one solver, and moves to the interval that its output shows.
    """
    meshes, ready, solves = [], {}, 0
    for i, F in enumerate(solvers_in(subject.operator)):
        solve, moved, own = solve_of(F), F, []
        if isinstance(solve.solver, GridSolver):
            own = solve.solver.source.sides + solve.solver.target.sides
        elif not (spaces.is_box(F.domain) or spaces.is_box(F.codomain)):
            job = partial(survey, solve, as_interval(F.domain), is_open)
            ends, x = once(f"mesh of part {i}", job).arrays
            a, b = ends.tolist()
            own, solves = [(x, a, b)] if np.size(x) else [], solves + 1
            moved = Operator(solve.solver, domain=(a, b)) if is_open else F
        spacing = Spacing(own)
        cell = 0.0 if spacing.is_spectral else spacing.cell
        ready[id(F)] = as_affine(moved, max(cell**2 / 20, tol / 1e4 if tol > 1e-8 else 0))
        meshes += own
    return Surveyed(with_leaves(cast(Part, subject.operator), ready), Spacing(meshes), solves)

"""Differential and integral equations as objects."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, cast

import numpy as np

from .. import arguments
from ..errors import InputError, InputTypeError
from ..functions import internal
from ..functions.chebfun import Chebfun
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import Array, Scalar
from ..series import display
from ..series.domains import DomainLike, Interval, as_breaks, is_infinite, require_same_interval
from . import conjugates, solving
from .infinite import bound_states, solutions
from .linear import exponential, resolvents, spectrum
from .linear.resolvents import Inverse
from .solving import Solution
from .symbolic import tracing
from .symbolic.derivatives import NotAnalyticError
from .symbolic.terms import LINEAR, Term, require_finite
from .symbolic.tracing import Equation, Statement, as_list
from .system import System

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Chebop:
    """A differential or integral operator with its conditions, written as ordinary Python.

    >>> N = pc.Chebop(lambda x, u: u.diff(2) + np.exp(u), (0, 1), lbc=0, rbc=0)
    >>> print(f"{N.solve()(0.5):.13f}")
    0.1405392144005

    Parameters
    ----------
    op
        `op(x, u, v, ...)` gives one residual for each unknown function. It may use arithmetic,
        ufuncs, Chebfuns, `diff`, `cumsum`, `sum`, `mean`, `u(x0)` and `F @ u`.
    domain
        (a, b), or (a, c, ..., b) with breakpoints. For `solve` and `eigs` the ends may be infinite.
    lbc, rbc
        The conditions at an end: a number, for u; a list, for u, u', ... of one unknown or the
        value of each of several; "dirichlet"; "neumann"; or `lambda u, v, ...:` what vanishes.
    bc
        The same for both ends, but not a callable of that form; "periodic"; or
        `lambda x, u, ...:` numbers that vanish, such as `u(0.5) - 1`, `u.sum()`, or the jump
        `u(0, side="right") - u(0, side="left")`.
    scalars
        How many of the last arguments of `op` are unknown numbers.
    """

    __slots__ = ("_statement", "_trace")

    def __init__(
        self,
        op: Equation,
        domain: DomainLike = (-1, 1),
        *,
        lbc: object = None,
        rbc: object = None,
        bc: object = None,
        scalars: int = 0,
    ) -> None:
        if not callable(op) or isinstance(op, Chebfun):
            raise InputTypeError(f"op must be a callable such as lambda x, u: ..., not {op!r:.60}.")
        scalars = arguments.integer(scalars, "scalars")
        count = tracing.argument_count(op)
        if count is None or count < 2 + scalars:
            raise InputError(
                f"op must name its arguments: x, at least one unknown function, and {scalars} "
                "scalar(s), as in lambda x, u: u.diff(2) + u."
            )
        functions = count - 1 - scalars
        self.__setstate__(Statement(op, as_breaks(domain, True), lbc, rbc, bc, scalars, functions))

    def __getstate__(self) -> Statement:
        return self._statement

    def __setstate__(self, statement: Statement) -> None:
        self._statement, self._trace = statement, tracing.trace(statement)

    @property
    def domain(self) -> Interval:
        """The interval (a, b)."""
        return self._statement.breaks[0], self._statement.breaks[-1]

    @property
    def linear(self) -> bool:
        """Whether the equations and the conditions are linear, apart from known terms."""
        terms = [*self._trace.equations, *self._trace.conditions]
        return all(term.degree <= LINEAR for term in terms)

    def __call__(self, *u: object) -> Solution:
        """The residual of the equation at functions and scalars; for a system, a tuple."""
        given = self._unknowns(u[0] if len(u) == 1 else u, "N")
        parts = as_list(self._statement.op(Chebfun("x", self.domain), *given))
        residuals = [self._function(part, "A residual") for part in parts]
        return residuals[0] if len(residuals) == 1 else tuple(residuals)

    def solve(self, rhs: object = 0, *, guess: object = None, tol: float | None = None) -> Solution:
        """The u with N(u) = rhs: a Chebfun, or for several unknowns a tuple, with scalars last.

        Parameters
        ----------
        rhs
            A number, a callable or a Chebfun; for a system, also a list of those.
        guess
            Where Newton's method starts, in the same forms, with a number for each scalar. By
            default it is the polynomial of least degree that meets the conditions.
        tol
            The relative error to aim for. By default it is rounding, with a warning above 1e-10.

        Warns
        -----
        UnresolvedWarning
            If the solution is not resolved, or ill-conditioning costs it more than six digits.

        Raises
        ------
        SingularityError
            If the solution is not unique, or blows up.
        ConvergenceError
            If Newton's method fails, and continuation too.
        """
        trace, tolerance = self._trace, arguments.tolerance(tol)
        sides = _each(rhs, len(trace.equations), "rhs")
        sides = [s if _is_number(s) else self._function(s, "rhs") for s in sides]
        equations = [equation - side for equation, side in zip(trace.equations, sides, strict=True)]
        start = [] if guess is None else _each(guess, len(trace.unknowns), "guess")
        guesses = [self._function(f, "guess") for f in start]
        trace = trace._replace(equations=equations)
        solver = solutions.solve if is_infinite(*self.domain) else solving.solve
        with np.errstate(all="ignore"):
            with suppress(NotAnalyticError):
                return solver(trace, guesses, tolerance)
            return conjugates.solve(solver, trace, guesses, tolerance)

    def linearize(self, u: object) -> Chebop:
        """The Fréchet derivative at u, with the linearised conditions, which are homogeneous.

        >>> N = pc.Chebop(lambda x, u: u.diff(2) + u**3, (0, np.pi), bc=0)
        >>> N.linearize(1).eigs(2)[0].round(10)
        array([-1.,  2.])
        """
        derivative = object.__new__(Chebop)
        derivative.__setstate__(tracing.linearised(self._statement, self._unknowns(u, "linearize")))
        return derivative

    def eigs(
        self, k: int = 6, *, sigma: Scalar | None = None, B: Equation | Chebop | None = None
    ) -> tuple[Array, Quasimatrix | tuple[Quasimatrix, ...]]:
        """k solutions of N(u) = λ B(u), by ascending real part, with functions of norm 1.

        >>> pc.Chebop(lambda x, u: -u.diff(2), (0, np.pi), bc=0).eigs(3)[0].round(10)
        array([1., 4., 9.])

        Parameters
        ----------
        sigma
            Take the eigenvalues nearest to this. By default they are those at the end of the
            spectrum where the functions are smoothest.
        B
            A linear callable like `op`; by default the identity.

        Returns
        -------
        values, functions
            The functions are the columns of a Quasimatrix; a system has one for each unknown.

        Warns
        -----
        UnresolvedWarning
            If a second discretisation confirms fewer than k, or confirms fewer than nine digits.
        """
        k = arguments.integer(k, "k", 1, spectrum.MAX_EIGENVALUES)
        centre = None if sigma is None else arguments.finite_array(sigma, "sigma", (0,)).item()
        self._require_linear("eigs")
        trace, masses = self._trace, self._identity()
        if B is not None:
            op = B._statement.op if isinstance(B, Chebop) else B
            if not callable(op) or tracing.argument_count(op) not in (
                None,
                1 + len(trace.unknowns),
            ):
                raise InputTypeError(
                    f"B must be a callable with the arguments of op, not {B!r:.60}."
                )
            masses = tracing.equations_of(op, trace.unknowns, len(masses), "B")
            if any(term.degree > LINEAR for term in masses):
                raise InputError("B must be linear in the unknowns, as lambda x, u: x * u is.")
        with np.errstate(all="ignore"):
            if is_infinite(*self.domain):
                values, functions = bound_states.eigenpairs(trace, masses, k, centre)
            else:
                values, functions = spectrum.eigenpairs(System(trace, masses), k, centre)
        return values, functions[0] if len(functions) == 1 else tuple(functions)

    def expm(self, t: ArrayLike, u0: object) -> Chebfun | Quasimatrix | tuple[object, ...]:
        """The solution of u_t = N(u) at time t from u0; several times give a Quasimatrix.

        >>> heat = pc.Chebop(lambda x, u: u.diff(2), (0, np.pi), bc=0)
        >>> print(f"{heat.expm(1, np.sin)(np.pi / 2):.12f} {np.exp(-1):.12f}")
        0.367879441171 0.367879441171

        A system takes a list of functions, and gives a tuple.
        """
        times = arguments.finite_array(t, "t", (0, 1))
        if times.dtype.kind == "c" or not times.size or times.min() < 0:
            raise InputError(
                f"t must be one or more real times from 0 on, not {t!r:.60}. To go backwards or "
                "in imaginary time, put that factor in op."
            )
        self._require_linear("expm")
        require_finite(self.domain, "expm")
        system = System(self._trace, self._identity())
        current = [self._function(f, "u0") for f in _each(u0, system.functions, "u0")]
        for f in current:
            internal.series_of(f)  # which refuses a pole
        now, found = 0.0, {0.0: current}
        for later in np.unique(times[times > 0]).tolist():
            now, current = later, exponential.evolved(system, current, later - now)
            found[now] = current
        rows = zip(*(found[time] for time in times.ravel().tolist()), strict=True)
        results = [Quasimatrix(list(row)) if times.ndim else row[0] for row in rows]
        return results[0] if len(results) == 1 else tuple(results)

    def inverse(self) -> Inverse | tuple[tuple[Inverse, ...], ...]:
        """The operator F with N(F @ f) = f, for a linear N.

        >>> F = pc.Chebop(lambda x, u: u.diff(4), (0, 1), lbc=[0, 0], rbc=[0, 0]).inverse()
        >>> print(f"{1 / (F @ pc.chebfun(1, (0, 1)))(0.5):.9f}")
        384.000000000

        It keeps its factors, acts on all columns of a Quasimatrix at once, and has the adjoint
        `F.H`. The conditions must be homogeneous. A system gives a matrix of operators that share
        their factors: `F[i][j]` takes the right side of equation j to its part of unknown i.
        """
        self._require_linear("inverse")
        require_finite(self.domain, "inverse")
        return resolvents.inverse(self._statement)

    def __repr__(self) -> str:
        kind, statement = "linear" if self.linear else "nonlinear", self._statement
        scalars = f" and {display.counted(statement.scalars, 'scalar')}" * bool(statement.scalars)
        unknowns = display.counted(statement.functions, "function") + scalars
        return f"Chebop on {display.interval(*self.domain)}: {kind}, in {unknowns}"

    def _identity(self) -> list[Term]:
        return self._trace.unknowns[: self._statement.functions]

    def _require_linear(self, what: str) -> None:
        if not self.linear:
            raise InputError(
                f"{what} needs a linear problem, and this one is not. Take N.linearize(u) first."
            )

    def _function(self, given: object, name: str) -> Chebfun:
        if isinstance(given, Chebfun):
            require_same_interval(self.domain, given.domain, f"The equation and {name}")
            return given
        if not (callable(given) or _is_number(given)):
            raise InputTypeError(
                f"{name} must be a number, a callable or a Chebfun, not {given!r:.60}."
            )
        return Chebfun(given, self._statement.breaks if callable(given) else self.domain)  # type: ignore[arg-type]

    def _unknowns(self, given: object, name: str) -> Sequence[Chebfun | Scalar]:
        parts, count = _each(given, len(self._trace.unknowns), name), self._statement.functions
        scalars = [arguments.finite_array(p, "A scalar", (0,)).item() for p in parts[count:]]
        return [*(self._function(part, "u") for part in parts[:count]), *scalars]


def _is_number(value: object) -> bool:
    return arguments.is_numeric(value) and not arguments.is_collection(value)


def _each(given: object, count: int, name: str) -> list[object]:
    """One for each of `count` places, which a single number fills alike."""
    if _is_number(given):
        return [given] * count
    parts = list(given) if isinstance(given, Quasimatrix) else as_list(given)
    if len(parts) != count:
        raise InputError(f"{name} needs a list of {count}, but has {len(parts)}.")
    return cast(list[object], parts)

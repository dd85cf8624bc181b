"""Equations in the modulus or the conjugate of a complex unknown, made analytic.

The conjugate of each unknown becomes an unknown of its own, with the conjugate equation. Then |z|
is the root of a product of two unknowns, and Newton's method needs no real and imaginary parts.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import cast

import numpy as np

from ..errors import ConvergenceError, InputTypeError
from ..functions.chebfun import Chebfun
from ..numerics.arrays import Ufunc
from . import solving
from .symbolic import derivatives
from .symbolic.terms import Leaf, Term, Variable
from .symbolic.tracing import Trace


def solve(
    solver: Callable[[Trace, Sequence[Chebfun], float], solving.Solution],
    trace: Trace,
    guess: Sequence[Chebfun],
    tol: float,
) -> solving.Solution:
    guess = [each for f in guess for each in (f, f.conj())]
    found = cast(tuple[Chebfun, ...], solver(_doubled(trace), guess, tol))
    wanted = found[0] if len(found) == 2 else found[::2]
    # Where there is no solution, rounding can lead to one whose halves are not conjugate.
    ends = found[0].breakpoints[np.isfinite(found[0].breakpoints)]
    x = np.union1d(ends, np.linspace(ends[0], ends[-1], 50))
    values = [f(x) if callable(f) else f for f in found]
    size = max(np.abs(each).max() for each in values)
    for z, w in zip(values[::2], values[1::2], strict=True):
        if (
            found[0].resolved
            and np.abs(z - np.conj(w)).max() > 100 * max(tol, solving.ACCEPTABLE) * size
        ):
            raise ConvergenceError(
                "Newton's method did not converge to a solution, and there may be none. If there "
                "is one, pass a guess near it. The last iterate is this error's .last.",
                wanted,
            )
    return wanted


def _doubled(trace: Trace) -> Trace:
    """The problem in which each unknown and each equation is followed by its conjugate."""

    @cache
    def variable(old: Variable, mirrored: bool) -> Variable:
        if old.operator is not None:
            raise InputTypeError(
                "An equation with an integral operator cannot also hold abs, conj, real or imag "
                "of a complex unknown. Write it as a system for the real and imaginary parts."
            )
        if old.definition is None:
            return replace(old)
        return replace(old, definition=analytic(old.definition, mirrored))

    def squared(z: Term) -> Term:
        return analytic(z, False) * analytic(z, True)

    @cache
    def analytic(term: Term, mirrored: bool) -> Term:
        head, args = term.head, term.args
        if not term.degree:
            return term.conj() if mirrored else term
        if isinstance(head, Leaf):
            return term.like(head._replace(variable=variable(head.variable, mirrored)))
        if head is np.conjugate:
            return analytic(args[0], not mirrored)
        if head is np.real:
            return (analytic(args[0], False) + analytic(args[0], True)) / 2
        if head is np.imag:
            return (analytic(args[0], False) - analytic(args[0], True)) / 2j
        if head is np.absolute:
            return squared(args[0]) ** 0.5
        if head is np.power and args[0].head is np.absolute:  # smooth at 0, unlike the root
            return squared(args[0].args[0]) ** (analytic(args[1], mirrored) / 2)
        ufunc = derivatives.mirrored(cast(Ufunc, head)) if mirrored else cast(Ufunc, head)
        return cast(Term, derivatives.call(ufunc, *(analytic(arg, mirrored) for arg in args)))

    def both(terms: list[Term]) -> list[Term]:
        return [analytic(term, mirrored) for term in terms for mirrored in (False, True)]

    return trace._replace(
        unknowns=both(trace.unknowns),
        equations=both(trace.equations),
        conditions=both(trace.conditions),
    )

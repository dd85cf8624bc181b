"""The stand-ins for x and the unknowns, which record what an equation does to them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self, cast

import numpy as np

from ... import arguments
from ...errors import DomainError, InputTypeError
from ...functions import internal
from ...functions.chebfun import Chebfun
from ...functions.chebfun2 import Chebfun2
from ...functions.numpy_protocols import Elementwise
from ...numerics.arrays import Array, Scalar, Ufunc
from ...series.domains import (
    Interval,
    is_infinite,
    merge_breaks,
    require_inside,
    require_same_interval,
)
from . import derivatives
from .compositions import Composition, jumps

KNOWN, LINEAR, NONLINEAR = range(3)


@dataclass(frozen=True, eq=False)
class Variable:
    """An unknown: the user's function or scalar, or a helper that is defined by a term.

    Helpers keep every equation local. An "integral" has the term for its derivative, a "constant"
    has the value of a term that does not vary, a "copy" equals the term, and an "image" is
    `operator` applied to a copy and differentiated `derivatives` times.
    """

    kind: Literal["function", "scalar", "integral", "constant", "copy", "image"]
    definition: Term | None = None
    operator: object = None
    derivatives: int = 0


class Leaf(NamedTuple):
    """The k-th derivative of an unknown: everywhere, or at a point and from one side."""

    variable: Variable
    k: int = 0
    point: float | None = None
    side: str | None = None


class Term(Elementwise):
    """A node of an expression. Its `head` is a ufunc of `args`, or else is all there is to it:
    a number, "x", a Chebfun or a `Leaf`.
    """

    __slots__ = ("args", "degree", "domain", "head", "leaves", "slope", "varies")
    is_traced = True

    def __init__(self, domain: Interval, head: object, args: tuple[Term, ...] = ()) -> None:
        self.domain, self.head, self.args = domain, head, args
        self.slope: Term | None = None
        self.degree: int = KNOWN
        self.varies: bool = isinstance(head, str | Chebfun)
        self.leaves: dict[Leaf, None] = {}
        if args:
            self.degree = _degree(head, args)
            for arg in args:
                self.varies |= arg.varies
                self.leaves |= arg.leaves
        elif isinstance(head, Leaf):
            self.degree, self.varies, self.leaves = LINEAR, head.point is None, {head: None}

    @property
    def number(self) -> Scalar | None:
        return None if self.varies or self.degree else cast(Scalar, self.head)

    def like(self, value: object) -> Term:
        """A number, a Chebfun or a `Leaf` as a term on the same domain."""
        if isinstance(value, Term):
            return value
        if isinstance(value, Chebfun):
            require_same_interval(self.domain, value.domain, "The equation and a function in it")
        elif isinstance(value, float) and math.isfinite(value):
            value = np.float64(value)
        elif not isinstance(value, Leaf):
            number = arguments.finite_array(value, "A number in an equation", (0,))
            value = number[()]
        return Term(self.domain, value)

    def _apply(self, ufunc: Ufunc, operands: tuple[object, ...]) -> Self:
        if not all(isinstance(o, Term | Chebfun) or arguments.is_numeric(o) for o in operands):
            return NotImplemented
        return cast(Self, _combined(ufunc, tuple(map(self.like, operands))))

    @staticmethod
    def composed(
        outer: Chebfun | Chebfun2, operands: tuple[object, ...], **options: bool
    ) -> object:
        """What `outer(*operands)` gives if one of those is traced."""
        terms = [o for o in operands if isinstance(o, Term)]
        traced = [o for o in operands if arguments.is_traced(o)]
        if len(terms) == len(traced) and not any(term.degree for term in terms):
            known = (o.to_chebfun() if isinstance(o, Term) else o for o in operands)
            return terms[0].like(outer(*known, **options))  # type: ignore[call-overload]
        if jumps(outer) or any(options.values()):
            raise InputTypeError(
                "A Chebfun of an unknown must be continuous, and is not extrapolated. Smooth its "
                "jumps, and build it on a domain that holds the values of the solution."
            )
        return derivatives.call(Composition(outer), *operands)

    @property
    def real(self) -> Term:
        return self._apply(np.real, (self,))

    @property
    def imag(self) -> Term:
        return self._apply(np.imag, (self,))

    def conj(self) -> Term:
        return self._apply(np.conjugate, (self,))

    def diff(self, k: int = 1) -> Term:
        term = self
        for _ in range(arguments.integer(k, "k", limit=32)):
            if term.slope is None:
                term.slope = term._derivative()
            term = term.slope
        return term

    def cumsum(self) -> Term:
        if not self.degree:
            return self.like(self.to_chebfun().cumsum())
        return self.like(Leaf(Variable("integral", self)))

    def sum(self, a: float | None = None, b: float | None = None) -> Term:
        integral = self.cumsum()
        end = integral(self.domain[1] if b is None else b)
        return end if a is None else end - integral(a)

    def mean(self) -> Term:
        require_finite(self.domain, "A mean")
        return self.sum() / (self.domain[1] - self.domain[0])

    def inner(self, other: object) -> Term:
        return (self.conj() * other).sum()

    def norm(self, p: float = 2) -> Term:
        p = arguments.real_number(p, "The p of the norm of an unknown", above=0)
        return (abs(self) ** p).sum() ** (1 / p)

    def __matmul__(self, other: object) -> Term:
        return (self * other).sum()

    def __rmatmul__(self, operator: object) -> Term:
        if isinstance(operator, Chebfun):
            return self @ operator
        if not self.degree:
            return self.like(operator @ self.to_chebfun())  # type: ignore[operator]
        return self.like(Leaf(Variable("image", self.like(Leaf(Variable("copy", self))), operator)))

    def __call__(self, x: object, side: str | None = None) -> Term:
        if isinstance(x, Term) and isinstance(x.head, str):
            return self
        if not isinstance(x, int | float | np.integer | np.floating):
            raise InputTypeError(
                f"An unknown can be evaluated only at a fixed real number, not at {x!r:.40}. "
                "Delays and moving points are not supported."
            )
        arguments.choice(side, "side", (None, "left", "right"), ())
        point = float(x) if x in self.domain else arguments.real_number(x, "The point")
        if not self.domain[0] <= point <= self.domain[1]:
            require_inside(np.array(point), *self.domain, remedy="Give a point of the domain.")
            point = min(max(point, self.domain[0]), self.domain[1])

        if isinstance(self.head, Leaf) and self.varies:
            return self.like(self.head._replace(point=point, side=side))

        def at_point(term: Term) -> object:
            if isinstance(term.head, Leaf):
                return term.head._replace(point=point, side=side) if term.varies else term
            if isinstance(term.head, Chebfun):
                pieces = internal.pieces_of(term.head)
                before = [piece for piece in pieces if piece.b == point and side == "left"]
                return before[0].at(point) if before else term.head(point)
            return point if term.varies else term

        return self.substituted(at_point)

    def substituted(self, replacement: Callable[[Term], object]) -> Term:
        """The same expression in other leaves."""
        new: dict[Term, Term] = {}
        for term in ordered([self]):
            if term.args:
                new[term] = _combined(cast(Ufunc, term.head), tuple(new[a] for a in term.args))
            else:
                new[term] = self.like(replacement(term))
        return new[self]

    def values(self, x: Array) -> Array:
        """Those of a term without unknowns."""
        found: dict[Term, object] = {}
        for term in ordered([self]):
            if term.args:
                found[term] = cast(Ufunc, term.head)(*(found[arg] for arg in term.args))
            elif isinstance(term.head, Chebfun):
                found[term] = term.head(x)
            else:
                found[term] = x if term.varies else term.head
        return np.broadcast_to(cast(Array, found[self]), np.shape(x))

    def to_chebfun(self) -> Chebfun:
        """A term without unknowns as a function."""
        if isinstance(self.head, Chebfun):
            return self.head
        if self.number is not None:
            return Chebfun(self.number, self.domain)
        functions = [term.head for term in ordered([self]) if isinstance(term.head, Chebfun)]
        breaks = breaks_among(self.domain, functions)
        function = Chebfun("x" if isinstance(self.head, str) else self.values, breaks)
        resolved = function.resolved and all(f.resolved for f in functions)
        return internal.chebfun_from(internal.pieces_of(function), resolved)

    def _derivative(self) -> Term:
        head = self.head
        if not self.varies:
            return self.like(0)
        if isinstance(head, Leaf):
            variable = head.variable
            if variable.kind == "integral":
                return cast(Term, variable.definition)
            if variable.kind == "image":
                count = variable.derivatives + 1
                return self.like(
                    Leaf(Variable("image", variable.definition, variable.operator, count))
                )
            return self.like(head._replace(k=head.k + 1))
        if not self.args:
            return self.like(head.diff() if isinstance(head, Chebfun) else 1)
        if self.degree and any(derivatives.is_step(term.head) for term in ordered([self])):
            # In (a u')' with a jump in a it is a u' that is continuous, so that is the unknown.
            return self.like(Leaf(Variable("copy", self), 1))
        if head in (np.conjugate, np.real, np.imag):
            return _combined(cast(Ufunc, head), (self.args[0].diff(),))
        total = self.like(0)
        for place, arg in enumerate(self.args):
            if (slope := arg.diff()).number != 0:
                total += slope * derivatives.partial(cast(Ufunc, head), place, self, self.args)
        return total

    def __float__(self) -> float:
        if self.number is None:
            raise InputTypeError(
                "x and the unknowns of an equation are functions, not numbers. Use NumPy's ufuncs "
                "in place of the math module, as in np.sin(u), and turn any other function of x "
                "into a Chebfun first, as in pc.chebfun(f, domain)."
            )
        return float(self.number)  # type: ignore[arg-type]

    def __getattr__(self, name: str) -> object:
        """The other methods of a Chebfun, for a term without unknowns."""
        if name.startswith("_") or not hasattr(Chebfun, name):
            raise AttributeError(f"A function in an equation has no attribute {name!r}.")
        if self.degree:
            raise InputTypeError(
                f"{name} of an unknown cannot be differentiated. An equation may use arithmetic, "
                "ufuncs, diff, cumsum, sum, mean, norm, values at points and integral operators."
            )
        return getattr(self.to_chebfun(), name)

    def __repr__(self) -> str:
        return "an expression in the unknowns" if self.degree else "an expression in x"


def require_finite(domain: Interval, what: str) -> None:
    if is_infinite(*domain):
        raise DomainError(
            f"{what} needs a finite domain, but {domain} is infinite. Cut it off where the "
            "functions are negligible."
        )


def ordered(roots: Iterable[Term]) -> list[Term]:
    """Every node once, each after its arguments."""
    seen: dict[Term, None] = {}
    stack = [(root, False) for root in roots][::-1]
    while stack:
        term, ready = stack.pop()
        if ready or not term.args:
            seen[term] = None
        elif term not in seen:
            stack += [(term, True), *((arg, False) for arg in term.args[::-1])]
    return list(seen)


def leaves(roots: Iterable[Term]) -> list[Leaf]:
    return [leaf for term in roots for leaf in term.leaves]


def breaks_among(breaks: Iterable[float], functions: Iterable[Chebfun]) -> tuple[float, ...]:
    return merge_breaks(tuple(breaks), (x for f in functions for x in f.breakpoints[1:-1]))


def _degree(ufunc: object, args: tuple[Term, ...]) -> int:
    highest = max(arg.degree for arg in args)
    if ufunc is np.multiply:
        return min(args[0].degree + args[1].degree, NONLINEAR)
    if ufunc in (np.add, np.subtract, np.negative) or (ufunc is np.divide and not args[1].degree):
        return highest
    return NONLINEAR if highest else KNOWN


def _combined(ufunc: Ufunc, args: tuple[Term, ...]) -> Term:
    """The term for a ufunc, without the zeros and ones that would hide order and linearity."""
    first, numbers = args[0], [arg.number for arg in args]
    if all(number is not None for number in numbers):
        with np.errstate(all="ignore"):
            return first.like(ufunc(*numbers))
    if ufunc is np.multiply and 0 in numbers:
        return first.like(0)
    if ufunc is np.power and numbers[1] == 0:
        return first.like(1)
    neutral = 0 if ufunc in (np.add, np.subtract) else 1
    if ufunc in (np.add, np.subtract, np.multiply, np.divide, np.power) and numbers[1] == neutral:
        return first
    if ufunc in (np.add, np.multiply) and numbers[0] == neutral:
        return args[1]
    if any(arg.degree for arg in args):
        derivatives.require_differentiable(ufunc)
    elif isinstance(ufunc, Composition) and any(arg.varies for arg in args):
        return cast(Term, Term.composed(ufunc.function, args))
    elif ufunc.__name__ in derivatives.JUMPING | derivatives.KINKED:
        # A Chebfun finds the switches as roots, so that no pulse is too narrow.
        return first.like(derivatives.call(ufunc, *(arg.to_chebfun() for arg in args)))
    return Term(first.domain, ufunc, args)

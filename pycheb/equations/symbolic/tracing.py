"""From the callables and conditions that a user writes to terms that must vanish."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, cast

import numpy as np

from ... import arguments
from ...errors import InputError, InputTypeError
from ...functions.chebfun import Chebfun
from ...functions.numpy_protocols import Elementwise
from ...numerics.arrays import Array, Scalar, Ufunc
from ...series.domains import Breaks
from . import derivatives
from .terms import Leaf, Term, Variable, require_finite

Equation = Callable[..., object]
_NAMED = {"dirichlet": 0, "neumann": 1}


class Statement(NamedTuple):
    """A problem as the user wrote it."""

    op: Equation
    breaks: Breaks
    lbc: object
    rbc: object
    bc: object
    scalars: int
    functions: int


class Trace(NamedTuple):
    """A problem as terms. `unknowns` has the functions, and then the scalars."""

    breaks: Breaks
    unknowns: list[Term]
    equations: list[Term]
    conditions: list[Term]
    periodic: bool

    @property
    def variables(self) -> list[Variable]:
        return [cast(Leaf, u.head).variable for u in self.unknowns]


def argument_count(function: Equation) -> int | None:
    """The positional parameters without defaults, or None if there can be any number."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    if any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return None
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)


def as_list(value: object) -> list[object]:
    several = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim)
    return list(value) if several else [value]  # type: ignore[call-overload]


def trace(statement: Statement) -> Trace:
    a, b = statement.breaks[0], statement.breaks[-1]
    unknowns = [Term((a, b), Leaf(Variable("function"))) for _ in range(statement.functions)]
    functions, bc = list(unknowns), statement.bc
    unknowns += [Term((a, b), Leaf(Variable("scalar"), 0, a)) for _ in range(statement.scalars)]
    equations = equations_of(statement.op, unknowns, statement.functions, "op")
    conditions = _at_end(statement.lbc, "lbc", a, functions, unknowns)
    periodic = isinstance(bc, str) and bc.lower() == "periodic"
    if periodic:
        require_finite((a, b), 'bc="periodic"')
    if callable(bc):
        general = _residuals(bc, "bc", _wanted(bc, "bc", functions, unknowns, 1), with_x=True)
        if any(term.varies for term in general):
            raise InputError(
                "bc must give numbers, such as u(0.5) - 1 or u.sum(), but it gave a function. "
                "Evaluate that at a point, or pass it as lbc or rbc."
            )
        conditions += general
    elif not periodic:
        conditions += [t for end in (a, b) for t in _at_end(bc, "bc", end, functions, unknowns)]
    conditions += _at_end(statement.rbc, "rbc", b, functions, unknowns)
    if not all(term.degree for term in conditions):
        raise InputError("A condition does not depend on the unknowns. Write u - 1 for u = 1.")
    return Trace(statement.breaks, unknowns, equations, conditions, periodic)


def equations_of(op: Equation, unknowns: list[Term], count: int, name: str) -> list[Term]:
    equations = _residuals(op, name, unknowns, with_x=True)
    if len(equations) != count:
        raise InputError(
            f"{name} gives {len(equations)} equation(s) for {count} unknown function(s). It takes "
            "x and then the unknowns; if the last are numbers, say how many with scalars=."
        )
    return equations


def _residuals(function: Equation, name: str, unknowns: list[Term], with_x: bool) -> list[Term]:
    domain = unknowns[0].domain
    parts = as_list(function(*[Term(domain, "x")][:with_x], *unknowns))
    for part in parts:
        if isinstance(part, bool) or not (
            isinstance(part, Term | Chebfun) or arguments.is_numeric(part)
        ):
            raise InputTypeError(
                f"{name} must return what is to vanish, or a list of such, not {part!r:.60}. "
                "Write u - 1 for u = 1."
            )
    return [unknowns[0].like(part) for part in parts]


def _wanted(
    function: Equation, name: str, functions: list[Term], unknowns: list[Term], extra: int
) -> list[Term]:
    """The arguments of a condition, which may leave the scalars out."""
    count = argument_count(function)
    if count not in (None, len(unknowns) + extra, len(functions) + extra):
        raise InputError(
            f"{name} takes {count} argument(s), but must take {'x and ' * extra}the "
            f"{len(unknowns)} unknown(s) of op."
        )
    return functions if count == len(functions) + extra else unknowns


def _at_end(
    given: object, name: str, end: float, functions: list[Term], unknowns: list[Term]
) -> list[Term]:
    if given is None:
        return []
    if callable(given):
        wanted = _wanted(given, name, functions, unknowns, 0)
        return [term(end) for term in _residuals(given, name, wanted, with_x=False)]
    if isinstance(given, str):
        if given.lower() not in _NAMED:
            raise InputError(
                f'{name} = {given!r} is not known. The names are "dirichlet" and "neumann", '
                'and for bc also "periodic".'
            )
        return [u.diff(_NAMED[given.lower()])(end) for u in functions]
    values = arguments.finite_array(given, name, (0, 1))
    targets: Sequence[Term] = functions
    if not values.ndim:
        values = np.full(len(functions), values)
    elif len(functions) == 1:
        targets = [functions[0].diff(k) for k in range(len(values))]
    elif len(values) != len(functions):
        raise InputError(
            f"{name} has {len(values)} values for {len(functions)} unknowns. Give one for each, "
            "or a callable such as lambda u, v: [u - 1, v.diff()]."
        )
    return [target(end) - value for target, value in zip(targets, values, strict=True)]


def linearised(statement: Statement, base: Sequence[Chebfun | Scalar]) -> Statement:
    """The problem for a small change of `base`, whose conditions are homogeneous."""

    def condition(given: object, with_x: bool) -> object:
        if callable(given):
            count = argument_count(given)
            return _Derivative(given, base[: count - with_x] if count else base, with_x)
        return given if given is None or isinstance(given, str) else 0 * np.asarray(given)

    return statement._replace(
        op=_Derivative(statement.op, base, True),
        lbc=condition(statement.lbc, False),
        rbc=condition(statement.rbc, False),
        bc=condition(statement.bc, True),
    )


@dataclass(frozen=True)
class _Derivative:
    """The Fréchet derivative of a callable. It takes terms or Chebfuns, as the callable does."""

    function: Equation
    base: Sequence[Chebfun | Scalar]
    with_x: bool

    def __call__(self, *given: object) -> object:
        x, changes = given[: self.with_x], given[self.with_x :]
        like = changes[0].like if isinstance(changes[0], Term) else lambda value: value
        duals = [
            _Dual(cast(Term, like(value)), cast(Term, change))
            for value, change in zip(self.base, changes, strict=False)
        ]
        parts = as_list(self.function(*x, *duals))
        return [part.change if isinstance(part, _Dual) else 0 for part in parts]


@dataclass(frozen=True, eq=False)
class _Dual(Elementwise):
    """A value and its first-order change. Both are terms, or both are Chebfuns or numbers."""

    value: Term
    change: Term
    is_traced = True

    def _apply(self, ufunc: Ufunc, operands: tuple[object, ...]) -> Self:
        values = [o.value if isinstance(o, _Dual) else o for o in operands]
        derivatives.require_analytic(ufunc, cast(list[Array], values))
        value = cast(Term, derivatives.call(ufunc, *values))
        changes = [
            o.change * derivatives.partial(ufunc, place, value, values)
            for place, o in enumerate(operands)
            if isinstance(o, _Dual)
        ]
        return type(self)(value, sum(changes[1:], changes[0]))

    def _each(self, linear: Callable[[Term], object]) -> "_Dual":
        return _Dual(cast(Term, linear(self.value)), cast(Term, linear(self.change)))

    def __call__(self, x: object, side: str | None = None) -> "_Dual":
        return self._each(lambda f: f(x, side=side) if side else f(x))

    def __getattr__(self, name: str) -> object:
        if name in ("real", "imag"):
            return self._each(lambda f: getattr(f, name))
        if name not in ("diff", "cumsum", "sum", "mean", "conj"):
            raise AttributeError(name)
        return lambda *args, **options: self._each(lambda f: getattr(f, name)(*args, **options))

    def __rmatmul__(self, operator: object) -> "_Dual":
        return self._each(lambda f: operator @ f)

    composed = staticmethod(Term.composed)
    __matmul__, inner, norm = Term.__matmul__, Term.inner, Term.norm

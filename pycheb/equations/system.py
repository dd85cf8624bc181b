"""A traced problem in standard form: local equations and conditions at points, to evaluate."""

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from ..constructor import formulas
from ..errors import InputError, SingularityError
from ..functions import internal
from ..functions.chebfun import Chebfun
from ..numerics.arrays import EPS, Array, Ufunc
from ..numerics.points import off_grid_points, to_interval
from ..series.domains import Breaks, merge_breaks
from ..series.piece import Pieces
from ..series.piecewise import inner_breaks, is_rough
from .panels import ends_for
from .symbolic import derivatives
from .symbolic.compositions import Composition
from .symbolic.terms import LINEAR, Leaf, Term, Variable, breaks_among, leaves, ordered
from .symbolic.tracing import Trace

_ARITHMETIC = (np.add, np.subtract, np.multiply, np.negative)
_SURVEY_LENGTH = 400_000
_DEEPEST_ZERO = 8


class Value(NamedTuple):
    """`weight` times the unit of rounding bounds the error, to first order."""

    value: Array
    weight: Array
    gradient: dict[Leaf, Array]


class Program:
    """Evaluates terms on arrays, with their derivatives by the unknowns and their rounding."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = terms
        nodes = ordered(terms)
        self._known = [node for node in nodes if not node.degree]
        self._rest = [node for node in nodes if node.degree]

    def known(self, x: Array) -> dict[Term, Value]:
        """The part of the work that does not depend on the unknowns."""
        found: dict[Term, Value] = {}
        for term in self._known:
            if term.args:
                found[term] = _applied(term, found)
            elif isinstance(term.head, Chebfun):
                found[term] = _sampled(term.head, x)
            else:
                value = x if term.varies else cast(Array, term.head)
                found[term] = Value(value, abs(value), {})
        return found

    def run(self, known: dict[Term, Value], unknown: Callable[[Leaf], Value]) -> list[Value]:
        found = dict(known)
        for term in self._rest:
            found[term] = _applied(term, found) if term.args else unknown(cast(Leaf, term.head))
        return [found[term] for term in self.terms]


def _sampled(f: Chebfun, x: Array) -> Value:
    pieces = internal.pieces_of(f)
    owners = np.searchsorted(inner_breaks(pieces), x, side="right")
    values, weights = f(x), np.array([piece.rounding()[0] / EPS / 4 for piece in pieces])[owners]
    for i, piece in enumerate(pieces):
        if is_rough((piece,)) and piece.b - piece.a < np.inf and (own := owners == i).any():
            # A node may be rounded onto a pole, and beside one the rounding of x is magnified.
            inside = x[own].clip(np.nextafter(piece.a, piece.b), np.nextafter(piece.b, piece.a))
            values[own] = piece(inside)[:, 0]
            weights[own] += abs(values[own]) + abs(inside * piece.slope()(inside)[:, 0])
    return Value(values, weights, {})


def _applied(term: Term, found: dict[Term, Value]) -> Value:
    ufunc, args = cast(Ufunc, term.head), [found[arg] for arg in term.args]
    operands = [arg.value for arg in args]
    if term.degree:
        derivatives.require_analytic(ufunc, operands)
    value = ufunc(*operands)
    weight = abs(value)
    gradient: dict[Leaf, Array] = {}
    for place, node in enumerate(term.args):
        if node.degree or node.varies:
            slope, arg = (
                cast(Array, derivatives.partial(ufunc, place, value, operands)),
                args[place],
            )
            is_one = isinstance(slope, int) and slope == 1  # as in most sums, which this speeds
            weight = weight + (arg.weight if is_one else abs(slope) * arg.weight)
            for leaf, inner in arg.gradient.items():
                part = inner if is_one else slope * inner
                gradient[leaf] = gradient[leaf] + part if leaf in gradient else part
    return Value(value, weight, gradient)


class System:
    """Equation i belongs to `variables[i]`, and the user's unknowns come first.

    Attributes
    ----------
    orders
        The highest derivative of each variable. The lower ones are continuous, except for the
        triples (variable, derivative, point) in `released`.
    masses
        For an eigenvalue problem, what multiplies λ in each equation, and `mass_conditions` in
        each condition.
    """

    def __init__(self, trace: Trace, masses: Sequence[Term] = ()) -> None:
        self.domain = a, _ = trace.breaks[0], trace.breaks[-1]
        self.functions, self.unknowns = len(trace.equations), len(trace.unknowns)
        self.variables = trace.variables
        self._like = trace.unknowns[0].like
        self._constants: dict[Leaf, Variable] = {}
        equations = [self._local(term) for term in trace.equations]
        masses = [self._local(term) for term in masses]
        conditions = list(trace.conditions)
        self._include([*equations, *masses, *conditions])
        while len(equations) < len(self.variables):
            equation, condition = self._defining(self.variables[len(equations)], a)
            equations.append(equation)
            conditions += condition
            self._include([equation, *condition])
        self.index = {variable: i for i, variable in enumerate(self.variables)}
        self._terms = [*equations, *masses]
        self.orders = self._orders(self._terms)
        self.equations = Program(equations)
        if trace.periodic:
            conditions += self._periodicity()
        self.breaks = self._breaks(trace.breaks, self._terms, conditions)
        self.released = self._released(conditions)
        missing = sum(self.orders) + len(self.released) - len(conditions)
        singular = self._singular_ends() if missing > 0 else []
        self.singular = bool(singular)
        if missing != len(singular):
            self._refuse_count(
                len(conditions) - len(self._helpers("integral", "constant")), missing
            )
        # Where the leading coefficient vanishes, a bounded solution satisfies what is left.
        zeros = [self._like(0)] * (len(conditions) + len(equations) - len(masses))
        natural = [_first_at(end, [equations[i], *masses[i : i + 1]]) for i, end in singular]
        self.conditions = Program([*conditions, *(pair[0] for pair in natural)])
        if masses:
            self.masses = Program([*masses, *zeros[len(conditions) :]])
            self.mass_conditions = Program(
                [*zeros[: len(conditions)], *(pair[1] for pair in natural)]
            )
        self.linear = all(term.degree <= LINEAR for term in [*equations, *conditions])
        self.points = [leaf for leaf in leaves(self.conditions.terms) if leaf.point is not None]
        self.images, self.constants = self._helpers("image"), self._helpers("scalar")
        places = {leaf.point for leaf in self.points} or {a}
        # The end at which all conditions stand, if this is an initial or a final value problem.
        one_end = len(places) == 1 and places < set(self.domain) and not self.images
        self.start = places.pop() if one_end else None
        self.couples_ends = any(
            len({leaf.point for leaf in leaves([term])}) > 1 for term in conditions
        )
        self.kinked = any(
            node.args and node.degree and derivatives.is_kinked(cast(Ufunc, node.head))
            for node in ordered(equations)
        )
        # The number of blocks in a panel's part of the Jacobian.
        self.blocks = sum(len({leaf.variable for leaf in leaves([t])}) for t in equations)

    def with_equations(self, terms: Sequence[Term]) -> "System":
        """The system with others of the same orders in place of the user's equations."""
        _ = self.survey  # so that the copy shares it
        new = copy.copy(self)
        new.equations = Program([*terms, *self.equations.terms[len(terms) :]])
        return new

    def _helpers(self, *kinds: str) -> list[int]:
        return [i for i, variable in enumerate(self.variables) if variable.kind in kinds]

    def _include(self, terms: Iterable[Term]) -> None:
        for leaf in leaves(terms):
            if leaf.variable not in self.variables:
                self.variables.append(leaf.variable)

    def _local(self, term: Term) -> Term:
        """The term with an unknown constant function in place of each value at a point."""

        def constant(node: Term) -> object:
            if not isinstance(leaf := node.head, Leaf) or leaf.point is None:
                return node
            if leaf.variable.kind == "scalar":
                return Leaf(leaf.variable)
            return Leaf(self._constants.setdefault(leaf, Variable("constant", node)))

        pointwise = any(leaf.point is not None for leaf in leaves([term]))
        return term.substituted(constant) if pointwise else term

    def _defining(self, variable: Variable, a: float) -> tuple[Term, list[Term]]:
        """The equation of a scalar or a helper, and its conditions."""
        w, definition = self._like(Leaf(variable)), cast(Term, variable.definition)
        slope = self._like(Leaf(variable, 1))
        if variable.kind == "integral":
            return slope - self._local(definition), [w(a)]
        if variable.kind == "copy":
            return w - self._local(definition), []
        if variable.kind == "image":  # the operator's matrix is subtracted on each mesh
            self._include([definition])
            return w, []
        return slope, [w(a) - definition] if variable.kind == "constant" else []

    def _orders(self, equations: list[Term]) -> list[int]:
        orders = [-1] * len(self.variables)
        for leaf in leaves(equations):
            orders[self.index[leaf.variable]] = max(orders[self.index[leaf.variable]], leaf.k)
        if -1 in orders[: self.functions]:
            raise InputError(
                f"Unknown {orders.index(-1) + 1} does not occur in the equations. op takes x "
                "first, as in lambda x, u: u.diff(2) + u."
            )
        for i in self._helpers("copy"):
            inside = leaves([cast(Term, self.variables[i].definition)])
            if orders[i] and all(leaf.k < orders[self.index[leaf.variable]] for leaf in inside):
                raise InputError(
                    "A product with a coefficient that jumps, or the slope of a kink, is "
                    "differentiated beside a higher derivative, so it is not clear what is "
                    "continuous. Put both inside one derivative, as in (u.diff() + a * u).diff()."
                )
        return orders

    def _periodicity(self) -> list[Term]:
        a, b = self.domain
        return [
            self._like(Leaf(self.variables[i], k, a)) - self._like(Leaf(self.variables[i], k, b))
            for i in self._helpers("function", "copy")
            for k in range(self.orders[i])
        ]

    def _breaks(self, given: Breaks, equations: list[Term], conditions: list[Term]) -> Breaks:
        functions = [t.head for t in ordered(equations) if isinstance(t.head, Chebfun)]
        outer = [t.head.function for t in ordered(equations) if isinstance(t.head, Composition)]
        self.resolved = all(f.resolved for f in [*functions, *outer])
        self.has_pole = any(is_rough(internal.pieces_of(f)) for f in functions)
        sided = [cast(float, leaf.point) for leaf in leaves(conditions) if leaf.side]
        return breaks_among(merge_breaks(given, sided), functions)

    def _released(self, conditions: list[Term]) -> list[tuple[int, int, float]]:
        """What conditions name on both sides of a point may jump; or, if the count of conditions
        asks for it, every derivative of those unknowns.
        """
        a, b = self.domain
        left, right = (
            {
                (self.index[leaf.variable], leaf.k, leaf.point)
                for leaf in leaves(conditions)
                if (leaf.side or "right") == side and leaf.point is not None and a < leaf.point < b
            }
            for side in ("left", "right")
        )
        named = {(i, k, x) for i, k, x in left & right if k < self.orders[i]}
        points = {x for _, _, x in left}
        sided = {(i, x) for i, _, x in left | right if x in points}
        own = {(i, k, x) for i, x in sided for k in range(self.orders[i])}
        functions = self._helpers("function", "copy")
        every = {(i, k, x) for x in points for i in functions for k in range(self.orders[i])}
        spare = len(conditions) - sum(self.orders)
        return sorted(next((option for option in (own, every) if len(option) == spare), named))

    def _singular_ends(self) -> list[tuple[int, float]]:
        """The equations and ends at which all highest derivatives have zero coefficients."""
        x = np.concatenate((self.domain, to_interval(off_grid_points(16), *self.domain)))
        with np.errstate(all="ignore"):
            gradients = slopes(self.equations.terms[: self.functions], x)
        found = []
        for i, gradient in enumerate(gradients):
            tops = [c for leaf, c in gradient.items() if 0 < leaf.k == self.order_of(leaf)]
            size = np.abs(tops).sum(axis=0) if tops else np.ones(len(x))
            found += [(i, x[end]) for end in (0, 1) if size[end] <= 8 * EPS * size[2:].max()]
        return found

    def order_of(self, leaf: Leaf) -> int:
        return self.orders[self.index[leaf.variable]]

    def _refuse_count(self, given: int, missing: int) -> None:
        scalars = self.unknowns - self.functions
        orders = ", ".join(str(self.orders[i]) for i in self._helpers("function", "copy"))
        raise InputError(
            f"Too {'few' if missing > 0 else 'many'} conditions: {given} given, and "
            f"{given + missing} needed for order {orders}, {scalars} unknown scalar(s) and "
            f"{len(self.released)} jump(s). {'Add to' if missing > 0 else 'Take from'} lbc, rbc "
            "or bc; a list such as lbc=[1, 0] gives u and u'."
        )

    @cached_property
    def survey(self) -> tuple[Breaks, Array]:
        """The breakpoints, and the ends of panels whose nodes see all of every coefficient.

        Coefficients are evaluated by their formulas. Each is built as a Chebfun only so that its
        spikes and singular points are found, which the nodes of a coarse mesh would step over.
        """
        nodes = ordered(self._terms)
        rows: list[Pieces] = [
            internal.pieces_of(node.head) for node in nodes if isinstance(node.head, Chebfun)
        ]
        for term in coefficients_in(self._terms):
            rows += self._fitted(term)
        breaks = merge_breaks(self.breaks, (piece.a for row in rows for piece in row))
        points = [cast(float, leaf.point) for leaf in self.points]
        return breaks, ends_for(merge_breaks(breaks, points), rows)

    def _fitted(self, term: Term) -> list[Pieces]:
        if all(not node.args or node.head in _ARITHMETIC for node in ordered([term])):
            return []
        try:
            built = formulas.build(
                term.values, self.breaks, tol=0.0, n=None, splitting=True, max_length=_SURVEY_LENGTH
            )
        except SingularityError:  # as 1/x is at an end, where no node lies
            return [row for arg in term.args for row in self._fitted(arg)]
        return [built.pieces]


def coefficients_in(terms: Sequence[Term]) -> list[Term]:
    """The largest parts that vary with x and hold no unknown."""
    parts = [*terms, *(arg for node in ordered(terms) if node.degree for arg in node.args)]
    return list(dict.fromkeys(term for term in parts if term.varies and not term.degree))


def slopes(terms: Sequence[Term], x: Array, level: float = 1.0) -> list[dict[Leaf, Array]]:
    """The coefficients of the equations, linearised where all unknowns have one generic value."""
    program, value = Program(terms), np.full(x.shape, 0.6180339887 * level)
    found = program.run(program.known(x), lambda leaf: Value(value, value, {leaf: value / value}))
    return [each.gradient for each in found]


def _first_at(end: float, terms: list[Term]) -> list[Term]:
    """The terms at an end, or their first derivatives that do not all vanish identically there."""
    for k in range(_DEEPEST_ZERO):
        found = [term.diff(k)(end) for term in terms]
        if any(term.degree for term in found):
            break
    return found

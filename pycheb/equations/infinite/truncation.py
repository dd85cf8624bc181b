"""A problem on an infinite domain: where its coefficients vary, and its finite truncations."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import cast

import numpy as np

from ...constructor import formulas
from ...errors import DomainError, SingularityError
from ...functions import internal
from ...functions.chebfun import Chebfun
from ...numerics.arrays import Array, Ufunc
from ...series import piecewise
from ...series.domains import Breaks, merge_breaks
from ...series.piece import Piece
from ..symbolic.terms import Leaf, Term, Variable, leaves, ordered
from ..symbolic.tracing import Trace
from ..system import System, coefficients_in

DISTANCES = 2.0 ** np.arange(-300, 301)
_SURVEY_LENGTH = 20_000


def features(terms: Sequence[Term], functions: Sequence[Chebfun] = ()) -> list[Piece]:
    """The pieces of all coefficients, which the constructor finds by a search on all scales."""
    definitions = [d for leaf in leaves(terms) if (d := leaf.variable.definition) is not None]
    found = features(definitions) if definitions else []
    known = [node.head for node in ordered(terms) if isinstance(node.head, Chebfun)]
    found += [piece for f in [*known, *functions] for piece in internal.stored_pieces(f)]
    pending = coefficients_in(terms)
    while pending:
        if not (term := pending.pop()).args:
            continue
        try:
            built = formulas.build(
                term.values, term.domain, tol=0.0, n=None, splitting=True, max_length=_SURVEY_LENGTH
            )
        except SingularityError:
            built = None
        if built and not built.complaint:
            found += built.pieces
        else:  # as for exp(x - 300), whose argument still shows a place
            pending += [arg for arg in term.args if arg.varies]
    # A power of x has no place and no scale, although its pieces must end somewhere.
    return [piece for piece in found if piece.b - piece.a < np.inf and not _is_power(piece)]


def _is_power(piece: Piece) -> bool:
    if piece.a not in (-1, 0) or piece.b not in (0, 1):
        return False
    values = np.abs(piece((piece.b or piece.a) * np.array([0.64, 0.8, 1]))[:, 0])
    return math.isclose(values[0] * values[2], values[1] ** 2)


def places(trace: Trace) -> list[float]:
    """The finite points that the domain, the equations and the conditions name."""
    named = [leaf.point for term in [*trace.equations, *trace.conditions] for leaf in term.leaves]
    return [x for x in [*trace.breaks, *named] if x is not None and math.isfinite(x)]


def truncated(
    trace: Trace, breaks: Breaks, inner: Iterable[float] = (), masses: Sequence[Term] = ()
) -> System:
    """The problem between finite breaks, with the conditions at infinity moved to the ends."""
    a, b = domain = breaks[0], breaks[-1]
    breaks = merge_breaks(breaks, [*trace.breaks, *inner], local=True)

    @cache
    def variable(old: Variable) -> Variable:
        if old.operator is not None:
            raise DomainError(
                "An equation with an integral operator needs a finite domain, not "
                f"{trace.breaks}. Cut it off, or write the integral with cumsum and sum."
            )
        return old if old.definition is None else replace(old, definition=moved(old.definition))

    @cache
    def moved(term: Term) -> Term:
        head = term.head
        if isinstance(head, Leaf):
            point = None if head.point is None else min(max(head.point, a), b)
            head = head._replace(variable=variable(head.variable), point=point)
        elif isinstance(head, Chebfun):
            head = restricted(head, breaks)
        return Term(domain, cast(Ufunc, head), tuple(map(moved, term.args)))

    def each(terms: Sequence[Term]) -> list[Term]:
        for node in ordered(terms):  # from the leaves up, so that no recursion is deep
            moved(node)
        return list(map(moved, terms))

    finite = Trace(
        breaks, each(trace.unknowns), each(trace.equations), each(trace.conditions), False
    )
    return System(finite, each(masses))


def restricted(f: Chebfun, breaks: Breaks) -> Chebfun:
    """With all the breaks: beside the length alone, the pieces of f could pass for rounding."""
    return internal.chebfun_from(
        piecewise.restricted(internal.stored_pieces(f), breaks), f.resolved
    )


def ray(trace: Trace, start: float, way: int) -> tuple[Array, Array]:
    """Doubling distances from a point, within the domain, and the points there."""
    x = start + way * DISTANCES
    inside = (trace.breaks[0] < x) & (x < trace.breaks[-1]) & (1e-12 * abs(start) < DISTANCES)
    return DISTANCES[inside], x[inside]


def first_to_count(distances: Array, strengths: Array) -> float:
    """Where terms begin to rival the highest derivative, beyond what they do at a pole."""
    distances, strengths = (each[np.isfinite(strengths)] for each in (distances, strengths))
    return float(distances[strengths > 1 + 3 * strengths[:1].sum()].min(initial=np.inf))

"""Solutions on ever longer truncations, until two agree out to where a tail can take over."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from ...errors import ConvergenceError, SingularityError
from ...functions import internal
from ...functions.chebfun import Chebfun
from ...numerics.arrays import EPS, Array
from ...series.chebyshev import ChebyshevPiece
from ...series.piece import Piece, Pieces
from ...series.piecewise import evaluate
from ...series.rough import factors
from ...series.rough.factors import Power
from ...series.rough.weighted import WeightedPiece
from .. import guesses, solving
from ..collocation import NEGLIGIBLE
from ..joining import joined
from ..newton import MAX_STEPS, Iterate
from ..symbolic.terms import Leaf, leaves, ordered
from ..symbolic.tracing import Trace
from ..system import Program, System, Value, slopes
from .truncation import features, first_to_count, places, ray, restricted, truncated

# Two truncations, and a tail and the solution, must agree to this in value and in integral.
_AGREEMENT = 1e-13
# The longest truncation is this many doublings beyond the first.
MAX_DOUBLINGS = 100
# So many panels in the last doubling hold waves, which must then be fading fast.
_WAVES, MAX_PANELS = 50, 4000
_SOLVED = _GRADED = 1e-8
# The highest power of x that a tail may have.
_STEEPEST = 8


class _Tail(NamedTuple):
    """The sum of coeffs times |x / start|^powers, from `start` outwards."""

    start: float
    powers: Array
    coeffs: Array


def solve(trace: Trace, guess: Sequence[Chebfun], tol: float) -> solving.Solution:
    a, b = trace.breaks[0], trace.breaks[-1]
    ways = [way for way, end in ((-1, a), (1, b)) if np.isinf(end)]
    origin = a if a > -np.inf else b if b < np.inf else 0.0
    inner = [x for p in features([*trace.equations, *trace.conditions], guess) for x in (p.a, p.b)]
    reach = max((abs(x - origin) for x in [*places(trace), *inner]), default=0.0)
    unit = _natural_length(trace, origin, ways, reach)
    reach = max(reach, unit, -ways[0] * origin)  # since a tail cannot hold 0
    count = first = int(np.log2(reach / unit)) + 3
    last, step, missed = None, 2, False
    while count <= first + MAX_DOUBLINGS:
        rays = [origin + way * unit * 2.0 ** np.arange(count) for way in ways]
        system = truncated(trace, tuple(np.unique(np.append(rays, origin)).tolist()), inner)
        found, verdict = _solved(system, trace, guess, last, tol)
        allowed = max(_AGREEMENT, tol / 10, min(30 * verdict.rounding, solving.SINGULAR))
        rows: list[Pieces] = []
        for i in range(system.functions if last else 0):
            tails = [
                _tail(found, cast(Iterate, last), i, origin, way, reach, allowed) for way in ways
            ]
            if all(tails):
                rows.append(_whole(found, i, cast(list[_Tail], tails), trace))
        if len(rows) == system.functions and _solves_far_out(trace, rows, found, allowed):
            if _holds_at_infinity(trace, rows, found, allowed):
                rows += verdict.pieces[len(rows) :]  # those of the scalars
                return solving.packed(system, rows, solving.is_resolved(found, verdict, tol))
            if missed:
                raise _refusal("it settles without meeting the conditions there.")
            missed = True
        if verdict.rounding > solving.SINGULAR and count > first + 2:
            raise _refusal(f"on {system.domain} it is left to rounding, as at resonance.")
        outer = max(_outer_panels(found, each) for each in rays)
        if len(found.grid.h) > MAX_PANELS + 4 * len(inner):
            raise _refusal(f"it has not settled on {system.domain}, within {MAX_PANELS} panels.")
        # Powers of x are cheap to follow, but the work for waves doubles with the length.
        step = min(2 * step, 8) if outer <= 2 and count > first + 2 else 2
        last, count = found, count + step
    raise _refusal(f"out to {system.domain} it does not come near a polynomial or a power of x.")


def _solved(
    system: System, trace: Trace, guess: Sequence[Chebfun], last: Iterate | None, tol: float
) -> tuple[Iterate, solving.Verdict]:
    domain = system.domain
    try:
        if last and not system.linear and system.start is None:
            guess = _continued(_polished(system, _continued(last, domain, trace)), domain, trace)
        else:
            guess = [restricted(f, system.breaks) for f in guess]
        found, verdict = solving.checked_solution(system, guess, tol)
    except SingularityError as error:
        raise _refusal(f"on {domain} it fails. {error}") from None
    except ConvergenceError as error:
        raise ConvergenceError(f"On the truncation {domain}: {error}", error.last) from None
    if system.start is not None and verdict.rounding > solving.SINGULAR:
        raise _refusal(f"on {domain} rounding errors grow until they swamp it.")
    return found, verdict


def _refusal(reason: str) -> SingularityError:
    return SingularityError(
        f"The solution cannot be followed to infinity: {reason} It must fade, tend to a limit or "
        "grow like a power. If it oscillates for ever or grows faster, choose a finite domain."
    )


def _polished(system: System, guess: Sequence[Chebfun]) -> Iterate:
    """Newton's method on a guess that is nearly right, until its changes have no mass.

    The usual iteration would stop once they are rounding in value, long before a tail is right.
    """
    grid = solving.first_grid(system, guess)
    state = guesses.from_functions(grid, guess)
    for _ in range(MAX_STEPS):
        if not np.isfinite((point := grid.at(state)).residual).all():
            break
        step, noise = grid.corrections(grid.factored(grid.jacobian(point), state), point)
        if not (grid.sizes(step) <= solving.SINGULAR * grid.sizes(state)).all():
            break
        three = np.stack((state, step, noise[0]))
        size, change, rounding = np.array(
            [
                (abs(grid.values(three, i)) * grid.weights).sum(axis=(1, 2))
                for i in range(len(grid.orders))
            ]
        ).T
        if (change <= 8 * EPS * size + 4 * rounding).all():
            break
        state = state + step
    return Iterate(grid, state)


def _natural_length(trace: Trace, origin: float, ways: list[int], reach: float) -> float:
    """The distance over which the lower derivatives begin to count."""
    zero = Value(np.zeros(()), np.zeros(()), {})
    program = Program(trace.conditions)
    given = [abs(each.value) for each in program.run(program.known(np.zeros(1)), lambda _: zero)]
    level, lengths = float(np.nan_to_num(given, posinf=0).max(initial=0)) or 1.0, []
    for distances, x in (ray(trace, origin, way) for way in ways):
        for gradient in filter(None, slopes(trace.equations, x, level)):
            top = max(leaf.k for leaf in gradient)
            sizes = [(top - leaf.k, np.abs(c)) for leaf, c in gradient.items()]
            lower = sum((c * distances**k for k, c in sizes if k), 0 * x)
            lengths.append(first_to_count(distances, lower / sum(c for k, c in sizes if not k)))
    length = min([*lengths, reach or np.inf])
    return 2.0 ** np.ceil(np.log2(length)) if length < np.inf else 1.0


def _outer_panels(found: Iterate, ends: Array) -> int:
    """The number in the last doubling, with an error if they hold waves that hardly fade."""
    grid = found.grid
    first, middle, end = (grid.nearest(x) for x in ends[-3:])
    heights = np.abs([grid.values(found.state, i, 1) for i in range(grid.system.functions)])
    before, after = (heights[:, slice(*sorted(s))].max() for s in ((first, middle), (middle, end)))
    if abs(end - middle) > _WAVES and 4 * after > before > _AGREEMENT * heights.max():
        raise _refusal(f"at x = {ends[-1]:.3g} it shows no sign of settling.")
    return abs(end - middle)


def _continued(last: Iterate, domain: tuple[float, float], trace: Trace) -> list[Chebfun]:
    """The unknowns on a longer domain: constant, or straight where the slope is a condition."""
    grid, result = last.grid, []
    for i, variable in enumerate(trace.variables):
        pieces: list[Piece] = list(_locally_joined(last, i, grid.breaks))
        own = [leaf for leaf in leaves(trace.conditions) if leaf.variable is variable]
        for side, (old, new) in enumerate(zip(grid.system.domain, domain, strict=True)):
            if old != new:
                value, slope = (_sample(last, i, k, np.array([old]))[0] for k in (0, 1))
                slope *= any(leaf.k and leaf.point == trace.breaks[-side] for leaf in own)
                coeffs = np.array([[value + slope * (new - old) / 2], [slope * abs(new - old) / 2]])
                pieces.insert(side * len(pieces), ChebyshevPiece(*sorted((old, new)), coeffs))  # type: ignore[call-arg, arg-type]
        result.append(internal.chebfun_from(tuple(pieces), True))
    return result


def _sample(found: Iterate, i: int, k: int, x: Array) -> Array:
    return found.grid.sample(found.state, i, k, *found.grid.locate(x))


def _locally_joined(found: Iterate, i: int, breaks: Sequence[float]) -> Iterator[Piece]:
    """Pieces with the digits of their own size, which an integral over a long range needs."""
    grid = found.grid
    for first, stop in pairwise(sorted({grid.nearest(x) for x in breaks})):
        part = grid.part(first, stop)
        # Panels that are graded towards a singularity stay apart, to keep the slope there.
        cuts = tuple(part.ends.tolist()) if part.h.min() < _GRADED * part.h.max() else ()
        yield from joined(part, found.state[None, first:stop], i, cuts)


def _tail(
    found: Iterate, last: Iterate, i: int, origin: float, way: int, reach: float, tol: float
) -> _Tail | None:
    """The tail that starts first, among those that the shorter truncation bears out."""
    grid = found.grid
    x, weights, u = (
        each.ravel()[::way] for each in (grid.x, grid.weights, grid.values(found.state, i))
    )
    shared = (last.grid.ends[0] < x) & (x < last.grid.ends[-1]) & (way * (x - origin) > -reach)
    x, weights, u = x[shared], weights[shared], u[shared]
    distances = way * (x - origin)
    core = distances.searchsorted(reach)
    rounding = 16 * EPS * np.abs(x * _sample(found, i, 1, x)) + NEGLIGIBLE

    def allowance(sizes: Array) -> Array:
        """An error must be small beside the values so far, and its integral beside theirs."""
        heights, masses = np.maximum.accumulate(sizes), np.cumsum(sizes * weights)
        heights[:core], masses[:core] = heights[core], masses[core]
        return tol * np.fmin(heights, masses / (distances - reach).clip(0)) + rounding

    # Values that are about to grow faster than any tail need not agree to their own digits.
    steepest = (distances / reach).clip(1) ** _STEEPEST
    coming = np.maximum.accumulate((np.abs(u) / steepest)[::-1])[::-1] * steepest
    allowed = allowance(np.abs(u))
    apart = ~(np.abs(u - _sample(last, i, 0, x)) <= allowance(coming)) & (distances > 0)
    far = distances[apart].min(initial=distances[-1])
    trusted = (distances > 0) & (distances < far)
    x, u, allowed, distances = (each[trusted] for each in (x, u, allowed, distances))
    fitted, tails = (distances > 0.7 * far) & (way * x > 0), []
    if far < reach or fitted.sum() < 4:
        return None
    t = np.abs(x / x[-1])
    for powers in _models(t[fitted], u[fitted]):
        columns = t[:, None] ** powers
        coeffs = np.linalg.lstsq(columns[fitted], u[fitted])[0]
        errors = np.abs(columns @ coeffs - u)
        wrong = ~(errors <= allowed) | (way * x <= 0)
        start = distances[wrong].max(initial=distances[0])
        # Each term must stand clear of the error, or noise would pass for a power.
        clear = (np.abs(coeffs) * columns[fitted] > 1e3 * errors[fitted].max()).all()
        if clear and start < far / 2:
            end = grid.ends[::way][(way * (grid.ends[::way] - origin)).searchsorted(1.2 * start)]
            tails.append(_Tail(float(end), powers, coeffs * abs(end / x[-1]) ** powers))
            if 0 in powers:
                break
    return min(tails, key=lambda tail: way * tail.start, default=None)


def _models(t: Array, u: Array) -> Iterator[Array]:
    """The powers that a tail may have: one that the values show, or those of a polynomial."""
    power = float(np.log(np.abs(u[-1] / u[0])) / np.log(t[-1] / t[0]))
    if -20 < power < _STEEPEST:
        simple = float(Fraction(power).limit_denominator(12))
        power = simple if abs(power - simple) < 1e-6 else power
        if power not in (0, 1):
            yield np.array([power])
    yield from (np.arange(count) for count in range(5))


def _whole(found: Iterate, i: int, tails: list[_Tail], trace: Trace) -> Pieces:
    """The pieces of one unknown. A limit that is a number of the problem is exactly that."""
    ends, outer = list(found.grid.system.domain), []
    numbers = [n for t in ordered([*trace.conditions, *trace.equations]) if (n := t.number)]
    for start, powers, coeffs in tails:
        way = 1 if start > 0 else -1
        ends[way > 0] = start
        terms = [factors.plain(np.zeros((1, 1)))]
        for power, c in zip(powers.tolist(), coeffs, strict=True):
            exact = (s * n * abs(start) ** power for n in numbers for s in (1, -1))
            c = next((e for e in exact if abs(e / c - 1) < _AGREEMENT), c)
            terms.append(factors.plain(np.array([[c]])).raised(int(way > 0), Power(-power)))
        a, b = sorted((start, way * np.inf))
        outer.append(WeightedPiece(a, b, ()).with_terms(terms))
    breaks = [x for x in found.grid.breaks if ends[0] < x < ends[1]]
    return tuple(sorted([*_locally_joined(found, i, [*ends, *breaks]), *outer], key=lambda p: p.a))


def _solves_far_out(trace: Trace, rows: list[Pieces], found: Iterate, tol: float) -> bool:
    """Whether the tails go on solving the equations, as 1 does not solve u' = -1e-20 u.

    A residual passes if a small change of the unknowns, on the scale of x, would cancel it.
    """
    grid, index = found.grid, {variable: i for i, variable in enumerate(trace.variables)}
    sides = [side for side in (0, -1) if np.isinf(trace.breaks[side])]
    x = np.outer(grid.ends[sides], 4.0 ** np.arange(80)).ravel()

    def value(leaf: Leaf) -> Value:
        if (i := index[leaf.variable]) >= len(rows):
            return Value(grid.values(found.state, i)[0, 0], 0 * x, {})
        tails = [rows[i][side] for side in sides]
        mass = (abs(grid.values(found.state, i)) * grid.weights).sum()
        size = np.abs(evaluate(tuple(tails), x)[:, 0]) + mass / np.abs(x)
        for _ in range(leaf.k):
            tails = [tail.slope() for tail in tails]
        return Value(evaluate(tuple(tails), x)[:, 0], size / np.abs(x) ** leaf.k, {})

    local = [
        term
        for term in trace.equations
        if all(
            c.variable in index and (c.point is None or c.variable.kind == "scalar")
            for c in term.leaves
        )
    ]
    program = Program(local)
    residuals = program.run(program.known(x), value)
    return not any((abs(r.value) > max(_SOLVED, 100 * tol) * r.weight).any() for r in residuals)


def _holds_at_infinity(trace: Trace, rows: list[Pieces], found: Iterate, tol: float) -> bool:
    """A truncation meets any condition in a layer at its end, which the tail does not have."""
    grid, system = found.grid, found.grid.system
    parts = [internal.chebfun_from(row, True) for row in rows]
    index = dict(zip(trace.variables, range(len(parts)), strict=False))
    moved = dict(zip(leaves(trace.conditions), leaves(system.conditions.terms), strict=False))

    def value(leaf: Leaf) -> Value:
        if (i := index.get(leaf.variable)) is None or np.isfinite(point := cast(float, leaf.point)):
            return grid.at_point(found.state, moved[leaf])
        size = np.abs(grid.values(found.state, i, leaf.k)).max()
        return Value(np.array(parts[i].diff(leaf.k)(point)), size, {})

    program = Program([t for t in trace.conditions if any(np.isinf(c.point) for c in t.leaves)])  # type: ignore[arg-type]
    residuals = program.run(program.known(np.zeros(1)), value)
    allowed = max(solving.ACCEPTABLE, 10 * tol)
    return all(abs(r.value) <= allowed * r.weight < np.inf for r in residuals)

"""The path of `solve`: iterate, join the panels, and check the result on other nodes."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np

from ..errors import ConvergenceError, SingularityError, warn
from ..functions import internal
from ..functions.chebfun import Chebfun
from ..numerics.arrays import EPS, Array, Scalar
from ..series.chebyshev import ChebyshevPieces
from ..series.piece import Pieces
from ..series.piecewise import evaluate
from . import guesses
from .collocation import NEGLIGIBLE, TOLERANCE, Grid, random_signs
from .continuation import WEAKEST_PULL, relaxed, sharpened
from .factors import Entries, Factors, not_unique
from .joining import joined
from .marching import march
from .newton import Iterate, newton
from .panels import CHECKING_NODES, NODES, Rule, ends_for
from .symbolic.compositions import Composition
from .symbolic.terms import ordered
from .symbolic.tracing import Trace
from .system import Program, System

Solution = Chebfun | tuple[Chebfun | Scalar, ...]

# As elsewhere in the package, a loss of more than six digits is reported.
ACCEPTABLE = 1e-10
# An error above this that rounding does not explain is worth a finer mesh.
_SUSPECT = 1e-12
# If rounding changes a generic solution by this much, the problem counts as singular.
SINGULAR = 1e-4
# Where rounding decides this much of a solution, the one nearest to the guess is taken instead.
_LOST = 1e-2
# A generic solution is resolved to this, on panels of at least this share of the domain.
_PROBE_TOLERANCE, _PROBE_SHARE = 1e-5, 1 / 4000


class Verdict(NamedTuple):
    """Relative errors: as seen on the second discretisation, and as rounding alone would cause."""

    pieces: list[ChebyshevPieces]
    error: float
    rounding: float


def first_grid(system: System, functions: Sequence[Chebfun] = ()) -> Grid:
    """A grid that sees all of the coefficients, and of some other functions."""
    ends = system.survey[1]
    if functions:
        ends = ends_for(tuple(ends.tolist()), map(internal.pieces_of, functions))
    lean = 0 if system.start is None else 1 if system.start == system.domain[0] else -1
    return Grid(system, ends, Rule(NODES, lean))


def solve(trace: Trace, guess: Sequence[Chebfun], tol: float) -> Solution:
    found, verdict = checked_solution(system := System(trace), guess, tol)
    return packed(system, verdict.pieces, is_resolved(found, verdict, tol))


def checked_solution(
    system: System, guess: Sequence[Chebfun], tol: float
) -> tuple[Iterate, Verdict]:
    local = system.start is not None
    # The errors of a march can grow without bound, and at this order a loose step saves little.
    target = TOLERANCE if local else max(tol / 100, TOLERANCE)
    grid = first_grid(system, () if system.linear else guess)
    verdict = _checked(found := _iterated(grid, guess, target), tol)
    if not local and verdict.rounding > EPS**0.5:
        # Rounding moves each Newton step so far that the equation does not hold where it ends.
        settled = found if system.linear else relaxed(found, WEAKEST_PULL, target)
        if settled and settled is not found:
            verdict = _checked(found := settled, tol)
        if verdict.rounding > _LOST:
            settled = relaxed(Iterate(grid, _start(grid, guess)), WEAKEST_PULL, target) or settled
            if not settled:
                raise not_unique()
            verdict = _checked(found := settled, tol)
    if verdict.rounding <= SINGULAR and verdict.error > max(tol, _SUSPECT, 10 * verdict.rounding):
        # Errors that are small where they arise can be large where they arrive.
        again = newton(found.grid, found.state, TOLERANCE if local else TOLERANCE / 100, local=True)
        if not again.failure and (second := _checked(again, tol)).error < verdict.error:
            found, verdict = again, second
    return found, verdict


def is_resolved(found: Iterate, verdict: Verdict, tol: float) -> bool:
    """With a warning if it is not."""
    _require_inside(found, verdict.error)
    resolved = report(verdict.error, verdict.rounding, tol, found.grid)
    return resolved and _meets_conditions(found, verdict.pieces, tol) and found.grid.system.resolved


def _start(grid: Grid, guess: Sequence[Chebfun]) -> Array:
    return guesses.from_functions(grid, guess) if guess else guesses.polynomial(grid)


def _iterated(grid: Grid, guess: Sequence[Chebfun], tol: float) -> Iterate:
    system, local = grid.system, grid.system.start is not None
    if system.linear:
        found = newton(grid, np.zeros(grid.shape), tol, local=local)
        if found.failure:
            raise SingularityError(
                "The solution overflows or is not unique, or a coefficient is not finite. "
                "Shorten the domain, or put a breakpoint where a coefficient is singular."
            )
        return found
    if guess or not local:
        found = newton(grid, start := _start(grid, guess), tol, local=local)
        if not guess and found.failure and found.state is start:  # as where u = 0 is a pole
            found = newton(grid, start := guesses.polynomial(grid, 1.0), tol)
    if local and (not guess or found.failure):
        found = march(grid, tol)
        advice = "Check the equation at the initial values, shorten the domain, or pass a guess."
    elif found.failure:
        advice = (
            "Continuation failed too, so there may be no solution. If there is one, pass a guess "
            "near it, such as the solution for an easier value of a parameter."
        )
        if near := sharpened(grid, start):
            found = newton(near.grid, near.state, tol)
        if found.failure:
            found = relaxed(near or Iterate(grid, start), 1.0, tol) or found
    if found.failure:
        state = np.nan_to_num(found.state, posinf=0, neginf=0)
        last = packed(system, _pieces(found._replace(state=state), 1e-8), False)
        raise ConvergenceError(
            f"Newton's method did not converge: {found.failure}. {advice} The last iterate is "
            "this error's .last.",
            last,
        )
    return found


def _pieces(found: Iterate, tol: float) -> list[ChebyshevPieces]:
    grid, states = found.grid, found.state[None]
    return [joined(grid, states, i, grid.breaks, tol) for i in range(grid.system.unknowns)]


def packed(system: System, rows: Sequence[Pieces], resolved: bool) -> Solution:
    functions = [internal.chebfun_from(row, resolved) for row in rows]
    scalars = [f(f.domain[0]) for f in functions[system.functions :]]
    return functions[0] if len(rows) == 1 else (*functions[: system.functions], *scalars)


def _checked(found: Iterate, tol: float) -> Verdict:
    """Compare the pieces that will be returned with one more Newton step on other nodes."""
    grid, system = found.grid, found.grid.system
    other = grid.on(grid.ends, Rule(CHECKING_NODES, grid.rule.lean))
    point = other.at(other.transferred(found.state, grid))
    entries, sizes = other.jacobian(point), other.sizes(point.state)
    factors = other.factored(entries, point.state)
    step, noise = other.corrections(factors, point)
    loss = 0.0
    if system.start is None:
        loss = require_unique(other, entries, factors)[1]
    else:
        _require_unique_start(other, point.state)
    del entries, factors
    count = system.unknowns
    sizes, levels = sizes[:count], other.sizes(noise).max(axis=0)[:count]
    # An unknown that is zero to rounding has no digits to lose.
    vanishing = (sizes <= 100 * levels) & (levels <= ACCEPTABLE * sizes.max())
    sizes = np.where(vanishing, sizes.max(), sizes) + NEGLIGIBLE
    pieces, x = (
        _pieces(found, tol / 10 + min((levels / sizes).max(), ACCEPTABLE / 10)),
        other.x.ravel(),
    )
    errors = [
        np.abs(evaluate(row, x)[:, 0] - other.values(point.state + step, i).ravel()).max()
        for i, row in enumerate(pieces)
    ]
    # No function is better than the rounding of x allows, and that is not the problem's fault.
    spacing = [np.abs(other.values(point.state, i, 1) * other.x).max() for i in range(count)]
    allowance = np.minimum(16 * EPS * np.array(spacing), 1e-6 * sizes)
    error, rounding = (
        float(np.nan_to_num(((np.array(e) - allowance) / sizes).max(), nan=np.inf))
        for e in (errors, levels)
    )
    return Verdict(pieces, error, max(rounding, loss if loss > SINGULAR else 0))


def _require_unique_start(grid: Grid, state: Array) -> None:
    """Only at its start can an initial value problem be singular, and then on any interval.

    Errors may also grow so fast that it seems so, but not on a much shorter one as well.
    """
    start, to = grid.ends[:: grid.rule.lean][:2]
    for share in (1, 1 / 64):
        first = grid.on(np.sort([start, start + share * (to - start)]))
        entries = first.jacobian(point := first.at(first.transferred(state, grid)))
        with suppress(SingularityError):
            require_unique(first, entries, first.factored(entries, point.state))
            return
    raise not_unique()


def _require_inside(found: Iterate, error: float) -> None:
    """Iterates may leave the domain of a function of the unknowns, but the solution may not."""
    for term in ordered(found.grid.system.equations.terms):
        if isinstance(term.head, Composition):
            arguments = found.grid.evaluated(Program(term.args), found.state)
            term.head.require_inside([each.value for each in arguments], max(error, ACCEPTABLE))


def _meets_conditions(found: Iterate, rows: list[ChebyshevPieces], tol: float) -> bool:
    """Whether the pieces have the derivatives that met the conditions, with a warning if not.

    A condition that cannot hold at a singular end is met in a layer of no width and no height.
    """
    grid, system = found.grid, found.grid.system
    for leaf in system.points:
        i, x = system.index[leaf.variable], cast(float, leaf.point)
        if i >= system.functions or not 0 < leaf.k < grid.orders[i] or x not in system.domain:
            continue
        piece = rows[i][0 if x == system.domain[0] else -1]
        for _ in range(leaf.k):
            piece = piece.slope()
        wanted = grid.at_point(found.state, leaf).value
        size = np.abs(grid.values(found.state, i, leaf.k)).max()
        size += grid.sizes(found.state)[: system.functions].max() / grid.length**leaf.k
        if abs(piece.at(x) - wanted) > (1e-3 + tol**0.5) * size:
            warn(
                f"The solution misses a condition: derivative {leaf.k} at x = {x:g} is "
                f"{piece.at(x):.3g}, not {wanted:.3g}. If the equation is singular there, only "
                "one value is possible; give that one."
            )
            return False
    return True


def require_unique(grid: Grid, entries: Entries, factors: Factors) -> tuple[Grid, float]:
    """A grid for the response to a generic forcing, and the change that rounding makes in it.

    The solution itself may not show a null function: it is 0 for u'' + π²u = 0 on [0, 1]. Nor
    may its mesh hold one, so the mesh is refined until it holds the response.
    """
    while True:
        t = (grid.x - grid.ends[0]) / grid.length
        forcing = np.zeros(grid.shape)
        for i in range(grid.system.functions):
            forcing[:, grid.equation_rows(i)] = np.exp(t) + np.sin((5 + i) * t + i)
        response = factors.solve(forcing)
        flat = response.ravel()
        bound = entries.times(np.abs(flat), absolute=True)
        defect = forcing - entries.times(flat).reshape(grid.shape)
        noise = EPS / 2 * bound.reshape(grid.shape) * random_signs(grid.shape)
        changes = factors.solve(np.concatenate((defect[None], noise)))
        count = grid.system.functions
        loss = grid.sizes(changes)[:, :count].max() / (grid.sizes(response)[:count].max() + 1e-300)
        if not loss <= SINGULAR:
            if not np.isfinite(loss) or _conditions_matter(grid, entries, factors, response, loss):
                raise not_unique()
            return grid, loss
        if not grid.system.linear:
            return grid, loss
        excess = grid.excess(response, changes, _PROBE_TOLERANCE)
        excess[grid.h[:, 0] < _PROBE_SHARE * grid.length] = 0
        if excess.max() <= 1 or (finer := grid.refined(excess)) is None:
            return grid, loss
        grid = finer
        entries = grid.jacobian(grid.at(np.zeros(grid.shape)))
        factors = grid.factored(entries)


def _conditions_matter(
    grid: Grid, entries: Entries, factors: Factors, null: Array, loss: float
) -> bool:
    """Whether other conditions would cure a problem that is singular to rounding.

    If so, that is resonance. If not, the null function or that of the adjoint is exponentially
    small where they stand, as for an interior layer: the solution is unique, but ill-conditioned.
    """
    system, flat = grid.system, null.ravel()
    if system.start is not None or system.singular or system.images or not system.points:
        return True
    felt = 0.0
    for leaf in system.points:
        for k in range(max(system.order_of(leaf), 1)):
            start, row = grid.functional(leaf._replace(k=k))
            felt = max(felt, abs(row @ flat[start : start + len(row)]) / np.abs(row).max())
    change = felt * entries.times(np.ones(len(flat)), absolute=True)
    right = np.zeros(len(flat))
    right[grid.free] = change[grid.free] * np.cos(np.arange(len(grid.free)))
    moved = grid.sizes(factors.solve(right.reshape(grid.shape))).max() / grid.sizes(null).max()
    # At resonance this is about loss / EPS, and otherwise about 1.
    return not moved <= (loss / EPS) ** 0.5


def report(error: float, rounding: float, tol: float, grid: Grid) -> bool:
    """Whether a result is as accurate as promised, with a warning if it is not."""
    if (worst := max(error, rounding)) <= max(tol, ACCEPTABLE):
        return True
    if error <= 30 * rounding and not grid.system.has_pole:
        warn(
            f"The problem is ill-conditioned: rounding costs about "
            f"{min(np.log10(worst / EPS), 16):.0f} digits, and leaves a relative error of about "
            f"{min(worst, 1):.0e}. Shorten the domain, widen a layer whose place is "
            "barely determined, or move away from resonance; or pass a larger tol to accept this."
        )
    else:
        narrowest = int(grid.h.argmin())
        warn(
            f"The solution is not resolved: its relative error is about {min(worst, 1):.0e} on "
            f"{len(grid.h)} panels (the limit is {grid.most_panels}), which are narrowest near "
            f"x = {grid.ends[narrowest]:.6g}. If it is singular there, the error may be larger: "
            "change variables, if only to move that point to 0. Otherwise shorten the domain, or "
            "pass a larger tol."
        )
    return False

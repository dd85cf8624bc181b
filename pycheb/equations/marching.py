"""Initial and final value problems, solved one panel at a time by the same Newton step."""

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import Array
from . import guesses
from .collocation import Grid
from .newton import Iterate, newton

MAX_PANELS = 20_000
_STEPS = 10
# A panel that cannot be narrower is taken if it is resolved to this, as at a singular start.
_LAST_RESORT = 1e-9


def march(survey: Grid, tol: float) -> Iterate:
    """No step crosses an end of the survey's panels, so none can step over a pulse."""
    system, rule, sense = survey.system, survey.rule, survey.rule.lean
    stops = survey.ends[::sense].tolist()
    ends = [stops.pop(0)]
    states: list[Array] = []
    last: Iterate | None = None
    h, streak, failure, rejected = abs(stops[0] - ends[0]), 0, "", 0
    limit = min(MAX_PANELS, survey.most_panels)
    while stops:
        if len(states) >= limit or rejected >= 2 * limit:
            failure = f"the march reached its limit of {limit} steps at x = {ends[-1]:.6g}"
            break
        x = ends[-1]
        to = stops[0] if abs(stops[0] - x) <= 1.1 * h else x + sense * h
        given = last.grid.lower(last.state, 1) if last else None
        grid = Grid(system, np.array([x, to][::sense]), rule, given)
        found = _solved(grid, last, tol)
        width = float(grid.h[0, 0])
        is_narrowest = width <= grid.narrowest(grid.length)[0]
        if found.failure or not found.excess <= 1:
            if not is_narrowest:
                shrink = 0.25 if found.failure else 0.8 * found.excess ** (-1 / rule.n)
                h, streak, rejected = width * max(0.1, shrink / (1 + (not last))), 0, rejected + 1
                continue
            if found.failure and not last:
                return found
            if found.failure or (last and not _nearly_resolved(found)):
                raise SingularityError(
                    f"The solution blows up or stops being smooth near x = {x:.10g}, where its "
                    f"size is {grid.sizes(found.state).max():.1e}. End the domain before that."
                )
        if to == stops[0]:
            stops.pop(0)
        ends.append(to)
        states.append(found.state[0])
        # A tail at the level of noise does not say how much wider a panel could be.
        growth = max(0.9 * max(found.excess, 1e-6) ** (-1 / rule.n), 1 + 0.02 * 3**streak)
        last, h, streak = found, max(h, width * min(growth, 4)), min(streak + 1, 6)
        h = min(h, survey.length)
    return Iterate(survey.on(np.array(ends[::sense])), np.array(states[::sense]), failure)


def _solved(grid: Grid, last: Iterate | None, tol: float) -> Iterate:
    if last is not None:
        return newton(grid, _continued(grid, last), tol, adapt=False, steps=_STEPS)
    for level in (0.0, 1.0):
        found = newton(grid, guesses.polynomial(grid, level), tol, adapt=False, steps=3 * _STEPS)
        if not found.failure:
            break
    return found


def _continued(grid: Grid, last: Iterate) -> Array:
    """Each unknown held at its last value, which is a safe guess however stiff the problem."""
    state = np.zeros(grid.shape, last.state.dtype)
    for i, (slot, order) in enumerate(zip(grid.slots, grid.orders, strict=True)):
        value = last.grid.values(last.state, i)[0, -1 if grid.rule.lean > 0 else 0]
        state[:, slot.start if order else slot] = value
    return state


def _nearly_resolved(found: Iterate) -> bool:
    grid, state = found.grid, found.state
    sizes = grid.sizes(state)
    return all(grid.tails(state, i)[0] <= _LAST_RESORT * size for i, size in enumerate(sizes))

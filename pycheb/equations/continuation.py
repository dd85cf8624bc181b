"""Two ways to lead Newton's method through easier problems, when it fails on the true one."""

from typing import cast

import numpy as np

from ..functions import internal
from ..numerics.arrays import Array
from .collocation import NEGLIGIBLE, Grid
from .joining import joined
from .newton import Iterate, newton
from .symbolic.terms import Leaf, Term

MAX_STAGES = 100
# The panels of all stages together.
_BUDGET = 10_000
_STAGE_STEPS, _STAGE_TOLERANCE = 15, 1e-8
# A pull this weak hardly slows convergence, and yet holds still what rounding would move.
WEAKEST_PULL = 1e-6
# What a pull may leave of the residual, relative to the terms of the equation.
_SETTLED = 1e-13


def _stage(equations: list[Term], start: Iterate, tol: float) -> Iterate:
    grid = start.grid
    eased = Grid(grid.system.with_equations(equations), grid.ends, grid.rule)
    found = newton(eased, start.state, tol, steps=_STAGE_STEPS)
    return found._replace(grid=grid.on(found.grid.ends))


def _leading(term: Term) -> Leaf:
    return max(term.leaves, key=lambda leaf: leaf.k)


def sharpened(grid: Grid, state: Array) -> Iterate | None:
    """Solve with the highest derivatives weighted more, and take that weight away in stages.

    With a great weight the solution is near a polynomial. On the way back, layers sharpen and
    nonlinear terms gain strength gradually, as they do when a user lowers a viscosity by hand.
    """
    system = grid.system

    def weighted(term: Term, weight: float) -> Term:
        tops = [leaf for leaf in term.leaves if 0 < _leading(term).k == leaf.k]
        return term.substituted(lambda t: weight * t if t.degree and t.head in tops else t)

    def stage(weight: float, start: Iterate) -> Iterate:
        equations = [weighted(t, weight) for t in system.equations.terms[: system.functions]]
        return _stage(equations, start, _STAGE_TOLERANCE)

    for weight in (10.0, 1e3, 1e5, 1e8):
        if not (last := stage(weight, Iterate(grid, state))).failure:
            break
    else:
        return None
    factor, work = 3.0, 0
    for _ in range(MAX_STAGES):
        trial = stage(lower := max(weight / factor, 1.0), last)
        if not trial.failure:
            last, weight, factor = trial, lower, min(factor**1.3, 10)
        elif (factor := min(factor, weight) ** 0.4) < 1.01:
            break
        if weight == 1:
            return last
        if (work := work + len(trial.grid.h)) > _BUDGET + 10 * len(grid.h):
            break
    return None


def relaxed(last: Iterate, pull: float, tol: float) -> Iterate | None:
    """Take implicit time steps towards a steady state, with a growing step of 1 / `pull`.

    Each step adds to the equation a pull towards the last iterate. So it is well conditioned even
    where the equation leaves the place of a layer to rounding, and that layer stays where it is.
    """
    system, work, floors = last.grid.system, 0, 0
    terms = system.equations.terms[: system.functions]
    for _ in range(MAX_STAGES):
        grid, state = last.grid, last.state
        equations = []
        for term, value in zip(terms, grid.at(state).equations, strict=False):
            top = _leading(term)
            own = {leaf: c for leaf, c in value.gradient.items() if leaf.variable is top.variable}
            rate = sum(np.mean(abs(c)) / grid.length**leaf.k for leaf, c in own.items())
            # The sign is that with which the highest derivative damps.
            rate = rate * np.sign(np.mean(own[top])) * (-1) ** (top.k // 2)
            if not np.isfinite(rate):
                return None
            pieces = joined(grid, state[None], system.index[top.variable], grid.breaks)
            change = term.like(Leaf(top.variable)) - internal.chebfun_from(pieces, True)
            equations.append(term + pull * cast(complex, rate) * change)
        trial = _stage(equations, last, tol if pull == WEAKEST_PULL else _STAGE_TOLERANCE)
        if (work := work + len(trial.grid.h)) > _BUDGET + 10 * len(grid.h):
            break
        if trial.failure:
            if (pull := 8 * pull) > 1 / WEAKEST_PULL:
                break
            continue
        last, count = trial, system.functions
        if pull == WEAKEST_PULL:
            moved = trial.grid.sizes(trial.state - trial.grid.transferred(state, grid))[:count]
            if pull * moved.max() <= _SETTLED * grid.sizes(state)[:count].max() + NEGLIGIBLE:
                return last
            if (floors := floors + 1) == _STAGE_STEPS:
                break
        pull = max(pull / 3, WEAKEST_PULL)
    return None

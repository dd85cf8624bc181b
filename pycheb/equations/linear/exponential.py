"""The exponential of a linear problem, by Padé approximants."""

from functools import cache
from math import comb, perm

import numpy as np

from ...errors import SingularityError, warn
from ...functions import internal
from ...functions.chebfun import Chebfun
from ...numerics.arrays import EPS, Array
from .. import guesses
from ..collocation import NEGLIGIBLE, Grid
from ..joining import joined
from ..panels import CHECKING_NODES, Rule
from ..solving import ACCEPTABLE, first_grid
from ..system import System
from .resolvents import NODAL_TOLERANCE, Pencil, Resolvent, times
from .search import first_look

# The time steps times the panels.
MAX_PANEL_STEPS = 40_000
_PADE_DEGREE = 8


@cache
def _pade_factors(damping: bool) -> list[tuple[complex, complex]]:
    """Pairs (a, b) for which the product of (1 + b z) / (1 - a z) approximates exp(z).

    With `damping`, the numerator is one degree lower, so that it vanishes for large z. Applied
    factor by factor, it has none of the cancellation of partial fractions.
    """
    m, n = _PADE_DEGREE, _PADE_DEGREE - damping
    above = np.roots([comb(n, j) / perm(m + n, j) for j in range(n + 1)])
    below = np.roots([(-1) ** j * comb(m, j) / perm(m + n, j) for j in range(m + 1)])
    a, b = (sorted(roots, key=lambda z: -z.imag) for roots in (below, -above))
    return list(zip(a, [*b, 0], strict=False))


def _fastest_wave(grid: Grid, t: float) -> float:
    """The highest frequency of a mode that lasts until t; infinite if the roughest ones do."""
    values = first_look(grid, 1 / (_PADE_DEGREE**0.5 * t)).values
    waves = values[(values.real * t > np.log(EPS)) & (abs(values.imag) > abs(values.real))]
    fastest = np.abs(waves).max(initial=0)
    return np.inf if fastest > np.median(abs(values)) else fastest


def _advanced(
    grid: Grid, start: list[Chebfun], t: float, steps: int, damping: bool = True
) -> tuple[Array, Array]:
    """The state at time t, and the worst excess of the mesh on the way."""
    pencil, excess = Pencil(grid), np.zeros(len(grid.h))
    state = first = guesses.from_functions(grid, start)
    stages = [(steps / (a * t), b / a) for a, b in _pade_factors(damping)]
    resolvents = [Resolvent(pencil, shift) for shift, _ in stages]
    for step in range(1, steps + 1):
        for resolvent, (shift, ratio) in zip(resolvents, stages, strict=True):
            implicit = resolvent.solve(-shift * times(pencil.mass, state) - pencil.offset)
            state = (1 + ratio) * implicit - ratio * state
        if step & (step - 1) == 0 or step % max(steps // 16, 1) == 0:
            noise = resolvents[-1].noise(state)
            excess = np.maximum(excess, grid.excess(state, noise, NODAL_TOLERANCE))
    is_real = np.result_type(first, pencil.A.dtype, pencil.offset).kind != "c"
    return state.real if is_real else state, excess


@np.errstate(all="ignore")
def evolved(system: System, start: list[Chebfun], t: float) -> list[Chebfun]:
    """Double the time steps until other nodes with twice as many give the same functions."""
    grid = first_grid(system, start)
    grid, steps, previous = grid.on(grid.ends, Rule()), 4, np.inf
    count, frequency = system.functions, _fastest_wave(grid, t)
    while True:
        state, excess = _advanced(grid, start, t, steps)
        other = grid.on(grid.ends, Rule(CHECKING_NODES))
        # Two runs that damp would agree in losing a wave that is too fast for both.
        better = _advanced(other, start, t, 2 * steps, frequency * t < _PADE_DEGREE * steps)[0]
        if not np.isfinite(better).all():
            raise SingularityError(
                f"The solution overflows before t = {t:g}. Check the sign of the highest "
                "derivative, since diffusion cannot be run backwards."
            )
        size = other.sizes(better)[:count].max() + NEGLIGIBLE
        error = other.sizes(better - other.transferred(state, grid))[:count].max() / size
        finer = grid.refined(excess) if excess.max() > 1 else None
        work = 2 * steps * len((finer or grid).h)
        stalled = previous / 4 < error < ACCEPTABLE
        if error < 1e-12 or (finer is None and stalled) or work > MAX_PANEL_STEPS:
            break
        if finer is None or (error > 1e-6 and len(grid.h) > 4 * steps):
            steps, previous = 2 * steps, error
        else:
            grid = finer
    if not (resolved := bool(error <= ACCEPTABLE)):
        warn(
            f"The solution at t = {t:g} is not resolved: its relative error is about "
            f"{min(error, 1):.0e} after {2 * steps} steps on {len(grid.h)} panels. Take shorter "
            "times, or smoother initial values that satisfy the conditions."
        )
    resolved = resolved and system.resolved and all(f.resolved for f in start)
    rows = [joined(other, better[None], i, grid.breaks, min(error, 1e-6)) for i in range(count)]
    return [internal.chebfun_from(row, resolved) for row in rows]

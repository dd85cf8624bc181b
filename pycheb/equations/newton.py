"""Newton's method, damped by the size of its corrections, on a mesh that follows the iterates.

The test for a step is Deuflhard's: the correction that the old Jacobian gives at the new point
must be smaller than the step. Unlike the residual, that does not depend on how rows are scaled.
"""

from typing import NamedTuple

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import EPS, Array
from .collocation import NEGLIGIBLE, Grid, Point
from .factors import Factors

MAX_STEPS = 60
_LEAST_DAMPING = 1e-4
# A correction this small that does not shrink is rounding, whatever its samples showed.
_STALLED = 1e-11
# The same factors are used again while each correction is this much smaller than the last.
_CONTRACTION = 1e-3
# Far from the solution a step is resolved only to this, on at most so many more panels.
_ROUGH, _ROUGH_PANELS = 1e-6, 300
# So many unresolved panels are no layer or singularity.
_WIDESPREAD = 8


class Iterate(NamedTuple):
    """`failure` says why this is not a solution. `excess` is that of `Grid.excess`."""

    grid: Grid
    state: Array
    failure: str = ""
    excess: float = 0.0


class _Step(NamedTuple):
    point: Point
    noise: Array
    damping: float
    # The relative size of the next correction, which is 0 once that is rounding.
    remaining: float
    # Where the full step leads, which is what the mesh must resolve.
    target: Array


def newton(
    grid: Grid,
    state: Array,
    tol: float,
    *,
    local: bool = False,
    adapt: bool = True,
    steps: int = MAX_STEPS,
) -> Iterate:
    """Iterate from a state. A linear problem takes one step on each mesh."""
    linear, point, damping = grid.system.linear, grid.at(state), 1.0
    first_sizes, crowded = grid.sizes(state), 2 * len(grid.h) + _ROUGH_PANELS
    while steps > 0:
        if not np.isfinite(point.residual).all():
            return Iterate(grid, point.state, "the equation is not finite at an iterate")
        sizes = grid.sizes(point.state)
        try:
            factors = grid.factored(grid.jacobian(point), point.state)
        except SingularityError:
            if linear and adapt and not local:
                raise
            return Iterate(grid, point.state, "the Jacobian is singular or not finite")
        # Where the mesh cannot follow, it is better to fail soon and be called with less to do.
        follows = adapt and len(grid.h) < crowded
        least = _LEAST_DAMPING if follows else 0.1
        step = _step(grid, factors, point, sizes, min(1.0, 8 * damping), least, tol)
        del factors  # before the next are made
        if not np.isfinite(step.target).all():
            return Iterate(grid, point.state, "the iterates overflow")
        if not linear and (grid.sizes(step.point.state) < EPS * first_sizes).all():
            # Relative to itself, an iterate that tends to zero never converges.
            point, first_sizes = grid.at(0 * point.state), 0 * first_sizes
            continue
        done, finer, excess = step.damping == 1 and not step.remaining, None, np.zeros(1)
        if done or follows:
            needed = max(tol, min(_ROUGH, step.remaining**2 * _ROUGH**0.5))
            excess = grid.excess(step.target, step.noise, needed, local)
            if linear and (excess > 1).sum() > _WIDESPREAD:
                excess = _with_hidden_waves(grid, step, excess)
            finer = grid.refined(excess) if adapt and not excess.max() <= 1 else None
        if finer is None:
            if done:
                return Iterate(grid, step.point.state, excess=float(excess.max()))
            if not step.damping:
                return Iterate(grid, point.state, "no damped step makes progress")
            point, damping, steps = step.point, step.damping, steps - 1
        elif linear:
            grid, point = finer, finer.at(np.zeros(finer.shape))
        else:
            # A step that the mesh could not follow at all is taken again.
            kept = step.point if excess.max() * needed < 1e-3 else point
            grid, point = finer, finer.at(finer.transferred(kept.state, grid))
            steps -= step.damping < 1
    return Iterate(grid, point.state, "the limit of steps was reached")


def _with_hidden_waves(grid: Grid, step: _Step, excess: Array) -> Array:
    """A wave dies out on panels too wide for it, so those beyond look too small to matter."""
    rough = grid.excess(step.target, step.noise, _ROUGH, local=True)
    if (lost := rough > 1 / _ROUGH**0.5).sum() > _WIDESPREAD:
        heights, widths = np.abs(step.target).max(axis=1), grid.h[:, 0]
        unseen = (heights < EPS * heights.max()) & (widths > 0.75 * np.median(widths[lost]))
        rough[lost | unseen] = np.inf
    return np.maximum(excess, rough)


def _step(
    grid: Grid,
    factors: Factors,
    point: Point,
    sizes: Array,
    damping: float,
    least: float,
    tol: float,
) -> _Step:
    """One damped step; after a full one, more with the same factors while they serve."""
    linear = grid.system.linear
    step, noise = grid.corrections(factors, point)
    found = grid.sizes(np.concatenate((step[None], noise)))
    scale = np.maximum(sizes, found[0]) + NEGLIGIBLE
    # An unknown that is still zero to rounding has no size to measure changes by.
    if not (unsized := scale <= 1e3 * found[1:].max(axis=0) + NEGLIGIBLE).all():
        scale[unsized] = np.inf
    weights = np.sqrt(grid.h / grid.h.sum() * grid.rule.weights)

    def norm(change: Array) -> float:
        parts = [grid.values(change, i) * (weights / size) for i, size in enumerate(scale)]
        return float(np.linalg.norm(np.array(parts)))

    def is_rounding(change: Array, noise: Array, state: Array, tol: float = tol) -> bool:
        found = grid.sizes(np.concatenate((change[None], state[None], noise)))
        return bool((found[0] <= tol * found[1] + 4 * found[2:].max(axis=0) + NEGLIGIBLE).all())

    length, target = norm(step), point.state + step
    while True:
        trial = grid.at(point.state + damping * step)
        correction, new_noise = grid.corrections(factors, trial)
        ratio = norm(correction) / length if length else 0.0
        if linear or ratio <= 1 - damping / 4 or is_rounding(step, noise, point.state, _STALLED):
            break
        if (damping := damping / 2) < least:
            return _Step(point, noise, 0.0, 1.0, target)
    if damping < 1:
        return _Step(trial, noise, damping, 1.0, target)
    while not is_rounding(correction, new_noise, trial.state):
        length = norm(correction)
        if not ratio <= (0.5 if linear else _CONTRACTION):
            # What stalls on a linear problem, or very near a solution, is for the final check.
            near = ratio > 0.5 and is_rounding(correction, new_noise, trial.state, _STALLED)
            return _Step(
                trial, new_noise, 1.0, 0.0 if linear or near else length + EPS, trial.state
            )
        trial = grid.at(trial.state + correction)
        correction, new_noise = grid.corrections(factors, trial)
        ratio = norm(correction) / length if length else np.inf
    state = trial.state + correction
    return _Step(trial._replace(state=state), new_noise, 1.0, 0.0, state)

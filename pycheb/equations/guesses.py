"""Where Newton's method starts."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..functions.chebfun import Chebfun
from ..numerics.arrays import Array
from .collocation import Grid
from .panels import at_nodes, basis
from .symbolic.terms import Term
from .system import Program


def from_functions(grid: Grid, functions: Sequence[Chebfun]) -> Array:
    """The state that has these functions for the user's unknowns."""
    state = np.zeros(grid.shape, np.result_type(*(f.dtype for f in functions)))
    for f, slot, order in zip(functions, grid.slots, grid.orders, strict=False):
        for k in range(order):
            state[:, slot.start + k] = f(grid.ends[:-1]) * grid.h[:, 0] ** k
            f = f.diff()
        state[:, slot.start + order : slot.stop] = f(grid.x) * grid.h**order
    return _with_helpers(grid, state)


def _with_helpers(grid: Grid, state: Array) -> Array:
    """Give each helper the value of its definition. They may nest, so that is done repeatedly."""
    system = grid.system
    helpers = range(len(system.variables) - 1, system.unknowns - 1, -1)
    for i in [*helpers] * min(len(helpers), 3):
        variable, order = system.variables[i], grid.orders[i]
        state[:, grid.slots[i]] = 0
        if variable.kind == "constant":
            values = grid.evaluated(Program([cast(Term, variable.definition)]), state)[0].value
            values = np.full(grid.x.shape, values)
        else:
            values = -grid.at(state).residual[:, grid.equation_rows(i)]
        values = np.where(np.isfinite(values), values, 0)
        state = state.astype(np.result_type(state, values))
        part = state[:, grid.slots[i]]
        if variable.kind == "integral":
            part[:, 1:] = values * grid.h
            part[1:, 0] = np.cumsum(part[:-1, 1:] @ grid.rule.weights)
        elif variable.kind == "constant":
            part[:, 0] = values[:, 0]
        else:
            starts = [basis(grid.rule, 0, k, np.zeros(1)) for k in range(order)]
            part[:] = values @ np.vstack([*starts, at_nodes(grid.rule, 0, order, grid.rule)]).T
    return state


def polynomial(grid: Grid, level: float = 0.0) -> Array:
    """The polynomials of least degree that meet the conditions, as changes of a constant."""
    system, state = grid.system, np.zeros(grid.shape)
    for i in range(system.unknowns):
        constant = grid.slots[i].start if grid.orders[i] else grid.slots[i]
        state[:, constant] = level
    shapes: list[Array] = []
    conditions = grid.evaluated(system.conditions, state)
    wanted = -np.array([condition.value for condition in conditions])
    entries, change = grid.entries([], conditions), 0 * state
    if wanted.any() and np.isfinite(wanted).all() and entries.finite:
        for degree in range(max(grid.orders) + 1):
            shapes += [_power(grid, i, degree) for i in range(system.functions)]
            shapes += [] if degree else [_power(grid, i, 0) for i in system.constants]
            matrix = np.array([entries.times(shape.ravel())[grid.free] for shape in shapes]).T
            rows = np.abs(matrix).max(axis=1)
            rows = np.where(rows > 0, rows, np.inf)
            mixture = np.linalg.lstsq(matrix / rows[:, None], wanted / rows, rcond=1e-10)[0]
            change = np.tensordot(mixture, shapes, 1)
            if (np.abs(matrix @ mixture - wanted) <= 1e-8 * np.abs(wanted).max()).all():
                break
    return _with_helpers(grid, state + change)


def _power(grid: Grid, i: int, degree: int) -> Array:
    """The state in which unknown i is t^degree, for t from -1 to 1 along the mesh."""
    state, order, radius = np.zeros(grid.shape), grid.orders[i], grid.h.sum() / 2
    part, factor = state[:, grid.slots[i]], 1.0
    for k in range(min(order, degree) + 1):
        x = grid.x if k == order else grid.ends[:-1, None]
        values = factor * ((x - grid.ends[0]) / radius - 1) ** (degree - k) * (grid.h / radius) ** k
        part[:, slice(order, None) if k == order else slice(k, k + 1)] = values
        factor *= degree - k
    return state

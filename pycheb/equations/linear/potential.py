"""An eigenvalue problem read as kinetic and potential energy, which says where its states lie."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple, cast

import numpy as np

from ...numerics.arrays import Array
from ..collocation import Grid
from ..panels import divided
from ..symbolic.terms import Term, Variable
from ..system import System, slopes

# Hardy's constant: a potential above -1 / (4 d²) binds nothing within a distance d.
_WEAK = 0.25


class Potential(NamedTuple):
    """N(u) / B(u) is about `sign` times (`height` + `stiffness` / d^`order`) on a width d.

    It is `definite` if that holds for every equation and everywhere, so that the spectrum has an
    end. The order is 0 if it holds for none.
    """

    height: Array
    stiffness: Array
    order: int
    sign: float
    definite: bool


def potential(
    equations: Sequence[Term], masses: Sequence[Term], unknowns: Sequence[Variable], x: Array
) -> Potential:
    """The lowest of those of each equation in its own unknown."""
    lowest, signs = Potential(np.nan * x, np.nan * x, 0, 1.0, False), []
    for equation, weight, u in zip(equations, masses, unknowns, strict=False):
        own, mass = _symbol(equation, u, x), _symbol(weight, u, x)
        signs.append(0.0)
        if (order := max(own, default=0)) and not order % 2 and set(mass) == {0}:
            top = own[order] / mass[0] * (-1) ** (order // 2)
            sign = float(np.sign(np.nansum(np.sign(top.real)))) or 1.0
            signs[-1] = sign * (sign * top.real > np.abs(top.imag)).all()
            height = np.fmin(lowest.height, sign * np.real(own.get(0, 0) / mass[0]))
            stiffness = np.fmin(lowest.stiffness, np.abs(top.real))
            lowest = Potential(height, stiffness, order, sign, False)
    return lowest._replace(definite=set(signs) == {lowest.sign})


def _symbol(term: Term, variable: Variable, x: Array) -> dict[int, Array]:
    """The coefficient of each derivative of an unknown, with those inside a flux held constant."""
    found: dict[int, Array] = {}
    for leaf, c in slopes([term], x)[0].items():
        inner = {0: np.ones(1)} if leaf.variable is variable else {}
        if leaf.variable.kind == "copy":
            inner = _symbol(cast(Term, leaf.variable.definition), variable, x)
        for k, factor in inner.items():
            found[leaf.k + k] = found.get(leaf.k + k, 0) + c * factor
    return found


def of_system(system: System, x: Array) -> Potential:
    unknowns = system.variables[: system.functions]
    return potential(system.equations.terms, system.masses.terms, unknowns, x)


def with_wells(grid: Grid, most: int) -> Grid:
    """Split, up to `most` panels, until no state can hide between the nodes at a minimum."""
    while True:
        x = grid.x.ravel()
        height, stiffness, order, _, definite = of_system(grid.system, x)
        if not definite:
            return grid
        rises, gaps = np.diff(height), np.diff(x)
        rises[np.abs(rises) < 1e-12 * np.abs(height[1:])] = 0
        lowest = np.append(True, rises <= 0) & np.append(rises >= 0, True)
        gaps[[0, -1]] = x[0] - grid.ends[0], grid.ends[-1] - x[-1]
        strong = np.abs(rises) * gaps**order > _WEAK * stiffness[1:]
        nodes = np.flatnonzero(strong & (lowest[:-1] | lowest[1:]))
        split = np.isin(np.arange(len(grid.h)), np.append(nodes, nodes + 1) // grid.rule.n)
        split &= grid.h[:, 0] > grid.narrowest(grid.length)
        if not split.any() or len(split) + split.sum() > most:
            return grid
        grid = grid.on(divided(grid.ends, 1 + split))


def layers(grid: Grid) -> list[tuple[float, float]]:
    """A condition such as u' = -3000u has a place and a length, on which it may bind a state."""
    return [
        (cast(float, low.point), abs(d / c) ** (1 / (high.k - low.k)))
        for condition in grid.evaluated(grid.system.conditions, np.zeros(grid.shape))
        for (low, c), (high, d) in permutations(condition.gradient.items(), 2)
        if low.k < high.k and low.point == high.point and c and d
    ]

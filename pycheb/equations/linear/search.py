"""The eigenvalues of one discretisation: those nearest to a shift, and where they end."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import ConvergenceError, InputError
from ...numerics.arrays import TINY, Array
from ..collocation import Grid
from . import potential
from .resolvents import Pencil, Resolvent, times

# Up to so many nodes all eigenvalues are computed: always, and for the first look at the spectrum.
_DENSE, _FIRST_LOOK = 250, 600
# Places for the shift, as shares of the spread of the wanted eigenvalues.
OFFSETS = np.array([-0.031, 0.029, -0.019, 0.017, -0.011, 0.007])
# Each step towards an eigenvalue divides the distance by 8.
_MAX_APPROACHES = 40
# The rough eigenvalues lie to one side if the mean of their directions is this long.
_ONE_SIDED = 0.4


class Pairs(NamedTuple):
    """Eigenpairs, nearest to the shift first."""

    values: Array
    states: Array
    resolvent: Resolvent


class Aim(NamedTuple):
    """The wanted eigenvalues lie within about `spread` of `centre`.

    With `outward`, they are those at the end of the spectrum in that direction, and the centre is
    only where the search starts. Those beyond the `fence` are left out, and `apart` of them are
    known to stand apart from the rest.
    """

    centre: complex
    outward: complex = 0j
    spread: float = 0.0
    fence: complex | None = None
    apart: int = 0


def unit(pencil: Pencil) -> float:
    """About the size of the first eigenvalues."""
    top, bottom = np.abs(_on_wave(pencil, 1 + 3j))
    mean = float(top.mean() / bottom.mean()) or 1.0
    # Far from a well, the potential says nothing of them.
    return min(mean, float(np.quantile(top / (bottom + TINY), 0.05, method="lower")) or mean)


def _on_wave(pencil: Pencil, rate: complex) -> tuple[Array, Array]:
    """N and B at the nodes, on exponentials with this rate over the domain."""
    grid, state = pencil.grid, np.zeros(pencil.grid.shape, complex)
    for i in range(grid.system.functions):
        own, order, part = (1 + i) * rate / grid.length, grid.orders[i], state[:, grid.slots[i]]
        points = np.hstack([*[grid.ends[:-1, None]] * order, grid.x]) - grid.ends[0]
        powers = np.minimum(np.arange(part.shape[1]), order)
        part[:] = np.exp(own * points) * (own * grid.h) ** powers
    if not len(rows := pencil.B.rows):
        raise InputError("B does not depend on the unknowns. It takes the same arguments as op.")
    return pencil.A.times(state.ravel())[rows], pencil.B.times(state.ravel())[rows]


def first_look(grid: Grid, shift: float) -> Pairs:
    """All eigenpairs on a coarse mesh."""
    system = grid.system
    if (stride := -(-grid.x.size * system.functions // _FIRST_LOOK)) > 1:
        needed = [*system.domain, *(x for _, _, x in system.released)]
        grid = grid.on(np.union1d(grid.ends[::stride], needed))
    return nearest(Pencil(grid), shift, grid.x.size * system.functions)


def smoothest(pencil: Pencil, k: int) -> Aim:
    """The eigenvalue with the smoothest function, and the direction away from the rough ones.

    If those all lie to one side, the eigenvalue that is furthest to the other is taken instead.
    """
    found = first_look(pencil.grid, OFFSETS[0] * unit(pencil))
    grid = found.resolvent.grid
    values, slopes = (at_nodes(grid, found.states, order) for order in (0, 1))
    weights = grid.weights.ravel()
    frequency = (np.abs(slopes) @ weights).sum(axis=1) / (np.abs(values) @ weights).sum(axis=1)
    ranked = found.values[np.argsort(frequency)]
    inward = np.mean(np.exp(1j * np.angle(ranked[len(ranked) // 2 :] - ranked[0])))
    # Where a potential outweighs all that the mesh can show, roughness says nothing.
    energy = potential.of_system(grid.system, grid.x.ravel())
    if energy.definite and energy.sign * inward.real < _ONE_SIDED:
        inward = energy.sign
    end, outward = ranked[0], 0j
    if abs(inward) >= _ONE_SIDED and len(ranked) >= grid.rule.n:
        # Eigenvalues of the matrix alone can lie anywhere, but their functions are not resolved.
        panels = values.reshape(len(values), -1, grid.rule.n)
        tails = np.abs(panels @ grid.rule.to_coeffs[-2:].T).max(axis=(1, 2))
        resolved = tails < 1e-2 * np.abs(values).max(axis=(1, 2))
        candidates = np.append(ranked[: len(ranked) // 4], found.values[resolved])
        end, outward = candidates[(candidates / inward).real.argmin()], -inward / abs(inward)
    spread = np.sort(np.abs(found.values - end))[: min(k, len(ranked) // 2) + 1][-1]
    return Aim(end, outward, spread)


def outermost(pencil: Pencil, aim: Aim) -> Aim:
    """Look again from beyond all states, since a narrow well can hold one far from the rest."""
    grid, (top, bottom) = pencil.grid, _on_wave(pencil, 0)
    outward = _direction(pencil, aim.outward)
    levels = top[bottom != 0] / bottom[bottom != 0]
    # Coupling can lower a state by as much as it raises a constant.
    depths = np.abs(levels) if grid.system.functions > 1 else (levels / outward).real
    depth = np.max(depths - (aim.centre / outward).real, initial=0)
    for x, length in potential.layers(grid):
        near = potential.of_system(grid.system, grid.x.ravel()[[np.abs(grid.x - x).argmin()]])
        depth += near.stiffness[0] * (2 / length) ** near.order if near.definite else 0
    if depth > aim.spread / 4:
        with suppress(ConvergenceError):
            found = approached(pencil, aim.centre + 1.1 * depth * outward, aim.outward)
            if ((found.centre - aim.centre) / outward).real > found.spread / 100:
                return found
    return aim


def approached(pencil: Pencil, start: complex, outward: complex) -> Aim:
    """The first eigenvalue inwards from a point, by shifts that close in on rough estimates."""
    last, inward = np.inf + 0j, -_direction(pencil, outward)
    start = start.real if pencil.is_real else start
    for _ in range(_MAX_APPROACHES):
        value = nearest(pencil, start, 1, functions=False, towards=inward).values[0]
        distance = (value - start) / inward
        if abs(value - last) <= 1e-4 * abs(distance):
            break
        last, start = value, start + 7 / 8 * distance.real * inward
    return Aim(value, outward, abs(distance))


def _direction(pencil: Pencil, outward: complex) -> complex:
    return (float(np.sign(outward.real)) or 1.0) if pencil.is_real else outward


def at_nodes(grid: Grid, states: Array, k: int = 0) -> Array:
    """Of shape (states, functions, nodes)."""
    each = [
        grid.values(states, i, k).reshape(len(states), -1) for i in range(grid.system.functions)
    ]
    return np.stack(each, axis=1)


def nearest(
    pencil: Pencil, shift: complex, count: int, functions: bool = True, towards: complex = 0
) -> Pairs:
    """From the largest eigenvalues of B (A - shift B)⁻¹, which acts on values at the nodes.

    With `towards`, they are only rough estimates, of the nearest in that direction.
    """
    from scipy import linalg  # slow to import
    from scipy.sparse import linalg as sparse

    grid, resolvent = pencil.grid, Resolvent(pencil, shift)
    weights = np.full(grid.shape, grid.h.min() * grid.rule.weights[0])
    for i in range(len(grid.orders)):
        weights[:, grid.equation_rows(i)] = grid.weights
    rows = pencil.B.rows
    weights, size = np.sqrt(weights.ravel()[rows] / grid.length), len(rows)

    def states_of(vectors: Array) -> Array:
        right = np.zeros((vectors.size // size, pencil.offset.size), vectors.dtype)
        right[:, rows] = vectors.T / weights
        return resolvent.solve(right.reshape(-1, *grid.shape))

    def apply(vectors: Array) -> Array:
        images = times(pencil.mass, states_of(vectors)).reshape(-1, pencil.offset.size)
        return (images[:, rows] * weights).T

    if size <= max(64 if towards else _DENSE, 4 * count):
        matrix = apply(np.eye(size))
        scale = (np.abs(matrix).max() or 1.0) / (towards or 1)
        inverses, vectors = linalg.eig(matrix / scale)
    else:
        start = apply(np.random.default_rng(size).standard_normal(size))[:, 0]
        scale = (np.abs(start).max() or 1.0) / (towards or 1)
        start = start + scale * np.random.default_rng(0).standard_normal(size)
        operator = sparse.LinearOperator(
            (size, size), lambda v: apply(v) / scale, dtype=start.dtype
        )
        try:
            found = sparse.eigs(
                operator,
                count,
                v0=start,
                ncv=2 * count + 30,
                which="LR" if towards else "LM",
                tol=1e-2 if towards else 0,
                maxiter=40,
                return_eigenvectors=functions,
            )
            inverses, vectors = found if functions else (found, None)
        except sparse.ArpackNoConvergence as partial:
            inverses, vectors = partial.eigenvalues, partial.eigenvectors
    # The rest are infinite eigenvalues, as rounding shows them.
    finite = np.abs(inverses) > 1e-13 * np.abs(inverses).max(initial=0)
    order = np.argsort(-inverses.real if towards else -np.abs(inverses))[: min(count, finite.sum())]
    if not len(order):
        raise none_found()
    states = states_of(vectors[:, order]) if functions else np.empty(0)
    return Pairs(shift + 1 / (scale * inverses[order]), states, resolvent)


def none_found() -> ConvergenceError:
    return ConvergenceError(
        "No eigenvalue was confirmed on a second discretisation. There may be none; or they are "
        "too sensitive for double precision, as with strong advection. Try a sigma near one."
    )

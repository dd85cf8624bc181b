"""Eigenvalues by shift and invert, each confirmed on a second discretisation."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import ConvergenceError, InputError, warn
from ...functions import internal
from ...functions.quasimatrix import Quasimatrix
from ...numerics import dense
from ...numerics.arrays import Array
from ...series.piece import Pieces
from ..collocation import Grid
from ..joining import joined
from ..panels import CHECKING_NODES, NODES, Rule, divided
from ..solving import SINGULAR, first_grid
from ..system import System
from . import potential, search
from .resolvents import NODAL_TOLERANCE, Pencil, require_homogeneous
from .search import OFFSETS, Aim, Pairs, at_nodes, nearest

MAX_EIGENVALUES = 300
MAX_NODES, MAX_ROUNDS = 60_000, 30
# Two discretisations must agree to the first for an eigenvalue to count, and warn above the second.
_CONFIRMED, _ACCURATE = 1e-6, 1e-9
# Eigenvalues that are closer than this are one multiple eigenvalue.
_SAME = 1e-11
# Seen from so many times its spread, a cluster converges slowly.
_CLUSTER = 30


class Confirmed(NamedTuple):
    """Eigenpairs by ascending real part, with the errors that a second discretisation shows."""

    values: Array
    states: Array
    errors: Array
    grid: Grid
    settled: bool


def eigenpairs(system: System, k: int, sigma: complex | None) -> tuple[Array, list[Quasimatrix]]:
    parts, _ = groups(system, k, None if sigma is None else Aim(sigma))
    blocks = [
        [joined(part.grid, part.states, i, part.grid.breaks) for i in range(system.functions)]
        for part in parts
    ]
    return merged(parts, blocks, k)


def merged(
    parts: list[Confirmed], blocks: Sequence[Sequence[Pieces]], k: int
) -> tuple[Array, list[Quasimatrix]]:
    """Groups of eigenpairs as one, with a warning if need be. A block has each unknown's pieces."""
    errors = np.concatenate([part.errors for part in parts])
    resolved = _reported(k, errors, all(part.settled for part in parts))
    resolved = resolved and parts[0].grid.system.resolved
    order = np.argsort([part.values[0].real for part in parts])
    rows = zip(*(blocks[i] for i in order), strict=True)
    columns = ([internal.quasimatrix_from(pieces, resolved) for pieces in row] for row in rows)
    functions = [each[0] if len(each) == 1 else Quasimatrix(each) for each in columns]
    return np.concatenate([parts[i].values for i in order]), functions


def groups(system: System, k: int, aim: Aim | None) -> tuple[list[Confirmed], Aim]:
    """Eigenpairs in groups that lie too far apart to share a shift, and where the first was.

    Without an aim, they are those at the smooth end of the spectrum.
    """
    if system.start is not None:
        raise InputError(
            "There are no eigenvalues: all conditions stand at one end, or N only multiplies, so "
            "only u = 0 satisfies N(u) = λu. Put conditions at both ends."
        )
    require_homogeneous(pencil := Pencil(_first_mesh(system, k)), "eigs")
    aim = aim or search.smoothest(pencil, k)
    aim = search.outermost(pencil, aim) if aim.outward else aim
    part, first, following = _confirmed(pencil, k, aim)
    parts = [part]
    with suppress(ConvergenceError):
        while following:
            k -= len(part.values)
            part, _, following = _confirmed(Pencil(part.grid), k, following)
            parts.append(part)
    return parts, first


def _first_mesh(system: System, k: int) -> Grid:
    """One that shows every place where a state may be bound."""
    grid = first_grid(system)
    ends = grid.ends.tolist()
    for x, length in potential.layers(grid):
        if 1e-12 * max(abs(x), grid.length) < (width := NODES * length) < grid.length / 8:
            ends += [x - width, x + width]
    breaks = np.unique(np.clip(ends, *system.domain))
    grid = grid.on(divided(breaks, np.full(len(breaks) - 1, 1 + k // (2 * len(breaks) - 2))))
    return potential.with_wells(grid, MAX_NODES // (2 * NODES * system.functions))


def _confirmed(pencil: Pencil, k: int, aim: Aim) -> tuple[Confirmed, Aim, Aim | None]:
    """Up to k eigenpairs, the aim as they correct it, and the aim for the rest if those lie far."""
    grid, system, wanted = pencil.grid, pencil.grid.system, k
    centre, outward, unit = aim.centre, aim.outward, search.unit(pencil)
    # The spread of one multiple eigenvalue is rounding, and no place for a shift.
    least = _ACCURATE * max(abs(centre), unit * bool(outward))
    spread = aim.spread if aim.spread > least else max(unit, 1e3 * least)
    shift, settled, apart = centre + OFFSETS[0] * spread, False, aim.apart
    count, most = apart or k + 4 + min(k // 4, 12), apart or 8 * k + 32
    for _ in range(MAX_ROUNDS):
        shift = shift.real if pencil.is_real and abs(shift.imag) <= _SAME * abs(shift) else shift
        found, used = nearest(pencil, shift, count), shift
        distances = np.abs(found.values - shift)
        stalled = len(distances) < count < len(pencil.B.rows) // 4
        ranked = np.arange(len(distances))
        if aim.fence is not None:
            ranked = ranked[((found.values - aim.fence) / outward).real < 0]
            if not len(ranked):
                raise search.none_found()
        if outward:
            centre = found.values[ranked[(found.values[ranked] / outward).real.argmax()]]
        ranked = ranked[np.argsort(np.abs(found.values[ranked] - centre), kind="stable")]
        offsets = np.abs(found.values[ranked] - centre)
        aim = aim._replace(centre=centre, spread=spread)
        if outward and (cut := _apart(pencil, found.values[ranked], k, stalled, aim)):
            apart, count = cut, (most := int(ranked[:cut].max()) + 1)
        elif stalled and k <= len(ranked):
            count = most = apart = len(distances)  # the rest are a cluster, and slow to converge
        k = min(k, apart or k)
        chosen, reach = ranked[:k], offsets[:k][-1]
        if offsets[: k + 2][-1] > least:
            spread = offsets[: k + 2][-1]
        states = found.states[chosen]
        noise = found.resolvent.noise(states)
        excess = grid.excess(_without_rounding(grid, states), noise, NODAL_TOLERANCE)
        # A shift on top of one eigenvalue costs the others their digits, and a far one costs all.
        if distances[0] < 1e-3 * spread or abs(shift - centre) > 0.1 * spread:
            places = centre + OFFSETS * spread
            shift = places[np.abs(places[:, None] - found.values).min(axis=1).argmax()]
        elif len(distances) == count < most and (
            len(chosen) < k or distances[-1] < reach + abs(shift - centre)
        ):
            count *= 2  # one that is nearer to the centre could lie beyond those found
        elif settled := bool(excess.max() <= 1):
            break
        if not excess.max() <= 1:
            finer = grid.refined(excess)
            if finer is None or finer.x.size * system.functions > MAX_NODES:
                settled = grid.resolves(excess)
                break
            grid, pencil = finer, Pencil(finer)
    part = _checked(found, chosen, noise[0], used, count)._replace(settled=settled)
    following = None
    if len(part.values) == k < wanted:
        with suppress(ConvergenceError):
            following = _after(pencil, found.values[chosen[-1]], aim)
    return part, Aim(centre, outward, spread, apart=apart if outward else 0), following


def _checked(found: Pairs, chosen: Array, noise: Array, shift: complex, count: int) -> Confirmed:
    """Those of the chosen that other nodes show too, among the `count` nearest to the shift."""
    grid, values, states = found.resolvent.grid, found.values[chosen], found.states[chosen]
    pencil = Pencil(grid.on(grid.ends, Rule(CHECKING_NODES)))
    scales = np.maximum(np.abs(values), np.abs(values - shift))
    errors = mismatches(values, nearest(pencil, shift, count, functions=False).values) / scales
    # Where rounding swamps the solves, any shift passes for an eigenvalue on any discretisation.
    swamped = grid.sizes(noise).max(axis=1) > SINGULAR * grid.sizes(states).max(axis=1)
    if not (kept := (errors <= _CONFIRMED) & ~swamped).any():
        raise search.none_found()
    values, states = _tidied(grid, values[kept], states[kept], scales[kept], pencil.is_real)
    return Confirmed(values, states, errors[kept], grid, True)


def _apart(pencil: Pencil, values: Array, k: int, stalled: bool, aim: Aim) -> int:
    """How many come before a wide gap, if from here the rest look like a cluster; or else 0."""
    if missing := stalled and len(values) < k:
        with suppress(ConvergenceError):
            values = np.append(values, _after(pencil, values[-1], aim).centre)
    # A gap counts only if it parts them all, as the one between two conjugates does not.
    depths = -(values / aim.outward).real
    gaps = np.minimum.accumulate(depths[::-1])[-2::-1] - np.maximum.accumulate(depths)[:-1]
    if missing and gaps.max(initial=0) > _CONFIRMED * aim.spread:
        return int(gaps.argmax()) + 1
    wide = gaps[:-2] > _CLUSTER * np.abs(values[-1] - values[1:-2]) + _CONFIRMED * aim.spread
    return int(wide.argmax()) + 1 if wide.any() else 0


def _after(pencil: Pencil, value: complex, aim: Aim) -> Aim:
    """The next eigenvalue inwards, with a fence between the two."""
    step = _CONFIRMED / 2 * aim.spread + _SAME * abs(value)
    found = search.approached(pencil, value - step * aim.outward, aim.outward)
    return found._replace(fence=(value + found.centre) / 2)


def _without_rounding(grid: Grid, states: Array) -> Array:
    """With 0 for an unknown that is rounding beside the others, which no mesh could resolve."""
    sizes = grid.sizes(states)
    kept = sizes > NODAL_TOLERANCE * sizes[:, : grid.system.functions].max(axis=1, keepdims=True)
    return states * np.repeat(kept, [s.stop - s.start for s in grid.slots], axis=1)[:, None]


def mismatches(values: Array, others: Array) -> Array:
    """The distance from each value to one of the others, of which each serves once."""
    distances, result = np.abs(values[:, None] - others), np.full(len(values), np.inf)
    for i in np.argsort(distances.min(axis=1)) if len(others) else ():
        result[i] = distances[i, j := distances[i].argmin()]
        distances[:, j] = np.inf
    return result


def _reported(k: int, errors: Array, settled: bool) -> bool:
    if len(errors) < k:
        warn(
            f"Only {len(errors)} of {k} eigenvalues were confirmed on a second discretisation, "
            "and only those are returned. The rest may not exist, or are too sensitive to "
            "rounding. Ask for fewer, or give a sigma near those wanted."
        )
    elif errors.max() > _ACCURATE:
        warn(
            f"The eigenvalues are ill-conditioned: about {16 + np.log10(errors.max()):.0f} digits "
            f"are lost, and two discretisations differ by {errors.max():.0e}. Ask for fewer, or "
            "change variables to make the operator more nearly self-adjoint."
        )
    elif not settled:
        warn(
            f"The eigenfunctions are not resolved within {MAX_NODES} nodes and {MAX_ROUNDS} "
            "refinements. Ask for fewer, or put breakpoints where they are not smooth."
        )
    else:
        return True
    return False


def _tidied(
    grid: Grid, values: Array, states: Array, scales: Array, is_real: bool
) -> tuple[Array, Array]:
    """By ascending real part, real where they can be, of norm 1, and orthogonal if multiple."""
    on_axis = np.abs(values.imag) <= _SAME * scales
    values = np.where(on_axis, values.real, values)
    order = np.argsort(values.real)
    # Real parts that differ by rounding alone must not decide the order.
    steps = np.diff(values.real[order], prepend=values.real.min()) > _SAME * scales[order]
    order = order[np.lexsort((values.imag[order], np.cumsum(steps)))]
    values, states, scales, on_axis = (each[order] for each in (values, states, scales, on_axis))
    weights = np.sqrt(grid.weights).ravel()
    apart = np.flatnonzero(np.abs(np.diff(values)) > _SAME * scales[1:]) + 1
    result = []
    for group in np.split(np.arange(len(values)), apart):
        span = states[group] / np.abs(at_nodes(grid, states[group])).max(axis=(1, 2))[:, None, None]
        if is_real and on_axis[group].all():
            span = np.concatenate((span.real, span.imag))
        columns = (at_nodes(grid, span) * weights).reshape(len(span), -1).T
        basis, norms, mixtures = dense.svd(columns)
        count = len(group)
        # The first sizeable value is made positive, so that signs do not depend on rounding.
        sizeable = np.abs(basis[:, :count]) > 0.3 * np.abs(basis[:, :count]).max(axis=0)
        leading = basis[sizeable.argmax(axis=0), np.arange(count)]
        factors = np.abs(leading) / leading / norms[:count]
        result.append(np.tensordot(mixtures[:count].conj() * factors[:, None], span, 1))
    return values.real if on_axis.all() else values, np.concatenate(result)

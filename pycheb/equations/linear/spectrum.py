"""Eigenvalues by shift and invert, each confirmed on a second discretisation."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import permutations
from typing import NamedTuple, cast

import numpy as np

from ...errors import ConvergenceError, InputError, warn
from ...functions import internal
from ...functions.quasimatrix import Quasimatrix
from ...numerics import dense
from ...numerics.arrays import Array
from ...series.piece import Pieces
from ..collocation import Grid
from ..joining import joined
from ..panels import CHECKING_NODES, Rule, divided
from ..solving import SINGULAR, first_grid
from ..system import System
from .resolvents import NODAL_TOLERANCE, Pencil, Resolvent, require_homogeneous, times

MAX_EIGENVALUES = 300
MAX_NODES, MAX_ROUNDS = 60_000, 30
# Up to so many nodes all eigenvalues are computed: always, and for the first look at the spectrum.
_DENSE, _FIRST_LOOK = 250, 600
# Two discretisations must agree to the first for an eigenvalue to count, and warn above the second.
_CONFIRMED, _ACCURATE = 1e-6, 1e-9
# Eigenvalues that are closer than this are one multiple eigenvalue.
_SAME = 1e-11
# Places for the shift, as shares of the spread of the wanted eigenvalues.
_OFFSETS = np.array([-0.031, 0.029, -0.019, 0.017, -0.011, 0.007])


class _Pairs(NamedTuple):
    """Eigenpairs, nearest to the shift first."""

    values: Array
    states: Array
    resolvent: Resolvent


class Confirmed(NamedTuple):
    """Eigenpairs by ascending real part, with the errors that a second discretisation shows.

    They are those nearest to `centre`, where the spectrum ends in the direction `outward`, if any.
    """

    values: Array
    states: Array
    errors: Array
    grid: Grid
    settled: bool
    centre: complex
    outward: complex
    # The start and the spread of a cluster that lies too far beyond to share their shift.
    following: tuple[complex, float] | None


def eigenpairs(system: System, k: int, sigma: complex | None) -> tuple[Array, list[Quasimatrix]]:
    parts = [confirmed(system, k, sigma)]
    if following := parts[0].following:
        parts.append(confirmed(system, k - len(parts[0].values), following[0], 0j, following[1]))
    errors = np.concatenate([part.errors for part in parts])
    resolved = reported(k, errors, all(part.settled for part in parts)) and system.resolved
    blocks = [
        [joined(part.grid, part.states, i, part.grid.breaks) for i in range(system.functions)]
        for part in parts
    ]
    return merged([part.values for part in parts], blocks, resolved)


def merged(
    values: list[Array], blocks: Sequence[Sequence[Pieces]], resolved: bool
) -> tuple[Array, list[Quasimatrix]]:
    """Groups of eigenpairs as one. Each block has the pieces of each unknown."""
    order = np.argsort([each[0].real for each in values])
    rows = zip(*(blocks[i] for i in order), strict=True)
    groups = ([internal.quasimatrix_from(pieces, resolved) for pieces in row] for row in rows)
    functions = [group[0] if len(group) == 1 else Quasimatrix(group) for group in groups]
    return np.concatenate([values[i] for i in order]), functions


def confirmed(
    system: System, k: int, sigma: complex | None, outward: complex = 0j, spread: float = 0.0
) -> Confirmed:
    """With `outward`, sigma is only where the search for that end of the spectrum starts."""
    if system.start is not None:
        raise InputError(
            "There are no eigenvalues: all conditions stand at one end, or N only multiplies, so "
            "only u = 0 satisfies N(u) = λu. Put conditions at both ends."
        )
    grid = _with_end_layers(first_grid(system))
    grid = grid.on(divided(grid.ends, np.full(len(grid.h), 1 + k // (2 * len(grid.h)))))
    require_homogeneous(pencil := Pencil(grid), "eigs")
    top, bottom = _on_wave(pencil, 1 + 3j)
    unit = float(top.mean() / bottom.mean()) or 1.0  # about the size of the first eigenvalues
    centre, spread, following = sigma or 0j, spread or unit, None
    if sigma is None:
        found = first_look(grid, _OFFSETS[0] * unit)
        centre, outward = _smoothest(pencil, found)
        spread = (
            np.sort(np.abs(found.values - centre))[: min(k, len(found.values) // 2) + 1][-1] or unit
        )
        if outward and (cluster := _far_cluster(found.values, centre, outward, k)):
            k, following = cluster
            spread = abs(following[0] - centre)
    is_real = np.result_type(pencil.A.dtype, pencil.B.dtype).kind != "c"
    shift, count, settled = centre + _OFFSETS[0] * spread, k + 4 + min(k // 4, 12), False
    most = 8 * k + 32
    for _ in range(MAX_ROUNDS):
        shift = shift.real if is_real and abs(shift.imag) <= _SAME * abs(shift) else shift
        found, used = _nearest(pencil, shift, count), shift
        if k <= len(found.values) < count < len(pencil.B.rows) // 4:
            count = most = len(found.values)  # the rest are a cluster, and slow to converge
        if outward:
            centre = found.values[(found.values / outward).real.argmax()]
        chosen = np.argsort(np.abs(found.values - centre), kind="stable")[:k]
        distances, reach = np.abs(found.values - shift), abs(found.values[chosen[-1]] - centre)
        spread = max(reach, np.sort(np.abs(found.values - centre))[: k + 2][-1]) or unit
        states = found.states[chosen]
        noise = found.resolvent.noise(states)
        excess = grid.excess(_without_rounding(grid, states), noise, NODAL_TOLERANCE)
        # A shift on top of one eigenvalue costs the others their digits, and a far one costs all.
        if distances[0] < 1e-3 * spread or abs(shift - centre) > 0.1 * spread:
            places = centre + _OFFSETS * spread
            shift = places[np.abs(places[:, None] - found.values).min(axis=1).argmax()]
        elif len(distances) == count < most and distances[-1] < reach + abs(shift - centre):
            count *= 2  # one that is nearer to the centre could lie beyond those found
        elif settled := bool(excess.max() <= 1):
            break
        if not excess.max() <= 1:
            finer = grid.refined(excess)
            if finer is None or finer.x.size * system.functions > MAX_NODES:
                settled = grid.resolves(excess)
                break
            grid, pencil = finer, Pencil(finer)
    grid = found.resolvent.grid
    other = _nearest(Pencil(grid.on(grid.ends, Rule(CHECKING_NODES))), used, count, functions=False)
    values = found.values[chosen]
    scales = np.maximum(np.abs(values), np.abs(values - used))
    errors = mismatches(values, other.values) / scales
    # Where rounding swamps the solves, any shift passes for an eigenvalue on any discretisation.
    swamped = grid.sizes(noise[0]).max(axis=1) > SINGULAR * grid.sizes(states).max(axis=1)
    kept = np.flatnonzero((errors <= _CONFIRMED) & ~swamped)
    if not len(kept):
        raise _none_found()
    values, states = _tidied(grid, values[kept], states[kept], scales[kept], is_real)
    return Confirmed(values, states, errors[kept], grid, settled, centre, outward, following)


def _with_end_layers(grid: Grid) -> Grid:
    """A condition such as u' = -3000u has a length of its own, on which it may bind a state."""
    ends = grid.ends.tolist()
    for condition in grid.evaluated(grid.system.conditions, np.zeros(grid.shape)):
        for (low, c), (high, d) in permutations(condition.gradient.items(), 2):
            if low.k < high.k and low.point == high.point and c and d:
                x, width = cast(float, low.point), 24 * abs(d / c) ** (1 / (high.k - low.k))
                if 1e-12 * max(abs(x), grid.length) < width < grid.length / 8:
                    ends += [x - width, x + width]
    return grid.on(np.unique(np.clip(ends, *grid.system.domain)))


def _far_cluster(
    values: Array, end: complex, outward: complex, k: int
) -> tuple[int, tuple[complex, float]] | None:
    """How many of the first k stand far apart from the rest, and where that cluster lies."""
    values = values[((values - end) / outward).real <= 0]
    values = values[np.argsort(np.abs(values - end))][: k + 2]
    for count in range(1, len(values) - 2):
        spread = abs(values[-1] - values[count])
        if abs(values[count] - end) > 1e3 * spread < abs(values[count] - values[count - 1]):
            return count, (values[count], spread)
    return None


def _without_rounding(grid: Grid, states: Array) -> Array:
    """With 0 for an unknown that is rounding beside the others, which no mesh could resolve."""
    sizes = grid.sizes(states)
    kept = sizes > NODAL_TOLERANCE * sizes[:, : grid.system.functions].max(axis=1, keepdims=True)
    return states * np.repeat(kept, [s.stop - s.start for s in grid.slots], axis=1)[:, None]


def _on_wave(pencil: Pencil, rate: complex) -> tuple[Array, Array]:
    """The sizes of N and B at the nodes, on exponentials with this rate over the domain."""
    grid, state = pencil.grid, np.zeros(pencil.grid.shape, complex)
    for i in range(grid.system.functions):
        own, order, part = (1 + i) * rate / grid.length, grid.orders[i], state[:, grid.slots[i]]
        points = np.hstack([*[grid.ends[:-1, None]] * order, grid.x]) - grid.ends[0]
        powers = np.minimum(np.arange(part.shape[1]), order)
        part[:] = np.exp(own * points) * (own * grid.h) ** powers
    if not len(rows := pencil.B.rows):
        raise InputError("B does not depend on the unknowns. It takes the same arguments as op.")
    return np.abs(pencil.A.times(state.ravel())[rows]), np.abs(pencil.B.times(state.ravel())[rows])


def first_look(grid: Grid, shift: float) -> _Pairs:
    """All eigenpairs on a coarse mesh."""
    system = grid.system
    if (stride := -(-grid.x.size * system.functions // _FIRST_LOOK)) > 1:
        needed = [*system.domain, *(x for _, _, x in system.released)]
        grid = grid.on(np.union1d(grid.ends[::stride], needed))
    return _nearest(Pencil(grid), shift, grid.x.size * system.functions)


def _smoothest(pencil: Pencil, found: _Pairs) -> tuple[complex, complex]:
    """The eigenvalue with the smoothest function, and the direction away from the rough ones.

    If those all lie to one side, the eigenvalue that is furthest to the other is taken instead.
    """
    grid = found.resolvent.grid
    values, slopes = (_values(grid, found.states, k) for k in (0, 1))
    weights = (grid.h * grid.rule.weights).ravel()
    frequency = (np.abs(slopes) @ weights).sum(axis=1) / (np.abs(values) @ weights).sum(axis=1)
    ranked = found.values[np.argsort(frequency)]
    inward = np.mean(np.exp(1j * np.angle(ranked[len(ranked) // 2 :] - ranked[0])))
    if abs(inward) < 0.4 or len(ranked) < grid.rule.n:
        return ranked[0], 0j
    # Eigenvalues of the matrix alone can lie anywhere, but their functions are not resolved.
    panels = values.reshape(len(values), -1, grid.rule.n)
    tails = np.abs(panels @ grid.rule.to_coeffs[-2:].T).max(axis=(1, 2))
    resolved = tails < 1e-2 * np.abs(values).max(axis=(1, 2))
    candidates = np.append(ranked[: len(ranked) // 4], found.values[resolved])
    end = candidates[(candidates / inward).real.argmin()]
    # A narrow well, which this mesh may not show, holds states as deep as N is large on constants.
    top, bottom = _on_wave(pencil, 0)
    depth = np.max(top[bottom > 0] / bottom[bottom > 0], initial=0)
    if depth > 100 * abs(ranked[1] - ranked[0]):
        with suppress(ConvergenceError):
            beyond = end - depth * (inward if pencil.A.dtype.kind == "c" else inward.real)
            deepest = _nearest(pencil, beyond, 1, restarts=2).values[0]
            end = min(end, deepest, key=lambda value: (value / inward).real)
    return end, -inward


def _values(grid: Grid, states: Array, k: int = 0) -> Array:
    """Of shape (states, functions, nodes)."""
    each = [
        grid.values(states, i, k).reshape(len(states), -1) for i in range(grid.system.functions)
    ]
    return np.stack(each, axis=1)


def _nearest(
    pencil: Pencil, shift: complex, count: int, restarts: int = 40, functions: bool = True
) -> _Pairs:
    """From the largest eigenvalues of B (A - shift B)⁻¹, which acts on values at the nodes."""
    from scipy import linalg  # slow to import
    from scipy.sparse import linalg as sparse

    grid, resolvent = pencil.grid, Resolvent(pencil, shift)
    weights = np.full(grid.shape, grid.h.min() * grid.rule.weights[0])
    for i in range(len(grid.orders)):
        weights[:, grid.equation_rows(i)] = grid.h * grid.rule.weights
    rows = pencil.B.rows
    weights, size = np.sqrt(weights.ravel()[rows] / grid.length), len(rows)

    def states_of(vectors: Array) -> Array:
        right = np.zeros((vectors.size // size, pencil.offset.size), vectors.dtype)
        right[:, rows] = vectors.T / weights
        return resolvent.solve(right.reshape(-1, *grid.shape))

    def apply(vectors: Array) -> Array:
        images = times(pencil.mass, states_of(vectors)).reshape(-1, pencil.offset.size)
        return (images[:, rows] * weights).T

    if size <= max(_DENSE, 4 * count):
        matrix = apply(np.eye(size))
        scale = np.abs(matrix).max() or 1.0
        inverses, vectors = linalg.eig(matrix / scale)
    else:
        start = apply(np.random.default_rng(size).standard_normal(size))[:, 0]
        scale = np.abs(start).max() or 1.0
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
                maxiter=restarts,
                return_eigenvectors=functions,
            )
            inverses, vectors = found if functions else (found, None)
        except sparse.ArpackNoConvergence as partial:
            inverses, vectors = partial.eigenvalues, partial.eigenvectors
    # The rest are infinite eigenvalues, as rounding shows them.
    finite = np.abs(inverses) > 1e-13 * np.abs(inverses).max(initial=0)
    order = np.argsort(-np.abs(inverses))[: min(count, finite.sum())]
    if not len(order):
        raise _none_found()
    states = states_of(vectors[:, order]) if functions else np.empty(0)
    return _Pairs(shift + 1 / (scale * inverses[order]), states, resolvent)


def mismatches(values: Array, others: Array) -> Array:
    """The distance from each value to one of the others, of which each serves once."""
    distances, result = np.abs(values[:, None] - others), np.full(len(values), np.inf)
    for i in np.argsort(distances.min(axis=1)) if len(others) else ():
        result[i] = distances[i, j := distances[i].argmin()]
        distances[:, j] = np.inf
    return result


def _none_found() -> ConvergenceError:
    return ConvergenceError(
        "No eigenvalue was confirmed on a second discretisation. There may be none; or they are "
        "too sensitive for double precision, as with strong advection. Try a sigma near one."
    )


def reported(k: int, errors: Array, settled: bool) -> bool:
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
    weights = np.sqrt(grid.h * grid.rule.weights).ravel()
    apart = np.flatnonzero(np.abs(np.diff(values)) > _SAME * scales[1:]) + 1
    result = []
    for group in np.split(np.arange(len(values)), apart):
        span = states[group] / np.abs(_values(grid, states[group])).max(axis=(1, 2))[:, None, None]
        if is_real and on_axis[group].all():
            span = np.concatenate((span.real, span.imag))
        columns = (_values(grid, span) * weights).reshape(len(span), -1).T
        basis, norms, mixtures = dense.svd(columns)
        count = len(group)
        # The first sizeable value is made positive, so that signs do not depend on rounding.
        sizeable = np.abs(basis[:, :count]) > 0.3 * np.abs(basis[:, :count]).max(axis=0)
        leading = basis[sizeable.argmax(axis=0), np.arange(count)]
        factors = np.abs(leading) / leading / norms[:count]
        result.append(np.tensordot(mixtures[:count].conj() * factors[:, None], span, 1))
    return values.real if on_axis.all() else values, np.concatenate(result)

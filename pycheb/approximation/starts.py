"""References from which to start the exchange."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..numerics.arrays import Array
from ..numerics.points import chebyshev_grid
from .forms import Quotient
from .levelling import through
from .remez import Trial, largest
from .target import Target, alternating, subdivided

_LAWSON_STEPS = 60
_CORRECTIONS = 100


def references(target: Target, m: int, n: int, earlier: list[Trial]) -> Iterator[Array]:
    """Sets of m + n + 2 points, the cheap ones first. `earlier` are best of lower types."""
    count = m + n + 2
    # A symmetric reference levels the error of an even or odd function at zero, so each guess is
    # also made with a point too many, and an end dropped.
    for trial in earlier[:-3:-1]:
        if len(trial.places) > 2:
            more = _stretched(trial.places, count + 1)
            guesses = _stretched(trial.places, count), more[1:], more[:-1]
            odd_one_out = (len(trial.places) - count) % 2
            yield from map(target.inside, guesses[::-1] if odd_one_out else guesses)
    yield spread(target, count + 1)[1:]
    if n:
        yield from _lawson(target, m, n, earlier[-1].places if earlier else target.breaks)
    yield spread(target, count)
    yield spread(target, count + 1)[:-1]


def spread(target: Target, count: int) -> Array:
    """Chebyshev points on each interval, as many as its share of those of the whole."""
    x = chebyshev_grid(count, target.a, target.b)
    middles = target.ends[1:, 0] / 2 + target.ends[:-1, 1] / 2
    shares = np.diff(np.r_[0, np.searchsorted(x, middles), count])
    parts = zip(shares, target.ends, strict=True)
    return np.concatenate([chebyshev_grid(int(k), a, b) for k, (a, b) in parts if k])


def _stretched(x: Array, count: int) -> Array:
    """`count` points that are distributed as x is."""
    from scipy.interpolate import PchipInterpolator

    return np.r_[
        x[0], PchipInterpolator(np.linspace(0, 1, len(x)), x)(np.linspace(0, 1, count)[1:-1]), x[-1]
    ]


def _samples(target: Target, count: int, hints: Array) -> Array:
    around = subdivided(np.r_[target.a, hints, target.b], 10)
    own = target.grid[:: len(target.grid) // 500 + 1]
    return target.inside(np.r_[around, spread(target, 10 * count), own])


def corrected(
    target: Target, m: int, n: int, best: Trial
) -> Iterator[tuple[Array, Callable[[], Quotient]]]:
    """The extrema of each iterate of differential correction, and a way to build that iterate.

    Each step is a linear program, on a grid that follows the poles. That is slow and has few
    digits, but converges from any start.
    """
    from scipy.optimize import linprog

    x = _samples(target, m + n + 2, best.places)
    q, level = np.ones(len(x)), best.upper / target.scale
    for _ in range(_CORRECTIONS):
        f = target(x)[:, None] / target.scale
        P, Q = (_orthonormal(x, 1 / q, k + 1) * len(x) ** 0.5 for k in (m, n))
        if not (np.isfinite(P).all() and np.isfinite(Q).all()):
            return
        # Minimise d with |f q - p| - level q <= d q_old. p is an offset from the projection of f q.
        rest, ones = (f * Q - P @ (P.T @ (f * Q)) / len(x)) / level, np.ones_like(f)
        rows = np.block([[-P, rest - Q, -ones], [P, -rest - Q, -ones]])
        bounds = [(None, None)] * (m + 1) + [(-1, 1)] * (n + 1) + [(None, None)]
        cost = np.r_[np.zeros(m + n + 2), 1]
        found = linprog(cost, rows, np.zeros(len(rows)), bounds=bounds, options={"presolve": False})
        if not found.success or ((y := Q @ found.x[m + 1 : -1]) <= 0).any():
            return
        errors = level * (rest @ found.x[m + 1 : -1] - P @ found.x[: m + 1]) / y
        iterate = partial(through, x, (f[:, 0] - errors) * target.scale, q * y, m, n)
        yield largest(*alternating(x, errors), m + n + 2)[0], iterate
        logs, previous, level = np.log(q * y), level, np.abs(errors).max()
        steep = np.flatnonzero(np.abs(np.diff(logs)) > 0.5)
        if not level or (level > (1 - 1e-6) * previous and not len(steep)):
            return
        finer = target.inside(np.r_[x, x[steep] / 2 + x[steep + 1] / 2])
        x, q = finer, np.exp(np.interp(finer, x, logs - logs.max()))


def _lawson(target: Target, m: int, n: int, hints: Array) -> Iterator[Array]:
    """The extrema of linearised least-squares fits, reweighted towards the best one."""
    count = m + n + 2
    x = _samples(target, count, hints)
    f = target(x) / target.scale
    weights, q = np.ones(len(x)), np.ones(len(x))
    for step in range(1, _LAWSON_STEPS + 1):
        row = np.sqrt(weights) / np.maximum(np.abs(q), 1e-100)
        P, Q = _orthonormal(x, row, m + 1), _orthonormal(x, row, n + 1)
        rest = f[:, None] * Q
        rest -= P @ (P.T @ rest)
        if not np.isfinite(rest).all():
            return
        y = Q @ np.linalg.svd(rest, full_matrices=False)[2][-1]
        with np.errstate(all="ignore"):
            errors = f - P @ (P.T @ (f * y)) / y
        if not np.isfinite(errors).all() or not errors.any():
            return
        q = y / row
        q /= np.abs(q).max()
        if step > 5:
            weights = weights * np.abs(errors)
            weights = np.maximum(weights / weights.max(), 1e-12)
        if step % 10 == 5:
            yield largest(*alternating(x, errors), count)[0]


@np.errstate(all="ignore")
def _orthonormal(x: Array, weight: Array, count: int) -> Array:
    """An orthonormal basis of the weight times the polynomials, by Arnoldi's process."""
    t = (x - x[weight.argmax()]) / (x[-1] - x[0])
    basis = np.empty((count, len(x)))
    vector = weight / weight.max()
    for k in range(count):
        for _ in range(2):
            vector = vector - (basis[:k] @ vector) @ basis[:k]
        basis[k] = vector / np.linalg.norm(vector)
        vector = t * basis[k]
    return basis.T

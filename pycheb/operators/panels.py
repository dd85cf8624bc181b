"""Composite Gauss quadrature for kernels that are smooth on each side of the diagonal.

The panels are the same for every x, except that the one which holds x is cut there. So the
integrands are evaluated once, and all integrals are one matrix product.
"""

from collections import deque
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import EPS, Array, chunks
from ..numerics.dense import matmul
from ..numerics.jacobi import gauss_legendre, orthonormal_jacobi
from ..numerics.points import off_grid_points, to_interval
from ..series.domains import Breaks, Interval, merge_breaks
from ..series.piece import Pieces
from ..series.piecewise import breaks_of, evaluate

Kernel = Callable[[Array, Array], Array]

MAX_PANELS = 400
NODES = 64
# A wave that turns by this much over half a panel is interpolated at the nodes to rounding.
_PHASE = 26
# The kernel may take the lower degrees on a panel, and must leave the last ones empty.
_TAIL = 12
PROBES = 96
_SLIVERS = np.array([1e-5, 1e-7, 1e-9, 1e-11])
_BLOCK_ENTRIES = 2**18


@cache
def rule() -> tuple[Array, Array, Array]:
    """Nodes and weights on [0, 1], and the map from values to Legendre coordinates."""
    t, weights = gauss_legendre(NODES)
    return (t + 1) / 2, weights / 2, np.linalg.inv(orthonormal_jacobi(t, NODES, 0, 0))


def _nodes(left: Array, right: Array) -> Array:
    return left[..., None] + (right - left)[..., None] * rule()[0]


def kernel_values(kernel: Kernel, x: Array, y: Array) -> Array:
    """The values at points that broadcast, with 0 for an undefined one on the diagonal itself."""
    x, y = np.broadcast_arrays(x, y)
    values = kernel(x, y)
    if not (finite := np.isfinite(values)).all():
        wrong = ~finite & (np.abs(x - y) > 4 * EPS * np.abs(x))
        if wrong.any():
            raise SingularityError(
                f"The kernel is {values[wrong][0]} at (x, y) = ({x[wrong][0]:.6g}, "
                f"{y[wrong][0]:.6g}). It must be finite on codomain x domain."
            )
        values = np.where(finite, values, 0)
    return values


def resolve_kernel(
    kernel: Kernel, breaks: Breaks, codomain: Interval, precision: Callable[[], float]
) -> tuple[Array, float]:
    """Panel ends in y between which the kernel is smooth on each side of x, and its size.

    The size is about the largest integral of |kernel| over y. A panel is halved until what it
    leaves unresolved is negligible beside that. This ends for an integrable singularity at a fixed
    y, but not for one that moves with x. The factors are empirical.
    """
    x = to_interval(off_grid_points(PROBES), *codomain)
    ends, pending, size = list(breaks), deque(pairwise(breaks)), 0.0
    while pending:
        a, b = pending.popleft()
        # One more x inside the panel, so that the diagonal is examined however narrow it is.
        error, level, change = _examine(
            kernel, np.append(x, np.clip(a + 0.382 * (b - a), *codomain)), a, b
        )
        size, reach = max(size, level * (b - a)), max(-a, b)
        # Rounding y leaves noise in proportion to the slope.
        noise = 40 * level * (b - a) + 4 * change * reach
        # Beside a pole that is no excuse.
        noise = min(noise, 1e4 * size * max(reach / (breaks[-1] - breaks[0]), 1))
        if error * (b - a) <= precision() * (4 * size + noise):
            continue
        if len(ends) > MAX_PANELS or b - a <= 2 * EPS * reach:
            raise unresolved(f"y = {a:.6g}")
        ends.append(a / 2 + b / 2)
        pending += [(a, ends[-1]), (ends[-1], b)]
    return np.sort(ends), size


def unresolved(place: str) -> SingularityError:
    return SingularityError(
        f"The kernel is not resolved near {place}. It must be smooth except at the diagonal x = y "
        "and on lines of constant x or y, and this one is rough along another curve, not "
        "integrable, noisy, or too oscillatory. To apply it by a rule of your own, use Operator."
    )


def _examine(kernel: Kernel, x: Array, a: float, b: float) -> tuple[float, float, float]:
    """The largest mean error of interpolation on a panel, mean magnitude, and typical change."""
    cut = x[(a < x) & (x < b)]
    rows = np.concatenate((x[(x <= a) | (b <= x)], cut, cut))
    whole = len(rows) - 2 * len(cut)
    starts = np.concatenate((np.full(whole + len(cut), a), cut))
    stops = np.concatenate((np.full(whole, b), cut, np.full(len(cut), b)))
    shares = (stops - starts) / (b - a)
    values = kernel_values(kernel, rows[:, None], _nodes(starts, stops))
    errors, levels, changes = defects(values)
    errors = np.maximum(errors, hidden_defects(kernel, rows, starts, stops, values))
    return (errors * shares).max(), (levels * shares).max(), changes.max()


def defects(values: Array) -> tuple[Array, Array, Array]:
    """Of each row of values at the nodes: error of interpolation, mean size and typical change."""
    errors = np.abs(matmul(values, rule()[2][-_TAIL:].T)).max(axis=1)
    return errors, np.abs(values) @ rule()[1], np.median(np.abs(np.diff(values)), axis=1) * NODES


def hidden_defects(kernel: Kernel, x: Array, starts: Array, stops: Array, values: Array) -> Array:
    """The mean error from what hides between an end and the first node, as a thin ridge can."""
    fractions = np.append(_SLIVERS, 1 - _SLIVERS)
    y = starts[:, None] + (stops - starts)[:, None] * fractions
    expected = matmul(
        matmul(values, rule()[2].T), orthonormal_jacobi(2 * fractions - 1, NODES, 0, 0).T
    )
    misses = np.abs(kernel_values(kernel, x[:, None], y) - expected) * np.tile(_SLIVERS, 2)
    distinct = np.minimum(y - starts[:, None], stops[:, None] - y) > 8 * EPS * np.abs(y)
    return (misses * distinct).max(axis=1)


class Quadrature:
    """x -> the integrals of kernel(x, y) f(y) over y, for each column f."""

    def __init__(self, kernel: Kernel, kernel_ends: Array, functions: Pieces) -> None:
        ends = [*kernel_ends]
        for piece in functions:
            count = 1 if piece.length <= NODES else int(np.pi * piece.length / (2 * _PHASE)) + 2
            ends += piece.points(count + 1)[1:-1].tolist()
        self._kernel, self._ends = kernel, np.array(merge_breaks(breaks_of(functions), ends))
        self._nodes = _nodes(self._ends[:-1], self._ends[1:])
        self._values = evaluate(functions, self._nodes.ravel()).reshape(*self._nodes.shape, -1)
        weights = np.diff(self._ends)[:, None] * rule()[1]
        self._weighted = (self._values * weights[..., None]).reshape(self._nodes.size, -1)
        self._row_length = self._nodes.size

    def __call__(self, x: Array) -> Array:
        blocks = chunks(len(x), max(_BLOCK_ENTRIES // max(self._row_length, 2048), 8))
        return np.vstack([self._integrals(x[block]) for block in blocks])

    def _integrals(self, x: Array) -> Array:
        ends = self._ends
        matrix = kernel_values(self._kernel, x[:, None, None], self._nodes)
        rows = np.flatnonzero((ends[0] < x) & (x < ends[-1]))
        own = np.searchsorted(ends, x[rows], side="right") - 1
        matrix[rows, own] = self._cut_panel(x[rows], ends[own], ends[own + 1])
        return matmul(matrix.reshape(len(x), -1), self._weighted)

    def _cut_panel(self, x: Array, left: Array, right: Array) -> Array:
        """The values that make a panel's usual rule give the integral on both sides of x.

        They are those of the kernel's projection on the polynomials that the panel holds.
        """
        nodes, weights, _ = rule()
        starts, stops = np.stack((left, x), axis=1), np.stack((x, right), axis=1)
        values = kernel_values(self._kernel, x[:, None, None], _nodes(starts, stops))
        # Fractions of the panel, computed apart from y so that a far interval costs no digits.
        cut = ((x - left) / (right - left))[:, None]
        fractions = np.hstack((cut * nodes, cut + (1 - cut) * nodes))
        shares = np.hstack((cut * weights, (1 - cut) * weights))
        table = orthonormal_jacobi(2 * fractions.ravel() - 1, NODES, 0, 0).T
        weighted = 2 * shares * values.reshape(len(x), 2 * NODES)
        moments = np.einsum("jmq,mq->mj", table.reshape(NODES, *fractions.shape), weighted)
        return matmul(moments, orthonormal_jacobi(2 * nodes - 1, NODES, 0, 0).T)

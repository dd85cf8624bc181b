"""From the rows of a model to a kernel, on panels that are halved until they resolve it."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...numerics import dense
from ...numerics.arrays import Array, resized
from ...series import piecewise
from ...series.chebyshev import ChebyshevPiece
from ...series.domains import Breaks, merge_breaks
from ..kernel import Kernel
from ..triangles import gauss
from .model import Model

TERMS, MAX_PANELS = 32, 40
_TAIL = 3


class _Strip:
    """The rows at the Gauss points of one panel."""

    def __init__(self, model: Model, a: float, b: float) -> None:
        t, weights = gauss(TERMS)
        rows = [(row.ends, row.coeffs, row.error) for row in model.rows(a + (b - a) * t)]
        ends, coeffs, errors = zip(*rows, strict=True)
        self.error = dense.frobenius(np.sqrt((b - a) * weights) * errors)
        segments = []
        for segment in zip(*coeffs, strict=True):
            n = max(map(len, segment))
            block = np.transpose([resized(series, n) for series in segment])
            segments.append(ChebyshevPiece.from_coordinates(0.0, 1.0, block).coeffs)
        self._rows = [
            tuple(
                ChebyshevPiece(start, end, series[:, [i]] / math.sqrt(end - start))
                for (start, end), series in zip(pairwise(row), segments, strict=True)
                if start < end
            )
            for i, row in enumerate(ends)
        ]

    def __call__(self, y: Array) -> Array:
        return np.hstack(list(map(piecewise.evaluate, self._rows, y))).T


class Assembly(NamedTuple):
    """A kernel, and the norm of its posterior error."""

    kernel: Kernel
    error: float


def assemble(model: Model, breaks: Breaks, accuracy: float) -> Assembly:
    """The kernel of a model, to an absolute accuracy, with panels that end at all the `breaks`."""
    strips: dict[tuple[float, float], _Strip] = {}

    def side(x: Array, y: Array) -> Array:
        i = np.searchsorted(breaks, x.mean())
        if (panel := (breaks[i - 1], breaks[i])) not in strips:
            strips[panel] = _Strip(model, *panel)
        y = np.broadcast_to(y, (TERMS, y.shape[1]))
        # The upper triangles take the same points backwards.
        return strips[panel](y) if x[0] <= x[-1] else strips[panel](y[::-1])[::-1]

    # Steep solutions will need many panels, and the rows of wider ones would be wasted.
    for start, terms in model.equation.terms.items() if model.equation and accuracy < 1e-6 else ():
        end = model.breaks[model.breaks.index(start) + 1]
        count = min((terms // TERMS) ** 2, MAX_PANELS // (len(model.breaks) - 1))
        breaks = merge_breaks(breaks, np.linspace(start, end, count + 1))
    while True:
        kernel = Kernel.project(side, side, breaks, TERMS)
        tails, room = _tails(kernel), max(MAX_PANELS + 1 - len(breaks), 0)
        tails[np.diff(breaks) < 1e-12] = 0
        error = math.hypot(*(strips[panel].error for panel in pairwise(breaks)))
        worst = [i for i in np.argsort(-tails)[:room] if tails[i] > max(accuracy, error)]
        if not worst:
            return Assembly(kernel, error)
        breaks = tuple(sorted([*breaks, *(breaks[i] / 2 + breaks[i + 1] / 2 for i in worst)]))


def _tails(kernel: Kernel) -> Array:
    """The norm of the terms of highest degree on each panel, in x and in y."""
    last = np.add.outer(*[np.arange(TERMS)] * 2) >= TERMS - _TAIL
    cells, halves = np.abs(kernel.cells) ** 2, np.abs([kernel.lower, kernel.upper]) ** 2
    in_x, in_y = cells[:, -_TAIL:].sum(axis=(1, 2, 3)), cells[..., -_TAIL:].sum(axis=(0, 1, 3))
    return np.sqrt(in_x + in_y + halves[..., last].sum(axis=(0, 2)))

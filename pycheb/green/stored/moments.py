"""All that a kernel which is a polynomial in y, between breaks and the diagonal, sees of inputs."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, chunks
from ...numerics.dense import matmul
from ...series.domains import Breaks
from ..triangles import analysis, gauss, legendre
from .samples import Functions, panels_of


class Moments(NamedTuple):
    """Integrals of each input times `legendre`, stretched over a segment, in units of the domain.

    Attributes
    ----------
    panels
        (p, n, pairs), for the whole panels.
    sides
        (2, rows, n, pairs), for the segments from the left and from the right end of a row's panel
        to its x.
    values
        (rows, pairs): the inputs themselves at each x.
    """

    panels: Array
    sides: Array
    values: Array


def moments(inputs: Functions, x: Array, breaks: Breaks, n: int) -> Moments:
    """The moments for ascending rows x. Each row's follow from its neighbour's."""
    like, owners, length = inputs.at(x[:1]), panels_of(x, breaks), breaks[-1] - breaks[0]
    panels = np.empty((len(breaks) - 1, n, like.shape[1]), like.dtype)
    sides = np.empty((2, len(x), *panels.shape[1:]), like.dtype)
    mirror = (-1.0) ** np.arange(n)[:, None]
    for panel, (a, b) in enumerate(pairwise(breaks)):
        rows = np.flatnonzero(owners == panel)
        cuts = np.concatenate(([a], x[rows], [b]))
        steps = [integrals(inputs, *ends, n) * (1 / length) for ends in pairwise(cuts)]
        panels[panel] = _accumulate(steps, np.diff(cuts), sides[0], rows)
        backwards = [mirror * step for step in steps[::-1]]
        _accumulate(backwards, np.diff(cuts)[::-1], sides[1], rows[::-1])
    return Moments(panels, sides, inputs.at(x))


def integrals(inputs: Functions, a: float, b: float, n: int) -> Array:
    """The exact integrals of the inputs times the first n of `legendre`, stretched over [a, b]."""
    inner = inputs.knots[(inputs.knots > a) & (inputs.knots < b)]
    cuts = np.concatenate(([0], (inner - a) / ((b - a) or 1), [1]))
    # On a short part of [a, b] the polynomials are, to rounding, of a much lower degree.
    degree = min(n, 16 + int(n * np.diff(np.arccos(1 - 2 * cuts)).max()))
    unit, weights = gauss((degree + inputs.degree) // 2 + 1)
    t = (cuts[:-1, None] + np.outer(np.diff(cuts), unit)).ravel()
    weights = np.outer(np.diff(cuts), weights).ravel() * (b - a)
    return np.sum(
        [
            matmul(legendre(t[some], n).T * weights[some], inputs.at(a + (b - a) * t[some]))
            for some in chunks(len(t), 2048)
        ],
        axis=0,
    )


def _accumulate(steps: list[Array], widths: Array, out: Array, rows: Array) -> Array:
    """Write the moments over the first 1, 2, ... steps to those rows, and return those over all."""
    total, n = steps[0], len(steps[0])
    t, reached = gauss(n)[0], np.cumsum(widths)
    for row, step, (old, new) in zip(rows, steps[1:], pairwise(reached), strict=True):
        out[row] = total
        share = old / new if new else 0.0
        parts = analysis(n) @ legendre(np.stack((share * t, share + (1 - share) * t)), n)
        total = matmul(parts[0].T, total) + matmul(parts[1].T, step)
    return total

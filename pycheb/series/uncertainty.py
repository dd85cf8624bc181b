"""The error of a piece along its interval, where that is more than its own rounding.

A derivative's error is far larger at the ends than inside, so one number cannot describe it. It
is kept at fixed nodes of [-1, 1] that crowd towards the ends. It is an estimate, not a bound:
errors are combined by taking the largest, since sums of bounds would grow without limit.
"""

from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import TINY, Array, column_sizes
from ..numerics.dense import matmul

# Files hold levels at these nodes, so they must not change.
# Even steps in the angle, and then shrinking ones, down to the scale of the longest series.
_ANGLES = np.pi / 32 * np.concatenate((np.arange(15.0, 2, -1), 2 ** np.arange(1, -12, -2 / 3), [0]))
NODES = np.concatenate((-np.cos(_ANGLES[::-1]), [0.0], np.cos(_ANGLES)))
_LARGEST = 1e300


def growth(length: int, t: Array, order: int = 0) -> Array:
    """How much one more derivative magnifies an error that has had `order` (Bernstein, Markov)."""
    n = length + order
    return n / np.maximum(np.sqrt(1 - t.clip(-1, 1) ** 2), min((2 * order + 1) / n, 1))


@lru_cache(maxsize=256)
def _growth_at_nodes(length: int, order: int) -> Array:
    return growth(length, NODES, order)[:, None]


class Uncertainty(NamedTuple):
    """Absolute errors, a row for each of `NODES`, and how many derivatives have shaped them.

    The error of a `fit`, to a tolerance or to noise, is in a series that is itself known to
    rounding. So what lies below it still has digits, as when that very error is measured.
    """

    levels: Array
    order: int = 0
    fit: bool = False

    @classmethod
    def uniform(cls, levels: Array, fit: bool = False) -> "Uncertainty":
        return cls(levels[None].repeat(len(NODES), axis=0), 0, fit)

    @classmethod
    def caused_by(cls, causes: Iterable["Uncertainty | None"], levels: Array) -> "Uncertainty":
        known = [cause for cause in causes if cause]
        return cls(levels, min((e.order for e in known), default=0), any(e.fit for e in known))

    def with_levels(self, levels: Array) -> "Uncertainty":
        return Uncertainty(levels, self.order, self.fit)

    def at(self, t: Array) -> Array:
        """The (len(t), k) errors at points of [-1, 1]."""
        place = np.interp(t, NODES, np.arange(len(NODES)))
        left = place.astype(int).clip(0, len(NODES) - 2)
        share = (place - left)[:, None]
        return (1 - share) * self.levels[left] + share * self.levels[left + 1]

    def scaled(self, factor: Array | float) -> "Uncertainty":
        # An error can overflow where the values do not, as in a high derivative on a sliver.
        with np.errstate(all="ignore"):
            return self.with_levels(np.fmin(self.levels * factor, _LARGEST))

    def times(self, values: Array) -> "Uncertainty":
        """After multiplication by functions with these values at the nodes."""
        return self.scaled(spread(np.abs(values)))

    def combined(self, matrix: Array) -> "Uncertainty":
        """Of linear combinations: in quadrature, so that a rotation magnifies nothing."""
        unit = column_sizes(self.levels) + TINY
        weights = np.abs(matrix) * unit[:, None]
        size = weights.max(axis=0, initial=TINY)
        squares = matmul((self.levels / unit) ** 2, (weights / size) ** 2)
        return self.with_levels(np.sqrt(squares) * size)

    def differentiated(self, length: int, radius: float) -> "Uncertainty":
        factor = _growth_at_nodes(length, self.order) / radius
        return Uncertainty(self.scaled(factor).levels, self.order + 1, self.fit)

    def integrated(self, radius: float) -> "Uncertainty":
        steps = (self.levels[1:] + self.levels[:-1]) * (np.diff(NODES)[:, None] * (radius / 2))
        return Uncertainty(np.cumsum(np.vstack((0 * steps[:1], steps)), axis=0), 0, self.fit)

    def deflated(self, length: int, root: float) -> "Uncertainty":
        """After division by t - root, which close to the root is a derivative."""
        reach = 1 / growth(length, np.array(root), self.order)
        levels = np.maximum(self.levels, self.at(np.array([root])))
        return self.with_levels(levels / np.maximum(np.abs(NODES - root), reach)[:, None])


def spread(magnitudes: Array) -> Array:
    """The largest of each node and its neighbours, so that a zero on a node leaves no hole."""
    padded = np.concatenate((magnitudes[:1], magnitudes, magnitudes[-1:]))
    return np.maximum(np.maximum(padded[:-2], padded[2:]), magnitudes)


def worst(parts: Iterable[Uncertainty | None]) -> Uncertainty | None:
    """The largest at each node, of the order and kind of the one that is largest at the ends."""
    known = [part for part in parts if part is not None]
    if len(known) < 2:
        return known[0] if known else None
    leader = max(known, key=lambda part: part.levels[:: len(NODES) - 1].max(initial=0))
    return leader.with_levels(reduce(np.maximum, [part.levels for part in known]))

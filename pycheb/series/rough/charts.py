"""The variables in which a finite interval, or a tail that reaches infinity, is [0, 1]."""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array


class Chart(NamedTuple):
    """u runs from 0 at a to 1 at b, and v = 1 - u. Each keeps its own digits near its end.

    On a finite interval they are linear in x. A tail does not hold 0, and the distance to its
    infinite end is the finite end over x. So powers of x are powers of that distance.
    """

    a: float
    b: float

    @property
    def infinite_side(self) -> int | None:
        return 0 if self.a == -math.inf else 1 if self.b == math.inf else None

    @property
    def unit(self) -> float:
        """dx/du; on a tail, at its finite end."""
        side = self.infinite_side
        return self.b - self.a if side is None else abs(self[1 - side])

    def distances(self, x: Array) -> tuple[Array, Array]:
        """u and v. Points outside move to the nearest end."""
        x, side = x.clip(self.a, self.b), self.infinite_side
        if side is None:
            return (x - self.a) / self.unit, (self.b - x) / self.unit
        d = np.abs(self[1 - side] / x)
        return (1 - d, d) if side else (d, 1 - d)

    def away_from(self, side: int, d: Array) -> Array:
        """The points at these distances from one end."""
        infinite = self.infinite_side
        if infinite is None:
            start, end = self[side], self[1 - side]
            return np.where(d == 1, end, start + (end - start) * d)
        with np.errstate(divide="ignore", over="ignore"):
            return self[1 - infinite] / (d if side == infinite else 1 - d)

    def at(self, t: Array) -> Array:
        """The points at t = u - v."""
        return np.where(t < 0, self.away_from(0, (1 + t) / 2), self.away_from(1, (1 - t) / 2))

    def t(self, x: Array) -> Array:
        return np.subtract(*self.distances(x))

    def part(self, side: int, d: float) -> "Chart":
        """All that lies within a distance of one end."""
        cut = float(self.away_from(side, np.array(d)))
        return Chart(cut, self.b) if side else Chart(self.a, cut)

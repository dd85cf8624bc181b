"""A user's function of one variable that is asked for no value twice."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..numerics.arrays import Array, read_only
from .callables import Vectorised

# Looking a value up costs more than a cheap formula does. So for those the table is used for a few
# points at any time, and for many only during a search, until it is full.
_FEW, _MANY, _FULL = 16, 8192, 50_000


@lru_cache(maxsize=32)
def _between(n: int, step: int) -> Array:
    return read_only(np.arange(n) % step > 0)


class Remembering(Vectorised):
    """It is `dear` if the user says so, or if it takes one number at a time."""

    def __init__(self, func: Callable[..., object], dear: bool = False) -> None:
        super().__init__(func)
        self._dear, self._searching = dear, False
        self._table: dict[float, complex] = {}
        self._unlisted: list[tuple[Array, Array]] = []
        # The last call of each size that a nested grid can have.
        self._grids: dict[int, tuple[Array, Array]] = {}

    @property
    def dear(self) -> bool:
        return self._dear or self.takes_arrays is False

    def expect_repeats(self) -> None:
        """A smooth function meets only nested grids, but a search goes over old ground."""
        self._searching = True
        self._unlisted, calls = [], self._unlisted
        for x, values in calls if len(self._table) < _FULL else []:
            self._enter(x, values)

    def __call__(self, *points: Array) -> Array:
        (x,) = points
        if self.dear:
            return self._looked_up(x)
        if len(x) <= _FEW:  # which may be the ends and the middle of a grid again
            for grid, values in self._unlisted[-1:]:
                self._enter(grid[:: len(grid) // 2], values[:: len(grid) // 2])
            return self._looked_up(x)
        listed = self._searching and len(x) <= _MANY and len(self._table) < _FULL
        values = self._looked_up(x) if listed else self._refined(x)
        call = x, values.copy()
        if (len(x) & ~1).bit_count() == 1:
            self._grids[len(x) // 2] = call
        if self.dear:  # as this first call has shown
            self._enter(*call)
        elif len(x) <= _MANY and not listed:
            self._unlisted.append(call)
            del self._unlisted[:-_FEW]
        return values

    def _refined(self, x: Array) -> Array:
        """The values, with those of an earlier grid reused if these points hold it."""
        if (same := self._grids.get(len(x) // 2)) and np.array_equal(x, same[0]):
            return same[1].copy()
        step = 2 if len(x) // 4 in self._grids else 4
        coarse, known = self._grids.get(len(x) // (2 * step), (x[:0], x[:0]))
        if not (len(coarse) and x[::step].tobytes() == coarse.tobytes()):
            return super().__call__(x)
        is_new = _between(len(x), step)
        new = super().__call__(x[is_new])
        values = np.empty(len(x), np.result_type(new, known))
        values[::step], values[is_new] = known, new
        return values

    def _enter(self, x: Array, values: Array) -> None:
        self._table.update(zip(x.tolist(), values.tolist(), strict=True))

    def _looked_up(self, x: Array) -> Array:
        table, points = self._table, x.tolist()
        if missing := [point for point in dict.fromkeys(points) if point not in table]:
            table.update(zip(missing, super().__call__(np.array(missing)).tolist(), strict=True))
        return np.array([table[point] for point in points])

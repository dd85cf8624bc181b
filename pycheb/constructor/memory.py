"""A user's function of one variable that is asked for no value twice."""

from collections.abc import Callable

import numpy as np

from ..numerics.arrays import Array
from .callables import Vectorised

# Looking a value up costs more than a cheap formula does. So for those the table is used for a few
# points at any time, and for many only during a search, until it is full.
_FEW, _MANY, _FULL = 16, 8192, 50_000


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
        if self.dear or len(x) <= _FEW:
            return self._looked_up(x)
        listed = self._searching and len(x) <= _MANY and len(self._table) < _FULL
        values = self._looked_up(x) if listed else self._refined(x)
        call = x, values.copy()
        if (len(x) & ~1).bit_count() == 1:
            self._grids[len(x) // 2] = call
        if self.dear:  # as this first call has shown
            self._enter(*call)
        elif len(x) <= _MANY and not listed:
            self._unlisted = [*self._unlisted[-_FEW:], call]
            self._enter(x[:: len(x) // 2], values[:: len(x) // 2])  # which are examined again
        return values

    def _refined(self, x: Array) -> Array:
        """The values, with those of a coarser grid reused if these points hold it."""
        step = 2 if len(x) // 4 in self._grids else 4
        coarse, known = self._grids.get(len(x) // (2 * step), (x[:0], x[:0]))
        if not (len(coarse) and np.array_equal(x[::step], coarse)):
            return super().__call__(x)
        is_new = np.ones(len(x), bool)
        is_new[::step] = False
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

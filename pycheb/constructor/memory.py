"""A user's function of one variable that is asked for no value twice."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..numerics.arrays import Array, read_only
from .callables import Vectorised

# A table costs more than a cheap formula does. So for those it holds only small calls and the
# steps of a search, until it is full. The first surveys and grids are kept as arrays.
_FEW, _STEP, _FULL, _LARGEST = 16, 80, 50_000, 8192


@lru_cache(maxsize=32)
def _between(n: int, step: int) -> Array:
    return read_only(np.arange(n) % step > 0)


class Remembering(Vectorised):
    """It is `dear` if the user says so, or if it takes one number at a time."""

    def __init__(self, func: Callable[..., object], dear: bool = False) -> None:
        super().__init__(func)
        self._dear, self._searching = dear, False
        self._table: dict[float, complex] = {}
        # The first surveys and grids; and for a search, their points in order and the values.
        self._early: list[tuple[Array, Array]] = []
        self._sorted = np.empty(0), np.empty(0)
        self._last_of_size: dict[int, tuple[Array, Array]] = {}

    @property
    def dear(self) -> bool:
        return self._dear or self.takes_arrays is False

    def expect_repeats(self) -> None:
        """A smooth function meets only nested grids, but a search goes over old ground."""
        if not self._searching:
            self._searching = True
            self._sort()

    def _sort(self) -> None:
        if self._early:
            x, values = map(np.concatenate, zip(*self._early, strict=True))
            order = x.argsort(kind="stable")
            self._sorted = x[order], values[order]

    def __call__(self, *points: Array) -> Array:
        (x,) = points
        if self._dear or self.takes_arrays is False:
            return self._looked_up(x)
        if len(self._early) < 2 and len(x) > _FEW and not self._searching:
            # The survey and the first grid, which are all that most functions meet, are new.
            values = Vectorised.__call__(self, x)
            self._early.append(call := (x, values.copy()))
            self._last_of_size[len(x) // 2] = call
            if not self.takes_arrays:
                self._enter(*call)
            return values
        if len(x) <= (_STEP if self._searching else _FEW) and len(self._table) < _FULL:
            for grid, values in [] if self._searching else self._early[-1:]:
                self._enter(grid[:: len(grid) // 2], values[:: len(grid) // 2])  # ends and middle
            return self._looked_up(x)
        values = self._refined(x)
        self._last_of_size[len(x) // 2] = call = x, values.copy()
        if self._may_recur(x):
            self._early.append(call)
            if self._searching:
                self._sort()
        if len(self._last_of_size) > _STEP:
            del self._last_of_size[next(iter(self._last_of_size))]
        return values

    def _may_recur(self, x: Array) -> bool:
        """Whether these are an early survey or grid. Those ascend, and stencils do not."""
        return len(x) <= _LARGEST and len(self._early) < _FEW and bool((x[1:] >= x[:-1]).all())

    def _refined(self, x: Array) -> Array:
        """The values, with those of an earlier grid reused if these points hold it."""
        grids = self._last_of_size
        if (same := grids.get(len(x) // 2)) and np.array_equal(x, same[0]):
            return same[1].copy()
        step = 2 if len(x) // 4 in grids else 4
        coarse, known = grids.get(len(x) // (2 * step), (x[:0], x[:0]))
        if not (len(coarse) and x[::step].tobytes() == coarse.tobytes()):
            return self._unless_seen(x)
        is_new = _between(len(x), step)
        new = super().__call__(x[is_new])
        values = np.empty(len(x), np.result_type(new, known))
        values[::step], values[is_new] = known, new
        return values

    def _unless_seen(self, x: Array) -> Array:
        seen, known = self._sorted
        if not len(seen) or len(x) > _LARGEST:
            return super().__call__(x)
        places = seen.searchsorted(x).clip(max=len(seen) - 1)
        is_new, values = seen[places] != x, known[places]
        if is_new.all():
            return super().__call__(x)
        if is_new.any():
            new = super().__call__(x[is_new])
            values = values.astype(np.result_type(values, new), copy=False)
            values[is_new] = new
        return values

    def _enter(self, x: Array, values: Array) -> None:
        self._table.update(zip(x.tolist(), values.tolist(), strict=True))

    def _looked_up(self, x: Array) -> Array:
        table, points = self._table, x.tolist()
        if missing := [point for point in dict.fromkeys(points) if point not in table]:
            table.update(zip(missing, self._unless_seen(np.array(missing)).tolist(), strict=True))
        return np.array([table[point] for point in points])

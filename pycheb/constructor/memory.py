"""A user's function of one variable that is asked for no value twice."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..numerics.arrays import Array, read_only
from ..numerics.memo import Memo
from .callables import Vectorised

# A table that outgrows the processor's cache costs more than a formula on arrays does.
_MOST, _MOST_IF_DEAR = 2**16, 2**22


class Remembering(Vectorised):
    """It is `dear` if the user says so, or if it takes one number at a time."""

    def __init__(self, func: Callable[..., object], dear: bool = False) -> None:
        super().__init__(func)
        self._dear = dear
        self._memo: Memo | None = None
        self._first: list[tuple[Array, Array]] = []

    @property
    def dear(self) -> bool:
        return self._dear or self.takes_arrays is False

    def __call__(self, *points: Array) -> Array:
        (x,) = points
        if self._memo is None:
            # Most functions meet only a survey and nested grids, and those need no table.
            values = Vectorised.__call__(self, x) if len(self._first) < 2 else self._refined(x)
            if values is not None:
                self._first.append((x, values.copy()))
                return values
            self._memo = Memo(_MOST_IF_DEAR if self.dear else _MOST)
            while self._first:
                self._memo.enter(*self._first.pop())
        return self._memo.values(x, super().__call__)

    def _refined(self, x: Array) -> Array | None:
        """The values, if these points are a finer grid that holds those of the last call."""
        coarse, known = self._first[-1]
        step = round(len(x) / len(coarse))
        if step < 2 or x[::step].tobytes() != coarse.tobytes():
            return None
        is_new = _between(len(x), step)
        new = super().__call__(x[is_new])
        values = np.empty(len(x), np.result_type(new, known))
        values[::step], values[is_new] = known, new
        return values


@lru_cache(maxsize=32)
def _between(n: int, step: int) -> Array:
    return read_only(np.arange(n) % step > 0)

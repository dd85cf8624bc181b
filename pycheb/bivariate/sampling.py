"""Sampling a function of two variables: on tensor grids, on the survey, and for its noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..constructor.callables import Vectorised
from ..numerics.arrays import CACHED_ENTRIES, Array, chunks
from ..numerics.noise import STENCIL, stencil_noise
from ..numerics.points import off_grid_points, to_interval
from ..series.domains import Breaks, rounding

# Maps m points in x and n points in y to the (m, n) values on their tensor grid.
GridFunction = Callable[[Array, Array], Array]

# In each variable. The default meets a Gaussian bump whose deviation is 1/2000 of the side.
SURVEY_POINTS, MOST_SURVEY_POINTS = 300, 4000


class RememberingPairs(Vectorised):
    """A user's function of x and y that, if it is `dear`, is asked for no value twice.

    It is dear if the user says so, or if it takes one number at a time.
    """

    def __init__(self, func: Callable[..., object], dear: bool = False) -> None:
        super().__init__(func)
        self._dear = dear
        self._table: dict[complex, complex] = {}

    @property
    def dear(self) -> bool:
        return self._dear or self.takes_arrays is False

    def __call__(self, *points: Array) -> Array:
        if not self.dear:
            values = super().__call__(*points)
            if self.dear:  # as this first call has shown
                self._table.update(zip(_keys(*points), values.ravel().tolist(), strict=True))
            return values
        table, keys = self._table, _keys(*points)
        if missing := [key for key in dict.fromkeys(keys) if key not in table]:
            z = np.array(missing)
            table.update(zip(missing, super().__call__(z.real, z.imag).tolist(), strict=True))
        return np.array([table[key] for key in keys]).reshape(points[0].shape)


def _keys(x: Array, y: Array) -> list[complex]:
    return list(map(complex, x.ravel().tolist(), y.ravel().tolist()))


@dataclass(frozen=True, slots=True)
class OnGrids:
    """Samples a callable a few rows at a time, so that its temporaries stay in the cache."""

    func: Vectorised

    def __call__(self, x: Array, y: Array) -> Array:
        values = np.empty((len(x), len(y)))
        for rows in chunks(len(x), max(CACHED_ENTRIES // len(y), 1)):
            points = np.empty((2, *values[rows].shape))
            points[0], points[1] = x[rows, None], y
            block = self.func(*points)
            values = values.astype(np.result_type(values, block), copy=False)
            values[rows] = block
        return values


def survey_points(sides: Sequence[Breaks], count: int = SURVEY_POINTS) -> list[Array]:
    """In x and in y: irregular points, and at each end the end itself and its neighbour inside."""
    points = []
    for (a, *_, b), phase in zip(sides, (0.2, 0.7), strict=True):
        inner, step = to_interval(off_grid_points(count, phase), a, b), rounding(a, b)
        points.append(np.concatenate(([a, a + step], inner, [b - step, b])))
    return points


def measured_noise(
    sample: GridFunction, sides: Sequence[Breaks], precision: float, sparingly: bool = False
) -> float:
    """Nearly the largest noise on short stencils along each axis: the largest may be kinks."""
    centres = [points[10 : -10 : 54 if sparingly else 18] for points in survey_points(sides)]
    noise = []
    for axis, side in enumerate(sides):
        width, spacing = side[-1] - side[0], precision * max(-side[0], side[-1])
        step = min(max(1e-7 * width, 3.7 * spacing), width / 200)
        along = np.add.outer(step * STENCIL, centres[axis]).ravel()
        values = sample(along, centres[1]) if axis == 0 else sample(centres[0], along).T
        noise.append(stencil_noise(values.reshape(len(STENCIL), -1)))
    return float(np.sort(np.concatenate(noise))[-1 if sparingly else -4])

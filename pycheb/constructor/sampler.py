"""A function as the adaptive constructor sees it: its samples, its size and its noise."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from ..errors import InputError, SingularityError
from ..numerics.arrays import EPS, Array, column_sizes, largest
from ..numerics.chopping import envelope
from ..numerics.noise import STENCIL, stencil_noise
from ..numerics.points import chebyshev_grid, off_grid_points, to_interval
from ..numerics.transforms import fill_missing
from .callables import Vectorised
from .memory import Remembering

# Enough to meet a Gaussian spike whose width is 1/20000 of the interval.
SURVEY_POINTS = 2000
FEWEST_SURVEY_POINTS = 32
_INWARDS = np.outer([1, 1, -1], [0.0, 1.0, 2.0, 64.0, 4096.0])


@dataclass(slots=True)
class Scale:
    """The largest magnitude seen so far in each column, or in all of them if `shared`."""

    sizes: Array | float = 0.0
    shared: bool = False

    def include(self, values: Array) -> bool:
        """Take in the finite values, and say whether all were finite."""
        one = (self.shared or values.shape[1] == 1) and isinstance(self.sizes, float)
        if one and (size := largest(np.abs(values))) < np.inf:  # the usual case, kept quick
            self.sizes = max(size, float(self.sizes))
            return True
        finite = np.isfinite(values)
        sizes = column_sizes(np.where(finite, values, 0))
        self.sizes = np.maximum(self.sizes, sizes.max() if self.shared else sizes)
        return bool(finite.all())


@dataclass
class Sampler:
    """k functions, given by a map from m points to m values or an (m, k) array.

    Attributes
    ----------
    scale
        What errors are relative to. The samplers of one function's pieces share it.
    tol
        The relative error to aim for, if that is above rounding.
    x_scale
        The function rounds x as if it were at least this large, as a polynomial piece does.
    untrusted
        Ends of intervals at which the function is not to be believed.
    survey_points
        How many points off the grid a fit must also match.
    landmarks
        Further points that it must match, because the function is known to do something there.
    bounded
        Whether it is known to have no pole, however much like one it looks.
    singular
        Whether a singular end may become a piece of its own kind. That takes a single column.
    inexact
        Whether its values are known to be inexact, so that graded series serve a bounded end best.
    dear
        Whether it calls a function that `is_dear`.
    horizon
        Further from 0 than this, its formula overflows, so `probe` gives NaN.
    variable
        What messages call its argument.
    """

    func: Callable[[Array], Array]
    scale: Scale
    tol: float = 0.0
    x_scale: float = 0.0
    untrusted: Container[float] = ()
    survey_points: int = SURVEY_POINTS
    landmarks: Array | None = None
    bounded: bool = False
    singular: bool = False
    inexact: bool = False
    dear: bool = False
    horizon: float = np.inf
    variable: str = "x"

    def __call__(self, x: Array) -> Array:
        return self.func(x).reshape(len(x), -1)

    def probe(self, x: Array) -> Array:
        """The values of one column at points so extreme that the function may fail there."""
        func = self.func.leniently if isinstance(self.func, Vectorised) else self.func
        values = func(x).reshape(len(x)) if len(x) else x
        return values if self.horizon == np.inf else np.where(abs(x) > self.horizon, np.nan, values)

    def overflows_between(self, inner: float, outer: float) -> bool:
        """Whether more of a user's formula overflows at one point than at another."""
        counts = []
        for x in (inner, outer) if isinstance(self.func, Vectorised) else ():
            events: list[str] = []
            with np.errstate(over="call", call=lambda kind, _, seen=events: seen.append(kind)):
                self.probe(np.nextafter([x], 0))  # a new point, since the value may be remembered
            counts.append(len(events))
        return bool(counts) and counts[1] > counts[0]

    def mark(self, x: Array) -> None:
        """Add landmarks."""
        self.landmarks = x if self.landmarks is None else np.append(self.landmarks, x)

    def inherited_error(self, x: Array) -> Array:
        """The (len(x), k) errors that the values are known to have, from what they are made of."""
        return np.zeros((len(x), 1))

    @property
    def is_dear(self) -> bool:
        """Whether samples cost more than the work that would save them."""
        return self.dear or (isinstance(self.func, Remembering) and self.func.dear)

    @property
    def precision(self) -> float:
        return self.func.precision if isinstance(self.func, Vectorised) else EPS

    def spacing(self, a: float, b: float) -> float:
        """The distance between points of [a, b] that the function can tell apart."""
        return self.precision * max(abs(a), abs(b), self.x_scale)

    def relative(self, block: Array) -> Array:
        """The largest relative magnitude in each row."""
        return envelope(block, self.scale.sizes)

    def on_grid(self, n: int, a: float, b: float) -> Array:
        return self(chebyshev_grid(n, a, b))

    def interpolation_values(self, n: int, a: float, b: float, skip: list[float]) -> Array:
        """Values on a Chebyshev grid; any 0/0 and the points `skip` are filled in from the rest."""
        values = self.on_grid(n, a, b)
        if not skip and self.scale.include(values):
            return values
        x = chebyshev_grid(n, a, b)
        missing = self.undefined(x, values) | np.isin(x, skip)
        self.scale.include(values[~missing])
        return fill_missing(values, missing)

    def require_pointwise(self, a: float, b: float) -> None:
        """Refuse a callable whose value at a point depends on the other points in the array."""
        if not (isinstance(self.func, Vectorised) and self.func.takes_arrays):
            return
        x, some = to_interval(off_grid_points(32, 0.1), a, b), slice(4, 12)
        # Past the memory, and a unit aside, so that no value is asked twice.
        call = partial(Vectorised.__call__, self.func)
        values, alone = call(x)[:, None], call(beside := np.nextafter(x[some], b))[:, None]
        among_all, gaps = values[some], self.relative(values[some] - alone)
        differ = np.median(gaps) > max(0.05 * self.relative(values).max(), 1e-8)
        if differ and np.array_equal(alone[:, 0], call(beside)):  # otherwise it is random
            i = gaps.argmax()
            raise InputError(
                f"At x = {x[some][i]:.6g} the function gave {among_all[i, 0]:.6g} in one array and "
                f"{alone[i, 0]:.6g} in another. It must treat each point alone: look for a sum, "
                "mean or max over x."
            )

    def special_points(self, a: float, b: float) -> tuple[list[float], list[float]]:
        """Which of the ends and the middle have values that are not limits, and which are cusps.

        These are the points of a grid that a formula is likely to treat specially.
        """
        places = (a, a / 2 + b / 2, b)
        step = min(8 * self.spacing(a, b), (b - a) / 8)
        values = self((np.array(places)[:, None] + step * _INWARDS).ravel().clip(a, b))
        change = self.relative(values[1:] - values[:-1]).tolist()
        floor = max(8 * self.precision, self.tol)
        steps = change[0:4], change[5:9], change[10:14]
        isolated = [not first <= 8 * second + floor for first, second, *_ in steps]
        # Over 64 times the distance, a smooth function changes 64 times as much.
        cusps = [near > 64 * floor and not far > 60 * near for *_, near, far in steps]
        return list(compress(places, isolated)), list(compress(places, cusps))

    def measure_noise(self, x: Array, a: float, b: float, n: int) -> Array:
        """The relative noise near each x, on steps far finer than a grid of n points.

        The stencils keep clear of x itself, and the median of three is taken, so that neither a
        singularity at x nor one inside a stencil passes for noise. The steps are empirical.
        """
        radius = b / 2 - a / 2
        # No two grids share their stencils.
        share = min(4e-6 * (1 + (n - 65) * 1e-5), 4e-3 / n)
        step = min(max(share * radius, 3.7 * self.spacing(a, b)), radius / 80)
        offsets = (STENCIL[:, None, None] + np.array([40, 50, 60])[:, None]) * step
        points = x + np.where(x < a + radius, offsets, -offsets)
        noise = stencil_noise(self(points.ravel()).reshape(*points.shape, -1))
        return self.relative(np.sort(noise, axis=0)[1])

    def undefined(self, x: Array, values: Array) -> Array:
        """Mark the samples that are not finite, which must be isolated."""
        missing = ~np.isfinite(values).all(axis=1)
        if (missing[1:] & missing[:-1]).any() or missing.sum() > max(len(x) // 4, 3):
            where = x[missing]
            kind, cause = "infinite", "Does it overflow? Rescale it"
            if np.isnan(values).any():
                kind = "NaN"
                cause = "Is a root or logarithm given a negative number? Add 0j for complex values"
            raise SingularityError(
                f"The function is {kind} at points from {self.variable} = {where[0]:.6g} to "
                f"{self.variable} = {where[-1]:.6g}. {cause}, or choose a domain on which it "
                "is finite."
            )
        return missing

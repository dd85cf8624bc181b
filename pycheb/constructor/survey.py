"""The search of an infinite domain on all scales, and the breakpoints that it calls for."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import EPS, Array
from ..numerics.noise import STENCIL, stencil_noise
from ..series.rough.grading import RATIO
from .edges import simplest_between
from .powers import SMALLEST
from .sampler import Sampler
from .segments import Segment

# Distances that are searched: every doubling, in steps of 9% up to 1e±60, and of 1% from 1 to 1e7.
_OCTAVES = np.arange(-332, 333) * 64
_STEPS = np.unique(
    np.concatenate((_OCTAVES, np.arange(-200 * 64, 200 * 64, 8), np.arange(24 * 64)))
)
_DISTANCES = 0.93 * 2.0 ** (_STEPS / 64)
_DOUBLING = 0.93 * 2.0 ** (_OCTAVES / 64)
# Below this share of its peak, a function that falls faster than any power is zero.
NEGLIGIBLE = 1e-100
# Where the slope of log |f| against log x changes by this much in a doubling, f is no power.
_BEND = 0.1
# Rounding errors that start as large as the values bend them for this many doublings.
_STEPPED = 8
# A tail that is cut short by an overflow falls by less than this in its last step.
_MOST_FALL = 1e6
_COMB = 400_000


class Survey:
    """Values at all distances from 0 and from the finite ends, with 0 in place of an overflow."""

    def __init__(self, given: Sequence[Segment]) -> None:
        self._given, self._domain = given, (given[0].a, given[-1].b)
        a, b = self._domain
        ends = {
            end for s in given if s.b - s.a == np.inf for end in (s.a, s.b) if abs(end) < np.inf
        }
        self._anchors = sorted({end for end in (a, b, 0.0) if a <= end <= b and abs(end) < np.inf})
        self._origins = sorted({*ends, *self._anchors})
        rays = [_ray(start, way) for start in {*self._origins, 0.0} for way in (-1, 1)]
        x = np.unique(np.concatenate([ray[(a < ray) & (ray < b)] for ray in rays]))
        values = self._probe(x)
        if not (finite := np.isfinite(values)).any():
            raise SingularityError(
                "The function is NaN or infinite everywhere. Is a root or logarithm given a "
                "negative number? Add 0j for complex values."
            )
        known = slice(int(finite.argmax()), len(x) - int(finite[::-1].argmax()))
        self.x, self.values = x[known], np.where(finite, values, 0)[known]
        self.horizons = [self._forget_overflow(side) for side in (0, 1)]
        if not self.values.any() and not given[0].sampler.is_dear:
            self._comb()
        for _ in range(3):
            if not self._look_closer():
                break
        self._weigh()

    def _probe(self, x: Array) -> Array:
        return self._each(x, Sampler.probe)

    def _each(self, x: Array, ask: Callable[[Sampler, Array], Array]) -> Array:
        """What the samplers say of their own shares of some ascending points."""
        parts = np.split(x, x.searchsorted([segment.a for segment in self._given[1:]]))
        found = [ask(s.sampler, p) for s, p in zip(self._given, parts, strict=True) if len(p)]
        return np.concatenate(found)

    def _forget_overflow(self, side: int) -> float:
        """Drop last zeros that come of an overflow in a denominator, and say where they start."""
        order = slice(None, None, 2 * side - 1)
        x, sizes = self.x[order], np.abs(self.values[order])
        last = len(x) - 1 - int((sizes[::-1] > 0).argmax())
        # A numerator that is not negligible beside 1e308 overflows too, if the search goes so far.
        stays_finite = abs(x[last]) < 1e60 and abs(x[-1]) > 1e99
        if abs(self._domain[side]) < np.inf or last == len(x) - 1 or stays_finite:
            return np.inf
        least = max(NEGLIGIBLE * sizes[(sizes * abs(x)).argmax()], sizes[last] / _MOST_FALL)
        sampler, (inner, outer), size = self._given[-side].sampler, x[last : last + 2], sizes[last]
        # A steep Fermi function overflows within one step too, but it has faded by then.
        while size > least and abs(outer - inner) > 256 * EPS * abs(inner):
            between = np.linspace(inner, outer, 65)
            found = np.concatenate(([size], np.abs(sampler.probe(between[1:-1])), [0]))
            i = np.flatnonzero(found > 0)[-1]
            inner, outer, size = between[i], between[i + 1], found[i]
        if not (size > least and sampler.overflows_between(inner, outer)):
            return np.inf
        self.x, self.values = x[: last + 1][order], self.values[order][: last + 1][order]
        return float(abs(x[last]))

    def _comb(self) -> None:
        """Having found only zeros, search far more finely, and keep what is met."""
        distances = np.geomspace(1, 1e7, _COMB)
        for origin, way in product(self._anchors, (-1, 1)):
            x = (origin + way * distances)[::way]
            x = x[(self.x[0] < x) & (x < self.x[-1])]
            values = np.nan_to_num(self._probe(x), posinf=0, neginf=0) if len(x) else x
            if len(met := np.flatnonzero(values)):
                kept = slice(max(met[0] - 2, 0), met[-1] + 3)
                places = self.x.searchsorted(x[kept])
                self.x = np.insert(self.x, places, x[kept])
                self.values = np.insert(self.values + 0 * values[0], places, values[kept])

    def _look_closer(self) -> bool:
        """Add points where neighbours differ by orders of magnitude, as beside a narrow bump."""
        sizes = np.abs(self.values)
        low, high = np.minimum(sizes[1:], sizes[:-1]), np.maximum(sizes[1:], sizes[:-1])
        steep = np.flatnonzero(low < 1e-4 * high)
        peaked = (high[steep] == high[steep - 1]) | (high[steep] == high[(steep + 1) % len(high)])
        cells = steep[peaked | (high[steep] > NEGLIGIBLE * high[steep].max(initial=0))]
        cells = np.sort(cells[np.argsort(-high[cells])[:128]])
        if len(cells):
            x = np.linspace(self.x[cells], self.x[cells + 1], 17, axis=1)[:, 1:-1].ravel()
            values = np.nan_to_num(self._probe(x), posinf=0, neginf=0)
            self.x = np.insert(self.x, np.repeat(cells + 1, 15), x)
            self.values = np.insert(self.values, np.repeat(cells + 1, 15), values)
        return bool(len(cells))

    def _weigh(self) -> None:
        self.sizes = np.abs(self.values)
        self._reach = np.min([np.abs(self.x - origin) for origin in self._origins], axis=0)
        masses = self.sizes * self._reach
        self._heaviest = int(masses.argmax())
        self.peak, self.mass = float(self.sizes[self._heaviest]), float(masses[self._heaviest])

    @property
    def centre(self) -> float:
        """Where the most mass is."""
        return float(self.x[self._heaviest])

    def narrow(self, a: float, b: float) -> None:
        """Forget the tails."""
        inside = slice(*self.x.searchsorted([a, b]))
        if inside.stop - inside.start > 1:
            self.x, self.values = self.x[inside], self.values[inside]
            self._weigh()

    def has_pole_at_zero(self) -> bool:
        """Whether the function still grows between 1e-50 from 0 and the nearest points."""
        left, middle, right = self.x.searchsorted([-1e-50, 0.0, 1e-50])
        if not left < middle < right < len(self.x):
            return False
        nearest, further = self.sizes[[middle - 1, middle]], self.sizes[[left, right]]
        return bool((nearest > 1.5 * further).any())

    def bends(self, start: float, way: int) -> tuple[Array, Array, Array]:
        """Doubling distances from a point, the sizes there, and where the function is no power."""
        x = start + way * _DOUBLING
        known = (self.x[0] <= x) & (x <= self.x[-1]) & (1e3 * EPS * abs(start) < _DOUBLING)
        values = self.values[self.x.searchsorted(x[known])]
        ratios, sizes = values[1:] / values[:-1], np.abs(values)
        bent = np.zeros(len(values), bool)
        bent[1:-1] = ~(np.abs(ratios[1:] / ratios[:-1] - 1) < _BEND) & (sizes[1:-1] > SMALLEST)
        # A formula that cancels, like log(1 + x), gives zeros and then steps before it counts.
        distances, first = _DOUBLING[known], int(np.append(sizes > 0, True).argmax())
        if (
            0 < first < len(sizes)
            and distances[first] < 1e-6 * distances[(sizes * distances).argmax()]
        ):
            bent[: first + _STEPPED] = False
        return distances, sizes, bent

    def with_falls(self, breaks: list[float]) -> list[float]:
        """With more breaks where the function falls too far between two, on its way out."""
        added = []
        for side, way in enumerate((-1, 1)):
            x, sizes = way * self.x[self._heaviest :: way], self.sizes[self._heaviest :: way]
            levels = np.log(self.peak / np.maximum.accumulate(sizes[::-1])[::-1])
            stops = x.searchsorted(sorted(way * point for point in breaks)).clip(max=len(x) - 1)
            # A function that vanishes at a finite end falls for ever.
            last = min(len(x) - 1, int(x.searchsorted(x[0] / 2 + way * self._domain[side] / 2)))
            level, i = 0.0, 0
            while level < -np.log(NEGLIGIBLE):
                fall = min(4 + level / 4, 24)
                stop = stops[min(stops.searchsorted(i, side="right"), len(stops) - 1)]
                if stop > i and levels[stop - 1] <= level + 1.3 * fall:
                    i = stop
                elif (i := max(int(levels.searchsorted(level + fall)), i + 1)) < last:
                    added.append(way * simplest_between(x[i - 1], x[i]))
                if i >= last:
                    break
                level = max(levels[i], 0.0)
        return sorted({*breaks, *(x for x in added if breaks[0] < x < breaks[-1])})

    def with_all_scales(self, breaks: list[float]) -> list[float]:
        """With more breaks where a segment spans many scales on which something happens."""
        added: list[float] = []
        for anchor in self._anchors:
            for way in -1, 1:
                distances, sizes, bent = self.bends(anchor, way)
                masses = sizes * distances
                # Less mass than this may well be the noise of a formula that cancels.
                near = distances[bent & (masses > 1e-6 * self.mass)].min(initial=np.inf)
                if masses.any():
                    near = min(near, max(distances[masses.argmax()], self._reach[self._heaviest]))
                for far in sorted(way * (point - anchor) for point in breaks):
                    while far > 2 * RATIO * near:
                        near *= RATIO
                        added.append(anchor + way * simplest_between(near / 2, near))
                    near = max(near, far)
        return sorted({*breaks, *(x for x in added if breaks[0] < x < breaks[-1])})

    def noise_floors(self, breaks: list[float]) -> list[float]:
        """For each segment, the size whose rounding is its noise, if it lacks its own digits."""
        a, b = np.array(breaks[:-1])[:, None, None], np.array(breaks[1:])[:, None, None]
        steps = np.maximum(1e-6 * (b - a), 3.7 * EPS * np.maximum(-a, b)).clip(max=(b - a) / 99)
        x = (
            a
            + (b - a) * np.array([[0.013], [0.07], [0.31], [0.62], [0.93], [0.987]])
            + steps * STENCIL
        )
        stencils = np.moveaxis(self._probe(x.ravel()).reshape(x.shape), 2, 0)
        noise = stencil_noise(stencils).max(axis=1)
        known = self._each(x[:, :, 3].ravel(), lambda sampler, x: sampler.inherited_error(x)[:, 0])
        known = known.reshape(len(x), -1) / 8
        # An estimate that leaves no digit is not believed, as where a root is factored out.
        noise = np.maximum(noise, np.where(known < np.abs(stencils[3]) / 1e3, known, 0).max(axis=1))
        slopes = np.abs(stencils[-1] - stencils[0]) / (6 * steps[:, 0])
        expected = EPS * (np.abs(stencils[0]) + slopes * np.abs(x[:, :, 0])).max(axis=1)
        floors = np.where(noise > 16 * expected, np.minimum(4 * noise / EPS, self.peak), 0.0)
        # A formula that has lost half its digits to cancellation has none further out to be noisy.
        lasting = floors * (noise > EPS**0.5 * np.abs(stencils[3]).max(axis=1))
        middle = max(int(np.searchsorted(breaks, self.centre)) - 1, 0)
        for outwards in lasting[middle:], lasting[middle::-1]:
            np.maximum.accumulate(outwards, out=outwards)
        return np.maximum(floors, lasting).tolist()


def _ray(start: float, way: int) -> Array:
    return start + way * _DISTANCES[EPS * abs(start) < _DISTANCES]

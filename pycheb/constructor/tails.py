"""Finding the piece that reaches infinity: a limit, a sum of powers, or a reason to refuse."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import EPS, TINY, Array
from ..series.rough.charts import Chart
from ..series.rough.factors import plain
from ..series.rough.weighted import WeightedPiece
from . import caps
from .caps import Cap
from .edges import simplest_between
from .powers import SMALLEST
from .segments import Segment
from .survey import NEGLIGIBLE, Survey

# Waves that fade like a power are followed this many times further than their first turn.
_WAVES = 1024
# Among the doubling distances, a function that turns this often is taken to oscillate for ever.
_MOST_TURNS = 24
# This many samples must show that something has ended.
_EVIDENCE = 8
# The pace of a fall is measured between these shares of the peak; deeper, if the limit is 0.
_FALLS, _DEEP_FALLS = (1e-3, 1e-7, 1e-10, 1e-14), (1e-20, 1e-40, 1e-70, 1e-90)


class Tail:
    """The search for the piece that reaches one infinite end. Its distances are from 0."""

    def __init__(self, survey: Survey, segment: Segment, side: int) -> None:
        self._side, self._way = side, 2 * side - 1
        start = self._way * (segment.a if side else segment.b)
        # The tail must not hold 0. Nor does it start at the end of the domain if that is singular.
        self._least = abs(start) if abs(start) < np.inf else 0.0
        x = self._way * survey.x[:: self._way]
        beyond = slice(x.searchsorted(max(start, 0.0), side="right"), None)
        self._x, self._values = x[beyond], survey.values[:: self._way][beyond]
        self._sampler = copy(segment.sampler)
        self._sampler.landmarks, self._sampler.horizon = self._way * self._x, survey.horizons[side]
        distances, sizes, bent = survey.bends(0.0, self._way)
        own = distances > self._least / 2
        self._distances, self._sizes, self._bent = distances[own], sizes[own], bent[own]
        self._whole_side = x[x > 0], survey.values[:: self._way][x > 0]

    def _chart(self, start: float) -> Chart:
        start = max(start, self._least) or 1.0
        return Chart(start, np.inf) if self._side else Chart(-np.inf, -start)

    def _constant(self, start: float, value: complex, doubt: float = 0.0) -> Cap:
        return Cap(WeightedPiece(*self._chart(start), (plain(np.array([[value]])),)), doubt)

    def _after(self, mask: Array) -> float:
        """Where the points that are marked have ended; infinite if they go on."""
        if not mask.any():
            return 0.0
        last = np.flatnonzero(mask)[-1]
        if last + _EVIDENCE >= len(mask):
            return np.inf
        return simplest_between(self._x[last + 1], self._x[last + 2])

    def cap(self) -> Cap:
        """The piece. A limit that is only rounding is 0, lest the integral diverge."""
        if len(self._x) < 2:
            raise self._refusal()
        piece, doubt = self._found()
        limit = piece.end_values()[self._side]
        if 0 < abs(limit[0]) < 16 * EPS * self._height(limit[0]):
            piece = piece.plus(piece.constant(-limit))
        elif 0 < abs(miss := self._values[-1] - limit[0]) < 64 * EPS * abs(limit[0]) < np.inf:
            piece = piece.plus(piece.constant(np.array([miss])))  # the last sample knows it best
        return Cap(piece, doubt)

    def _height(self, limit: complex = 0) -> float:
        """The size on this side of 0 where the most mass is, apart from that of a limit."""
        x, values = self._whole_side
        sizes = np.abs(values) * (np.abs(values - limit) > abs(limit))
        return float(sizes[(sizes * x).argmax()]) + TINY

    def _found(self) -> Cap:
        limit, peak = self._values[-1], self._height()
        limit = limit * (abs(limit) > NEGLIGIBLE * peak)
        gaps = np.abs(self._values - limit)
        settled = self._after(gaps > max(NEGLIGIBLE * peak, SMALLEST, 4 * EPS * abs(limit)))
        # A power falls as fast on its last digits as on its first. What is steeper gathers pace.
        falls = _FALLS if limit else _DEEP_FALLS
        first, second, third, last = (
            self._after(gaps > peak * share) or self._x[0] for share in falls
        )
        steep = third < last < np.inf and last / third < (second / first) ** 0.8
        charts = map(self._chart, self._starts(settled))
        if gaps.any() and not steep and (cap := caps.find(self._sampler, charts, self._side)):
            return cap
        return self._without_expansion(settled, limit)

    def _starts(self, settled: float) -> Iterator[float]:
        """Where an expansion may hold from: after the first bends, after the last, and beyond."""
        bent = self._bent
        ends = np.flatnonzero(bent[:-3] & ~(bent[1:-2] | bent[2:-1] | bent[3:]))
        if bent.any() and not len(ends):
            return
        starts = [simplest_between(1.4 * d, 2.8 * d) for d in self._distances[ends]] or [0.0]
        first = starts[:-1][:1]
        # Failing all that, the later bends may be the noise of a formula that cancels.
        for bases, shares in (
            (first, [1.0]),
            (dict.fromkeys([starts[-1], *first, 0.0]), caps.SHARES),
        ):
            further = (self._chart(base).unit / share for base in bases for share in shares)
            yield from (x for x in further if x < min(settled, self._x[-1] / 256))

    def _without_expansion(self, settled: float, limit: complex) -> Cap:
        masses = np.abs(self._values) * self._x
        heaviest = np.abs(np.multiply(*self._whole_side)).max()
        convex = np.diff(np.log(self._sizes), 2) > 0
        turned = (convex[1:] != convex[:-1]) & self._bent[1:-2] & self._bent[2:-1]
        turns = self._distances[2:-1][turned]
        if len(turns) < _MOST_TURNS or limit:
            if settled < np.inf:
                last = self._x.searchsorted(settled) - 3 + np.arange(3)
                value, peak = np.abs(self._values[last]).max(), self._height()
                # What stops at the level of rounding was cut short by cancellation.
                lost = 0.0 if limit or value > 1e3 * EPS * peak else value * settled
                if lost <= EPS**2 * heaviest or value > EPS**2 * peak:
                    return self._constant(settled, limit, lost)
            chart = self._chart(float(self._distances[self._bent].max(initial=0)))
            if cap := caps.approximate(self._sampler, chart, self._side, chart.unit / self._x[-1]):
                return cap
        elif (faded := self._after(masses > EPS / _WAVES * heaviest)) < np.inf:
            end = min(faded, float(f"{_WAVES * max(turns[0], self._x[masses.argmax()]):.1e}"))
            return self._constant(end, 0.0, float(masses[self._x >= end].max(initial=0)))
        if self._sampler.horizon < np.inf and masses[-1] < caps.MOST_IN_DOUBT * heaviest:
            return self._constant(self._x[-1], 0.0, float(masses[-1]))
        raise self._refusal()

    def _refusal(self) -> SingularityError:
        reach = self._way * (self._x[-1] if len(self._x) else self._least)
        cause = "" if abs(reach) > 1e99 else f"is NaN or overflows past x = {reach:.3g}, and "
        return SingularityError(
            f"Towards {self._way * np.inf} the function {cause}has no limit that can be followed: "
            "it oscillates without fading fast enough, grows faster than any power, or is no sum "
            "of powers and logarithms. Choose a finite domain, or pass the whole formula to "
            "chebfun, written so that it does not overflow."
        )

"""What AAA approximates: a function or data, as a source of samples and of independent checks."""

import warnings
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..constructor.callables import Vectorised
from ..errors import SingularityError, UnresolvedWarning
from ..functions.chebfun import Chebfun
from ..numerics.arrays import EPS, Array
from ..numerics.points import chebyshev_grid, off_grid_points, to_interval
from ..series.domains import Breaks, Interval
from .forms import Quotient, near, on_interval
from .target import Target, subdivided, within

_FIRST_SAMPLES, _HALVINGS = 48, 100
# No fit can follow a jump, and trying to spoils it everywhere. So at a jump of more than this
# relative height, the samples leave a gap of this part of the domain on each side.
_JUMP, _GAP = 1e-3, 1e-4
_WINDOW = 5  # data on each side of a pole that say whether it is true
_SURVEY = 4000  # points on which an unbounded function is checked, since no Chebfun gives a grid


class Samples(NamedTuple):
    x: Array
    f: Array

    def at(self, index: Array) -> "Samples":
        return Samples(self.x[index], self.f[index])


class Witness(Protocol):
    domain: Interval | None
    scale: float  # which errors are relative to; only beside a pole are values larger
    noise: float
    spare: float  # the most samples that a fit may use
    advice: str

    def first(self, aim: float) -> Samples:
        """The samples to begin with, for this relative error."""

    def check(self, r: Quotient, used: Array) -> Samples:
        """Samples that show the error of r, which was built from those at `used`."""

    def spurious(self, r: Quotient, aim: float) -> Array:
        """The poles that r has on the interval, or all but on it, and the function has not."""


class Function:
    """A Chebfun or a callable, which may have poles."""

    spare = np.inf
    advice = (
        "If the function is noisy or has a branch point, pass a larger tol. If it oscillates "
        "much, or is unbounded but for poles, take a smaller domain."
    )

    def __init__(self, f: Callable[..., object], parts: list[Breaks], tol: float) -> None:
        self.domain: Interval | None = (parts[0][0], parts[-1][-1])
        self._ends = np.array([(part[0], part[-1]) for part in parts])
        self._f: Callable[[Array], Array]
        self.jumps = np.empty(0)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UnresolvedWarning)  # the fit has its own check
                target = Target(f, parts, tol / 10 or None)
        except SingularityError:
            if isinstance(f, Chebfun):
                raise
            self._bounded, self._f = False, Vectorised(f)
            x = np.concatenate([to_interval(off_grid_points(_SURVEY), *e) for e in self._ends])
            if len((survey := self._sample(x)).x) < len(x):
                raise
            self.scale = float(np.quantile(np.abs(survey.f), 0.9)) or float(np.abs(survey.f).max())
            self.noise = 8 * self._f.precision * self.scale
            self._grid = np.r_[x, np.concatenate(parts)]
        else:
            self._bounded, self._f = True, target
            self._grid, self.scale, self.noise = target.grid, target.scale, target.noise
            if target.resolved:
                self.jumps = target.breaks[target.jumps[0] > max(_JUMP, 2 * tol) * target.scale]

    @np.errstate(all="ignore")
    def _sample(self, x: Array) -> Samples:
        x = np.unique(x[within(self._ends, x)])
        for jump in self.jumps:
            x = x[np.abs(x - jump) >= _GAP * np.ptp(self._ends)]
        values = self._f(x)
        return Samples(x, values).at(np.isfinite(values))

    def first(self, aim: float) -> Samples:
        grids = [chebyshev_grid(_FIRST_SAMPLES, *e) for e in self._ends]
        return self._sample(np.concatenate([*grids, self._towards_kinks(aim)]))

    def _towards_kinks(self, aim: float) -> Array:
        """Points that halve their distance to each kink, which failures would lead to but slowly.

        Halving its step divides a second difference by 4 where f is smooth, and by 2 at a kink.
        """
        if not isinstance(target := self._f, Target):
            return np.empty(0)
        steps = (target.b - target.a) / _FIRST_SAMPLES * 0.5 ** np.arange(_HALVINGS)
        x = target.breaks[:, None, None] + steps[:, None] * np.array([-1, 0, 1])
        inside = target.contains(x.ravel()).reshape(x.shape).all(axis=2)
        bends = np.zeros(inside.shape)
        if inside.any():
            bends[inside] = np.abs(target(x[inside].ravel()).reshape(-1, 3) @ [1, -2, 1])
        least = np.maximum(np.roll(bends, 1, axis=1) / 3, aim * self.scale)
        pairs = x[(bends > least) & np.roll(inside, 1, axis=1) & (steps < steps[0])][:, ::2]
        return pairs[:: len(pairs) // (2 * _HALVINGS) + 1].ravel()

    def check(self, r: Quotient, used: Array) -> Samples:
        edges = self.jumps + 1.01 * _GAP * np.ptp(self._ends) * np.array([[-1], [1]])
        between = subdivided(np.union1d(used, np.r_[self._ends.ravel(), edges.ravel()]), 5)
        return self._sample(np.r_[self._grid, between, near(r.poles())])

    def error_at_jumps(self, r: Quotient) -> float:
        """The largest error in the gaps that the samples leave at jumps."""
        assert isinstance(self._f, Target)
        hints = np.r_[subdivided(np.union1d(r.nodes, self.jumps), 64), near(r.poles())]
        x = np.r_[self._grid, self._f.inside(hints)]
        return float(np.abs(self._f(x) - r(x)).max())

    @np.errstate(all="ignore")
    def spurious(self, r: Quotient, aim: float) -> Array:
        a, b, poles = self._ends[0, 0], self._ends[-1, 1], r.poles()
        x = poles[on_interval(poles, a, b)].real
        if self._bounded or not len(x):
            return x
        step = np.copysign(np.maximum(1e-10 * (b - a), 16 * EPS * np.abs(x)), a / 2 + b / 2 - x)
        close, farther = np.abs(self._f(x + step)), np.abs(self._f(x + 1000 * step))
        return x[~(close > np.maximum(10 * farther, self.scale))]


class Data:
    """Values at real or complex points. A tenth of them is never fitted."""

    advice = (
        "If the data are noisy, pass a tol above their relative noise. Otherwise give more "
        "points, most of all where the function varies quickly."
    )

    def __init__(self, samples: Samples) -> None:
        self.all = samples.at(np.argsort(samples.x, kind="stable"))
        self._distinct = self.all.at(np.unique(self.all.x, return_index=True)[1])
        x = self._distinct.x
        self.domain = None if x.dtype.kind == "c" else (float(x[0]), float(x[-1]))
        self.spare: float = len(x) - max(len(x) // 10, 1)
        sizes = np.abs(samples.f)
        # A point that falls on a pole, to rounding, says nothing of the size of the function.
        typical = np.quantile(sizes, 0.9, method="lower")
        self.scale = float(sizes.max())
        if len(towering := np.flatnonzero(sizes * 1e-8 > typical)) and len(x) > 10:
            rest = np.delete(sizes, towering).max()
            self.scale = float(rest if sizes[towering].min() * 1e-6 > rest > 0 else self.scale)
        self.noise = 8 * EPS * self.scale

    def first(self, aim: float) -> Samples:
        total = len(self._distinct.x)
        count = min(_FIRST_SAMPLES, (total + 1) // 2)
        return self._distinct.at(np.linspace(0, total - 1, count).round().astype(int))

    def check(self, r: Quotient, used: Array) -> Samples:
        return self.all

    @np.errstate(all="ignore")
    def spurious(self, r: Quotient, aim: float) -> Array:
        if self.domain is None:
            return np.empty(0)
        poles, residues = r.poles(), r.residues() / self.scale
        real = on_interval(poles, *self.domain)
        x = poles[real].real
        x = x[~self._bend_at(x, r, poles, residues)]
        if self.all.f.dtype.kind != "c":
            return x
        # Complex noise is fitted by poles just off the axis, whose peaks fall between the points.
        # Each can follow the noise at two points, so a true one must stand above it at more.
        noise = np.fmax.reduce(np.abs(r(self.all.x) - self.all.f)) / self.scale
        sizes, (a, b) = np.abs(residues) / np.fmax(aim, noise), self.domain
        needed = min(4, len(self._distinct.x))
        peaked = ~real & (sizes > np.abs(poles - poles.real.clip(a, b)))
        seen = [
            (np.abs(self._distinct.x - pole) < size).sum() >= needed
            for pole, size in zip(poles[peaked], sizes[peaked], strict=True)
        ]
        return np.r_[x, poles[peaked][~np.array(seen, bool)]]

    def _bend_at(self, x: Array, r: Quotient, poles: Array, residues: Array) -> Array:
        """Beside a true pole the data bend as its term does, in a way that no cubic follows.

        The nearest sample has no say, for a spurious pole is there to fit that one.
        """
        points, values = self._distinct
        true = np.zeros(len(x), bool)
        for k, pole in enumerate(x):
            nearest = np.abs(points - pole).argmin()
            window = np.arange(max(nearest - _WINDOW, 0), min(nearest + _WINDOW + 1, len(points)))
            t, f = (v[window[window != nearest]] for v in (points - pole, values / self.scale))
            # Cauchy's integral gives the term of a multiple pole too, whose residues cancel.
            radius = np.abs(t).min() / 4
            circle = radius * np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
            own = (circle * r(pole + circle) / self.scale / (t[:, None] - circle)).mean(axis=1)
            others = (np.abs(poles.imag) < radius) & (np.abs(poles - pole) > radius)
            rest = f - (residues[others] / (t[:, None] + pole - poles[others])).sum(axis=1)
            rests = np.column_stack([f, rest, rest - own])
            smooth = np.linalg.qr(np.vander(t / np.abs(t).max(), min(4, len(t) // 2)))[0]
            bends = np.linalg.norm(rests - smooth @ (smooth.T @ rests), axis=0)
            true[k] = min(bends[:2]) > 4 * bends[2]
        return true

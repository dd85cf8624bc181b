"""The function to be approximated, and the search for the extrema of an error."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..arguments import is_collection
from ..constructor.callables import Vectorised
from ..errors import DomainError, InputTypeError, SingularityError
from ..functions.chebfun import Chebfun
from ..functions.internal import pieces_of
from ..numerics.arrays import EPS, Array
from ..series.domains import Breaks, as_breaks, require_inside
from .results import Approximation

# Each round of the search narrows a bracket fivefold, and so its error in height 25-fold.
_ROUNDS = 8
_FIFTHS = np.arange(5) / 5


def as_parts(f: object, domain: object) -> list[Breaks]:
    """Validate (a, b), (a, c, ..., b), or an ascending list of those with gaps between."""
    if not callable(f):
        raise InputTypeError(
            f"The function to approximate is a Chebfun or a callable, not {f!r:.60}. "
            "Pass a constant or a formula as a lambda, and data through Chebfun.from_data."
        )
    if domain is None:
        domain = (isinstance(f, Chebfun | Approximation) and f.domain) or (-1, 1)
    several = isinstance(domain, list | tuple | np.ndarray) and is_collection(domain)
    entries = list(domain) if several else []  # type: ignore[call-overload]
    nested = entries and all(map(is_collection, entries))
    parts = [as_breaks(part) for part in (entries if nested else [domain])]
    if any(left[-1] >= right[0] for left, right in pairwise(parts)):
        raise DomainError(f"The intervals must ascend, with gaps between them: {domain!r:.80}.")
    if isinstance(f, Chebfun):
        ends = np.array([parts[0][0], parts[-1][-1]])
        require_inside(ends, *f.domain, name="The end")
    return parts


def within(ends: Array, x: Array) -> Array:
    """Which points lie in one of the intervals that are the rows of `ends`."""
    return np.asarray(((ends[:, :1] <= x) & (x <= ends[:, 1:])).any(axis=0))


def subdivided(x: Array, count: int) -> Array:
    """Ascending points, with each gap cut in `count`."""
    return np.r_[(x[:-1, None] + np.diff(x)[:, None] * (np.arange(count) / count)).ravel(), x[-1]]


class Target:
    """A bounded function on one or more intervals, with a grid that resolves it.

    A Chebfun of it finds the grid, the jumps and the kinks. The values are the callable's own,
    which near a singularity are the more accurate.
    """

    def __init__(self, f: Callable[..., object], parts: list[Breaks], tol: float | None = None):
        self.a, self.b = parts[0][0], parts[-1][-1]
        self.ends = np.array([(part[0], part[-1]) for part in parts])
        self._formula = Vectorised(f)
        self._models = [_model(f, part, tol) for part in parts]
        self.resolved = all(model.resolved for model in self._models)
        pieces = [piece for model in self._models for piece in pieces_of(model)]
        for piece in pieces:
            for limit, end in zip(piece.end_values()[:, 0], (piece.a, piece.b), strict=True):
                if not np.isfinite(limit):
                    raise SingularityError(
                        f"The function is unbounded near x = {end:g}, so every approximation has "
                        "an infinite error. Pass a domain that leaves that point out."
                    )
        self.breaks = np.unique([(piece.a, piece.b) for piece in pieces])
        left, right = np.nextafter(self.breaks, -np.inf), np.nextafter(self.breaks, np.inf)
        grids = [piece.points(4 * piece.length + 13) for piece in pieces]
        self.grid = self.inside(np.concatenate([*grids, left, self.breaks, right]))
        self.values = self(self.grid)
        self.scale = float(np.abs(self.values).max())
        # Rounding x moves a value by its slope, of which the variation gives the mean.
        stretch = max(abs(self.a), abs(self.b)) / (self.b - self.a)
        variation = float(np.abs(np.diff(self.values)).sum())
        self.noise = 8 * self._formula.precision * (self.scale + stretch * variation)

    def __call__(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self._formula(x)
        if not (finite := np.isfinite(values)).all():  # a 0/0, where the model has the limit
            for model, (a, b) in zip(self._models, self.ends, strict=True):
                missing = ~finite & (a <= x) & (x <= b)
                values[missing] = model(x[missing])
        return values

    def contains(self, x: Array) -> Array:
        return within(self.ends, x)

    def inside(self, x: Array) -> Array:
        """Those of the points that lie in the domain, ascending, once each."""
        return np.unique(x[self.contains(x)])

    def extrema(self, r: Callable[[Array], Array], hints: Array) -> tuple[Array, Array]:
        """The ascending places and the values of the extremum of f - r between sign changes.

        The hints must resolve r, as the grid does f.
        """
        hints = self.inside(hints)
        x, first = np.unique(np.r_[self.grid, hints], return_index=True)
        errors = np.r_[self.values, self(hints)][first] - r(x)
        sizes = np.abs(errors)
        starts = np.r_[True, (errors[1:] > 0) != (errors[:-1] > 0)]
        run = np.cumsum(starts) - 1
        highest = np.maximum.reduceat(sizes, np.flatnonzero(starts))[run]
        rising = starts | (sizes > np.roll(sizes, 1))
        falling = np.roll(starts, -1) | (sizes >= np.roll(sizes, -1))
        peaks = np.flatnonzero(rising & falling & (sizes >= highest / 2))
        places, heights = x[peaks], errors[peaks]
        if (real := sizes[peaks] > EPS * self.scale).any():
            # Two neighbours on each side, since the nearer may be the same point but for rounding.
            at = peaks[real]
            own = self.ends[np.searchsorted(self.ends[:, 0], x[at], "right") - 1]
            low = np.maximum(x[np.maximum(at - 2, 0)], own[:, 0])
            high = np.minimum(x[np.minimum(at + 2, len(x) - 1)], own[:, 1])
            places[real], heights[real] = self._climb(r, low, x[at], high, np.sign(errors[at]))
        order = np.argsort(places, kind="stable")
        return alternating(places[order], heights[order])

    def _climb(
        self, r: Callable[[Array], Array], low: Array, best: Array, high: Array, signs: Array
    ) -> tuple[Array, Array]:
        rows = np.arange(len(best))
        for _ in range(_ROUNDS):
            before = low[:, None] + (best - low)[:, None] * _FIFTHS
            after = best[:, None] + (high - best)[:, None] * _FIFTHS
            x = np.column_stack([before, after, high])
            heights = signs[:, None] * (self(x.ravel()) - r(x.ravel())).reshape(x.shape)
            top = heights.argmax(axis=1)
            best = x[rows, top]
            low = np.where(x < best[:, None], x, low[:, None]).max(axis=1)
            high = np.where(x > best[:, None], x, high[:, None]).min(axis=1)
        return best, signs * heights[rows, top]

    @cached_property
    def jumps(self) -> tuple[Array, Array]:
        """The height of the jump at each break, and a row with a point on each side of it."""
        x = np.nextafter(self.breaks[:, None], self.breaks[:, None] + [-np.inf, 0, np.inf])
        x = np.where(self.contains(x.ravel()).reshape(x.shape), x, self.breaks[:, None])
        values = self(x.ravel()).reshape(x.shape)
        sides = np.column_stack([values.real.argmin(axis=1), values.real.argmax(axis=1)])
        heights = np.abs(values[:, :, None] - values[:, None]).max(axis=(1, 2))
        return heights, np.sort(np.take_along_axis(x, sides, axis=1))


def _model(f: Callable[..., object], part: Breaks, tol: float | None) -> Chebfun:
    if isinstance(f, Chebfun):
        return f if f.domain == (part[0], part[-1]) else f.restrict(part[0], part[-1])
    return Chebfun(f, part, tol=tol)


def alternating(x: Array, errors: Array) -> tuple[Array, Array]:
    """The largest of each run of errors with one sign."""
    run = np.cumsum(np.r_[True, (errors[1:] > 0) != (errors[:-1] > 0)])
    order = np.lexsort((-np.abs(errors), run))
    keep = order[np.r_[True, np.diff(run[order]) > 0]]
    return x[keep], errors[keep]

"""Intervals, rectangles and breakpoints, with the one rule for when two points are the same."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from ..errors import DomainError
from ..numerics.arrays import EPS, Array

Interval = tuple[float, float]
Rectangle = tuple[Interval, Interval]
Breaks = tuple[float, ...]
Sides = tuple[Breaks, Breaks]
DomainLike = Sequence[float] | Array
RectangleLike = Sequence[DomainLike] | DomainLike

# A cluster of breakpoints is one point only if the pieces beside it are this many times wider.
_ISOLATION = 1000
# Within this share of the interval, a point is beside another.
_BESIDE = 1e-4


def as_breaks(domain: object, infinite: bool = False) -> Breaks:
    """Validate (a, b) or (a, c, ..., b), whose ends may be `infinite` if the caller allows."""
    try:
        if isinstance(domain, str) or not isinstance(domain, Iterable):
            raise TypeError
        breaks = tuple(map(float, domain.tolist() if isinstance(domain, np.ndarray) else domain))
    except (TypeError, ValueError, OverflowError):
        breaks = ()
    if len(breaks) < 2:
        raise DomainError(
            f"A domain is (a, b), or (a, c, ..., b) with breakpoints, not {domain!r:.80}."
        )
    if math.isinf(breaks[-1] - breaks[0]) and not (infinite and is_infinite(breaks[0], breaks[-1])):
        raise DomainError(
            f"The domain {breaks} is infinite, and infinite domains are not supported here. "
            "Cut it off where the function is negligible, or change variables."
        )
    for a, b in pairwise(breaks):
        if not a < b:
            raise DomainError(f"A domain must ascend strictly, but {a!r} is followed by {b!r}.")
    return breaks


def is_infinite(a: float, b: float) -> bool:
    return a == -math.inf or b == math.inf


def as_interval(domain: object, infinite: bool = False) -> Interval:
    """Validate (a, b)."""
    breaks = as_breaks(domain, infinite)
    if len(breaks) > 2:
        raise DomainError(f"The domain here is an interval (a, b), without breakpoints: {breaks}.")
    return breaks[0], breaks[1]


def as_sides(domain: object) -> Sides:
    """Validate ((a, b), (c, d)), where each side may have breakpoints, or (a, b, c, d)."""
    domain = domain.tolist() if isinstance(domain, np.ndarray) else domain
    parts = list(domain) if isinstance(domain, Iterable) else []
    if len(parts) == 4 and not any(isinstance(part, Iterable) for part in parts):
        return as_breaks(parts[:2]), as_breaks(parts[2:])
    if len(parts) == 2 and all(isinstance(part, Iterable) for part in parts):
        return as_breaks(parts[0]), as_breaks(parts[1])
    raise DomainError(f"A rectangle is ((a, b), (c, d)) or (a, b, c, d), not {domain!r:.80}.")


def rounding(a: float, b: float) -> float:
    """How far apart two points of [a, b] can be through rounding alone."""
    if b - a == math.inf and is_infinite(a, b):
        return 8 * EPS * max((abs(end) for end in (a, b) if math.isfinite(end)), default=0.0)
    return min(8 * EPS * max(abs(a), abs(b)), (b - a) / 8)


def same_interval(first: Interval, second: Interval) -> bool:
    """Whether two intervals are equal up to rounding."""
    slack = rounding(*first)
    return all(p == q or abs(p - q) <= slack for p, q in zip(first, second, strict=True))


def require_same_interval(first: Interval, second: Interval, what: str = "The functions") -> None:
    if not same_interval(first, second):
        raise DomainError(
            f"{what} live on different intervals, {first} and {second}. "
            "Build both on the same domain, or restrict one."
        )


def require_inside(x: Array, a: float, b: float, name: str = "x", remedy: str = "") -> None:
    """Refuse points that are complex, or outside [a, b] by more than rounding. NaN passes."""
    if x.dtype.kind == "c":
        raise DomainError(f"{name} is complex, but the domain is the interval {(a, b)}. {remedy}")
    slack = rounding(a, b)
    if x.size and not (x.min() >= a - slack and x.max() <= b + slack):
        outside = x[(x < a - slack) | (x > b + slack)]
        if outside.size:
            raise DomainError(
                f"{name} = {float(outside[0])!r} is outside the domain {(a, b)}. "
                f"{remedy or 'Build the function on a larger domain.'}"
            )


def merge_breaks(
    first: Sequence[float],
    others: Iterable[float],
    local: bool = False,
    singular: Sequence[float] = (),
) -> Breaks:
    """The breakpoints `first`, ends included, joined by the `others` that lie between the ends.

    A cluster of points within rounding of each other counts as one point: an end if it holds one,
    otherwise a point of `first` if it holds one. A cluster that is not far narrower than the
    pieces beside it is part of a mesh graded towards a singularity, and stays. Rounding is
    that of the whole interval, but that of the points themselves if it is `local`, on an infinite
    interval, and beside the `singular` points, where the least sliver can hold mass.
    """
    a, b = first[0], first[-1]
    preferred = set(first)
    points = sorted(preferred.union(float(x) for x in others if a < x < b))
    slack, local = 2 * rounding(a, b), local or is_infinite(a, b)

    def are_apart(p: float, q: float) -> bool:
        if q - p > slack and not local:
            return True
        is_local = local or any(abs(p - x) < _BESIDE * (b - a) for x in singular)
        return is_local and q - p > 16 * EPS * min(abs(p), abs(q))

    starts = [0, *(i for i, gap in enumerate(pairwise(points), 1) if are_apart(*gap))]
    merged: list[float] = []
    for start, stop in pairwise([*starts, len(points)]):
        cluster = points[start:stop]
        before = cluster[0] - points[start - 1] if start else math.inf
        after = points[stop] - cluster[-1] if stop < len(points) else math.inf
        spans_domain = len(cluster) == len(points)
        if not spans_domain and _ISOLATION * (cluster[-1] - cluster[0]) <= min(before, after):
            cluster = [min(cluster, key=lambda x: (a < x < b, x not in preferred, abs(x)))]
        merged += cluster
    return tuple(merged)

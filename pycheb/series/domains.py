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


def as_breaks(domain: object) -> Breaks:
    """Validate (a, b) or (a, c, ..., b)."""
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
    if math.isinf(breaks[-1] - breaks[0]):
        raise DomainError(
            f"The domain {breaks} is infinite, and infinite domains are not supported. "
            "Cut it off where the function is negligible, or change variables."
        )
    for a, b in pairwise(breaks):
        if not a < b:
            raise DomainError(f"A domain must ascend strictly, but {a!r} is followed by {b!r}.")
    return breaks


def as_interval(domain: object) -> Interval:
    """Validate (a, b)."""
    breaks = as_breaks(domain)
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
    return min(8 * EPS * max(abs(a), abs(b)), (b - a) / 8)


def same_interval(first: Interval, second: Interval) -> bool:
    """Whether two intervals are equal up to rounding."""
    return max(abs(first[0] - second[0]), abs(first[1] - second[1])) <= rounding(*first)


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


def merge_breaks(first: Sequence[float], others: Iterable[float]) -> Breaks:
    """The breakpoints `first`, ends included, joined by the `others` that lie between the ends.

    A cluster of points within rounding of each other counts as one point: an end if it holds one,
    otherwise a point of `first` if it holds one. A cluster that is not far narrower than the
    pieces beside it is part of a mesh graded towards a singularity, and stays.
    """
    a, b = first[0], first[-1]
    preferred = set(first)
    points = sorted(preferred.union(float(x) for x in others if a < x < b))
    slack = 2 * rounding(a, b)
    starts = [0, *(i for i in range(1, len(points)) if points[i] - points[i - 1] > slack)]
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

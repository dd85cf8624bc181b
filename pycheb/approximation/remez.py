"""The Remez exchange, and the bounds that say how far it has come."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import EPS, Array
from ..numerics.points import chebyshev_grid
from .forms import Form, near, on_interval
from .levelling import level_polynomial, level_rational
from .target import Target, alternating, subdivided

AGREEMENT = 1e-9  # of the two bounds, relatively, for an approximation to count as best
_STEPS = 300
_PATIENCE = 6  # steps in which neither bound improves


class Trial(NamedTuple):
    """An approximant, and the alternating extrema of its error."""

    form: Form
    places: Array
    errors: Array

    @property
    def upper(self) -> float:
        return float(np.abs(self.errors).max())

    def proof(self, target: Target, m: int, n: int) -> tuple[float, Array]:
        """A lower bound for the error of everything of type (m, n), and the points that give it.

        By de la Vallée Poussin's theorem it is the least of m + n + 2 - d alternating errors,
        where d is the defect. No continuous function comes closer than half a jump, either.
        """
        degrees = self.form.type
        zero = degrees == (0, 0) and not self.form(self.places[:1]).any()
        count = m + n + 2 - (n if zero else min(m - degrees[0], n - degrees[1]))
        places, errors = largest(self.places, self.errors, count)
        lower = float(np.abs(errors).min()) if len(places) == count else 0.0
        heights, sides = target.jumps
        if (height := float(heights.max())) / 2 > lower * (1 + AGREEMENT) + target.noise:
            return height / 2, sides[heights.argmax()]
        return lower, places

    def is_best(self, target: Target, m: int, n: int) -> bool:
        return self.upper * (1 - AGREEMENT) - self.proof(target, m, n)[0] <= 2 * target.noise


def examine(target: Target, form: Form, reference: Array) -> Trial:
    """Search the whole domain for the extrema of the error."""
    hints = subdivided(np.r_[target.a, reference, target.b], 8)
    if not form.type[1]:
        hints = np.r_[hints, chebyshev_grid(4 * form.type[0] + 9, target.a, target.b)]
    return Trial(form, *target.extrema(form, hints))


def certify(target: Target, trial: Trial) -> Trial | None:
    """Search again, around the poles too. None if one of them is on the interval."""
    poles = trial.form.poles()
    if on_interval(poles, target.a, target.b).any():
        return None
    if not len(poles):
        return trial
    hints = np.r_[subdivided(np.r_[target.a, trial.places, target.b], 13), near(poles)]
    return Trial(trial.form, *target.extrema(trial.form, hints))


def largest(x: Array, errors: Array, count: int) -> tuple[Array, Array]:
    """At most `count` of the alternating errors, still alternating, with the least dropped."""
    keep, sizes = np.arange(len(x)), np.abs(errors)
    while len(keep) > count:
        i, last = int(sizes[keep].argmin()), len(keep) - 1
        if i in (0, last) or last == count:
            drop = [0 if sizes[keep[0]] <= sizes[keep[last]] else last]
        else:
            drop = [i, i - 1 if sizes[keep[i - 1]] < sizes[keep[i + 1]] else i + 1]
        keep = np.delete(keep, drop)
    return x[keep], errors[keep]


def exchange(target: Target, reference: Array, m: int, n: int) -> Trial | None:
    """The best approximant of type (m, n) that exchanges reach from this reference, if any."""
    best: Trial | None = None
    level, idle, rounding = 0.0, 0, EPS * target.scale
    proposals: Iterator[Array] = iter([reference])
    for _ in range(_STEPS):
        for reference in proposals:
            if len(reference) == m + n + 2 and (levelled := _level(target, reference, m, n)):
                break
        else:
            break
        form, h = levelled
        trial = examine(target, form, reference)
        if not np.isfinite(trial.upper):
            break
        gained = best is None or trial.upper < best.upper - rounding
        idle = 0 if gained or abs(h) > level + rounding else idle + 1
        level = max(level, abs(h))
        if best is None or trial.upper < best.upper:
            best = trial
        settled = best.upper - level <= 1e-4 * AGREEMENT * level + rounding
        # The polynomial exchange must converge, though its level may long stand still to rounding.
        if (n and idle > _PATIENCE) or ((settled or idle) and best.is_best(target, m, n)):
            break
        proposals = _proposals(trial, reference, h)
    return best and certify(target, best)


def _level(target: Target, x: Array, m: int, n: int) -> tuple[Form, float] | None:
    if n:
        return level_rational(x, target(x), m, n)
    return level_polynomial(x, target(x), target.a, target.b)


def _proposals(trial: Trial, reference: Array, h: float) -> Iterator[Array]:
    """New references, the boldest first, for a rational function may have a pole on that one."""
    count = len(reference)
    # The old points keep the signs alternating where the level is lost in rounding.
    levelled = (h or np.finfo(float).tiny) * (-1.0) ** np.arange(count)
    fresh = (np.abs(trial.errors) >= abs(h)) & ~np.isin(trial.places, reference)
    staying = np.isin(reference, trial.places)
    heights = trial.errors[np.searchsorted(trial.places, reference[staying])]
    levelled[staying] = np.copysign(
        np.maximum(np.abs(heights), abs(levelled[0])), levelled[staying]
    )

    def with_points(chosen: Array) -> Array:
        x, errors = np.r_[reference, trial.places[chosen]], np.r_[levelled, trial.errors[chosen]]
        order = np.argsort(x)
        return largest(*alternating(x[order], errors[order]), count)[0]

    yield with_points(fresh)
    by_size = np.flatnonzero(fresh)[np.argsort(-np.abs(trial.errors[fresh]))]
    for i in by_size[:4]:
        yield with_points(np.array([i]))

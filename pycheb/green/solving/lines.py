"""Finding the lines of constant y along which a kernel has a jump or a kink."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import EPS
from ...series import piecewise
from ...series.domains import Breaks, Interval
from .experiment import Pairs
from .model import FEW, POINTS, Model, tuned

MAX_LINES = 8
# Half waves between lines. A narrower segment could hide a large error from the inputs.
_CLEARANCE = 2


class Line(NamedTuple):
    """A breakpoint in [0, 1], and how far it can move before the misfit doubles.

    It is `exact` if it is a number so simple that this cannot be chance.
    """

    place: float
    play: float = 0.0
    exact: bool = True


def joined(breaks: Breaks, lines: Sequence[Line]) -> Breaks:
    return tuple(sorted({*breaks, *(line.place for line in lines)}))


def in_outputs(pairs: Pairs) -> list[Line]:
    """The breakpoints that every output has, unless they are as many as a mesh has."""
    shared = set.intersection(*(set(piecewise.breaks_of(b.responses)[1:-1]) for b in pairs.batches))
    return [Line(place) for place in sorted(shared)] if len(shared) <= 2 * MAX_LINES else []


def suspect(model: Model) -> Line | None:
    """Where a step in the rows or in one of their derivatives would explain most of the misfit."""
    level, step = model.pairs.level, model.pairs.inputs
    y, gains = (np.arange(8 * level) + 0.5) / (8 * level), []
    for _ in range(3):
        step = step.antiderivative(0.0)
        columns = step(y).T
        gains.append(np.sum([row.gains(model.local, columns) for row in model.trial], axis=0))
    gain, play = np.max(gains, axis=0), 1 / min(level, model.pairs.count)
    gain[np.abs(y[:, None] - model.breaks).min(axis=1) < _CLEARANCE / level] = 0
    # Is the misfit of a typical row down by a fifth?
    is_telling = gain.max() > 0.2 * model.pairs.count * len(POINTS)
    return Line(y[gain.argmax()], play, False) if is_telling else None


def located(pairs: Pairs, others: Breaks, line: Line, domain: Interval) -> Line:
    """The line, moved to where it is likeliest."""
    from scipy.optimize import minimize_scalar  # slow to import

    model = tuned(Model(pairs, joined(others, [line])))
    after = int(np.searchsorted(others, line.place))
    low, high = others[after - 1] + 1 / pairs.level, others[after] - 1 / pairs.level
    if not low < line.place < high:
        return line

    @cache
    def cost(place: float) -> float:
        """The logarithm of the typical misfit, up to a constant."""
        if not low < place < high:
            return math.inf
        moved = replace(model, breaks=joined(others, [Line(place)]))
        costs = [regression.cost for regression in moved.regressions(POINTS[FEW])]
        return np.mean(costs, axis=0).min() / pairs.count

    place, span = line.place, line.play
    while True:
        bounds = max(-span, (low - place) / 2), min(span, (high - place) / 2)
        options = {"xatol": (play := span / 256)}
        place += minimize_scalar(lambda d, c=place: cost(c + d), bounds=bounds, options=options).x
        while play < 0.1 and min(cost(place - play), cost(place + play)) < cost(place) + 0.35:
            play *= 4
        if play > span / 256 or play < EPS:
            break
        span = 2 * play
    simple = _simple(place, play, domain)
    if simple is not None and cost(simple) < cost(place) + 0.35:
        return Line(simple, play, True)
    return Line(place, play, False)


def _simple(place: float, play: float, domain: Interval) -> float | None:
    """A fraction close to the place, if a random place would hardly have so simple a one."""
    (a, b), largest = domain, max(int(math.sqrt(1e-3 / play)), 1)
    unit = 10.0 ** math.floor(math.log10(b - a))
    # Simple as a part of the interval, or as a number.
    part = float(Fraction(place).limit_denominator(largest))
    number = float(Fraction((a + (b - a) * place) / unit).limit_denominator(largest)) * unit
    close = [near for near in (part, (number - a) / (b - a)) if abs(near - place) <= play]
    return close[0] if close and play < 1e-3 else None

"""Choosing a curve for each column, and judging how far the samples settle it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Array, column_sizes
from .candidates import Candidate, Curve, Samples, rms
from .interpolants import interpolating_splines, rationals, spline
from .processes import most_likely_process
from .smoothers import polynomials, smoothing_splines

_METHODS = polynomials, most_likely_process, interpolating_splines, rationals, smoothing_splines
# The least of many held-out errors is partly luck. So the process, which is chosen without them,
# is favoured among the smoothers, and a polynomial over a spline, which makes a longer series.
# An interpolant must win by a margin. Both factors are empirical.
_FAVOUR, _MARGIN = 1.5, 1.25
# A method whose held-out error is within this factor of the least has not been ruled out.
_RIVAL = 3
# Shares of the range of y: how far a rival may differ, and a held-out sample be missed.
MAX_DOUBT, _MAX_MISS = 0.05, 0.2


class Choice(NamedTuple):
    """A curve for some columns, and whether it passes through their samples.

    For each column, `doubt` is about how far it may be from the function, and `unsettled` is a
    point near which the samples leave the function open, or NaN.
    """

    columns: Array
    curve: Curve
    exact: bool
    doubt: Array
    unsettled: Array


def spans(y: Array) -> Array:
    """About the range of each column, and at least what rounding makes of a constant."""
    return np.hypot(np.ptp(y.real, axis=0), np.ptp(y.imag, axis=0)) + EPS**0.5


def choose(samples: Samples) -> Iterator[Choice]:
    """The candidates with the least held-out error; of equals, the simplest."""
    candidates, families = _entrants(samples)
    errors = np.array([(c.errors, c.spread) for c in candidates])
    errors[np.isnan(errors)] = np.inf
    scores = np.maximum(errors.max(axis=1), samples.rounding)
    smooths = np.array([c.misses is None for c in candidates])
    # Among smoothers the two errors add, which guards against fitting noise.
    favour = np.where(families == _METHODS.index(most_likely_process), _FAVOUR, 1)[:, None]
    margin = np.where(families == _METHODS.index(smoothing_splines), _FAVOUR, 1)[:, None]
    risks = np.hypot(errors[:, 0], margin * errors[:, 1]) / favour * (scores > samples.rounding)
    smoother = np.where(smooths[:, None], risks, np.inf).argmin(axis=0)
    finals = np.where(smooths[:, None], np.inf, _MARGIN * scores)
    every = np.arange(len(smoother))
    finals[smoother, every] = scores[smoother, every]
    winners, probes = finals.argmin(axis=0), samples.between()
    for index in np.unique(winners):
        winner, won = candidates[index], np.flatnonzero(winners == index)
        exact = _is_exact(samples, winner, won, candidates)
        for flag in map(bool, np.unique(exact)):
            columns = won[exact == flag]
            curve = winner.fit(columns)
            if flag and winner.misses is None:
                curve = _through_samples(samples, curve, columns)
            # Noise rules out the interpolants.
            rivals = _rivals(scores[:, columns], int(index), families, smooths | flag)
            apart = curve(probes)
            for rival in np.unique(rivals):
                own = rivals == rival
                apart[:, own] -= candidates[rival].fit(columns[own])(probes)
            doubt, y = column_sizes(apart), samples.y[:, columns]
            # A rival's own error on the samples explains some of the distance.
            disputed = doubt > MAX_DOUBT * spans(y) + _RIVAL * errors[rivals, 0, columns]
            places = _unpredictable(samples, winner, flag, columns, candidates)
            places[disputed] = probes[np.abs(apart).argmax(axis=0)][disputed]
            doubt = np.fmin(doubt, len(y) ** 0.5 * scores[index, columns])
            yield Choice(columns, curve, flag, doubt, places)


def _entrants(samples: Samples) -> tuple[list[Candidate], Array]:
    """The candidates, and the index of each one's method. Nothing betters rounding error."""
    candidates: list[Candidate] = []
    families: list[int] = []
    for index, method in enumerate(_METHODS):
        candidates += method(samples)
        families += [index] * (len(candidates) - len(families))
        if (
            np.fmin.reduce([np.maximum(c.errors, c.spread) for c in candidates]) <= samples.rounding
        ).all():
            break
    return candidates, np.array(families)


def _rivals(scores: Array, winner: int, families: Array, eligible: Array) -> Array:
    """For each column the best of the other methods, or if that is ruled out, the runner-up."""
    others = np.where(eligible[:, None], scores, np.inf)
    others[winner] = np.inf
    foreign = np.where((families != families[winner])[:, None], others, np.inf)
    close = foreign.min(axis=0) <= _RIVAL * scores[winner]
    return np.where(close, foreign.argmin(axis=0), others.argmin(axis=0))


def _is_exact(
    samples: Samples, winner: Candidate, columns: Array, candidates: list[Candidate]
) -> Array:
    """Whether what the winner leaves of each column is part of the function.

    Noise cannot be predicted. So the residuals are not noise if an interpolant, at most points,
    comes closer to a sample that it has not seen than the winner does to one that it has.
    """
    if winner.misses is not None:
        return np.ones(len(columns), bool)
    residuals = np.abs(winner.fit(columns)(samples.x) - samples.y[:, columns])
    errors = winner.errors[columns]
    # Nor is there noise to speak of if the fit all but interpolates, or does so at most points.
    exact = (5 * rms(residuals) < errors) | (100 * np.median(residuals, axis=0) < errors)
    exact |= winner.richest
    for candidate in candidates:
        if candidate.misses is not None:
            exact |= (candidate.misses[1:-1, columns] < residuals[1:-1]).mean(axis=0) > 2 / 3
    return exact & (errors > samples.rounding[columns])


def _through_samples(samples: Samples, curve: Curve, columns: Array) -> Curve:
    rest = spline(samples.x, samples.y[:, columns] - curve(samples.x), 3)
    return lambda x: curve(x) + rest(x)


def _unpredictable(
    samples: Samples, winner: Candidate, exact: bool, columns: Array, candidates: list[Candidate]
) -> Array:
    """For each column, a point whose sample the others say too little about; or NaN."""
    y, errors = samples.y[:, columns], winner.errors[columns]
    if not exact:
        # Noise alone cannot be told from a function that varies too fast for the points.
        blank = errors**2 > rms(y) ** 2 * (1 - 2 / len(y) ** 0.5) + EPS
        return np.where(blank, samples.x[np.abs(y).argmax(axis=0)], np.nan)
    least, places = np.full((2, len(columns)), np.inf)
    for rival in candidates:
        if rival.misses is not None:
            worst = rival.misses[:, columns].max(axis=0)
            better = (worst < least) & (rival.errors[columns] <= _RIVAL * errors)
            least[better] = worst[better]
            places[better] = samples.x[rival.misses[:, columns].argmax(axis=0)][better]
    return np.where(np.isfinite(least) & (least > _MAX_MISS * spans(y)), places, np.nan)

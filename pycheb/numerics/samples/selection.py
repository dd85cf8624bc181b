"""Averaging the candidates for each column, and judging how far the samples settle the result.

No one candidate is chosen: held-out errors are too uncertain for that, most of all at the ends
and in wide gaps, where the largest error is.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Array
from .candidates import Candidate, Curve, Samples, rms, rounding_error
from .interpolants import interpolating_splines
from .processes import processes
from .smoothers import polynomial, smoothing_spline

# These four, and the plain factors below, are empirical.
# Errors near a point are averaged over about this many on each side.
_REACH = 2.0
# Smoothing by this share of the held-out error gains nothing.
_NEGLIGIBLE = 0.03
# Shares of the range of y: how uncertain the curve may be, and how far it may miss a sample.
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
    """Curves that together cover all the columns."""
    series = polynomial(samples)
    # Nothing betters rounding error.
    done = np.maximum(series.errors**2, samples.average(series.variances)) <= samples.rounding**2
    if len(columns := np.flatnonzero(done)):
        nowhere = np.full(len(columns), np.nan)
        yield Choice(columns, series.fit(columns), False, samples.rounding[columns], nowhere)
    if len(rest := np.flatnonzero(~done)):
        for choice in _averages(samples.only(rest), series.only(rest)):
            yield choice._replace(columns=rest[choice.columns])


def _averages(samples: Samples, series: Candidate) -> Iterator[Choice]:
    (means, noiseless), (spline, richest) = processes(samples), smoothing_spline(samples)
    smoothers, interpolants = [series, *means, spline], interpolating_splines(samples)
    weights = _global_weights(samples, smoothers)
    residuals = _blend(samples, smoothers, weights)(samples.x) - samples.y
    errors = np.fmin.reduce([c.errors for c in smoothers])
    # Data are exact unless they show noise. They do not if more knots help to the last, if they are
    # as likely without it, if next to nothing is smoothed away, or if interpolation predicts them.
    exact = richest & (spline.errors == errors) & _far_ahead(spline, smoothers[:-1])
    exact |= noiseless | (np.median(np.abs(residuals), axis=0) < _NEGLIGIBLE * errors)
    exact |= _predictable(smoothers, interpolants)
    exact &= errors > samples.rounding
    if len(columns := np.flatnonzero(~exact)):
        own, candidates = samples.only(columns), [c.only(columns) for c in smoothers]
        yield _judged(columns, own, candidates, weights[..., columns], exact=False)
    if len(columns := np.flatnonzero(exact)):
        own, candidates = samples.only(columns), [c.only(columns) for c in smoothers + interpolants]
        yield _judged(columns, own, candidates, _local_weights(own, candidates), exact=True)


def _far_ahead(candidate: Candidate, others: list[Candidate]) -> Array:
    """Whether it halves the median miss. A floor of noise would hold all of them alike."""
    typical = np.fmin.reduce([np.median(c.misses, axis=0) for c in others])
    return 2 * np.median(candidate.misses, axis=0) < typical


def _predictable(smoothers: list[Candidate], interpolants: list[Candidate]) -> Array:
    """Whether an interpolant is closer to held-out samples than the best smoother is.

    Amid noise it is so at two points in five. A majority decides if it is also closer on average,
    and otherwise, since a few large misses at a kink rule the average, three quarters do.
    """
    errors = np.nan_to_num([c.errors for c in smoothers], nan=np.inf)
    misses = np.choose(errors.argmin(axis=0), [c.misses for c in smoothers])
    wins = np.array([(c.misses < misses)[1:-1].mean(axis=0) for c in interpolants])
    closer = np.array([c.errors for c in interpolants]) < errors.min(axis=0)
    # Few points make a majority by chance.
    needed = np.where(closer, 1 / 2 + 1 / len(misses) ** 0.5, 3 / 4)
    return np.asarray((wins > needed).any(axis=0))


def _inversely(risks: Array) -> Array:
    """Weights that sum to 1 along the first axis. A candidate that broke down gets none."""
    weights = np.nan_to_num(np.fmin.reduce(risks) / risks)
    return weights / weights.sum(axis=0)


def _global_weights(samples: Samples, candidates: list[Candidate]) -> Array:
    """Inverse squared errors. Noise adds the same to all held-out errors, so only excess counts."""
    held_out = np.array([c.errors**2 for c in candidates])
    risks = held_out - np.fmin.reduce(held_out) + [samples.average(c.variances) for c in candidates]
    # The last is a spline, which makes a long series: it joins in only where it is clearly needed.
    risks[-1, ~(2 * risks[-1] < np.fmin.reduce(risks[:-1]))] = np.inf
    return _inversely(risks + EPS**2)[:, None]


def _local_weights(samples: Samples, candidates: list[Candidate]) -> Array:
    """Weights for each sample, as the best degree at an end or a kink is not the best elsewhere."""
    from scipy.ndimage import gaussian_filter1d  # slow to import

    risks = np.array([c.misses**2 for c in candidates])
    for risk, candidate in zip(risks, candidates, strict=True):
        padded = np.pad(candidate.variances, ((1, 1), (0, 0)), mode="edge")
        risk[:] = gaussian_filter1d(risk + padded[:-1] + padded[1:], _REACH, axis=0)
    # These errors differ by orders of magnitude, so the inverses are squared.
    return _inversely((risks + rounding_error(samples.x, samples.y) ** 2) ** 2)


def _blend(samples: Samples, candidates: list[Candidate], weights: Array) -> Curve:
    """The mean of the candidates. Each has a row of weights, or one row for each sample."""
    from scipy.interpolate import BSpline  # slow to import

    x, every = samples.x, np.arange(samples.y.shape[1])
    used = [(c.fit(every), w) for c, w in zip(candidates, weights, strict=True) if w.any()]
    if len(used) == 1:
        return used[0][0]
    # Cubic B-splines, one for each sample, are smooth and positive and sum to 1.
    knots = np.pad(np.delete(x, [1, -2]), 3, mode="edge")

    def curve(points: Array) -> Array:
        total = np.zeros((len(points), len(every)), samples.y.dtype)
        for fit, w in used:
            share = w if len(w) == 1 else BSpline.construct_fast(knots, w, 3)(points)
            total += np.where(share > 0, share * fit(points), 0)
        return total

    return curve


def _through_samples(samples: Samples, curve: Curve) -> Curve:
    """Add what the curve leaves of the samples, by a cubic that cannot overshoot."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    left = np.ascontiguousarray(samples.y - curve(samples.x))
    rest = PchipInterpolator(samples.mapped(samples.x), left.view(float))
    return lambda x: curve(x) + rest(samples.mapped(x)).view(left.dtype)


def _judged(
    columns: Array, samples: Samples, candidates: list[Candidate], weights: Array, *, exact: bool
) -> Choice:
    """The mean of the candidates, whose doubt is their own and their distance from it."""
    x, y, probes = samples.x, samples.y, samples.in_gaps()
    curve = _blend(samples, candidates, weights)
    values, every = curve(probes), np.arange(len(columns))
    variances, misses = np.zeros(values.shape), np.zeros(y.shape)
    for candidate, w in zip(candidates, weights, strict=True):
        if w.any():
            share = w if len(w) == 1 else (w[1:] + w[:-1]) / 2
            apart = np.abs(candidate.fit(every)(probes) - values) ** 2
            variances += np.where(share > 0, share * (candidate.variances + apart), 0)
            misses += np.where(w > 0, w * candidate.misses, 0)
    doubts, errors = variances**0.5, rms(misses[1:-1])
    noise = 0 if exact else np.median(misses, axis=0)
    # Noise alone cannot be told from a function that varies too fast for the points.
    blank = (errors**2 > rms(y) ** 2 * (1 - 2 / len(y) ** 0.5) + EPS) & (not exact)
    places = np.where(blank, x[np.abs(y).argmax(axis=0)], np.nan)
    disputed = ~(doubts.max(axis=0) <= MAX_DOUBT * spans(y) + 1.5 * noise)
    places[disputed] = probes[doubts.argmax(axis=0)][disputed]
    # Holding out an end tests extrapolation, whose errors are many times larger.
    misses[[0, -1]] = np.fmin.reduce([c.misses[[0, -1]] for c in candidates]) / 4
    # Normal noise seldom passes five times its median size.
    missed = misses.max(axis=0) > _MAX_MISS * spans(y) + 5 * noise
    places[missed] = x[misses.argmax(axis=0)][missed]
    if not exact:
        return Choice(columns, curve, False, np.fmin(doubts.max(axis=0), errors), places)
    doubt = np.fmin(doubts.max(axis=0), len(y) ** 0.5 * errors)
    return Choice(columns, _through_samples(samples, curve), True, doubt, places)

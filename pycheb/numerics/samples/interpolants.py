"""Splines through all samples, judged by building them again without some."""

from functools import partial
from itertools import pairwise

import numpy as np
from scipy import linalg

from ..arrays import Array
from .candidates import Candidate, Curve, Samples, rms

_DEGREES = range(1, 22, 2)


def _spline(x: Array, y: Array, degree: int) -> Curve:
    """The interpolating spline; NaN if the points are too close for it to be computed."""
    from scipy.interpolate import make_interp_spline  # slow to import

    try:
        curve: Curve = make_interp_spline(x, y, degree, check_finite=False)
    except linalg.LinAlgError:
        return lambda points: np.full((len(points), y.shape[1]), np.nan)
    return curve


def _misses(x: Array, y: Array, degree: int) -> Array:
    """Each point is held out once, with others that are as far from it as there is time for."""
    folds, misses = min(np.clip(200_000 // len(x), 2, 24), len(x)), np.empty(y.shape)
    for start in range(folds):
        held = np.arange(len(x)) % folds == start
        misses[held] = np.abs(_spline(x[~held], y[~held], degree)(x[held]) - y[held])
    return misses


def interpolating_splines(samples: Samples) -> list[Candidate]:
    """Splines of odd degrees, until higher degrees only do worse.

    The error of each in the gaps is taken to be its distance from the closer of its neighbours.
    """
    x, y, _, rounding = samples
    fits, misses, errors = [], [], []
    patience = 4 if len(x) < 10**4 else 1

    def fit(degree: int, columns: Array) -> Curve:
        return _spline(x, y[:, columns], degree)

    for degree in _DEGREES[: (len(x) - 1) // 2]:
        fits.append(partial(fit, degree))
        misses.append(_misses(x, y, degree))
        errors.append(np.maximum(rms(misses[-1][1:-1]), rounding))
        if np.argmin(errors, axis=0).max() < len(errors) - patience:
            break
    values = (fit(np.arange(y.shape[1]))(samples.in_gaps()) for fit in fits)
    steps = [np.abs(after - before) ** 2 for before, after in pairwise(values)]
    return list(map(Candidate, fits, misses, map(np.fmin, steps[:1] + steps, steps + steps[-1:])))

"""The data that a process is conditioned on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import arguments
from ...errors import InputError
from ...numerics.arrays import Array, read_only
from ...series.domains import Interval, require_inside, rounding
from ..common import MAX_GRID

# Data are met if they are missed by less than this share of the largest. Variances are known to
# rounding, so values to its square root; the rest is a margin.
TOLERATED_MISFIT = 1e-6


class Observations(NamedTuple):
    """Points, values, and the standard deviations of their errors."""

    x: Array
    y: Array
    noise: Array

    def followed_by(self, later: "Observations") -> "Observations":
        return Observations(*map(np.concatenate, zip(self, later, strict=True)))


def checked(x: ArrayLike, y: ArrayLike, noise: ArrayLike, domain: Interval) -> Observations:
    points, values, deviations = _vector(x, "x"), _vector(y, "y"), _vector(noise, "noise")
    require_inside(points, *domain, "x", "Build the covariance with a larger domain=.")
    if len(values) != len(points):
        raise InputError(
            f"x has {len(points)} points but y has {len(values)} values. Give one each."
        )
    if np.ndim(noise) and len(deviations) != len(points):
        raise InputError(
            f"x has {len(points)} points but noise has {len(deviations)} entries. Give one number, "
            "or one for each point."
        )
    if deviations.dtype.kind == "c" or (deviations < 0).any():
        raise InputError(
            f"noise is a standard deviation: real and not negative, unlike {deviations.min()}."
        )
    arrays = points.clip(*domain), values, np.broadcast_to(deviations, points.shape).copy()
    return Observations(*map(read_only, arrays))


def _vector(value: ArrayLike, name: str) -> Array:
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Leave those observations out.")
    array = arguments.numeric_array(value, name)
    is_column = array.ndim == 2 and array.shape[1] == 1
    return arguments.finite_array(array[:, 0] if is_column else np.atleast_1d(array), name, (1,))


def merged(data: Observations, domain: Interval) -> tuple[Observations, Array]:
    """One ascending observation for each distinct point, and which of them each one went into.

    Repeats tell as much of the function as their weighted mean does.
    """
    order = np.argsort(data.x, kind="stable")
    x, y, noise = (array[order] for array in data)
    is_new = np.diff(x, prepend=-np.inf) > rounding(*domain)
    starts, group = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    if len(starts) > MAX_GRID:
        raise InputError(
            f"{len(starts)} distinct points is past the limit of {MAX_GRID}. Average neighbouring "
            "observations, and divide their noise by the square root of their number."
        )
    least = np.minimum.reduceat(noise, starts)
    weights = np.divide(least[group], noise, out=np.ones(len(x)), where=noise > 0) ** 2
    totals = np.add.reduceat(weights, starts)
    means = np.add.reduceat(weights / totals[group] * y, starts)
    gaps = np.abs(y - means[group]) * (noise == 0)
    if gaps.max(initial=0) > TOLERATED_MISFIT * np.abs(y[noise == 0]).max(initial=0):
        exact = y[(group == group[i := gaps.argmax()]) & (noise == 0)]
        raise InputError(
            f"The data contradict each other: at x = {x[i]:.6g} the value is both {y[i]:.9g} and "
            f"{exact[np.abs(exact - y[i]).argmax()]:.9g}, with no noise. Pass noise=, the standard "
            "deviation of their errors."
        )
    return Observations(x[starts], means, least / np.sqrt(totals)), group[order.argsort()]

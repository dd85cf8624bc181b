"""Functions of one or two functions of two variables."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..errors import DomainError
from ..nonlinear import magnification
from ..numerics.arrays import EPS, Ufunc
from ..numerics.points import off_grid_points, to_interval
from ..series import piecewise
from ..series.domains import Interval, rounding
from ..series.piece import Pieces
from . import arithmetic, extrema
from .terms import LowRank


def of_one(outer: Pieces, inner: LowRank, extrapolate: bool) -> LowRank:
    """f(G(x, y))."""
    if not (extrapolate and len(outer) == 1):
        endless = extrapolate or piecewise.is_periodic(outer)
        side = (-np.inf, np.inf) if endless else piecewise.interval_of(outer)
        low, high = _range_within(inner, side, "In f(G), G")
        # The pieces that are never reached have no say in the scale of the errors.
        first, last = np.searchsorted(piecewise.inner_breaks(outer), [low, high], side="right")
        outer = outer[first : last + 1]
    values = partial(piecewise.at, outer, extrapolate=extrapolate)
    return _composed(values, float(piecewise.sizes(outer)[0]), [inner])


def of_two(outer: LowRank, first: LowRank, second: LowRank) -> LowRank:
    """G(X(x, y), Y(x, y))."""
    for inner, side, name in zip((first, second), outer.domain, "XY", strict=True):
        _range_within(inner, side, f"In G(X, Y), {name}")
    result = _composed(outer.at, outer.size(), [first, second])
    return result._replace(error=max(result.error, outer.error))


def _composed(outer: Ufunc, size: float, operands: Sequence[LowRank]) -> LowRank:
    # Where the outer function is small its rounding errors are not, so they set the scale.
    shifted = arithmetic.apply(lambda *values: outer(*values) + 2 * size, operands)
    result = arithmetic.add(shifted, LowRank.constant(-2 * size, shifted.domain))
    factor = _magnification(outer, size, operands, result.size())
    complaint = shifted.complaint or magnification.complaint(factor, "chebfun2")
    return result._replace(error=shifted.error, complaint=complaint)


def _magnification(outer: Ufunc, size: float, operands: Sequence[LowRank], height: float) -> float:
    """How far the errors of an outer function of this size exceed those of an exact one.

    Where that is steep, as x - y is on the diagonal, it too would pass on its operands' errors.
    """
    x, y = (to_interval(off_grid_points(16), *side) for side in operands[0].domain)
    probes = [terms.on_grid(x, y) for terms in operands]
    if ((values := outer(*probes)) == values[0, 0]).all():  # one value throughout is not noise
        return 1.0
    for i, probe in enumerate(probes):
        moved = magnification.nudged(outer, probes, i, -probe / 1000)
        height = max(height, 1000 * np.abs(moved - values).max())
    return size / (height + EPS * size)


def _range_within(inner: LowRank, side: Interval, subject: str) -> Interval:
    if inner.is_complex:
        raise DomainError(
            f"{subject} is complex, but the outer function takes real values. Take its real or "
            "imaginary part; a Chebfun with one piece continues into the plane if extrapolate=True."
        )
    low, high = (sign * extrema.minimum(inner.scaled(sign)).value for sign in (1, -1))
    slack = rounding(low, high) + 4 * max(inner.noise(), inner.error * inner.size())
    if low < side[0] - slack or high > side[1] + slack:
        raise DomainError(
            f"{subject} ranges over {(low, high)}, which leaves {side}. Build the outer function "
            "on a larger domain, or restrict the inner one."
        )
    return low, high

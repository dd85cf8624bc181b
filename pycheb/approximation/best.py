"""Best approximation in the maximum norm."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from .. import arguments
from ..errors import InputTypeError, warn
from ..numerics.arrays import EPS, Array
from ..series.domains import DomainLike
from .forms import Series
from .remez import Trial, certify, examine, exchange, largest
from .results import BestApproximation
from .starts import corrected, references, spread
from .target import Target, as_parts

MAX_DEGREE = 4000
MAX_RATIONAL = (400, 100)
_MOST_CORRECTED = 60  # m + n, past which linear programs take too long
_FAILURES = 6  # types in a row that bring no gain, before the climb is given up


def minimax(
    f: Callable[..., object],
    m: int,
    n: int = 0,
    *,
    domain: DomainLike | Sequence[DomainLike] | None = None,
) -> BestApproximation:
    """The polynomial of degree m, or the rational function of type (m, n), closest to f.

    >>> p = pc.minimax(np.abs, 2)
    >>> round(p.error, 12), round(p(0.5), 12)
    (0.125, 0.375)
    >>> print(f"{pc.minimax(np.abs, 8, 8).error:.9e}")
    7.365636140e-04

    Parameters
    ----------
    f
        A real, bounded Chebfun or callable. It may have kinks, jumps and singular points.
    m, n
        The largest degrees of the numerator and of the denominator.
    domain
        (a, b), with breakpoints if you like, or a list of intervals with gaps between them.
        By default that of a Chebfun or an approximation, and otherwise (-1, 1).

    Warns
    -----
    UnresolvedWarning
        If the result is not proved to be best. The message bounds the best error on both sides.
    """
    parts = as_parts(f, domain)
    if arguments.is_collection(n):
        raise InputTypeError(f"n is the degree of the denominator. Write domain={n!r:.60}.")
    n = arguments.integer(n, "n", 0, MAX_RATIONAL[1])
    m = arguments.integer(m, "m", 0, MAX_RATIONAL[0] if n else MAX_DEGREE)
    target = Target(f, parts)
    if target.values.dtype.kind == "c":
        raise InputTypeError(
            "minimax needs a real function, but this one is complex. "
            "Approximate its real and imaginary parts apart, or use aaa."
        )
    trial = _climb(target, m, n)
    lower, points = trial.proof(target, m, n)
    if trial.upper <= 2 * target.noise and not lower:  # no error is left to alternate
        points = spread(target, m + n + 2)
    if not (best := trial.is_best(target, m, n)):
        warn(
            f"minimax did not converge: the best error of type ({m}, {n}) lies between "
            f"{lower:.10g} and {trial.upper:.10g}, and the result has the larger. "
            "Try a neighbouring type" + (", or aaa." if n else ".")
        )
    domain = (target.a, target.b)
    return BestApproximation(
        trial.form, domain, trial.upper, best and target.resolved, (m, n), lower, points
    )


def _climb(target: Target, m: int, n: int) -> Trial:
    """Go up the diagonal of types that ends at (m, n), and start each from those before it.

    A degenerate best approximation is of a lower type on that diagonal, so it is met on the way.
    """
    best = examine(target, Series(np.zeros(1), target.a, target.b), target.breaks)
    earlier: list[Trial] = []
    failures = 0
    for defect in range(min(m, n), -1, -1):
        if best.is_best(target, m, n):
            break
        kind = m - defect, n - defect
        if best.is_best(target, *kind) or (failures >= _FAILURES and defect):
            continue
        before = best.upper
        best = _improved(target, best, references(target, *kind, earlier), *kind)
        failures = 0 if best.upper < before else failures + 1
        if not failures:
            earlier.append(best)
    if n and m + n <= _MOST_CORRECTED and not best.is_best(target, m, n):
        best = _by_correction(target, best, m, n)
    if n and not best.is_best(target, m, n):
        best = min(best, _climb(target, m, 0), key=lambda trial: trial.upper)
    return _trimmed(target, best, m, n)


def _improved(target: Target, best: Trial, starts: Iterable[Array], m: int, n: int) -> Trial:
    """The first that the exchange proves to be best of type (m, n), or else the closest so far."""
    for reference in starts:
        if (trial := exchange(target, reference, m, n)) is not None:
            if trial.is_best(target, m, n):
                return trial
            best = min(best, trial, key=lambda trial: trial.upper)
    return best


def _by_correction(target: Target, best: Trial, m: int, n: int) -> Trial:
    """Exchange from each iterate of differential correction. Failing that, the last is close."""
    last = None
    for last in corrected(target, m, n, best):
        if (best := _improved(target, best, [last[0]], m, n)).is_best(target, m, n):
            return best
    if last is None or not (trial := certify(target, examine(target, last[1](), last[0]))):
        return best
    best = min(best, trial, key=lambda trial: trial.upper)
    return _improved(target, best, [largest(trial.places, trial.errors, m + n + 2)[0]], m, n)


def _trimmed(target: Target, trial: Trial, m: int, n: int) -> Trial:
    """A polynomial without trailing coefficients of rounding size, which would give false roots."""
    if not isinstance(form := trial.form, Series):
        return trial
    large = np.flatnonzero(np.abs(form.coeffs) > 2 * EPS * target.scale)
    length = large[-1] + 1 if len(large) else 1
    if length == len(form.coeffs):
        return trial
    short = examine(target, Series(form.coeffs[:length], form.a, form.b), trial.places)
    return short if short.is_best(target, m, n) else trial

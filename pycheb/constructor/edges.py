"""Finding where a function is not smooth.

Zoom in on the largest high-order difference until it sinks into the noise. At a singularity the
differences stay concentrated on a few samples all the way down; for a smooth function, however
steep or oscillatory, they spread out on the last levels. The thresholds are empirical.
"""

import math
from typing import NamedTuple

import numpy as np

from ..errors import SingularityError
from ..numerics.arrays import EPS, TINY, Array, column_sizes
from ..numerics.chopping import envelope
from ..numerics.points import GOLDEN, chebyshev_grid
from ..numerics.transforms import coeffs_to_values
from .fitting import Fit
from .sampler import Sampler

_STEPS = 64
_ORDER = 6
_CONCENTRATION = 30


class Edge(NamedTuple):
    """Where a function is roughest: `sharp` at a singularity, otherwise only a narrow feature."""

    x: float
    sharp: bool


class _Bracket(NamedTuple):
    centre: float
    step: float
    sharp: bool


def find_edge(sampler: Sampler, a: float, b: float, fit: Fit) -> Edge | None:
    """Locate what stops a fit from converging, unless that is spread out.

    An edge that cannot be told from an end of [a, b] is that end.
    """
    seen = fit.witness
    start, concentrated = _roughest(sampler, a, b, fit) if seen is None else (seen, True)
    step = np.pi / len(fit.coeffs) * (math.sqrt(start - a) * math.sqrt(b - start)) / 5
    step += (b - a) * (np.pi / len(fit.coeffs)) ** 2 / 4
    # The start is itself sampled, as it may be the only point to have met a spike; unless it is
    # a 0/0, which would pass for an edge.
    offset = 0 if np.isfinite(sampler(np.array([start]))).all() else GOLDEN
    margin = 8 * sampler.spacing(a, b)  # clear of isolated values at the ends
    limits = (a + margin, b - margin)
    guess = _Bracket(start + offset * step, step, False)
    found = _zoom(sampler, *_around(guess, _STEPS / 2, limits), limits)
    if not found.sharp:
        return Edge(found.centre, False) if concentrated else None
    left, right = _around(found, 4, limits)
    if (jump := _jump(sampler, left, right)) is not None:
        return Edge(jump, True)
    if left <= limits[0] or right >= limits[1]:
        return Edge(a if left <= limits[0] else b, True)
    corner = _corner(sampler, found, limits)
    if corner is found and (tip := _tip(sampler, left, right)) is not None:
        return Edge(tip, True)
    return Edge(simplest_between(*_around(corner, 1, limits)), True)


def stands_out(sampler: Sampler, a: float, b: float, fit: Fit) -> bool:
    """Whether a fit fails at one place, which costs no sample to tell."""
    return fit.witness is not None or _roughest(sampler, a, b, fit)[1]


def _roughest(sampler: Sampler, a: float, b: float, fit: Fit) -> tuple[float, bool]:
    """The grid point where the upper half of the series is largest, and whether it stands out."""
    n = len(fit.coeffs)
    high_pass = np.sin(np.linspace(-np.pi / 2, np.pi / 2, n).clip(0)) ** 2
    roughness = sampler.relative(coeffs_to_values(fit.coeffs * high_pass[:, None]))
    concentrated = bool(roughness.max() > _CONCENTRATION * np.sort(roughness)[9 * (n - 1) // 10])
    return float(chebyshev_grid(n, a, b)[roughness.argmax()]), concentrated


def _around(found: _Bracket, steps: float, limits: tuple[float, float]) -> tuple[float, float]:
    reach = steps * found.step
    return max(found.centre - reach, limits[0]), min(found.centre + reach, limits[1])


def _zoom(sampler: Sampler, left: float, right: float, limits: tuple[float, float]) -> _Bracket:
    found = _Bracket(left / 2 + right / 2, (right - left) / _STEPS, False)
    finest = EPS * (limits[1] - limits[0]) / _STEPS
    while (step := (right - left) / _STEPS) > 0:
        x = left + step * np.arange(_STEPS + 1)
        values = sampler(x)
        if not (finite := np.isfinite(values).all(axis=1)).all():
            return _Bracket(x[finite.argmin()], 0.0, True)
        scale = np.maximum(sampler.scale.sizes, column_sizes(values))
        differences = envelope(np.diff(values, _ORDER, axis=0), scale)
        slope = np.sort(envelope(values[1:] - values[:-1], scale))[_STEPS // 2] / step
        spacing = sampler.spacing(left, right)
        noise = 2**_ORDER * (max(sampler.precision, sampler.tol) + spacing * slope)
        peak = int(differences.argmax())
        if differences[peak] <= 4 * noise:
            break
        first, last = max(peak - 8, 0), peak + 9
        elsewhere = max(differences[:first].max(initial=0), differences[last:].max(initial=0))
        sharp = bool(elsewhere < max(differences[peak] / _CONCENTRATION, noise / 2))
        if found.sharp and not sharp and differences[peak] < 1e-10:
            break  # the function is noisier than rounding, and the trail ends here
        near = np.arange(max(peak - 4, 0), min(peak + 5, len(differences)))
        energy = (differences[near] / differences[peak]) ** 2
        centre = left + step * (_ORDER / 2 + (near * energy).sum() / energy.sum())
        # Twice sharp, and clear of the ends, it is known to within a step.
        reach = (
            2
            if sampler.is_dear and sharp and found.sharp and first and last < _STEPS - _ORDER
            else 5
        )
        found = _Bracket(float(centre), step, sharp)
        if step <= max(2 * EPS * max(-left, right, sampler.x_scale), finest):
            break
        left, right = _around(found, reach, limits)
    return found


def _corner(sampler: Sampler, found: _Bracket, limits: tuple[float, float]) -> _Bracket:
    """Sharpen a kink to where the lines on its two sides meet, if the sides are straight."""
    x = (found.centre + found.step * np.outer([-1, 1], np.linspace(4, 36, 16))).clip(*limits)
    values = sampler(x.ravel()).reshape(2, 16, -1) / (sampler.scale.sizes + TINY)
    if not np.isfinite(values).all() or np.ptp(x, axis=1).min() < found.step:
        return found
    steps, level = (x - found.centre) / found.step, values[0, 0]
    lines = [_line(steps[i], values[i] - level) for i in (0, 1)]
    gap, bend = (part[np.abs(lines[1][1] - lines[0][1]).argmax()] for part in lines[1] - lines[0])
    misfit = np.abs(lines[1][0] + np.outer(steps[1], lines[1][1]) + level - values[1]).max()
    shift, doubt = -(gap / bend).real, (EPS + 2 * misfit) / abs(bend)
    if not (abs(shift) < 2 and doubt < 1):
        return found
    return _Bracket(found.centre + shift * found.step, doubt * found.step, True)


def _line(x: Array, values: Array) -> Array:
    """The least-squares intercepts and slopes, in a fraction of the time of `polyfit`."""
    centred, mean = x - x.mean(), values.mean(axis=0)
    slopes = centred @ (values - mean) / (centred @ centred)
    return np.array([mean - slopes * x.mean(), slopes])


def _tip(sampler: Sampler, left: float, right: float) -> float | None:
    """Locate a cusp to the last bit, if it is so sharp that neighbouring numbers show it."""
    unit = float(np.spacing(max(-left, right)))
    if left <= 0 <= right or right - left > _STEPS**2 * unit:
        return None
    while True:
        step = unit * math.ceil((right - left) / unit / _STEPS)
        x = left + step * np.arange(-1, _STEPS + 2)
        bends = sampler.relative(np.diff(sampler(x), 2, axis=0))
        if not bends.max() > 64 * max(sampler.precision, sampler.tol):
            return None
        tip = float(x[bends.argmax() + 1])
        if step == unit:
            return tip
        left, right = tip - 2 * step, tip + 2 * step


def _jump(sampler: Sampler, left: float, right: float) -> float | None:
    """Locate a jump in [left, right] to the last bit, if there is one."""
    x = np.linspace(left, right, _STEPS + 1)
    if left < 0 < right:
        # Floating-point numbers crowd around 0, so it is tried before they are searched.
        x = np.sort(np.append(x[abs(x) > TINY], [-TINY, 0.0, TINY]))
    size = 0.0
    while True:
        x = np.unique(x)
        values = sampler(x)
        if not (finite := np.isfinite(values).all(axis=1)).all():
            return float(x[finite.argmin()]) + 0.0
        changes = sampler.relative(np.diff(values, axis=0))
        if changes.max(initial=0) <= max(size / 4, 64 * sampler.precision):
            return None
        i = int(changes.argmax())
        if not size and changes[i] < changes.sum() / 4:
            return None
        size, (left, right) = changes[i], x[i : i + 2]
        if np.nextafter(left, right) == right or max(-left, right) <= TINY:
            # The tip of a steep cusp differs as much from its other neighbour.
            outer = sampler(np.nextafter([left, right], [-np.inf, np.inf])) - values[i : i + 2]
            steps = np.nan_to_num(sampler.relative(outer))
            if steps.max() > size / 2 and left * right > 0:
                return float(right if steps.argmax() else left)
            return simplest_between(left, right)
        # Equal steps in the bit pattern, which is ordered like the magnitude.
        near, far = np.sort(np.abs([left, right])).view(np.int64).tolist()
        patterns = [near + (far - near) * j // _STEPS for j in range(_STEPS + 1)]
        x = np.array(patterns, np.int64).view(np.float64) * (1 if right > 0 else -1)


def simplest_between(left: float, right: float) -> float:
    """A round number in [left, right], where a person would have put an edge; else the middle."""
    if left <= 0 <= right:
        return 0.0
    middle = float(left / 2 + right / 2)
    # Up to the last few digits, some rounding would always land inside by chance.
    for digits in range(13):
        if left <= (rounded := float(f"{middle:.{digits}e}")) <= right:
            return rounded
    return middle


def is_unbounded(sampler: Sampler, x: float, a: float, b: float) -> bool:
    """Whether there is a pole or a logarithm at x, approached from inside [a, b].

    On distances that shrink by a fixed ratio, a bounded function changes less and less.
    """
    if sampler.bounded:
        return False
    spacing = sampler.spacing(x, x)
    distances = spacing * 2.0 ** np.array([24, 18, 12, 6])
    if spacing == 0:
        distances = (b - a) * 2.0 ** np.array([-60, -100, -140, -180])
    # A growth slower than a logarithm's, as of erfinv, counts if the value at x confirms it.
    at_x, beside = sampler(np.array([x, x if x else math.copysign(1e-280, a + b)]))
    ratio = 0.7 if np.isinf(at_x).any() else 0.98
    if x in (a, b) and not x and np.isfinite(at_x).all() and at_x.all() and (at_x == beside).all():
        return False  # it levels off closer to 0 than these distances reach
    for side, room in ((-1, x - a), (1, b - x)):
        if room <= 0:
            continue
        if distances[0] > room:
            distances = spacing * (room / spacing) ** np.linspace(0.9, 0.45, 4)
        values = sampler(x + side * distances)
        changes = np.diff(values, axis=0)
        sizes = np.abs(changes)
        steady = ((changes[1:] * changes[:-1].conj()).real > 0) & (sizes[1:] > ratio * sizes[:-1])
        visible = sizes[-1] > math.sqrt(sampler.precision) * sampler.scale.sizes
        if np.isinf(values).any() or (steady.all(axis=0) & visible).any():
            return True
    return False


def pole(sampler: Sampler, x: float) -> SingularityError:
    why = (
        "a pole that is not integrable, or a singularity that is no sum of powers and logarithms"
        if sampler.singular
        else "a pole or a logarithm, and only bounded functions can be represented here"
    )
    return SingularityError(
        f"The function is unbounded near {sampler.variable} = {x:.15g}, at {why}. "
        "Choose a domain without that point."
    )

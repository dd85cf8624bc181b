"""Sign changes of a real Chebyshev series, in time n log n.

The series is a short polynomial on each of about 2n cells. There, some derivative has no zero;
the zeros of each derivative then bracket those of the one below it (Rolle), so none is missed.
"""

import numpy as np

from .arrays import Array
from .jit import jit
from .taylor import taylor_table

# The width of that table. Were it imported, numba's cache would keep it after a change.
TERMS = 18


@jit
def _horner(powers: Array, s: float) -> float:
    value = 0.0
    for order in range(len(powers) - 1, -1, -1):
        value = value * s + powers[order]
    return value


@jit
def _solve(powers: Array, slope: Array, low: float, high: float, rising: bool) -> float:
    """The zero of a monotone polynomial, by Newton's method kept inside a bracket."""
    s = (low + high) / 2
    for _ in range(64):
        value = _horner(powers, s)
        if (value >= 0) == rising:
            high = s
        else:
            low = s
        step = value / _horner(slope, s)
        if abs(step) < 1e-15 or high - low < 1e-15:
            break
        s = s - step if low < s - step < high else (low + high) / 2
    return s


@jit
def _crossings(table: Array, found: Array) -> int:
    """Write the positions, in cells, at which the sign changes. Returns how many there are."""
    derivatives = np.zeros((TERMS + 1, TERMS))
    knots, zeros = np.empty(TERMS + 2), np.empty(TERMS + 2)
    total, positive = 0, table[0, 0] >= 0
    for cell in range(len(table)):
        low, high = -1.0 if cell else 0.0, 1.0 if cell < len(table) - 1 else 0.0
        for j in range(TERMS):
            derivatives[0, j] = table[cell, j]
        top = 0
        while top < TERMS - 1:
            rest = 0.0
            for j in range(1, TERMS):
                rest += abs(derivatives[top, j])
                derivatives[top + 1, j - 1] = j * derivatives[top, j]
            if top and abs(derivatives[top, 0]) >= rest:
                break
            top += 1
        count = 0
        for order in range(top - 1, -1, -1):
            powers = derivatives[order]
            knots[0], knots[count + 1] = low, high
            for j in range(count):
                knots[j + 1] = zeros[j]
            # The sign is carried over from the last cell, so a zero on the border counts once.
            before = _horner(powers, low) >= 0 if order else positive
            intervals, count = count + 1, 0
            for j in range(intervals):
                after = _horner(powers, knots[j + 1]) >= 0
                if after != before:
                    slope = derivatives[order + 1]
                    zeros[count] = _solve(powers, slope, knots[j], knots[j + 1], after)
                    count += 1
                before = after
        positive ^= count % 2 == 1
        for j in range(min(count, len(found) - total)):
            found[total] = cell + zeros[j] / 2
            total += 1
    return total


def sign_changes(coeffs: Array) -> Array:
    """The ascending points of [-1, 1] at which one real series changes sign."""
    size = np.abs(coeffs).max()
    if size == 0 or abs(coeffs[0]) / size > np.abs(coeffs[1:] / size).sum():
        return np.empty(0)
    table = taylor_table(coeffs / size)
    found, cells = np.empty(TERMS * len(table)), len(table) - 1
    found = found[: _crossings(table, found)]
    return np.sin((cells / 2 - found[::-1]) * (np.pi / cells))

"""Newton's method on a function of two variables, and steps along its zero curves.

Points are complex numbers x + iy in or near [-1, 1]², and the unit of the function is its noise.
A step goes along the tangent and returns to the curve by Newton's method. It counts only if the
gradient hardly changes, and on the neighbouring curve that has the opposite sign. The constants
are empirical.
"""

import math
from typing import NamedTuple

import numpy as np

from .arrays import EPS, Array
from .jit import jit

SAME_POINT = 1e-9
# Where a path ends, if not at a stop: at the edge that it started from, or where it cannot go on.
LEFT, LOST = -1, -2
# Not a plain int, for whose very value numba would compile `project` a second time.
_NEWTON_STEPS = np.int64(6)


class Cells(NamedTuple):
    """k functions of one variable as short Chebyshev series, so that a value costs little.

    `series` is (m, k, length), for the cells between m + 1 Chebyshev points. Columns and rows
    share k and the length. `terms` is the length of the one series that the cells stand for.
    """

    centres: Array
    radii: Array
    series: Array
    terms: int

    def padded(self, length: int) -> "Cells":
        series = np.zeros((*self.series.shape[:2], length))
        series[:, :, : self.series.shape[2]] = self.series
        return self._replace(series=series)


class Stops(NamedTuple):
    """Points of the curves; singular points; how far rounding hides the curves around each.

    Both kinds ascend in x, and they are numbered in this order.
    """

    seeds: Array
    singular: Array
    reach: Array


@jit
def _cell_of(x: float, count: int) -> int:
    """The cell that holds x, or else the nearest."""
    angle = math.acos(-x) if abs(x) < 1 else math.pi * (x > 0)
    return min(int(angle * count / math.pi), count - 1)


@jit
def project(
    columns: Cells, rows: Cells, z: Array, directions: Array, steps: int | np.int64
) -> tuple[Array, Array]:
    """Move the points z by Newton steps along directions. Gives the last values and gradients.

    The function is the sum of the products of columns and rows. Near an edge it can be so steep
    that rounding the point outweighs the noise, and then that is the unit of the value.
    """
    values, gradients = np.empty(len(z)), np.empty_like(z)
    left, right = columns.series, rows.series
    i = j = 0
    # Each step from a point waits for the last. Points do not, so theirs is the inner loop.
    for step in range(steps):
        for point in range(len(z)):
            if step and not abs(values[point]) > 1:
                continue
            x, y = z[point].real, z[point].imag
            if not abs(x - columns.centres[i]) <= columns.radii[i]:
                i = _cell_of(x, len(left))
            if not abs(y - rows.centres[j]) <= rows.radii[j]:
                j = _cell_of(y, len(right))
            s = (x - columns.centres[i]) / columns.radii[i]
            t = (y - rows.centres[j]) / rows.radii[j]
            value = along_x = along_y = 0.0
            for k in range(left.shape[1]):
                # Clenshaw's recurrence for both factors and their slopes, which overlap in time.
                f = f2 = df = df2 = g = g2 = dg = dg2 = 0.0
                for n in range(left.shape[2] - 1, 0, -1):
                    df, df2 = (2 * f - df2) + 2 * s * df, df
                    dg, dg2 = (2 * g - dg2) + 2 * t * dg, dg
                    f, f2 = (left[i, k, n] - f2) + 2 * s * f, f
                    g, g2 = (right[j, k, n] - g2) + 2 * t * g, g
                f, df = (left[i, k, 0] - f2) + s * f, (f - df2) + s * df
                g, dg = (right[j, k, 0] - g2) + t * g, (g - dg2) + t * dg
                value, along_x, along_y = value + f * g, along_x + df * g, along_y + f * dg
            gradient = complex(along_x / columns.radii[i], along_y / rows.radii[j])
            noise = max(1.0, EPS / 2 * (abs(gradient.real) + abs(gradient.imag)))
            values[point], gradients[point] = value / noise, gradient
            slope = (gradient * directions[point].conjugate()).real
            z[point] -= directions[point] * (value / slope)
    return values, gradients


@jit
def _count_below(ascending: Array, x: float) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle].real < x else (low, middle)
    return low


@jit
def _nearest(points: Array, z: complex, within: float) -> tuple[int, float]:
    """The nearest point and its distance; or -1 and `within`, if none is so near."""
    nearest = -1
    for i in range(_count_below(points, z.real - within), _count_below(points, z.real + within)):
        if abs(points[i].imag - z.imag) < within and abs(points[i] - z) < within:
            nearest, within = i, abs(points[i] - z)
    return nearest, within


@jit
def _ahead(points: Array, z: complex, tangent: complex, within: float) -> tuple[int, float]:
    """The first point in a cone around the tangent, and how far ahead it is, if that is near."""
    first, distance = -1, np.inf
    for i in range(_count_below(points, z.real - within), _count_below(points, z.real + within)):
        offset = (points[i] - z) * tangent.conjugate()
        if SAME_POINT / 4 < offset.real < distance and abs(offset.imag) < 0.4 * offset.real:
            first, distance = i, offset.real
    return first, distance


@jit
def _spacing(terms: int, x: float) -> float:
    """About the distance between the Chebyshev points of a series."""
    n = terms + 4
    return 2 * (np.sqrt(abs(1 - x * x)) + 1 / n) / n


@jit
def follow(
    columns: Cells,
    rows: Cells,
    stops: Stops,
    z: complex,
    gradient: complex,
    sense: int,
    path: Array,
) -> tuple[int, int]:
    """Fill the path from z, which has this gradient, to the next stop.

    Gives the number of points, and the stop. The function is positive on the right if `sense` is
    1, and on the left if it is -1.
    """
    widest = 0.0
    for reach in stops.reach:
        widest = max(widest, reach)
    trial, direction = np.empty_like(path[:1]), np.empty_like(path[:1])
    path[0], count, step = z, 1, 1.0
    while count < len(path) - 1:
        doubt = 1 / abs(gradient)
        normal = gradient * doubt
        tangent = 1j * sense * normal
        step = min(step, _spacing(columns.terms, z.real) / abs(tangent.real))
        step = min(step, _spacing(rows.terms, z.imag) / abs(tangent.imag))
        # Beyond a crossing, it is the other branch whose gradient matches.
        step = _nearest(stops.singular, z, 2 * step)[1] / 2
        seed, distance = _ahead(stops.seeds, z, tangent, 2.2 * step)
        # A first step stops short, to see whether the way to the next seed lies outside.
        taken = min(step, distance / 2 if count == 1 else distance)
        guess = z + taken * tangent
        trial[0], direction[0] = guess, normal
        values, slopes = project(columns, rows, trial, direction, _NEWTON_STEPS)
        new, value, slope = trial[0], values[0], slopes[0]
        on_curve = abs(value) <= 4 and abs(new - guess) <= 0.12 * taken + 4 * doubt
        if not (on_curve and abs(slope - gradient) <= 0.35 * abs(gradient)):
            if not step > 2 * doubt + EPS:
                break
            step = taken / 2
            continue
        if taken == distance:
            # The seed that was aimed at may lie abreast of this curve's own, as on an edge.
            within = 8 * doubt + SAME_POINT
            is_own = abs(new - stops.seeds[seed]) <= within
            reached = seed if is_own else _nearest(stops.seeds, new, within)[0]
            if reached >= 0:
                path[count] = stops.seeds[reached]
                return count + 1, reached
        singular, gap = _nearest(stops.singular, new, widest)
        if singular >= 0 and gap <= stops.reach[singular]:
            path[count], path[count + 1] = new, stops.singular[singular]
            return count + 2, len(stops.seeds) + singular
        if max(abs(new.real), abs(new.imag)) > 1 + 4 * doubt:
            return count, LEFT if count == 1 else LOST
        path[count], count = new, count + 1
        z, gradient, step = new, slope, 1.3 * step
    return count, LOST

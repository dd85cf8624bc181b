"""Whether two short tensor series have a common root in [-1, 1]², and if just one, where.

The unit of each function is its noise. A series cannot vanish if its first coefficient outweighs
all the others, and there is at most one root if the pair is nearly linear.
"""

import numpy as np

from .arrays import Array
from .jit import jit

NO_ROOT, ONE_ROOT, UNDECIDED = range(3)


@jit
def _may_vanish(coeffs: Array, box: int, first: float, second: float) -> bool:
    """Whether a combination of the two functions can come within its noise of zero."""
    constant = first * coeffs[box, 0, 0, 0] + second * coeffs[box, 1, 0, 0]
    # The sum below takes in the constant too, so that counts twice here.
    gap = 2 * abs(constant) - abs(first) - abs(second)
    for i in range(coeffs.shape[2]):
        row = 0.0
        for j in range(coeffs.shape[3]):
            row += abs(first * coeffs[box, 0, i, j] + second * coeffs[box, 1, i, j])
        gap -= row
        if gap <= 0:
            return True
    return False


@jit
def _is_nearly_linear(coeffs: Array, box: int, first: float, second: float, slope: float) -> bool:
    """Whether the gradient of a combination stays near that of its linear part, `slope`."""
    bending = 2 * (abs(first) + abs(second)) - slope
    for i in range(coeffs.shape[2]):
        for j in range(coeffs.shape[3]):
            term = first * coeffs[box, 0, i, j] + second * coeffs[box, 1, i, j]
            bending += abs(term) * (i * i + j * j)
        if not bending < 0.4 * slope:
            return False
    return True


@jit
def _jet(series: Array, x: float, y: float) -> tuple[float, float, float]:
    """The value and the two derivatives, by Clenshaw's recurrence in y within that in x."""
    f = f2 = fx = fx2 = fy = fy2 = 0.0
    for i in range(len(series) - 1, -1, -1):
        g = g2 = gy = gy2 = 0.0
        for j in range(series.shape[1] - 1, -1, -1):
            factor = 2.0 if j else 1.0
            gy, gy2 = factor * (g + y * gy) - gy2, gy
            g, g2 = (series[i, j] - g2) + factor * y * g, g
        factor = 2.0 if i else 1.0
        fx, fx2 = factor * (f + x * fx) - fx2, fx
        fy, fy2 = (gy - fy2) + factor * x * fy, fy
        f, f2 = (g - f2) + factor * x * f, f
    return f, fx, fy


@jit
def isolate(coeffs: Array) -> tuple[Array, Array]:
    """Judge (m, 2, p, q) pairs of series. Gives the verdicts, and (m, 5) figures for single roots.

    Those are x and y, how far the noise can move each, and the residual in units of the noise.
    """
    verdicts, roots = np.empty(len(coeffs), np.int64), np.empty((len(coeffs), 5))
    for box in range(len(coeffs)):
        # For the functions f and g, the linear parts of d f - b g and a g - c f are one slope
        # times x and times y.
        a, b = coeffs[box, 0, 1, 0], coeffs[box, 0, 0, 1]
        c, d = coeffs[box, 1, 1, 0], coeffs[box, 1, 0, 1]
        slope, noise_x, noise_y = abs(a * d - b * c), abs(d) + abs(b), abs(a) + abs(c)
        possible = linear = True
        for first, second in ((1.0, 0.0), (0.0, 1.0), (d, -b), (-c, a)):
            possible = possible and _may_vanish(coeffs, box, first, second)
        for first, second in ((d, -b), (-c, a)):
            linear = possible and linear and _is_nearly_linear(coeffs, box, first, second, slope)
        if not linear:
            verdicts[box] = UNDECIDED if possible else NO_ROOT
            continue
        x = y = residual = 0.0
        for step in range(8):
            (f, fx, fy), (g, gx, gy) = _jet(coeffs[box, 0], x, y), _jet(coeffs[box, 1], x, y)
            residual = max(abs(d * f - b * g) / noise_x, abs(a * g - c * f) / noise_y)
            if step < 7:
                x = min(max(x - (gy * f - fy * g) / (fx * gy - fy * gx), -1.0), 1.0)
                y = min(max(y - (fx * g - gx * f) / (fx * gy - fy * gx), -1.0), 1.0)
        verdicts[box] = ONE_ROOT if residual <= 1 else NO_ROOT
        roots[box, 0], roots[box, 1], roots[box, 4] = x, y, residual
        roots[box, 2], roots[box, 3] = noise_x / slope, noise_y / slope
    return verdicts, roots

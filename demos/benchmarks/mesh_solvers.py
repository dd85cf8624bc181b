"""Solvers such as users have, each with the exact kernel that it stands for. None uses pycheb."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, interpolate, linalg, special

UNIT = (0, 1)
_NODES, _WEIGHTS = special.roots_legendre(1000)
GRID, WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


def trapezoid_weights(x):
    return np.convolve(np.diff(x), [0.5, 0.5])


def uniform(cells):
    return np.linspace(0, 1, cells + 1)


def graded(cells):
    """Cells that grow smoothly to twenty times the first."""
    return np.expm1(3 * uniform(cells)) / np.expm1(3)


def jittered(cells):
    x = uniform(cells)
    x[1:-1] += np.random.default_rng(cells).uniform(-0.25, 0.25, cells - 1) / cells
    return x


class Scheme(NamedTuple):
    """u(x) = matrix @ f(y), where y has the quadrature weights w."""

    x: np.ndarray
    matrix: np.ndarray
    y: np.ndarray
    w: np.ndarray

    def __call__(self, f):
        return self.x, self.matrix @ f(self.y)

    def kernel(self):
        """On `GRID`, joined by straight lines between the nodes."""
        table = interpolate.RegularGridInterpolator(
            (self.x, self.y), self.matrix / self.w, bounds_error=False, fill_value=None
        )
        return table((GRID[:, None], GRID))


def on_nodes(x, matrix):
    return Scheme(x, matrix, x, trapezoid_weights(x))


def quadrature(kernel, x):
    return on_nodes(x, kernel(x[:, None], x) * trapezoid_weights(x))


def second_difference(cells):
    """-u'' with zero slopes at the ends."""
    matrix = 2 * np.eye(cells + 1) - np.eye(cells + 1, k=1) - np.eye(cells + 1, k=-1)
    matrix[0, 1] = matrix[-1, -2] = -2
    return matrix * cells**2


def dirichlet_differences(cells, drift=0):
    """-u'' + drift u' with zero ends."""
    slope = (np.eye(cells + 1, k=1) - np.eye(cells + 1, k=-1)) * cells / 2
    inside = (second_difference(cells) + drift * slope)[1:-1, 1:-1]
    return on_nodes(uniform(cells), np.pad(linalg.inv(inside), 1))


def linear_elements(x):
    """-u'' with zero ends, and two Gauss points in each cell for the load."""
    h, cells = np.diff(x), len(x) - 1
    y = (x[:-1, None] + h[:, None] * (0.5 + np.array([-0.5, 0.5]) / 3**0.5)).ravel()
    w, hats = np.repeat(h / 2, 2), interpolate.make_interp_spline(x, np.eye(cells + 1), 1)(y).T
    slopes = np.diff(np.eye(cells + 1), axis=0)[:, 1:-1]
    matrix = linalg.solve(slopes.T / h @ slopes, hats[1:-1] * w)
    return Scheme(x, np.pad(matrix, ((1, 1), (0, 0))), y, w)


def running_sums(x):
    """The integral up to x by the trapezoid rule, and the integral from x on."""
    w = trapezoid_weights(x)
    matrix = np.tril(np.ones_like(x)[:, None] * w, -1) + np.diag(np.append(0, np.diff(x) / 2))
    return on_nodes(x, matrix), on_nodes(x, w - matrix)


def volterra(x, y):
    return (1 + np.sign(x - y)) / 2


def blur(x, y):
    return np.exp(-((x - y) ** 2) / 0.02)


def chirp(x, y):
    return np.exp(6j * x * y**2) / (1 + 10 * (x - 0.7 * y) ** 2)


def laplace(x, y):
    return np.minimum(x, y) - x * y


def screened(x, y):
    """The kernel of -u'' + 25 u with zero slopes at the ends."""
    return np.cosh(5 * np.minimum(x, y)) * np.cosh(5 * (1 - np.maximum(x, y))) / (5 * np.sinh(5))


def heat(x, y):
    """The kernel of u_t = u'' at t = 0.002, with zero slopes at the ends."""
    images = (x - y, x + y, x + y - 2)
    return sum(np.exp(-(d**2) / 0.008) for d in images) / np.sqrt(0.008 * np.pi)


def wrapped(x, y):
    """The kernel of -u'' + 25 u with periodic ends."""
    return np.cosh(5 * (0.5 - np.abs(x - y))) / (10 * np.sinh(2.5))


def fourier(symbol, cells):
    """A solver by the FFT, which leaves out the right end."""
    x, gains = uniform(cells)[:-1], symbol(2 * np.pi * fft.rfftfreq(cells, 1 / cells))
    return Scheme(x, linalg.circulant(fft.irfft(gains, cells)), x, np.full(cells, 1 / cells))


def drifting(c):
    """The kernel of -u'' + c u' with zero ends."""

    def kernel(x, y):
        low, high = np.minimum(x, y), np.maximum(x, y)
        ends = np.sinh(c * low / 2) * np.sinh(c * (1 - high) / 2)
        return np.exp(c * (x - y) / 2) * ends / (c / 2 * np.sinh(c / 2))

    return kernel


class OnInterval:
    """A solver on [0, 1], its adjoint, and the kernel that both should have.

    Its user states an accuracy of 1e-5, whatever the truth, unless `candid`.
    """

    domain = UNIT

    def __init__(self, kernel, forward, adjoint=None, noise=0.0, candid=False):
        self.kernel, self.noise = kernel, noise
        self.scheme, self._schemes = forward, (forward, adjoint or forward)
        self.stated_tol = self.own_error if candid else 1e-5

    def solvers(self, seed):
        """The solver and its adjoint. Noise multiplies each value that they return."""
        rng = np.random.default_rng([seed, 1])

        def noisy(scheme):
            def solve(f):
                x, u = scheme(f)
                return x, u * (1 + self.noise * rng.standard_normal(len(x)))

            return solve

        return [noisy(scheme) for scheme in self._schemes]

    def for_arrays(self, seed):
        """The solver and its adjoint or else its transpose, for values; and their two grids."""
        forward = self.scheme
        solve, solve_adjoint = (lambda v, s=s: s(lambda _: v)[1] for s in self.solvers(seed))
        if len(forward.x) != len(forward.y):
            solve_adjoint = forward.matrix.conj().T.__matmul__
        return solve, solve_adjoint, forward.y, forward.x

    @cached_property
    def _exact(self):
        return self.kernel(GRID[:, None], GRID)

    def distance(self, values):
        """The relative L2 error of a kernel, from its values on `GRID`."""
        squares = (WEIGHTS @ np.abs(v) ** 2 @ WEIGHTS for v in (values - self._exact, self._exact))
        return float(np.sqrt(np.divide(*squares)))

    def error(self, r):
        return self.distance(r.U(GRID) * r.s @ r.Vh(GRID))

    @cached_property
    def own_error(self):
        """That of its kernel at the nodes or between them, or of its adjoint's; with the noise."""
        forward, adjoint = self._schemes
        exact = self.kernel(forward.x[:, None], forward.y)
        weights = np.sqrt(np.outer(trapezoid_weights(forward.x), forward.w))
        misses = (forward.matrix / forward.w - exact) * weights
        between = self.distance(forward.kernel()), self.distance(adjoint.kernel().conj().T)
        at_nodes = linalg.norm(misses) / linalg.norm(exact * weights)
        return np.hypot(max(at_nodes, *between), self.noise)


class OnSquare:
    """-Δu = f on the unit square with a zero boundary, by five-point differences."""

    domain, stated_tol = (UNIT, UNIT), 1e-5
    _MODES = np.arange(1, 257)
    _EXACT = 1 / (np.pi**2 * (_MODES[:, None] ** 2 + _MODES**2))

    def __init__(self, cells):
        self._x = uniform(cells)
        symbol = (2 * cells * np.sin(np.pi / 2 * self._x[1:-1])) ** 2
        self._gains = 1 / (symbol[:, None] + symbol)
        errors = self._EXACT - np.pad(self._gains, (0, len(self._MODES) + 1 - cells))
        self.own_error = linalg.norm(errors) / linalg.norm(self._EXACT)

    def solvers(self, seed):
        def solve(f):
            load = fft.dstn(f(self._x[1:-1, None], self._x[1:-1]), 1)
            return (self._x, self._x), np.pad(fft.idstn(load * self._gains, 1), 1)

        return solve, solve

    def for_arrays(self, seed):
        def solve(values):
            return self.solvers(seed)[0](lambda *_: values[1:-1, 1:-1])[1]

        return solve, solve, (self._x, self._x)

    def error(self, r):
        x = (self._MODES - 0.5) / len(self._MODES)
        u, v = (
            fft.dstn(block(x[:, None], x), norm="ortho", axes=(0, 1)) / len(x)
            for block in (r.U, r.Vh.H)
        )
        shared = np.einsum("ijk,ij,ijk,k", u, self._EXACT, v, r.s, optimize=True)
        return float(np.sqrt(1 + (r.s @ r.s - 2 * shared) / np.sum(self._EXACT**2)))


class Family(NamedTuple):
    """A solver for any number of cells, and the sizes and tolerances at which it is studied."""

    build: Callable
    cells: tuple = (50, 200, 800)
    tols: tuple = (3e-2, 1e-2, 2e-3)


def _neumann(function):
    return lambda cells: on_nodes(uniform(cells), function(second_difference(cells)))


heat_by_differences = _neumann(lambda matrix: linalg.expm(-0.002 * matrix))
screened_by_differences = _neumann(lambda matrix: linalg.inv(matrix + 25 * np.eye(len(matrix))))
_FINE = (1e-2, 3e-3, 3e-4)

FAMILIES = {
    "quadrature": Family(lambda n: OnInterval(blur, quadrature(blur, uniform(n))), tols=_FINE),
    "quadrature, graded, complex": Family(
        lambda n: OnInterval(
            chirp,
            quadrature(chirp, graded(n)),
            quadrature(lambda y, x: chirp(x, y).conj(), graded(n)),
        ),
        tols=_FINE,
    ),
    "running sums": Family(
        lambda n: OnInterval(volterra, *running_sums(uniform(n))), tols=(0.3, 0.15, 0.06)
    ),
    "differences, Dirichlet": Family(lambda n: OnInterval(laplace, dirichlet_differences(n))),
    "differences, drift": Family(
        lambda n: OnInterval(drifting(8), *(dirichlet_differences(n, c) for c in (8, -8)))
    ),
    "differences, Neumann": Family(lambda n: OnInterval(screened, screened_by_differences(n))),
    # This scheme is exactly another smooth kernel, so no solve can reveal its error.
    "differences, Neumann heat": Family(
        lambda n: OnInterval(heat, heat_by_differences(n), candid=True), tols=_FINE
    ),
    "Fourier, periodic": Family(
        lambda n: OnInterval(wrapped, fourier(lambda k: 1 / (25 + k**2), n))
    ),
    "elements, graded": Family(lambda n: OnInterval(laplace, linear_elements(graded(n)))),
    "elements, irregular": Family(lambda n: OnInterval(laplace, linear_elements(jittered(n)))),
    "1% noise": Family(
        lambda n: OnInterval(laplace, dirichlet_differences(n), noise=0.01),
        tols=(0.06, 1e-2, 3.3e-3),
    ),
    "0.3% noise, stated": Family(
        lambda n: OnInterval(blur, quadrature(blur, uniform(n)), noise=0.003, candid=True),
        tols=(3e-2, 5e-3, 2e-3),
    ),
    "wrong adjoint": Family(
        lambda n: OnInterval(drifting(0.1), dirichlet_differences(n, 0.1)), tols=(0.1, 2e-2, 1e-2)
    ),
    "square": Family(OnSquare, (16, 32, 64), (0.4, 0.25, 0.17)),
}


@cache
def problem(name, cells):
    return FAMILIES[name].build(cells)

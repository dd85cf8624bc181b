"""Solvers to learn, and their true kernels from closed forms or from DOP853."""

from itertools import pairwise

import numpy as np
from scipy import integrate, sparse
from scipy.sparse.linalg import splu

import pycheb as pc


def as_function(c):
    return c if callable(c) else lambda x: c + 0 * x


def kernel_of(coefficients, domain=(0, 1), bc=((1, 0), (1, 0))):
    """The Green's function of a0 u + a1 u' + a2 u'' = f, with α u + β u' = 0 at each end."""
    a0, a1, a2 = map(as_function, coefficients)
    dtype = np.result_type(*(a(np.array(domain, float)) for a in (a0, a1, a2)))

    def slope(x, u):
        return [u[1], -(a0(x) * u[0] + a1(x) * u[1]) / a2(x)]

    def solution(ends, condition):
        start, parts = np.array([condition[1], -condition[0]], dtype), []
        for a, b in pairwise(ends):
            inside = np.nextafter([a, b], [b, a])
            options = {"rtol": 3e-14, "atol": 1e-16, "dense_output": True, "first_step": 1e-6}
            run = integrate.solve_ivp(slope, inside, start, "DOP853", **options)
            start = run.y[:, -1]
            parts.append((min(a, b), max(a, b), run.sol))

        def values(x):
            result = np.zeros((2, *x.shape), dtype)
            for a, b, part in parts:
                if (inside := (a <= x) & (x <= b)).any():
                    result[:, inside] = part(x[inside])
            return result

        return values

    left, right = solution(domain, bc[0]), solution(domain[::-1], bc[1])

    def kernel(x, y):
        (p, dp), (q, dq) = left(y), right(y)
        return np.where(y < x, p * right(x)[0], left(x)[0] * q) / (a2(y) * (p * dq - dp * q))

    return kernel


def relative_error(g, kernel, breaks=None, panels=8, n=14):
    """In L2 over the square, by Gauss quadrature that is split at the diagonal and the breaks."""
    breaks = g.domain if breaks is None else breaks
    t, w = np.polynomial.legendre.leggauss(n)
    edges = np.unique([*np.linspace(*g.domain, panels + 1), *breaks])
    x = (edges[:-1, None] + np.diff(edges)[:, None] * (t + 1) / 2).reshape(-1, 1)
    dx = (np.diff(edges)[:, None] * w / 2).reshape(-1, 1)
    ends = np.sort(np.hstack((np.tile(edges, (len(x), 1)), x)), axis=1)
    widths = np.diff(ends)[..., None]
    y = (ends[:, :-1, None] + widths * (t + 1) / 2).reshape(len(x), -1)
    roots = np.sqrt(dx * (widths * w / 2).reshape(len(x), -1))
    truth = kernel(x, y) * roots
    return np.linalg.norm(g(x, y) * roots - truth) / np.linalg.norm(truth)


# [a0, a1, a2] on [0, 1], with zero ends.
FIVE = {
    "laplace": [0, 0, -1],
    "helmholtz": [225, 0, 1],
    "potential": [lambda x: -100 * np.sin(5 * np.pi * x), 0, 1],
    "advection": [1, 5, -0.1],
    "layer": [1, 0, -1e-4],
}


def mesh(cells, graded=False):
    s = np.linspace(0, 1, cells + 1)
    return (s + 2 * s**2) / 3 if graded else s


class MeshSolver:
    """Central differences, linear elements, or the trapezium rule on the true kernel, on [0, 1].

    The coefficients a1 and a2 are constants. Noise multiplies each value by 1 + noise N(0, 1).
    """

    def __init__(self, scheme, coefficients, x, neumann=False, noise=0.0, seed=0):
        self.x, self.noise, self.rng = x, noise, np.random.default_rng(seed)
        self.kernel = kernel_of(coefficients, bc=[(0, 1) if neumann else (1, 0)] * 2)
        a0, a1, a2 = as_function(coefficients[0]), *coefficients[1:]
        h, n = np.diff(x), len(x)
        self.weights = (np.append(h, 0) + np.append(0, h)) / 2
        self.points, self.load = x, sparse.diags(self.weights)
        if scheme == "quadrature":
            self.matrix = self.kernel(x[:, None], x[None])
            return
        if scheme == "elements":
            t, w = np.polynomial.legendre.leggauss(3)
            t, cell = np.tile((t + 1) / 2, n - 1), np.repeat(np.arange(n - 1), 3)
            self.points = x[cell] + h[cell] * t
            places = np.append(cell, cell + 1), np.tile(np.arange(len(t)), 2)
            hats = sparse.csr_array((np.append(1 - t, t), places))
            self.load = hats @ sparse.diags(h[cell] * np.tile(w / 2, n - 1))
            mass = self.load @ sparse.diags(a0(self.points) * 1.0) @ hats.T
        else:
            mass = sparse.diags(self.weights * a0(x))
        step = sparse.diags([-1.0, 1.0], [0, 1], (n - 1, n))
        system = mass + a1 * abs(step.T) @ step / 2 - a2 * step.T @ sparse.diags(1 / h) @ step
        free = slice(None) if neumann else slice(1, -1)
        self.matrix = np.zeros((n, n))
        self.matrix[free, free] = splu(sparse.csc_array(system)[free, free]).solve(
            np.eye(n)[free, free]
        )

    def __call__(self, f):
        u = self.matrix @ (self.load @ f(self.points))
        return self.x, u * (1 + self.noise * self.rng.standard_normal(len(u)))

    def own_error(self):
        """Of its kernel, interpolated between the nodes, and its noise."""
        x, h = self.x, np.diff(self.x)
        t, squares = (0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5), np.zeros(2)
        for s, v in zip(t, (5, 8, 5), strict=True):
            rows = (1 - s) * self.matrix[:-1] + s * self.matrix[1:]
            for r, w in zip(t, (5, 8, 5), strict=True):
                truth = self.kernel((x[:-1] + s * h)[:, None], (x[:-1] + r * h)[None])
                error = (1 - r) * rows[:, :-1] + r * rows[:, 1:] - truth
                squares += [v * w * h @ part**2 @ h for part in (error, truth)]
        return np.hypot(np.sqrt(squares[0] / squares[1]), self.noise)


def beam(f):
    """u'''' = f on [0, 1], clamped at both ends."""
    u, x = f.cumsum().cumsum().cumsum().cumsum(), pc.chebfun("x", (0, 1))
    return u - u(1.0) * x**2 * (3 - 2 * x) - u.diff()(1.0) * x**2 * (x - 1)


def beam_kernel(x, y):
    low, high = np.minimum(x, y), np.maximum(x, y)
    return low**2 * (1 - high) ** 2 * (3 * high - low - 2 * low * high) / 6


def dawson(start):
    """The solver of u' + 2xu = f on [-2, 2] with u(start) = 0, and its kernel."""
    weight = pc.chebfun(lambda x: np.exp(x**2), (-2, 2))

    def solver(f):
        total = (weight * f).cumsum()
        return (total - total(start)) / weight

    return solver, lambda x, y: np.exp(y**2 - x**2) * (1.0 * (y < x) - (y < start))


def jumping(place):
    """An operator whose coefficients jump, and its kernel."""
    coefficients = [
        lambda x: np.where(x < place, 30.0, -5),
        1,
        lambda x: np.where(x < place, -1.0, -4),
    ]
    domain = (0, place, 1)
    return pc.GreensOperator(coefficients, domain), kernel_of(coefficients, domain)


def smooth_kernel(x, y):
    return np.exp(3j * x * y + y) / (2 + x - y**2 / 2)


def others():
    """Beside the five: name -> (operator, kernel, breakpoints)."""
    robin, neumann = ((2, -1), (1, 3)), ((0, 1), (0, 1))
    varied = [lambda x: 20 + 5j * x, np.sin, lambda x: -1 - x**2 / 3]

    def periodic(x, y):
        return np.cos(15 * (np.abs(x - y) - 0.5)) / (30 * np.sin(7.5))

    def no_equation(x, y):
        return np.exp(-3 * np.abs(x - y)) * np.cos(4 * x * y + x)

    return {
        "neumann": (
            pc.GreensOperator(FIVE["potential"], (0, 1), neumann),
            kernel_of(FIVE["potential"], bc=neumann),
            (),
        ),
        "robin": (pc.GreensOperator(varied, (-1, 2), robin), kernel_of(varied, (-1, 2), robin), ()),
        "periodic": (pc.GreensOperator(FIVE["helmholtz"], (0, 1), "periodic"), periodic, ()),
        "jumping": (*jumping(0.4), (0.4,)),
        "first order": (pc.Operator(dawson(-2)[0], domain=(-2, 2)), dawson(-2)[1], ()),
        "fourth order": (pc.Operator(beam, domain=(0, 1)), beam_kernel, ()),
        "smooth": (pc.chebfun2(smooth_kernel), smooth_kernel, ()),
        "no equation": (pc.IntegralOperator(no_equation, (0, 1)), no_equation, ()),
    }

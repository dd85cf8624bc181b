"""Boundary value problems from the test set of J. R. Cash and F. Mazzia, under their numbers.

An equation is a function of ε, x, u and the derivatives of u that vanishes, and that is linear in
the highest derivative. The two values of ε, an easy and a hard one, are our choice.
"""

from typing import NamedTuple

import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from scipy import special
from scipy.integrate import solve_bvp

import pycheb as pc


class Problem(NamedTuple):
    """`ends` has u, u', ... at each end, unless they come from the closed form `exact(ε, x)`."""

    equation: object
    domain: tuple
    epsilons: tuple
    exact: object = None
    ends: tuple = ()

    def conditions(self, eps):
        return [np.atleast_1d(v) for v in self.ends or (self.exact(eps, x) for x in self.domain)]

    def chebop(self, eps):
        left, right = self.conditions(eps)
        orders = range(len(left) + len(right) + 1)
        return pc.Chebop(
            lambda x, u: self.equation(eps, x, *(u.diff(k) for k in orders)),
            self.domain,
            lbc=left,
            rbc=right,
        )

    def by_scipy(self, eps, tol=1e-10):
        """solve_bvp, in first-order form and from a straight line."""
        left, right = self.conditions(eps)
        x = np.linspace(*self.domain, 11)
        guess = np.zeros((len(left) + len(right), len(x)))
        guess[0], guess[1] = np.linspace(left[0], right[0], 11), (right - left)[0] / np.ptp(x)

        def slopes(x, y):
            # One evaluation gives both the coefficient of the highest derivative and the rest.
            both = self.equation(eps, x, *y, 1j)
            return np.vstack((y[1:], -both.real / both.imag))

        def mismatch(ya, yb):
            return np.concatenate((ya[: len(left)] - left, yb[: len(right)] - right))

        return solve_bvp(slopes, mismatch, x, guess, tol=tol, max_nodes=100_000)


def _front(eps, x):
    return special.erf(x / sqrt(2 * eps)) / special.erf(1 / sqrt(2 * eps))


def _airy(eps, x):
    at_ends = np.array(special.airy(np.array([-1, 1]) / np.cbrt(eps))[::2]).T
    sizes = np.abs(at_ends).max(axis=0)
    weights = np.linalg.solve(at_ends / sizes, [1, 1]) / sizes
    return weights @ special.airy(x / np.cbrt(eps))[::2]


def _corner(eps, x):
    distance = abs(x - 0.745)
    return 1 + distance + eps * np.log((1 + exp(-2 * distance / eps)) / 2)


def _lagerstrom(*ends):
    return Problem(lambda e, x, u, u1, u2: e * u2 + u * u1 - u, (0, 1), (0.1, 1e-3), ends=ends)


PROBLEMS = {
    1: Problem(
        lambda e, x, u, u1, u2: e * u2 - u,
        (0, 1),
        (1e-2, 1e-6),
        lambda e, x: exp(-x / sqrt(e)) * np.expm1(2 * (x - 1) / sqrt(e)) / np.expm1(-2 / sqrt(e)),
    ),
    2: Problem(
        lambda e, x, u, u1, u2: e * u2 - u1,
        (0, 1),
        (0.1, 1e-4),
        lambda e, x: np.expm1((x - 1) / e) / np.expm1(-1 / e),
    ),
    6: Problem(
        lambda e, x, u, u1, u2: e * (u2 + pi**2 * cos(pi * x)) + x * (u1 + pi * sin(pi * x)),
        (-1, 1),
        (0.1, 1e-5),
        lambda e, x: cos(pi * x) + _front(e, x),
    ),
    9: Problem(
        lambda e, x, u, u1, u2: (e + x**2) * u2 + 4 * x * u1 + 2 * u,
        (-1, 1),
        (0.1, 1e-4),
        lambda e, x: 1 / (e + x**2),
    ),
    10: Problem(
        lambda e, x, u, u1, u2: e * u2 + x * u1, (-1, 1), (0.1, 1e-5), lambda e, x: 1 + _front(e, x)
    ),
    15: Problem(lambda e, x, u, u1, u2: e * u2 - x * u, (-1, 1), (1e-2, 1e-5), _airy),
    16: Problem(
        lambda e, x, u, u1, u2: e**2 * u2 + (pi / 2) ** 2 * u,
        (0, 1),
        (0.11, 0.0035),
        lambda e, x: sin(pi / 2 * x / e),
    ),
    19: Problem(
        lambda e, x, u, u1, u2: e * u2 + exp(u) * u1 - pi / 2 * sin(pi / 2 * x) * exp(2 * u),
        (0, 1),
        (0.1, 1e-3),
        ends=(0, 0),
    ),
    20: Problem(lambda e, x, u, u1, u2: e * u2 + u1**2 - 1, (0, 1), (0.5, 1e-2), _corner),
    21: Problem(
        lambda e, x, u, u1, u2: e * u2 - u * (1 + u) + exp(-2 / sqrt(e) * x),
        (0, 1),
        (1e-2, 1e-6),
        lambda e, x: exp(-x / sqrt(e)),
    ),
    23: Problem(lambda e, x, u, u1, u2: e * u2 - np.sinh(u / e), (0, 1), (0.2, 0.05), ends=(0, 1)),
    25: _lagerstrom(-1 / 3, 1 / 3),
    26: _lagerstrom(1, -1 / 3),
    28: _lagerstrom(1, 3 / 2),
    30: _lagerstrom(-7 / 6, 3 / 2),
    32: Problem(
        lambda e, x, u, u1, u2, u3, u4: e * u4 - u1 * u2 + u * u3,
        (0, 1),
        (1e-2, 1e-4),
        ends=([0, 0], [1, 0]),
    ),
}

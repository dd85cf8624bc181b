"""Solvers such as users have, written without pycheb."""

import numpy as np
from scipy import fft, integrate


def finite_differences(f, cells=400):
    """-u'' = f on [0, 1] with zero ends."""
    x = np.linspace(0, 1, cells + 1)
    return x, sine_poisson(f(x[1:-1]))


def sine_poisson(interior):
    """The second-order finite-difference inverse Laplacian on the unit cube, boundary included."""
    symbols = [
        (2 * (n + 1) * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2))) ** 2
        for n in interior.shape
    ]
    total = sum(np.meshgrid(*symbols, indexing="ij", sparse=True))
    return np.pad(fft.idstn(fft.dstn(interior, type=1) / total, type=1), 1)


def poisson_on_a_grid(cells, dimension):
    """A solver for the unit square or cube that returns the grid's axes and its values."""
    axes = [np.linspace(0, 1, cells + 1)] * dimension

    def solve(f):
        return axes, sine_poisson(f(*np.meshgrid(*(x[1:-1] for x in axes), indexing="ij")))

    return solve


def collocation(f):
    """-u'' = f on [0, 1] with zero ends, by SciPy."""
    x = np.linspace(0, 1, 200)
    result = integrate.solve_bvp(
        lambda x, u: np.array([u[1], -f(x)]),
        lambda left, right: np.array([left[0], right[0]]),
        x,
        np.zeros((2, len(x))),
        tol=1e-6,
        max_nodes=100_000,
    )
    return lambda x: result.sol(x)[0]


def laplacian_singular_values(dimension, n=60):
    """Those of the inverse Laplacian on the unit cube, descending."""
    modes = np.indices([n] * dimension) + 1
    return np.sort(1 / (np.pi**2 * (modes**2).sum(axis=0)).ravel())[::-1]

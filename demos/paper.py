"""The test problems of Boullé and Townsend (ICLR 2022), and what the demos of them share."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from scipy import linalg, special

import pycheb as pc

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")

KERNELS = {
    "cos(10(x²+y)) sin(10(x+y²))": lambda x, y: np.cos(10 * (x**2 + y)) * np.sin(10 * (x + y**2)),
    "Ai(−13(x²y+y²))": lambda x, y: special.airy(-13 * (x**2 * y + y**2))[0],
    "J₀(100(xy+y²))": lambda x, y: special.j0(100 * (x * y + y**2)),
}
bessel = KERNELS["J₀(100(xy+y²))"]

COVARIANCES = {
    "ℓ = 1": pc.gp.SquaredExponential(1),
    "ℓ = 0.1": pc.gp.SquaredExponential(0.1),
    "ℓ = 0.01": pc.gp.SquaredExponential(0.01),
    "Jacobi (2, 2)": pc.gp.Jacobi(2, 2, pc.gp.power_law(3, 500)),
}


def greens_problem(n):
    """The inverse of u'' - 100 sin(5πx) u by finite differences, and its Brownian-bridge prior."""
    x = np.arange(1, n + 1) / (n + 1)
    bands = np.outer([1, -2, 1], np.full(n, (n + 1.0) ** 2))
    bands[1] -= 100 * np.sin(5 * np.pi * x)
    A = linalg.solve_banded((1, 1), bands, np.eye(n))
    return A, pc.gp.BrownianBridge(domain=(0, 1)).on_grid(x)


def plain_rsvd(A, samples, covariance, seed):
    """The paper's algorithm: no oversampling and no power steps."""
    return pc.rsvd(A, samples, covariance=covariance, oversample=0, power_iters=0, rng=seed)


def matrix_error(A, factors):
    U, s, Vh = factors
    return np.linalg.norm(A - (U * s) @ Vh)


def parse_options(description, picture=None):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a small size that takes seconds")
    if picture:
        parser.add_argument("--output", default=picture, help="where the picture goes")
    return parser.parse_args()


def plot_band(ax, x, runs, **style):
    """The mean over the second axis, in a band of one standard deviation."""
    mean, deviation = runs.mean(axis=1), runs.std(axis=1, ddof=1)
    ax.plot(x, mean, **style)
    # A few bad runs can make the deviation exceed the mean, so the band stops at the best run.
    lower = np.maximum(mean - deviation, runs.min(axis=1))
    ax.fill_between(x, lower, mean + deviation, color=style["color"], alpha=0.25, linewidth=0)


def two_panels():
    figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for ax in axes:
        ax.grid(color="0.92")
        ax.set_axisbelow(True)
    return figure, axes


def save(figure, path):
    figure.savefig(path, dpi=100)
    print(f"Saved {path}")

"""Learn from a simulator of arrays, recover a source from noisy data, and speed up SciPy's CG."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, cg, splu

import pycheb as pc


def stiffness(cells):
    """-(a u')' on the inner nodes of [0, 1], for a conductivity that varies tenfold."""
    middles = (np.arange(cells) + 0.5) / cells
    slopes = (sparse.eye(cells, cells - 1) - sparse.eye(cells, cells - 1, k=-1)) * cells
    conductivity = 1 + 9 * np.exp(-40 * (middles - 0.6) ** 2)
    return (slopes.T @ sparse.diags(conductivity) @ slopes).tocsc()


def source(x):
    return np.exp(-200 * (x - 0.3) ** 2) - 0.6 * np.exp(-100 * (x - 0.7) ** 2)


def residuals(A, b, preconditioner):
    history = []
    cg(A, b, rtol=1e-8, M=preconditioner, callback=lambda u: history.append(b - A @ u))
    return np.linalg.norm(history, axis=1) / np.linalg.norm(b)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use a coarser grid")
    parser.add_argument("--output", default="array_simulator.png", help="where the picture goes")
    options = parser.parse_args()
    cells = 300 if options.quick else 1000
    x, A = np.linspace(0, 1, cells + 1)[1:-1], stiffness(cells)
    factors, boundary = splu(A), np.zeros((cells - 1, 1))
    boundary[0] = 0.01 * cells**2  # u(0) = 0.01

    def simulate(loads):
        return factors.solve(loads + boundary)

    options_of_solver = {"self_adjoint": True, "batch": True, "affine": True, "domain": (0, 1)}
    r = pc.rsvd_hs.learn(pc.Operator.from_grid(simulate, x, **options_of_solver), tol=3e-3, rng=0)
    print(r)

    sensors, rng = slice(2, None, cells // 100), np.random.default_rng(0)
    exact = simulate(source(x)[:, None])[sensors, 0]
    measured = exact + 1e-5 * rng.standard_normal(len(exact))
    found = r.lstsq((x[sensors], measured))
    error = np.linalg.norm(found(x) - source(x)) / np.linalg.norm(source(x))
    print(f"The source is recovered from {len(measured)} noisy values to {error:.0%}.")

    # The learned part has low rank, so alone it is singular. A shift stands for the terms it lacks.
    learned = r.on_grid(x)
    shifted = (learned + learned.H) / 2 + r.s[-1] * aslinearoperator(sparse.eye(len(x)))
    plain, quick = (residuals(A, source(x), M) for M in (None, shifted))
    print(f"CG takes {len(plain)} steps, and {len(quick)} with the learned preconditioner.")

    figure, axes = plt.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
    axes[0].plot(x[sensors], measured, ".", markersize=3)
    axes[0].set(title="Measured output", xlabel="x")
    axes[1].plot(x, source(x), "k:", label="true")
    found.plot(axes[1], label="recovered").set(title="Source", xlabel="x")
    axes[2].semilogy(plain, label="plain")
    axes[2].semilogy(quick, label="preconditioned")
    axes[2].set(title="Conjugate gradients", xlabel="step", ylabel="relative residual")
    axes[1].legend()
    axes[2].legend()
    figure.savefig(options.output, dpi=90)


if __name__ == "__main__":
    main()

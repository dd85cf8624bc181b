"""Four differential equations, solved as they are written."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import pycheb as pc


def boundary_layer(ax):
    for eps in (0.1, 0.02, 0.002):
        N = pc.Chebop(lambda x, u, e=eps: e * u.diff(2) + u.diff(), (0, 1), lbc=0, rbc=0)
        u = N.solve(-1)
        u.plot(ax, label=f"ε = {eps}")
        print(f"Boundary layer, ε = {eps}: length {u.length}, residual {(N(u) + 1).norm():.0e}")
    ax.set(title="A boundary layer: εu'' + u' = -1", xlabel="x")
    ax.legend()


def bratu(ax):
    N = pc.Chebop(lambda x, u: u.diff(2) + np.exp(u), (0, 1), bc="dirichlet")
    for label, guess in {"no guess": None, "a large guess": lambda x: 16 * x * (1 - x)}.items():
        u = N.solve(guess=guess)
        u.plot(ax, label=f"from {label}")
        print(f"Bratu, from {label}: u(1/2) = {u(0.5):.13f}")
    ax.set(title="Bratu's two solutions: u'' + exp(u) = 0", xlabel="x")
    ax.legend(loc="center")


def well(ax):
    V = 1.0 * (abs(pc.chebfun("x", (-2, 2))) > 1)
    energies, states = pc.Chebop(lambda x, u: V * u - 0.015 * u.diff(2), (-2, 2), bc=0).eigs(5)
    V.plot(ax, color="black")
    (0.05 * states + energies).plot(ax)
    print("The well's energies:", energies.round(10))
    ax.set(title="A square well's eigenfunctions, at their energies", xlabel="x")


def lorenz(ax, end):
    def op(t, x, y, z):
        return [x.diff() - 10 * (y - x), y.diff() - x * (28 - z) + y, z.diff() - x * y + 8 / 3 * z]

    # Chaos costs a digit in every 2.5 units of time, and tol says how many may go.
    x, _, z = pc.Chebop(op, (0, end), lbc=[-14, -15, 20]).solve(tol=1e-3 if end > 5 else None)
    t = np.linspace(0, end, 400 * end)
    ax.plot(x(t), z(t), linewidth=0.7)
    print(f"Lorenz: x({end}) = {x(end):.3f}, length {x.length}")
    ax.set(title=f"The Lorenz system, to t = {end}", xlabel="x", ylabel="z")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a shorter Lorenz trajectory")
    parser.add_argument("--output", default="differential_equations.png", help="the picture")
    options = parser.parse_args()

    figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
    boundary_layer(axes[0, 0])
    bratu(axes[0, 1])
    well(axes[1, 0])
    lorenz(axes[1, 1], 3 if options.quick else 15)
    figure.savefig(options.output, dpi=90)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()

"""Continuous least squares, and the QR factorisation that gives the Legendre polynomials."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import pycheb as pc


def legendre_from_qr(ax, count):
    x = pc.chebfun("x")
    monomials = pc.Quasimatrix([x**j for j in range(count)])
    Q, _ = monomials.qr()
    P = Q / Q(1.0)  # the classical scaling, P_j(1) = 1
    error = (P - pc.legpoly(range(count))).norm("max")
    print(f"The first {count} monomials have condition number {monomials.cond():.4g}.")
    print(f"Their Q, rescaled, is within {error:.0e} of the Legendre polynomials.")
    P.plot(ax, label=[f"$P_{j}$" for j in range(count)])
    ax.set(title="QR of 1, x, x², ... gives Legendre", ylim=(-1.5, 1.1))
    ax.legend(ncols=count, loc="lower center", columnspacing=0.8, handlelength=1)


def bases(size):
    """Three spaces of one dimension. The hats have their kinks at different places."""
    x = pc.chebfun("x")
    centres = np.linspace(-1, 1, size)
    distances = pc.Quasimatrix([(x - c) / (centres[1] - centres[0]) for c in centres])
    return {
        "hats": np.maximum(0, 1 - abs(distances)),
        "Gaussians": np.exp(-(distances**2) / 2),
        "polynomials": pc.chebpoly(range(size)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="try fewer sizes")
    parser.add_argument("--output", default="least_squares.png", help="where the picture goes")
    options = parser.parse_args()

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
    legendre_from_qr(left, 6)

    f = pc.chebfun(lambda x: np.exp(x) * np.sin(6 * x))
    f.plot(middle, color="k", linewidth=2.5, label="exp(x) sin(6x)")
    print(f"\n{'7 functions':14}{'L2 error':>10}{'|A* residual|':>16}")
    for name, A in bases(7).items():
        fit = A @ A.lstsq(f)
        print(f"{name:14}{(f - fit).norm():10.4f}{np.abs(A.H @ (f - fit)).max():16.0e}")
        fit.plot(middle, label=name)
    middle.set(title="Best fits by 7 functions")
    middle.legend()

    sizes, errors = range(3, 32, 14 if options.quick else 2), {}
    for size in sizes:
        for name, A in bases(size).items():
            errors.setdefault(name, []).append((f - A @ A.lstsq(f)).norm())
    for name, values in errors.items():
        right.semilogy(sizes, values, ".-", label=name)
    right.set(title="L2 error of the best fit", xlabel="number of functions")
    right.legend()
    figure.savefig(options.output, dpi=80)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()

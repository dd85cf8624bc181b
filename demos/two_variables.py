"""Calculus and optimisation in two variables: critical points, level curves, a global minimum."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import pycheb as pc


def landscape(x, y):
    return np.sin(3 * x + y**2) * np.cos(2 * y - x) + 0.3 * x * y


def rugged(x, y):
    """Problem 4 of Trefethen's hundred-digit challenge, which has hundreds of local minima."""
    waves = np.exp(np.sin(50 * x)) + np.sin(60 * np.exp(y)) + np.sin(70 * np.sin(x))
    return waves + np.sin(np.sin(80 * y)) - np.sin(10 * (x + y)) + (x**2 + y**2) / 4


def critical_points(ax, G):
    Gx, Gy = G.gradient()
    x, y = Gx.roots(Gy).T
    bend = Gx.diff()(x, y)
    saddle = bend * Gy.diff(axis=1)(x, y) < Gx.diff(axis=1)(x, y) ** 2
    G.contour(ax, filled=True, levels=20, cmap="RdBu_r")
    for slope, style in ((Gx, "-"), (Gy, "--")):
        for curve in slope.roots():
            ax.plot(*points_on(curve), style, color="0.2", linewidth=0.8)
    kinds = {"maxima": ~saddle & (bend < 0), "minima": ~saddle & (bend > 0), "saddles": saddle}
    for (name, chosen), marker in zip(kinds.items(), "^vo", strict=True):
        ax.plot(x[chosen], y[chosen], marker, color="w", markeredgecolor="k", label=name)
        print(f"  {chosen.sum()} {name}")
    ax.set(title="Zeros of ∂G/∂x (solid) and ∂G/∂y (dashed)")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, frameon=False)


def points_on(curve):
    z = curve(np.linspace(-1, 1, 500))
    return z.real, z.imag


def integrals(G):
    (a, b), (c, d) = G.domain
    Gx, Gy = G.gradient()
    flux = (Gx[b, :] - Gx[a, :]).sum() + (Gy[:, d] - Gy[:, c]).sum()
    print(f"  integral of the Laplacian  {G.laplacian().sum2():.12f}")
    print(f"  flux through the boundary  {flux:.12f}")
    for curve in (G - 0.8).roots():
        if abs(curve(1) - curve(-1)) < 1e-10:
            length, area = abs(curve.diff()).sum(), abs(curve.real @ curve.imag.diff())
            print(f"  a closed curve of G = 0.8 has length {length:.12f} and area {area:.12f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="search a smaller square")
    parser.add_argument("--output", default="two_variables.png", help="where the picture goes")
    options = parser.parse_args()

    figure = plt.figure(figsize=(14, 4.4), layout="constrained")
    G = pc.chebfun2(landscape, ((-2, 2), (-1.5, 1.5)))
    print(G)
    G.surf(figure.add_subplot(131, projection="3d"), cmap="RdBu_r").set(title="G(x, y)")
    critical_points(figure.add_subplot(132), G)
    integrals(G)

    side = 0.3 if options.quick else 1
    F = pc.chebfun2(rugged, ((-side, side), (-side, side)))
    x, y = F.argmin2()
    print(f"{F}\n  minimum {F(x, y):.13f} at ({x:.13f}, {y:.13f})")
    ax = F.plot(figure.add_subplot(133))
    ax.plot(x, y, "o", markersize=12, markerfacecolor="none", color="r", markeredgewidth=2)
    ax.set(title=f"Global minimum {F(x, y):.12f}")
    figure.savefig(options.output, dpi=75)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()

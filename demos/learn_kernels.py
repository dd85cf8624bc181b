"""Learn the three kernels of Boullé and Townsend from 100 samples each, and draw them."""

import argparse
import time

import matplotlib.pyplot as plt
import numpy as np
from scipy import special

import pycheb as pc

KERNELS = {
    "cos(10(x²+y)) sin(10(x+y²))": lambda x, y: np.cos(10 * (x**2 + y)) * np.sin(10 * (x + y**2)),
    "Ai(−13(x²y+y²))": lambda x, y: special.airy(-13 * (x**2 * y + y**2))[0],
    "J₀(100(xy+y²))": lambda x, y: special.j0(100 * (x * y + y**2)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="draw on a coarse grid")
    parser.add_argument("--output", default="learn_kernels.png", help="where the picture goes")
    options = parser.parse_args()

    covariance = pc.gp.SquaredExponential(0.01)
    grid = np.linspace(-1, 1, 100 if options.quick else 500)
    figure, axes = plt.subplots(2, 3, figsize=(11, 6.2), layout="constrained")
    print(f"{'kernel':30}{'rank':>6}{'learned':>9}{'L2 error':>10}{'seconds':>9}")
    for column, (name, formula) in zip(axes.T, KERNELS.items(), strict=True):
        G = pc.chebfun2(formula)
        start = time.perf_counter()
        r = pc.rsvd_hs.learn(G, 100, covariance=covariance, rng=0)
        seconds = time.perf_counter() - start
        error = (G - r.kernel).norm()
        print(f"{name:30}{G.rank:6}{r.rank:9}{error:10.1e}{seconds:9.3f}")
        titles = (name, f"learned: rank {r.rank}, error {error:.0e}")
        for ax, kernel, title in zip(column, (G, r.kernel), titles, strict=True):
            values = kernel(grid, grid[:, None])
            image = ax.imshow(values, origin="lower", extent=(-1, 1, -1, 1))
            ax.set(title=title, xlabel="x", ylabel="y", xticks=(-1, 0, 1), yticks=(-1, 0, 1))
            figure.colorbar(image, ax=ax)
    figure.savefig(options.output, dpi=90)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()

"""Figure 3 of Boullé and Townsend: three kernels, each learned from 100 samples."""

import time

import matplotlib.pyplot as plt
import numpy as np
from paper import KERNELS, parse_options, save
from tqdm import tqdm

import pycheb as pc


def main():
    options = parse_options(__doc__, "learn_kernels.png")
    covariance = pc.gp.SquaredExponential(0.01)
    grid = np.linspace(-1, 1, 100 if options.quick else 500)
    figure, axes = plt.subplots(2, 3, figsize=(12, 6), layout="compressed")
    table = [f"{'kernel':30}{'rank':>6}{'learned':>9}{'L2 error':>10}{'seconds':>9}"]
    for column, (name, formula) in tqdm(list(zip(axes.T, KERNELS.items(), strict=True)), "kernels"):
        G = pc.chebfun2(formula)
        start = time.perf_counter()
        r = pc.rsvd_hs.learn(G, 100, covariance=covariance, rng=0)
        seconds = time.perf_counter() - start
        error = (G - r.kernel).norm()
        table.append(f"{name:30}{G.rank:6}{r.rank:9}{error:10.1e}{seconds:9.3f}")
        titles = (name, f"learned: rank {r.rank}, error {error:.0e}")
        for ax, kernel, title in zip(column, (G, r.kernel), titles, strict=True):
            values = kernel(grid, grid[:, None])
            image = ax.imshow(values, origin="lower", extent=(-1, 1, -1, 1))
            ax.set(title=title, xlabel="x", ylabel="y", xticks=(-1, 0, 1), yticks=(-1, 0, 1))
            figure.colorbar(image, ax=ax, label="G(x, y)")
    print(*table, sep="\n")
    save(figure, options.output)


if __name__ == "__main__":
    main()

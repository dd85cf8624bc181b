"""Figure 1 of Boullé and Townsend: the Jacobi (2, 2) kernel with three eigenvalue sequences."""

import matplotlib.pyplot as plt
import numpy as np
from paper import COLOURS, parse_options, save
from tqdm import tqdm

import pycheb as pc


def main():
    options = parse_options(__doc__, "jacobi_samples.png")
    terms, points = (50, 100) if options.quick else (500, 1000)
    sequences = {
        r"$\lambda_j = j^{-4}$": pc.gp.power_law(4, terms),
        r"$\lambda_j = j^{-3}$": pc.gp.power_law(3, terms),
        r"$\lambda_j = R_j / j$": pc.gp.scaled_rissanen(terms),
    }
    x = np.linspace(-1, 1, points)
    figure, axes = plt.subplots(2, 3, figsize=(12, 6), sharey="row", layout="constrained")
    panels = list(zip(axes.T, sequences.items(), strict=True))
    for (above, below), (name, eigenvalues) in tqdm(panels, "kernels"):
        K = pc.gp.Jacobi(2, 2, eigenvalues)
        image = above.imshow(K(x, x[:, None]), origin="lower", extent=(-1, 1, -1, 1))
        above.set(title=name, xlabel="x", ylabel="y", xticks=(-1, 0, 1), yticks=(-1, 0, 1))
        figure.colorbar(image, cax=above.inset_axes((1.04, 0, 0.05, 1)), label="K(x, y)")
        below.set_prop_cycle(color=COLOURS)
        below.plot(x, K.sample(len(COLOURS), rng=2)(x), linewidth=1)
        below.set(title="four samples", xlabel="x", ylabel="u(x)", xlim=(-1, 1), xticks=(-1, 0, 1))
        below.set_box_aspect(1)
        below.tick_params(labelleft=True)
        above.tick_params(labelleft=True)
    save(figure, options.output)


if __name__ == "__main__":
    main()

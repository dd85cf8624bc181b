"""Figure 2 of Boullé and Townsend: a Green's matrix, with and without a Brownian-bridge prior."""

import time
from itertools import product

import numpy as np
from paper import (
    COLOURS,
    greens_problem,
    matrix_error,
    parse_options,
    plain_rsvd,
    plot_band,
    save,
    two_panels,
)
from scipy import linalg
from tqdm import tqdm

SAMPLES = (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 1500, 2000)


def main():
    options = parse_options(__doc__, "greens_matrix.png")
    n, runs = (200, 3) if options.quick else (2000, 10)
    A, prior = greens_problem(n)
    covariances = {"K = I": None, "Brownian-bridge prior": prior}
    counts = [count for count in SAMPLES if count <= n]

    errors, seconds = np.empty((2, len(covariances), len(counts), runs))
    jobs = list(product(range(runs), enumerate(counts), enumerate(covariances.values())))
    for seed, (j, count), (i, covariance) in tqdm(jobs, "factorisations"):
        start = time.perf_counter()
        factors = plain_rsvd(A, count, covariance, seed)
        seconds[i, j, seed] = time.perf_counter() - start
        errors[i, j, seed] = matrix_error(A, factors)

    # With n samples the best error is 0, so the last count has a time but no ratio.
    s = linalg.svdvals(A)
    ratios = (
        errors[:, :-1] / np.array([np.linalg.norm(s[count:]) for count in counts[:-1]])[:, None]
    )
    print(f"{'samples':>8}{'K = I':>8}{'prior':>8}{'gain':>8}   (error over best error)")
    for count, (white, informed) in zip(counts[:-1], ratios.mean(axis=2).T, strict=True):
        print(f"{count:8}{white:8.2f}{informed:8.2f}{white / informed:8.2f}")

    figure, (left, right) = two_panels()
    for i, (name, line) in enumerate(zip(covariances, ("-", "--"), strict=True)):
        style = {"label": name, "color": COLOURS[i], "linestyle": line}
        plot_band(left, counts[:-1], ratios[i], **style)
        plot_band(right, counts, seconds[i], **style)
    left.set(xscale="log", xlabel="number of samples", ylabel="error / best error", yscale="log")
    left.set_yticks([1, 1.5, 2, 3, 5, 10], ["1", "1.5", "2", "3", "5", "10"])
    left.tick_params(which="minor", labelleft=False)
    right.set(xscale="log", yscale="log", xlabel="number of samples", ylabel="time (s)")
    left.legend()
    right.legend()
    figure.suptitle(f"The {n} × {n} Green's matrix: mean and standard deviation of {runs} runs")
    save(figure, options.output)


if __name__ == "__main__":
    main()

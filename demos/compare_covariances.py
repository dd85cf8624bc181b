"""Figure 4 of Boullé and Townsend: how the covariance's spectrum limits what can be learned."""

import warnings
from itertools import product

import numpy as np
from paper import COLOURS, COVARIANCES, bessel, parse_options, plot_band, save, two_panels
from tqdm import tqdm

import pycheb as pc


def main():
    options = parse_options(__doc__, "compare_covariances.png")
    counts, runs = ((1, 70, 100), 2) if options.quick else (range(1, 101), 10)
    G = pc.chebfun2(bessel)
    norm, s = G.norm(), G.svd()[1]
    # Two of the covariances have too few terms for this kernel, which is what the figure shows.
    warnings.simplefilter("ignore", pc.CovarianceWarning)

    errors = np.empty((len(COVARIANCES), len(counts), runs))
    jobs = list(product(range(runs), enumerate(counts), enumerate(COVARIANCES.values())))
    for seed, (j, count), (i, K) in tqdm(jobs, "runs"):
        learned = pc.rsvd_hs.learn(G, count, covariance=K, rng=seed)
        errors[i, j, seed] = (G - learned.kernel).norm() / norm

    figure, (left, right) = two_panels()
    for (name, K), colour, error in zip(COVARIANCES.items(), COLOURS, errors, strict=True):
        print(f"{name:15} relative error with {counts[-1]} samples: {error[-1].mean():.1e}")
        ratios = K.eigenvalues / K.eigenvalues[0]
        left.plot(np.arange(1, len(ratios) + 1), ratios, color=colour, label=name)
        plot_band(right, counts, error, color=colour, label=name)
    ranks = np.arange(1, len(s))
    right.plot(ranks, [np.linalg.norm(s[k:]) / norm for k in ranks], "k--", lw=1, label="best")
    left.set(yscale="log", xlabel="j", ylabel=r"$\lambda_j / \lambda_1$", ylim=(1e-16, 3))
    left.set_title("Eigenvalues of the covariance")
    right.set(yscale="log", xlabel="number of samples", ylabel="relative error", ylim=(1e-16, 3))
    right.set_title(f"J₀(100(xy+y²)): mean and deviation of {runs} runs")
    left.legend(loc="lower center")
    right.legend(loc="lower left")
    save(figure, options.output)


if __name__ == "__main__":
    main()

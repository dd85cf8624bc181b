"""Print the numbers that Boullé and Townsend publish, beside ours, as a Markdown table."""

import time
import warnings

import numpy as np
from paper import (
    COVARIANCES,
    KERNELS,
    greens_problem,
    matrix_error,
    parse_options,
    plain_rsvd,
)
from tqdm import tqdm

import pycheb as pc


def learned(G, K, runs):
    """The median rank and L2 error with 100 samples."""
    results = [pc.rsvd_hs.learn(G, 100, covariance=K, rng=seed) for seed in range(runs)]
    errors = [(G - r.kernel).norm() for r in results]
    return round(np.median([r.rank for r in results])), np.median(errors)


def kernel_rows(kernels, runs):
    published = [("4", "near rounding"), ("42", "5.04e-14"), ("91", "4.88e-13")]
    for (name, G), (rank, error) in zip(kernels.items(), published, strict=True):
        learned_rank, ours = learned(G, COVARIANCES["ℓ = 0.01"], runs)
        yield f"{name}: rank", rank, G.rank
        yield f"{name}: error", error, f"{ours:.1e}"
    yield f"{name}: learned rank", "89", learned_rank


def covariance_rows(G, runs):
    for name, published in (("ℓ = 1", 13), ("ℓ = 0.1", 59), ("ℓ = 0.01", 503)):
        eigenvalues = COVARIANCES[name].eigenvalues
        above = np.count_nonzero(eigenvalues > 1e-15 * eigenvalues[0])
        yield f"{name}: eigenvalues above rounding", published, above
    errors = ("fails", "fails", "5.7e-13", "2.6e-11")
    for (name, K), published in zip(COVARIANCES.items(), errors, strict=True):
        yield (
            f"{name}: relative error for J₀",
            published,
            f"{learned(G, K, runs)[1] / G.norm():.1e}",
        )
    for name, published in (("ℓ = 0.01", "5.88e-02"), ("Jacobi (2, 2)", "4.24e-06")):
        transposed, written = (pc.bounds.quality(A, 91, COVARIANCES[name]).gamma for A in (G.T, G))
        yield f"{name}: γ₉₁ for J₀ transposed", published, f"{transposed:.2e}"
        yield f"{name}: γ₉₁ for J₀ as written", "", f"{written:.2e}"


def matrix_rows(n, counts, runs):
    A, prior = greens_problem(n)
    errors, seconds = np.empty((2, len(counts), runs, 2))
    for i, seed, j in tqdm(list(np.ndindex(errors.shape)), "Green's matrix", leave=False):
        start = time.perf_counter()
        factors = plain_rsvd(A, counts[i], (None, prior)[j], seed)
        seconds[i, seed, j] = time.perf_counter() - start
        errors[i, seed, j] = matrix_error(A, factors)
    gains = np.divide(*errors.mean(axis=1).T)
    extra = np.divide(*np.median(seconds, axis=1).sum(axis=0)[::-1]) - 1
    name = f"Green's matrix, n = {n}, {counts[0]} to {counts[-1]} samples"
    yield f"{name}: gain of the prior", "1.3 to 1.6", f"{gains.min():.2f} to {gains.max():.2f}"
    yield f"{name}: extra time", "20%", f"{round(100 * extra)}%"


def main():
    quick = parse_options(__doc__).quick
    runs = 1 if quick else 10
    n, counts = (200, (20, 100)) if quick else (2000, (5, 20, 100, 500, 1500))
    warnings.simplefilter("ignore", pc.CovarianceWarning)  # the failures are published too
    kernels = {name: pc.chebfun2(formula) for name, formula in KERNELS.items()}
    rows = [
        *kernel_rows(kernels, runs),
        *covariance_rows(kernels["J₀(100(xy+y²))"], runs),
        *matrix_rows(n, counts, runs),
    ]
    rows.insert(0, ("Quantity", "Published", "pycheb"))
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    for row in rows:
        print("|", " | ".join(map(str.ljust, map(str, row), widths)), "|")


if __name__ == "__main__":
    main()

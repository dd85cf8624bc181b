"""Error against solves for two Green's functions, by green.learn and by the low-rank method."""

import argparse
import warnings

import matplotlib.pyplot as plt
import numpy as np

import pycheb as pc


def helmholtz(x, y):
    return np.sin(15 * np.minimum(x, y)) * np.sin(15 * (np.maximum(x, y) - 1)) / (15 * np.sin(15))


def no_equation(x, y):
    return np.exp(-3 * np.abs(x - y)) * np.cos(12 * x * y + x)


def relative_error(learned, kernel, n=400):
    x = (np.arange(n) + 0.5) / n
    truth = kernel(x[:, None], x)
    return np.linalg.norm(learned(x[:, None], x) - truth) / np.linalg.norm(truth)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use only the smallest budget")
    parser.add_argument("--output", default="green_convergence.png", help="where the picture goes")
    options = parser.parse_args()
    count = 1 if options.quick else None
    # The small budgets fall short on purpose.
    warnings.simplefilter("ignore", pc.UnresolvedWarning)

    problems = {
        "u'' + 225u = f": (pc.GreensOperator([225, 0, 1], (0, 1)), helmholtz),
        "exp(-3|x - y|) cos(12xy + x)": (pc.IntegralOperator(no_equation, (0, 1)), no_equation),
    }
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    for ax, (title, (F, kernel)) in zip(axes, problems.items(), strict=True):
        budgets, ranks = (20, 26, 34, 42, 50, 60)[:count], (10, 20, 40, 80, 160)[:count]
        greens = [pc.green.learn(F, tol=1e-12, max_solves=n, rng=0) for n in budgets]
        low_ranks = [pc.rsvd_hs.learn(F, k, rng=0) for k in ranks]
        curves = {
            "green.learn, checks included": {
                (g.applications, relative_error(g, kernel)) for g in greens
            },
            "rsvd_hs.learn": {
                (r.applications, relative_error(r.kernel, kernel)) for r in low_ranks
            },
        }
        for label, points in curves.items():
            solves, errors = zip(*sorted(points), strict=True)
            ax.loglog(solves, errors, "o-", label=label)
            print(f"{title}, {label}: {errors[-1]:.0e} after {solves[-1]} solves")
        ax.set(title=title, xlabel="solves")
        ax.set_xticks([20, 50, 100, 200], labels=["20", "50", "100", "200"])
        ax.set_xticks([], minor=True)
    axes[0].set_ylabel("relative error of the kernel")
    axes[0].legend(loc="center right")
    figure.savefig(options.output, dpi=90)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()

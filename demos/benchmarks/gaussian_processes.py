"""Time conditioning against scikit-learn, and sampling at short length scales."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from timing import peak_megabytes, readable, take_turns

from pycheb import gp

sys.path.insert(0, str(Path(__file__).parents[1]))

from paper import parse_options

GRID = np.linspace(-1, 1, 1000)
SMOOTH, ROUGH = gp.SquaredExponential(0.1), gp.Matern(1.5, 0.3)
KINKED = gp.Matern(0.5, 0.3), kernels.Matern(0.3, nu=0.5)
CASES = [
    ("squared exponential", SMOOTH, kernels.RBF(0.1), 0.1),
    ("Matern 3/2", ROUGH, kernels.Matern(0.3, nu=1.5), 0.1),
    ("their sum", SMOOTH + ROUGH, kernels.RBF(0.1) + kernels.Matern(0.3, nu=1.5), 0.1),
    ("Matern 1/2", *KINKED, 0.1),
    ("Matern 1/2", *KINKED, 0.001),
    ("Matern 1/2", *KINKED, 0),
]


def ours(K, x, y, noise):
    post = K.condition(x, y, noise=noise)
    return post.mean(GRID), post.std(GRID), post.log_likelihood


def theirs(kernel, x, y, noise):
    fitted = GaussianProcessRegressor(kernel, alpha=noise**2, optimizer=None).fit(x[:, None], y)
    return *fitted.predict(GRID[:, None], return_std=True), fitted.log_marginal_likelihood_value_


def conditioning(n, rounds, turn):
    print(f"{n} observations: the fit, its likelihood, and mean and deviation at 1000 points")
    print(f"{'':20}{'noise':>7}{'pycheb':>10}{'sklearn':>10}{'ratio':>13}  differences")
    rng = np.random.default_rng(0)
    x, errors = rng.uniform(-1, 1, n), rng.standard_normal(n)
    for name, K, kernel, noise in CASES:
        data = x, np.sin(5 * x) + noise * errors, noise
        jobs = partial(ours, K, *data), partial(theirs, kernel, *data)
        gaps = " ".join(
            f"{np.abs(a - b).max():.0e}" for a, b in zip(jobs[0](), jobs[1](), strict=True)
        )
        times = take_turns(jobs, rounds, turn)
        ratios, medians = (
            times[0] / times[1],
            "".join(f"{readable(t):>10}" for t in np.median(times, axis=1)),
        )
        print(f"{name:20}{noise:7}{medians}{ratios.min():6.1f} to {ratios.max():.1f}  {gaps}")


def ten_samples(length_scale):
    return gp.SquaredExponential(length_scale).sample(10, rng=0)


def sampling(scales, rounds, turn):
    print("\nTen samples of a new SquaredExponential")
    jobs = [partial(ten_samples, scale) for scale in scales]
    times = np.median(take_turns(jobs, rounds, turn), axis=1)
    for scale, job, seconds in zip(scales, jobs, times, strict=True):
        cost = f"{readable(seconds):>10}{seconds / times[0]:7.1f} times the first"
        print(f"{scale:8}{cost}{peak_megabytes(job):7.0f} MB")


def main():
    if parse_options(__doc__).quick:
        conditioning(50, 1, 0)
        sampling([0.01, 0.001], 1, 0)
    else:
        conditioning(2000, 5, 0.1)
        sampling([0.01, 0.005, 0.001, 0.0001], 5, 0.1)


if __name__ == "__main__":
    main()

"""Time the randomized SVD of the Green's matrix with its Brownian-bridge prior, and without."""

import sys
import timeit
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from paper import greens_problem, parse_options, plain_rsvd


def main():
    quick = parse_options(__doc__).quick
    n, repeats = (200, {100: 1}) if quick else (2000, {100: 41, 200: 21, 500: 9, 1000: 5, 1500: 5})
    A, prior = greens_problem(n)
    print(f"{'samples':>8}{'K = I (s)':>11}{'prior (s)':>11}{'extra':>8}")
    for count, rounds in repeats.items():
        jobs = [partial(plain_rsvd, A, count, covariance, 0) for covariance in (None, prior)]
        # The two take turns, so that a change in the machine's load falls on both.
        seconds = np.array([[timeit.timeit(job, number=1) for job in jobs] for _ in range(rounds)])
        white, informed = np.median(seconds, axis=0)
        extra = np.median(seconds[:, 1] / seconds[:, 0]) - 1
        print(f"{count:8}{white:11.3f}{informed:11.3f}{extra:8.1%}")


if __name__ == "__main__":
    main()

"""Time `learn` on one process and on two, for a solver that keeps a core busy for 0.2 s a call."""

import argparse
import os
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

# One BLAS thread for each process, or the two would fight over the cores.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pycheb as pc


def solve(f, seconds):
    """-u'' = f on [0, 1] with zero ends. The wait is in CPU time, so a shared core would show."""
    end = time.process_time() + seconds
    while time.process_time() < end:
        sum(range(1000))
    u = -f.cumsum().cumsum()
    return u - u(1.0) * pc.chebfun("x", (0, 1))


def timed(F, k, executor=None):
    start = time.perf_counter()
    r = pc.rsvd_hs.learn(F, k, rng=0, executor=executor, progress=False)
    return time.perf_counter() - start, r


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small size that takes seconds")
    k, seconds, rounds = (4, 0.02, 1) if parser.parse_args().quick else (20, 0.2, 3)
    F = pc.Operator(partial(solve, seconds=seconds), domain=(0, 1), self_adjoint=True)
    timed(F, 2)  # compiles
    print(f"{2 * k} solves of {seconds} s. The time on two processes includes starting them.")
    print(f"{'serial (s)':>11}{'two (s)':>9}{'speed-up':>10}{'difference':>12}")
    ratios = []
    for _ in range(rounds):
        one, serial = timed(F, k)
        with ProcessPoolExecutor(2) as pool:
            two, parallel = timed(F, k, pool)
        ratios.append(one / two)
        difference = (serial.kernel - parallel.kernel).norm()
        print(f"{one:11.2f}{two:9.2f}{one / two:10.2f}{difference:12.0e}")
    print(f"Median speed-up: {statistics.median(ratios):.2f}")


if __name__ == "__main__":
    main()

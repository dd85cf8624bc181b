"""Chebop beside solve_bvp and GreensOperator, and its growth with length. Times are CPU times."""

import argparse
import time

import numpy as np
from boundary_problems import PROBLEMS
from timing import peak_megabytes, readable

import pycheb as pc


def seconds(work, rounds):
    """The least of several CPU times, and the result."""
    best = np.inf
    for _ in range(rounds):
        start = time.process_time()
        result = work()
        if (best := min(best, time.process_time() - start)) > 1:
            break
    return max(best, 1e-6), result


def beside_scipy(numbers, hard, rounds):
    print(f"{'Hard' if hard else 'Easy'} ε: Chebop, solve_bvp, ratio, error of Chebop, length")
    rows = []
    for number in numbers:
        problem = PROBLEMS[number]
        eps, x = problem.epsilons[hard], np.linspace(*problem.domain, 2001)
        ours, u = seconds(lambda p=problem, e=eps: p.chebop(e).solve(), rounds)
        with np.errstate(all="ignore"):
            theirs, peer = seconds(lambda p=problem, e=eps: p.by_scipy(e), 1 if hard else rounds)
        error = "no reference"
        if problem.exact or peer.success:
            expected = problem.exact(eps, x) if problem.exact else peer.sol(x)[0]
            error = f"{np.abs(u(x) - expected).max() / np.abs(expected).max():.0e}"
        ratio = f"{theirs / ours:.1f}" if peer.success else "it fails"
        print(
            f"{number:4}{readable(ours):>10}{readable(theirs):>10}{ratio:>10}{error:>14}{u.length:6}"
        )
        rows.append((ours, theirs, theirs / ours))
    ours, theirs, ratio = np.median(rows, axis=0)
    print(f"Medians: {readable(ours)}, {readable(theirs)}, and of the ratios {ratio:.1f}\n")


def growth(frequencies):
    print("u'' + ω²u = 0 on [-1, 1]: length, time, and NumPy's peak memory, each also per term")
    for omega in frequencies:
        N = pc.Chebop(
            lambda x, u, w=omega: u.diff(2) + w**2 * u, lbc=np.sin(-omega), rbc=np.sin(omega)
        )
        duration, u = seconds(lambda N=N: N.solve(tol=1e-9), 1)
        memory, x = peak_megabytes(lambda N=N: N.solve(tol=1e-9)), np.linspace(-1, 1, 1001)
        print(
            f"{u.length:8}{readable(duration):>10}{readable(duration / u.length):>10}"
            f"{memory:8.0f} MB{1e3 * memory / u.length:6.1f} kB"
            f"   error {np.abs(u(x) - np.sin(omega * x)).max():.0e}"
        )


def beside_greens(columns, rounds):
    print(f"\n-u'' + (1 + x²) u = f for {columns} random f: to build, and to apply")
    block = pc.gp.SquaredExponential(0.03).sample(columns, rng=0)
    for name, build in {
        "GreensOperator": lambda: pc.GreensOperator([lambda x: 1 + x**2, 0, -1]),
        "Chebop.inverse": pc.Chebop(lambda x, u: (1 + x**2) * u - u.diff(2), bc=0).inverse,
    }.items():
        building, F = seconds(build, rounds)
        applying = seconds(lambda F=F: F @ block, rounds)[0]
        print(f"{name:16}{readable(building):>10}{readable(applying):>10}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few small cases")
    parser.add_argument("--hard", action="store_true", help="also the hard ε, for some minutes")
    options = parser.parse_args()
    rounds = 2 if options.quick else 5
    for hard in range(1 + options.hard):
        beside_scipy([1, 20] if options.quick else PROBLEMS, hard, rounds)
    growth([100, 1000] if options.quick else [1000, 10_000, 100_000])
    beside_greens(5 if options.quick else 100, rounds)


if __name__ == "__main__":
    main()

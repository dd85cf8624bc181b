"""Learn the Green's function of u'' - 100 sin(5πx) u, from its equation and from a black box."""

import argparse
import time

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_bvp

import pycheb as pc


def potential(x):
    return 100 * np.sin(5 * np.pi * x)


def scipy_solver(f):
    """All that pycheb knows of this is that it takes a function and gives one."""
    x = np.linspace(0, 1, 300)
    result = solve_bvp(
        lambda x, u: np.array([u[1], potential(x) * u[0] + f(x)]),
        lambda left, right: np.array([left[0], right[0]]),
        x,
        np.zeros((2, len(x))),
        tol=1e-6,
        max_nodes=100_000,
    )
    if not result.success:
        raise RuntimeError(result.message)
    return lambda x: result.sol(x)[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use 10 samples, not 60")
    parser.add_argument("--output", default="greens_function.png", help="where the picture goes")
    options = parser.parse_args()

    operators = {
        "GreensOperator": pc.GreensOperator([lambda x: -potential(x), 0, 1], domain=(0, 1)),
        "solve_bvp": pc.Operator(scipy_solver, domain=(0, 1), self_adjoint=True, tol=1e-7),
    }
    prior = pc.gp.BrownianBridge(200, domain=(0, 1))
    figure, (whole, rest, decay) = plt.subplots(1, 3, figsize=(13, 3.7), layout="constrained")
    results = []
    for (name, F), marker in zip(operators.items(), "o+", strict=True):
        F.check()
        start = time.perf_counter()
        r = pc.rsvd_hs.learn(F, 10 if options.quick else 60, covariance=prior, rng=0)
        print(f"{name}: {r.applications} solves in {time.perf_counter() - start:.2f} s")
        print(f"  singular values {r.s[:4]}")
        print(f"  relative error about {pc.rsvd_hs.estimate_error(F, r, rng=1):.1e}")
        r.plot(decay, label=name, marker=marker, linestyle="none", fillstyle="none")
        results.append(r)

    r, black_box = results
    print(f"The two kernels differ by {(r.kernel - black_box.kernel).norm():.1e}")
    r.kernel.plot(whole).set(title="The learned Green's function")
    (r.kernel - r.truncate(2).kernel).plot(rest).set(title="Less its two leading terms")
    decay.legend()
    figure.savefig(options.output, dpi=90)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()

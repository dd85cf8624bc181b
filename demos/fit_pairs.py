"""Fit a Green's function to the pairs in a .mat file, or to pairs that are made here.

The file holds inputs F at the points Y and outputs U at the points X, with a pair in each column.
"""

import argparse
import time
import warnings

import numpy as np
from scipy import io

import pycheb as pc


def read_pairs(path):
    """Only these four arrays are read. A formula that the file may hold is never evaluated."""
    try:
        data = io.loadmat(path, variable_names=list("YFXU"))
    except (OSError, ValueError, IndexError, NotImplementedError, io.matlab.MatReadError) as error:
        raise SystemExit(
            f"Cannot read {path} as a MATLAB file of version 7 or older: {error}"
        ) from None
    if missing := [name for name in "YFXU" if name not in data]:
        raise SystemExit(f"{path} lacks {', '.join(missing)}. It needs F at Y, and U at X.")
    return (data["Y"], data["F"]), (data["X"], data["U"])


def advection_diffusion(x, y):
    """The Green's function of u''/4 + u' + u on [0, 1]."""
    return 4 * np.exp(-2 * (x - y)) * np.minimum(x, y) * (np.maximum(x, y) - 1)


def own_pairs(count):
    """Pairs for u''/4 + u' + u = f with u(0) = 1 and u(1) = -2, by Gauss quadrature."""
    f = pc.gp.SquaredExponential(0.03, domain=(0, 1)).sample(count, rng=0)
    x, y = np.linspace(0, 1, 100), np.linspace(0, 1, 200)
    t, w = np.polynomial.legendre.leggauss(100)
    u = np.outer((1 - (1 + 2 * np.e**2) * x) * np.exp(-2 * x), np.ones(count))
    for row, point in zip(u, x, strict=True):
        for a, b in (0, point), (point, 1):
            nodes = a + (b - a) * (t + 1) / 2
            row += (advection_diffusion(point, nodes) * w * (b - a) / 2) @ f(nodes)
    return (y, f(y)), (x, u)


def with_noise(outputs, level, seed=0):
    x, u = outputs
    return x, u * (1 + level * np.random.default_rng(seed).standard_normal(u.shape))


def timed_fit(inputs, outputs, **options):
    """The result, the processor time, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.process_time()
        g = pc.green.fit(inputs, outputs, **options)
    return g, time.process_time() - start, [str(warning.message) for warning in caught]


def kernel_error(g, kernel):
    """Relative, in L2, on a grid that keeps off the diagonal."""
    a, b = g.domain
    x, y = (a + (b - a) * (np.arange(400) + shift) / 400 for shift in (0.65, 0.35))
    truth = kernel(x[:, None], y)
    return np.linalg.norm(g(x[:, None], y) - truth) / np.linalg.norm(truth)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a .mat file with X, U, Y and F")
    parser.add_argument("--noise", type=float, default=0, help="relative noise to put on U")
    parser.add_argument("--breakpoints", type=float, nargs="+", default=())
    parser.add_argument("--quick", action="store_true", help="make fewer pairs")
    parser.add_argument("--output", default="fit_pairs.png", help="where the picture goes")
    options = parser.parse_args()

    count = 20 if options.quick else 100
    inputs, outputs = read_pairs(options.file) if options.file else own_pairs(count)
    outputs = with_noise(outputs, options.noise) if options.noise else outputs
    try:
        g, seconds, messages = timed_fit(inputs, outputs, breakpoints=options.breakpoints)
    except pc.PychebError as error:
        raise SystemExit(str(error)) from None
    for message in messages:
        print(f"Warning: {message}")
    print(f"Fitted {g.applications} pairs in {seconds:.1f} s, with panels at {g.breakpoints}.")
    print(f"Estimated error of the kernel:    {g.error_estimate:.1e}")
    if not options.file:
        print(f"True error of the kernel:         {kernel_error(g, advection_diffusion):.1e}")
    print(f"Error of outputs not fitted:      {g.prediction_error:.1e}")
    g.plot()[0].figure.savefig(options.output, dpi=80)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()

"""Time learning the Bessel kernel, with everything built anew, beside dense NumPy by hand."""

import argparse
import time
import tracemalloc

import numpy as np
from scipy import special

import pycheb as pc


def bessel(x, y):
    return special.j0(100 * (x * y + y**2))


def with_pycheb():
    G = pc.chebfun2(bessel)
    return pc.rsvd_hs.learn(G, 100, covariance=pc.gp.SquaredExponential(0.01), rng=0).s


def with_dense_numpy():
    x, w = special.roots_legendre(900)
    weights = np.sqrt(np.outer(w, w))
    A = weights * bessel(x[:, None], x)
    values, vectors = np.linalg.eigh(weights * np.exp(-((x[:, None] - x) ** 2) / (2 * 0.01**2)))
    normals = np.random.default_rng(0).standard_normal((900, 100))
    Q, _ = np.linalg.qr(A @ (vectors @ (np.sqrt(values.clip(0))[:, None] * normals)))
    return np.linalg.svd(Q.T @ A, full_matrices=False)[1]


def median_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return np.median(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one run of each")
    repeats = 1 if parser.parse_args().quick else 15

    np.testing.assert_allclose(with_pycheb()[:80], with_dense_numpy()[:80], atol=1e-12)
    ours, dense = (median_seconds(work, repeats) for work in (with_pycheb, with_dense_numpy))
    tracemalloc.start()
    with_pycheb()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"pycheb {ours:.3f} s, dense NumPy {dense:.3f} s, ratio {ours / dense:.2f}")
    print(f"pycheb's arrays peak at {peak:.0f} MB")


if __name__ == "__main__":
    main()

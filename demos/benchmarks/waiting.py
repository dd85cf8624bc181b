"""The work that users wait longest for, beside its targets.

Every time is a range over several runs, and every run is a new process. chebpy is in the extra
`bench`.
"""

import argparse
import math
import sys
from functools import partial

import numpy as np
from numpy.testing import assert_allclose
from scipy import special
from timing import in_new_process, peak_megabytes, readable, span, take_turns

import pycheb as pc


def medians(works, quick, rounds=5, turn=0.1):
    """The seconds for each work, after a first call that loads what it needs."""
    for work in works:
        work()
    return np.median(take_turns(works, *((1, 0) if quick else (rounds, turn))), axis=1)


def calls(build, formula, **options):
    """How many values are asked of a callable that takes only numbers."""
    asked = []

    def counted(*point):
        asked.append(tuple(math.fsum([x]) for x in point))
        return formula(*point)

    assert build(counted, **options).resolved
    assert len(set(asked)) == len(asked)
    return len(asked)


def call_counts():
    coeffs = np.random.default_rng(0).normal(size=(57, 55))

    def full_rank(x, y):
        return np.cos(np.arange(57) * math.acos(x)) @ coeffs @ np.cos(np.arange(55) * math.acos(y))

    one, two = partial(calls, pc.chebfun), partial(calls, pc.chebfun2, survey=32)
    yield "a jump", one(lambda t: math.exp(t) * (t > 0.3)), 5000
    yield "abs(t - 0.3)", one(lambda t: abs(t - 0.3)), 5000
    yield "its square root", one(lambda t: abs(t - 0.3) ** 0.5), 20_000
    yield "exp, survey=32", one(math.exp, survey=32), 100
    yield "abs(t - 0.3), survey=32", one(lambda t: abs(t - 0.3), survey=32), 1500
    yield "57 x 55 coefficients of full rank, survey=32", two(full_rank), 10_000
    yield "cos 20xy, survey=32", two(lambda x, y: math.cos(20 * x * y)), 10_000


def ten_samples(length_scale):
    return pc.gp.SquaredExponential(length_scale).sample(10, rng=0)


def short_samples(quick):
    return medians([partial(ten_samples, scale) for scale in (0.001, 0.01)], quick, 3)


def bessel(x, y):
    return special.j0(100 * (x * y + y**2))


def many_samples(quick):
    G = pc.chebfun2(bessel)
    return medians([partial(pc.rsvd_hs.learn, G, k, rng=0) for k in (1000, 100)], quick, 3)


def zero_curves(quick):
    def formula(x, y):
        return np.sin(np.cos(x**2) + 10 * np.sin(y**2)) - y * np.cos(x)

    build = partial(pc.chebfun2, formula, [(-1, 1) if quick else (-5, 5)] * 2)
    G = build()

    def curves():
        assert len(G.roots()) == 75 or quick

    return medians([curves, build], quick, 1)


def build_wave(quick):
    return medians([lambda: pc.chebfun2(lambda x, y: np.cos(20 * x * y))], quick)[0]


def beside_baseline(baseline, quick):
    ours = in_new_process(build_wave, quick)
    sys.path.insert(0, baseline)  # which a new process inherits
    theirs = in_new_process(build_wave, quick)
    sys.path.remove(baseline)
    return ours, theirs


def main_job_with_pycheb(quick):
    def job():
        G = pc.chebfun2(bessel)
        return pc.rsvd_hs.learn(G, 100, covariance=pc.gp.SquaredExponential(0.01), rng=0).s

    return medians([job], quick, 3, 0.3)[0], job()


def main_job_with_numpy(quick):
    x, w = special.roots_legendre(900)
    weights = np.sqrt(np.outer(w, w))

    def job():
        A = weights * bessel(x[:, None], x)
        K = weights * np.exp(-((x[:, None] - x) ** 2) / (2 * 0.01**2))
        values, vectors = np.linalg.eigh(K)
        normals = np.random.default_rng(0).standard_normal((900, 100))
        Q, _ = np.linalg.qr(A @ (vectors @ (np.sqrt(values.clip(0))[:, None] * normals)))
        return np.linalg.svd(Q.T @ A, full_matrices=False)[1]

    return medians([job], quick, 3, 0.3)[0], job()


def main_job(quick):
    sides = main_job_with_pycheb, main_job_with_numpy
    (ours, s), (theirs, expected) = (in_new_process(side, quick) for side in sides)
    assert_allclose(s[:80], expected[:80], atol=1e-12)
    return ours, theirs


def long_sine(quick):
    import chebpy

    builds = [partial(f, lambda x: np.sin(1000 * x)) for f in (pc.chebfun, chebpy.chebfun)]
    x = np.linspace(-1, 1, 1000)
    assert_allclose(*(build()(x) for build in builds), atol=2e-12)
    return medians(builds, quick, 21, 0.02)


def bare_products(quick):
    n, k = (200, 10) if quick else (2000, 100)
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.normal(size=(n, 4 * k)))[0] for _ in range(2))
    A, block = (left * 0.5 ** (np.arange(4 * k) * 20 / k)) @ right.T, rng.normal(size=(n, k + 10))
    ours = partial(pc.rsvd, A, k, oversample=10, power_iters=0, rng=0)
    return medians([ours, lambda: (A @ block).T @ A], quick, 3, 0.3)


def timed_rows(baseline):
    """The work, what it is compared with, a run that gives both times, and their largest ratio."""
    for work, beside, run, target in (
        ("Ten samples at length scale 0.001", "at 0.01", short_samples, 25),
        ("Learn the Bessel kernel from 1000 samples", "from 100", many_samples, 10),
        ("75 zero curves", "the construction", zero_curves, 30),
        ("Construct sin(1000x)", "chebpy", long_sine, 0.1),
        ("Rank 100 of a 2000 x 2000 matrix", "its two products", bare_products, 1.4),
    ):
        yield work, beside, partial(in_new_process, run), target
    yield "Build and learn the Bessel kernel", "dense NumPy", main_job, 0.3
    if baseline:
        yield "Construct cos 20xy", "the baseline", partial(beside_baseline, baseline), 0.5


def memory_rows():
    G = pc.chebfun2(lambda x, y: np.cos(x * y))
    yield "Ten samples at length scale 0.001", partial(ten_samples, 1e-3)
    yield "Ten samples at length scale 0.0001", partial(ten_samples, 1e-4)
    yield "Learn cos xy with oversample=9000", partial(pc.rsvd_hs.learn, G, 10, oversample=9000)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="how many runs make a range")
    parser.add_argument("--baseline", help="the checkout of an earlier release, to compare with")
    parser.add_argument("--quick", action="store_true", help="small sizes, once: only a check")
    options = parser.parse_args()

    print("| Calls of a scalar callable | Count | At most |\n|---|---|---|")
    for work, count, target in call_counts():
        print(f"| {work} | {count:,} | {target:,}{', missed' * (count > target)} |", flush=True)

    print("\n| Work | Beside | Time | Its time | Ratio | At most |\n|---|---|---|---|---|---|")
    for work, beside, run, target in timed_rows(options.baseline):
        runs = 1 if options.quick else options.runs
        ours, theirs = np.transpose([run(options.quick) for _ in range(runs)])
        misses = np.count_nonzero(ours / theirs > target)
        verdict = f"{target}" + f", missed in {misses} of {runs}" * bool(misses)
        cells = work, beside, span(ours, readable), span(theirs, readable), span(ours / theirs)
        print(f"| {' | '.join(cells)} | {verdict} |", flush=True)

    print("\n| Work | Peak MB | At most |\n|---|---|---|")
    for work, job in memory_rows():
        peak = peak_megabytes(job)
        print(f"| {work} | {peak:.0f} | 500{', missed' * (peak > 500)} |", flush=True)


if __name__ == "__main__":
    main()

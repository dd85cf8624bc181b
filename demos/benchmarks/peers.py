"""Time pycheb beside its peers in turns, after checking that the answers agree.

Every figure is a range over several runs, and every run is a new process. The peers are the extra
`bench`. `waiting.py` has the comparisons whose targets are the hardest to meet.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import NamedTuple

import chebpy
import fbpca
import numpy as np
from numpy.testing import assert_allclose
from sklearn.utils.extmath import randomized_svd
from threadpoolctl import threadpool_limits
from timing import in_new_process, readable, span, take_turns

import pycheb as pc

IMPORTS = "import numba, scipy.fft, scipy.linalg"
FIRST_STEPS = """
import numpy as np, pycheb as pc
assert abs(pc.chebfun(np.exp).sum() - 2 * np.sinh(1)) < 1e-14
"""
MAIN_JOB = """
import pycheb as pc, scipy.special as sp
G = pc.chebfun2(lambda x, y: sp.j0(100 * (x*y + y**2)))
r = pc.rsvd_hs.learn(G, 100, covariance=pc.gp.SquaredExponential(0.01), rng=0)
assert (G - r.kernel).norm() < 1e-13
"""


class Row(NamedTuple):
    """`target` is the least that the peer's time over ours should be."""

    work: str
    peer: str
    ours: Callable
    theirs: Callable
    target: float
    threads: int | None = None


def one_variable(quick):
    def short(x):
        return np.exp(x) * np.sin(5 * x)

    def long(x):
        return np.sin(1000 * x)

    f, g, f_peer, g_peer = (
        pc.chebfun(short),
        pc.chebfun(long),
        chebpy.chebfun(short),
        chebpy.chebfun(long),
    )
    x = np.random.default_rng(0).uniform(-1, 1, 1000 if quick else 100_000)
    series = np.polynomial.chebyshev.chebval
    for ours, theirs in ((f, f_peer), (g, g_peer), (f * f, f_peer * f_peer)):
        assert_allclose(ours(x), theirs(x), atol=2e-12)
    assert_allclose(g(x), series(x, g.coeffs), atol=1e-13)
    assert_allclose(f(0.3), f_peer(0.3), atol=1e-14)
    assert_allclose(g.roots(), g_peer.roots(), atol=1e-13)
    yield Row(
        "Construct exp(x) sin(5x)",
        "chebpy",
        lambda: pc.chebfun(short),
        lambda: chebpy.chebfun(short),
        3,
    )
    yield Row(
        f"Evaluate sin(1000x) at {len(x)} points", "chebpy", lambda: g(x), lambda: g_peer(x), 30
    )
    yield Row("The same", "NumPy's chebval", lambda: g(x), lambda: series(x, g.coeffs), 6)
    yield Row(
        "Evaluate the short one at one point", "chebpy", lambda: f(0.3), lambda: f_peer(0.3), 20
    )
    yield Row("f * f for the short one", "chebpy", lambda: f * f, lambda: f_peer * f_peer, 10)
    # chebpy keeps the roots that it has found, so each call gets a fresh copy.
    yield Row("Roots of sin(1000x)", "chebpy", g.roots, lambda: (+g_peer * 1).roots(), 10)


def periodic(quick):
    period, t = [0, 2 * np.pi], np.linspace(0, 2 * np.pi, 1000)
    for name, f in {
        "exp(sin t)": lambda t: np.exp(np.sin(t)),
        "1/(1.01 + cos t)": lambda t: 1 / (1.01 + np.cos(t)),
        "sin(100 sin t)": lambda t: np.sin(100 * np.sin(t)),
    }.items():
        ours, theirs = (
            partial(pc.chebfun, f, period, periodic=True),
            partial(chebpy.trigfun, f, period),
        )
        assert_allclose(ours()(t), theirs()(t), atol=1e-10)
        yield Row(f"Construct {name} as periodic", "chebpy", ours, theirs, 3)


def rough_ends(quick):
    for name, f, domain, sing in [
        ("sqrt(1 - x²)", lambda x: np.sqrt(1 - x * x), [-1, 1], "both"),
        ("sqrt(x)", np.sqrt, [0, 1], "left"),
        ("x log x", lambda x: x * np.log(x), [0, 1], "left"),
        ("exp(-x) on the half line", lambda x: np.exp(-x), [0, np.inf], None),
        ("exp(-x²) on the line", lambda x: np.exp(-x * x), [-np.inf, np.inf], None),
    ]:
        ours, theirs = partial(pc.chebfun, f, domain), partial(chebpy.chebfun, f, domain, sing=sing)
        assert_allclose(ours().sum(), theirs().sum(), rtol=1e-10)
        yield Row(f"Construct {name}", "chebpy", ours, theirs, 3)


def quasimatrices(quick):
    for count in (4,) if quick else (30, 100):
        columns = [lambda x, k=k: np.cos(5 * k * x + k) for k in range(count)]
        A, peer = pc.Quasimatrix(columns), chebpy.Quasimatrix(list(map(chebpy.chebfun, columns)))

        def theirs(A=A, peer=peer):  # checked as it is timed, since it takes so long
            assert_allclose(np.abs(peer.qr()[1]), np.abs(A.qr()[1]), atol=1e-10)

        yield Row(f"QR of cos(5kx + k), {count} columns", "chebpy", A.qr, theirs, 1000)


def matrices(quick):
    n, k = (200, 10) if quick else (2000, 100)
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.normal(size=(n, 4 * k)))[0] for _ in range(2))
    A = (left * 0.5 ** (np.arange(4 * k) * 20 / k)) @ right.T

    def ours():
        return pc.rsvd(A, k, oversample=10, power_iters=0, rng=0)

    peers = {
        "scikit-learn": lambda: randomized_svd(A, k, n_oversamples=10, n_iter=0, random_state=0),
        "fbpca": lambda: fbpca.pca(A, k, raw=True, n_iter=0, l=k + 10),
    }
    for name, theirs in peers.items():
        assert_allclose(ours()[1], theirs()[1], atol=1e-6)
        yield Row(f"Rank {k} of a {n} x {n} matrix", name, ours, theirs, 2)
        yield Row("The same on one thread", name, ours, theirs, 1, threads=1)


def new_processes(quick):
    def run(code, **environment):
        environment["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
        subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | environment)

    def cold():
        with tempfile.TemporaryDirectory() as folder:
            run(MAIN_JOB, NUMBA_CACHE_DIR=folder)

    run(FIRST_STEPS)
    peer = "importing numba, scipy.fft, scipy.linalg"
    yield Row(
        "New process: import, construct, integrate",
        peer,
        lambda: run(FIRST_STEPS),
        lambda: run(IMPORTS),
        1 / 1.5,
    )
    if not quick:
        yield Row(
            "New process, numba cache empty: the main job", peer, cold, lambda: run(IMPORTS), 1 / 12
        )


def ratio(speedups, is_limit):
    if is_limit:
        return f"{span(1 / np.array(speedups))} of its time"
    return f"{span(speedups)} times faster"


def one_run(group, quick):
    """For each row its work, peer and target; and the two times and their ratio."""
    # Short turns see the same state of the machine, but threads need long ones to get going.
    schedule = (
        (1, 0)
        if quick
        else (11, 0.02)
        if group in (one_variable, periodic, rough_ends)
        else (3, 0.3)
    )
    rows = {}
    for row in group(quick):
        with threadpool_limits(row.threads):
            ours, theirs = take_turns((row.ours, row.theirs), *schedule)
        rows[row.work, row.peer, row.target] = np.median([ours, theirs, theirs / ours], axis=1)
    return rows


def main():
    groups = {
        f.__name__: f
        for f in (one_variable, periodic, rough_ends, quasimatrices, matrices, new_processes)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=groups, help="time one group of rows")
    parser.add_argument("--runs", type=int, default=3, help="how many runs make a range")
    parser.add_argument("--quick", action="store_true", help="small sizes, once: only a check")
    options = parser.parse_args()

    packages = ("numpy", "scipy", "numba", "chebfun", "scikit-learn", "fbpca")
    print(f"Python {platform.python_version()},", ", ".join(f"{p} {version(p)}" for p in packages))
    print(f"{os.cpu_count()} cores, {platform.machine()}\n")
    print("| Work | Beside | pycheb | Peer | Ratio | Target |\n|---|---|---|---|---|---|")
    for group in [groups[options.only]] if options.only else groups.values():
        if options.quick or group is quasimatrices:  # whose peer takes most of a minute
            runs = [one_run(group, options.quick)]
        else:
            runs = [in_new_process(one_run, group, False) for _ in range(options.runs)]
        for work, peer, target in runs[0]:
            ours, theirs, speedups = np.transpose([run[work, peer, target] for run in runs])
            is_limit, misses = target < 2, np.count_nonzero(speedups < target)
            verdict = ratio([target], is_limit) + f", missed in {misses} of {len(runs)}" * bool(
                misses
            )
            cells = (
                work,
                peer,
                span(ours, readable),
                span(theirs, readable),
                ratio(speedups, is_limit),
            )
            print(f"| {' | '.join(cells)} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()

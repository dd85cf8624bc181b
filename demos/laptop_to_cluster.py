"""Learn one black-box solver serially, after a crash, on processes and on a Dask cluster."""

import argparse
import itertools
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from distributed import Client
from scipy import linalg

import pycheb as pc

CELLS = 2000


def solve(f, seconds):
    """-u'' + 100 x u = f on [0, 1] with zero ends, made to take as long as a real solver might."""
    time.sleep(seconds)
    x = np.linspace(0, 1, CELLS + 1)
    bands = [np.full(CELLS - 1, -(CELLS**2)), 2 * CELLS**2 + 100 * x[1:-1]]
    return x, np.pad(linalg.solveh_banded(bands, f(x[1:-1])), 1)


def crashing(solver, calls_left):
    calls = itertools.count()

    def solve_or_crash(f):
        if next(calls) == calls_left:
            raise ConnectionError("the licence server went away")
        return solver(f)

    return solve_or_crash


def learn(solver, k, **options):
    F = pc.Operator(solver, domain=(0, 1), self_adjoint=True, tol=1e-6)
    return pc.rsvd_hs.learn(F, k, rng=0, **options)


def local_cluster():
    """For a real cluster, this is Client("tcp://its-scheduler:8786")."""
    http = {"dashboard_address": "127.0.0.1:0"}  # any free port, which is opened in any case
    private = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    return Client(n_workers=2, threads_per_worker=1, scheduler_kwargs=http, **private)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small size that takes seconds")
    k, seconds = (4, 0.0) if parser.parse_args().quick else (20, 0.25)
    solver = partial(solve, seconds=seconds)

    start = time.perf_counter()
    serial = learn(solver, k)
    print(f"{serial}, in {time.perf_counter() - start:.1f} s")

    def compare(name, **options):
        start = time.perf_counter()
        r = learn(solver, k, **options)
        elapsed, gap = time.perf_counter() - start, (r.kernel - serial.kernel).norm()
        print(f"{name:24}{elapsed:5.1f} s, {gap:.0e} from the serial result")

    with tempfile.TemporaryDirectory() as folder:
        checkpoint, result = Path(folder, "run.checkpoint"), Path(folder, "green.npz")
        try:
            learn(crashing(solver, 3 * k // 2), k, checkpoint=checkpoint)
        except ConnectionError as error:
            print(f"Crashed: {error}.", *error.__notes__)
        compare("the same call again", checkpoint=checkpoint)
        pc.save(result, serial)
        print(f"Saved in {result.stat().st_size} bytes, and loaded: {pc.load(result)}")

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        compare("two processes", executor=pool)
    with local_cluster() as client:
        compare("a Dask cluster", executor=client.get_executor())


if __name__ == "__main__":
    main()

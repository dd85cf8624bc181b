"""How the benchmarks measure."""

import multiprocessing
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np


def take_turns(works, rounds, turn):
    """The seconds for one call, a row for each work and a column for each round.

    In its turn a work is repeated for about `turn` seconds; one that takes over 5 runs only once.
    A pause comes first, since BLAS threads spin after their last call and would slow it.
    """
    times = [[] for _ in works]
    for _ in range(rounds):
        for work, record in zip(works, times, strict=True):
            if record and record[0] > 5:
                record.append(record[0])
                continue
            time.sleep(turn / 2)
            calls, start = 0, time.perf_counter()
            while not calls or time.perf_counter() - start < turn:
                for _ in range(batch := max(calls // 4, 1)):
                    work()
                calls += batch
            record.append((time.perf_counter() - start) / calls)
    return np.array(times)


def peak_megabytes(work):
    """The most memory that arrays and other Python objects hold at once during the work."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def readable(duration):
    unit, name = next((u, n) for u, n in ((1, "s"), (1e-3, "ms"), (0, "µs")) if duration >= u)
    return f"{duration / (unit or 1e-6):.3g} {name}"


def in_new_process(function, *arguments):
    """Its result, from a process whose heap, caches and threads no other work has touched."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def span(values, shown=lambda value: f"{float(f'{value:.3g}'):g}"):
    """The least and the greatest, in words."""
    return " to ".join(dict.fromkeys((shown(min(values)), shown(max(values)))))

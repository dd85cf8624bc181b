"""How the benchmarks measure."""

import time
import tracemalloc

import numpy as np

# A BLAS thread spins for a while after its last call, and would slow the other side's.
_SETTLE = 0.15


def seconds(works, rounds, budget=0.15):
    """The median time of one call of each, over rounds in which they take turns.

    In a turn the work is repeated for about `budget` seconds. One that is far slower runs once.
    """
    times = [[] for _ in works]
    for _ in range(rounds):
        for work, record in zip(works, times, strict=True):
            if record and record[0] > 5:
                continue
            time.sleep(_SETTLE if budget else 0)
            calls, start = 0, time.perf_counter()
            while not calls or time.perf_counter() - start < budget:
                for _ in range(batch := max(calls // 4, 1)):
                    work()
                calls += batch
            record.append((time.perf_counter() - start) / calls)
    return [float(np.median(record)) for record in times]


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

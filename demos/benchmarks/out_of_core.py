"""Factor a 4 GB matrix in a temporary file, through Dask and as a memory map, and watch memory."""

import argparse
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask
import dask.array as da
import numpy as np

import pycheb as pc

SINGULAR_VALUES = 0.7 ** np.arange(60)
RANK, CHUNKS = 20, 64


def write_matrix(path, shape):
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.standard_normal((n, len(SINGULAR_VALUES))))[0] for n in shape)
    with open(path, "wb") as file:
        for rows in np.split(U * SINGULAR_VALUES, CHUNKS):
            (rows @ V.T).tofile(file)


def through_dask(path, shape):
    height, width = shape[0] // CHUNKS, shape[1]

    def read(block_id=None):
        rows = np.fromfile(path, count=height * width, offset=8 * height * width * block_id[0])
        return rows.reshape(height, width)

    return da.map_blocks(read, chunks=((height,) * CHUNKS, (width,)), meta=np.empty((0, 0)))


def memory_map(path, shape):
    return np.memmap(path, float, "r", shape=shape)


def peak_resident_gigabytes():
    """Of this process alone, where getrusage would count its parent's too. NaN if not on Linux."""
    status = Path("/proc/self/status")
    return (
        int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024e-9
        if status.exists()
        else np.nan
    )


def measure(opener, path, shape):
    start = time.perf_counter()
    with dask.config.set(num_workers=2):  # each thread holds a chunk or two
        s = pc.rsvd(opener(path, shape), RANK, rng=0)[1]
    error = np.abs(s / SINGULAR_VALUES[:RANK] - 1).max()
    return time.perf_counter() - start, peak_resident_gigabytes(), error


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small size that takes seconds")
    shape = (640, 300) if parser.parse_args().quick else (51_200, 10_000)
    with tempfile.TemporaryDirectory() as folder:
        write_matrix(path := Path(folder, "matrix"), shape)
        print(f"Rank {RANK} of {shape[0]} x {shape[1]}, {path.stat().st_size / 1e9:.2f} GB")
        print(f"{'':14}{'seconds':>8}{'peak resident (GB)':>20}{'error in s':>12}")
        for opener in (through_dask, memory_map):
            # A new process for each, so that the peak is its own.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, peak, error = pool.submit(measure, opener, path, shape).result()
            print(f"{opener.__name__:14}{seconds:8.1f}{peak:20.2f}{error:12.0e}")


if __name__ == "__main__":
    main()

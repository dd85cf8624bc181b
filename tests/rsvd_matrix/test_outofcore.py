"""Dask arrays and memory maps give the in-memory result, a chunk at a time."""

import collections
import sys
import tracemalloc

import dask
import dask.array as da
import numpy as np
import psutil
import pytest
from scipy import sparse

import pycheb as pc
from pycheb.rsvd_matrix import outofcore


def matrix(dtype=float):
    real, imaginary = 20 * np.random.default_rng(0).standard_normal((2, 50, 37))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


def mapped(folder, A, mode="r"):
    np.save(folder / "A.npy", A)
    return np.load(folder / "A.npy", mmap_mode=mode)


def assert_same_factors(A, reference, **options):
    options = {"k": 4, "rng": 0} | options
    for found, due in zip(pc.rsvd(A, **options), pc.rsvd(reference, **options), strict=True):
        assert (type(found), found.shape, found.dtype) == (np.ndarray, due.shape, due.dtype)
        tol = 1e4 * np.finfo(due.dtype).eps
        np.testing.assert_allclose(found, due, tol, tol)


@pytest.fixture(autouse=True)
def small_strips(monkeypatch):
    monkeypatch.setattr(outofcore, "_STRIP_ENTRIES", 400)


@pytest.mark.parametrize(
    "chunks", [-1, (16, -1), (-1, 10), (20, 15), ((1, 0, 49), (30, 7, 0))], ids=str
)
@pytest.mark.parametrize("dtype", [float, complex, np.float32, np.int16])
def test_dask_arrays(chunks, dtype):
    assert_same_factors(da.from_array(matrix(dtype), chunks), matrix(dtype), power_iters=1)


def test_sparse_chunks_and_a_tolerance():
    A = da.from_array(matrix(), (20, 15)).map_blocks(sparse.csr_array)
    assert_same_factors(A, matrix(), k=None, tol=0.8, power_iters=0)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [float, complex, np.float32, np.int16, ">f8"])
def test_memory_maps(order, dtype, tmp_path):
    A = mapped(tmp_path, matrix(dtype).copy(order))
    assert_same_factors(A, matrix(dtype))
    assert_same_factors(A.T[::-2, 3:], matrix(dtype).T[::-2, 3:])


@pytest.mark.parametrize("mode", ["c", "r+"])
def test_changes_to_a_map_survive(mode, tmp_path):
    A = mapped(tmp_path, matrix(), mode)
    A *= 2
    assert_same_factors(A, 2 * matrix())
    assert np.array_equal(A, 2 * matrix())


@pytest.mark.parametrize("power_iters", [0, 2])
@pytest.mark.parametrize("phase", [1, 1j], ids=["real prior", "complex prior"])
def test_the_number_of_passes(power_iters, phase):
    reads = collections.Counter()

    def read(chunk, block_id=None):
        reads[block_id] += 1
        return chunk

    A = da.from_array(matrix(), (20, 15)).map_blocks(read, meta=np.empty((0, 0)))
    prior = pc.gp.MatrixCovariance.from_factor(phase * np.eye(37))
    with dask.config.set(scheduler="synchronous"):
        pc.rsvd(A, 3, covariance=prior, power_iters=power_iters)
    assert list(reads.values()) == [2 + 2 * power_iters] * 9


def test_a_dask_array_is_never_held_whole():
    A = da.random.default_rng(0).random((4000, 2000), chunks=(500, 250))
    tracemalloc.start()
    try:
        with dask.config.set(scheduler="synchronous"):
            pc.rsvd(A, 2, oversample=0, power_iters=0)
        assert tracemalloc.get_traced_memory()[1] < A.nbytes / 4
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not list their maps")
def test_a_map_does_not_stay_resident(tmp_path, monkeypatch):
    monkeypatch.setattr(outofcore, "_STRIP_ENTRIES", 10**5)
    A = mapped(tmp_path, np.ones((1000, 1000)))
    pc.rsvd(A, 1, power_iters=0)
    (usage,) = (m for m in psutil.Process().memory_maps() if m.path == str(A.filename))
    assert usage.rss < A.nbytes / 4


@pytest.mark.parametrize("order", "CF")
def test_a_nan_is_named(order, tmp_path):
    A = matrix().copy(order)
    A[41, 33] = np.nan
    for stored in (da.from_array(A, (20, 15)), mapped(tmp_path, A)):
        with pytest.raises(pc.InputError, match=r"A\[41, 33\] is nan"):
            pc.rsvd(stored, 3)


def test_dask_arrays_that_are_refused():
    A = da.from_array(matrix(), 20)
    for wrong, message in [
        (A[A[:, 0] > 0], "compute_chunk_sizes"),
        (A[0], "must be a matrix"),
        (A.astype(str), "must hold numbers"),
        (da.ma.masked_greater(A, 0), "masked"),
        (A.map_blocks(lambda chunk: 1j * chunk, dtype=float), "true dtype"),
    ]:
        with pytest.raises(pc.PychebError, match=message):
            pc.rsvd(wrong, 3)

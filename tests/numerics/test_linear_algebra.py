import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from strategies import normals, seeds

from pycheb import InputError
from pycheb.numerics import dense
from pycheb.numerics.pivoting import eliminate, pivoted_cholesky

sizes = st.integers(1, 70)


@given(seeds, sizes, sizes, sizes, st.booleans(), st.sampled_from(["CC", "CF", "FC", "FF"]))
def test_matmul(seed, m, k, n, is_complex, orders):
    rng = np.random.default_rng(seed)
    left = np.asarray(normals(rng, (m, k), is_complex), order=orders[0])
    right = np.asarray(rng.normal(size=(2 * k, n)), order=orders[1])[::2]
    assert_allclose(dense.matmul(left, right), left @ right, atol=1e-13)


@given(seeds, sizes, sizes, st.booleans())
def test_qr(seed, m, n, is_complex):
    matrix = normals(np.random.default_rng(seed), (m, n), is_complex)
    matrix[:, n // 2] = 0
    q, r = dense.qr(matrix)
    assert_allclose(q @ r, matrix, atol=1e-13)
    assert_allclose(q.conj().T @ q, np.eye(min(m, n)), atol=1e-14)
    assert np.array_equal(r, np.triu(r))
    assert np.array_equal(r.diagonal(), np.abs(r.diagonal()))


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("rank", [0, 1, 33, 80])
def test_elimination_reveals_the_rank(rank, is_complex):
    rng = np.random.default_rng(rank)
    matrix = normals(rng, (120, rank), is_complex) @ normals(rng, (rank, 150), is_complex)
    found = eliminate(matrix, 100, noise=1e-11)
    assert len(found.pivots) == rank
    core = found.lower * found.pivots @ found.upper
    assert_allclose(core, matrix[np.ix_(found.rows, found.columns)], atol=1e-12)
    assert max(np.abs(found.lower).max(initial=0), np.abs(found.upper).max(initial=0)) <= 1.011


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("rank", [0, 5, 40])
def test_cholesky_stops_at_the_rank(rank, is_complex):
    half = normals(np.random.default_rng(rank), (40, rank), is_complex)
    matrix = half @ half.conj().T
    factor, pivots, remainder = pivoted_cholesky(matrix, 1e-11)
    assert len(pivots) == rank
    assert_allclose(factor @ factor.conj().T, matrix, atol=1e-12)
    assert_allclose(remainder, 0, atol=1e-11)


@pytest.mark.parametrize(
    "function, shape, entry",
    [
        (dense.svd, (30000, 30000), 1.0),
        (dense.svd, (23170, 10**5), 1.0),
        (dense.svd, (20724, 20724), 1j),
        (dense.eigh, (32767, 32767), 1.0),
        (dense.qr, (2**31, 2), 1.0),
        (dense.singular_values, (2, 2**31), 1.0),
    ],
)
def test_sizes_that_lapack_cannot_count_are_refused(function, shape, entry):
    with pytest.raises(InputError, match=f"{shape[0]} x {shape[1]} .* lower rank"):
        function(np.broadcast_to(entry, shape))


@pytest.mark.parametrize("shape", [(300, 6), (6, 30)])
def test_long_matrices_take_another_route(monkeypatch, shape):
    matrix, seen, svd = normals(np.random.default_rng(0), shape, True), [], dense.linalg.svd
    monkeypatch.setattr(dense, "_LARGEST_COUNT", 400)
    monkeypatch.setattr(dense.linalg, "svd", lambda a, **k: seen.append(a.shape) or svd(a, **k))
    u, s, vh = dense.svd(matrix)
    assert seen == [(6, 6)]
    assert_allclose((u * s) @ vh, matrix, atol=1e-13)
    assert_allclose(s, np.linalg.svd(matrix)[1])
    assert dense.frobenius(1e200 * matrix) == pytest.approx(1e200 * np.linalg.norm(matrix))


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
@pytest.mark.parametrize("rank", [0, 5, 40])
def test_qr_of_a_tall_matrix_of_any_rank(dtype, rank):
    left, right = (np.random.default_rng(n).normal(size=(n, rank, 2)) @ [1, 1j] for n in (400, 40))
    A = left @ right.T
    A = (A if dtype is np.complex128 else left.real @ right.real.T).astype(dtype)
    original, rounding = A.copy(), 20 * np.finfo(dtype).eps
    q, r = dense.qr(A)
    assert q.dtype == r.dtype == dtype
    assert np.array_equal(A, original)
    assert np.abs(q.conj().T @ q - np.eye(40)).max() < rounding
    assert np.abs(q @ r - A).max() <= rounding * np.abs(A).max()
    assert np.array_equal(r, np.triu(r))
    assert (r.diagonal().real >= 0).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize("size", [-0.9, -0.51, 0, 0.5, 0.9])
def test_tall_qr_is_accurate_at_any_condition_and_scale(dtype, size):
    """`size` is a power of the largest number, so squares underflow or overflow past a half."""
    rng, limits = np.random.default_rng(0), np.finfo(dtype)
    scale, is_complex = float(limits.max) ** size, np.dtype(dtype).kind == "c"
    left, right = (np.linalg.qr(normals(rng, (n, 12), is_complex))[0] for n in (200, 12))
    for digits in np.arange(0, 18, 0.25):
        A = (left * np.logspace(0, -digits, 12) @ right * scale).astype(dtype)
        q, r = dense.tall_qr(A.copy())
        assert q.dtype == r.dtype == dtype
        assert np.abs(q.conj().T @ q - np.eye(12)).max() < 20 * limits.eps
        assert np.linalg.norm((q @ r - A) / scale) < 20 * limits.eps * np.linalg.norm(A / scale)
        assert np.array_equal(r, np.triu(r))
        assert (r.diagonal().real >= 0).all()

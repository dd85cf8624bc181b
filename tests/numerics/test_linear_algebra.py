import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from strategies import normals, seeds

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

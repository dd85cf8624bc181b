import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from strategies import normals, scales, seeds

import pycheb as pc
from pycheb.gp import MatrixCovariance


@given(seeds, st.integers(1, 30), st.integers(1, 30), st.booleans(), scales)
def test_three_ways_to_one_covariance(seed, n, terms, is_complex, scale):
    L = normals(np.random.default_rng(seed), (n, terms), is_complex) * scale
    matrix = L @ L.conj().T
    values, vectors = np.linalg.eigh(matrix)
    for K in (
        MatrixCovariance(matrix),
        MatrixCovariance.from_factor(L),
        MatrixCovariance.from_eigen(values, vectors),
    ):
        tol = 1e-13 * values[-1]
        assert_allclose(np.asarray(K), matrix, atol=tol)
        assert_allclose(K.eigenvalues, values[::-1][: K.rank], atol=tol)
        assert_allclose(matrix @ K.eigenvectors, K.eigenvectors * K.eigenvalues, atol=tol)
        assert_allclose(K.sample(5, rng=seed)[:, :2], K.sample(2, rng=seed), atol=1e-13 * scale)


@pytest.mark.parametrize("dtype, tol", [(np.float64, 1e-13), (np.float32, 2e-5)])
def test_semidefinite_only_in_floating_point(dtype, tol):
    t = np.linspace(0, 4 * np.pi, 100)
    matrix = 3.19 * np.exp(-((t[:, None] - t) ** 2) / 4.32)
    K = MatrixCovariance(matrix.astype(dtype))
    assert K.rank < 40
    assert_allclose(K.matrix, matrix, atol=tol, rtol=0)
    assert_allclose(np.cov(K.sample(20_000, rng=0)), matrix, atol=0.12)


def test_a_computed_covariance_may_carry_noise():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 80)
    noise = 1e-12 * rng.normal(size=(80, 80))
    matrix = np.exp(-((t[:, None] - t) ** 2))
    for error in (noise, noise + noise.T):
        assert_allclose(MatrixCovariance(matrix + error).matrix, matrix, atol=1e-10, rtol=0)


def test_it_keeps_its_own_copy():
    L = np.eye(2)
    K = MatrixCovariance.from_factor(L)
    L[0, 0] = 5
    assert np.array_equal(K.matrix, MatrixCovariance(sparse.eye(2)).matrix)
    assert repr(K) == "MatrixCovariance of size 2 and rank 2"


@pytest.mark.parametrize(
    "matrix, error, cause",
    [
        ([[1, 2], [2, 1]], pc.NotPositiveDefiniteError, "from -1 to 3"),
        ([[0, 1], [1, 0]], pc.NotPositiveDefiniteError, "semidefinite"),
        (-np.eye(2), pc.NotPositiveDefiniteError, "semidefinite"),
        (np.diag([1, -1e-8]), pc.NotPositiveDefiniteError, "semidefinite"),
        ([[1, 0.5], [0, 1]], pc.NotPositiveDefiniteError, r"entry \(0, 1\)"),
        ([[1, 0.5j], [0.5j, 1]], pc.NotPositiveDefiniteError, "Hermitian"),
        (np.ones((3, 2)), pc.InputError, "from_factor"),
        ([[np.nan]], pc.InputError, "NaN"),
        (pc.gp.BrownianBridge(), pc.InputTypeError, "on_grid"),
    ],
)
def test_refusals(matrix, error, cause):
    with pytest.raises(error, match=cause):
        MatrixCovariance(matrix)

import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from strategies import normals, scales, seeds

import pycheb as pc

J = np.arange(1.0, 151)


def with_spectrum(s, rows=200, is_complex=False):
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(normals(rng, (n, len(s)), is_complex))[0] for n in (rows, len(s)))
    return U * s @ V.conj().T


def relative_error(A, factors):
    U, s, Vh = factors
    return np.linalg.norm(A - U * s @ Vh) / np.linalg.norm(A)


def assert_orthonormal(U, Vh, tol=1e-13):
    assert_allclose(U.conj().T @ U, np.eye(len(Vh)), atol=tol)
    assert_allclose(Vh @ Vh.conj().T, np.eye(len(Vh)), atol=tol)


def read_only(A):
    A.flags.writeable = False
    return A


KINDS = {
    "row-major": np.array,
    "column-major": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "reversed": lambda A: A[::-1].copy()[::-1],
    "byte-swapped": lambda A: A.astype(A.dtype.newbyteorder()),
    "read-only": lambda A: read_only(A.copy()),
    "csr": sparse.csr_matrix,
    "coo": sparse.coo_array,
    "lil": sparse.lil_array,
    "operator": aslinearoperator,
    "matvec": lambda A: LinearOperator(A.shape, A.dot, A.conj().T.dot, dtype=A.dtype),
}


@pytest.mark.parametrize("stop", [{"k": 4}, {"tol": 1e-4}])
@pytest.mark.parametrize("dtype", ["float32", "float64", "complex64", "complex128", "int64"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_matrix(kind, dtype, stop):
    rng = np.random.default_rng(1)
    left, right = (normals(rng, shape, "complex" in dtype).round() for shape in ((60, 4), (4, 45)))
    A = (left @ right).astype(dtype)
    given = KINDS[kind](A.copy())
    U, s, Vh = pc.rsvd(given, **stop, rng=0)
    assert U.dtype == Vh.dtype == (np.float64 if dtype == "int64" else dtype)
    assert (s.dtype, s.shape) == (U.real.dtype, (4,))
    tol = 100 * np.finfo(s.dtype).eps
    assert relative_error(A, (U, s, Vh)) < tol
    assert_orthonormal(U, Vh, tol)
    assert_array_equal(given @ np.eye(45), A)


@given(seeds, st.integers(1, 25), st.integers(1, 25), st.booleans(), scales, st.integers(0, 1))
def test_rank_at_or_past_the_size_gives_the_full_svd(seed, m, n, is_complex, scale, steps):
    A = normals(np.random.default_rng(seed), (m, n), is_complex) * scale
    for stop in ({"k": min(m, n), "oversample": 0}, {"k": 40}, {"tol": 1e-13}):
        U, s, Vh = pc.rsvd(A, **stop, power_iters=steps, rng=seed)
        assert_allclose(s, linalg.svdvals(A), atol=1e-13 * s[0])
        assert relative_error(A, (U, s, Vh)) < 1e-13
        assert_orthonormal(U, Vh)


def test_hard_small_inputs():
    assert_allclose(pc.rsvd(np.outer([1, 1j], [1, 1j]), 2, rng=0)[1], [2, 0], atol=1e-15)
    graded = [1e30, 1e25, 1]
    for dtype, tol in ((np.float64, 1e15), (np.float32, 1e24)):
        s = pc.rsvd(np.diag(graded).astype(dtype), 3, power_iters=6, rng=0)[1]
        assert_allclose(s, graded, atol=tol, rtol=0)
    assert_allclose(pc.rsvd([[3, 4]], 2, rng=0)[1], [5])
    assert_allclose(pc.rsvd(np.eye(3, dtype=bool), 2, rng=0)[1], [1, 1])


def test_the_zero_matrix():
    U, s, Vh = pc.rsvd(np.zeros((8, 6)), 3)
    assert_array_equal(s, [0, 0, 0])
    assert_orthonormal(U, Vh)
    assert [part.shape for part in pc.rsvd(np.zeros((8, 6)), tol=0.1)] == [(8, 0), (0,), (0, 6)]


def test_oversampling_and_power_steps_approach_the_best_error():
    A, best = with_spectrum(1 / J), np.linalg.norm(1 / J[10:]) / np.linalg.norm(1 / J)
    plain, wider, default = (
        relative_error(A, pc.rsvd(A, 10, oversample=p, power_iters=q, rng=0)) / best
        for p, q in ((0, 0), (10, 0), (10, 2))
    )
    assert 1 <= default < 1.002 < 1.05 < wider < plain


@pytest.mark.parametrize("is_complex", [False, True])
def test_signs_do_not_depend_on_the_seed(is_complex):
    A = with_spectrum(0.3**J, is_complex=is_complex)
    (U, _, Vh), (U2, _, Vh2) = (pc.rsvd(A, 5, rng=seed) for seed in (0, 1))
    assert_allclose(U, U2, atol=1e-11)
    assert_allclose(Vh, Vh2, atol=1e-11)
    largest = U[np.abs(U).argmax(axis=0), range(5)]
    assert_allclose(largest, np.abs(largest), atol=1e-15)


def test_signs_are_stable_when_the_largest_entries_tie():
    x = np.arange(1, 41) / 41
    A = np.minimum.outer(x, x) - np.outer(x, x)
    results = [pc.rsvd(A, 6, oversample=34, rng=seed)[0] for seed in range(4)]
    assert_allclose(results[1:], [results[0]] * 3, atol=1e-11)


@pytest.mark.parametrize("steps", [0, 2])
@pytest.mark.parametrize(
    "s, tol",
    [
        (1 / J, 0.15),
        (J**-2, 1e-3),
        (0.7**J, 1e-6),
        (0.7**J, 1e-13),
        (np.where(J < 11, 1, 1e-3), 5e-3),
    ],
)
def test_tolerance_is_met_near_the_least_rank(s, tol, steps):
    A = with_spectrum(s)
    least = sum(np.linalg.norm(s[k:]) > tol * np.linalg.norm(s) for k in range(len(s)))
    for seed in range(5):
        factors = pc.rsvd(A, tol=tol, power_iters=steps, rng=seed)
        assert relative_error(A, factors) <= tol
        assert len(factors[1]) <= (1.1 if steps else 1.4) * least + 1
        assert_orthonormal(factors[0], factors[2])


@pytest.mark.parametrize("s", [0.7**J, 1 / J])
def test_tolerance_is_met_through_a_blind_prior(s):
    A, x = with_spectrum(s, rows=400), np.linspace(-1, 1, 150)
    for prior in (pc.gp.SquaredExponential(1).on_grid(x), np.zeros((150, 150))):
        factors = pc.rsvd(A, tol=1e-12, covariance=prior, oversample=0, power_iters=0, rng=0)
        assert relative_error(A, factors) <= 1e-12


def test_a_tolerance_out_of_reach_warns():
    A = with_spectrum(0.5**J)
    with pytest.warns(pc.UnresolvedWarning, match=r"rank 5 leaves about 3\.\de-02.*cap k"):
        assert len(pc.rsvd(A, 5, tol=1e-6, rng=0)[1]) == 5
    for dtype, tol in ((np.float32, 1e-9), (np.float64, 1e-17)):
        with pytest.warns(pc.UnresolvedWarning, match="Rounding"):
            factors = pc.rsvd(A.astype(dtype), tol=tol, rng=0)
        assert relative_error(A, factors) < 20 * np.finfo(dtype).eps
        assert len(factors[1]) < 60


def test_samples_come_from_the_covariance():
    A = with_spectrum(1 / J)
    L = np.random.default_rng(2).normal(size=(150, 6))
    for K in (L @ L.T, pc.gp.MatrixCovariance.from_factor(1e-200 * L)):
        for dtype in (np.float64, np.float32):
            U, _, _ = pc.rsvd(A.astype(dtype), 6, covariance=K, oversample=0, power_iters=0, rng=0)
            assert U.dtype == dtype
            assert linalg.subspace_angles(U, A @ L).max() < 1e4 * np.finfo(dtype).eps
    with pytest.warns(pc.CovarianceWarning, match="rank 6, below the 16"):
        pc.rsvd(A, 6, covariance=L @ L.T)


def test_a_complex_covariance_for_a_real_matrix():
    A, L = with_spectrum(0.1**J), normals(np.random.default_rng(0), (150, 150), True)
    assert relative_error(A, pc.rsvd(A, 14, covariance=L @ L.conj().T, rng=0)) < 1e-13


def test_the_prior_lowers_the_error_for_the_greens_matrix():
    n = 500
    x = np.arange(1, n + 1) / (n + 1)
    second = (np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1)) * (n + 1) ** 2
    A = np.linalg.inv(second - np.diag(100 * np.sin(5 * np.pi * x)))
    prior = pc.gp.BrownianBridge(domain=(0, 1)).on_grid(x)
    for k in (20, 100, 300):
        plain = {"k": k, "oversample": 0, "power_iters": 0}
        white, informed = (
            sum(relative_error(A, pc.rsvd(A, **plain, covariance=K, rng=seed)) for seed in range(3))
            for K in (None, prior)
        )
        assert 1.3 < white / informed < 1.7


@pytest.mark.parametrize("kind", ["row-major", "column-major", "strided", "integer"])
def test_the_matrix_is_not_copied(kind):
    A = np.ones((4000, 1500), int) if kind == "integer" else KINDS[kind](np.ones((4000, 1500)))
    tracemalloc.start()
    s = pc.rsvd(A, 1, oversample=2, power_iters=0)[1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < A.nbytes / 2
    assert s[0] == pytest.approx(A.size**0.5)


def test_sparse_modules_are_not_imported_for_dense_work():
    code = (
        "import sys, numba, scipy.fft, scipy.linalg, scipy.special; before = set(sys.modules);"
        "import pycheb; pycheb.rsvd([[1]], 1);"
        "print([m for m in set(sys.modules) - before if m.startswith('scipy.')])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("kind", ["row-major", "csr", "operator"])
def test_nan_is_named(kind, value):
    A = np.ones((7, 5))
    A[4, 2] = value
    cause = "NaN or infinite" if kind == "operator" else rf"A\[4, 2\] is {value}"
    with pytest.raises(pc.InputError, match=cause):
        pc.rsvd(KINDS[kind](A), 2)


@pytest.mark.parametrize(
    "arguments, error, cause",
    [
        ({"k": 0}, pc.InputError, "k must be at least 1"),
        ({"k": 0.1}, pc.InputTypeError, "k must be an integer"),
        ({"k": None}, pc.InputError, "tol"),
        ({"tol": 2}, pc.InputError, "relative"),
        ({"power_iters": -1}, pc.InputError, "power_iters"),
        ({"covariance": np.eye(4)}, pc.InputError, "must be 3 x 3"),
        ({"covariance": np.zeros((3, 3))}, pc.InputError, "covariance is zero"),
        ({"covariance": pc.gp.Jacobi()}, pc.InputTypeError, "on_grid"),
        ({"A": np.ones(3)}, pc.InputError, r"shape \(3,\)"),
        ({"A": np.ones((0, 3))}, pc.InputError, "empty"),
        ({"A": [[1], [2, 3]]}, pc.InputTypeError, "numbers"),
        ({"A": "A"}, pc.InputTypeError, "numbers"),
        ({"A": pc.chebfun2(1)}, pc.InputTypeError, "learn"),
        ({"A": np.ma.masked_equal(np.eye(2), 0)}, pc.InputError, "masked"),
        ({"A": np.full((9, 9), 1e308)}, pc.InputError, "overflows"),
        ({"A": LinearOperator((3, 3), lambda x: x)}, pc.InputTypeError, "rmatvec"),
        ({"A": LinearOperator((3, 3), np.fft.fft, dtype=float)}, pc.InputTypeError, "complex"),
    ],
)
def test_bad_arguments(arguments, error, cause):
    with pytest.raises(error, match=cause):
        pc.rsvd(**{"A": np.ones((4, 3)), "k": 2, "rng": 0, **arguments})


@pytest.mark.parametrize("shape", [(60, 60), (60, 25), (25, 60)])
def test_growth_past_an_exact_rank_stays_orthonormal(shape):
    A = np.eye(*shape) * (np.arange(shape[1]) < 11)
    U, s, Vh = pc.rsvd(A, tol=1e-13, rng=0)
    assert_allclose(s, np.ones(11))
    assert_orthonormal(U, Vh)


@pytest.mark.parametrize("wrong", [1.1 * np.eye(150), np.eye(150) + 1e-3 * np.eye(150, k=1)])
def test_a_wrong_adjoint_does_not_pass_for_a_met_tolerance(wrong):
    A = with_spectrum(0.7**J)
    operator = LinearOperator(A.shape, A.__matmul__, (wrong @ A.conj().T).__matmul__)
    with pytest.warns(pc.UnresolvedWarning, match="rmatvec") as caught:
        error = relative_error(A, pc.rsvd(operator, tol=1e-6, rng=0))
    assert 1 <= float(re.search(r"about (\S+)\. ", str(caught[0].message))[1]) / error < 3

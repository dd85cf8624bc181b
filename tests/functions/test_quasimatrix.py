import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from references import gram
from scipy import special
from strategies import formulas, intervals

import pycheb as pc

x = pc.chebfun("x")


@st.composite
def quasimatrices(draw):
    interval = draw(intervals())
    columns = draw(st.lists(formulas(interval, scale=1.0), min_size=1, max_size=5))
    return pc.Quasimatrix([column.chebfun() for column in columns])


def assert_qr(A, tol=1e-14):
    Q, R = A.qr()
    assert Q.shape == A.shape
    assert_allclose(gram(Q, n=max(200, A.shape[1] + 1)), np.eye(A.shape[1]), atol=tol)
    assert np.array_equal(R, np.triu(R))
    points = np.linspace(*A.domain, 41)[1:-1]
    assert_allclose(Q(points) @ R, A(points), atol=1e-13)
    return Q, R


@given(quasimatrices())
def test_qr(A):
    assert_qr(A, tol=1e-13)


@given(quasimatrices())
def test_inner_products(A):
    assert_allclose(A.H @ A, gram(A), atol=1e-13 * np.ptp(A.domain))


@pytest.mark.parametrize(
    "columns",
    [[x, x, x], [0, 0], [1, 0, 1j * x, x, 2], [1 + j * x for j in range(30)]],
    ids=["dependent", "zero", "complex", "more columns than coefficients"],
)
def test_qr_of_deficient_columns(columns):
    assert_qr(pc.Quasimatrix(columns))


def test_qr_of_a_hundred_samples_of_rank_four():
    waves = pc.Quasimatrix([np.cos(10 * x), np.sin(10 * x), np.cos(10 * x**2), np.sin(10 * x**2)])
    Q, _ = (waves @ np.random.default_rng(0).normal(size=(4, 100))).qr()
    assert_allclose(Q.H @ Q, np.eye(100), atol=1e-14)
    assert_allclose(gram(Q), np.eye(100), atol=1e-13)


def test_qr_of_monomials_gives_legendre():
    Q, _ = pc.Quasimatrix([x**j for j in range(6)]).qr()
    points, j = np.linspace(-1, 1, 9), np.arange(6)
    assert_allclose(
        Q(points), special.eval_legendre(j, points[:, None]) * (j + 0.5) ** 0.5, atol=1e-13
    )


def test_svd_and_orth():
    A = pc.Quasimatrix([x, x, x])
    U, s, Vh = A.svd()
    assert_allclose(s, [2**0.5, 0, 0], atol=1e-15)
    assert_allclose((U @ np.diag(s) @ Vh)(0.3), [0.3] * 3)
    assert A.orth().shape == (np.inf, 1)
    assert pc.Quasimatrix([1, 1e-6 * x]).orth(tol=1e-3).shape == (np.inf, 1)


def test_products():
    A, B = pc.Quasimatrix([1, 1j * x]), pc.Quasimatrix(["x", np.exp], (0, 2))
    assert (A @ [2, 3])(0.5) == pytest.approx(2 + 1.5j)
    assert_allclose((A @ np.array([[1, 0, 1], [0, 1, 1]]))(0.5), [1, 0.5j, 1 + 0.5j])
    assert_allclose(A.H @ x, [0, -2j / 3], atol=1e-15)
    assert_allclose(A.T @ A, [[2, 0], [0, -2 / 3]], atol=1e-15)
    assert (A @ B.H)(0.5, 1.5) == pytest.approx(1.5 + 0.5j * np.exp(1.5))
    assert (B @ A.H)(1.5, 0.5) == pytest.approx(1.5 - 0.5j * np.exp(1.5))
    assert A(np.zeros((3, 4))).shape == (3, 4, 2)


def test_mismatches_name_both_sides():
    A = pc.Quasimatrix([1, x])
    with pytest.raises(pc.InputError, match=r"\(inf, 2\) and \(3,\)"):
        A @ np.ones(3)
    with pytest.raises(pc.DomainError, match=r"\(-1.0, 1.0\) and \(0.0, 1.0\)"):
        A.H @ pc.chebfun("x", (0, 1))

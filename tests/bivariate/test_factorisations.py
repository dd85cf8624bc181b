"""Identities of continuous linear algebra, on random kernels and rectangles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from references import gauss, gram
from strategies import intervals, normals, scales, seeds

import pycheb as pc


@st.composite
def kernels(draw, x=None, y=None):
    (a, b), (c, d) = x or draw(intervals()), y or draw(intervals())
    rng, is_complex = np.random.default_rng(draw(seeds)), draw(st.booleans())
    size, kink = draw(scales), draw(st.booleans())
    p, amplitudes = rng.uniform(-6, 6, 3), normals(rng, 3, is_complex)

    def formula(x, y):
        s, t = (x - a) / (b - a), (y - c) / (d - c)
        parts = (
            np.cos(p[0] * s * t + p[1] * s + p[2] * t),
            1 / (2 + s - t / 2),
            kink * abs(s - 0.4) * t,
        )
        return size * sum(map(np.multiply, amplitudes, parts))

    return pc.chebfun2(formula, ((a, b), (c, d)))


def assert_same(G, H, tol=1e-13):
    x, y = (np.linspace(*side, 23) for side in G.domain)
    expected = H(x[:, None], y)
    assert_allclose(G(x[:, None], y), expected, atol=tol * np.abs(expected).max(), rtol=0)


@given(kernels())
def test_factorisations_reproduce_the_kernel(G):
    (U, s, Vh), (Q, R), (lower, upper) = G.svd(), G.qr(), G.lu()
    assert_same(U @ np.diag(s) @ Vh, G, 1e-12)
    assert_same(Q @ R, G, 1e-12)
    assert_same(lower @ upper, G)
    for basis in (U, Vh.H, Q):
        assert_allclose(gram(basis), np.eye(basis.shape[1]), atol=1e-13)


@given(kernels(), st.integers(0, 6))
def test_the_error_of_a_truncated_svd_is_the_tail(G, k):
    U, s, Vh = G.svd()
    error, s = G - U[:, :k] * s[:k] @ Vh[:k], s / s[0]
    norms = np.array([error.norm(ord) for ord in ("fro", 2, "nuc")]) / G.norm(2)
    assert_allclose(norms, [np.linalg.norm(s[k:]), s[k:].max(initial=0), s[k:].sum()], atol=1e-13)


@given(kernels())
def test_fubini(G):
    (a, b), (c, d) = G.domain
    (x, wx), (y, wy) = gauss(30, (a, a + 0.4 * (b - a), b)), gauss(30, (c, d))
    values = G(x[:, None], y)
    totals = G.sum2(), G.sum(0).sum(), G.sum(1).sum(), G.cumsum(0).cumsum(1)(b, d)
    assert_allclose(totals, wx @ values @ wy, atol=1e-13 * wx @ np.abs(values) @ wy)


@given(st.data(), intervals(st.just(1.0)))
def test_the_adjoint_of_a_product(data, inner):
    G, H = data.draw(kernels(y=inner)), data.draw(kernels(x=inner))
    assert_same((G @ H).H, H.H @ G.H, 1e-12)


@given(kernels(y=(0.5, 2.0)))
def test_cholesky_of_a_gram_kernel(G):
    K = G @ G.H
    L, pivots = K.chol(return_pivots=True)
    assert_same(L @ L.H, K, 1e-12)
    at_pivots = L(pivots)
    assert np.abs(np.triu(at_pivots, 1)).max() <= 1e-13 * np.abs(at_pivots).max()


@given(st.data(), intervals(), st.booleans())
def test_eigenpairs(data, side, hermitian):
    G = data.draw(kernels(side, side))
    G = G + G.H if hermitian else G
    w, V = G.eig()
    assert (G @ V - V * w).norm() <= 1e-12 * G.norm()
    assert w.sum() == pytest.approx(G.trace(), abs=1e-13 * G.norm())
    assert (np.diff(w if hermitian else np.abs(w)) <= 0).all()
    if hermitian:
        assert w.dtype == np.float64
        assert_allclose(gram(V), np.eye(len(w)), atol=1e-13)
        assert_same(V * w @ V.H, G, 1e-11)


def test_eigenvalues_that_are_imaginary_or_negative():
    assert_allclose(
        np.sort(pc.chebfun2(lambda x, y: x - y).eig()[0].imag), [-2 / 3**0.5, 2 / 3**0.5]
    )
    assert_allclose(pc.chebfun2(lambda x, y: x * y - 1).eig()[0], [2 / 3, -2])


def test_lu_is_triangular():
    lower, upper = pc.chebfun2(lambda x, y: np.exp(x * y + x), (0, 1, -2, 1)).lu()
    assert lower.norm("max") < 1.1
    assert_allclose(lower(lower[:, 0].argmax())[:4], [1, 0, 0, 0], atol=1e-12)
    assert_allclose(upper(upper[0].argmax())[:4], [np.exp(2), 0, 0, 0], atol=1e-12)


def one_plus_xy():
    A, t = pc.Quasimatrix([1, "x"]), pc.chebpts(9)
    repeated = pc.Quasimatrix([1, "x", "x"]) * [1, 0.6, 0.8j]
    return {
        "callable": pc.chebfun2(lambda x, y: 1 + x * y),
        "values": pc.Chebfun2.from_values(1 + np.outer(t, t)),
        "coefficients": pc.Chebfun2.from_coeffs(np.eye(2)),
        "product": A @ A.H,
        "redundant product": repeated @ repeated.H,
        "lopsided product": (A @ np.array([[1, 1], [0, 1]])) @ (A @ np.array([[1, 0], [-1, 1]])).H,
    }


@pytest.mark.parametrize("how", one_plus_xy())
def test_results_do_not_depend_on_how_a_kernel_was_built(how):
    K = one_plus_xy()[how]
    L = K.chol()
    assert K.rank == L.shape[1] == 2
    assert_allclose(L.svd()[1] ** 2, [2, 2 / 3], rtol=1e-14)
    assert_allclose(K.eig()[0], [2, 2 / 3], rtol=1e-14)
    norms = [K.norm(ord) for ord in (2, "fro", "nuc", "max")]
    assert_allclose(norms, [2, 2 * 10**0.5 / 3, 8 / 3, 2], rtol=1e-14)


@pytest.mark.parametrize(
    "side, tol, error",
    [((-1, 1), None, 1e-13), ((-1, 1), 1e-6, 1e-4), ((1e6, 1e6 + 2), None, 1e-7)],
)
def test_cholesky_allows_for_the_errors_of_the_kernel(side, tol, error):
    K = pc.chebfun2(lambda x, y: np.exp(-9 * (x - y) ** 2 + 2j * (x - y)), (side, side), tol=tol)
    L = K.chol()
    assert_same(L @ L.H, K, error)
    assert K.eig()[0].dtype == np.float64


def test_the_zero_kernel():
    zero = pc.chebfun2(0)
    factors = zero.svd()[0], zero.qr()[0], zero.lu()[0], zero.eig()[1], zero.chol()
    assert [factor.shape for factor in factors] == [(np.inf, 0)] * 5


@pytest.mark.parametrize("method", ["eig", "chol", "diag", "trace"])
def test_a_square_is_needed(method):
    with pytest.raises(pc.DomainError, match=r"\(0.0, 1.0\) and \(0.0, 2.0\)"):
        getattr(pc.chebfun2(1, (0, 1, 0, 2)), method)()

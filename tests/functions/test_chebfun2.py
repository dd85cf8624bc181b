import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from references import OBLONG, airy, bessel, cos_sin, gauss, twisted
from strategies import formulas

import pycheb as pc


def scattered(G, n=500):
    rng = np.random.default_rng(0)
    return rng.uniform(*G.domain[0], n), rng.uniform(*G.domain[1], n)


@pytest.fixture(scope="module")
def G():
    return pc.chebfun2(twisted, OBLONG)


@pytest.mark.parametrize(
    "kernel, ranks, norm, leading",
    [
        (cos_sin, [4], 0.995887868896599, [0.63338360327814, 0.48939836441411]),
        (airy, range(41, 47), 0.625075103185926, [0.44387429755039, 0.22720356487913]),
        (bessel, range(89, 97), 0.570290299300607, [0.33330345385136, 0.18322825670186]),
    ],
)
def test_published_kernels(kernel, ranks, norm, leading):
    G = pc.chebfun2(kernel)
    assert G.rank in ranks
    assert G.norm() == pytest.approx(norm, abs=1e-13)
    assert_allclose(G.svd()[1][:2], leading, atol=1e-13, rtol=0)
    assert_allclose(G(*scattered(G)), kernel(*scattered(G)), atol=5e-14, rtol=0)


def test_rank_above_a_thousand():
    G = pc.chebfun2(lambda x, y: np.cos(1600 * x * y + 1))
    x, y = scattered(G)
    assert 1020 < G.rank < 1100
    assert_allclose(G(x, y), np.cos(1600 * x * y + 1), atol=1e-11)


def test_x_is_the_row_index(G):
    x, y = scattered(G)
    assert G.domain == OBLONG
    assert_allclose(G(x, y), twisted(x, y), atol=1e-13)
    assert_allclose(G.T(y, x), twisted(x, y), atol=1e-13)
    assert_allclose(G.H(y, x), twisted(x, y).conj(), atol=1e-13)
    nodes, weights = gauss(200, OBLONG[1])
    expected = twisted(x[:, None], nodes) @ (weights * np.sin(nodes))
    assert_allclose((G @ pc.chebfun(np.sin, OBLONG[1]))(x), expected, atol=1e-13)


def test_integral_and_svd_match_dense_quadrature(G):
    (x, wx), (y, wy) = gauss(100, OBLONG[0]), gauss(200, OBLONG[1])
    values = twisted(x[:, None], y)
    assert G.sum2() == pytest.approx(wx @ values @ wy, abs=1e-13)
    U, s, Vh = G.svd()
    dense = np.linalg.svd(wx[:, None] ** 0.5 * values * wy**0.5, compute_uv=False)
    assert_allclose(s, dense[: len(s)], atol=1e-13)
    assert_allclose((U @ np.diag(s) @ Vh)(x[:, None], y), values, atol=1e-12)


@given(formulas(OBLONG[1], scale=1.0), formulas(OBLONG[0], scale=1.0))
def test_adjoint_identity(G, f, g):
    f, g = f.chebfun(), g.chebfun()
    assert (G @ f).inner(g) == pytest.approx(f.inner(G.H @ g), abs=1e-13)


def test_sums_and_differences(G):
    H = pc.chebfun2(lambda x, y: np.sin(x * y), OBLONG)
    x, y = scattered(G)
    assert_allclose((G + H - 2)(x, y), twisted(x, y) + np.sin(x * y) - 2, atol=1e-13)
    assert (G + G).rank == G.rank
    assert (G - G).rank == 0


def test_a_small_difference_is_not_rounded_to_zero():
    G = pc.chebfun2(cos_sin)
    H = pc.chebfun2(lambda x, y: cos_sin(x, y) + 1e-13 * x * y)
    assert (H - G).norm() == pytest.approx(2e-13 / 3, rel=0.05, abs=0)
    U, s, Vh = G.svd()
    assert 0 < (G - U @ np.diag(s) @ Vh).norm() < 1e-14


def test_cholesky_of_a_narrow_gaussian():
    def kernel(x, y):
        return np.exp(-((x - y) ** 2) / (2 * 0.01**2))

    L = pc.chebfun2(kernel).chol()
    x = np.random.default_rng(0).uniform(-1, 1, 1000)
    assert 480 <= L.shape[1] <= 560
    assert_allclose(L(x) @ L(x).T, kernel(x[:, None], x), atol=1e-12)


@pytest.mark.parametrize(
    "kernel, cause",
    [
        (lambda x, y: np.exp((x - y) ** 2), "indefinite"),
        (lambda x, y: -np.exp(-((x - y) ** 2)), "diagonal is negative"),
        (lambda x, y: np.exp(x - 2 * y), "not symmetric"),
        (lambda x, y: x * y - 1e-6, "diagonal is negative"),
        (lambda x, y: np.exp(1j * (x + y)), "not symmetric"),
    ],
)
def test_cholesky_refuses(kernel, cause):
    with pytest.raises(pc.NotPositiveDefiniteError, match=cause):
        pc.chebfun2(kernel).chol()

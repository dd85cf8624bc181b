import pickle
import tracemalloc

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


@pytest.mark.parametrize(
    "layout",
    [
        lambda x, y: (x[:, None], y),
        lambda x, y: (x, y[:, None]),
        lambda x, y: np.meshgrid(x, y),
        lambda x, y: np.meshgrid(x, y, indexing="ij"),
        lambda x, y: np.meshgrid(x, [1, 2, 3], y)[::2],
        lambda x, y: (x[:6].reshape(2, 1, 3), y[:, None]),
        lambda x, y: (x[0], np.linspace(*OBLONG[1], 3000)),
    ],
)
def test_grids_are_recognised_in_any_layout(G, layout, monkeypatch):
    monkeypatch.delattr(type(G._terms), "at")
    x, y = layout(np.linspace(*OBLONG[0], 7), np.linspace(*OBLONG[1], 5))
    assert_allclose(G(x, y), twisted(x, y), atol=1e-13)


def test_scattered_points_take_bounded_memory(G):
    x, y = scattered(G, 200_000)
    tracemalloc.start()
    values = G(x, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes + 30e6 < values.nbytes * G.rank
    assert_allclose(values, twisted(x, y), atol=1e-13)


def test_slices_and_curves(G):
    x, y = scattered(G)
    assert_allclose(G[0.7, :](y), twisted(0.7, y), atol=1e-13)
    assert_allclose(G[:, -3](x), twisted(x, -3), atol=1e-13)
    t = pc.chebfun("x", OBLONG[0])
    assert_allclose(G(t, np.sin(3 * t))(x), twisted(x, np.sin(3 * x)), atol=1e-13)
    assert_allclose(G(1, t)(x), twisted(1, x), atol=1e-13)
    square = G.restrict((OBLONG[0], OBLONG[0]))
    assert square.rank < G.rank
    assert_allclose(square.diag()(x), twisted(x, x), atol=1e-13)
    nodes, weights = gauss(50, OBLONG[0])
    assert square.trace() == pytest.approx(weights @ twisted(nodes, nodes), abs=1e-13)


def test_a_function_along_its_own_zero_curve():
    G = pc.chebfun2(lambda x, y: x**2 + 2 * y**2 - 1)
    (curve,) = G.roots()
    assert G(curve.real, curve.imag).norm(np.inf) < 1e-14


def test_calculus():
    def wave(x, y):
        return np.exp(2j * x - y / 2)

    G = pc.chebfun2(lambda x, y: wave(x, y) + x * y**2, OBLONG)
    x, y = scattered(G)
    Gx, Gy = G.gradient()
    assert_allclose(Gx(x, y), 2j * wave(x, y) + y**2, atol=1e-11)
    assert_allclose(Gy(x, y), -wave(x, y) / 2 + 2 * x * y, atol=1e-11)
    assert_allclose(G.laplacian()(x, y), -3.75 * wave(x, y) + 2 * x, atol=1e-9)
    assert_allclose(Gy.cumsum(axis=1)(x, y), G(x, y) - G(x, -3), atol=1e-12)
    assert_allclose(G.sum(axis=0)(y), (wave(2, y) - wave(0.5, y)) / 2j + 1.875 * y**2, atol=1e-13)
    assert_allclose(G.mean(axis=1)(x), (wave(x, -3) - wave(x, 4)) / 3.5 + 13 * x / 3, atol=1e-13)
    assert G.mean2() == pytest.approx(G.mean(0).mean(), abs=1e-14)
    assert pc.chebfun2(lambda x, y: x**2 + np.sin(y)).diff().rank == 1


def test_products_on_the_left(G):
    A = pc.Quasimatrix([1j, np.sin], OBLONG[0])
    (x, w), y = gauss(100, OBLONG[0]), np.linspace(*OBLONG[1], 7)
    expected = (A(x).conj().T * w) @ twisted(x[:, None], y)
    assert_allclose((A.H @ G)(y), expected, atol=1e-13)
    assert_allclose((A[:, 0].H @ G)(y), expected[:1], atol=1e-13)
    assert_allclose((A[:, 1] @ G)(y), expected[1], atol=1e-13)


def test_from_values_and_coefficients():
    x, y = pc.chebpts(50, OBLONG[0]), pc.chebpts(160, OBLONG[1])
    G = pc.Chebfun2.from_values(twisted(x[:, None], y), OBLONG)
    assert_allclose(G(*scattered(G)), twisted(*scattered(G)), atol=3e-13)
    assert pc.Chebfun2.from_values(np.sin(20 + x[:, None] + y), OBLONG).rank == 2
    C = np.random.default_rng(0).normal(size=(9, 6))
    H = pc.Chebfun2.from_coeffs(C, (0, 2, -1, 1))
    x, y = scattered(H)
    assert_allclose(H(x, y), np.polynomial.chebyshev.chebval2d(x - 1, y, C), atol=1e-13)


def test_repr_and_pickle(G):
    text = repr(pc.chebfun2(lambda x, y: 1 + x * y**2, (0, 1, -2, 2)))
    assert text == "Chebfun2 on [0, 1] x [-2, 2]: rank 2, length 2 x 3"
    assert pickle.loads(pickle.dumps(G))(1, 2) == G(1, 2)


@pytest.mark.parametrize(
    "action, error, cause",
    [
        (lambda G: G(0, 0), pc.DomainError, "x = 0.0 is outside"),
        (lambda G: G([1, 1], [0, 1, 2]), pc.InputError, r"\(2,\) and y of shape \(3,\)"),
        (lambda G: G(pc.chebfun("x"), 0), pc.DomainError, "x ranges over"),
        (lambda G: G[1, 1], pc.InputTypeError, r"G\[x0, :\]"),
        (lambda G: G[:, 5], pc.DomainError, "y = 5.0"),
        (lambda G: G.sum(axis=2), pc.InputError, "axis"),
        (lambda G: G.norm(1), pc.InputError, "ord"),
        (lambda G: G @ G, pc.DomainError, r"\(-3.0, 4.0\) and \(0.5, 2.0\)"),
        (lambda G: G @ np.ones(2), pc.InputError, r"shape \(2,\) on its right"),
        (lambda G: list(G), pc.InputTypeError, "no entries"),
        (lambda G: G.from_values([[np.nan]]), pc.InputError, "finite"),
    ],
)
def test_refusals(G, action, error, cause):
    with pytest.raises(error, match=cause):
        action(G)

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc

T = np.linspace(-1, 1, 21)
DOMAIN, X = (2, 8), 5 + 3 * T


@pytest.mark.parametrize("n", [0, 1, 2, 7, 100])
def test_chebyshev_and_legendre(n):
    assert_allclose(pc.chebpoly(n, DOMAIN)(X), special.eval_chebyt(n, T), atol=1e-12)
    assert_allclose(pc.legpoly(n, domain=DOMAIN)(X), special.eval_legendre(n, T), atol=1e-13)


@pytest.mark.parametrize("alpha, beta", [(0, 0), (2, 2), (-0.5, -0.5), (0.5, -0.5), (4.2, -0.9)])
def test_jacobi(alpha, beta):
    degrees = [3, 0, 1, 40]
    exact = special.eval_jacobi(degrees, alpha, beta, T[:, None])
    scale = np.abs(exact).max(axis=0)
    assert_allclose(pc.jacpoly(degrees, alpha, beta, DOMAIN)(X) / scale, exact / scale, atol=1e-13)


def test_several_degrees_give_a_quasimatrix():
    P = pc.legpoly(range(5))
    assert_allclose(P.H @ P, np.diag(2 / (2 * np.arange(5) + 1)), atol=1e-15)
    assert isinstance(pc.chebpoly(np.array([3])), pc.Quasimatrix)


def test_quadrature_on_an_interval():
    x, w = pc.clenshaw_curtis(25, DOMAIN)
    assert np.array_equal(x, pc.chebpts(25, DOMAIN))
    assert (x[0], x[-1]) == DOMAIN
    assert w @ np.exp(x) == pytest.approx(np.exp(8) - np.exp(2), rel=1e-15)
    assert [a.tolist() for a in pc.clenshaw_curtis(1, DOMAIN)] == [[5], [6]]


@pytest.mark.parametrize(
    "build",
    [
        lambda: pc.chebpoly(-1),
        lambda: pc.chebpoly(2.5),
        lambda: pc.legpoly(10**7),
        lambda: pc.jacpoly(2, -1, 0),
        lambda: pc.chebpts(0),
        lambda: pc.chebpts(3, (0, 1, 2)),
    ],
)
def test_bad_input(build):
    with pytest.raises(pc.PychebError):
        build()

import mpmath
import numpy as np
import pytest
from numpy.polynomial import chebyshev, legendre
from numpy.testing import assert_allclose
from scipy import special
from strategies import normals

from pycheb.numerics.jacobi import orthonormal_jacobi
from pycheb.numerics.legendre import chebyshev_to_legendre, legendre_to_chebyshev


@pytest.mark.parametrize("n", [1, 2, 3, 65, 300, 1500])
@pytest.mark.parametrize("is_complex", [False, True])
def test_legendre_conversions(n, is_complex):
    coeffs = normals(np.random.default_rng(n), (n, 3), is_complex)
    converted = legendre_to_chebyshev(coeffs)
    t = np.linspace(-0.9, 0.9, 7)
    assert_allclose(chebyshev.chebval(t, converted), legendre.legval(t, coeffs), atol=1e-13)
    assert_allclose(chebyshev_to_legendre(converted), coeffs, atol=1e-13)
    assert_allclose(chebyshev_to_legendre(converted, n // 2 + 1), coeffs[: n // 2 + 1], atol=1e-13)


@pytest.mark.parametrize("n", [63, 64, 65, 2000])
def test_leading_coefficient_is_right_to_rounding(n):
    leading = legendre_to_chebyshev(np.eye(n + 1)[:, -1:])[-1, 0]
    assert leading == pytest.approx(float(2 * mpmath.binomial(2 * n, n) / 4**n), rel=5e-16, abs=0)


@pytest.mark.parametrize("alpha, beta", [(0, 0), (2, 2), (-0.5, -0.5), (0.5, -0.5), (7.3, -0.9)])
def test_jacobi_is_orthonormal(alpha, beta):
    t, w = special.roots_jacobi(40, alpha, beta)
    table = orthonormal_jacobi(t, 40, alpha, beta)
    assert_allclose((table.T * w) @ table, np.eye(40), atol=1e-11)

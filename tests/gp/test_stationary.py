import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import pycheb as pc
from pycheb import gp


@pytest.mark.parametrize(
    "length_scale, first, count",
    [(0.01, 0.025063226224545, 479), (0.1, 0.24791682835258, 53), (1, 1.5446631135307, 10)],
)
def test_squared_exponential_reference_spectrum(length_scale, first, count):
    eigenvalues = gp.SquaredExponential(length_scale).eigenvalues
    assert eigenvalues[0] == pytest.approx(first, rel=2e-13)
    assert np.count_nonzero(eigenvalues > 1e-12 * first) == count


def test_squared_exponential_factor_is_near_the_numerical_rank():
    assert 480 <= gp.SquaredExponential(0.01).factor.shape[1] <= 560


@pytest.mark.parametrize("periods", [1, 1.01, 7.5])
def test_periodic_samples_and_their_slopes_are_periodic(periods):
    u = gp.Periodic(0.4, 2, (1, 1 + 2 * periods)).sample(3, rng=0)
    x = np.linspace(1, 2 * periods - 1, 30)
    assert_allclose(u(x + 2), u(x), atol=1e-12)
    assert_allclose(u.diff()(x + 2), u.diff()(x), atol=1e-8)


def test_periodic_samples_close_up_on_a_domain_just_short_of_a_period():
    u = gp.Periodic(0.4, 2, (0, 2 - 1e-12)).sample(3, rng=0)
    assert_allclose(u(0), u(2 - 1e-12), atol=1e-9)


def test_periodic_eigenvalues_are_bessel_functions():
    expected = 3 * special.ive((np.arange(15) + 1) // 2, 4)
    assert_allclose(gp.Periodic(0.5, 3, (0, 3)).eigenvalues[:15], expected, rtol=1e-12)


@pytest.mark.parametrize("length_scale, n, count", [(1, None, 500), (0.002, 60, 60), (3, 1, 1)])
def test_matern_half_has_the_ornstein_uhlenbeck_eigenvalues(length_scale, n, count):
    def phase(w, j):
        return w - j * np.pi / 2 - np.arctan2(1, w * length_scale)

    w = np.array([optimize.brentq(phase, 0, 1000, (j,), xtol=1e-15) for j in range(count)])
    expected = 2 * length_scale / (1 + (w * length_scale) ** 2)
    K = gp.Matern(0.5, length_scale, n)
    assert_allclose(K.eigenvalues, expected, rtol=1e-12, atol=2e-15 * expected[0])
    assert K.omitted_variance == pytest.approx(1 - expected.sum() / 2, rel=1e-9)


@pytest.mark.parametrize("nu", [0.2, 0.8, 2.5])
def test_matern_eigenpairs_satisfy_the_integral_equation(nu):
    K = gp.Matern(nu, 0.5, n=100)
    psi, x = K.eigenfunctions[:, 3], 0.37
    image = mpmath.fp.quad(lambda y: K(x, y) * psi(y), [-1, x, 1])
    assert image == pytest.approx(K.eigenvalues[3] * psi(x), rel=2e-6)
    assert_allclose(K.eigenvalues[:10], gp.Matern(nu, 0.5, n=10).eigenvalues, rtol=1e-9)


@pytest.mark.parametrize("nu", [0.01, 0.5, 1, 1.5, 2, 2.5, 3.3, 40, 100])
def test_matern_formula(nu):
    distances = np.array([1e-60, 1e-9, 1e-3, 0.3, 2.0])
    with mpmath.workdps(30):
        points = [mpmath.sqrt(2 * mpmath.mpf(nu)) * r / 0.5 for r in distances]
        exact = [2 * (z / 2) ** nu * mpmath.besselk(nu, z) / mpmath.gamma(nu) for z in points]
    K = gp.Matern(nu, 0.5, domain=(0, 1e300))
    assert_allclose(K(0, distances), np.array(exact, float), rtol=1e-13)
    assert (K(1, 1), K(0, 1e300)) == (1, 0)


def test_matern_drops_terms_below_rounding():
    K = gp.Matern(30, 1, n=60)
    assert K.rank < 20 and K.eigenvalues[-1] > 0 and K.omitted_variance < 1e-13


def test_matern_warns_when_the_default_leaves_out_much():
    with pytest.warns(pc.CovarianceWarning, match="leave out 8%"):
        gp.Matern(0.5, 0.01).sample(1)


@pytest.mark.parametrize(
    "action, cause",
    [
        (lambda: gp.SquaredExponential(0), "length_scale"),
        (lambda: gp.SquaredExponential(1e-300).factor, "limit"),
        (lambda: gp.Periodic(1, -2), "period"),
        (lambda: gp.Periodic(1e-300).factor, "harmonics"),
        (lambda: gp.Periodic(1, 1e-9).factor, "fewer periods"),
        (lambda: gp.Matern(0, 1), "nu"),
        (lambda: gp.Matern(np.inf, 1), "SquaredExponential"),
        (lambda: gp.Matern(1, 1, n=10**6), "limit"),
    ],
)
def test_refusals(action, cause):
    with pytest.raises(pc.InputError, match=cause):
        action()

import math
import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erf, gamma, hyp1f1, xlogy

import pycheb as pc

X = np.r_[0, 1e-9, 1e-5, np.linspace(0.03, 0.97, 12), 1 - 1e-5, 1]
RAMP = pc.chebfun("x", (0, 1))


def abel(a):
    return lambda x, y: np.where(x > y, (x - y) ** -a, 0)


def logarithm(x, y):
    return np.log(abs(x - y))


def heat(t):
    return lambda x, y: np.exp(-((x - y) ** 2) / (4 * t)) / np.sqrt(4 * np.pi * t)


def ramp_by_power(x, a):
    return (x ** (2 - a) / (1 - a) + (1 - x) ** (2 - a)) / (2 - a) + x * (1 - x) ** (1 - a) / (
        1 - a
    )


def ramp_by_logarithm(x):
    return xlogy(x * x / 2, x) + xlogy((1 - x * x) / 2, 1 - x) - x / 2 - 1 / 4


@pytest.mark.parametrize(
    "kernel, image, singularity",
    [
        (logarithm, ramp_by_logarithm, 0),
        (lambda x, y: np.sqrt(abs(x - y)), lambda x: ramp_by_power(x, -0.5), 0),
        (lambda x, y: abs(x - y) ** -0.97, lambda x: ramp_by_power(x, 0.97), 0.97),
        (
            lambda x, y: (
                np.exp(x) * abs(x - y) ** -0.75 + 1j * abs(x - y) ** -0.3 + logarithm(x, y)
            ),
            lambda x: (
                np.exp(x) * ramp_by_power(x, 0.75)
                + 1j * ramp_by_power(x, 0.3)
                + ramp_by_logarithm(x)
            ),
            0.75,
        ),
        (
            lambda x, y: abel(0.5)(x, y) * logarithm(x, y),
            lambda x: 4 / 3 * xlogy(x**1.5, x) - 32 / 9 * x**1.5,
            0.5,
        ),
    ],
)
def test_closed_forms(kernel, image, singularity):
    F = pc.IntegralOperator(kernel, (0, 1))
    u = F @ RAMP
    assert u.resolved
    assert_allclose(u(X), image(X), atol=1e-10, rtol=0)
    assert F.singularity == F.H.singularity == singularity


@pytest.mark.parametrize("a", [0.2, 0.5, 0.9])
def test_fractional_integrals_of_a_wave_and_of_a_step(a):
    A = pc.Quasimatrix([lambda y: np.exp(40j * y), lambda y: y > 0.6], (0, 1))
    wave = [complex(mpmath.hyp1f1(1, 2 - a, 40j * x)) * x ** (1 - a) for x in X]
    exact = np.c_[wave, (X - 0.6).clip(0) ** (1 - a)] / (1 - a)
    assert_allclose((pc.IntegralOperator(abel(a), (0, 1)) @ A)(X), exact, atol=1e-10, rtol=0)


def test_two_half_integrals_make_a_whole_one():
    F = pc.IntegralOperator(abel(0.5), (0, 1))
    half = F @ np.exp
    assert_allclose(half(X), gamma(0.5) / gamma(1.5) * X**0.5 * hyp1f1(1, 1.5, X), atol=1e-10)
    assert_allclose((F @ half)(X), np.pi * np.expm1(X), atol=1e-10)


def test_the_adjoint_between_different_intervals():
    def kernel(x, y):
        return np.exp(1j * x * y + y) * abel(0.6)(x, y) + x * logarithm(x, y)

    F = pickle.loads(pickle.dumps(pc.IntegralOperator(logarithm, (0, 2), (-1, 1))))
    assert (F @ (lambda y: 1))(-1.0) == pytest.approx(3 * np.log(3) - 2, abs=1e-13)
    assert pc.IntegralOperator(kernel, (0, 2), (-1, 1)).check().adjoint < 1e-12


@pytest.mark.parametrize("a, width, tol", [(0, 1e-50, 1e-13), (0, 1e50, 1e-13), (1e4, 1, 1e-10)])
def test_scale(a, width, tol):
    F = pc.IntegralOperator(abel(0.5), (a, a + width))
    assert (F @ (lambda y: 1))(a + width / 4) / width**0.5 == pytest.approx(1, abs=tol)


def test_a_kernel_for_numbers_only():
    F = pc.IntegralOperator(lambda x, y: math.sqrt(abs(x - y)), (0, 1))
    assert_allclose((F @ RAMP)(X), ramp_by_power(X, -0.5), atol=1e-13)


@pytest.mark.parametrize("t", [1e-5, 1e-8, 1e-12])
def test_the_heat_kernel(t):
    left, right = X / np.sqrt(4 * t), (1 - X) / np.sqrt(4 * t)
    layers = np.sqrt(t / np.pi) * (np.exp(-(left**2)) - np.exp(-(right**2)))
    u = pc.IntegralOperator(heat(t), (0, 1)) @ RAMP
    assert_allclose(u(X), X * (erf(left) + erf(right)) / 2 + layers, atol=1e-10, rtol=0)


def test_a_narrow_kernel_with_a_kink_in_y():
    F = pc.IntegralOperator(lambda x, y: heat(1e-10)(x, y) * abs(y - 0.3), (0, 1), (0, 0.3, 1))
    assert_allclose((F @ (lambda y: 1))([0.3, 0.5]), [2e-5 / np.pi**0.5, 0.2], atol=1e-12)


def test_a_narrow_kernel_whose_width_varies():
    F = pc.IntegralOperator(lambda x, y: heat(1e-9 * (0.1 + x) ** 2)(x, y), (0, 1))
    assert_allclose((F @ RAMP)(X[3:-2]), X[3:-2], atol=1e-12)


def test_a_singularity_on_part_of_the_diagonal():
    F = pc.IntegralOperator(lambda x, y: 1 + (y > 0.9) * abel(0.5)(x, y), (0, 0.9, 1))
    x = np.append(X, 0.9 + 5e-10)
    assert_allclose((F @ (lambda y: 1))(x), 1 + 2 * np.sqrt((x - 0.9).clip(0)), 0, 1e-10)


def test_a_narrow_ridge_on_a_wide_kernel():
    F = pc.IntegralOperator(lambda x, y: x + 1e6 * np.exp(-1e6 * abs(x - y)), (0, 1))
    assert_allclose((F @ RAMP)(X[3:-2]), 2.5 * X[3:-2], atol=1e-12)


def test_a_kernel_that_cancels():
    F = pc.IntegralOperator(lambda x, y: np.where(y > x, (y * y - x * x) ** -0.5, 0), (0, 1))
    assert_allclose((F @ RAMP)(X[3:]), np.sqrt(1 - X[3:] ** 2), atol=1e-10)
    G, x = pc.IntegralOperator(lambda x, y: abs(x * x - y * y) ** -0.8, (1, 2)), 1 + X[3:-2]
    assert_allclose((G @ (lambda y: 0.4 * y))(x), (x * x - 1) ** 0.2 + (4 - x * x) ** 0.2, 1e-10)


def test_lost_digits_are_reported():
    with pytest.warns(pc.UnresolvedWarning, match="loses digits"):
        F = pc.IntegralOperator(lambda x, y: (abs(x - y) + 1e-13) ** -0.4, (0, 1))
    assert not (F @ RAMP).resolved


@pytest.mark.parametrize(
    "kernel", [abel(1), abel(1.5), lambda x, y: logarithm(x, y) + 1e-6 / abs(x - y)]
)
def test_a_strong_singularity_is_refused(kernel):
    with pytest.raises(pc.SingularityError, match="not integrable: it grows like"):
        pc.IntegralOperator(kernel)


def test_learning_needs_a_hilbert_schmidt_kernel_for_tol():
    with pytest.raises(pc.InputError, match="not Hilbert-Schmidt"):
        pc.rsvd_hs.learn(pc.IntegralOperator(abel(0.5)), 5, tol=0.1)
    F = pc.IntegralOperator(lambda x, y: (x > y) * abs(x - y) ** -0.25, (0, 1))
    r = pc.rsvd_hs.learn(F, tol=0.5, rng=0)
    assert r.resolved
    assert 0 < 1 - np.sum(r.s**2) / (4 / 3) <= 0.5**2  # the squared norm of the kernel is 4/3


def test_a_warning_gives_advice_that_can_be_taken():
    F = pc.IntegralOperator(lambda x, y: np.sin(1e5 * x) + 0 * y)
    with pytest.warns(pc.UnresolvedWarning, match="breakpoints of codomain") as caught:
        assert not (F @ np.exp).resolved
    assert not any(word in str(caught[0].message) for word in ("tol", "max_length"))

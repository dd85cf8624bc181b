"""Evaluation, calculus and chopping of coefficient blocks, against NumPy and mpmath."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose
from strategies import normals, seeds

from pycheb.numerics import calculus
from pycheb.numerics.chopping import cutoff, plateau
from pycheb.numerics.evaluation import evaluate
from pycheb.numerics.points import chebyshev_points
from pycheb.numerics.roots import sign_changes
from pycheb.numerics.transforms import values_to_coeffs


@st.composite
def blocks(draw, lengths=st.integers(1, 40), columns=st.integers(1, 8)):  # noqa: B008
    shape = draw(lengths), draw(columns)
    return normals(np.random.default_rng(draw(seeds)), shape, draw(st.booleans()))


@given(blocks(), st.integers(0, 300))
def test_evaluation(coeffs, count):
    t = np.linspace(-1, 1, count)
    assert_allclose(evaluate(coeffs, t), chebyshev.chebval(t, coeffs).T, atol=1e-12)


def test_long_series_at_many_points():
    coeffs = np.zeros((5001, 1), complex)
    coeffs[5000], coeffs[3] = 1, 1j
    t = np.linspace(-1, 1, 20001)
    exact = [complex(mpmath.cos(5000 * mpmath.acos(x)), 4 * x**3 - 3 * x) for x in t[::500]]
    assert_allclose(evaluate(coeffs, t)[::500, 0], exact, atol=5e-12)


@given(blocks())
def test_derivative_and_integrals(coeffs):
    assert_allclose(calculus.derivative(coeffs), chebyshev.chebder(coeffs), atol=1e-11)
    primitive = chebyshev.chebint(coeffs, lbnd=-1)
    assert_allclose(calculus.antiderivative(coeffs), primitive, atol=1e-14)
    assert_allclose(calculus.integral(coeffs), chebyshev.chebval(1, primitive), atol=1e-14)


@given(*[blocks(st.sampled_from([1, 2, 17, 300]), st.just(1))] * 2)
def test_product(left, right):
    expected = chebyshev.chebmul(left[:, 0], right[:, 0])
    assert_allclose(calculus.product(left, right)[:, 0], expected, atol=1e-12)


@given(blocks(st.integers(1, 20), st.just(1)), st.floats(-1, 1))
def test_deflation_undoes_a_factor(quotient, root):
    product = chebyshev.chebmul(quotient[:, 0], [-root, 1])[:, None]
    assert_allclose(calculus.deflate(product, root), quotient, atol=1e-12)


@pytest.mark.parametrize("n", [1, 2, 3, 10, 33])
def test_quadrature_is_exact_to_its_degree(n):
    powers = np.arange(n)
    moments = calculus.clenshaw_curtis_weights(n) @ chebyshev_points(n)[:, None] ** powers
    assert_allclose(moments, np.where(powers % 2, 0, 2 / (powers + 1)), atol=1e-15)


def test_plateau_recovers_the_noise_of_the_samples():
    samples = np.exp(chebyshev_points(1025)) + 1e-9 * np.random.default_rng(0).normal(size=1025)
    magnitudes = np.abs(values_to_coeffs(samples))
    height, noise = plateau(magnitudes)
    assert noise == pytest.approx(1e-9, rel=0.15)
    assert cutoff(magnitudes, 2 * height, 0.0) in (10, 11)


def test_cutoff_keeps_a_slow_tail_that_adds_up():
    magnitudes = 0.999 ** np.arange(60000.0)
    assert magnitudes[cutoff(magnitudes, 0.0, 1e-10) :].sum() <= 1e-10


@given(seeds, st.integers(2, 60))
def test_sign_changes_are_the_real_eigenvalues(seed, n):
    coeffs = np.random.default_rng(seed).normal(size=n)
    expected = chebyshev.chebroots(coeffs)
    expected = expected[(expected.imag == 0) & (np.abs(expected) < 1)].real
    assert_allclose(sign_changes(coeffs), expected, atol=1e-11)

"""Identities over random piecewise functions, real and complex, at scales from 1e-50 to 1e50."""

import operator
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from strategies import formula_pairs, formulas, intervals, scales, seeds

import pycheb as pc


def assert_close(actual, expected, scale, tol=5e-13):
    assert_allclose(actual / scale, expected / scale, rtol=0, atol=tol)


@given(formula_pairs(), st.sampled_from([operator.add, operator.sub, operator.mul]))
def test_arithmetic_is_pointwise(pair, op):
    f, g = pair
    x = f.points()
    scale = f.scale**2 if op is operator.mul else f.scale
    assert_close(op(f.chebfun(), g.chebfun())(x), op(f(x), g(x)), scale)


@given(formula_pairs())
def test_smooth_functions_are_pointwise(pair):
    def expression(u, v):
        return np.sin(u / f.scale) * u / (v / f.scale + 6)

    f, g = pair
    x = f.points()
    assert_close(expression(f.chebfun(), g.chebfun())(x), expression(f(x), g(x)), f.scale, 2e-12)


@given(formula_pairs(is_complex=False))
def test_rough_functions_are_pointwise(pair):
    def expression(u, v):
        return np.maximum(u, v) - abs(u) * np.sign(v)

    f, g = pair
    x = f.points()
    assert_close(expression(f.chebfun(), g.chebfun())(x), expression(f(x), g(x)), f.scale)


@given(formulas())
def test_breaks_are_found_when_not_given(f):
    found = pc.chebfun(f, f.breaks[[0, -1]])
    assert_close(found.breakpoints, f.breaks, np.abs(f.breaks).max(), 3e-16)
    assert_close(found(f.points()), f(f.points()), f.scale)


@given(formula_pairs(), st.complex_numbers(max_magnitude=3))
def test_integration_is_linear(pair, weight):
    f, g = (formula.chebfun() for formula in pair)
    assert_close((f + weight * g).sum(), f.sum() + weight * g.sum(), pair[0].scale * pair[0].width)


@given(formulas())
def test_fundamental_theorem(formula):
    f, x = formula.chebfun(), formula.points()
    assert_close(f.cumsum().diff()(x), formula(x), formula.scale)
    assert_close(f.cumsum()(f.domain[1]), f.sum(), formula.scale * formula.width)
    assert_close(f.diff()(x), formula.slope(x), formula.scale / formula.width, 1e-9)


@given(formula_pairs())
def test_product_rule(pair):
    f, g = (formula.chebfun() for formula in pair)
    x, scale = pair[0].points(), pair[0].scale ** 2 / pair[0].width
    assert_close((f * g).diff()(x), (f.diff() * g + f * g.diff())(x), scale, 1e-9)


@given(formulas(), st.floats(0.001, 0.999), st.booleans())
def test_integrals_add_over_restrictions(formula, fraction, at_break):
    f = formula.chebfun()
    a, b = f.domain
    c = np.nextafter(formula.breaks[1], a) if at_break else a + fraction * (b - a)
    parts = f.restrict(a, c).sum() + f.restrict(c, b).sum()
    assert_close(parts, f.sum(), formula.scale * formula.width)


@given(formulas(is_complex=False))
def test_extrema_dominate_samples_and_are_attained(formula):
    f, values = formula.chebfun(), formula(formula.points(5000)) / formula.scale
    assert -1e-12 <= f.max() / formula.scale - values.max() < 0.1
    assert -1e-12 <= values.min() - f.min() / formula.scale < 0.1
    sides = (f.argmax() + 1e-13 * formula.width * np.array([-1, 1])).clip(*f.domain)
    assert_close(formula(sides).max(), f.max(), formula.scale, 1e-10)


@given(formulas(), seeds, st.integers(1, 5))
def test_planted_roots_are_recovered(formula, seed, count):
    rng = np.random.default_rng(seed)
    fractions = (np.arange(count) + rng.uniform(0.2, 0.8, count)) / count
    powers = rng.integers(1, 3, count)
    start, width = formula.breaks[0], formula.width

    def planted(x):
        factors = ((x[:, None] - start) / width - fractions) ** powers
        return formula.scale * np.exp(formula(x) / formula.scale) * factors.prod(axis=1)

    assert_close(
        pc.chebfun(planted, formula.breaks).roots() - start, fractions * width, width, 1e-8
    )


@given(st.data(), scales)
def test_integral_of_a_convolution(data, unit):
    f, g = (data.draw(formulas(data.draw(intervals(st.just(unit))), max_pieces=3)) for _ in "fg")
    u, v = f.chebfun(), g.chebfun()
    assert_close(u.conv(v).sum(), u.sum() * v.sum(), f.scale * g.scale * f.width * g.width)


@given(formula_pairs(), st.sampled_from([1, 2, np.inf]))
def test_triangle_inequality(pair, p):
    f, g = (formula.chebfun() for formula in pair)
    assert (f + g).norm(p) <= (f.norm(p) + g.norm(p)) * (1 + 1e-13)
    assert f.norm() ** 2 == pytest.approx(f.inner(f), rel=1e-13, abs=0)


@given(formulas())
def test_pickling(formula):
    f = formula.chebfun()
    copy = pickle.loads(pickle.dumps(f))
    assert np.array_equal(copy.breakpoints, f.breakpoints)
    assert np.array_equal(copy(formula.points()), f(formula.points()))

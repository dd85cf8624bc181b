"""Roots of functions that have more error than their coefficients show, and of those with less."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy import pi
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import pycheb as pc

x = pc.chebfun("x")
sine = pc.chebfun(np.sin, (0, 2 * pi))


def assert_points(found, expected, tol=1e-9):
    assert found.shape == np.shape(expected)
    assert_allclose(found, expected, atol=tol, rtol=0)


def ramp(f):
    a, b = f.domain
    return (pc.chebfun("x", (a, b)) - a) / (b - a)


@st.composite
def derivatives(draw):
    """A derivative that is exp(c x) sin(w x), and its roots.

    Both ends and all breaks are at roots.
    """
    order, arches = draw(st.integers(1, 4)), draw(st.sampled_from([1, 2, 3, 7, 30]))
    w = draw(st.sampled_from([1.0, 0.037, 41.0, 1e-50, 1e50]))
    roots = (draw(st.integers(-4, 9)) + np.arange(arches + 1)) * pi / w
    breaks = sorted(
        {roots[0], roots[-1], *draw(st.lists(st.sampled_from(list(roots)), max_size=3))}
    )
    z = draw(st.floats(-1, 1)) / arches + 1j
    scale, offset = draw(st.sampled_from([1.0, 1e-50, 1e50])), draw(st.sampled_from([0, 5]))

    def formula(t):
        return scale * (offset + (np.exp(z * w * t - z.real * w * roots[0]) / z**order).imag)

    return pc.chebfun(formula, breaks).diff(order) / (scale * w**order), roots


CHAINS = {
    "plain": lambda d: d,
    "scaled": lambda d: -3e40 * d / 7,
    "product": lambda d: d * np.exp(ramp(d)),
    "square": lambda d: d**2,
    "sum": lambda d: d + d * ramp(d),
    "abs": abs,
    "ufunc": lambda d: np.sin(d / 30),
    "complex": lambda d: ((1 + 2j) * d).conj().imag,
    "column": lambda d: pc.Quasimatrix([1e9 * ramp(d), d])[:, 1],
    "combination": lambda d: pc.Quasimatrix([d, d * ramp(d), 1]) @ [1, 2, 0],
    "cancellation": lambda d: (d + 1e4 * np.cos(ramp(d))) - 1e4 * np.cos(ramp(d)),
    "simplified": lambda d: d.simplify(),
}


@given(derivatives(), st.sampled_from(sorted(CHAINS)))
def test_roots_of_derivatives_at_ends_and_breaks(case, chain):
    d, roots = case
    assert_points(CHAINS[chain](d).roots(), roots, 1e-5 * (roots[1] - roots[0]))


@given(derivatives())
def test_what_rests_on_the_roots_of_a_derivative(case):
    d, roots = case
    tol = 1e-5 * (roots[1] - roots[0])
    assert_points(d.restrict(*roots[-2:]).roots(), roots[-2:], tol)
    assert_points(np.sign(d).breakpoints, roots, tol)
    assert_points(abs(d).local_minima(), roots, tol)


@given(derivatives())
def test_a_lifted_derivative_has_no_root(case):
    assert_points((case[0] ** 2 + 1e-6).roots(), [])


@pytest.mark.parametrize(
    "compute, expected",
    [
        (lambda: sine.diff(2), [0, pi, 2 * pi]),
        (lambda: pc.chebfun(np.sin, (-1, 0, 1)).diff(2), [0]),
        (lambda: abs(np.sin(5 * x)).diff(2), [-pi / 5, 0, pi / 5]),
        (lambda: sine.diff(3).cumsum(), [0, pi, 2 * pi]),
        (lambda: sine.diff(2)(pi * (x + 1)), [-1, 0, 1]),
        (lambda: np.maximum(sine.diff(2), -0.5), [0, pi, 2 * pi]),
        (lambda: np.sqrt(abs(sine.diff(4))), [0, pi, 2 * pi]),
        (lambda: np.log(pc.chebfun(np.exp, (0, 1)).diff(3)), [0]),
        (lambda: (sine + 1e8) - 1e8, [0, pi, 2 * pi]),
        (lambda: sine.simplify(tol=1e-8), [0, pi, 2 * pi]),
        (lambda: pc.chebfun(np.sin, (0, 2 * pi), tol=1e-6), [0, pi, 2 * pi]),
        (lambda: np.exp(-100 * x**2).diff(2), [-(200**-0.5), 200**-0.5]),
        (lambda: np.sin(x).diff(2) + np.sin(x), []),
        (lambda: np.sqrt(1 + x).diff(), []),
        (lambda: pc.chebfun(np.sqrt, (0, 1)).diff(), []),
        (lambda: pc.chebfun(lambda t: 1 / t, (1e-30, 1)), []),
        (lambda: (x**2 + 1e-12).cumsum().diff(), []),
        (lambda: (x + 1 + 1e-12).cumsum().cumsum().diff(2), []),
        (lambda: ((x - 0.5) * (x - 0.500001)).cumsum().cumsum().diff(2), [0.5, 0.500001]),
        (lambda: ((x**2 - 1) ** 20).diff(20), special.roots_legendre(20)[0]),
    ],
)
def test_roots_are_neither_lost_nor_invented(compute, expected):
    assert_points(compute().roots(), expected)


@pytest.mark.parametrize("roots", [np.linspace(-1, 1, 20), pc.chebpts(20), np.arange(1.0, 26)])
def test_a_product_of_linear_factors(roots):
    t = pc.chebfun("x", (roots[0], roots[-1]))
    product = math.prod(t - root for root in roots)
    assert_points(product.roots(), roots, 1e-6)
    assert_array_equal(product.roots()[[0, -1]], product.domain)


@pytest.mark.parametrize("t", [x, (x**2 / 2).diff()])
def test_a_recurrence_does_not_inflate_the_error(t):
    before, p = 1, t
    for k in range(1, 80):
        before, p = p, ((2 * k + 1) * t * p - k * before) / (k + 1)
    assert_points(p.roots(), special.roots_legendre(80)[0], 1e-13)
    assert_points((p**2 + 1e-9).roots(), [])


@pytest.mark.parametrize("order", [2, 4])
def test_division_by_and_of_a_derivative(order):
    t, sign = np.linspace(0, 2 * pi, 50), (-1) ** (order // 2)
    assert_allclose((sine.diff(order) / sine)(t), sign, atol=1e-5)
    assert_allclose((sine / sine.diff(order))(t), sign, atol=1e-5)
    assert_allclose((1 / (sine.diff(order) + 1.01))(t), 1 / (sign * np.sin(t) + 1.01), rtol=1e-6)
    with pytest.raises(pc.SingularityError, match="x = 0,"):
        1 / sine.restrict(0, 1).diff(order)


def test_the_error_survives_files_and_pickles(tmp_path):
    d = pc.chebfun(np.sin, (0, pi, 2 * pi)).diff(4)
    for f in d, math.prod(x - root for root in np.linspace(-1, 1, 20)):
        pc.save(tmp_path / "f", f)
        assert_array_equal(pc.load(tmp_path / "f").roots(), f.roots())
        assert_array_equal(pickle.loads(pickle.dumps(f)).roots(), f.roots())


def test_an_error_too_large_for_a_float_is_harmless(tmp_path):
    f = pc.chebfun([np.exp, np.exp], (0, 1e-30, 1)).diff() + pc.chebfun(np.exp, (0, 1))
    pc.save(tmp_path / "f", high := f.diff(11))
    assert_array_equal(pc.load(tmp_path / "f").roots(), high.roots())


def test_a_pickle_without_errors_loads():
    """It holds exp on (0, 1, 2), with the three fields that a piece has in the first release."""
    f = pickle.loads((Path(__file__).parent / "first_release.pickle").read_bytes())
    assert_points((f * f - np.e**2).roots(), [1])
    assert f.diff()(0.5) == pytest.approx(np.exp(0.5))


@pytest.mark.parametrize(
    "formula, domain, integral",
    [
        (lambda t: 1 / t, (1e-30, 1), 30 * np.log(10)),
        (lambda t: 1 / t, (1e-30, 1e-20, 1e-10, 1), 30 * np.log(10)),
        (lambda t: 1 / t, (-1e20, -1), -20 * np.log(10)),
        (lambda t: t**-0.9, (1e-40, 1), 10 - 1e-3),
        (lambda t: 1 / (abs(t) + 1e-25), (-1, 1), 50 * np.log(10)),
        (lambda t: 1 / (1 + t**2), (-1e15, 1e15), 2 * np.arctan(1e15)),
    ],
)
def test_pieces_below_a_narrow_peak_keep_their_own_digits(formula, domain, integral):
    f = pc.chebfun(formula, domain)
    assert f.sum() == pytest.approx(integral, rel=1e-13)
    middles = f.breakpoints[1:] / 2 + f.breakpoints[:-1] / 2
    assert_allclose(f(middles), formula(middles), rtol=1e-9)


@pytest.mark.parametrize(
    "outer, inner",
    [
        (np.cos, lambda t: pi / 2 + 1e-5 * np.sin(t)),
        (np.cos, lambda t: pi / 2 + 1e-10 * np.sin(t)),
        (np.sin, lambda t: pi + 1e-7 * abs(t)),
        (np.log, lambda t: 1 + 1e-8 * t),
        (special.j0, lambda t: 2.404825557695773 + 1e-6 * t),
    ],
)
def test_a_result_as_exact_as_its_operand_allows_gets_no_warning(outer, inner):
    f, t = outer(pc.chebfun(inner)), np.linspace(-1, 1, 100)
    assert f.resolved
    assert_allclose(f(t), outer(inner(t)), rtol=0, atol=3e-15)


@pytest.mark.parametrize(
    "compute",
    [
        lambda: np.sqrt(np.exp(-30 * x**2)),
        lambda: np.sin(1e7 * x),
        lambda: np.exp(15 * x) * np.exp(-15 * x),
    ],
)
def test_an_operation_advises_no_argument(compute):
    with pytest.warns(pc.UnresolvedWarning, match="whole formula") as caught:
        assert not compute().resolved
    for word in "tol", "max_length", "domain":
        assert all(word not in str(warning.message) for warning in caught)


RESIDUALS = {
    "tol": lambda: (pc.chebfun(lambda t: np.sin(10 * t), tol=1e-3), np.sin(10 * x)),
    "pieces": lambda: (pc.chebfun(np.cos, (-1, 0.2, 1), tol=1e-5), np.cos(x)),
    "simplified": lambda: (np.exp(x).simplify(tol=1e-6), np.exp(x)),
    "slope": lambda: (pc.chebfun(np.exp, tol=1e-6).diff(), np.exp(x)),
    "tilted": lambda: (pc.chebfun(lambda t: np.sin(10 * t), tol=1e-3), np.sin(10 * x) + x / 2000),
    "rounding": lambda: (np.exp(x), pc.chebfun(np.exp, n=14).diff(2)),
    "equation": lambda: (np.sin(20 * x).diff(4) / 20**4, np.sin(20 * x)),
    "partly": lambda: (np.exp(-100 * x**2).diff(4), 0 * x),
}


@pytest.mark.parametrize("name", RESIDUALS)
def test_a_residual_is_measured_as_it_is_stored(name):
    f, g = RESIDUALS[name]()
    e, t = f - g, np.linspace(-1, 1, 400_001)[1::2]
    v = e(t)
    size = np.abs(v).max()
    assert e.norm(1) == pytest.approx(2 * np.abs(v).mean(), rel=1e-4, abs=0)
    assert e.norm(1.5) == pytest.approx((2 * np.mean(np.abs(v) ** 1.5)) ** (2 / 3), rel=1e-4, abs=0)
    assert abs(e).min() >= -1e-12 * size
    assert_allclose(abs(e)(t), np.abs(v), rtol=0, atol=1e-12 * size)
    assert_allclose(np.maximum(f, g)(t), np.maximum(f(t), g(t)), atol=1e-13 * f.norm(np.inf))
    clear = np.abs(v) > 1e-12 * size
    assert_array_equal((e > 0)(t)[clear], v[clear] > 0)
    assert_array_equal(np.floor(e / size * 2.5)(t)[clear], np.floor(v / size * 2.5)[clear])


@pytest.mark.parametrize("name", ["tol", "simplified", "slope", "tilted"])
def test_the_error_of_a_fit_has_roots_and_extrema(name, tmp_path):
    f, g = RESIDUALS[name]()
    pc.save(tmp_path / "e", f - g)
    for e in f - g, (f - g).diff(), pc.load(tmp_path / "e"):
        t = np.linspace(-1, 1, 20_001)
        v = np.pad(e(t), 1, constant_values=-np.inf)
        assert_points(e.roots(), t[:-1][np.diff(e(t) > 0)], 2e-4)
        assert_points(e.local_maxima(), t[(v[1:-1] > v[:-2]) & (v[1:-1] > v[2:])], 2e-4)


@pytest.mark.parametrize(
    "compute, count",
    [
        (lambda: (1 / (1 + 25 * x * x)).diff(4), 4),
        (lambda: (1 / np.cosh(10 * x)).diff(3), 3),
        (lambda: np.log(1.04 + x).diff(4), 0),  # at 1, between its true error and the estimate
        (lambda: np.sqrt(1 + 25 * x * x).diff(4), 2),
        (lambda: pc.chebfun(lambda t: np.exp(-t) * np.sin(5 * t), (0, 6), tol=1e-4).diff(), 10),
    ],
)
def test_a_spike_of_the_error_makes_no_root_at_an_end(compute, count):
    d = compute()
    assert len(d.roots()) == count
    assert not np.isin(d.domain, d.roots()).any()


@given(st.integers(1, 4), st.floats(1, 5), st.floats(-0.5, 0.5), st.sampled_from([1, 1e-50, 1e50]))
def test_roots_of_derivatives_that_do_not_vanish_at_the_ends(order, steepness, centre, scale):
    """With u = cot θ, the k-th derivative of 1 / (1 + u²) is a multiple of sin((k + 1) θ)."""
    exact = centre - 1 / np.tan(pi * np.arange(1, order + 1) / (order + 1)) / steepness
    assume(np.abs(np.abs(exact) - 1).min() > 0.01)
    d = pc.chebfun(lambda t: scale / (1 + (steepness * (t - centre)) ** 2)).diff(order)
    # Where the stored series has the wrong sign at an end, it has a root of its own.
    ends = np.arctan2(1, steepness * (np.array([-1, 1]) - centre))
    assume((np.sign(d([-1, 1])) == (-1) ** order * np.sign(np.sin((order + 1) * ends))).all())
    assert_points(d.roots(), exact[np.abs(exact) < 1], 1e-4)


@given(st.integers(1, 4), st.integers(1, 3), st.floats(0.5, 8))
def test_a_derivative_that_vanishes_at_one_end_only(order, multiplicity, rate):
    integral = (x + 1) ** multiplicity * (2 + np.sin(rate * x))
    for _ in range(order):
        integral = integral.cumsum()
    assert_points(pc.chebfun(lambda t: integral(t)).diff(order).roots(), [-1])

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc

x = pc.chebfun("x")


def assert_same_points(found, exact, atol=1e-11):
    def ordered(z):
        return np.array(sorted(z, key=lambda z: (round(z.real, 4), z.imag)))

    assert len(found) == len(exact)
    assert_allclose(ordered(found), ordered(np.array(exact, complex)), rtol=0, atol=atol)


@pytest.mark.parametrize("scale", [1, 1e-50, 1e50])
def test_roots_near_the_interval(scale):
    exact = np.array([0.25j, -0.25j, 0.5, 1.1, -0.7 + 0.1j])
    f = pc.chebfun(lambda t: np.exp(t) * np.polyval(np.poly(exact), t)) * scale
    assert_same_points(f.on((scale, 3 * scale)).complex_roots() / scale - 2, exact)


@pytest.mark.parametrize(
    "f",
    [np.exp(x), np.exp(30 * x), 1 / (1 + 25 * x**2), np.exp(-100 * x**2), abs(x) + 1, 0 * x, x**0],
)
def test_the_zeros_of_a_truncated_series_are_not_taken_for_roots(f):
    assert f.complex_roots().shape == (0,)


def test_a_multiple_root_is_repeated_and_sharp():
    assert_same_points(((x - 0.3) ** 4 * np.exp(x)).complex_roots(), [0.3] * 4)
    assert_same_points(((x**2 + 0.04) ** 2).complex_roots(), [0.2j, -0.2j] * 2)


def test_a_root_above_a_breakpoint_comes_once():
    f = pc.chebfun(lambda t: 1 + 16 * t**2, (-1, 0, 1))
    assert_same_points(f.complex_roots(), [0.25j, -0.25j])


def test_a_tolerance_limits_the_reach():
    f = pc.chebfun(lambda t: np.exp(t) * (1 + 16 * t**2), tol=1e-6)
    assert_same_points(f.complex_roots(), [0.25j, -0.25j], atol=1e-4)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("waves", [10, 320])
def test_none_is_lost_from_a_long_series(waves, periodic):
    f = pc.chebfun(lambda t: 2 + np.cos(waves * np.pi * t), periodic=periodic)
    exact = np.arange(1 - waves, waves, 2) + np.array([[1j], [-1j]]) * np.arccosh(2) / np.pi
    found = f.complex_roots()
    assert_same_points(found[abs(found.real) < 1], exact.ravel() / waves)


def test_a_periodic_function_has_the_roots_of_one_period():
    f = pc.chebfun(lambda t: 100 + np.cos(t), (0, 2 * np.pi), periodic=True)
    assert_same_points(f.complex_roots(), np.pi + np.array([1j, -1j]) * np.arccosh(100))
    sine = pc.chebfun(np.sin, (0, 2 * np.pi), periodic=True)
    assert_same_points(sine.complex_roots(), [0, np.pi, 2 * np.pi])


def test_all_roots_of_the_polynomial():
    assert_same_points((x**2 + 1e10).complex_roots(all=True), [1e5j, -1e5j], atol=1e-9)
    assert len(np.exp(x).complex_roots(all=True)) == np.exp(x).length - 1


def test_refusals():
    with pytest.raises(pc.DomainError, match="restrict"):
        np.sqrt(1 + x).complex_roots()
    with pytest.raises(pc.DomainError, match="one piece"):
        abs(x).complex_roots(all=True)
    with pytest.raises(pc.InputError, match="at most 4000"):
        pc.chebpoly(5000).complex_roots(all=True)


def test_roots_that_the_error_cannot_place_are_reported():
    warned = 0
    for seed in range(30):
        exact = np.random.default_rng(seed).uniform(-0.3, 0.3, 8 + seed % 7)
        f = pc.chebfun(lambda t, r=exact: np.prod(t[:, None] - r, axis=1))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pc.UnresolvedWarning)
            found = f.complex_roots()
        warned += bool(caught)
        assert caught or abs(found[:, None] - exact).min(axis=1).max() < 1e-6
    assert 0 < warned < 30

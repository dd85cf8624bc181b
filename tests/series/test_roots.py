"""Roots and extrema in one variable."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc

x = pc.chebfun("x")


def assert_points(found, expected, tol=1e-14):
    assert found.shape == np.shape(expected)
    assert_allclose(found, expected, atol=tol, rtol=0)


def test_zeros_of_bessel():
    assert_points(pc.chebfun(special.j0, (0, 1000)).roots(), special.jn_zeros(0, 318), 1e-12)


@pytest.mark.parametrize("frequency, power", [(10_000, 1), (500, 2), (30, 3), (10, 4)])
def test_all_roots_of_a_wave(frequency, power):
    last = int(frequency / np.pi)
    f = pc.chebfun(lambda x: np.sin(frequency * x) ** power)
    assert_points(f.roots(), np.arange(-last, last + 1) * np.pi / frequency, 1e-15 * 3**power)


@pytest.mark.parametrize("multiplicity", range(1, 9))
def test_a_multiple_root_comes_once_and_sharp(multiplicity):
    f = pc.chebfun(lambda x: (x - 0.3) ** multiplicity * np.exp(x))
    assert_points(f.roots(), [0.3], 1e-10)


@pytest.mark.parametrize(
    "formula, domain, expected",
    [
        (lambda x: (x**2 - 2) ** 2, (-2, 2), [-(2**0.5), 2**0.5]),
        (lambda x: np.sin(np.pi * x), (0, 100), range(101)),
        (lambda x: np.sin(np.pi * x), (0, 1, 2, 3), range(4)),
        (lambda x: x**4 * (1 - x) ** 2, (0, 1), [0, 1]),
        (lambda x: 1 - np.cos(x), (-0.1, 0.13), [0]),
        (lambda x: np.exp(x) - 1 - x, (-0.2, 0.1), [0]),
        (np.abs, (-1, 1), [0]),
        (np.sqrt, (0, 1), [0]),
        (lambda x: np.sqrt(1 - x**2), (-1, 1), [-1, 1]),
        (np.cbrt, (-1, 2), [0]),
        (np.sign, (-1, 1), []),
        (lambda x: x - np.sign(x), (-1, 1), [-1, 1]),
        (lambda x: x**2 + 1e-13, (-1, 1), []),
        (lambda x: np.exp(-100 * x**2), (-1, 1), []),
        (lambda x: np.sin(x) * np.exp(-(x**2)), (-10, 10), [-np.pi, 0, np.pi]),
        (lambda x: np.maximum(np.abs(x) - 0.5, 0), (-1, 1), [-0.5, 0.5]),
        (lambda x: np.exp(1j * np.pi * x) - 1j, (-1, 3), [0.5, 2.5]),
        (lambda x: x + 1e-10j, (-1, 1), []),
        (lambda x: 1j * np.cos(x), (0, 2), [np.pi / 2]),
        (0, (-1, 1), []),
        (3, (-1, 1), []),
    ],
)
def test_roots(formula, domain, expected):
    found = pc.chebfun(formula, domain).roots()
    assert_points(found, list(expected), 1e-12)
    assert ((domain[0] <= found) & (found <= domain[-1])).all()


def test_close_roots_stay_apart():
    assert_points(((x - 0.5) * (x - 0.500001)).roots(), [0.5, 0.500001], 1e-9)


def test_global_extrema():
    f = pc.chebfun(lambda x: x * np.exp(-x), (-0.1, 20))
    assert (f.max(), f.argmax()) == pytest.approx((1 / np.e, 1), abs=1e-13)
    assert (f.min(), f.argmin()) == pytest.approx((-0.1 * np.exp(0.1), -0.1), abs=1e-15)
    assert pc.chebfun(2).max() == pc.chebfun(2).min() == 2


def test_one_sided_limits_count():
    f = x - np.sign(x)
    assert (f.max(), f.argmax(), f.min(), f.argmin()) == (1, 0, -1, 0)
    assert pc.chebfun([lambda x: x**2, 0], (0, 2, 3)).norm(np.inf) == pytest.approx(4)


def test_local_extrema():
    f = np.sin(10 * x)
    assert_points(f.local_maxima(), [-1, *(np.pi / 20 * np.array([-3, 1, 5]))])
    assert_points(f.local_minima(), [*(np.pi / 20 * np.array([-5, -1, 3])), 1])
    assert_points(abs(x - 0.2).local_minima(), [0.2])
    assert_points((x**3).local_maxima(), [1])
    assert_points(pc.chebfun(np.cos, (-1, 0, 0.5, 1)).local_maxima(), [0], 1e-7)
    assert_points(np.exp(-200 * x**2).local_maxima(), [0])
    assert_points(pc.chebfun(1).local_maxima(), [])


@pytest.mark.parametrize("method", ["max", "argmin", "local_maxima", "local_minima", "inverse"])
def test_complex_values_have_no_order(method):
    with pytest.raises(pc.InputTypeError, match=f"{method} needs a real function"):
        getattr(1j * x, method)()

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc

from_data = pc.Chebfun.from_data


def largest_error(f, formula):
    points = np.linspace(*f.domain, 3001)
    return np.abs(f(points) - formula(points)).max()


def test_from_coeffs_and_values():
    assert pc.Chebfun.from_coeffs([1, 0, 2j], (0, 4))(3) == 1 - 1j
    assert (
        largest_error(pc.Chebfun.from_values(np.exp(pc.chebpts(20, (0, 1))), (0, 1)), np.exp)
        < 2e-15
    )
    assert pc.Chebfun.from_values([7])(0.3) == 7


@pytest.mark.parametrize("count, error", [(20, 0.3), (100, 0.02), (1000, 1e-9)])
def test_equispaced_data_does_not_swing(count, error):
    def runge(x):
        return 1 / (1 + 25 * x**2)

    x = np.linspace(-1, 1, count)
    assert largest_error(from_data(x, runge(x)), runge) < error


def test_scattered_complex_data_in_any_order():
    x = np.random.default_rng(0).uniform(3, 9, 300)
    assert largest_error(from_data(x, np.exp(2j * x)), lambda x: np.exp(2j * x)) < 1e-13


def test_oscillatory_data():
    x = np.linspace(0, 1, 5000)
    assert largest_error(from_data(x, np.sin(300 * x)), lambda x: np.sin(300 * x)) < 1e-11


def test_noise_is_averaged():
    x = np.linspace(0, 2, 2000)
    f = from_data(x, np.sin(5 * x) + 0.01 * np.random.default_rng(0).normal(size=2000))
    assert f.length < 16
    assert largest_error(f, lambda x: np.sin(5 * x)) < 0.01


def test_a_given_degree_is_least_squares():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    assert_allclose(from_data(x, y, 3)(x), np.polyval(np.polyfit(x, y, 3), x), atol=1e-13)


def test_few_points_are_interpolated():
    assert from_data([0, 1, 3], [0, 1, 9])(2) == pytest.approx(4)


def test_an_unstable_degree_warns():
    x = np.linspace(0, 1, 80)
    with pytest.warns(pc.UnresolvedWarning, match="magnifies"):
        assert not from_data(x, np.exp(x), 79).resolved


@pytest.mark.parametrize(
    "build, cause",
    [
        (lambda: from_data([0, 1], [1, 2, 3]), "2 entries and y has 3"),
        (lambda: from_data([1, 1], [1, 2]), "two different points"),
        (lambda: from_data([0, 1, 1], [1, 2, 3], 2), "needs 3 different points"),
        (lambda: from_data([0, 1], [1, np.nan]), r"index \[1\]"),
        (lambda: from_data([0, 1j], [1, 2]), "real"),
        (lambda: pc.Chebfun.from_coeffs([]), "empty"),
        (lambda: pc.Chebfun.from_values(np.ones((2, 2))), "1-dimensional"),
    ],
)
def test_bad_data(build, cause):
    with pytest.raises(pc.InputError, match=cause):
        build()

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose
from strategies import normals, seeds

from pycheb.numerics.points import chebyshev_grid, chebyshev_points
from pycheb.numerics.transforms import coeffs_to_values, fill_missing, values_to_coeffs


@given(seeds, st.integers(1, 300), st.integers(1, 4), st.booleans())
def test_round_trip(seed, n, k, is_complex):
    values = normals(np.random.default_rng(seed), (n, k), is_complex)
    assert_allclose(coeffs_to_values(values_to_coeffs(values)), values, atol=1e-14)


@given(seeds, st.integers(1, 30), st.integers(0, 20))
def test_values_are_numpys(seed, n, extra):
    coeffs = np.random.default_rng(seed).normal(size=(n, 2))
    expected = chebyshev.chebval(chebyshev_points(n + extra), coeffs).T
    assert_allclose(coeffs_to_values(coeffs, n + extra), expected, atol=1e-12)


@pytest.mark.parametrize("n", [2, 5, 64, 1001])
def test_points_are_numpys_and_symmetric(n):
    assert_allclose(chebyshev_points(n), chebyshev.chebpts2(n), atol=1e-15)
    assert np.array_equal(chebyshev_points(n), -chebyshev_points(n)[::-1])


def test_only_the_ends_of_a_narrow_grid_touch_the_ends():
    x = chebyshev_grid(1025, 1.0, 1 + 1e-13)
    assert (x[0], x[-1]) == (1.0, 1 + 1e-13)
    assert x[0] < x[1:-1].min() <= x[1:-1].max() < x[-1]


def test_missing_values_are_recovered():
    values = np.exp(chebyshev_points(65))[:, None]
    missing = np.isin(np.arange(65), [0, 32, 64])
    filled = fill_missing(np.where(missing[:, None], np.nan, values), missing)
    assert_allclose(filled, values, atol=3e-15, rtol=0)

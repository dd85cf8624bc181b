"""What the constructor in two variables asks of a dear callable."""

import math

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval2d

import pycheb as pc

COEFFS = np.random.default_rng(0).normal(size=(57, 55))
X, Y = np.random.default_rng(1).uniform(-1, 1, (2, 2000))


def built(formula, **options):
    """The function, and the points at which the formula gave a value."""
    asked = []

    def recorded(x, y):
        values = formula(x, y)
        asked.extend(np.ravel(x + 1j * y).tolist())
        return values

    return pc.chebfun2(recorded, **options), asked


def error(G, formula):
    expected = formula(X, Y)
    return np.abs(G(X, Y) - expected).max() / np.abs(expected).max()


@pytest.mark.parametrize(
    "formula, most",
    [
        (lambda x, y: chebval2d(x, y, COEFFS), 6500),
        (lambda x, y: np.cos(26 * x * y + x), 6500),
        (lambda x, y: np.exp(25j * x * y), 6500),
        (lambda x, y: np.tanh(2.1 * x * y + 0.1 * x + 0.08), 6500),
        (lambda x, y: 1 / (1 + 2 * x**2 + 2 * y**2), 6500),
        (lambda x, y: np.cos(10 * (x**2 + y)) * np.sin(10 * (x + y**2)), 4000),
        (lambda x, y: np.sin(300 * x) * y + x, 4000),
        (lambda x, y: np.exp(20 * (x + y)), 6500),
        (lambda x, y: np.sin(20 * (x - y)) / (x - y), 15_000),
        (lambda x, y: abs(x - 0.3) * np.cos(x * y), 30_000),
        (lambda x, y: np.sign(x) * np.exp(y) + y, 15_000),
    ],
)
def test_a_small_survey_takes_few_values_and_none_twice(formula, most):
    G, asked = built(formula, survey=32)
    assert len(set(asked)) == len(asked) <= most
    assert error(G, formula) < 5e-14


def test_a_scalar_callable_is_asked_for_no_value_twice():
    G, asked = built(lambda x, y: math.cos(40 * x * y))
    assert len(set(asked)) == len(asked)
    assert error(G, lambda x, y: np.cos(40 * x * y)) < 5e-14


@pytest.mark.parametrize("survey", [32, 300])
def test_scalar_code_may_divide_by_zero_on_the_diagonal(survey):
    G = pc.chebfun2(lambda x, y: math.sin(x - y) / float(x - y), survey=survey)
    assert error(G, lambda x, y: np.sinc((x - y) / np.pi)) < 1e-14


@pytest.mark.parametrize("survey, deviation", [(32, 1e-2), (300, 1e-3), (1500, 2e-4)])
@pytest.mark.parametrize("a, b", [(0.123, -0.456), (-0.77, 0.05)])
def test_the_survey_finds_a_bump_between_the_points_of_a_grid(survey, deviation, a, b):
    def formula(x, y):
        return x * y + np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * deviation**2))

    G = pc.chebfun2(formula, survey=survey)
    assert G.sum2() == pytest.approx(2 * np.pi * deviation**2, abs=1e-14)


@pytest.mark.parametrize("survey", [32, 300])
def test_a_slowly_falling_series_meets_its_tolerance(survey):
    x = np.linspace(-1, 1, 4001)
    G = pc.chebfun2(lambda x, y: abs(x - 0.3) ** 1.5 * np.cos(y), tol=1e-4, survey=survey)
    assert np.abs(G(x, 0) - abs(x - 0.3) ** 1.5).max() < 1.5e-4


@pytest.mark.parametrize("survey", [0, 32.5, 10**6])
def test_a_bad_survey(survey):
    with pytest.raises(pc.PychebError, match="survey"):
        pc.chebfun2(np.add, survey=survey)


@pytest.mark.parametrize("place", [0, 1])
def test_a_huge_value_on_a_grid_line_does_not_set_the_scale(place):
    G = pc.chebfun2(lambda x, y: np.where(x == place, 1e20, np.cos(9 * x * y)), survey=32)
    assert error(G, lambda x, y: np.cos(9 * x * y)) < 1e-14


def test_a_pole_on_an_edge_is_refused_with_a_small_survey():
    with pytest.raises(pc.SingularityError, match="unbounded"):
        pc.chebfun2(lambda x, y: np.tan(np.pi * x / 2) * np.cos(y), survey=32)

import numpy as np
import pytest
from numpy.testing import assert_allclose
from references import OBLONG, twisted
from scipy import ndimage, optimize

import pycheb as pc

SQUARE = ((-1, 1), (-1, 1))


def challenge(x, y):
    waves = np.exp(np.sin(50 * x)) + np.sin(60 * np.exp(y)) + np.sin(70 * np.sin(x))
    return waves + np.sin(np.sin(80 * y)) - np.sin(10 * (x + y)) + (x**2 + y**2) / 4


def polished_minimum(formula, domain, n=1600):
    """The least value that SciPy finds from a fine grid, and the grid's number of local minima."""
    x, y = (np.linspace(*side, n) for side in domain)
    values = formula(x[:, None], y)
    i, j = np.nonzero(values == ndimage.minimum_filter(values, 3, mode="nearest"))
    steps, found = np.array([x[1] - x[0], y[1] - y[0]]), []
    for k in np.argsort(values[i, j])[:12]:
        start = np.array([x[i[k]], y[j[k]]])
        inwards = steps * np.where(start < np.mean(domain, axis=1), 1, -1)
        simplex = [start, *(start + np.diag(inwards))]
        options = {"xatol": 1e-10, "fatol": 1e-15, "initial_simplex": simplex}
        result = optimize.minimize(
            lambda p: formula(*p), start, method="Nelder-Mead", bounds=domain, options=options
        )
        found.append(result.fun)
    return min(found), len(i)


@pytest.mark.parametrize(
    "formula, domain",
    [
        (challenge, ((-2.5, 2.5), (-1.5, 1.3))),
        (lambda x, y: challenge(y + 0.1, 0.9 * x) + x * y, ((-2, 1.2), (-2.2, 2.4))),
        (
            lambda x, y: (
                np.sin(90 * x + 4 * y**2) * np.cos(110 * y - 3 * x) + (x - y / 2) ** 2 + y**2
            ),
            SQUARE,
        ),
    ],
)
def test_thousands_of_local_minima(formula, domain):
    expected, count = polished_minimum(formula, domain)
    G = pc.chebfun2(formula, domain)
    assert count > 1800
    assert G.min2() == pytest.approx(expected, abs=1e-12)
    assert formula(*G.argmin2()) == pytest.approx(expected, abs=1e-12)


def test_near_ties():
    centre = np.array([7, -4]) * np.pi / 30

    def formula(x, y):
        return (
            np.cos(60 * x) + np.cos(60 * y) - 1e-9 * ((x - centre[0]) ** 2 + (y - centre[1]) ** 2)
        )

    assert_allclose(pc.chebfun2(formula).argmax2(), centre, atol=1e-14)


@pytest.mark.parametrize(
    "formula, low, high",
    [
        (lambda x, y: x, -1, 1),
        (lambda x, y: 1, 1, 1),
        (lambda x, y: 0, 0, 0),
        (lambda x, y: (x - y) ** 2, 0, 4),
        (lambda x, y: (x**2 + y**2 - 0.25) ** 2, 0, 1.75**2),
        (lambda x, y: np.cos(20 * (x + y)), -1, 1),
        (lambda x, y: np.exp(-1000 * ((x - 0.3) ** 2 + y**2)), 0, 1),
        (lambda x, y: (x - np.sign(x)) * (1 + y**2), -2, 2),
        (lambda x, y: abs(x - 0.3) + abs(y + 0.2), 0, 2.5),
        (lambda x, y: x - (y - 0.3) ** 2, -2.69, 1),
    ],
)
def test_valleys_edges_and_jumps(formula, low, high):
    G = pc.chebfun2(formula)
    assert_allclose([G.min2(), G.max2(), G.norm("max")], [low, high, max(-low, high)], atol=2e-14)


def test_a_slightly_tilted_valley():
    G = pc.chebfun2(lambda x, y: (x**2 + y**2 - 0.25) ** 2 + 1e-9 * (3 * x + 4 * y))
    assert G.min2() == pytest.approx(-2.5e-9, abs=1e-15)


@pytest.mark.parametrize("size, a, b", [(1, 1, 1), (1e-50, 1e50, 1e-50), (1e50, 1e-50, 1e-50)])
def test_the_place_is_found_to_rounding(size, a, b):
    G = pc.chebfun2(
        lambda x, y: size * np.cos(x / a - 0.3) * np.cos(y / b + x / a - 1), (0, a, -b, 2 * b)
    )
    assert_allclose(G.argmax2(), (0.3 * a, 0.7 * b), rtol=1e-13)


def test_complex_functions_have_only_a_largest_magnitude():
    G = pc.chebfun2(twisted, OBLONG)
    expected, _ = polished_minimum(lambda x, y: -abs(twisted(x, y)), OBLONG, 300)
    assert G.norm("max") == pytest.approx(-expected, abs=1e-12)
    with pytest.raises(pc.InputTypeError, match="complex"):
        G.max2()


def test_the_size_of_a_search_is_limited():
    with pytest.raises(pc.InputError, match="limited"):
        pc.chebfun2(lambda x, y: np.sin(9000 * x) * np.sin(9000 * y)).min2()

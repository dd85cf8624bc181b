import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc

x, long = pc.chebfun("x"), pc.chebfun("x", (0, 100))
X, Y = pc.chebfun2(lambda x, y: x), pc.chebfun2(lambda x, y: y)


@pytest.mark.parametrize(
    "compute",
    [
        lambda: long**10 * np.exp(-long),
        lambda: (1e-50 * long**10) * (1e-60j * np.exp(-long)),
        lambda: abs(long - 30) ** 20 * np.exp(-long),
        lambda: np.exp(15 * x) * np.exp(-15 * x),
        lambda: pc.Quasimatrix([1e30 * long, long**12]) * np.exp(-long),
        lambda: 1 / (1e-10 + x**2),
        lambda: (1e-10 + x**2) ** -0.5,
        lambda: np.log(pc.chebfun("x", (1, 1e12))),
        lambda: np.exp(15 * (X + Y)) * np.exp(-15 * (X + Y)),
    ],
)
def test_lost_digits_are_reported(compute):
    with pytest.warns(pc.UnresolvedWarning, match="whole formula"):
        assert not compute().resolved


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: (10 * x) ** 4 * np.exp(-100 * x**2),
        lambda x: np.maximum(x, 0) * np.maximum(-x, 0) + x,
        lambda x: (x > 0.9) * np.exp(-100 * x**2) + x,
        lambda x: 1e150 * np.sin(x) * (1e-200 * np.cos(x)),
        lambda x: 1 / (1e-4 + x**2),
        lambda x: np.log(1.0001 + x),
        lambda x: np.log(np.sin(x) ** 2 + np.cos(x) ** 2) + x,
    ],
)
def test_ordinary_formulas_get_no_warning(formula):
    t = np.linspace(-1, 1, 100)
    assert_allclose(formula(x)(t), formula(t), rtol=0, atol=1e-11 * abs(formula(t)).max())


def test_indicators_in_two_variables_may_vanish_together():
    assert (np.maximum(X, 0) * np.maximum(-X, 0)).norm() < 1e-15

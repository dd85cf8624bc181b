"""`green.fit` refuses what it cannot use, and names the cause."""

import numpy as np
import pytest

import pycheb as pc

X, Y = np.linspace(0, 1, 30), np.linspace(0, 1, 50)
COEFFS = np.random.default_rng(0).standard_normal((4, 30))
F, U = (np.cos(np.outer(points, np.arange(4))) @ COEFFS for points in (Y, X))


def spoiled(array, value):
    array = array.copy()
    array.flat[7] = value
    return array


@pytest.mark.parametrize(
    ("inputs", "outputs", "message"),
    [
        ((Y, F.T), (X, U), "axes seem to be swapped"),
        ((Y, F), (X, U.T), "seem to be swapped"),
        ((F, Y), (X, U), r"order is \(points, values\)"),
        ((X, F), (Y, U), "30 points, but values of shape"),
        ((Y, F[:, :20]), (X, U), "20 inputs and 30 outputs"),
        ((Y, spoiled(F, np.nan)), (X, U), r"inputs must be finite.*\[0, 7\]"),
        ((Y, F), (X, spoiled(U, np.inf)), "outputs must be finite"),
        ((Y, F), (spoiled(X, np.nan), U), "points of the outputs must be finite"),
        ((Y, np.ma.masked_greater(F, 1)), (X, U), "masked"),
        ((Y, F[:, :3]), (X, U[:, :3]), "Too few pairs: 3"),
        ((Y, F[:, 0]), (X, U[:, 0]), "Too few pairs: 1"),
        ((Y, F), (X[:3], U[:3]), "Too few points"),
        ((spoiled(Y, 0), F), (X, U), "more than once"),
        ((Y + 0j, F), (X, U), "complex"),
        ((Y, F), (10 * X, U), "share one interval"),
        ((Y, F[:, [0] * 30]), (X, U), "all the same"),
        ((Y, 0 * F), (X, U), "all zero"),
        (F, U, r"\(points, values\)"),
        (pc.chebpoly(range(30)), (X + 1, U), "share one interval"),
    ],
)
def test_bad_pairs(inputs, outputs, message):
    with pytest.raises(pc.PychebError, match=message):
        pc.green.fit(inputs, outputs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breakpoints": [2]}, "outside the domain"),
        ({"breakpoints": [0.5, 0.51]}, "0 points between"),
        ({"breakpoints": np.arange(1, 10) / 10}, "limit of 8"),
        ({"symmetric": "yes"}, "True or False"),
        ({"offset": X}, "needs its points"),
        ({"offset": (X, U)}, "one function"),
        ({"offset": (X / 2, X)}, "share one interval"),
        ({"offset": pc.chebfun("x"), "domain": (0, 1)}, "different intervals"),
        ({"domain": (0, 0.5)}, "share one interval"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(pc.PychebError, match=message):
        pc.green.fit((Y, F), (X, U), **options)

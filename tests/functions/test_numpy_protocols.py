import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc

x = pc.chebfun("x")
POINTS = np.linspace(-0.987, 0.991, 23)
KINDS = {
    "one": (x + 2, (POINTS,)),
    "columns": (pc.Quasimatrix([x + 2, x**2 + 1.2]), (POINTS,)),
    "rows": (pc.Quasimatrix([x + 2, x**2 + 1.2]).T, (POINTS,)),
    "two": (pc.chebfun2(lambda x, y: 2.5 + x * y / 4), (POINTS[:, None], POINTS)),
    "steps in two": (pc.chebfun2(lambda x, y: 2.1 + y), (POINTS[:, None], POINTS)),
}
SEVERAL = {
    "airy": special.airy,
    "fresnel": special.fresnel,
    "sici": special.sici,
    "ellipj": lambda f: special.ellipj(f, 0.3),
    "modf": lambda f: np.modf(-f),
    "frexp": np.frexp,
    "np.divmod": lambda f: np.divmod(f, 0.7),
    "divmod": lambda f: divmod(f, -0.7),
    "rdivmod": lambda f: divmod(3, f),
}


@pytest.mark.parametrize("name", SEVERAL)
@pytest.mark.parametrize("kind", KINDS)
def test_several_results_come_as_a_tuple(kind, name):
    f, points = KINDS[kind]
    results, expected = SEVERAL[name](f), SEVERAL[name](f(*points))
    assert isinstance(results, tuple)
    for result, values in zip(results, expected, strict=True):
        assert type(result) is type(f)
        assert result.resolved
        assert_allclose(result(*points), values, rtol=1e-12, atol=1e-12)


def test_several_results_of_the_wrong_operands():
    with pytest.raises(TypeError, match="unsupported operand"):
        divmod(x, "2")
    with pytest.raises(pc.InputTypeError, match="ellipj is not defined for complex"):
        special.ellipj(1j * x, 0.5)


@pytest.mark.parametrize("kind", ["one", "columns", "rows", "steps in two"])
def test_pythons_rounding(kind):
    f, points = KINDS[kind]
    for ours, numpys in [
        (round, np.round),
        (lambda f: round(f, 1), lambda v: np.round(v, 1)),
        (math.floor, np.floor),
        (math.ceil, np.ceil),
        (math.trunc, np.trunc),
    ]:
        assert_allclose(ours(-f)(*points), numpys(-f(*points)), atol=1e-13)


def test_equality_is_identity_and_the_manuals_spelling_is_pointwise():
    assert (0 * x == 0) is False
    assert_allclose((~(abs(np.maximum(x, 0)) > 0))([-0.5, 0.5]), [1, 0])


def test_with_n_a_given_domain_alone_makes_the_pieces():
    f, nodes = pc.chebfun(abs(x), (-1, 1), n=10), -np.cos(np.arange(10) * np.pi / 9)
    assert_allclose(f.coeffs, np.polynomial.chebyshev.chebfit(nodes, abs(nodes), 9), atol=1e-14)
    assert (f - abs(x)).norm(np.inf) == pytest.approx(1 / 9)
    assert pc.chebfun(abs(x), (-1, 0.5, 1), n=10).breakpoints.tolist() == [-1, 0.5, 1]
    assert pc.chebfun(abs(x), n=10).breakpoints.tolist() == [-1, 0, 1]


def test_the_infinity_norm_of_a_chebfun2_is_its_largest_magnitude():
    assert pc.chebfun2(lambda x, y: x * y - 2).norm(np.inf) == pytest.approx(3)

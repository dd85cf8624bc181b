"""Arithmetic, ufuncs and composition in one variable."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc

x = pc.chebfun("x")
POINTS = np.random.default_rng(0).uniform(-1, 1, 500)

EXPRESSIONS = {
    "exp": lambda x: np.exp(np.sin(5 * x)),
    "bessel": lambda x: special.j0(10 * x) + special.jv(2, 10 * x),
    "numpy scalars": lambda x: np.float64(2) * x + np.int8(1) - np.array(0.5) / (x + 2),
    "powers": lambda x: x**7 + (x + 2) ** -2 + 2**x + (x + 2) ** x + x**0 + (x + 2) ** 1j,
    "high power": lambda x: np.cos(x) ** 200,
    "fractional power": lambda x: abs(x - 0.2) ** 1.5,
    "roots": lambda x: np.sqrt(1 - x**2) + np.cbrt(x),
    "complex root": lambda x: np.sqrt(x + 0j),
    "arcsin": lambda x: np.arcsin(np.sin(3 * x)) * np.cos(3 * x) ** 2,
    "abs": lambda x: abs(np.sin(20 * x)) - abs(x),
    "complex abs": lambda x: abs(np.exp(3j * x) * (x - 0.1)),
    "steps": lambda x: np.floor(3 * np.sin(4 * x)) + np.ceil(x) + np.trunc(2 * x) + np.rint(x),
    "sign": lambda x: np.sign(np.cos(7 * x)) + np.heaviside(x, 0.5),
    "orderings": lambda x: np.maximum(x, x**2) - np.minimum(0.2, np.sin(9 * x)) + 2 * (x > 0.3),
    "remainders": lambda x: x % 0.3 + (4 * x) // 1,
    "angles": lambda x: np.angle(np.exp(5j * x)) + np.arctan2(x, -1) + np.hypot(x, x),
    "functions of arrays": lambda x: np.clip(np.sinc(3 * x), 0, 0.5) + np.real(1j * x + 1),
}


@pytest.mark.parametrize("expression", EXPRESSIONS.values(), ids=EXPRESSIONS)
def test_agrees_with_arrays(expression):
    exact = expression(POINTS)
    assert_allclose(expression(x)(POINTS), exact, rtol=0, atol=1e-13 * np.abs(exact).max())


def test_cancellation_leaves_short_results():
    runge = 1 / (1 + 25 * x**2)
    assert (runge - runge).length == np.sin(runge - runge).length == (0 * runge).length == 1
    rest = np.sin(x) ** 2 + np.cos(x) ** 2 - 1
    assert max(rest.length, np.exp(rest).length, np.sin(rest).length) < 10
    assert rest.norm(np.inf) < 1e-15
    assert np.floor(rest + 1).coeffs.tolist() == [1]


def test_a_tangency_is_no_break():
    t = pc.chebfun("x", (-2, 3))
    f = np.maximum(np.sin(3 * t), -np.sin(t))
    assert f.breakpoints.tolist() == [-2, 0, 3]
    assert f.sum() == pytest.approx(1 - np.cos(2) + (1 - np.cos(9)) / 3, abs=1e-14)
    assert len(abs((x - 0.3) ** 2).pieces) == len(np.maximum(np.cos(9 * x), -1).pieces) == 1


def test_square_roots_keep_their_digits_near_a_root():
    f = np.sqrt(pc.chebfun("x", (0, 1)))
    points = np.array([0, 1e-24, 1e-12, 0.5])
    assert_allclose(f(points), np.sqrt(points), atol=2e-14, rtol=0)
    assert np.sqrt(x**2).length == 4
    assert np.sqrt(1 - np.cos(x))(1e-9) == pytest.approx(1e-9 / 2**0.5, abs=1e-14)


def test_nearly_equal_breakpoints_merge_in_every_operation():
    f, g = abs(x - 0.3), pc.chebfun([0, 1], (-1, 0.1 + 0.2, 1))
    for result in (f + g, f * g, np.maximum(f + 1, g), np.hypot(f, g), pc.Quasimatrix([f, g])):
        assert result.breakpoints.tolist() == [-1, 0.3, 1]
    assert len(g.restrict(0.3, 1).pieces) == 1
    assert (x + pc.chebfun("x", (-1, np.nextafter(1, 2)))).domain == (-1, 1)
    short = abs(x + 0.04).restrict(-0.04, 0.04)
    assert (len(short.pieces), short.sum()) == (1, pytest.approx(0.0032, abs=1e-17))


def test_a_graded_mesh_survives_merging():
    root = pc.chebfun(lambda x: np.sqrt(np.maximum(x, 0)))
    assert (root + abs(x - 0.5))(1e-20) == pytest.approx(0.5 + 1e-10, abs=1e-15)


def test_shared_roots_cancel():
    assert (np.sin(x) / x)(0) == pytest.approx(1, abs=1e-15)
    assert ((1 - np.cos(x)) / x**2)(0) == pytest.approx(0.5, abs=1e-14)
    assert (np.sin(20 * x) / np.sin(10 * x) - 2 * np.cos(10 * x)).norm(np.inf) < 1e-12
    assert (x / abs(x))([-0.5, 0.5]).tolist() == [-1, 1]


@pytest.mark.parametrize(
    "operation, place",
    [
        (lambda: 1 / x, "x = 0,"),
        (lambda: x / (x - 0.25) ** 2, "x = 0.25,"),
        (lambda: x / x**2, "x = 0,"),
        (lambda: (x + 1) ** -1.5, "x = -1,"),
        (lambda: np.log(1 - x) / (1 - x), "x = 1,"),
        (lambda: np.tan(2 * x), "0.78539816"),
        (lambda: special.gamma(x + 0.5), "x = -0.5,"),
        (lambda: np.sqrt(x), "NaN at points from"),
        (lambda: x / 0, "divisor is zero"),
        (lambda: x * 1e200 * 1e200, "overflows"),
    ],
)
def test_poles_are_refused_by_place(operation, place):
    with pytest.raises(pc.SingularityError, match=place):
        operation()


def test_magnified_rounding_is_reported():
    with pytest.warns(pc.UnresolvedWarning, match="noisy"):
        assert not (1 / np.exp(-30 * x**2)).resolved


def test_a_small_piece_keeps_its_own_digits():
    f = pc.chebfun([lambda x: 1e-10 * np.exp(x), 1], (-1, 0, 1))
    assert np.log(f)(-0.5) == pytest.approx(np.log(1e-10) - 0.5, abs=1e-13)


def test_composition():
    outer = pc.chebfun(lambda t: np.abs(t) + (t > 0.5))
    f = outer(np.sin(3 * x))
    assert_allclose(f.breakpoints, [-1, 0, np.pi / 18, 5 * np.pi / 18, 1], atol=1e-15)
    assert_allclose(f(POINTS), outer(np.sin(3 * POINTS)), atol=1e-14)
    with pytest.raises(pc.DomainError, match=r"ranges over \(-2.0, 2.0\)"):
        outer(2 * x)


@pytest.mark.parametrize(
    "operation, error, advice",
    [
        (lambda: x ^ 2, pc.InputTypeError, r"f \*\* 2"),
        (lambda: max(x, x**2), pc.InputTypeError, "np.maximum"),
        (lambda: sum(x), pc.InputTypeError, r"f.sum\(\)"),
        (lambda: x + np.ones((3, 3)), pc.InputTypeError, "array of shape"),
        (lambda: x + np.nan, pc.InputError, "finite"),
        (lambda: x + pc.chebfun("x", (0, 1)), pc.DomainError, "different intervals"),
        (lambda: np.maximum(1j * x, 0), pc.InputTypeError, "complex"),
        (lambda: np.floor(1j * x), pc.InputTypeError, "complex"),
        (lambda: np.floor(1e9 * x), pc.InputError, "limit"),
        (lambda: np.exp(x, out=np.ones(1)), pc.InputTypeError, "out="),
    ],
)
def test_misuse(operation, error, advice):
    with pytest.raises(error, match=advice):
        operation()

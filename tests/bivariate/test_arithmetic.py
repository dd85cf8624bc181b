import numpy as np
import pytest
from numpy.testing import assert_allclose
from references import OBLONG, twisted
from scipy import special

import pycheb as pc

X, Y = pc.chebfun2(lambda x, y: x), pc.chebfun2(lambda x, y: y)
GRID = np.linspace(-1, 1, 46)[:, None], np.linspace(-1, 1, 38)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, y: (x + 2 * y) ** 7 / 3,
        lambda x, y: (x - 1j * y) ** 11,
        lambda x, y: np.cos(20 * x * y) * np.sin(9 * x * y + y),
        lambda x, y: np.cos(40 * x * y + x) * np.sin(50 * x * y),
        lambda x, y: 1 / (1 + 25 * (x**2 + y**2)),
        lambda x, y: y / (x + 1j * y - 1.5),
        lambda x, y: 2 ** (x * y) + (2 + x) ** y + (3 + x + y) ** -2.5,
        lambda x, y: np.sqrt(abs(x)) * y + np.floor(2.5 * y),
        lambda x, y: abs(x - 0.3) * y + np.sign(y) + np.maximum(x, 0),
        lambda x, y: abs(np.exp(3j * x * y) + 2),
        lambda x, y: np.exp(3j * x * y + y).real - 2 * np.exp(1j * x).imag,
        lambda x, y: special.j0(30 * (x * y + y**2)),
        lambda x, y: np.sin(x) / x + np.expm1(y) / y,
        lambda x, y: np.arctan2(y, 2 + x),
    ],
)
def test_formulas_in_x_and_y(formula):
    expected = formula(*GRID)
    assert_allclose(formula(X, Y)(*GRID), expected, atol=1e-13 * np.abs(expected).max(), rtol=0)


def test_complex_kernel_on_an_oblong():
    G = pc.chebfun2(twisted, OBLONG)
    x, y = np.linspace(*OBLONG[0], 9)[:, None], np.linspace(*OBLONG[1], 11)
    assert_allclose((G * G.conj())(x, y), np.abs(twisted(x, y)) ** 2, atol=1e-12)
    assert_allclose((G / (G + 9))(x, y), twisted(x, y) / (twisted(x, y) + 9), atol=1e-13)
    assert G.real.dtype == G.imag.dtype == np.float64


def test_a_narrow_peak_survives():
    bump = pc.chebfun2(lambda x, y: np.exp(-2e5 * ((x - 0.3) ** 2 + (y - 0.1) ** 2)))
    assert (np.sin(bump) + X * Y)(0.3, 0.1) == pytest.approx(np.sin(1) + 0.03, abs=1e-12)


@pytest.mark.parametrize("inner", [X + Y, X * Y, 10 * X * Y + Y, 50 * X * Y])
def test_inherited_noise_is_not_rank(inner):
    zero = np.sin(inner) ** 2 + np.cos(inner) ** 2 - 1
    assert zero.rank <= 1
    assert zero._columns.length == zero._rows.length == 1
    assert np.sin(zero).norm("max") < 1e-14


def test_ranks():
    assert np.sin(20 + X + Y).rank == pc.chebfun2(lambda x, y: np.sin(20 + x + y)).rank == 2
    assert (np.exp(3 * X * Y) * np.exp(-3 * X * Y)).rank == 1
    f = pc.chebfun2(lambda x, y: np.tanh(5 * (x + y)))
    assert (f + f).rank == f.rank
    assert (f + f.T).rank <= f.rank


def test_zero_and_tiny():
    zero, f = pc.chebfun2(0), pc.chebfun2(lambda x, y: 1e-100 * x)
    assert (zero - zero).rank == (zero * f).rank == (0 * f).rank == 0
    assert (f + f)(0.5, 0.1) == pytest.approx(1e-100, rel=1e-14, abs=0)
    assert (f * f)(0.5, 0.1) == pytest.approx(0.25e-200, rel=1e-14, abs=0)
    assert np.cos(zero)(0.1, 0.2) == pytest.approx(1)


@pytest.mark.parametrize("size", [1e-10, 1e-14])
def test_a_small_term_is_kept(size):
    one = pc.chebfun2(1)
    assert ((one + size * X * Y) - one).norm() == pytest.approx(2 * size / 3, rel=0.05, abs=0)


def test_a_switch_on_a_tiny_region_is_noticed():
    with pytest.warns(pc.UnresolvedWarning):
        spot = (X - 0.3) ** 2 + (Y - 0.1) ** 2 < 1e-8
    assert not spot.resolved


@pytest.mark.parametrize(
    "formula, error, cause",
    [
        (lambda: 1 / (X - Y + 0.1), pc.SingularityError, "divisor"),
        (lambda: 1 / (X + 1j * Y - 0.5), pc.SingularityError, r"\(0.5, "),
        (lambda: np.sqrt(Y), pc.SingularityError, r"nan at \(x, y\)"),
        (lambda: X / 0, pc.SingularityError, "divisor"),
        (lambda: np.log(X**2 + Y**2), pc.SingularityError, "logarithm"),
        (lambda: (X + 1) ** -1, pc.SingularityError, "negative power"),
        (lambda: np.sqrt(X + Y), pc.SingularityError, "nan"),
        (lambda: (1e200 * X) * (1e200 * Y), pc.SingularityError, "overflows"),
        (lambda: np.maximum(1j * X, 0), pc.InputTypeError, "complex"),
        (lambda: X * pc.chebfun("x"), pc.InputTypeError, "of x or of y"),
        (lambda: np.ones(2) + X, pc.InputTypeError, r"\(2,\)"),
        (lambda: X + pc.chebfun2(1, (-1, 1, 0, 1)), pc.DomainError, r"In y.*\(0.0, 1.0\)"),
    ],
)
def test_refusals(formula, error, cause):
    with pytest.raises(error, match=cause):
        formula()


@pytest.mark.parametrize("operation", [lambda G: abs(G - 0.3), lambda G: np.sin(1e6 * G)])
def test_an_operation_advises_no_argument(operation):
    with pytest.warns(pc.UnresolvedWarning, match="whole formula to chebfun2") as caught:
        assert not operation(pc.chebfun2(lambda x, y: x * y)).resolved
    for word in "tol", "max_rank", "domain":
        assert all(word not in str(warning.message) for warning in caught)

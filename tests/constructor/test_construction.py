"""The constructor in one variable, on inputs that fool constructors."""

import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc


def assert_matches(f, formula, tol=2e-14):
    x = np.random.default_rng(0).uniform(*f.domain, 2000)
    exact = formula(x)
    assert f.resolved
    assert_allclose(f(x), exact, rtol=0, atol=tol * np.abs(exact).max())


@pytest.mark.parametrize("n", [32, 64, 128, 256, 512, 2048])
def test_aliasing(n):
    f = pc.chebfun(lambda x: np.cos(n * np.arccos(x)))
    assert_allclose(f.coeffs, np.eye(n + 1)[n], atol=1e-12)


def test_aliasing_on_a_later_piece():
    f = pc.chebfun([1, lambda x: np.cos(128 * np.arccos(x - 2))], (0, 1, 3))
    assert [piece.length for piece in f.pieces] == [1, 129]


def test_three_spikes():
    def spikes(x):
        return sum(np.cosh(10**j * (x - 0.2 * j)) ** (-2 * j) for j in (1, 2, 3))

    assert pc.chebfun(spikes, (0, 1)).sum() == pytest.approx(0.21080273550054928, abs=1e-14)


@pytest.mark.parametrize("width", [1e-2, 1e-3, 2e-4])
@pytest.mark.parametrize("centre", [-0.9993, -0.41, 0.0123, 0.777])
def test_a_lone_spike(width, centre):
    f = pc.chebfun(lambda x: x + np.exp(-(((x - centre) / width) ** 2)))
    area = width * np.sqrt(np.pi) * (1 + special.erf((1 + centre) / width)) / 2
    assert f.sum() == pytest.approx(area, abs=1e-13)


@pytest.mark.parametrize("width", [1e-7, 1e-11])
def test_a_feature_seen_once_is_followed(width):
    f = pc.chebfun(lambda x: np.exp(-((x / width) ** 2)))
    assert f.sum() == pytest.approx(width * np.sqrt(np.pi), rel=1e-8, abs=0)
    g = pc.chebfun(lambda x: np.abs(x - 0.3) + np.exp(-((x / width) ** 2)))
    assert g(width) == pytest.approx(0.3 - width + np.exp(-1), abs=1e-12)
    assert pc.chebfun(lambda x: np.exp(-x), (0, 1 / width)).sum() == pytest.approx(1, rel=2e-12)


def test_a_small_ripple_is_not_noise():
    assert_matches(pc.chebfun(ripple := lambda x: x + 1e-12 * np.sin(200 * x)), ripple, 2e-15)


@pytest.mark.parametrize(
    "formula, domain, point, limit",
    [
        (lambda x: np.sin(500 * x) / (500 * x), (-1, 1), 0, 1),
        (lambda x: (np.exp(x) - 1) / x, (-1, 1), 0, 1),
        (lambda x: x / np.expm1(x), (0, 3), 0, 1),
        (lambda x: (1 - np.cos(x)) / x**2, (-2, 2), 0, 0.5),
        (lambda x: np.sin(np.pi * x) / (x - 1), (0, 1), 1, -np.pi),
        (lambda x: math.sin(x) / math.tan(x), (-1, 1), 0, 1),
        (lambda x: np.where(x == 0, 7, np.cos(x)), (-1, 1), 0, 1),
    ],
)
def test_removable_singularities(formula, domain, point, limit):
    f = pc.chebfun(formula, domain)
    assert len(f.pieces) == 1
    assert f(point) == pytest.approx(limit, abs=5e-13)


def test_integral_of_a_narrow_sinc():
    f = pc.chebfun(lambda x: np.sin(500 * x) / (500 * x))
    assert f.sum() == pytest.approx(0.0062902635289727, abs=1e-15)


@pytest.mark.parametrize(
    "formula, domain, place",
    [
        (np.log, (-1, 1), "NaN at points from x = -0.99"),
        (lambda x: np.log(x) / x, (0, 1), "near x = 0,"),
        (lambda x: 1 / x, (-1, 1), "near x = 0,"),
        (lambda x: (1 - x) ** -1.5, (0, 1), "near x = 1,"),
        (lambda x: 100 + 1e-3 / np.abs(x - 0.2), (-1, 1), "near x = 0.2,"),
        (np.tan, (0, 2), "near x = 1.5707963267"),
        (lambda x: 1j / (x - 3e-51) ** 2, (0, 1e-50), "near x = 3e-51,"),
        (np.exp, (0, 1000), "infinite at points from x = 7"),
    ],
)
def test_singularities_are_refused_by_place(formula, domain, place):
    with pytest.raises(pc.SingularityError, match=place):
        pc.chebfun(formula, domain)


def doubled_in_place(x):
    x *= 2
    return x


@pytest.mark.parametrize(
    "written, formula",
    [
        (lambda x: 1, np.ones_like),
        (math.sin, np.sin),
        (lambda x: x if x > 0 else 0, lambda x: np.maximum(x, 0)),
        (lambda x: x > 0, lambda x: np.heaviside(x, 0)),
        (lambda x: max(x, 0.5), lambda x: np.maximum(x, 0.5)),
        (lambda x: np.max([x, -x]), np.abs),
        (lambda x: np.sum(x ** np.arange(2)), lambda x: 1 + x),
        (lambda x: np.array([math.exp(x)]), np.exp),
        (lambda x: int(3 * x), lambda x: np.trunc(3 * x)),
        (lambda x: complex(x, 1), lambda x: x + 1j),
        (doubled_in_place, lambda x: 2 * x),
        (np.polynomial.Polynomial([1, 2]), lambda x: 1 + 2 * x),
        (2j, lambda x: 0 * x + 2j),
        ("x", lambda x: x),
    ],
)
def test_callables_as_people_write_them(written, formula):
    assert_matches(pc.chebfun(written), formula)


def test_single_precision_is_resolved_to_its_own_precision():
    f = pc.chebfun(lambda x: np.sin(5 * x).astype(np.float32))
    assert f.length < 20
    assert_matches(f, lambda x: np.sin(5 * x), 4e-7)


@pytest.mark.parametrize("kind", [KeyError, ValueError, TypeError, ZeroDivisionError])
def test_an_exception_reaches_the_user_intact(kind):
    error = kind("mine")

    def broken(x):
        raise error

    with pytest.raises(kind) as caught:
        pc.chebfun(broken)
    assert caught.value is error


@pytest.mark.parametrize("size", [1e-300, 1e-20, 1e16, 1e300])
@pytest.mark.parametrize("unit", [1e-50, 1.0, 1e50])
def test_scale_changes_nothing(size, unit):
    def formula(x):
        return size * np.exp(np.abs(x / unit - 0.3))

    f = pc.chebfun(formula, (-unit, unit))
    assert_allclose(f.breakpoints / unit, [-1, 0.3, 1], rtol=1e-15)
    assert f.length < 32
    assert_matches(f, formula)


def test_far_and_tiny_intervals():
    assert_matches(far := pc.chebfun(np.sin, (1e9, 1e9 + 1)), np.sin, 3e-7)
    assert_matches(tiny := pc.chebfun(np.sin, (0, 1e-30)), np.sin)
    assert (far.length < 12, tiny.length) == (True, 2)


@pytest.mark.parametrize(
    "formula, domain, breaks",
    [
        (np.abs, (-1, 1), [0]),
        (np.sign, (-1, 1), [0]),
        (np.sign, (-1, 0, 1), [0]),
        (np.sign, (0, 1), []),
        (lambda x: x / np.abs(x), (-1, 2), [0]),
        (lambda x: x > 0.9, (-1, 1), [0.9]),
        (lambda x: x >= 0.9, (-1, 1), [0.9]),
        (lambda x: x > 1e-20, (-1, 1), [1e-20]),
        (lambda x: np.abs(x - 0.99999), (-1, 1), [0.99999]),
        (lambda x: np.exp(x) + 1e-10 * np.sign(x - 0.2), (-1, 1), [0.2]),
        (lambda x: np.sin(300 * x) + 1e-3 * np.abs(x - 0.3), (-1, 1), [0.3]),
        (lambda x: np.abs(x - 0.1) ** 3, (-1, 1), [0.1]),
        (np.floor, (-2.5, 2), [-2, -1, 0, 1]),
        (lambda x: np.where(x < 7, 1j, np.sin(x)), (0, 10), [7]),
    ],
)
def test_jumps_and_kinks_are_found_exactly(formula, domain, breaks):
    f = pc.chebfun(formula, domain)
    assert f.breakpoints[1:-1].tolist() == breaks
    assert_matches(f, lambda x: formula(x) + 0.0, 1e-13)


@pytest.mark.parametrize("seed", range(12))
def test_edges_at_awkward_places(seed):
    kink, jump = np.random.default_rng(seed + 1).uniform(-1, 1, 2)

    def formula(x):
        return np.cos(3 * x) * np.abs(x - kink) + np.exp(x) * (x > jump)

    f = pc.chebfun(formula)
    assert_allclose(f.breakpoints[1:-1], sorted([kink, jump]), atol=2e-14, rtol=0)
    assert np.abs(f.breakpoints - jump).min() <= np.spacing(abs(jump))
    assert_matches(f, formula)


def test_a_jump_at_zero_is_no_dearer_than_elsewhere():
    def calls(jump):
        sizes = []
        pc.chebfun(lambda x: sizes.append(np.size(x)) or np.sign(x - jump))
        return sum(sizes)

    assert calls(0) <= 1.05 * calls(0.3)


@pytest.mark.parametrize(
    "formula, domain, integral",
    [
        (np.sqrt, (0, 1), 2 / 3),
        (np.cbrt, (-1, 8), 11.25),
        (lambda x: x**0.1, (0, 1), 1 / 1.1),
        (lambda x: np.sqrt(1 - x**2), (-1, 1), np.pi / 2),
        (lambda x: x * np.log(x), (0, 1), -0.25),
        (lambda x: np.sqrt(np.abs(x - 0.3)), (0, 1), (0.3**1.5 + 0.7**1.5) / 1.5),
        (np.arccos, (-1, 1), np.pi),
    ],
)
def test_bounded_singularities(formula, domain, integral):
    f = pc.chebfun(formula, domain)
    assert f.sum() == pytest.approx(integral, rel=1e-14)
    assert_matches(f, formula)


def test_singular_ends_have_their_values():
    x = pc.chebfun("x")
    for f in (pc.chebfun(lambda x: np.sqrt(1 - x**2)), np.sqrt(1 - x**2), (1 - x**2) ** 0.2):
        assert_allclose(f([-1, 1]), 0, atol=2e-14)
    assert pc.chebfun(lambda x: np.sqrt(np.abs(x - 0.3))).min() == pytest.approx(0, abs=2e-14)


@pytest.mark.parametrize("frequency", [10, 1000, 100_000])
def test_smooth_functions_stay_one_piece(frequency):
    f = pc.chebfun(wave := lambda x: np.sin(frequency * x))
    assert len(f.pieces) == 1
    assert frequency < f.length < frequency + 12 * frequency ** (1 / 3) + 5
    assert_matches(f, wave, 1e-15 * frequency)


def test_convergence_is_geometric():
    def runge(x):
        return 1 / (1 + 25 * x**2)

    x = np.linspace(-1, 1, 2001)
    errors = [np.abs(pc.chebfun(runge, n=n)(x) - runge(x)).max() for n in (41, 81)]
    assert (errors[0] / errors[1]) ** (1 / 40) == pytest.approx((1 + 26**0.5) / 5, rel=0.01)


def test_fixed_length():
    f = pc.chebfun(lambda x: np.sin(x) / x, n=5)
    assert f.length == 5
    assert_allclose(f(pc.chebpts(5)), np.sinc(pc.chebpts(5) / np.pi), atol=1e-15)
    assert_allclose(pc.chebfun(np.sign, (-1, 0, 1), n=3)([-0.1, 0.1]), [-1, 1])


def noisy_sine(level):
    rng = np.random.default_rng(0)
    return lambda x: np.sin(x) + level * rng.normal(size=np.shape(x))


@pytest.mark.parametrize("level", [1e-10, 1e-6, 1e-2])
def test_noise_is_fitted_with_tol_and_reported_without(level):
    f = pc.chebfun(noisy_sine(level), tol=level)
    assert f.length < 14
    assert_matches(f, np.sin, 3 * level)
    with pytest.warns(pc.UnresolvedWarning, match=f"noisy.*about {level:.0e}.*tol="):
        assert not pc.chebfun(noisy_sine(level)).resolved


def test_tol_buys_a_shorter_series():
    f = pc.chebfun(formula := lambda x: np.tanh(20 * x), tol=1e-6)
    assert f.length < 0.5 * pc.chebfun(formula).length
    assert_matches(f, formula, 1e-6)


@pytest.mark.parametrize(
    "formula, options, advice",
    [
        (lambda x: np.sin(100 * x), {"max_length": 100}, "raise max_length"),
        (lambda x: np.sin(1e6 * x), {}, "max_length=200000"),
        (np.abs, {"splitting": False, "max_length": 5000}, "allow splitting"),
        (lambda x: np.sin(1 / x), {}, "error is about"),
    ],
)
def test_what_is_not_resolved_says_so(formula, options, advice):
    with pytest.warns(pc.UnresolvedWarning, match=advice) as caught:
        f = pc.chebfun(formula, **options)
    assert caught[0].filename == __file__
    assert f.length <= options.get("max_length", 210_000)
    with warnings.catch_warnings(action="ignore"):
        assert not any(g.resolved for g in (f, f + 1, f.cumsum(), pc.Quasimatrix([f])))
    assert "unresolved" in repr(f)


def test_a_chebfun_can_be_rebuilt_on_other_breaks():
    f = pc.chebfun(np.abs, (-2, 3))
    assert pc.chebfun(f).breakpoints.tolist() == [-2, 0, 3]
    assert pc.chebfun(f, (-1, 1, 2)).breakpoints.tolist() == [-1, 0, 1, 2]


@pytest.mark.parametrize(
    "arguments, options, error, cause",
    [
        (["sin(x)"], {}, pc.InputError, "lambda x"),
        ([np.exp, (0, np.inf)], {}, pc.SingularityError, "grows faster than any power"),
        ([np.tanh, (-np.inf, np.inf)], {"n": 9}, pc.DomainError, "needs a finite domain"),
        ([np.exp, (1, 0)], {}, pc.DomainError, "ascend"),
        ([np.exp, (0, np.nan)], {}, pc.DomainError, "nan"),
        ([np.exp, 3], {}, pc.DomainError, r"\(a, b\)"),
        ([np.exp, (0, 1j)], {}, pc.DomainError, r"\(a, b\)"),
        ([np.ones(5)], {}, pc.InputTypeError, "from_values"),
        ([[1, 2, 3]], {}, pc.InputError, "one formula for each piece"),
        ([None], {}, pc.InputTypeError, "callable"),
        ([np.nan], {}, pc.InputError, "finite"),
        ([lambda x: None], {}, pc.InputTypeError, "returns"),
        ([lambda x: [x, x]], {}, pc.InputError, "one number for each point"),
        ([np.exp], {"tol": 2}, pc.InputError, "tol"),
        ([np.exp], {"n": 0}, pc.InputError, "n must"),
        ([np.exp], {"max_length": 10**9}, pc.InputError, "limit"),
    ],
)
def test_bad_input(arguments, options, error, cause):
    with pytest.raises(error, match=cause):
        pc.chebfun(*arguments, **options)

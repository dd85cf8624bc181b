"""Singular ends and infinite intervals, from a formula, against closed forms and mpmath."""

import math

import mpmath
import numpy as np
import pytest
from numpy import cos, exp, inf, log, pi, sin, sqrt
from numpy.testing import assert_allclose
from scipy import special, stats

import pycheb as pc

GAMMA = np.euler_gamma

# Each formula takes the module that it is to be evaluated with.
TABLE = [
    (lambda m, x: 1 / m.sqrt(1 - x * x), (-1, 1)),
    (lambda m, x: m.log(x) * m.log(1 - x), (0, 1)),
    (lambda m, x: m.log(m.sin(x)), (0, 3)),
    (lambda m, x: m.log(x) / m.sqrt(x), (0, 1)),
    (lambda m, x: m.log(1 - x) / x, (0, 1)),
    (lambda m, x: x**x, (0, 1)),
    (lambda m, x: m.log(x) ** 3, (0, 1)),
    (lambda m, x: m.log(-m.log(x)), (0, 1)),
    (lambda m, x: m.sqrt(-m.log(x)), (0, 1)),
    (lambda m, x: m.log(x) / m.sqrt(1 - x * x), (0, 1)),
    (lambda m, x: m.log(3 - x) ** 2 / m.sqrt(3 - x), (1, 3)),
    (lambda m, x: 1 / m.sqrt(1 - x**4), (0, 1)),
    (lambda m, x: 1 / m.sqrt(m.exp(x) - 1), (0, 1)),
    (lambda m, x: m.cos(x) * (x - 2) ** -0.25 * (5 - x) ** (-1 / pi), (2, 5)),
    (lambda m, x: 1 / (1 + x ** (1 / 3)), (0, 1)),
    (lambda m, x: m.exp(-x) * m.log(x), (0, inf)),
    (lambda m, x: x**3 / (m.exp(x) - 1), (0, inf)),
    (lambda m, x: 1 / (m.sqrt(x) * (1 + x)), (0, inf)),
    (lambda m, x: m.log(x) ** 2 / (1 + x * x), (0, inf)),
    (lambda m, x: m.log(1 + x * x) / (1 + x * x), (0, inf)),
    (lambda m, x: m.log(1 + 1 / x**2), (0, inf)),
    (lambda m, x: m.exp(-x) * m.sin(3 * x), (0, inf)),
    (lambda m, x: 1 / m.cosh(x), (-inf, inf)),
    (lambda m, x: 1 / (x * m.sqrt(x * x - 1)), (1, inf)),
    (lambda m, x: m.exp(-m.sqrt(x)), (0, inf)),
    (lambda m, x: m.exp(-(m.log(x) ** 2)), (0, inf)),
    (lambda m, x: m.exp(-x - 1 / x) / m.sqrt(x), (0, inf)),
    (lambda m, x: 1 / (1 + x**pi), (0, inf)),
    (lambda m, x: 1 - m.tanh(x), (0, inf)),
    (lambda m, x: m.exp(x) / m.sqrt(-2 - x), (-inf, -2)),
    (lambda m, x: m.exp(1j * x - x * x), (-inf, inf)),
    (lambda m, x: (1 + x * x) ** -0.75, (-inf, inf)),
]


@pytest.mark.parametrize("formula, domain", TABLE)
def test_integrals_from_tables(formula, domain):
    def integrand(x):
        try:
            value = formula(mpmath, x)
        except ZeroDivisionError:  # a node that rounds onto the end
            return 0
        return value if mpmath.isfinite(value) else 0

    with mpmath.workdps(40):
        expected = complex(
            mpmath.quad(integrand, domain if domain != (-inf, inf) else (-inf, 0, inf))
        )
    assert pc.chebfun(lambda x: formula(np, x), domain).sum() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "formula, domain, integral",
    [
        (lambda x: exp(-x * x), (-inf, 38), sqrt(pi)),
        (lambda x: exp(-x * x), (-inf, 1e6), sqrt(pi)),
        (lambda x: exp(-((x - 300) ** 2) / 2) / sqrt(2 * pi), (-inf, inf), 1),
        (lambda x: exp(-x * x) + exp(-((x + 5000) ** 2)), (-inf, inf), 2 * sqrt(pi)),
        (lambda x: 1 / (1 + x * x) + exp(-((x - 200) ** 2)), (-inf, inf), pi + sqrt(pi)),
        (lambda x: 1 / (1 + x * x), (0, inf), pi / 2),
        (lambda x: (1 + x) ** -1.5, (0, inf), 2),
        (lambda x: 1 / ((1 + x) * (1 + x / 1e6)), (0, inf), log(1e6) / (1 - 1e-6)),
        (lambda x: np.maximum(0, 1 - x * x), (-inf, inf), 4 / 3),
        (lambda x: exp(x) / (1 + exp(x)) ** 2, (-inf, inf), 1),
        (lambda x: 1 / (1 + math.exp(x)), (0, inf), log(2)),
        (lambda x: sqrt(x) * exp(-x), (0, inf), sqrt(pi) / 2),
        (lambda x: exp(-x) / sqrt(x), (0, inf), sqrt(pi)),
        (
            lambda x: abs(x - 1) ** -0.5 * exp(-x),
            (0, 1, inf),
            sqrt(pi) / np.e * (1 + special.erfi(1)),
        ),
        (lambda x: exp(-x * x) / sqrt(abs(x)), (-inf, inf), special.gamma(0.25)),
        (lambda x: 1e-250 * exp(-x), (0, inf), 1e-250),
        (special.k0, (0, inf), pi / 2),
        ([1, lambda x: exp(1 - x)], (0, 1, inf), 2),
        (lambda x: sqrt(x) + 1, (0, 1), 5 / 3),
        (log, (0, 1), -1),
        (math.log, (0, 1), -1),
        (lambda x: x * log(x), (0, 1), -1 / 4),
        (lambda x: x**-0.9 + x**-0.3, (0, 1), 80 / 7),
        (lambda x: (3 - x) ** -0.9 + (3 - x) ** -0.3, (2, 3), 80 / 7),
        (lambda x: x**-0.99, (0, 1), 100),
        (lambda x: abs(x - 0.3) ** -0.5, (0, 1), 2 * (sqrt(0.3) + sqrt(0.7))),
        (lambda x: log(abs(cos(x))), (0, pi), -pi * log(2)),
        (lambda x: sqrt(np.tan(x)), (0, pi / 2), pi / sqrt(2)),
        (special.ellipk, (0, 1), 2),
    ],
)
def test_integrals_and_values(formula, domain, integral):
    f = pc.chebfun(formula, domain)
    assert f.sum() == pytest.approx(integral, rel=1e-12, abs=0)
    if callable(formula):
        x = np.linspace(*np.clip([domain[0], domain[-1]], -310, 310), 1001)[1:-1] + 1e-5
        exact = np.array([formula(point) for point in x])
        assert_allclose(f(x), exact, rtol=1e-11, atol=1e-12 * np.quantile(abs(exact), 0.999))


@pytest.mark.parametrize("height, width", [(1e50, 1e-50), (1e-50, 1e50), (1e50, 1e50)])
@pytest.mark.parametrize(
    "formula, b, integral",
    [
        (lambda x: exp(-x * x), inf, sqrt(pi) / 2),
        (lambda x: 1 / (sqrt(x) * (1 + x)), inf, pi),
        (lambda x: log(x) + (1 - x) ** -0.5, 1, 1),
    ],
)
def test_scaling_only_scales(formula, b, integral, height, width):
    f = pc.chebfun(lambda x: height * formula(x / width), (0, b * width))
    assert f.sum() == pytest.approx(height * width * integral, rel=1e-12, abs=0)


def test_a_weight_is_short():
    assert pc.chebfun(lambda x: sqrt(1 - x**2)).length <= 30
    assert sqrt(1 - pc.chebfun("x") ** 2).length <= 30


def test_growth_on_one_side_does_not_hide_the_other():
    x = np.array([-150, -30, -1, 2, 1e30])
    softplus = pc.chebfun(lambda x: np.logaddexp(0, x), (-inf, inf))
    assert_allclose(softplus(x), np.logaddexp(0, x), rtol=1e-4)
    assert softplus.restrict(-inf, 0).sum() == pytest.approx(pi**2 / 12, rel=1e-13)


def test_a_search_that_meets_only_zeros_goes_on_and_then_says_so():
    far = pc.chebfun(lambda x: exp(-((x - 1e5) ** 2)), (-inf, inf))
    assert far.sum() == pytest.approx(sqrt(pi), rel=1e-10)
    with pytest.warns(pc.UnresolvedWarning, match="zero wherever"):
        pc.chebfun(lambda x: exp(-((x - 1e10) ** 2)), (0, inf))


def test_single_precision_keeps_the_mass_at_a_pole():
    assert pc.chebfun(lambda x: (1 - np.float32(x)) ** -0.9, (0, 1)).sum() == pytest.approx(
        10, 1e-6
    )


def test_limits_at_infinity():
    assert pc.chebfun(np.tanh, (-inf, inf))([-inf, inf]) == pytest.approx([-1, 1], abs=1e-15)
    assert pc.chebfun(np.arctan, (-inf, inf))(-inf) == pytest.approx(-pi / 2, abs=1e-15)
    assert pc.chebfun(lambda x: -(x**3), (-inf, inf))([-inf, inf]).tolist() == [inf, -inf]


@pytest.mark.parametrize(
    "formula", [lambda x: 1 / (1 + x), lambda x: sqrt(x * x + 1) - x, lambda x: 1, np.arctan]
)
def test_a_divergent_integral_is_infinite(formula):
    assert pc.chebfun(formula, (0, inf)).sum() == inf


@pytest.mark.parametrize(
    "formula",
    [sin, exp, lambda x: abs(sin(x)) / x, lambda x: 1 / (x * log(x)), lambda x: sqrt(5 - x)],
)
def test_a_tail_that_cannot_be_followed_is_refused(formula):
    with pytest.raises(pc.SingularityError, match="Towards inf"):
        pc.chebfun(formula, (2, inf))


def test_waves_that_fade_like_a_power_are_cut_off_with_a_warning():
    with pytest.warns(pc.UnresolvedWarning, match="cannot be followed"):
        f = pc.chebfun(lambda x: cos(x) / (1 + x * x), (0, inf))
    assert not f.resolved
    assert f.sum() == pytest.approx(pi / 2 / np.e, rel=1e-4)


@pytest.mark.parametrize("shift", [1e-9, 1e-30, 1e-60])
def test_a_singularity_just_outside_is_no_pole(shift):
    assert pc.chebfun(lambda x: x**-0.5, (shift, 1))(shift) == pytest.approx(shift**-0.5, rel=1e-9)
    assert pc.chebfun(lambda x: log(x + shift), (0, 1))(0) == pytest.approx(log(shift), rel=1e-9)


def test_a_jump_beside_a_pole_is_found():
    f = pc.chebfun(lambda x: x**-0.5 * (1 + (x < 1e-8)), (0, 1))
    assert f.sum() == pytest.approx(2 + 2e-4, rel=1e-12)


@pytest.mark.parametrize("power", [0.25, 0.5, 0.7])
@pytest.mark.parametrize("tip", np.random.default_rng(0).uniform(-0.9, 0.9, 4))
def test_a_cusp_is_placed_to_the_last_bit(tip, power):
    f = pc.chebfun(lambda x: exp(x) - 4 * abs(x - tip) ** power)
    assert f(tip) == pytest.approx(exp(tip), abs=1e-13)
    assert f.norm(inf) < 9


@pytest.mark.parametrize("k", [30, 100, 1000])
def test_rounding_at_a_zero_is_no_singular_end(k):
    assert len(pc.chebfun(lambda x: sin(k * pi * x)).coeffs) < pi * k + 200


@pytest.mark.parametrize("place", [5e-4, 1e-5, 3e-8, 2e-11])
@pytest.mark.parametrize("base", [sqrt, log, lambda x: 1 + x**-0.3])
def test_narrow_features_beside_a_singular_end(base, place):
    box = pc.chebfun(lambda x: base(x) + 1.0 * (x > place) * (x < 1.5 * place), (0, 1))
    bump = pc.chebfun(lambda x: base(x) + exp(-((20 * (x / place - 1.2)) ** 2)), (0, 1))
    for f in box, bump:
        assert f(1.2 * place) == pytest.approx(base(1.2 * place) + 1, rel=1e-9)


@pytest.mark.parametrize(
    "formula, domain, integral",
    [
        (lambda x: x**-0.9 * (x > 1e-20), (0, 1), 9.9),
        (lambda x: (1 + x**-0.9) * (x > 1e-40), (0, 1), 10.999),
        (lambda x: (x - 1) ** -0.5 + 1, (1, 1 + 2**-20), 2**-9 + 2**-20),
        (lambda x: (x - 1) ** -0.5 + exp((1 - x) / 1e-6), (1, 2), 2.000001),
        (lambda x: 1 / sqrt((x - 1000) * (1001 - x)), (1000, 1001), pi),
        (lambda x: exp(-x) + exp(-(((x - 0.83) / 3e-4) ** 2)), (0, 1, inf), 1 + 3e-4 * sqrt(pi)),
    ],
)
def test_mass_that_one_power_would_miss(formula, domain, integral):
    assert pc.chebfun(formula, domain).sum() == pytest.approx(integral, rel=1e-12, abs=0)


def test_a_slow_tail_whose_formula_cancels():
    def formula(x):
        return log(1 + (1.5 + x) ** -0.25)

    x = np.geomspace(1e-3, 1e9, 50)
    assert_allclose(pc.chebfun(formula, (0, inf))(x), formula(x), rtol=1e-11)


@pytest.mark.parametrize(
    "law", [stats.betaprime(5, 6), stats.burr12(10, 4), stats.mielke(10.4, 4.6), stats.f(30, 7)]
)
@pytest.mark.parametrize("factor", [1, 1e50])
def test_an_underflow_at_0_is_not_where_a_tail_starts(law, factor):
    f = pc.chebfun(lambda x: factor * law.pdf(x), (0, inf)) / factor
    x = np.array([0.5, 1, 3, inf])
    assert_allclose(f.cumsum()(x), law.cdf(x), rtol=1e-12)


def test_a_power_is_not_taken_out_where_the_rest_would_lose_its_digits():
    law = stats.burr(6, 1.4, loc=-3.7, scale=1e4)
    assert pc.chebfun(law.pdf, (-3.7, inf)).sum() == pytest.approx(1, rel=1e-13)
    u = pc.chebfun("x", (0, 1))
    with pytest.warns(pc.UnresolvedWarning, match="far below its own peak"):
        u**2.5 * exp(-2000 * u)


def test_a_peak_far_inside_a_graded_end():
    f = pc.chebfun(lambda x: exp(-((log(x) + 30) ** 2) / 8) / x, (0, 1))
    assert f.sum() == pytest.approx(sqrt(8 * pi), rel=1e-13)


def test_noise_is_not_fitted_by_an_exponent_that_is_all_but_0():
    wave = pc.chebfun(lambda x: np.arcsin(sin(x)), (0, 10))
    assert_allclose(wave.roots(), pi * np.arange(4), atol=1e-13)


def test_a_breakpoint_deep_in_a_faded_tail():
    assert pc.chebfun(lambda x: exp(-x), (0, 170, inf)).sum() == pytest.approx(1, rel=1e-14)


@pytest.mark.parametrize(
    "formula, domain, integral",
    [
        (lambda x: x**20 / (1 + x**21.5), (0, inf), pi / 21.5 / sin(pi * 21 / 21.5)),
        (lambda x: x**4 / (1 + x**6), (0, inf), pi / 3),
        (lambda x: x**4 / (1 + x) ** 5.25, (0, inf), special.beta(5, 0.25)),
        (lambda x: exp(0.9 * x) / (1 + exp(x)), (-inf, inf), pi / sin(0.9 * pi)),
        (lambda x: 1 / (1 + exp((x - 10) * 1e4)), (0, inf), 10),
        (lambda x: x**20 / (1 + exp((x - 10) * 1e9)), (0, inf), 1e21 / 21),
        (lambda x: 1 / (1 + exp((abs(x) - 10) * 1e20)), (-inf, inf), 20),
        (lambda x: x**3 / (1 + x**4.2), (0, inf), pi / 4.2 / sin(pi * 4 / 4.2)),
        (lambda x: x**29 / (1 + x) ** 30.2, (0, inf), special.beta(30, 0.2)),
        (lambda x: (x < 1000) * (exp(-x) + (1 + x) ** -2), (0, inf), 2 - 1 / 1001),
        (lambda x: (x < 5) * x**20, (0, inf), 5**21 / 21),
        (lambda x: log(1 + x) / x**1.9, (0, inf), pi / 0.9 / sin(0.9 * pi)),
        (lambda x: sqrt(x**30) / x**15.9, (0, 1), 10),
        (stats.beta(0.5, 0.5, 2020.1, 3.3).pdf, (2020.1, 2023.4), 1),
    ],
)
def test_zeros_of_the_arithmetic_are_told_from_those_of_the_function(formula, domain, integral):
    assert pc.chebfun(formula, domain).sum() == pytest.approx(integral, rel=1e-12)


def test_mass_beyond_an_overflow_is_not_dropped_silently():
    with pytest.warns(pc.UnresolvedWarning, match="cannot be followed"):
        pc.chebfun(lambda x: np.cosh(0.98 * x) / np.cosh(x), (0, inf))
    with pytest.raises(pc.SingularityError, match="overflows"):
        pc.chebfun(lambda x: np.cosh(0.999 * x) / np.cosh(x), (0, inf))


def test_a_power_keeps_its_digits_beside_a_narrow_factor():
    t = pc.chebfun("x", (0, inf))
    assert (t**2.5 * exp(-1e6 * t)).sum() * 1e21 == pytest.approx(special.gamma(3.5), rel=1e-13)

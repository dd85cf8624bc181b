"""Periodic functions, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc

PERIOD = (0, 2 * np.pi)
T = np.linspace(*PERIOD, 501)
DOMAINS = [PERIOD, (-1, 1), (0.3, 1.7), (-20, -11)]


def periodic(f, domain=PERIOD, **options):
    return pc.chebfun(f, domain, periodic=True, **options)


def exp_sin(t):
    return np.exp(np.sin(t))


def random_series(seed, count, domain=PERIOD):
    values = np.random.default_rng(seed).normal(size=count)
    return pc.Chebfun.from_values(values, domain, periodic=True)


def test_exp_sin_is_short_real_and_repeats():
    f, t = periodic(exp_sin), np.linspace(-30, 30, 999)
    assert f.periodic
    assert f.dtype == float
    assert f.length == len(f.trigcoeffs()) <= 31
    assert_allclose(f(t), exp_sin(t), atol=3e-14, rtol=0)
    assert f(100) == pytest.approx(exp_sin(100), abs=1e-13)
    assert f(0.5j, extrapolate=True) == pytest.approx(exp_sin(0.5j), abs=1e-11)
    assert f.sum() == pytest.approx(2 * np.pi * special.i0(1), rel=1e-15)
    assert_allclose(f.coeffs[:40], pc.chebfun(exp_sin, PERIOD).coeffs[:40], atol=2e-15, rtol=0)
    for point in np.inf, 1j:
        with pytest.raises(pc.DomainError):
            f(point)


@pytest.mark.parametrize("domain", DOMAINS)
def test_the_phase_of_coefficients_is_that_of_x(domain):
    rate = 2 * np.pi / (domain[1] - domain[0])
    c = periodic(lambda x: exp_sin(rate * x), domain).trigcoeffs()
    k = np.arange(len(c)) - len(c) // 2
    assert_allclose(c, special.iv(k, 1) * (-1j) ** k, atol=3e-15, rtol=0)
    wave = periodic(lambda x: np.exp(2j * rate * x), domain)
    assert_allclose(wave.trigcoeffs(), [0, 0, 0, 0, 1], atol=1e-14)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 31, 32, 64, 5000])
@pytest.mark.parametrize("unit", [0, 1j])
def test_values_are_interpolated_from_the_left_end(count, unit):
    real, imag = np.random.default_rng(count).normal(size=(2, count))
    values, x = real + unit * imag, np.linspace(0.3, 1.7, count, endpoint=False)
    f = pc.Chebfun.from_values(values, (0.3, 1.7), periodic=True)
    c = f.trigcoeffs()
    waves = np.exp(2j * np.pi / 1.4 * np.outer(x[:9], np.arange(len(c)) - len(c) // 2))
    assert f.dtype == values.dtype
    assert_allclose(f(x), values, atol=1e-14 * count, rtol=0)
    assert_allclose(waves @ c, values[:9], atol=1e-14 * count, rtol=0)


def test_the_antiderivative_of_ones_is_not_periodic():
    f = pc.Chebfun.from_values(np.ones(32), periodic=True).cumsum()
    assert not f.periodic
    assert_allclose(f([-1, 0.2, 1]), [0, 1.2, 2], atol=1e-15)


@pytest.mark.parametrize(
    ("operation", "stays"),
    [
        (lambda s, c, x: s * c + 2 - s**3, True),
        (lambda s, c, x: s / (2 + c), True),
        (lambda s, c, x: np.exp(s + 1j * c), True),
        (lambda s, c, x: np.sqrt(2 + s) ** c, True),
        (lambda s, c, x: abs(2 + s), True),
        (lambda s, c, x: s + (0 * x + 1), True),
        (lambda s, c, x: abs(s), False),
        (lambda s, c, x: np.maximum(s, c), False),
        (lambda s, c, x: x * s, False),
        (lambda s, c, x: abs(x - 1) + s, False),
    ],
)
def test_results_stay_periodic_where_they_are(operation, stays):
    result = operation(periodic(np.sin), periodic(np.cos), pc.chebfun("x", PERIOD))
    assert result.periodic == stays
    assert_allclose(result(T), operation(np.sin(T), np.cos(T), T), atol=2e-14, rtol=0)


def test_composition_calculus_and_cancellation():
    f, s = periodic(exp_sin), periodic(np.sin)
    for result, stays, exact in [
        (pc.chebfun(np.exp)(s), True, exp_sin(T)),
        (f(9 * s), True, exp_sin(9 * np.sin(T))),
        (f(pc.chebfun(np.square, PERIOD)), False, exp_sin(T**2)),
        (f.diff(), True, np.cos(T) * exp_sin(T)),
        (s.cumsum(), True, 1 - np.cos(T)),
        ((s + 1e-12).cumsum(), False, 1 - np.cos(T) + 1e-12 * T),
        (periodic(lambda t: np.sin(3 * t)) / s, True, 1 + 2 * np.cos(2 * T)),
        (f.simplify(), True, exp_sin(T)),
        (pc.chebfun(f), False, exp_sin(T)),
    ]:
        assert result.periodic == stays
        assert_allclose(result(T), exact, atol=2e-13, rtol=0)
    assert not f.restrict(1, 2).periodic


def test_the_seam_is_both_ends_and_no_edge():
    s, c = periodic(np.sin), periodic(np.cos)
    assert_allclose(s.roots(), [0, np.pi, 2 * np.pi], atol=1e-15)
    assert_allclose((1 - c).roots(), PERIOD, atol=1e-15)
    assert_allclose(c.local_maxima(), PERIOD, atol=1e-15)
    assert_allclose(s.local_maxima(), [np.pi / 2])
    assert_allclose(s.local_minima(), [3 * np.pi / 2])


@pytest.mark.parametrize("domain", DOMAINS)
def test_circular_convolution_matches_the_trapezoidal_rule(domain):
    f, g = random_series(0, 8, domain), random_series(1, 11, domain)
    t, step = np.linspace(*domain, 64, endpoint=False, retstep=True)
    for other in g, g + 1j * f:
        h = f.circconv(other)
        assert h.periodic
        assert h.dtype == other.dtype
        assert_allclose(h(t), step * other(t[:, None] - t) @ f(t), atol=2e-13, rtol=0)


@pytest.mark.parametrize(
    "f",
    [
        *(lambda t, k=k: np.cos(k * t) for k in (32, 64, 256)),
        lambda t: np.sin(1024 * t),
        lambda t: np.sin(t) + 1e-10 * np.cos(640 * t),
        lambda t: 1 + np.exp(-1e6 * (t - 2) ** 2),
    ],
)
def test_nothing_is_aliased(f):
    t = np.append(np.linspace(0.001, 6.28, 4001), 2)
    assert_allclose(periodic(f)(t), f(t), atol=3e-12, rtol=0)


def test_removable_singularities_are_passed_over():
    g = periodic(lambda t: np.cos(11 * t) / np.cos(t))  # finite but wrong at π/2
    exact = 2 * sum((-1) ** (k + 1) * np.cos(2 * k * T) for k in range(1, 6)) - 1
    assert_allclose(g(T), exact, atol=1e-12, rtol=0)
    f = periodic(lambda t: np.sin(5 * t) / np.sin(t))
    assert_allclose(f(T), 1 + 2 * np.cos(2 * T) + 2 * np.cos(4 * T), atol=1e-13, rtol=0)


@pytest.mark.parametrize("height", [1e-50, 1e50])
@pytest.mark.parametrize("width", [1e-50, 1e50])
def test_scaling_only_scales(height, width):
    f = periodic(lambda x: height * exp_sin(x / width), (0, 2 * np.pi * width))
    assert f.length <= 31
    assert_allclose(f.diff().cumsum()(T * width) / height, exp_sin(T) - 1, atol=1e-14, rtol=0)


def test_options():
    rng = np.random.default_rng(0)

    def noisy(t):
        return exp_sin(t) + 1e-8 * rng.normal(size=np.shape(t))

    assert periodic(exp_sin, n=12).length == 12
    assert periodic(3).periodic
    f = periodic(noisy, tol=1e-7)
    assert f.length < 21
    assert_allclose(f(T), exp_sin(T), atol=3e-7, rtol=0)
    with pytest.warns(pc.UnresolvedWarning, match="noisy"):
        periodic(noisy)


@pytest.mark.parametrize("f", [np.exp, "x", lambda t: np.exp(1e7 * (t - 2 * np.pi)) + 1])
def test_a_jump_at_the_seam_is_refused(f):
    with pytest.raises(pc.InputError, match="not periodic"):
        periodic(f)


@pytest.mark.parametrize("f", [lambda t: abs(np.sin(t)), lambda t: (t - np.pi) ** 2, np.tan])
@pytest.mark.parametrize("most", [100, 3000])
def test_what_is_not_smooth_warns(f, most):
    with pytest.warns(pc.UnresolvedWarning, match="not smooth, or not periodic"):
        assert not periodic(f, max_length=most).resolved


def test_refusals():
    f, g = periodic(np.sin), pc.chebfun(np.sin, PERIOD)
    for call in g.trigcoeffs, lambda: f.circconv(g), lambda: g.circconv(f):
        with pytest.raises(pc.InputError, match="periodic=True"):
            call()
    with pytest.raises(pc.DomainError, match="breakpoints"):
        periodic(np.sin, (0, 1, 2 * np.pi))
    with pytest.raises(pc.DomainError, match="different intervals"):
        f.circconv(periodic(1, (0, 1)))


def test_factors_of_periodic_columns_are_periodic():
    A = pc.Quasimatrix([1, np.sin, pc.chebfun(np.cos, PERIOD), np.sin], PERIOD, periodic=True)
    (Q, R), (U, s, _) = A.qr(), A.svd()
    assert Q.periodic
    assert U.periodic
    assert A.trigcoeffs().shape == (3, 4)
    assert_allclose(Q(T[1:]).T @ Q(T[1:]) * T[1], np.eye(4), atol=1e-14)
    assert_allclose(Q(T) @ R, A(T), atol=1e-14)
    assert_allclose(s, np.sqrt(np.pi * np.array([2, 2, 1, 0])), atol=1e-14)
    assert pc.Quasimatrix([1, A]).periodic
    assert not pc.Quasimatrix(["x", A]).periodic


@given(st.integers(0, 99), st.integers(1, 24), st.sampled_from(DOMAINS))
def test_identities_of_calculus_with_a_polynomial(seed, count, domain):
    f, g = random_series(seed, count, domain), pc.Chebfun.from_coeffs([1, -2, 0.5, 1], domain)
    (a, b), x = domain, np.linspace(*domain, 17)
    assert f.diff().cumsum().periodic
    assert_allclose(f.diff().cumsum()(x), f(x) - f(a), atol=1e-12, rtol=0)
    assert_allclose(f.cumsum().diff()(x), f(x), atol=1e-10, rtol=0)
    assert f.diff() @ g + f @ g.diff() == pytest.approx(f(b) * g(b) - f(a) * g(a), abs=1e-11)

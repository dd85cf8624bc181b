"""AAA, against known poles and residues and on dense grids."""

import pickle

import numpy as np
import pytest
from scipy import special

import pycheb as pc


def real_poles(r):
    poles, (a, b) = r.poles(), r.domain
    return np.flatnonzero((poles.imag == 0) & (a <= poles.real) & (poles.real <= b))


def test_the_fermi_function_needs_no_grid():
    r = pc.aaa(lambda x: special.expit(-1000 * x), (-10, 10))
    x = np.r_[np.linspace(-10, 10, 5000), np.linspace(-0.05, 0.05, 5000)]
    assert np.abs(r(x) - special.expit(-1000 * x)).max() < 2e-13
    nearest = np.sort(np.abs(r.poles()).argsort()[:2])
    np.testing.assert_allclose(r.poles()[nearest], [-np.pi * 1e-3j, np.pi * 1e-3j], rtol=1e-9)
    np.testing.assert_allclose(r.residues()[nearest], -1e-3, rtol=1e-9)


@pytest.mark.parametrize(
    ("f", "domain", "tol"),
    [
        (np.exp, (-1, 1), None),
        (lambda x: np.exp(20j * x), (0, 2), None),
        (lambda x: np.exp(x) + np.exp(-1e5 * (x - 0.3) ** 2), (-1, 1), None),
        (np.abs, (-1, 1), 1e-8),
        (np.sqrt, (0, 1), 1e-10),
        (lambda x: 1e50 * np.exp(1e50 * x), (0, 1e-50), None),
        (lambda x: 1e-50 * np.tanh(1e-49 * x), (-1e50, 1e50), None),
        (lambda x: 0 * x, (-1, 1), None),
        (lambda x: 0 * x + 3, (-1, 1), None),
    ],
)
@pytest.mark.parametrize("wrap", [lambda f, domain: f, pc.chebfun])
def test_accuracy_with_no_pole_on_the_interval(f, domain, tol, wrap):
    r = pc.aaa(wrap(f, domain), domain, tol=tol)
    x = np.r_[np.linspace(*domain, 20001), domain[1] * np.logspace(-30, 0, 2000)]
    scale = np.abs(f(x)).max()
    assert r.resolved and not len(real_poles(r)) and r(x).dtype == f(x).dtype
    assert np.abs(f(x) - r(x)).max() <= 1.2 * r.error + 1e-14 * scale
    assert r.error <= (tol or 1e-13) * scale
    assert np.abs(r.to_chebfun()(x) - r(x)).max() <= 1e-12 * scale


def test_true_poles_stay():
    r = pc.aaa(special.gamma, (-3.5, 4))
    k = real_poles(r)
    np.testing.assert_allclose(r.poles()[k], [-3, -2, -1, 0], atol=1e-12)
    np.testing.assert_allclose(r.residues()[k], [-1 / 6, 1 / 2, -1, 1], rtol=1e-11)
    with pytest.raises(pc.SingularityError, match="pole at x = -"):
        r.to_chebfun()
    assert r.to_chebfun((1, 4))(3) == pytest.approx(2, rel=1e-12)


def test_true_poles_of_data_stay():
    x = np.linspace(-3, 3, 50)
    r = pc.aaa(np.tan(x), x)
    np.testing.assert_allclose(r.poles()[real_poles(r)], [-np.pi / 2, np.pi / 2], rtol=1e-12)
    assert np.abs(r.roots()).min() < 1e-12


def test_the_forms_of_data():
    x = np.random.default_rng(0).uniform(-1, 1, 60)
    y, holed = np.exp(x), np.where(np.arange(60) == 7, np.nan, np.exp(x))
    forms = [(y, x), ((x, y),), (np.exp, x), (list(y), list(x)), (y[:, None], x), (holed, x)]
    for form in [*forms, (np.r_[y, y], np.r_[x, x])]:
        assert pc.aaa(*form)(0.123) == pytest.approx(np.exp(0.123), rel=1e-12)


def test_complex_points():
    z = np.exp(2j * np.pi * np.arange(200) / 200)
    r = pickle.loads(pickle.dumps(pc.aaa(np.tan(2 * z), z)))
    assert r.domain is None and "complex points" in repr(r)
    assert r(0.2 + 0.1j) == pytest.approx(np.tan(0.4 + 0.2j), rel=1e-11)
    np.testing.assert_allclose(r.poles()[np.abs(r.poles()) < 1], [-np.pi / 4, np.pi / 4])
    with pytest.raises(pc.DomainError, match="interval"):
        r.to_chebfun()


def test_noisy_data_get_a_short_fit():
    x, t = np.linspace(0, 9, 120), np.linspace(0, 9, 5000)
    y = np.sin(x) + 1e-3 * np.random.default_rng(0).standard_normal(120)
    with pytest.warns(pc.UnresolvedWarning, match="noisy"):
        unaided = pc.aaa(y, x)
    assert not unaided.resolved
    for r in (unaided, pc.aaa(y, x, tol=1e-2)):
        assert r.type[1] < 12 and not len(real_poles(r))
        assert np.abs(r(t) - np.sin(t)).max() < 2e-2


def test_interpolating_a_few_values_proves_nothing():
    x = np.linspace(-1, 1, 7)
    with pytest.warns(pc.UnresolvedWarning, match="more points"):
        r = pc.aaa(np.exp(x), x)
    assert not r.resolved
    np.testing.assert_allclose(r(x), np.exp(x), rtol=1e-13)


def test_data_that_are_equal_but_for_one():
    x = np.linspace(-1, 1, 101)
    y = 1.0 * (x == x[30])
    with pytest.warns(pc.UnresolvedWarning):
        r = pc.aaa(y, x)
    assert r.error == pytest.approx(np.abs(r(x) - y).max())


def test_a_jump_spoils_only_its_neighbourhood():
    def f(x):
        return np.exp(x) + np.sign(x)

    x = np.r_[np.linspace(-1, -0.1, 500), np.linspace(0.1, 1, 500)]
    with pytest.warns(pc.UnresolvedWarning, match="jumps at x = 0"):
        r = pc.aaa(f, tol=1e-8)
    assert not r.resolved and r.error >= 1
    for fit in (r, pc.aaa(f, [(-1, -0.1), (0.1, 1)], tol=1e-8)):
        assert np.abs(fit(x) - f(x)).max() < 4e-8


def test_scipys_order_is_noticed():
    x = np.linspace(0, 1, 50)
    with pytest.warns(pc.PychebWarning, match="swapped"):
        pc.aaa(x, np.exp(x))
    assert pc.aaa((np.exp(x), x))(2) == pytest.approx(np.log(2), rel=1e-12)


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: pc.aaa(np.ones(5)), r"aaa\(values, points\)"),
        (lambda: pc.aaa(np.ones(5), (0, 1)), "one point for each"),
        (lambda: pc.aaa([1, np.nan], [0, 1]), "two or more"),
        (lambda: pc.aaa([1, 2], [0, np.inf]), "finite"),
        (lambda: pc.aaa(np.exp, (-np.inf, 0)), "finite"),
        (lambda: pc.aaa(np.sqrt, (-0.005, 1)), "NaN"),
        (lambda: pc.aaa(np.exp, tol=2), "relative"),
    ],
)
def test_refusals(call, match):
    with pytest.raises(pc.PychebError, match=match):
        call()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("f", [lambda x: np.exp(-200 * x**2), lambda x: np.tanh(30 * x - 15)])
def test_noise_on_mostly_flat_data_is_not_taken_for_poles(f, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, 400)
    r = pc.aaa(f(x) + 1e-4 * rng.standard_normal(400), x, tol=1e-3)
    t = np.linspace(*r.domain, 20001)
    assert not len(real_poles(r))
    assert np.abs(r(t) - f(t)).max() < 2e-3


@pytest.mark.parametrize(("size", "order"), [(1e-5, 1), (1, 2), (1, 3)])
def test_weak_and_multiple_poles_of_data_stay(size, order):
    x = np.random.default_rng(2).uniform(-1, 1, 400)
    r = pc.aaa(np.exp(x) + size / (x - 0.3) ** order, x, tol=1e-11)
    assert (np.abs(r.poles() - 0.3) < 1e-4).sum() == order


def test_a_kink_off_the_origin_reaches_the_default_accuracy():
    r = pc.aaa(abs(pc.chebfun("x") - 0.3))
    x = np.r_[np.linspace(-1, 1, 2001), 0.3 + np.outer([-1, 1], np.logspace(-16, -1, 500)).ravel()]
    assert r.resolved and not len(real_poles(r))
    assert np.abs(r(x) - np.abs(x - 0.3)).max() < 3e-13


@pytest.mark.parametrize("seed", range(2))
def test_complex_noise_leaves_no_peaks_between_the_points(seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, 400)
    r = pc.aaa(np.exp(20j * x) + 1e-4 * rng.standard_normal(400), x, tol=5e-4)
    t = np.linspace(*r.domain, 20001)
    assert np.abs(r(t) - np.exp(20j * t)).max() < 1e-3


def test_a_resonance_between_two_points_stays():
    x, pole = np.linspace(-1, 1, 100), 0.3 + 1e-5j
    r = pc.aaa(np.exp(1j * x) + 1e-5 / (x - pole), x)
    assert np.abs(r.poles() - pole).min() < 1e-9


@pytest.mark.parametrize("seed", [13, 26, 35, 36, 37])
def test_complex_noise_makes_no_peaks_between_the_points(seed):
    rng, count = np.random.default_rng(seed), [100, 400, 60][seed % 3]
    x, t = np.sort(rng.uniform(-1, 1, count)), np.linspace(-0.9, 0.9, 100001)
    noise = 1e-5 * (rng.standard_normal(count) + 1j * rng.standard_normal(count))
    with pytest.warns(pc.UnresolvedWarning, match="noisy"):
        r = pc.aaa(np.exp(5j * x) + noise, x)
    assert np.abs(r(t) - np.exp(5j * t)).max() < 4 * r.error < 1e-3


def test_a_true_resonance_between_noisy_points_stays():
    x, pole = np.linspace(-1, 1, 200), 0.2 + 1e-4j
    noise = 1e-6 * np.random.default_rng(0).standard_normal((200, 2)) @ [1, 1j]
    r = pc.aaa(np.exp(x) + 1e-4 / (x - pole) + noise, x, tol=5e-6)
    assert np.abs(r.poles() - pole).min() < 2e-4


def test_arithmetic_gives_chebfuns():
    f, r, p = pc.chebfun(np.sin, (-2, 2)), pc.aaa(np.exp, (0, 1)), pc.minimax(lambda x: 2 + x, 1)
    s, e = np.sin(0.5), np.exp(0.5)
    found = [r + f, f + r, f * r, f / r, 1 - r, np.float64(2) * r, r / 2, -r, r * r, p + f]
    expected = [e + s, e + s, s * e, s / e, 1 - e, 2 * e, e / 2, -e, e * e, 2.5 + s]
    np.testing.assert_allclose([g(0.5) for g in found], expected, rtol=1e-12)
    with pytest.raises(pc.DomainError, match="to_chebfun"):
        pc.aaa(np.exp, 1j * np.linspace(0, 1, 50)) + 1

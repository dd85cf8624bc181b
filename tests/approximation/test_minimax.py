"""Best approximation, against published errors, closed forms, linear programs and dense grids."""

import pickle

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import optimize, special

import pycheb as pc


def assert_best(f, p, count=None, noise=2e-14):
    """The error is the maximum on a dense grid, and alternates at that height on the points."""
    a, b = p.domain
    ends = np.r_[a, p.points, b]
    x = np.r_[np.linspace(a, b, 4001), np.linspace(ends[:-1], ends[1:], 20).ravel()]
    slack = noise * np.abs(f(x)).max()
    assert p.resolved
    assert np.abs(f(x) - p(x)).max() <= p.error * (1 + 1e-10) + slack
    errors = f(p.points) - p(p.points)
    assert len(errors) == (count or sum(p.type) + 2)
    assert (np.diff(p.points) > 0).all()
    assert np.abs(errors).min() >= p.error * (1 - 1e-9) - slack
    assert p.error < slack or (np.sign(errors[1:]) == -np.sign(errors[:-1])).all()


@pytest.mark.parametrize(
    ("m", "n", "error"),
    [
        (0, 0, 0.5),
        (10, 0, 0.0278451185535509),
        (1000, 0, 2.8016932315418e-4),
        (8, 8, 7.36563614030703e-4),
    ],
)
def test_known_errors_for_abs(m, n, error):
    p = pc.minimax(abs(pc.chebfun("x")), m, n)
    assert p.error == pytest.approx(error, rel=1e-9)
    assert p.lower_bound == pytest.approx(error, rel=1e-9)
    assert_best(np.abs, p)


def test_sqrt_is_abs_with_half_the_type():
    p, q = pc.minimax(np.sqrt, 20, 20, domain=(0, 1)), pc.minimax(np.abs, 40, 40)
    assert p.error == pytest.approx(q.error, rel=0, abs=1e-14)
    assert_best(np.sqrt, p)
    assert_best(np.abs, q)
    # The poles cluster at 0 over fifteen orders of magnitude, and each keeps its digits.
    poles = p.poles()
    assert len(poles) == 20 and (poles.imag == 0).all() and (poles.real < 0).all()
    squares = np.sort((q.poles() ** 2).real)[::2]
    np.testing.assert_allclose(poles.real, squares, rtol=1e-4)


@pytest.mark.parametrize(
    ("f", "domain", "m", "n"),
    [
        (np.exp, (-1, 1), 5, 2),
        (np.exp, (-1, 1), 1, 6),
        (np.exp, (-1, 1), 0, 3),
        (lambda x: x**0.1, (0, 1), 8, 8),
        (np.abs, (-1, 1), 20, 4),
        (np.abs, (-1, 1), 4, 20),
        (lambda x: np.abs(x) ** 0.5, (-1, 1), 30, 0),
        (lambda x: np.abs(x) ** 0.5, (-1, 1), 10, 10),
        (lambda x: np.sin(x) ** 2 + np.sin(x**2), (0, 15), 110, 0),
        (lambda x: special.airy(x)[0], (-8, 3), 3, 3),
        (lambda x: special.airy(x)[0], (-10, 2), 2, 7),
        (special.j0, (0, 20), 2, 7),
        (lambda x: np.exp(x) + (x > 0.3), (-1, 1), 1, 0),
    ],
)
def test_equioscillation_in_hard_cases(f, domain, m, n):
    assert_best(f, pc.minimax(f, m, n, domain=domain))


@given(st.integers(0, 10**6), st.integers(0, 12), st.integers(0, 2), st.sampled_from([0.5, 1, 3]))
@example(285077, 11, 0, 0.5)
def test_the_error_equioscillates(seed, m, n, power):
    rng = np.random.default_rng(seed)
    c, corner = rng.standard_normal(3), rng.uniform(-0.8, 0.8)

    def f(x):
        return np.exp(c[0] * x) + np.sin(x + c[1]) + c[2] * np.abs(x - corner) ** power

    assert_best(f, pc.minimax(f, m + n, n))


def test_a_linear_program_agrees():
    x = np.cos(np.linspace(0, np.pi, 3000))
    V, f, ones = np.polynomial.chebyshev.chebvander(x, 6), np.tanh(5 * x - 1), np.ones((3000, 1))
    rows = np.block([[V, -ones], [-V, -ones]])
    level = optimize.linprog(np.eye(8)[-1], rows, np.r_[f, -f], bounds=(None, None)).fun
    assert pc.minimax(lambda x: np.tanh(5 * x - 1), 6).error == pytest.approx(level, rel=1e-4)


def test_degenerate_polynomials():
    x = np.linspace(-1, 1, 11)
    p = pc.minimax(lambda x: abs(x - 0.5), 2)
    np.testing.assert_allclose(p(x), 0.36 - 0.68 * x + 0.64 * x**2, rtol=1e-9)
    assert p.error == pytest.approx(0.18, rel=1e-9)
    p = pc.minimax(pc.chebpoly(40), 20)
    assert not p(x).any() and p.error == pytest.approx(1, rel=1e-9)
    p = pc.minimax(lambda x: 0, 2)
    assert not p(x).any() and p.error == 0 and p.resolved and len(p.points) == 4
    np.testing.assert_allclose(pc.minimax(lambda x: x**2 + 4, 7).roots(), [-2j, 2j], atol=1e-13)


def test_a_defect_needs_fewer_points():
    p = pc.minimax(np.abs, 9, 9)
    assert p.error == pytest.approx(7.36563614030703e-4, rel=1e-9)
    assert len(p.poles()) == 8
    assert_best(np.abs, p, count=19)
    assert_best(np.sin, pc.minimax(np.sin, 0, 3), count=2)


def test_a_function_of_the_type_comes_back():
    p = pc.minimax(lambda x: (x - 3) / (1 + 25 * x**2), 5, 6)
    assert p.resolved and p.error < 1e-13
    np.testing.assert_allclose(p.poles(), [-0.2j, 0.2j], atol=1e-13)
    np.testing.assert_allclose(p.residues(), (p.poles() - 3) / (50 * p.poles()), rtol=1e-12)
    np.testing.assert_allclose(p.roots(), [3], rtol=1e-12)


@pytest.mark.parametrize(("m", "n"), [(9, 2), (2, 5)])
def test_poles_roots_and_residues_for_unequal_degrees(m, n):
    p = pc.minimax(lambda x: np.log(1.2 + x), m, n)
    poles, roots = p.poles(), p.roots()
    assert (len(roots), len(poles)) == (m, n)

    def product(z):
        return np.prod(z[:, None] - roots, axis=1) / np.prod(z[:, None] - poles, axis=1)

    z = np.array([0.3, -0.9, 0.5j])
    ratios = p(z) / product(z)
    np.testing.assert_allclose(ratios, ratios[0], rtol=1e-9)
    circle = 1e-2 * np.exp(2j * np.pi * np.arange(32) / 32)
    residues = [ratios[0] * (product(pole + circle) * circle).mean() for pole in poles]
    np.testing.assert_allclose(p.residues(), residues, rtol=1e-7)


@pytest.mark.parametrize(("m", "n"), [(100, 0), (20, 20)])
def test_errors_at_rounding_level(m, n):
    p = pc.minimax(np.exp, m, n)
    assert p.resolved and p.error < 3e-14 and (np.abs(p.poles()) > 5).all()


@pytest.mark.parametrize(("m", "n"), [(3, 0), (20, 0), (3, 3)])
@pytest.mark.parametrize("wrap", [lambda f, domain: f, pc.chebfun])
def test_the_error_at_jumps_is_half_their_height(m, n, wrap):
    p = pc.minimax(wrap(np.floor, (0.1, 3.5)), m, n, domain=(0.1, 3.5))
    x = np.linspace(0.1, 3.5, 5000)
    assert p.resolved and p.error == pytest.approx(0.5, rel=1e-9)
    assert np.abs(np.floor(x) - p(x)).max() <= p.error + 1e-14


def test_a_gap_gives_zolotarevs_error():
    # Of type (1, 2), the best is c x / (x² + k), with extrema at k, sqrt k and 1.
    k = 0.1
    ratio = 2 * np.sqrt(k) / (1 + k)
    p = pc.minimax(np.sign, 1, 2, domain=[(-1, -k), (k, 1)])
    assert p.error == pytest.approx((1 - ratio) / (1 + ratio), rel=1e-9)
    assert (np.abs(p.points) >= k).all()


@pytest.mark.parametrize(("size", "width"), [(1e50, 1e-50), (1e-50, 1e50)])
@pytest.mark.parametrize(("m", "n"), [(7, 0), (4, 3)])
def test_scaling(size, width, m, n):
    p = pc.minimax(lambda x: size * np.abs(x / width), m, n, domain=(-width, 2 * width))
    q = pc.minimax(np.abs, m, n, domain=(-1, 2))
    assert p.error / size == pytest.approx(q.error, rel=1e-9)
    np.testing.assert_allclose(p.poles() / width, q.poles(), rtol=1e-7)


def test_without_convergence_both_bounds_are_given(monkeypatch):
    monkeypatch.setattr("pycheb.approximation.remez._STEPS", 1)
    with pytest.warns(pc.UnresolvedWarning, match=r"between 0\.0\d+ and 0\.\d+"):
        p = pc.minimax(np.abs, 10)
    assert p.lower_bound < 0.0278451185535509 < p.error
    assert not p.resolved and not p.to_chebfun().resolved and "unresolved" in repr(p)


@pytest.mark.parametrize("n", [0, 6])
def test_the_result(n, ax):
    f = abs(pc.chebfun("x", (-1, 2)))
    p = pickle.loads(pickle.dumps(pc.minimax(f, 6, n)))
    assert (f - p).norm(np.inf) == pytest.approx(p.error, rel=1e-9)
    assert (p - f)(0.3) == pytest.approx(p(0.3) - 0.3, abs=1e-14)
    assert p(f)(-0.5) == pytest.approx(p(0.5), rel=1e-13)
    assert isinstance(p(1), float) and p(np.zeros((2, 3))).shape == (2, 3)
    t, y = p.plot(ax).lines[0].get_data()
    np.testing.assert_allclose(y, p(t), atol=1e-12)
    assert f"error {p.error:.6g}" in repr(p)
    with pytest.raises(AttributeError):
        p.error = 0
    with pytest.raises(ValueError, match="read-only"):
        p.points[0] = 0


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: pc.minimax(lambda x: np.exp(1j * x), 3), "real function"),
        (lambda: pc.minimax(lambda x: 1 / x, 3), "unbounded|infinite"),
        (lambda: pc.minimax(np.log, 3, domain=(0, 1)), "unbounded|infinite"),
        (lambda: pc.minimax(np.exp, 3, domain=(-np.inf, 0)), "finite"),
        (lambda: pc.minimax(pc.chebfun(np.log, (0, 1)), 3), "unbounded"),
        (lambda: pc.minimax(pc.chebfun(np.exp, (-np.inf, 0)), 3), "infinite"),
        (lambda: pc.minimax(lambda x: np.log(x + (x == 0)), 3, domain=(0, 1)), "unbounded"),
        (lambda: pc.minimax(np.exp, 3, (0, 1)), "domain="),
        (lambda: pc.minimax(np.exp, -1), "at least 0"),
        (lambda: pc.minimax(np.exp, 10**6), "limit"),
        (lambda: pc.minimax([1, 2, 3], 1), "callable"),
        (lambda: pc.minimax(np.exp, 1, domain=[(0, 2), (1, 3)]), "gaps"),
        (lambda: pc.minimax(pc.chebfun("x"), 1, domain=(0, 2)), "outside"),
    ],
)
def test_refusals(call, match):
    with pytest.raises(pc.PychebError, match=match):
        call()


def test_a_failed_exchange_still_gives_a_close_rational_function():
    """The best constant has the error 0.70, and nothing without a zero gets below 0.40."""
    with pytest.warns(pc.UnresolvedWarning):
        r = pc.minimax(special.j0, 0, 7, domain=(0, 20))
    x = np.linspace(0, 20, 100001)
    assert np.abs(special.j0(x) - r(x)).max() <= r.error + 1e-12 < 0.55


def test_an_approximation_brings_its_domain():
    x = np.linspace(2, 3, 40)
    p = pc.minimax(pc.aaa(np.exp(x), x), 3)
    assert p.domain == pc.aaa(p).domain == (2, 3)
    assert p.error == pytest.approx(pc.minimax(np.exp, 3, domain=(2, 3)).error, rel=1e-8)


def test_the_error_is_the_maximum_far_from_the_origin_too():
    p = pc.minimax(lambda x: np.exp(x - 1e9), 6, domain=(1e9, 1e9 + 1))
    x = np.linspace(*p.domain, 20001)
    assert np.abs(np.exp(x - 1e9) - p(x)).max() == pytest.approx(p.error, rel=1e-5, abs=0)

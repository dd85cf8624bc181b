"""The methods of a Chebfun, on closed forms."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc

x = pc.chebfun("x")


def test_evaluation_keeps_the_shape():
    f = pc.chebfun(np.exp, (0, 1, 2))
    assert type(f(1)) is type(f(np.float32(0.5))) is type(f(np.array(0.5))) is float
    assert f([[0, 1, 2]]).shape == (1, 3)
    assert f([]).shape == (0,)
    assert_allclose(f([2, np.nan, 0]), np.exp([2, np.nan, 0]))
    assert np.sign(x)(0) == np.sign(x)([0])[0] == 1


def test_outside_the_domain():
    f = pc.chebfun(np.log, (1, 2))
    for point in (-1, [1.5, 2.000001], np.inf, 1.5j):
        with pytest.raises(pc.DomainError, match="extrapolate"):
            f(point)
    assert f(np.nextafter(2, 3)) == pytest.approx(np.log(2))
    assert f(2.01, extrapolate=True) == pytest.approx(np.log(2.01), abs=1e-13)
    assert f(1.5 + 0.1j, extrapolate=True) == pytest.approx(np.log(1.5 + 0.1j), abs=1e-13)
    assert abs(x)([-3, 3], extrapolate=True).tolist() == [3, 3]


def test_complex_values():
    assert pc.chebfun(lambda x: (0.4 + 1j) * x, (0, 1))(1) == pytest.approx(0.4 + 1j, abs=1e-15)
    f = np.exp(1j * np.pi * x)
    assert (f.norm(), f.norm(1), f.norm(np.inf)) == pytest.approx((2**0.5, 2, 1), abs=1e-14)
    assert (f.inner(f), f @ f, f.inner(1j * f)) == pytest.approx((2, 0, 2j), abs=1e-14)
    assert (f.real(0.25), f.imag(0.5), f.conj()(0.5)) == pytest.approx((0.5**0.5, 1, -1j))


def test_calculus():
    f = pc.chebfun([np.exp, np.cos], (-1, 0, 2))
    assert f.sum() == pytest.approx(1 - 1 / np.e + np.sin(2), abs=1e-15)
    assert f.mean() == pytest.approx(f.sum() / 3)
    assert f.cumsum()(1) == pytest.approx(1 - 1 / np.e + np.sin(1), abs=1e-15)
    assert_allclose(f.diff(2)([-0.5, 1]), [np.exp(-0.5), -np.cos(1)], atol=1e-12)
    assert (f.diff(0)(1), (x**2).diff(10**9).norm()) == (f(1), 0)


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, 10, 500])
@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
def test_norms(p, size):
    exact = (2 * special.beta((p + 1) / 2, 0.5) / np.pi) ** (1 / p)
    assert (size * np.sin(np.pi * x)).norm(p) / size == pytest.approx(exact, rel=1e-13)


def test_long_inner_products():
    f, g = (pc.chebfun(lambda x, k=k: np.sin(k * np.pi * x)) for k in (2000, 2001))
    assert (f.inner(f), f.inner(g)) == pytest.approx((1, 0), abs=1e-12)


def test_restriction_shrinks():
    short = np.sin(20 * x).restrict(0, 0.1)
    assert 12 <= short.length <= 17
    assert short(0.05) == pytest.approx(np.sin(1), abs=1e-14)
    long = pc.chebfun(lambda x: np.sin(5000 * x))
    for a, b in [(-1, -0.99), (0.3, 0.31), (-0.9, 1)]:
        part, points = long.restrict(a, b), np.linspace(a, b, 301)
        assert part.length < 2700 * (b - a) + 140
        assert_allclose(part(points), np.sin(5000 * points), atol=1e-11)
    with pytest.raises(pc.DomainError, match="outside"):
        x.restrict(0, 2)


def test_simplify():
    assert pc.Chebfun.from_values(np.exp(pc.chebpts(500))).simplify().length < 18
    assert np.exp(x).simplify(tol=1e-6).length == 8
    assert (abs(x - 0.2) ** 2).simplify().breakpoints.tolist() == [-1, 1]
    assert (abs(x) ** 3).simplify().breakpoints.tolist() == [-1, 0, 1]


def test_convolution():
    ramp = pc.chebfun("x", (-4, 2 / 3))
    h = ramp.conv(ramp)
    assert len(h.pieces) == 2
    assert h(-10 / 3) == pytest.approx(364 / 81, abs=1e-13)
    box = pc.chebfun(1, (0, 1))
    spline = box.conv(box).conv(box)
    assert_allclose(spline([0.5, 1.5, 2]), [1 / 8, 3 / 4, 1 / 2], atol=1e-15)
    assert [piece.length for piece in spline.pieces] == [3, 3, 3]
    window = pc.chebfun(1, (-1e-9, 1e-9))
    assert np.exp(1j * x).conv(window)(0.3) == pytest.approx(2e-9 * np.exp(0.3j), rel=1e-14)
    with pytest.raises(pc.InputError, match="limit"):
        pc.chebpoly(30_000).conv(x)


@pytest.mark.parametrize(
    "f, y, expected",
    [
        (np.exp(x), 2, np.log(2)),
        (x**3, 0.2, np.cbrt(0.2)),
        (1e-40 * (1 - x - x**3), -1e-40, 1),
        (np.sin(np.pi / 2 * x), 0.99, 2 / np.pi * np.arcsin(0.99)),
        (x + np.sign(x), [-1.5, 0.5], [-0.5, 0]),
        (pc.chebfun([lambda x: x, 0, lambda x: x - 1], (-1, 0, 1, 2)), [-0.5, 0.5], [-0.5, 1.5]),
    ],
)
def test_inverse(f, y, expected):
    assert_allclose(f.inverse()(y), expected, atol=1e-14)


@pytest.mark.parametrize("f, cause", [(x**2, "turns near x = 0"), (0 * x + 1, "is constant")])
def test_no_inverse(f, cause):
    with pytest.raises(pc.InputError, match=cause):
        f.inverse()


def test_legendre_coefficients_and_best_fits():
    j = np.arange(10)
    assert_allclose(
        np.exp(x).legcoeffs()[:10], (2 * j + 1) * special.spherical_in(j, 1), atol=1e-15
    )
    assert_allclose(abs(x).legcoeffs(5), [1 / 2, 0, 5 / 8, 0, -3 / 16], atol=1e-15)
    assert abs(x).polyfit(2)(0.5) == pytest.approx(3 / 16 + 15 / 64)
    assert pc.chebfun(lambda x: x**2, (0, 1)).polyfit(1)(0) == pytest.approx(-1 / 6)
    assert (x**2).polyfit(10).length == 3


def test_to_numpy():
    series = pc.chebfun(np.exp, (1, 3)).to_numpy()
    assert isinstance(series, np.polynomial.Chebyshev)
    assert series.deriv()(2.5) == pytest.approx(np.exp(2.5), rel=1e-13)
    with pytest.raises(pc.DomainError, match=r"\.pieces"):
        abs(x).to_numpy()


def test_immutable():
    source = np.array([1.0, 2.0])
    f = pc.Chebfun.from_coeffs(source)
    source[0] = 9
    g = f
    g += 1
    assert f(0) == 1
    with pytest.raises(ValueError, match="read-only"):
        f.coeffs[0] = 9
    with pytest.raises(AttributeError):
        f.domain = (0, 1)


def test_repr():
    assert repr(pc.chebfun([1, "x"], (-2, 0, 0.5))).splitlines() == [
        "Chebfun on [-2, 0.5]: 2 pieces, length 3",
        "  interval   length   left value   right value",
        "   [-2, 0]        1            1             1",
        "  [0, 0.5]        2            0           0.5",
    ]
    assert len(repr(np.floor(50 * x)).splitlines()) < 20


def test_plot_follows_the_degree(ax):
    assert pc.chebfun(lambda x: np.sin(2000 * x)).plot(ax, color="red", label="wave") is ax
    (line,) = ax.lines
    assert (line.get_color(), line.get_label()) == ("red", "wave")
    between = np.interp(points := np.linspace(-1, 1, 9999), *line.get_data())
    assert_allclose(between, np.sin(2000 * points), atol=0.03)


def test_plot_draws_jumps_as_jumps(ax):
    (np.sign(x) + abs(x - 0.5)).plot(ax=ax)
    graph, bridge = ax.lines
    assert np.isnan(graph.get_ydata()).sum() == 1
    assert_allclose(bridge.get_xydata()[:2], [[0, -0.5], [0, 1.5]])


def test_plot_of_complex_values_is_a_curve(ax):
    np.exp(3j * x).plot(ax)
    assert_allclose(np.hypot(*ax.lines[0].get_data()), 1)


def test_plotcoeffs(ax):
    f = np.exp(x)
    assert f.plotcoeffs(ax, marker="x").get_yscale() == "log"
    assert_allclose(ax.lines[0].get_ydata(), np.abs(f.coeffs))


def test_matplotlib_is_needed_only_for_plots():
    script = "import sys; sys.modules['matplotlib'] = None; import pycheb; pycheb.chebfun(1).plot()"
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert "MissingExtraError" in run.stderr
    assert "pycheb[plot]" in run.stderr

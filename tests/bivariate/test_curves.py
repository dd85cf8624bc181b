import numpy as np
import pytest
from numpy.testing import assert_allclose
from references import gauss
from scipy import special

import pycheb as pc

T = np.linspace(-1, 1, 401)
PI = np.pi


def length(curve):
    t, w = gauss(60, curve.breakpoints)
    return w @ np.abs(curve.diff()(t))


CASES = {
    "ellipse": (
        lambda x, y: x**2 / 0.64 + y**2 / 0.09 - 1,
        [3.2 * special.ellipe(1 - 0.09 / 0.64)],
    ),
    "none": (lambda x, y: 1 + x**2, []),
    "a point": (lambda x, y: (x - 0.1) ** 2 + y**2, [0]),
    "a small circle": (lambda x, y: (x - 0.1) ** 2 + y**2 - 1e-6, [2e-3 * PI]),
    "axes": (lambda x, y: x * y, [2, 2]),
    "through the corners": (lambda x, y: x**2 - y**2, [8**0.5] * 2),
    "three lines": (lambda x, y: x**3 - 3 * x * y**2, [2, 4 / 3**0.5, 4 / 3**0.5]),
    "touching the edges": (lambda x, y: x**2 + y**2 - 1, [2 * PI]),
    "touching from outside": (lambda x, y: (x - 2) ** 2 + y**2 - 1, [0]),
    "leaving": (
        lambda x, y: x**2 + y**2 - 1.01**2,
        [1.01 * (PI / 2 - 2 * np.arccos(1 / 1.01))] * 4,
    ),
    "tangent circles": (
        lambda x, y: ((x - 0.3) ** 2 + y**2 - 0.09) * ((x + 0.4) ** 2 + y**2 - 0.16),
        [0.6 * PI, 0.8 * PI],
    ),
    "close circles": (
        lambda x, y: (x**2 + y**2 - 0.25) * (x**2 + y**2 - 0.501**2),
        [PI, 1.002 * PI],
    ),
    "lemniscate": (
        lambda x, y: (x**2 + y**2) ** 2 - 0.64 * (x**2 - y**2),
        [0.8 * 4 / 2**0.5 * special.ellipk(0.5)],
    ),
    "cusp": (lambda x, y: y**2 - x**3, [2 * (13**1.5 - 8) / 27]),
    "grid and edges": (lambda x, y: np.sin(PI * x) * np.sin(2 * PI * y), [2] * 4 + [8]),
    "edges and a circle": (
        lambda x, y: (1 - x**2) * (1 - y**2) * (x**2 + y**2 - 0.25) * (2 + np.sin(20 * x * y)),
        [PI, 8],
    ),
    "across breakpoints": (lambda x, y: abs(x) + abs(y) - 0.5, [8**0.5]),
    "along a breakpoint": (lambda x, y: abs(x) * y, [2, 2]),
}


@pytest.mark.parametrize("name", CASES)
def test_lengths_and_residuals(name):
    formula, lengths = CASES[name]
    curves = pc.chebfun2(formula).roots()
    assert_allclose(sorted(map(length, curves)), lengths, atol=1e-10)
    for curve in curves:
        assert curve.resolved
        assert (curve.domain, curve.dtype) == ((-1, 1), np.complex128)
        assert np.abs(formula(curve(T).real, curve(T).imag)).max() < 1e-12
        seams = curve.breakpoints[1:-1]
        assert_allclose(curve(seams - 1e-14), curve(seams), atol=1e-12)


def test_a_near_crossing_is_two_branches():
    curves = pc.chebfun2(lambda x, y: x * y - 1e-8).roots()
    assert sorted(np.sign(curve(T).real).mean() for curve in curves) == [-1, 1]


def test_a_curve_into_a_singular_edge_is_one_curve():
    (curve,) = pc.chebfun2(lambda x, y: np.sqrt(x) - y, (0, 1, 0, 1)).roots()
    assert length(curve) == pytest.approx(5**0.5 / 2 + np.arcsinh(2) / 4, abs=1e-8)


def test_many_components():
    def formula(x, y):
        return np.cos(4 * PI * x) + np.cos(3 * PI * y) - 1

    curves = pc.chebfun2(formula, ((-0.8, 1.2), (-1, 1))).roots()
    assert len(curves) == 4 * 3
    assert_allclose([curve(1) - curve(-1) for curve in curves], 0, atol=1e-14)
    assert_allclose(list(map(length, curves)), length(curves[0]), rtol=1e-13)


@pytest.mark.parametrize("a, b, shift", [(1e-50, 1e50, 0), (1, 3, 1e6)])
def test_area_of_an_ellipse_at_any_scale(a, b, shift):
    G = pc.chebfun2(
        lambda x, y: ((x - shift) / a) ** 2 + (y / b) ** 2 - 1,
        (shift - 2 * a, shift + 3 * a, -2 * b, 2 * b),
    )
    (curve,) = G.roots()
    area = abs((curve.real - shift) @ curve.imag.diff())
    assert area == pytest.approx(PI * a * b, rel=1e-13 + 1e-15 * shift)


@pytest.mark.parametrize("formula", [lambda x, y: x**2 * (y - 0.5), lambda x, y: (x > 0) * y])
def test_zeros_without_a_slope_are_reported(formula):
    with pytest.warns(pc.UnresolvedWarning, match="parts may be missing"):
        curves = pc.chebfun2(formula).roots()
    assert curves
    assert not any(curve.resolved for curve in curves)


def test_refusals():
    with pytest.raises(pc.InputError, match="zero everywhere"):
        pc.chebfun2(0).roots()
    with pytest.raises(pc.InputTypeError, match=r"G.real.roots\(G.imag\)"):
        pc.chebfun2(1j).roots()


def test_curves_of_long_series_with_sharp_turns():
    def formula(x, y):
        return np.sin(np.cos(x**2) + 10 * np.sin(y**2)) - y * np.cos(x)

    curves = pc.chebfun2(formula, (-5, 5, -5, 5)).roots()
    assert len(curves) == 75
    for curve in curves:
        z, seams = curve(T), curve.breakpoints[1:-1]
        assert curve.resolved
        assert np.abs(formula(z.real, z.imag)).max() < 5e-13
        assert_allclose(curve(seams - 1e-15), curve(seams), atol=1e-12)
        on_edge = np.abs([z[[0, -1]].real, z[[0, -1]].imag]).max(axis=0) > 5 - 1e-12
        assert on_edge.all() or abs(z[0] - z[-1]) < 1e-12


def largest_residual(formula, curves):
    """On every piece, however short, and close to its ends."""
    t = np.sin(np.linspace(0, PI / 2, 41))[:, None] ** 2
    z = np.concatenate([c(c.breakpoints[:-1] + t * np.diff(c.breakpoints)).ravel() for c in curves])
    return np.abs(formula(z.real, z.imag)).max()


def test_every_crossing_of_a_lattice_is_exact():
    def formula(x, y):
        return np.sin(40 * x) * np.sin(37 * y + 0.1)

    curves = pc.chebfun2(formula).roots()
    assert_allclose(list(map(length, curves)), [2] * (25 + 23), rtol=1e-13)
    assert largest_residual(formula, curves) < 1e-13


@pytest.mark.parametrize("distance, slope", [(1e-3, 0.1), (1e-3, 0.5), (1e-4, 0.1), (1e-4, 0.5)])
def test_a_turning_point_beside_a_crossing_is_not_singular(distance, slope):
    """The parabola heads in the direction in which turning points are sought."""

    def formula(x, y):
        z = (x - 0.1 + 1j * y) * np.exp(-0.8391j)
        line = z.imag - slope * (z.real - distance)
        return (z.imag - z.real**2) * line * (2 + np.sin(30 * x * y))

    curves = pc.chebfun2(formula).roots()
    assert len(curves) == 2
    assert largest_residual(formula, curves) < 5e-14


def test_a_long_gentle_wave_is_resolved():
    (curve,) = pc.chebfun2(lambda x, y: y - 3e-4 * np.sin(300 * PI * x)).roots()
    assert length(curve) == pytest.approx(4 / PI * special.ellipe(-((0.09 * PI) ** 2)), rel=1e-13)


@pytest.mark.parametrize("angle", [0, 0.5])
@pytest.mark.parametrize("width", [0.1, 0.03, 0.01])
def test_a_thin_ellipse_takes_few_pieces(angle, width):
    def formula(x, y):
        z = (x + 1j * y) * np.exp(1j * angle)
        return width**2 * (z.real**2 - 0.64) + z.imag**2

    (curve,) = pc.chebfun2(formula).roots()
    assert length(curve) == pytest.approx(3.2 * special.ellipe(1 - width**2), rel=1e-11)
    assert largest_residual(formula, [curve]) < 5e-15
    assert len(curve.breakpoints) <= 24


@pytest.mark.parametrize("levels", [(-0.01, 0.01), (0.3, 0.301), (-0.2, -0.19, -0.17)])
@pytest.mark.parametrize("axis", [0, 1])
def test_close_lines_that_reach_an_edge_abreast(levels, axis):
    curves = pc.chebfun2(lambda *z: np.prod([z[axis] - c for c in levels], axis=0)).roots()
    assert_allclose(list(map(length, curves)), [2] * len(levels))
    assert_allclose(sorted((c(0.0) / 1j**axis).real for c in curves), levels, atol=1e-11)


@pytest.mark.parametrize("degree", [20, 40, 150])
def test_curves_where_an_edge_is_steeper_than_the_noise_allows_for(degree):
    curves = pc.chebfun2(lambda x, y: special.eval_chebyt(degree, y) - x / 2).roots()
    assert len(curves) == degree
    for k, curve in enumerate(sorted(curves, key=lambda c: -c(0.0).imag)):
        z = curve(T)
        angles = (k + 0.5) * PI - (-1) ** k * np.arcsin(z.real / 2)
        assert_allclose(z.imag, np.cos(angles / degree), rtol=0, atol=1e-14)


def test_crossings_that_hide_each_other_are_reported():
    """Four of the lines cross within 0.01 of one point, where the product is nearly rounding."""
    angles = [0.63435, -2.43143, 0.90016, 0.82585, -1.32638, -1.63074]
    offsets = [-0.49076, 0.46356, -0.23278, -0.3733, 0.26273, 0.05681]

    def formula(x, y):
        lines = zip(np.cos(angles), np.sin(angles), offsets, strict=True)
        return np.prod([a * x + b * y - c for a, b, c in lines], axis=0)

    with pytest.warns(pc.UnresolvedWarning, match=r"near \(x, y\) = \(-0\.[56]"):
        curves = pc.chebfun2(formula).roots()
    assert not any(curve.resolved for curve in curves)


def test_a_very_thin_ellipse_is_one_closed_curve():
    c, s = np.cos(0.3), np.sin(0.3)
    G = pc.chebfun2(lambda x, y: (c * x + s * y) ** 2 + 3e6 * (c * y - s * x) ** 2 - 0.3)
    (curve,) = G.roots()
    assert curve.diff().norm(1) == pytest.approx(4 * np.sqrt(0.3), rel=1e-5)

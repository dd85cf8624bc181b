import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc
from pycheb.operators import boundary_value

x = pc.chebfun("x")
CONDITIONS = [
    "dirichlet",
    "neumann",
    "periodic",
    ("dirichlet", "neumann"),
    ((1, -2), (3, 1)),
    ("neumann", (1, 2j)),
]
COEFFICIENTS = {
    "advection-diffusion": [1, 5, -0.1],
    "variable and complex": [1 + x**2, lambda x: 5 * np.cos(x) + 1j, lambda x: -0.1 * np.exp(x)],
    "piecewise": [abs(x) + 1, np.sign(x - 0.2), -2 - np.sign(x + 0.5)],
}


@pytest.mark.parametrize("bc", CONDITIONS, ids=str)
@pytest.mark.parametrize("coefficients", COEFFICIENTS.values(), ids=COEFFICIENTS)
def test_solves_and_has_the_true_adjoint(coefficients, bc):
    F = pc.GreensOperator(coefficients, bc=bc)
    f, g = np.exp(3j * x) + abs(x - 0.3), np.sin(7 * x) + 1j * (x > 0)
    u = F @ f
    a0, a1, a2 = map(pc.chebfun, coefficients)
    assert (a0 * u + a1 * u.diff() + a2 * u.diff(2) - f).norm() < 1e-10
    values, slopes = u([-1, 1]), u.diff()([-1, 1])
    if bc == "periodic":
        defects = [np.diff(values)[0], np.diff(slopes)[0]]
    else:
        ends = [
            {"dirichlet": (1, 0), "neumann": (0, 1)}.get(e, e)
            for e in ([bc] * 2 if isinstance(bc, str) else bc)
        ]
        defects = [
            a * value + b * slope for (a, b), value, slope in zip(ends, values, slopes, strict=True)
        ]
    assert_allclose(defects, 0, atol=1e-11)
    assert (u.diff().cumsum() + u(-1) - u).norm() < 1e-13
    assert u.inner(g) == pytest.approx(f.inner(F.H @ g), abs=1e-13)
    assert F.H.H is F


@pytest.mark.parametrize("width, error", [(1e-2, 1e-14), (1e-4, 1e-12), (1e-6, 1e-10)])
def test_boundary_layers(width, error):
    u = pc.GreensOperator([0, 1, -width], (0, 1)) @ (lambda x: 1)
    points = 1 - np.geomspace(width / 10, 1, 30)
    assert_allclose(u(points), points - np.exp((points - 1) / width), atol=error)


def test_airy_equation():
    scale = 1e-4 ** (-1 / 3)
    ends = special.airy([-scale, scale])[0]
    line = ends[0] + (x + 1) * np.diff(ends)[0] / 2
    u = line + pc.GreensOperator([-x, 0, 1e-4]) @ (x * line)
    points = np.linspace(-1, 1, 50)
    assert_allclose(u(points), special.airy(scale * points)[0], atol=1e-12)


def test_a_singular_right_side():
    t = pc.chebfun("x", (0, 1))
    u = pc.GreensOperator([0, 0, 1], (0, 1), ("neumann", "dirichlet")) @ np.sqrt(t)
    assert (u - (t**2.5 - 1) / 3.75).norm(np.inf) < 1e-14


@pytest.mark.parametrize("width", [1e-50, 1e50])
def test_scale(width):
    u = pc.GreensOperator([0, 0, -width], (0, width)) @ (lambda x: 1)
    assert u(width / 2) / width == pytest.approx(1 / 8, rel=1e-14)


@pytest.mark.parametrize(
    "coefficients, leading",
    [
        ([0, 0, -1], 1 / (np.pi * np.arange(1, 6)) ** 2),
        (
            [lambda x: -100 * np.sin(5 * np.pi * x), 0, 1],
            [11.83963166, 0.0759744578495, 0.00788730207906, 0.00548503860654, 0.00361104234108],
        ),
    ],
)
def test_singular_values(coefficients, leading):
    r = pc.rsvd_hs.learn(pc.GreensOperator(coefficients, (0, 1)), 40, power_iters=1, rng=0)
    assert_allclose(r.s[:5], leading, rtol=1e-8)


def test_each_size_is_factored_once(monkeypatch):
    F, sizes, factor = pc.GreensOperator([1, x, -1]), [], boundary_value.splu
    monkeypatch.setattr(
        boundary_value, "splu", lambda A, **options: sizes.append(A.shape) or factor(A, **options)
    )
    for _ in range(3):
        F @ pc.legpoly(range(100, 150))
    assert len(sizes) == 1
    assert (pickle.loads(pickle.dumps(F)) @ x)(0.3) == (F @ x)(0.3)


@pytest.mark.parametrize(
    "coefficients, bc",
    [
        ([0, 0, 1], "neumann"),
        ([0, np.cos, 1], "periodic"),
        ([np.pi**2, 0, 1], "dirichlet"),
        ([(40 * np.pi) ** 2, 0, 1], "dirichlet"),
        ([0, 0, 1], ("dirichlet", (1, -1))),
        ([1, 1, 0], "dirichlet"),
        ([1, 0, lambda x: x - 0.5], "dirichlet"),
    ],
)
def test_singular_problems_say_so(coefficients, bc):
    with pytest.raises(pc.SingularityError, match="is singular"):
        pc.GreensOperator(coefficients, (0, 1), bc)


def test_a_nearly_singular_problem_warns():
    with pytest.warns(pc.UnresolvedWarning, match="nearly singular"):
        F = pc.GreensOperator([np.pi**2 + 1e-9, 0, 1], (0, 1))
    assert not (F @ np.exp).resolved


@pytest.mark.parametrize(
    "coefficients, bc",
    [
        ([1, 1], "dirichlet"),
        ([0, 0, 1], "robin"),
        ([0, 0, 1], (1, 2)),
        ([0, 0, 1], ((0, 0), (1, 0))),
    ],
)
def test_bad_input(coefficients, bc):
    with pytest.raises(pc.InputError, match=r"\[a0, a1, a2\]|bc is"):
        pc.GreensOperator(coefficients, bc=bc)


def test_a_leading_coefficient_that_nearly_vanishes_gets_advice_that_works():
    t, least = pc.chebfun("x", (0, 1)), 1e-7
    c = 4 * (1 - least)
    a = 1 + c * (t**2 - t)
    with pytest.warns(pc.UnresolvedWarning, match="near x = 0.5,.*breakpoints") as caught:
        u = pc.GreensOperator([0, a.diff(), a], (0, 1)) @ a.diff()
    assert len(caught) == 1
    assert not u.resolved

    domain = (0, 0.48, 0.499, 0.501, 0.52, 1)
    slope = pc.chebfun(lambda t: 2 * c * (t - 0.5), domain)
    u = pc.GreensOperator([0, slope, lambda t: least + c * (t - 0.5) ** 2], domain) @ slope
    # (a u')' = a', so u' = 1 + constant / a.
    s, k = np.r_[-0.5:0.5:21j, -1e-3:1e-3:21j], (c / least) ** 0.5
    assert u.resolved
    assert_allclose(u(s + 0.5), s - np.arctan(k * s) / (2 * np.arctan(k / 2)), rtol=0, atol=1e-11)


def test_pieces_where_the_leading_coefficient_is_large_keep_their_digits():
    least, gaps = 1e-11, np.array([2e-6, 5e-5, 1e-3, 2e-2, 0.5])
    domain = np.r_[-gaps[::-1], gaps]
    slope = pc.chebfun(lambda s: 3 * np.sinh(6 * s), domain)
    u = pc.GreensOperator([0, slope, lambda s: least + np.sinh(3 * s) ** 2], domain) @ slope
    s = np.r_[-0.5:0.5:21j, -1e-5:1e-5:21j]
    layer = np.arctan((1 / least - 1) ** 0.5 * np.tanh(3 * s))
    assert_allclose(u(s), s - layer / (2 * layer[20]), rtol=0, atol=1e-11)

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

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from references import OBLONG, gauss, twisted
from scipy import integrate
from strategies import formulas

import pycheb as pc

POINTS = np.linspace(0, 1, 7)


def bridge(x, y):
    return np.minimum(x, y) - x * y


@pytest.mark.parametrize(
    "kernel",
    [
        bridge,
        lambda x, y: min(x, y) - x * y,
        lambda x, y: x > y,
        lambda x, y: np.exp(-200 * np.abs(x - y)),
        lambda x, y: np.where(x < y, np.sin(30 * x * y), 1j * np.exp(x)),
        lambda x, y: np.sin(x - y) / (x - y),
        lambda x, y: np.sign(x - 0.2) * np.abs(y - 0.3),
        lambda x, y: x * np.sqrt(y),
    ],
)
def test_matches_adaptive_quadrature(kernel):
    def f(y):
        return np.cos(9 * y) + (y > 0.6)

    def exact(x):
        options = {"points": [x, 0.3, 0.6], "epsabs": 1e-14, "epsrel": 0, "full_output": True}
        return integrate.quad(lambda y: kernel(x, y) * f(y), 0, 1, complex_func=True, **options)[0]

    u = pc.IntegralOperator(kernel, (0, 1)) @ f
    assert_allclose(u(POINTS), [exact(x) for x in POINTS], atol=3e-14, rtol=0)


def test_a_whole_block_of_high_degree():
    A = pc.legpoly(range(0, 600, 20))
    images = pc.IntegralOperator(lambda x, y: x > y) @ A
    assert (images - A.cumsum()).norm() < 1e-13


def test_domain_and_codomain_differ():
    F = pc.IntegralOperator(twisted, domain=OBLONG[1], codomain=OBLONG[0])
    (y, w), x = gauss(200, OBLONG[1]), np.linspace(*OBLONG[0], 9)
    assert_allclose((F @ np.sin)(x), twisted(x[:, None], y) @ (w * np.sin(y)), atol=1e-13)
    assert (F.H.domain, F.H.codomain) == OBLONG
    same = pc.IntegralOperator(pc.chebfun2(twisted, OBLONG))
    assert (same @ np.sin - F @ np.sin).norm() < 1e-13
    ramp = pc.IntegralOperator(lambda x, y: x > y, (0, 1), (-1, 2)) @ (lambda y: 1)
    assert_allclose(ramp([-0.5, 0.5, 1.5]), [0, 0.5, 1], atol=1e-15)


@settings(max_examples=10)
@given(formulas((0, 2), scale=1.0), formulas((-1, 1), scale=1.0))
def test_adjoint_identity(f, g):
    F = pc.IntegralOperator(lambda x, y: np.exp(1j * x * y + y) * (x > y), (0, 2), (-1, 1))
    f, g = f.chebfun(), g.chebfun()
    assert (F @ f).inner(g) == pytest.approx(f.inner(F.H @ g), abs=1e-13)


@pytest.mark.parametrize("a, width", [(0, 1e-50), (0, 1e50), (1e6, 1)])
def test_scale(a, width):
    F = pc.IntegralOperator(lambda x, y: (x > y) / width, (a, a + width))
    assert (F @ (lambda y: 1))(a + width / 2) == pytest.approx(0.5, abs=1e-14)


def test_volterra_singular_values():
    r = pc.rsvd_hs.learn(pc.IntegralOperator(lambda x, y: x > y, (0, 1)), 40, power_iters=3, rng=0)
    assert_allclose(r.s[:5], 2 / ((2 * np.arange(1, 6) - 1) * np.pi), rtol=1e-8)


@pytest.mark.parametrize(
    "kernel",
    [
        lambda x, y: 1 / (x - y),
        lambda x, y: np.abs(x + y),
        lambda x, y: np.sign(x - y - 1e-6),
        lambda x, y: np.exp(-1e12 * np.abs(x - y)),
        lambda x, y: np.log(np.abs(x * x - y * y)),
        lambda x, y: x / y,
        lambda x, y: np.sqrt(x - y),
    ],
)
def test_other_singular_kernels_are_refused(kernel):
    with pytest.raises(pc.SingularityError, match="The kernel is"):
        pc.IntegralOperator(kernel)


def test_pickles_with_its_adjoint():
    F = pc.IntegralOperator(bridge, (0, 1)).H
    assert (pickle.loads(pickle.dumps(F)) @ np.exp)(0.3) == (F @ np.exp)(0.3)


def test_bad_operands():
    F = pc.IntegralOperator(bridge, (0, 1))
    with pytest.raises(pc.DomainError, match="different intervals"):
        F @ pc.chebfun("x")
    with pytest.raises(pc.InputTypeError, match="acts on a function"):
        F @ np.ones(3)


@pytest.mark.parametrize("kernel", [np.sin, pc.chebfun("x")])
def test_a_function_of_one_variable_is_no_kernel(kernel):
    with pytest.raises(pc.InputTypeError, match="of x and y"):
        pc.IntegralOperator(kernel)

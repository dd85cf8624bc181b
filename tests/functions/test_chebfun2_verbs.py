import cmath

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc

G = pc.chebfun2(lambda x, y: x**3 * np.exp(2 * y) + 1j * x * y, (0, 2, -1, 0.5))


def test_coefficients_have_x_as_the_row_index():
    C = np.random.default_rng(0).normal(size=(3, 5)) * [1, 1j, 1, 1, 1]
    F = pc.Chebfun2.from_coeffs(C, G.domain)
    assert F.length == (3, 5)
    assert_allclose(F.coeffs, C, atol=1e-14)
    with pytest.raises(pc.DomainError, match="2 in x and 1 in y"):
        _ = pc.chebfun2(lambda x, y: abs(x) * y).coeffs


def test_mixed_derivatives():
    assert_allclose(G.diff((1, 1))(1.5, 0), 13.5 + 1j)
    assert_allclose(G.diff([2, 0])(1.5, 0), 9)
    for arguments in [((1, 1, 1),), ((1, 1), 1), ((1, -1),)]:
        with pytest.raises(pc.InputError, match="order"):
            G.diff(*arguments)


def test_a_callable_of_one_argument_is_a_function_of_z():
    for func in np.sin, cmath.exp, lambda z: z**2, lambda z: abs(z) ** 2:
        assert_allclose(pc.chebfun2(func, G.domain)(1.5, -0.25), func(1.5 - 0.25j))
    with pytest.raises(pc.InputTypeError, match="wrap it in Operator"):
        pc.rsvd_hs.learn(lambda f: 2 * f, 3, rng=0)


def test_values_at_complex_points():
    z = np.array([[1 + 0.25j, 0.5 - 1j]])
    assert_allclose(G(z), G(z.real, z.imag))
    assert_allclose(G(1 + 0.5 * np.exp(1j * pc.chebfun("x")))(0), G(1.5, 0))
    assert G(1.5) == G(1.5, 0)
    with pytest.raises(pc.InputTypeError, match="G @ f"):
        G.real(pc.chebfun("x"))


@pytest.mark.parametrize(
    "func, exact",
    [
        (lambda x, y: x * y, abs),
        (lambda x, y: -((x - y / 2) ** 2), np.zeros_like),
        (lambda x, y: -((x - y) ** 2), lambda y: -(np.maximum(y - 1, 0) ** 2)),
        (lambda x, y: y * x**2 - x**4, lambda y: np.maximum(y, 0) ** 2 / 4),
        (lambda x, y: np.cos(9 * x + y) * np.exp(y), np.exp),
        (lambda x, y: abs(x) * np.sign(y - 0.2), lambda y: y > 0.2),
        (lambda x, y: 0, np.zeros_like),
    ],
)
def test_extrema_along_an_axis(func, exact):
    F, y = pc.chebfun2(func, (-1, 1, -1, 2)), np.append(np.linspace(-1, 2, 50), [1e-2, 1e-3])
    for envelope in F.max(axis=0), (-1e-50 * F.T).min(axis=1) * -1e50:
        assert envelope.domain == (-1, 2)
        assert_allclose(envelope(y), exact(y), atol=1e-13)


def test_extrema_over_both_axes():
    assert (np.max(G.real), G.real.min()) == (G.real.max2(), G.real.min2())
    with pytest.raises(pc.InputTypeError, match="min needs a real"):
        G.min(axis=0)

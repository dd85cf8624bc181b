"""The constructor in two variables, on what tends to fool one."""

import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc

SQUARE = ((-1, 1), (-1, 1))


def error(G, formula, window=None):
    rng = np.random.default_rng(0)
    x, y = (rng.uniform(*side, 3000) for side in window or G.domain)
    expected = formula(x, y)
    return np.abs(G(x, y) - expected).max() / np.abs(expected).max()


def bump(sharpness, a, b):
    return lambda x, y: (
        np.exp(-sharpness * ((x - a) ** 2 + (x - a) * (y - b) + (y - b) ** 2)) + x * y
    )


@pytest.mark.parametrize("place", [(0.1, 0.17), (1, 0.3), (-1, 1), (0, 0)])
@pytest.mark.parametrize("sharpness, tol", [(225, 1e-14), (1e4, 1e-13), (1e5, 1e-12)])
def test_bumps(sharpness, tol, place):
    formula = bump(sharpness, *place)
    G = pc.chebfun2(formula)
    window = np.add.outer(place, np.array([-4, 4]) / sharpness**0.5).clip(-1, 1).tolist()
    assert max(error(G, formula), error(G, formula, window)) < tol
    if max(np.abs(place)) < 1:
        assert G.sum2() == pytest.approx(2 * np.pi / (sharpness * 3**0.5), abs=1e-15)


def test_a_breakpoint_reveals_a_bump_of_any_width():
    formula = bump(1e8, 0.3, 0.2)
    G = pc.chebfun2(formula, ((-1, 0.3, 1), (-1, 0.2, 1)))
    assert G.sum2() == pytest.approx(2e-8 * np.pi / 3**0.5, abs=1e-15)


@pytest.mark.parametrize(
    "formula, domain, tol",
    [
        (lambda x, y: np.exp(-500 * (x - 0.7 * y) ** 2), SQUARE, 1e-13),
        (lambda x, y: np.exp(-1e6 * (x - 0.3) ** 2) * np.cos(y) + x * y, SQUARE, 1e-12),
        (lambda x, y: abs(x) * y, SQUARE, 1e-15),
        (lambda x, y: np.exp(abs(x - 0.3) * abs(y + 0.2)), SQUARE, 1e-14),
        (lambda x, y: np.sign(x - 0.2) * np.cos(x * y) + (y > 0.5), SQUARE, 1e-14),
        (lambda x, y: np.sqrt(x) * np.cos(x * y), ((0, 1), (0, 1)), 1e-14),
        (lambda x, y: np.sin(20 * (x - y)) / (x - y), SQUARE, 1e-14),
        (lambda x, y: np.sin(20 * (x + y)) / (x + y), SQUARE, 1e-14),
        (lambda x, y: np.sin(5 * x * y) / (x * y), SQUARE, 1e-14),
        (lambda x, y: np.sin(x), SQUARE, 1e-15),
        (lambda x, y: 3, SQUARE, 1e-15),
        (lambda x, y: np.cos(5 * x * y).astype(np.float32), SQUARE, 2e-6),
        (lambda x, y: 1e50 * np.cos(5e-100 * x * y), ((-1e50, 1e50), (0, 1e50)), 1e-14),
        (lambda x, y: 1e-50 * np.cos(5 * x * y), ((-1e-50, 1e-50), (0, 1e50)), 1e-14),
        (lambda x, y: np.sin(x + y), ((1e9, 1e9 + 1), (0, 1)), 3e-7),
    ],
)
def test_hard_inputs(formula, domain, tol):
    assert error(pc.chebfun2(formula, domain), formula) < tol


def test_scalar_only_callables():
    G = pc.chebfun2(lambda x, y: math.cos(5 * x * y) if x > 0 else y)
    assert error(G, lambda x, y: np.where(x > 0, np.cos(5 * x * y), y)) < 1e-14
    with pytest.warns(pc.UnresolvedWarning, match="for arrays"):
        pc.chebfun2(lambda x, y: math.cos(5000 * x * y))


@pytest.mark.parametrize(
    "formula, options, cause",
    [
        (lambda x, y: abs(x - y), {}, "IntegralOperator"),
        (lambda x, y: np.minimum(x, y) - x * y, {}, "IntegralOperator"),
        (lambda x, y: np.sign(x + y), {}, "along some curve"),
        (lambda x, y: (x**2 + y**2 < 0.5) + x, {}, "along some curve"),
        (np.hypot, {}, "singular"),
        (lambda x, y: np.sin(1 / x) * y, {}, "slices"),
        (lambda x, y: np.cos(50 * x * y), {"max_rank": 5}, "max_rank=5"),
    ],
)
def test_giving_up_tells_the_accuracy_reached(formula, options, cause):
    with pytest.warns(pc.UnresolvedWarning, match=cause) as caught:
        G = pc.chebfun2(formula, **options)
    assert len(caught) == 1
    assert not any(derived.resolved for derived in (G, G.T, 2 * G, G[0.1, :], G.sum(0)))
    assert error(G, formula) < 10 * float(re.search(r"about (\S+)", str(caught[0].message))[1])


@pytest.mark.parametrize(
    "formula, cause",
    [
        (lambda x, y: 1 / (x - y), "unbounded"),
        (lambda x, y: y / x, "unbounded near x = 0"),
        (lambda x, y: x * np.log(abs(y)), "unbounded near y = 0"),
        (lambda x, y: 1 / ((x - 0.5) ** 2 + y**2), r"unbounded near \(x, y\) = \(0.5, 0\)"),
        (lambda x, y: 1 / (2 + x + y), "unbounded"),
        (lambda x, y: np.log(abs(x - y)), "unbounded"),
        (lambda x, y: np.sqrt(x + y), "nan at"),
    ],
)
def test_singularities(formula, cause):
    with pytest.raises(pc.SingularityError, match=cause):
        pc.chebfun2(formula)


def test_noise_and_tol():
    rng = np.random.default_rng(0)

    def noisy(x, y):
        return np.cos(x * y) + 1e-8 * rng.normal(size=x.shape)

    with pytest.warns(pc.UnresolvedWarning, match="noisy"):
        pc.chebfun2(noisy)
    G = pc.chebfun2(noisy, tol=1e-7)
    assert G.rank <= 5
    assert error(G, lambda x, y: np.cos(x * y)) < 2e-7


def test_a_kink_is_resolved_to_a_loose_tolerance():
    assert error(pc.chebfun2(lambda x, y: abs(x - y), tol=1e-2), lambda x, y: abs(x - y)) < 1e-2


def test_a_chebfun2_as_the_function():
    G = pc.chebfun2(lambda x, y: 1 / (2 + x * y) + abs(y - 1), ((0, 1), (0, 3)))
    rough, part = pc.chebfun2(G, tol=1e-4), pc.chebfun2(G, (0, 0.5, 2, 3))
    assert (pc.chebfun2(G).domain, part.domain) == (G.domain, ((0, 0.5), (2, 3)))
    assert rough.rank < G.rank
    assert_allclose([error(rough, G) * 1e-10, error(part, G)], 0, atol=1e-14)


@pytest.mark.parametrize(
    "arguments, kind, cause",
    [
        ({"func": pc.chebfun("x")}, pc.InputTypeError, "two arguments"),
        ({"func": lambda x, y, z: x}, pc.InputTypeError, "two arguments"),
        ({"func": np.eye(2)}, pc.InputTypeError, "from_values"),
        ({"func": 1, "domain": (0, 1)}, pc.DomainError, "rectangle"),
        ({"func": 1, "max_rank": 0}, pc.InputError, "max_rank"),
        ({"func": pc.chebfun2(1), "domain": (0, 2, 0, 1)}, pc.DomainError, "shrunk"),
    ],
)
def test_bad_arguments(arguments, kind, cause):
    with pytest.raises(kind, match=cause):
        pc.chebfun2(**arguments)


@pytest.mark.parametrize("centre, radius", [((0, 1), 0.3), ((1, 1), 0.3), ((0.5, 1), 0.6)])
def test_a_smooth_bump_that_the_boundary_cuts(centre, radius):
    def bump(x, y):
        squared = ((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / radius**2
        return np.exp(-squared / np.maximum(1 - squared, 1e-9))

    G = pc.chebfun2(bump)
    x, y = (np.linspace(c - 1.1 * radius, min(c + 1.1 * radius, 1), 700) for c in centre)
    assert G.resolved
    assert np.abs(G(x[:, None], y) - bump(x[:, None], y)).max() < 5e-13

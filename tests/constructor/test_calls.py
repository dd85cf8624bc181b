"""How often a callable is asked for a value."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc


def jump(t):
    return np.exp(t) * (t > 0.3)


def kink(t):
    return abs(t - 0.3)


def cusp(t):
    return abs(t - 0.3) ** 0.5


def wave(t):
    return np.sin(3000 * t)


def built(formula, scalar, **options):
    asked = []

    def watched(t):
        t = math.fsum([t]) if scalar else t
        asked.extend(np.atleast_1d(t).tolist())
        return formula(t)

    f, x = pc.chebfun(watched, **options), np.linspace(-1, 1, 996)
    assert_allclose(f(x), formula(x), atol=1e-11)
    return asked


@pytest.mark.parametrize(
    "formula, options, most",
    [
        (jump, {}, 5000),
        (kink, {}, 5000),
        (cusp, {}, 20_000),
        (np.exp, {"survey": 32}, 100),
        (kink, {"survey": 32}, 1500),
    ],
)
def test_a_scalar_callable_is_spared(formula, options, most):
    assert len(built(formula, True, **options)) <= most


@pytest.mark.parametrize("scalar", [False, True])
@pytest.mark.parametrize("formula", [np.exp, np.sign, jump, kink, cusp, wave])
def test_no_value_is_asked_twice(formula, scalar):
    asked = built(formula, scalar)
    assert len(set(asked)) == len(asked)


@pytest.mark.parametrize(
    "formula, options",
    [
        (lambda t: np.exp(-t * t), {"domain": (-np.inf, np.inf)}),
        (lambda t: 1 / (1 + t * t), {"domain": (-1, 0.5, np.inf)}),
        (lambda t: np.log(1 + t) + (1 - t) ** -0.5, {}),
        (lambda t: np.sign(t) + 1j * (t > 0.5), {"domain": (-1, 0, 1)}),
        (lambda t: np.sin(400 * np.sin(np.pi * t)), {"periodic": True}),
    ],
)
def test_no_value_is_asked_twice_of_any_kind(formula, options):
    asked = []
    pc.chebfun(lambda t: asked.extend(t.tolist()) or formula(t), **options)
    assert len(set(asked)) == len(asked)


@pytest.mark.parametrize("centre", [-0.83, 0.2999, 0.31, 0.777])
def test_the_parts_of_a_dear_function_keep_its_survey(centre):
    f = pc.chebfun(lambda t: math.copysign(1, t - 0.3) + math.exp(-(((t - centre) / 2e-4) ** 2)))
    assert f.sum() == pytest.approx(-0.6 + 2e-4 * math.sqrt(math.pi), abs=1e-13)


def test_survey_must_be_a_count():
    with pytest.raises(pc.InputError, match="survey"):
        pc.chebfun(np.exp, survey=0)

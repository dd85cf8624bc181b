"""Limits, moments, moves and broadcasts, for every kind of piece."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import pycheb as pc

x = pc.chebfun("x")
WAVE = pc.chebfun(lambda t: 2 + np.sin(t), (0, 2 * np.pi), periodic=True)
DECAY = pc.chebfun(lambda t: np.exp(-t), (0, np.inf))
ARCSINE = pc.chebfun(lambda t: 1 / np.sqrt(1 - t**2))


def test_limits_from_either_side():
    steps = pc.chebfun([1, 2j, 3], (0, 1, 2, 3))
    assert_array_equal(steps([[0, 1], [2, 3]], side="left"), [[1, 1], [2j, 3]])
    assert_array_equal(steps([0, 1, 1.5, 3], side="right"), [1, 2j, 2j, 3])
    assert_array_equal((steps * [1, 2])(2, side="left"), [2j, 4j])
    assert (np.sign(x) / np.sqrt(abs(x)))(0, side="left") == -np.inf
    assert_allclose([WAVE(9, side="left"), DECAY(np.inf, side="left")], [2 + np.sin(9), 0])


def test_a_point_within_rounding_of_a_jump_is_on_it():
    f = pc.chebfun([0, 1], (0, 0.3, 1))
    assert (f(0.1 + 0.2, side="left"), f(0.7 - 0.4, side="right")) == (0, 1)
    assert f(0.3 + 1e-14, side="left") == 1


@given(st.floats(-1, 1), st.floats(-1, 1))
def test_an_integral_between_limits(a, b):
    f, exact = abs(x) + 1j * x**2, (b * abs(b) - a * abs(a)) / 2 + 1j * (b**3 - a**3) / 3
    assert_allclose(f.sum(a, b), exact, atol=2e-15)
    assert_allclose((f * [1, 2]).sum(a, b), [exact, 2 * exact], atol=4e-15)


def test_integrals_over_periods_tails_and_poles():
    assert_allclose(WAVE.sum(30, -7), -74 + np.cos(30) - np.cos(7))
    assert_allclose([DECAY.sum(np.inf, 1), ARCSINE.sum(0, 1)], [-1 / np.e, np.pi / 2], rtol=1e-14)
    assert_allclose(np.exp(x).sum(0.5, 0.5 + 2**-40), 2**-40 * np.exp(0.5), rtol=1e-11)


def test_limits_that_are_functions():
    t = np.linspace(-1, 1, 9)
    assert_allclose(np.exp(x).sum(x, x**2)(t), np.exp(t**2) - np.exp(t), atol=1e-14)
    assert_allclose(WAVE.sum(0, 9 * x)(t), 18 * t + 1 - np.cos(9 * t), atol=1e-13)


def test_variance_and_deviation():
    assert_allclose([x.var(), np.var(WAVE), np.std(1j * x + 1e3)], [1 / 3, 1 / 2, 3**-0.5])
    assert_allclose([pc.chebfun(np.log, (0, 1)).var(), (1e-200 * x).std()], [1, 1e-200 / 3**0.5])
    assert ARCSINE.std() == np.inf
    A = x * [1, 2, 4j]
    assert_allclose([A.var(), A.std() ** 2], [[1 / 3, 4 / 3, 16 / 3]] * 2)
    assert_allclose([A.var(axis=1)(0.5), A.std(axis=1)(-0.5) ** 2], np.var(A(0.5)))


def test_extrema_of_columns():
    A = x ** np.arange(1, 3)
    assert_allclose([A.max(), A.min()], [[1, 1], [-1, 0]], atol=1e-15)
    assert_allclose([A.max(axis=1).sum(), A.min(axis=1).sum()], [5 / 6, -1 / 6])


def test_a_new_domain():
    f = abs(x - 0.5)
    assert_allclose(f.on((2, 10)).breakpoints, [2, 8, 10])
    assert_allclose(f.on((0, 1, 3))([0.5, 2]), [0.75, 0.25])
    assert_allclose(WAVE.on((0, 1))(7.25), 3)
    assert_allclose(ARCSINE.on((2, 6)).sum(), 2 * np.pi)
    assert DECAY.on(DECAY.domain)(1) == DECAY(1)


def test_a_graded_mesh_moves_to_where_there_are_fewer_numbers():
    f = pc.chebfun(np.sqrt, (0, 1), tol=1e-14).on((1e3, 1e3 + 1))
    assert (np.diff(f.breakpoints) > 0).all()
    assert_allclose(f.sum(), 2 / 3, rtol=1e-12)


def test_a_moved_function_keeps_its_error():
    assert_allclose(np.cos(np.pi * x).diff(3).on((0, 2)).roots(), [0, 1, 2], atol=1e-10)


def test_joining():
    f = pc.join(WAVE, ARCSINE, 1j * abs(x))
    assert_allclose(f.breakpoints - 2 * np.pi, [-2 * np.pi, 0, 2, 3, 4])
    assert_allclose([f.sum(), f(2 * np.pi + 1)], [5 * np.pi + 1j, 1])
    assert not f.periodic
    assert_allclose(pc.join(pc.chebfun(1, (-1, 0)), DECAY).sum(), 2)
    assert_allclose(pc.join(x * [1, 2], x + np.arange(2))(2.5), [0.5, 1.5])


def test_unwrapping():
    t = np.linspace(-1, 1, 41)
    phase = np.unwrap(np.angle(np.exp(1j * (20 * x**2 - 20))))
    assert_allclose(phase(t), 20 * t**2 - 20, atol=1e-12)
    assert_allclose(np.unwrap(x * [3, 5] % 1, period=1)(t), np.outer(t + 1, [3, 5]), atol=1e-13)
    assert np.unwrap(WAVE).periodic


@pytest.mark.parametrize("options", [{}, {"discont": 6}, {"period": 3}, {"discont": 0.1}])
def test_steps_are_unwrapped_as_numpy_does(options):
    levels = [0, np.pi, 0, 1, 5, -20, 0.5]
    steps = np.unwrap(pc.chebfun(levels, range(8)), **options)
    assert_allclose(steps(np.arange(7) + 0.5), np.unwrap(levels, **options), atol=1e-14)


def test_a_vector_gives_a_quasimatrix():
    k, t = np.arange(4), np.array([[0.3], [-0.8]])
    cases = [
        (x**k, t**k),
        ((k + 1.0) ** x, (k + 1.0) ** t),
        ([1, 2j] - x, [1, 2j] - t),
        (np.maximum(x, k / 4), np.maximum(t, k / 4)),
        (special.jv(k, x), special.jv(k, t)),
        (special.eval_legendre(k, x), special.eval_legendre(k, t)),
    ]
    for A, values in cases:
        assert isinstance(A, pc.Quasimatrix)
        assert_allclose(A(t[:, 0]), values, atol=1e-14)
    assert (WAVE**k).periodic
    assert_allclose((pc.chebfun("x", (0, np.inf)) ** k * DECAY).sum(), [1, 1, 2, 6])


def test_sample_points_are_not_taken_for_a_vector():
    f = pc.chebfun(lambda t: (x - t).norm() + t)
    assert_allclose(f(0.5), np.sqrt(2 / 3 + 0.5) + 0.5)
    assert_allclose(pc.chebfun(lambda t: (x ** np.arange(3) @ [1, 2, 3])(t))(0.5), 2.75)


def test_a_kernel_of_a_function_and_a_vector():
    G = pc.chebfun2(lambda x, y: x + x * y)
    assert_allclose([G(x, [0.25, 1])(0.5), G([0.25, 1], x)(0.5)], [[0.625, 1], [0.375, 1.5]])


@pytest.mark.parametrize(
    "call, kind, cause",
    [
        (lambda: x(0, side="up"), pc.InputError, "side"),
        (lambda: x(x, side="left"), pc.InputTypeError, "compose"),
        (lambda: x.sum(0), pc.InputError, "both limits"),
        (lambda: x.sum(0, 2), pc.DomainError, "outside"),
        (lambda: x.sum(0, np.nan), pc.InputError, "real numbers"),
        (lambda: x.sum(0, [0, 1]), pc.InputError, "cumsum"),
        (lambda: WAVE.sum(0, np.inf), pc.DomainError, "outside"),
        (DECAY.var, pc.DomainError, "infinite"),
        (lambda: x.on((0, 1, 2)), pc.DomainError, "3 points"),
        (lambda: DECAY.on((0, 1)), pc.DomainError, "finite"),
        (lambda: pc.chebfun([np.log, 1], (0, 1e-20, 1)).on((1, 2)), pc.DomainError, "narrower"),
        (lambda: pc.join(DECAY, x), pc.DomainError, "follow"),
        (lambda: pc.join([x, x]), pc.InputTypeError, r"\*functions"),
        (lambda: pc.join(x, x * [1, 2]), pc.InputError, "columns"),
        (pc.join, pc.InputError, "at least one"),
        (lambda: np.unwrap(1j * x), pc.InputTypeError, "complex"),
        (lambda: np.unwrap(x * [1, 2], axis=1), pc.InputError, "axis"),
        (lambda: x * np.eye(2), pc.InputTypeError, "shape"),
    ],
)
def test_refusals(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()


def test_a_move_that_would_lose_a_tall_narrow_piece_is_refused():
    box = pc.chebfun([1e20, 0], (0, 1e-20, 1))
    for attempt in (
        lambda: box.on((1, 2)),
        lambda: pc.chebfun(lambda t: 1 / t, (1e-30, 1)).on((1, 2)),
        lambda: pc.join(pc.chebfun(1, (0, 1e20)), x),
    ):
        with pytest.raises(pc.DomainError, match="spacing of numbers"):
            attempt()


def test_each_side_of_a_cusp_moves_to_its_own_interval():
    assert_allclose(np.sqrt(abs(x)).on((0, 1, 5)).sum(), 10 / 3, rtol=1e-13)


def test_a_chebfun_has_no_entries():
    with pytest.raises(pc.InputTypeError, match="restrict"):
        x[1:]
    assert np.array([x, x], object).shape == (2,)

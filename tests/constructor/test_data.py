import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc

from_data = pc.Chebfun.from_data


def runge(x):
    return 1 / (1 + 25 * x**2)


def wave(x):
    return np.sin(5 * x)


def noise(size, count):
    return size * np.random.default_rng(0).normal(size=count)


def largest_error(f, formula):
    points = np.linspace(*f.domain, 3001)
    return np.abs(f(points) - formula(points)).max()


def test_from_coeffs_and_values():
    assert pc.Chebfun.from_coeffs([1, 0, 2j], (0, 4))(3) == 1 - 1j
    assert (
        largest_error(pc.Chebfun.from_values(np.exp(pc.chebpts(20, (0, 1))), (0, 1)), np.exp)
        < 2e-15
    )
    assert pc.Chebfun.from_values([7])(0.3) == 7


@pytest.mark.parametrize("count, error", [(20, 0.02), (100, 1e-12), (1000, 1e-14)])
def test_equispaced_data_does_not_swing(count, error):
    x = np.linspace(-1, 1, count)
    assert largest_error(from_data(x, runge(x)), runge) < error


def test_scattered_complex_data_in_any_order():
    x = np.random.default_rng(0).uniform(3, 9, 300)
    assert largest_error(from_data(x, np.exp(2j * x)), lambda x: np.exp(2j * x)) < 1e-13


def test_oscillatory_data():
    x = np.linspace(0, 1, 5000)
    assert largest_error(from_data(x, np.sin(300 * x)), lambda x: np.sin(300 * x)) < 1e-11


def test_noise_is_averaged():
    x = np.linspace(0, 2, 2000)
    f = from_data(x, np.sin(5 * x) + 0.01 * np.random.default_rng(0).normal(size=2000))
    assert f.length < 16
    assert largest_error(f, lambda x: np.sin(5 * x)) < 0.01


def test_a_given_degree_is_least_squares():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    assert_allclose(from_data(x, y, 3)(x), np.polyval(np.polyfit(x, y, 3), x), atol=1e-13)


def test_few_points_are_interpolated():
    assert from_data([0, 1, 3], [0, 1, 9])(2) == pytest.approx(4)


def test_an_unstable_degree_warns():
    x = np.linspace(0, 1, 80)
    with pytest.warns(pc.UnresolvedWarning, match="magnifies"):
        assert not from_data(x, np.exp(x), 79).resolved


@pytest.mark.parametrize("count, degree", [(11, 10), (21, 20), (40, 30)])
def test_a_degree_that_swings_warns(count, degree):
    x = np.linspace(-1, 1, count)
    with pytest.warns(pc.UnresolvedWarning, match="swings"):
        f = from_data(x, runge(x), degree)
    assert not f.resolved
    assert f.length == degree + 1


def test_a_coarse_or_stable_degree_does_not_warn():
    for x, degree in (pc.chebpts(11), 10), (np.linspace(-1, 1, 40), 3):
        assert from_data(x, runge(x), degree).resolved


def test_forty_equispaced_points_are_enough():
    def f(x):
        return np.exp(x) * np.cos(10 * x) * np.tanh(4 * x)

    x = np.linspace(-1, 1, 40)
    assert largest_error(from_data(x, f(x)), f) < 3e-6


def test_samples_of_a_gaussian_process_are_interpolated():
    # Sums of Gaussians with this width have a squared-exponential covariance of length 0.03.
    weights = noise(1, (150, 4))

    def f(x):
        return np.exp(-(((x[:, None] - np.linspace(-0.2, 1.2, 150)) / 0.03) ** 2)) @ weights

    x = np.linspace(0, 1, 200)
    A = from_data(x[:, None], f(x))
    assert_allclose(A(x), f(x), atol=1e-12)
    assert largest_error(A, f) < 1e-7


def test_one_huge_value_among_zeros_is_kept():
    x = np.arange(21)
    y = np.prod(x[:, None] - np.arange(1.0, 21), axis=1)
    # A boundary layer of any width below the spacing has these samples too.
    with pytest.warns(pc.UnresolvedWarning, match=r"near x = 0"):
        assert_allclose(from_data(x, y)(x), y, atol=1e-13 * y[0])


@pytest.mark.parametrize(
    "name, count, noisy, factor, misses",
    [
        ("TUNING", 80, False, 30, 0),
        ("TUNING", 80, True, 3, 1),
        ("FRESH", 30, False, 30, 0),
        ("FRESH", 30, True, 3, 0),
    ],
)
def test_against_the_best_method_in_hindsight(name, count, noisy, factor, misses):
    benchmark = runpy.run_path(Path(__file__).parents[2] / "demos/benchmarks/data_fits.py")
    errors, best, resolved = benchmark["study"](benchmark[name][:20], [count], noisy, seed=0)
    ratios = errors / np.maximum(best, 1e-12 / 30)
    assert np.sum(ratios > factor) <= misses
    assert ratios.max() < 1.5 * factor
    assert np.median(errors / best) < 1.2
    assert np.mean(resolved) >= 0.95


def test_flat_ends_are_not_spoiled_by_a_steep_middle():
    x = np.linspace(-1, 1, 30)
    assert largest_error(from_data(x, special.erf(5 * x)), lambda x: special.erf(5 * x)) < 1e-6


@pytest.mark.parametrize("count", [200, 700])
def test_a_random_walk_is_not_noise(count):
    x, y = np.arange(count), noise(1, count).cumsum()
    with warnings.catch_warnings():
        # Whether one step is a large share of the range is chance.
        warnings.simplefilter("ignore", pc.UnresolvedWarning)
        assert_allclose(from_data(x, y)(x), y, atol=1e-10)


def test_small_noisy_sets_are_smoothed():
    x = np.linspace(-1, 1, 20)
    y = np.exp(x)[:, None] + noise(0.01, (20, 100))
    assert np.sum(np.abs(from_data(x, y)(x) - y).max(axis=0) < 1e-3) <= 1


def test_noise_around_a_narrow_peak_is_smoothed():
    x = np.linspace(-1, 1, 200)
    y = runge(8 * x - 1) + noise(0.01, 200)
    assert np.std(from_data(x, y)(x) - y) > 0.003


def test_a_noisy_jump_warns():
    x = np.linspace(-1, 1, 200)
    with pytest.warns(pc.UnresolvedWarning, match=r"near x = 0\.[45]"):
        from_data(x, np.sign(x - 0.5) + noise(0.02, 200))


def test_each_column_is_judged_by_itself():
    x = np.linspace(-1, 1, 100)
    y = np.stack((runge(x), 1e-30 * (wave(x) + noise(0.01, 100)), 0 * x, 1e30 * x), axis=1)
    A = from_data(x, y)
    assert isinstance(A, pc.Quasimatrix)
    assert largest_error(A[:, 0], runge) < 1e-12
    assert np.std(1e30 * A(x)[:, 1] - wave(x)) < 0.005
    assert_allclose(A(0.3)[2:], [0, 3e29])
    assert_allclose(from_data(x, y, 1)(0.3)[2:], [0, 3e29])


@pytest.mark.parametrize("x_shape", [(-1,), (-1, 1), (1, -1)])
@pytest.mark.parametrize("y_shape", [(-1,), (-1, 1), (1, -1)])
def test_integer_rows_and_columns(x_shape, y_shape):
    x = np.arange(12)
    f = from_data(x.reshape(x_shape), (x**2).reshape(y_shape))
    assert isinstance(f, pc.Chebfun)
    assert f.length == 3
    assert f(2.5) == pytest.approx(6.25)


def test_repeated_points():
    x = np.tile(np.linspace(-1, 1, 30), 16)
    assert largest_error(from_data(x, wave(x)), wave) < 1e-10
    assert largest_error(from_data(x, wave(x) + noise(0.1, len(x))), wave) < 0.07
    assert from_data([0, 0, 1, 1], [0, 2, 2, 4])(0.5) == pytest.approx(2)


@pytest.mark.parametrize("width, height", [(1e50, 1e-50), (1e-50, 1e50j)])
def test_scale_does_not_matter(width, height):
    x = np.linspace(-1, 1, 60)
    f = from_data(width * x, height * runge(x))
    assert largest_error(f, lambda x: height * runge(x / width)) < 1e-7 * abs(height)


@pytest.mark.parametrize(
    "x, formula, error",
    [
        (np.logspace(-8, 0, 100), np.log, 1e-3),
        (np.linspace(0, 1, 100) ** 3, np.sqrt, 1e-3),
        (pc.chebpts(100), lambda x: np.sin(60 * x), 1e-12),
        (np.r_[np.linspace(-1, -0.4, 50), np.linspace(0.4, 1, 50)], wave, 1e-10),
        (np.repeat(np.linspace(-1, 1, 12), 6) + noise(1e-6, 72), wave, 1e-7),
        (np.linspace(0, 1, 8), np.exp, 1e-8),
        (np.linspace(-1, 1, 100_000), lambda x: np.sin(300 * x), 1e-12),
    ],
    ids=["geometric", "graded", "chebyshev", "gap", "clusters", "few", "many"],
)
def test_exact_data_are_reproduced(x, formula, error):
    f = from_data(x, formula(x))
    assert_allclose(f(x), formula(x), atol=1e-11)
    assert largest_error(f, formula) < error


@pytest.mark.parametrize("count", [300, 30_000])
def test_rounding_is_smoothed_away(count):
    x = np.linspace(-1, 1, count)
    for y, step in (wave(x).astype(np.float32), 6e-8), (wave(x).round(4), 1e-4):
        f = from_data(x, y)
        assert len(f.coeffs) < 40
        assert largest_error(f, wave) < step / 2


def test_a_kink_is_followed_by_one_piece():
    x = np.linspace(-1, 1, 100)
    f = from_data(x, np.abs(x))
    assert_allclose(np.polynomial.chebyshev.chebval(x, f.coeffs), np.abs(x), atol=1e-13)
    assert largest_error(f, np.abs) < 0.01


def test_too_many_pieces_warn(monkeypatch):
    monkeypatch.setattr("pycheb.numerics.samples.tracing.MAX_PARTS", 10)
    with pytest.warns(pc.UnresolvedWarning, match="too rough"):
        assert not from_data(np.arange(3000), noise(1, 3000).cumsum()).resolved


def test_a_jump_is_reproduced_and_located():
    x = np.linspace(0, 1, 100)
    with pytest.warns(pc.UnresolvedWarning, match=r"near x = 0\.(29|30)"):
        f = from_data(x, np.sign(x - 0.3))
    assert_allclose(f(x), np.sign(x - 0.3), atol=1e-13)
    assert np.abs(f(np.linspace(0, 1, 3001))).max() < 1.3


@pytest.mark.parametrize(
    "x",
    [noise(1, 40), np.r_[np.linspace(-1, -0.5, 100), np.linspace(0.5, 1, 100)]],
    ids=["sparse", "gap"],
)
def test_data_that_do_not_settle_the_function_warn(x):
    with pytest.warns(pc.UnresolvedWarning, match="do not settle"):
        assert not from_data(x, np.sin(70 * x) * runge(x / 9)).resolved


@pytest.mark.parametrize("formula", [np.abs, wave, lambda x: 3 + 0 * x])
def test_plain_noise_does_not_warn(formula):
    x = np.linspace(-1, 1, 400)
    assert np.std(from_data(x, formula(x) + noise(0.3, 400))(x) - formula(x)) < 0.1


@pytest.mark.parametrize(
    "build, cause",
    [
        (lambda: from_data([0, 1], [1, 2, 3]), "2 entries and y has 3"),
        (lambda: from_data([1, 1], [1, 2]), "two different points"),
        (lambda: from_data([0, 1, 1], [1, 2, 3], 2), "needs 3 different points"),
        (lambda: from_data([0, 1], [1, np.nan]), r"index \[1\]"),
        (lambda: from_data([0, 1j], [1, 2]), "real"),
        (lambda: from_data([], []), "empty"),
        (lambda: from_data(np.ones((2, 2)), [1, 2, 3, 4]), "a column or a row"),
        (lambda: from_data([0, 1, 2], np.ones((2, 3))), r"y\.T"),
        (lambda: from_data([0, 1, 2], np.ma.masked_equal([1, -99, 3], -99)), "masked"),
        (lambda: pc.Chebfun.from_coeffs([]), "empty"),
        (lambda: pc.Chebfun.from_values(np.ones((2, 2))), "1-dimensional"),
    ],
)
def test_bad_data(build, cause):
    with pytest.raises(pc.InputError, match=cause):
        build()

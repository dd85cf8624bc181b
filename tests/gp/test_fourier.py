import numpy as np
import pytest

import pycheb as pc
from pycheb import gp


@pytest.mark.parametrize(("wavelength", "highest"), [(0.3, 10), (0.31, 9), (0.003, 1000), (4, 0)])
def test_periodic_samples_have_all_the_power_in_their_band_and_none_beyond(wavelength, highest):
    u = gp.BandLimited(wavelength, (0.3, 3.3), periodic=True).sample(200, rng=0)
    assert u[:, 0].periodic
    coeffs = np.fft.rfft(u(0.3 + 3 * np.arange(4096) / 4096), axis=0) / 4096
    power = (np.abs(coeffs) ** 2).mean(axis=1) * (2 * highest + 1)
    assert np.abs(power[: highest + 1] - 1).max() < 0.35
    assert power[highest + 1 :].max() < 1e-22


def test_other_samples_have_no_power_beyond_their_band():
    t = np.linspace(-1, 1, 4000, endpoint=False)
    u = gp.BandLimited(0.02).sample(50, rng=0)
    spectrum = np.fft.rfft(u(t) * np.kaiser(4000, 30)[:, None], axis=0)
    power = (np.abs(spectrum) ** 2).mean(axis=1)
    assert power[112:].max() < 1e-20 * power[:98].min()
    assert not np.allclose(u(-1), u(1), atol=0.1)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("domain", [(-1, 1), (0, 2e-50)])
def test_the_formula_the_factor_and_the_samples_agree(periodic, domain):
    width, x = domain[1] - domain[0], np.linspace(*domain, 37)
    K = gp.BandLimited(0.11 * width, domain, periodic)
    period, m = (width, 9) if periodic else (1.2 * width, 10)
    phases = 2 * np.pi / period * (x[:, None] - x)[..., None] * np.arange(-m, m + 1)
    expected = np.cos(phases).mean(axis=2)
    assert np.allclose(K(x[:, None], x), expected, rtol=0, atol=1e-14)
    assert np.allclose(K.kernel(x[:, None], x), expected, rtol=0, atol=1e-13)
    u = K.sample(10_000, rng=0)
    assert np.abs(u(x) @ u(x).T / 10_000 - expected).max() < 0.05
    assert np.allclose(K.sample(2, rng=0)(x), u(x)[:, :2], rtol=0, atol=1e-13)


class UnitVectors(np.random.Generator):
    """In place of noise, so that the samples are the columns of a factor."""

    def standard_normal(self, size):
        return np.eye(*size)


def test_the_spectrum_of_a_short_squared_exponential_gives_its_covariance_exactly():
    K = gp.SquaredExponential(0.002, (2, 3))
    x = np.r_[np.linspace(2, 2.02, 30), np.linspace(2.5, 2.52, 30), np.linspace(2.98, 3, 30)]
    L = K.sample(1500, UnitVectors(np.random.PCG64()))(x)
    assert np.abs(L @ L.T - np.exp(-((x[:, None] - x) ** 2) / 8e-6)).max() < 1e-12
    assert "factor" not in vars(K)


def test_a_length_scale_that_is_too_short_to_factor():
    u = gp.SquaredExponential(1e-4).sample(1, rng=0)[:, 0]
    assert u.norm() ** 2 / 2 == pytest.approx(1, abs=0.06)
    assert u.diff().norm() ** 2 / 2 == pytest.approx(1e8, rel=0.06)


def test_longer_length_scales_are_sampled_through_the_factor():
    K = gp.SquaredExponential(0.01)
    normals = np.random.default_rng(0).standard_normal(K.rank)
    assert (K.sample(1, rng=0)[:, 0] - K.factor @ normals).norm() < 1e-13


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: gp.BandLimited(0), "greater than 0"),
        (lambda: gp.BandLimited(1, periodic="trig"), "True or False"),
        (lambda: gp.BandLimited(1e-9), "longer wavelength"),
        (lambda: gp.BandLimited(1e-4).factor, "longer wavelength"),
        (lambda: gp.SquaredExponential(1e-9).sample(1), "longer length scale"),
        (lambda: gp.BandLimited(1e-4).sample(10**5), "fewer at a time"),
    ],
)
def test_refusals(action, cause):
    with pytest.raises(pc.PychebError, match=cause):
        action()

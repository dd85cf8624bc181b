"""What holds for every covariance kernel."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from references import gauss, gram
from scipy import special

import pycheb as pc
from pycheb import gp

A, B = DOMAIN = (0.5, 3.0)
X = np.linspace(A, B, 21)
WEIGHTS = gp.power_law(2, 12)


def rotating(x, y):
    return np.exp(-((x - y) ** 2) + 3j * (x - y))


def rough_rotating(x, y):
    return np.exp(-abs(x - y) + 3j * (x - y))


def matern(x, y):
    z = np.sqrt(2 * 1.2) * abs(x - y) / 0.7 + 1e-30
    return 2**-0.2 / special.gamma(1.2) * z**1.2 * special.kv(1.2, z)


def jacobi(alpha, beta):
    def terms(x):
        t, j = (2 * x[..., None] - A - B) / (B - A), np.arange(len(WEIGHTS))
        squares = special.poch(j + 1, alpha) / special.poch(j + beta + 1, alpha)
        squares *= 2 ** (alpha + beta) * (B - A) / (2 * j + alpha + beta + 1)
        weight = (1 - t) ** alpha * (1 + t) ** beta
        return special.eval_jacobi(j, alpha, beta, t) * np.sqrt(weight / squares)

    return (
        lambda: gp.Jacobi(alpha, beta, WEIGHTS, DOMAIN),
        lambda x, y: (terms(x) * terms(y)) @ WEIGHTS,
    )


CASES = {
    "squared exponential": (
        lambda: gp.SquaredExponential(0.3, DOMAIN),
        lambda x, y: np.exp(-((x - y) ** 2) / 0.18),
    ),
    "periodic": (
        lambda: gp.Periodic(0.8, 1.1, DOMAIN),
        lambda x, y: np.exp(-2 / 0.64 * np.sin(np.pi * (x - y) / 1.1) ** 2),
    ),
    "part of a period": (
        lambda: gp.Periodic(0.3, domain=DOMAIN),
        lambda x, y: np.exp(-2 / 0.09 * np.sin((x - y) / 2) ** 2),
    ),
    "Matérn": (lambda: gp.Matern(1.2, 0.7, 80, DOMAIN), matern),
    "bridge": (
        lambda: gp.BrownianBridge(80, DOMAIN),
        lambda x, y: np.minimum(x, y) - A - (x - A) * (y - A) / (B - A),
    ),
    "Legendre": jacobi(0, 0),
    "Jacobi": jacobi(2, 4),
    "singular Jacobi": jacobi(0.5, 3),
    "Mercer": (
        lambda: gp.Mercer([1, 2], [np.cos, lambda x: np.exp(1j * x)], DOMAIN),
        lambda x, y: np.cos(x) * np.cos(y) + 2 * np.exp(1j * (x - y)),
    ),
    "callable": (lambda: gp.Covariance(rotating, DOMAIN), rotating),
    "Chebfun2": (lambda: gp.Covariance(pc.chebfun2(rotating, (DOMAIN, DOMAIN))), rotating),
    "rough callable": (lambda: gp.Covariance(rough_rotating, DOMAIN, n=80), rough_rotating),
}


@cache
def build(name):
    make, formula = CASES[name]
    return make(), formula(X[:, None], X)


every_kernel = pytest.mark.parametrize("name", CASES)


@every_kernel
def test_values_match_the_formula(name):
    K, expected = build(name)
    assert_allclose(K(X[:, None], X), expected, atol=2e-13)
    assert_allclose(K(X, X[::-1]), np.fliplr(expected).diagonal(), atol=2e-13)
    assert K(X[3], X[7]) == pytest.approx(expected[3, 7], abs=2e-13)
    assert isinstance(K(1, 2), float | complex)
    assert K([], 1).shape == (0,)
    assert_allclose(K.on_grid(X).matrix, expected, atol=2e-13)


@every_kernel
def test_factor_kernel_and_eigenpairs_agree(name):
    K, expected = build(name)
    L, psi = K.factor(X), K.eigenfunctions(X)
    assert_allclose(K.kernel(X[:, None], X), L @ L.conj().T, atol=1e-13)
    assert_allclose(psi * K.eigenvalues @ psi.conj().T, L @ L.conj().T, atol=1e-12)
    assert_allclose(L @ L.conj().T, expected, atol=1e-12 + 4 * K.omitted_variance)
    assert_allclose(gram(K.eigenfunctions), np.eye(K.rank), atol=1e-12)
    assert (np.diff(K.eigenvalues) <= 0).all()
    x, w = gauss(200, K.factor.breakpoints)
    kept = K.eigenvalues.sum() / (w @ K(x, x).real)
    assert kept == pytest.approx(1 - K.omitted_variance, abs=1e-12)


@every_kernel
def test_sample_covariance_converges_to_the_formula(name):
    K, expected = build(name)
    u = K.sample(10_000, rng=0)(X)
    errors = [np.abs(u[:, :k] @ u[:, :k].conj().T / k - expected).max() for k in (100, 10_000)]
    assert errors[1] < min(0.05 * np.abs(expected).max(), errors[0] / 3)
    assert np.iscomplexobj(u) == np.iscomplexobj(expected)
    if np.iscomplexobj(u):
        assert np.abs(u @ u.T).max() / 10_000 < 0.05 * np.abs(expected).max()


@every_kernel
def test_a_larger_sample_extends_a_smaller(name):
    K, _ = build(name)
    assert_allclose(K.sample(7, rng=5)(X)[:, :3], K.sample(3, rng=5)(X), atol=1e-13)


@every_kernel
def test_immutable_and_picklable(name):
    K, expected = build(name)
    copy = pickle.loads(pickle.dumps(K))
    assert_array_equal(copy.sample(2, rng=1)(X), K.sample(2, rng=1)(X))
    assert_allclose(copy(X[:, None], X), expected, atol=2e-13)
    assert repr(copy) == repr(K)
    assert repr(K).startswith(type(K).__name__) and "(0.5, 3.0)" in repr(K)
    with pytest.raises(AttributeError, match="immutable"):
        copy.domain = (0, 1)
    with pytest.raises(ValueError, match="read-only"):
        copy.eigenvalues[0] = 0


@every_kernel
def test_as_a_prior_for_learning(name):
    K, _ = build(name)
    G = pc.chebfun2(lambda x, y: np.sin(x + y), ((-1, 0), DOMAIN))
    assert (G - pc.rsvd_hs.learn(G, 2, covariance=K, rng=0).kernel).norm() < 1e-12


@pytest.mark.parametrize("scale", [1e-50, 1e50])
@pytest.mark.parametrize(
    "make, power",
    [
        (lambda s: gp.SquaredExponential(s / 2, (s, 3 * s)), 1),
        (lambda s: gp.Periodic(1, s, (s, 3 * s)), 1),
        (lambda s: gp.Matern(1.5, s, 10, (s, 3 * s)), 1),
        (lambda s: gp.BrownianBridge(10, (s, 3 * s)), 2),
        (lambda s: gp.Jacobi(1, 2, WEIGHTS, (s, 3 * s)), 0),
        (lambda s: gp.Covariance(np.minimum, (s, 3 * s), n=10), 2),
        (lambda s: gp.Covariance(lambda x, y: s * np.exp(x * y / s**2), (s, 3 * s)), 2),
    ],
)
def test_scaling_changes_only_the_scale(make, power, scale):
    scaled, plain = make(scale), make(1.0)
    assert_allclose(scaled.eigenvalues[:4] / scale**power, plain.eigenvalues[:4], rtol=1e-10)
    variance = scaled.kernel(2.3 * scale, 2.3 * scale) / scale ** (power - 1)
    assert variance == pytest.approx(plain.kernel(2.3, 2.3), rel=1e-11)


def test_many_points_use_the_factor_or_are_refused():
    x = np.linspace(-1, 1, 20_000)
    L = gp.SquaredExponential(0.5).on_grid(x).factor
    assert_allclose(L @ L[7], np.exp(-2 * (x - x[7]) ** 2), atol=1e-13)
    with pytest.raises(pc.InputError, match="20000 points"):
        gp.Matern(0.5, 1).on_grid(x)


@pytest.mark.parametrize(
    "action, error, cause",
    [
        (lambda K: K(0, 1.5), pc.DomainError, "y = 1.5 .* larger domain"),
        (lambda K: K([0, 1], [0, 1, 1]), pc.InputError, "broadcast"),
        (lambda K: K.on_grid([0, 2]), pc.DomainError, "2.0"),
        (lambda K: K.on_grid([]), pc.InputError, "empty"),
        (lambda K: K.on_grid([0, np.nan]), pc.InputError, "NaN"),
        (lambda K: K.sample(0), pc.InputError, "k must be at least 1"),
        (lambda K: K.sample(10**12), pc.InputError, "limit"),
    ],
)
def test_bad_arguments(action, error, cause):
    with pytest.raises(error, match=cause):
        action(gp.SquaredExponential(1))

import pickle

import numpy as np
import pytest

import pycheb as pc
from pycheb import gp

X = np.linspace(-1, 1, 41)
D = X[:, None] - X
SMOOTH, SMOOTH_VALUES = gp.SquaredExponential(0.3), np.exp(-(D**2) / 0.18)
PERIODIC, PERIODIC_VALUES = gp.Periodic(1, 0.8), np.exp(-2 * np.sin(np.pi * D / 0.8) ** 2)
ROUGH, ROUGH_VALUES = gp.Matern(0.5, 2, n=60), np.exp(-np.abs(D) / 2)
WAVE, WAVE_VALUES = gp.Mercer([1], [lambda x: np.exp(3j * x)]), np.exp(3j * D)
STEP = gp.Mercer([1, 2], [1, lambda x: np.sign(x - 0.01)])
STEP_VALUES = 1 + 2 * np.outer(np.sign(X - 0.01), np.sign(X - 0.01))
BAND, BAND_VALUES = (
    gp.BandLimited(1, periodic=True),
    (1 + 2 * np.cos(np.pi * D) + 2 * np.cos(2 * np.pi * D)) / 5,
)

CASES = {
    "with a periodic part": (BAND * SMOOTH + BAND, BAND_VALUES * (SMOOTH_VALUES + 1)),
    "sum": (SMOOTH + PERIODIC, SMOOTH_VALUES + PERIODIC_VALUES),
    "product": (SMOOTH * PERIODIC, SMOOTH_VALUES * PERIODIC_VALUES),
    "multiple": (np.float64(3) * SMOOTH / 2, 1.5 * SMOOTH_VALUES),
    "complex sum": (SMOOTH + WAVE, SMOOTH_VALUES + WAVE_VALUES),
    "complex product": (SMOOTH * WAVE, SMOOTH_VALUES * WAVE_VALUES),
    "with a jump": (STEP * SMOOTH + STEP, STEP_VALUES * (SMOOTH_VALUES + 1)),
    "rough sum": (sum([SMOOTH, ROUGH * 2]), SMOOTH_VALUES + 2 * ROUGH_VALUES),
    "rough product": ((SMOOTH + WAVE) * ROUGH, (SMOOTH_VALUES + WAVE_VALUES) * ROUGH_VALUES),
}


@pytest.mark.parametrize("name", CASES)
def test_values_terms_and_samples_have_the_covariance_of_the_formula(name):
    K, expected = CASES[name]
    assert np.allclose(K(X[:, None], X), expected, rtol=0, atol=1e-13)
    assert np.allclose(K.on_grid(X).matrix, expected, rtol=0, atol=1e-12)
    L, functions = K.factor(X), K.eigenfunctions
    assert np.allclose(L @ L.conj().T, expected, rtol=0, atol=0.02 if "rough" in name else 1e-12)
    assert np.allclose(functions.H @ functions, np.eye(K.rank), rtol=0, atol=1e-12)
    assert np.allclose((functions(X) * K.eigenvalues) @ functions(X).conj().T, L @ L.conj().T)
    u = K.sample(4000, rng=0)(X)
    assert np.abs(u @ u.conj().T / 4000 - expected).max() < 0.1 * np.abs(expected).max()
    if np.iscomplexobj(expected):
        assert np.abs(u @ u.T / 4000).max() < 0.15
    assert np.allclose(pickle.loads(pickle.dumps(K)).sample(2, rng=0)(X), u[:, :2])


@pytest.mark.parametrize("name", CASES)
def test_they_are_priors(name):
    G = pc.chebfun2(lambda x, y: np.cos(2 * x * y + x))
    r = pc.rsvd_hs.learn(G, 14, covariance=CASES[name][0], rng=0)
    assert (r.kernel - G).norm() < 1e-11


def test_identities():
    assert (SMOOTH + SMOOTH).rank <= SMOOTH.rank
    assert np.allclose((SMOOTH + SMOOTH).eigenvalues[:20], 2 * SMOOTH.eigenvalues[:20])
    narrower = gp.SquaredExponential(0.3 / np.sqrt(2))
    assert np.allclose((SMOOTH * SMOOTH).eigenvalues[:20], narrower.eigenvalues[:20], atol=1e-13)
    squared, shorter = ROUGH * ROUGH, gp.Matern(0.5, 1, n=60)
    assert np.allclose(squared.eigenvalues[:5], shorter.eigenvalues[:5], rtol=1e-3)
    assert squared.omitted_variance == pytest.approx(2 * ROUGH.omitted_variance, rel=0.02)
    assert (ROUGH + SMOOTH).omitted_variance == pytest.approx(ROUGH.omitted_variance / 2)
    assert (0 * SMOOTH).rank == 0


@pytest.mark.parametrize("c", [1e-100, 1e100])
def test_scaling(c):
    K, expected = (c * SMOOTH + c * PERIODIC) * SMOOTH, CASES["sum"][1] * SMOOTH_VALUES
    assert np.allclose(K.kernel(X[:, None], X) / c, expected, rtol=0, atol=1e-12)


def test_matrices():
    A, B = ROUGH.on_grid(X), WAVE.on_grid(X)
    assert np.allclose((A + 2 * B).matrix, ROUGH_VALUES + 2 * WAVE_VALUES)
    assert np.allclose((A * B).matrix, ROUGH_VALUES * WAVE_VALUES)
    assert np.allclose((B * B).matrix, WAVE_VALUES**2)
    assert (B + B).rank == 1
    assert np.allclose(A + np.eye(41), ROUGH_VALUES + np.eye(41))


def test_boxes():
    A, B = gp.TensorProduct(SMOOTH, ROUGH, n=50), gp.TensorProduct(PERIODIC, SMOOTH, n=50)
    p, q = (0.1, 0.2), (0.4, -0.3)
    assert (3 * A * B)(p, q) == pytest.approx(3 * A(p, q) * B(p, q))
    assert np.allclose((3 * A).eigenvalues, 3 * A.eigenvalues)


@pytest.mark.parametrize(
    ("action", "error", "cause"),
    [
        (lambda K: -2 * K, pc.NotPositiveDefiniteError, "negative"),
        (lambda K: K - K, pc.NotPositiveDefiniteError, "difference"),
        (lambda K: 1j * K, pc.InputTypeError, "real"),
        (lambda K: np.nan * K, pc.InputError, "finite"),
        (lambda K: K / 0, pc.InputError, "greater than 0"),
        (lambda K: 1e200 * (1e200 * K), pc.InputError, "overflows"),
        (lambda K: K + 1, pc.InputTypeError, "constant kernel"),
        (lambda K: np.ones(3) * K, pc.InputTypeError, "cannot multiply"),
        (lambda K: K * K.on_grid(X), pc.InputTypeError, "cannot multiply"),
        (lambda K: K + gp.BrownianBridge(domain=(0, 1)), pc.DomainError, "different intervals"),
        (lambda K: K.on_grid(X) + K.on_grid([0]), pc.InputError, "same points"),
        (lambda K: gp.TensorProduct(K, K).condition([0], [0]), pc.DomainError, "interval"),
    ],
)
def test_refusals(action, error, cause):
    with pytest.raises(error, match=cause):
        action(SMOOTH)

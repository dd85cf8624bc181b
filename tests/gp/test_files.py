"""Derived covariances and posteriors in files. The fixtures were written once: never again."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from damaged_files import damaged

import pycheb as pc
from pycheb import gp

FIXTURES = Path(__file__).parents[1] / "storage" / "fixtures" / "version-2"
DOMAIN, T = (0, 2), np.linspace(0, 2, 7)
SMOOTH, ROUGH = gp.SquaredExponential(0.5, DOMAIN), gp.Matern(1.5, 1, 40, DOMAIN)
X, Y, NOISE = np.array([1.5, 0.2, 1.5]), np.array([1, 2j, 1.1]), np.array([0.1, 0, 0.2])


def nested():
    K = gp.Covariance(pc.chebfun2(lambda x, y: np.exp(x * y), (DOMAIN, DOMAIN), tol=1e-13), n=3)
    for _ in range(8):
        K = (K + SMOOTH) / 2
    return gp.TensorProduct(K, gp.BandLimited(1), n=10)


BUILDERS = {
    "band_limited": lambda: gp.BandLimited(0.7, DOMAIN, periodic=True),
    "derived_covariance": lambda: (
        3 * SMOOTH * ROUGH + SMOOTH.condition(X, Y, noise=NOISE).covariance
    ),
    "posterior": lambda: (SMOOTH + ROUGH).condition(X, Y, noise=NOISE),
    "no_data": lambda: gp.BandLimited(0.7, DOMAIN).condition([], []),
    "nested": nested,
}


def seen(obj):
    if isinstance(obj, gp.TensorProduct):
        return [obj.eigenvalues]
    if isinstance(obj, gp.Posterior):
        return [obj.mean(T), obj.std(T), obj.log_likelihood, obj.sample(2, rng=0)(T)]
    return [obj(T[:, None], T), obj.eigenvalues, obj.sample(2, rng=0)(T)]


@pytest.mark.parametrize("name", BUILDERS)
def test_round_trips(name, tmp_path):
    original = BUILDERS[name]()
    pc.save(path := tmp_path / "file", original)
    with np.load(path) as members:
        assert members["pycheb_format"] == 2
    expected = seen(original)
    for copy in (pc.load(path), pickle.loads(pickle.dumps(original))):
        assert (type(copy), repr(copy)) == (type(original), repr(original))
        assert all(map(np.array_equal, seen(copy), expected))


def test_the_fixtures_hold_their_formulas():
    def smooth(s, t):
        return np.exp(-2 * (s[:, None] - t) ** 2)

    def rough(s, t):
        z = np.sqrt(3) * np.abs(s[:, None] - t)
        return (1 + z) * np.exp(-z)

    band, K, post = (pc.load(FIXTURES / f"{name}.npz") for name in list(BUILDERS)[:3])
    assert np.allclose(band(0, T), (1 + 2 * np.cos(np.pi * T) + 2 * np.cos(2 * np.pi * T)) / 5)
    explained = smooth(T, X) @ np.linalg.solve(smooth(X, X) + np.diag(NOISE**2), smooth(X, T))
    assert np.allclose(K(T[:, None], T), smooth(T, T) * (3 * rough(T, T) + 1) - explained)
    weights = np.linalg.solve(smooth(X, X) + rough(X, X) + np.diag(NOISE**2), Y)
    assert np.allclose(post.mean(T), (smooth(T, X) + rough(T, X)) @ weights)


def test_a_combination_that_version_1_can_hold_stays_in_it(tmp_path):
    pc.save(path := tmp_path / "file", 2 * SMOOTH.on_grid(T) + ROUGH.on_grid(T))
    with np.load(path) as members:
        assert members["pycheb_format"] == 1


def test_an_unresolved_posterior_stays_so(tmp_path):
    with pytest.warns(pc.UnresolvedWarning):
        pc.save(path := tmp_path / "file", ROUGH.condition([1, 1 + 1e-12], [0, 1]))
    assert not pc.load(path).mean.resolved


@pytest.mark.parametrize(
    "damage",
    [
        lambda tree, arrays: tree["prior"]["steps"].pop(),
        lambda tree, arrays: tree["prior"]["steps"].pop(0),
        lambda tree, arrays: tree["prior"]["steps"][-1].update(count=0),
        lambda tree, arrays: tree["prior"]["steps"][0].update(domain=[0, 3]),
        lambda tree, arrays: tree["prior"]["steps"].append({"kind": "multiple", "c": -1}),
        lambda tree, arrays: tree["prior"]["steps"].extend(
            [{"kind": "sum", "count": 1}, {"kind": "product", "count": 1}] * 1000
        ),
        lambda tree, arrays: arrays.update({tree["x"]["array"]: X + 1}),
        lambda tree, arrays: arrays.update({tree["y"]["array"]: Y[:2]}),
        lambda tree, arrays: arrays.update({tree["noise"]["array"]: -NOISE}),
        lambda tree, arrays: arrays.update({tree["noise"]["array"]: 0 * NOISE}),
    ],
)
def test_damage_is_refused(damage, tmp_path):
    with pytest.raises(pc.FileFormatError):
        pc.load(damaged(FIXTURES / "posterior.npz", damage, tmp_path))


def test_the_deepest_nesting_works_and_no_deeper(tmp_path):
    K = SMOOTH
    for _ in range(50):
        K = (K + SMOOTH) / 2
    pc.save(path := tmp_path / "file", pickle.loads(pickle.dumps(K)))
    assert pc.load(path)(0, 1) == pytest.approx(np.exp(-2))
    with pytest.raises(pc.InputError, match="nested"):
        K + SMOOTH

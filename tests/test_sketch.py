"""The growing sketch, as a caller with costly applications sees it."""

import numpy as np
import pytest

from pycheb.numerics import dense
from pycheb.sketch import ARRAYS, PROBES, LinearMap, Probes, Target, adaptive_svd, residual_norm

J = np.arange(1.0, 401)


@pytest.mark.parametrize("s", [J**-9, 1 / J, J**0])
def test_probes_bound_the_norm(s):
    rng = np.random.default_rng(0)
    triangles = (dense.qr(s[:, None] * rng.normal(size=(400, PROBES)))[1] for _ in range(600))
    estimates, bounds = np.transpose([residual_norm(r) for r in triangles]) / np.linalg.norm(s)
    assert np.mean(estimates**2) == pytest.approx(1, abs=0.05)
    assert np.mean(bounds < 1) < 0.02 and bounds.min() > 0.5
    assert np.median(bounds) < (1.1 if s[-1] == 1 else 2.2)


@pytest.mark.parametrize("s, tol", [(0.6**J, 1e-9), (J**-2, 1e-2), (1 / J, 0.2)])
def test_few_applications_and_none_twice(s, tol):
    least = sum(np.linalg.norm(s[k:]) > tol * np.linalg.norm(s) for k in range(len(s)))
    rng, seen = np.random.default_rng(0), []

    def apply(block):
        seen.extend(column.tobytes() for column in block.T)
        return s[:, None] * block

    def draw(count):
        return rng.normal(size=(400, count)) * J[:, None] ** -0.55  # as `learn` does by default

    linear_map = LinearMap(apply, apply, ARRAYS)
    for _ in range(10):
        seen.clear()
        noise = rng.normal(size=(400, PROBES))
        probes = Probes(noise, apply(noise), ARRAYS)
        u, sigma, v, error = adaptive_svd(linear_map, draw, probes, 0, Target(tol, 300))
        assert np.linalg.norm(np.diag(s) - u * sigma @ v.T) / np.linalg.norm(s) <= error <= tol
        assert len(set(seen)) == len(seen) <= 5 * least + 40

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pycheb import gp

BRIDGE = gp.BrownianBridge(domain=(0, 1))


def test_eigenpairs_are_sines():
    j, x = np.arange(1, 501), np.linspace(0, 1, 77)
    assert_allclose(BRIDGE.eigenvalues, 1 / (np.pi * j) ** 2, rtol=1e-15)
    assert_allclose(BRIDGE.eigenfunctions(x), 2**0.5 * np.sin(np.pi * np.outer(x, j)), atol=3e-12)


@pytest.mark.parametrize(
    "x",
    [
        np.arange(1, 30) / 30,
        np.linspace(0, 1, 30),
        np.linspace(1, 0, 30, endpoint=False),
        (np.arange(30) + 0.5) / 30,
        np.array([0.3, 1, 0.1, 0.3, 1 - 1e-15, 1e-300]),
        np.array([0.5]),
        np.array([0.0, 1.0]),
    ],
)
def test_on_any_grid(x):
    K = pickle.loads(pickle.dumps(BRIDGE.on_grid(x)))
    assert_allclose(K.matrix, np.minimum.outer(x, x) - np.outer(x, x), atol=1e-15)
    assert K.sample(2, rng=0).shape == (len(x), 2)


@pytest.mark.parametrize("power", [1, 2])
def test_a_large_grid_forms_no_matrix(power):
    x = np.linspace(0, 1, 100_001) ** power
    tracemalloc.start()
    u = BRIDGE.on_grid(x).sample(2, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * x.nbytes
    assert_allclose((np.diff(u, axis=0) ** 2).sum(axis=0), 1, atol=0.02)  # quadratic variation

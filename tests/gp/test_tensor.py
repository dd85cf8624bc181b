import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc

gp = pc.gp
FACTORS = gp.SquaredExponential(0.5, (0, 1)), gp.Periodic(1, 2, (-1, 3)), gp.Jacobi(1, 0, [1, 0.1])


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("n", [1, 17, 100])
def test_keeps_the_largest_products(count, n):
    K = gp.TensorProduct(*FACTORS[:count], n=n)
    products = np.prod(np.meshgrid(*(F.eigenvalues for F in FACTORS[:count])), axis=0).ravel()
    assert_allclose(K.eigenvalues, np.sort(products)[::-1][:n], rtol=1e-14)
    assert K.omitted_variance == pytest.approx(1 - K.eigenvalues.sum() / products.sum(), abs=1e-14)
    assert_allclose(K.eigenfunctions.H @ K.eigenfunctions, np.eye(n), atol=1e-12)


@pytest.mark.parametrize("count", [2, 3])
def test_samples_have_the_covariance(count):
    K = gp.TensorProduct(*FACTORS[:count], n=300)
    points = np.array([np.linspace(*side, 6)[1:-1] for side in K.domain])
    exact = K(points[:, :, None], points[:, None, :])
    assert_allclose(K.factor(*points) @ K.factor(*points).T, exact, atol=1e-6)
    values = K.sample(4000, rng=0)(*points)
    assert_allclose(values @ values.T / 4000, exact, atol=0.08 * exact.max())


def test_seeds_extend_and_pickles_agree():
    K = gp.TensorProduct(*FACTORS[:2], n=30)
    more = pickle.loads(pickle.dumps(K)).sample(5, rng=1)
    assert_allclose(more(0.3, 0.4)[:2], K.sample(2, rng=1)(0.3, 0.4), rtol=1e-14)


@pytest.mark.parametrize(
    "factors, options",
    [
        (FACTORS[:1], {}),
        ((*FACTORS[:2], 5), {}),
        (FACTORS, {"n": 0}),
        (FACTORS[:2], {"domain": (0, 1, 0, 1)}),
    ],
)
def test_bad_input(factors, options):
    with pytest.raises(pc.PychebError):
        gp.TensorProduct(*factors, **options)


@pytest.mark.parametrize("count", [2, 3])
def test_on_grid_has_the_formula(count):
    K = gp.TensorProduct(gp.BrownianBridge(5), *FACTORS[1:count], n=5)
    axes = [np.linspace(*side, 4 + i) for i, side in enumerate(K.domain)]
    scattered = np.array([np.random.default_rng(0).uniform(*side, 30) for side in K.domain])
    for given, p in [(np.ix_(*axes), np.meshgrid(*axes, indexing="ij")), ([scattered], scattered)]:
        p = np.reshape(p, (count, -1))
        assert_allclose(K.on_grid(*given).matrix, K(p[:, :, None], p[:, None]), atol=1e-13)
    with pytest.raises(pc.InputError, match="ix_"):
        K.on_grid(*axes)
    with pytest.raises(pc.DomainError, match="no Chebfun2"):
        _ = K.kernel

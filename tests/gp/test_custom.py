import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc
from pycheb import gp

X = np.linspace(-1, 1, 15)


@pytest.mark.parametrize("minimum", [np.minimum, min])
def test_the_bridge_from_its_formula(minimum):
    K = gp.Covariance(lambda x, y: minimum(x, y) - x * y, (0, 1), n=40)
    j, x = np.arange(1, 41), np.linspace(0, 1, 33)
    assert_allclose(K.eigenvalues, 1 / (np.pi * j) ** 2, rtol=1e-11)
    sines = 2**0.5 * np.sin(np.pi * np.outer(x, j))
    assert_allclose(np.abs(K.eigenfunctions(x)), np.abs(sines), atol=1e-9)
    assert K.omitted_variance == pytest.approx(gp.BrownianBridge(40).omitted_variance, rel=1e-10)


@pytest.mark.parametrize(
    "kernel, nu",
    [
        (lambda x, y: np.exp(-abs(x - y) + 9j * (x - y)), 0.5),
        (lambda x, y: (1 + (z := 5**0.5 * abs(x - y)) + z**2 / 3) * np.exp(-z), 2.5),
        (lambda x, y: (z := 2**0.5 * abs(x - y)) * special.k1(z), 1),  # 0 times infinity at x = y
    ],
)
def test_rough_formulas_have_the_matern_spectrum(kernel, nu):
    K = gp.Covariance(kernel, n=30)
    assert_allclose(K.eigenvalues, gp.Matern(nu, 1, 30).eigenvalues, rtol=1e-10, atol=1e-14)
    assert K(0.2, 0.2) == pytest.approx(1)


@pytest.mark.parametrize(
    "kernel, exact, rank",
    [
        (lambda x, y: math.cos(x - y), np.cos(X[:, None] - X), 2),
        (lambda x, y: 1 + abs(x * y), 1 + abs(np.outer(X, X)), 2),
        (lambda x, y: np.sin(x - y) / (x - y), np.sinc((X[:, None] - X) / np.pi), 9),
        (lambda x, y: 2, 2, 1),
        (lambda x, y: 0, 0, 0),
    ],
)
def test_low_rank_formulas_are_factored_whole(kernel, exact, rank):
    K = gp.Covariance(kernel)
    assert K.rank <= rank and K.omitted_variance == 0
    assert_allclose(K.kernel(X[:, None], X), exact, atol=1e-14)
    assert K.sample(2, rng=0)(X).shape == (len(X), 2)


def test_a_smooth_kernel_cut_to_n_terms():
    K = gp.Covariance(lambda x, y: 1 + x * y, n=1)
    assert (K.rank, K.omitted_variance) == (1, pytest.approx(0.25))
    assert (K(0.5, 0.5), K.kernel(0.5, 0.5)) == pytest.approx((1.25, 1))


def test_a_nugget_is_reported_and_kept_on_a_grid():
    K = gp.Covariance(lambda x, y: 1 + 0.01 * (x == y), n=5)
    assert K.omitted_variance == pytest.approx(0.01 / 1.01)
    assert_allclose(K.on_grid(X).matrix, 1 + 0.01 * np.eye(len(X)))


def test_single_precision_formula():
    K = gp.Covariance(lambda x, y: np.exp(-((x - y) ** 2)).astype(np.float32), n=20)
    exact = np.exp(-((X[:, None] - X) ** 2))
    assert_allclose(K.kernel(X[:, None], X), exact, atol=1e-5)
    assert_allclose(K.on_grid(X).matrix, exact, atol=1e-5)


@pytest.mark.parametrize(
    "kernel",
    [
        lambda x, y: (x > 0.3) * (y > 0.3) + 1e-6 * np.exp(-abs(x - y)),
        lambda x, y: np.maximum(np.minimum(x, y) - 0.5, 0),
    ],
)
def test_a_kink_off_the_diagonal_warns_if_it_spoils_the_terms_kept(kernel):
    with pytest.warns(pc.UnresolvedWarning, match="off the diagonal"):
        K = gp.Covariance(kernel, n=50)
    assert not K.sample(1).resolved


def test_a_lambda_pickles_and_the_copy_says_what_it_lost():
    smooth = pickle.loads(pickle.dumps(gp.Covariance(lambda x, y: np.exp(x * y))))
    assert smooth(0.5, 0.4) == pytest.approx(np.exp(0.2), rel=1e-14)
    K = gp.Covariance(lambda x, y: np.exp(-abs(x - y)), n=10)
    copy = pickle.loads(pickle.dumps(K))
    assert np.array_equal(copy.sample(1, rng=0)(X), K.sample(1, rng=0)(X))
    with pytest.warns(pc.UnresolvedWarning, match="lost its formula"):
        assert copy(0, 0) == pytest.approx(K.kernel(0, 0))


@pytest.mark.parametrize(
    "kernel, cause",
    [
        (lambda x, y: np.exp((x - y) ** 2), "indefinite"),
        (lambda x, y: -np.exp(-abs(x - y)), "diagonal is negative"),
        (lambda x, y: np.exp(x - 2 * y), "symmetric"),
        (lambda x, y: np.exp(1j * (x + y)), "Hermitian"),
        (lambda x, y: x * y - 1e-6, "semidefinite"),
        (lambda x, y: abs(x - y), "semidefinite"),
        (lambda x, y: abs(x - y) < 0.3, "semidefinite"),
        (lambda x, y: np.cos(x - y) - 1e-3 * np.exp(-abs(x - y)) + (x == y), "eigenvalue"),
    ],
)
def test_what_is_no_covariance_is_refused(kernel, cause):
    with pytest.raises(pc.NotPositiveDefiniteError, match=cause):
        gp.Covariance(kernel, n=10)


@pytest.mark.parametrize(
    "arguments, error, cause",
    [
        ((np.eye(2),), pc.InputTypeError, "MatrixCovariance"),
        ((lambda x, y: -np.log(abs(x - y)),), pc.SingularityError, "inf at"),
        ((lambda x, y: np.sqrt(x * y),), pc.SingularityError, "nan at"),
        ((pc.chebfun2(1), (0, 1)), pc.DomainError, "different intervals"),
        ((pc.chebfun2(1, (0, 1, 0, 2)),), pc.DomainError, "square"),
    ],
)
def test_bad_arguments(arguments, error, cause):
    with pytest.raises(error, match=cause):
        gp.Covariance(*arguments)


def test_a_smooth_kernel_that_must_be_truncated_says_so(monkeypatch):
    # Smaller limits stand in for a kernel of rank 1700, which takes seconds to give up on.
    monkeypatch.setattr(pc.gp.custom._Formula, "as_chebfun2", lambda self: None)
    monkeypatch.setattr(pc.gp.rough, "DEFAULT_TERMS", 20)
    with pytest.warns(pc.CovarianceWarning, match="leave out .e-03"):
        pc.gp.Covariance(lambda x, y: np.exp(-50 * (x - y) ** 2))
    assert pc.gp.Covariance(lambda x, y: np.exp(-50 * (x - y) ** 2), n=20).rank == 20


def posterior(prior, variance, solve=np.linalg.solve):
    observed = np.linspace(-1, 1, 30)
    gram = prior(observed[:, None], observed) + variance * np.eye(30)

    def kernel(x, y):
        x, y = np.broadcast_arrays(x, y)
        left, right = (prior(observed[:, None], z.ravel()) for z in (x, y))
        return prior(x, y) - (left * solve(gram, right)).sum(axis=0).reshape(x.shape)

    return kernel


def smooth_prior(x, y):
    return np.exp(-((x - y) ** 2) / 0.18)


@pytest.mark.parametrize(
    "kernel, error",
    [
        (posterior(smooth_prior, 1e-2), 1e-13),
        (posterior(smooth_prior, 1e-4), 1e-13),
        (posterior(smooth_prior, 1e-8), 1e-13),
        (posterior(lambda x, y: 1e50 * smooth_prior(x, y), 1e46), 1e37),
        (posterior(smooth_prior, 1e-4, lambda A, b: np.linalg.inv(A) @ b), 1e-10),
    ],
)
def test_a_kernel_with_cancellation(kernel, error):
    K, x = pc.gp.Covariance(kernel), np.linspace(-1, 1, 77)
    assert K.factor.resolved
    assert K.rank <= 35
    assert np.abs(K.factor(x) @ K.factor(x).T - kernel(x[:, None], x)).max() < error


def test_a_rough_kernel_with_cancellation():
    K = pc.gp.Covariance(lambda x, y: (1e6 + np.minimum(x, y)) - 1e6, (0, 1), n=10)
    assert np.allclose(K.eigenvalues, (np.pi * (np.arange(10) + 0.5)) ** -2, rtol=0, atol=1e-9)


def test_cancellation_excuses_no_real_defect():
    kernel = posterior(smooth_prior, 1e-4)
    with pytest.raises(pc.NotPositiveDefiniteError, match="not positive"):
        pc.gp.Covariance(lambda x, y: kernel(x, y) - 1e-10 * np.cos(40 * (x - y)))
    with pytest.raises(pc.NotPositiveDefiniteError, match="not symmetric"):
        pc.gp.Covariance(lambda x, y: kernel(x, y) + 1e-10 * x)


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("count", [9, 250])
def test_a_nugget_is_noise_to_a_posterior(count, noise):
    def smooth(x, y):
        return np.exp(-4 * (x - y) ** 2)

    x = np.linspace(-1, 1, count)
    y, t = np.sin(3 * x) + 0.1 * (-1) ** np.arange(count), np.r_[x, x * (1 - 1e-14), 0.123]
    K = 2 * gp.Covariance(lambda x, y: smooth(x, y) / 2 + 0.005 * (x == y), n=20)
    post, cross = K.condition(x, y, noise=noise), smooth(x[:, None], t)
    weights = np.linalg.solve(smooth(x[:, None], x) + (0.01 + noise**2) * np.eye(count), cross)
    assert_allclose(post.mean(t), y @ weights, atol=1e-11)
    assert_allclose(post.std(t) ** 2, 1.01 - (cross * weights).sum(axis=0), atol=1e-11)
    assert post.mean.diff().norm(np.inf) < 5

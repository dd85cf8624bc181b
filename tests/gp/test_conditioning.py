import pickle

import mpmath
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import pycheb as pc
from pycheb import gp

T = np.linspace(-1, 1, 301)
SMOOTH, ROUGH = gp.SquaredExponential(0.2), gp.Matern(1.5, 0.5, n=100)
COMPLEX = gp.Covariance(lambda x, y: np.exp(-8 * (x - y) ** 2 + 3j * (x - y)))
PEERS = {
    "smooth": (SMOOTH, kernels.RBF(0.2)),
    "short": (gp.SquaredExponential(0.02), kernels.RBF(0.02)),
    "kink": (gp.Matern(0.5, 0.3), kernels.Matern(0.3, nu=0.5)),
    "short kink": (gp.Matern(1.5, 0.003), kernels.Matern(0.003, nu=1.5)),
    "sum": (SMOOTH + 0.5 * ROUGH, kernels.RBF(0.2) + 0.5 * kernels.Matern(0.5, nu=1.5)),
    "product": (gp.Periodic(1, 0.5) * ROUGH, kernels.ExpSineSquared(1, 0.5) * kernels.Matern(0.5)),
    "fractional": (gp.Matern(1.2, 0.3), kernels.Matern(0.3, nu=1.2)),
}


def data(n, noise=0.0):
    rng = np.random.default_rng(n)
    x = rng.uniform(-1, 1, n)
    return x, np.sin(5 * x) + noise * rng.standard_normal(n)


def dense_posterior(K, x, y, noise):
    cross = K(x[:, None], T)
    weights = np.linalg.solve(K(x[:, None], x) + np.diag(noise**2 + 0 * x), cross).conj().T
    return weights @ y, K(T[:, None], T) - weights @ cross


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize(("n", "noise"), [(9, 0), (9, 0.1), (500, 0.1)])
def test_against_scikit_learn(name, n, noise):
    (K, peer), (x, y) = PEERS[name], data(min(n, 60) if name == "fractional" else n, noise)
    noise = noise * (1.5 + x)
    post = K.condition(x, y, noise=noise)
    fitted = GaussianProcessRegressor(peer, alpha=noise**2, optimizer=None).fit(x[:, None], y)
    mean, std = fitted.predict(T[:, None], return_std=True)
    assert np.abs(post.mean(T) - mean).max() < 1e-10
    assert np.abs(post.std(T) - std).max() < 1e-10
    assert post.log_likelihood == pytest.approx(fitted.log_marginal_likelihood_value_, rel=1e-10)
    assert post.mean.resolved
    assert post.std.resolved


@pytest.mark.parametrize(
    "K",
    [
        COMPLEX,
        COMPLEX * ROUGH,
        gp.BandLimited(0.2),
        gp.BandLimited(0.2, periodic=True),
        gp.Jacobi(2, 2, gp.power_law(3, 40)),
        gp.Mercer([1, 1], [1, np.sign]) * ROUGH,
        gp.Covariance(lambda x, y: np.minimum(x, y) + 2, n=20),
        2 * ROUGH.condition([0.1, 0.5], [0, 0]).covariance,
    ],
)
@pytest.mark.parametrize("n", [10, 400])
def test_every_kind_of_prior_with_complex_data(K, n):
    x, y = data(n, 0.1)
    x[0], y = 0.0, y + 1j * x
    post = K.condition(x, y, noise=0.1)
    mean, covariance = dense_posterior(K, x, y, 0.1)
    assert np.abs(post.mean(T) - mean).max() < 1e-10
    assert np.abs(post.std(T) ** 2 - covariance.diagonal()).max() < 1e-12
    assert np.abs(post.covariance(T[:, None], T) - covariance).max() < 1e-12
    A = K(x[:, None], x) + 0.01 * np.eye(n)
    density = -(y.conj() @ np.linalg.solve(A, y)).real - np.linalg.slogdet(np.pi * A)[1]
    assert post.log_likelihood == pytest.approx(density, rel=1e-10)


def test_a_bridge_is_pinned_between_its_data():
    post = gp.BrownianBridge().condition([0.5, -0.2], [2, -1])
    knots = np.array([-1, -0.2, 0.5, 1])
    t = np.r_[T, 0.5 + 10.0 ** -np.arange(2, 13)]
    cell = np.searchsorted(knots, t).clip(1, 3)
    a, b = knots[cell - 1], knots[cell]
    assert np.abs(post.mean(t) - np.interp(t, knots, [0, -1, 2, 0])).max() < 1e-14
    assert np.abs(post.std(t) - np.sqrt((t - a) * (b - t) / (b - a))).max() < 1e-13
    assert post.std.sum() == pytest.approx(np.pi / 8 * (np.diff(knots) ** 1.5).sum(), rel=1e-12)
    assert post.mean.max() == pytest.approx(2)
    assert np.allclose(post.mean.roots(), [-1, -0.2 + 0.7 / 3, 1])


@pytest.mark.parametrize("K", [SMOOTH, ROUGH, gp.Matern(0.5, 0.3)])
def test_the_deviation_vanishes_at_exact_data_and_only_there(K):
    x, y = data(12)
    std = K.condition(x, y).std
    assert np.abs(std(x)).max() < 1e-15
    assert np.allclose(std.roots(), np.sort(x), rtol=0, atol=1e-12)


def test_an_ill_conditioned_problem_against_high_precision():
    x = np.linspace(-1, 1, 24)
    post = SMOOTH.condition(x, np.sin(5 * x))
    with mpmath.workdps(40):

        def kernel(points):
            return mpmath.matrix(
                [[mpmath.exp(-((mpmath.mpf(s) - t) ** 2) * 12.5) for t in points] for s in x]
            )

        inverse = kernel(x) ** -1
        for t in (-0.97, 0.013, 0.6):
            weights = kernel([t]).T * inverse
            assert abs(post.mean(t) - (weights * mpmath.matrix(np.sin(5 * x)))[0]) < 1e-10
            assert abs(post.std(t) - mpmath.sqrt(1 - (weights * kernel([t]))[0])) < 1e-9


@pytest.mark.parametrize("K", [SMOOTH, ROUGH, SMOOTH + ROUGH, COMPLEX])
def test_samples_and_terms_have_the_posterior_law(K):
    x, y = data(8)
    noise = np.tile([0, 0.3], 4)
    post = K.condition(x, y, noise=noise)
    mean, covariance = dense_posterior(K, x, y, noise)
    u, size = post.sample(4000, rng=0), np.abs(covariance).max()
    spread = u(T) - mean[:, None]
    assert np.abs(spread.mean(axis=1)).max() < 0.06 * size**0.5
    assert np.abs(spread @ spread.conj().T / 4000 - covariance).max() < 0.1 * size
    assert np.abs(u(x[::2]) - y[::2, None]).max() < 1e-11
    assert np.allclose(post.sample(2, rng=0)(T), u(T)[:, :2], rtol=0, atol=1e-11)
    L = post.covariance.factor(T)
    assert np.abs(L @ L.conj().T - covariance).max() < (
        2e-3 * size if K.omitted_variance else 1e-11
    )
    assert post.covariance.rank == L.shape[1] == len(post.covariance.eigenvalues)
    assert np.abs(post.covariance.on_grid(T).matrix - covariance).max() < 1e-11
    assert u[:, 0].real.max() >= u(T)[:, 0].real.max()


def test_samples_of_complex_data_are_circular():
    post = SMOOTH.condition([0], [1j], noise=0.5)
    spread = post.sample(4000, rng=0)(0.1) - post.mean(0.1)
    assert np.mean(np.abs(spread) ** 2) == pytest.approx(post.std(0.1) ** 2, rel=0.06)
    assert abs(np.mean(spread**2)) < 0.03


def test_samples_warn_when_the_data_are_finer_than_the_terms():
    x = np.linspace(-1, 1, 41)[1:-1]
    post = gp.BrownianBridge(100).condition(x, np.sin(np.pi * x))
    with pytest.warns(pc.CovarianceWarning, match="larger n"):
        u = post.sample(500, rng=0)
    kept = (u - post.mean).norm() ** 2 / 500 / post.std.norm() ** 2
    assert post.covariance.omitted_variance == pytest.approx(1 - kept, abs=0.02)


@pytest.mark.parametrize("K", [SMOOTH, ROUGH])
def test_the_covariance_is_a_prior_for_learn(K):
    G = pc.chebfun2(lambda x, y: np.cos(3 * x * y + x))
    prior = K.condition([-1, 1, 0.2], [0, 0, 0], noise=[0, 0, 0.1]).covariance
    assert (pc.rsvd_hs.learn(G, 15, covariance=prior, rng=0).kernel - G).norm() < 1e-12
    assert np.abs(prior.eigenfunctions([-1, 1])[:, :10]).max() < 1e-10


@pytest.mark.parametrize("K", [SMOOTH, ROUGH])
def test_conditioning_in_two_steps(K):
    x, y = data(20, 0.1)
    whole, first = K.condition(x, y, noise=0.1), K.condition(x[:8], y[:8], noise=0.1)
    second = first.covariance.condition(x[8:], y[8:] - first.mean(x[8:]), noise=0.1)
    assert (first.mean + second.mean - whole.mean).norm() < 1e-12
    assert np.allclose(second.std(T), whole.std(T), rtol=0, atol=1e-12)
    assert first.log_likelihood + second.log_likelihood == pytest.approx(whole.log_likelihood)
    assert (first.condition(x[8:], y[8:], noise=0.1).mean - whole.mean).norm() < 1e-12


def test_repeated_points():
    x, y = np.array([0.3, -1, 0.3, 1, 0.3, 1]), np.array([1, 2, 1.2, 0, 0.7, 0.1])
    noise = np.array([0.1, 0, 0.2, 0, 0.4, 0.1])
    post = ROUGH.condition(x, y, noise=noise)
    normal = stats.multivariate_normal(cov=ROUGH(x[:, None], x) + np.diag(noise**2))
    assert np.allclose(post.mean(T), dense_posterior(ROUGH, x, y, noise)[0], rtol=0, atol=1e-12)
    assert post.log_likelihood == pytest.approx(normal.logpdf(y), rel=1e-11)
    once, twice = SMOOTH.condition([0, 0.5], [1, 2]), SMOOTH.condition([0.5, 0, 0.5], [2, 1, 2])
    assert (once.mean - twice.mean).norm() < 1e-15
    assert once.log_likelihood == twice.log_likelihood


@pytest.mark.parametrize("K", [SMOOTH, ROUGH, gp.Matern(0.5, 2, n=200)])
def test_clusters_without_noise(K):
    x = np.array([0.3, -1, 1, 0.3 + 1e-12, 0, 1e-300, -0.5, np.nextafter(-0.5, 0), 1 - 1e-15])
    post = K.condition(x, np.cos(2 * x))
    assert np.abs(post.mean(x) - np.cos(2 * x)).max() < 1e-10
    assert np.abs(post.sample(2, rng=0)(x).T - np.cos(2 * x)).max() < 1e-10
    assert post.std(x).max() < 1e-7


def test_more_exact_data_than_a_smooth_kernel_has_terms():
    x, y = data(500)
    post = SMOOTH.condition(x, y)
    assert np.abs(post.mean(x) - y).max() < 1e-7
    assert post.std(x).max() < 2e-7
    with pytest.warns(pc.UnresolvedWarning, match="rounding"):
        assert np.isfinite(post.log_likelihood)


def test_extrapolation_from_crowded_exact_data():
    x = data(400)[0] / 3 - 0.5
    post = gp.Matern(2.5, 2).condition(x, np.sin(x))
    assert post.std.resolved
    assert (np.abs(post.mean(T) - np.sin(T)) < post.std(T) + 1e-6).all()


@pytest.mark.parametrize(
    ("K", "x", "y"),
    [
        (SMOOTH, *data(200, 0.1)),
        (ROUGH, [0, 1e-12], [0, 1]),
        (gp.BrownianBridge(), [0, 1], [1, 1]),
        (gp.Mercer([1, 1], [1, "x"]), [-1, 0, 1], [1, 0, 1]),
    ],
)
def test_data_that_the_prior_cannot_explain(K, x, y):
    with pytest.warns(pc.UnresolvedWarning, match="larger noise"):
        post = K.condition(x, y)
    assert not post.resolved
    assert not post.mean.resolved


@pytest.mark.parametrize(("c", "w"), [(1e50, 1), (1e-50, 1e50), (1, 1e-50)])
def test_scaling(c, w):
    x, y = data(250, 0.1)
    plain = (SMOOTH + ROUGH).condition(x, y, noise=0.1)
    K = gp.SquaredExponential(0.2 * w, (-w, w)) + gp.Matern(1.5, 0.5 * w, domain=(-w, w))
    post = (c**2 * K).condition(w * x, c * y, noise=0.1 * c)
    assert np.allclose(post.mean(w * T) / c, plain.mean(T), rtol=0, atol=1e-11)
    assert np.allclose(post.std(w * T) / c, plain.std(T), rtol=0, atol=1e-11)
    assert post.log_likelihood + 250 * np.log(c) == pytest.approx(plain.log_likelihood)


def test_a_worthless_observation_changes_nothing():
    post = SMOOTH.condition([0, 0.1, 0.2], [1, 1e20, 2], noise=[0, 1e20, 0])
    assert (post.mean - SMOOTH.condition([0, 0.2], [1, 2]).mean).norm() < 1e-14


def test_no_data():
    post = ROUGH.condition([], [])
    assert (post.mean.norm(), post.log_likelihood) == (0, 0)
    assert np.allclose(post.std(T), 1)
    assert post.sample(2).shape[1] == 2


def test_pickle_and_immutability():
    x, y = data(10)
    post = (SMOOTH + ROUGH).condition(x[:, None], y, noise=0.1)
    y[:] = 0
    copy = pickle.loads(pickle.dumps(post))
    assert np.array_equal(copy.sample(2, rng=0)(T), post.sample(2, rng=0)(T))
    assert np.array_equal(copy.y, data(10)[1])
    assert not copy.y.flags.writeable


@pytest.mark.parametrize("y", [np.array([1, -1]), np.array([1, 1j])])
def test_plot(y):
    post = ROUGH.condition([-0.5, 0.5], y, noise=0.1)
    ax = post.plot(Figure().add_subplot(), label="mean")
    assert len(ax.collections) == 1 + np.iscomplexobj(y)
    t, edge = ax.collections[0].get_paths()[0].vertices.T
    assert np.allclose(abs(edge - post.mean(t).real), 2 * post.std(t) / len(ax.collections) ** 0.5)


@pytest.mark.parametrize(
    ("x", "y", "noise", "cause"),
    [
        ([0, 0], [1, 2], 0, "contradict"),
        ([2], [1], 0, "outside"),
        ([np.nan], [1], 0, "x must be finite"),
        ([0], [np.nan], 0, "y must be finite"),
        ([0], np.ma.masked_all(1), 0, "masked"),
        ([1j], [1], 0, "complex"),
        ([0, 1], [1], 0, "2 points"),
        ([0], [1], -1, "standard deviation"),
        ([0], [1], 1j, "standard deviation"),
        ([0], [1], [1, 2], "2 entries"),
        (np.eye(2), [1, 1], 0, "1-dimensional"),
        (np.linspace(-1, 1, 10_001), np.zeros(10_001), 1, "limit"),
    ],
)
def test_refusals(x, y, noise, cause):
    with pytest.raises(pc.PychebError, match=cause):
        SMOOTH.condition(x, y, noise=noise)


def test_an_unbounded_prior_is_refused_with_a_remedy():
    K = gp.Jacobi(-0.5, 0, gp.power_law(3, 5))
    for action in lambda: K.condition([0], [1]), lambda: (K + K).factor, lambda: (K * K).factor:
        with pytest.raises(pc.SingularityError, match="bounded variance"):
            action()
    shorter = gp.Mercer(K.eigenvalues, K.eigenfunctions.restrict(-1, 0.9))
    assert shorter.condition([0], [1]).mean(0.5) == pytest.approx(K(0.5, 0) / K(0, 0))

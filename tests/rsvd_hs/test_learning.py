import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from references import OBLONG, airy, bessel, cos_sin, gram, l2_error, twisted

import pycheb as pc

learn = pc.rsvd_hs.learn
NARROW = pc.gp.SquaredExponential(0.01)


@pytest.fixture(scope="module")
def G():
    return pc.chebfun2(bessel)


@pytest.mark.parametrize(
    "kernel, covariance, target",
    [
        (cos_sin, NARROW, 1e-14),
        (airy, NARROW, 2e-14),
        (bessel, NARROW, 1e-13),
        (bessel, pc.gp.Jacobi(), 2e-12),
        (bessel, None, 2e-13),
    ],
)
def test_published_kernels_are_learned_to_rounding(kernel, covariance, target):
    G = pc.chebfun2(kernel)
    results = [learn(G, 100, covariance=covariance, rng=seed) for seed in range(5)]
    error = np.median([l2_error(r, kernel) for r in results])
    assert error <= target
    assert error / 10 < (G - results[0].kernel).norm() <= target


def test_complex_kernel_on_an_oblong():
    G = pc.chebfun2(twisted, OBLONG)
    r = learn(G, 40, rng=0)
    assert l2_error(r, twisted) < 1e-14 * G.norm()
    assert_allclose(gram(r.U), np.eye(r.rank), atol=1e-13)
    assert_allclose(gram(r.Vh.H), np.eye(r.rank), atol=1e-13)
    assert l2_error(r.H, lambda y, x: twisted(x, y).conj()) < 1e-14 * G.norm()
    f = pc.chebfun(np.cos, OBLONG[1])
    assert (r @ f - G @ f).norm() < 1e-13


def test_oversampling_and_power_steps_approach_the_best_error(G):
    plain = l2_error(learn(G, 20, rng=0), bessel)
    r = learn(G, 20, oversample=15, power_iters=3, rng=0)
    assert (r.rank, r.applications) == (20, 2 * 35 * 4)
    assert 0.375707 <= l2_error(r, bessel) / 0.570290299300607 < 0.38 < plain / 0.570290299300607


def test_a_covariance_of_low_rank_warns_and_fails(G):
    with pytest.warns(pc.CovarianceWarning, match="blind"):
        r = learn(G, 100, covariance=pc.gp.SquaredExponential(1), rng=0)
    assert l2_error(r, bessel) / G.norm() == pytest.approx(0.57, abs=0.05)


def test_the_default_covariance_sees_high_frequencies():
    r = learn(lambda x, y: np.exp(x) * np.cos(1500 * y), 3, rng=0)
    assert r.rank == 1
    assert r.kernel(0.3, 0.7) == pytest.approx(np.exp(0.3) * np.cos(1050), abs=1e-11)


def test_seeds_reproduce_and_results_pickle(G):
    r = learn(G, 5, rng=3)
    assert np.array_equal(r.s, learn(G, 5, rng=np.random.default_rng(3)).s)
    assert not np.array_equal(r.s, learn(G, 5, rng=4).s)
    assert pickle.loads(pickle.dumps(r)).kernel(0.1, 0.2) == r.kernel(0.1, 0.2)


def test_zero_operator():
    r = learn(pc.chebfun2(0), 3, rng=0)
    assert (r.rank, r.kernel.norm(), r.kernel(0, 0)) == (0, 0, 0)


@pytest.mark.parametrize(
    "arguments, error, cause",
    [
        ({"k": 0}, pc.InputError, "k must be at least 1"),
        ({"k": 2.5}, pc.InputTypeError, "k must be an integer"),
        ({"k": 2, "oversample": -1}, pc.InputError, "oversample"),
        ({"k": 2, "rng": "seed"}, pc.InputError, "rng"),
        ({"k": 2, "covariance": np.eye(3)}, pc.InputTypeError, "covariance"),
        ({"k": 2, "covariance": pc.gp.Jacobi(domain=(0, 1))}, pc.DomainError, "covariance"),
    ],
)
def test_bad_arguments(G, arguments, error, cause):
    with pytest.raises(error, match=cause):
        learn(G, **arguments)


def test_a_pickled_result_stays_read_only():
    r = pickle.loads(pickle.dumps(pc.rsvd_hs.learn(np.add, 2, rng=0)))
    assert r.rank == 2
    assert not r.s.flags.writeable


@pytest.mark.parametrize("options", [{"k": 20}, {"tol": 1e-13}, {"k": 20, "power_iters": 1}])
def test_samples_far_beyond_the_size_of_a_kernel_are_not_drawn(options):
    G = pc.chebfun2(lambda x, y: np.cos(x * y))
    learned = pc.rsvd_hs.learn(G, oversample=9000, rng=0, **options)
    assert learned.applications < 1000
    assert (G - learned.kernel).norm() < 1e-13 * G.norm()


def test_a_kernel_of_full_rank_is_learned_whole_from_any_number_of_samples():
    G = pc.Chebfun2.from_values(np.random.default_rng(0).normal(size=(300, 210)))
    learned = pc.rsvd_hs.learn(G, 10_000, rng=0)
    assert learned.rank == 210
    assert (G - learned.kernel).norm() < 1e-13 * G.norm()

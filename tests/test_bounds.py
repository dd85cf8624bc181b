import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references import OBLONG, bessel, gauss, twisted
from scipy import sparse
from strategies import normals, scales, seeds

import pycheb as pc
from pycheb import bounds


def random_problem(seed, is_complex=False, shape=(24, 30)):
    rng, n = np.random.default_rng(seed), shape[1]
    A = normals(rng, shape, is_complex) * rng.uniform(0.5, 0.95) ** np.arange(n)
    L = normals(rng, (n, 2 * n), is_complex) * rng.uniform(0.9, 1) ** np.arange(2 * n)
    return A, L @ L.conj().T


@given(seeds, st.integers(1, 20), st.booleans(), st.sampled_from([(24, 30), (30, 24)]), scales)
def test_quality_is_its_definition_and_obeys_its_bounds(seed, k, is_complex, shape, scale):
    A, K = random_problem(seed, is_complex, shape)
    _, s, Vh = np.linalg.svd(A, full_matrices=False)
    eigenvalues = np.linalg.eigvalsh(K)[::-1]
    ratios, seen = eigenvalues / eigenvalues[0], Vh @ K @ Vh.conj().T / eigenvalues[0]
    weights = s[k:] ** 2 / (s[k:] ** 2).sum()
    gamma, beta = bounds.quality(scale * A, k, scale * K)
    assert gamma == pytest.approx(k / np.trace(np.linalg.inv(seen[:k, :k])).real, rel=1e-6)
    assert beta == pytest.approx(weights @ seen.diagonal()[k:].real, rel=1e-6)
    least, most = bounds.quality_bounds(scale * A, k, scale * K)
    assert least == pytest.approx(1 / np.mean(1 / ratios[-k:]), rel=1e-6)
    assert most == pytest.approx(weights @ ratios[: len(weights)], rel=1e-6)
    assert least <= gamma and beta <= most


@pytest.mark.parametrize(
    "K, gamma, beta, published",
    [
        (pc.gp.SquaredExponential(0.01), 0.769695, 0.365942, 5.88e-2),
        (pc.gp.Jacobi(), 1.16729e-5, 7.81939e-5, 4.24e-6),
    ],
)
def test_reference_values_for_the_bessel_kernel(K, gamma, beta, published):
    G = pc.chebfun2(bessel)
    assert bounds.quality(G, 50, K) == pytest.approx((gamma, beta), rel=1e-5)
    assert bounds.quality(G.T, 91, K).gamma == pytest.approx(published, rel=0.3)
    least, most = bounds.quality_bounds(G, 50, K)
    assert least == 0 and beta <= most <= 1


def test_a_complex_kernel_agrees_with_its_quadrature_matrix():
    G = pc.chebfun2(twisted, OBLONG)
    K = pc.gp.Covariance(lambda x, y: np.exp(-((x - y) ** 2) + 2j * (x - y)), OBLONG[1])
    (x, wx), (y, wy) = (gauss(150, side) for side in OBLONG)
    A = twisted(x[:, None], y) * np.sqrt(np.outer(wx, wy))
    C = K(y[:, None], y) * np.sqrt(np.outer(wy, wy))
    assert bounds.quality(G, 3, K) == pytest.approx(bounds.quality(A, 3, C), rel=1e-8)
    assert bounds.error_bound(G, 3, 5, K) == pytest.approx(bounds.error_bound(A, 3, 5, C), rel=1e-8)


def test_the_formulas():
    A, K = sparse.diags([9.0, 8, 4, 3]), np.diag([1, 1, 0.25, 0.25])  # τ = 5, β/γ = 1/4
    failure = 2**-5 + (2 * np.exp(-1.5)) ** 7
    assert bounds.error_bound(A, 2, 5, K, u=2, t=2) == pytest.approx((5 + 10 * 7**0.5, failure))
    standard = 15 + 16 * 7**0.5 / 6, 2**-4 + np.exp(-4)
    assert bounds.standard_error_bound(A, 2, 5, 2, 2) == pytest.approx(standard)
    assert bounds.expected_error_bound(A, 2, 2, K) == pytest.approx(5 + 5 * 2**0.5)
    assert bounds.error_bound(A, 2, 5).failure < 0.001
    assert bounds.error_bound(A, 2, 5, u=1, t=1).failure == 1
    for white in (None, 7 * np.eye(4)):
        for k in (2, 4):
            assert bounds.quality(A, k, white) == pytest.approx((1, 1))
            assert bounds.quality_bounds(A, k, white) == pytest.approx((1, 1))
    assert bounds.error_bound(A, 4, 5, K).bound == 0


@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_hold_as_often_as_promised(seed):
    (A, matrix), k, p = random_problem(seed, is_complex=seed % 2), 1 + seed, 4
    K = pc.gp.MatrixCovariance(matrix)

    def errors(covariance):
        for run in range(100):
            U, s, Vh = pc.rsvd(
                A, k + p, covariance=covariance, oversample=0, power_iters=0, rng=run
            )
            yield np.linalg.norm(A - U * s @ Vh)

    informed, white = np.array([list(errors(K)), list(errors(None))])
    for u, t in ((1.6, 1.3), (3, 4)):
        bound, failure = bounds.error_bound(A, k, p, K, u, t)
        assert np.mean(informed > bound) <= failure < 1
        bound, failure = bounds.standard_error_bound(A, k, p, u, t)
        assert np.mean(white > bound) <= failure < 1
    assert informed.mean() <= bounds.expected_error_bound(A, k, p, K) < 30 * informed.mean()


def test_a_blind_covariance_gives_an_infinite_bound():
    A, _ = random_problem(0)
    v = np.linalg.svd(A)[2][1]
    G, smooth = pc.chebfun2(lambda x, y: np.cos(9 * x * y)), pc.gp.Mercer([1, 1], [1, "x"])
    cases = (A, np.eye(30) - np.outer(v, v)), (A, np.zeros((30, 30))), (A, np.ones((30, 30)))
    for operand, K in (*cases, (G, smooth)):
        assert (
            bounds.quality(operand, 2, K).gamma == bounds.quality_bounds(operand, 2, K).gamma == 0
        )
        assert bounds.error_bound(operand, 2, 5, K).bound == np.inf
        assert bounds.expected_error_bound(operand, 2, 5, K) == np.inf


@pytest.mark.parametrize(
    "arguments, error, cause",
    [
        ({"k": 0}, pc.InputError, "k must be at least 1"),
        ({"k": 4}, pc.InputError, "3 singular values"),
        ({"p": 3}, pc.InputError, "p must be at least 4"),
        ({"u": 0.5}, pc.InputError, "u=0.5"),
        ({"covariance": np.eye(2)}, pc.InputError, "3 x 3"),
        ({"A": [[1, np.nan]]}, pc.InputError, r"A\[0, 1\] is nan"),
        ({"A": sparse.eye(10**5)}, pc.InputError, "limit"),
        ({"A": pc.chebfun2(1), "covariance": np.eye(3)}, pc.InputTypeError, "pycheb.gp"),
        (
            {"A": pc.chebfun2(1, (0, 1, 0, 1)), "covariance": pc.gp.Jacobi()},
            pc.DomainError,
            "inputs",
        ),
    ],
)
def test_bad_arguments(arguments, error, cause):
    with pytest.raises(error, match=cause):
        bounds.error_bound(**{"A": np.eye(3), "k": 1, "p": 5, **arguments})


def test_the_theorems_of_halko_martinsson_and_tropp():
    A = np.diag([9, 8, 7, 4, 3])  # at rank 3, τ = 5 and the next singular value is 4
    assert bounds.hmt_expected_error_bound(A, 3, 2) == pytest.approx(10)
    bound, failure = bounds.hmt_error_bound(A, 3, 6, u=2, t=3)
    assert bound == pytest.approx(5 + 15 * 6**0.5 + 72 * np.e / 7)
    assert failure == pytest.approx(5 / 729 + 2 / np.e**2)
    assert np.greater((bound, failure), bounds.standard_error_bound(A, 3, 6, u=2, t=3)).all()
    for refused in (bounds.hmt_error_bound, bounds.hmt_expected_error_bound):
        with pytest.raises(pc.InputError, match="p must"):
            refused(A, 3, 1)


def test_the_mean_error_of_white_samples_is_close_below_its_bound():
    A, rng = np.diag(np.r_[np.full(5, 1e6), np.ones(195)]), np.random.default_rng(0)
    bases = np.linalg.qr(A @ rng.normal(size=(200, 200, 10)))[0]
    errors = [np.linalg.norm(A - Q @ (Q.T @ A)) for Q in bases]
    assert 0.9 < np.mean(errors) / bounds.hmt_expected_error_bound(A, 5, 5) < 1
    assert max(errors) < bounds.hmt_error_bound(A, 5, 5).bound

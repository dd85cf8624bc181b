"""What can be done with a learned operator."""

import numpy as np
import pytest
from mesh_solvers import graded, trapezoid_weights
from numpy.testing import assert_allclose
from references import OBLONG, twisted
from scipy.sparse.linalg import LinearOperator
from solvers import poisson_on_a_grid

import pycheb as pc

learn = pc.rsvd_hs.learn
LAPLACE = learn(pc.GreensOperator([0, 0, -1], (0, 1)), tol=1e-3, rng=0)
X = np.linspace(0, 1, 300)
SOURCE = pc.chebfun(lambda x: np.exp(-60 * (x - 0.4) ** 2), (0, 1))
OUTPUT = pc.GreensOperator([0, 0, -1], (0, 1)) @ SOURCE


@pytest.fixture(scope="module")
def square():
    F = pc.Operator(poisson_on_a_grid(32, 2), domain=(0, 1, 0, 1), self_adjoint=True, tol=1e-3)
    return learn(F, 30, power_iters=1, rng=0)


def test_on_a_grid_it_is_the_quadrature_matrix():
    r = learn(pc.chebfun2(twisted, OBLONG), 40, rng=0)
    x, y = np.linspace(*OBLONG[0], 7), OBLONG[1][0] + np.ptp(OBLONG[1]) * graded(30)
    A, matrix = r.on_grid(y, x), twisted(x[:, None], y) * trapezoid_weights(y)
    assert isinstance(A, LinearOperator) and A.dtype == complex
    assert_allclose(A @ np.eye(31), matrix, atol=1e-12)
    assert_allclose(A.H @ np.eye(7), matrix.conj().T, atol=1e-12)
    y = pc.chebpts(60, OBLONG[1])
    assert_allclose(r.on_grid(y, x) @ np.cos(y), (r @ np.cos)(x), atol=1e-12)


def test_on_the_inner_nodes_of_a_box(square):
    x, y = np.linspace(0, 1, 21)[1:-1], np.linspace(0, 1, 31)[1:-1]
    mode = np.outer(np.sin(np.pi * x), np.sin(2 * np.pi * y)).ravel()
    assert_allclose(square.on_grid((x, y)) @ mode * 5 * np.pi**2, mode, atol=1e-2)
    assert square.lstsq(((x, y), mode))(0.5, 0.25) == pytest.approx(5 * np.pi**2, rel=0.03)


@pytest.mark.parametrize("noise, error", [(1e-6, 0.02), (1e-4, 0.15), (1e-3, 0.4)])
@pytest.mark.parametrize("is_known", [False, True])
def test_a_source_is_recovered_from_noisy_values(noise, error, is_known):
    for seed in range(10):
        values = OUTPUT(X) + noise * np.random.default_rng(seed).normal(size=300)
        found = LAPLACE.lstsq((X, values), noise=noise if is_known else None)
        assert (found - SOURCE).norm() < error * SOURCE.norm()


def test_few_precise_values_are_fitted():
    x = np.linspace(0, 1, 22)[1:-1]
    values = np.sin(12 * np.pi * x)
    assert_allclose((LAPLACE @ LAPLACE.lstsq((x, values), noise=1e-9))(x), values, atol=1e-8)


def test_eigenvalues_descend_in_magnitude_and_keep_their_imaginary_parts():
    for shift in (0, 1j):
        r = learn(pc.GreensOperator([shift, 0, 1], (0, 1)), tol=1e-3, rng=0).truncate(2)
        assert_allclose(1 / r.eig()[0], shift - np.pi**2 * np.array([1, 4]), rtol=1e-7)


def test_from_a_function():
    assert (LAPLACE.lstsq(OUTPUT) - SOURCE).norm() < 1e-2
    both = LAPLACE.lstsq(pc.Quasimatrix([LAPLACE @ SOURCE, 0]), noise=0)
    assert (both[:, 0] - LAPLACE.Vh.H @ (LAPLACE.Vh @ SOURCE)).norm() + both[:, 1].norm() < 1e-10
    noisy = OUTPUT + 1e-4 * pc.gp.SquaredExponential(0.003, (0, 1)).sample(1, rng=0)[:, 0]
    for noise in (None, 1e-4):
        assert (LAPLACE.lstsq(noisy, noise=noise) - SOURCE).norm() < 0.3 * SOURCE.norm()


def test_from_scattered_points_on_a_box(square):
    points = np.random.default_rng(0).uniform(size=(400, 2))
    mode = np.prod(np.sin(np.pi * points), axis=1)
    assert square.lstsq((points, mode / 2 / np.pi**2))(0.5, 0.5) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    "u, noise, error, cause",
    [
        (X, None, pc.InputTypeError, "points, values"),
        ((X, X[1:]), None, pc.InputError, "one value for each point"),
        ((X + 1, X), None, pc.DomainError, "outside"),
        ((X, X * np.nan), None, pc.InputError, "NaN"),
        (OUTPUT, -1, pc.InputError, "standard deviation"),
    ],
)
def test_bad_data(u, noise, error, cause):
    with pytest.raises(error, match=cause):
        LAPLACE.lstsq(u, noise=noise)


def test_eigenpairs_of_a_self_adjoint_operator():
    values, V = LAPLACE.eig()
    assert_allclose(values[:5] * (np.pi * np.arange(1, 6)) ** 2, 1, rtol=1e-7)
    assert_allclose(V.H @ V, np.eye(LAPLACE.rank), atol=1e-12)


def test_eigenpairs_with_drift(square):
    """Those of -u'' + 4 u' are (π j)² + 4, with the functions exp(2x) sin(π j x)."""
    r = learn(pc.GreensOperator([0, 4, -1], (0, 1)), tol=1e-3, rng=0)
    values, V = r.eig()
    assert_allclose(1 / values[:3], (np.pi * np.arange(1, 4)) ** 2 + 4, rtol=1e-4)
    assert (r @ V - V * values).norm() < 1e-13
    assert abs(V[:, 0](0.75) / V[:, 0](0.25)) == pytest.approx(np.e, rel=1e-3)
    assert square.eig()[0][0] * 2 * np.pi**2 == pytest.approx(1, abs=2e-3)
    with pytest.raises(pc.DomainError, match="one space"):
        learn(pc.chebfun2(twisted, OBLONG), 3).eig()

"""Learning operators on rectangles and boxes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from solvers import laplacian_singular_values, poisson_on_a_grid

import pycheb as pc

learn = pc.rsvd_hs.learn


def mode(*x):
    return np.prod([np.sin(np.pi * z) for z in x], axis=0)


@pytest.mark.parametrize("dimension, cells, tol", [(2, 64, 1e-3), (3, 20, 1e-2)])
@pytest.mark.parametrize("with_prior", [False, True])
def test_inverse_laplacian(dimension, cells, tol, with_prior):
    box, bridge = [(0, 1)] * dimension, pc.gp.BrownianBridge(30, (0, 1))
    F = pc.Operator(poisson_on_a_grid(cells, dimension), domain=box, self_adjoint=True, tol=tol)
    prior = pc.gp.TensorProduct(*[bridge] * dimension, n=200) if with_prior else None
    r = learn(F, 20, covariance=prior, power_iters=1, rng=0)
    assert_allclose(r.s[:4], laplacian_singular_values(dimension)[:4], rtol=tol)
    points = np.random.default_rng(0).uniform(size=(dimension, 50))
    assert_allclose((r @ mode)(*points) * dimension * np.pi**2, mode(*points), atol=3 * tol)
    assert_allclose(np.abs(r.U[:, 0](*points)) / 2 ** (dimension / 2), mode(*points), atol=3 * tol)
    assert_allclose(np.abs(r.Vh[0](*points)), np.abs(r.U(*points)[:, 0]), atol=10 * tol)
    with pytest.raises(pc.DomainError, match="more than two variables"):
        _ = r.kernel


def test_to_a_tolerance_on_the_square():
    F = pc.Operator(poisson_on_a_grid(64, 2), domain=(0, 1, 0, 1), self_adjoint=True, tol=1e-3)
    r, s = learn(F, tol=0.2, rng=0), laplacian_singular_values(2, 1000)
    tails = np.sqrt(np.cumsum(s[::-1] ** 2)[::-1]) / np.linalg.norm(s)
    assert tails[r.rank] < 0.2
    assert r.applications <= 5 * np.count_nonzero(tails > 0.2) + 40
    assert pc.rsvd_hs.estimate_error(F, r, rng=0) == pytest.approx(tails[r.rank], rel=0.3)
    assert r.U[:, 0].to_chebfun2().norm("max") == pytest.approx(2, abs=1e-2)


def test_complex_operator_from_an_interval_to_a_rectangle():
    box, x = ((0, 1), (-2, 1)), pc.chebfun("x")
    left = [pc.chebfun2(g, box) for g in (lambda x, y: np.exp(1j * x * y), lambda x, y: x + y**2)]
    right = [np.exp(2j * x), x**3]
    F = pc.Operator(
        lambda f: right[0].inner(f) * left[0] + right[1].inner(f) * left[1],
        lambda g: np.conj(g.inner(left[0])) * right[0] + np.conj(g.inner(left[1])) * right[1],
        codomain=box,
    )
    assert max(F.check()) < 1e-13
    r = learn(F, tol=1e-10, rng=0)
    assert r.rank == 2
    assert (r @ np.cos - F @ np.cos).norm() < 1e-12
    assert (r.H @ left[0] - F.H @ left[0]).norm() < 1e-12


def test_a_covariance_of_the_wrong_dimension():
    F = pc.Operator(lambda f: f, domain=((-1, 1), (-1, 1)), self_adjoint=True)
    with pytest.raises(pc.DomainError, match="different dimensions"):
        learn(F, 3, covariance=pc.gp.Jacobi())

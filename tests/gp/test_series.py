"""Jacobi and Mercer kernels, and the sequences for their eigenvalues."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from references import gram
from scipy import special

import pycheb as pc
from pycheb import gp


def test_jacobi_2_2_at_500_terms():
    K = gp.Jacobi()
    assert np.abs(gram(K.eigenfunctions, n=520) - np.eye(500)).max() < 1e-12
    largest = np.abs(K.eigenfunctions(pc.chebpts(5000))).max(axis=0)
    assert (largest <= 2 * np.sqrt(np.arange(500) + 5 / 12)).all()
    assert np.abs(K.sample(20, rng=0)([-1, 1])).max() < 1e-13


def test_faster_decay_gives_smoother_samples():
    sequences = gp.power_law(6, 200), gp.power_law(4, 200), gp.power_law(3, 200)
    roughness = []
    for eigenvalues in (*sequences, gp.scaled_rissanen(200)):
        u = gp.Jacobi(eigenvalues=eigenvalues).sample(10, rng=0)
        roughness.append(sum(f.diff().norm() for f in u) / sum(f.norm() for f in u))
    assert (np.diff(np.log(roughness)) > np.log(1.5)).all()


@pytest.mark.parametrize(
    "alpha, beta, domain", [(1, 1, (-1, 1)), (0.1, 0, (-2, 0)), (2, 0.7, (0, 5)), (60.5, 3, (7, 8))]
)
def test_singular_ends_are_resolved(alpha, beta, domain):
    K, (a, b) = gp.Jacobi(alpha, beta, gp.power_law(2, 60), domain), domain
    assert_allclose(gram(K.eigenfunctions), np.eye(60), atol=1e-12)
    near = (b - a) * np.append(np.logspace(-7, -0.3, 40), 0)
    x = np.concatenate((a + near, b - near))
    assert_allclose(K.kernel(x, x), K(x, x), rtol=1e-9, atol=1e-13)


def test_a_singular_end_at_zero_is_followed_far_down():
    psi = gp.Jacobi(0, 0.5, [1], (0, 1)).eigenfunctions[:, 0]
    x = np.logspace(-35, 0, 36)
    assert_allclose(psi(x), np.sqrt(1.5) * x**0.25, rtol=1e-13)


def test_unbounded_jacobi_works_inside_the_interval():
    K, x = gp.Jacobi(-0.5, -0.5, [3, 2, 1]), np.linspace(-0.99, 0.99, 9)
    psi = np.cos(np.outer(np.arccos(x), [0, 1, 2])) / (1 - x[:, None] ** 2) ** 0.25
    expected = psi * [3, 4, 2] @ psi.T / np.pi
    assert_allclose(K(x[:, None], x), expected, atol=1e-13)
    assert_allclose(K.on_grid(x).matrix, expected, atol=1e-13)
    assert_allclose(K.factor(x) @ K.factor(x).T, expected, atol=1e-13)
    with pytest.raises(pc.SingularityError, match="infinite at the end 1"):
        K(0, 1)


@pytest.mark.parametrize("alpha", [0, 2])
def test_eigenvalues_are_sorted_with_their_degrees(alpha):
    K, x = gp.Jacobi(alpha, 0, [0, 0, 5, 0]), np.array([-0.9, 0.1, 0.5])
    assert (K.eigenvalues.tolist(), K.rank) == ([5, 0, 0, 0], 1)
    shape = special.eval_jacobi(2, alpha, 0, x) * (1 - x) ** (alpha / 2)
    for values in (K.sample(1, rng=0)(x)[:, 0], K.eigenfunctions(x)[:, 0], K(x, 0.2)):
        assert_allclose(values / shape, values[0] / shape[0], rtol=1e-13)


def test_mercer_keeps_orthonormal_functions_and_sorts_them():
    basis = pc.legpoly([0, 1, 2], (0, 2)) * np.sqrt([0.5, 1.5, 2.5])
    K = gp.Mercer([1, 0, 3], basis)
    assert (K.eigenvalues.tolist(), K.rank, K.domain) == ([3, 1, 0], 2, (0, 2))
    assert_allclose(K.eigenfunctions(0.3), basis(0.3)[[2, 0, 1]])


def test_mercer_finds_the_true_eigenpairs_of_dependent_piecewise_functions():
    K = gp.Mercer([1, 2], [np.abs, np.abs])
    assert_allclose(K.eigenvalues, [2, 0], atol=1e-14)
    assert K.rank == 1
    assert K(-0.5, 0.4) == pytest.approx(0.6)


def test_rissanen():
    R = gp.rissanen(10**5) * 2.865064
    assert_allclose(R[[0, 1, 3, 15, 65535]], [1, 1 / 2, 1 / 8, 2.0**-7, 2.0**-23], rtol=1e-15)
    assert R[2] == pytest.approx(1 / (3 * np.log2(3)))
    assert (np.diff(R) < 0).all() and R.sum() < 2.865064
    assert_allclose(gp.scaled_rissanen(9) * np.arange(1, 10), gp.rissanen(9))


@pytest.mark.parametrize(
    "action, error, cause",
    [
        (lambda: gp.Jacobi(-1, 0), pc.InputError, "alpha"),
        (lambda: gp.Jacobi(0, 1e4), pc.InputError, "at most 100"),
        (lambda: gp.Jacobi(eigenvalues=[]), pc.InputError, "empty"),
        (lambda: gp.Jacobi(eigenvalues=np.ones(10**5)).factor, pc.InputError, "limit"),
        (lambda: gp.Jacobi(eigenvalues=[1, -0.1]), pc.NotPositiveDefiniteError, "-0.1"),
        (lambda: gp.Mercer([1j], [1]), pc.NotPositiveDefiniteError, "real"),
        (lambda: gp.Mercer([1, 2], [1]), pc.InputError, "2 eigenvalues for 1"),
        (lambda: gp.Mercer([1], pc.legpoly([1]).H), pc.InputTypeError, "rows"),
        (lambda: gp.power_law(1, 5), pc.InputError, "greater than 1"),
        (lambda: gp.rissanen(0), pc.InputError, "at least 1"),
        (lambda: gp.rissanen(10**12), pc.InputError, "limit"),
    ],
)
def test_refusals(action, error, cause):
    with pytest.raises(error, match=cause):
        action()

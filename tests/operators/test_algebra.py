"""Sums, multiples and products of operators, against the same for their kernels."""

import pickle

import numpy as np
import pytest
from mesh_solvers import dirichlet_differences

import pycheb as pc

learn = pc.rsvd_hs.learn
X, Y, Z = (0, 1), (-1, 2), (2, 3)
K = pc.chebfun2(lambda x, y: np.exp(1j * x * y) + x, (X, Y))
L = pc.chebfun2(lambda x, y: np.cos(x - 2 * y) + 1j * y, (X, Y))
M = pc.chebfun2(lambda y, z: 1 / (y + z) + 2j * y, (Y, Z))


def black_box(G):
    return pc.Operator(G.__matmul__, G.H.__matmul__, G.domain[1], G.domain[0])


FORMS = [black_box, pc.IntegralOperator, lambda G: learn(G, 16, rng=0)]


@pytest.mark.parametrize("first", FORMS)
@pytest.mark.parametrize("second", [*FORMS, lambda G: G])
def test_combinations_and_their_adjoints(first, second):
    c = np.complex128(2 - 1j)
    for F, G in [
        (first(K) + second(L), K + L),
        (second(L) - c * first(K), L - c * K),
        (-first(K) / 4j @ second(M), K @ M / -4j),
        (second(K) @ (first(M) * 3), 3 * (K @ M)),
    ]:
        assert (F @ np.cos - G @ pc.chebfun(np.cos, F.domain)).norm() < 1e-11
        assert (F.H @ np.exp - G.H @ pc.chebfun(np.exp, F.codomain)).norm() < 1e-11


def test_a_combination_is_learned_and_pickled(tmp_path):
    F = pickle.loads(pickle.dumps(sum([pc.IntegralOperator(K), 2 * pc.IntegralOperator(L)]) @ M))
    r = learn(F, tol=1e-10, rng=0, checkpoint=tmp_path / "run")
    assert (r.kernel - (K + 2 * L) @ M).norm() < 1e-9


def test_what_a_result_leaves_of_a_mesh_solver_can_be_learned():
    F = pc.Operator(dirichlet_differences(200), domain=X, self_adjoint=True)
    leading = learn(F, 20, power_iters=1, rng=0).truncate(2)
    assert learn(F - leading, tol=0.1, rng=0).s[0] * 9 * np.pi**2 == pytest.approx(1, abs=1e-3)


def test_a_multiple_of_abels_kernel_is_no_more_hilbert_schmidt_than_it():
    abel = pc.IntegralOperator(lambda x, y: np.abs(x - y) ** -0.5, X)
    with pytest.raises(pc.InputError, match="Hilbert-Schmidt"):
        learn(2 * abel - pc.IntegralOperator(np.add, X), tol=0.1)


def test_a_combination_knows_the_mesh_and_the_offset_of_a_part():
    x, matrix, *_ = scheme = dirichlet_differences(60)
    for F in pc.Operator.from_grid(matrix.__matmul__, x), pc.Operator(scheme, domain=X):
        assert learn(2 * F, 150).s[0] * np.pi**2 == pytest.approx(2, abs=2e-3)
    with pytest.warns(pc.UnresolvedWarning, match="affine=True"):
        learn(2 * pc.Operator.from_grid(lambda f: matrix @ f + 1, x), 8)


def test_a_real_solver_is_given_no_complex_input():
    x, matrix, *_ = dirichlet_differences(60)
    F = pc.Operator.from_grid(
        lambda f: matrix @ f.astype(float, casting="safe"), x, self_adjoint=True
    )
    assert learn(1j * F, 10, power_iters=1, rng=0).eig()[0][0] * np.pi**2 == pytest.approx(
        1j, abs=1e-3
    )


def test_offsets_combine_as_the_affine_maps_do():
    F = pc.Operator(lambda f: f.cumsum() + 2, domain=X, affine=True)
    assert (3 * F - F).offset(0.5) == pytest.approx(4)
    assert (F @ F).offset(0.5) == pytest.approx(3)
    assert learn(F @ F, 10).offset(0.25) == pytest.approx(2.5)


@pytest.mark.parametrize(
    "combine, error, cause",
    [
        (lambda F: F + M, pc.DomainError, "sum of operators"),
        (lambda F: F @ F, pc.DomainError, "inputs of F and the outputs of G"),
        (lambda F: F + 1, pc.InputTypeError, "identity"),
        (lambda F: F * F, pc.InputTypeError, "F @ G"),
        (lambda F: F * np.nan, pc.InputError, "finite"),
        (lambda F: F / 0, pc.SingularityError, "zero"),
        (lambda F: (F + pc.Operator(abs, None, Y, X)).H, pc.InputError, "no adjoint"),
    ],
)
def test_errors_name_the_cause(combine, error, cause):
    with pytest.raises(error, match=cause):
        combine(black_box(K))

import mass_calibration
import numpy as np
import pytest
import skfem
from finite_elements import LEAST_EIGENVALUE, InverseLaplacian, l_shape
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator
from skfem.helpers import dot
from skfem.models import laplace, mass

import pycheb as pc


def nodes(n):
    return np.linspace(0, 1, n) ** 3


def hats(n):
    return mass.assemble(skfem.Basis(skfem.MeshLine(nodes(n)), skfem.ElementLineP1()))


def stiffness(n):
    return laplace.assemble(skfem.Basis(skfem.MeshLine(np.arange(n) / 7), skfem.ElementLineP1()))


def twisted(n):
    phases = sparse.diags_array(np.exp(1j * np.arange(n) ** 2))
    return phases @ hats(n) @ phases.conj()


MASSES = {
    "sparse": hats,
    "dense": lambda n: hats(n).toarray(),
    "weights": lambda n: hats(n) @ np.ones(n),
    "none": lambda n: None,
    "complex": twisted,
    "dense complex": lambda n: twisted(n).toarray(),
    "ill-conditioned": lambda n: stiffness(n) + 1e-3 * sparse.eye_array(n),
}


def root(M, n):
    M = np.eye(n) if M is None else M.toarray() if sparse.issparse(M) else M
    return linalg.cholesky(np.diag(M) if M.ndim == 1 else M)


def kernel(m, n, wave=0):
    x, y = nodes(m)[:, None], nodes(n)
    return np.exp(-3 * abs(x - y) + wave * x * y**2) * (1 + x) @ hats(n)


@pytest.mark.parametrize("wave", [0, 4j])
@pytest.mark.parametrize("inputs", MASSES)
@pytest.mark.parametrize("outputs", MASSES)
def test_the_whole_svd_is_that_of_the_operator(outputs, inputs, wave):
    A, masses = kernel(40, 30, wave), (MASSES[outputs](40), MASSES[inputs](30))
    left, right = root(masses[0], 40), linalg.inv(root(masses[1], 30))
    U, s, Vh = pc.rsvd(A, 30, mass=masses, rng=0)
    assert_allclose(s, linalg.svdvals(left @ A @ right), atol=1e-11 * s[0], rtol=0)
    for columns in left @ U, (Vh @ right).conj().T:
        assert_allclose(columns.conj().T @ columns, np.eye(30), atol=1e-11)
    assert linalg.norm(left @ (A - (U * s) @ Vh) @ right) < 1e-11 * s[0]


@pytest.mark.parametrize("prior", [None, pc.gp.SquaredExponential(1, domain=(0, 1))])
@pytest.mark.parametrize("kind", ["sparse", "dense", "weights", "complex", "ill-conditioned"])
@pytest.mark.parametrize("tol, power_iters", [(3e-2, 0), (1e-3, 2), (1e-10, 1)])
def test_tol_is_met_in_the_hilbert_schmidt_norm(tol, power_iters, kind, prior):
    A, M = kernel(150, 150), MASSES[kind](150)
    left, right = root(M, 150), linalg.inv(root(M, 150))
    best = linalg.svdvals(left @ A @ right)
    K = prior and prior.on_grid(nodes(150))
    for seed in range(3):
        U, s, Vh = pc.rsvd(A, tol=tol, mass=M, covariance=K, power_iters=power_iters, rng=seed)
        assert linalg.norm(left @ (A - (U * s) @ Vh) @ right) <= tol * linalg.norm(best)
        assert linalg.norm(best[len(s) // 2 :]) > tol * linalg.norm(best)


@pytest.mark.parametrize("kind", MASSES)
def test_the_default_samples_are_white_in_l2(kind):
    M, seen = MASSES[kind](12), []
    A = aslinearoperator(np.eye(12) + 0j)
    A.matmat = lambda block: seen.append(block) or block
    for seed in range(60):
        pc.rsvd(A, 11, mass=(M, M), oversample=0, power_iters=0, rng=seed)
    white = root(M, 12) @ np.hstack(seen)
    assert_allclose(white @ white.conj().T / 660, np.eye(12), atol=0.2)


def test_the_l_shape_converges_at_the_rate_of_its_corner():
    errors = []
    for cells in 4, 8, 16:
        A = InverseLaplacian(skfem.Basis(l_shape(cells), skfem.ElementTriP2()))
        errors.append(1 - pc.rsvd(A, 3, mass=A.mass, rng=0)[1][0] * LEAST_EIGENVALUE)
    assert 0 < errors[-1] < 1e-3
    assert np.log2(errors[1] / errors[2]) == pytest.approx(4 / 3, abs=0.05)


def test_vector_unknowns_in_three_dimensions():
    basis = skfem.Basis(skfem.MeshTet().refined(1), skfem.ElementVector(skfem.ElementTetP2()))
    M = skfem.BilinearForm(lambda u, v, w: dot(u, v)).assemble(basis)
    u, v = basis.project(lambda x: x), basis.project(lambda x: x**2)
    U, s, Vh = pc.rsvd(np.outer(u, M @ v), tol=1e-12, mass=M, rng=0)
    assert_allclose(s, [(3 / 5) ** 0.5], rtol=1e-13)
    assert_allclose(U[:, 0], u, atol=1e-12)
    assert_allclose(Vh[0] * s, M @ v, atol=1e-13)


@pytest.mark.parametrize("size, weight", [(1e-150, 1e50), (1e150, 1e-50)])
def test_scale(size, weight):
    A, M = kernel(60, 60), hats(60)
    s = pc.rsvd(size * A, tol=1e-2, mass=(weight**2 * M, M), rng=0)[1]
    assert_allclose(s / size / weight, pc.rsvd(A, tol=1e-2, mass=M, rng=0)[1], rtol=1e-9)


def test_single_precision_and_zero():
    parts = pc.rsvd(kernel(60, 60).astype("f4"), tol=1e-2, mass=hats(60).astype("f4"), rng=0)
    assert [part.dtype for part in parts] == ["f4"] * 3
    assert pc.rsvd(np.zeros((9, 9)), tol=0.1, mass=hats(9))[0].shape == (9, 0)


def test_a_wrong_adjoint_is_reported():
    A = aslinearoperator(kernel(60, 60))
    A.rmatmat = A.matmat  # the adjoint in L2 of a symmetric kernel, but not the transpose
    with pytest.warns(pc.UnresolvedWarning, match="conjugate transpose"):
        pc.rsvd(A, tol=1e-3, mass=hats(60), rng=0)


def changed(value, *places):
    M = hats(500).tolil()
    for place in places:
        M[place] = value
    return M


@pytest.mark.parametrize("form", [sparse.coo_array, lambda M: M.toarray()])
@pytest.mark.parametrize(
    "M, cause",
    [
        (-hats(500), "indefinite.*entry 0"),
        (changed(1.1 * hats(500)[300, 300], (300, 301), (301, 300)), "indefinite"),
        (changed(0, (7, 7)), "singular.*entry 7"),
        (stiffness(500), "singular"),
        (sparse.block_diag([hats(498), np.ones((2, 2))]), "singular"),
        (changed(0, (300, 301)), r"not symmetric.*\(300, 301\)"),
        (1j * hats(500), "not Hermitian"),
        (changed(np.nan, (3, 3)), "finite"),
        (hats(498), "498.*500 rows"),
    ],
)
def test_a_bad_mass_matrix_is_named(M, cause, form):
    with pytest.raises(pc.PychebError, match=cause):
        pc.rsvd(sparse.eye_array(500), 2, mass=form(M))


def test_bad_pairs():
    A = kernel(8, 6)
    with pytest.raises(pc.InputError, match=r"mass=\(M_out, M_in\)"):
        pc.rsvd(A, 2, mass=hats(8))
    with pytest.raises(pc.InputError, match=r"M_in has shape \(8,\), but A has 6 columns"):
        pc.rsvd(A, 2, mass=(None, np.ones(8)))
    with pytest.raises(pc.InputTypeError, match="Assemble"):
        pc.rsvd(A, 2, mass=(aslinearoperator(hats(8)), None))


def test_the_calibration_study():
    runs = list(mass_calibration.study([7], slice(1)))
    assert all(run.resolved for run in runs)
    assert max(run.error / run.tol for run in runs) <= 1

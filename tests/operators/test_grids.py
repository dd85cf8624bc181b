"""Solvers of arrays, against dense algebra and closed forms."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from mesh_solvers import chirp, dirichlet_differences, graded, trapezoid_weights, uniform
from numpy.testing import assert_allclose
from scipy import integrate, linalg, sparse, special
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from solvers import laplacian_singular_values, sine_poisson

import pycheb as pc

learn, from_grid = pc.rsvd_hs.learn, pc.Operator.from_grid


def gauss(n, a=0, b=1):
    t, w = special.roots_legendre(n)
    return a + (b - a) * (t + 1) / 2, w * (b - a) / 2


def singular_values(kernel, x, y):
    return linalg.svdvals(np.sqrt(x[1][:, None] * y[1]) * kernel(x[0][:, None], y[0]))


EXACT = singular_values(chirp, gauss(80), gauss(80))[:4]
T = graded(200)
MATRIX = chirp(T[:, None], T) * trapezoid_weights(T)


@pytest.mark.parametrize(
    "x, w, accuracy",
    [
        (T, trapezoid_weights(T), 3e-4),
        (T[::-1], trapezoid_weights(T)[::-1], 3e-4),
        (T, integrate.simpson(np.eye(201), x=T), 2e-7),
        (graded(199), integrate.simpson(np.eye(200), x=graded(199)), 1e-6),
        (*gauss(50), 1e-11),
        (*np.hstack([gauss(5, *ends) for ends in pairwise(graded(30))]), 1e-6),
        (pc.chebpts(60, (0, 1)), pc.clenshaw_curtis(60, (0, 1))[1], 1e-11),
    ],
    ids=[
        "trapezoid",
        "descending",
        "Simpson",
        "even Simpson",
        "Gauss",
        "panels",
        "Clenshaw-Curtis",
    ],
)
def test_a_quadrature_matrix_has_the_accuracy_of_its_rule(x, w, accuracy):
    F = from_grid(chirp(x[:, None], x) * w, x)
    assert F.domain == F.codomain == (0, 1)
    assert_allclose(learn(F, 16, rng=0).s[:4], EXACT, atol=accuracy * EXACT[0])
    F.check()


@pytest.mark.parametrize(
    "solve, options",
    [
        (sparse.csr_array(MATRIX), {}),
        (aslinearoperator(MATRIX), {}),
        (MATRIX.__matmul__, {"adjoint": MATRIX.conj().T.__matmul__}),
        (MATRIX.__matmul__, {"adjoint": chirp(T, T[:, None]).conj() * trapezoid_weights(T)}),
        (MATRIX.__matmul__, {"adjoint": MATRIX.conj().T.__matmul__, "batch": True}),
        (lambda f: MATRIX @ f + 300, {"adjoint": MATRIX.conj().T.__matmul__, "affine": True}),
    ],
    ids=["sparse", "LinearOperator", "transpose", "adjoint solver", "batch", "affine"],
)
def test_every_form_is_the_same_operator(solve, options):
    F, expected = from_grid(solve, T, **options), from_grid(MATRIX, T)
    assert_allclose((F @ np.exp)(T), MATRIX @ np.exp(T), atol=1e-9)
    assert (F.H @ np.cos - expected.H @ np.cos).norm() < 1e-8
    assert F.H.H is F


GREGORY = np.array([3 / 8, 7 / 6, 23 / 24])


@pytest.mark.parametrize(
    "w",
    [np.r_[1, np.tile([3, 3, 2], 67)[:-1], 1] * 3 / 8, np.r_[GREGORY, np.ones(196), GREGORY[::-1]]],
    ids=["three eighths", "Gregory"],
)
def test_a_rule_that_is_not_known_needs_its_weights(w):
    x, w = uniform(201), w / 201
    matrix = chirp(x[:, None], x) * w
    with pytest.warns(pc.UnresolvedWarning, match="weights="):
        assert not learn(from_grid(matrix, x), 16, rng=0).resolved
    assert_allclose(learn(from_grid(matrix, x, weights=w), 16, rng=0).s[:4], EXACT, atol=1e-7)


def test_noise_is_not_taken_for_a_wrong_rule():
    (x, matrix, *_), rng = dirichlet_differences(200), np.random.default_rng(0)
    solve, adjoint = (lambda f, A=A: A @ f * rng.normal(1, 0.01, 201) for A in (matrix, matrix.T))
    for seed in range(4):
        assert learn(from_grid(solve, x, adjoint=adjoint), tol=0.1, rng=seed).resolved


def test_two_grids_on_two_intervals():
    x, y = gauss(40, -1, 2), (2 + 3 * T, 3 * trapezoid_weights(T))

    def kernel(x, y):
        return np.exp(1j * x * y / 2) / (1 + x**2 + y)

    F = pickle.loads(pickle.dumps(from_grid(kernel(x[0][:, None], y[0]) * y[1], y[0], x[0])))
    assert (F.domain, F.codomain) == ((2, 5), (-1, 2))
    r = learn(F, tol=3e-3, rng=0)
    assert_allclose(r.s[:3], singular_values(kernel, x, gauss(40, 2, 5))[:3], rtol=1e-3)


@pytest.mark.parametrize("dimension, cells", [(2, 32), (3, 12)])
def test_a_box_without_its_boundary(dimension, cells):
    inside, box = (slice(1, -1),) * dimension, [(0, 1)] * dimension
    axes = (uniform(cells)[1:-1],) * dimension
    F = from_grid(lambda f: sine_poisson(f)[inside], axes, self_adjoint=True, domain=box, tol=1e-2)
    s = learn(F, 12, power_iters=1, rng=0).s
    assert_allclose(s[:3], laplacian_singular_values(dimension)[:3], rtol=4 / cells**2)


def test_a_matrix_on_an_oblong_grid():
    (x, v), (y, w) = gauss(9), gauss(12, 0, 2)
    factors = np.exp(np.outer(x, x**2)) * v, np.cos(np.outer(y, y + 1) / 3) * w
    F = from_grid(np.kron(*factors), (x, y))
    image = F @ (lambda x, y: x + y**2)
    assert_allclose(image(x[:, None], y), factors[0] @ np.add.outer(x, y**2) @ factors[1].T, 1e-12)
    assert F.check().adjoint < 1e-10


def test_a_linear_operator_without_rmatvec_is_learned_forwards():
    scheme = dirichlet_differences(200)
    F = from_grid(LinearOperator((201, 201), scheme.matrix.__matmul__, dtype=float), scheme.x)
    assert learn(F, tol=1e-2, rng=0).s[0] * np.pi**2 == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    "call, error, cause",
    [
        (lambda: from_grid(abs, [0, 2, 1, 3]), pc.InputError, "monotone.*entries 1 and 2"),
        (lambda: from_grid(abs, [0, 1, 1, 3]), pc.InputError, "no repeats"),
        (lambda: from_grid(abs, [0, np.nan]), pc.InputError, "NaN"),
        (lambda: from_grid(abs, []), pc.InputError, "axis"),
        (lambda: from_grid(abs, np.ones((5, 2))), pc.InputError, "scattered"),
        (lambda: from_grid(abs, T, domain=(0, 0.5)), pc.DomainError, "outside"),
        (lambda: from_grid(abs, (T, T), domain=(0, 1)), pc.DomainError, "2 axes"),
        (lambda: from_grid(MATRIX[1:], T), pc.InputError, r"\(200, 201\).*\(201, 201\)"),
        (lambda: from_grid("A", T), pc.InputTypeError, "matrix"),
        (lambda: from_grid(np.diff, T) @ np.exp, pc.InputError, r"shape \(200,\).*out_points"),
        (lambda: from_grid(lambda f: f * np.nan, T) @ np.exp, pc.InputError, "NaN"),
        (lambda: pc.Operator(lambda f: f[1:]) @ np.exp, pc.InputTypeError, "from_grid"),
        (lambda: pc.Operator(lambda f: np.zeros(len(f))) @ np.exp, TypeError, "from_grid"),
        (lambda: pc.Operator(lambda f: MATRIX @ f) @ np.exp, Exception, "from_grid"),
        (lambda: pc.Operator(lambda f: f(T)) @ np.exp, pc.InputTypeError, "from_grid"),
        (lambda: pc.Operator(lambda f: np.array(f).reshape(9)) @ np.exp, ValueError, "from_grid"),
    ],
)
def test_errors_name_the_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from references import gram
from scipy import special
from strategies import formulas, intervals

import pycheb as pc

x = pc.chebfun("x")


@st.composite
def quasimatrices(draw):
    interval = draw(intervals())
    columns = draw(st.lists(formulas(interval, scale=1.0), min_size=1, max_size=5))
    return pc.Quasimatrix([column.chebfun() for column in columns])


def assert_qr(A, tol=1e-14):
    Q, R = A.qr()
    assert Q.shape == A.shape
    assert_allclose(gram(Q, n=max(200, A.shape[1] + 1)), np.eye(A.shape[1]), atol=tol)
    assert np.array_equal(R, np.triu(R))
    points = np.linspace(*A.domain, 41)[1:-1]
    assert_allclose(Q(points) @ R, A(points), atol=1e-13)
    return Q, R


@given(quasimatrices())
def test_qr(A):
    assert_qr(A, tol=1e-13)


@given(quasimatrices())
def test_inner_products(A):
    assert_allclose(A.H @ A, gram(A), atol=1e-13 * np.ptp(A.domain))


@pytest.mark.parametrize(
    "columns",
    [[x, x, x], [0, 0], [1, 0, 1j * x, x, 2], [1 + j * x for j in range(30)]],
    ids=["dependent", "zero", "complex", "more columns than coefficients"],
)
def test_qr_of_deficient_columns(columns):
    assert_qr(pc.Quasimatrix(columns))


def test_qr_of_a_hundred_samples_of_rank_four():
    waves = pc.Quasimatrix([np.cos(10 * x), np.sin(10 * x), np.cos(10 * x**2), np.sin(10 * x**2)])
    Q, _ = (waves @ np.random.default_rng(0).normal(size=(4, 100))).qr()
    assert_allclose(Q.H @ Q, np.eye(100), atol=1e-14)
    assert_allclose(gram(Q), np.eye(100), atol=1e-13)


def test_qr_of_monomials_gives_legendre():
    Q, _ = pc.Quasimatrix([x**j for j in range(6)]).qr()
    points, j = np.linspace(-1, 1, 9), np.arange(6)
    assert_allclose(
        Q(points), special.eval_legendre(j, points[:, None]) * (j + 0.5) ** 0.5, atol=1e-13
    )


def test_svd_and_orth():
    A = pc.Quasimatrix([x, x, x])
    U, s, Vh = A.svd()
    assert_allclose(s, [2**0.5, 0, 0], atol=1e-15)
    assert_allclose((U @ np.diag(s) @ Vh)(0.3), [0.3] * 3)
    assert A.orth().shape == (np.inf, 1)
    assert pc.Quasimatrix([1, 1e-6 * x]).orth(tol=1e-3).shape == (np.inf, 1)


def test_products():
    A, B = pc.Quasimatrix([1, 1j * x]), pc.Quasimatrix(["x", np.exp], (0, 2))
    assert (A @ [2, 3])(0.5) == pytest.approx(2 + 1.5j)
    assert_allclose((A @ np.array([[1, 0, 1], [0, 1, 1]]))(0.5), [1, 0.5j, 1 + 0.5j])
    assert_allclose(A.H @ x, [0, -2j / 3], atol=1e-15)
    assert_allclose(A.T @ A, [[2, 0], [0, -2 / 3]], atol=1e-15)
    assert (A @ B.H)(0.5, 1.5) == pytest.approx(1.5 + 0.5j * np.exp(1.5))
    assert (B @ A.H)(1.5, 0.5) == pytest.approx(1.5 - 0.5j * np.exp(1.5))
    assert A(np.zeros((3, 4))).shape == (3, 4, 2)


def test_mismatches_name_both_sides():
    A = pc.Quasimatrix([1, x])
    with pytest.raises(pc.InputError, match=r"\(inf, 2\) and \(3,\)"):
        A @ np.ones(3)
    with pytest.raises(pc.DomainError, match=r"\(-1.0, 1.0\) and \(0.0, 1.0\)"):
        A.H @ pc.chebfun("x", (0, 1))


@given(st.data(), quasimatrices())
def test_the_residual_is_orthogonal_to_the_columns(data, A):
    f = data.draw(formulas(A.domain, scale=1.0)).chebfun()
    c = A.lstsq(f)
    size = A.norm() * (f.norm() + A.norm() * np.linalg.norm(c))
    assert_allclose(gram(A, pc.Quasimatrix([f - A @ c])), 0, atol=1e-13 * size)
    assert_allclose(A.pinv() @ f, c, atol=1e-13 * A.cond() * f.norm() / A.norm())


@given(quasimatrices())
def test_svd(A):
    U, s, Vh = A.svd()
    assert (U * s @ Vh - A).norm() < 1e-14 * A.norm()
    assert_allclose(s**2, np.linalg.eigvalsh(gram(A))[::-1], atol=1e-13 * s[0] ** 2)


def test_hats_with_different_breaks():
    A = pc.Quasimatrix([np.maximum(0, 1 - 4 * abs(x + 1 - j / 4)) for j in range(9)])
    assert_allclose(A.lstsq(x), -1 + np.arange(9) / 4, atol=1e-14)
    assert_allclose(
        A.lstsq(pc.Quasimatrix([1, abs(x)])).T, [[1] * 9, abs(A.lstsq("x"))], atol=1e-14
    )
    assert_allclose(A.sum(), [0.125, *[0.25] * 7, 0.125])
    assert (A.sum(axis=1) - 1).norm() < 1e-15


def test_deficient_columns():
    A = pc.Quasimatrix([x, 1j * x, 1, 0])
    N = A.null()
    assert (A.rank(), N.shape, A.cond()) == (2, (4, 2), np.inf)
    assert (A @ N).norm() < 1e-15
    assert_allclose(N.conj().T @ N, np.eye(2), atol=1e-15)
    assert_allclose(A.lstsq(2 * x + 3), [1, -1j, 3, 0], atol=1e-14)
    assert_allclose(A.pinv() @ A, np.eye(4) - N @ N.conj().T, atol=1e-14)
    zero = pc.Quasimatrix([0, 0])
    assert not zero.qr()[1].any()
    assert (zero.rank(), zero.lstsq(x).tolist()) == (0, [0, 0])


@pytest.mark.parametrize("domain", [(0, 1), (1000, 1001), (1e8, 1e8 + 1)])
def test_the_rounding_of_x_is_not_rank(domain):
    assert pc.Quasimatrix([np.sin, np.cos, lambda t: np.sin(t + 0.3)], domain).rank() == 2


def test_norms():
    A = pc.Quasimatrix([1, 3j * x])
    norms = [A.norm(ord) for ord in ("fro", 2, "nuc", 1, np.inf, "max")]
    assert_allclose(norms, [8**0.5, 6**0.5, 2**0.5 + 6**0.5, 3, 4, 3], rtol=1e-14)
    assert A.cond() == pytest.approx(3**0.5)


def test_column_wise_operations():
    A, t = pc.Quasimatrix([abs(x - 0.2), np.exp, 1j * x]), np.linspace(-1, 1, 12)
    values = A(t)
    assert_allclose((np.sin(A) * x + [1, 2, 3])(t), np.sin(values) * t[:, None] + [1, 2, 3])
    assert_allclose((A**2 / (A + 3))(t), values**2 / (values + 3), atol=1e-14)
    assert_allclose(A.cumsum().diff()(t), values, atol=1e-13)
    assert_allclose(A.mean(), [0.52, np.sinh(1), 0], atol=1e-15)
    assert_allclose(A.mean(axis=1)(t), values.mean(axis=1))
    assert_allclose(A[:, [2, 0]](t), values[:, [2, 0]])
    assert_allclose([f(t) for f in A[:, 1:]], values.T[1:])


def test_rows():
    A, t = pc.Quasimatrix([1, 1j * x, np.exp]), np.linspace(-1, 1, 5)
    V, values = A.H, A(t).conj().T
    assert_allclose([V[1](t), V[-1, :](t)], values[1:])
    assert_allclose(V[:2, :](t), values[:2])
    assert_allclose([row(t) for row in V], values)
    assert_allclose(
        (2 * V - V.conj() * x + V.imag)(t), 2 * values - values.conj() * t + values.imag, atol=1e-15
    )
    assert_allclose((np.arange(3)[:, None] * V)(t), np.arange(3)[:, None] * values)
    assert_allclose((np.ones(3) @ V)(t), values.sum(axis=0), atol=1e-15)


def test_repr_and_pickle():
    A = pickle.loads(pickle.dumps(pc.Quasimatrix([1, abs(x) - x])))
    assert repr(A).splitlines() == [
        "Quasimatrix on [-1, 1]: 2 columns, 2 pieces, length 3",
        "  column   left value   right value",
        "       0            1             1",
        "       1            2             0",
    ]
    assert repr(A.T).startswith("RowQuasimatrix on [-1, 1]: 2 rows")


@pytest.mark.parametrize(
    "action, error, cause",
    [
        (lambda A: A[:, 2], pc.OutOfRangeError, "2 columns"),
        (lambda A: A.T[0.5], pc.OutOfRangeError, "2 rows"),
        (lambda A: A[0], pc.InputTypeError, r"A\[:, j\]"),
        (lambda A: A + A.T, pc.InputError, r"\(2, inf\) and \(inf, 2\)"),
        (lambda A: A.T @ A.T, pc.InputError, r"\(2, inf\) and \(2, inf\)"),
        (lambda A: A * [1, 2, 3], pc.InputError, r"\[2, 3\]"),
        (lambda A: A.lstsq(np.ones(3)), pc.InputTypeError, "from_data"),
        (lambda A: A.lstsq(x.restrict(0, 1)), pc.DomainError, r"\(-1.0, 1.0\) and \(0.0, 1.0\)"),
        (lambda A: A.norm(3), pc.InputError, "ord"),
    ],
)
def test_refusals(action, error, cause):
    with pytest.raises(error, match=cause):
        action(pc.Quasimatrix([1, x]))


def test_one_function_broadcasts_from_either_side_of_a_sum():
    x = pc.chebfun("x")
    A = pc.Quasimatrix([x, x**2])
    for left, value in (1, 1), (x, 0.5):
        np.testing.assert_allclose((left - A)(0.5), value - A(0.5), atol=1e-15)
        np.testing.assert_allclose((A + left)(0.5), value + A(0.5), atol=1e-15)

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc

x = pc.chebfun("x")
A = pc.Quasimatrix([1, x])


def test_stacking():
    for stacked in (
        np.hstack([A, abs(x)]),
        np.column_stack([1, x, abs(x)]),
        np.concatenate([A, abs(x)], axis=1),
        np.vstack([A.T, abs(x)]).T,
    ):
        assert_allclose(stacked(-0.5), [1, -0.5, 0.5])


def test_linalg_on_a_quasimatrix():
    s = np.sqrt([2, 2 / 3])
    assert_allclose(np.linalg.svd(A, compute_uv=False), s)
    assert_allclose(np.linalg.qr(A, mode="r"), np.diag(s), atol=1e-15)
    assert_allclose(np.linalg.norm(A, axis=0), s)
    assert_allclose([np.linalg.norm(A, 2), np.linalg.cond(A)], [s[0], 3**0.5])
    assert (np.linalg.matrix_rank(A), np.linalg.matrix_rank(A, tol=1)) == (2, 1)
    c, squares, rank, values = np.linalg.lstsq(A, x**2, rcond=None)
    assert_allclose([*c, *squares, rank, *values], [1 / 3, 0, 8 / 45, 2, *s], atol=1e-15)
    assert_allclose(np.dot(np.linalg.pinv(A), x**2), c, atol=1e-15)


def test_numpy_on_a_kernel():
    K = A @ A.H
    found = np.sum(K), np.mean(K), np.max(K), np.min(K), np.trace(K), np.linalg.norm(K, "nuc")
    assert_allclose(found, [4, 1, 2, 0, 8 / 3, 8 / 3], atol=1e-14)
    assert_allclose(np.linalg.eig(K)[0], np.linalg.svd(np.linalg.cholesky(K))[1] ** 2)
    assert np.sum(K, axis=0)(0.3) == pytest.approx(2)


@pytest.mark.parametrize(
    "action, cause",
    [
        (lambda: np.hstack([A.T, x]), "infinite side"),
        (lambda: np.vstack([A, A]), "infinite side"),
        (lambda: np.linalg.qr(A, mode="complete"), "complete"),
        (lambda: np.linalg.norm(A, axis=1), "axis=1"),
        (lambda: np.linalg.svd(x), r"Quasimatrix\(\[f\]\)"),
    ],
)
def test_refusals(action, cause):
    with pytest.raises(pc.PychebError, match=cause):
        action()

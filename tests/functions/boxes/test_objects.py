import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc
from pycheb.functions.boxes.objects import as_box_function, join

BOX = ((0.0, 1.0), (-2.0, 1.0), (3.0, 5.0))
POINTS = np.array([np.random.default_rng(0).uniform(*side, 200) for side in BOX])


def formula(x, y, z=0.0):
    return np.exp(1j * x * y) * np.cos(5 * x + z)


@pytest.mark.parametrize("dimension", [2, 3])
def test_evaluation(dimension):
    f, points = as_box_function(formula, BOX[:dimension]), POINTS[:dimension]
    assert_allclose(f(*points), formula(*points), atol=1e-12)
    assert np.array_equal(f(points), f(*points))
    grid = np.meshgrid(*points[:, :7], sparse=True)
    assert_allclose(f(*grid), formula(*grid), atol=1e-12)
    assert isinstance(f(*points[:, 0]), complex)
    with pytest.raises(pc.DomainError, match="y = "):
        f(*(points + 4 * np.eye(dimension)[1, :, None]))


def test_integrals_and_arithmetic():
    f = as_box_function(lambda x, y, z: 1j * x * y**2 * z, BOX)
    assert f.sum() == pytest.approx(12j)
    assert f.norm() ** 2 == pytest.approx(f.inner(f)) == pytest.approx(11 / 5 * 98 / 3)
    assert (1 - np.float64(2) * f / 4 + formula)(0.5, 1, 4) == pytest.approx(
        1 - 1j + formula(0.5, 1, 4)
    )


def test_conversion_to_chebfun2():
    G = as_box_function(formula, BOX[:2]).to_chebfun2()
    assert G.domain == pc.chebfun2(as_box_function(formula, BOX[:2])).domain == BOX[:2]
    assert_allclose(G(*POINTS[:2]), formula(*POINTS[:2]), atol=1e-12)
    with pytest.raises(pc.DomainError, match="two variables"):
        as_box_function(1, BOX).to_chebfun2()


def test_qr_of_more_columns_than_coefficients():
    A = join([as_box_function(c, BOX) for c in range(5)])
    Q, R = A.qr()
    assert_allclose(Q.H @ Q, np.eye(5), atol=1e-15)
    assert_allclose((Q @ R)(*POINTS), A(*POINTS), atol=1e-14)


def test_samples_and_fits_mix():
    K = pc.gp.TensorProduct(
        pc.gp.SquaredExponential(0.3, BOX[0]), pc.gp.Jacobi(domain=BOX[1]), n=40
    )
    u, f = K.sample(1, rng=0)[:, 0], as_box_function(formula, BOX[:2])
    assert u.inner(f) == pytest.approx((u.to_chebfun2() * f.to_chebfun2()).sum2(), abs=1e-13)
    assert_allclose((u - f)(*POINTS[:2]), u(*POINTS[:2]) - formula(*POINTS[:2]), atol=1e-12)


def test_what_is_not_smooth_needs_a_tolerance():
    def ridge(x, y):
        return np.abs(x - y)

    with pytest.warns(pc.UnresolvedWarning, match="tol"):
        assert not as_box_function(ridge, BOX[:2]).resolved
    assert as_box_function(ridge, BOX[:2], tol=1e-3).sum() == pytest.approx(10 / 3, abs=3e-3)
    with pytest.raises(pc.SingularityError, match="NaN"):
        as_box_function(lambda x, y: np.sqrt(y), BOX[:2])


def test_arithmetic_of_blocks_and_rows():
    K = pc.gp.TensorProduct(*(pc.gp.SquaredExponential(0.5, side) for side in BOX[:2]), n=20)
    A, p = K.sample(3, rng=0), POINTS[:2]
    B, f = join([as_box_function(c, BOX[:2]) for c in (1, formula, 2j)]), A[:, 0]
    s, M = np.array([1.0, 2, 3]), np.arange(6).reshape(2, 3) * 1j
    assert_allclose((A - B * s)(p), A(p) - B(p) * s, atol=1e-12)
    assert_allclose((1 - A / s + B)(p), 1 - A(p) / s + B(p), atol=1e-12)
    assert_allclose((f - B)(p), f(p)[:, None] - B(p), atol=1e-12)
    assert_allclose((M @ B.H)(p), M @ B.H(p), atol=1e-12)
    assert_allclose((s @ B.H)(p), s @ B.H(p), atol=1e-12)
    assert_allclose(B.H[:2] @ A, (B.H @ A)[:2], atol=1e-12)


@pytest.mark.parametrize(
    "misuse, cause",
    [
        (lambda A: A @ np.eye(3) @ A.H, "from the right"),
        (lambda A: pc.Quasimatrix([1, 1, 1]) @ A.H, "from the right"),
        (lambda A: A + A[:, :2], "3 and 2 columns"),
        (lambda A: A + A.H, "one function"),
        (lambda A: A * [1, 2], "2 entries"),
        (lambda A: A / 0, "by zero"),
        (lambda A: A[:, None], "does not select"),
        (lambda A: A[np.ones(3), 0], "A\\[:, j\\]"),
        (lambda A: np.eye(2) @ A.H, "do not fit"),
        (lambda A: pc.gp.Mercer([1, 1, 1], A), "TensorProduct"),
    ],
)
def test_misuse(misuse, cause):
    with pytest.raises(pc.PychebError, match=cause):
        misuse(join([as_box_function(c, BOX) for c in range(3)]))

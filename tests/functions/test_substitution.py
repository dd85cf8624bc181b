import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycheb as pc

DOMAIN = (0, 1), (-1, 2)
S, T = np.linspace(0, 1, 13)[:, None], np.linspace(-1, 2, 17)
x = pc.chebfun("x")
X, Y = pc.chebfun2(lambda x, y: x, DOMAIN), pc.chebfun2(lambda x, y: y, DOMAIN)
POINTS = np.linspace(-1, 1, 22)


def kernel(x, y):
    return np.exp(1j * x) * y + np.cos(x * y**2)


G = pc.chebfun2(kernel, DOMAIN)


@pytest.mark.parametrize("scale", [1, 1e-50, 1e50j])
def test_a_chebfun_of_a_chebfun2(scale):
    f = pc.chebfun(lambda t: scale * np.sin(3 * t), (-1, 2))
    assert_allclose(f(X * Y)(S, T) / scale, np.sin(3 * S * T), atol=1e-13)


def test_the_identity_changes_nothing():
    H = np.sin(X + Y)
    assert x(H).rank == 2
    assert (x(H) - H).norm("max") < 1e-14
    assert_allclose(x(0 * X + 0.5)(S, T), 0.5)


def test_kinks_of_the_outer_function():
    assert_allclose(abs(x)(X - 0.3)(S, T), abs(S - 0.3) + 0 * T, atol=1e-14)
    assert_allclose(abs(x)(X * Y**2 / 4)(S, T), S * T**2 / 4, atol=1e-14)
    with pytest.warns(pc.UnresolvedWarning):
        assert not abs(x)((X - Y) / 2).resolved


def test_extrapolation():
    assert_allclose((x**2)(X + 1j * Y, extrapolate=True)(S, T), (S + 1j * T) ** 2, atol=1e-13)
    assert_allclose(abs(x)(X + Y + 2, extrapolate=True)(S, T), S + T + 2, atol=1e-13)


def test_columns_and_rows_of_one_function():
    A, t = pc.Quasimatrix([1, abs(x), np.exp]), pc.chebfun("x", (0, 6))
    inner = np.sin(points := np.linspace(0, 6, 31))
    expected = np.column_stack([inner**0, abs(inner), np.exp(inner)])
    assert_allclose(A(np.sin(t))(points), expected, atol=1e-14)
    assert_allclose(A.T(np.sin(t))(points), expected.T, atol=1e-14)
    assert A[:, :0](np.sin(t)).domain == (0, 6)


def test_columns_of_a_chebfun2():
    A = pc.Quasimatrix([x**2, np.exp])
    for square, exponential in (A(X * Y / 2), A.T(X * Y / 2)):
        assert_allclose(square(S, T), (S * T / 2) ** 2, atol=1e-14)
        assert_allclose(exponential(S, T), np.exp(S * T / 2), atol=1e-13)


def test_a_chebfun_of_rows():
    rows = pc.chebfun(np.exp)(pc.Quasimatrix([x, x**2]).T)
    assert_allclose(rows(POINTS), np.exp([POINTS, POINTS**2]), atol=1e-14)


def test_a_chebfun2_of_chebfun2s():
    assert_allclose(G(X**2, X * Y)(S, T), kernel(S**2, S * T), atol=1e-13)
    assert_allclose(G(0.5, X * Y)(S, T), kernel(0.5, S * T), atol=1e-13)
    assert (G(X, Y) - G).norm("max") < 1e-13
    assert (X - Y)(X * X, X * X).norm("max") < 1e-14


def test_a_chebfun2_of_columns_and_rows():
    A, values = pc.Quasimatrix([x**2, abs(x)]), np.column_stack([POINTS**2, abs(POINTS)])
    assert_allclose(G(A, -A)(POINTS), kernel(values, -values), atol=1e-13)
    assert_allclose(G(A, [0, 2])(POINTS), kernel(values, np.array([0, 2])), atol=1e-13)
    assert_allclose(G(A.T, x)(POINTS), kernel(values.T, POINTS), atol=1e-13)
    assert_allclose(G(x**2, A)(POINTS), kernel(values[:, :1], values), atol=1e-13)


def test_being_unresolved_is_passed_on():
    f, H = x._from_pieces(x._pieces, False), X._from_terms(X._terms, False)
    results = f(X), x(H), G(H, Y), H(X, Y), pc.Quasimatrix([x])(f), G(0, pc.Quasimatrix([f]))
    assert not any(result.resolved for result in results)


@pytest.mark.parametrize(
    "call, error, message",
    [
        (lambda: x(Y), pc.DomainError, "ranges over"),
        (lambda: G(Y, X), pc.DomainError, "X ranges over"),
        (lambda: x(1j * X), pc.DomainError, "complex"),
        (lambda: G(X, x), pc.InputTypeError, "Say which"),
        (lambda: G(X, "y"), pc.InputTypeError, "coordinate"),
        (lambda: G(X, pc.chebfun2(0)), pc.DomainError, "In x"),
        (lambda: pc.Quasimatrix([x])(pc.Quasimatrix([x])), pc.InputTypeError, "one function at a"),
    ],
)
def test_pairs_that_make_no_sense(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_composition_far_below_the_outer_peak_warns():
    inner = pc.chebfun2(lambda a, b: a * b)
    with pytest.warns(pc.UnresolvedWarning, match="whole formula"):
        assert not pc.chebfun(np.exp, (-1, 40))(inner).resolved
    with pytest.warns(pc.UnresolvedWarning, match="whole formula"):
        assert not pc.chebfun2(lambda a, b: np.exp(a + b), (-1, 20, -1, 20))(inner, inner).resolved
    assert pc.chebfun(np.exp, (-1, 5))(inner).resolved
    assert pc.chebfun(np.sin)(0 * inner).resolved
    assert pc.chebfun([0, "x"], (-1, 0, 1))(-(inner**2)).resolved

import warnings

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from strategies import seeds

import pycheb as pc
from pycheb.bivariate.common_roots import clusters

X, Y = pc.chebfun2(lambda x, y: x), pc.chebfun2(lambda x, y: y)


@pytest.mark.parametrize(
    "F, G, expected",
    [
        (X, Y, [[0, 0]]),
        (X**2 + Y**2 - 0.25, Y - 0.3, [[-0.4, 0.3], [0.4, 0.3]]),
        (X - Y, X**2 + Y**2 - 2, [[-1, -1], [1, 1]]),
        (X - 1, Y - 0.2 * X, [[1, 0.2]]),
        (X - 1 - 1e-9, Y, []),
        (X - 0.2, X - 0.3, []),
        (X**2 + Y**2 + 0.01, X**2 + Y**2 + 0.01, []),
        (abs(X) - Y, X + 2 * Y, [[0, 0]]),
        (Y - 0.1 - (X - 0.2) ** 2, Y - 0.1, [[0.2, 0.1]]),
        (X**2 + Y**2 - 0.25, 3 * X + 4 * Y - 2.5, [[0.3, 0.4]]),
        (Y - X**2 - 1e-12, Y, []),
        ((X**2 + Y**2 - 0.25) * np.exp(X), X**2 + Y**2 - 0.250001, []),
    ],
)
def test_known_roots(F, G, expected):
    assert_allclose(F.roots(G), np.reshape(expected, (-1, 2)), atol=1e-14)


def test_close_roots_stay_apart():
    assert_allclose((Y - X**2 + 1e-12).roots(Y), [[-1e-6, 0], [1e-6, 0]], atol=1e-9)


def test_a_lattice_that_includes_the_edges():
    roots = np.sin(10 * np.pi * X).roots(np.sin(7 * np.pi * Y))
    assert_allclose(
        roots, [(i / 10, j / 7) for i in range(-10, 11) for j in range(-7, 8)], atol=1e-14
    )


def test_critical_points_on_the_edges():
    Gx, Gy = (np.cos(5 * np.pi * X) * np.cos(4 * np.pi * Y)).gradient()
    assert len(Gx.roots(Gy)) == 11 * 9 + 10 * 8


@given(seeds)
def test_the_roots_of_a_complex_polynomial(seed):
    rng = np.random.default_rng(seed)
    zeros = rng.uniform(-1.2, 1.2, (5, 2))
    scale = rng.choice([1, 1e-50, 1e50])
    G = pc.chebfun2(
        lambda x, y: np.polyval(np.poly(zeros @ [1, 1j]), x / scale + 1j * y),
        (-scale, scale, -0.9, 1.1),
    )
    inside = zeros[(abs(zeros[:, 0]) < 1) & (abs(zeros[:, 1] - 0.1) < 1)]
    assert_allclose(G.real.roots(G.imag) / [scale, 1], inside[np.argsort(inside[:, 0])], atol=1e-11)


def test_a_triple_root_is_found_once_with_a_warning():
    with pytest.warns(pc.UnresolvedWarning, match="multiple"):
        assert_allclose((Y - X**3).roots(Y), [[0, 0]], atol=1e-5)


@pytest.mark.parametrize(
    "F, G",
    [
        ((X - Y) * np.exp(X), np.sin(X - Y) * (Y + 0.3)),
        (X**2 + Y**2 - 0.01, X**2 + Y**2 - 0.01),
        (X**2 + Y**2 - 1e-6, (X**2 + Y**2 - 1e-6) * np.exp(X)),
        (0 * X, 0 * Y),
    ],
)
def test_a_shared_curve_is_refused(F, G):
    with pytest.raises(pc.InputError, match="not isolated"):
        F.roots(G)


def test_bad_operands():
    with pytest.raises(pc.InputTypeError, match="level"):
        X.roots(0.5)
    with pytest.raises(pc.DomainError, match="In x"):
        X.roots(pc.chebfun2(1, (0, 1, -1, 1)))


def nearly_double(x, y):
    """-2 (x⁴ y - 1)² + y¹⁰ in other variables, with two zero curves that all but coincide."""
    x, y = 2 * x, 2 * y + 1
    return y**10 - 2 * x**8 * y**2 + 4 * x**4 * y - 2


def trefoil(x, y):
    return y**4 - y**3 + 2 * x**2 * y**2 + 3 * x**2 * y + x**4


def test_a_pair_that_rounding_merges_warns_and_the_advice_parts_it():
    with pytest.warns(pc.UnresolvedWarning, match="small rectangle"):
        x, y = pc.chebfun2(trefoil).roots(pc.chebfun2(nearly_double))[-1]
    near = x - 1e-3, x + 1e-3, y - 1e-3, y + 1e-3
    first, second = pc.chebfun2(trefoil, near).roots(pc.chebfun2(nearly_double, near))
    assert np.linalg.norm(first - second) == pytest.approx(9e-7, rel=0.1)


@pytest.mark.parametrize("half_gap", np.geomspace(3e-7, 3e-5, 9))
@pytest.mark.parametrize("curvature", [1, 1e-2])
def test_a_pair_is_found_or_warned_of(half_gap, curvature):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = (Y - curvature * (X**2 - half_gap**2)).roots(Y)
    assert len(found) == 2 or [w.category for w in caught] == [pc.UnresolvedWarning]


def test_dense_rows_of_points_are_one_cluster():
    """Near an edge, the boxes of a search are far thinner one way than the other."""
    rows = [(2e-8 * i, 1e-9 * j) for i in range(5) for j in range(40)]
    labels = clusters(np.array([*rows, (0.5, 0.5)]), np.array([4e-8] * len(rows) + [1e-12]))
    assert labels.tolist() == [0] * len(rows) + [1]

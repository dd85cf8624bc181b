"""One operation fed with the result of another, and with arguments that are not quite right."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc

x, u = pc.chebfun("x"), pc.chebfun("x", (0, 1))
X, Y = pc.chebfun2(lambda x, y: x), pc.chebfun2(lambda x, y: y)
t = np.linspace(-1, 1, 100)


@pytest.mark.parametrize(
    ("formula", "domain"),
    [(lambda t: 1 / t, (0, 1)), (lambda t: t**-1.5, (0, 1e-30)), (lambda t: (-t) ** -1.1, (-5, 0))],
)
def test_a_pole_at_an_end_at_zero_is_refused(formula, domain):
    with pytest.raises(pc.SingularityError, match="unbounded near x = 0"):
        pc.chebfun(formula, domain)


def test_a_slowly_growing_singularity_is_seen():
    f = pc.chebfun(special.erfinv)
    assert f([-1, 1]).tolist() == [-np.inf, np.inf]
    assert f.norm() == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "domain"),
    [
        (lambda t: 1 / t, (1e-30, 1)),
        (lambda t: (-t) ** -0.5, (-4, -1e-40)),
        (lambda t: 1 / (t + 1e-20), (0, 1)),
        (lambda t: np.where(t == 0, 1e30, np.cos(9 * t)), (-1, 1)),
    ],
)
def test_one_huge_value_does_not_hide_the_rest(formula, domain):
    f, s = pc.chebfun(formula, domain), np.linspace(*domain, 8)[1:-1]
    assert_allclose(f(s), formula(s), rtol=1e-12)


@pytest.mark.parametrize("gap", [2e-5, 1e-9])
@pytest.mark.parametrize("after", [np.greater, np.greater_equal])
def test_a_jump_close_beside_another(gap, after):
    f = pc.chebfun(lambda t: 1.0 * after(t, 0.3) + 2 * after(t, 0.3 + gap))
    assert f(0.3 + gap / 2) == pytest.approx(1, abs=1e-14)
    assert f.sum() == pytest.approx(2.1 - 2 * gap, abs=1e-14)


def test_a_faint_kink_in_a_sliver_is_not_taken_for_noise():
    f = pc.chebfun(lambda t: abs(t - 0.3) + abs(t - 0.30001) + 1e-3 * abs(t - 0.300004))
    assert f(0.300004) == pytest.approx(1e-5, abs=1e-14)


def test_steps_of_magnified_rounding_are_not_each_a_jump():
    wave = pc.chebfun(lambda t: np.arcsin(np.sin(5 * t)))
    assert len(wave.pieces) < 400
    assert_allclose(wave(t), np.arcsin(np.sin(5 * t)), rtol=0, atol=1e-12)
    assert np.sqrt(u)(np.sin(3 * x) ** 2).sum() == pytest.approx(2 * (1 - np.cos(3)) / 3, abs=1e-13)


@pytest.mark.parametrize("formula", [lambda t: t - t.mean(), lambda t: t / abs(t).max(), np.cumsum])
def test_a_callable_must_treat_each_point_alone(formula):
    with pytest.raises(pc.InputError, match="each point alone"):
        pc.chebfun(formula)


def test_masked_values_are_undefined():
    with pytest.raises(pc.SingularityError, match="NaN"):
        pc.chebfun(np.ma.sqrt)


def test_an_error_in_a_callable_of_two_variables_is_not_reworded():
    error = pc.SingularityError("x = mine")

    def formula(x, y):
        if x.shape[0] == 1 and y.shape[1] > 1:  # a slice along y
            raise error
        return np.cos(99 * x) * np.cos(99 * y)  # too long for the first grid, so it is sliced

    with pytest.raises(pc.SingularityError) as caught:
        pc.chebfun2(formula)
    assert caught.value is error


@pytest.mark.parametrize("width", [1e-7, 1e-12, 1e-20])
def test_convolution_with_a_narrow_window(width):
    f = pc.chebfun(lambda t: np.sin(10 * t), (0.1, 1.3))
    s = np.linspace(0.2, 1.2, 9)
    expected = 2 * np.sin(10 * s - 5 * width) * np.sin(5 * width) / 10
    assert_allclose(pc.chebfun(1, (0, width)).conv(f)(s), expected, rtol=0, atol=1e-13 * width)


@pytest.mark.parametrize("p", [101, 1e4, 1e6, 1e8])
def test_norms_with_large_powers(p):
    assert x.norm(p) == pytest.approx((2 / (p + 1)) ** (1 / p), abs=1e-14)
    expected = special.beta(0.5, (p + 1) / 2) ** (1 / p)
    assert np.sin(pc.chebfun("x", (1, 1 + np.pi))).norm(p) == pytest.approx(expected, abs=1e-14)


def test_local_extrema_beside_singularities():
    assert_allclose(np.sqrt(1 - x**2).local_maxima(), [0], atol=1e-13)
    assert_allclose(np.sqrt(1 - x**2).local_minima(), [-1, 1], atol=1e-13)
    arches = np.sqrt(abs(np.sin(5 * x)))
    assert_allclose(arches.local_maxima(), np.pi / 10 * np.array([-3, -1, 1, 3]), atol=1e-12)


def test_inverses_of_singular_and_of_flat_functions():
    assert (np.sqrt(u).inverse() - u**2).norm(np.inf) < 1e-13
    assert_allclose(np.sqrt(1 - u**2).inverse()(0.6), 0.8, atol=1e-13)
    assert_allclose((u**2).inverse()([0, 0.25]), [0, 0.5], atol=1e-14)
    assert_allclose((x**3).inverse()([0, 0.125]), [0, 0.5], atol=1e-14)
    assert_allclose(np.exp(30 * x).inverse()(1e12), np.log(1e12) / 30, atol=1e-13)


def test_each_column_has_its_own_roots_and_scale():
    roots = np.sqrt(pc.Quasimatrix([1e-30 * (1 + x), 1e30 * (1 - x)])) / [1e-15, 1e15]
    assert_allclose(roots(t), np.sqrt(np.c_[1 + t, 1 - t]), atol=1e-13)
    quotients = pc.Quasimatrix([np.sin(x), x**2 - 0.25]) / pc.Quasimatrix([x, x - 0.5])
    assert_allclose(quotients(t), np.c_[np.sin(t) / t, t + 0.5], atol=1e-14)
    with pytest.raises(pc.SingularityError, match="x = 0"):
        pc.Quasimatrix([1e-30 * np.cos(x), x]) / x


def test_qr_is_accurate_on_slivers():
    Q, R = pc.Quasimatrix([np.sqrt(u), u]).qr()
    s = np.array([0, 1e-20, 1e-12, 0.5])
    assert_allclose(Q(s) @ R, np.c_[np.sqrt(s), s], rtol=0, atol=1e-13)


@pytest.mark.parametrize("kernel", [lambda x, y: 1 + x * y, lambda x, y: np.exp(-((x - y) ** 2))])
def test_a_cholesky_factor_is_no_longer_than_its_kernel(kernel):
    L, pivots = pc.chebfun2(kernel).chol(return_pivots=True)
    assert L.length < 40
    assert abs(np.triu(L(pivots), 1)).max() < 1e-14
    assert_allclose(L(t) @ L(t).T, kernel(t[:, None], t), rtol=0, atol=2e-14)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: np.where(x > 0.2, x, np.cos(x)),
        lambda x: np.where((x > 0) & ~(x > 0.5) | (x < -0.5), 2, x),
        lambda x: np.clip(3 * x, -1, None) + np.clip(x, None, 0.5),
        lambda x: np.polyval([1, 2, 3], x),
        lambda x: special.lambertw(x + 2, 1) + np.ldexp(x, 2),
        lambda x: special.entr(x**2 * (1 - x) ** 2),
    ],
)
def test_formulas_written_for_arrays(formula):
    assert_allclose(formula(x)(t), formula(t), rtol=0, atol=1e-13)


def test_rounding_may_leave_the_domain_of_a_ufunc_in_two_variables():
    G = special.entr(X**2 * (2 + Y))
    assert_allclose(G(t, t), special.entr(t**2 * (2 + t)), rtol=0, atol=1e-12)


def test_a_list_of_pieces_inherits_being_unresolved():
    with pytest.warns(pc.UnresolvedWarning):
        rough = pc.chebfun(abs, splitting=False, max_length=30)
    assert not pc.chebfun([rough, 1], (-1, 0, 1)).resolved


@pytest.mark.parametrize(
    "compute",
    [
        lambda: pc.chebfun(1e300, (0, 1e300)).cumsum(),
        lambda: pc.Chebfun.from_coeffs([0, 1e300], (0, 1e-10)).diff(),
        lambda: pc.chebfun(1e200).conv(pc.chebfun(1e200)),
        lambda: (1e200 * x) * (1e200 * x),
        lambda: pc.Quasimatrix([1e200 * x]) @ [1e200],
        lambda: pc.chebfun2(1e200) @ pc.chebfun(1e200),
        lambda: pc.chebfun2(1e200) @ pc.chebfun2(1e200),
    ],
)
def test_overflow_is_an_error(compute):
    with pytest.raises(pc.SingularityError, match="overflows"):
        compute()


@pytest.mark.parametrize(
    ("compute", "message"),
    [
        (lambda: pc.chebfun(abs, splitting="off"), "True or False"),
        (lambda: x(2, extrapolate=np.ones(2)), "True or False"),
        (lambda: x.norm(1e18), "np.inf"),
        (lambda: x + 10**400, "too large"),
        (lambda: x.simplify(tol=10**400), "finite"),
        (lambda: x.restrict(0, 10**400), "domain"),
        (lambda: X.norm(np.ones(2)), "ord must be"),
        (lambda: pc.Quasimatrix([x]).norm(np.ones(2)), "ord must be"),
        (lambda: pc.Quasimatrix(np.array(1.0)), "list of columns"),
        (lambda: pc.chebfun2(1, np.array(1.0)), "rectangle"),
        (lambda: pc.chebfun2([[1], [1, 2]]), "from_values"),
        (lambda: pc.legpoly(np.array(0.5)), "integer"),
        (lambda: np.median(x), "median takes arrays"),
    ],
)
def test_bad_arguments_are_explained(compute, message):
    with pytest.raises(pc.PychebError, match=message):
        compute()

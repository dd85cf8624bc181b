"""Computing with functions that have singular or infinite ends."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import exp, inf, log, pi, sqrt
from numpy.testing import assert_allclose
from scipy import special, stats

import pycheb as pc

x, u = pc.chebfun("x"), pc.chebfun("x", (0, 1))
t, z = pc.chebfun("x", (0, inf)), pc.chebfun("x", (-inf, inf))
Q = pc.Quasimatrix


@pytest.mark.parametrize(
    "compute, expected",
    [
        (lambda: sqrt(1 + sqrt(1 - x**2).diff() ** 2).sum(), pi),
        (lambda: ((1 - x**2) ** -0.5).cumsum()([-1, -0.3, 1]), np.arcsin([-1, -0.3, 1]) + pi / 2),
        (lambda: (t**5 * exp(-t) / 120).sum(), 1),
        (lambda: (t**20 * exp(-t)).sum(), special.gamma(21)),
        (lambda: (exp(-t) / sqrt(t)).sum(), sqrt(pi)),
        (lambda: (exp(-t) * log(t)).sum(), -np.euler_gamma),
        (lambda: ((1 + t) ** -1.5).sum(), 2),
        (lambda: (1 / (1 + t)).sum(), inf),
        (lambda: ((-pc.chebfun("x", (-inf, -2.1e4))) ** -2.0).sum(), 1 / 2.1e4),
        (lambda: (z**16 * (1 / (1 + z * z) ** 9)).sum(), special.beta(8.5, 0.5)),
        (lambda: (1 - np.tanh(z) ** 2).sum(), 2),
        (lambda: (z * z / (1 + z * z) - 1).sum(), -pi),
        (lambda: (u**-0.9 + u**-0.3).sum(), 80 / 7),
        (lambda: (log(u) / (1 - u)).sum(), -(pi**2) / 6),
        (lambda: (sqrt(u) / u).sum(), 2),
        (lambda: log(abs(x)).sum(), -2),
        (lambda: sqrt(u).diff(2)([1e-20, 0.5]), -0.25 * np.array([1e-20, 0.5]) ** -1.5),
        (lambda: (u * log(u)).diff()([1e-9, 1]), [log(1e-9) + 1, 1]),
        (lambda: (u * log(u).diff()).sum(), 1),
        (lambda: log(u).diff().sum(), inf),
        (lambda: (1 / (1 + t)).cumsum()(1e10), np.log1p(1e10)),
        (lambda: (1 / (1 + z**2)).cumsum()([-1e9, inf]), [1e-9, pi]),
        (lambda: [(u**-0.5).norm(), (u**-0.25).norm(), log(u).norm(1)], [inf, sqrt(2), 1]),
        (lambda: [(u**-0.25).norm(3), exp(-t).norm(3)], [4 ** (1 / 3), 3 ** (-1 / 3)]),
        (lambda: sqrt(1 - x**2).roots(), [-1, 1]),
        (lambda: (u * log(u)).roots(), [0, 1]),
        (lambda: (log(u) + 50).roots(), [exp(-50)]),
        (lambda: (z**2 - 1e6).roots(), [-1e3, 1e3]),
        (lambda: ((z**2 - 2) * exp(-(z**2))).roots(), [-sqrt(2), sqrt(2)]),
        (lambda: (z**5 - 32 + 0 * exp(-(z**2))).roots(), [2]),
        (lambda: exp(-((z - 3) ** 2)).roots(), []),
        (
            lambda: [len(((t + 1) ** -3 + 0 * abs(t - c)).roots()) for c in (6e4, 1e5, 2e5)],
            [0, 0, 0],
        ),
        (lambda: (z * z - 1).roots(), [-1, 1]),
        (lambda: exp(-((z - 1) ** 2)).local_maxima(), [1]),
        (lambda: exp(-(z**2)).local_minima(), []),
        (
            lambda: [(u * log(u)).argmin(), log(u).min(), (t * exp(-t)).argmax()],
            [1 / np.e, -inf, 1],
        ),
        (lambda: [np.arctan(z).max(), np.arctan(z).argmax()], [pi / 2, inf]),
        (lambda: [abs(log(u) + 1).sum(), np.maximum(u**-0.5, 2).sum()], [2 / np.e, 2.5]),
        (lambda: [abs(u**0.05 - 0.1)(0.0), np.minimum(-log(u), 40).max()], [0.1, 40]),
        (lambda: np.minimum(u**-0.9, 1e15).sum(), 10 - 9 * 1e15 ** (-1 / 9)),
        (lambda: [sqrt(u + 1e-13).max(), (u**-0.25).norm(4)], [1, inf]),
        (lambda: [exp(-1e50 * t).sum(), sqrt(exp(-z * z)).sum()], [1e-50, sqrt(2 * pi)]),
        (lambda: special.entr(exp(-z * z)).sum(), sqrt(pi) / 2),
        (lambda: log((1 + z * z) ** -2.75)(1e40), -5.5 * log(1e40)),
        (lambda: pc.chebfun(lambda s: 1 + s**2.5, (0, 1)).diff(3)(1e-8), 18750),
        (
            lambda: pc.chebfun(lambda s: 1 + s * s * log(s), (0, 1)).diff(2)(1e-10),
            3 + 2 * log(1e-10),
        ),
        (lambda: np.polynomial.chebyshev.chebval(0.2, (u**2.5).coeffs), 0.6**2.5),
        (lambda: np.sign(z)([-inf, 3]), [-1, 1]),
        (lambda: (1 / (1 + t * t)).restrict(2, 1e8).sum(), np.arctan(0.5) - 1e-8),
        (lambda: (1 / (1 + t * t)).restrict(1e8, inf).sum(), 1e-8),
        (lambda: (u**-0.5).restrict(1e-10, 1).sum(), 2 - 2e-5),
        (lambda: exp(-t)(z * z).sum(), sqrt(pi)),
        (lambda: pc.chebfun(np.sin, (0, 1))(exp(-t)).sum(), special.sici(1)[0]),
        (lambda: (u**-0.5).polyfit(0)(0), 2),
        (lambda: abs(1j * log(u)).sum(), 1),
        (lambda: (Q([1, t, t * t]) * exp(-t)).sum(), [1, 1, 2]),
        (lambda: Q([1 / (1 + t) ** 2, 1 / (1 + t)]).sum(), [1, inf]),
        (lambda: log(Q([u, 1 + u])).sum(), [-1, 2 * log(2) - 1]),
        (
            lambda: Q([u**-0.25, u]).svd()[1] ** 2,
            np.linalg.eigvalsh([[2, 4 / 7], [4 / 7, 1 / 3]])[::-1],
        ),
        (lambda: (pc.chebfun2(lambda a, b: a * b, (0, 1, 0, 1)) @ u**-0.5)(1.0), 2 / 3),
        (lambda: (sqrt(1 - x * x) ** 2).coeffs[::2], [0.5, -0.5]),
    ],
)
def test_against_closed_forms(compute, expected):
    assert_allclose(compute(), expected, rtol=1e-12)


@pytest.mark.parametrize(
    "compute, error, words",
    [
        (lambda: np.sin(t), pc.SingularityError, "oscillates"),
        (lambda: log(u) / u, pc.SingularityError, "not integrable"),
        (lambda: log(exp(-t)), pc.SingularityError, "zero to rounding"),
        (lambda: log(exp(20 * x)), pc.SingularityError, "zero to rounding"),
        (lambda: exp(-t) / t, pc.SingularityError, "pole or a singularity at x = 0"),
        (lambda: Q([1 / (1 + t)]).lstsq(0 * t + 1), pc.SingularityError, "not square integrable"),
        (z.sum, pc.SingularityError, "diverges"),
        (z.cumsum, pc.SingularityError, "diverges at x = -inf"),
        (lambda: exp(-t).mean(), pc.DomainError, "no mean"),
        (lambda: exp(-t).conv(u), pc.DomainError, "finite interval"),
        (lambda: log(u).conv(u), pc.SingularityError, "unbounded at x = 0"),
        (lambda: np.floor(z), pc.InputError, "limit of 10000 steps"),
        (lambda: Q([u**-0.5, u]).qr(), pc.SingularityError, "not square integrable"),
        (lambda: t + u, pc.DomainError, "different intervals"),
        (lambda: t(-1.0), pc.DomainError, "outside"),
        (lambda: pc.chebfun2(np.hypot, (0, inf, 0, 1)), pc.DomainError, "infinite"),
    ],
)
def test_refusals(compute, error, words):
    with pytest.raises(error, match=words):
        compute()


@pytest.mark.parametrize(
    "compute",
    [lambda: t**30 * exp(-sqrt(t)), lambda: t**8 * (1 - exp(-t).cumsum()), lambda: exp(-t) ** 0.05],
)
def test_what_a_faded_tail_cannot_give_is_reported(compute):
    with pytest.warns(pc.UnresolvedWarning, match="whole formula"):
        assert not compute().resolved


@pytest.mark.parametrize(
    "law", [stats.t(4.5), stats.lognorm(0.5), stats.invgamma(7.1), stats.fisk(3.3), stats.norm(3)]
)
def test_a_variance_from_a_distribution_function(law):
    s = pc.chebfun("x", law.support())
    density = pc.chebfun(law.cdf, law.support()).diff()
    assert density @ (s - law.mean()) ** 2 == pytest.approx(law.var(), rel=1e-7)


def test_a_complex_pole_prints():
    assert "inf+infj" in repr((1 + 1j) / sqrt(u))


def test_a_bounded_function_still_has_chebyshev_pieces():
    f, points = sqrt(1 - x**2), np.linspace(-0.99, 0.99, 7)
    assert [piece.domain[0] for piece in f.pieces] == f.breakpoints[:-1].tolist()
    series = [f.pieces[i].to_numpy() for i in f.breakpoints.searchsorted(points) - 1]
    assert_allclose(
        [p(at) for p, at in zip(series, points, strict=True)], sqrt(1 - points**2), 1e-14
    )


@pytest.mark.parametrize("f", [log(u), sqrt(1 - x**2) + 1j, z / (1 + z * z), Q([t, exp(-t)])])
def test_files_and_pickles(f, tmp_path):
    pc.save(path := tmp_path / "f.npz", f)
    assert np.load(path)["pycheb_format"] == 2
    points = np.clip([-inf, -1e9, -0.4, 1e-30, 0.3, 1e5, inf], *f.domain)
    for copy in pc.load(path), pickle.loads(pickle.dumps(f)):
        assert copy.length == f.length
        assert np.array_equal(copy(points), f(points))


@pytest.mark.parametrize(
    "f, left, right",
    [(exp(-((z - 30) ** 2)), 25, 35), (np.tanh(z), -8, 8), (1 / (1 + t), 0, 300), (z**2, -9, 9)],
)
def test_a_plot_shows_where_something_happens(f, left, right):
    from matplotlib.figure import Figure

    (line,) = f.plot(Figure().subplots()).lines
    shown = line.get_xdata()
    assert left <= shown.min() and shown.max() <= right and np.ptp(shown) > (right - left) / 4
    assert_allclose(line.get_ydata(), f(shown), atol=1e-13)


FINITE = [u**-0.25, log(u), sqrt(1 - u), np.sin(5 * u), abs(u - 0.3), log(1 - u) * sqrt(u)]
FINITE += [(u * (1 - u)) ** -0.1, np.sign(u - 0.6)]
HALF_LINE = [exp(-t), 1 / (1 + t), t * exp(-t * t), sqrt(t) / (1 + t * t), exp(-abs(t - 2))]
HALF_LINE += [t**-0.25 * exp(-2 * t), log(1 + t) / (1 + t) ** 1.5]
CONTINUOUS = [[FINITE[i] for i in (2, 3, 4)] + [u * log(u), u**0.3], HALF_LINE[:5] + HALF_LINE[6:]]


def mixtures(families, count):
    def of(family):
        weights = st.lists(
            st.sampled_from([0, 0, 1, -0.7, 2.5]), min_size=len(family), max_size=len(family)
        )
        one = weights.map(
            lambda w: sum((c * f for c, f in zip(w, family, strict=True) if c), family[0])
        )
        return st.tuples(*[one] * count)

    return st.sampled_from(families).flatmap(of)


@settings(max_examples=15)
@given(mixtures([FINITE, HALF_LINE], 1))
def test_fundamental_theorem(functions):
    (f,), points = functions, np.array([1e-12, 1e-3, 0.31, 0.77, 0.999])
    assert_allclose(f.cumsum().diff()(points), f(points), rtol=1e-11, atol=1e-11)
    assert f.cumsum()(f.domain[1]) == pytest.approx(f.sum(), rel=1e-13, abs=1e-13)


@settings(max_examples=15)
@given(mixtures(CONTINUOUS, 2))
def test_integration_by_parts(functions):
    f, g = functions
    ends = np.diff(f(f.domain) * g(g.domain))[0]
    assert f.diff() @ g + (f * g.diff()).sum() == pytest.approx(ends, abs=1e-11)


@settings(max_examples=10)
@given(mixtures([FINITE, HALF_LINE], 4))
def test_qr(functions):
    A = Q(functions)
    q, r = A.qr()
    assert_allclose(q.H @ q, np.eye(4), atol=1e-12)
    assert (q @ r - A).norm() <= 1e-13 * A.norm()


@pytest.mark.parametrize("alpha, beta", [(-0.5, -0.5), (-0.9, 2), (1, -0.3)])
def test_jacobi_priors_with_negative_exponents(alpha, beta):
    K = pc.gp.Jacobi(alpha, beta, 0.5 ** np.arange(30), (2, 5))
    U, points = K.eigenfunctions, np.array([2.01, 2.2, 4.1, 4.99])
    assert_allclose(U.H @ U, np.eye(30), atol=1e-12)
    s = (2 * points - 7) / 3
    shape = (
        special.eval_jacobi(7, alpha, beta, s)
        * (5 - points) ** (alpha / 2)
        * (points - 2) ** (beta / 2)
    )
    assert_allclose(U[:, 7](points) / shape, U[:, 7](points[1]) / shape[1], rtol=1e-11)
    assert np.isinf(K.sample(2, rng=0)([2, 5])).any()


def test_operators_take_unbounded_inputs():
    solve = pc.GreensOperator((0, 0, -1), domain=(0, 1))
    integrate = pc.IntegralOperator(lambda a, b: np.minimum(a, b) - a * b, (0, 1))
    for F in solve, integrate:
        assert (F @ (1 - u) ** -0.5 - 4 / 3 * (1 - u - (1 - u) ** 1.5)).norm() < 1e-12


@pytest.mark.parametrize(
    "formula, peak",
    [
        (lambda u: np.sqrt(u) + np.sqrt(1 - u), np.sqrt(2)),
        (lambda u: -u * np.log(u) - (1 - u) * np.log(1 - u), np.log(2)),
        (lambda u: -(u**-0.5) - (1 - u) ** -0.5, -np.sqrt(8)),
        (lambda u: np.log(u) + np.log(1 - u), -np.log(4)),
    ],
)
def test_a_peak_midway_between_two_singular_ends(formula, peak):
    f = formula(pc.chebfun("x", (0, 1)))
    assert (f.max(), f.argmax()) == pytest.approx((peak, 0.5), rel=1e-14)


def test_a_faded_tail_keeps_its_signs():
    t = pc.chebfun("x", (0, np.inf))
    moment = math.factorial(20)
    lesser = np.minimum(np.exp(-t), np.exp(-2 * t))
    assert (lesser * t**20).sum() == pytest.approx(moment / 2**21, rel=1e-13)
    assert (abs(-np.exp(-t)) * t**20).sum() == pytest.approx(moment, rel=1e-13)
    assert (np.maximum(-np.exp(-t), 0) * t**20).sum() == 0
    wave = abs(pc.chebfun(lambda x: np.exp(-x) * np.sin(x), (0, np.inf)))
    x = np.arange(0.5, 200)
    np.testing.assert_allclose(wave(x), np.exp(-x) * abs(np.sin(x)), rtol=1e-3)


@pytest.mark.parametrize("power", [1.5, 2, 3, 7])
def test_the_logarithm_of_a_power_that_underflows(power):
    assert np.log(pc.chebfun("x", (0, 1)) ** power).sum() == pytest.approx(-power, rel=1e-13)


def test_a_sliver_beside_a_pole_keeps_its_mass():
    pole = pc.chebfun("x", (0, 1)) ** -0.9
    assert (pole * pc.chebfun([0, 1], (0, 1e-20, 1))).sum() == pytest.approx(9.9, rel=1e-13)
    assert pc.chebfun([0, lambda x: x**-0.9], (0, 1e-20, 1)).sum() == pytest.approx(9.9, rel=1e-13)


def test_a_logarithm_at_one_end_vanishes_at_the_other():
    u = pc.chebfun("x", (0, 1))
    quotient = np.log(u).diff() * np.log(1 - u)
    np.testing.assert_allclose(quotient(np.array([0, 1e-20, 1e-14])), -1, rtol=1e-13)
    assert quotient.norm(1) == pytest.approx(np.pi**2 / 6, rel=1e-13)


def test_adding_a_complex_zero_makes_a_rough_function_complex():
    assert np.sqrt(pc.chebfun("x", (-np.inf, 0)) + 0j)(-4) == pytest.approx(2j)
    assert np.sqrt(-np.sqrt(pc.chebfun("x", (0, 1))) + 0j)(1 / 16) == pytest.approx(0.5j)


@pytest.mark.parametrize("width", [1e-50, 1e-6, 1e-2, 1e9])
def test_moments_from_the_identity_on_any_scale(width):
    x, k = pc.chebfun("x", (-np.inf, np.inf)), np.arange(0, 5, 2)
    moments = (x**k * np.exp(-((x / width) ** 2))).sum()
    exact = np.array([math.gamma((j + 1) / 2) for j in k]) * width ** (k + 1)
    np.testing.assert_allclose(moments, exact, rtol=1e-13)


def test_a_high_norm_of_an_algebraic_tail():
    f = 1 / (1 + pc.chebfun("x", (0, np.inf)))
    assert f.norm(100) == pytest.approx(99**-0.01, rel=1e-13)


def test_a_restriction_far_wider_than_the_function_keeps_it():
    assert exp(-t).restrict(0, 1e18).sum() == pytest.approx(1, rel=1e-14)


def test_inner_products_with_the_identity_keep_their_digits_or_warn():
    bump = exp(-((z / 1e-4) ** 2))
    assert z**4 @ bump == pytest.approx(special.gamma(2.5) * 1e-20, rel=1e-13, abs=0)
    assert_allclose((z ** np.array([0, 30])).T @ bump, special.gamma([0.5, 15.5]) * [1e-4, 1e-124])
    with pytest.warns(pc.UnresolvedWarning, match="far below its own peak"):
        (z - 1e-4) ** 4 @ bump


@pytest.mark.parametrize(
    "difference, integral",
    [
        (lambda: log(t + 1) - log(t) - 1 / (1 + t), 1),
        (lambda: (log(t + 1) - log(t)) ** 2, pi**2 / 3),
        (lambda: log(t * t + 4) - log(t * t + 1), pi),
        (lambda: np.arctan(z) - np.arctan(z - 1), pi),
        (lambda: (1 + 1e-12 / (1 + t)) - 1, inf),
    ],
)
def test_tails_that_cancel(difference, integral):
    assert difference().sum() == pytest.approx(integral, rel=2e-11)


def test_exact_growth_that_nearly_cancels_is_kept():
    assert ((1e12 * t + t) - 1e12 * t)(5) == 5


def test_poles_that_cancel():
    assert (np.arcsin(x).diff() + np.arccos(x).diff()).norm(inf) < 1e-9
    assert (special.exp1(u) + log(u))(0) == pytest.approx(-np.euler_gamma, rel=1e-11)


@pytest.mark.parametrize(
    "function, roots",
    [
        (lambda: x + abs(x) ** 1.5 * x + 1e-16, [0]),
        (lambda: np.arcsin(x) - pi / 2, [1]),
        (lambda: sqrt(1 - x * x) + x - 1, [0, 1]),
        (lambda: sqrt(u) - 1e-10, [1e-20]),
        (lambda: pc.chebfun(stats.dgamma(0.6).pdf, (-inf, inf)).cumsum() - 0.5, [0]),
    ],
)
def test_a_root_on_a_singular_end_is_found_once(function, roots):
    assert function().roots() == pytest.approx(roots, rel=1e-12, abs=1e-15)


@pytest.mark.parametrize(
    "law", [stats.norm(100, 15), stats.norm(1000, 2), stats.gamma(50), stats.lognorm(1)]
)
def test_entropy_where_a_density_has_faded_to_its_rounding(law):
    entropy = special.entr(pc.chebfun(law.pdf, law.support())).sum()
    assert entropy == pytest.approx(law.entropy(), rel=1e-12)


def test_breaks_that_differ_by_rounding_merge_away_from_a_singular_end():
    right, left = (
        pc.chebfun([0, 1], (-1, 0.03 + 0.27 - 0.29, 1)),
        pc.chebfun([1, 0], (-1, 0.01, 1)),
    )
    assert (sqrt(1 - x * x) * right + left).restrict(-0.5, 0.5).min() == pytest.approx(sqrt(0.75))


def test_a_weight_on_an_interval_far_from_0():
    year = pc.chebfun("x", (2020, 2026))
    assert (1 / sqrt((year - 2020) * (2026 - year))).sum() == pytest.approx(pi, rel=1e-13)


@pytest.mark.parametrize("order", [4, 7, 10, 12])
@pytest.mark.parametrize("end", [1, 8])
def test_the_square_root_at_a_multiple_root(order, end):
    root = sqrt(pc.chebfun(lambda x: x**order * exp(-x), (0, end)))
    points = np.linspace(0, end, 500)
    exact = points ** (order / 2) * exp(-points / 2)
    assert_allclose(root(points), exact, atol=1e-10 * exact.max())


def test_a_multiplicity_that_the_series_does_not_show_is_not_guessed():
    f, points = pc.chebfun(lambda x: x**6 * (2 + np.sin(300 * x)), (0, 1)), np.linspace(0, 1, 500)
    with pytest.warns(pc.UnresolvedWarning, match="noisy"):
        root = sqrt(f)
    assert_allclose(root(points), points**3 * sqrt(2 + np.sin(300 * points)), atol=1e-6)


def test_a_floor_far_below_an_algebraic_tail():
    f = 1 / (1 + t * t)
    assert ((f > 1e-20).sum(), np.maximum(1e-20, f)(10)) == pytest.approx((1e10, 1 / 101))
    assert (f < 1e-20)(1e12) == 1


def test_equal_faded_functions_tie():
    square, other = pc.chebfun(lambda x: exp(-x), (0, inf)) ** 2, exp(-2 * t)
    assert (square > other).restrict(0, 100).sum() == 0


def test_a_sum_without_cancellation_keeps_a_small_pole():
    f = (u + 1e-12) / sqrt(u)
    assert (f + f)(1e-30) == pytest.approx(2e3, rel=1e-3)


@pytest.mark.parametrize("domain", [(-1.7, 2.3), (-0.3, 1)])
def test_a_root_within_rounding_of_a_singular_point_is_that_point(domain):
    q = pc.chebfun("x", domain)
    assert (abs(q) ** -0.9 * (np.expm1(q) > 0)).sum() == pytest.approx(10 * domain[1] ** 0.1)
    assert (sqrt(abs(q)) + sqrt(abs(np.expm1(q)))).roots() == pytest.approx([0], abs=1e-14)
    step = pc.chebfun([0, 1], (domain[0], 0.1 + 0.2 - 0.3, domain[1]))
    assert ((1 + sqrt(abs(q))) * step).restrict(0, 0.5).min() == pytest.approx(1)


def test_a_root_midway_between_singular_ends_is_found_once():
    q = pc.chebfun("x", (0.1, 0.7))
    assert (sqrt(q - 0.1) - sqrt(0.7 - q)).roots() == pytest.approx([0.4])
    wave = np.cos(2 * pc.chebfun("x", (-1, 2)))
    assert (np.cbrt(wave) - abs(wave) ** 1.5).roots() == pytest.approx([-pi / 4, 0, pi / 4])


def test_log1p_and_arctanh_where_the_operand_touches_their_singularities():
    wave = np.cos(pc.chebfun("x", (0, 2 * pi)))
    assert np.log1p(wave).sum() == pytest.approx(-2 * pi * log(2), rel=1e-12)
    assert np.arctanh(wave)(1) == pytest.approx(np.arctanh(np.cos(1)), rel=1e-12)


@pytest.mark.parametrize("domain", [(-2, 2), (-4, 50)])
def test_an_integral_between_poles_that_were_computed(domain):
    f = abs(np.cos(pc.chebfun("x", domain))) ** -0.5
    assert f.sum(-pi / 2, pi / 2) == pytest.approx(special.beta(0.25, 0.5), rel=1e-11)

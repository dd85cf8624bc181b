"""Learning to a tolerance, and estimating the error of a result."""

import numpy as np
import pytest
from references import OBLONG, bessel, cos_sin, twisted
from solvers import finite_differences

import pycheb as pc

learn, estimate_error = pc.rsvd_hs.learn, pc.rsvd_hs.estimate_error
J = np.arange(1.0, 1e6)
BESSEL = pc.chebfun2(bessel)
VOLTERRA = pc.Operator(lambda f: f.cumsum(), lambda g: g.sum() - g.cumsum(), (0, 1))
LAPLACE = pc.GreensOperator([0, 0, -1], (0, 1))
SPECTRA = {VOLTERRA: 2 / ((2 * J - 1) * np.pi), LAPLACE: 1 / (np.pi * J) ** 2}


def black_box(G):
    return pc.Operator(G.__matmul__, G.H.__matmul__, G.domain[1], G.domain[0])


def true_error(F, r):
    if isinstance(F, pc.Chebfun2):
        return (F - r.kernel).norm() / F.norm()
    # r is a projection of F, so the squares subtract.
    return np.sqrt(1 - np.sum(r.s**2) / np.sum(SPECTRA[F] ** 2))


def optimal_rank(F, tol):
    s = F.svd()[1] if isinstance(F, pc.Chebfun2) else SPECTRA[F]
    tails = np.sqrt(np.cumsum(s[::-1] ** 2))
    return np.count_nonzero(tails > tol * tails[-1])


@pytest.mark.parametrize(
    "F, tol, covariance",
    [
        (pc.chebfun2(lambda x, y: bessel(x / 2, y / 2)), 1e-6, None),
        (pc.chebfun2(twisted, OBLONG), 1e-10, None),
        (VOLTERRA, 0.15, None),
        (LAPLACE, 1e-2, None),
        (LAPLACE, 2e-2, pc.gp.BrownianBridge(100, (0, 1))),
    ],
    ids=["Bessel", "complex", "Volterra", "Laplace", "Laplace with a prior"],
)
def test_a_hundred_seeds(F, tol, covariance):
    results = [learn(F, tol=tol, covariance=covariance, rng=seed) for seed in range(100)]
    errors = np.array([true_error(F, r) for r in results])
    assert np.mean(errors <= tol) >= 0.95
    assert errors.max() <= 2 * tol
    assert max(r.applications for r in results) <= 5 * optimal_rank(F, tol) + 40
    assert all(r.resolved and r.error_estimate <= tol for r in results)
    ratios = [estimate_error(F, r, rng=seed) for seed, r in enumerate(results[:30])] / errors[:30]
    assert 1 / 3 < ratios.min() <= ratios.max() < 3


def test_every_application_is_counted_and_new():
    G, seen = pc.chebfun2(cos_sin), []
    F = pc.Operator(
        lambda f: seen.append(f(0.123)) or G @ f, lambda g: seen.append(g(0.123)) or G.H @ g
    )
    r = learn(F, tol=1e-12, rng=0)
    assert (r.rank, true_error(G, r) < 1e-13) == (4, True)
    assert r.applications == len(seen) == len(set(seen)) <= 60


@pytest.mark.parametrize("F", [BESSEL, black_box(BESSEL)], ids=["kernel", "black box"])
@pytest.mark.parametrize("length_scale", [1, 0.1])
def test_the_estimate_sees_what_the_prior_cannot(F, length_scale):
    prior = pc.gp.SquaredExponential(length_scale)
    with pytest.warns(pc.CovarianceWarning):
        r = learn(F, 100, covariance=prior, rng=0)
    assert r.error_estimate is None
    assert estimate_error(F, r, rng=0) == pytest.approx(true_error(BESSEL, r), rel=0.25)
    with pytest.warns(pc.UnresolvedWarning, match="covariance is used up"):
        r = learn(F, tol=1e-6, covariance=prior, rng=0)
    assert 0.9 < r.error_estimate / true_error(BESSEL, r) < 3
    assert not r.resolved


def test_a_faint_wave_beyond_the_first_probes_is_found():
    G = pc.chebfun2(lambda x, y: x * y + 1e-3 * np.cos(5 * x) * np.cos(900 * y))
    assert true_error(G, learn(black_box(G), tol=1e-6, rng=0)) < 1e-6


def test_the_cap_warns():
    with pytest.warns(pc.UnresolvedWarning, match="Raise the cap"):
        r = learn(BESSEL, 20, tol=1e-6, rng=0)
    assert r.rank == 20
    assert r.error_estimate == pytest.approx(true_error(BESSEL, r), rel=0.4)
    assert "unresolved" in repr(r)


def test_slowly_falling_singular_values_point_to_the_other_learner():
    with pytest.warns(pc.UnresolvedWarning, match="green.learn"):
        learn(LAPLACE, 30, tol=1e-6, rng=0)
    with pytest.warns(pc.UnresolvedWarning, match=r"raise tol\.$"):
        learn(lambda x, y: np.exp(x * y), 4, tol=1e-12, rng=0)


def test_a_tolerance_below_rounding_stops():
    with pytest.warns(pc.UnresolvedWarning, match="Rounding"):
        assert learn(pc.chebfun2(cos_sin), tol=1e-18, rng=0).applications < 100


def test_a_coarse_mesh_does_not_fool_the_probes():
    F = pc.Operator(lambda f: finite_differences(f, 60), domain=(0, 1), self_adjoint=True, tol=1e-3)
    r = learn(F, tol=0.03, rng=0)
    assert r.applications <= 5 * optimal_rank(LAPLACE, 0.03) + 40
    tail = np.linalg.norm(SPECTRA[LAPLACE][r.rank :]) / np.linalg.norm(SPECTRA[LAPLACE])
    assert estimate_error(F, r, rng=0) == pytest.approx(tail, rel=0.4)


@pytest.mark.parametrize("factor, expected", [(1.01, 0.01 / 1.01), (2, 0.5), (-1, 2)])
def test_the_result_of_another_operator_is_judged_as_such(factor, expected):
    G = pc.chebfun2(cos_sin)
    r = learn(G, 4, rng=0)
    for F in (factor * G, pc.Operator((factor * G).__matmul__)):
        assert expected / 2 < estimate_error(F, r, rng=0) < expected * 2


def test_truncation_adds_to_the_estimate():
    r = learn(BESSEL, tol=1e-8, rng=0).truncate(60)
    assert r.error_estimate == pytest.approx(0.0572917, rel=1e-5)


def test_the_zero_operator():
    r = learn(pc.chebfun2(0), tol=1e-8, rng=0)
    assert (r.rank, estimate_error(pc.chebfun2(0), r), (r @ np.exp).norm()) == (0, 0, 0)


def test_only_the_two_products_are_used():
    class Sealed:
        def __init__(self, G):
            self.__G = G

        def __matmul__(self, block):
            return self.__G @ block

        @property
        def H(self):
            return Sealed(self.__G.H)

    G = pc.chebfun2(cos_sin)
    for options in ({"k": 6}, {"tol": 1e-10}):
        assert true_error(G, learn(Sealed(G), rng=0, **options)) < 1e-13


def test_plot(ax):
    r = learn(BESSEL, 10, rng=0)
    assert np.array_equal(r.plot(ax, color="k").lines[0].get_ydata(), r.s)

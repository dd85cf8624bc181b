"""What `learn` says of its error on mesh solvers, against exact kernels."""

import calibration
import numpy as np
import pytest
from mesh_solvers import (
    OnInterval,
    blur,
    chirp,
    dirichlet_differences,
    drifting,
    fourier,
    heat,
    heat_by_differences,
    laplace,
    problem,
    quadrature,
    uniform,
)
from scipy.special import roots_legendre

import pycheb as pc

learn, estimate_error = pc.rsvd_hs.learn, pc.rsvd_hs.estimate_error


def operator(case, seed=0):
    return pc.Operator(*case.solvers(seed), case.domain, tol=case.stated_tol)


@pytest.mark.parametrize("learner", calibration.LEARNERS.values(), ids=calibration.LEARNERS)
def test_the_calibration_study(learner):
    summary = calibration.summarise(list(calibration.study(learner, [7], slice(1, 2))))
    assert summary.worst <= 1.5
    assert summary.over_tol <= 0.02 * summary.resolved
    assert summary.fair_resolved >= 0.9 * summary.fair > 10


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "case, tol",
    [
        (OnInterval(blur, quadrature(blur, uniform(200))), 3e-3),
        (OnInterval(blur, quadrature(blur, uniform(50))), 1e-2),
        (OnInterval(heat, heat_by_differences(100)), 1e-2),
    ],
    ids=["blur", "coarse blur", "heat"],
)
def test_tol_is_met_on_a_mesh(case, tol, seed):
    r = learn(operator(case), tol=tol, rng=seed)
    assert r.resolved and case.error(r) <= tol
    assert 1 / 3 < estimate_error(operator(case), r, rng=seed) / case.error(r) < 3


@pytest.mark.parametrize(
    "case, tol",
    [
        (OnInterval(laplace, dirichlet_differences(400), noise=0.01), 3.3e-3),
        (OnInterval(drifting(0.1), dirichlet_differences(400, 0.1)), 1e-2),
        (problem("running sums", 50), 3e-2),
    ],
    ids=["noise", "wrong adjoint", "mesh used up"],
)
def test_a_solver_too_poor_for_tol_is_reported(case, tol):
    with pytest.warns(pc.UnresolvedWarning, match="refine"):
        r = learn(operator(case), tol=tol, rng=0)
    assert not r.resolved
    assert 0.7 < r.error_estimate / case.error(r) < 3
    assert 0.5 < estimate_error(operator(case), r, rng=0) / case.error(r) < 3
    assert r.applications < 300


def test_the_stated_accuracy_counts():
    F = pc.Operator(dirichlet_differences(400), domain=(0, 1), self_adjoint=True, tol=0.05)
    with pytest.warns(pc.UnresolvedWarning, match="no more accurate"):
        assert learn(F, tol=0.02, rng=0).error_estimate >= 0.05


def test_a_gauss_rule_keeps_its_digits():
    t, w = roots_legendre(40)
    t, w = (t + 1) / 2, w / 2
    matrix = chirp(t[:, None], t)
    solvers = [lambda f, A=A: (t, A @ (w * f(t))) for A in (matrix, matrix.conj().T)]
    r = learn(pc.Operator(*solvers, domain=(0, 1)), tol=1e-7, rng=0)
    assert problem("quadrature, graded, complex", 50).error(r) < 1e-7


def test_a_slightly_wrong_adjoint_of_rank_one():
    t, w = uniform(200), np.r_[0.5, np.ones(199), 0.5] / 200
    F = pc.Operator(
        lambda f: (t, np.exp(t) * (w @ f(t))),
        lambda g: (t, (1 + 0.1 * np.cos(3 * np.pi * t)) * (w @ (np.exp(t) * g(t)))),
        (0, 1),
    )
    with pytest.warns(pc.UnresolvedWarning, match="F.check"):
        r = learn(F, tol=0.02, rng=0)
    assert 1 <= r.error_estimate / (0.1 / 2**0.5) < 3


@pytest.mark.parametrize(
    "options", [{"covariance": pc.gp.BrownianBridge(100, (0, 1))}, {"power_iters": 1}]
)
def test_with_a_prior_or_power_steps(options):
    case = problem("quadrature", 200)
    assert case.error(learn(operator(case), tol=5e-3, rng=0, **options)) <= 5e-3


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_periodic_solver_is_not_charged_for_inputs_that_are_not(tol):
    def kernel(x, y):
        return sum(np.exp(-((x - y + k) ** 2) / 0.02) for k in (-1, 0, 1)) / np.sqrt(0.02 * np.pi)

    case = OnInterval(kernel, fourier(lambda k: np.exp(-0.005 * k**2), 256))
    F = pc.Operator(case.solvers(0)[0], domain=(0, 1), self_adjoint=True)
    r = learn(F, tol=tol, rng=0)
    assert case.error(r) <= tol
    assert 1 / 3 < estimate_error(F, r, rng=0) / case.error(r) < 3

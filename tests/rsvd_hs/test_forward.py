"""Learning with no adjoint."""

import numpy as np
import pytest
from mesh_solvers import problem
from references import OBLONG, twisted
from solvers import laplacian_singular_values, poisson_on_a_grid

import pycheb as pc

learn = pc.rsvd_hs.learn


@pytest.mark.parametrize("tol", [1e-3, 1e-11])
def test_a_smooth_kernel(tol):
    G, calls = pc.chebfun2(twisted, OBLONG), []
    F = pc.Operator(lambda f: calls.append(f) or G @ f, None, G.domain[1], G.domain[0])
    r = learn(F, tol=tol, rng=0)
    assert (G - r.kernel).norm() / G.norm() - np.finfo(float).eps <= r.error_estimate <= tol
    assert len(calls) == r.applications < 80


def test_the_inputs_are_the_eigenfunctions_of_the_covariance():
    F, bridge = pc.GreensOperator([0, 0, -1], (0, 1)), pc.gp.BrownianBridge(50, (0, 1))
    r = learn(pc.Operator(F.__matmul__, domain=(0, 1)), 10, covariance=bridge)
    np.testing.assert_allclose(r.s, laplacian_singular_values(1, 10), rtol=1e-11)
    assert r.applications == 11


def test_probes_see_what_the_covariance_cannot():
    G = pc.chebfun2(lambda x, y: x * y + 0.1 * x**2 * np.cos(60 * y))
    with pytest.warns(pc.UnresolvedWarning, match="covariance is used up"):
        r = learn(pc.Operator(G.__matmul__), tol=1e-3, covariance=pc.gp.SquaredExponential(1))
    assert 0.9 < r.error_estimate * G.norm() / (G - r.kernel).norm() < 4


def test_a_mesh_that_is_used_up():
    case = problem("differences, Dirichlet", 50)
    with pytest.warns(pc.UnresolvedWarning, match="refine"):
        r = learn(pc.Operator(case.solvers(0)[0], domain=(0, 1)), tol=1e-3, rng=0)
    assert case.error(r) < min(r.error_estimate, 3 * case.own_error)


def test_on_a_square():
    F = pc.Operator(poisson_on_a_grid(48, 2), domain=(0, 1, 0, 1), tol=1e-3)
    r = learn(F, tol=0.25, rng=0)
    assert problem("square", 32).error(r) <= 0.25
    assert r.s[0] == pytest.approx(laplacian_singular_values(2)[0], rel=1e-2)

from functools import partial

import numpy as np
import pytest
from solvers import finite_differences, laplacian_singular_values

import pycheb as pc

learn, estimate_error = pc.rsvd_hs.learn, pc.rsvd_hs.estimate_error
UNIT = (0, 1)
MODES = pc.gp.BrownianBridge(200, domain=UNIT).eigenfunctions
IMAGES = MODES * laplacian_singular_values(1, 200)


def on_mesh(cells, phase=1):
    def solve(f, phase):
        x, u = finite_differences(f, cells)
        return x, phase * u

    solvers = partial(solve, phase=phase), partial(solve, phase=np.conj(phase))
    return pc.Operator(*solvers, domain=UNIT, tol=1e-3)


def error(r, phase=1):
    return (r @ MODES - phase * IMAGES).norm() / IMAGES.norm()


@pytest.mark.parametrize("phase", [1, np.exp(1j)])
@pytest.mark.parametrize("cells, k, power_iters", [(16, 40, 0), (50, 100, 0), (30, 40, 1)])
def test_more_samples_than_the_mesh_has_nodes_do_no_harm(cells, k, power_iters, phase):
    r = learn(on_mesh(cells, phase), k, power_iters=power_iters, rng=1)
    assert r.s[0] * np.pi**2 == pytest.approx(1, abs=2 / cells**2)
    assert error(r, phase) < 3 * cells**-1.5
    assert r.applications == 2 * (1 + power_iters) * k


@pytest.mark.parametrize("seed", range(3))
def test_a_tolerance_that_takes_the_whole_mesh(seed):
    F = on_mesh(100)
    r = learn(F, tol=2e-3, rng=seed)
    assert error(r) < 3e-3
    assert 1 / 3 < estimate_error(F, r, rng=seed) / error(r) < 8


def test_a_mesh_too_coarse_for_the_tolerance_is_reported():
    with pytest.warns(pc.UnresolvedWarning, match="too coarse"):
        r = learn(on_mesh(16), tol=2e-3, rng=1)
    assert not r.resolved
    assert 1 / 3 < r.error_estimate / error(r) < 3


def test_a_wrong_adjoint_is_reported():
    calls = []
    F = pc.Operator(lambda f: calls.append(f) or f.cumsum().cumsum(), self_adjoint=True)
    with pytest.warns(pc.UnresolvedWarning, match="F.check"):
        r = learn(F, tol=0.1, rng=0)
    assert not r.resolved
    assert r.applications == len(calls)


def test_an_exact_solver_is_learned_as_its_operator_is():
    G = pc.GreensOperator([1j, 5, -1], UNIT)
    direct = learn(G, tol=1e-2, rng=0)
    wrapped = learn(pc.Operator(G.__matmul__, G.H.__matmul__, UNIT), tol=1e-2, rng=0)
    assert wrapped.applications == direct.applications
    assert (wrapped.kernel - direct.kernel).norm() < 1e-11 * direct.s[0]

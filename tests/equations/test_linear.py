"""Eigenvalues, the exponential, the inverse and the Fréchet derivative."""

import pickle

import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from numpy.testing import assert_allclose
from scipy import special

import pycheb as pc


def laplacian(x, u):
    return -u.diff(2)


def test_orr_sommerfeld():
    def B(x, v):
        return v.diff(2) - v

    def op(x, v):
        return (1 - x**2) * B(x, v) + 2 * v - B(x, B(x, v)) / 10000j

    N = pc.Chebop(op, lbc=[0, 0], rbc=[0, 0])
    assert_allclose(N.eigs(1, sigma=0.24, B=B)[0], 0.23752648882047 + 0.00373967062298j, 1e-10)


def test_coffey_evans():
    def op(x, u):
        return -u.diff(2) + (400 * sin(2 * x) ** 2 - 40 * cos(2 * x)) * u

    values = pc.Chebop(op, (-pi / 2, pi / 2), bc="dirichlet").eigs(5)[0]
    expected = [0, 77.9161956771440, 151.462778346457, 151.463223657659, 151.463668988352]
    assert_allclose(values, expected, 1e-12, 1e-11)


def test_fourth_order_generalised():
    def op(x, y):
        return ((1 - 0.9 * exp(-4 * (x - 5) ** 2)) * y.diff(2)).diff(2) + y

    values = pc.Chebop(op, (0, 10), lbc=[0, 0], rbc=[0, 0]).eigs(2, B=laplacian)[0]
    assert_allclose(values, [1.61375831795, 2.31485655610], 1e-10)


def test_no_eigenvalue_is_invented():
    with pytest.raises(pc.InputError, match="no eigenvalues"):
        pc.Chebop(lambda x, u: u.diff(2), lbc=[0, 0]).eigs()
    # Its characteristic determinant is a constant, though the conditions join both ends.
    degenerate = pc.Chebop(
        laplacian, bc=lambda x, u: [u(-1) + 2 * u(1), u.diff()(-1) - 2 * u.diff()(1)]
    )
    with pytest.raises(pc.ConvergenceError, match="No eigenvalue was confirmed"):
        degenerate.eigs(2)


def test_a_jumping_potential():
    N = pc.Chebop(lambda x, u: -0.01 * u.diff(2) + 10 * (abs(x) > 1) * u, (-3, 3), bc=0)
    assert_allclose(
        N.eigs(3)[0], [0.0231839595921423, 0.0927292144178910, 0.208615690794433], 1e-11
    )


def test_double_eigenvalues_have_independent_functions():
    values, V = pc.Chebop(laplacian, (0, 2 * pi), bc="periodic").eigs(5)
    assert_allclose(values, [0, 1, 1, 4, 4], atol=1e-12)
    assert_allclose(V.H @ V, np.eye(5), atol=1e-12)
    assert V.dtype == float
    assert (V.diff(2) + V * values).norm() < 1e-10


@pytest.mark.parametrize(
    ("op", "domain", "bc", "options", "expected"),
    [
        (laplacian, (0, pi), 0, {"k": 60}, np.arange(1, 61) ** 2),
        (laplacian, (0, pi), 0, {"k": 3, "sigma": 10000}, [99**2, 100**2, 101**2]),
        (laplacian, (0, pi), "neumann", {"k": 3, "sigma": 0}, [0, 1, 4]),
        (laplacian, (0, pi * 1e-50), 0, {"k": 2}, [1e100, 4e100]),
        (lambda x, u: u.diff(2), (0, pi), 0, {"k": 3}, [-9, -4, -1]),
        (lambda x, u: u.diff(), (0, 2 * pi), "periodic", {"k": 3}, [-1j, 0, 1j]),
        (lambda x, u: x**2 * u - u.diff(2), (-60, 60), 0, {"k": 4}, [1, 3, 5, 7]),
        (
            lambda x, u: x**4 * u - u.diff(2),
            (-6, 6),
            0,
            {"k": 2},
            [1.06036209048418, 3.79967302980139],
        ),
        (lambda r, u: -u.diff(2) - 2 * u / r, (0, 150), 0, {"k": 3}, [-1, -1 / 4, -1 / 9]),
        (lambda x, u: -((1 - x**2) * u.diff()).diff(), (-1, 1), None, {"k": 4}, [0, 2, 6, 12]),
        (
            lambda r, u: -(r * u.diff()).diff(),
            (0, 1),
            lambda r, u: u(1),
            {"k": 3, "B": lambda r, u: r * u},
            special.jn_zeros(0, 3) ** 2,
        ),
    ],
)
def test_known_spectra(op, domain, bc, options, expected):
    assert_allclose(pc.Chebop(op, domain, bc=bc).eigs(**options)[0], expected, 1e-11, 1e-11)


def test_eigenfunctions_of_a_system():
    N = pc.Chebop(lambda x, u, v: [v.diff(), -u.diff()], (0, pi), bc=lambda x, u, v: [u(0), u(pi)])
    values, (U, V) = N.eigs(2, sigma=1.4)
    assert_allclose(values, [1, 2], 1e-12)
    assert_allclose(U(0.4), sin(0.4 * values) / pi**0.5, 1e-11)
    assert (V.diff() - U * values).norm() < 1e-11


def test_heat_from_a_step_at_several_times():
    x, n, times = np.linspace(0, pi, 50), np.arange(1, 200), [1, 0.01, 0.1]
    step = pc.chebfun([1, 0], (0, 1, pi))
    U = pc.Chebop(lambda x, u: u.diff(2), (0, pi), bc=0).expm(times, step)
    weights = 2 / pi * ((1 - cos(n)) / n)[:, None] * exp(-np.outer(n**2, times))
    assert_allclose(U(x), sin(np.outer(x, n)) @ weights, atol=1e-11)


def test_expm_of_waves_and_with_boundary_values():
    x = np.linspace(0, pi, 50)
    u = pc.Chebop(lambda x, u: u.diff(), (0, 2 * pi), bc="periodic").expm(7, lambda x: exp(sin(x)))
    assert_allclose(u(x), exp(sin(x + 7)), 1e-10)
    u = pc.Chebop(lambda x, u: 1j * u.diff(2), (0, pi), bc=0).expm(2, lambda x: sin(3 * x))
    assert_allclose(u(x), exp(-18j) * sin(3 * x), atol=1e-10)
    u = pc.Chebop(lambda x, u: u.diff(2), (0, pi), lbc=0, rbc=pi).expm(1, lambda x: x + sin(x))
    assert_allclose(u(x), x + sin(x) / np.e, atol=1e-11)


def test_a_wave_too_fast_for_the_time_steps_is_not_lost_in_silence(monkeypatch):
    monkeypatch.setattr("pycheb.equations.linear.exponential.MAX_PANEL_STEPS", 400)
    N = pc.Chebop(lambda x, u: 1j * u.diff(2), (0, pi), bc=0)
    with pytest.warns(pc.UnresolvedWarning, match="not resolved"):
        assert not N.expm(1, lambda x: sin(x) + sin(60 * x)).resolved


def test_expm_for_a_very_short_time():
    u = pc.Chebop(lambda x, u: u.diff(2), (0, pi), bc=0).expm(1e-9, sin)
    assert_allclose(u(1.0), exp(-1e-9) * sin(1), rtol=1e-12)


def test_the_inverse_of_a_system_is_a_matrix_of_operators():
    F = pc.Chebop(lambda x, u, v: [u.diff(2) - v, 2 * v.diff(2)], (0, pi), bc=0).inverse()
    f, g = pc.chebfun(sin, (0, pi)), pc.chebfun(exp, (0, pi))
    assert_allclose([[(e @ f)(pi / 2) for e in row] for row in F], [[-1, 0.5], [0, -0.5]], 0, 1e-13)
    for entry in (*F[0], F[1][1]):
        assert_allclose((entry @ g).inner(f), g.inner(entry.H @ f), rtol=1e-12)


def test_backward_diffusion_is_not_passed_off_as_solved():
    with pytest.raises((pc.SingularityError, pc.UnresolvedWarning)):
        pc.Chebop(laplacian, bc=0).expm(0.1, lambda x: 1 - x**2)


@pytest.mark.parametrize(
    ("op", "conditions"),
    [
        (lambda x, u: (2 + x) * u.diff(3) + 1j * x * u.diff() + u, {"lbc": [0, 0], "rbc": 0}),
        (lambda x, u: u.diff() + (x > 0.2) * u, {"lbc": 0}),
        (lambda x, u: u.diff(2) + u.cumsum(), {"bc": lambda x, u: [u(0.3), u.sum()]}),
        (lambda x, u: 1e-3 * u.diff(2) + u.diff() - u, {"bc": "periodic"}),
    ],
)
def test_the_inverse_solves_and_has_a_true_adjoint(op, conditions):
    N = pc.Chebop(op, **conditions)
    F, block = N.inverse(), pc.Quasimatrix([exp, abs, lambda x: 1j * sin(60 * x)])
    images = F @ block
    for f, u in zip(block, images, strict=True):
        assert (N(u) - f).norm() < 1e-9
    assert_allclose(block.H @ images, (F.H @ block).H @ block, atol=1e-12 * images.norm())
    assert F.check().adjoint < 1e-12


def beam(x, u):
    return u.diff(4)


def test_learning_a_fourth_order_inverse_that_was_pickled():
    N = pc.Chebop(beam, (0, 1), lbc=[0, 0], rbc=[0, 0])
    F = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(N)).inverse()))
    assert_allclose(pc.rsvd_hs.learn(F, tol=1e-6, rng=0).s[0], 4.730040744862704**-4, 1e-9)
    assert_allclose(pc.green.learn(F, tol=1e-6, rng=0)(0.5, 0.5), 1 / 192, 1e-5)


def test_linearize():
    N = pc.Chebop(
        lambda x, u: (u * u.diff()).diff() + x * special.j0(u) * u.sum() + u(0.5) ** 2,
        lbc=lambda u: u**2 - 1,
        rbc=3,
    )
    u, v = pc.chebfun(exp), pc.chebfun(cos)
    L = N.linearize(u)
    assert L.linear
    assert not N.linear
    exact = (u * v).diff(2) + 2 * u(0.5) * v(0.5)
    exact += pc.chebfun("x") * (special.j0(u) * v.sum() - special.j1(u) * v * u.sum())
    assert (L(v) - exact).norm() < 1e-11
    w = L.solve(1)
    assert (L(w) - 1).norm() < 1e-10
    assert_allclose(w([-1, 1]), 0, atol=1e-14)


def test_a_state_deep_in_a_narrow_well_is_not_missed():
    N = pc.Chebop(lambda x, u: -u.diff(2) - 2e4 / np.cosh(100 * x) ** 2 * u, bc=0)
    assert_allclose(N.eigs(1)[0], [-1e4], 1e-11)

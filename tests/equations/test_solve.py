"""Solutions against closed forms, published values and SciPy."""

import pickle

import numpy as np
import pytest
from boundary_problems import PROBLEMS
from numpy import cos, exp, pi, sin
from scipy import integrate, special

import pycheb as pc


def error(u, exact):
    x = np.linspace(*u.domain, 1002)
    return np.abs(u(x) - exact(x)).max() / np.abs(exact(x)).max()


def close(value, expected, rtol=1e-10):
    np.testing.assert_allclose(value, expected, rtol=rtol)


@pytest.mark.parametrize("hard", [0, 1])
@pytest.mark.parametrize("number", PROBLEMS)
def test_cash_and_mazzia(number, hard):
    problem = PROBLEMS[number]
    eps = problem.epsilons[hard]
    u = problem.chebop(eps).solve()
    if problem.exact:
        assert error(u, lambda x: problem.exact(eps, x)) < 1e-11
    elif not hard:
        assert error(u, lambda x: problem.by_scipy(eps, 1e-8).sol(x)[0]) < 1e-10
    else:
        left, right = problem.conditions(eps)
        x = np.linspace(*problem.domain, 2001)
        derivatives = [u.diff(k)(x) for k in range(2 * len(left) + 1)]
        residual = problem.equation(eps, x, *derivatives)
        assert np.abs(residual).max() < 1e-8 * max(eps * np.abs(derivatives[-1]).max(), 1)
        np.testing.assert_allclose(u(problem.domain), [left[0], right[0]], atol=1e-12)


def test_bratu_has_two_solutions_and_then_none():
    N = pc.Chebop(lambda x, u: u.diff(2) + exp(u), (0, 1), lbc=0, rbc=0)
    close(N.solve()(0.5), 0.140539214400472)
    close(N.solve(guess=lambda x: 16 * x * (1 - x))(0.5), 4.09146724618926)
    with pytest.raises(pc.ConvergenceError, match="no solution") as caught:
        pc.Chebop(lambda x, u: u.diff(2) + 4 * exp(u), (0, 1), bc=0).solve()
    assert not pickle.loads(pickle.dumps(caught.value)).last.resolved


def test_troesch():
    u = pc.Chebop(lambda x, u: u.diff(2) - 5 * np.sinh(5 * u), (0, 1), lbc=0, rbc=1).solve()
    close(u.diff()(0), 0.0457504614063187)


def test_blasius():
    N = pc.Chebop(
        lambda x, f: f.diff(3) + f * f.diff(2) / 2, (0, 20), lbc=[0, 0], rbc=lambda f: f.diff() - 1
    )
    close(N.solve().diff(2)(0), 0.332057336215196)


@pytest.mark.parametrize(
    "op",
    [
        lambda x, u: x * u.diff(2) + 2 * u.diff() + x * u**3,
        lambda x, u: u.diff(2) + 2 / x * u.diff() + u**3,
    ],
)
def test_lane_emden(op):
    close(pc.Chebop(op, (0, 8), lbc=[1, 0]).solve().roots(), [6.89684861937696])


def lorenz(t, x, y, z):
    return [x.diff() - 10 * (y - x), y.diff() - x * (28 - z) + y, z.diff() - x * y + 8 / 3 * z]


def test_lorenz():
    ends = [u(5) for u in pc.Chebop(lorenz, (0, 5), lbc=[1, 1, 1]).solve()]
    close(ends, [-6.51211369941960, -6.97404278841708, 23.9241295721034])


def test_chaos_costs_digits_and_says_so():
    with pytest.warns(pc.UnresolvedWarning, match="ill-conditioned.*digits"):
        assert not pc.Chebop(lorenz, (0, 40), lbc=[1, 1, 1]).solve()[0].resolved


def test_a_pulse_is_not_stepped_over():
    N = pc.Chebop(lambda x, u: u.diff() + u - 20 * ((x > 1) & (x < 1.05)), (0, 2), lbc=1)
    u = N.solve()
    close(u(2), 0.512566928897790)
    close(u.breakpoints, [0, 1, 1.05, 2])


@pytest.mark.parametrize("power", [0, 1])
def test_a_smooth_spike_is_not_stepped_over(power):
    def op(x, u):
        return u.diff() * u**power - exp(-(((x - 0.37) / 2e-4) ** 2)) / 2e-4

    close(pc.Chebop(op, (0, 1), lbc=1).solve()(1), (1 + (1 + power) * pi**0.5) ** (1 / (1 + power)))


def test_high_order_with_a_jumping_coefficient():
    N = pc.Chebop(lambda x, u: u.diff(3) + (x <= 5) * u.diff(2) + u, (0, 20), lbc=[0, 0], rbc=0)
    close(N.solve(1).diff(2)(0), 0.644267278714397)


def test_continuation_by_hand_and_a_guess_that_is_right():
    u = None
    for eps, middle in {2: 0.903475893, 1.5: 0.997024191, 1.2: 1.059683898, 1: 1.104133976}.items():
        N = pc.Chebop(lambda x, u, e=eps: e * u.diff(2) + u - u**3, (0, 10), lbc=1, rbc=-1)
        u = N.solve(np.sin, guess=u)
        close(u(5), middle, 1e-9)
    assert error(N.solve(np.sin, guess=u), u) < 1e-13


def jump(u, x=0):
    return u(x, side="right") - u(x, side="left")


def test_interface_conditions():
    N = pc.Chebop(
        lambda x, u: u.diff(2) - u, lbc=1, rbc=0, bc=lambda x, u: [jump(u) - 1, jump(u.diff()) - 1]
    )
    close(N.solve().pieces[0](0), -0.556769941145940)


def test_what_no_condition_lets_jump_is_continuous():
    N = pc.Chebop(lambda x, u: u.diff(2), lbc=0, rbc=0, bc=lambda x, u: jump(u.diff()) - 2)
    assert error(N.solve(), lambda x: abs(x) - 1) < 1e-14


def test_the_flux_is_continuous_across_a_jump_in_conductivity():
    u = pc.Chebop(lambda x, u: ((1 + 2 * (x > 0)) * u.diff()).diff(), lbc=0, rbc=4).solve()
    assert error(u, lambda x: 3 + np.where(x < 0, 3 * x, x)) < 1e-14


def test_no_side_conditions():
    N = pc.Chebop(lambda x, u: u - exp(x) - x * (1 - exp(3 * x)) / 3 - x * (u**3).cumsum(), (0, 1))
    assert error(N.solve(), exp) < 1e-12


def test_a_long_solution():
    u = pc.Chebop(lambda x, u: u.diff() + x**3 * u - 100 * sin(12000 * x**2), lbc=0).solve()
    t, weights = np.polynomial.legendre.leggauss(20)
    x = np.linspace(-1, 1, 8001)[:-1, None] + (t + 1) / 8000
    integral = (100 * sin(12000 * x**2) * exp(x**4 / 4) @ weights).sum() / 8000
    close(u(1), integral * exp(-1 / 4))
    assert u.length < 13_000


@pytest.mark.parametrize(
    ("op", "domain", "conditions", "exact"),
    [
        (lambda x, u: u.diff(6) + u - exp(x) * 2, (0, 1), {"lbc": [1] * 3, "rbc": [np.e] * 3}, exp),
        (lambda x, u: u.diff() - 5j * u, (0, 3), {"lbc": 1}, lambda x: exp(5j * x)),
        (lambda x, u: u.diff() - 1j * u**2, (0, 3), {"lbc": 1}, lambda x: 1 / (1 - 1j * x)),
        (lambda x, u: u.diff() + u**2, (0, 3), {"rbc": 0.25}, lambda x: 1 / (1 + x)),
        (
            lambda x, u: u.diff() - 200 * x * u,
            (-1, 1),
            {"lbc": 1},
            lambda x: exp(100 * (x * x - 1)),
        ),
        (lambda x, u: u.diff() - u, (0, 100), {"lbc": 1}, exp),
        (lambda x, u: u.diff() + 1e8 * (u**3 - exp(3 * x)) - exp(x), (0, 1), {"lbc": 1}, exp),
        (lambda x, u: u.diff(2) - u + 2 * cos(x), (0, 2 * pi), {"bc": "periodic"}, cos),
        (lambda x, u: u.diff(2) - 900 * u + 901 * cos(x), (0, 20 * pi), {"bc": "periodic"}, cos),
        (lambda x, u: u.diff(2) - u + 2 * cos(x), (0, pi), {"bc": "neumann"}, cos),
        (lambda x, u: u.diff(2) + u, (0, 2), {"bc": lambda x, u: [u(0.3) - sin(0.3), u(0)]}, sin),
        (lambda x, u: u.diff(2) + u, (0, 2), {"lbc": 1, "bc": lambda x, u: u.sum() - sin(2)}, cos),
        (lambda x, u: u.diff() - u + u.mean() * u(0) - np.e + 1, (0, 1), {"rbc": np.e}, None),
        (lambda x, u: u - u(0.5) * x - exp(x) + x * exp(0.5), (0, 1), {}, exp),
        (lambda x, u: u.cumsum() - sin(x), (0, 3), {}, cos),
        (lambda x, u: (u**2).diff(2) - 2, (1, 2), {"lbc": 1, "rbc": 2}, lambda x: x),
        (lambda x, u: x * u.diff(2) + u.diff() + x * u, (0, 9), {"rbc": special.j0(9)}, special.j0),
        (lambda x, u: u.diff(2) - 0.75 / x**0.5, (0, 1), {"lbc": 0, "rbc": 1}, lambda x: x**1.5),
        (
            lambda x, u: u.diff() - 1.5 * x**0.5 * u**2,
            (0, 0.5),
            {"lbc": 1},
            lambda x: 1 / (1 - x**1.5),
        ),
        (
            lambda x, u: 1e-9 * u.diff(2) + u.diff(),
            (0, 1),
            {"lbc": 1, "rbc": 0},
            lambda x: exp(-1e9 * x),
        ),
        (lambda x, u: np.log(u) - x, (0, 1), {}, exp),
        (lambda x, u: special.j0(u).diff() + special.j1(x), (0.5, 3), {"lbc": 0.5}, lambda x: x),
        (lambda x, u: special.gammaln(u).diff() - special.psi(x), (2, 5), {"lbc": 2}, lambda x: x),
        (
            lambda x, u: u.diff(2) + sin(x) + abs(sin(x)) - abs(u),
            (-1, 1.3),
            {"lbc": sin(-1), "rbc": sin(1.3)},
            sin,
        ),
    ],
)
def test_closed_forms(op, domain, conditions, exact):
    N = pc.Chebop(op, domain, **conditions)
    if exact:
        assert error(N.solve(), exact) < 1e-11
    else:
        assert error(N.solve(guess=lambda x: 1 + 1.7 * x), exp) < 1e-11


def test_a_kink_in_the_unknown():
    u = pc.Chebop(lambda x, u: u.diff(2) - abs(u), (-1, 1.3), lbc=sin(-1), rbc=np.sinh(1.3)).solve()
    assert error(u, lambda x: np.where(x < 0, sin(x), np.sinh(x))) < 1e-12


def test_mixed_orders_and_scalars():
    N = pc.Chebop(
        lambda x, u, v, w, p: [u.diff(2) + p * u, v.diff() - u, w - u * v],
        (0, pi),
        lbc=lambda u, v, w: [u, u.diff() - 1, v + 1],
        rbc=lambda u, v, w, p: u,
        scalars=1,
    )
    u, v, w, p = N.solve(guess=[lambda x: x * (pi - x) / 3, 0, 0, 1.3])
    assert max(error(u, sin), error(-v, cos), error(-2 * w, lambda x: sin(2 * x))) < 1e-13
    close(p, 1, 1e-13)
    assert max(r.norm() for r in N(u, v, w, p)) < 1e-12


def test_a_scalar_that_is_zero_is_no_loss_of_digits():
    N = pc.Chebop(lambda x, u, p: u.diff() - cos(x) - p, (0, pi), lbc=0, rbc=0, scalars=1)
    u, p = N.solve()
    assert error(u, sin) < 1e-14
    assert abs(p) < 1e-15


def test_a_stiff_oscillator():
    N = pc.Chebop(lambda t, u: u.diff(2) - 100 * (1 - u**2) * u.diff() + u, (0, 120), lbc=[2, 0])
    peer = integrate.solve_ivp(
        lambda t, y: [y[1], 100 * (1 - y[0] ** 2) * y[1] - y[0]],
        (0, 120),
        [2, 0],
        "LSODA",
        rtol=1e-12,
        atol=1e-14,
    )
    close(N.solve()(120), peer.y[0, -1], 1e-8)


@pytest.mark.parametrize(
    ("op", "lbc", "exact"),
    [
        (lambda x, z: z.diff(2) + z / abs(z) ** 3, [1, 1j], lambda x: exp(1j * x)),
        (lambda x, z: z.diff() - 1j * z * z.norm() ** 2, 1, lambda x: exp(2j * x)),
        (lambda x, z: np.conj(z).diff() - 1j * z.conj(), 1, lambda x: exp(-1j * x)),
        (lambda x, z: z.diff() + z.real.diff() + z.imag.diff() - 3 - 1j, 0, lambda x: x + 1j * x),
        (lambda x, z: z.diff() + abs(z) ** 2 - x**2 - 1j, 0, lambda x: 1j * x),
        (
            lambda x, z: (
                z.diff() - 1j + special.hankel1(0, 1 + abs(z) ** 2) - special.hankel1(0, 1 + x**2)
            ),
            0,
            lambda x: 1j * x,
        ),
    ],
)
def test_the_modulus_and_the_conjugate_of_a_complex_unknown(op, lbc, exact):
    assert error(pc.Chebop(op, (0, 2), lbc=lbc).solve(), exact) < 1e-12


def test_a_complex_scalar_beside_a_modulus():
    N = pc.Chebop(
        lambda x, z, c: z.diff() - c * z * abs(z), (0, 1), lbc=2, rbc=2 * exp(1j), scalars=1
    )
    close(N.solve()[1], 0.5j)


def test_growth_from_a_tiny_value_is_no_loss_of_digits():
    u = pc.Chebop(lambda x, u: u.diff() - u * (1 - u), (-200, 20), lbc=special.expit(-200)).solve()
    assert error(u, special.expit) < 1e-11


def allen_cahn(x, u):
    return 0.01 * u.diff(2) + u - u**3


def test_a_kernel():
    K = pc.chebfun2(lambda x, y: exp(x) * y + 1j * x, (0, 1, 0, 1))
    u = pc.Chebop(lambda x, u: u + K @ u**2, (0, 1)).solve(lambda x: x + exp(x) / 4 + 1j * x / 3)
    assert error(u, lambda x: x) < 1e-13


def test_an_integral_operator_with_a_kink():
    F = pc.IntegralOperator(lambda x, y: (x - y) * (x > y), (0, 3))
    assert error(pc.Chebop(lambda x, u: u + F @ u, (0, 3)).solve(1), cos) < 1e-13


def test_a_chebfun_of_the_unknown():
    f = pc.chebfun(exp, (0, 5))  # Newton's iterates leave this domain, and the solution touches it
    for source in (f, lambda u: pc.Quasimatrix([0 * f, f])(u)[1]):
        N = pc.Chebop(lambda x, u, source=source: u.diff(2) + source(u), (0, 1), bc=0)
        close((u := N.solve())(0.5), 0.140539214400472)
        close(N.linearize(u)(1)(0.5), exp(u(0.5)))
    N = pc.Chebop(lambda x, u: f(u).diff(2), (0, 1), lbc=0, rbc=lambda u: f(u) - 2)
    assert error(N.solve(), np.log1p) < 1e-12
    assert error(pc.Chebop(lambda x, u: u.diff() - f(x), (0, 1), lbc=1).solve(), exp) < 1e-13
    G = pc.chebfun2(lambda x, y: x * y**2, (0, 1, 0, 3))
    u = pc.Chebop(lambda x, u: u.diff() - G(x, u), (0, 1), lbc=1).solve()
    assert error(u, lambda x: 2 / (2 - x**2)) < 1e-13


def test_a_chebfun_of_the_unknown_is_continuous_and_holds_the_solution():
    kink = abs(pc.chebfun("x", (-2, 2)))
    u = pc.Chebop(lambda x, u: u.diff() + kink(u) + 1, (0, 1), lbc=1).solve()
    close(u(1.0), 1 - np.e / 2)
    with pytest.raises(pc.DomainError, match="outside its domain"):
        pc.Chebop(lambda x, u: u.diff() - kink(u), (0, 1), lbc=1).solve()
    with pytest.raises(pc.InputTypeError, match="must be continuous"):
        pc.Chebop(lambda x, u: u.diff() - kink.diff()(u), (0, 1), lbc=1)


@pytest.mark.parametrize(
    ("op", "domain", "ends", "guess", "exact"),
    [
        (allen_cahn, (0, 10), (1, -1), None, lambda x: np.tanh((5 - x) / 0.02**0.5)),
        (
            allen_cahn,
            (0, 10),
            (1, -1),
            lambda x: np.tanh(3 * (4 - x)),
            lambda x: np.tanh((4 - x) / 0.02**0.5),
        ),
        (
            lambda x, u: 0.001 * u.diff(2) - x * u.diff() + u,
            (-1, 1),
            (-1, 1),
            None,
            lambda x: x,
        ),
    ],
)
def test_what_rounding_leaves_open_is_solved_with_a_warning(op, domain, ends, guess, exact):
    N = pc.Chebop(op, domain, lbc=ends[0], rbc=ends[1])
    with pytest.warns(pc.UnresolvedWarning, match=r"ill-conditioned.* about 1[3-6] digits"):
        u = N.solve(guess=guess)
    assert not u.resolved
    assert N(u).norm() < 1e-10
    assert np.allclose(u(np.array(domain)), ends, rtol=1e-12)
    assert error(u, exact) < 1e-5


def test_time_steps_lead_to_a_solution_where_newton_fails():
    N = pc.Chebop(lambda x, u: 1e-3 * u.diff(2) + u - u**3 - sin(x), (0, 10), lbc=1, rbc=-1)
    assert N(N.solve()).norm() < 1e-9


def test_continuation_keeps_the_place_of_a_shock():
    """Cash and Mazzia's nozzle, whose shock would move if the viscosity took another form."""

    def nozzle(x, u):
        area, eps = 1 + x**2, 1e-4
        friction = eps * area * u * u.diff(2) - (1.2 - 2 * eps * x) * u * u.diff()
        return friction + u.diff() / u + 2 * x / area * (1 - 0.2 * u**2)

    u = pc.Chebop(nozzle, (0, 1), lbc=0.9129, rbc=0.375).solve()
    assert u.resolved
    # Beyond the shock the flow is isentropic, but for terms of order ε.
    flux = [(1 + x**2) * u(x) * (1 - 0.2 * u(x) ** 2) ** 2.5 for x in (0.7, 1.0)]
    close(*flux, rtol=1e-3)


def test_chebfuns_as_coefficients():
    c = pc.chebfun(lambda x: 2 + sin(5 * x), (0, 1))
    for op in (lambda x, u: c * u.diff() - c * u, lambda x, u: c(x) * u.diff() - u * c):
        assert error(pc.Chebop(op, (0, 1), lbc=1).solve(), exp) < 1e-14


@pytest.mark.parametrize(("height", "width"), [(1e50, 1), (1e-50, 1e50), (1, 1e-50)])
def test_scaling_only_scales_the_answer(height, width):
    N = pc.Chebop(lambda x, u: width**2 * u.diff(2) + height * exp(u / height), (0, width), bc=0)
    close(N.solve()(width / 2), 0.140539214400472 * height, 1e-13)


def test_derivatives_are_accurate_enough_to_check_the_equation():
    N = pc.Chebop(lambda x, u: u.diff(4) + u * u.diff() - sin(30 * x), lbc=[1, 0], rbc=[0, 1])
    u = N.solve()
    assert len(u.pieces) == 1
    assert N(u).norm(np.inf) < 1e-11


def test_tol_gives_a_shorter_solution():
    N = PROBLEMS[9].chebop(1e-2)
    rough = N.solve(tol=1e-6)
    assert error(rough, lambda x: 1 / (1e-2 + x**2)) < 1e-6
    assert rough.length < N.solve().length


def test_a_zero_solution():
    for op in (lambda x, u: u.diff(2) + u, lambda x, u: u.diff(2) - u**3):
        assert pc.Chebop(op, bc=0).solve(guess=cos).norm() == 0


def test_stiff_kinetics_from_zero_concentrations():
    def robertson(t, a, b, c):
        slow, fast = 0.04 * a - 1e4 * b * c, 3e7 * b**2
        return [a.diff() + slow, b.diff() - slow + fast, c.diff() - fast]

    a, b, c = pc.Chebop(robertson, (0, 1e5), lbc=[1, 0, 0]).solve()
    close(a(40), 0.7158270687194)
    assert (a + b + c - 1).norm(np.inf) < 1e-12


def test_a_double_zero_of_the_leading_coefficient():
    N = pc.Chebop(lambda x, u: x**2 * (u.diff(2) + u) + x * u.diff(), (0, 9), rbc=special.j0(9))
    assert error(N.solve(), special.j0) < 1e-12


def test_a_layer_in_a_very_stiff_problem():
    N = pc.Chebop(lambda x, u: 1e-6 * u.diff(2) + u * u.diff() - u, (0, 1), lbc=0, rbc=1.5)
    close(N.solve()([0.01, 0.5]), [0.51, 1])


def test_an_inner_product_with_a_known_function():
    f = pc.chebfun(lambda x: 1j * x)
    N = pc.Chebop(lambda x, u: u.diff() - f.inner(x), bc=lambda x, u: (f + 1).inner(u))
    np.testing.assert_allclose(N.solve()(0.5), 2 / 9 - 1j / 3, rtol=1e-13)

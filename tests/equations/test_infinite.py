"""Half lines and the whole line, and coefficients that are unbounded or periodic."""

import numpy as np
import pytest
from numpy import cosh, exp, inf, pi, sqrt
from numpy.testing import assert_allclose
from scipy import optimize, special

import pycheb as pc

HALF, LINE = (0, inf), (-inf, inf)
X = np.append(0, np.geomspace(1e-3, 1e25, 500))
FADING = {"lbc": 1, "rbc": 0}


def schroedinger(V, domain=LINE, **conditions):
    return pc.Chebop(lambda x, u: V(x) * u - u.diff(2), domain, **conditions)


# The equation, its conditions, the solution, its limit and its integral.
SOLUTIONS = {
    "decay": (lambda x, u: u.diff(2) - u, FADING, lambda x: exp(-x), 0, 1),
    "Airy": (
        lambda x, u: u.diff(2) - x * u,
        {"lbc": special.airy(0)[0], "rbc": "dirichlet"},
        lambda x: special.airy(x.clip(max=100))[0],
        0,
        1 / 3,
    ),
    "kink": (
        lambda x, u: u.diff(2) + u - u**3,
        {"lbc": 0, "rbc": 1},
        lambda x: np.tanh(x / sqrt(2)),
        1,
        inf,
    ),
    "1/x": (lambda x, u: (1 + x) ** 2 * u.diff(2) - 2 * u, FADING, lambda x: 1 / (1 + x), 0, inf),
    "an irrational power": (
        lambda x, u: (1 + x) ** 2 * u.diff(2) - 3 * u,
        FADING,
        lambda x: (1 + x) ** ((1 - sqrt(13)) / 2),
        0,
        2 / (sqrt(13) - 3),
    ),
    "nonlinear 1/x²": (lambda x, u: u.diff(2) - 6 * u**2, FADING, lambda x: (1 + x) ** -2, 0, 1),
    "complex": (lambda x, u: u.diff(2) - 2j * u, FADING, lambda x: exp(-x - 1j * x), 0, 0.5 - 0.5j),
    "a given mass": (
        lambda x, u: u.diff(2) - u,
        {"bc": lambda x, u: [u.sum() - 2, u(inf)]},
        lambda x: 2 * exp(-x),
        0,
        2,
    ),
    "zero": (lambda x, u: u.diff(2) - u, {"bc": 0}, lambda x: 0 * x, 0, 0),
    "initial value": (lambda x, u: u.diff() + u, {"lbc": 1}, lambda x: exp(-x), 0, 1),
    "logistic": (
        lambda x, u: u.diff() - u * (1 - u),
        {"lbc": 1e-20},
        lambda x: 1 / (1 + 1e20 * exp(-x)),
        1,
        inf,
    ),
    "root": (lambda x, u: u * u.diff() - 0.5, {"lbc": 1}, lambda x: sqrt(1 + x), inf, inf),
    "damped wave": (
        lambda x, u: u.diff(2) + 0.2 * u.diff() + 1.01 * u,
        {"lbc": [1, -0.1]},
        lambda x: exp(-x / 10) * np.cos(x),
        0,
        10 / 101,
    ),
}


@pytest.mark.parametrize("name", SOLUTIONS)
def test_solutions_on_a_half_line(name):
    op, conditions, exact, limit, integral = SOLUTIONS[name]
    u = pc.Chebop(op, HALF, **conditions).solve()
    assert u.domain == HALF and u.resolved and u(inf) == limit
    assert_allclose(u(X), exact(X), rtol=1e-12, atol=1e-12)
    assert_allclose(u.sum(), integral, rtol=1e-12)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_there_is_no_scale_to_set(scale):
    u = pc.Chebop(lambda x, u: scale**2 * u.diff(2) - u, (-inf, 0), lbc=0, rbc=1).solve()
    assert_allclose([u(-scale), u.sum(), u.norm()], [exp(-1), scale, sqrt(scale / 2)], rtol=1e-12)


def test_a_plateau_is_not_taken_for_the_limit():
    def op(x, u):
        return u.diff(2) + (1 + 1e-8) * u.diff() + 1e-8 * u

    u = pc.Chebop(op, HALF, lbc=[1, -1e-8]).solve()  # which is straight to rounding at first
    assert_allclose([u(1e8), u.sum(), u(inf)], [exp(-1), 1e8, 0], rtol=1e-12)


def test_blasius():
    conditions = {"lbc": [0, 0], "rbc": lambda f: f.diff() - 1}
    f = pc.Chebop(lambda x, f: f.diff(3) + f * f.diff(2) / 2, HALF, **conditions).solve()
    assert f(inf) == inf and f.diff()(inf) == 1
    assert_allclose(f.diff(2)(0), 0.332057336215196, rtol=1e-12)
    assert_allclose((pc.chebfun("x", HALF) - f)(inf), 1.7207876575205, rtol=1e-12)


def test_thomas_fermi():
    u = pc.Chebop(lambda x, u: u.diff(2) - abs(u) ** 1.5 / sqrt(x), HALF, **FADING).solve()
    assert_allclose([u.diff()(0), u(10)], [-1.588071022611375, 0.02431429298868], rtol=1e-12)


@pytest.mark.parametrize("centre", [0, 300])
@pytest.mark.parametrize("kind", [lambda f: f, lambda f: pc.chebfun(f, LINE)])
def test_a_bump_on_the_line(centre, kind):
    f = kind(lambda x: (3 - 4 * (x - centre) ** 2) * exp(-((x - centre) ** 2)))
    u, t = schroedinger(lambda x: 1, bc="dirichlet").solve(f), np.linspace(-40, 40, 321)
    assert_allclose(u(centre + t), exp(-(t**2)), atol=1e-12)
    assert_allclose(u.sum(), sqrt(pi), rtol=1e-12)


def test_a_guess_and_a_scalar():
    conditions = {"lbc": lambda u: [u - 2, u.diff()], "rbc": 0}
    N = pc.Chebop(lambda x, u, c: u.diff(2) - c * u + 2 * u**3, HALF, scalars=1, **conditions)
    u, c = N.solve(guess=[lambda x: 2 * exp(-x * x), 3])
    assert_allclose([c, u(1), u.sum()], [4, 2 / cosh(2), pi / 2], rtol=1e-12)


@pytest.mark.parametrize(
    ("op", "conditions"),
    [
        (lambda x, u: u.diff(2) + u, FADING),
        (lambda x, u: u.diff() + u - np.sin(x), {"lbc": 0}),
        (lambda x, u: u.diff() - u, {"lbc": 1}),
        (lambda x, u: u.diff(2) - u, {"lbc": [1, -1]}),
        (lambda x, u: u.diff(2), FADING),
        (lambda x, u: u.diff(2) - u, {"bc": 1}),
        (lambda x, u: (1 + x) * u.diff() - 1, {"lbc": 0}),
        (lambda x, u: u.diff(2) - u + 3, {"lbc": 1, "rbc": 3 + 1e-8}),
        (lambda x, u: u.diff(2) - pc.chebfun(lambda t: exp(-t), HALF), {"bc": 0}),
        (lambda x, u: u.diff(2) + (3 - x**2) * u - exp(-(x**2)), {"bc": 0}),
    ],
)
def test_what_does_not_settle_is_refused(op, conditions):
    with pytest.raises(pc.SingularityError, match="followed to infinity"):
        pc.Chebop(op, HALF, **conditions).solve()


def test_what_needs_a_finite_domain():
    N = schroedinger(lambda x: 1, HALF, bc=0)
    for attempt in (
        N.inverse,
        lambda: N.expm(1, lambda x: x * exp(-x)),
        lambda: pc.Chebop(lambda x, u: u - u.mean(), HALF),
    ):
        with pytest.raises(pc.DomainError, match="finite domain"):
            attempt()


QUARTIC = [1.06036209048418, 3.79967302980139, 7.45569793798674, 11.6447455113782]
ODD = np.array([1, 3, 5, 7])
SPECTRA = {
    "quartic": (lambda x: x**4, LINE, {}, QUARTIC),
    "quartic, with conditions": (lambda x: x**4, LINE, {"bc": "dirichlet"}, QUARTIC),
    "hydrogen": (lambda r: -2 / r, HALF, {"lbc": 0}, -1 / np.arange(1, 7) ** 2),
    "p states": (lambda r: 2 / r**2 - 2 / r, HALF, {"lbc": 0}, [-1 / 4, -1 / 9]),
    "at 300": (lambda x: (x - 300) ** 2, LINE, {}, ODD),
    "far from the end": (lambda x: (x - 300) ** 2, HALF, {"lbc": 0}, ODD),
    "narrow": (lambda x: 1e24 * x**2, LINE, {}, 1e12 * ODD),
    "wide": (lambda x: 1e-24 * x**2, LINE, {}, 1e-12 * ODD),
    "many": (lambda x: x**2, LINE, {}, np.arange(1, 80, 2)),
    "shallow": (lambda x: -1.001e-3 / cosh(x) ** 2, LINE, {}, [-1e-6]),
}


@pytest.mark.parametrize("name", SPECTRA)
def test_bound_states(name):
    V, domain, conditions, expected = SPECTRA[name]
    values, U = schroedinger(V, domain, **conditions).eigs(len(expected))
    assert U.domain == domain and U.resolved and not U(inf).any()
    assert_allclose(values, expected, rtol=1e-10)
    assert_allclose(U.T @ U, np.eye(len(values)), atol=1e-11)


def test_functions_belong_to_their_eigenvalues():
    values, U = schroedinger(lambda x: x**2).eigs(3, sigma=21.1)
    x, n = np.linspace(-12, 12, 97)[:, None], np.array([9, 10, 11])
    hermite = special.eval_hermite(n, x) * exp(-x * x / 2)
    hermite /= sqrt(2.0**n * special.factorial(n) * sqrt(pi))
    assert_allclose(values, 2 * n + 1, rtol=1e-10)
    assert_allclose(abs(U(x[:, 0])), abs(hermite), atol=1e-11)


def square_well():
    def mismatch(q, n):
        return q - n * pi / 2 - np.arccos(q / sqrt(10))

    return [optimize.brentq(mismatch, 0, sqrt(10), (n,), xtol=1e-16) ** 2 - 10 for n in range(3)]


@pytest.mark.parametrize(
    ("V", "expected"),
    [
        (lambda x: -12 / cosh(x) ** 2, [-9, -4, -1]),
        (lambda x: -10 * (abs(x) < 1), square_well()),
        (lambda x: 9 * (exp(-2 * x) - 2 * exp(-x)), [-6.25, -2.25, -0.25]),
    ],
)
def test_the_continuum_is_not_returned(V, expected):
    with pytest.warns(pc.UnresolvedWarning, match="Only 3 of 5.*continuous spectrum"):
        values, U = schroedinger(V).eigs(5)
    assert U.shape[1] == 3
    assert_allclose(values, expected, rtol=1e-10)


def test_no_bound_states():
    with pytest.raises(pc.ConvergenceError, match="continuous spectrum"):
        schroedinger(lambda x: 1 / cosh(x)).eigs(1)
    with pytest.raises(pc.InputError, match="falls without bound"):
        schroedinger(lambda x: x).eigs(1)


def test_a_state_with_a_component_that_vanishes():
    dirac = pc.Chebop(lambda x, u, v: [x * v - v.diff() + u, u.diff() + x * u - v], LINE)
    assert_allclose(dirac.eigs(3, sigma=1.5)[0], sqrt([1, 3, 5]), rtol=1e-10)


def test_wells_of_a_second_unknown_and_beyond_a_jump():
    def pair(x, u, v):
        return [x**2 * u - u.diff(2), ((x - 300) ** 2 - 0.5) * v - v.diff(2)]

    def flux(x, u):
        return (x - 300) ** 2 * u - ((1 + 3 * (x > 0)) * u.diff()).diff()

    assert_allclose(pc.Chebop(pair, LINE).eigs(3)[0], [0.5, 1, 2.5], rtol=1e-10)
    assert_allclose(pc.Chebop(flux, LINE).eigs(2)[0], [2, 6], rtol=1e-10)


def test_a_state_that_a_condition_binds_in_a_thin_layer():
    N = schroedinger(lambda x: 0, (0, 1), lbc=lambda u: u.diff() + 3000 * u, rbc=0)
    waves = [optimize.brentq(lambda q: 3000 * np.tan(q) - q, n * pi, n * pi + 1) for n in (1, 2)]
    assert_allclose(N.eigs(3)[0], [-9e6, *np.square(waves)], rtol=1e-10)


def well(x, centre, width, strength):
    """It has the eigenvalues -((strength - n) / width)² for n = 0, 1, ... below the strength."""
    fall = exp(-2 * abs(x - centre) / width)
    return -strength * (strength + 1) / width**2 * 4 * fall / (1 + fall) ** 2


def wells(*shapes, domain=LINE):
    """Cut off where they are rounding, since a mesh follows all the pieces of a coefficient."""
    spans = [(c + side * 20 * d, (c, d, s)) for c, d, s in shapes for side in (-1, 1)]
    parts = [0 if i % 2 else lambda x, a=a: well(x, *a) for i, (_, a) in enumerate(spans)]
    return pc.chebfun([0, *parts], [domain[0], *(x for x, _ in spans), domain[1]])


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ([(0, 1, 2), (100, 1, 1.5)], [-4, -2.25]),
        ([(0, 1, 3), (30, 0.01, 0.1)], [-100, -9]),  # the lowest state is in the narrowest well
        ([(0, 0.5, 1), *((20 + 5 * j, 0.02, 0.02) for j in range(9))], [-4]),  # in the shallowest
    ],
)
def test_the_lowest_states_of_several_wells(shapes, expected):
    V = wells(*shapes)
    assert_allclose(schroedinger(lambda x: V).eigs(len(expected))[0], expected, rtol=1e-10)


def test_a_state_that_a_condition_binds_far_below_the_rest():
    V = wells((100, 1, 2), domain=HALF)
    N = schroedinger(lambda x: V, HALF, lbc=lambda u: u.diff() + 30 * u)
    assert_allclose(N.eigs(2)[0], [-900, -4], rtol=1e-10)
    N = schroedinger(lambda x: 0, HALF, lbc=lambda u: u.diff() + 1e5 * u)
    assert_allclose(N.eigs(1)[0], [-1e10], rtol=1e-10)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("V", "domain", "sigma", "expected"),
    [
        (lambda x: (x - 7) ** 2, (-1e6, 2e6), None, ODD),
        (lambda x: x**2, (-1e4, 3e4), 11.2, np.array([9, 11, 13])),
        (lambda x: -2 / x, (0, 3e4), None, -1 / np.arange(1, 4) ** 2),
        (lambda x: x, (0, 1e7), None, -special.ai_zeros(3)[0]),
        (lambda x: (abs(x - 3) - 500) ** 2, (-1e4, 2e4), None, np.array([1, 1, 3, 3])),
    ],
)
def test_a_finite_domain_that_is_far_wider_than_the_well(V, domain, sigma, expected, sign):
    N = pc.Chebop(lambda x, u: sign * (V(x) * u - u.diff(2)), domain, bc=0)
    values, U = N.eigs(len(expected), sigma=sigma and sign * sigma)
    assert U.resolved
    assert_allclose(values, np.sort(sign * expected), rtol=1e-10)


def test_an_eigenvalue_of_zero_far_below_the_rest():
    N = schroedinger(lambda x: 9e6, (0, 1), lbc=lambda u: u.diff() + 3000 * u, rbc=0)
    waves = [optimize.brentq(lambda q: 3000 * np.tan(q) - q, n * pi, n * pi + 1) for n in (1, 2)]
    assert_allclose(N.eigs(3)[0], [0, *(9e6 + np.square(waves))], atol=1e-6, rtol=0)


@pytest.mark.parametrize("k", [1, 2])
def test_a_double_eigenvalue_far_below_the_rest(k):
    ends = {"lbc": lambda u: u.diff() + 300 * u, "rbc": lambda u: u.diff() - 300 * u}
    assert_allclose(schroedinger(lambda x: 0, (0, 1), **ends).eigs(k)[0], [-9e4] * k, rtol=1e-10)


T = np.linspace(0, 1, 101)


@pytest.mark.parametrize(
    ("c", "f", "exact"),
    [
        (0, lambda x: x**-0.5, lambda x: 4 / 3 * x**1.5),
        (0, lambda x: (1 - x) ** -0.9, lambda x: (1 - x) ** 1.1 / 0.11),
        (0, np.log, lambda x: special.xlogy(x * x, x) / 2 - 0.75 * x * x),
        (0, lambda x: sqrt(1 - x), lambda x: 4 / 15 * (1 - x) ** 2.5),
        (lambda x: x**-0.5, 0, lambda x: sqrt(x) * special.jv(2 / 3, 4 / 3 * x**0.75)),
    ],
)
def test_singular_coefficients(c, f, exact):
    c, f = pc.chebfun(c, (0, 1)), pc.chebfun(f, (0, 1))
    u = pc.Chebop(lambda x, u: u.diff(2) + c * u, (0, 1), lbc=exact(0.0), rbc=exact(1.0)).solve(f)
    assert_allclose(u(T), exact(T), atol=1e-12)


def test_mass_that_is_lost_at_a_pole_is_reported():
    f = pc.chebfun(lambda x: (1 - x) ** -0.5, (0, 1))
    N = pc.Chebop(lambda x, u: u.diff(2), (0, 1), lbc=0, rbc="neumann")
    for solve in N.solve, lambda f: N.inverse() @ f:
        with pytest.warns(pc.UnresolvedWarning, match="near x = 1"):
            assert not solve(f).resolved
    with pytest.raises(pc.SingularityError, match="bounded"):
        N.expm(1, f)


def test_periodic_functions():
    p = pc.chebfun(lambda x: np.sin(2 * pi * x), (0, 1), periodic=True)
    u = pc.Chebop(lambda x, u: u.diff() - p.diff() * u, (0, 1), lbc=1).solve()
    assert_allclose(u(T), exp(np.sin(2 * pi * T)), rtol=1e-12)
    # They wrap around an unknown or a Chebfun2, as they do around numbers.
    u = pc.Chebop(lambda x, u: u.diff() - 2 - p(u), (0, sqrt(3)), lbc=0).solve()
    assert_allclose(u(sqrt(3)), 3, rtol=1e-12)
    F = p(pc.chebfun2(lambda x, y: 2 * x + y))
    assert_allclose(F(T, -T / 2), np.sin(3 * pi * T), atol=1e-12)

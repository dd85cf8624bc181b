import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate
from solvers import collocation, finite_differences, laplacian_singular_values

import pycheb as pc

learn = pc.rsvd_hs.learn
UNIT, SQUARE = (0, 1), ((0, 1), (0, 2))
MESH = np.linspace(0, 1, 101)
SHUFFLED = np.random.default_rng(0).permutation(MESH)


def symmetric(solver, **options):
    return pc.Operator(solver, domain=UNIT, self_adjoint=True, **options)


@pytest.mark.parametrize(
    "solver, tol, error",
    [
        (lambda f: f, None, 1e-15),
        (lambda f: lambda x: f(x), None, 1e-14),
        (lambda f: (pc.chebpts(30, UNIT), f(pc.chebpts(30, UNIT))), None, 1e-14),
        (lambda f: (MESH, f(MESH)), None, 1e-7),
        (lambda f: [list(SHUFFLED), list(f(SHUFFLED))], None, 1e-7),
        (lambda f: (MESH[1:-1], f(MESH[1:-1])), 1e-6, 1e-6),
        (lambda f: (MESH**2, f(MESH**2)), 1e-6, 1e-6),
        (lambda f: interpolate.CubicSpline(MESH, f(MESH)), 1e-6, 1e-6),
        (lambda f: lambda x: np.interp(x, MESH, f(MESH)), 1e-3, 1e-3),
    ],
)
def test_forms_of_output(solver, tol, error):
    f = pc.chebfun(lambda x: np.exp(3j * x), UNIT)
    u = symmetric(solver, tol=tol) @ f
    assert (u - f).norm(np.inf) < error
    assert u.length < 30


def wave(x, y):
    return np.sin(2 * x + y) * np.exp(x)


AXES = np.linspace(0, 1, 41), np.linspace(0, 2, 61)
X, Y = np.meshgrid(*AXES, indexing="ij")
NODES = np.array([X.ravel(), Y.ravel()])
JITTERED = NODES + 0.01 * np.sin(np.pi * NODES[0]) * np.sin(np.pi * NODES[1])


@pytest.mark.parametrize(
    "solver",
    [
        lambda f: f,
        lambda f: f.to_chebfun2(),
        lambda f: lambda x, y: f(x, y),
        lambda f: lambda p: f(p[0], p[1]),
        lambda f: lambda p: f(p[:, 0], p[:, 1]),
        lambda f: (AXES, f(X, Y)),
        lambda f: ((X.T, Y.T), f(X.T, Y.T)),
        lambda f: (NODES, f(NODES)),
        lambda f: (JITTERED.T, f(*JITTERED)),
        lambda f: interpolate.RegularGridInterpolator(AXES, f(X, Y)),
        lambda f: interpolate.RectBivariateSpline(*AXES, f(X, Y)),
        lambda f: interpolate.LinearNDInterpolator(JITTERED.T, f(JITTERED)),
    ],
)
def test_forms_of_output_on_a_box(solver):
    u = pc.Operator(solver, domain=SQUARE, tol=1e-3) @ wave
    assert_allclose(u(X, Y), wave(X, Y), atol=5e-3)


@pytest.mark.parametrize("solver, tol", [(finite_differences, 1e-4), (collocation, 1e-7)])
def test_learns_to_the_accuracy_of_the_solver(solver, tol):
    calls = []
    F = symmetric(lambda f: calls.append(f) or solver(f), tol=tol)
    r = learn(F, 12, power_iters=1, rng=0)
    assert_allclose(r.s[:3], laplacian_singular_values(1)[:3], rtol=tol)
    assert r.applications == len(calls) == 48
    assert all(isinstance(f, pc.Chebfun) for f in calls)


def test_power_steps_with_no_adjoint_cost_no_solve():
    calls = []
    with pytest.raises(pc.InputError, match="no adjoint"):
        learn(pc.Operator(calls.append), 5, power_iters=1)
    assert not calls


def test_check_passes_a_right_solver():
    assert max(symmetric(finite_differences, tol=1e-4).check()) < 1e-4
    volterra = pc.Operator(lambda f: f.cumsum(), lambda g: g.sum() - g.cumsum())
    assert max(volterra.check()) < 1e-14
    assert pc.Operator(lambda f: f.cumsum()).check().adjoint is None


@pytest.mark.parametrize(
    "solver, fault",
    [
        (lambda f: f + 1, "not linear"),
        (lambda f: f * f, "not linear"),
        (lambda f: f.cumsum(), "adjoint is wrong"),
        (lambda f: 1j * f, "adjoint is wrong"),
    ],
)
def test_check_finds_faults(solver, fault):
    with pytest.raises(pc.InputError, match=fault):
        symmetric(solver).check()


@pytest.mark.parametrize(
    "output, cause",
    [
        ((MESH, np.where(MESH > 0.5, np.nan, 1)), "finite"),
        ((MESH, MESH[1:]), "one value for each point"),
        ((MESH / 2, MESH), "run from 0 to 0.5"),
        (MESH, r"array of shape \(101,\)"),
        (None, "None"),
        (lambda x: np.sqrt(x - 0.5), "NaN"),
        (lambda x: np.array([x, x]), "one number for each point"),
        (pc.chebfun("x"), "different intervals"),
        (pc.chebfun2(np.add), "codomain"),
        (([], []), "nowhere"),
    ],
)
def test_bad_output_names_the_sample(output, cause):
    calls = []
    F = symmetric(lambda f: calls.append(f) or (output if len(calls) == 4 else f))
    with pytest.raises(pc.PychebError, match=f"sample 3 .*{cause}"):
        learn(F, 5)


def test_the_solvers_own_exception_arrives_with_the_sample():
    def diverge(f):
        raise FloatingPointError("diverged")

    with pytest.raises(FloatingPointError, match="diverged") as caught:
        learn(pc.Operator(lambda f: f, diverge), 2)
    assert "adjoint sample 0" in " ".join(caught.value.__notes__)


@pytest.mark.parametrize(
    "arguments, options",
    [
        ([3], {}),
        ([abs, (0, 1)], {}),
        ([abs, np.sign], {"self_adjoint": True}),
        ([abs], {"codomain": (0, 1), "self_adjoint": True}),
        ([abs], {"domain": [(0, 1)] * 4}),
        ([abs], {"tol": 0}),
        ([abs], {"self_adjoint": np.sign}),
        ([abs], {"domain": np.array(1.0)}),
    ],
)
def test_bad_input(arguments, options):
    with pytest.raises(pc.PychebError):
        pc.Operator(*arguments, **options)


def test_check_finds_a_misplaced_conjugate_and_keeps_real_solvers_real():
    def solve(f):
        return (1 + 2j) * f

    assert max(pc.Operator(solve, lambda g: solve(g.conj()).conj()).check()) < 1e-14
    with pytest.raises(pc.InputError, match="adjoint is wrong"):
        pc.Operator(solve, lambda g: solve(g).conj()).check()
    with pytest.raises(pc.InputError, match="not linear"):
        pc.Operator(lambda f: solve(f.real)).check()
    kinds = set()
    symmetric(lambda f: kinds.add(f.dtype.kind) or f).check()
    assert kinds == {"f"}


def test_an_unresolved_input_gives_an_unresolved_output():
    with pytest.warns(pc.UnresolvedWarning):
        f = pc.chebfun(lambda x: np.sin(100 * x), UNIT, max_length=20, splitting=False)
    F = symmetric(finite_differences)
    assert not (F @ f).resolved
    assert not learn(F, 1, covariance=pc.gp.Mercer([1], [f]), rng=0).resolved


def test_an_interpolant_without_tol_is_exact_and_says_why_it_is_slow():
    with pytest.warns(pc.PychebWarning, match="accuracy as tol"):
        u = symmetric(lambda f: interpolate.interp1d(MESH, f(MESH))) @ np.exp
    assert u(0.123) == pytest.approx(np.interp(0.123, MESH, np.exp(MESH)), rel=1e-13)


@pytest.mark.parametrize("box", [SQUARE, ((0, 1), (0, 2), (5, 6))])
def test_scattered_points_may_stop_short_of_the_boundary(box):
    def plane(x, y, z=0):
        return 1 + 3 * x - y + 1j * z

    cells = np.indices([9] * len(box)).reshape(len(box), -1)
    unit = (cells + np.random.default_rng(0).uniform(0.3, 0.7, cells.shape)) / 9
    points = np.array(box)[:, :1] + np.diff(box) * unit
    u = pc.Operator(lambda f: (points, 1e-50 * f(points)), domain=box) @ plane
    assert (1e50 * u - plane).norm() < 1e-6


def test_points_on_a_line_do_not_fill_a_box():
    with pytest.raises(pc.InputError, match="one line"):
        pc.Operator(lambda f: (np.array([MESH, 2 * MESH]), MESH), domain=SQUARE) @ wave

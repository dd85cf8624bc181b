import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest
from green_problems import (
    FIVE,
    MeshSolver,
    beam,
    beam_kernel,
    dawson,
    jumping,
    kernel_of,
    mesh,
    others,
    relative_error,
    smooth_kernel,
)
from scipy.interpolate import CubicSpline, make_interp_spline

import pycheb as pc
from pycheb.green.solving import assembly, growth

learn = pc.green.learn
LAPLACE = pc.GreensOperator(FIVE["laplace"], (0, 1))
OTHERS = others()


def laplace_kernel(x, y):
    return np.minimum(x, y) - x * y


class Counted:
    """A bare solver that counts its calls, and may fail at one."""

    def __init__(self, solver, fail_at=None):
        self.solver, self.fail_at, self.calls = solver, fail_at, 0
        self.lock = threading.Lock()

    def __call__(self, f):
        with self.lock:
            if self.calls == self.fail_at:
                raise RuntimeError("the node went down")
            self.calls += 1
        return self.solver(f)


def assert_confirmed(g, kernel, tol, solves, breaks=()):
    assert g.resolved
    assert g.error_estimate <= tol
    assert g.applications <= solves
    # The references are good to about 1e-11.
    assert relative_error(g, kernel, breaks) <= max(min(tol, 3 * g.error_estimate), 1e-10)


@pytest.mark.parametrize("name", FIVE)
def test_eight_digits_from_a_black_box(name):
    solver = Counted(pc.GreensOperator(FIVE[name], (0, 1)).__matmul__)
    g = learn(solver, domain=(0, 1), rng=0)
    assert_confirmed(g, kernel_of(FIVE[name]), 1e-8, 30)
    assert g.applications == solver.calls
    assert g.prediction_error < 1e-8


@pytest.mark.parametrize("name", OTHERS)
def test_other_ends_orders_and_kernels(name):
    F, kernel, breaks = OTHERS[name]
    solves = 55 if name in ("smooth", "no equation") else 30
    assert_confirmed(learn(F, breakpoints=breaks, rng=1), kernel, 1e-8, solves, breaks)


@pytest.mark.parametrize("size", [1e-3, 1e30])
def test_boundary_values_give_the_offset(size):
    offset = pc.chebfun(lambda x: size * (1 - 3 * x), (0, 1))
    g = learn(lambda f: LAPLACE @ f + offset, domain=(0, 1), rng=0)
    assert_confirmed(g, laplace_kernel, 1e-8, 30)
    assert (g.offset - offset).norm() <= 1e-14 * size
    assert g.solve(lambda x: 8 + 0 * x)(0.5) == pytest.approx(1 - size / 2)


@pytest.mark.parametrize(("width", "size"), [(1e-50, 1), (1e50, 1e-50), (1, 1e50)])
def test_scaling_only_scales_the_answer(width, size):
    F = pc.GreensOperator([0, 0, -1 / size], (0, width))
    g = learn(F, rng=0)
    assert_confirmed(g, lambda x, y: size * width * laplace_kernel(x / width, y / width), 1e-8, 30)


X = mesh(200)
MATRIX = laplace_kernel(X[:, None], X) / 200


def lifted(values):
    """The trapezium rule for -u'' = f, with u(0) = 1 and u(1) = 0, for one input or a block."""
    return ((MATRIX @ values).T + 1 - X).T


def on_pairs(f):
    return X, lifted(f(X))


def joined_by_lines(block):
    return make_interp_spline(X, lifted(block(X)), 1).__call__


class Foreign:
    domain = (0, 1)

    def __matmul__(self, block):
        return LAPLACE @ block + pc.chebfun(lambda x: 1 - x, (0, 1))


@pytest.mark.parametrize(
    ("solver", "wrap", "options"),
    [
        (on_pairs, pc.Operator, {"affine": True}),
        (on_pairs, pc.Operator, {"batch": True}),
        (lambda block: list(map(on_pairs, block)), pc.Operator, {"batch": True, "affine": True}),
        (joined_by_lines, pc.Operator, {"batch": True}),
        (lifted, pc.Operator.from_grid, {"points": X}),
        (lifted, pc.Operator.from_grid, {"points": X, "batch": True, "affine": True}),
    ],
)
def test_solvers_as_they_come(solver, wrap, options):
    F = wrap(counted := Counted(solver), domain=(0, 1), **options)
    g = learn(F, tol=3e-3, rng=0)
    assert_confirmed(g, laplace_kernel, 3e-3, 40)
    assert g.error_estimate > 1e-5  # the mesh is seen
    assert np.allclose(g.offset(X), 1 - X, rtol=0, atol=1e-12)
    assert counted.calls < 20 if "batch" in options else counted.calls == g.applications


def test_an_operator_of_another_library():
    g = learn(Foreign(), rng=0)
    assert_confirmed(g, laplace_kernel, 1e-8, 30)
    assert g.offset(0.25) == pytest.approx(0.75)


def test_a_sum_keeps_its_meshes_and_offsets(tmp_path):
    counted = Counted(lifted)
    F = 2j * pc.Operator.from_grid(counted, X) - LAPLACE
    g = learn(F, tol=3e-3, rng=0, checkpoint=tmp_path / "run")
    assert_confirmed(g, lambda x, y: (2j - 1) * laplace_kernel(x, y), 3e-3, 40)
    assert g.error_estimate > 1e-5
    assert g.offset(0.25) == pytest.approx(1.5j)
    learn(F, tol=3e-3, rng=0, checkpoint=tmp_path / "run")
    assert counted.calls == g.applications


def test_a_product_passes_its_offset_on():
    def kernel(x, y):
        low, high = np.minimum(x, y), np.maximum(x, y)
        return low * (1 - high) * (2 * high - high**2 - low**2) / 6

    g = learn(LAPLACE @ pc.Operator(lambda f: LAPLACE @ f + 8, domain=(0, 1), affine=True), rng=0)
    assert_confirmed(g, kernel, 1e-8, 50)
    assert g.offset(0.5) == pytest.approx(1)


def test_a_zero_kernel():
    g = learn(lambda f: 0 * f + 1, rng=0)
    assert (g.resolved, g.norm(), g.offset(0.3)) == (True, 0, 1)


def test_a_breakpoint_is_read_from_the_outputs():
    F, kernel = jumping(0.37123)
    assert_confirmed(learn(F, rng=0), kernel, 1e-8, 30, [0.37123])


def test_a_line_that_the_outputs_do_not_show_is_found():
    solver, kernel = dawson(0.3)
    g = learn(solver, domain=(-2, 2), rng=0)
    assert_confirmed(g, kernel, 1e-8, 80, [0.3])
    assert np.abs(g.breakpoints - 0.3).min() < 1e-15


def test_a_jump_that_cannot_be_placed_exactly_is_reported():
    with pytest.warns(pc.UnresolvedWarning, match=r"seems to break at y = 0\.7071"):
        g = learn(dawson(0.5**0.5)[0], domain=(-2, 2), max_solves=50, rng=0)
    assert not g.resolved


def test_it_stops_at_the_first_check_if_the_panels_run_out(monkeypatch):
    for module in (assembly, growth):
        monkeypatch.setattr(module, "MAX_PANELS", 1)
    with pytest.warns(pc.UnresolvedWarning, match="panels"):
        g = learn(pc.GreensOperator(FIVE["layer"], (0, 1)), rng=0)
    assert g.applications <= 22


def test_the_identity_has_no_kernel():
    with pytest.warns(pc.UnresolvedWarning, match="about 3 times the input itself"):
        g = learn(lambda f: 3 * f, rng=0)
    assert not g.resolved
    assert g.applications <= 30


@pytest.mark.parametrize("bend", [lambda u: u + 0.3 * u**3, lambda u: u * u])
def test_a_nonlinear_solver_is_told_promptly(bend):
    with pytest.warns(pc.UnresolvedWarning, match="nonlinear"):
        g = learn(lambda f: bend(LAPLACE @ f), domain=(0, 1), rng=0)
    assert not g.resolved
    assert g.applications <= 40


@pytest.mark.parametrize("name", ["laplace", "helmholtz", "potential"])
def test_a_mesh_stops_it_soon_with_an_honest_estimate(name):
    solver = MeshSolver("differences", FIVE[name], mesh(400))
    with pytest.warns(pc.UnresolvedWarning, match="solver's own error"):
        g = learn(solver, rng=0)
    assert g.domain == (0, 1)
    assert g.applications <= 40
    assert relative_error(g, solver.kernel) <= 1.5 * min(solver.own_error(), g.error_estimate)


@pytest.mark.parametrize(
    ("scheme", "x", "neumann", "noise"),
    [
        ("differences", mesh(50, graded=True), True, 0),
        ("elements", mesh(200), False, 1e-3),
        ("quadrature", mesh(100), True, 1e-5),
    ],
)
def test_five_times_the_solvers_own_error_is_reached(scheme, x, neumann, noise):
    solver = MeshSolver(scheme, [10, 2, -1], x, neumann, noise)
    tol = 5 * solver.own_error()
    assert_confirmed(learn(solver, tol=tol, rng=0), solver.kernel, tol, 50)


@pytest.mark.parametrize(
    ("scheme", "wrap"),
    [
        ("elements", lambda x, u: (x, u)),
        ("elements", CubicSpline),
        ("elements", lambda x, u: lambda t: np.interp(t, x, u)),
        ("elements", lambda x, u: CubicSpline(x, u).__call__),
        ("differences", lambda x, u: pc.Operator(lambda _: (x, u), domain=(0, 1)) @ np.cos),
    ],
)
def test_the_bias_of_a_mesh_is_not_taken_for_the_truth(scheme, wrap):
    solver = MeshSolver(scheme, FIVE["helmholtz"], mesh(150))
    with pytest.warns(pc.UnresolvedWarning, match="second-order scheme"):
        g = learn(lambda f: wrap(*solver(f)), domain=(0, 1), tol=4e-3, rng=0)
    assert 4e-3 < relative_error(g, solver.kernel) < 1.5 * g.error_estimate


@pytest.mark.parametrize(("n", "tol"), [(16, 2e-4), (20, 1e-3), (64, 1e-8)])
def test_collocation_is_trusted_as_far_as_its_points_allow(n, tol):
    x = (1 - np.cos(np.pi * np.arange(n + 1) / n)) / 2
    w = (-1.0) ** np.arange(n + 1) * np.r_[0.5, np.ones(n - 1), 0.5]
    D = w / w[:, None] / (x[:, None] - x + np.eye(n + 1))
    D -= np.diag(D.sum(axis=1))
    matrix = np.pad(np.linalg.inv((D @ D)[1:-1, 1:-1] + 225 * np.eye(n - 1)), 1)
    with pytest.warns(pc.UnresolvedWarning) if n == 16 else nullcontext():
        g = learn(pc.Operator.from_grid(matrix, x), tol=tol, rng=0)
    assert relative_error(g, kernel_of(FIVE["helmholtz"])) < max(g.error_estimate, 1e-10)


def test_a_periodic_mesh_does_not_see_a_point_source_at_its_end():
    x, k = mesh(256)[:-1], 2 * np.pi * np.arange(129)

    def kernel(x, y):
        return np.cosh(5 * (0.5 - np.abs(x - y))) / (10 * np.sinh(2.5))

    F = pc.Operator(lambda f: (x, np.fft.irfft(np.fft.rfft(f(x)) / (25 + k**2))), domain=(0, 1))
    assert_confirmed(learn(F, tol=1e-3, rng=0), kernel, 1e-3, 30)


def test_noise_is_named_with_its_size():
    solver = MeshSolver("elements", FIVE["laplace"], mesh(200), noise=3e-3)
    with pytest.warns(pc.UnresolvedWarning, match=r"noisy.* [23]\.\de-03"):
        g = learn(solver, rng=0)
    assert g.applications <= 40
    assert relative_error(g, laplace_kernel) < g.error_estimate < 2e-2


def test_a_stated_accuracy_is_not_outdone():
    with pytest.warns(pc.UnresolvedWarning, match="solver's own error"):
        g = learn(pc.Operator(LAPLACE.__matmul__, domain=(0, 1), tol=1e-5), rng=0)
    assert g.error_estimate == pytest.approx(1e-5)


def test_inputs_stay_coarse_enough_for_a_hidden_quadrature():
    t, w = np.polynomial.legendre.leggauss(60)

    def solver(f):
        masses = w * f(t)
        return lambda x: smooth_kernel(np.asarray(x)[..., None], t) @ masses

    assert_confirmed(learn(solver, rng=0), smooth_kernel, 1e-8, 100)


def test_a_part_that_smooth_inputs_cannot_see_is_not_missed():
    def kernel(x, y):
        return 1 + x * y + 1e-2 * np.cos(110 * y) * np.exp(-30 * y**2)

    assert_confirmed(learn(pc.chebfun2(kernel), tol=1e-1, rng=0), kernel, 1e-1, 30)
    with pytest.warns(pc.UnresolvedWarning, match="max_solves"):
        g = learn(pc.chebfun2(kernel), tol=1e-4, max_solves=30, rng=0)
    assert g.error_estimate > relative_error(g, kernel) / 1.5 > 1e-4


@pytest.mark.parametrize("limit", [20, 23, 31])
def test_max_solves_is_kept(limit):
    solver = Counted(pc.chebfun2(lambda x, y: np.cos(30 * x * y)).__matmul__)
    with pytest.warns(pc.UnresolvedWarning, match="raise max_solves"):
        g = learn(solver, max_solves=limit, rng=0)
    assert g.applications == solver.calls <= limit


def test_a_run_resumes_and_pays_for_nothing_twice(tmp_path):
    solver, path = MeshSolver("differences", FIVE["laplace"], mesh(100)), tmp_path / "run"
    whole = learn(solver, tol=1e-2, rng=3)
    with pytest.raises(RuntimeError, match="went down"):
        learn(Counted(solver, fail_at=7), tol=1e-2, rng=3, checkpoint=path)
    with ThreadPoolExecutor(2) as pool:
        resumed = learn(rest := Counted(solver), tol=1e-2, rng=3, checkpoint=path, executor=pool)
    assert rest.calls == whole.applications - 7
    assert (resumed(0.3, 0.6), repr(resumed)) == (whole(0.3, 0.6), repr(whole))


def test_processes_and_progress(capsys):
    with ProcessPoolExecutor(1) as pool:
        g = learn(beam, domain=(0, 1), rng=0, executor=pool, progress=True)
    assert_confirmed(g, beam_kernel, 1e-8, 40)
    assert f"applications: {g.applications}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("F", "options", "error", "words"),
    [
        (np.eye(3), {}, pc.InputTypeError, "green.fit"),
        (pc.chebfun("x"), {}, pc.InputTypeError, "must be an operator"),
        (lambda x, y: x * y, {}, pc.InputTypeError, "IntegralOperator"),
        (pc.chebfun2(np.add, (0, 1, 0, 2)), {}, pc.DomainError, "rsvd_hs.learn"),
        (pc.Operator(abs, domain=((0, 1), (0, 1))), {}, pc.DomainError, "one interval"),
        (LAPLACE, {"domain": (0, 2)}, pc.DomainError, "Leave domain out"),
        (LAPLACE, {"breakpoints": [1.5]}, pc.DomainError, "1.5 is outside"),
        (LAPLACE, {"breakpoints": np.linspace(0, 1, 99)}, pc.InputError, "limit"),
        (LAPLACE, {"max_solves": 5}, pc.InputError, "at least 20"),
        (LAPLACE, {"tol": None}, pc.InputError, "tol"),
        (lambda f: (np.arange(9.0), f(np.arange(9.0))), {}, pc.DomainError, "domain="),
        (lambda f: lambda t: np.interp(t, mesh(50), f(mesh(50))), {}, pc.DomainError, "domain="),
        (lambda f: f(mesh(9)), {}, pc.InputTypeError, "points, values"),
    ],
)
def test_bad_arguments(F, options, error, words):
    with pytest.raises(error, match=words):
        learn(F, **options)


def test_singular_right_sides():
    g = pc.green.learn(pc.GreensOperator([0, 0, -1], (0, 1)), rng=0)
    x = np.linspace(0.01, 0.99, 9)
    for f, u in [
        (np.sqrt, 4 / 15 * (x - x**2.5)),
        (np.log, 0.75 * (x * x - x) - x * x * np.log(x) / 2),
        (lambda y: (1 - y) ** -0.5, 4 / 3 * (1 - x - (1 - x) ** 1.5)),
    ]:
        assert np.abs((g @ f)(x) - u).max() < 1e-10
